"""Paths of rates, day after day.

Each use of randomness reads its own generator in the order of the days. So fewer days are the start
of more, and nothing depends on how the work is cut up.
"""

from __future__ import annotations

from collections.abc import Iterator
from enum import IntEnum
from typing import NamedTuple

import numpy as np

from norta_fit.containers.arrays import Bools, Floats, Ints
from norta_fit.models.calendar.covariates import Covariates
from norta_fit.models.calendar.daily_volume.day_factor import NO_ARRIVALS
from norta_fit.models.calendar.daily_volume.forecast_distribution import ForecastDistribution
from norta_fit.models.calendar.daily_volume.state_space import N_COMPONENTS, NOISE
from norta_fit.models.calendar.dates.opening import Dates
from norta_fit.models.calendar.parameters import Parameters
from norta_fit.models.calendar.sampling.rates import HIGHEST_LOG_VOLUME, Rates
from norta_fit.sampling import RandomStream
from norta_fit.sampling.factor import lower_factor
from norta_fit.sampling.quantiles import chunks
from norta_fit.sampling.streams import Purpose

_BLOCK_VALUES, _CHUNK_VALUES = 2**19, 2**15


class Use(IntEnum):
    STATE = 0
    INNOVATIONS = 1
    COMPONENTS = 2
    BUSYNESS = 3
    GIVEN = 4
    #: And the numbers after it, for further layers of arrivals.
    COUNTS = 5


def generator(stream: RandomStream, use: int) -> np.random.Generator:
    return stream.generator(Purpose.NORMALS, use)


class FirstDay(NamedTuple):
    """What is random on a path's first day. Unless counts are given, the normals are standard."""

    #: Shapes (types, states, paths), (types, variances, paths) and (paths, columns).
    state: Floats
    innovations: Floats
    busyness: Floats
    #: For each path: the scale mixture's component, and whether the day is open.
    components: Ints
    is_open: Bools


