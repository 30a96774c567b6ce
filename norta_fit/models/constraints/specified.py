"""Constraints on a model without data.

Its rows that keep them are raked (Deming and Stephan 1940) back to the given marginals, and then
fitted as data would be. A total is computed from its parts.
"""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np

from norta_fit.containers.arrays import Floats
from norta_fit.dependence import sample_correlation
from norta_fit.errors import InputError, without_warnings
from norta_fit.marginals import Marginal
from norta_fit.models.constraints.bounds import Bounds, eliminate, refuse_contradictions
from norta_fit.models.constraints.fit import ConstrainedFit
from norta_fit.models.constraints.fitting import Demands, note_misses, refuse_unkept, with_notes
from norta_fit.models.constraints.free_columns import (
    free_choices,
    free_values,
    reaches_beyond,
    truncated_to,
)
from norta_fit.models.constraints.parsing import parse
from norta_fit.models.constraints.planning import plan
from norta_fit.models.constraints.statements import (
    EQUAL,
    Constraint,
    Linear,
    conditions_of,
    texts_of,
    totals_of,
)
from norta_fit.models.fitted.notes import Notes
from norta_fit.models.table.marginal_choice import fit_column, fixed
from norta_fit.models.vectors.vector_fit import VectorFit
from norta_fit.models.vectors.vector_fitting import join, specify
from norta_fit.repair import nearest_correlation
from norta_fit.sampling import RandomStream, RowSampler
from norta_fit.text.formatting import listing
from norta_fit.text.messages import argument

_DRAWN, _FITTED, _LEAST_KEPT = 2**17, 2**14, 1000
_ROUNDS, _CLOSE = 6, 0.015
_LEVELS, _SWEEPS = np.arange(1, 50) / 50, 40
#: No row counts for more times its share, where the marginals cannot be reached.
_MOST_WEIGHT = 30.0


def constrained(fit: VectorFit, demands: Demands) -> VectorFit | ConstrainedFit:
    """`fit`, if nothing is demanded."""
    state = fit.state
    constraints = parse(demands.texts, state.schema)
    if demands.finds or any(each.on_missing for each in conditions_of(constraints)):
        raise InputError(
            "Without data, " + argument("constraints") + " can neither be found nor speak of "
            "missing values. List those on the values."
        )
    if not constraints:
        return fit
    linear = [each for each in constraints if isinstance(each, Linear)]
    refuse_contradictions(linear)
    fit = _truncated(fit, [each for each in linear if len(each.columns) == 1])
    marginals = fit.state.marginals[0]
    totals = _totals(linear, len(marginals))
    raked = [at for at in range(len(marginals)) if at not in totals]
    values = _rows(fit, constraints, totals, raked)
    schema = state.schema.holding([marginals])
    transform = plan(schema, values, constraints, ())
    choices = free_choices(
        transform, values, ["empirical"] * len(marginals), None, is_mixture=False
    )
    for (at, _), place in transform.places.items():
        step, marginal = transform.by_column[at], marginals[at]
        is_as_given = step.is_plain and at in raked
        if is_as_given and not reaches_beyond(marginal, *step.bounds.at([], False)):
            choices[place] = marginal
    free = free_values(transform, values)
    work = zip(transform.free_schema.columns, free.T, choices, strict=True)
    own = [fixed(fit_column(*each, "bic", state.measure), "") for each in work]
    inner = join(transform.free_schema, free, own, fit.matching, None, None, Notes(silent=True))
    found = ConstrainedFit(
        transform, VectorFit(inner, fit.matching), state.correlations.target, None, None, []
    )
    refuse_unkept(transform, found.simulated())
    notes = Notes()
    note_misses(found, list(map(_distribution, marginals)), notes)
    return with_notes(found, notes)


