"""A continuous family kept above a bound, or rounded to whole numbers.

These keep the two promises of a fit: no negative samples from data without negative values, and
whole numbers from whole numbers.
"""

from __future__ import annotations

import math
from functools import cached_property
from typing import Any

import numpy as np
import scipy
from numpy.typing import ArrayLike

from norta_fit.containers.arrays import Floats
from norta_fit.errors import InputError
from norta_fit.marginals.continuous import latent_moment
from norta_fit.marginals.distribution import Distribution, probabilities
from norta_fit.marginals.family import Family, Modified
from norta_fit.marginals.lattice import Lattice
from norta_fit.marginals.marginal import Atomless
from norta_fit.marginals.value_counts import ValueCounts
from norta_fit.validation.arguments import check_number

# Cells on each side of the mode over which rounding's effect on the moments is summed exactly.
_SUMMED_CELLS = 2**15
# An export drops a cut of less than the first with a warning, and of less than the second without.
_SLIGHT_CUT, _NEGLIGIBLE_CUT = 1e-4, 1e-8
_HALVES = np.array([-0.5, 0.5])


def without_slight_cut(
    whole: Family, cut: float, where: str
) -> tuple[Distribution, list[str]] | None:
    """`_as_family` of a distribution from which the mass `cut` was removed."""
    if cut >= _SLIGHT_CUT or not (found := whole._as_family()):
        return None
    if cut <= _NEGLIGIBLE_CUT:
        return found
    return found[0], [f"The text is not cut: one draw in {1 / cut:,.0f} lies {where}."]


class CutBelow(Atomless, Modified):
    """`base`, given that it is above `lower`."""

    def __init__(self, base: Family, lower: float) -> None:
        self.base, self.lower, self.family = base, check_number("lower", lower), base.family
        self._kept = float(base.sf(lower))
        if not self._kept > 0:
            raise InputError(f"lower={lower!r} leaves nothing of {base!r}.")

    @property
    def params(self) -> dict[str, Any]:
        return self.base.params | {"lower": self.lower}

    def moved(self, step: Floats) -> Family:
        return CutBelow(self.base.moved(step), self.lower)

    def humps(self) -> tuple[Family, ...]:
        return tuple(CutBelow(h, self.lower) for h in self.base.humps() if h.sf(self.lower) > 0)

    def support(self) -> tuple[float, float]:
        low, high = self.base.support()
        return max(low, self.lower), high

    def cdf(self, x: ArrayLike) -> Floats:
        if self._cut > 0.5:
            return 1 - self.sf(x)
        return ((self.base.cdf(x) - self._cut) / (1 - self._cut)).clip(0.0, 1.0)

    def sf(self, x: ArrayLike) -> Floats:
        return np.minimum(self.base.sf(x) / self._kept, 1.0)

    def ppf(self, q: ArrayLike) -> Floats:
        q = probabilities(q)
        if self._cut > 0.5:
            return self.isf(1 - q)
        return self._above_cut(self.base.ppf(self._cut + q * (1 - self._cut)), q == 0)

    def isf(self, q: ArrayLike) -> Floats:
        q = probabilities(q)
        # The smallest float stands in for a tail mass that underflows.
        mass = np.where(q > 0, np.maximum(q * self._kept, 5e-308), q)
        return self._above_cut(self.base.isf(mass), q == 1)

    def log_likelihood(self, x: ArrayLike) -> Floats:
        density = self.base.log_likelihood(x) - math.log(self._kept)
        return np.where(np.greater_equal(x, self.lower), density, -np.inf)[()]

    def mean(self) -> float:
        return self._moments[0]

    def var(self) -> float:
        return self._moments[1]

    def kinks(self) -> Floats:
        return self._kinks_at(self.base.from_normal(self.base.kinks()))

    def to_scipy(self) -> Any:
        if self.family != "normal":
            return super().to_scipy()
        start = (self.lower - self.base.mean()) / self.base.std()
        return scipy.stats.truncnorm(start, math.inf, **self.base.params)

    def _as_family(self) -> tuple[Distribution, list[str]] | None:
        return without_slight_cut(self.base, self._cut, f"below {self.lower:g}")

    def _above_cut(self, x: Floats, lowest: Any) -> Floats:
        return np.where(lowest, self.support()[0], np.maximum(x, self.lower))[()]

    @cached_property
    def _cut(self) -> float:
        return float(self.base.cdf(self.lower))

    @cached_property
    def _moments(self) -> tuple[float, float]:
        if not math.isfinite(self.base.mean()):
            return math.inf, math.inf
        median = float(self.ppf(0.5))
        mean = median + latent_moment(self, median, 1)
        return mean, latent_moment(self, mean, 2) if math.isfinite(self.base.var()) else math.inf


