"""A series' rows laid out step by step, with NaN wherever a row is missing."""

from __future__ import annotations

import dataclasses
import re
from dataclasses import dataclass

import numpy as np
import pandas as pd

from norta_fit.containers.arrays import Bools, Floats, Ints
from norta_fit.errors import InputError
from norta_fit.models.series.panels import warning_about_panel
from norta_fit.models.table.schema import Schema
from norta_fit.text.formatting import counted
from norta_fit.text.messages import either
from norta_fit.times.grid import Clock, time_index
from norta_fit.times.periods import looks_like_time
from norta_fit.validation import limits

_TIMESTAMPS = either("a DatetimeIndex", "timestamps")


def phases_of(clock: Clock | None, period: int, first: int, count: int) -> Ints:
    """The phases of `count` steps from position `first`. Without a clock, position 0 is phase 0."""
    if clock is None:
        return np.arange(first, first + count, dtype=np.int64) % period
    return clock.phases(first, count, period)


def warning_about_rows(index: pd.Index) -> str | None:
    """Why rows without timestamps may not be consecutive, as they are taken to be."""
    if index.dtype.kind in "iuf" and len(index) > 2:
        steps = np.diff(index.to_numpy(dtype=float))
        if steps[0] <= 0 or not np.allclose(steps, steps[0]):
            return (
                "The row numbers skip or are out of order, but rows without timestamps are "
                "taken as consecutive. Keep missing rows "
                + either("as NaN", "with NA as their values")
                + ", or give the data "
                + _TIMESTAMPS
                + "."
            )
    if index.inferred_type in ("string", "time") and all(
        re.search(r"\d[-/.:]\d", str(label)) or looks_like_time(label) for label in index
    ):
        return (
            f"The index holds times as text, such as {index[0]!r}, so the rows are taken as "
            "consecutive and gaps go unseen. To have them seen, give the data " + _TIMESTAMPS + "."
        )
    return warning_about_panel(index)


def first_row_number(index: pd.Index) -> int:
    """The whole number that labels row 0, if the rows are numbered."""
    return int(index[0]) if index.dtype.kind in "iu" and not index.hasnans else 0


@dataclass(frozen=True)
class Timeline:
    #: Shape (steps, columns).
    values: Floats
    #: Which steps have a row in the data.
    present: Bools
    #: The position of the first step.
    first: int
    clock: Clock | None
    #: For a bootstrap, the steps that count, with repeats. Each keeps its own earlier steps.
    resampled: Ints | None = None
    #: A sentence on the rows that have no step, since the clock is closed then.
    left_out: str | None = None

    @classmethod
    def of(cls, schema: Schema, frame: pd.DataFrame, clock: Clock | None = None) -> Timeline:
        """An aligned frame on `clock`, or else on its own grid if it has timestamps."""
        if isinstance(frame.index, pd.TimedeltaIndex):
            # Times since some start lie on a grid as timestamps do, but tell no time of day.
            dated = cls.of(schema, frame.set_axis(pd.Timestamp(0) + frame.index))
            return cls(dated.values, dated.present, 0, None)
        values, index = schema.encode(frame), time_index(frame)
        if index is None or (clock is None and len(index) < 2):
            return cls(values, np.ones(len(values), dtype=bool), 0, None)
        clock = clock or Clock.of(index)
        positions = clock.steps(index)
        first, steps = int(positions.min()), int(np.ptp(positions)) + 1
        limits.enforce(
            f"The number of values every {clock.step_in_words} from {index.min()} to {index.max()}",
            steps * values.shape[1],
            limits.VALUES_IN_MEMORY // 10,
            "Check the timestamps, or resample the data.",
        )
        grid = np.full((steps, values.shape[1]), np.nan)
        grid[positions - first] = values
        timeline = cls(grid, np.bincount(positions - first) > 0, first, clock)
        return timeline._open_part(clock) if clock.open_steps else timeline

    @property
    def has_values(self) -> Bools:
        return np.asarray(~np.isnan(self.values).all(axis=1))

    @property
    def has_nonzero(self) -> Bools:
        return np.asarray((np.abs(self.values) > 0).any(axis=1))

    def on_open_steps(self, clock: Clock) -> Timeline:
        """Data on their own clock with opening hours, which starts at their first open row."""
        part = self._open_part(clock)
        origin = clock.times(part.first, 1)[0]
        return dataclasses.replace(part, first=0, clock=dataclasses.replace(clock, origin=origin))

    def _open_part(self, clock: Clock) -> Timeline:
        """The open ones of steps that were laid out whether open or not."""
        steps = np.arange(self.first, self.first + len(self.values))
        kept = clock.is_open(steps)
        rows = np.flatnonzero(kept & self.present)
        if not len(rows):
            raise InputError("No row lies within the model's opening hours. Check the timestamps.")
        left_out = None
        if len(lost := steps[~kept & self.has_nonzero]):
            when = dataclasses.replace(clock, open_steps=()).times(int(lost[0]), 1)[0]
            left_out = (
                f"The data have {counted(len(lost), 'row')} outside the usual opening hours, the "
                f"first at {when}. Such rows are left out."
            )
        kept[: rows[0]] = kept[rows[-1] + 1 :] = False
        first = int(clock.position_of(steps[rows[:1]])[0])
        return Timeline(self.values[kept], self.present[kept], first, clock, left_out=left_out)

    def closed_phases(self, period: int) -> Bools:
        """The phases that have no row at all."""
        return np.asarray(np.bincount(self.phases(period)[self.present], minlength=period) == 0)

    def phases(self, period: int) -> Ints:
        return phases_of(self.clock, period, self.first, len(self.values))

    def steps_by_phase(self, period: int) -> list[Ints]:
        """For each phase, its steps in order."""
        steps = np.arange(len(self.values)) if self.resampled is None else self.resampled
        phases = self.phases(period)[steps]
        ends = np.cumsum(np.bincount(phases, minlength=period))
        return np.split(steps[np.argsort(phases, kind="stable")], ends[:-1])
