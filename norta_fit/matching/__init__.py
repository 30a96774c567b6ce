"""Find the latent correlation ρ that gives two marginals a target correlation r.

A measure gives each marginal a score s(Z) of its normal. Expand the standardised score in
orthonormal Hermite polynomials, with coefficients a_k. By Mehler's formula

    r(ρ) = Σ a_k b_k ρ^k,

and as Σ a_k² = 1, Cauchy–Schwarz bounds what K terms leave out by |ρ|^(K+1) √(A_K B_K), where
A_K = 1 − (a_1² + ... + a_K²). The coefficients belong to one marginal each, so a matrix of pairs
costs one expansion per column and a few matrix products. Only roots next to ±1 need exact sums.
"""

from norta_fit.matching.functions import (
    Match,
    MatrixMatch,
    correlation_range,
    induced_correlation,
    match_correlation,
    match_matrix,
    split_marginals,
)
from norta_fit.matching.matcher import Matcher, Matches, check_method
from norta_fit.matching.measures import MEASURES
from norta_fit.matching.published.propositions import continuous_formula_bound, derivative_bounds

__all__ = [
    "MEASURES",
    "Match",
    "Matcher",
    "Matches",
    "MatrixMatch",
    "check_method",
    "continuous_formula_bound",
    "correlation_range",
    "derivative_bounds",
    "induced_correlation",
    "match_correlation",
    "match_matrix",
    "split_marginals",
]
