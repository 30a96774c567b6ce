"""A model's equations r(ρ) = target, as flat arrays with an entry for each correlation."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from norta_fit.containers.arrays import Bools, Floats, Ints
from norta_fit.errors import UnattainableCorrelationError
from norta_fit.marginals import Marginal
from norta_fit.matching import Matcher, Matches
from norta_fit.models.table.schema import Schema

# Brackets grow towards ±1 only for the equations that need it, since the work grows there.
_BRACKET_ENDS = (0.5, 0.75, 0.875, 0.9375, 0.984375, 1.0)
_MOST_STEPS = 100


class Equations(ABC):
    #: Names an equation by its position, for a message.
    describe: Callable[[int], str]

    @abstractmethod
    def evaluate(self, rho: Floats) -> Floats:
        """The correlation that each latent correlation gives."""

    @abstractmethod
    def solve(self, targets: Floats, *, clip: bool) -> Matches:
        """The roots. A target beyond its range is an error unless `clip` is set."""


@dataclass
class PairEquations(Equations):
    """Each correlation is that of two marginals."""

    matcher: Matcher
    first: Ints
    second: Ints
    describe: Callable[[int], str]
    method: str = "auto"
    options: Mapping[str, Any] = field(default_factory=dict)

    def evaluate(self, rho: Floats) -> Floats:
        return self.matcher.evaluate(self.first, self.second, rho).value

    def solve(self, targets: Floats, *, clip: bool) -> Matches:
        return self.matcher.solve(
            self.first,
            self.second,
            targets,
            clip=clip,
            method=self.method,
            options=self.options,
            describe=self.describe,
        )


@dataclass
class PooledEquations(Equations):
    """Each correlation is a weighted mean over the phases of a cycle, which share one ρ.

    `first`, `second` and `weights` have shape (equations, phases). Each row of weights sums to 1,
    or to 0 where no phase has both marginals varying.
    """

    matcher: Matcher
    first: Ints
    second: Ints
    weights: Floats
    describe: Callable[[int], str]

    def evaluate(self, rho: Floats) -> Floats:
        return self._pooled(np.arange(len(rho)), rho)[0]

    def solve(self, targets: Floats, *, clip: bool) -> Matches:
        sign, size = np.sign(targets), np.abs(targets)
        low, high, at_low, at_high, error = np.zeros((5, len(targets)))
        pending = np.flatnonzero((size > 0) & self.weights.any(axis=1))
        for end in _BRACKET_ENDS:
            low[pending], at_low[pending], high[pending] = high[pending], at_high[pending], end
            value, error[pending] = self._pooled(pending, sign[pending] * end)
            at_high[pending] = np.abs(value)
            pending = pending[at_high[pending] < size[pending]]
        clipped = size - at_high > self.matcher.tol - error
        if clipped.any() and not clip:
            raise self._unattainable(int(clipped.argmax()), targets)

        # The Illinois method: false position that halves the miss of an end that stays put.
        accuracy = self.matcher.tol / 10
        rho, miss = high, at_high - size
        other, other_miss = low, at_low - size
        active = np.flatnonzero(miss > accuracy)
        for _ in range(_MOST_STEPS):
            if len(active) == 0:
                break
            last, last_miss = rho[active], miss[active]
            step = last_miss * (last - other[active]) / (last_miss - other_miss[active])
            rho[active] = last - step
            value, error[active] = self._pooled(active, sign[active] * rho[active])
            miss[active] = np.abs(value) - size[active]
            crossed = miss[active] * last_miss < 0
            other[active] = np.where(crossed, last, other[active])
            other_miss[active] = np.where(crossed, last_miss, other_miss[active] / 2)
            active = active[np.abs(miss[active]) > accuracy]
        bound = error + np.where(clipped, 0.0, np.abs(miss))
        return Matches(sign * rho, sign * (size + miss), bound, clipped)

    def _pooled(self, equations: Ints, rho: Floats) -> tuple[Floats, Floats]:
        """The values and error bounds of some equations."""
        place, phase = np.nonzero(self.weights[equations])
        terms = equations[place], phase
        _, values, errors = self.matcher.evaluate(self.first[terms], self.second[terms], rho[place])
        value, error = (
            np.bincount(place, self.weights[terms] * each, len(equations)).astype(float)
            for each in (values, errors)
        )
        return value, error

    def _unattainable(self, equation: int, targets: Floats) -> UnattainableCorrelationError:
        low, high = self._pooled(np.array([equation] * 2), np.array([-1.0, 1.0]))[0]
        return UnattainableCorrelationError(
            f"The {self.matcher.measure} correlation of {self.describe(equation)} cannot be "
            f"{targets[equation]:.12g}: over the phases the attainable range is "
            f"[{low:.4f}, {high:.4f}]. Choose a target in that range, or other marginals."
        )


def make_matcher(
    schema: Schema, marginals: Sequence[Sequence[Marginal]], measure: str, tol: float
) -> Matcher:
    """A matcher over `marginals[phase][column]`, phase by phase."""
    names = [
        f"column {label!r}" + (f" in phase {phase}" if len(marginals) > 1 else "")
        for phase in range(len(marginals))
        for label in schema.labels
    ]
    return Matcher([marginal for phase in marginals for marginal in phase], names, measure, tol)


def varying_columns(marginals: Sequence[Sequence[Marginal]]) -> Bools:
    """Which columns are not constant in every phase."""
    return np.array([not all(m.constant for m in each) for each in zip(*marginals, strict=True)])
