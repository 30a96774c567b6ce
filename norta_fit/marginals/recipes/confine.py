"""Cutting a density at zero and rounding it, as parameters ask or as the data do."""

from __future__ import annotations

from typing import Any

from norta_fit.errors import InputError, InputTypeError
from norta_fit.marginals.families.modified import CutBelow, Rounded, RoundedLikelihood
from norta_fit.marginals.families.negated import CutAbove
from norta_fit.marginals.family import Family
from norta_fit.marginals.marginal import Marginal
from norta_fit.marginals.optimise import best_step, climb
from norta_fit.marginals.value_counts import ValueCounts

CONFINING = ("lower", "upper", "rounded")
# The mass of a cell below which rounding does not move the estimates.
_SLIGHT = 1e-3


def confined(density: Family, params: dict[str, Any]) -> Family:
    """`density`, cut and rounded as `params` say."""
    if "lower" in params and "upper" in params:
        raise InputError("it can be cut at lower or at upper, but not at both.")
    if "lower" in params:
        density = CutBelow(density, params["lower"])
    if "upper" in params:
        density = CutAbove(density, params["upper"])
    if not isinstance(rounded := params.get("rounded", False), bool):
        raise InputTypeError(f"rounded must be true or false; got {rounded!r}.")
    return Rounded(density) if rounded else density


def confined_to(fitted: Family, tally: ValueCounts, *, fixed_start: bool) -> Family:
    """A fitted density with the sign and the integrality of its data, and its estimates moved
    to suit. `fixed_start` says that no estimate can take the support below zero."""
    density, unsettled, slack = fitted, False, 0.5 if tally.integer else 0.0
    # The search that follows rounding may move an end of the support.
    may_move = tally.integer and not fixed_start
    lower = tally.start or 0.0 - slack
    if tally.low >= 0 and (may_move or fitted.support()[0] < lower):
        unsettled = bool(tally.size * fitted.cdf(lower) > 1e-3)
        fitted = CutBelow(fitted, lower)
    elif tally.negative and (may_move or fitted.support()[1] > slack):
        unsettled = bool(tally.size * fitted.sf(slack) > 1e-3)
        fitted = CutAbove(fitted, slack)
    cut = fitted is not density
    if tally.integer:
        fitted = Rounded(fitted)
        unsettled = unsettled or _is_coarse(fitted, density, tally.condensed)
    # Where the cut or the rounding is too slight to move the estimates, the search is saved.
    if not unsettled:
        return fitted
    if tally.integer and not tally.negative:
        likelihood = RoundedLikelihood(tally.condensed, lower if cut else None)
        return fitted.moved(best_step(density, likelihood))
    return climb(fitted, tally.condensed)


def _is_coarse(rounded: Family, density: Family, tally: ValueCounts) -> bool:
    """Whether some value has a mass that is not slight. The median's cell most often shows it."""
    median = tally.quantile(0.5)
    below, above = density.cdf([median - 0.5, median + 0.5])
    return bool(above - below > 2 * _SLIGHT or rounded.pmf(tally.values).max() > _SLIGHT)


def keeps_out_zero(marginal: Marginal) -> bool:
    """Whether it is a density that was fitted to whole times without a 0."""
    params = marginal.params if isinstance(marginal, Family) else {}
    return "rounded" in params and 0.5 in (params.get("loc"), params.get("lower"))
