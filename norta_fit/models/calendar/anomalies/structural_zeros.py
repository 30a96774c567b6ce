"""Runs of zeros that no chance explains: a closure, a queue that began or ended, new opening hours.

Taken as counts they would be so many outliers. So they count as unknown, and what has been zero up
to the end of the data counts as closed for good.
"""

from __future__ import annotations

from collections.abc import Hashable, Sequence

import numpy as np

from norta_fit.containers.arrays import Bools, Floats, Ints
from norta_fit.containers.runs import runs_of
from norta_fit.errors import DataWarning
from norta_fit.models.calendar.anomalies.zero_runs import structural_runs, zero_evidence
from norta_fit.models.calendar.constants import (
    CLOSED_FOR_GOOD_DAYS,
    LEAST_DUE,
    STRUCTURAL_ZERO_DAYS,
    ZEROS_ENDED_PROBABILITY,
)
from norta_fit.models.calendar.dates.opening import Dates
from norta_fit.models.fitted.notes import Notes
from norta_fit.text.formatting import enumeration, name_of
from norta_fit.text.messages import argument
from norta_fit.times.dates import date_text
from norta_fit.times.weekdays import WEEKDAYS


def without_structural_zeros(
    counts: Floats, dates: Dates, labels: Sequence[Hashable], shorter: Bools, notes: Notes
) -> Floats:
    """`counts` has shape (days, types, periods), and `labels` run by type and then by period.

    On the `shorter` days, closed periods are known to recur.
    """
    flat, said = counts.reshape(len(counts), -1).copy(), []

    def dated(rows: Bools) -> str:
        return f"from {date_text(dates.days[rows][0])} to {date_text(dates.days[rows][-1])}"

    totals = np.nansum(flat, axis=1)
    for rows in structural_runs(totals, np.ones(len(totals), bool)):
        flat[rows] = np.nan
        said.append(f"at all {dated(rows)}")
    for day, weekday in enumerate(WEEKDAYS):
        known, own = np.isfinite(flat).sum(axis=1) > 0, dates.weekdays == day
        for rows in structural_runs(totals, known & own):
            # Where the other weekdays have many zeros then too, it is a slack time.
            beside = totals[known & ~own & (rows.cumsum() > 0) & (rows[::-1].cumsum()[::-1] > 0)]
            if np.count_nonzero(beside == 0) <= len(beside) / 3:
                flat[rows], known[rows] = np.nan, False
                said.append(f"on {weekday}s {dated(rows)}")
        if (rows := _zeros_that_ended(totals, known, own)).any():
            flat[rows] = np.nan
            said.append(f"on some {weekday}s {dated(rows)}")
    active, names = (np.nansum(flat, axis=1) > 0) & ~shorter, np.array(list(map(name_of, labels)))
    found: dict[tuple[str, bool], list[str]] = {}
    columns = np.arange(flat.shape[1]).reshape(counts.shape[1:])
    # Whole types first, since their zeros are the more telling; then periods, and by weekday.
    parts = [*(columns if len(columns) > 1 else ()), *columns.reshape(-1, 1)]
    among = {"": active}
    among |= {f"on {name}s ": active & (dates.weekdays == at) for at, name in enumerate(WEEKDAYS)}
    for part in (part for part in parts if (flat[:, part] == 0).sum() >= STRUCTURAL_ZERO_DAYS):
        for on, days in among.items():
            seen = days & ~np.isnan(flat[:, part]).all(axis=1)
            for rows in structural_runs(np.nansum(flat[:, part], axis=1), seen):
                ended = bool(
                    rows[seen][-1]
                    and rows.sum()
                    >= (CLOSED_FOR_GOOD_DAYS if days is active else STRUCTURAL_ZERO_DAYS)
                )
                flat[np.ix_(seen if ended else rows, part)] = 0 if ended else np.nan
                found.setdefault((on + dated(rows), ended), []).extend(names[part])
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


def _zeros_that_ended(totals: Floats, known: Bools, weekday: Bools) -> Bools:
    """One weekday's zeros, if they were common on it alone and have not come for a long time."""
    among, empty = known & weekday, known & (totals == 0)
    zeros: Bools = among & empty
    if zeros.sum() > STRUCTURAL_ZERO_DAYS and np.median(empty[known]) == 0:
        earlier = among[: np.flatnonzero(zeros)[-1]].sum() + 1
        share, later = zeros.sum() / earlier, among.sum() - earlier
        if share > 2 * empty.sum() / known.sum() and (1 - share) ** later < ZEROS_ENDED_PROBABILITY:
            return zeros
    return np.zeros(len(totals), bool)


def open_periods(counts: Floats, groups: Ints, n_groups: int) -> Bools:
    """A run of periods without a call is closed if, at the others' pace, several were due.

    So is a first or last period in which no day at all has a call.
    """
    sums = np.eye(n_groups)[groups].T @ counts
    ever = sums.sum(axis=0)
    is_open = np.ones(sums.shape, dtype=bool)
    for rows_of, own in [(is_open, ever), *zip(is_open, sums, strict=True)]:
        for first, stop in runs_of(own == 0) if own.any() else ():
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
