"""Step functions of a normal, and their exact correlation where the series converges too slowly."""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.special import ndtr

from norta_fit.containers.arrays import Floats, Ints
from norta_fit.marginals.distribution import latent_threshold
from norta_fit.marginals.gauss import GAUSS_NODES, GAUSS_WEIGHTS, normal_density

# A smoothed jump is complete, to 1e-16, this many standard deviations from its threshold.
_REACH = 8.2
_JUMPS_PER_BATCH = 4096


@dataclass(frozen=True)
class Steps:
    """A standardised function of Z that rises by `jumps` at the sorted `thresholds`."""

    thresholds: Floats
    jumps: Floats
    #: The standard deviation that was divided out.
    scale: float

    @classmethod
    def from_cells(
        cls, below: Floats, above: Floats, levels: Floats, mass: Floats | None = None
    ) -> Steps:
        """From the levels of n cells, and the masses below and above the n − 1 edges between.

        `mass` is their `cell_masses`, if the caller has them already.
        """
        mass = cell_masses(below, above) if mass is None else mass
        centred = levels - levels[below.searchsorted(0.5)]
        centred = (centred - mass.dot(centred)) * np.sqrt(mass)
        scale = math.sqrt(centred.dot(centred))
        thresholds, rises = latent_threshold(below, above), levels[1:] - levels[:-1]
        if np.count_nonzero(inside := np.isfinite(thresholds)) < len(inside):
            thresholds, rises = thresholds[inside], rises[inside]
        return cls(np.maximum.accumulate(thresholds), rises / scale, scale)

    @cached_property
    def levels(self) -> Floats:
        """The function's values, from below the first threshold to above the last."""
        mean = float(self.jumps @ ndtr(-self.thresholds))
        return np.cumsum(np.append(-mean, self.jumps))

    def at(self, z: Floats) -> Floats:
        return self.levels[np.searchsorted(self.thresholds, z)]

    def reflected(self) -> Steps:
        """−s(−z), whose correlation at −ρ is minus this one's at ρ."""
        return Steps(-self.thresholds[::-1], self.jumps[::-1], self.scale)


def cell_masses(below: Floats, above: Floats) -> Floats:
    """The n masses that n − 1 edges cut off, each from the tail in which it is precise."""
    middle = int(below.searchsorted(0.5, side="right"))
    masses = np.empty(len(below) + 1)
    masses[:middle] = below[:middle]
    # The cell that holds the median takes its lower edge from the upper tail too.
    masses[middle], masses[middle + 1 :] = above[middle - 1] if middle else 1.0, above[middle:]
    masses[1:middle] -= below[: max(middle - 1, 0)]
    masses[middle:-1] -= above[middle:]
    return np.maximum(masses, 0.0, out=masses)


def step_correlation(a: Steps, b: Steps, rho: float) -> float:
    """Corr(a(Z1), b(Z2)), exact to rounding, at a cost linear in the numbers of jumps.

    This is the double sum of Avramidis, Channouf and L'Ecuyer (2009, equation 10), rearranged.
    Given their common part X ~ N(0, ρ), the two normals are independent, so the correlation is
    E[A(X) B(X)], where A and B are the step functions smoothed by noise of variance 1 − ρ.
    """
    if rho < 0:
        return -step_correlation(a, b.reflected(), -rho)
    if rho == 0:
        return 0.0
    if rho == 1:
        return _comonotone_correlation(a, b)
    noise, spread = math.sqrt(1 - rho), math.sqrt(rho)
    width = min(4 * noise, spread / 2)
    reach = math.ceil(_REACH * noise / width)
    homes = [np.floor(steps.thresholds / width).astype(np.int64) for steps in (a, b)]
    panels = np.unique(np.unique(np.concatenate(homes))[:, None] + np.arange(-reach, reach + 1))
    offsets = width * (GAUSS_NODES + 1) / 2
    weights = normal_density((width * panels[:, None] + offsets) / spread)
    weights *= GAUSS_WEIGHTS * width / (2 * spread)

    # Between runs of panels, and beyond the last, both smoothed functions are flat.
    run_starts = np.flatnonzero(np.diff(panels, prepend=panels[0] - 2) > 1)
    lows = np.concatenate([[-np.inf], panels[run_starts[1:] - 1] + 1, [panels[-1] + 1]])
    highs = np.append(panels[run_starts], np.inf)
    lows, highs = lows * (width / spread), highs * (width / spread)
    flat = np.where(lows > 0, ndtr(-lows) - ndtr(-highs), ndtr(highs) - ndtr(lows))

    for steps, home in zip((a, b), homes, strict=True):
        passed = steps.levels[np.searchsorted(home + reach, panels)]
        flat *= np.append(passed[run_starts], steps.levels[-1])
        weights *= passed[:, None] + _rising(steps, home, panels, reach, width, noise)
    return float(weights.sum() + flat.sum())


def _rising(
    steps: Steps, home: Ints, panels: Ints, reach: int, width: float, noise: float
) -> Floats:
    """What the jumps within reach add at each node. Shape (panels, nodes)."""
    shifts = np.arange(-reach, reach + 1)
    offsets = (shifts[:, None] + (GAUSS_NODES + 1) / 2) * (width / noise)
    local = (steps.thresholds - home * width) / noise
    total = np.zeros((len(panels), len(GAUSS_NODES)))
    for start in range(0, len(home), _JUMPS_PER_BATCH):
        batch = slice(start, start + _JUMPS_PER_BATCH)
        risen = steps.jumps[batch, None, None] * ndtr(offsets - local[batch, None, None])
        distinct, starts = np.unique(home[batch], return_index=True)
        by_home = np.add.reduceat(risen, starts)
        centres = np.searchsorted(panels, distinct)
        for column, shift in enumerate(shifts):
            total[centres + shift] += by_home[:, column]
    return total


def _comonotone_correlation(a: Steps, b: Steps) -> float:
    """At ρ = 1 two indicators have covariance Φ(lower threshold) Φ(−higher threshold)."""
    lower = np.append(0.0, np.cumsum(b.jumps * ndtr(b.thresholds)))
    higher = np.append(np.cumsum((b.jumps * ndtr(-b.thresholds))[::-1])[::-1], 0.0)
    split = np.searchsorted(b.thresholds, a.thresholds)
    return float(
        a.jumps @ (ndtr(-a.thresholds) * lower[split] + ndtr(a.thresholds) * higher[split])
    )
