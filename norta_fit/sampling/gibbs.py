"""Gibbs sampling of a standard normal vector x given low ≤ A x ≤ high."""

from __future__ import annotations

import numpy as np

from norta_fit.containers.arrays import Floats
from norta_fit.sampling import truncated

_NEGLIGIBLE = 1e-11


class GibbsSweep:
    """Moves along two sets of directions, since each is slow where the other is quick.

    Changing one bounded value at a time suits narrow intervals and far tails. Directions that
    whiten the normal, narrowed by its two-sided intervals, suit wide and strongly correlated ones.
    `loadings`, A, has shape (m, rank), and its first `rank` rows are independent.
    """

    def __init__(self, loadings: Floats, low: Floats, high: Floats) -> None:
        rank = loadings.shape[1]
        self._loadings, self._low, self._high = loadings, low, high
        # A uniform on an interval has precision 12 / width².
        narrowed = np.vstack([np.eye(rank), loadings * (12**0.5 / (high - low))[:, None]])
        # Reversed, so that the directions are lower triangular and move few values each.
        whitening = np.linalg.inv(np.linalg.qr(narrowed[:, ::-1], mode="r"))[::-1, ::-1]
        directions = np.hstack([whitening, np.linalg.inv(loadings[:rank])])
        self._directions = (directions / np.linalg.norm(directions, axis=0)).T.copy()
        self._effects = self._directions @ loadings.T
        self._overlaps = self._directions @ self._directions.T

    def run(self, x: Floats, sweeps: int, generator: np.random.Generator) -> Floats:
        """Advance the chains that start at the columns of `x`, of shape (rank, chains)."""
        x = x.copy()
        for _ in range(sweeps):
            values = self._loadings @ x
            uniforms = generator.random((len(self._directions), x.shape[1]))
            steps = np.zeros(uniforms.shape)
            positions = self._directions @ x
            for at, effect in enumerate(self._effects):
                moved = np.flatnonzero(np.abs(effect) > _NEGLIGIBLE)
                rate, low, high = effect[moved, None], self._low[moved], self._high[moved]
                rising = effect[moved] > 0
                current = values[moved]
                back = ((np.where(rising, low, high)[:, None] - current) / rate).max(axis=0)
                ahead = ((np.where(rising, high, low)[:, None] - current) / rate).min(axis=0)
                here = positions[at] + self._overlaps[at, :at] @ steps[:at]
                # Rounding can leave a chain just outside; staying put must remain possible.
                there, _ = truncated.draw(
                    here + np.minimum(back, 0), here + np.maximum(ahead, 0), uniforms[at]
                )
                steps[at] = there - here
                values[moved] = current + rate * steps[at]
            x += self._directions.T @ steps
        return x
