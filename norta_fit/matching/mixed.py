"""Correlations with a continuous score that one-dimensional quadrature can give."""

from __future__ import annotations

import math

import numpy as np
from scipy.special import ndtr

from norta_fit.marginals.gauss import gauss_rule, normal_density
from norta_fit.matching.scores import ContinuousScore
from norta_fit.matching.step_functions import Steps

_PANELS_PER_BATCH = 8192


def end_correlation(other: Steps | ContinuousScore, smooth: ContinuousScore, sign: float) -> float:
    """The correlation at ρ = `sign`, where both scores are functions of one normal."""
    breaks = sign * (other.thresholds if isinstance(other, Steps) else other.edges)
    edges = np.union1d(smooth.edges, breaks.clip(smooth.edges[0], smooth.edges[-1]))
    if not isinstance(other, Steps):
        edges = edges[(edges >= breaks.min()) & (edges <= breaks.max())]
    parts = []
    for start in range(0, len(edges) - 1, _PANELS_PER_BATCH):
        some = edges[start : start + _PANELS_PER_BATCH + 1]
        z, weights = gauss_rule(some[:-1], some[1:], 0.25)
        parts.append((weights * normal_density(z) * smooth.at(z)) @ other.at(sign * z))
    return math.fsum(parts)


def mixed_correlation(steps: Steps, smooth: ContinuousScore, rho: float) -> float:
    """Equations 9 and 11 of Channouf and L'Ecuyer (2009), summed by parts and integrated over z."""
    if rho < 0:
        return -mixed_correlation(steps.reflected(), smooth, -rho)
    noise = max(math.sqrt((1 - rho) * (1 + rho)), 1e-12)
    edges = smooth.edges
    if noise < 0.2:
        # The inner sum rises within a few `noise` of each threshold; the panels follow it.
        homes = np.unique(np.round(steps.thresholds / (rho * 3 * noise)))
        fine = 3 * noise * np.unique(homes[:, None] + np.arange(-4, 5))
        edges = np.union1d(edges, fine[(fine > edges[0]) & (fine < edges[-1])])
    z, weights = gauss_rule(edges[:-1], edges[1:], 0.5)
    weights *= normal_density(z) * smooth.at(z)
    parts = np.array_split(np.arange(len(z)), len(z) * len(steps.jumps) // 1_000_000 + 1)
    return math.fsum(
        weights[part] @ ndtr((rho * z[part, None] - steps.thresholds) / noise) @ steps.jumps
        for part in parts
    )
