"""A first, rough look at how days depart from their weekday's profile."""

from __future__ import annotations

import numpy as np

from norta_fit.containers.arrays import Bools, Floats, Ints
from norta_fit.models.calendar.anomalies.outliers import anscombe


def normalised(values: Floats) -> Floats:
    total = values.sum(axis=-1, keepdims=True)
    return np.asarray(values / np.where(total > 0, total, 1))


def usual_shares(counts: Floats, groups: Ints, among: Bools) -> Floats:
    """Shape (days, periods): the shares of each day's group on some of the days, or else of all."""
    sums = np.eye(groups.max() + 1)[groups[among]].T @ counts[among]
    return np.asarray(normalised(sums + 1e-6 * counts.sum(axis=0))[groups])


def profile_residuals(counts: Floats, shares: Floats) -> Floats:
    """Given each day's total. Counting alone gives them a variance of about 1."""
    return 2 * (anscombe(counts) - anscombe(shares * counts.sum(axis=1, keepdims=True)))
