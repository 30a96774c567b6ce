"""The structural time series model of a day's log volume (Harvey 1989), stated once.

    log volume(t) = design(t) · state(t) + terms(t) · coefficients + noise(t)
    state(t)      = transition · state(t − 1) + innovations(t)

The state is a short and a long AR(1), a level, its damped slope, and a random walk for each
weekday. The likelihood, the Kalman filter and the forecast all derive from these matrices.
`variances` always holds those of a day's noise and of its innovation to each component, in order.
"""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property, lru_cache

import numpy as np

from norta_fit.containers.arrays import Floats, Ints
from norta_fit.models.calendar.constants import DIFFUSE_VARIANCE, DrawingConstants
from norta_fit.times.weekdays import weekday_of

NOISE, SHORT, LONG, LEVEL, SLOPE, WEEKDAY = range(6)
N_COMPONENTS = 6
#: The component of each element of the state. The terms' coefficients may follow these.
COMPONENT_OF = np.array([SHORT, LONG, LEVEL, SLOPE, *[WEEKDAY] * 7])
N_STATES = len(COMPONENT_OF)
#: Shape (weekdays, states).
DESIGN = np.hstack([np.tile([1.0, 1.0, 1.0, 0.0], (7, 1)), np.eye(7)])


def place(component: int) -> int:
    """Where a component begins in the state."""
    return component - 1


def loadings(weekdays: Ints, columns: Floats) -> Floats:
    """Shape (days, states + terms' columns)."""
    return np.hstack([DESIGN[weekdays], columns])


@dataclass(frozen=True)
class StateSpace:
    constants: DrawingConstants
    #: What is left after a day of a departure of the levels: 1 in the fit, less in long paths.
    level_persistence: float = 1.0

    @cached_property
    def transition(self) -> Floats:
        own, level = self.constants, self.level_persistence
        kept = [own.short_persistence, own.long_persistence, level, own.slope_damping]
        matrix = np.diag([*kept, *[level] * 7])
        matrix[place(LEVEL), place(SLOPE)] = 1
        return matrix

    @staticmethod
    def innovation_covariance(variances: Floats) -> Floats:
        return np.diag(variances[COMPONENT_OF])

    def stationary_covariance(self, variances: Floats) -> Floats:
        """Of the components that have one; 0 for the levels."""
        fades = np.isin(COMPONENT_OF, (SHORT, LONG, SLOPE))
        kept = np.diag(self.transition) * fades
        return np.diag(variances[COMPONENT_OF] * fades / (1 - kept**2))

    def initial_covariance(self, variances: Floats) -> Floats:
        """Of the state on the first day."""
        covariance = self.stationary_covariance(variances)
        covariance[place(LEVEL), place(LEVEL)] = DIFFUSE_VARIANCE
        return covariance

    def advance(self, covariance: Floats, variances: Floats, n_days: int) -> Floats:
        """The covariance of the state, and of any coefficients after it, so many days later."""
        step, added = self.transition, self.innovation_covariance(variances)
        covariance, own = covariance.copy(), slice(N_STATES)
        while n_days:
            if n_days % 2:
                covariance[own] = step @ covariance[own]
                covariance[:, own] = covariance[:, own] @ step.T
                covariance[own, own] += added
            if n_days := n_days // 2:
                step, added = step @ step, step @ added @ step.T + added
        return covariance

    def responses(self, longest: int) -> Floats:
        """Shape (lags, weekdays, states): a day's loadings on the state of so many days before."""
        return _powers(self, int(longest).bit_length())[1][: longest + 1]

    def stretch(self, days: Ints, gap: int) -> tuple[Floats, Floats]:
        """For the log volumes of some days, and after them the state on the last one.

        The results are their loadings on the state of `gap` days before the first, and their
        covariances given that state: shape (components after the noise, rows, rows), for unit
        variances. With no gap the days begin the data, and the first level is left out.
        """
        return _stretch(self, tuple((days - days[0]).tolist()), int(weekday_of(days)[0]), gap)


@lru_cache(maxsize=16)
def _stretch(
    model: StateSpace, offsets: tuple[int, ...], weekday: int, gap: int
) -> tuple[Floats, Floats]:
    lags, last = np.array(offsets), offsets[-1]
    powers, responses = _powers(model, last.bit_length())
    since = lags[:, None] - np.arange(last + 1)
    # Shape (rows, days, states): the loadings on the state's innovations of each day.
    on_days = responses[since.clip(0), (weekday + lags[:, None]) % 7] * (since >= 0)[..., None]
    rows = np.concatenate([on_days, powers[last::-1].swapaxes(0, 1)])
    kernels = np.empty((N_COMPONENTS - 1, len(rows), len(rows)))
    for component, unit in enumerate(np.eye(N_COMPONENTS)[SHORT:], SHORT):
        first = model.advance(model.stationary_covariance(unit) * (not gap), unit, gap)
        later = rows[:, 1:, component == COMPONENT_OF].reshape(len(rows), -1)
        kernels[place(component)] = rows[:, 0] @ first @ rows[:, 0].T + later @ later.T
    return rows[:, 0] @ np.linalg.matrix_power(model.transition, gap), kernels


@lru_cache(maxsize=16)
def _powers(model: StateSpace, doublings: int) -> tuple[Floats, Floats]:
    """The first 2 ** `doublings` powers of the transition, from the 0th; and the design × those."""
    powers = np.eye(N_STATES)[None]
    for _ in range(doublings):
        powers = np.concatenate([powers, powers @ (powers[-1] @ model.transition)])
    return powers, DESIGN @ powers


class KalmanFilter:
    """Of the state and the coefficients. It skips the days without data."""

    def __init__(
        self, model: StateSpace, variances: Floats, mean: Floats, covariance: Floats, day: int
    ) -> None:
        self.mean, self.covariance, self._day = mean.copy(), covariance.copy(), day
        self._step, self._added = model.transition, model.innovation_covariance(variances)
        self._new = float(variances[SHORT : LEVEL + 1].sum())

    def predict(self, day: int, loading: Floats) -> tuple[float, float]:
        """Move on to `day`: its log volume's mean, and the variance without its own innovations."""
        own, covariance = slice(N_STATES), self.covariance
        for _ in range(day - self._day):
            self.mean[own] = self._step @ self.mean[own]
            covariance[own] = self._step @ covariance[own]
            covariance[:, own] = covariance[:, own] @ self._step.T
            covariance[own, own] += self._added
        self._day, self._gain = day, covariance @ loading
        self._predicted, self._variance = float(loading @ self.mean), float(loading @ self._gain)
        return self._predicted, max(self._variance - self._new, 0.0)

    def update(self, value: float, variance: float) -> None:
        """Take in that day's value, whose own error has this variance."""
        total = self._variance + variance
        self.mean += self._gain * ((value - self._predicted) / total)
        self.covariance -= np.outer(self._gain, self._gain) / total
