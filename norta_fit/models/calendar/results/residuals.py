"""What remains of some days once the calendar has spoken, for the checks.

Each count is set against its forecast of the day before, and put on the scale of a standard normal
by draws from those same forecasts. If the model is right, the days of such scores are independent
and alike, with no weekday and no trend left.
"""

from __future__ import annotations

from typing import Any, NoReturn

import numpy as np
from scipy.special import ndtr

from norta_fit.containers.arrays import Bools, Floats, Ints
from norta_fit.dependence import sample_correlation
from norta_fit.errors import DataWarning, InputError, warn
from norta_fit.marginals import Constant
from norta_fit.marginals.families.real_line import Normal
from norta_fit.models.calendar.calendar_fit import CalendarFit
from norta_fit.models.calendar.dates.opening import Dates
from norta_fit.models.calendar.input_tables import counts_of, dated
from norta_fit.models.calendar.sampling.rates import Rates
from norta_fit.models.calendar.volume import state_space as processes
from norta_fit.models.calendar.volume.fitting import Filter, Volume, discount, linearise
from norta_fit.models.calendar.volume.forecast_distribution import Outlook
from norta_fit.models.correlations.entries import Layout
from norta_fit.models.correlations.latent import Correlations
from norta_fit.models.fitted.state import State
from norta_fit.models.table.schema import Schema
from norta_fit.sampling import RandomStream
from norta_fit.sampling.factor import lower_factor
from norta_fit.sampling.streams import Purpose
from norta_fit.text.formatting import enumeration
from norta_fit.times.dates import date_index, date_text

# Enough drawn days for a scale that is good from the 0.5th percentile to the 99.5th.
_DRAWN_DAYS = 4000
_SCORES = np.linspace(-2.6, 2.6, 27)


