"""Method NI2 of Avramidis, Channouf and L'Ecuyer (2009): integrate the derivative to the root."""

from __future__ import annotations

import math
from collections.abc import Iterator

import numpy as np
import scipy
from numpy.polynomial import Polynomial

from norta_fit.matching.published.double_sum import DoubleSum
from norta_fit.matching.published.problem import Problem, Solution, refuse_terms
from norta_fit.matching.published.root_finding import continuous_root
from norta_fit.validation.arguments import check_count

# The derivative can be infinite at ±1. The first grid stops this far short (the paper's δ), and
# each further one a hundred times closer.
_MARGINS = (1e-4, 1e-6, 1e-8, 1e-10)
_SPACING = 0.01


def solve_by_integration(
    problem: Problem, *, from_zero: bool, steps: int | None = None
) -> Solution:
    """NI2A from the continuous formula's root, or NI2B from zero, by Simpson's rule.

    `steps` is the paper's m; by default the grid's spacing is about 0.01. The derivative is the
    truncated one of section 2.3, so unbounded supports are covered as in section 3.2.
    """
    curve = DoubleSum.of(*(score.steps for score in problem.step_scores()))
    if steps is not None:
        refuse_terms(len(curve.x) * len(curve.y) * check_count("steps", steps, 1) / 100)
    target, allowed = problem.target, min(problem.tol, 1e-6) / 10
    start = 0.0 if from_zero else float(np.clip(continuous_root(target), -1 + 2e-4, 1 - 2e-4))
    grid, misses = [start], [(0.0 if from_zero else curve.value(start)) - target]
    direction = -math.copysign(1.0, misses[0])
    # Pairs of (derivative, bound on its truncation), which are integrated together.
    slopes = [np.array(curve.truncated_derivative(start, allowed))]
    left_out, crossing = 0.0, 0
    for rho, interpolation_points in _grid(start, direction, target, steps):
        for point in ((grid[-1] + rho) / 2, rho):
            slopes.append(np.array(curve.truncated_derivative(point, allowed)))
        rise, dropped = (rho - grid[-1]) / 6 * (slopes[-3] + 4 * slopes[-2] + slopes[-1])
        grid.append(rho)
        misses.append(misses[-1] + rise)
        left_out += abs(dropped)
        crossing = crossing or (len(grid) - 1 if direction * misses[-1] >= 0 else 0)
        if crossing and len(grid) >= interpolation_points:
            used = slice(-interpolation_points, None)
            root = _zero(grid[used], misses[used], grid[crossing - 1], grid[crossing])
            spread = abs(misses[crossing] - misses[crossing - 1])
            break
    else:
        root, spread = grid[-1], abs(misses[-1])
    rows = np.array(problem.rows)
    score_error = float(problem.curves.score_error(rows[:1], rows[1:])[0])
    return Solution(
        rho=root,
        evaluations=int(not from_zero),
        derivative_evaluations=len(slopes),
        # Proposition 6 and Remark 3; the scores' error takes the place of its ζ.
        heuristic_bound=float(spread + left_out + score_error),
    )


def _grid(
    start: float, direction: float, target: float, steps: int | None
) -> Iterator[tuple[float, int]]:
    """The points after `start`, each with the number of points that its grid interpolates."""
    ends = [direction * (1 - margin) for margin in _MARGINS] if direction * target > 0 else [0.0]
    for end in ends:
        # The paper's text rounds to the nearest count, but its Table 2 comes from rounding up.
        count = steps or max(1, math.ceil(abs(end - start) / _SPACING))
        for rho in np.linspace(start, end, count + 1)[1:]:
            yield float(rho), min(3, count + 1)
        start = end


def _zero(grid: list[float], misses: list[float], before: float, after: float) -> float:
    """Where the polynomial through the points crosses zero between `before` and `after`."""
    through = Polynomial.fit(grid, misses, len(grid) - 1)
    if through(before) * through(after) >= 0:
        return min(before, after, key=lambda rho: abs(through(rho)))
    return float(scipy.optimize.brentq(through, before, after, xtol=1e-15))
