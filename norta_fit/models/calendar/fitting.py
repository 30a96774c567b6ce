"""Fitting a `CalendarNorta`: the open days, each type's profile and volume, and the dispersion."""

from __future__ import annotations

import dataclasses
from collections.abc import Hashable, Sequence
from typing import Any

import numpy as np

from norta_fit.containers.arrays import Floats, Ints
from norta_fit.errors import DataWarning, InputError
from norta_fit.logs.partial_days import unobserved
from norta_fit.models.calendar import data_warnings
from norta_fit.models.calendar.anomalies.structural_zeros import without_structural_zeros
from norta_fit.models.calendar.columns import day_layout
from norta_fit.models.calendar.constants import BORROWING_MEAN, LEAST_DAYS, DrawingConstants
from norta_fit.models.calendar.covariates import Covariates
from norta_fit.models.calendar.daily_volume.fitting import fit_volumes
from norta_fit.models.calendar.daily_volume.state_space import StateSpace
from norta_fit.models.calendar.dates.closures import (
    closed_by_chance,
    closures_of_type,
    shorter_hours,
)
from norta_fit.models.calendar.dates.cycles import Recurrence
from norta_fit.models.calendar.dates.holiday_input import Holidays
from norta_fit.models.calendar.dates.opening import Dates, Opening
from norta_fit.models.calendar.dates.terms import terms_for
from norta_fit.models.calendar.dispersion.fitting import TOL, DispersionFitting
from norta_fit.models.calendar.fit import CalendarFit
from norta_fit.models.calendar.input_tables import counts_of, dated, wide_table
from norta_fit.models.calendar.intraday.day_types import DayTypes
from norta_fit.models.calendar.intraday.profile import Profile, fit_profile, groups_of
from norta_fit.models.calendar.parameters import Dispersion, Record
from norta_fit.models.calendar.results.faults import faults_of
from norta_fit.models.correlations.entries import Layout
from norta_fit.models.fitted.notes import Notes
from norta_fit.models.fitted.state import State
from norta_fit.models.table.column import Column
from norta_fit.models.table.schema import Schema
from norta_fit.text.formatting import counted
from norta_fit.text.messages import either
from norta_fit.validation import limits


def fit_calendar(
    table: Any, covariate_table: Any, holidays: Holidays, columns: str | None
) -> CalendarFit:
    """The model of a table with a row for each day."""
    table, beside = wide_table(table)
    days, frame = dated(table, "days")
    limits.enforce("The number of columns", frame.shape[1], limits.COLUMNS, "Use longer periods.")
    values, notes = counts_of(frame, days), Notes()
    has_counts = ~np.isnan(values).all(axis=1)
    days, values = days[has_counts], values[has_counts]
    _check_size(days, values)
    labels = list(frame.columns)
    schema = Schema(
        tuple(Column(label, np.dtype(np.int64)) for label in labels), tuple(frame.columns.names)
    )
    by_id = "types" if schema.level_names == ("unique_id",) else None
    layout = day_layout(labels, columns or by_id, notes)
    data_warnings.check_columns(schema, values)
    data_warnings.note_weekly_rows(days, notes)

    constants = DrawingConstants()
    opening = Opening.of(holidays, days, np.nansum(values, axis=1), constants.longest_closure)
    opening, type_closures, shorter, dates, counts = _open_counts(
        opening, days, values[:, layout.columns], schema.labels[layout.columns.ravel()], notes
    )
    given = Covariates.of(beside if covariate_table is None else covariate_table)
    covariates = given.on(dates.days)
    data_warnings.check_covariates(given.labels, covariates)
    together = _together(counts)
    day_types = DayTypes.of(dates, together, shorter)
    profiles, shares = _fit_profiles(dates, counts, day_types, constants)
    seen = ~np.isnan(counts)
    # A type without any arrival has no shares, and its zeros still tell its volume.
    exposure = np.where(shares.any(axis=(0, 2)), (shares * seen).sum(axis=2), seen.mean(axis=2))
    terms, volumes, residuals = fit_volumes(
        StateSpace(constants),
        dates,
        terms_for(opening, dates, given),
        covariates,
        np.nansum(counts, axis=2),
        exposure,
    )

    effects = [Recurrence(**vars(term)) for term in terms if isinstance(term, Recurrence)]
    if effects and (more := DayTypes.of(dates, together, shorter, effects)) != day_types:
        day_types, (profiles, shares) = more, _fit_profiles(dates, counts, more, constants)

    spread = DispersionFitting(
        dates,
        counts,
        shares,
        groups_of(day_types.on(dates), dates.weekdays),
        7 + len(day_types),
        volumes,
        residuals,
    )
    marginals, correlations = spread.busyness(schema, layout.columns)
    order = layout.columns.ravel()
    latent = Layout(list(schema.labels)).blocks(correlations.latent)[0][np.ix_(order, order)]
    dispersion = Dispersion(np.sqrt(np.log1p(spread.variances)), spread.type_correlation())
    mixture = spread.scale_mixture(latent, dispersion.busyness_sd)
    record = Record(
        dates.days,
        covariates,
        np.nansum(counts, axis=(1, 2)),
        spread.usual.sum(axis=1),
        spread.scale.round(4),
        np.flatnonzero(spread.outlier),
        spread.outlier_in_volume[spread.outlier],
        np.array(days[-1]),
    )
    data_warnings.note_few_days(dates, notes)
    data_warnings.note_last_outliers(record, notes)
    data_warnings.note_empty_days(record, notes)
    data_warnings.note_underdispersion(counts, spread.expected, residuals, notes)
    state = State(schema, [marginals], "pearson", TOL, correlations, [], len(dates.days))
    fit = CalendarFit(
        state,
        constants,
        opening,
        terms,
        list(given.labels),
        record,
        volumes,
        profiles,
        type_closures,
        day_types,
        dispersion,
        mixture,
    )
    data_warnings.note_unfitted_season(fit, notes)
    for fault in faults_of(fit, np.nansum(counts, axis=2), exposure * shares.any(axis=(0, 2))):
        notes.add(DataWarning, fault.problem + " " + fault.advice)
    return dataclasses.replace(fit, busyness=dataclasses.replace(state, notes=notes.publish()))


