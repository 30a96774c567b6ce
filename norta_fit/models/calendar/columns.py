"""Whether a table's columns are periods of the day or call types, where their names do not say."""

from __future__ import annotations

import contextlib
import re
from collections.abc import Hashable, Sequence

import numpy as np

from norta_fit.errors import DataWarning, InputError
from norta_fit.models.fitted.notes import Notes
from norta_fit.text.formatting import listing
from norta_fit.text.messages import either, option
from norta_fit.times.periods import PeriodLayout, period_layout
from norta_fit.validation.arguments import check_choice

#: What results call the only period of daily counts.
ALL_DAY = "all day"
_NUMBERED = re.compile(r"(\D*?)[\s_.#-]*(\d+)")
_OF_PERIODS = re.compile(r"|p|t|hr|h(?=our)\w*|.*(period|slot|interval|bin|hour|time|shift)")
_OF_TYPES = re.compile(
    ".*(tier|level|store|shop|site|branch|sku|item|part|product|queue|skill|team|line|type|ward|"
    "unit|id|series|region|zone|group|class|priority|channel|depot|station|clinic)"
)
# Two numbered columns are more likely two types, and more than this no hours.
_LEAST_NUMBERED, _HOURS = 3, 24


def day_layout(labels: Sequence[Hashable], columns: str | None, notes: Notes) -> PeriodLayout:
    """As `period_layout`, but plain names, such as "sales" or "tier1", are call types."""
    if columns is not None and check_choice("columns", columns, ("types", "periods")) == "types":
        return _as_types(labels)
    layout = period_layout(labels)
    if columns and len(layout.types) > 1:
        raise InputError(
            _columns_are(columns) + f" is for one call type, but the columns name "
            f"{listing(layout.types)}. Leave it out."
        )
    names = [each for each in labels if isinstance(each, str)]
    if columns or len(names) < len(labels) or len(layout.types) > 1:
        return layout
    if not any(map(str.isdigit, "".join(names))):
        return _as_types(labels)
    if layout.opens is not None or layout.unread:
        return layout
    stems = {re.sub(r"[\W\d_]+", "", each.lower()) for each in names}
    stem = stems.pop() if len(stems) == 1 else None
    if stem is not None and _OF_PERIODS.fullmatch(stem):
        return layout
    numbers = [int(found[2]) for found in map(_NUMBERED.fullmatch, names) if found]
    in_steps = len(numbers) == len(names) >= _LEAST_NUMBERED and np.ptp(np.diff(numbers)) == 0
    if stem is None or not in_steps or _OF_TYPES.fullmatch(stem):
        return _as_types(labels)
    if not (stem == "h" and names[0].islower() and len(names) <= _HOURS):
        notes.add(
            DataWarning,
            f"The columns {listing(labels, 3)} are taken as the periods of one day, which share "
            "one level and one set of effects. If each is a series of its own, pass "
            + _columns_are("types")
            + "; if not, "
            + _columns_are("periods")
            + " says so.",
        )
    return layout


def fitted_layout(labels: Sequence[Hashable], n_types: int) -> PeriodLayout:
    """The layout of a model with so many types."""
    with contextlib.suppress(InputError):
        if len((layout := period_layout(labels)).types) == n_types:
            return layout
    return _as_types(labels)


def _as_types(labels: Sequence[Hashable]) -> PeriodLayout:
    if len(labels) == 1:
        return period_layout(labels)
    return PeriodLayout(tuple(labels), np.arange(len(labels))[:, None])


def _columns_are(what: str) -> str:
    return either(option("columns", what), f"--columns-are {what}")
