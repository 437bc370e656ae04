"""What tracking takes from SciPy. That is slow to import, so a filter with no tracking does not."""

from collections.abc import Callable
from functools import cache
from typing import Any, NamedTuple


class Tools(NamedTuple):
    """A k-d tree, and the assignment of least cost."""

    tree: Callable[..., Any]
    assign: Callable[..., Any]


@cache
def scipy_tools() -> Tools:
    """Import them."""
    from scipy.optimize import linear_sum_assignment
    from scipy.spatial import cKDTree

    return Tools(cKDTree, linear_sum_assignment)
