"""Runs of zeros that no chance explains: a closure, a queue that began or ended, new opening hours.

Taken as counts they would be so many freak days. So they count as unknown, and what has been silent
up to the end of the data counts as closed for good.
"""

from __future__ import annotations

from collections.abc import Hashable, Iterator, Sequence

import numpy as np

from norta_fit.containers.arrays import Bools, Floats
from norta_fit.errors import DataWarning
from norta_fit.models.calendar.dates.opening import LEAST_DUE, Dates
from norta_fit.models.fitted.notes import Notes
from norta_fit.text.formatting import enumeration, name_of
from norta_fit.text.messages import argument
from norta_fit.times.dates import date_text

# Fewer days are an outage, which should come back in the paths.
_LEAST_DAYS, _FOR_GOOD = 4, 8
_NEIGHBOURS, _CHANCE = 20, 1e-6


def without_silences(
    counts: Floats, dates: Dates, labels: Sequence[Hashable], notes: Notes
) -> Floats:
    """`counts` has shape (days, types, periods), and `labels` run by type and then by period."""
    flat, said = counts.reshape(len(counts), -1).copy(), []

    def dated(rows: Bools) -> str:
        return f"from {date_text(dates.days[rows][0])} to {date_text(dates.days[rows][-1])}"

    totals = np.nansum(flat, axis=1)
    for rows in _runs(totals, np.ones(len(totals), bool)):
        flat[rows] = np.nan
        said.append(f"at all {dated(rows)}")
    active, names = np.nansum(flat, axis=1) > 0, np.array(list(map(name_of, labels)))
    found: dict[tuple[str, bool], list[str]] = {}
    columns = np.arange(flat.shape[1]).reshape(counts.shape[1:])
    # Whole types first, since their zeros are the more telling; then periods, and by weekday.
    parts = [*(columns if len(columns) > 1 else ()), *columns.reshape(-1, 1)]
    among = [active, *(active & (dates.weekdays == day) for day in range(7))]
    for part in (part for part in parts if (flat[:, part] == 0).sum() >= _LEAST_DAYS):
        for days in among:
            seen = days & ~np.isnan(flat[:, part]).all(axis=1)
            for rows in _runs(np.nansum(flat[:, part], axis=1), seen):
                ended = bool(
                    rows[seen][-1] and rows.sum() >= (_FOR_GOOD if days is active else _LEAST_DAYS)
                )
                flat[np.ix_(seen if ended else rows, part)] = 0 if ended else np.nan
                found.setdefault((dated(rows), ended), []).extend(names[part])
    for (when, ended), own in found.items():
        said.append(f"in {enumeration(own)} {when}" + " (taken as closed for good)" * ended)
    if said:
        notes.add(
            DataWarning,
            f"There are no arrivals {enumeration(said, 4, '; ')}. Those zeros are left out, so "
            "the model has the opening hours and call types of the last days. If whole days were "
            "closed by plan, list them in " + argument("holidays") + ".",
        )
    return flat.reshape(counts.shape)


def _runs(values: Floats, among: Bools) -> Iterator[Bools]:
    """The runs of zeros among some days, beside days that are hardly ever without arrivals."""
    places = np.flatnonzero(among)
    own = values[places]
    edges = np.flatnonzero(np.diff(own == 0, prepend=False, append=False)).reshape(-1, 2)
    for first, stop in edges[np.diff(edges)[:, 0] >= _LEAST_DAYS]:
        beside = np.append(own[max(first - _NEIGHBOURS, 0) : first], own[stop : stop + _NEIGHBOURS])
        if len(beside) < _LEAST_DAYS - 1 or beside.mean() < 2:
            continue
        # Counts that are never near zero need no long run to tell.
        empty = (np.count_nonzero(beside == 0) + 1) / (len(beside) + 2)
        if np.quantile(beside, 0.1) >= LEAST_DUE or empty ** (stop - first) < _CHANCE:
            yield np.isin(np.arange(len(values)), places[first:stop])
