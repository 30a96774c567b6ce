"""Scores of a forecast that is given as draws."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from scipy.special import stdtrit

from norta_fit.containers.arrays import Floats

#: The coverage that an interval should have.
LEVEL = 0.9


class Scored(NamedTuple):
    """An entry for each value that was forecast; NaN where it, or its forecast, is missing."""

    mean: Floats
    low: Floats
    high: Floats
    crps: Floats


def score_paths(paths: Floats, actual: Floats) -> Scored:
    """For many draws, of shape (draws, values)."""
    low, high = np.quantile(
        paths, [(1 - LEVEL) / 2, (1 + LEVEL) / 2], axis=0, method="inverted_cdf"
    )
    return Scored(paths.mean(axis=0), low, high, crps(paths, actual))


def score_few(values: Floats, actual: Floats) -> Scored:
    """For a handful of earlier values, which may be NaN.

    Student's t gives their interval. Their CRPS is that of the distribution that they come from,
    and not of so few draws (Ferro 2014).
    """
    seen = ~np.isnan(values)
    count = np.where(seen.sum(axis=0) > 1, seen.sum(axis=0), np.nan)
    mean = np.nansum(values, axis=0) / count
    variance = np.nansum((values - mean) ** 2, axis=0) / (count - 1)
    reach = stdtrit(count - 1, (1 + LEVEL) / 2) * np.sqrt(variance * (1 + 1 / count))
    return Scored(mean, mean - reach, mean + reach, crps(values, actual, fair=True))


def crps(draws: Floats, actual: Floats, *, fair: bool = False) -> Floats:
    """The continuous ranked probability score, E|X − y| − ½ E|X − X′|, of each column."""
    count = (~np.isnan(draws)).sum(axis=0).astype(float)
    count[count < 2] = np.nan
    ranks = np.arange(1, len(draws) + 1)[:, None]
    spread = np.nansum((2 * ranks - count - 1) * np.sort(draws, axis=0), axis=0)
    spread /= count * (count - fair)
    error = np.nansum(np.abs(draws - actual), axis=0) / count
    return np.where(np.isnan(actual), np.nan, error - spread)
