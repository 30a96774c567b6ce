"""Linear constraints in rows that lack one of their columns.

Such a row breaks none of them, but a column that is computed from the missing one would follow a
value that nobody saw. So that value counts as 0 if the data say so, or else its column comes later.
"""

from __future__ import annotations

from collections.abc import Collection, Mapping, Sequence

import numpy as np
import scipy

from norta_fit.containers.arrays import Bools, Floats
from norta_fit.models.constraints.bounds import Bounds
from norta_fit.models.constraints.checking import first_broken
from norta_fit.models.constraints.statements import EQUAL, Linear, totals_of
from norta_fit.models.table.schema import Schema

_LEVEL = 0.001


def as_terms(values: Floats, missing: Bools, is_zero: Bools) -> Floats:
    """The (rows, d) values as they count in others' bounds, with 0 for some `missing` ones."""
    return np.where(missing & is_zero, 0, values) if is_zero.any() else values


def counted_as_zero(
    schema: Schema, values: Floats, missing: Bools, linear: Sequence[Linear]
) -> Bools:
    """Which columns are parts of a sum that holds with 0 for their `missing` values."""
    found = np.zeros(values.shape[1], bool)
    for each in (each for each in linear if each.relation == EQUAL):
        parts = np.isin(range(len(found)), [*{*each.columns} - totals_of([each])])
        if not missing[:, parts].any():
            continue
        rows = ~np.isnan(as_terms(values, missing, parts)[:, each.columns]).any(axis=1)
        tried = found | (parts & missing[rows].any(axis=0))
        if not first_broken(linear, schema, as_terms(values, missing, tried)):
            found = tried
    return found


def informative_parents(
    values: Floats, bounds: Mapping[int, Bounds], among: Collection[int]
) -> set[int]:
    """Those whose lack goes with other values of a column that they bound (Smirnov's test)."""
    found = set()
    for at, own in bounds.items():
        seen = ~np.isnan(values[:, at])
        for parent in {*own.parents.tolist()} & {*among}:
            lacks = np.isnan(values[:, parent])
            groups = values[seen & lacks, at], values[seen & ~lacks, at]
            if min(map(len, groups)) < 2:
                continue
            if scipy.stats.ks_2samp(*groups, method="asymp").pvalue < _LEVEL:
                found.add(parent)
    return found
