"""Calendar dates, as days since 1970."""

from __future__ import annotations

import datetime
from collections.abc import Hashable, Iterable
from typing import TypeAlias

import numpy as np
import pandas as pd

from norta_fit.containers.arrays import Ints
from norta_fit.errors import InputError
from norta_fit.text.messages import argument

DateLike: TypeAlias = "str | datetime.date | np.datetime64 | pd.Period"


def as_days(dates: Iterable[object], name: str) -> Ints:
    """Dates of any type, each on its own clock. Text must be ISO 8601, which has only one reading.

    `name` is the argument that gave them, for the error.
    """
    if isinstance(dates, pd.Index | pd.Series) and dates.dtype.kind == "M" and not dates.hasnans:
        moments = pd.DatetimeIndex(dates).tz_localize(None).to_numpy()
        return np.asarray(moments.astype("datetime64[D]").astype(np.int64))
    return np.array([_as_day(date, name) for date in dates], dtype=np.int64)


def _as_day(date: object, name: str) -> int:
    value = date.start_time if isinstance(date, pd.Period) else date
    try:
        if isinstance(value, str):
            value = datetime.datetime.fromisoformat(value.strip())
        if isinstance(value, datetime.date | np.datetime64) and not pd.isna(value):
            day = pd.Timestamp(value).tz_localize(None).to_datetime64().astype("datetime64[D]")
            return int(day.astype(np.int64))
    except ValueError:
        pass
    raise InputError(argument(name) + f' takes dates such as "2025-03-31"; got {date!r}.')


def date_index(days: Ints, name: Hashable = "date") -> pd.DatetimeIndex:
    return pd.DatetimeIndex(days.astype("datetime64[D]").astype("datetime64[us]"), name=name)


def date_text(day: int) -> str:
    return str(np.datetime64(int(day), "D"))


def year_of(days: Ints) -> Ints:
    return days.astype("datetime64[D]").astype("datetime64[Y]").astype(np.int64) + 1970


def month_bounds(days: Ints, n_months: int = 1) -> tuple[Ints, Ints]:
    """The first day of each day's month, quarter or year, and the first of the next."""
    months = days.astype("datetime64[D]").astype("datetime64[M]").astype(np.int64)
    months -= months % n_months
    first, stop = (
        np.add.outer([0, n_months], months).astype("datetime64[M]").astype("datetime64[D]")
    )
    return first.astype(np.int64), stop.astype(np.int64)


def indexed_by_time(frame: pd.DataFrame) -> pd.DataFrame:
    """`frame`, with its only column of dates as the index if its rows are merely numbered."""
    dates = [
        label
        for label, column in frame.items()
        if column.dtype.kind == "M" or pd.api.types.infer_dtype(column) in ("date", "datetime")
    ]
    return frame.set_index(dates) if len(dates) == 1 and frame.index.dtype.kind in "iu" else frame
