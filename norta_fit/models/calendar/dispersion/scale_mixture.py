"""A scale mixture of days, which gives the residuals their real tails.

Real residuals are not normal. A day that is far off its volume is often off its profile too, and in
all call types at once. So each simulated day first draws a component. Three are fitted to the
regular days by the EM algorithm. Each outlier of the data is a component of its own, and so comes
back as often as it came.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy.special import softmax

from norta_fit.containers.arrays import Floats, Ints
from norta_fit.models.calendar.constants import (
    MIXTURE_PRIOR_DAYS,
    MIXTURE_SCALE_SPREAD,
    MIXTURE_SCALES,
    MIXTURE_SHIFT_SPREAD,
    MIXTURE_WEIGHTS,
)
from norta_fit.models.calendar.stored import Stored

#: The factors on a standard deviation that are tried.
SCALES = np.exp(np.linspace(-1.2, 1.2, 25))
_ROUNDS = 15


@dataclass(frozen=True, eq=False)
class ScaleMixture(Stored):
    #: Each component's probability, and its scales of the volume's shock and of the busyness.
    weights: Floats
    volume_scales: Floats
    busyness_scales: Floats
    #: Shape (components, types): added to the logarithm of the volume.
    shifts: Floats
    #: Shape (outliers, types, periods): factors on the shares, for the last components.
    outlier_profiles: Floats

    @property
    def n_regular(self) -> int:
        return len(self.weights) - len(self.outlier_profiles)

    def draw(self, uniforms: Floats) -> Ints:
        return np.minimum(self.weights.cumsum().searchsorted(uniforms), len(self.weights) - 1)


def regular_components(
    residuals: Floats,
    variance: Floats,
    shock: Floats,
    weights: Floats,
    profile_fit: Floats,
    recency: Floats,
) -> tuple[Floats, Floats, Floats, Floats]:
    """The weights, the two scales, and the shifts in standard deviations of the shock.

    The first four arguments have shape (days, types): the residual of each log volume, its
    variance from all but the shock, the shock's variance, and how much it counts. `profile_fit` is
    the log-likelihood of each day's profile at each of `SCALES`.
    """
    spread = variance + shock * SCALES[:, None, None] ** 2
    size, penalty = np.sqrt(shock), np.log(SCALES) ** 2 / (2 * MIXTURE_SCALE_SPREAD**2)
    # The log-likelihood of a day at each factor is a parabola in the shift: shape (days, factors).
    constant, linear, square = (
        np.einsum("dt,fdt->df", weights, each)
        for each in (
            np.log(spread) + residuals**2 / spread,
            residuals * size / spread,
            shock / spread,
        )
    )
    volume = busyness = SCALES.searchsorted(MIXTURE_SCALES)
    shares, shifts = MIXTURE_WEIGHTS, np.zeros(len(MIXTURE_SCALES))
    for _ in range(_ROUNDS):
        misfit = (
            constant[:, volume] - 2 * shifts * linear[:, volume] + shifts**2 * square[:, volume]
        )
        member = softmax(np.log(shares) - misfit / 2 + profile_fit[:, busyness], axis=1).T * recency
        shares = member.sum(axis=1) + MIXTURE_PRIOR_DAYS * MIXTURE_WEIGHTS
        shares = shares / shares.sum()
        best = member @ linear / (member @ square + MIXTURE_SHIFT_SPREAD**-2)
        volume = ((best * (member @ linear) - member @ constant) / 2 - penalty).argmax(axis=1)
        busyness = (member @ profile_fit - penalty).argmax(axis=1)
        shifts = best[np.arange(len(volume)), volume]
    # The level is the filter's to say, so a lag behind past growth is not carried forward.
    return shares, SCALES[volume], SCALES[busyness], shifts - shares @ shifts
