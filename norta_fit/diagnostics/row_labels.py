"""What the labels of the rows suggest about the cause of a finding."""

from __future__ import annotations

import datetime
from collections.abc import Iterable

import numpy as np
import pandas as pd

from norta_fit.containers.arrays import Ints
from norta_fit.text.formatting import enumeration, shown_name
from norta_fit.times.weekdays import WEEKDAYS


def row_name(label: object) -> str:
    """A row's label, without the midnight of a date."""
    if isinstance(label, datetime.datetime) and label is not pd.NaT:
        return str(label.date() if label.time() == datetime.time() else label)
    return shown_name(label, 30)


def moments_of(index: pd.Index) -> pd.DatetimeIndex | None:
    """Each row's time on its own clock, if the rows are dated."""
    if isinstance(index, pd.PeriodIndex):
        index = index.to_timestamp()
    if index.nlevels > 1 or index.hasnans:
        return None
    iso = index.inferred_type == "string" and index.str.match(r"\d{4}-\d\d-\d\d").all()
    if not (iso or index.inferred_type in ("date", "datetime", "datetime64")):
        return None
    try:
        return pd.DatetimeIndex(index).tz_localize(None)
    except ValueError:
        return None


def weekdays_of(index: pd.Index) -> Ints | None:
    """Each row's day of the week, from Monday as 0, if the rows are dated."""
    moments = moments_of(index)
    return None if moments is None else moments.day_of_week.to_numpy(np.int64)


def day_names(days: Iterable[int]) -> str:
    return enumeration([f"{WEEKDAYS[day]}s" for day in days], 7)


def usual_weekdays(members: pd.Series) -> str | None:
    """The days of the week on which most of the marked rows fall, if there are such."""
    weekdays = weekdays_of(members.index)
    if weekdays is None:
        return None
    shares = members.groupby(weekdays).mean()
    days = shares.index[shares > 0.5]
    return day_names(days) if np.isin(weekdays[members.to_numpy()], days).mean() >= 0.75 else None
