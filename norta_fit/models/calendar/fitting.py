"""Fitting a `CalendarNorta`: the open days, each type's shape and volume, and then what is left."""

from __future__ import annotations

from typing import Any

import numpy as np

from norta_fit.containers.arrays import Floats, Ints
from norta_fit.errors import InputError
from norta_fit.models.calendar import data_warnings as doubts
from norta_fit.models.calendar.anomalies.structural_zeros import without_silences
from norta_fit.models.calendar.calendar_fit import CalendarFit, Record, Spread, kind_names, kinds_of
from norta_fit.models.calendar.dates.opening import Opening
from norta_fit.models.calendar.dates.special_days import Holidays, SpecialDays
from norta_fit.models.calendar.dates.terms import Features
from norta_fit.models.calendar.dispersion.fitting import TOL, Leftovers
from norta_fit.models.calendar.input_tables import Covariates, counts_of, dated, day_layout
from norta_fit.models.calendar.intraday.profile import fit_shape, groups_of
from norta_fit.models.calendar.volume.fitting import fit_volume
from norta_fit.models.correlations.entries import Layout
from norta_fit.models.fitted.notes import Notes
from norta_fit.models.fitted.state import State
from norta_fit.models.table.column import Column
from norta_fit.models.table.schema import Schema
from norta_fit.sampling.factor import lower_factor
from norta_fit.text.formatting import counted
from norta_fit.text.messages import either
from norta_fit.text.progress import showing, track
from norta_fit.validation import limits

LEAST_DAYS = 10
_MOST_KINDS = 12


def fit_calendar(table: Any, holidays: Holidays, covariate_table: Any) -> CalendarFit:
    """The model of a table with a row for each day."""
    days, frame = dated(table, "days")
    limits.enforce("The number of columns", frame.shape[1], limits.COLUMNS, "Use longer periods.")
    values, notes = counts_of(frame, days), Notes()
    has_counts = ~np.isnan(values).all(axis=1)
    days, values = days[has_counts], values[has_counts]
    _check_size(days, values)
    columns = tuple(Column(label, np.dtype(np.int64)) for label in frame.columns)
    schema = Schema(columns, tuple(frame.columns.names))
    layout = day_layout(list(frame.columns))
    doubts.check_columns(schema, values)

    totals = np.nansum(values, axis=1)
    opening = Opening.of(SpecialDays.of(holidays, days), days, totals)
    dates = opening.on(days)
    doubts.note_closed_days(dates, totals, notes)
    dates, counts = dates[dates.is_open], values[dates.is_open][:, layout.columns]
    counts = without_silences(counts, dates, schema.labels[layout.columns.ravel()], notes)
    has_counts = ~np.isnan(counts).all(axis=(1, 2))
    dates, counts = dates[has_counts], counts[has_counts]
    _check_size(dates.days, counts)
    given = Covariates.of(covariate_table)
    covariates = given.on(dates.days)
    doubts.check_covariates(given.labels, covariates)
    features = Features.of(opening, dates, given.labels, covariates)
    regressors = features.of_days(dates, covariates)

    named = kind_names(dates, opening)
    kinds = sorted(dict.fromkeys(named), key=named.count, reverse=True)[:_MOST_KINDS]
    kind = kinds_of(dates, kinds, opening)
    shapes, volumes, errors, shares = [], [], [], np.empty(counts.shape)
    for at in track(range(counts.shape[1]), "Fitting call types", counts.shape[1]):
        shape, shares[:, at] = fit_shape(counts[:, at], kind, dates.weekdays, len(kinds) + 1)
        seen = ~np.isnan(counts[:, at])
        exposure = (shares[:, at] * seen).sum(axis=1) if shares[:, at].any() else seen.mean(axis=1)
        volume, error = fit_volume(
            dates, features, regressors, np.nansum(counts[:, at], axis=1), exposure
        )
        shapes.append(shape)
        volumes.append(volume)
        errors.append(error)

    left = Leftovers(
        dates, counts, shares, groups_of(kind, dates.weekdays), 7 + len(kinds), volumes, errors
    )
    with showing(None):
        marginals, correlations = left.busyness(schema, layout.columns)
    order = layout.columns.ravel()
    latent = Layout(list(schema.labels)).blocks(correlations.latent)[0][np.ix_(order, order)]
    spread = Spread(np.sqrt(np.log1p(left.variances)), left.links())
    moods = left.moods(lower_factor(latent), spread.busyness)
    record = Record(
        dates.days,
        covariates,
        np.nansum(counts, axis=(1, 2)),
        left.usual.sum(axis=1),
        left.unrest.round(4),
        np.flatnonzero(left.odd),
        left.odd_in_volume[left.odd],
    )
    doubts.note_few_days(dates, notes)
    doubts.note_odd_ending(record, notes)
    doubts.note_too_regular(counts, left.expected, errors, notes)
    state = State(
        schema, [marginals], "pearson", TOL, correlations, notes.publish(), len(dates.days)
    )
    return CalendarFit(state, features, record, volumes, shapes, kinds, spread, moods)


def _check_size(days: Ints, counts: Floats) -> None:
    if len(days) < LEAST_DAYS or not counts.shape[1]:
        raise InputError(
            f"A calendar needs at least {LEAST_DAYS} open days; got {counted(len(days), 'day')} "
            "with counts. Give more, or take the days as alike with "
            + either("Norta", "a fit without --calendar")
            + "."
        )
    if np.median(np.diff(days)) > 7:
        raise InputError(
            "The rows are mostly more than a week apart, so they are not days. For totals by the "
            "month, fit " + either("a Varta", "a series, with --order or --period") + "."
        )
    if not np.nansum(counts):
        raise InputError("The table has no arrival at all. Check how it was counted.")
    limits.enforce(
        "The number of days from first to last",
        int(np.ptp(days)),
        limits.CALENDAR_DAYS,
        "Check the dates.",
    )
