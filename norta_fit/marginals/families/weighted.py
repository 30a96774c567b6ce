"""What all marginals that are a weighted choice among others have in common."""

from __future__ import annotations

import math

import numpy as np
from numpy.typing import ArrayLike

from norta_fit.containers.arrays import Floats
from norta_fit.marginals.marginal import Marginal


class Weighted(Marginal):
    """Each of `parts` with the probability in `weights`."""

    parts: tuple[Marginal, ...]
    weights: Floats

    def cdf(self, x: ArrayLike) -> Floats:
        return self._average([part.cdf(x) for part in self.parts])

    def sf(self, x: ArrayLike) -> Floats:
        return self._average([part.sf(x) for part in self.parts])

    def mean(self) -> float:
        with np.errstate(invalid="ignore"):
            return float(self.weights @ [part.mean() for part in self.parts])

    def var(self) -> float:
        within = float(self.weights @ [part.var() for part in self.parts])
        if not math.isfinite(within):
            return within
        means = np.array([part.mean() for part in self.parts])
        return within + float(self.weights @ np.square(means - self.mean()))

    def support(self) -> tuple[float, float]:
        lows, highs = zip(*(part.support() for part in self.parts), strict=True)
        return min(lows), max(highs)

    def _average(self, levels: list[Floats]) -> Floats:
        """Exactly 1 where all the levels are, since both sums run in one order."""
        weights = self.weights.tolist()
        total = sum(weight * level for weight, level in zip(weights, levels, strict=True))
        level: Floats = np.minimum(np.asarray(total) / np.cumsum(weights)[-1], 1.0)
        return level
