"""Random draws of a model's inputs, from the distributions of JCGM 101 6.4."""

import math
from collections.abc import Iterator, Sequence
from functools import cache

import numpy
from numpy.random import Generator

from calbench_analysis.notices import Notice
from calbench_analysis.series.arrays import Array
from calbench_analysis.uncertainty import correlation
from calbench_analysis.uncertainty.correlation import Correlation
from calbench_analysis.uncertainty.model import HALF_WIDTH_OVER_U, Distribution, Input, Model

_HERMITE_ORDERS = 40


class Sampler:
    """Draws all inputs of a model. They are taken by key, so their order in the model does not matter."""

    def __init__(self, model: Model) -> None:
        self._exact = {x.key: numpy.float64(x.value) for x in model.inputs if not x.standard_uncertainty}
        uncertain = {x.key: x for x in model.inputs if x.standard_uncertainty}
        self._groups = [
            _Group([uncertain[name] for name in names], model.correlations)
            for names in correlation.groups(uncertain, model.correlations)
        ]
        self.warnings = [warning for group in self._groups for warning in group.warnings]

    def draw(self, rng: Generator, count: int) -> dict[str, Array | numpy.float64]:
        values: dict[str, Array | numpy.float64] = dict(self._exact)
        for group in self._groups:
            if len(group.inputs) == 1 and (x := group.inputs[0]).distribution is Distribution.RECTANGULAR:
                # The commonest input, in the fewest passes over memory.
                values[x.key] = draws = rng.random(count)
                half_width = HALF_WIDTH_OVER_U[x.distribution] * x.standard_uncertainty
                draws *= 2 * half_width
                draws += x.value - half_width
                continue
            for x, draws in zip(group.inputs, group.standardised(rng, count), strict=True):
                draws *= x.standard_uncertainty
                draws += x.value
                values[x.key] = draws
        return values


class _Group:
    """One input, or several that are correlated.

    Inputs that are all t with equal degrees of freedom are drawn from a multivariate t. Any others are
    joined by a Gaussian copula, which keeps each input's own distribution.
    """

    def __init__(self, inputs: Sequence[Input], correlations: Sequence[Correlation]) -> None:
        self.inputs = inputs
        self.warnings: list[Notice] = []
        shapes = {(_shape(x), x.dof) for x in inputs}
        self._shared_dof = inputs[0].dof if shapes == {(Distribution.T, inputs[0].dof)} else None
        if len(inputs) > 1:
            by_key = {x.key: x for x in inputs}
            between_normals = [
                (a, b, self._normal_coefficient(by_key[a], by_key[b], r))
                for a, b, r in correlations
                if a in by_key and b in by_key
            ]
            coefficients = correlation.matrix(list(by_key), between_normals)
            if not correlation.is_possible(coefficients):
                rows = [x.label for x in inputs]
                self.warnings.append(Notice.of("monte_carlo.correlations_approximate", rows=rows))
            self._root = correlation.root(coefficients)

    def standardised(self, rng: Generator, count: int) -> Iterator[Array]:
        """Draws about zero with u = 1, or for a t distribution with a scale of 1."""
        if len(self.inputs) == 1:
            yield _independent(self.inputs[0], rng, count)
            return
        # Not a matrix product, whose last digits can depend on the number of BLAS threads.
        normals = numpy.einsum("ij,jk->ik", self._root, rng.standard_normal((len(self.inputs), count)))
        if self._shared_dof:
            yield from normals / numpy.sqrt(rng.chisquare(self._shared_dof, count) / self._shared_dof)
        else:
            yield from (_from_normal(_shape(x), z, x.dof) for x, z in zip(self.inputs, normals, strict=True))

    def _normal_coefficient(self, a: Input, b: Input, r: float) -> float:
        """The correlation of two normals that becomes `r` once they have the shapes of `a` and `b`."""
        if not r or not {a.distribution, b.distribution} & HALF_WIDTH_OVER_U.keys():
            return r
        # Mehler's formula gives the correlation of the shaped pair as a power series in that of the normals.
        series = _hermite_coefficients(a.distribution) * _hermite_coefficients(b.distribution)
        normal = numpy.linspace(0, 1, 501)
        shaped = numpy.polynomial.polynomial.polyval(normal, series)
        if abs(r) > shaped[-1] + 1e-3:
            used, rows = math.copysign(shaped[-1], r), [a.label, b.label]
            self.warnings.append(
                Notice.of("monte_carlo.correlation_impossible", rows=rows, wanted=r, used=used)
            )
        return r if abs(r) == 1 else math.copysign(float(numpy.interp(abs(r), shaped, normal)), r)


def _shape(x: Input) -> Distribution:
    return Distribution.NORMAL if x.distribution is Distribution.T and math.isinf(x.dof) else x.distribution


def _independent(x: Input, rng: Generator, count: int) -> Array:
    shape = _shape(x)
    if shape is Distribution.NORMAL:
        return rng.standard_normal(count)
    if shape is Distribution.T:
        return rng.standard_t(x.dof, count)
    half_width = HALF_WIDTH_OVER_U[shape]
    if shape is Distribution.TRIANGULAR:
        return half_width * (rng.random(count) - rng.random(count))
    return half_width * numpy.sin(rng.uniform(-math.pi / 2, math.pi / 2, count))


def _from_normal(shape: Distribution, z: Array, dof: float = math.inf) -> Array:
    """The quantiles of `shape` at the probabilities of the standard normal values `z`."""
    from scipy.special import ndtr, stdtrit

    if shape is Distribution.NORMAL:
        return z
    tail = ndtr(-numpy.abs(z))
    if shape is Distribution.T:
        size = -stdtrit(dof, tail)
    elif shape is Distribution.RECTANGULAR:
        size = 1 - 2 * tail
    elif shape is Distribution.TRIANGULAR:
        size = 1 - numpy.sqrt(2 * tail)
    else:
        size = numpy.cos(math.pi * tail)
    return numpy.asarray(numpy.copysign(size, z) * HALF_WIDTH_OVER_U.get(shape, 1.0))


@cache
def _hermite_coefficients(shape: Distribution) -> Array:
    """`_from_normal` in Hermite polynomials. A t may have no variance: it counts as normal."""
    z, weights = numpy.polynomial.hermite_e.hermegauss(3 * _HERMITE_ORDERS)
    shaped = _from_normal(shape, z) if shape in HALF_WIDTH_OVER_U else z
    norms = numpy.sqrt([float(math.factorial(order)) for order in range(_HERMITE_ORDERS + 1)])
    found = (weights * shaped) @ numpy.polynomial.hermite_e.hermevander(z, _HERMITE_ORDERS) / norms
    return numpy.asarray(found / numpy.linalg.norm(found))
