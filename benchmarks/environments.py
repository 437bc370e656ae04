"""A virtual environment for each peer, outside the checkout: their JAX versions clash."""

import os
import subprocess
import sys
import sysconfig
from collections.abc import Sequence
from pathlib import Path


def peer_variables() -> dict[str, str]:
    """This process's environment, less what would lend a peer our packages."""
    return {key: value for key, value in os.environ.items() if key != "PYTHONPATH"}


def peer_python(name: str, requirements: Sequence[str]) -> Path:
    """The interpreter of an environment with `requirements`, installed on first use."""
    cache = Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache")
    folder = cache / "backup_cbf_ros_benchmarks" / name
    python, stamp = folder / "bin" / "python", folder / "requirements.txt"
    wanted = "\n".join(requirements)
    if not (python.exists() and stamp.exists() and stamp.read_text() == wanted):
        print(f"installing {' '.join(requirements)} into {folder}", file=sys.stderr)
        for command in (
            [sys.executable, "-m", "venv", "--clear", str(folder)],
            [str(python), "-m", "pip", "install", "--quiet", *requirements],
        ):
            if subprocess.run(command, env=peer_variables(), stdout=sys.stderr).returncode:
                raise SystemExit(f"could not build the environment for {name}: see above")
        stamp.write_text(wanted)
    return python


def borrow_peer(name: str, requirements: Sequence[str]) -> None:
    """Let this process import `requirements`, for a peer that must run beside the filter.

    Its packages come last on the path, so NumPy and the like stay the ones that we run on.
    """
    folder = peer_python(f"{name}-{sys.implementation.cache_tag}", requirements).parents[1]
    packages = sysconfig.get_path("platlib", "posix_prefix", {"platbase": str(folder)})
    if packages not in sys.path:
        sys.path.append(packages)
