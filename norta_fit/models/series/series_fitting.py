"""Fitting a `Varta`, from data or from given marginals and targets."""

from __future__ import annotations

import dataclasses
from collections.abc import Sequence
from functools import partial
from typing import Any

import numpy as np

from norta_fit.containers.arrays import Floats
from norta_fit.containers.frames import in_pandas
from norta_fit.containers.labels import read_correlations
from norta_fit.errors import CycleWarning, DataWarning, InputError
from norta_fit.marginals import Constant, Marginal
from norta_fit.matching import MEASURES, split_marginals
from norta_fit.models.correlations.entries import ValidMatrices
from norta_fit.models.correlations.latent import Correlations, estimable, fit_latent
from norta_fit.models.fitted.findings import SeriesFindings
from norta_fit.models.fitted.notes import Notes
from norta_fit.models.fitted.state import State
from norta_fit.models.series.cycles import describe_cycle
from norta_fit.models.series.lags import Lags, check_terms
from norta_fit.models.series.order import choose_order, is_too_short, whiteness
from norta_fit.models.series.panels import side_by_side
from norta_fit.models.series.periods import Periods
from norta_fit.models.series.timeline import Timeline, first_row_number, warning_about_rows
from norta_fit.models.table.categories import note_unused_family, order_categories
from norta_fit.models.table.marginal_choice import (
    choices_by_column,
    fit_column,
    fixed,
    note_fallbacks,
    note_identifiers,
    refit_column,
)
from norta_fit.models.table.rules import note_sums
from norta_fit.models.table.schema import Schema, is_labelled
from norta_fit.text.formatting import counted
from norta_fit.text.messages import argument, option
from norta_fit.text.progress import track
from norta_fit.validation import limits
from norta_fit.validation.arguments import check_choice, check_count

_ROUGH_TOL = 1e-4


def as_columns(series: Any) -> Any:
    """A table as it is, a panel with a column for each id, and a flat list as one column."""
    if is_labelled(series):
        return side_by_side(in_pandas(series, dated=True))
    return series if np.ndim(series) != 1 else np.asarray(series)[:, None]


def fit_series(
    table: Any,
    order: Any,
    period: Any,
    choices: Any,
    criterion: str,
    measure: str,
    tol: float,
    durations: str | None,
) -> State:
    """The model of a table whose rows follow each other in time."""
    check_choice("measure", measure, MEASURES)
    period = 1 if period is None else check_count("period", period, 1)
    limits.enforce(argument("period"), period, limits.PERIOD, "Count in longer steps.")
    notes = Notes()
    schema, frame = Schema.of(as_columns(table), durations, notes)
    if isinstance(order, str) and order != "auto":
        raise InputError(
            argument("order") + f", unless it is a number, must be 'auto'; got {order!r}."
        )
    # The first test is the quicker, and settles most tables.
    if order == "auto" and is_too_short(len(frame), frame.shape[1]):
        order = 0 if is_too_short(len(frame), int((frame.nunique() > 1).sum())) else order
    # Choosing the order takes one lag at least.
    if isinstance(order, str):
        way_out = "Use fewer columns, or " + option("order", 0) + "."
        what = "To choose the order, columns × 2"
        limits.enforce(what, 2 * frame.shape[1], limits.SERIES_STATE, way_out)
    else:
        _check_order(check_count("order", order), frame.shape[1], len(frame))
    check_terms(1 if order == "auto" else order, frame.shape[1], period)
    schema = order_categories(schema, frame)
    periods = Periods(schema, Timeline.of(schema, frame))
    timeline = periods.timeline_for(period, notes)
    if timeline.clock is None:
        notes.add(DataWarning, warning_about_rows(frame.index))
    if order != "auto":
        _check_order(order, frame.shape[1], int(timeline.present.sum()))
    marginals = _fit_phases(schema, timeline, period, choices, criterion, measure)
    note_identifiers(schema, timeline.values, notes)
    note_sums(schema, timeline.values[timeline.present], notes, can_keep=False)
    note_fallbacks(schema, marginals, notes)
    note_unused_family(schema, choices, marginals, notes)
    if period == 1:
        notes.add(CycleWarning, describe_cycle(periods, list(schema.labels)))

    lags = Lags(schema, marginals, measure, tol)
    ranks = lags if measure == "spearman" else Lags(schema, marginals, "spearman", _ROUGH_TOL)
    order = choose_order(ranks, timeline) if order == "auto" else int(order)
    found = _match_lags(lags, timeline, order, notes)
    test = whiteness(ranks, timeline, lags.layout(order).blocks(found.latent))
    return State(
        schema.holding(marginals),
        marginals,
        measure,
        float(tol),
        found,
        notes.publish(),
        n_rows=int(timeline.present.sum()),
        order=order,
        clock=timeline.clock,
        series=SeriesFindings(test, first_row_number(frame.index)),
    )


