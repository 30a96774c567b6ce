"""Calm days, wild days and odd days: a mixture that gives the errors their real tails.

Real errors are not normal. A day that is far off its volume is often off its shape too, and in all
call types at once. So each simulated day first draws a mood. Three moods are fitted to the ordinary
days' errors by the EM algorithm. Each odd day of the data is a mood of its own, and so comes back
as often as it came.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy.special import softmax

from norta_fit.containers.arrays import Floats, Ints
from norta_fit.models.calendar.stored import Stored

#: The factors on a standard deviation that are tried.
FACTORS = np.exp(np.linspace(-1.2, 1.2, 25))
# The prior's standard deviations: of the logarithm of a factor, and of a shift in its own units.
_FACTOR_SPREAD, _SHIFT_SPREAD = 0.5, 0.6
_START = (0.7, 1.0, 1.6)
N_ORDINARY = len(_START)
_START_SHARES = np.array([0.4, 0.4, 0.2])
_PRIOR_DAYS = 10
_ROUNDS = 15


@dataclass(frozen=True, eq=False)
class Moods(Stored):
    #: Each mood's probability, and its factors on the shock to the volume and on the busyness.
    chances: Floats
    volume: Floats
    busyness: Floats
    #: Shape (moods, types): added to the logarithm of the volume.
    shifts: Floats
    #: Shape (moods, types, periods): factors on the shares.
    patterns: Floats

    def draw(self, uniforms: Floats) -> Ints:
        return np.minimum(self.chances.cumsum().searchsorted(uniforms), len(self.chances) - 1)


def ordinary_moods(
    errors: Floats,
    doubt: Floats,
    shock: Floats,
    weights: Floats,
    shape_fit: Floats,
    recency: Floats,
) -> tuple[Floats, Floats, Floats, Floats]:
    """The moods' chances, their two factors, and their shifts in standard deviations of the shock.

    The first four arguments have shape (days, types): the error of each log volume, its variance
    from all but the shock, the shock's variance, and how much that error counts. `shape_fit` is the
    log-likelihood of each day's shape at each of `FACTORS`.
    """
    spread = doubt + shock * FACTORS[:, None, None] ** 2
    size, penalty = np.sqrt(shock), np.log(FACTORS) ** 2 / (2 * _FACTOR_SPREAD**2)
    # The log-likelihood of a day at each factor is a parabola in the shift: shape (days, factors).
    constant, linear, square = (
        np.einsum("dt,fdt->df", weights, each)
        for each in (np.log(spread) + errors**2 / spread, errors * size / spread, shock / spread)
    )
    volume = busyness = FACTORS.searchsorted(_START)
    chances, shifts = _START_SHARES, np.zeros(len(_START))
    for _ in range(_ROUNDS):
        misfit = (
            constant[:, volume] - 2 * shifts * linear[:, volume] + shifts**2 * square[:, volume]
        )
        member = softmax(np.log(chances) - misfit / 2 + shape_fit[:, busyness], axis=1).T * recency
        chances = member.sum(axis=1) + _PRIOR_DAYS * _START_SHARES
        chances = chances / chances.sum()
        best = member @ linear / (member @ square + _SHIFT_SPREAD**-2)
        volume = ((best * (member @ linear) - member @ constant) / 2 - penalty).argmax(axis=1)
        busyness = (member @ shape_fit - penalty).argmax(axis=1)
        shifts = best[np.arange(len(volume)), volume]
    # The level is the filter's to say, so a lag behind past growth is not carried forward.
    return chances, FACTORS[volume], FACTORS[busyness], shifts - chances @ shifts
