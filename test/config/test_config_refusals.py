"""A mistake is refused by name and line, and never falls back to a default."""

import itertools
import random
import tracemalloc

import numpy as np
import pytest

from backup_cbf_ros import ConfigError
from backup_cbf_ros.config import load_config
from backup_cbf_ros.config.shipped import shipped_configs
from backup_cbf_ros.config.tuning import tuned
from support.config_files import BASE, CART, edited, write

WALL = '"wall - y"'

# What is replaced, by what, the line to be named, and the words that the message must hold.
MISTAKES = [
    ("alpha:", "alhpa:", 26, ["filter.alhpa", "Did you mean 'filter.alpha'"]),
    ("alpha:", "Alpha:", 26, ["Did you mean 'filter.alpha'"]),
    ("    filter:", "    fitler:", 26, ["fitler.alpha", "Did you mean 'filter.alpha'"]),
    ("safe_set:", "safeset:", 17, ["Did you mean 'safe_set.ahead'"]),
    ("      certify", "    certify", 27, ["Did you mean 'filter.certify'"]),
    ("      steps: 100", "    steps: 100", 24, ["Did you mean 'backup.steps'"]),
    ("    filter:", "  filter:", 26, ["filter.alpha", "outside"]),
    ("ros__parameters", "ros_parameters", 3, ["Did you mean 'ros__parameters'"]),
    ("certify: true", "alpha: 3.0", 27, ["duplicate", "filter.alpha", "line 26"]),
    ("  certify: true", "filter.alpha: 3.0", 27, ["duplicate", "filter.alpha", "line 26"]),
    ("    filter:", "    backup:", 25, ["duplicate", "backup", "line 18"]),
    ("alpha: 2.0", "alpha:", 26, ["filter.alpha has no value"]),
    ("alpha: 2.0", "alpha: 2,5", 26, ["filter.alpha", "decimal point"]),
    ("alpha: 2.0", "alpha: 0", 26, ["filter.alpha must be above 0"]),
    ("alpha: 2.0", "alpha: [2.0]", 26, ["filter.alpha", "not a list"]),
    ("alpha: 2.0", "alpha: {value: 2.0}", 26, ["filter.alpha takes a value"]),
    ("alpha: 2.0", "alpha: true", 26, ["filter.alpha", "number"]),
    ("alpha: 2.0", "solver: osqb", 26, ["filter.solver", "Did you mean 'osqp'"]),
    ("alpha: 2.0", "weights: [1, 2]", 26, ["filter.weights", "each of: u"]),
    ("alpha: 2.0", "weights: [0]", 26, ["filter.weights"]),
    ("alpha: 2.0", "delay: 30", 26, ["filter.delay", "1500 periods"]),
    ("certify: true", "certify: flase", 27, ["filter.certify", "flase"]),
    ("k: 0.5", "k: .nan", 6, ["constants.k", "finite"]),
    ("k: 0.5", "k: 1e999", 6, ["constants.k", "finite"]),
    ("k: 0.5", "k: 0.5\n      v: 1", 7, ["constants.v", "duplicate name"]),
    ("k: 0.5", "k: 0.5\n      pi: 3", 7, ["constants.pi"]),
    ("k: 0.5", "k: 0.5\n      top-speed: 3", 7, ["top-speed", "not a name"]),
    ("k: 0.5", "k: [0.5", 7, ["not valid YAML", "line 6"]),
    ("      k: 0.5", "\tk: 0.5", 6, ["tabs"]),
    ("[-1.0]", "[2.0]", 13, ["input_min", "input_max", "'u'"]),
    ("[-1.0]", "[-.inf]", 13, ["system.input_min", "finite"]),
    ("[-1.0]", "[-1.0, -1.0]", 13, ["input_min", "each of: u"]),
    ("[-1.0]", "-1.0", 13, ["system.input_min", "brackets"]),
    ("[0.0, 0.5]", "[0.0]", 15, ["system.initial_state", "y, v"]),
    ("initial_state: [0.0, 0.5]", "disturbance: {Y: 0.1}", 15, ["Did you mean 'y'"]),
    ("initial_state: [0.0, 0.5]", "disturbance: {y: -0.1}", 15, ["disturbance.y", "at least 0"]),
    ("initial_state: [0.0, 0.5]", "ranges: {y: [1, 0]}", 15, ["system.ranges.y"]),
    ('["y", "v"]', '["y", "y"]', 8, ["system.states", "duplicate"]),
    ('["y", "v"]', str([f"x{i}" for i in range(65)]), 8, ["system.states", "at most 64"]),
    ('v: "u"', 'vv: "u"', 12, ["system.dynamics.vv", "Did you mean 'v'"]),
    ('        v: "u"\n', "", 11, ["system.dynamics.v is missing"]),
    ('v: "u"', 'v: "u**2"', 12, ["system.dynamics.v", "affine"]),
    ('v: "u"', 'v: "sign(u)"', 12, ["system.dynamics.v", "affine"]),
    ('v: "u"', 'v: "max(u, 0)"', 12, ["system.dynamics.v", "affine"]),
    ('v: "u"', 'v: "clip(u, -1, 1)"', 12, ["system.dynamics.v", "affine"]),
    (WALL, '"wal - y"', 17, ["safe_set.ahead", "'wal'", "Did you mean 'wall'"]),
    (WALL, '"wall - sine(y)"', 17, ["'sine'", "Did you mean 'sin'"]),
    (WALL, '"wall - y.real"', 17, [".real", "attribute access"]),
    (WALL, '"wall - y^2"', 17, ["** for a power"]),
    (WALL, '"wall - u"', 17, ["safe_set.ahead", "input 'u'"]),
    (WALL, '"y < wall"', 17, ["safe_set.ahead", "never negative"]),
    (WALL, '"wall - y / 0"', 17, ["safe_set.ahead", "finite"]),
    (WALL, '"9**9**9**9 - y"', 17, ["safe_set.ahead", "power"]),
    (WALL, "(" * 60 + "y" + ")" * 60, 17, ["safe_set.ahead", "depth"]),
    (WALL, "y" + " + y" * 2000, 17, ["safe_set.ahead", "too long"]),
    (WALL, "a\n    definitions: {a: b + 1, b: a}", 18, ["definitions.", "itself"]),
    (WALL, "a\n    definitions: {a: b, b: u}", 17, ["safe_set.ahead", "input 'u'"]),
    ("steps: 100", "steps: 1000000000", 24, ["backup.steps", "at most 10000"]),
    ("steps: 100", "steps: 10.5", 24, ["backup.steps", "whole"]),
    ("steps: 100", "steps: 0100", 24, ["backup.steps", "octal"]),
    ("horizon: 6.0", "horizon: 600", 23, ["backup.horizon", "20000"]),
    ("      horizon: 6.0\n", "", 20, ["backup.horizon is missing"]),
    ("steps: 100", "steps: &a 100\n      more: *a", 25, ["alias"]),
    ("rate: 50.0", "robot.radius: 0.2", 3, ["robot.radius", "diff_drive"]),
    ("rate: 50.0", "system.model: diffdrive", 3, ["Did you mean 'diff_drive'"]),
]


