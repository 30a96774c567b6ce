"""Methods NI1 and NI3 of Avramidis, Channouf and L'Ecuyer (2009), and Brent's on a mixed pair.

The papers stop when ρ is accurate. These stop when r is, as `tol` promises.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from functools import partial

import scipy

from norta_fit.matching.mixed import mixed_correlation
from norta_fit.matching.published.double_sum import DoubleSum
from norta_fit.matching.published.problem import Problem, Solution, refuse_terms
from norta_fit.matching.scores import ContinuousScore, StepScore

_RESIDUAL_SHARE = 0.1
_MOST_STEPS = 200
_MOST_NODES = 2000


def continuous_root(target: float) -> float:
    """2 sin(πr/6): exact for continuous marginals, and the papers' starting point."""
    return 2 * math.sin(math.pi * target / 6)


def solve_brent(problem: Problem) -> Solution:
    """NI1 for two discrete marginals; Channouf and L'Ecuyer (2009) where one is continuous."""
    scores = [problem.curves.scores[row] for row in problem.rows]
    steps = [score.steps for score in scores if isinstance(score, StepScore)]
    smooth = [score for score in scores if isinstance(score, ContinuousScore)]
    curve: Callable[[float], float]
    if steps and any(marginal.kind == "continuous" for marginal in problem.marginals):
        refuse_terms(len(steps[0].jumps) * _MOST_NODES)
        curve = partial(mixed_correlation, steps[0], smooth[0])
    else:
        curve = DoubleSum.of(*(score.steps for score in problem.step_scores())).value
    end = math.copysign(1.0, problem.target)
    rho, evaluations = brent_root(curve, problem.target, 0.0, end, _RESIDUAL_SHARE * problem.tol)
    return Solution(rho=rho, evaluations=evaluations, derivative_evaluations=0)


def solve_newton(problem: Problem) -> Solution:
    """NI3: Newton's method, safeguarded by bisection."""
    double_sum = DoubleSum.of(*(score.steps for score in problem.step_scores()))
    bracket = (0.0, 1.0) if problem.target > 0 else (-1.0, 0.0)
    return newton_root(double_sum, problem.target, *bracket, _RESIDUAL_SHARE * problem.tol)


def brent_root(
    curve: Callable[[float], float], target: float, start: float, end: float, accuracy: float
) -> tuple[float, int]:
    """The ρ between `start` and `end` closest to the target, and the evaluations used."""
    misses: dict[float, float] = {}

    def miss(rho: float) -> float:
        if rho not in misses:
            misses[rho] = curve(rho) - target
        return 0.0 if abs(misses[rho]) <= accuracy else misses[rho]

    if miss(start) * miss(end) < 0:
        scipy.optimize.brentq(miss, start, end, xtol=1e-16, maxiter=_MOST_STEPS, disp=False)
    return min(misses, key=lambda rho: abs(misses[rho])), len(misses)


def newton_root(
    curve: DoubleSum, target: float, low: float, high: float, accuracy: float
) -> Solution:
    """Newton steps, with a bisection whenever one leaves the bracket or fails to halve."""
    rho = min(max(continuous_root(target), -1 + 1e-9), 1 - 1e-9)
    last_step = earlier_step = high - low
    derivatives = 0
    for _ in range(_MOST_STEPS):
        miss = curve.value(rho) - target
        low, high = (rho, high) if miss < 0 else (low, rho)
        if abs(miss) <= accuracy or high - low <= 4e-16:
            break
        step = miss / max(curve.derivative(rho), 1e-300)
        derivatives += 1
        if not low < rho - step < high or abs(step) > abs(earlier_step) / 2:
            step = rho - (low + high) / 2
        rho, last_step, earlier_step = rho - step, step, last_step
    return Solution(rho=rho, evaluations=derivatives + 1, derivative_evaluations=derivatives)
