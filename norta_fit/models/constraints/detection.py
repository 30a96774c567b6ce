"""Finding the constraints that hold in every row of a table, and not by chance."""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass
from itertools import combinations

import numpy as np
import scipy
from scipy.special import chdtrc, gammaln, ndtr, ndtri

from norta_fit.containers.arrays import Bools, Floats, Ints
from norta_fit.models.constraints.parsing import column_text, label_text
from norta_fit.models.table.missing_values import rank_scores
from norta_fit.models.table.rules import Rule, find_orders, find_sums
from norta_fit.models.table.schema import Schema

#: The chance that unrelated columns are given a constraint of one kind.
_LEVEL = 0.002
#: In a table with one empty cell beyond chance, others count from this −log p-value.
_RULED_OUT = 5.0
#: The bounds of shares, and how many values in their top 3% show that one binds.
_NATURAL_BOUNDS, _NEAR_THE_BOUND, _MANY_VALUES = (1, 100), 7, 10
_TOP, _LEAST_ROWS = 0.97, 5


def find_linear(schema: Schema, values: Floats) -> list[str]:
    """Sums, orders and the bounds of shares, without those that others imply."""
    names, sums = list(map(column_text, schema.labels)), find_sums(schema, values)
    every = {(rule.left[0], rule.right[0]): rule for rule in find_orders(schema, values)}
    orders = {
        (a, b): rule
        for (a, b), rule in every.items()
        if _is_beyond_chance(values[:, a], values[:, b], values.shape[1], is_copy=(b, a) in every)
    }
    copies = {a: b for a, b in sorted(orders, reverse=True) if a > b and (b, a) in orders}
    sums += [Rule((a,), (b,), 0.0, 0.0) for a, b in sorted(copies.items())]
    numbers = [at for at, column in enumerate(schema.columns) if column.levels is None]
    bounds = [
        Rule((at,), (), -math.inf, bound, bound)
        for at in numbers
        for bound in _NATURAL_BOUNDS
        if schema.columns[at].dtype.kind != "m" and _binds(values[:, at], bound)
    ]

    def text(rule: Rule) -> str:
        left, right = (" + ".join(names[at] for at in side) for side in (rule.left, rule.right))
        if not (rule.is_sum or right):
            return f"0 <= {left} <= {rule.constant:g}"
        if rule.constant or not right:
            right = f"{right} + " * bool(right) + f"{rule.constant:.15g}"
        return f"{left} {'=' if rule.is_sum else '<='} {right}".replace("+ -", "- ")

    needed = _not_implied([*orders.values(), *bounds], sums, np.nanmin(values, axis=0) >= 0)
    return list(map(text, [*sums, *needed]))


def _is_beyond_chance(small: Floats, large: Floats, width: int, *, is_copy: bool) -> bool:
    """Whether independent columns would surely break the order, and a normal copula likely."""
    both = ~np.isnan(small + large)
    small, large, n_rows = small[both], large[both], int(both.sum())
    # A yes or no is a label, and its zeros are looked at below.
    if min(len(np.unique(small)), len(np.unique(large))) <= 2:
        return False
    scores = rank_scores(np.column_stack([small, large]))
    rho = float(np.asarray(np.corrcoef(scores.T))[0, 1])
    below = np.sort(large).searchsorted(small) / n_rows
    if below.sum() < math.log(width * width / _LEVEL):
        return False
    spread = math.sqrt(max(1 - rho * rho, 1e-12))
    return is_copy or bool(ndtr((ndtri(below) - rho * scores[:, 0]) / spread).sum() >= 1)


def _binds(values: Floats, bound: float) -> bool:
    values = values[~np.isnan(values)]
    inside = values.min() >= 0 and values.max() <= bound
    near = np.count_nonzero(values > _TOP * bound) >= _NEAR_THE_BOUND
    return bool(inside and near and len(np.unique(values)) >= _MANY_VALUES)


def _not_implied(rules: Sequence[Rule], sums: Sequence[Rule], nonnegative: Bools) -> list[Rule]:
    def row(rule: Rule) -> Floats:
        signs = [1.0] * len(rule.left) + [-1.0] * len(rule.right)
        return np.bincount([*rule.left, *rule.right], signs, len(nonnegative)).astype(float)

    def system(some: Sequence[Rule]) -> tuple[Floats, Floats]:
        rows = np.reshape([row(each) for each in some], (-1, len(nonnegative)))
        return rows, np.array([each.constant for each in some])

    # Chains of orders are quick to see, and would be most of the work.
    below = np.zeros((len(nonnegative),) * 2, bool)
    for each in (each for each in rules if each.right):
        below[each.left[0], each.right[0]] = True
    strictly = (below & ~below.T).astype(float)
    chained = strictly @ strictly > 0
    kept = [each for each in rules if not (each.right and chained[each.left[0], each.right[0]])]
    limits = [(0 if each else None, None) for each in nonnegative]
    for rule in list(kept):
        rest = [each for each in kept if each is not rule]
        most = scipy.optimize.linprog(-row(rule), *system(rest), *system(sums), limits)
        if most.status == 0 and -most.fun <= rule.constant + 1e-9:
            kept = rest
    return kept


