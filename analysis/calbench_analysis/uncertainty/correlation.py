"""Correlated inputs: which of them hang together, and whether their coefficients can all be true."""

from collections.abc import Iterable, Sequence

import numpy

from calbench_analysis.series.arrays import Array

Correlation = tuple[str, str, float]

#: Coefficients typed to three or four decimals can leave a singular matrix this far below zero.
_ROUNDING = 1e-3


def groups(names: Iterable[str], correlations: Iterable[Correlation]) -> list[list[str]]:
    """`names`, split into sets that are independent of each other. Their order does not matter."""
    group_of = {name: [name] for name in names}
    for a, b, r in correlations:
        if r and a in group_of and b in group_of and group_of[a] is not group_of[b]:
            joined = group_of[a] + group_of[b]
            group_of |= dict.fromkeys(joined, joined)
    return sorted(sorted(group) for name, group in group_of.items() if name == group[0])


def matrix(names: Sequence[str], correlations: Iterable[Correlation]) -> Array:
    place = {name: index for index, name in enumerate(names)}
    coefficients = numpy.identity(len(names))
    for a, b, r in correlations:
        if a in place and b in place:
            coefficients[place[a], place[b]] = coefficients[place[b], place[a]] = r
    return coefficients


def is_possible(coefficients: Array) -> bool:
    """Whether the matrix is positive semidefinite."""
    return bool(numpy.linalg.eigvalsh(coefficients)[0] >= -_ROUNDING)


def root(coefficients: Array) -> Array:
    """L with L·Lᵀ = `coefficients`. Unlike Cholesky's factor, it exists for r = ±1 too."""
    values, vectors = numpy.linalg.eigh(coefficients)
    factor = (vectors * numpy.sqrt(values.clip(min=0))) @ vectors.T
    return numpy.asarray(factor / numpy.linalg.norm(factor, axis=1, keepdims=True))
