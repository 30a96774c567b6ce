"""The curve r(ρ) of each pair among some marginals: what every measure must provide."""

from __future__ import annotations

import math
from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple, TypeAlias

import numpy as np
import scipy

from norta_fit.containers.arrays import Bools, Floats, Ints

#: ρ → (r, a bound on its error), for one pair.
PairCurve: TypeAlias = Callable[[float], tuple[float, float]]


class Points(NamedTuple):
    """A point on each pair's curve: r(`rho`) is within `error` of `value`."""

    rho: Floats
    value: Floats
    error: Floats

    @classmethod
    def zeros(cls, count: int) -> Points:
        return cls(*np.zeros((3, count)))

    def put(self, where: Ints | Bools | int, *parts: Floats | float) -> None:
        """Set the latent correlation, value and error of some pairs."""
        for array, part in zip(self, parts, strict=True):
            array[where] = part


class Curves(ABC):
    """Pairs are given as positions in the list of marginals, in arrays of one length."""

    @abstractmethod
    def evaluate(self, first: Ints, second: Ints, rho: Floats) -> Points:
        """The correlation that each latent correlation gives."""

    @abstractmethod
    def solve(self, first: Ints, second: Ints, targets: Floats) -> Points:
        """The latent correlation that gives each target; ±1 for a target beyond the range."""


@dataclass(frozen=True)
class ClosedForm(Curves):
    """r(ρ) = arcsin(cρ) / arcsin(c), the same for every pair of continuous marginals."""

    factor: float

    def evaluate(self, first: Ints, second: Ints, rho: Floats) -> Points:
        value = np.arcsin(self.factor * rho) / math.asin(self.factor)
        return Points(rho, np.where(np.abs(rho) == 1, rho, value), np.full(len(rho), 1e-15))

    def solve(self, first: Ints, second: Ints, targets: Floats) -> Points:
        rho = np.clip(np.sin(targets * math.asin(self.factor)) / self.factor, -1, 1)
        return self.evaluate(first, second, np.where(np.abs(targets) >= 1, np.sign(targets), rho))


# Kruskal (1958). Blomqvist's beta has Kendall's curve.
SPEARMAN_CURVE = ClosedForm(0.5)
KENDALL_CURVE = ClosedForm(1.0)


def solve_towards_end(
    curve: PairCurve, target: float, start: float, accuracy: float
) -> tuple[float, float, float]:
    """(ρ, r, error) for one pair whose root has at least the size `start`."""
    sign = math.copysign(1.0, target)
    seen: dict[float, tuple[float, float]] = {}

    # Next to ±1 a curve can move like √(1 − |ρ|), so the search runs on that root.
    def shortfall(root_distance: float) -> float:
        rho = sign * (1 - root_distance**2)
        if rho not in seen:
            seen[rho] = curve(rho)
        miss = sign * (target - seen[rho][0])
        return 0.0 if abs(miss) <= accuracy else miss

    farthest = math.sqrt(1 - start)
    if shortfall(0.0) < 0 < shortfall(farthest):
        scipy.optimize.brentq(shortfall, 0.0, farthest, xtol=1e-16, disp=False)
    rho = min(seen, key=lambda tried: abs(seen[tried][0] - target))
    return rho, *seen[rho]
