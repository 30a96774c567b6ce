"""From targets to a valid latent correlation: match, then repair where it costs least."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from typing import Protocol

import numpy as np

from norta_fit.containers.arrays import Bools, Floats, Ints
from norta_fit.errors import (
    ClippedTargetWarning,
    FewRowsWarning,
    PrecisionWarning,
    RepairWarning,
)
from norta_fit.models.correlations.equations import Equations
from norta_fit.models.fitted.notes import Notes
from norta_fit.text.formatting import counted, enumeration
from norta_fit.text.messages import either
from norta_fit.text.progress import track

_FEW_ROWS = 10
# Keeps an entry on a flat curve from drifting, and the weighted problem well conditioned.
_LEAST_WEIGHT = 1e-3
_SLOPE_STEP, _STEEPEST_AT = 0.02, 0.96
_ROUNDS, _ROUNDS_IF_LARGE, _LARGE = 6, 1, 50_000


class Structure(Protocol):
    """How the flat correlations make up a matrix that must be valid."""

    def is_valid(self, rho: Floats) -> bool: ...

    def repair(self, rho: Floats, weights: Floats) -> Floats: ...


@dataclass
class Correlations:
    """Flat arrays with an entry for each equation."""

    target: Floats
    #: The latent value of each pair on its own, before any repair or shrinkage.
    matched: Floats
    latent: Floats
    achieved: Floats
    #: On the match of each pair on its own. NaN where the method has no bound.
    error_bound: Floats


def estimable(
    sample: Floats,
    rows: Ints,
    varies: Bools,
    n_rows: int,
    describe: Callable[[int], str],
    notes: Notes,
) -> tuple[Floats, Bools]:
    """Sample correlations as targets, with 0 for those that the data cannot tell, and which can."""
    sparse = (rows < _FEW_ROWS) & (rows < n_rows / 2)
    unknown = varies & (sparse | np.isnan(sample))
    if unknown.any():
        pairs = [
            f"{describe(at)} ({counted(rows[at], 'row')})"
            for at in np.flatnonzero(unknown).tolist()
        ]
        notes.add(
            FewRowsWarning,
            f"For {counted(len(pairs), 'pair')}, too few complete rows vary to give a correlation, "
            f"so it is taken as 0: {enumeration(pairs, separator='; ')}.",
        )
    if n_rows < _FEW_ROWS / 2 and varies.any():
        notes.add(FewRowsWarning, f"Correlations from {n_rows} rows say next to nothing.")
    known = varies & ~unknown
    return np.where(known, sample, 0.0), known


def fit_latent(
    equations: Equations,
    targets: Floats,
    structure_of: Callable[[Floats, bool], Structure],
    notes: Notes,
    known: Bools | None = None,
) -> Correlations:
    """Match and repair. `known` marks the real estimates among targets that come from data.

    `structure_of` gets ±1 for the pairs that are copies of each other and 0 for the rest, and
    whether the targets come from data.
    """
    matches = equations.solve(targets, clip=known is not None)
    notes.add(PrecisionWarning, matches.imprecision)
    if matches.clipped.any():
        worst = int(np.abs(targets - matches.achieved).argmax())
        notes.add(
            ClippedTargetWarning,
            f"In the data, {counted(int(matches.clipped.sum()), 'correlation')} lay beyond the "
            "range that the fitted marginals allow, and moved to its end. The largest move is for "
            f"{equations.describe(worst)}: {targets[worst]:.4f} to {matches.achieved[worst]:.4f}.",
        )
    copies = (np.abs(matches.rho) == 1) & (np.abs(targets) > 1 - 1e-9)
    structure = structure_of(np.where(copies, matches.rho, 0.0), known is not None)
    latent, achieved = matches.rho, matches.achieved
    if not structure.is_valid(latent):
        importance = np.ones(len(targets)) if known is None else known.astype(float)
        latent, achieved = _repair(equations, structure, latent, achieved, importance)
        moved = np.abs(achieved - matches.achieved)
        notes.add(
            RepairWarning,
            "The latent correlations, matched pair by pair, did not fit together (their matrix was "
            f"not positive definite) and were repaired. That moved the achieved correlations by "
            f"{moved.mean():.2g} on average and at most by {moved.max():.2g}, for "
            f"{equations.describe(int(moved.argmax()))}. "
            + either("See achieved_correlation_.", "For every pair: norta-fit show MODEL --pairs"),
        )
    return Correlations(targets, matches.rho, latent, achieved, matches.error_bound)


def _repair(
    equations: Equations, structure: Structure, matched: Floats, wanted: Floats, importance: Floats
) -> tuple[Floats, Floats]:
    """The valid ρ that minimises Σ importance (r(ρ) − wanted)², and its r, by Gauss–Newton.

    Each step is a weighted repair. It weighs a latent entry by the square of its curve's slope, so
    an entry that hardly affects the sampled correlation takes up the change.
    """

    def loss(achieved: Floats) -> float:
        return float(importance @ np.square(achieved - wanted))

    def slopes(rho: Floats) -> Floats:
        rho = np.clip(rho, -_STEEPEST_AT, _STEEPEST_AT)
        rise = equations.evaluate(rho + _SLOPE_STEP) - equations.evaluate(rho - _SLOPE_STEP)
        return np.maximum(rise / (2 * _SLOPE_STEP), np.sqrt(_LEAST_WEIGHT))

    def weighted(goal: Floats, slope: Floats) -> Floats:
        return structure.repair(goal, np.maximum(importance * slope**2, _LEAST_WEIGHT))

    latent = weighted(matched, slopes(matched))
    achieved = equations.evaluate(latent)
    rounds = _ROUNDS_IF_LARGE if len(matched) > _LARGE else _ROUNDS
    for _ in track(range(rounds), "Repairing", rounds):
        before = loss(achieved)
        # So small a change stays on the straight part of each curve.
        if np.abs(latent - matched).max() < _SLOPE_STEP / 2:
            break
        slope = slopes(latent)
        step = weighted(latent + np.clip((wanted - achieved) / slope, -1, 1), slope) - latent
        # Valid matrices form a convex set, so a shortened step is valid too.
        for length in (1.0, 0.5, 0.25):
            trial = np.clip(latent + length * step, -1, 1)
            if loss(at_trial := equations.evaluate(trial)) < before:
                latent, achieved = trial, at_trial
                break
        if loss(achieved) > 0.98 * before:
            break
    return latent, achieved
