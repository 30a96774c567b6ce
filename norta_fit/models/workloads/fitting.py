"""Fitting a `Workload` to the calls of a log."""

from __future__ import annotations

import dataclasses

import numpy as np
import pandas as pd

from norta_fit.containers.arrays import Floats, Ints
from norta_fit.errors import DataWarning, InputError
from norta_fit.marginals.families.kaplan_meier import Extrapolated
from norta_fit.models.calendar.constants import LEAST_DAYS
from norta_fit.models.calendar.fit import CalendarFit
from norta_fit.models.fitted.notes import Notes
from norta_fit.models.table.categories import order_categories
from norta_fit.models.table.column import Column
from norta_fit.models.table.schema import Schema
from norta_fit.models.workloads.attributes import Attributes, fit_attributes
from norta_fit.models.workloads.constrained import (
    ConstrainedAttributes,
    fit_constrained_attributes,
    imputed_in_cells,
)
from norta_fit.models.workloads.fit import WorkloadFit
from norta_fit.models.workloads.parts import LogFacts, expected_counts
from norta_fit.models.workloads.reading.batches import resolution_of
from norta_fit.models.workloads.reading.calls import Calls
from norta_fit.models.workloads.reading.options import LogOptions
from norta_fit.models.workloads.rows import thinned
from norta_fit.models.workloads.shifts.cells import Cells, Grouping, busyness
from norta_fit.models.workloads.within_periods import WithinPeriods, n_bins
from norta_fit.text.formatting import counted, listing
from norta_fit.text.messages import either
from norta_fit.times.units import DAY, HOUR
from norta_fit.times.weekdays import weekday_of

#: A type has effects of its own if it has so many rows, and so many a day.
_LEAST_ROWS, _LEAST_DAILY = 300, 2
_MOST_GROUPS = 10
_SIZE = Schema((Column("size", np.dtype(np.int64)),))


def check_days(calls: Calls) -> None:
    if (n_days := len(calls.tally.days)) < LEAST_DAYS:
        raise InputError(
            f"A workload needs at least {LEAST_DAYS} open days, to tell one day from another; the "
            f"log has {counted(n_days, 'day')}. Give more, or fit the counts and the attributes "
            "apart, " + either("each with a Norta.", "with norta-fit counts and norta-fit fit.")
        )


def fit_workload(
    calls: Calls, options: LogOptions, calendar: CalendarFit, notes: Notes
) -> WorkloadFit:
    """All but the `calendar`, which is that of these calls."""
    found = calls.tally
    busy = _busyness(calls, calendar)
    day, types, period = np.unravel_index(calls.cells, found.table.shape)
    grouping = _grouping(calls, types, busy[:, thinned(day), thinned(period)])
    shape = 7, grouping.n_hours, len(grouping.groups)
    places = np.ravel_multi_index(
        (weekday_of(found.days)[day], grouping.hours[period], types), shape
    )
    facts = LogFacts(
        np.bincount(places, minlength=np.prod(shape)).reshape(shape),
        found.table.sum(axis=(0, 2)),
        np.array([_daily_spread(day, own) for own in calls.values.T]).reshape(-1, 3),
    )
    schema, values = _with_labels_in_order(calls, period)
    del day, types, period, places
    busy, sizes, attributes, constrained = grouping.within_range(busy), None, None, None
    of_rows = np.ones(1, np.int64)
    if calls.arrival is not None:
        counts = np.bincount(calls.arrival)
        of_rows, own = counts[calls.arrival], counts[:, None].astype(float)
        cells = _cells(grouping, busy, found.cells, np.ones(1, np.int64))
        sizes = fit_attributes(_SIZE, own, np.zeros(own.shape, bool), *cells)
    if schema.columns:
        cells = _cells(grouping, busy, calls.cells, of_rows)
        # Under constraints the reading leaves the holes, which those must see.
        whole = (
            imputed_in_cells(schema, values, calls.censored, *cells) if options.demands else values
        )
        attributes = fit_attributes(schema, whole, calls.censored, *cells, calls.arrival)
        if options.demands:
            constrained = fit_constrained_attributes(
                options.demands,
                schema,
                values,
                calls.index,
                calls.censored,
                calendar.layout.types,
                cells,
                calls.arrival,
            )
        _note_what_is_unseen(attributes, constrained, calls, cells[0].type[cells[1]], facts, notes)
    within = _within_periods(calls)
    return WorkloadFit(
        options, calendar, within, grouping, sizes, attributes, facts, notes.publish(), constrained
    )


def _busyness(calls: Calls, calendar: CalendarFit) -> Floats:
    """Shape (2, days, periods)."""
    counts = np.where(calls.cut, np.nan, calls.tally.table.sum(axis=1))
    days, expected = calls.tally.days, np.zeros(counts.shape)
    fitted = np.isin(days, calendar.record.days)
    expected[fitted] = expected_counts(calendar, calendar.covariates(None), days[fitted])
    counts[~fitted] = np.nan
    return busyness(counts, expected)


