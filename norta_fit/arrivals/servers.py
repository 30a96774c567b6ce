"""The `servers` of a queue, as a step function of time."""

from __future__ import annotations

from collections.abc import Hashable, Iterable
from typing import Any, TypeAlias

import numpy as np
import pandas as pd

from norta_fit.containers.arrays import AnyArray, Ints
from norta_fit.errors import InputError
from norta_fit.text.messages import argument
from norta_fit.times.dates import as_days, date_text, indexed_by_time
from norta_fit.times.of_day import read_time
from norta_fit.times.units import DAY
from norta_fit.validation.arguments import check_count

Servers: TypeAlias = "int | pd.Series | pd.DataFrame"


def server_steps(servers: Any, times: AnyArray, is_clock: bool) -> tuple[AnyArray, Ints, bool]:
    """When the number changes; what it is before the first change and after each; and whether the
    last day's changes repeat daily.

    `times` are the calls', in order: microseconds since 1970 if `is_clock`, or else plain numbers.
    """
    if not isinstance(servers, pd.Series | pd.DataFrame):
        return times[:0], np.array([check_count("servers", servers, 1)]), False
    if isinstance(servers, pd.DataFrame):
        servers = indexed_by_time(servers)
    numbers = _whole_numbers(servers)
    if not is_clock:
        if servers.ndim > 1 or servers.index.dtype.kind not in "iuf":
            raise InputError(
                "The log's times are plain numbers, so " + argument("servers") + " must be a "
                "number, or a Series whose index has the times from which each entry holds."
            )
        return *_from_the_first(servers.index.to_numpy(float), numbers, times), False
    if isinstance(servers, pd.DataFrame):
        return *_from_the_first(_by_date(servers, times), numbers, times), False
    if servers.index.dtype.kind == "M":
        starts = servers.index.tz_localize(None).as_unit("us").asi8
        return *_from_the_first(starts, numbers, times), False
    starts, numbers = _in_order(_times_of_day(servers.index) % DAY, numbers)
    days = np.arange(times[0] // DAY, times[-1] // DAY + 2)
    every_day = np.append(numbers[-1], np.tile(numbers, len(days)))
    return (days[:, None] * DAY + starts).ravel(), every_day, True


def _whole_numbers(servers: pd.Series | pd.DataFrame) -> Ints:
    given = servers.to_numpy().ravel()
    values = pd.to_numeric(pd.Series(given), errors="coerce").to_numpy(float, na_value=np.nan)
    good = np.isfinite(values) & (values >= 0) & (values == np.round(values))
    if not (good.all() and values.any()):
        found = "none above 0" if good.all() else repr(given[~good].tolist()[0])
        raise InputError(argument("servers") + f" must hold whole numbers from 0; got {found}.")
    return np.asarray(values, np.int64)


def _times_of_day(labels: Iterable[Hashable]) -> Ints:
    starts = []
    for label in labels:
        if (time := read_time(label)) is None:
            raise InputError(
                argument("servers") + f' needs times of day such as "09:00"; got {label!r}.'
            )
        starts.append(time[0])
    return np.array(starts, np.int64)


def _by_date(servers: pd.DataFrame, times: Ints) -> Ints:
    days, offsets = as_days(servers.index, "servers"), _times_of_day(servers.columns)
    # A night shift's periods run on past midnight.
    offsets += DAY * np.cumsum(np.diff(offsets, prepend=0) < 0)
    covered = np.isin(times // DAY, days) | np.isin((times - offsets[0]) // DAY, days) * (
        offsets[-1] >= DAY
    )
    if not covered.all():
        raise InputError(
            argument("servers") + f" has no row for {date_text(times[~covered][0] // DAY)}, on "
            "which the log has calls."
        )
    return np.asarray((days[:, None] * DAY + offsets).ravel())


def _in_order(starts: AnyArray, numbers: Ints) -> tuple[AnyArray, Ints]:
    order = np.argsort(starts, kind="stable")
    if not (np.diff(starts[order]) > 0).all():
        raise InputError(argument("servers") + " has two entries for one time, or none for one.")
    return starts[order], numbers[order]


def _from_the_first(starts: AnyArray, numbers: Ints, times: AnyArray) -> tuple[AnyArray, Ints]:
    """Nobody serves before the first entry."""
    starts, numbers = _in_order(starts, numbers)
    if starts[0] > times[-1]:
        raise InputError(argument("servers") + " begins after the log's last call.")
    return starts, np.append(0, numbers)
