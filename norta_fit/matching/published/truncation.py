"""Avramidis (2013): cut the infinite sums where the error in the rank correlation allows."""

from __future__ import annotations

import dataclasses
import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np
from scipy.special import ndtr, owens_t

from norta_fit.containers.arrays import Floats, Ints
from norta_fit.errors import InputError
from norta_fit.marginals.marginal import Marginal
from norta_fit.matching.published.double_sum import DoubleSum
from norta_fit.matching.published.problem import Problem, Solution, Truncation, refuse_terms
from norta_fit.matching.published.root_finding import brent_root, newton_root
from norta_fit.matching.published.support import Support
from norta_fit.matching.scores import ROUNDING
from norta_fit.text.messages import argument
from norta_fit.validation.arguments import check_number

_UNIFORM_SPREAD = 1 / math.sqrt(12)


@dataclass(frozen=True)
class _RightCuts:
    """A sequence of ever later right cuts, and the bounds that go with each."""

    supports: Sequence[Support]
    #: For each support, the last point kept.
    lasts: Sequence[Ints]

    def product(self, quantity: Callable[[Support], Floats], continuous: float) -> Floats:
        """A quantity multiplied over the pair, given its value for a continuous marginal."""
        factors = [quantity(s)[last] for s, last in zip(self.supports, self.lasts, strict=True)]
        return factors[0] * (factors[1] if len(factors) == 2 else continuous)

    def spreads(self) -> tuple[Floats, Floats, Floats]:
        return (
            self.product(lambda s: s.lowest_spread, _UNIFORM_SPREAD),
            self.product(lambda s: s.spread, _UNIFORM_SPREAD),
            self.product(lambda s: s.highest_spread, _UNIFORM_SPREAD),
        )

    def lost(self) -> Floats:
        """What the cuts can take from the covariance (Lemma 2, equation 34 and Lemma 1)."""
        tails = [s.above[last] for s, last in zip(self.supports, self.lasts, strict=True)]
        products = tails[0] ** 2 + tails[1] ** 2 if len(tails) == 2 else tails[0] / 2
        means = self.product(lambda s: s.mean, 0.5) - self.product(lambda s: s.lowest_mean, 0.5)
        return products + means

    def zeta_and_theta(self, target: float) -> tuple[Floats, Floats]:
        """NaN where a variance's lower bound is not yet positive."""
        lowest, used, highest = self.spreads()
        scaled = target * (used / lowest - 1), target * (used / np.fmax(highest, 1e-300) - 1)
        return np.minimum(*scaled), self.lost() / lowest + np.maximum(*scaled)


