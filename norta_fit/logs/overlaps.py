"""Rows that a log has twice, because it was joined from exports that overlap.

Two calls may well be alike. But in an overlap every row comes an even number of times, and by
chance that is true of at most about half of them, however busy the log.
"""

from __future__ import annotations

import math

import numpy as np
import pandas as pd

from norta_fit.containers.arrays import Bools, Ints
from norta_fit.containers.runs import runs_of
from norta_fit.errors import DataWarning, warn
from norta_fit.files.values.timestamps import Timestamps
from norta_fit.text.formatting import counted, enumeration
from norta_fit.text.messages import argument
from norta_fit.times.units import MINUTE

#: That a log without any overlap seems to have one.
_CHANCE = 1e-5
#: The factors of the number of exports that share a stretch.
_COPIES = (2, 2, 2, 2, 3, 3, 5, 7, 11, 13)
#: So many rows without a copy show that the log does not list every call twice.
_LEAST_SINGLE = 30
#: Times on so coarse a grid may be slots, each of which is booked twice by rule.
_SLOT = 5 * MINUTE


def without_overlaps(
    log: pd.DataFrame,
    instants: Ints,
    moments: Timestamps,
    usable: Bools,
    *,
    is_report: bool,
    in_batches: bool,
) -> Bools:
    """The `usable` rows, less the further copies of those in an overlap."""
    repeats = _lengths(np.sort(instants[usable]))
    # The times alone rule out most logs, and are far quicker to compare than whole rows.
    factors = {each for each in _COPIES if each <= repeats.max()}
    if not factors or not (is_report or any(_in_runs(repeats, n).any() for n in factors)):
        return usable
    rows = np.flatnonzero(usable)
    keys = _row_hashes(log)[rows]
    order = np.lexsort((keys, instants[rows]))
    rows, keys = rows[order], keys[order]
    seen = _lengths(instants[rows], keys)
    first = np.cumsum(seen) - seen
    apart = rows[first + seen - 1] - rows[first] >= seen
    # If the rows of each moment are all alike, a report's second one can only be a copy.
    are_alike = bool((np.diff(instants[rows[first]]) > 0).all())
    may_be_slots = are_alike and not (instants[rows] % _SLOT).any()
    kept, is_partial = seen.copy(), (seen == 1).sum() >= _LEAST_SINGLE
    for copies in _COPIES:
        runs = _in_runs(kept, copies)
        if not runs.any():
            continue
        if (is_partial and not may_be_slots) or (apart[runs].mean() > 0.5 and not in_batches):
            kept[runs] //= copies
        elif not (in_batches or is_report or may_be_slots):
            # Copies that stand together may be the log's way of listing batches.
            warn(
                f"{counted(int(seen[runs].sum()), 'row')} come in like groups of {copies}, and all "
                "count. If they are copies, as from exports that were joined and sorted, name what "
                "identifies a call in " + argument("unique") + ".",
                DataWarning,
            )
            break
    if is_report and are_alike:
        kept[apart] = 1
    if (kept == seen).all():
        return usable
    extra = rows[np.arange(len(rows)) - np.repeat(first, seen) >= np.repeat(kept, seen)]
    times = pd.to_datetime(moments.clock[rows[first]], unit="us")
    stretches = [
        f"from {times[start]:%Y-%m-%d %H:%M} to {times[stop - 1]:%Y-%m-%d %H:%M}"
        for start, stop in runs_of(kept < seen).tolist()
    ]
    warn(
        f"Every row {enumeration(stretches)} is repeated, as when exports overlap. Each is counted "
        f"once, which leaves out {counted(len(extra), 'row')}. If they are different calls, name "
        "what identifies one in " + argument("unique") + ".",
        DataWarning,
    )
    return usable & ~np.isin(np.arange(len(usable)), extra)


def _row_hashes(log: pd.DataFrame) -> Ints:
    try:
        hashes = pd.util.hash_pandas_object(log.reset_index(drop=True), index=False)
    except (TypeError, ValueError):  # A cell holds a list, or there is nothing but the index.
        hashes = pd.util.hash_pandas_object(log.astype(str).assign(_=0), index=False)
    return np.asarray(hashes).view(np.int64)


def _lengths(*keys: Ints) -> Ints:
    """Of each run of equal sorted keys."""
    changes = np.flatnonzero(np.any([each[1:] != each[:-1] for each in keys], axis=0))
    return np.diff(changes, prepend=-1, append=len(keys[0]) - 1)


def _in_runs(repeats: Ints, copies: int) -> Bools:
    """Which lie in a run of multiples of `copies` that is too long for chance."""
    starts, stops = runs_of(repeats % copies == 0).T
    long = stops - starts >= math.log2(len(repeats) / _CHANCE)
    found = np.zeros(len(repeats), bool)
    for start, stop in zip(starts[long].tolist(), stops[long].tolist(), strict=True):
        found[start:stop] = np.median(repeats[start:stop]) <= 4 * copies
    return found
