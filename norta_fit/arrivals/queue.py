"""One first-come-first-served queue, as a yardstick for a simulation's inputs."""

from __future__ import annotations

import math
from collections.abc import Hashable, Iterator, Sequence
from heapq import heappop, heappush
from itertools import chain, count

import numpy as np
import pandas as pd

from norta_fit.arrivals.servers import Servers, server_steps
from norta_fit.containers.arrays import Bools, Floats, Ints, TableLike
from norta_fit.errors import InputError
from norta_fit.files.values.timestamps import Timestamps, read_timestamps
from norta_fit.logs.columns import pick
from norta_fit.logs.rows import as_log
from norta_fit.marginals.value_counts import as_floats
from norta_fit.text.messages import argument, option
from norta_fit.times.units import DAY, NONE, SECOND


def simulate_queue(
    log: TableLike,
    servers: Servers,
    time: Hashable | Sequence[Hashable] = "start",
    service: Hashable = "service",
    patience: Hashable | None = None,
) -> pd.DataFrame:
    """Run a log through one first-come-first-served queue, whose callers may hang up.

    A call starts once fewer calls are in service than there are servers. So one that has started
    is always finished.

    Parameters
    ----------
    log
        A row for each call, in any order. Calls at one moment are served in the order of the rows.
    servers
        A number; a Series by time of day, or by time; or a table with a row for each date and a
        column for each period. Each entry holds until the next.
    time
        The column of timestamps or of plain numbers, or a date column and a time column.
    service, patience
        Columns of durations, or of numbers in the unit of `time`, which is seconds for timestamps.
        Without `patience` nobody hangs up.

    Returns
    -------
    DataFrame
        The log with each call's `wait` and whether it was `abandoned`. The wait is a duration if
        the service is one.

    Examples
    --------
    >>> import pandas as pd
    >>> import norta_fit as nf
    >>> log = pd.DataFrame({"start": [0, 1, 2], "service": [5, 5, 5], "patience": [9, 9, 3]})
    >>> nf.simulate_queue(log, 1, patience="patience")
       start  service  patience  wait  abandoned
    0      0        5         9   0.0      False
    1      1        5         9   4.0      False
    2      2        5         3   3.0       True
    """
    log = as_log(log)
    (durations,) = pick(log, "service", [service])
    lengths = _lengths(durations, may_be_endless=False)
    limits = np.full(len(log), np.inf)
    if patience is not None:
        limits = _lengths(pick(log, "patience", [patience])[0], may_be_endless=True)
    columns, offered = pick(log, "time", time), np.empty(len(log))
    if durations.dtype.kind == "m":
        _check_seconds(columns[0], log)
    if len(log):
        order, arrivals, changes = _on_one_axis(columns, servers)
        offered[order] = _offered_waits(arrivals, lengths[order], limits[order], changes)
    waits = np.minimum(offered, limits)
    if np.isinf(waits).any():
        raise InputError(
            f"{np.isinf(waits).sum():,} calls would wait for ever, as "
            + argument("servers")
            + " ends with 0. Keep a server to the end, or give "
            + argument("patience")
            + "."
        )
    as_given = pd.to_timedelta(waits, "s").to_numpy() if durations.dtype.kind == "m" else waits
    return log.assign(wait=as_given, abandoned=offered > limits)


def _check_seconds(times: pd.Series, log: pd.DataFrame) -> None:
    """Numbers beside durations must be seconds. A table's own timestamps may show otherwise."""
    if times.dtype.kind in "iuf" and "timestamp" in log and log["timestamp"].dtype.kind == "M":
        seconds = (log["timestamp"].max() - log["timestamp"].min()) / pd.Timedelta(seconds=1)
        if seconds > 2 * (times.max() - times.min()) > 0:
            raise InputError(
                f"Column {times.name!r} is not in seconds, as the durations are. Pass "
                + option("time", "timestamp")
                + "."
            )


def _offered_waits(
    arrivals: Floats, services: Floats, limits: Floats, changes: Iterator[tuple[float, int]]
) -> list[float]:
    """How long each call would wait if it did not hang up. `changes` has times and servers."""
    waits: list[float] = []
    ends: list[float] = []
    (_, servers), (change, coming), now = next(changes), next(changes), -math.inf
    for arrival, service, limit in zip(
        arrivals.tolist(), services.tolist(), limits.tolist(), strict=True
    ):
        # No call can start before the one ahead of it could, even if that one hung up.
        if arrival > now:
            now = arrival
        while now < math.inf:
            while change <= now:
                servers, (change, coming) = coming, next(changes)
            while ends and ends[0] <= now:
                heappop(ends)
            if len(ends) < servers:
                break
            now = ends[0] if ends and ends[0] < change else change
        waits.append(now - arrival)
        if now - arrival <= limit:
            heappush(ends, now + service)
    return waits


def _on_one_axis(
    columns: list[pd.Series], servers: Servers
) -> tuple[Ints, Floats, Iterator[tuple[float, int]]]:
    """The calls' order and their times in it, and the changes of the servers from the start."""
    if len(columns) == 1 and columns[0].dtype.kind in "iuf":
        times = columns[0].to_numpy(float, na_value=np.nan)
        _refuse(~np.isfinite(times), columns[0], "a time")
        order = np.argsort(times, kind="stable")
        arrivals = times[order]
        starts, numbers, _ = server_steps(servers, arrivals, False)
        return order, arrivals, _changes(starts, numbers, False)
    moments = _moments(columns)
    lead = np.zeros_like(moments.clock) if moments.offset is None else moments.offset
    order = np.argsort(moments.clock - lead, kind="stable")
    clock, lead = moments.clock[order], lead[order]
    # The servers keep to the clock on the wall, which may jump.
    steady = np.maximum.accumulate(clock)
    starts, numbers, repeats = server_steps(servers, steady, True)
    starts = np.maximum.accumulate(
        starts - lead[steady.searchsorted(starts).clip(max=len(lead) - 1)]
    )
    origin = clock[0] - lead[0]
    return (
        order,
        (clock - lead - origin) / SECOND,
        _changes((starts - origin) / SECOND, numbers, repeats),
    )


def _moments(columns: list[pd.Series]) -> Timestamps:
    moments = read_timestamps(*columns, dayfirst=None, date_format=None, one_day=True)
    _refuse(moments.clock == NONE, columns[0], "a time")
    return moments


def _changes(starts: Floats, numbers: Ints, repeats: bool) -> Iterator[tuple[float, int]]:
    known = list(zip([-math.inf, *starts.tolist()], numbers.tolist(), strict=True))
    if not repeats:
        return chain(known, [(math.inf, 0)])
    day = DAY / SECOND
    last = [each for each in known if each[0] > known[-1][0] - day + 1e-6]
    return chain(known, ((time + day * days, n) for days in count(1) for time, n in last))


def _lengths(column: pd.Series, *, may_be_endless: bool) -> Floats:
    values = as_floats(column, f"column {column.name!r}", None)
    _refuse(~(values >= 0) | (np.isinf(values) & (not may_be_endless)), column, "a duration from 0")
    return values


def _refuse(bad: Bools, column: pd.Series, what: str) -> None:
    if bad.any():
        raise InputError(
            f"Every call needs {what} in column {column.name!r}, but {bad.sum():,} of {len(bad):,} "
            f"rows have such as {str(column.iloc[int(bad.argmax())])!r}. Drop those rows, or fill "
            "them in: a caller who hung up can take the service time of a call like theirs."
        )
