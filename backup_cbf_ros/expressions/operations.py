"""The operators and functions that expressions offer, on CasADi scalars."""

import operator
from collections.abc import Callable
from functools import reduce

import casadi as ca

from backup_cbf_ros.core.arrays import Scalar
from backup_cbf_ros.core.errors import ConfigError
from backup_cbf_ros.core.problem import keep_nan, saturate

MAX_POWER = 100
MAX_ARGUMENTS = 64
_TINY = 2.0**-500  # its square and the root of that are exact


def _power(base: Scalar, exponent: Scalar) -> Scalar:
    if exponent.is_constant() and abs(float(exponent)) > MAX_POWER:
        raise ConfigError(f"the power {float(exponent):g} is past the limit of {MAX_POWER}")
    return base**exponent


def _extreme(pick: Callable[[Scalar, Scalar], Scalar]) -> Callable[..., Scalar]:
    """`fmin` and `fmax` drop a NaN, which could pass an undefined constraint off as safe."""
    return lambda *values: keep_nan(reduce(pick, values), *values)


def _hypot(*sides: Scalar) -> Scalar:
    """Its slope at zero is 0, where the plain root's is NaN and would stop a robot there."""
    return ca.sqrt(ca.sumsqr(ca.vertcat(*sides)) + _TINY**2) - _TINY


_UNARY = ("sin", "cos", "tan", "asin", "acos", "atan", "tanh", "exp", "log", "sqrt", "sign")

# name -> (function, fewest arguments, most arguments)
FUNCTIONS: dict[str, tuple[Callable[..., Scalar], int, int]] = {
    **{name: (getattr(ca, name), 1, 1) for name in _UNARY},
    "abs": (ca.fabs, 1, 1),
    "atan2": (ca.atan2, 2, 2),
    "hypot": (_hypot, 2, MAX_ARGUMENTS),
    "min": (_extreme(ca.fmin), 2, MAX_ARGUMENTS),
    "max": (_extreme(ca.fmax), 2, MAX_ARGUMENTS),
    "clip": (saturate, 3, 3),
    "where": (ca.if_else, 3, 3),
}
COMPARISONS: dict[str, Callable[[Scalar, Scalar], Scalar]] = {
    "<": operator.lt,
    "<=": operator.le,
    ">": operator.gt,
    ">=": operator.ge,
    "==": operator.eq,
    "!=": operator.ne,
}
ARITHMETIC: dict[str, Callable[[Scalar, Scalar], Scalar]] = {
    "+": operator.add,
    "-": operator.sub,
    "*": operator.mul,
    "/": operator.truediv,
    "**": _power,
}


def chain(symbols: tuple[str, ...]) -> Callable[..., Scalar]:
    """A run of comparisons: `a < b < c` holds where each of them does."""

    def apply(*values: Scalar) -> Scalar:
        pairs = zip(symbols, values, values[1:], strict=False)
        return reduce(ca.logic_and, (COMPARISONS[symbol](a, b) for symbol, a, b in pairs))

    return apply
