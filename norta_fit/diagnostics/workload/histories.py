"""A log, and other histories of its dates from a workload, in one form."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from norta_fit.containers.arrays import Bools, Floats, Ints
from norta_fit.errors import DataWarning, InputError, without_warnings
from norta_fit.models.fitted.pieces import Piece
from norta_fit.models.workloads.fit import WorkloadFit
from norta_fit.models.workloads.reading.calls import Calls
from norta_fit.sampling import RandomStream
from norta_fit.times.dates import date_index, date_text
from norta_fit.times.units import DAY

HISTORIES = 24
#: Of a longer log the last days are checked: noise is then far below any difference that matters.
_MOST_CALLS, _LEAST_DAYS = 300_000, 28


class History(NamedTuple):
    """An entry for each call."""

    #: The day's place among those that are checked, and the hour's in the day.
    day: Ints
    hour: Ints
    type: Ints
    clock: Ints
    #: Shape (attributes, calls), with NaN for what is unknown.
    values: Floats


class Histories:
    def __init__(
        self, fit: WorkloadFit, calls: Calls, covariates: Any, stream: RandomStream
    ) -> None:
        totals = np.bincount(calls.cells // calls.tally.table[0].size, minlength=len(calls.cut))
        n_days = max(int(totals[::-1].cumsum().searchsorted(_MOST_CALLS, "right")), _LEAST_DAYS)
        self.calls = calls = calls.on(max(len(totals) - n_days, 0), len(totals))
        self.fit, self._stream, self._covariates = fit, stream, covariates
        #: For what is drawn of the real calls.
        self.seed = np.random.SeedSequence(stream.child(HISTORIES).key)
        whole = fit.calendar.opening.on(calls.tally.days).is_open & ~calls.cut.any(axis=1)
        # A day without any call, where many were due, is a gap in the log.
        whole &= (totals[-len(whole) :] > 0) | (np.median(totals) < 10)
        self.days = calls.tally.days[whole]
        if len(self.days) < 2:
            raise InputError(f"The checks need at least 2 whole open days; got {len(self.days)}.")
        day, types, period = np.unravel_index(calls.cells, calls.tally.table.shape)
        #: Which of the rows of `calls` are in `real`.
        self.rows: Bools = whole[day]
        own = (
            (whole.cumsum() - 1)[day],
            fit.grouping.hours[period],
            types,
            calls.of_rows(calls.clock),
        )
        day, hour, types, clock = (each[self.rows] for each in own)
        self.real = History(day, hour, types, clock, calls.values[self.rows].T)

    def drawn(self) -> Iterator[History]:
        fit, first = self.fit, int(self.days[0])
        n_days = int(fit.calendar.opening.on(np.arange(first, self.days[-1] + 1)).is_open.sum())
        with without_warnings(DataWarning):
            path = fit.sample_path(date_text(first), self._on_every_day(first))
        for number in range(HISTORIES):
            pieces = fit.pieces(path, self._stream.child(number), n_days, [1] * len(fit.types))
            piece = Piece.joined([*pieces, Piece.empty(len(fit.attribute_schema.columns))])
            days, period = np.divmod(piece.slots.repeat(piece.repeats), len(fit.grouping.hours))
            place = self.days.searchsorted(first + days).clip(max=len(self.days) - 1)
            kept = self.days[place] == first + days
            clock = (first + days) * DAY + fit.schedule.starts[period]
            clock += (piece.times * fit.options.every).astype(np.int64)
            values = np.array(piece.values[bool(fit.sizes) :], float).reshape(-1, len(kept))
            own = place, fit.grouping.hours[period], piece.types.repeat(piece.repeats), clock
            day, hour, types, clock = (each[kept] for each in own)
            yield History(day, hour, types, clock, values[:, kept])

    def _on_every_day(self, first: int) -> Any:
        """The covariates. A day that the log lacks is not compared, so it may repeat another's."""
        given = self.fit.calendar.covariates(self._covariates)
        given.on(self.days)
        table = given.table()
        dates = date_index(np.arange(first, self.days[-1] + 1))
        return None if table is None else table.reindex(dates).ffill()
