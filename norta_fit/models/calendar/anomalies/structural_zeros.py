"""Runs of zeros that no chance explains: a closure, a queue that began or ended, new opening hours.

Taken as counts they would be so many outliers. So they count as unknown, and what has been zero up
to the end of the data counts as closed for good.
"""

from __future__ import annotations

from collections.abc import Hashable, Sequence

import numpy as np

from norta_fit.containers.arrays import Bools, Floats, Ints
from norta_fit.errors import DataWarning
from norta_fit.models.calendar.anomalies.zero_runs import structural_runs, zero_evidence, zero_runs
from norta_fit.models.calendar.constants import (
    CLOSED_FOR_GOOD_DAYS,
    LEAST_DUE,
    STRUCTURAL_ZERO_DAYS,
)
from norta_fit.models.calendar.dates.opening import Dates
from norta_fit.models.fitted.notes import Notes
from norta_fit.text.formatting import enumeration, name_of
from norta_fit.text.messages import argument
from norta_fit.times.dates import date_text
from norta_fit.times.weekdays import WEEKDAYS


def without_structural_zeros(
    counts: Floats, dates: Dates, labels: Sequence[Hashable], notes: Notes
) -> Floats:
    """`counts` has shape (days, types, periods), and `labels` run by type and then by period."""
    flat, said = counts.reshape(len(counts), -1).copy(), []

    def dated(rows: Bools) -> str:
        return f"from {date_text(dates.days[rows][0])} to {date_text(dates.days[rows][-1])}"

    totals = np.nansum(flat, axis=1)
    for rows in structural_runs(totals, np.ones(len(totals), bool)):
        flat[rows] = np.nan
        said.append(f"at all {dated(rows)}")
    for day, weekday in enumerate(WEEKDAYS):
        for rows in structural_runs(totals, (dates.weekdays == day) & ~np.isnan(flat).all(axis=1)):
            flat[rows] = np.nan
            said.append(f"on {weekday}s {dated(rows)}")
    active, names = np.nansum(flat, axis=1) > 0, np.array(list(map(name_of, labels)))
    found: dict[tuple[str, bool], list[str]] = {}
    columns = np.arange(flat.shape[1]).reshape(counts.shape[1:])
    # Whole types first, since their zeros are the more telling; then periods, and by weekday.
    parts = [*(columns if len(columns) > 1 else ()), *columns.reshape(-1, 1)]
    among = [active, *(active & (dates.weekdays == day) for day in range(7))]
    for part in (part for part in parts if (flat[:, part] == 0).sum() >= STRUCTURAL_ZERO_DAYS):
        for days in among:
            seen = days & ~np.isnan(flat[:, part]).all(axis=1)
            for rows in structural_runs(np.nansum(flat[:, part], axis=1), seen):
                ended = bool(
                    rows[seen][-1]
                    and rows.sum()
                    >= (CLOSED_FOR_GOOD_DAYS if days is active else STRUCTURAL_ZERO_DAYS)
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


def open_periods(counts: Floats, groups: Ints, n_groups: int) -> Bools:
    """A run of periods without a call is closed if, at the others' pace, several were due.

    So is a first or last period in which no day at all has a call.
    """
    sums = np.eye(n_groups)[groups].T @ counts
    ever = sums.sum(axis=0)
    is_open = np.ones(sums.shape, dtype=bool)
    for rows_of, own in [(is_open, ever), *zip(is_open[:7], sums[:7], strict=True)]:
        for first, stop in zero_runs(own) if own.any() else ():
            beside = own[[at for at in (first - 1, stop) if 0 <= at < len(own)]].min()
            at_an_end = first == 0 or stop == len(own)
            due = (stop - first) * np.sqrt(beside * own[own > 0].mean())
            if due >= 2 * LEAST_DUE or (at_an_end and not ever[first:stop].any()):
                rows_of[..., first:stop] = False
    rows = np.bincount(groups, minlength=n_groups)
    totals, used = counts.sum(axis=1), sums.sum(axis=1) > 0
    is_open[:7][~used[:7] & (rows[:7] * zero_evidence(totals[used[groups]]) >= 2 * LEAST_DUE)] = (
        False
    )
    return is_open