class Remainder:
    is_remainder = True

    def __init__(self, fit: CalendarFit, data: Any, covariates: Any) -> None:
        days, frame = dated(data, "days")
        counts = counts_of(fit.state.schema.align(frame, "CalendarNorta"), days)
        dates = fit.opening.on(days)
        if (lost := ~dates.is_open & (np.nansum(counts, axis=1) > 0)).any():
            warn(
                "These days have arrivals but are closed in the model, and are not checked: "
                f"{enumeration([date_text(day) for day in days[lost]])}.",
                DataWarning,
            )
        used = dates.is_open & ~np.isnan(counts).all(axis=1)
        dates, counts = dates[used], counts[used][:, fit.layout.columns]
        self.n_rows, totals = len(counts), np.nansum(counts, axis=(1, 2))
        self.was_fitted = np.array_equal([dates.days, totals], [fit.record.days, fit.record.totals])

        features = fit.features.of_days(dates, fit.covariates(covariates).on(dates.days))
        exposure = (fit.shares(dates) * ~np.isnan(counts)).sum(axis=2)
        foretold = [
            _foretell(volume, dates, features, np.nansum(counts[:, at], axis=1), exposure[:, at])
            for at, volume in enumerate(fit.volumes)
        ]
        means, doubts, settled = (np.transpose(each) for each in zip(*foretold, strict=True))
        kept = (settled | (exposure == 0)).all(axis=1)
        if kept.sum() < 2:
            raise InputError(
                "The checks need at least 2 open days after the first week of the fit; got "
                f"{kept.sum()}."
            )
        self._fit, self._dates, self._rates = fit, dates[kept], Rates(fit, dates[kept])
        self._means, self._doubts = means[kept], doubts[kept]
        self._shocks = np.transpose([volume.shock(self._dates) for volume in fit.volumes])
        self.index, self.phases = date_index(self._dates.days), np.zeros(kept.sum(), np.int64)

        n_paths = -(-_DRAWN_DAYS // len(self.phases))
        drawn = _roots(self._counts(RandomStream(0), n_paths))
        expected = (self._rates.shares * np.exp(self._means)[..., None]).reshape(len(drawn), -1)
        self._centre = np.where(expected > 0, _roots(expected), np.nan)
        self._scale = np.sqrt(0.25 + expected * self._relative_variance() / 4)
        drawn = ((drawn - self._centre[:, None]) / self._scale[:, None]).reshape(-1, drawn.shape[2])
        self._knots = [_knots(column[~np.isnan(column)]) for column in drawn.T]
        self.values = self._scores(counts[kept].reshape(expected.shape))
        self.state = self._describe(fit.in_own_order(self._on_normal_scale(drawn)))

    def correlations(self) -> Floats:
        return sample_correlation(self.values, "spearman")[0][None]

    def simulate(self, stream: RandomStream, rows: Ints) -> Floats:
        return np.nan_to_num(self._scores(self._counts(stream, 1)[:, 0])[rows].T)

    def induced(self, latent: Floats) -> Floats:
        return np.asarray(6 / np.pi * np.arcsin(latent / 2))

    def refit(self, rows: Ints) -> NoReturn:
        raise TypeError("A remainder is not data to fit.")

    def _counts(self, stream: RandomStream, n_paths: int) -> Floats:
        """Shape (days, paths, columns): each day as it was foretold the day before."""
        fit, random = self._fit, stream.generator(Purpose.NORMALS)
        moods = fit.moods.draw(random.random((len(self._means), n_paths)))
        spread = (
            self._doubts[:, None] + self._shocks[:, None] * fit.moods.volume[moods][..., None] ** 2
        )
        linked = random.standard_normal(spread.shape) @ lower_factor(fit.spread.volumes).T
        volumes = self._means[:, None] + fit.moods.shifts[moods] + np.sqrt(spread) * linked
        normals = random.standard_normal((*moods.shape, len(fit.factor)))
        return random.poisson(self._rates.draw(slice(None), volumes, moods, normals)).astype(float)

    def _relative_variance(self) -> Floats:
        """Roughly that of each rate, so that no kind of day outweighs the others."""
        busyness = self._fit.spread.busyness[self._dates.weekdays] ** 2
        return np.asarray(
            (busyness + (self._doubts + self._shocks)[..., None]).reshape(len(busyness), -1)
        )

    def _scores(self, counts: Floats) -> Floats:
        standard = (_roots(counts) - self._centre) / self._scale
        return self._fit.in_own_order(self._on_normal_scale(standard))

    def _on_normal_scale(self, standard: Floats) -> Floats:
        scores = np.full(standard.shape, np.nan)
        for at, knots in enumerate(self._knots):
            if knots is not None:
                scores[:, at] = np.interp(standard[:, at], *knots)
        return scores

    def _describe(self, drawn: Floats) -> State:
        own = self._fit.state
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


def _roots(counts: Floats) -> Floats:
    return np.sqrt(counts + 0.375)


def _knots(drawn: Floats) -> tuple[Floats, Floats] | None:
    """From a column's values to normal scores. Beyond the draws a score grows only slowly."""
    if not len(drawn):
        return None
    inner = np.quantile(drawn, ndtr(_SCORES))
    reach = 10 * (inner[-1] - inner[0]) + 1
    return np.r_[inner[0] - reach, inner, inner[-1] + reach], np.r_[-8, _SCORES, 8]


def _foretell(
    volume: Volume, dates: Dates, features: Floats, totals: Floats, exposure: Floats
) -> tuple[Floats, Floats, Bools]:
    """Each day's log volume as foretold the day before: mean, doubt, and whether that is usual."""
    last, (means, doubts) = int(volume.days[-1]), np.empty((2, len(totals)))
    past = dates.days <= last
    if past.any():
        outlook = Outlook(volume, int(dates.days[0]) - 1)
        means[past], variances, _ = outlook.moments(dates[past], features[past])
        doubts[past] = np.maximum(variances - volume.shock(dates[past]), 0)
    own, places = np.isin(dates.days, volume.days), np.isin(volume.days, dates.days)
    means[own], doubts[own] = volume.foretold[places], volume.doubt[places]

    run = Filter(volume.variances, volume.mean, volume.covariance, last)
    loadings, shocks, noise = (
        processes.loadings(dates.weekdays, features),
        volume.shock(dates),
        volume.noise(dates),
    )
    for at in np.flatnonzero(~past).tolist():
        means[at], doubts[at] = run.foretell(int(dates.days[at]), loadings[at])
        if exposure[at] > 0:
            spread = doubts[at] + shocks[at]
            value, poisson = linearise(totals[at], exposure[at], means[at], spread)
            extra = discount((value - means[at]) / np.sqrt(spread + poisson)) * (spread + poisson)
            run.learn(float(value), float(noise[at] + poisson + extra))
    return means, doubts, ~own | volume.settled(dates, doubts)
