"""Composite Gauss–Legendre rules for integrals against the normal density."""

from __future__ import annotations

import math

import numpy as np
from numpy.polynomial.legendre import leggauss

from norta_fit.containers.arrays import Floats

GAUSS_NODES, GAUSS_WEIGHTS = leggauss(16)


def normal_density(z: Floats) -> Floats:
    """φ(z)."""
    return np.exp(-0.5 * z * z) / math.sqrt(2 * math.pi)


def gauss_rule(lefts: Floats, rights: Floats, width: float) -> tuple[Floats, Floats]:
    """Nodes and weights over the given intervals, each split into panels no wider than `width`."""
    parts = np.maximum(np.ceil((rights - lefts) / width), 1).astype(np.int64)
    interval = np.repeat(np.arange(len(parts)), parts)
    place = np.arange(len(interval)) - (np.cumsum(parts) - parts)[interval]
    widths = ((rights - lefts) / parts)[interval, None]
    nodes = lefts[interval, None] + (place[:, None] + (GAUSS_NODES + 1) / 2) * widths
    return nodes.ravel(), (widths / 2 * GAUSS_WEIGHTS).ravel()
