"""Two bounds of Avramidis, Channouf and L'Ecuyer (2009) that stand apart from any solver."""

from __future__ import annotations

import math

from norta_fit.containers.arrays import MarginalLike
from norta_fit.errors import InputError
from norta_fit.marginals import Marginal, as_marginal
from norta_fit.marginals.gauss import normal_density
from norta_fit.matching.published.double_sum import DENSITY_PEAK, DoubleSum
from norta_fit.matching.published.problem import refuse_terms
from norta_fit.matching.published.support import Support
from norta_fit.matching.rank_scores import rank_scores
from norta_fit.matching.scores import StepScore
from norta_fit.text.messages import argument
from norta_fit.validation.arguments import check_choice, check_number


def derivative_bounds(
    a: MarginalLike, b: MarginalLike, rho: float, measure: str = "spearman", tol: float = 1e-6
) -> tuple[float, float]:
    """Two numbers between which dr/dρ lies.

    This is the truncated derivative of Avramidis, Channouf and L'Ecuyer (2009, Proposition 4).

    Parameters
    ----------
    a, b
        Discrete marginals: ours, or scipy's.
    rho
        The correlation of their normals.
    measure
        "spearman" or "cdf_rank".
    tol
        About how far apart the two numbers are.
    """
    mid_rank = check_choice("measure", measure, ("spearman", "cdf_rank")) == "spearman"
    tol = check_number("tol", tol, 1e-10, 0.1)
    if abs(check_number("rho", rho, -1, 1)) == 1:
        raise InputError(argument("rho") + f" must be strictly between -1 and 1; got {rho}.")
    marginals = [as_marginal(a, "a"), as_marginal(b, "b")]
    for marginal in marginals:
        if marginal.kind != "discrete" or marginal.constant:
            raise InputError(
                f"derivative_bounds needs discrete, varying marginals; got {marginal!r}."
            )
    scale_error = max(tol / 100, 1e-10)
    scores = rank_scores(marginals, scale_error, mid_rank=mid_rank)
    scale = math.prod(s.steps.scale if isinstance(s, StepScore) else 1 / s.span for s in scores)

    # Equation 28 bounds the points that are not even listed; φ(z) is under 10 times the tail mass.
    peak = DENSITY_PEAK / math.sqrt(1 - rho * rho)
    tail_mass = min(0.1, math.sqrt(tol * scale / (40 * peak)))
    arguments, unlisted = [], 0.0
    for marginal in marginals:
        support = Support.down_to(marginal, tail_mass)
        thresholds = support.lower_thresholds[1:].clip(-40, 40)
        mass = support.mass
        arguments += [thresholds, (mass[:-1] + mass[1:]) / 2 if mid_rank else mass[1:]]
        if support.above[-1] > 0:
            unlisted += peak * float(support.above[-2] * normal_density(thresholds[-1:])[0])
    x, x_weights, y, y_weights = arguments
    refuse_terms(len(x) * len(y))
    kept, left_out = DoubleSum(x, x_weights, y, y_weights).truncated_derivative(
        rho, tol * scale / 2
    )
    return kept / scale * (1 - scale_error), (kept + left_out + unlisted) / scale * (
        1 + scale_error
    )


def continuous_formula_bound(a: MarginalLike, b: MarginalLike) -> float:
    """A bound on `|r(ρ) − (6/π) arcsin(ρ/2)|` over all ρ, for the rank measures.

    This is Proposition 5 of Avramidis, Channouf and L'Ecuyer (2009): 42 times the sum of the two
    marginals' largest masses, and at most 2.

    Parameters
    ----------
    a, b
        Marginals: ours, or any scipy distributions.
    """
    return min(2.0, 42 * (_largest_mass(as_marginal(a, "a")) + _largest_mass(as_marginal(b, "b"))))


def _largest_mass(marginal: Marginal) -> float:
    for min_mass in (1e-3, 1e-4, 1e-5, 1e-6):
        atoms = marginal.atoms(min_mass)
        if len(atoms.mass):
            break
    return float(atoms.mass.max(initial=atoms.omitted))