def refusal(path, overrides=None):
    with pytest.raises(ConfigError) as caught:
        load_config(path, overrides)
    return str(caught.value)


@pytest.mark.parametrize(("old", "new", "line", "words"), MISTAKES, ids=lambda v: str(v)[:24])
def test_a_mistake_is_named_with_its_line(tmp_path, old, new, line, words):
    path = write(tmp_path, edited(old, new))
    message = refusal(path)
    assert message.startswith(f"{path}, line {line}: ")
    assert [word for word in words if word not in message] == []


@pytest.mark.parametrize(
    ("overrides", "words"),
    [
        ({"filter.alhpa": 1.0}, "Did you mean 'filter.alpha'"),
        ({"filter.alhpa": None}, "Did you mean 'filter.alpha'"),
        ({"filter.alpha": float("nan")}, "filter.alpha must be a finite number"),
        ({"filter.alpha": 10**5000}, "filter.alpha must be a finite number"),
        ({"filter.alpha": True}, "filter.alpha must be a finite number"),
        ({"filter.alpha": 1, "filter": {"alpha": 2}}, "duplicate key 'filter.alpha'"),
        ({"filter": 3}, "further keys"),
        ({"constants.Wall": 1.0}, "Did you mean 'wall'"),
        ({"system.states": [False, "v"]}, "quote it"),
        ({"safe_set.ahead": "wal - y"}, "Did you mean 'wall'"),
        (["filter.alpha"], "mapping"),
    ],
)
def test_overrides_are_checked_alike_and_blame_no_line(tmp_path, overrides, words):
    message = refusal(write(tmp_path, CART), overrides)
    assert words in message
    assert ", line " not in message


