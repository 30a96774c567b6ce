"""A raw log as calls: their counts, their times and their attributes."""

from __future__ import annotations

import dataclasses
from collections.abc import Hashable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from norta_fit.containers.arrays import Bools, Floats, Ints
from norta_fit.errors import DataWarning, InputError, warn
from norta_fit.logs.columns import pick
from norta_fit.logs.rows import LogRows, as_log, read_rows
from norta_fit.logs.tally import Tally, partial_days, tally
from norta_fit.models.table.schema import Schema
from norta_fit.models.workloads.reading import batches
from norta_fit.models.workloads.reading.attribute_columns import read_attributes
from norta_fit.models.workloads.reading.imputation import filled_in, impute_where_biased
from norta_fit.models.workloads.reading.options import START, TYPE, LogOptions
from norta_fit.text.formatting import counted, listing
from norta_fit.text.messages import argument, option
from norta_fit.times.of_day import hours_text
from norta_fit.times.units import HOUR, MINUTE, length_text

_LEAST_FOR_RESOLUTION = 20


@dataclass(frozen=True)
class Calls:
    """The rows of a log that lie within the counted hours. Without batches, each is one arrival."""

    #: Of the arrivals.
    tally: Tally
    #: Shape (days, periods): where the log has only a part of them, or none.
    cut: Bools
    #: For each arrival, microseconds since 1970 on the local clock.
    clock: Ints
    #: For each row, the number of its arrival; None without batches.
    arrival: Ints | None
    schema: Schema
    #: Shape (rows, attributes).
    values: Floats
    censored: Bools
    #: Each row's label in the log, where a constraint's error may need it.
    index: pd.Index | None

    def of_rows(self, of_arrivals: Any) -> Any:
        return of_arrivals if self.arrival is None else of_arrivals[self.arrival]

    @cached_property
    def cells(self) -> Ints:
        """Each row's place in a flat table of shape (days, types, periods)."""
        return np.asarray(self.of_rows(self.tally.cells))

    def table(self, values: Floats | Ints) -> pd.DataFrame:
        """Values in the shape of the counts, unknown where the log was cut."""
        values = values.reshape(self.tally.table.shape)
        if self.cut.any():
            values = np.where(self.cut[:, None], np.nan, values)
        return self.tally.wide(values)

    def completed(self, attribute: int, random: np.random.Generator | None = None) -> Floats:
        """An attribute, in which each unknown value is that of calls of its type and day.

        That is their mean, or with `random` the value of one of them.
        """
        values = np.where(self.censored[:, attribute], np.nan, self.values[:, attribute])
        _, n_types, n_periods = self.tally.table.shape
        return filled_in(values, self.cells // n_periods, n_types, random)

    def on(self, first: int, stop: int) -> Calls:
        """Those of some of its days, by their places."""
        found, width = self.tally, self.tally.table[0].size
        own = (found.cells >= first * width) & (found.cells < stop * width)
        rows = self.of_rows(own)
        part = dataclasses.replace(
            found,
            days=found.days[first:stop],
            table=found.table[first:stop],
            cells=found.cells[own] - first * width,
        )
        arrival = None if self.arrival is None else (np.cumsum(own) - 1)[self.arrival[rows]]
        values, censored = self.values[rows], self.censored[rows]
        index, cut = None if self.index is None else self.index[rows], self.cut[first:stop]
        return Calls(part, cut, self.clock[own], arrival, self.schema, values, censored, index)


def read_calls(
    table: Any,
    options: LogOptions,
    known: Schema | None = None,
    known_types: Sequence[Hashable] = (),
) -> Calls:
    """With the `known` attributes and types of a model, the log may be one of its samples too."""
    log = as_log(table)
    if known is not None and _is_a_sample(log, options):
        options = _of_a_sample(options)
    rows = read_rows(
        log,
        options.time,
        options.reading,
        by=options.by,
        unique=options.unique,
        span=options.span,
        by_weekday=options.weekdays is not None,
        in_batches=options.batch is not None,
    )
    if known is not None:
        rows = _of_types(rows, np.arange(len(log)), known_types)
    places, leaders = np.arange(len(log))[rows.places], None
    if options.batch is None:
        batches.note_shared_times(rows.clock)
    else:
        leaders = batches.leaders_of(pick(log, "batch", options.batch), rows)
        first, leaders = np.unique(leaders, return_inverse=True)
        codes = None if rows.codes is None else rows.codes[first]
        rows = dataclasses.replace(rows, clock=rows.clock[first], codes=codes)
    found = tally(
        rows, options.span, options.every, options.weekdays or range(7), options.absent_days
    )
    _check_resolution(rows, options.every)
    cut, text = partial_days(rows, found)
    if text:
        warn(f"{text} The rest is taken as unknown.", DataWarning)
    inside = found.inside if leaders is None else found.inside[leaders]
    _note_outside(inside, found, options)
    arrival = None if leaders is None else (np.cumsum(found.inside) - 1)[leaders[inside]]
    n_types, n_periods = found.table.shape[1:]
    cells = found.cells if arrival is None else found.cells[arrival]
    types = cells // n_periods % n_types
    attributes = read_attributes(log, places[inside], types, options, known)
    # An imputed value could break a constraint, or fill a hole that is to be kept.
    if np.isnan(attributes[1]).any() and not options.demands:
        hours = (found.schedule.starts // HOUR).take(cells % n_periods)
        impute_where_biased(*attributes, types, hours, cells // (n_periods * n_types))
    index = log.index[places[inside]] if options.demands else None
    return Calls(found, cut, rows.clock[found.inside], arrival, *attributes, index)


def _of_types(rows: LogRows, places: Ints, types: Sequence[Hashable]) -> LogRows:
    if rows.codes is None or rows.types is None:
        return rows
    numbers = {name: at for at, name in enumerate(types)}
    codes = np.array([numbers.get(name, -1) for name in rows.types])[rows.codes]
    if (new := codes < 0).any():
        names = listing(name for name in rows.types if name not in numbers)
        found = f"The log has {counted(int(new.sum()), 'row')} of type {names}, new to the model"
        if new.all():
            raise InputError(f"{found}. Its types are {listing(types)}.")
        warn(f"{found}. They are left out.", DataWarning)
    own = places[rows.places][~new], rows.clock[~new]
    return dataclasses.replace(
        rows, places=own[0], clock=own[1], codes=codes[~new], types=list(types)
    )


def _is_a_sample(log: pd.DataFrame, options: LogOptions) -> bool:
    own = [START, TYPE if options.by is not None else None, options.batch_label]
    return list(log.columns) == [*(each for each in own if each is not None), *options.attributes]


def _of_a_sample(options: LogOptions) -> LogOptions:
    return dataclasses.replace(
        options,
        time=START,
        by=None if options.by is None else TYPE,
        attributes={name: name for name in options.attributes},
        censored={},
        batch=options.batch_label,
        unique=None,
        reading=dataclasses.replace(options.reading, log_timezone=None, date_format=None),
    )


def _check_resolution(rows: LogRows, every: int) -> None:
    step = batches.resolution_of(rows.clock)
    if len(rows.clock) < _LEAST_FOR_RESOLUTION or step <= MINUTE:
        return
    found = f"Every time in column {rows.name!r} is a multiple of {length_text(step)}"
    if every % step:
        raise InputError(
            f"{found}, so periods of {length_text(every)} would be full and empty by turns. Pass "
            + option("every", length_text(step))
            + "."
        )
    warn(f"{found}. That is taken as rounding, and samples have the times between.", DataWarning)


def _note_outside(inside: Bools, found: Tally, options: LogOptions) -> None:
    if outside := int((~inside).sum()):
        hours = f"the hours {hours_text(found.schedule.opens, found.schedule.closes)}"
        where = [hours] * (options.span is not None)
        days: str = "the days in " + argument("weekdays")
        warn(
            f"{counted(outside, 'row')} ({outside / len(inside):.1%}) outside "
            + (where[0] if options.weekdays is None else "".join(w + " or " for w in where) + days)
            + f" {'is' if outside == 1 else 'are'} left out.",
            DataWarning,
        )
