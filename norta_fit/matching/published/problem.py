"""What a published solver is given, and what it returns."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, field

from numpy.polynomial import Polynomial

from norta_fit.marginals.marginal import Marginal
from norta_fit.matching.score_curves import ScoreCurves
from norta_fit.matching.scores import ROUNDING, StepScore
from norta_fit.text.messages import option
from norta_fit.validation import limits
from norta_fit.validation.arguments import check_number

USE_AUTO = "Use " + option("method", "auto") + ", whose cost does not grow with the supports."


@dataclass(frozen=True)
class Problem:
    """One pair, with a target inside its range."""

    marginals: tuple[Marginal, Marginal]
    curves: ScoreCurves
    #: The pair's positions among the scores of `curves`.
    rows: tuple[int, int]
    target: float
    tol: float

    def step_scores(self) -> list[StepScore]:
        """The scores of two discrete marginals, if their double sum is small enough."""
        scores = [self.curves.scores[row] for row in self.rows]
        steps = [score for score in scores if isinstance(score, StepScore)]
        if len(steps) < 2:
            refuse_terms(1 / self.tol)
        refuse_terms(len(steps[0].steps.jumps) * len(steps[1].steps.jumps))
        return steps


def refuse_terms(terms: float) -> None:
    """Stop before a sum that would take minutes."""
    limits.enforce("The number of terms in this method's sum", terms, limits.PAIR_TERMS, USE_AUTO)


@dataclass(frozen=True)
class Truncation:
    """Where the sums were cut, with ζ ≤ r(ρ) − target ≤ η + θ at the root (Propositions 2, 3)."""

    #: The lowest and the highest value kept, for each discrete marginal of the pair.
    points: tuple[tuple[float, float], ...]
    #: The number of terms in the sum: the paper's w.
    terms: int
    zeta: float
    eta: float
    theta: float
    _curve: Callable[[float], float] = field(repr=False, compare=False)
    #: What the cuts can take from the covariance, and the (lowest, used, highest) product of
    #: standard deviations.
    _lost: float = field(repr=False)
    _spreads: tuple[float, float, float] = field(repr=False)

    def bounds(self, rho: float) -> tuple[float, float]:
        """Numbers between which the untruncated r(ρ) lies, at any ρ (Remarks 1 and 2)."""
        lowest, used, highest = self._spreads
        least = self._curve(check_number("rho", rho, -1, 1)) * used
        most = least + self._lost
        low, high = min(least / lowest, least / highest), max(most / lowest, most / highest)
        return max(low - ROUNDING, -1.0), min(high + ROUNDING, 1.0)


@dataclass(frozen=True, kw_only=True)
class Solution:
    """A root, with the work that it took and whatever else the method has to show."""

    rho: float
    #: A bound on `|r(rho) − target|`, or None where the method has none.
    error_bound: float | None = None
    #: How many times the curve and its derivative were evaluated; None under "auto".
    evaluations: int | None = field(default=None, repr=False)
    derivative_evaluations: int | None = field(default=None, repr=False)
    #: "integrate" and "integrate_from_zero": a bound that leaves out the error of Simpson's rule.
    heuristic_bound: float | None = field(default=None, repr=False)
    #: "truncated": where the sums were cut, and the bounds that follow.
    truncation: Truncation | None = field(default=None, repr=False)
    #: "hermite": r as a polynomial of ρ.
    polynomial: Polynomial | None = field(default=None, repr=False)


@dataclass(frozen=True)
class Method:
    solve: Callable[..., Solution]
    measures: tuple[str, ...]
    #: The sorted pairs of marginal kinds that it covers; None for all.
    kinds: tuple[tuple[str, str], ...] | None
    options: tuple[str, ...] = ()
    #: Whether it stops only once `tol` is met.
    meets_tol: bool = True
    #: Whether its work is the product of the two supports.
    sums_supports: bool = True

    def covers(self, measure: str, a: Marginal, b: Marginal) -> bool:
        kinds = (min(a.kind, b.kind), max(a.kind, b.kind))
        return measure in self.measures and (self.kinds is None or kinds in self.kinds)
