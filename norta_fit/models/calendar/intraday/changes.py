"""Lasting changes of the intraday profile, on all days or on one weekday."""

from __future__ import annotations

from itertools import pairwise

import numpy as np
from scipy.special import chdtri

from norta_fit.containers.arrays import Bools, Floats, Ints
from norta_fit.models.calendar import constants
from norta_fit.models.calendar.intraday.residuals import normalised, profile_residuals, usual_shares


def lasting_changes(counts: Floats, groups: Ints) -> tuple[Ints, Floats]:
    """The days on which the profile changed, and factors that give each day the latest profile.

    `counts` and the factors have shape (days, periods). Groups from 7 on are special days.
    """
    factors, totals, found = np.ones(counts.shape), counts.sum(axis=1), list[int]()
    plain, places = (groups < 7) & (totals > 0), np.arange(len(counts))
    parts: list[tuple[Bools, tuple[int, ...]]] = [
        (np.ones(len(counts), bool), constants.PROFILE_CHANGE_DAYS)
    ]
    parts += [(groups == day, constants.PROFILE_CHANGE_WEEKS) for day in range(7)]
    residuals = None
    for among, widths in parts if counts.shape[1] > 1 and plain.any() else ():
        if residuals is None:
            moved = normalised(counts * factors) * totals[:, None]
            shares = usual_shares(moved, groups, plain)
            residuals = profile_residuals(moved, shares)
        rows = np.flatnonzero(among & plain)
        if starts := _change_points(residuals[rows], widths):
            seen, due = (
                np.array([each[rows[a:b]].sum(axis=0) for a, b in pairwise([0, *starts, None])])
                for each in (moved, shares * totals[:, None])
            )
            ratios = (seen + 1) / (due + 1)
            factors[among] *= (ratios[-1] / ratios)[
                rows[starts].searchsorted(places[among], "right")
            ]
            found, residuals = found + rows[starts].tolist(), None
    return np.array(sorted(found), np.int64), factors


def _change_points(residuals: Floats, widths: tuple[int, ...]) -> list[int]:
    """Where the days after differ from those before by far more than they do elsewhere."""
    found: list[int] = []
    if len(residuals) < 4 * widths[0]:
        return found
    steps, sums = np.diff(residuals, axis=0), np.pad(residuals, ((1, 0), (0, 0))).cumsum(axis=0)
    sizes = np.square(steps).sum(axis=1)
    usual = steps[sizes <= np.quantile(sizes, 0.9)]
    products = usual.T @ usual
    # Satterthwaite's degrees of freedom of a sum of squares.
    freedom = max(np.trace(products) ** 2 / (np.square(products).sum() + 1e-300), 1)
    limit = chdtri(freedom, constants.PROFILE_CHANGE_PROBABILITY) / chdtri(freedom, 0.5)
    for width in (each for each in widths if len(residuals) >= 4 * each):
        shifts = (sums[2 * width :] - 2 * sums[width:-width] + sums[: -2 * width]) / width
        squares = np.square(shifts).sum(axis=1)
        # Drift and memory raise the first of these, and it is too rough alone.
        least = limit * max(np.median(squares), np.median(sizes) / width, 1 / width)
        for at in sorted(np.flatnonzero(squares > least).tolist(), key=lambda at: -squares[at]):
            start, along = at + width, residuals @ shifts[at] / squares[at]
            # An outlier, or one weekday, moves the mean of the days around but not their median.
            before, after = (
                along[max(start - 3 * width, 0) : start],
                along[start : start + 3 * width],
            )
            lasts = np.median(after) - np.median(before) > 0.6
            if lasts and all(abs(start - each) >= width for each in found):
                found.append(start)
    return sorted(found)