def solve_truncated(problem: Problem, *, right_share: float | None = None) -> Solution:
    """Algorithm 1, then the root of the truncated curve.

    `right_share` is the part of `tol` spent on the right cuts (the paper's β). By default it
    follows the paper's advice: all of it if the masses fall from the start, and else half.
    """
    discrete = [marginal for marginal in problem.marginals if marginal.kind == "discrete"]
    if right_share is None:
        starts = [Support.down_to(marginal, 0.5).mass for marginal in discrete]
        falling = all(len(mass) < 2 or mass[0] > 1.001 * mass[1] for mass in starts)
        right_share = 1.0 if falling else 0.5
    elif check_number("right_share", right_share, 0, 1) == 0:
        raise InputError(
            argument("right_share") + " must be above 0: an infinite tail has to be cut."
        )
    # The mixed version cuts on the right only.
    right_tol = problem.tol * (right_share if len(discrete) == 2 else 1)
    cuts = _cut_right(discrete, problem.target, right_tol)
    lowest, used, highest = (float(spread[0]) for spread in cuts.spreads())
    firsts = _cut_left(cuts, (problem.tol - right_tol) * lowest)
    kept = [slice(first, last[0] + 1) for first, last in zip(firsts, cuts.lasts, strict=True)]
    terms = math.prod(part.stop - part.start for part in kept)
    refuse_terms(terms)

    parts = list(zip(cuts.supports, kept, strict=True))
    thresholds = [np.clip(support.lower_thresholds[part], -40, 40) for support, part in parts]
    weights = [support.mass[part] for support, part in parts]
    offset = float(cuts.product(lambda s: s.mean, 0.5)[0]) / used
    curve: Callable[[float], float]
    if len(parts) == 2:
        double_sum = DoubleSum(thresholds[0], weights[0] / used, thresholds[1], weights[1], offset)
        curve = double_sum.value
        root = newton_root(double_sum, problem.target, -1.0, 1.0, ROUNDING)
    else:
        curve = partial(_mixed_curve, thresholds[0], weights[0] / used, offset)
        rho, evaluations = brent_root(curve, problem.target, -1.0, 1.0, ROUNDING)
        root = Solution(rho=rho, evaluations=evaluations, derivative_evaluations=0)

    left_mass = sum(float(support.below[part.start]) for support, part in parts)
    zeta, theta = (float(bound[0]) for bound in cuts.zeta_and_theta(problem.target))
    truncation = Truncation(
        points=tuple((float(s.values[part][0]), float(s.values[part][-1])) for s, part in parts),
        terms=terms,
        zeta=zeta,
        eta=left_mass / lowest,
        theta=theta,
        _curve=curve,
        _lost=float(cuts.lost()[0]) + left_mass,
        _spreads=(lowest, used, highest),
    )
    # At an exact root these bounds are ζ and η + θ. They also hold where the cut curve has none.
    error_bound = max(abs(bound - problem.target) for bound in truncation.bounds(root.rho))
    return dataclasses.replace(root, error_bound=error_bound, truncation=truncation)


def _cut_right(marginals: Sequence[Marginal], target: float, tol: float) -> _RightCuts:
    """Phase 1: move the cut with the heavier tail one point on, until the bounds are within tol."""
    tail_mass = math.sqrt(tol) / 10 if len(marginals) == 2 else tol / 20
    while True:
        supports = [Support.down_to(marginal, tail_mass) for marginal in marginals]
        moves = _merged_counts([support.above[:-1] for support in supports])
        zeta, theta = _RightCuts(supports, moves).zeta_and_theta(target)
        # A list that has run out cannot show how the algorithm would go on, unless it is whole.
        listed = np.all(
            [
                (m < len(s.mass) - 1) | (s.above[-1] == 0)
                for s, m in zip(supports, moves, strict=True)
            ],
            axis=0,
        )
        met = np.flatnonzero((np.maximum(-zeta, theta) <= tol) & listed)
        if len(met):
            return _RightCuts(supports, [last[met[:1]] for last in moves])
        tail_mass /= 3


def _cut_left(cuts: _RightCuts, allowed_mass: float) -> list[int]:
    """Phase 2: from the right cuts, move the one with more mass below it back, point by point."""
    lasts = [int(last[0]) for last in cuts.lasts]
    if allowed_mass <= 0:
        return [0] * len(lasts)
    belows = [s.below[last::-1] for s, last in zip(cuts.supports, lasts, strict=True)]
    moves = _merged_counts([below[:-1] for below in belows])
    left_mass = np.sum([below[move] for below, move in zip(belows, moves, strict=True)], axis=0)
    step = int(np.argmax(left_mass <= allowed_mass))
    return [last - int(move[step]) for last, move in zip(lasts, moves, strict=True)]


def _merged_counts(queues: Sequence[Floats]) -> list[Ints]:
    """How many items each falling queue has lost after 0, 1, ... removals of the largest head.

    On a tie the last queue goes first, as in the paper.
    """
    owner = np.repeat(np.arange(len(queues)), [len(queue) for queue in queues])
    owner = owner[np.lexsort((-owner, -np.concatenate(queues)))]
    return [np.append(0, np.cumsum(owner == queue)) for queue in range(len(queues))]


def _mixed_curve(thresholds: Floats, weights: Floats, offset: float, rho: float) -> float:
    """Equation 33, whose integral has a closed form in Owen's T."""
    products = ndtr(-thresholds) / 2 + owens_t(thresholds, rho / math.sqrt(2 - rho * rho))
    return float(weights @ products) - offset