class Paths:
    """`n_paths` paths, which start on the first day that is asked for."""

    def __init__(
        self,
        fit: Parameters,
        covariates: Covariates,
        stream: RandomStream,
        n_paths: int,
        first: FirstDay | None = None,
    ) -> None:
        self._fit, self._covariates, self._n_paths, self._first = fit, covariates, n_paths, first
        self._random = {use: generator(stream, use) for use in list(Use)[: Use.GIVEN]}
        self._type_factor = lower_factor(fit.dispersion.type_correlation)
        self._next: int | None = None

    def rates(self, days: Ints) -> Iterator[Floats]:
        """Chunks of shape (days, paths, columns), for open days after those asked for before."""
        fit, last = self._fit, self._fit.last_day
        length = max(_BLOCK_VALUES // (self._n_paths * N_COMPONENTS * len(fit.volumes)), 1)
        while len(days):
            if self._next is None or (self._origin < last < self._next):
                self._begin(int(days[0]) - 1)
            assert self._next is not None
            stop = min(self._next + length, int(days[-1]) + 1)
            span = np.arange(self._next, min(stop, last + 1) if self._origin < last else stop)
            wanted, days = np.split(days, [days.searchsorted(span[-1], "right")])
            self._next = int(span[-1]) + 1
            yield from self._block(fit.opening.on(span), wanted - span[0])

    def _begin(self, origin: int) -> None:
        """Draw the state of the day before. A path that leaves the data takes up their forecast."""
        fit, self._origin, self._next = self._fit, origin, origin + 1
        self._forecasts = [
            ForecastDistribution(volume, fit.constants, origin) for volume in fit.volumes
        ]
        shape = len(fit.volumes), self._forecasts[0].n_states, self._n_paths
        normals = (
            self._first.state if self._first else self._random[Use.STATE].standard_normal(shape)
        )
        linked = np.tensordot(self._type_factor, normals, 1) if shape[0] > 1 else normals
        self._states = [
            each.root() @ own for each, own in zip(self._forecasts, linked, strict=True)
        ]

    def _block(self, span: Dates, wanted: Ints) -> Iterator[Floats]:
        fit, n_paths, n_types = self._fit, self._n_paths, len(self._fit.volumes)
        first, self._first = self._first, None
        dates = span[wanted]
        columns = fit.terms.columns(dates, self._covariates.on(dates.days))
        new = self._random[Use.INNOVATIONS].standard_normal(
            (len(span.days), n_types, N_COMPONENTS, n_paths)
        )
        uniforms = self._random[Use.COMPONENTS].random((len(wanted), n_paths))
        components, is_open = fit.mixture.draw(uniforms, dates)
        if first:
            new[0], components[0], is_open[0] = first.innovations, first.components, first.is_open
        if n_types > 1:
            new = (self._type_factor @ new.reshape(len(new), n_types, -1)).reshape(new.shape)
        volumes = fit.mixture.shifts[components]
        volumes[~is_open] = NO_ARRIVALS
        for at, (forecast, state) in enumerate(zip(self._forecasts, self._states, strict=True)):
            mean, _, loadings = forecast.moments(dates, columns)
            if (factor := fit.volumes[at].day_factor).matters:
                new[wanted, at, NOISE], logs = factor.split(new[wanted, at, NOISE], dates.weekdays)
                volumes[..., at] += logs
            departures, shocks = forecast.departures(new[:, at], span)
            departures = (
                departures[wanted] + (fit.mixture.volume_scales[components] - 1) * shocks[wanted]
            )
            volumes[..., at] += mean[:, None] + loadings @ state + departures
        rates, width = Rates(fit, dates), len(fit.factor)
        size = max(_CHUNK_VALUES // (n_paths * width), 1)
        for start in range(0, len(wanted), size):
            days = slice(start, start + size)
            drawn = np.empty((*components[days].shape, width))
            # A day of many paths is cut up too, to stay in the cache.
            for paths in chunks(0, n_paths, max(_CHUNK_VALUES // width, 1)):
                normals = self._random[Use.BUSYNESS].standard_normal(out=drawn[:, paths])
                if first and start == 0:
                    normals[0] = first.busyness[paths]
                rates.draw(days, volumes[days, paths], components[days, paths], normals)
            yield drawn


def log_volumes(fit: Parameters, dates: Dates, columns: Floats) -> tuple[Floats, Floats]:
    """Their means and variances, without any day factor. Shape (components, days, types)."""
    mixture, days = fit.mixture, dates.days
    means, variances = np.empty((2, len(mixture.shifts), len(days), len(fit.volumes)))
    for own in (days <= fit.last_day, days > fit.last_day):
        for at, volume in enumerate(fit.volumes if own.any() else ()):
            forecast = ForecastDistribution(volume, fit.constants, int(days[own][0]) - 1)
            mean, variance, _ = forecast.moments(dates[own], columns[own])
            means[:, own, at] = mean + mixture.shifts[:, [at]]
            variances[:, own, at] = variance + np.outer(
                mixture.volume_scales**2 - 1, forecast.shock(dates[own])
            )
    return means, variances


def open_chances(fit: Parameters, dates: Dates) -> Floats:
    """Shape (days, types): that neither a closure nor a day factor makes the rate 0."""
    zeros = np.transpose([each.zero_chances[dates.weekdays] for each in fit.volumes])
    return np.asarray((1 - zeros) * (1 - dates.chance_closed[:, None]))


def volume_moments(fit: Parameters, dates: Dates, columns: Floats) -> tuple[Floats, Floats]:
    """Shape (days, types): the mean of each volume, and of its square."""
    means, variances = log_volumes(fit, dates, columns)
    weights, chances = fit.mixture.weights_on(dates).T[..., None], open_chances(fit, dates)
    first, second = (
        (weights * np.exp(n * np.minimum(means + n * variances / 2, HIGHEST_LOG_VOLUME))).sum(
            axis=0
        )
        for n in (1, 2)
    )
    return chances * first, chances * second * [1 + each.gamma_variance for each in fit.volumes]


def expected_rates(fit: Parameters, covariates: Covariates, days: Ints) -> Floats:
    """Shape (days, columns): the exact mean of the paths, for open days in order."""
    dates = fit.opening.on(days)
    means, variances = log_volumes(fit, dates, fit.terms.columns(dates, covariates.on(days)))
    volumes = np.exp(np.minimum(means + variances / 2, HIGHEST_LOG_VOLUME))
    return Rates(fit, dates).expected(volumes * open_chances(fit, dates))


def one_path(
    fit: Parameters, covariates: Covariates, stream: RandomStream, first: int, n_days: float
) -> Iterator[tuple[Ints, Floats]]:
    """Open days from `first` on, perhaps for ever, and their rates of shape (days, columns)."""
    paths, done = Paths(fit, covariates, stream, 1), 0
    while done < n_days:
        # Blocks begin small, so that a short path draws little more than it needs.
        size = min(max(4 * done, 16), max(_BLOCK_VALUES // len(fit.factor), 1), n_days - done)
        days = fit.opening.next_open(first, int(size))
        # An endless path stops at the first day that lacks a covariate, and no sooner.
        days = days[: max(covariates.reach(days), 1)]
        yield days, np.concatenate(list(paths.rates(days)))[:, 0]
        first, done = int(days[-1]) + 1, done + len(days)
