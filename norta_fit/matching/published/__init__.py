"""The papers' solvers, for one pair at a time, on the same marginals and scores as `"auto"`."""

from __future__ import annotations

from functools import partial

from norta_fit.matching.published.hermite_polynomial import solve_hermite
from norta_fit.matching.published.integration import solve_by_integration
from norta_fit.matching.published.problem import Method, Problem, Solution, Truncation
from norta_fit.matching.published.root_finding import solve_brent, solve_newton
from norta_fit.matching.published.truncation import solve_truncated

__all__ = ["ALIASES", "METHODS", "Method", "Problem", "Solution", "Truncation"]

_SCORED = ("spearman", "cdf_rank", "pearson")
_DISCRETE = (("discrete", "discrete"),)
_ONE_DISCRETE = (*_DISCRETE, ("continuous", "discrete"))

METHODS = {
    "brent": Method(solve_brent, _SCORED, _ONE_DISCRETE),
    "newton": Method(solve_newton, _SCORED, _DISCRETE),
    "integrate": Method(
        partial(solve_by_integration, from_zero=False), _SCORED, _DISCRETE, ("steps",), False
    ),
    "integrate_from_zero": Method(
        partial(solve_by_integration, from_zero=True), _SCORED, _DISCRETE, ("steps",), False
    ),
    "truncated": Method(solve_truncated, ("cdf_rank",), _ONE_DISCRETE, ("right_share",)),
    "hermite": Method(solve_hermite, _SCORED, None, ("degree",), False, sums_supports=False),
}
ALIASES = {"NI1": "brent", "NI2A": "integrate", "NI2B": "integrate_from_zero", "NI3": "newton"}
