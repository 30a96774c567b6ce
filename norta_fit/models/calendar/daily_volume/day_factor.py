"""Intermittent and very dispersed demand: a factor on a day's rate that is 0, or else gamma.

With it a day's total is zero-inflated negative binomial. In a path the factor is a function of the
normal of the day's noise, so that call types keep their correlations.
"""

from __future__ import annotations

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np
from scipy import ndimage, optimize, special

from norta_fit.containers.arrays import Bools, Floats, Ints
from norta_fit.models.calendar import constants

#: The logarithm of a factor of 0, which a matrix product can take.
NO_ARRIVALS = -1000.0
_TINY, _VARIANCES = 1e-15, np.geomspace(0.003, 30, 12)
_CHANCES = np.r_[0, special.expit(np.linspace(-4, 4, 17))]


class DayFactor(NamedTuple):
    #: From Monday.
    zero_chances: Floats
    #: Of the gamma, whose mean is 1. If it is 0, the day's noise is lognormal.
    variance: float

    @property
    def matters(self) -> bool:
        return bool(self.variance or self.zero_chances.any())

    def split(self, normals: Floats, weekdays: Ints) -> tuple[Floats, Floats]:
        """From normals of shape (days, paths): those of the noise, and the factors' logarithms."""
        chances = self.zero_chances[weekdays, None]
        above = special.ndtr(-normals) / (1 - chances)
        inside, logs = above.clip(_TINY, 1 - _TINY), 0.0
        if self.variance:
            logs = np.log(special.gammainccinv(1 / self.variance, inside) * self.variance + 1e-300)
        return -special.ndtri(inside), np.where(above > 1, NO_ARRIVALS, logs)

    def joined(self, normals: Floats, weekday: int) -> Floats:
        """The normals that `split` turns into this noise, or into `like_lognormal`'s factors."""
        above = special.ndtr(-normals)
        if self.variance:
            mean, sd = self.like_lognormal()
            above = special.gammaincc(
                1 / self.variance, np.exp(mean + sd * normals) / self.variance
            )
        return np.asarray(
            -special.ndtri(above.clip(_TINY, 1 - _TINY) * (1 - self.zero_chances[weekday]))
        )

    def like_lognormal(self) -> tuple[float, float]:
        """The mean and standard deviation of the logarithm of one with the gamma's two moments."""
        return -np.log1p(self.variance) / 2, np.sqrt(np.log1p(self.variance))

    def open_chances(
        self, totals: Floats, means: Floats, weekdays: Ints, noise: Floats | float
    ) -> Floats:
        """That the factor was not 0. `noise` is the relative variance of the rates besides."""
        chances = self.zero_chances[weekdays]
        by_chance = (1 - chances) * np.exp(log_probabilities(0.0, means, self.variance + noise))
        return np.where(
            (totals > 0) | (chances == 0), 1.0, by_chance / (by_chance + chances + _TINY)
        )

    def normal_range(
        self, totals: Floats, means: Floats, weekdays: Ints, noise: Floats | float
    ) -> Floats:
        """Shape (2, days): the standard normals between which each total's probability lies."""
        shape = 1 / (self.variance + noise)
        above = special.betainc(
            np.array([totals.clip(1), totals + 1]), shape, means / (means + shape)
        )
        above *= 1 - self.zero_chances[weekdays]
        above[0, totals == 0] = 1
        return np.asarray(-special.ndtri(above.clip(_TINY, 1 - _TINY)))

    def capped(self, totals: Floats, means: Floats) -> Floats:
        """No higher than an outlier begins, so that one wrong entry does not bend the fit."""
        tail = special.ndtr(-constants.OUTLIER_Z)
        highest = means * special.gammainccinv(1 / self.variance, tail) * self.variance
        return np.asarray(np.minimum(totals, highest + constants.OUTLIER_Z * np.sqrt(highest) + 1))

    def linearise(self, totals: Floats, exposure: Floats, logs: Floats) -> tuple[Floats, Floats]:
        """The working values of a log-linear model about `logs`, and their variances."""
        means = exposure * np.exp(logs)
        return logs + self.capped(totals, means) / means - 1, 1 / means + self.variance

    def refitted(
        self, totals: Floats, means: Floats, weekdays: Ints, noise: Floats | float
    ) -> DayFactor:
        """Given the `means` of days that are not 0. Weekdays that share a chance go on doing so."""
        found, groups = self, np.unique(self.zero_chances, return_inverse=True)[1]
        sizes = np.maximum(np.bincount(groups[weekdays], minlength=7), 1)
        for _ in range(10 * self.zero_chances.any()):
            closed = 1 - found.open_chances(totals, means, weekdays, noise)
            chances = np.bincount(groups[weekdays], closed, 7) / sizes
            found = found._replace(zero_chances=chances[groups].clip(max=0.995))
        if not self.variance:
            return found
        capped, chances = self.capped(totals, means), found.zero_chances[weekdays]
        best = optimize.minimize_scalar(
            lambda log: -_inflated(capped, means, np.exp(log), chances).sum(),
            bounds=np.log(_VARIANCES[[0, -1]]),
            options={"xatol": 0.01},
        )
        return found._replace(variance=float(np.exp(best.x)))


