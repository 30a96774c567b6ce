"""One call type's log volume from some day on: its mean, and random departures from that.

In the fit the level is a random walk. A run of years would let it wander without bound, so here the
slow processes' departures fade over about the length of the data, and leave the expected volume
where the data left it.
"""

from __future__ import annotations

import numpy as np
import scipy  # It loads `signal`, which is slow, only on first use.

from norta_fit.containers.arrays import Floats, Ints
from norta_fit.models.calendar.dates.opening import Dates
from norta_fit.models.calendar.volume import state_space as processes
from norta_fit.models.calendar.volume.fitting import Volume
from norta_fit.models.calendar.volume.state_space import (
    LEVEL,
    LONG,
    MEMORY,
    N_PROCESSES,
    N_STATES,
    NOISE,
    SHORT,
    SLOPE,
    WEEKDAY,
    place,
)

_SHORTEST_FADING, _LONGEST_FADING = 90, 365
# After this many days the fading is complete to a rounding error.
_SETTLED = 14 * _LONGEST_FADING
# From here on a loop over the days is faster than `lfilter`, which loops over the paths.
_MANY_PATHS = 200


class Outlook:
    """From the day after `origin`. Inside the data only the noise and the memories are random."""

    def __init__(self, volume: Volume, origin: int) -> None:
        days = volume.days
        self._volume, self._days, self._origin = volume, days, origin
        self._keep = float(np.exp(-1 / np.clip(np.ptp(days), _SHORTEST_FADING, _LONGEST_FADING)))
        self._past = origin < days[-1]
        self._variances = volume.variances * (np.arange(N_PROCESSES) < LEVEL if self._past else 1)
        if self._past:
            self._covariance = np.zeros(volume.covariance.shape)
            for each in (SHORT, LONG):
                spread = volume.variances[each] * processes.stationary(each)
                self._covariance[place(each), place(each)] = spread
        else:
            self._covariance = self._carried(min(origin - int(days[-1]), _SETTLED))
        self._memories: dict[int, Floats] = {}

    @property
    def n_states(self) -> int:
        return len(self._covariance)

    def root(self) -> Floats:
        """The symmetric root of the state's covariance, so that like parts of types correspond."""
        values, vectors = np.linalg.eigh(self._covariance)
        return np.asarray((vectors * np.sqrt(values.clip(0))) @ vectors.T)

    def moments(self, dates: Dates, features: Floats) -> tuple[Floats, Floats, Floats]:
        """The mean and the variance of each day's log rate, and its loadings on the state."""
        volume, loadings = self._volume, processes.loadings(dates.weekdays, features)
        carried = self._carry(loadings, dates.days - self._origin, self._keep)
        variance = ((carried @ self._covariance) * carried).sum(axis=1)
        variance += volume.noise(dates) + self._built_up(dates.days - self._origin, self._variances)
        if self._past:
            return self._smoothed(dates) + features @ volume.mean[N_STATES:], variance, carried
        ahead = dates.days - self._days[-1]
        unfaded = self._carry(loadings, ahead, 1.0)
        latest = unfaded @ volume.mean
        # The variance that raises the expected volume: not what the slow processes go on to add.
        loadings[:, : place(LEVEL)] = unfaded[:, : place(LEVEL)]
        lasting = ((loadings @ volume.covariance) * loadings).sum(axis=1) + volume.noise(dates)
        lasting += self._built_up(ahead, volume.variances * (np.arange(N_PROCESSES) < LEVEL))
        return latest + (lasting - variance) / 2, variance, carried

    def departures(self, normals: Floats, dates: Dates) -> tuple[Floats, Floats]:
        """What the innovations add on the next days, and the part of that which is each day's own.

        `normals` has shape (days, processes, paths), for consecutive `dates` from the last call on.
        """
        scale = np.tile(np.sqrt(self._variances), (len(normals), 1))
        scale[:, NOISE] = np.sqrt(self._volume.noise(dates))
        # A weekday's level is looked at once a week, when it has a week's innovations.
        scale[:, WEEKDAY] *= np.sqrt(np.minimum(dates.days - self._origin, 7))
        new = normals * scale[:, :, None]
        slope = self._remembered(SLOPE, new[:, SLOPE], MEMORY[SLOPE])[:-1]
        total = new[:, NOISE] + self._remembered(LEVEL, new[:, LEVEL] + slope, self._keep)[1:]
        for each in (SHORT, LONG):
            total += self._remembered(each, new[:, each], MEMORY[each])[1:]
        total += self._remembered(WEEKDAY, new[:, WEEKDAY], self._keep**7, 7)[7:]
        return total, new[:, : LEVEL + 1].sum(axis=1)

    def shock(self, dates: Dates) -> Floats:
        """The variance of each day's own part."""
        return np.asarray(self._volume.noise(dates) + self._variances[1 : LEVEL + 1].sum())

    def first_innovations(self, dates: Dates) -> tuple[Floats, Floats]:
        """What each process's normal adds to the first day's departure, and to its own part."""
        own = np.sqrt(self._variances) * (np.arange(N_PROCESSES) <= LEVEL)
        own[NOISE] = np.sqrt(self._volume.noise(dates)[0])
        return own + np.sqrt(self._variances) * (np.arange(N_PROCESSES) == WEEKDAY), own

    def _remembered(self, process: int, new: Floats, keep: float, lag: int = 1) -> Floats:
        """The last `lag` values, and then each new one plus `keep` times that of `lag` days ago."""
        past = self._memories.get(process, np.zeros((lag, new.shape[1])))
        values = np.concatenate([past, new])
        if new.shape[1] < _MANY_PATHS:
            feedback = [1, *[0] * (lag - 1), -keep]
            values[lag:] = scipy.signal.lfilter([1], feedback, new, axis=0, zi=keep * past)[0]
        else:
            for day in range(len(new)):
                values[lag + day] += keep * values[day]
        self._memories[process] = values[-lag:].copy()
        return values

    def _built_up(self, ahead: Ints, variances: Floats) -> Floats:
        """The variance that the innovations of so many days leave."""
        ahead, which = _distinct_steps(ahead)
        steps = np.arange(ahead.max(initial=1))
        squares = variances[LEVEL] * self._keep ** (2 * steps)
        squares += variances[SLOPE] * _level_from_slope(steps, self._keep) ** 2
        for each in (SHORT, LONG):
            squares += variances[each] * MEMORY[each] ** (2 * steps)
        weeks, rest = np.divmod(ahead - 1, 7)
        fading = self._keep ** (14 * weeks)
        weekday = (rest + 1) * fading + 7 * (1 - fading) / (1 - self._keep**14)
        return np.asarray((squares.cumsum()[ahead - 1] + variances[WEEKDAY] * weekday)[which])

    @staticmethod
    def _carry(loadings: Floats, ahead: Ints, keep: float) -> Floats:
        """Loadings on the state of so many days before."""
        steps, which = _distinct_steps(ahead)
        factors = np.ones((len(steps), N_STATES))
        for each in (SHORT, LONG):
            factors[:, place(each)] = MEMORY[each] ** steps
        factors[:, [place(LEVEL), *range(place(WEEKDAY), N_STATES)]] = (keep**steps)[:, None]
        carried = loadings.copy()
        carried[:, :N_STATES] *= factors[which]
        carried[:, place(SLOPE)] = _level_from_slope(steps, keep)[which]
        return carried

    def _carried(self, n_days: int) -> Floats:
        """The covariance of the state's departures, so many days after the data."""
        step, added = processes.transition(self._volume.variances)
        slow = [place(LEVEL), *range(place(WEEKDAY), N_STATES)]
        step[slow, slow] = self._keep
        covariance, own = self._volume.covariance.copy(), slice(N_STATES)
        while n_days:
            if n_days % 2:
                covariance[own] = step @ covariance[own]
                covariance[:, own] = covariance[:, own] @ step.T
                covariance[own, own] += added
            step, added, n_days = step @ step, step @ added @ step.T + added, n_days // 2
        return covariance

    def _smoothed(self, dates: Dates) -> Floats:
        """The slow processes in the past. A gap is bridged by days of the same weekday."""
        slow = np.interp(dates.days, self._days, self._volume.slow)
        for weekday in np.unique(dates.weekdays):
            wanted = dates.weekdays == weekday
            own = (self._days - dates.days[wanted][0]) % 7 == 0
            if own.any():
                slow[wanted] = np.interp(
                    dates.days[wanted], self._days[own], self._volume.slow[own]
                )
        return slow


def _distinct_steps(ahead: Ints) -> tuple[Ints, Ints]:
    """Powers are slow, and after `_SETTLED` days all are the same."""
    return np.unique(np.minimum(ahead, _SETTLED), return_inverse=True)


def _level_from_slope(steps: Ints, keep: float) -> Floats:
    return np.asarray((keep**steps - MEMORY[SLOPE] ** steps) / (keep - MEMORY[SLOPE]))