class Rounded(Lattice, Modified):
    """`base`, rounded to the nearest whole number."""

    def __init__(self, base: Family) -> None:
        self.base, self.family = base, base.family
        low, high = base.support()
        self._first, self._last = float(np.floor(low + 0.5)), float(np.ceil(high - 0.5)) + 0.0

    @property
    def params(self) -> dict[str, Any]:
        return self.base.params | {"rounded": True}

    def moved(self, step: Floats) -> Family:
        return Rounded(self.base.moved(step))

    def _as_family(self) -> tuple[Distribution, list[str]] | None:
        loss = "The text gives fractions. Round its draws to get this marginal's values."
        return (found[0], [loss, *found[1]]) if (found := self.base._as_family()) else None

    def mean(self) -> float:
        centre = self.base.mean()
        return centre + self._rounding_effect[0] if math.isfinite(centre) else centre

    def var(self) -> float:
        if not math.isfinite(self.base.var()):
            return self.base.var()
        shift, square = self._rounding_effect
        return max(self.base.var() + square - shift**2, 0.0)

    @cached_property
    def _rounding_effect(self) -> tuple[float, float]:
        """What rounding adds to the first two moments about the mean of `base`.

        Far from the mode the density is smooth, and Sheppard's 1/12 is all there is to add.
        """
        centre, mode = self.base.mean(), self._mode()
        k = np.unique(self._inside(mode + np.arange(-_SUMMED_CELLS, _SUMMED_CELLS + 1)))
        mass = self._mass(k)
        low, high = self._threshold(np.array([k[0] - 1, k[-1]]))
        first, second = (
            float(mass @ (k - centre) ** order) - latent_moment(self.base, centre, order, low, high)
            for order in (1, 2)
        )
        return first, second + (1 - float(mass.sum())) / 12

    def _modes(self) -> list[float]:
        humps = self.base.humps()
        return [self._mode()] if len(humps) == 1 else [Rounded(hump)._mode() for hump in humps]

    def _guess(self, z: Floats) -> Floats:
        return self.base.from_normal(z)

    def _cdf(self, k: Floats) -> Floats:
        return self.base.cdf(k + 0.5)

    def _sf(self, k: Floats) -> Floats:
        return self.base.sf(k + 0.5)

    def _pmf(self, k: Floats) -> Floats:
        return np.exp(self._log_pmf(k))

    def _log_pmf(self, k: Floats) -> Floats:
        tail = self.base.cdf(k + 0.5)
        upper = tail > 0.5
        tail[upper] = self.base.sf(k[upper] - 0.5)
        mass = tail.copy()
        mass[upper] -= self.base.sf(k[upper] + 0.5)
        mass[~upper] -= self.base.cdf(k[~upper] - 0.5)
        return _log_masses(self.base, k, mass, tail)


class RoundedLikelihood:
    """The mean log-likelihood of fixed whole numbers under any density that is rounded.

    It is that of `Rounded`, with the cells' edges laid out once for all the steps of a search.
    The density is kept above any `cut`, which is below all the data.
    """

    def __init__(self, tally: ValueCounts, cut: float | None) -> None:
        self._tally, self._cut = tally, cut is not None
        # Each half of the data takes the tail in which it is precise. Neighbours share an edge.
        half = tally.cumulative.searchsorted(tally.size / 2)
        edges = tally.values[:, None] + _HALVES
        lower, upper = edges[:half], edges[half:]
        self._below, above = np.unique(lower), np.unique(upper)
        self._above = above if cut is None else np.append(above, cut)
        # For each value, the places of the tail that holds it and of the tail beyond it.
        self._holding, self._beyond = np.concatenate(
            [self._below.searchsorted(lower[:, ::-1]), len(self._below) + above.searchsorted(upper)]
        ).T.copy()

    def __call__(self, density: Family) -> float:
        tails = np.concatenate([density.cdf(self._below), density.sf(self._above)])
        kept = tails[-1] if self._cut else 1.0
        if not kept > 0:
            return -math.inf
        tail = tails[self._holding]
        logs = _log_masses(density, self._tally.values, tail - tails[self._beyond], tail)
        return self._tally.average(logs) - math.log(kept)


def _log_masses(density: Family, k: Floats, mass: Floats, tail: Floats) -> Floats:
    """The logs of the masses at `k`, each found by taking a smaller tail from `tail`."""
    resolved = mass > 1e-6 * tail
    if np.count_nonzero(resolved) == len(k):
        return np.log(mass)
    # A cell too thin for the difference to resolve is as well described by the density.
    log_mass = np.log(np.where(resolved, mass, 1.0))
    log_mass[~resolved] = density.log_likelihood(k[~resolved])
    return log_mass