def test_the_files_own_value_as_an_override_keeps_its_line(tmp_path):
    path = write(tmp_path, edited("alpha: 2.0", "alhpa: 2"))
    assert ", line 26: " in refusal(path, {"filter.alhpa": 2, "system.input_min": [-1.0]})


@pytest.mark.parametrize(
    "footprint", ["[[0, 0], [1, 0]]", "[0, 0, 1, 0, 1]", "[[0, 0], [1, 0], [1 2, 1]]", "[[0], [1]]"]
)
def test_a_broken_polygon_is_refused(tmp_path, footprint):
    assert "robot.footprint must" in refusal(write(tmp_path, BASE), {"robot.footprint": footprint})


@pytest.mark.parametrize("name", ["lane_keeping", "jackal", "f1tenth"])
def test_no_value_of_any_key_gives_another_error(name):
    odd = [-1, 0, 1e308, 5e-324, "", "y", b"1", [], [0], [[]], [None], ["a", "b"], {}, np.eye(2)]
    config, refused = load_config(shipped_configs()[name]), 0
    for key, value in itertools.product(config.values, odd):
        try:
            tuned(config, {key: value})
        except ConfigError:
            refused += 1
    assert refused > 10 * len(config.values)


def test_a_code_page_is_not_guessed_outside_comments(tmp_path):
    path = write(tmp_path, edited("ahead", "Tür").encode("cp1252"))
    assert ", line 17: " in refusal(path) and "UTF-8" in refusal(path)


def test_what_is_no_configuration_is_refused(tmp_path):
    assert "No such file" in refusal(tmp_path / "absent.yaml")
    assert "directory" in refusal(tmp_path)
    assert "empty" in refusal(write(tmp_path, "# nothing\n"))
    assert "ros__parameters" in refusal(write(tmp_path, "rate: 50.0\n"))
    assert "second document" in refusal(write(tmp_path, f"{CART}---\n{CART}"))
    assert "no section" in refusal(write(tmp_path, "teleop:\n  ros__parameters: {a: 1}\n"))


HUGE = {
    "aliases": CART
    + "    a0: &a0 [1, 1]\n"
    + "".join(f"    a{i + 1}: &a{i + 1} [*a{i}, *a{i}]\n" for i in range(60)),
    "nesting": CART + "    deep: " + "[" * 200_000,
    "bytes": CART + "#" * 2_000_000,
    "list": CART + "    system.ranges.y: [" + "1, " * 200_000 + "]",
    "keys": CART + "".join(f"    constants.c{i}: 1\n" for i in range(3000)),
    "terms": CART + "".join(f"    safe_set.c{i}: {i}{'+y' * 1000}\n" for i in range(400)),
    "rows": edited("steps: 100", "steps: 10000")
    + "".join(f"    safe_set.c{i}: {i} - y\n" for i in range(300)),
}


@pytest.mark.parametrize("name", HUGE)
def test_a_file_past_a_limit_is_refused_in_little_memory(tmp_path, name):
    path = write(tmp_path, HUGE[name])
    tracemalloc.start()
    try:
        message = refusal(path)
        peak = tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    assert "limit" in message or "alias" in message
    assert len(message) < 500 and peak < 30e6


@pytest.mark.parametrize("text", [CART, BASE], ids=["expressions", "built-in"])
def test_a_damaged_file_loads_or_is_refused_but_never_crashes(tmp_path, text):
    rng, refused = random.Random(1), 0
    pieces = [bytes([byte]) for byte in b"[]{}:,-#&*!|>'\"\n\t .0e9y\0\xff?%"] + [b"", b"1e308"]
    for _ in range(500):
        data = bytearray(text.encode())
        for _ in range(rng.randint(1, 2)):
            start = rng.randrange(len(data))
            data[start : start + rng.choice([0, 1, 1, 5, 30])] = rng.choice(pieces)
        try:
            load_config(write(tmp_path, bytes(data)))
        except ConfigError as error:
            assert "robot.yaml" in str(error)
            refused += 1
    assert 250 < refused < 500
