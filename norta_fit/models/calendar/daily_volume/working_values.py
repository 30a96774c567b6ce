"""Normal observations of the log rate that stand for a call type's totals.

About a guess at the rate, a total's likelihood is nearly normal in the logarithm, which makes the
model linear and Gaussian; guess and fit are improved in turn.
"""

from __future__ import annotations

from collections.abc import Iterable

import numpy as np
from scipy import special

from norta_fit.containers.arrays import Floats, Ints
from norta_fit.models.calendar import constants
from norta_fit.models.calendar.anomalies import outliers
from norta_fit.models.calendar.constants import DrawingConstants
from norta_fit.models.calendar.daily_volume.day_factor import (
    DayFactor,
    rough_means,
    zero_chances,
    zeros_vary,
)
from norta_fit.models.calendar.daily_volume.noise import rough_noise
from norta_fit.models.calendar.dates.opening import Dates

# The weight of a zero that is surely the day factor's.
_LEAST_WEIGHT = 1e-6


def linearise(
    totals: Floats, exposure: Floats, mean: Floats | float, variance: Floats
) -> tuple[Floats, Floats]:
    """Normal observations of the log rate, and their variances, that stand for Poisson totals.

    They are exact to second order at the rate that a gamma prior with about this `mean` and
    `variance` of its logarithm would expect, once it has seen the total.
    """
    weight = 1 / variance
    expected = (totals + weight) / (
        1 + weight / (exposure * np.exp(mean + np.minimum(variance, 2) / 2))
    )
    return np.log(expected / exposure) + totals / expected - 1, 1 / expected


def working_values(
    factor: DayFactor,
    totals: Floats,
    exposure: Floats,
    weekdays: Ints,
    mean: Floats,
    variance: Floats,
) -> tuple[Floats, Floats]:
    """As `linearise`, under any day factor."""
    noise = np.minimum(variance, constants.MOST_LOGNORMAL_VARIANCE)
    weights = factor.open_chances(totals, exposure * np.exp(mean), weekdays, noise)
    weights = np.maximum(weights, _LEAST_WEIGHT)
    if not factor.variance:
        return linearise(totals, exposure * weights, mean, variance)
    values, variances = factor.linearise(totals, exposure, mean)
    return values, variances / weights