def _truncated(fit: VectorFit, bounds: Sequence[Linear]) -> VectorFit:
    """With each marginal within its own bounds, and the same targets."""
    state, marginals = fit.state, list(fit.state.marginals[0])
    whole = [at for at, each in enumerate(marginals) if each.integer]
    for at, own in (eliminate(bounds, range(len(marginals)), whole) or {}).items():
        low, high = own.at([], at in whole)
        if low < high and reaches_beyond(marginals[at], low, high):
            marginals[at] = truncated_to(marginals[at], low, high)
    if all(new is old for new, old in zip(marginals, state.marginals[0], strict=True)):
        return fit
    named = dict(zip(state.schema.labels, marginals, strict=True))
    return VectorFit(specify(named, state.matrices()[0][0], fit.matching), fit.matching)


def _totals(linear: Sequence[Linear], width: int) -> dict[int, Bounds]:
    """The columns that others fix, in the order in which they can be computed."""
    sums = [each for each in linear if each.relation == EQUAL]
    order = sorted(range(width), key=totals_of(sums).__contains__)
    bounds = eliminate(sums, order, ()) or {}
    return {at: bounds[at] for at in order if at in bounds and bounds[at].is_derived}


def _rows(
    fit: VectorFit, constraints: Sequence[Constraint], totals: dict[int, Bounds], raked: list[int]
) -> Floats:
    """Rejection moves the correlations, so the latent ones are moved to make up for it."""
    state, marginals, latent = fit.state, fit.state.marginals[0], fit.latent
    is_drawn = np.array([at not in totals for at in range(len(marginals))])
    best, least = None, math.inf
    for _ in range(_ROUNDS):
        rows = RowSampler(marginals, latent).sample(RandomStream(0), _DRAWN, design="sobol")
        values = rows.array().astype(float)
        for at, bounds in totals.items():
            values[:, at] = bounds.at(list(values.T), False)[0]
        broken = [each.broken(values) for each in constraints]
        broken += [values[:, at] < 0 for at in totals if marginals[at].support()[0] >= 0]
        # Every so many Sobol' points would lie in one corner, so they are shuffled.
        values = np.random.default_rng(0).permutation(values[~np.any(broken, axis=0)])
        if len(values) < _LEAST_KEPT:
            break
        values = _raked(values, marginals, raked)
        misses = state.matrices()[0][0] - sample_correlation(values, state.measure)[0]
        misses = np.nan_to_num(misses) * np.outer(is_drawn, is_drawn)
        if (worst := np.abs(misses).max()) < least:
            best, least = values, worst
        if worst < _CLOSE:
            break
        with without_warnings():
            latent = nearest_correlation(
                (latent + misses).clip(-0.999, 0.999) + 0.001 * np.eye(len(latent))
            )
    if best is None:
        raise InputError(
            f"Only {len(values) / _DRAWN:.2%} of the rows of these marginals keep the constraints "
            f"{listing(texts_of(constraints))}. Change the marginals to suit them."
        )
    return best


def _raked(values: Floats, marginals: Sequence[Marginal], columns: Sequence[int]) -> Floats:
    """A systematic sample, with the weights that give these columns their marginals."""
    weights, classes = np.ones(len(values)), []
    for at in columns:
        edges = np.unique(marginals[at].ppf(_LEVELS))
        shares = np.diff(marginals[at].cdf(edges), prepend=0, append=1)
        classes.append((edges.searchsorted(values[:, at]), shares))
    for places, shares in classes * _SWEEPS:
        weights *= (shares / np.bincount(places, weights, len(shares)).clip(1e-300))[places]
        weights = (weights / weights.mean()).clip(max=_MOST_WEIGHT)
    count = min(_FITTED, len(values))
    places = weights.cumsum().searchsorted((np.arange(count) + 0.5) / count * weights.sum())
    return np.asarray(values[places])


def _distribution(marginal: Marginal) -> tuple[Floats, Floats, float]:
    points = np.unique(marginal.ppf(_LEVELS))
    return points, marginal.cdf(points) - marginal.pmf(points) / 2, math.inf
