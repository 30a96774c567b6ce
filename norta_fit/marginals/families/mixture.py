"""A weighted mixture of densities of one family."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from norta_fit.containers.arrays import Floats
from norta_fit.marginals.distribution import LARGEST
from norta_fit.marginals.families.weighted import Weighted
from norta_fit.marginals.family import Family
from norta_fit.marginals.marginal import FromBothTails

MIXTURE = "mixture_"
_TINY = float(np.finfo(float).tiny)


class Mixture(Weighted, FromBothTails, Family):
    """Every parameter is a list, by part."""

    parts: tuple[Family, ...]

    def __init__(self, parts: Sequence[Family], weights: Floats) -> None:
        self.parts, self.family = tuple(parts), MIXTURE + parts[0].family
        self._given, self.weights = weights, weights / weights.sum()

    @property
    def params(self) -> dict[str, Any]:
        each = [part.params for part in self.parts]
        names = max(each, key=len)
        lists = {name: [own.get(name, 0.0) for own in each] for name in names}
        return {"weights": self._given.tolist()} | lists

    @property
    def n_smooth(self) -> int:
        return len(self.parts) * (self.parts[0].n_smooth + 1) - 1

    def moved(self, step: Floats) -> Family:
        steps = np.append(step, 0.0).reshape(len(self.parts), -1)
        weights = self.weights * np.exp(steps[:, -1])
        parts = [part.moved(own[:-1]) for part, own in zip(self.parts, steps, strict=True)]
        return Mixture(parts, weights / weights.sum())

    def humps(self) -> tuple[Family, ...]:
        return self.parts

    def log_likelihood(self, x: ArrayLike) -> Floats:
        pairs = zip(self.parts, np.log(self.weights), strict=True)
        total: Floats = np.logaddexp.reduce([part.log_likelihood(x) + log for part, log in pairs])
        return total

    def _quantile(self, below: Floats, above: Floats) -> Floats:
        x = np.where(below == 0, self.support()[0], np.where(above == 0, np.inf, np.nan))
        lower, upper = (below > 0) & (below <= above), (above > 0) & (above < below)
        with np.errstate(all="ignore"):
            x[lower], x[upper] = self._solve(below[lower], 1), self._solve(above[upper], -1)
        return x[()]

    def _solve(self, level: Floats, side: int) -> Floats:
        """Where the lower (`side` 1) or upper tail has each mass: Newton's method on the log of
        the mass, kept between the parts' own quantiles. Positive values move by ratios."""
        own = np.array([(part.ppf if side > 0 else part.isf)(level) for part in self.parts])
        positive, tail = self.support()[0] >= 0, self.cdf if side > 0 else self.sf
        own = own.clip(_TINY if positive else -LARGEST, LARGEST)
        low, high = own.min(axis=0), own.max(axis=0)

        def middle(a: Floats, b: Floats) -> Floats:
            return np.clip(np.sqrt(a) * np.sqrt(b) if positive else a / 2 + b / 2, a, b)

        x, active = middle(low, high), np.flatnonzero(low < high)
        for attempt in range(200):
            if not active.size:
                break
            here = x[active]
            mass = tail(here)
            miss = side * np.log(mass / level[active])
            low[active[miss <= 0]], high[active[miss >= 0]] = here[miss <= 0], here[miss >= 0]
            step = -miss * np.exp(np.log(mass) - self.log_likelihood(here))
            trial = here * np.exp(step / here) if positive else here + step
            a, b = low[active], high[active]
            inside = (trial >= a) & (trial <= b)
            done = (np.abs(miss) < 1e-13) | (b - a <= 4 * np.spacing(np.abs(here)))
            done |= np.abs(step) <= np.spacing(np.abs(here))
            # Across a valley Newton's method can go to and fro, so some steps halve regardless.
            halve = ~done & (~inside | (attempt > 6 and attempt % 2 == 0))
            x[active] = np.where(halve, middle(a, b), np.where(inside, trial, here))
            active = active[~done]
        return x
