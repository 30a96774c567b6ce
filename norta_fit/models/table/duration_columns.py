"""Telling a table's durations from its columns of a few clock labels, such as shift starts."""

from __future__ import annotations

import dataclasses
import datetime
from collections.abc import Hashable
from typing import Literal, TypeAlias

import numpy as np
import pandas as pd

from norta_fit.errors import DataWarning, InputError
from norta_fit.models.fitted.notes import Notes
from norta_fit.models.table.column import Column
from norta_fit.text.formatting import listing
from norta_fit.text.messages import either, option
from norta_fit.times.durations import (
    WRITTEN,
    Durations,
    Written,
    are_marks_of_a_clock,
    mostly_under_an_hour,
    negatives_warning,
)
from norta_fit.times.units import HOUR, SECOND
from norta_fit.validation.arguments import check_choice

#: `durations=`: how to take text such as "05:30".
DurationsOption: TypeAlias = Written | Literal["labels"] | None

_FEW_LABELS = 12
#: Round times that all lie before this are more likely lengths of time.
_EARLY = 5 * HOUR / SECOND


def duration_columns(frame: pd.DataFrame, durations: str | None, notes: Notes) -> dict[int, Column]:
    """The columns that hold durations, by position. What was assumed goes into `notes`."""
    if durations is not None:
        check_choice("durations", durations, (*WRITTEN, "labels"))
    written = durations if durations in WRITTEN else None
    columns: dict[int, Column] = {}
    ambiguous: dict[Hashable, Durations] = {}
    labels: dict[Hashable, Durations] = {}
    negative: list[Hashable] = []
    for at, (label, values) in enumerate(frame.items()):
        if values.dtype.kind == "m":
            negative += [label] * bool((values < pd.Timedelta(0)).any())
            columns[at] = dataclasses.replace(Column.of(label, values), written=written)
        elif (found := durations_in(values, durations)) is None:
            continue
        elif written is None and _are_labels(found):
            labels[label] = found
        else:
            _check_readable(label, found)
            negative += [label] * bool((found.sizes < 0).any())
            if written is None and found.is_ambiguous:
                ambiguous[label] = found
            unit = "mm:ss" if label in ambiguous else written
            columns[at] = Column(label, np.dtype("timedelta64[ns]"), written=unit)
    _note_ambiguities(ambiguous, labels, notes)
    if negative:
        notes.add(DataWarning, negatives_warning(listing(negative)))
    return columns


def durations_in(values: pd.Series, durations: str | None = None) -> Durations | None:
    """A column of text or objects as durations, if that is what it could hold."""
    if values.dtype.kind not in "OU" or isinstance(values.dtype, pd.CategoricalDtype):
        return None
    found = Durations.among(values)
    if found is None or all(isinstance(value, str) for value in found.values):
        return None if durations == "labels" else found
    # pandas gives a spreadsheet's 0:05:30 as a time, just as it gives a time of day.
    times = all(isinstance(value, datetime.time) for value in found.values[:-1])
    of_day = times and durations not in WRITTEN and not mostly_under_an_hour(found.seconds(None))
    return None if of_day else found


def _are_labels(found: Durations) -> bool:
    """Whether text that repeats names a few times or ratios, or the periods of a day."""
    readable = ~np.isnan(found.sizes)
    if 2 * readable.sum() > readable[found.codes].sum() or not found.sizes[readable].any():
        return False
    if not all(isinstance(value, str) for value in found.values):
        return False
    few = readable.sum() <= _FEW_LABELS
    return bool(few and found.two_parts[readable].all()) or _are_round_times(
        found, 5 if few else 15
    )


def _are_round_times(found: Durations, minutes: int) -> bool:
    return (
        are_marks_of_a_clock(found, minutes) and float(np.nanmax(found.seconds("hh:mm"))) >= _EARLY
    )


def _check_readable(label: Hashable, found: Durations) -> None:
    if found.unreadable.any():
        stray = found.first(found.unreadable)
        raise InputError(
            f"Column {label!r} has {stray!r} among durations such as "
            f"{found.first(~np.isnan(found.sizes))!r}. Correct it, or "
            + either("replace it by NaN", "pass " + option("missing", [str(stray)]))
            + " if it marks a missing value. If they are all labels, pass "
            + option("durations", "labels")
            + "."
        )


def _note_ambiguities(
    ambiguous: dict[Hashable, Durations], labels: dict[Hashable, Durations], notes: Notes
) -> None:
    if ambiguous:
        subject = f"column{'s' * (len(ambiguous) > 1)} {listing(ambiguous)}"
        notes.add(DataWarning, next(iter(ambiguous.values())).unit_warning(subject))
    if ambiguous and labels:
        way = either(
            'make it a category, with .astype("category")', "pass " + option("text", list(labels))
        )
        notes.add(
            DataWarning, f"Either applies to {listing(labels)} too. To keep labels, " + way + "."
        )
    unsure = [
        label
        for label, found in labels.items()
        if len(found.values) > _FEW_LABELS + 1 or not _are_round_times(found, 5)
    ]
    if unsure:
        notes.add(
            DataWarning,
            f"The values of {listing(unsure)}, such as {labels[unsure[0]].values[0]!r}, are taken "
            "as labels. If they are durations, pass "
            + option("durations", "mm:ss")
            + " or "
            + option("durations", "hh:mm")
            + "; "
            + option("durations", "labels")
            + " confirms labels.",
        )
