"""Fitting a `CalendarNorta`: the open days, each type's profile and volume, and the dispersion."""

from __future__ import annotations

from typing import Any

import numpy as np

from norta_fit.containers.arrays import Floats, Ints
from norta_fit.errors import InputError
from norta_fit.models.calendar import data_warnings
from norta_fit.models.calendar.anomalies.structural_zeros import without_structural_zeros
from norta_fit.models.calendar.constants import LEAST_DAYS, MOST_DAY_TYPES, DrawingConstants
from norta_fit.models.calendar.daily_volume.fitting import fit_volume
from norta_fit.models.calendar.daily_volume.state_space import StateSpace
from norta_fit.models.calendar.dates.opening import Opening
from norta_fit.models.calendar.dates.special_days import Holidays, SpecialDays
from norta_fit.models.calendar.dates.terms import terms_for
from norta_fit.models.calendar.dispersion.fitting import TOL, DispersionFitting
from norta_fit.models.calendar.fit import CalendarFit
from norta_fit.models.calendar.input_tables import Covariates, counts_of, dated, day_layout
from norta_fit.models.calendar.intraday.profile import fit_profile, groups_of
from norta_fit.models.calendar.parameters import Dispersion, Record, day_type_numbers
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
    data_warnings.check_columns(schema, values)

    totals, constants = np.nansum(values, axis=1), DrawingConstants()
    opening = Opening.of(SpecialDays.of(holidays, days), days, totals, constants.longest_closure)
    dates = opening.on(days)
    data_warnings.note_closed_days(dates, totals, notes)
    dates, counts = dates[dates.is_open], values[dates.is_open][:, layout.columns]
    counts = without_structural_zeros(counts, dates, schema.labels[layout.columns.ravel()], notes)
    has_counts = ~np.isnan(counts).all(axis=(1, 2))
    dates, counts = dates[has_counts], counts[has_counts]
    _check_size(dates.days, counts)
    given = Covariates.of(covariate_table)
    covariates = given.on(dates.days)
    data_warnings.check_covariates(given.labels, covariates)
    terms = terms_for(opening, dates, given.labels, covariates)
    regressors = terms.columns(dates, covariates)

    named = dates.day_types[dates.special].tolist()
    day_types = sorted(dict.fromkeys(named), key=named.count, reverse=True)[:MOST_DAY_TYPES]
    day_type = day_type_numbers(dates, day_types)
    profiles, volumes, residuals, shares = [], [], [], np.empty(counts.shape)
    for at in track(range(counts.shape[1]), "Fitting call types", counts.shape[1]):
        profile, shares[:, at] = fit_profile(
            counts[:, at], day_type, dates.weekdays, len(day_types) + 1, constants
        )
        seen = ~np.isnan(counts[:, at])
        exposure = (shares[:, at] * seen).sum(axis=1) if shares[:, at].any() else seen.mean(axis=1)
        volume, own = fit_volume(
            StateSpace(constants),
            dates,
            terms,
            regressors,
            np.nansum(counts[:, at], axis=1),
            exposure,
        )
        profiles.append(profile)
        volumes.append(volume)
        residuals.append(own)

    spread = DispersionFitting(
        dates,
        counts,
        shares,
        groups_of(day_type, dates.weekdays),
        7 + len(day_types),
        volumes,
        residuals,
    )
    with showing(None):
        marginals, correlations = spread.busyness(schema, layout.columns)
    order = layout.columns.ravel()
    latent = Layout(list(schema.labels)).blocks(correlations.latent)[0][np.ix_(order, order)]
    dispersion = Dispersion(np.sqrt(np.log1p(spread.variances)), spread.type_correlation())
    mixture = spread.scale_mixture(lower_factor(latent), dispersion.busyness_sd)
    record = Record(
        dates.days,
        covariates,
        np.nansum(counts, axis=(1, 2)),
        spread.usual.sum(axis=1),
        spread.scale.round(4),
        np.flatnonzero(spread.outlier),
        spread.outlier_in_volume[spread.outlier],
    )
    data_warnings.note_few_days(dates, notes)
    data_warnings.note_last_outliers(record, notes)
    data_warnings.note_underdispersion(counts, spread.expected, residuals, notes)
    state = State(
        schema, [marginals], "pearson", TOL, correlations, notes.publish(), len(dates.days)
    )
    return CalendarFit(
        state,
        constants,
        opening,
        terms,
        list(given.labels),
        record,
        volumes,
        profiles,
        day_types,
        dispersion,
        mixture,
    )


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
