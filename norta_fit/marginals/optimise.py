"""Maximising a likelihood in a few variables, with little overhead per step."""

from __future__ import annotations

import math
from collections.abc import Callable

import numpy as np
import scipy
from numpy.typing import ArrayLike

from norta_fit.containers.arrays import Floats
from norta_fit.marginals.censored import Censored
from norta_fit.marginals.family import Family
from norta_fit.marginals.value_counts import ValueCounts

_DIFFERENCE = 1e-4
_LONGEST_STEP = 2.0
_MOST_STEPS = 40
_REACH = 6.0
_SHRINKS = (0.3 ** np.arange(8)).tolist()
# A gain in the mean log-likelihood that is not worth another step.
_SETTLED = 1e-9
# One that is too small to be seen, however the step is shortened.
_ROUNDING = 1e-14
_SHORT_STEP = 1e-3


def falling_root(slope: Callable[[float], float], start: float, low: float, high: float) -> float:
    """Where a falling function crosses zero, or the end of [low, high] that it runs into."""
    if math.isnan(start):  # No step from there would reach an end.
        raise FloatingPointError
    here = min(max(start, low), high)
    rising = slope(here) > 0
    step, end = (0.25, high) if rising else (-0.25, low)
    while here != end:
        there = min(max(here + step, low), high)
        if (slope(there) > 0) != rising:
            return float(scipy.optimize.brentq(slope, here, there, xtol=1e-10))
        here, step = there, 3 * step
    return end


def maximise(
    objective: Callable[[Floats], float], start: ArrayLike, low: ArrayLike, high: ArrayLike
) -> Floats:
    """A local maximum in a box, by Newton's method on finite differences.

    scipy's bounded methods cost several times more on problems this small, and stop at a point
    where the objective is infinite; here that only shortens the step.
    """
    point: Floats = np.minimum(np.maximum(np.asarray(start, dtype=float), low), high)
    value, probes = objective(point), list(_DIFFERENCE * np.eye(len(point)))
    for _ in range(_MOST_STEPS):
        gradient, curvature = _derivatives(objective, point, value, probes)
        free = ~np.where(gradient > 0, np.greater_equal(point, high), np.less_equal(point, low))
        n_free = np.count_nonzero(free)
        if not n_free or not np.isfinite(curvature).all():
            break
        # Absolute eigenvalues make the step go uphill where the surface is not concave.
        sizes, axes = np.linalg.eigh(curvature if n_free == len(free) else curvature[free][:, free])
        lengths = axes.T @ gradient[free] / np.maximum(np.abs(sizes), 1e-7)
        step = np.zeros(len(point))
        step[free] = axes @ np.minimum(np.maximum(lengths, -_LONGEST_STEP), _LONGEST_STEP)
        promised = float(gradient @ step) / 2
        for shrink in _SHRINKS:
            trial = np.minimum(np.maximum(point + shrink * step, low), high)
            gain = objective(trial) - value
            if gain > 0:
                point, value = trial, value + gain
                break
            if promised < _ROUNDING:
                break
        # After a short step that kept its promise, the next would be about its square.
        converged = (
            n_free == len(free)
            and abs(gain - promised) < 0.01 * promised
            and np.abs(step).max() < _SHORT_STEP
        )
        if converged or not gain > _SETTLED:
            break
    return point


def _derivatives(
    objective: Callable[[Floats], float], point: Floats, value: float, probes: list[Floats]
) -> tuple[Floats, Floats]:
    """The gradient and the Hessian. `probes` has a short step along each axis."""
    ahead = [point + step for step in probes]
    up, down = list(map(objective, ahead)), [objective(point - step) for step in probes]
    curvature = np.empty((len(point), len(point)))
    for i in range(len(point)):
        curvature[i, i] = up[i] + down[i] - 2 * value
        for j in range(i):
            both = objective(ahead[i] + probes[j])
            curvature[i, j] = curvature[j, i] = both - up[i] - up[j] + value
    return np.subtract(up, down) / (2 * _DIFFERENCE), curvature / _DIFFERENCE**2


def climb(start: Family, tally: ValueCounts | Censored) -> Family:
    """The most likely member of a family within reach of a first estimate."""
    return start.moved(best_step(start, tally.mean_log_likelihood))


def best_step(start: Family, likelihood: Callable[[Family], float]) -> Floats:
    """The step within reach that takes `start` to the highest `likelihood`."""
    return maximise(_height(start, likelihood), np.zeros(start.n_smooth), -_REACH, _REACH)


def climb_censored(start: Family, data: Censored) -> Family:
    """`climb`, again while it gains: under heavy censoring a first estimate is far out."""
    data, fitted = data.condensed, start
    for _ in range(4):
        before, fitted = data.mean_log_likelihood(fitted), climb(fitted, data)
        if not data.mean_log_likelihood(fitted) - before > 1e-6:
            break
    if fitted.has_fitted_edge(data.stand_ins):
        # At an edge of the support there are no derivatives to follow.
        height, size = _height(fitted, data.mean_log_likelihood), fitted.n_smooth
        simplex = np.vstack([np.zeros(size), -0.1 * np.eye(size)])
        options = {"initial_simplex": simplex, "xatol": 1e-7, "fatol": 1e-10, "maxfev": 2_000}
        found = scipy.optimize.minimize(
            lambda at: -height(at), simplex[0], method="Nelder-Mead", options=options
        )
        return fitted.moved(found.x)
    return fitted


def _height(start: Family, likelihood: Callable[[Family], float]) -> Callable[[Floats], float]:
    def mean_log_likelihood(step: Floats) -> float:
        value = likelihood(start.moved(step))
        return value if math.isfinite(value) else -math.inf

    return mean_log_likelihood