def rough_means(totals: Floats, exposure: Floats, weekdays: Ints) -> Floats:
    """Each weekday's share of a running mean."""
    rate = max(totals.sum(), 0.5) / exposure.sum()
    usual = np.bincount(weekdays, totals, 7) + rate / 2, np.bincount(weekdays, exposure, 7) + 0.5
    due, width = exposure * np.divide(*usual)[weekdays], 2 * constants.ROUGH_MEAN_DAYS + 1
    near = ndimage.uniform_filter1d(np.array([totals, due]), width, mode="constant") + rate / width
    return np.asarray(due * near[0] / near[1])


def zero_chances(totals: Floats, exposure: Floats, weekdays: Ints) -> Floats:
    """For each weekday, the share of days with more zeros than a negative binomial explains."""
    if np.count_nonzero(totals == 0) <= constants.STRUCTURAL_ZERO_DAYS or not totals.any():
        return np.zeros(7)
    means = rough_means(totals, exposure, weekdays) / (1 - _CHANCES[:, None])
    logs = _inflated(totals, means, _VARIANCES[:, None, None], _CHANCES[:, None])
    # Shape (variances, chances, weekdays).
    deviance = -2 * logs @ np.eye(7)[weekdays]
    common, apart = deviance.sum(axis=2), deviance.min(axis=1).sum(axis=1)
    none = common[:, 0].min()
    if common.min() - apart.min() > constants.ZEROS_BY_WEEKDAY_COST:
        own = deviance[apart.argmin()]
        shown = own[0] - own.min(axis=0) > constants.ZERO_INFLATION_COST
        zeros = np.bincount(weekdays, totals == 0, 7)
        # Distinct values keep the weekdays apart when they are fitted again.
        chances = _CHANCES[own.argmin(axis=0)] + 1e-9 * np.arange(7)
        return np.asarray(chances * (shown & (zeros >= constants.LEAST_REPEATS)))
    chance = _CHANCES[common.min(axis=0).argmin()]
    shown = none - common.min() > constants.ZERO_INFLATION_COST
    return np.full(7, chance * (shown and np.mean(totals == 0) > constants.RARE_ZEROS))


def zeros_vary(zeros: Bools, weekdays: Ints, designs: Iterable[Floats]) -> bool:
    """Whether any of these sets of columns explains the zeros beyond the weekday, by an F test."""
    by_weekday = np.eye(7)[weekdays]

    def fit(design: Floats) -> tuple[float, int]:
        coefficients, _, rank, _ = np.linalg.lstsq(design, zeros.astype(float), rcond=None)
        return float(np.square(zeros - design @ coefficients).sum()) + 1e-9, int(rank)

    before, used = fit(by_weekday)
    for after, rank in (fit(np.column_stack([by_weekday, each])) for each in designs):
        if used < rank < len(zeros):
            ratio = max(before - after, 0) / (rank - used) / (after / (len(zeros) - rank))
            if (
                special.fdtrc(rank - used, len(zeros) - rank, ratio)
                < constants.ZEROS_VARY_PROBABILITY
            ):
                return True
    return False


def log_probabilities(totals: Floats | float, means: Floats, variance: Floats | float) -> Floats:
    """Negative binomial, for rates with this relative variance."""
    shape = 1 / variance
    ways = special.gammaln(totals + shape) - special.gammaln(shape) - special.gammaln(totals + 1)
    return np.asarray(
        ways + totals * np.log(means / (means + shape)) - shape * np.log1p(means / shape)
    )


def _inflated(totals: Floats, means: Floats, variance: Floats | float, chances: Floats) -> Floats:
    logs = log_probabilities(totals, means, variance) + np.log1p(-chances)
    return np.where(totals > 0, logs, np.logaddexp(logs, np.log(chances + 1e-300)))
