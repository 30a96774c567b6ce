"""Which periods a series can have, given its length and its opening hours."""

from __future__ import annotations

from functools import cached_property

import numpy as np

from norta_fit.containers.arrays import Bools
from norta_fit.errors import DataWarning, InputError
from norta_fit.models.fitted.notes import Notes
from norta_fit.models.series.timeline import Timeline
from norta_fit.models.table.schema import Schema
from norta_fit.text.formatting import counted
from norta_fit.text.messages import argument, joined, option
from norta_fit.times.grid import DROP_INDEX
from norta_fit.times.opening import OpeningHours
from norta_fit.times.units import DAY, WEEK
from norta_fit.validation import limits

_LEAST_CYCLES = 3
#: With less of the week closed than this, as for a weekly restart, any period will do.
_MUCH_CLOSED = 0.1
_FILLED = (
    "The data leave out the same times every week, such as nights or weekends, but samples and "
    "forecasts will fill them. "
)


class Periods:
    """For a timeline on its own, unbroken clock."""

    def __init__(self, schema: Schema, timeline: Timeline) -> None:
        self._schema, self._timeline = schema, timeline

    @cached_property
    def hours(self) -> OpeningHours | None:
        """The times at which the data usually have values."""
        return self._hours(self._timeline.has_values, exceptions=True)

    @cached_property
    def _busy_hours(self) -> OpeningHours | None:
        """The times at which they are not always 0."""
        if any(column.levels for column in self._schema.columns):
            return None
        return self._hours(self._timeline.has_nonzero, exceptions=False)

    def _hours(self, seen: Bools, exceptions: bool) -> OpeningHours | None:
        clock, first = self._timeline.clock, self._timeline.first
        return OpeningHours.of(clock, first, seen, exceptions) if clock else None

    @property
    def much_closed(self) -> bool:
        return self.hours is not None and _much_closed(self.hours)

    @property
    def open_timeline(self) -> Timeline:
        """The steps of the opening hours alone, where the data leave out much of the week."""
        skipping = self._keeping_hours(self.hours.week) if self.hours and self.much_closed else None
        return skipping or self._timeline

    @cached_property
    def natural(self) -> dict[str, int]:
        """The periods of "a day" and "a week", as far as they work."""
        clock, found = self._timeline.clock, {}
        for name, span in (("a day", DAY), ("a week", WEEK)):
            whole = clock.steps_in(span) if clock and clock.divides(span) else None
            skipping = self.hours and (self.hours.day if span == DAY else self.hours.week)
            if period := next((p for p in (skipping, whole) if p and self.works(p)), None):
                found[name] = period
        return found

    def advice(self) -> str:
        """How to keep the opening hours: a sentence without its end."""
        choices = [option("period", each) + f" for {name}" for name, each in self.natural.items()]
        if choices:
            return "Use " + joined(" or ", choices) + ", or " + DROP_INDEX
        return f"Give {_LEAST_CYCLES} weeks of data or more for a weekly cycle, or " + DROP_INDEX

    def works(self, period: int) -> bool:
        """Whether a fit with this cycle would be accepted."""
        if not 1 < period <= limits.PERIOD or (timeline := self._keeping_hours(period)) is None:
            return False
        return self._fault(timeline, period) is None

    def timeline_for(self, period: int, notes: Notes | None = None) -> Timeline:
        """The steps that this cycle counts, or an error that names the periods to use."""
        notes = notes or Notes()
        if period == 1:
            if self.much_closed:
                notes.add(DataWarning, _FILLED + self.advice() + ".")
            return self._timeline
        timeline = self._keeping_hours(period)
        if timeline is None:
            raise InputError(
                argument("period", period) + " does not fit the opening hours: samples would fill "
                "the times at which the data are closed. "
                + self.advice()
                + " to take the rows as consecutive."
            )
        if fault := self._fault(timeline, period):
            others = " " + self.advice() + "." if self.hours and self.natural else ""
            raise InputError(fault + others)
        notes.add(DataWarning, timeline.left_out)
        if self.hours and not self.much_closed and not self.hours.clock_for(period):
            notes.add(DataWarning, _FILLED + self.advice() + ".")
        if closed := int(timeline.closed_phases(period).sum()):
            notes.add(
                DataWarning,
                f"{closed} of the {period} phases have no row at all, so they are taken as closed "
                "and sampled as 0.",
            )
        return timeline

    def _keeping_hours(self, period: int) -> Timeline | None:
        """The steps on which this cycle keeps the closed times closed, if there are such."""
        timeline, hours = self._timeline, self.hours or self._busy_hours
        # Rows of zeros are data like any other for a cycle of whole days.
        if not hours or (not self.hours and period % hours.clock.steps_in(DAY) == 0):
            return timeline
        clock = hours.clock_for(period)
        # Times that are open only now and then may be meant as part of the cycle.
        if not clock and (ever := self._hours(timeline.has_values, exceptions=False)):
            clock = ever.clock_for(period)
        if clock:
            return timeline.on_open_steps(clock) if clock.open_steps else timeline
        return None if _much_closed(hours) else timeline

    def _fault(self, timeline: Timeline, period: int) -> str | None:
        """Why the marginals of this cycle's phases cannot be fitted."""
        too_few = "Too few rows for " + argument("period", period)
        rows, closed = int(timeline.present.sum()), timeline.closed_phases(period)
        if rows < _LEAST_CYCLES * (period - closed.sum()) or len(timeline.values) < 2 * period:
            return (
                too_few + f": {_LEAST_CYCLES} cycles take {_LEAST_CYCLES * period} rows; got {rows}"
                ". Use a shorter period, or more data."
            )
        seen = ~np.isnan(timeline.values)
        values = timeline.values[seen] if closed.any() else np.zeros(0)
        labels = closed.any() and any(column.levels for column in self._schema.columns)
        if labels or (values < 0).any() or (values % 1).any():
            return (
                f"{closed.sum()} of the {period} phases have no row at all. Add rows for them, or "
                + DROP_INDEX
                + " and give the number of rows in a cycle as the period."
            )
        phases = timeline.phases(period)
        counts = np.array([np.bincount(phases[each], minlength=period) for each in seen.T]).T
        for phase in np.flatnonzero(~closed & (counts.min(axis=1) < 2))[:1]:
            return (
                too_few + f": column {self._schema.labels[counts[phase].argmin()]!r} has "
                f"{counted(counts[phase].min(), 'value')} in phase {phase}, and needs 2. Use a "
                "shorter period or more data; if that phase is closed, fill it with 0."
            )
        return None


def _much_closed(hours: OpeningHours) -> bool:
    return float(np.mean(~hours.is_open)) > _MUCH_CLOSED
