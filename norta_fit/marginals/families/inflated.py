"""Families with extra mass at zero: zero-inflated counts, and a spike beside a density."""

from __future__ import annotations

import math
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from norta_fit.containers.arrays import Floats
from norta_fit.errors import InputError
from norta_fit.marginals.distribution import Atoms, latent_threshold, log_of, probabilities
from norta_fit.marginals.families.counts import (
    POISSON_LIKE,
    NegativeBinomial,
    Poisson,
    require_counts,
)
from norta_fit.marginals.family import Family, Modified, NoFitError, move_probability
from norta_fit.marginals.lattice import SHORT_SUPPORT, Lattice
from norta_fit.marginals.optimise import falling_root, maximise
from norta_fit.marginals.value_counts import ValueCounts
from norta_fit.validation.arguments import check_number

SPIKE = "spike_"


class _ExtraZeros(Modified):
    """Zero with probability `zero_mass`, and otherwise `base`."""

    def __init__(self, base: Family, zero_mass: float) -> None:
        self.base, self.zero_mass = base, check_number("zero_mass", zero_mass, 0, 1)
        if self.zero_mass in (0, 1):
            raise InputError(f"zero_mass must be above 0 and below 1; got {zero_mass!r}.")
        self._rest = 1 - self.zero_mass
        self.family = getattr(type(self), "family", SPIKE + base.family)

    @property
    def params(self) -> dict[str, Any]:
        return self.base.params | {"zero_mass": self.zero_mass}

    @property
    def n_smooth(self) -> int:
        return self.base.n_smooth + 1

    def moved(self, step: Floats) -> Family:
        return with_zeros(self.base.moved(step[:-1]), move_probability(self.zero_mass, step[-1]))

    def mean(self) -> float:
        return self._rest * self.base.mean()

    def var(self) -> float:
        return self._rest * (self.base.var() + self.zero_mass * self.base.mean() * self.base.mean())


def with_zeros(base: Family, zero_mass: float) -> Family:
    """`base` with extra mass at zero, under the name that the combination has."""
    if isinstance(base, Poisson):
        return ZeroInflatedPoisson(base.mu, zero_mass)
    if isinstance(base, NegativeBinomial):
        return ZeroInflatedNegativeBinomial(base.n, base.p, zero_mass)
    return ZeroInflated(base, zero_mass) if base.lattice else Spike(base, zero_mass)


class Spike(_ExtraZeros):
    """An atom at zero beside a continuous part, which may lie on both sides of it."""

    kind = "mixed"

    def __init__(self, base: Family, zero_mass: float) -> None:
        super().__init__(base, zero_mass)
        self._negative = self._rest * float(base.cdf(0.0))
        self._positive = self._rest * float(base.sf(0.0))

    def support(self) -> tuple[float, float]:
        low, high = self.base.support()
        return min(low, 0.0), max(high, 0.0)

    def cdf(self, x: ArrayLike) -> Floats:
        return self._rest * self.base.cdf(x) + self.zero_mass * np.greater_equal(x, 0)

    def sf(self, x: ArrayLike) -> Floats:
        return self._rest * self.base.sf(x) + self.zero_mass * np.less(x, 0)

    def pmf(self, x: ArrayLike) -> Floats:
        return np.where(np.equal(x, 0), self.zero_mass, 0.0)[()]

    def ppf(self, q: ArrayLike) -> Floats:
        q = probabilities(q)
        negative = (q <= self._negative) & (self._negative > 0)
        level = np.where(negative, q, q - self.zero_mass) / self._rest
        return self._beside_zero(self.base.ppf(level.clip(0, 1)), negative, ~(q <= self.cdf(0.0)))

    def isf(self, q: ArrayLike) -> Floats:
        q = probabilities(q)
        negative = (q >= self._positive + self.zero_mass) & (self._negative > 0)
        level = np.where(negative, q - self.zero_mass, q) / self._rest
        return self._beside_zero(self.base.isf(level.clip(0, 1)), negative, ~(q >= self._positive))

    def log_likelihood(self, x: ArrayLike) -> Floats:
        density = self.base.log_likelihood(x) + math.log(self._rest)
        return np.where(np.equal(x, 0), math.log(self.zero_mass), density)[()]

    def latent_interval(self, x: ArrayLike) -> tuple[Floats, Floats]:
        high = latent_threshold(self.cdf(x), self.sf(x))
        start = latent_threshold(self._negative, self._positive + self.zero_mass)
        return np.where(np.equal(x, 0), start, high), high

    def atoms(self, min_mass: float) -> Atoms:
        columns = np.array([[0.0], [self._negative], [self.zero_mass], [self._positive]])
        return Atoms(columns[0], columns[1], columns[2], columns[3])

    def kinks(self) -> Floats:
        corners = self.base.from_normal(self.base.kinks())
        return latent_threshold(self.cdf(corners), self.sf(corners))

    @staticmethod
    def _beside_zero(x: Floats, negative: Any, positive: Any) -> Floats:
        return np.where(negative, np.minimum(x, 0), np.where(positive, np.maximum(x, 0), 0.0))[()]