def _grouping(calls: Calls, types: Ints, busy: Floats) -> Grouping:
    days, starts = calls.tally.days, calls.tally.schedule.starts
    sizes = np.bincount(types, minlength=calls.tally.table.shape[1])
    ranks = np.argsort(np.argsort(-sizes, kind="stable"))
    n_common = int((sizes >= max(_LEAST_ROWS, _LEAST_DAILY * len(days))).sum())
    groups = ranks.clip(0, min(n_common, _MOST_GROUPS - 1))
    hours = np.unique(starts // HOUR, return_inverse=True)[1]
    return Grouping(days, groups, hours, np.quantile(busy, [0.005, 0.995], axis=1).T)


def _cells(grouping: Grouping, busy: Floats, places: Ints, sizes: Ints) -> tuple[Cells, Ints]:
    """From each row's place in the counts and its batch's size: the cells, and each row's."""
    cell, keys = pd.factorize(places * (sizes.max() + 1) + sizes, sort=True)
    shape = len(grouping.days), len(grouping.groups), len(grouping.hours), sizes.max() + 1
    day, types, period, size = np.unravel_index(keys, shape)
    return Cells(
        grouping, day, types, period, np.vstack([busy[:, day, period], np.log(size)])
    ), cell


def _with_labels_in_order(calls: Calls, period: Ints) -> tuple[Schema, Floats]:
    """Labels lie along their normal in the order that follows the others and the hour best."""
    columns, values = calls.schema.columns, calls.values
    if not any(column.unordered for column in columns):
        return calls.schema, values
    coded = [
        Column(
            at,
            np.dtype(object if c.unordered else float),
            tuple(range(len(c.levels or ()))) if c.unordered else None,
        )
        for at, c in enumerate(columns)
    ]
    frame = pd.DataFrame(np.column_stack([values, period]))
    # A level that is left out of the calls would be lost in the ordering.
    for at in (at for at, column in enumerate(columns) if column.unordered):
        coded[at] = dataclasses.replace(coded[at], levels=tuple(np.unique(frame[at].dropna())))
    ordered = order_categories(Schema((*coded, Column(len(coded), np.dtype(float)))), frame)
    found, values = list(columns), values.copy()
    for at, (column, new) in enumerate(zip(columns, ordered.columns, strict=False)):
        if column.levels and new.levels:
            values[:, at] = new.encode(frame[at])
            levels = tuple(column.levels[int(code)] for code in new.levels)
            found[at] = dataclasses.replace(column, levels=levels)
    return Schema(tuple(found)), values


def _daily_spread(day: Ints, values: Floats) -> list[float]:
    """Among the days with at least half the usual number of values."""
    seen = ~np.isnan(values)
    day, values = day[seen], values[seen] - values[seen].mean()
    sizes = np.bincount(day)
    full, means = sizes >= max(np.median(sizes) / 2, 1), np.bincount(day, values) / sizes.clip(1)
    within = np.square(values - means[day]).sum() / max(len(day) - np.count_nonzero(sizes), 1)
    away = means[full] - means[full].mean()
    lag_one = away[1:] @ away[:-1] / (away @ away + 1e-300)
    return [float(away.std()), float(np.sqrt(np.mean(within / sizes[full]))), float(lag_one)]


def _within_periods(calls: Calls) -> WithinPeriods:
    found, every = calls.tally, calls.tally.schedule.every
    size, width = n_bins(every, resolution_of(calls.clock)), found.table[0].size
    day, place = np.divmod(found.cells, width)
    bins = (calls.clock - found.schedule.opens) % DAY % every // (every // size)
    places = (weekday_of(found.days)[day] * width + place) * size + bins
    if calls.cut.any():
        places = places[~calls.cut[day, place % calls.cut.shape[1]]]
    counts = np.bincount(places, minlength=7 * width * size).astype(float)
    return WithinPeriods.of(counts.reshape(7, *found.table.shape[1:], size))


def _note_what_is_unseen(
    attributes: Attributes,
    constrained: ConstrainedAttributes | None,
    calls: Calls,
    types: Ints,
    facts: LogFacts,
    notes: Notes,
) -> None:
    names, sizes = calls.tally.types or [None], facts.rows.sum(axis=(0, 1))
    for at, column in enumerate(attributes.schema.columns):
        known = np.bincount(types, ~np.isnan(calls.values[:, at]), len(names))
        lacking = [names[each] for each in np.flatnonzero((known == 0) & (sizes >= 10))]
        if lacking and not (constrained and constrained.keeps_missing(at)):
            notes.add(
                DataWarning,
                f"No call of type {listing(lacking)} has a known {column.label!r}, so they take "
                "that of all types together.",
            )
        own = [each[at] for each in attributes.marginals]
        tails = [each.params["tail_mass"] if isinstance(each, Extrapolated) else 0 for each in own]
        if (beyond := np.average(tails, weights=sizes)) >= 0.01:
            notes.add(
                DataWarning,
                f"For {beyond:.0%} of the calls, {column.label!r} lies beyond the largest that was "
                "seen, where an exponential tail stands in for it.",
            )
