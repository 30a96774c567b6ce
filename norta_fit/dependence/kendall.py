"""Kendall's tau-b between every column of one table and every column of another.

Tau-b is (concordant − discordant pairs of rows) / √(pairs untied in x · pairs untied in y).
Which way of counting is fastest depends on the table: matrix products of the signs of all
differences when rows are few, contingency tables when distinct values are few, and otherwise
scipy's sort, one pair of columns at a time.

Columns come as levels, of shape (columns, rows): 1 for the lowest value, 2 for the next, and 0
where the value is missing.
"""

from __future__ import annotations

import math

import numpy as np
import scipy

from norta_fit.containers.arrays import AnyArray, Floats, Ints
from norta_fit.text.progress import track

# Array entries worked on at once. Below 2**24, so that sums of signs are exact in float32.
_BLOCK = 2**20
# Rough nanoseconds per unit of work. They choose the route, and never change the result.
_SIGN_COST, _PRODUCT_COST, _TALLY_COST, _CELL_COST, _SORT_COST, _CALL_COST = (
    2,
    0.03,
    4,
    15,
    150,
    4e5,
)


def kendall_matrix(left: Ints, right: Ints) -> Floats:
    """Tau-b of shape (d, e) from levels (d, n) and (e, n); NaN where it is undefined.

    If `left` is `right`, only the upper triangle and the diagonal are sure to be filled.
    """
    n_rows = left.shape[1]
    left_sizes, right_sizes = left.max(axis=1) + 1, right.max(axis=1) + 1
    table_cost = _TALLY_COST * n_rows + _CELL_COST * np.outer(left_sizes, right_sizes)
    sort_cost = _SORT_COST * n_rows + _CALL_COST
    wanted = np.ones(table_cost.shape, dtype=bool)
    if left is right:
        wanted = np.triu(wanted)
    per_difference = _SIGN_COST * (len(left) + len(right)) + _PRODUCT_COST * wanted.size
    if per_difference * n_rows**2 / 2 < np.minimum(table_cost, sort_cost)[wanted].sum():
        return _from_signs(left, right)

    result = np.full(wanted.shape, np.nan)
    by_table = table_cost < sort_cost
    # Tables in one batch are padded to the widest, so similar widths go together.
    by_size = np.argsort(right_sizes)
    for i in track(range(len(left)), "Kendall's tau", len(left)):
        tabled = by_size[(wanted[i] & by_table[i])[by_size]]
        if tabled.size:
            step = 1 + _BLOCK // 16 // int(n_rows + left_sizes[i] * right_sizes[tabled[-1]])
            for batch in np.split(tabled, range(step, tabled.size, step)):
                result[i, batch] = _from_tables(left[i], right[batch])
        for j in np.flatnonzero(wanted[i] & ~by_table[i]):
            result[i, j] = _from_sorting(left[i], right[j])
    return result


def _from_signs(left: Ints, right: Ints) -> Floats:
    n_rows = left.shape[1]
    complete = left.all() and right.all()
    balance, left_untied, right_untied = np.zeros((3, len(left), len(right)))
    tables = [left] if left is right else [left, right]
    tables = [np.where(levels, levels, np.nan).T.astype(np.float32, order="C") for levels in tables]
    # Row i pairs with the rows before it. Blocks of rows keep each product large enough to be fast.
    step = max(1, 4 * _BLOCK // (n_rows * max(len(left), len(right))))
    for begin in range(1, n_rows, step):
        rows = range(begin, min(begin + step, n_rows))
        gaps = [np.concatenate([table[i] - table[:i] for i in rows]) for table in tables]
        signs = [np.subtract(gap > 0, gap < 0, dtype=np.float32) for gap in gaps]
        balance += signs[0].T @ signs[-1]
        untied = [np.abs(sign) for sign in signs]
        if complete:
            left_untied += untied[0].sum(axis=0)[:, None]
            right_untied += untied[-1].sum(axis=0)
        else:
            seen = [np.isfinite(gap).astype(np.float32) for gap in gaps]
            left_untied += untied[0].T @ seen[-1]
            right_untied += seen[0].T @ untied[-1]
    return _tau(balance, left_untied, right_untied)


def _from_tables(column: Ints, others: Ints) -> Floats:
    count, height, width = len(others), int(column.max()) + 1, int(others.max()) + 1
    cells = others + column * width + np.arange(count)[:, None] * (height * width)
    tables = np.bincount(cells.ravel(), minlength=count * height * width)
    tables = tables.reshape(count, height, width)[:, 1:, 1:]
    above = tables.cumsum(axis=1) - tables
    # For each cell: the rows above and to its left, less the rows above and to its right.
    lead = 2 * above.cumsum(axis=2) - above - above.sum(axis=2, keepdims=True)
    margins = tables.sum(axis=2), tables.sum(axis=1)
    untied = [(margin.sum(axis=1) ** 2 - (margin**2).sum(axis=1)) / 2 for margin in margins]
    return _tau((tables * lead).sum(axis=(1, 2)), *untied)


def _from_sorting(first: Ints, second: Ints) -> float:
    both = (first > 0) & (second > 0)
    first, second = first[both], second[both]
    if first.size < 2 or np.ptp(first) == 0 or np.ptp(second) == 0:
        return math.nan
    # The p-value is not wanted, but scipy's large-sample one divides by zero on two rows.
    method = "exact" if first.size == 2 else "asymptotic"
    return float(scipy.stats.kendalltau(first, second, method=method).statistic)


def _tau(balance: AnyArray, left_untied: Floats, right_untied: Floats) -> Floats:
    scale = np.sqrt(left_untied * right_untied)
    return np.asarray(balance / np.where(scale > 0, scale, np.nan))
