"""A discrete marginal's support, point by point from its lowest value, as the papers index it."""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from norta_fit.containers.arrays import Floats
from norta_fit.errors import InputError
from norta_fit.marginals.distribution import latent_threshold
from norta_fit.marginals.marginal import Marginal
from norta_fit.matching.published.problem import USE_AUTO, refuse_terms

# Listing a point costs about as much as this many terms of a sum.
_TERMS_PER_POINT = 10


@dataclass(frozen=True)
class Support:
    """The first points of a support, with Lemma 1 of Avramidis (2013) for a cut after each."""

    values: Floats
    mass: Floats
    at_most: Floats
    above: Floats

    @classmethod
    def down_to(cls, marginal: Marginal, tail_mass: float) -> Support:
        """Enough points to leave at most `tail_mass` above the last but one."""
        if marginal.lattice:
            lowest, highest = marginal.support()
            if not math.isfinite(lowest):
                raise InputError(f"{marginal!r} has no lowest value to count from. {USE_AUTO}")
            count = min(float(marginal.isf(tail_mass)) + 1, highest) - lowest + 1
            refuse_terms(_TERMS_PER_POINT * count)
            values = np.arange(round(count), dtype=np.float64) + lowest
        else:
            values = marginal.atoms(0.0).values
        return cls(values, marginal.pmf(values), marginal.cdf(values), marginal.sf(values))

    @cached_property
    def below(self) -> Floats:
        return np.append(0.0, self.at_most[:-1])

    @cached_property
    def lower_thresholds(self) -> Floats:
        """The latent value at which each point begins; −∞ for the first."""
        return latent_threshold(self.below, np.append(1.0, self.above[:-1]))

    @cached_property
    def mean(self) -> Floats:
        """E[F(X)] when the tail is moved to the next point: an upper bound on the true mean."""
        return 1 - np.cumsum(self.mass * self.above)

    @cached_property
    def lowest_mean(self) -> Floats:
        return np.maximum(self.mean - self._tail_product, 0.0)

    @cached_property
    def spread(self) -> Floats:
        """The standard deviation that goes with `mean` (equation 13)."""
        variance = np.cumsum(self.mass * self.above**2) - np.cumsum(self.mass * self.above) ** 2
        return np.sqrt(np.maximum(variance, 0.0))

    @cached_property
    def lowest_spread(self) -> Floats:
        """NaN until the lower bound on the variance is positive."""
        variance = self.spread**2 - 2 * (1 - self.lowest_mean) * self._tail_product
        return np.sqrt(np.where(variance > 0, variance, np.nan))

    @cached_property
    def highest_spread(self) -> Floats:
        slope = 1 + self.at_most - np.append(1.0, self.mean[:-1]) - self.mean
        return np.asarray(np.sqrt(self.spread**2 - np.minimum(slope, 0.0) * self._tail_product))

    @cached_property
    def _tail_product(self) -> Floats:
        # The last point's own tail bounds the unlisted next one.
        return np.asarray(self.above * np.append(self.above[1:], self.above[-1]))