class WorkingValues:
    """Of totals that were seen over the share `exposure` of each day."""

    #: The values, the variances of their counting, and the variances that keep outliers out.
    values: Floats
    counting: Floats
    extra: Floats
    #: A rough size of the noise, and a rough level.
    size: float
    centre: float

    def __init__(
        self, dates: Dates, totals: Floats, exposure: Floats, drawing: DrawingConstants
    ) -> None:
        self._totals, self._exposure, self._weekdays = totals, exposure, dates.weekdays
        self._drawing, self.factor = (
            drawing,
            DayFactor(zero_chances(totals, exposure, dates.weekdays), 0.0),
        )
        counts = (totals > 0) | (self.factor.zero_chances[dates.weekdays] == 0)
        half = min(0.5, max(totals.mean(), 1e-3))
        self.values, self.counting = np.log((totals + half) / exposure), 1 / (totals + half)
        self.centre = float(np.median(self.values[counts]))
        own, weekdays = self.values[counts], dates.weekdays[counts]
        self.size = rough_noise(own, self.counting[counts], weekdays)
        self.extra = np.zeros(len(totals))
        self.extra[counts] = outliers.rough_variances(
            own, self.size**2 + self.counting[counts], weekdays
        )
        self.extra *= ~dates.special
        self.values[~counts], self.counting[~counts] = self.centre, 1 / _LEAST_WEIGHT
        if totals[counts].mean() < constants.SPARSE_MEAN:
            self.centre = float(np.log(max(totals.sum(), 0.5) / self._open_exposure().sum()))
            self._linearise(np.full(len(totals), self.centre), np.full(len(totals), 0.1))

    def drop_zero_chances_if_they_vary(self, designs: Iterable[Floats]) -> None:
        """Only the mean follows the terms, so a gamma alone then keeps it right."""
        if self.factor.matters and zeros_vary(self._totals == 0, self._weekdays, designs):
            self.factor = DayFactor(np.zeros(7), 0.0)
            self.take_as_gamma()

    def take_as_gamma(self) -> None:
        """Start again, with the noise in the day factor."""
        rates = rough_means(self._totals, self._exposure, self._weekdays) / self._open_exposure()
        self.factor = self.factor._replace(variance=1.0)
        self.size, self.centre = constants.DISPERSED_NOISE, float(np.log(rates.mean()))
        self.extra = np.zeros(len(rates))
        self._linearise(np.log(rates), self.extra)

    def improve(self, residuals: Floats, variances: Floats, noise: Floats) -> Floats:
        """From a fit's leave-one-out residuals. Returns their variances without the `extra`."""
        own = self.counting + self.extra
        self.others, self._variance = self.values - residuals, np.maximum(variances - own, 1e-9)
        if self.factor.variance:
            # Here the noise only allows for tails that are heavier than a gamma's.
            self._variance = np.maximum(self._variance - noise, 1e-9)
            self._improve_gamma(self.values - residuals * (own + noise) / variances, own + noise)
            return variances
        if self.factor.matters:
            self.factor = self.factor.refitted(*self._forecast())
        self._linearise(self.others, self._variance + self.extra)
        variance = self._variance + self.counting
        self.z = (self.values - self.others) / np.sqrt(variance)
        self.extra = outliers.extra_variance(self.z, self._drawing) * variance
        return variance

    def for_selection(self) -> Floats:
        """Values whose errors are normal, as a gamma's working values are not."""
        if not self.factor.variance:
            return self.values
        open_days = self.factor._replace(zero_chances=np.zeros(7))
        scores = expected_normals(open_days.normal_range(*self._forecast()))
        spread = 1 / (self._exposure * np.exp(self.others)) + self.factor.variance
        return np.asarray(self.others + scores * np.sqrt(spread))

    def normal_scores(self) -> tuple[Floats, float]:
        """The normal of each day's factor that its total leads one to expect; and its share that is
        not counting."""
        totals, means, weekdays, noise = self._forecast()
        chances = self.factor.zero_chances[weekdays]
        real = np.mean(means**2 * (self.factor.variance + noise + chances))
        scores = expected_normals(self.factor.normal_range(totals, means, weekdays, noise))
        return scores, float(real / (real + means.mean()))

    def mean_offset(self, logs: Floats) -> float:
        """What these log rates lack of the data's mean. The linearisation misses some of it."""
        usual = np.abs(self.z) <= constants.OUTLIER_Z
        due = self._open_exposure() * np.exp(logs)
        return float(np.log((self._totals[usual].sum() + 0.5) / (due[usual].sum() + 0.5)))

    def log_residuals(self) -> Floats:
        """Against all other days."""
        if not self.factor.variance:
            return self.values - self.others
        totals, means, _, _ = self._forecast()
        return np.asarray(np.log((totals + 0.5) / (means + 0.5)))

    def _improve_gamma(self, fitted: Floats, own: Floats) -> None:
        # Far from the solution, a step of a log-linear fit overshoots.
        fitted = np.clip(fitted, self._about - 2, self._about + 2)
        # The mean of a lognormal lies above its median.
        lift = np.minimum(1 / (1 / self._variance + 1 / own), 1) / 2
        self.others = np.clip(self.others, fitted - 2, fitted + 2)
        self.factor = self.factor.refitted(*self._forecast())
        self._linearise(fitted + lift, self._variance)
        self.values -= lift
        low, high = self.factor.normal_range(*self._forecast())
        self.z = np.clip(0, low, high)

    def _forecast(self) -> tuple[Floats, Floats, Ints, Floats]:
        noise = np.minimum(self._variance, constants.MOST_LOGNORMAL_VARIANCE)
        return self._totals, self._exposure * np.exp(self.others + noise / 2), self._weekdays, noise

    def _linearise(self, mean: Floats, variance: Floats) -> None:
        self._about = mean
        self.values, self.counting = working_values(
            self.factor, self._totals, self._exposure, self._weekdays, mean, variance
        )

    def _open_exposure(self) -> Floats:
        return np.asarray(self._exposure * (1 - self.factor.zero_chances[self._weekdays]))


def expected_normals(ends: Floats) -> Floats:
    """The mean of a standard normal between two ends."""
    low, high = ends
    flipped = np.where(low > 0, -ends[::-1], ends)
    mass = np.maximum(np.diff(special.ndtr(flipped), axis=0)[0], 1e-300)
    density = np.exp(-(ends**2) / 2) / np.sqrt(2 * np.pi)
    return np.asarray(np.clip((density[0] - density[1]) / mass, low, high))
