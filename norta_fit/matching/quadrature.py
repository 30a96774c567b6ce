"""The Pearson score of a marginal with a continuous part, as a piecewise polynomial of z."""

from __future__ import annotations

import math
from collections.abc import Sequence
from functools import cached_property

import numpy as np
from numpy.polynomial import chebyshev
from scipy.special import ndtr

from norta_fit.containers.arrays import Floats
from norta_fit.marginals.distribution import latent_threshold
from norta_fit.marginals.gauss import GAUSS_NODES, gauss_rule, normal_density
from norta_fit.marginals.marginal import Marginal
from norta_fit.matching.hermite import hermite_sums
from norta_fit.matching.scores import PARSEVAL_ROUNDING, ContinuousScore, Score, StepScore
from norta_fit.matching.step_functions import Steps

# The probes reach almost to a panel's ends, so that no corner can hide there.
_PROBES = chebyshev.chebpts2(14) * (1 - 1e-9)
_VALUES_TO_SERIES = np.linalg.inv(chebyshev.chebvander(_PROBES, len(_PROBES) - 1))
_NARROWEST = 1e-13
_MOST_SPLITS = 4000
_MOST_STEPS = 2_000_000


class QuadratureScore(ContinuousScore):
    """F⁻¹(Φ(z)) on [low, high], interpolated on panels that are halved until it is smooth."""

    def __init__(self, marginal: Marginal, low: float, high: float, allowed: float) -> None:
        self._allowed = allowed
        self.edges, self._series, self.error = _fit_panels(
            marginal, _first_edges(marginal, low, high), allowed
        )
        z, weights, values = self.sample_points(0.25)
        mass = weights * normal_density(z)
        mean = mass @ values
        self._series[0] -= mean
        self._series /= np.linalg.norm((values - mean) * np.sqrt(mass))

    def at(self, z: Floats) -> Floats:
        panel = np.searchsorted(self.edges[1:-1], z)
        left, right = self.edges[panel], self.edges[panel + 1]
        local = 2 * (z - left) / (right - left) - 1
        return np.asarray(chebyshev.chebval(local, self._series[:, panel], tensor=False))

    def sample_points(self, width: float) -> tuple[Floats, Floats, Floats]:
        """Gauss nodes on panels no wider than `width`, their weights in z, and the score there."""
        z, weights = gauss_rule(self.edges[:-1], self.edges[1:], width)
        return z, weights, self.at(z)

    @classmethod
    def expand(cls, scores: Sequence[Score], degree: int) -> tuple[Floats, Floats]:
        width = min(0.25, 6 / math.sqrt(degree))
        points = [score.sample_points(width) for score in scores if isinstance(score, cls)]
        sums = hermite_sums([(z, weights * values) for z, weights, values in points], degree)
        squares = np.square(sums[:, 1:])
        remainder = 1 - squares.sum(axis=1)
        # Once Parseval's sum is down to rounding, the later half of the terms stands for the rest.
        extrapolated = np.minimum(squares[:, degree // 2 :].sum(axis=1), 2 * PARSEVAL_ROUNDING)
        is_rounding = remainder < PARSEVAL_ROUNDING
        return sums[:, 1:], np.where(is_rounding, extrapolated, remainder + PARSEVAL_ROUNDING)

    @cached_property
    def stepped(self) -> StepScore:
        """The quadrature rule taken as a discrete distribution, for exact sums near ρ = ±1."""
        width = 0.1
        while True:
            z, weights, values = self.sample_points(width)
            mass = weights * normal_density(z)
            below, above = np.cumsum(mass)[:-1], np.cumsum(mass[::-1])[-2::-1]
            # A true jump lies between two panels, so only rises within a panel are an error.
            rises = np.diff(values.reshape(-1, len(GAUSS_NODES)))
            sawtooth = rises * np.sqrt(mass.reshape(len(rises), -1)[:, 1:])
            error = float(np.square(sawtooth).sum()) / 4
            if error <= self._allowed or len(z) >= 0.8 * _MOST_STEPS:
                return StepScore(Steps.from_cells(below, above, values), error=self.error + error)
            width *= max(0.8 * math.sqrt(self._allowed / error), len(z) / _MOST_STEPS)


def _first_edges(marginal: Marginal, low: float, high: float) -> Floats:
    atoms = marginal.atoms(0.0)
    edges = np.concatenate(
        [
            np.arange(low, high + 0.25, 0.5),
            marginal.kinks(),
            latent_threshold(atoms.below, atoms.above + atoms.mass),
            latent_threshold(atoms.below + atoms.mass, atoms.above),
        ]
    )
    return np.unique(edges[(edges >= low) & (edges <= high)])


def _fit_panels(marginal: Marginal, edges: Floats, allowed: float) -> tuple[Floats, Floats, float]:
    """The panels' edges, their Chebyshev series (terms, panels), and the error in a correlation."""
    median, spread = float(marginal.from_normal(0.0)), marginal.std()
    lefts, rights = edges[:-1], edges[1:]
    settled: list[tuple[Floats, Floats, Floats]] = []
    splits = 0
    while len(lefts):
        values = marginal.from_normal(lefts[:, None] + np.outer(rights - lefts, (_PROBES + 1) / 2))
        series = (values - median) / spread @ _VALUES_TO_SERIES.T
        misfit = np.abs(series[:, -3:]).sum(axis=1)
        # A standardised monotone partner is at most 1 / √(tail mass) in size.
        nearest = np.clip(0.0, lefts, rights)
        errors = misfit * (rights - lefts) * normal_density(nearest) / np.sqrt(ndtr(-abs(nearest)))
        rounding = 16 * np.finfo(float).eps * np.abs(values).max(axis=1) / spread
        split = (errors > allowed / 200) & (misfit > rounding) & (rights - lefts > _NARROWEST)
        splits += int(split.sum())
        split &= splits <= _MOST_SPLITS
        settled.append((lefts[~split], series[~split], errors[~split]))
        middles = (lefts[split] + rights[split]) / 2
        lefts, rights = np.append(lefts[split], middles), np.append(middles, rights[split])
    lefts, series, errors = (np.concatenate(part) for part in zip(*settled, strict=True))
    order = np.argsort(lefts)
    return np.append(lefts[order], edges[-1]), series[order].T, float(errors.sum())
