"""Scores of the rank measures, which depend on a marginal only through its atoms.

In u = Φ(z), a rank score is flat across each atom and rises like u elsewhere. Heavy atoms are kept
as they are. What lies between them, a continuous part or any number of light atoms, is cut into
narrow cells that carry their mean score. That changes a correlation by the *square* of the cells'
mass, so a few thousand cells do for a support of any size.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from norta_fit.containers.arrays import Bools, Floats
from norta_fit.marginals.distribution import Atoms
from norta_fit.marginals.marginal import Marginal
from norta_fit.matching.scores import SCORE_SHARE, Score, StepScore, UniformScore
from norta_fit.matching.step_functions import Steps, cell_masses

_MOST_CELLS = 2_000_000
_REFINEMENTS = 4
# A gap between atoms that is no more than this share of its tail is rounding.
_ROUNDING_GAP = 1e-11
_ZERO = np.zeros(1)


@dataclass(frozen=True)
class Partition:
    """A partition of the unit interval: n cells, and the masses below and above its n − 1 edges."""

    below: Floats
    above: Floats
    is_atom: Bools
    #: Bounds the effect of rounding gaps between atoms, which were closed.
    closed: float


def cut_cells(atoms: Atoms, resolution: float) -> Partition:
    """A cell for each atom, and cells of mass at most `resolution` between them."""
    top_below, top_above = atoms.below + atoms.mass, atoms.above
    bottom_above = top_above + atoms.mass
    apart = (atoms.below[1:] != top_below[:-1]) | (bottom_above[1:] != top_above[:-1])
    if len(top_below) and not np.count_nonzero(apart):
        return _cut_around_run(atoms, top_below, resolution)
    start_below, start_above = np.append(0.0, top_below), np.append(1.0, top_above)
    end_below, end_above = np.append(atoms.below, 1.0), np.append(bottom_above, 0.0)
    gaps = np.where(end_below <= 0.5, end_below - start_below, start_above - end_above)
    is_open = gaps > _ROUNDING_GAP * np.minimum(end_below, start_above)
    resolution = max(resolution, gaps.sum() / _MOST_CELLS)
    closed = float(np.abs(gaps[~is_open]).max(initial=0.0))

    # Edges are the tops of cells. Those of a gap's cells come before that of the atom after it.
    pieces = np.where(is_open, np.ceil(gaps / resolution), 0).astype(np.int64)
    # The last gap has no atom, so its place is dropped.
    gap = np.repeat(np.arange(len(gaps)), pieces + 1)[:-1]
    place = np.arange(len(gap)) - (np.cumsum(pieces + 1) - pieces - 1)[gap]
    is_atom = place == pieces[gap]
    step = (gaps / np.maximum(pieces, 1))[gap]
    below = start_below[gap] + (place + 1) * step
    above = end_above[gap] + (pieces[gap] - place - 1) * step
    below[is_atom], above[is_atom] = top_below, top_above
    return Partition(below[:-1], above[:-1], is_atom, closed)


def _cut_around_run(atoms: Atoms, top_below: Floats, resolution: float) -> Partition:
    """`cut_cells` in a third of the time, for atoms with nothing between them, as counts have."""
    under, over = atoms.below.item(0), atoms.above.item(-1)
    first_above = atoms.above.item(0) + atoms.mass.item(0)
    low_gap = under if under <= 0.5 else 1 - first_above
    resolution = max(resolution, (low_gap + over) / _MOST_CELLS)
    n_low, n_high = math.ceil(low_gap / resolution), math.ceil(over / resolution)
    belows, aboves = [top_below], [atoms.above]
    if n_low:
        steps = np.arange(n_low + 1.0) * (low_gap / n_low)
        belows, aboves = [steps[1:], *belows], [first_above + steps[-2::-1], *aboves]
    if n_high:
        steps = np.arange(n_high + 1.0) * (over / n_high)
        belows, aboves = [*belows, top_below[-1] + steps[1:]], [*aboves, steps[-2::-1]]
    is_atom = np.zeros(n_low + len(top_below) + n_high, dtype=bool)
    is_atom[n_low : n_low + len(top_below)] = True
    return Partition(np.concatenate(belows)[:-1], np.concatenate(aboves)[:-1], is_atom, 0.0)


def rank_scores(marginals: Sequence[Marginal], tol: float, *, mid_rank: bool) -> list[Score]:
    """Scores fine enough for `tol` in any pair: the mid-rank, or else F(x) itself."""
    allowed = SCORE_SHARE * tol / 4
    start = 0.95 * math.sqrt(allowed / (12 * (0.25 if mid_rank else 1.25)))
    resolutions = np.full(len(marginals), start)
    scores = [_rank_score(marginal, start, mid_rank) for marginal in marginals]
    # A sparse column has a large standardised span, which asks more of all its partners.
    for _ in range(_REFINEMENTS):
        excess = np.array([s.slack for s in scores]) * max(s.span for s in scores) / allowed
        for i in np.flatnonzero(excess > 1).tolist():
            resolutions[i] *= 0.8 / math.sqrt(excess[i])
            scores[i] = _rank_score(marginals[i], max(resolutions[i], start / 1000), mid_rank)
    return scores


def _rank_score(marginal: Marginal, resolution: float, mid_rank: bool) -> Score:
    if marginal.kind == "continuous":
        return UniformScore()
    atoms = marginal.atoms(resolution)
    if mid_rank and len(atoms.mass) == 0:
        return UniformScore(slack=atoms.omitted**2 / 8 * UniformScore.span)
    cells = cut_cells(atoms, resolution)
    mass = cell_masses(cells.below, cells.above)
    cut = ~cells.is_atom
    between = mass[cut]
    widest, total = (float(between.max()), float(between.sum())) if len(between) else (0.0, 0.0)
    light = min(atoms.omitted, total)
    slack = (widest**2 + light**2) / 8
    if cells.closed:
        slack += cells.closed * float(mass.max())

    # Counted down from 1, where the ranks of a sparse column crowd together.
    top = -np.concatenate([cells.above, _ZERO])
    levels = top - mass / 2
    if not mid_rank:
        levels[cells.is_atom] = top[cells.is_atom]
        if light > 1e-14:
            # F(x) exceeds the mid-rank by half the atom's mass, which varies little in a cell.
            middle = np.clip(-levels[cut], 1e-300, 1 - 1e-16)
            levels[cut] += np.minimum(marginal.pmf(marginal.isf(middle)), light) / 2
        slack += widest * light
    steps = Steps.from_cells(cells.below, cells.above, levels, mass)
    span = float(np.abs(steps.jumps).sum()) + (widest + light) / steps.scale
    return StepScore(steps, slack=slack / steps.scale, span=span)
