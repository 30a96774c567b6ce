"""One call type's fitted volume."""

from __future__ import annotations

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy import ndimage

from norta_fit.containers.arrays import Bools, Floats, Ints
from norta_fit.models.calendar.daily_volume.day_factor import DayFactor
from norta_fit.models.calendar.daily_volume.state_space import LEVEL, NOISE, SHORT
from norta_fit.models.calendar.dates.opening import Dates
from norta_fit.models.fitted.stored import Stored


@dataclass(frozen=True, eq=False)
class Volume(Stored):
    #: The variance components.
    variances: Floats
    #: Shape (2, weekdays): a factor on the variance of the noise, for plain and for special days.
    noise_factors: Floats
    #: The state and the terms' coefficients, on the last day of the data.
    mean: Floats
    covariance: Floats
    #: For each term, whether the data show it.
    selected: Bools
    #: A growing queue often varies relatively less: the noise's variance goes as volume ** −this.
    variance_power: Floats
    #: Of the `DayFactor`.
    zero_chances: Floats
    gamma_variance: Floats
    #: For each day of the data: its date; its smoothed level, with its weekday's; the terms of its
    #: trend; and the mean and variance of its log volume as predicted the day before, without that
    #: day's own innovations.
    days: Ints
    level: Floats
    trend: Floats
    predicted: Floats
    prediction_variance: Floats
    #: The days on which the level shifted.
    level_shifts: Ints

    @property
    def day_factor(self) -> DayFactor:
        return DayFactor(self.zero_chances, float(self.gamma_variance))

    def noise(self, dates: Dates) -> Floats:
        """The variance of each day's noise."""
        latest = self.variances[NOISE] * noise_factors_on(self.noise_factors, dates)
        return np.asarray(latest * np.exp(-self.variance_power * self.growth(dates.days)))

    def growth(self, days: Ints) -> Floats:
        """The log level on some days, less the latest; 0 after the data."""
        past = against_latest(self.level + self.trend)
        return np.asarray(np.interp(days, self.days, past, right=0.0))

    def shock(self, dates: Dates) -> Floats:
        """The variance of all that is new on each day."""
        return np.asarray(self.noise(dates) + self.variances[SHORT : LEVEL + 1].sum())

    def after_burn_in(self, dates: Dates, prediction_variance: Floats) -> Bools:
        """The days whose prediction rested on enough others: not those of the first week."""
        usual = np.median(self.prediction_variance) + self.shock(dates)
        return np.asarray((prediction_variance < 3 * usual) & (dates.days >= self.days[0] + 7))


class VolumeResiduals(NamedTuple):
    """For each day of the data, in logarithms."""

    #: Against the prediction of the day before, and the Poisson variance in that.
    one_step: Floats
    poisson_variance: Floats
    #: The normal of the day's rate that its total leads one to expect, and the share of that
    #: normal's variance which the total tells.
    scores: Floats
    reliability: Floats
    #: Against all other days, and that in standard errors.
    leave_one_out: Floats
    z: Floats
    #: The arrivals that all other days predict.
    usual: Floats


def against_latest(level: Floats) -> Floats:
    """A week's mean about each day, which has no weekday in it, less the last week's."""
    weekly = ndimage.uniform_filter1d(level, 7, mode="mirror")
    return np.asarray(weekly - weekly[-1])


def noise_factors_on(factors: Floats, dates: Dates) -> Floats:
    return np.asarray(factors[dates.special.astype(int), dates.weekdays])
