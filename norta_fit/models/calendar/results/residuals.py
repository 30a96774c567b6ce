"""Quantile residuals (Dunn and Smyth 1996), for the checks.

Each count is set against its forecast of the day before, and put on the scale of a standard normal
by draws from those same forecasts. If the model is right, the days of such scores are independent
and alike, with no weekday and no trend left.
"""

from __future__ import annotations

from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import ndtr

from norta_fit.containers.arrays import Bools, Floats, Ints
from norta_fit.dependence import sample_correlation
from norta_fit.errors import DataWarning, InputError, warn
from norta_fit.logs.partial_days import unobserved
from norta_fit.marginals import Constant
from norta_fit.marginals.families.real_line import Normal
from norta_fit.models.calendar.anomalies.outliers import anscombe, extra_variance
from norta_fit.models.calendar.constants import OUTLIER_Z
from norta_fit.models.calendar.daily_volume.day_factor import NO_ARRIVALS
from norta_fit.models.calendar.daily_volume.forecast_distribution import ForecastDistribution
from norta_fit.models.calendar.daily_volume.state_space import KalmanFilter, StateSpace, loadings
from norta_fit.models.calendar.daily_volume.volume import Volume
from norta_fit.models.calendar.daily_volume.working_values import working_values
from norta_fit.models.calendar.dates.opening import Dates
from norta_fit.models.calendar.input_tables import counts_of, dated
from norta_fit.models.calendar.parameters import Parameters
from norta_fit.models.calendar.results.faults import faults_of, of_outliers
from norta_fit.models.calendar.sampling.rates import Rates
from norta_fit.models.correlations.entries import Layout
from norta_fit.models.correlations.latent import Correlations
from norta_fit.models.fitted.state import State
from norta_fit.models.protocol import Observed
from norta_fit.models.table.schema import Schema
from norta_fit.sampling import RandomStream
from norta_fit.sampling.factor import lower_factor
from norta_fit.sampling.streams import Purpose
from norta_fit.text.formatting import enumeration
from norta_fit.times.dates import date_index, date_text
from norta_fit.times.weekdays import weekday_of

# Enough drawn days for a scale that is good from the 0.5th percentile to the 99.5th.
_DRAWN_DAYS = 4000
_SCORES = np.linspace(-2.6, 2.6, 27)


