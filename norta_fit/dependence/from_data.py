"""Correlation matrices of observed data, with ties and missing values.

Every measure but Kendall's is the inner product of two columns' scores, scaled to length 1.
The scores depend on which rows a pair shares, so columns with the same holes are scored
together and meet in one matrix product.

Inside this module a table is transposed, (columns, rows), so that a column is contiguous.
"""

from __future__ import annotations

from collections.abc import Callable
from functools import partial
from itertools import product
from typing import TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from norta_fit.containers.arrays import AnyArray, Bools, Floats, Ints
from norta_fit.dependence.kendall import kendall_matrix
from norta_fit.errors import InputError
from norta_fit.validation.arguments import check_choice

MEASURES = ("spearman", "cdf_rank", "pearson", "kendall", "blomqvist")

# From columns and a mask of the rows to use: scores of length 1, which are 0 in the other rows.
_Scorer: TypeAlias = Callable[[AnyArray, Bools], Floats]
# A product of fewer entries than this costs less than the Python calls around it.
_SMALL_PRODUCT = 5_000
# Array entries scored at once.
_BLOCK = 2**16
# A correlation this close to ±1 is a duplicated or mirrored column, and is reported as exact.
_ROUNDING = 1e-12


def sample_correlation(
    values: ArrayLike, measure: str, other: ArrayLike | None = None
) -> tuple[Floats, Ints]:
    """The correlation of each pair of columns, and the number of rows that it rests on.

    `values` has shape (n, d), with NaN for missing. Both results have shape (d, d), or (d, e)
    when the second column of each pair comes from `other`, of shape (n, e).

    A pair uses the rows where both are observed, ranked anew within them, as `DataFrame.corr`
    does. If either is constant there, the correlation is NaN, on the diagonal too.

    "kendall" is tau-b. "blomqvist" treats ties likewise: with s and t the signs of the two
    columns about their medians, it is Σ s t / √(Σ s² Σ t²).
    """
    check_choice("measure", measure, MEASURES)
    left = _read_columns("values", values)
    right = left if other is None else _read_columns("other", other)
    if left.shape[1] != right.shape[1]:
        raise InputError(
            f"other must have the {left.shape[1]} rows of values; got {right.shape[1]}."
        )
    left_seen, right_seen = ~np.isnan(left), ~np.isnan(right)
    if left_seen.all() and right_seen.all():
        rows = np.full((len(left), len(right)), left.shape[1], dtype=np.int64)
    else:
        rows = (left_seen.astype(float) @ right_seen.T.astype(float)).astype(np.int64)
    if not rows.any():
        return np.full(rows.shape, np.nan), rows

    if measure == "pearson":
        result = _inner_products(_value_scores, left, right, left_seen, right_seen)
    else:
        left_levels = _levels(left)
        right_levels = left_levels if other is None else _levels(right)
        if measure == "kendall":
            result = kendall_matrix(left_levels, right_levels)
        else:
            scorer = partial(_rank_scores, measure)
            result = _inner_products(scorer, left_levels, right_levels, left_seen, right_seen)
    if other is None:
        result = np.triu(result) + np.triu(result, 1).T
    return _snapped(result), rows


def grouped_correlation(values: Floats, measure: str, other: Floats) -> tuple[Floats, Ints]:
    """`sample_correlation` within each of many small groups of rows, all at once.

    The inputs have shapes (groups, n, d) and (groups, n, e), and the results (groups, d, e).
    """
    if measure == "kendall" or len(values) == 1:
        each = [sample_correlation(a, measure, b) for a, b in zip(values, other, strict=True)]
        return np.array([found for found, _ in each]), np.array([rows for _, rows in each])
    n_groups, n_rows, _ = values.shape
    tables: list[AnyArray] = [table.transpose(2, 0, 1) for table in (values, other)]
    seen = [~np.isnan(table) for table in tables]
    scorer: _Scorer = _value_scores
    if measure != "pearson":
        scorer, tables = partial(_rank_scores, measure), [_levels(table) for table in tables]
    result = np.empty((n_groups, len(tables[0]), len(tables[1])))
    rows = np.empty(result.shape, dtype=np.int64)
    for left, right in product(*(_same_holes(each.reshape(len(each), -1)) for each in seen)):
        used = seen[0][left[0]] & seen[1][right[0]]
        first, second = (
            scorer(table[group].reshape(-1, n_rows), np.tile(used, (len(group), 1)))
            .reshape(len(group), n_groups, n_rows)
            .transpose(1, 0, 2)
            for table, group in zip(tables, (left, right), strict=True)
        )
        block = np.ix_(range(n_groups), left, right)
        result[block], rows[block] = (
            first @ second.transpose(0, 2, 1),
            used.sum(axis=1)[:, None, None],
        )
    return _snapped(result), rows


def _snapped(correlations: Floats) -> Floats:
    return np.where(np.abs(correlations) > 1 - _ROUNDING, np.sign(correlations), correlations)


