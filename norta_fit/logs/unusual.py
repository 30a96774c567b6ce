"""Pointing out days that look like holidays or outages."""

from __future__ import annotations

import numpy as np
import pandas as pd

from norta_fit.containers.arrays import Floats, TableLike
from norta_fit.containers.frames import in_pandas
from norta_fit.errors import InputTypeError

_PEERS = 8
# A total must be this many robust standard deviations, and this factor, from the usual.
_DEVIATIONS = 4.0
_FACTOR = 1.4
# A run of zeros counts where this many arrivals, and this share of the day's, were due.
_LEAST_DUE = 25
_LEAST_SHARE = 0.03


def unusual_days(counts: TableLike) -> pd.DataFrame:
    """The days that look like holidays or outages.

    A day is compared with the median of the nearest eight on the same weekday, so a weekly
    pattern or a slow trend is not unusual. A weekday that occurs once cannot be judged.

    Parameters
    ----------
    counts
        Either form of what `count_arrivals` gives. A polars frame has its dates in a column.

    Returns
    -------
    DataFrame
        A row for each such date, with its "total", the "usual" total and the "reason": "low",
        "high", such as "no arrivals in 10:00 to 11:30", or two of these.

    Notes
    -----
    A day is "low" or "high" if its total is off by a factor of 1.4 or more, and by four standard
    deviations, both of the other days' changes and of Poisson noise. "high" needs three days to
    compare with. "no arrivals" is a run of empty periods in which at least 25 arrivals, and 3% of
    the day's, were due.

    Examples
    --------
    >>> import pandas as pd
    >>> import norta_fit as nf
    >>> dates = pd.bdate_range("2025-03-03", periods=30)
    >>> counts = pd.DataFrame({"09:00": 100, "10:00": 120}, dates)
    >>> counts.loc["2025-03-19"] = 20
    >>> nf.unusual_days(counts)
                total  usual reason
    date
    2025-03-19     40  220.0    low
    """
    table = _by_day(in_pandas(counts, dated=True))
    values = table.to_numpy(float, na_value=0.0)
    dates = table.index.tz_localize(None).to_numpy("datetime64[D]").astype(np.int64)
    totals = values.sum(axis=1)
    usual = np.full(len(table), np.nan)
    n_peers = np.zeros(len(table), dtype=np.int64)
    reasons = np.full(len(table), "", dtype=object)
    for day in range(len(table)):
        peers = np.flatnonzero(((dates - dates[day]) % 7 == 0) & (dates != dates[day]))
        peers = peers[np.argsort(np.abs(dates[peers] - dates[day]), kind="stable")[:_PEERS]]
        if len(peers):
            n_peers[day], usual[day] = len(peers), np.median(totals[peers])
            if run := _zero_run(values[day], np.median(values[peers], axis=0)):
                first, last = (table.columns[period] for period in run)
                reasons[day] = f"no arrivals in {first}" + f" to {last}" * (last != first)

    judged = n_peers > 0
    if judged.any():
        change = np.log((totals + 1) / (usual + 1))
        # 1.4826 times the median absolute deviation estimates a normal standard deviation.
        spread = 1.4826 * np.median(np.abs(change[judged]))
        # Square roots give Poisson counts a standard deviation of one half, whatever their mean.
        noise = 0.5 * np.sqrt(1 + 1 / np.maximum(n_peers, 1))
        far = np.abs(np.sqrt(totals) - np.sqrt(usual)) > _DEVIATIONS * noise
        far &= np.abs(change) > max(_DEVIATIONS * spread, np.log(_FACTOR))
        low = far & (change < 0)
        reasons[low] = [f"low, {reason}" if reason else "low" for reason in reasons[low]]
        # Beside one or two peers, a holiday would make the ordinary day look high.
        reasons[far & (change > 0) & (n_peers >= 3) & (reasons == "")] = "high"
    found = reasons != ""
    return pd.DataFrame(
        {"total": totals[found].astype(np.int64), "usual": usual[found], "reason": reasons[found]},
        index=table.index[found].rename("date"),
    )


def _by_day(counts: pd.DataFrame) -> pd.DataFrame:
    """A row for each day and a column for each period, summed over the types."""
    if not isinstance(counts, pd.DataFrame) or not isinstance(counts.index, pd.DatetimeIndex):
        raise InputTypeError(
            "counts must be a DataFrame with dates as its index, as count_arrivals gives. "
            'For a table read from a file, use counts.set_index("date").'
        )
    days = counts.index.normalize()
    if not days.is_unique:
        totals = counts.sum(axis=1).groupby([days, counts.index.strftime("%H:%M")]).sum()
        return totals.unstack(fill_value=0)
    if isinstance(counts.columns, pd.MultiIndex):
        return counts.T.groupby(level=-1, sort=False).sum().T
    return counts


def _zero_run(day: Floats, usual: Floats) -> tuple[int, int] | None:
    """The first and last period of the run of zeros in which most arrivals were due."""
    due = np.where(day == 0, usual, 0)
    runs = np.cumsum(day != 0)
    missed = np.bincount(runs, weights=due)
    # On a day that is quiet throughout, fewer arrivals were due.
    level = min(1, (day.sum() + 1) / (usual[day != 0].sum() + 1))
    if missed.max() * level < _LEAST_DUE or missed.max() < _LEAST_SHARE * usual.sum():
        return None
    periods = np.flatnonzero((runs == missed.argmax()) & (due > 0))
    return int(periods[0]), int(periods[-1])