def _open_counts(
    opening: Opening, days: Ints, counts: Floats, labels: Sequence[Hashable], notes: Notes
) -> tuple[Opening, list[list[Recurrence]], list[Recurrence], Dates, Floats]:
    """Each type's closures, the days with shorter hours, and the open days with their counts.

    Those are NaN where a part was closed.
    """
    dates = opening.on(days)
    data_warnings.note_closed_days(opening, dates, np.nansum(counts, axis=(1, 2)), notes)
    dates, counts = dates[dates.is_open], counts[dates.is_open]
    _check_size(dates.days, counts)
    type_closures: list[list[Recurrence]] = [[] for _ in range(counts.shape[1])]
    if counts.shape[1] > 1:
        totals, seen = np.nansum(counts, axis=2), ~np.isnan(counts).all(axis=2)
        chances = closed_by_chance(totals, dates.weekdays)
        opening = dataclasses.replace(opening, weekday_chances=tuple(chances.tolist()))
        counts[~totals.any(axis=1) & (chances[dates.weekdays] > 0)] = np.nan
        for at, own in enumerate(seen.T & totals.any(axis=1)):
            type_closures[at] = closures_of_type(dates.days[own], totals[own, at], opening.special)
            counts[dates.among(type_closures[at]), at] = np.nan
    cut = unobserved(_together(counts), dates.days) & ~dates.special[:, None]
    data_warnings.note_partial_days(dates.days[cut.any(axis=1)], notes)
    counts = np.where(cut[:, None], np.nan, counts)
    together, active = _together(counts), np.nansum(counts, axis=(1, 2)) > 0
    shorter = shorter_hours(dates.days[active], together[active], opening.special)
    counts = without_structural_zeros(counts, dates, labels, dates.among(shorter), notes)
    has_counts = ~np.isnan(counts).all(axis=(1, 2))
    _check_size(dates.days[has_counts], counts[has_counts])
    return opening, type_closures, shorter, opening.on(dates.days[has_counts]), counts[has_counts]


def _together(counts: Floats) -> Floats:
    """Shape (days, periods): the sum of the types."""
    return np.where(np.isnan(counts).all(axis=1), np.nan, np.nansum(counts, axis=1))


def _fit_profiles(
    dates: Dates, counts: Floats, day_types: DayTypes, constants: DrawingConstants
) -> tuple[list[Profile], Floats]:
    """And each day's shares as the other days predict them, of shape (days, types, periods)."""
    known = np.nan_to_num(counts)
    together = known.sum(axis=1)
    numbers, profiles, shares = day_types.on(dates), [], np.empty(counts.shape)
    for at in range(counts.shape[1]):
        others = together - known[:, at]
        borrows = others.sum() > known[:, at].sum() and known[:, at].mean() < BORROWING_MEAN
        profile, shares[:, at] = fit_profile(
            counts[:, at],
            others if borrows else None,
            numbers,
            dates.weekdays,
            len(day_types) + 1,
            constants,
        )
        profiles.append(profile)
    return profiles, shares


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
