"""Choosing the order of the columns, and the step that keeps the constraints in each."""

from __future__ import annotations

from collections.abc import Collection, Mapping, Sequence

import numpy as np

from norta_fit.containers.arrays import Floats, Ints
from norta_fit.errors import InputError
from norta_fit.models.constraints.bounds import Bounds, eliminate
from norta_fit.models.constraints.cells import Cells, CellTable, cells_by_column, known_cells
from norta_fit.models.constraints.missing_terms import (
    as_terms,
    counted_as_zero,
    informative_parents,
)
from norta_fit.models.constraints.statements import (
    AT_MOST,
    EQUAL,
    Constraint,
    Implication,
    Linear,
    conditions_of,
    texts_of,
    totals_of,
)
from norta_fit.models.constraints.steps import FIXED, GAP, ITSELF, SHARE, Step
from norta_fit.models.constraints.transform import Transform
from norta_fit.models.table.schema import Schema
from norta_fit.text.formatting import listing


def plan(
    schema: Schema,
    values: Floats,
    constraints: Sequence[Constraint],
    keep_missing: Collection[int],
    *,
    by: Sequence[int] = (),
    first: Sequence[int] = (),
    ties: Sequence[tuple[int, int]] = (),
) -> Transform:
    """For (rows, d) values that keep the constraints.

    The columns `by` stay as they are, as the model keeps their combinations itself. Those in
    `first` depend on no others. `ties` are pairs that share a table without any constraint.
    """
    linear = [each for each in constraints if isinstance(each, Linear)]
    named = {each.column for each in conditions_of(constraints) if each.on_missing}
    missing = np.isnan(values) & [at in {*keep_missing, *named} for at in range(values.shape[1])]
    cells = cells_by_column(constraints, schema, ties)
    seen = known_cells(cells, values, missing)
    whole = np.flatnonzero(~(values % 1 > 0).any(axis=0)).tolist()
    usual = _order(schema, values, linear, cells, seen)
    # A total that a first column bounds is better drawn itself, and then divided among its parts.
    bounded = {
        at for c in linear if c.relation != EQUAL and {*first} & {*c.columns} for at in c.columns
    }
    start = [*first, *by, *sorted(bounded & totals_of(linear))]
    is_zero = counted_as_zero(schema, values, missing, linear)
    terms = as_terms(values, missing, is_zero)
    movable = {at for at in usual if at not in start and not (at in cells and cells[at].has_cuts)}
    order, bounds = _eliminate(
        [*linear, *_signs(linear, values)],
        [*dict.fromkeys([*start, *usual])],
        whole,
        terms,
        movable,
    )
    if bounds is None:
        raise _cannot(
            constraints, {at for each in linear for at in each.columns}, "no row has room"
        )
    pairs = [*ties, *(each.columns for each in constraints if isinstance(each, Implication))]
    parents, steps = _parents(pairs, order, () if first else by), []
    for at in order:
        own, table = bounds.get(at, Bounds.none()), None
        form = _form(own)
        if parents[at]:
            counts = CellTable.count(at, parents[at], cells, seen)
            stretches = _stretches(cells[at], seen[at])
            if counts is None:
                raise _cannot(
                    constraints, {at}, "they tie too many columns, or no row has them all"
                )
            if stretches > 1:
                raise _cannot(
                    constraints, {at}, "only one of their columns can be split at a threshold"
                )
            if own.parents.size and cells[at].has_cuts:
                raise _cannot(constraints, {at}, "both a condition and other numbers would set it")
            table = CellTable(at, counts, cells, constraints)
            form = form if stretches else FIXED
        keeps, draws_cell = bool(missing[:, at].any()), bool(table and table.is_random)
        step = Step(
            at, form, own, at in whole, keeps, table, draws_cell, missing_is_zero=bool(is_zero[at])
        )
        steps.append(step.by_its_bound(values[:, at], terms).with_shares(values[:, at], terms))
    return Transform(schema, constraints, steps)


