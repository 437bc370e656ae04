"""Polynomials as vectors of coefficients, on which calculus is a sparse matrix."""

import itertools
from collections.abc import Iterable, Mapping
from typing import Any, TypeAlias

import cvxpy as cp
import numpy as np
from scipy import sparse

Powers: TypeAlias = tuple[int, ...]  # a monomial: the power of each variable


class Polynomials:
    """Those of up to `degree` in some variables. Monomials are ordered by their degree."""

    def __init__(self, variables: int, degree: int) -> None:
        candidates = itertools.product(range(degree + 1), repeat=variables)
        self._monomials = sorted((p for p in candidates if sum(p) <= degree), key=sum)
        self._index = {powers: i for i, powers in enumerate(self._monomials)}

    def monomials(self, degree: int) -> list[Powers]:
        """Those that the first coefficients stand for."""
        return [powers for powers in self._monomials if sum(powers) <= degree]

    def times(self, factor: Mapping[Powers, float]) -> Any:
        """The matrix that multiplies by `factor`. The product must fit in the degree."""
        return self._matrix(
            (_product(powers, other), column, weight)
            for column, powers in enumerate(self._monomials)
            for other, weight in factor.items()
        )

    def derivative(self, variable: int) -> Any:
        """The matrix that differentiates."""
        return self._matrix(
            (tuple(k - (i == variable) for i, k in enumerate(powers)), column, powers[variable])
            for column, powers in enumerate(self._monomials)
        )

    def unknown(self, degree: int) -> Any:
        """A polynomial for the solver to choose."""
        count = len(self.monomials(degree))
        return sparse.eye(len(self._monomials), count) @ cp.Variable(count)

    def unknown_square(self, degree: int) -> Any:
        """A sum of squares for the solver to choose: z' G z, with G positive semidefinite."""
        basis = self.monomials(degree // 2)
        pairs = enumerate(itertools.product(basis, basis))
        gather = self._matrix(((_product(a, b), k, 1.0) for k, (a, b) in pairs), len(basis) ** 2)
        return gather @ cp.vec(cp.Variable((len(basis), len(basis)), PSD=True), order="C")

    def is_square(self, polynomial: Any, degree: int) -> Any:
        """The constraint that a polynomial of this degree is a sum of squares."""
        count = len(self.monomials(degree))
        return polynomial[:count] == self.unknown_square(degree)[:count]

    def _matrix(self, entries: Iterable[tuple[Powers, int, float]], columns: int = 0) -> Any:
        kept = [(self._index[p], j, weight) for p, j, weight in entries if p in self._index]
        i, j, weights = zip(*kept, strict=True)
        size = len(self._monomials)
        return sparse.csr_matrix((np.array(weights, float), (i, j)), shape=(size, columns or size))


def _product(a: Powers, b: Powers) -> Powers:
    return tuple(i + j for i, j in zip(a, b, strict=True))