class Residuals(Observed):
    def __init__(self, fit: Parameters, data: Any, covariates: Any) -> None:
        days, frame = dated(data, "days")
        counts = counts_of(fit.schema.align(frame, "CalendarNorta"), days)
        dates = fit.opening.on(days)
        if (lost := ~dates.is_open & (np.nansum(counts, axis=1) > 0)).any():
            warn(
                "These days have arrivals but are closed in the model, and are not checked: "
                f"{enumeration([date_text(day) for day in days[lost]])}.",
                DataWarning,
            )
        used = dates.is_open & ~np.isnan(counts).all(axis=1)
        dates, counts = dates[used], counts[used][:, fit.layout.columns]
        self.was_fitted = _are_of_the_fit(fit, dates.days, np.nansum(counts, axis=1))
        if self.was_fitted:
            own = np.isin(dates.days, fit.record.days)
            dates, counts = dates[own], counts[own]
            counts[
                unobserved(np.nansum(counts, axis=1), dates.days)[:, None] & np.isfinite(counts)
            ] = np.nan
        self.n_rows, totals = len(counts), np.nansum(counts, axis=(1, 2))

        columns = fit.terms.columns(dates, fit.covariates(covariates).on(dates.days))
        shares = fit.shares(dates)
        exposure = (shares * ~np.isnan(counts)).sum(axis=2)
        exposure *= (totals > 0)[:, None] | (dates.chance_closed == 0)[:, None]
        predicted = [
            _one_step_ahead(
                fit, volume, dates, columns, np.nansum(counts[:, at], axis=1), exposure[:, at]
            )
            for at, volume in enumerate(fit.volumes)
        ]
        means, variances, after_burn_in = (
            np.transpose(each) for each in zip(*predicted, strict=True)
        )
        kept = (after_burn_in | (exposure == 0)).all(axis=1)
        if kept.sum() < 2:
            raise InputError(
                "The checks need at least 2 open days after the first week of the fit; got "
                f"{kept.sum()}."
            )
        self._fit, self._days = fit, dates.days[kept]
        self._means, self._variances = means[kept], variances[kept]
        self._shocks = np.transpose([volume.shock(dates[kept]) for volume in fit.volumes])
        self.index, self.phases = date_index(self._days), np.zeros(kept.sum(), np.int64)

        n_paths = -(-_DRAWN_DAYS // len(self.phases))
        paths = self._counts(RandomStream(0), n_paths)
        drawn = anscombe(paths)
        expected = (self._rates.shares * np.exp(self._means)[..., None]).reshape(len(drawn), -1)
        self._centre = np.where(expected > 0, anscombe(expected), np.nan)
        self._scale = np.sqrt(0.25 + expected * self._relative_variance() / 4)
        drawn = ((drawn - self._centre[:, None]) / self._scale[:, None]).reshape(-1, drawn.shape[2])
        self._knots = [_knots(column[~np.isnan(column)]) for column in drawn.T]
        self.values = self._scores(counts[kept].reshape(expected.shape))
        sizes = np.maximum(np.nansum(counts[kept], axis=0).ravel(), paths.mean(axis=1).sum(axis=0))
        self.shares = fit.in_own_order(sizes / max(sizes.sum(), 1))
        if self.was_fitted:
            # As in the fit, without the arrivals of hours and types that have closed for good.
            self.faults = list(faults_of(fit, np.nansum(counts * (shares > 0), axis=2), exposure))
        else:
            self.faults = list(of_outliers(dates[kept], self._far_out(counts[kept], paths)))
        self.state = self._describe(fit.in_own_order(self._on_normal_scale(drawn)))

    def correlations(self) -> Floats:
        return sample_correlation(self.values, "spearman")[0][None]

    def simulate(self, stream: RandomStream, rows: Ints) -> Floats:
        return np.nan_to_num(self._scores(self._counts(stream, 1)[:, 0])[rows].T)

    def pairs(self) -> pd.DataFrame:
        return self.state.pairs(lambda latent: 6 / np.pi * np.arcsin(latent / 2), lagged=False)

    def __getstate__(self) -> dict[str, Any]:
        return {name: value for name, value in vars(self).items() if name != "_rates"}

    @cached_property
    def _rates(self) -> Rates:
        return Rates(self._fit, self._fit.opening.on(self._days))

    def _counts(self, stream: RandomStream, n_paths: int) -> Floats:
        """Shape (days, paths, columns): each day as it was predicted the day before."""
        fit, random = self._fit, stream.generator(Purpose.NORMALS)
        dates = fit.opening.on(self._days)
        components, is_open = fit.mixture.draw(random.random((len(self._means), n_paths)), dates)
        spread = (
            self._variances[:, None]
            + self._shocks[:, None] * fit.mixture.volume_scales[components][..., None] ** 2
        )
        linked = (
            random.standard_normal(spread.shape) @ lower_factor(fit.dispersion.type_correlation).T
        )
        volumes = self._means[:, None] + fit.mixture.shifts[components]
        for at, factor in enumerate(each.day_factor for each in fit.volumes):
            if factor.matters:
                linked[..., at], logs = factor.split(linked[..., at], dates.weekdays)
                volumes[..., at] += logs
                if factor.variance:
                    linked[..., at] = random.standard_normal(components.shape)
        volumes = np.where(is_open[..., None], volumes + np.sqrt(spread) * linked, NO_ARRIVALS)
        normals = random.standard_normal((*components.shape, len(fit.factor)))
        return random.poisson(self._rates.draw(slice(None), volumes, components, normals)).astype(
            float
        )

    def _far_out(self, counts: Floats, paths: Floats) -> Bools:
        """The days on which a type's total is an outlier, by the spread of the drawn ones."""
        seen = ~np.isnan(counts)
        drawn = (paths.reshape(len(counts), -1, *counts.shape[1:]) * seen[:, None]).sum(axis=3)
        usual = (self._rates.shares * seen).sum(axis=2) * np.exp(self._means)
        scale = np.sqrt(0.25 + usual * (self._variances + self._shocks) / 4)
        real, drawn = (
            (anscombe(each) - anscombe(usual)) / scale
            for each in (np.nansum(counts, axis=2), drawn.swapaxes(0, 1))
        )
        spread = np.quantile(np.abs(drawn), 2 * ndtr(1.5) - 1, axis=(0, 1)) / 1.5
        return np.asarray((np.abs(real) > OUTLIER_Z * np.maximum(spread, 1)).any(axis=1))

    def _relative_variance(self) -> Floats:
        """Roughly that of each rate, so that no day type outweighs the others."""
        busyness = self._fit.dispersion.busyness_sd[weekday_of(self._days)] ** 2
        return np.asarray(
            (busyness + (self._variances + self._shocks)[..., None]).reshape(len(busyness), -1)
        )

    def _scores(self, counts: Floats) -> Floats:
        standard = (anscombe(counts) - self._centre) / self._scale
        return self._fit.in_own_order(self._on_normal_scale(standard))

    def _on_normal_scale(self, standard: Floats) -> Floats:
        scores = np.full(standard.shape, np.nan)
        for at, knots in enumerate(self._knots):
            if knots is not None:
                scores[:, at] = np.interp(standard[:, at], *knots)
        return scores

    def _describe(self, drawn: Floats) -> State:
        own = self._fit.busyness
        labels, varies = list(own.schema.labels), ~np.isnan(drawn).all(axis=0).ravel()
        schema = Schema(
            Schema.of_marginals(labels, [False] * len(labels)).columns, own.schema.level_names
        )
        ranks = Layout(labels).flatten(
            np.nan_to_num(sample_correlation(drawn, "spearman")[0])[None]
        )
        latent = 2 * np.sin(np.pi * ranks / 6)
        found = Correlations(ranks, latent, latent, ranks, np.full(len(ranks), np.nan))
        marginals = [Normal() if each else Constant(0.0) for each in varies]
        return State(schema, [marginals], "spearman", own.tol, found, [], own.n_rows)


def _are_of_the_fit(fit: Parameters, days: Ints, counts: Floats) -> bool:
    """Of counts with shape (days, periods). A fit leaves out some zeros, the arrivals of hours that
    have closed for good, and a first or last day of which it has no whole period."""
    record, own, totals = fit.record, np.isin(days, fit.record.days), counts.sum(axis=1)
    if own.sum() < len(record.days) or totals[~own & ~unobserved(counts, days).all(axis=1)].any():
        return False
    return bool((totals[own] >= record.totals).all() and (totals[own] == record.totals).any())


def _knots(drawn: Floats) -> tuple[Floats, Floats] | None:
    """From a column's values to normal scores. Beyond the draws a score grows only slowly."""
    if not len(drawn):
        return None
    inner = np.quantile(drawn, ndtr(_SCORES))
    reach = 10 * (inner[-1] - inner[0]) + 1
    return np.r_[inner[0] - reach, inner, inner[-1] + reach], np.r_[-8, _SCORES, 8]


def _one_step_ahead(
    fit: Parameters, volume: Volume, dates: Dates, columns: Floats, totals: Floats, exposure: Floats
) -> tuple[Floats, Floats, Bools]:
    """Each log volume as predicted the day before: mean, variance, and if after the burn-in."""
    last, (means, variances) = int(volume.days[-1]), np.empty((2, len(totals)))
    past = dates.days <= last
    if past.any():
        forecast = ForecastDistribution(volume, fit.constants, int(dates.days[0]) - 1)
        means[past], whole, _ = forecast.moments(dates[past], columns[past])
        variances[past] = np.maximum(whole - volume.shock(dates[past]), 0)
    own, places = np.isin(dates.days, volume.days), np.isin(volume.days, dates.days)
    means[own], variances[own] = volume.predicted[places], volume.prediction_variance[places]

    kalman = KalmanFilter(
        StateSpace(fit.constants), volume.variances, volume.mean, volume.covariance, last
    )
    design, shocks, noise = (
        loadings(dates.weekdays, columns),
        volume.shock(dates),
        volume.noise(dates),
    )
    for at in np.flatnonzero(~past).tolist():
        means[at], variances[at] = kalman.predict(int(dates.days[at]), design[at])
        if exposure[at] > 0:
            spread = variances[at] + shocks[at]
            value, poisson = working_values(
                volume.day_factor, totals[at], exposure[at], dates.weekdays[at], means[at], spread
            )
            extra = extra_variance(
                (value - means[at]) / np.sqrt(spread + poisson), fit.constants
            ) * (spread + poisson)
            kalman.update(float(value), float(noise[at] + poisson + extra))
    return means, variances, ~own | volume.after_burn_in(dates, variances)