def _read_columns(name: str, values: ArrayLike) -> Floats:
    table = np.asarray(values, dtype=float)
    if table.ndim != 2:
        raise InputError(f"{name} must have shape (rows, columns); got shape {table.shape}.")
    if np.isinf(table).any():
        row, column = np.argwhere(np.isinf(table))[0]
        raise InputError(
            f"Column {column} of {name} holds {table[row, column]} in row {row}. "
            "Use NaN for a missing value."
        )
    return np.ascontiguousarray(table.T)


def _levels(columns: Floats) -> Ints:
    """Each value's place among the distinct values of its column, from 1; 0 where missing.

    The columns lie along the last axis.
    """
    order = np.argsort(columns, axis=-1)
    ordered = np.take_along_axis(columns, order, axis=-1)
    is_new = np.ones(columns.shape, dtype=bool)
    is_new[..., 1:] = ordered[..., 1:] != ordered[..., :-1]
    levels = np.empty(columns.shape, dtype=np.int64)
    np.put_along_axis(levels, order, is_new.cumsum(axis=-1) * ~np.isnan(ordered), axis=-1)
    return levels


def _inner_products(
    scorer: _Scorer, left: AnyArray, right: AnyArray, left_seen: Bools, right_seen: Bools
) -> Floats:
    """Shape (d, e). If `left` is `right`, only the upper triangle is sure to be filled."""
    result = np.empty((len(left), len(right)))
    left_groups, right_groups = _same_holes(left_seen), _same_holes(right_seen)
    n_products, n_rows = len(left_groups) * len(right_groups), left.shape[1]
    step = 1 + _BLOCK // n_rows
    if result.size * n_rows < _SMALL_PRODUCT * n_products:
        # Nearly every column has its own holes: take one against many, a mask for each pair.
        for i, column in enumerate(left):
            for begin in range(i if left is right else 0, len(right), step):
                batch = slice(begin, begin + step)
                used = left_seen[i] & right_seen[batch]
                first = scorer(np.broadcast_to(column, used.shape), used)
                result[i, batch] = np.einsum("ij,ij->i", first, scorer(right[batch], used))
        return result

    def scores(table: AnyArray, group: list[int], used: Bools) -> Floats:
        scored = np.empty((len(group), n_rows))
        for begin in range(0, len(group), step):
            scored[begin : begin + step] = scorer(table[group[begin : begin + step]], used)
        return scored

    for index, group in enumerate(left_groups):
        for partners in right_groups[index if left is right else 0 :]:
            used = left_seen[group[0]] & right_seen[partners[0]]
            first = scores(left, group, used)
            second = first if left is right and group == partners else scores(right, partners, used)
            result[np.ix_(group, partners)] = products = first @ second.T
            if left is right:
                result[np.ix_(partners, group)] = products.T
    return result


def _same_holes(seen: Bools) -> list[list[int]]:
    """The columns, grouped by the rows in which they are missing."""
    groups: dict[bytes, list[int]] = {}
    for index, pattern in enumerate(np.packbits(seen, axis=1)):
        groups.setdefault(pattern.tobytes(), []).append(index)
    return list(groups.values())


def _value_scores(columns: Floats, used: Bools) -> Floats:
    used = np.broadcast_to(used, columns.shape)
    scores = np.where(used, columns, 0.0)
    # Scaling by a power of two is exact, and keeps the squares from overflow and underflow.
    scores = np.ldexp(scores, -np.frexp(np.abs(scores).max(axis=1, keepdims=True))[1])
    # Taking off one of the values removes a huge offset exactly, which a rounded mean cannot.
    scores -= np.take_along_axis(scores, used.argmax(axis=1, keepdims=True), axis=1)
    scores *= used
    scores -= scores.sum(axis=1, keepdims=True) / np.maximum(used.sum(axis=1, keepdims=True), 1)
    scores *= used
    return _divide_by_length(scores, scores * scores)


def _rank_scores(measure: str, levels: Ints, used: Bools) -> Floats:
    """Ranks within the used rows come from a tally of the levels, with no new sort."""
    width = int(levels.max()) + 1
    cells = levels * used + np.arange(len(levels))[:, None] * width
    counts = np.bincount(cells.ravel(), minlength=len(levels) * width).reshape(-1, width)
    counts[:, 0] = 0
    through = counts.cumsum(axis=1)
    below, total = through - counts, through[:, -1:]
    if measure == "spearman":
        scores = (below + through - total).astype(float)
    elif measure == "cdf_rank":
        scores = through - (through * counts).sum(axis=1, keepdims=True) / np.maximum(total, 1)
    else:
        scores = (2 * below >= total).astype(float) - (2 * through <= total)
    scores[:, 0] = 0
    return np.asarray(_divide_by_length(scores, scores * scores * counts).take(cells))


def _divide_by_length(scores: Floats, squares: Floats) -> Floats:
    length = np.sqrt(squares.sum(axis=1, keepdims=True))
    return np.asarray(scores / np.where(length > 0, length, np.nan))
