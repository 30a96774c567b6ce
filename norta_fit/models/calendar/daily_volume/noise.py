"""How the variance of a day's noise depends on its weekday and on the level."""

from __future__ import annotations

import numpy as np

from norta_fit.containers.arrays import Floats, Ints
from norta_fit.models.calendar.anomalies.outliers import robust_sd
from norta_fit.models.calendar.constants import (
    LEAST_NOISE,
    VARIANCE_POWER_PRIOR,
    WEEKDAY_NOISE_PRIOR_DAYS,
    DrawingConstants,
)
from norta_fit.models.calendar.daily_volume.volume import against_latest, noise_factors_on
from norta_fit.models.calendar.dates.opening import Dates


class NoiseVariance:
    """Factors on that variance, improved by Fisher scoring."""

    def __init__(self, dates: Dates, constants: DrawingConstants) -> None:
        self._dates, self._constants = dates, constants
        self._by_weekday, self._growth = np.ones(7), np.zeros(len(dates.days))
        self.power = 0.0

    def latest_factors(self) -> Floats:
        """Shape (2, weekdays): for plain and for special days, at the latest level."""
        at_latest = self._by_weekday * np.exp(self.power * self._growth.mean())
        return np.outer([1, self._constants.special_noise], at_latest)

    def factors(self) -> Floats:
        """For each day of the data."""
        latest = noise_factors_on(self.latest_factors(), self._dates)
        return np.asarray(latest * np.exp(-self.power * self._growth))

    def improve(self, z: Floats, share: Floats, level: Floats) -> None:
        """One step, where noise is this `share` of the variance of each standardised residual."""
        weekdays, squares = (
            self._dates.weekdays,
            np.minimum(z**2, self._constants.downweighted_from**2),
        )
        squares -= squares.mean()
        logs = np.log(self._by_weekday)
        score = np.bincount(weekdays, share * squares, 7) - WEEKDAY_NOISE_PRIOR_DAYS * logs
        logs += score / (np.bincount(weekdays, share**2, 7) + WEEKDAY_NOISE_PRIOR_DAYS)
        self._by_weekday, self._growth = np.exp(logs - logs[weekdays].mean()), against_latest(level)
        pull = share * (self._growth.mean() - self._growth)
        step = (pull @ squares - VARIANCE_POWER_PRIOR * self.power) / (
            pull @ pull + VARIANCE_POWER_PRIOR
        )
        self.power = float(np.clip(self.power + step, 0, 1))


def rough_noise(values: Floats, poisson: Floats, weekdays: Ints) -> float:
    """Its standard deviation from the changes within a weekday, to scale the priors."""
    changes = np.concatenate([np.diff(values[weekdays == day]) for day in range(7)])
    total = robust_sd(changes) ** 2 / 2 if len(changes) else 0.0
    counting = float(np.median(poisson))
    variance = max(total - counting, min(total, 0.25) / 4, min(counting, 0.25) / 16)
    return max(float(np.sqrt(variance)), LEAST_NOISE)
