"""The free columns of a table, and the families that suit them."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from scipy.special import ndtr, ndtri

from norta_fit.containers.arrays import Floats
from norta_fit.errors import InputError
from norta_fit.marginals import Marginal
from norta_fit.marginals.families.bounded import Uniform
from norta_fit.marginals.families.empirical import Empirical
from norta_fit.models.constraints.planning import plan
from norta_fit.models.constraints.steps import GAP, ITSELF, VALUE, Step
from norta_fit.models.constraints.transform import Transform
from norta_fit.models.fitted.notes import Notes
from norta_fit.models.mixtures.components import fit_kinds, matching_for
from norta_fit.models.mixtures.mixture_fit import MixtureFit
from norta_fit.models.mixtures.ranked import rank_intervals, scores_within
from norta_fit.models.table.marginal_choice import Choice, fit_column
from norta_fit.models.table.missing_values import imputed
from norta_fit.models.vectors.vector_fit import VectorFit
from norta_fit.models.vectors.vector_fitting import join
from norta_fit.sampling import RandomStream
from norta_fit.sampling.mixture_sampler import draw_kinds
from norta_fit.text.messages import argument

_EDGE = 1e-4
_LEVELS = (1 - np.cos(np.linspace(0, np.pi, 1001))) / 2


def free_values(transform: Transform, values: Floats, *, imputes: bool = True) -> Floats:
    """Shape (rows, free columns), from (rows, d) values.

    A value that is hidden must be drawn too, so it `imputes` those whose lack would bias the rest.
    """
    rng, places = np.random.default_rng(0), transform.places
    free, high = transform.ranges(values, values, transform.missing_in(values))
    if cells := transform.uniforms:
        # A cell or a tie only gives a stretch of its uniform. The other columns tell where in it.
        low, high = np.nan_to_num(free[:, cells]), np.nan_to_num(high[:, cells], nan=1)
        free[:, cells] = np.nan
        ends = rank_intervals(free)
        ends[0][:, cells] = ndtri(low.clip(max=1 - _EDGE))
        ends[1][:, cells] = ndtri(np.maximum(low, high).clip(_EDGE))
        free[:, cells] = ndtr(scores_within(*ends, np.ones(len(places), bool), rng)[:, cells])
    free[:, np.isnan(free).all(axis=0)] = 0
    hidden = [
        places[step.column, VALUE]
        for step in transform.steps
        if VALUE in step.roles and (step.keeps_missing or step.table)
    ]
    return np.asfortranarray(imputed(free, hidden if imputes else (), rng))


def free_choices(
    transform: Transform, values: Floats, choices: Sequence[Choice], named: Any, *, is_mixture: bool
) -> list[Choice]:
    """From a choice for each column. `named` is the argument that gave those."""
    for step, column in zip(transform.by_column, transform.schema.columns, strict=True):
        is_named = isinstance(named, Mapping) and choices[step.column] not in ("auto", "empirical")
        if is_named and step.form != ITSELF:
            raise InputError(
                f"Under the constraints, column {column.label!r} is computed from others, so it "
                "cannot have a marginal of its own. Leave it out of " + argument("marginals") + "."
            )
    found: list[Choice] = []
    for (at, role), place in transform.places.items():
        step, choice = transform.by_column[at], choices[at]
        if place in transform.uniforms and not is_mixture:
            found.append(Uniform(0.0, 1.0))
        elif role != VALUE or step.form not in (ITSELF, GAP):
            found.append("empirical")
        elif step.form == GAP:
            found.append(choice if choice == "empirical" else "auto")
        else:
            found.append(_within_bounds(transform, step, values[:, at], choice))
    return found


def _within_bounds(transform: Transform, step: Step, values: Floats, choice: Choice) -> Choice:
    """The data's own distribution stays within them, and a family that is named is truncated."""
    (low, high), cells = step.bounds.at([], step.whole), transform.cells.get(step.column)
    column = transform.schema.columns[step.column]
    # Such a value must lie in its own stretch, which a density does only beside a cut at 0.
    if step.table and cells and cells.has_cuts and (step.whole or np.any(cells.cuts != 0)):
        return "empirical"
    is_signed = (low == 0 and high == np.inf) or (high == 0 and low == -np.inf)
    if column.levels is not None or (low, high) == (-np.inf, np.inf):
        return choice
    if choice in ("auto", "empirical"):
        return choice if is_signed else "empirical"
    marginal = fit_column(column, values, choice, "bic", "spearman")
    return truncated_to(marginal, low, high) if reaches_beyond(marginal, low, high) else choice


def reaches_beyond(marginal: Marginal, low: float, high: float) -> bool:
    start, end = marginal.support()
    return bool(start < low or end > high)


def truncated_to(marginal: Marginal, low: float, high: float) -> Marginal:
    """To within a thousandth of a probability."""
    first, last = float(marginal.cdf(low) - marginal.pmf(low)), float(marginal.cdf(high))
    if not last > first:
        raise InputError(f"The marginal {marginal!r} has no values from {low:g} to {high:g}.")
    knots = marginal.ppf(first + (last - first) * _LEVELS.clip(1e-7, 1 - 1e-7))
    knots = np.unique(knots.clip(low, high))
    at, scale = marginal.pmf(knots), 1e6 / (last - first)
    if marginal.integer:
        return Empirical(knots, np.diff(marginal.cdf(knots), prepend=first) * scale)
    return Empirical(knots, at * scale, (np.diff(marginal.cdf(knots)) - at[1:]).clip(0) * scale)


def reordered(
    transform: Transform, free: VectorFit | MixtureFit, values: Floats, first: Sequence[int]
) -> tuple[Transform, VectorFit | MixtureFit]:
    """A model of the Sobol' rows of another, with the same kinds and these columns `first`."""
    kept = [step.column for step in transform.steps if step.keeps_missing]
    new = plan(
        transform.schema, values, transform.constraints, kept, first=first, ties=transform.ties
    )
    schema, own, measure = new.free_schema, free_values(new, values), free.state.measure

    def marginals(rows: Floats) -> list[Marginal]:
        rows = np.where(np.isnan(rows).all(axis=0), own[: len(rows)], rows)
        rows[:, np.isnan(rows).all(axis=0)] = 0
        work = zip(schema.columns, rows.T, strict=True)
        return [fit_column(*each, "empirical", "bic", measure) for each in work]

    wholes = marginals(own)
    if isinstance(free, VectorFit):
        matching = matching_for(measure)
        return new, VectorFit(
            join(schema, own, wholes, matching, None, None, Notes(silent=True)), matching
        )
    drawn = draw_kinds(free.weights, RandomStream(0), len(own), free.sampler.width, 0, "sobol")
    kinds, rng = np.unique(drawn, return_inverse=True)[1], np.random.default_rng(0)
    states = fit_kinds(schema, own, kinds, wholes, lambda rows: map(marginals, rows), measure, rng)
    return new, MixtureFit.of(states, kinds, own, ())
