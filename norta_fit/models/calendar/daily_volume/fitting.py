"""Fitting one call type's volume.

A total is Poisson, given its rate. About a guess at the rate, its likelihood is nearly normal in
the logarithm, which makes the model linear and Gaussian; guess and fit are improved in turn.
"""

from __future__ import annotations

import numpy as np

from norta_fit.containers.arrays import Bools, Floats, Ints
from norta_fit.models.calendar import constants
from norta_fit.models.calendar.anomalies import level_shifts, outliers
from norta_fit.models.calendar.daily_volume.likelihood import MarginalLikelihood, Posterior
from norta_fit.models.calendar.daily_volume.noise import NoiseVariance, rough_noise
from norta_fit.models.calendar.daily_volume.state_space import (
    LEVEL,
    N_COMPONENTS,
    N_STATES,
    NOISE,
    KalmanFilter,
    StateSpace,
    loadings,
    place,
)
from norta_fit.models.calendar.daily_volume.volume import Volume, VolumeResiduals
from norta_fit.models.calendar.dates.opening import Dates
from norta_fit.models.calendar.dates.terms import Terms


def fit_volume(
    model: StateSpace, dates: Dates, terms: Terms, columns: Floats, totals: Floats, exposure: Floats
) -> tuple[Volume, VolumeResiduals]:
    """`totals` were seen over the share `exposure` of each day, which may be 0."""
    fitting = _VolumeFitting(model, dates, terms, columns, totals, exposure)
    rounds = constants.VOLUME_ROUNDS
    while rounds:
        found = fitting.improve()
        rounds = max(
            rounds - 1, 2 * level_shifts.add_largest(fitting.shifts, found.shift, found.shift_z)
        )
    return fitting.filtered(found)


class _VolumeFitting:
    """The working values of the days that were seen."""

    def __init__(
        self,
        model: StateSpace,
        dates: Dates,
        terms: Terms,
        columns: Floats,
        totals: Floats,
        exposure: Floats,
    ) -> None:
        self._model, self._terms, self._all_dates, self._all_columns = model, terms, dates, columns
        self._seen = seen = exposure > 0
        self._dates, self._columns = dates[seen], columns[seen]
        self._totals, self._exposure = totals[seen], exposure[seen]
        size = self._start()
        typical = np.append(constants.PRIOR_SIZES * size, terms.prior_sizes(size)) ** 2
        self._likelihood = MarginalLikelihood(
            model, self._dates.days, self._columns, terms.numbers, typical
        )
        self._noise = NoiseVariance(self._dates, model.constants)
        self.shifts = self._likelihood.shifts

    def _start(self) -> float:
        """Set the first working values, and return the rough size of the noise."""
        totals, exposure, weekdays = self._totals, self._exposure, self._dates.weekdays
        half = min(0.5, max(totals.mean(), 1e-3))
        self._values, self._poisson = np.log((totals + half) / exposure), 1 / (totals + half)
        self._centre = float(np.median(self._values))
        size = rough_noise(self._values, self._poisson, weekdays)
        rough = outliers.rough_variances(self._values, size**2 + self._poisson, weekdays)
        #: The variance that keeps an outlier from bending the fit.
        self._extra = rough * ~self._dates.special
        if totals.mean() < constants.SPARSE_MEAN:
            self._centre = float(np.log(max(totals.sum(), 0.5) / exposure.sum()))
            self._values, self._poisson = linearise(
                totals, exposure, self._centre, np.full(len(totals), 0.1)
            )
        return size

    def improve(self) -> Posterior:
        """Fit the variance components, then linearise and reweight about that fit."""
        factors, own = self._noise.factors(), self._poisson + self._extra
        found = self._likelihood.maximise(self._values - self._centre, own, factors)
        self._others = self._values - found.residuals
        variance = np.maximum(found.residual_variances - own, 1e-9)
        self._values, self._poisson = linearise(
            self._totals, self._exposure, self._others, variance + self._extra
        )
        variance += self._poisson
        self._z = (self._values - self._others) / np.sqrt(variance)
        self._extra = outliers.extra_variance(self._z, self._model.constants) * variance
        level = found.smoothed - self._columns @ found.coefficients
        self._noise.improve(self._z, found.variances[NOISE] * factors / variance, level)
        return found

    def filtered(self, found: Posterior) -> tuple[Volume, VolumeResiduals]:
        """Run the Kalman filter over all days, with the terms that the data show."""
        dates, everywhere = self._all_dates, self._on_all_days
        selected = _selected(self._terms.numbers, found, self._columns)
        run = self._first_state(found, selected)
        noise = found.variances[NOISE] * self._noise.factors()
        rows = zip(
            dates.days.tolist(),
            loadings(dates.weekdays, self._all_columns),
            everywhere(self._values),
            everywhere(noise + self._poisson + self._extra, np.inf),
            everywhere(self.shifts),
            strict=True,
        )
        predicted, prediction_variance = np.empty((2, len(self._seen)))
        for at, (day, loading, value, variance, shift) in enumerate(rows):
            run.covariance[place(LEVEL), place(LEVEL)] += shift
            predicted[at], prediction_variance[at] = run.predict(day, loading)
            run.update(value, variance)
        level = self._centre + found.smoothed - self._columns @ run.mean[N_STATES:]
        volume = Volume(
            found.variances[:N_COMPONENTS],
            self._noise.latest_factors(),
            run.mean,
            run.covariance,
            selected,
            np.array(self._noise.power),
            dates.days,
            np.interp(dates.days, self._dates.days, level),
            predicted,
            prediction_variance,
            self._dates.days[self.shifts > 0],
        )
        return volume, VolumeResiduals(
            everywhere(self._values - predicted[self._seen]),
            everywhere(self._poisson, np.inf),
            everywhere(self._values - self._others),
            everywhere(self._z),
            everywhere(self._exposure * np.exp(self._others)),
        )

    def _first_state(self, found: Posterior, selected: Bools) -> KalmanFilter:
        variances, numbers = found.variances[:N_COMPONENTS], self._terms.numbers
        # A column that no day of the data could show stays as an uncertainty of the forecast.
        kept = selected[numbers] | ~self._columns.any(axis=0)
        prior = found.variances[N_COMPONENTS:][numbers] * kept
        mean, covariance = np.zeros(N_STATES + len(prior)), np.diag(np.pad(prior, (N_STATES, 0)))
        mean[place(LEVEL)] = self._centre
        covariance[:N_STATES, :N_STATES] = self._model.initial_covariance(variances)
        return KalmanFilter(self._model, variances, mean, covariance, int(self._all_dates.days[0]))

    def _on_all_days(self, values: Floats, otherwise: float = 0.0) -> Floats:
        everywhere = np.full(len(self._seen), otherwise)
        everywhere[self._seen] = values
        return everywhere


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


def _selected(numbers: Ints, found: Posterior, columns: Floats) -> Bools:
    """The terms with enough evidence, by the Savage–Dickey ratio of their densities at 0."""
    priors = found.variances[N_COMPONENTS:]
    selected = np.zeros(len(priors), dtype=bool)
    for number, prior in enumerate(priors):
        own = (numbers == number) & columns.any(axis=0)
        if own.any():
            mean, covariance = found.coefficients[own], found.covariance[np.ix_(own, own)]
            size = (
                mean @ np.linalg.solve(covariance, mean) + np.linalg.slogdet(covariance / prior)[1]
            )
            selected[number] = size > constants.TERM_EVIDENCE
    return selected
