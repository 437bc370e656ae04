"""These tests need the `arm` extra, and are judged by MuJoCo."""

from importlib.util import find_spec

if not (find_spec("yourdfpy") and find_spec("mujoco")):
    collect_ignore_glob = ["test_*.py"]
