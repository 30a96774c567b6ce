"""A workbook's cells of times and durations as text."""

from __future__ import annotations

from dataclasses import replace

import numpy as np
import pandas as pd

from norta_fit.files.values.text_column import TextColumn, shape_of
from norta_fit.times.durations import Durations, are_marks_of_a_clock, names_days
from norta_fit.times.of_day import clock_text
from norta_fit.times.units import HOUR, SECOND

#: Ends the text of a workbook's time cell, and so tells it from text that was typed.
TIME_CELL = ".000000"
_FEW_TIMES = 12


def with_times_written_out(cells: TextColumn, labels: bool) -> TextColumn:
    """A workbook's time cells as 00:05:00, since 00:05 could pass for five seconds.

    `labels`, and round times of day such as the starts of periods or shifts, are 07:30.
    """
    timed = cells.where_shape(lambda shape: shape == shape_of("00:00:00" + TIME_CELL))
    if not timed.any():
        return cells
    texts = cells.texts.copy()
    texts[timed] = [text.removesuffix(TIME_CELL) for text in texts[timed]]
    times = pd.Series(texts[cells.codes[timed[cells.codes]]])
    if labels or _are_times_of_day(times):
        texts[timed] = [text.removesuffix(":00") for text in texts[timed]]
    return replace(cells, texts=texts)


def _are_times_of_day(times: pd.Series) -> bool:
    found, n_distinct = Durations.of(times), times.nunique()
    late, few = found.seconds(None) >= 5 * HOUR / SECOND, n_distinct <= _FEW_TIMES
    if not late.any() or not are_marks_of_a_clock(found, 5):
        return False
    repeated = 2 * n_distinct <= len(times) and (few or are_marks_of_a_clock(found, 15))
    return bool(repeated or times.is_monotonic_increasing or (few and late.all()))


def as_in_the_sheet(cells: TextColumn) -> TextColumn:
    """A workbook's duration cells as labels: 25:00, and not 1 days 01:00:00."""
    if " days " not in "\0".join(cells.texts.tolist()):
        return cells
    return replace(cells, texts=np.array(list(map(without_days, cells.texts)), dtype=object))


def without_days(text: str) -> str:
    """A duration with days in hours, minutes and any seconds. Other text stays."""
    return (
        clock_text(round(pd.Timedelta(" ".join(text.split())).total_seconds()) * SECOND)
        if names_days(text)
        else text
    )
