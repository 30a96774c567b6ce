"""The prefix "mixture_": lognormals, gammas or normals, in as many parts as the criterion likes.

Parts are added one at a time. Each size is fitted by EM from several fixed starts, so the result
is repeatable. A floor on each part's spread keeps it from closing in on one value, where the
likelihood has a pole.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Collection, Iterator
from itertools import islice
from typing import Any

import numpy as np
from scipy import special

from norta_fit.containers.arrays import Floats
from norta_fit.errors import InputError
from norta_fit.marginals.censored import Censored
from norta_fit.marginals.families.kaplan_meier import kaplan_meier
from norta_fit.marginals.families.mixture import MIXTURE, Mixture
from norta_fit.marginals.families.piecewise import check_numbers, check_probabilities
from norta_fit.marginals.families.positive import Gamma, Lognormal
from norta_fit.marginals.families.real_line import Normal
from norta_fit.marginals.family import Family, Modified
from norta_fit.marginals.optimise import climb_censored
from norta_fit.marginals.recipes.confine import CONFINING, confined, confined_to
from norta_fit.marginals.recipes.recipe import Plain, Recipe, Wrapper, construct, require_spread
from norta_fit.marginals.special import gamma_shape
from norta_fit.marginals.value_counts import ValueCounts

MOST_PARTS = 5
_LEAST_IN_PART = 5
# Of the spread of all the data, on the scale of the logarithms for a positive family.
_LEAST_SPREAD = 0.01
_TRIAL_STEPS, _MOST_STEPS, _FINALISTS = 30, 600, 3
_START_POINTS = 500


class Mixing(Wrapper):
    prefix = MIXTURE
    density = True

    @classmethod
    def wraps(cls, inner: Recipe) -> bool:
        return isinstance(inner, Plain) and inner.core in (Lognormal, Gamma, Normal)

    def make(self, params: dict[str, Any], outer: Collection[str] = ()) -> Family:
        if "weights" not in params:
            raise InputError("it needs weights, and a list as long for each other parameter.")
        size = len(check_numbers("weights", params["weights"]))
        weights = check_probabilities(params["weights"], size, "weights")
        if not weights.all():
            raise InputError("weights must be above 0; leave out a part that has none.")
        own = [name for name in params if name not in ("weights", *outer, *CONFINING)]
        lists = {name: check_numbers(name, params[name], size).tolist() for name in own}
        each = (params | {name: lists[name][at] for name in own} for at in range(size))
        parts = [construct(self.core, part, ["weights", *outer], CONFINING) for part in each]
        return confined(Mixture(parts, weights), params)

    def fit(self, tally: ValueCounts, price: float) -> Family:
        def finish(start: Family) -> tuple[Family, float]:
            fitted = confined_to(start, tally, fixed_start=self.core is not Normal)
            return fitted, tally.size * tally.mean_log_likelihood(fitted)

        return self._best_size(tally, finish, price)

    def fit_censored(self, data: Censored, price: float) -> Family:
        def finish(start: Family) -> tuple[Family, float]:
            cut = self.core is Normal and data.never_negative and not data.open_below.any()
            fitted = climb_censored(confined(start, {"lower": 0.0} if cut else {}), data)
            mixture = fitted.base if isinstance(fitted, Modified) else fitted
            assert isinstance(mixture, Mixture)
            # This search has no floor, so a part that has closed in on one value is refused.
            if any(part.std() < step for part in mixture.parts):
                return fitted, -math.inf
            return fitted, data.size * data.mean_log_likelihood(fitted)

        require_spread(data.seen)
        self.core.fit(data.stand_ins)  # Refuses values outside the support.
        quartiles = data.seen.quantile(0.75) - data.seen.quantile(0.25)
        step = max(2 * float(np.diff(data.seen.values).min()), _LEAST_SPREAD * quartiles)
        # EM starts from an even sample of the Kaplan–Meier estimate. That needs a tail, or a part
        # would close in on the largest value, which holds all the mass that is left.
        points = kaplan_meier(data.open_ended).ppf((np.arange(_START_POINTS) + 0.5) / _START_POINTS)
        counts = np.full(_START_POINTS, data.size / _START_POINTS)
        return self._best_size(ValueCounts.merged(points, counts, measured=True), finish, price)

    def _best_size(
        self, tally: ValueCounts, finish: Callable[[Family], tuple[Family, float]], price: float
    ) -> Family:
        require_spread(tally)
        data = tally.condensed
        if tally.integer and self.core is not Normal:  # A zero stands for a small value.
            data = ValueCounts(np.where(data.values == 0, 0.25, data.values), data.counts)
        best, log_likelihood = finish(Mixture([self.core.fit(data)], np.ones(1)))
        least = price * best.n_parameters - 2 * log_likelihood
        for size, start in enumerate(_Search(self.core, data).growing(), 2):
            fitted, log_likelihood = finish(start)
            if (score := price * fitted.n_parameters - 2 * log_likelihood) < least:
                best, least = fitted, score
            elif size > 2:  # Three clusters may show no gain from two parts.
                break
        return best


class _Search:
    """EM on the `shares` of shape (parts, values) that the parts have in each value."""

    def __init__(self, core: type[Family], data: ValueCounts) -> None:
        self.core, self.data = core, data
        self.t = data.values if core is Normal else np.log(data.values)
        self.floor = (_LEAST_SPREAD * data.mean_and_std(self.t)[1]) ** 2
        # Repeated values were rounded, and no part can be told to be narrower than that.
        step = np.diff(data.values).min() if data.counts.max() > 1 else 0.0
        self.blur = (step / (np.ones(len(self.t)) if core is Normal else data.values)) ** 2 / 4
        self.blur = np.minimum(self.blur, 0.25) if core is not Normal else self.blur

    def growing(self) -> Iterator[Mixture]:
        """The most likely mixtures found of two parts, three, and so on."""
        shares = np.ones((1, len(self.t)))
        for _ in range(min(MOST_PARTS, len(self.t) // 2) - 1):
            trials = [self._improve(start, _TRIAL_STEPS) for start in self._starts(shares)]
            ranked = sorted(filter(None, trials), key=lambda trial: -trial[0])
            finished = (self._improve(trial[1], _MOST_STEPS) for trial in ranked)
            if not (found := list(islice(filter(None, finished), _FINALISTS))):
                return
            shares = max(found, key=lambda trial: trial[0])[1]
            yield self._mixture(shares)

    def _starts(self, shares: Floats) -> Iterator[Floats]:
        """Equal slices of the data; then each part with one side, or its middle, split off."""
        counts, size = self.data.counts, len(shares) + 1
        rank = (self.data.cumulative - counts / 2) / self.data.size
        yield np.asarray(np.floor(rank * size) == np.arange(size)[:, None], float)
        for at, own in enumerate(shares):
            rank = np.cumsum(own * counts) / (own @ counts)
            for taken in (rank < 0.1, rank < 0.5, rank > 0.9, np.abs(rank - 0.5) < 0.25):
                yield np.vstack([np.delete(shares, at, 0), own * taken, own * ~taken])

    def _improve(self, shares: Floats, steps: int) -> tuple[float, Floats] | None:
        """The log-likelihood and the shares after some steps; None if a part withers."""
        value = -math.inf
        for _ in range(steps):
            weights, centre, variance = (each[:, None] for each in self._moments(shares))
            if not weights.min() * self.data.size >= _LEAST_IN_PART - 0.5:
                return None
            offset = self.t - centre
            if self.core is Gamma:
                shape = 1 / variance
                logs = shape * (np.log(shape) + offset - np.exp(offset)) - special.gammaln(shape)
            else:
                logs = -(offset**2 / variance + np.log(variance)) / 2
            top = logs.max(axis=0)
            heights = weights * np.exp(logs - top)
            shares = heights / (total := heights.sum(axis=0))
            before, value = value, float(self.data.counts @ (top + np.log(total)))
            if abs(value - before) < 1e-4:
                break
        return value, shares

    def _moments(self, shares: Floats) -> tuple[Floats, Floats, Floats]:
        """Each part's weight, centre and variance; for a gamma, its log mean and 1 / shape."""
        counts = shares * self.data.counts
        totals = counts.sum(axis=1)
        within = counts / totals[:, None]
        centre = within @ self.t
        if self.core is Gamma:
            mean_log, centre = centre, np.log(within @ self.data.values)
            variance = 1 / gamma_shape(centre - mean_log)
        else:
            variance = (within * (self.t - centre[:, None]) ** 2).sum(axis=1)
        floor = np.maximum(self.floor, within @ self.blur)
        return totals / totals.sum(), centre, np.maximum(variance, floor)

    def _mixture(self, shares: Floats) -> Mixture:
        weights, centre, variance = self._moments(shares)
        order = np.argsort(centre)
        pairs = zip(centre[order].tolist(), variance[order].tolist(), strict=True)
        return Mixture([self._part(*pair) for pair in pairs], weights[order])

    def _part(self, centre: float, variance: float) -> Family:
        if self.core is Gamma:
            return Gamma(1 / variance, scale=math.exp(centre) * variance)
        if self.core is Lognormal:
            return Lognormal(math.sqrt(variance), scale=math.exp(centre))
        return Normal(centre, math.sqrt(variance))