class ZeroInflated(_ExtraZeros, Lattice):
    """Extra zeros among whole numbers that are never negative."""

    def __init__(self, base: Family, zero_mass: float) -> None:
        super().__init__(base, zero_mass)
        low, self._last = base.support()
        if not isinstance(base, Lattice) or low < 0:
            raise InputError(f"Extra zeros need values that are never negative; got {base!r}.")
        self._counts = base

    def atoms(self, min_mass: float) -> Atoms:
        rest = self.base.atoms(min_mass / self._rest)
        omitted = self._rest * rest.omitted
        if rest.values[0] <= SHORT_SUPPORT:
            points = np.arange(rest.values[-1] + 1)
            return self._run(points, self._mass(points), omitted)
        zero = np.zeros(1)
        return Atoms(
            np.append(zero, rest.values),
            np.append(zero, self.zero_mass + self._rest * rest.below),
            np.append(self._mass(zero), self._rest * rest.mass),
            np.append(self._above(zero), self._rest * rest.above),
            omitted,
        )

    def _guess(self, z: Floats) -> Floats:
        above = special.ndtr(-z) / self._rest
        inner = -special.ndtri(np.clip(above, 1e-300, 1 - 1e-16))
        return np.where(above < 1, self._counts._guess(inner), 0.0)

    def _cdf(self, k: Floats) -> Floats:
        return self.zero_mass + self._rest * self.base.cdf(k)

    def _sf(self, k: Floats) -> Floats:
        return self._rest * self.base.sf(k)

    def _pmf(self, k: Floats) -> Floats:
        return np.where(k == 0, self.zero_mass, 0.0) + self._rest * self.base.pmf(k)

    def _log_pmf(self, k: Floats) -> Floats:
        rest = math.log(self._rest) + self.base.log_likelihood(k)
        return np.logaddexp(log_of(self.zero_mass * (k == 0)), rest)


def _inflate(base: Family, tally: ValueCounts) -> Family:
    """Give `base`, fitted to the positive counts alone, the share of zeros that was seen."""
    expected = float(base.pmf(0))
    extra = (tally.zeros / tally.size - expected) / (1 - expected)
    if extra <= 0:
        raise NoFitError("the data have no excess of zeros", limit=base.family)
    return with_zeros(base, extra)


class ZeroInflatedPoisson(ZeroInflated):
    family = "zip"
    aliases = ("zero_inflated_poisson",)
    min_values = 15

    def __init__(self, mu: float, zero_mass: float) -> None:
        super().__init__(Poisson(mu), zero_mass)

    @classmethod
    def fit(cls, tally: ValueCounts) -> Family:
        require_counts(tally)
        if tally.high <= 1:
            raise NoFitError("the data have no excess of zeros", limit="poisson")
        mean = tally.nonzero.mean

        def slope(log_mu: float) -> float:
            return mean + math.exp(log_mu) / math.expm1(-math.exp(log_mu))

        log_mu = falling_root(slope, math.log(mean), -40, math.log(mean))
        return _inflate(Poisson(math.exp(log_mu)), tally)

    @classmethod
    def worth_trying(cls, tally: ValueCounts) -> bool:
        return super().worth_trying(tally) and tally.zeros > 0


class ZeroInflatedNegativeBinomial(ZeroInflated):
    family = "zinb"
    aliases = ("zero_inflated_nbinom", "zero_inflated_negative_binomial")
    min_values = 25

    def __init__(self, n: float, p: float, zero_mass: float) -> None:
        super().__init__(NegativeBinomial(n, p), zero_mass)

    @classmethod
    def fit(cls, tally: ValueCounts) -> Family:
        try:
            plain = NegativeBinomial.fit(tally)
        except NoFitError as error:
            raise type(error)(str(error), limit=error.limit and "zip") from None
        if tally.zeros <= tally.size * plain.pmf(0):
            raise NoFitError("the data have no excess of zeros", limit="nbinom")
        data = tally.nonzero.condensed

        def without_zeros(point: Floats) -> float:
            size, mean = math.exp(point[0]), math.exp(point[1])
            log_zero = -size * math.log1p(mean / size)
            ways = -data.average(special.betaln(size, data.values) + np.log(data.values))
            rest = log_zero - data.mean * math.log1p(size / mean)
            return ways + rest - math.log(-math.expm1(log_zero))

        largest = math.log(POISSON_LIKE / 100 * data.mean)
        start = [math.log(data.mean / max(data.var / data.mean - 1, 0.2)), math.log(data.mean)]
        log_size, log_mean = maximise(without_zeros, start, [-12, -25], [largest, start[1]])
        if log_size == largest:
            raise NoFitError("the extra zeros explain all of the extra variance", limit="zip")
        size = math.exp(log_size)
        return _inflate(NegativeBinomial(size, size / (size + math.exp(log_mean))), tally)

    @classmethod
    def worth_trying(cls, tally: ValueCounts) -> bool:
        return super().worth_trying(tally) and tally.zeros > 0 and len(tally.values) > 4