def refit_series(state: State, timeline: Timeline) -> State:
    """The same order and families, fitted to other steps."""
    by_phase = zip(timeline.steps_by_phase(len(state.marginals)), state.marginals, strict=True)
    marginals = [
        list(map(refit_column, state.schema.columns, timeline.values[steps].T, phase))
        for steps, phase in by_phase
    ]
    lags, notes = Lags(state.schema, marginals, state.measure, state.tol), Notes()
    found = _match_lags(lags, timeline, state.order, notes)
    series = state.series and dataclasses.replace(state.series, whiteness=None)
    return dataclasses.replace(
        state, marginals=marginals, correlations=found, notes=notes.publish(), series=series
    )


def _match_lags(lags: Lags, timeline: Timeline, order: int, notes: Notes) -> Correlations:
    layout, n_rows = lags.layout(order), int(timeline.present.sum())
    sample, rows = map(layout.flatten, lags.measure(timeline, order))
    both_vary = layout.flatten(np.array([lags.weights(h).any(axis=0) for h in range(order + 1)]))
    targets, known = estimable(sample, rows, both_vary, n_rows, layout.describe, notes)
    valid = partial(ValidMatrices, layout, lags.varies)
    return fit_latent(lags.equations(order), targets, valid, notes, known)


def specify_series(given: Any, targets: Any, measure: str, tol: float) -> State:
    """The model with given marginals and target auto- and cross-correlations."""
    lone = not (hasattr(given, "items") or isinstance(given, Sequence))
    labels, listed = split_marginals([given] if lone else given)
    labels = labels or list(range(len(listed)))
    phases = [each if isinstance(each, list | tuple) else [each] for each in listed]
    lengths = sorted(set(map(len, phases)))
    if not set(lengths) <= {1, lengths[-1]} or lengths[0] == 0:
        raise InputError(
            "Give each column one marginal, or a list with one for each phase of a common cycle; "
            f"got lists of lengths {lengths}."
        )
    period = lengths[-1]
    limits.enforce("The number of phases", period, limits.PERIOD, "Use longer steps.")
    blocks = _read_targets(targets, labels, period)
    order = len(blocks) - 1
    by_column = [
        [fixed(m, f"column {label!r}") for m in each]
        for label, each in zip(labels, phases, strict=True)
    ]
    marginals = [[each[phase % len(each)] for each in by_column] for phase in range(period)]
    schema = Schema.of_marginals(labels, [all(m.integer for m in each) for each in by_column])
    lags, notes = Lags(schema, marginals, measure, tol), Notes()
    layout = lags.layout(order)
    valid = partial(ValidMatrices, layout, lags.varies)
    found = fit_latent(lags.equations(order), layout.flatten(blocks), valid, notes)
    return State(schema, marginals, measure, float(tol), found, notes.publish(), order=order)


def _read_targets(targets: Any, labels: list[Any], period: int) -> Floats:
    rule = (
        f"targets must have shape (order + 1, {len(labels)}, {len(labels)}): a matrix for lag 0, "
        "then one for each lag. For one column, a list such as [1, 0.6] will do"
    )
    if not isinstance(targets, list | tuple | np.ndarray) or len(targets) == 0:
        raise InputError(f"{rule}; got {targets!r}.")
    _check_order(len(targets) - 1, len(labels))
    check_terms(len(targets) - 1, len(labels), period)
    if len(labels) == 1 and all(np.ndim(each) == 0 for each in targets):
        if targets[0] != 1:
            raise InputError(f"{rule}, starting with the 1 of lag 0; got {targets[0]!r} first.")
        targets = [[[each]] for each in targets]
    if any(np.ndim(each) != 2 for each in targets):
        raise InputError(f"{rule}; got items of shape {np.shape(targets[0])}.")
    return np.array(
        [
            read_correlations(f"targets[{lag}]", each, labels, lagged=lag > 0)[0]
            for lag, each in enumerate(targets)
        ]
    )


def _check_order(order: int, width: int, rows: int | None = None) -> None:
    limits.enforce(
        argument("order"), order, limits.ORDER, "For a cycle, use " + option("period") + " instead."
    )
    size = width * (order + 1)
    limits.enforce("Columns × (order + 1)", size, limits.SERIES_STATE, "Use a lower order.")
    needed = max(3 * (order + 1), width * order + 2) if order else 2
    if rows is not None and rows < needed:
        raise InputError(
            "Too few rows for "
            + argument("order", order)
            + f": {counted(width, 'column')} need at least {needed} rows; got {rows}. Use a lower "
            "order, or more data."
        )


def _fit_phases(
    schema: Schema, timeline: Timeline, period: int, choices: Any, criterion: str, measure: str
) -> list[list[Marginal]]:
    """marginals[phase][column]."""
    choices = choices_by_column(choices, schema)
    by_phase, closed = timeline.steps_by_phase(period), timeline.closed_phases(period)
    marginals: list[list[Marginal]] = []
    for phase in track(range(period), "Fitting marginals", period):
        if closed[phase]:
            marginals.append([Constant(0.0)] * len(choices))
        else:
            work = zip(schema.columns, timeline.values[by_phase[phase]].T, choices, strict=True)
            marginals.append([fit_column(*each, criterion, measure) for each in work])
    return marginals
