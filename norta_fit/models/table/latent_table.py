"""The latent interval and the log-likelihood of many values of one marginal.

A distribution function can cost microseconds, and a mixture needs one for each kind and value. So
a smooth marginal is interpolated, between those of its quantiles where that is found to be precise.
"""

from __future__ import annotations

from functools import cached_property
from typing import Any

import numpy as np

from norta_fit.containers.arrays import Bools, Floats
from norta_fit.marginals import Marginal
from norta_fit.marginals.family import Family
from norta_fit.models.table import observations

_KNOTS = np.linspace(-9, 9, 601)
#: In a latent value, and in a log-likelihood.
_TOL = 1e-6
#: Counts with fewer different quantiles have few values to compute.
_LEAST_KNOTS = 100


class LatentTable:
    def __init__(self, marginal: Marginal) -> None:
        self.marginal = marginal

    def at(self, values: Floats) -> Floats:
        """Shape (3, values): the two ends and the log-likelihood. NaN is the whole line."""
        if self._spline is None:
            return self._computed(values)
        spline, is_precise = self._spline
        inside = is_precise[spline.x.searchsorted(values, "right")]
        if self.marginal.integer:
            inside &= values == np.rint(values)
        found: Floats = spline(np.where(inside, values, spline.x[0]))
        np.maximum(found[0], found[1], out=found[1])
        if not inside.all():
            found[:, ~inside] = self._computed(values[~inside])
        return found

    def _computed(self, values: Floats) -> Floats:
        marginals, column = [self.marginal], values[:, None]
        low, high = observations.latent_intervals(marginals, column)
        return np.array([*low.T, *high.T, observations.marginal_log_likelihood(marginals, column)])

    @cached_property
    def _spline(self) -> tuple[Any, Bools] | None:
        """With the stretches before, between and after its knots on which it can be used."""
        from scipy.interpolate import CubicSpline

        marginal = self.marginal
        if not (isinstance(marginal, Family) and (marginal.integer or marginal.kind != "discrete")):
            return None
        knots = np.unique(marginal.from_normal(_KNOTS))
        exact = self._computed(knots)
        usable = np.isfinite(exact).all(axis=0) & (np.abs(np.log2(np.abs(knots) + 1e-300)) < 100)
        if usable.sum() < _LEAST_KNOTS:
            return None
        knots = knots[usable]
        spline = CubicSpline(knots, exact[:, usable], axis=1)
        middles = knots[:-1] / 2 + knots[1:] / 2
        middles = np.floor(middles) if marginal.integer else middles
        is_precise = (np.abs(spline(middles) - self._computed(middles)) < _TOL / 2).all(axis=0)
        # At a corner the error changes its sign, and may vanish in the middle of one stretch.
        padded = np.pad(is_precise, 2)
        return spline, padded[:-2] & padded[1:-1] & padded[2:]
