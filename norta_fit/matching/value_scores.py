"""Scores of Pearson's correlation: the values themselves.

A finite support is exact. Elsewhere the error rests on quadrature or on a cut tail, so it is an
estimate and not a proof.
"""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np
from scipy.special import ndtr

from norta_fit.containers.arrays import Floats
from norta_fit.marginals.distribution import LATENT_LIMIT
from norta_fit.marginals.marginal import Marginal
from norta_fit.matching.quadrature import QuadratureScore
from norta_fit.matching.scores import SCORE_SHARE, Score, StepScore
from norta_fit.matching.step_functions import Steps, cell_masses

_MOST_BLOCKS = 2_000_000
_CUTS = (8.0, 10.0, 12.0, 16.0, 24.0, LATENT_LIMIT)


def value_scores(marginals: Sequence[Marginal], tol: float) -> list[Score]:
    """Scores fine enough for `tol` in any pair. Each marginal must have a finite variance."""
    return [_value_score(marginal, SCORE_SHARE * tol / 2) for marginal in marginals]


def _value_score(marginal: Marginal, allowed: float) -> Score:
    if marginal.kind == "discrete" and not marginal.lattice:
        atoms = marginal.atoms(0.0)
        return StepScore(Steps.from_cells(atoms.below[1:], atoms.above[:-1], atoms.values))
    (low, low_error), (high, high_error) = (
        _tail_cut(marginal, side, allowed / 10) for side in (-1, 1)
    )
    score = (
        _lattice_score(marginal, low, high, allowed / 2)
        if marginal.lattice
        else QuadratureScore(marginal, low, high, allowed / 2)
    )
    score.error += low_error + high_error
    return score


def _tail_cut(marginal: Marginal, side: int, allowed: float) -> tuple[float, float]:
    """The latent value beyond which a tail hardly matters, and the error of cutting there."""
    median, spread = float(marginal.from_normal(0.0)), marginal.std()

    def tail_norm(z: float) -> float:
        return abs(float(marginal.from_normal(side * z)) - median) / spread * math.sqrt(ndtr(-z))

    for cut in _CUTS:
        if tail_norm(cut) <= allowed:
            return side * cut, tail_norm(cut)
    # All scores end here, so only the variance beyond is lost. It sums like a geometric series.
    last, before = tail_norm(LATENT_LIMIT) ** 2, tail_norm(LATENT_LIMIT - 1) ** 2
    decay = math.log(max(before / last, 1 + 1e-9))
    return side * LATENT_LIMIT, min(2.0, last * LATENT_LIMIT / decay)


def _lattice_score(marginal: Marginal, low: float, high: float, allowed: float) -> Score:
    """Every unit step, or where they are too many, blocks of them as single jumps."""
    grid = np.linspace(low, high, 257)
    values = marginal.from_normal(grid)
    # A value rarer than the cut may still be all the variance there is.
    first = max(values[0] - 1, marginal.support()[0])
    values = np.log1p(np.append(values[:-1], min(values[-1] + 1, marginal.support()[1])) - first)
    values[0] = 0.0
    extent, blocks = round(math.expm1(values[-1])), 8192
    while True:
        if extent <= 4 * blocks:
            offsets = np.arange(extent + 1.0)
        else:
            fine = np.interp(np.linspace(low, high, blocks), grid, values)
            offsets = np.unique(np.round(np.expm1(fine)))
        steps, error = _blocked_steps(marginal, first, offsets)
        if error <= allowed or blocks >= _MOST_BLOCKS:
            return StepScore(steps, error=error)
        blocks = min(_MOST_BLOCKS, math.ceil(1.2 * blocks * math.sqrt(error / allowed)))


def _blocked_steps(marginal: Marginal, first: float, offsets: Floats) -> tuple[Steps, float]:
    """One jump in the middle of each block between `offsets`, and the error that this makes."""
    sizes = np.diff(offsets)
    middle = offsets[:-1] + (sizes - 1) / 2
    # Half a unit past each point, so that rounding in a shifted lattice cannot miss it.
    points = first + np.floor(middle) + 0.5
    below, above = marginal.cdf(points), marginal.sf(points)
    even = middle > np.floor(middle)
    if even.any():
        half_atom = (above[even] - marginal.sf(points[even] + 1)) / 2
        below[even], above[even] = below[even] + half_atom, above[even] - half_atom
    steps = Steps.from_cells(below, above, offsets)
    mass = cell_masses(below, above)
    merged = np.sqrt((mass[1:] + mass[:-1]) / 2) * (sizes - 1) / steps.scale
    return steps, float(merged @ merged) / 2
