"""The random processes in the logarithm of a day's volume, as covariances and as a state.

    noise      new every day
    short      a memory of a day or two
    long       a memory of a week or two
    level      a random walk
    slope      the level's rate of change, which fades
    weekday    a random walk for each day of the week

`variances` always holds, in this order, the variance of one day's innovation to each. Saved models
draw through these constants, so they are not tuning knobs.
"""

from __future__ import annotations

import numpy as np

from norta_fit.containers.arrays import Floats, Ints

NOISE, SHORT, LONG, LEVEL, SLOPE, WEEKDAY = range(6)
N_PROCESSES = 6
#: What is left after a day.
MEMORY = {SHORT: 0.5, LONG: 0.87, SLOPE: 0.96}
#: A state is the four processes from `SHORT` to `SLOPE`, seven weekdays, and then the effects.
N_STATES = 11
#: Of the first level about the data's mean: so wide that the data alone tell it.
VAGUE = 4.0


def place(process: int) -> int:
    """Where a process lies in the state."""
    return process - 1


def stationary(process: int) -> float:
    """The variance that innovations of variance 1 build up."""
    return 1 / (1 - MEMORY[process] ** 2)


def kernels(days: Ints) -> Floats:
    """Shape (processes, n, n): the covariances of days that count from 0, for unit innovations."""
    gap, earlier = np.abs(days[:, None] - days), np.minimum(days[:, None], days)
    steps, keep = np.arange(gap.max() + 1), MEMORY[SLOPE]
    short, long = (stationary(each) * (MEMORY[each] ** steps)[gap] for each in (SHORT, LONG))

    def summed(n: Ints) -> Floats:
        """The variance of the sum of n slopes."""
        total = n * (1 + keep) / (1 - keep) - 2 * keep * (1 - keep**n) / (1 - keep) ** 2
        return np.asarray(stationary(SLOPE) * total)

    slope = (summed(days)[:, None] + summed(days) - summed(steps)[gap]) / 2
    return np.array([gap == 0, short, long, earlier, slope, (gap % 7 == 0) * earlier], dtype=float)


def first_covariance(variances: Floats) -> Floats:
    """Of the processes' part of the state on day 0."""
    spread = np.zeros(N_STATES)
    for process in MEMORY:
        spread[place(process)] = variances[process] * stationary(process)
    spread[place(LEVEL)] = VAGUE
    return np.diag(spread)


def transition(variances: Floats) -> tuple[Floats, Floats]:
    """The matrix that moves the processes on by a day, and the covariance that the day adds."""
    matrix, added = np.eye(N_STATES), np.zeros(N_STATES)
    for process, keep in MEMORY.items():
        matrix[place(process), place(process)] = keep
    matrix[place(LEVEL), place(SLOPE)] = 1
    added[: place(WEEKDAY)], added[place(WEEKDAY) : N_STATES] = variances[1:-1], variances[WEEKDAY]
    return matrix, np.diag(added)


def loadings(weekdays: Ints, features: Floats) -> Floats:
    """Shape (days, states): what each day's volume takes from the state."""
    own = np.zeros((len(weekdays), N_STATES))
    own[:, [place(SHORT), place(LONG), place(LEVEL)]] = 1
    own[np.arange(len(weekdays)), place(WEEKDAY) + weekdays] = 1
    return np.hstack([own, features])