@dataclass(frozen=True)
class _Factor:
    """One way to sort a column's rows: by label, or by whether it is 0, or is missing."""

    column: int
    name: str
    #: Each row's level, or −1.
    levels: Ints
    #: As text: the labels, or else the two conditions.
    words: Sequence[str]
    kind: str

    def among(self, some: Collection[int], *, were_seen: bool = True) -> str:
        """A list of labels that are allowed would suggest that all of them were seen."""
        if self.kind != "labels":
            return f"{self.name} {self.words[next(iter(some))]}"
        others = [at for at in range(len(self.words)) if at not in some]
        is_short = len(some) * (1 if were_seen else 3) <= len(others)
        words = sorted(self.words[at] for at in (some if is_short else others))
        if len(words) == 1:
            return f"{self.name} {'==' if is_short else '!='} {words[0]}"
        return f"{self.name} {'in' if is_short else 'not in'} {{{', '.join(words)}}}"


def find_implications(
    schema: Schema,
    values: Floats,
    tied: Sequence[Sequence[int]],
    keep_missing: Collection[int],
    *,
    missing_only: bool,
) -> list[list[str]]:
    """The empty cells of each table of two factors, the least likely tables first.

    The zeros of columns that are `tied` by linear constraints are left to those. Missing values
    count in the columns `keep_missing`, and in those that another column rules out.
    """
    ties = np.eye(values.shape[1], dtype=bool)
    for columns in tied:
        ties[np.ix_(columns, columns)] = True
    groups = scipy.sparse.csgraph.connected_components(ties)[1]
    factors = list(_factors(schema, values))
    pairs = [
        (a, b)
        for a, b in combinations(factors, 2)
        if a.column != b.column
        and not (missing_only and "missing" not in (a.kind, b.kind))
        and not (a.kind == b.kind == "zeros" and groups[a.column] == groups[b.column])
    ]
    least = math.log(max(sum(len(a.words) * len(b.words) for a, b in pairs), 1) / _LEVEL)
    found = [(a, b, own) for a, b in pairs if (own := _minus_log_p(a, b)).max() >= least]
    kept = set(keep_missing)
    for a, b, own in found:
        for factor, other, rows in ((a, b, own), (b, a, own.T)):
            if factor.kind == "missing" != other.kind and rows[0].max() >= least:
                kept.add(factor.column)
    found.sort(key=lambda each: -each[2].max())
    return [
        min(_texts(a, b, own), _texts(b, a, own.T), key=_length)
        for a, b, own in found
        if all(each.kind != "missing" or each.column in kept for each in (a, b))
    ]


def find_causes_of_missing(
    schema: Schema, values: Floats, columns: Sequence[int], spared: Collection[int]
) -> Iterator[tuple[int, int]]:
    """(labels, column), for the labels that best tell where one of `columns` is missing.

    One correlation could not give each label its own share.
    """
    labels = [at for at, each in enumerate(schema.columns) if each.unordered and at not in spared]
    for at in columns:
        missing, p_values = np.isnan(values[:, at]), {}
        for other in (each for each in labels if each != at and missing.any()):
            known = ~np.isnan(values[:, other])
            _, codes, sizes = np.unique(
                values[known, other], return_inverse=True, return_counts=True
            )
            share = missing[known].mean()
            if len(sizes) > 2 and 0 < share < 1:
                gaps = np.bincount(codes, missing[known]) - share * sizes
                p_values[other] = chdtrc(
                    len(sizes) - 1, (gaps**2 / sizes).sum() / share / (1 - share)
                )
        if p_values and min(p_values.values()) < _LEVEL / len(labels):
            yield min(p_values, key=p_values.__getitem__), at


def _factors(schema: Schema, values: Floats) -> Iterator[_Factor]:
    for at, (column, own) in enumerate(zip(schema.columns, values.T, strict=True)):
        name, missing = column_text(column.label), np.isnan(own)
        if column.levels is not None:
            levels = np.where(missing, -1, own).astype(np.int64)
            yield _Factor(at, name, levels, list(map(label_text, column.levels)), "labels")
        elif (own == 0).sum() >= _LEAST_ROWS and not np.nanmin(own) < 0 < np.nanmax(own):
            yield _Factor(at, name, np.where(missing, -1, own != 0), ["== 0", "!= 0"], "zeros")
        if missing.sum() >= _LEAST_ROWS:
            words = ["is not missing", "is missing"]
            yield _Factor(at, name, missing.astype(np.int64), words, "missing")


def _minus_log_p(first: _Factor, second: _Factor) -> Floats:
    """For each empty cell, −log of its chance to be so under independence (Fisher's test)."""
    shape, known = (len(first.words), len(second.words)), (first.levels | second.levels) >= 0
    cells = first.levels[known] * shape[1] + second.levels[known]
    counts = np.bincount(cells, minlength=math.prod(shape)).reshape(shape)
    rows, columns, total = counts.sum(axis=1)[:, None], counts.sum(axis=0), counts.sum() + 1
    logs = gammaln(total - rows) + gammaln(total - columns) - gammaln(total)
    return np.where(counts, 0.0, gammaln((total - rows - columns).clip(1)) - logs)


def _texts(when: _Factor, then: _Factor, minus_log_p: Floats) -> list[str]:
    alike, is_ruled_out = defaultdict(list), minus_log_p >= _RULED_OUT
    for level in np.flatnonzero(is_ruled_out.any(axis=1)).tolist():
        alike[tuple(np.flatnonzero(~is_ruled_out[level]).tolist())].append(level)
    return [
        f"if {when.among(own)} then "
        + then.among(rest, were_seen=not (minus_log_p[np.ix_(own, rest)] > 1e-9).all(axis=0).any())
        for rest, own in alike.items()
    ]


def _length(texts: Sequence[str]) -> tuple[bool, int]:
    """That a value is missing reads best as the consequence."""
    return any("missing then" in each for each in texts), sum(map(len, texts))