def _eliminate(
    linear: Sequence[Linear], order: list[int], whole: list[int], terms: Floats, movable: set[int]
) -> tuple[list[int], dict[int, Bounds] | None]:
    """The order and the bounds. A column goes last if its lack tells about one that it bounds."""
    late: set[int] = set()
    while (bounds := eliminate(linear, order, whole)) and (
        more := informative_parents(terms, bounds, movable - late)
    ):
        late |= more
        order = sorted(order, key=lambda at: np.isnan(terms[:, at]).sum() * (at in late))
    return order, bounds


def _stretches(cells: Cells, seen: Ints) -> int:
    return int(cells.is_stretch[np.unique(seen[seen >= 0])].sum())


def _order(
    schema: Schema,
    values: Floats,
    linear: Sequence[Linear],
    cells: Mapping[int, Cells],
    seen: Mapping[int, Ints],
) -> list[int]:
    """Thresholds; labels, the richest first; zeros; other numbers, the largest first; totals."""
    totals, means = totals_of(linear), np.nanmean(values, axis=0)
    sizes = means.copy()
    # What a total bounds must follow its parts.
    for each in (each for each in linear if each.relation == EQUAL):
        sizes[list(each.columns)] = sizes[list(each.columns)].max()

    def rank(at: int) -> tuple[float, ...]:
        size = -sizes[at], -means[at]
        if levels := schema.columns[at].levels:
            # A column is seen to be missing for a reason that another gives.
            return 1, np.isnan(values[:, at]).any() - len(levels) / (len(levels) + 1)
        if at in cells and cells[at].has_cuts:
            return (0 if _stretches(cells[at], seen[at]) > 1 else 2), *size
        return 3 + (at in totals), *size

    return sorted(range(values.shape[1]), key=rank)


def _signs(linear: Sequence[Linear], values: Floats) -> list[Linear]:
    """A column keeps the sign of its data, as it does without constraints."""
    signs = {
        at: 1.0 if np.nanmin(values[:, at]) >= 0 else -1.0 * (np.nanmax(values[:, at]) <= 0)
        for each in linear
        for at in each.columns
    }
    # A total's sign would only bound its parts again.
    for each in linear:
        for total in totals_of([each]):
            own = dict(zip(each.columns, each.weights, strict=True))
            side = own.pop(total) * signs[total]
            if all(side * w * signs[at] < 0 for at, w in own.items()) and side * each.constant >= 0:
                signs[total] = 0.0
    return [Linear("", (at,), (-sign,), AT_MOST, 0.0) for at, sign in signs.items() if sign]


def _form(bounds: Bounds) -> str:
    if bounds.is_derived:
        return FIXED
    if not bounds.parents.size:
        return ITSELF
    return SHARE if len(bounds.lower) and len(bounds.upper) else GAP


def _parents(
    pairs: Sequence[Sequence[int]], order: Sequence[int], by: Collection[int]
) -> dict[int, list[int]]:
    """The earlier columns that each is tied to.

    Parents are tied to each other too, so every combination of them that is drawn has been seen,
    and leaves the later column a cell.
    """
    ties: dict[int, set[int]] = {at: set() for at in order}
    for one, other in pairs:
        ties[one].add(other)
        ties[other].add(one)
    found, rank = {}, {at: number for number, at in enumerate(order)}
    for at in reversed(order):
        earlier = sorted((each for each in ties[at] if rank[each] < rank[at]), key=rank.__getitem__)
        found[at] = [] if at in by else earlier
        for parent in earlier:
            ties[parent].update(earlier)
    return found


def _cannot(constraints: Sequence[Constraint], columns: set[int], why: str) -> InputError:
    texts = texts_of([each for each in constraints if columns & set(each.columns)])
    return InputError(f"The constraints {listing(texts)} cannot be kept together: {why}.")
