"""Statistics of the data, set against the same statistics of simulated data sets.

A check makes many comparisons. Each is scaled by its own noise, and the largest in the data is
ranked among the largest in each simulation: the max-T test of Westfall and Young (1993). The data
take part in every centre, scale and regression just as a simulation does, which keeps that rank
uniform when the model is true.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy.special import ndtri

from norta_fit.containers.arrays import AnyArray, Floats

SIMULATIONS = 399
#: The chance that one check, with all of its comparisons, flags a true model.
LEVEL = 0.005
OK, MINOR, PROBLEM, UNTESTED = "ok", "minor", "problem", "not tested"

# A scale comes from these order statistics on its own side, since noise is often skewed.
_OUTER = slice(2, 40)
_NORMAL_REACH = -ndtri((np.arange(SIMULATIONS + 1)[_OUTER] + 0.5) / (SIMULATIONS + 1)).mean()
_ROUNDING = 1e-9


@dataclass(frozen=True)
class Comparison:
    """Arrays with an entry for each statistic."""

    centre: Floats
    #: The data pass if they lie between these, for all the statistics at once.
    low: Floats
    high: Floats
    #: The distance from the centre, in units of sampling noise.
    z: Floats
    p_value: Floats

    def status(self, matters: ArrayLike) -> AnyArray:
        return np.where(self.p_value > LEVEL, OK, np.where(matters, PROBLEM, MINOR))

    def columns(
        self, matters: ArrayLike, scale: Callable[[Floats], Floats] = np.asarray
    ) -> dict[str, AnyArray]:
        """What a check's table ends with. `scale` undoes a transformation of the statistics."""
        return {
            "noise_low": scale(self.low),
            "noise_high": scale(self.high),
            "z": self.z,
            "p_value": self.p_value,
            "status": self.status(matters),
        }


def compare(
    measured: Floats,
    *,
    widen: ArrayLike = 1.0,
    least_noise: ArrayLike = 0.0,
    slack: ArrayLike = 0.0,
    one_sided: ArrayLike = False,
) -> Comparison:
    """Judge row 0 of `measured`, of shape (1 + SIMULATIONS, statistics), against the other rows.

    `widen` multiplies the noise. `least_noise` keeps one rare event from counting as a huge
    deviation. `slack` is a bias that the data are forgiven. A `one_sided` statistic can only be
    too high.
    """
    ordered = np.sort(measured, axis=0)
    centre = ordered[len(ordered) // 2]
    floor = np.maximum(least_noise, _ROUNDING * np.abs(centre) + 1e-300)
    down = np.maximum((centre - ordered[_OUTER].mean(axis=0)) / _NORMAL_REACH, floor)
    up = np.maximum((ordered[::-1][_OUTER].mean(axis=0) - centre) / _NORMAL_REACH, floor)
    away = measured - centre
    away[0] = np.sign(away[0]) * np.maximum(np.abs(away[0]) - slack, 0) / widen
    with np.errstate(over="ignore"):
        z = away / np.where(away > 0, up, down)
    distance = np.where(one_sided, z, np.abs(z))
    worst = np.sort(distance[1:].max(axis=1, initial=0.0))
    beyond = len(worst) - np.searchsorted(worst, distance[0] - _ROUNDING)
    reach = worst[-round(LEVEL * len(measured))] * np.asarray(widen)
    low = np.where(one_sided, np.nan, centre - reach * down - slack)
    return Comparison(centre, low, centre + reach * up + slack, z[0], (1 + beyond) / len(measured))


def given(measured: Floats, controls: Floats) -> Floats:
    """`measured` as it would be had each simulation come out with the data's `controls`.

    A fit reproduces some statistics exactly, which takes the noise out of their relatives. A
    linear regression of (sets, statistics) on (sets, statistics, controls) does the same to the
    simulations, without refitting any.
    """
    centred = controls - controls.mean(axis=0)
    products = np.einsum("bsi,bsj->sij", centred, centred) + 1e-10 * np.eye(controls.shape[2])
    cross = np.einsum("bsi,bs->si", centred, measured - measured.mean(axis=0))
    slopes = np.linalg.solve(products, cross[..., None])[..., 0]
    return np.asarray(measured - np.einsum("bsi,si->bs", controls - controls[0], slopes))


def to_fisher(correlation: ArrayLike) -> Floats:
    """The scale on which a correlation's noise hardly depends on its value."""
    return np.asarray(np.arctanh(np.clip(correlation, -0.9999, 0.9999)))


def worst_first(table: pd.DataFrame, size: ArrayLike) -> pd.DataFrame:
    """The problems, then the minor ones, then the rest, each from the largest `size` down."""
    rank = table["status"].map({PROBLEM: 0, MINOR: 1, OK: 2, UNTESTED: 3}).to_numpy()
    order = np.lexsort((-np.nan_to_num(np.abs(np.asarray(size, dtype=float))), rank))
    return table.iloc[order].reset_index(drop=True)


def gravest(table: pd.DataFrame) -> pd.DataFrame:
    """The rows that are problems, or else those that are minor."""
    problems = table["status"] == PROBLEM
    return table[problems if problems.any() else table["status"] == MINOR]
