"""Expressions mean what they mean in Python, and any other text is refused."""

import math
import random

import casadi as ca
import numpy as np
import pytest

from backup_cbf_ros import ConfigError
from backup_cbf_ros.config import load_config
from backup_cbf_ros.expressions.parser import parse
from support.config_files import CART, write

X, Y = ca.SX.sym("x"), ca.SX.sym("y")
REFERENCE = {
    **{name: getattr(math, name) for name in ("sin", "cos", "tan", "asin", "acos", "atan")},
    **{name: getattr(math, name) for name in ("tanh", "exp", "log", "sqrt")},
    "abs": abs,
    "sign": lambda a: float(np.sign(a)),
    "atan2": math.atan2,
    "min": min,
    "max": max,
    "clip": lambda a, lower, upper: min(max(a, lower), upper),
    "where": lambda condition, a, b: a if condition else b,
}


def value(text, x, y=0.0):
    return float(ca.Function("f", [X, Y], [parse(text).evaluate({"x": X, "y": Y})])(x, y))


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("-x**2", -9),
        ("2**-1", 0.5),
        ("2**x**2", 512),
        ("12 / x / 2", 2),
        ("1 - x - 1", -3),
        ("1 - -x * +2", 7),
        ("1 + x < 2 * x", 1),
        ("2 < x <= 3", 1),
        ("4 > x > 3", 0),
        ("(x == 3) + (x != 3) * 2 + (x >= 4)", 1),
        ("5e-1 + .5 + 1. + 1E1", 12),
        ("min(5, x, 4) + max(-1, -2, -x)", 2),
        ("cos(pi)", -1),
        ("where(x > 0, 1, sqrt(-x))", 1),
        ("max(-x, 0) == 0", 1),
        ("min(x, 1e300)", 3),
        ("x" + " + x" * 999, 3000),
    ],
    ids=lambda v: str(v)[:30],
)
def test_known_values(text, expected):
    assert value(text, 3.0) == expected


def random_formula(rng, depth, x, y):
    """Text, and its value worked out alongside it."""
    if depth == 0:
        number = round(rng.uniform(0.1, 3), 2)
        return rng.choice([("x", x), ("y", y), ("pi", math.pi), (str(number), number)])
    (a, u), (b, v), (c, w) = (random_formula(rng, depth - 1, x, y) for _ in range(3))
    name = rng.choice([*REFERENCE, *["+", "-", "*", "/"] * 3])
    if name == "where":
        return f"where({a} < 0.123, {b}, {c})", v if u < 0.123 else w
    if name == "clip":
        return f"clip({a}, -0.5, 1)", REFERENCE[name](u, -0.5, 1)
    if name in ("atan2", "min", "max"):
        return f"{name}({a}, {b})", REFERENCE[name](u, v)
    if name in REFERENCE:
        return f"{name}({a})", REFERENCE[name](u)
    return f"({a} {name} {b})", u / v if name == "/" else {"+": u + v, "-": u - v, "*": u * v}[name]


def test_random_formulas_agree_with_the_math_module():
    rng, compared = random.Random(0), 0
    for _ in range(1000):
        x, y = rng.uniform(-1, 1), rng.uniform(-1, 1)
        try:
            text, expected = random_formula(rng, rng.randint(1, 3), x, y)
        except (ValueError, ZeroDivisionError, OverflowError):
            continue
        assert value(text, x, y) == pytest.approx(expected, rel=1e-9, abs=1e-12), text
        compared += 1
    assert compared > 400


def test_any_text_parses_or_is_refused():
    rng, parsed = random.Random(0), 0
    words = [*"xxy10(())+-*/,<.['=²٣\\\0 ", "2.5", "1e308", "**", "=="]
    words += ["min(", "where(", "sqrt(", "lambda", "if", "__class__"]
    for _ in range(20_000):
        text = "".join(rng.choices(words, k=rng.randint(0, 7)))
        try:
            expression = parse(text)
            assert expression.evaluate(dict.fromkeys(expression.names, X)).shape == (1, 1)
            parsed += 1
        except ConfigError:
            pass
    assert 500 < parsed < 10_000


@pytest.mark.parametrize(
    "text",
    ["__import__('os')", "x.real", "x[0]", "lambda: 1", "x if y else 1", "'a'", "x; y", "1j", "2x"]
    + ["x // 2", "x % 2", "x # note", "min(x)", "sin(x, y)", "sin()", "(x", "x)", "", "1,5"]
    + ["-" * 3000 + "x", "x" + "**x" * 1000, "x**101", "sqrt(-1)", "1e999", "log(0)"],
    ids=lambda text: text[:20],
)
def test_what_is_not_offered_is_refused(text):
    with pytest.raises(ConfigError):
        value(text, 1.0)


@pytest.mark.parametrize(
    "text", ["min(x, 1)", "min(1, x)", "max(x, y)", "max(y, x)", "max(1, y, x)", "clip(x, 0, 1)"]
)
def test_a_nan_is_not_passed_off_as_a_number(text):
    assert math.isnan(value(text, math.nan))


def test_min_and_max_keep_their_slopes():
    formula = parse("min(2 * x, y) + max(5 * x, y)").evaluate({"x": X, "y": Y})
    slope = ca.Function("slope", [X, Y], [ca.gradient(formula, ca.vertcat(X, Y))])
    assert slope(1, 9).elements() == [2, 1]
    assert slope(1, 3).elements() == [7, 0]


def test_definitions_in_any_order_do_not_blow_up(tmp_path):
    # Written out, d0 would have 2**200 terms.
    chain = {f"definitions.d{i}": f"(d{i + 1} + abs(d{i + 1})) / 2" for i in range(200)}
    overrides = chain | {"definitions.d200": "wall - y", "safe_set.ahead": "d0"}
    problem = load_config(write(tmp_path, CART), overrides).problem
    assert float(problem.safe_set([1, 0], problem.parameters)) == 4.0
    assert problem.safe_set.n_instructions() < 1000


def test_constants_stay_symbols(tmp_path):
    near, far = (load_config(write(tmp_path, CART), {"constants.wall": w}).problem for w in (1, 9))
    assert near.structure() == far.structure()
    assert float(near.safe_set([0, 0], far.parameters)) == 9.0
