"""Days that are far from what the others predict, in their volume or in their profile."""

from __future__ import annotations

import numpy as np
import pandas as pd

from norta_fit.containers.arrays import Bools, Floats, Ints
from norta_fit.models.calendar.constants import (
    DOWNWEIGHTED_MISFIT,
    OUTLIER_MISFIT,
    OUTLIER_Z,
    DrawingConstants,
)


def robust_sd(deviations: Floats) -> float:
    """The median absolute deviation, scaled to a normal's standard deviation."""
    return 1.4826 * float(np.median(np.abs(deviations)))


def anscombe(counts: Floats) -> Floats:
    """Roots that give Poisson counts a standard deviation of one half, whatever their mean."""
    return np.sqrt(counts + 0.375)


def extra_variance(z: Floats, constants: DrawingConstants) -> Floats:
    """How much to add to a variance, as a multiple of it, for a day `z` standard errors out."""
    return np.asarray(np.maximum((z / constants.downweighted_from) ** 2 - 1, 0))


def rough_variances(values: Floats, variance: Floats, weekdays: Ints) -> Floats:
    """Variances that keep gross outliers out of the first round."""
    usual = np.empty(len(values))
    for day in np.unique(weekdays):
        own = pd.Series(values[weekdays == day])
        usual[weekdays == day] = own.rolling(7, center=True, min_periods=1).median()
    squares = (values - usual) ** 2
    return np.where(squares > 16 * variance, squares, 0.0)


def profile_weights(counts: Floats, expected: Floats) -> Floats:
    """How much each of a day's calls tells of the profile: less if the day errs as a whole."""
    totals = np.nansum(counts, axis=1)
    if not totals.any():
        return np.ones(len(totals))
    cells = np.maximum((~np.isnan(counts) * expected / (expected + 0.5)).sum(axis=1), 1)
    misfit = np.nansum((counts - expected) ** 2 / (expected + 0.5), axis=1) / cells
    per_call = max(float(np.median((misfit - 1)[totals > 0] / totals[totals > 0])), 0.0)
    return np.asarray(1 / np.maximum(1 + per_call * totals, misfit / DOWNWEIGHTED_MISFIT))


def in_volume(totals: Floats, usual: Floats, z: Floats) -> Bools:
    """The days on which any type is an outlier. The arguments have shape (days, types)."""
    beyond_chance = 2 * np.abs(anscombe(totals) - anscombe(usual)) > OUTLIER_Z
    return np.asarray(((np.abs(z) > OUTLIER_Z) & beyond_chance).any(axis=1))


def in_profile(counts: Floats, expected: Floats, variances: Floats) -> Bools:
    """The same for the profile, from shape (days, types, periods) and the busyness's variances."""
    roots = 2 * (anscombe(counts) - anscombe(expected))
    squares = np.nansum(roots**2 / (1 + expected * variances), axis=(1, 2))
    cells = (~np.isnan(counts) * np.minimum(expected, 1)).sum(axis=(1, 2))
    return far_out(squares, cells)


def far_out(squares: Floats, cells: Floats | int) -> Bools:
    """The days whose chi-square, of so many cells, is far beyond the others'."""
    logs = np.log((squares + 8) / (cells + 8))
    middle = np.median(logs)
    limit = max(OUTLIER_Z * robust_sd(logs - middle), np.log(OUTLIER_MISFIT))
    return np.asarray(logs - max(middle, 0) > limit)
