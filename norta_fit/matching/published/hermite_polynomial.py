"""The method of Xiao (2016): cut Mehler's series at one degree, and solve the polynomial."""

from __future__ import annotations

import math

import numpy as np
from numpy.polynomial import Polynomial

from norta_fit.containers.arrays import Floats
from norta_fit.matching.published.problem import USE_AUTO, Problem, Solution
from norta_fit.matching.published.root_finding import brent_root
from norta_fit.matching.score_curves import MOST_TERMS
from norta_fit.validation import limits
from norta_fit.validation.arguments import check_count


def solve_hermite(problem: Problem, *, degree: int | None = None) -> Solution:
    """Solve at `degree`, or at the degree of his section 5 with `tol` as its threshold δ."""
    series = problem.curves.series
    if degree is None:
        for length in (64, 512, MOST_TERMS):
            terms = series.terms(*problem.rows, length)
            terms = terms[: _settled_degree(terms, problem.tol)]
            if len(terms) < length:
                break
    else:
        limits.enforce("The degree", check_count("degree", degree, 1), MOST_TERMS, USE_AUTO)
        terms = series.terms(*problem.rows, max(degree, 64))[:degree]
    polynomial = Polynomial(np.append(0.0, terms))

    # A cut series need not be monotone, so take its first crossing.
    grid = math.copysign(1.0, problem.target) * np.linspace(0, 1, 101)
    reach = polynomial(grid) * grid[-1]
    crossed = np.flatnonzero(reach[1:] >= abs(problem.target))
    after = crossed[0] + 1 if len(crossed) else max(int(reach.argmax()), 1)
    rho, evaluations = brent_root(polynomial, problem.target, grid[after - 1], grid[after], 1e-14)

    rows = np.array(problem.rows)
    bound = series.bound(rows[:1], rows[1:], len(terms), rho)
    bound += problem.curves.score_error(rows[:1], rows[1:])
    return Solution(
        rho=float(rho),
        error_bound=float(bound[0] + abs(polynomial(rho) - problem.target)),
        evaluations=evaluations,
        derivative_evaluations=0,
        polynomial=polynomial,
    )


def _settled_degree(terms: Floats, threshold: float) -> int:
    """The first odd degree that two more terms change by less than `threshold` (equation 34).

    On [−1, 1] two neighbouring powers are largest together at one of the ends.
    """
    change = np.abs(terms[1:-1:2]) + np.abs(terms[2::2])
    settled = np.flatnonzero(change < threshold)
    return 2 * int(settled[0]) + 1 if len(settled) else len(terms)
