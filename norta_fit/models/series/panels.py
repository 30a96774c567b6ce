"""Several series in one table, one below the other, as sktime and Nixtla index them."""

from __future__ import annotations

import re
from typing import Any

import pandas as pd

from norta_fit.errors import InputError
from norta_fit.times.periods import looks_like_time

_UNIT_OF_TIME = re.compile(
    r"(?i)(.*[_ ])?(year|quarter|month|week|(week)?day|date|hour|hr|minute|time|timepoint|t"
    r"|period|interval|slot|shift|step|phase|cycle)s?"
)


def is_panel(table: Any) -> bool:
    """Whether the last of its index's levels has dates, and they repeat."""
    if not isinstance(table, pd.DataFrame | pd.Series) or table.index.nlevels == 1:
        return False
    dates = table.index.get_level_values(-1)
    return _are_dates(dates) and not dates.is_unique


def side_by_side(table: Any) -> Any:
    """A panel indexed by (id, date) with a column for each id. Any other table stays."""
    if not is_panel(table):
        return table
    index = table.index
    if index.has_duplicates:
        twice = ", ".join(map(str, index[index.duplicated()][0]))
        raise InputError(f"The panel has several rows for ({twice}). Combine them, or keep one.")
    ids = list(range(index.nlevels - 1))
    wide = table.unstack(ids)
    return wide.droplevel(0, axis=1) if table.ndim == 2 and table.shape[1] == 1 else wide


def warning_about_panel(index: pd.Index) -> str | None:
    """For an index such as (date, site) or (id, step), which could also count one series' rows."""
    for at in range(index.nlevels) if index.nlevels > 1 else ():
        labels = index.get_level_values(at).unique()
        if len(labels) > 1 and not _tells_time(labels):
            level = at if labels.name is None else labels.name
            return (
                f"The rows are taken as one series. If level {level!r} of the index tells several "
                f"apart, give each its own column, with frame.unstack({level!r})."
            )
    return None


def _are_dates(labels: pd.Index) -> bool:
    if labels.inferred_type == "string":
        return bool(labels.str.match(r"\d{4}-\d\d-\d\d").all())
    return labels.inferred_type in ("datetime64", "datetime", "date", "period")


def _tells_time(labels: pd.Index) -> bool:
    named = _UNIT_OF_TIME.fullmatch(str(labels.name))
    return bool(named) or _are_dates(labels) or all(map(looks_like_time, labels))
