"""Rules that hold in every row of a table: sums, and one column at most another.

Correlations cannot keep such a rule, so the fit warns of the sums and the diagnosis tests both.
Sums are proposed in three ways, each of which sees what another misses, and then verified on all
rows: by regression, which needs more complete rows than columns; among runs of neighbouring
columns; and among all triples.
"""

from __future__ import annotations

import itertools
import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass

import numpy as np
import scipy

from norta_fit.containers.arrays import Bools, Floats, Ints
from norta_fit.errors import DataWarning
from norta_fit.models.fitted.notes import Notes
from norta_fit.models.table.schema import Schema
from norta_fit.text.formatting import enumeration, listing
from norta_fit.text.messages import either, option

_SEARCH_ROWS, _SIFTING_ROWS, _SPARE_ROWS = 2000, 40, 5
_MOST_COLUMNS_FOR_TRIPLES, _MOST_PROPOSALS, _MOST_DECIMALS = 200, 2000, 8
# A column whose standard deviation is fewer units than this is counted, and not rounded.
_ROUNDED_FROM = 3
_SHUFFLED_ROWS = 1000
# The chance that a table of unrelated columns is given a sum.
_LEVEL = 1e-3


@dataclass(frozen=True)
class Rule:
    """Σ `left` − Σ `right` lies from `low` to `high`. The sides are positions of columns."""

    left: tuple[int, ...]
    right: tuple[int, ...]
    low: float
    high: float
    constant: float = 0.0

    @property
    def is_sum(self) -> bool:
        return math.isfinite(self.low)

    def broken(self, values: Floats) -> Bools:
        """Which of the (rows, d) values break the rule. A row that lacks a column does not."""
        gaps = values[:, self.left].sum(axis=1) - values[:, self.right].sum(axis=1)
        return np.asarray((gaps < self.low) | (gaps > self.high))

    def describe(self, labels: Sequence[object]) -> str:
        def side(columns: tuple[int, ...]) -> list[str]:
            names = [repr(labels[at]) for at in columns]
            return names if len(names) <= 12 else [*names[:3], "...", names[-1]]

        constant = [f"{self.constant:.10g}"] * bool(self.constant or not self.right)
        right = " + ".join(side(self.right) + constant).replace(" + -", " - ")
        return f"{' + '.join(side(self.left))} {'=' if self.is_sum else '≤'} {right}"


def note_sums(
    schema: Schema,
    values: Floats,
    notes: Notes,
    drawn: Floats | None = None,
    *,
    can_keep: bool = True,
) -> None:
    """Point out totals beside their parts, and shares of a whole, unless `drawn` rows keep them."""
    sums = [rule for rule in find_sums(schema, values) if drawn is None or rule.broken(drawn).any()]
    if sums:
        labels = list(schema.labels)
        said = enumeration([rule.describe(labels) for rule in sums], separator="; ")
        notes.add(
            DataWarning,
            f"In every row, {said}. Samples will not keep that, as the model has only marginals "
            "and correlations. " + remedy_for_sums(sums, labels, can_keep),
        )


def remedy_for_sums(sums: Sequence[Rule], labels: Sequence[object], can_keep: bool) -> str:
    """Constraints, if the model can keep them; or else a total or the last share to leave out."""
    derived: list[int] = []
    for rule in sums:
        members = [*rule.left[::-1], *rule.right[::-1]]
        derived += [at for at in members if at not in derived][:1]
    names = [labels[at] for at in derived]
    them = "it" if len(names) == 1 else "them"
    verbs = ("Or drop", "Or pass ") if can_keep else ("Drop", "Pass ")
    leave = either(f"{verbs[0]} {listing(names)}", verbs[1] + option("drop", names))
    return (
        (remedy_for_rule() + " " if can_keep else "")
        + leave
        + f", and compute {them} from the sampled columns."
    )


def remedy_for_rule() -> str:
    """The advice for a rule that samples break."""
    return "To keep it, pass " + option("constraints", "auto") + ", or list it there."


def find_sums(schema: Schema, values: Floats) -> list[Rule]:
    """Independent sums that hold, to rounding, in every row that has their columns."""
    # A copy of a column would only say each sum again.
    distinct = {hash(values[:, at].tobytes()): at for at in _amounts(schema, values)[::-1]}
    columns = np.sort(list(distinct.values()))
    if len(columns) < 2:
        return []
    table = values[:: -(-len(values) // max(_SEARCH_ROWS, 3 * len(columns))), columns]
    slack = np.zeros(values.shape[1])
    slack[columns] = [rounding_slack(schema.columns[at].dtype, values[:, at]) for at in columns]
    # Rows with many zeros or holes rule out little.
    telling = table[np.argsort(-(np.abs(table) > 0).sum(axis=1), kind="stable")[:_SIFTING_ROWS]]
    searches = (
        _triples(telling, slack[columns]),
        _runs(telling, slack[columns]),
        _by_regression(table, slack[columns]),
    )
    rules, basis = [], np.empty((0, len(columns)))
    for signs in itertools.chain(*(itertools.islice(each, _MOST_PROPOSALS) for each in searches)):
        news = signs - (basis @ signs) @ basis
        if news @ news > 1e-9 and (rule := _verified(signs, columns, values, slack)):
            rules.append(rule)
            basis = np.vstack([basis, news / np.linalg.norm(news)])
    return rules


def find_orders(schema: Schema, values: Floats) -> list[Rule]:
    """Each pair of columns whose ranges overlap, and yet one is at most the other in every row."""
    columns = _amounts(schema, values)
    table = values[:, columns]
    first, second = np.nonzero(np.nanmax(table, axis=0)[:, None] >= np.nanmin(table, axis=0))
    pairs = np.array([first, second])[:, first != second]
    done = 0
    while done < len(table) and pairs.size:
        rows = table[done : done + max(1, 2**20 // pairs.shape[1])]
        pairs = pairs[:, ~(rows[:, pairs[0]] > rows[:, pairs[1]]).any(axis=0)]
        done += len(rows)
    return [Rule((a,), (b,), -math.inf, 0.0) for a, b in columns[pairs].T.tolist()]


def _amounts(schema: Schema, values: Floats) -> Ints:
    """The columns of numbers that vary."""
    varies = np.fmin.reduce(values, axis=0) < np.fmax.reduce(values, axis=0)
    return np.flatnonzero(varies & [column.levels is None for column in schema.columns])


def rounding_slack(dtype: object, values: Floats) -> float:
    """How far rounding may have moved a column's values."""
    values = values[~np.isnan(values)]
    is_single = str(dtype).lower() == "float32"
    noise = float(np.abs(values).max()) * (2e-7 if is_single else 1e-14)
    some = values[:: -(-len(values) // _SEARCH_ROWS)]
    with np.errstate(over="ignore", invalid="ignore"):
        for decimals in range(_MOST_DECIMALS + 1):
            if np.abs(some - some.round(decimals)).max() <= noise:
                unit = 10.0**-decimals
                return noise + unit / 2 * bool(decimals or some.std() >= _ROUNDED_FROM)
    return noise


def _sifted(candidates: Ints, rows: Floats, fails: Callable[[Floats, Ints], Bools]) -> Ints:
    """The columns of `candidates` that no row rules out."""
    for row in rows:
        if candidates.size:
            candidates = candidates[:, ~fails(row, candidates)]
    return candidates


def _triples(rows: Floats, slack: Floats) -> Iterator[Floats]:
    """Proposals a = b + c, as a sign for each column."""
    width = len(slack)
    if width > _MOST_COLUMNS_FOR_TRIPLES:
        return

    def fails(row: Floats, triples: Ints) -> Bools:
        total, a, b = triples
        return np.asarray(np.abs(row[total] - row[a] - row[b]) > slack[triples].sum(axis=0))

    pairs = np.array(np.triu_indices(width, 1))
    sums, room = rows[0][pairs].sum(axis=0), slack[pairs].sum(axis=0) * 2
    for totals in np.array_split(np.arange(width), 1 + width**3 // 2**21):
        # The first row rules out nearly all, so it is tried generously before any is listed.
        total, pair = np.nonzero(
            [~(np.abs(sums - rows[0, at]) > room + 2 * slack[at]) for at in totals]
        )
        every = np.vstack([totals[total], pairs[:, pair]])
        for triple in _sifted(every[:, (every[0] != every[1:]).all(axis=0)], rows, fails).T:
            yield np.bincount(triple, [1, -1, -1], width).astype(float)


def _runs(rows: Floats, slack: Floats) -> Iterator[Floats]:
    """Proposals that neighbours sum to a constant, or to a column beside them or at an end."""
    width = len(slack)
    rows, slack = np.pad(rows, [(0, 0), (0, 1)]), np.append(slack, 0.0)  # A total of nothing.
    room, noise = np.append(0.0, slack.cumsum()), 1e-14 * np.nansum(np.abs(rows), axis=1).max()
    shifted = np.pad(rows, [(0, 0), (1, 0)])
    sums, holes = np.nancumsum(shifted, axis=1), np.isnan(shifted).cumsum(axis=1)

    def gaps(at: int, runs: Ints) -> Floats:
        total, start, stop = runs
        gap = sums[at, stop] - sums[at, start] - rows[at, total]
        return np.where(holes[at, stop] > holes[at, start], np.nan, gap)

    ends = np.array(np.triu_indices(width + 1, 2))
    for start, stop in np.array_split(ends, 1 + ends.size // 2**18, axis=1):
        totals = [start - 1, stop, *(np.full(len(start), at) for at in (0, width - 1, width))]
        runs = np.hstack([[total % (width + 1), start, stop] for total in totals])
        runs = runs[:, (runs[0] < runs[1]) | (runs[0] >= runs[2])]
        # Without a total, the first row that has the whole run tells the constant.
        constant = np.where(runs[0] == width, np.nan, 0.0)
        for at in range(len(rows)):
            gap = gaps(at, runs)
            constant = np.where(np.isnan(constant), gap, constant)
            allowed = (room[runs[2]] - room[runs[1]] + slack[runs[0]]) * (1 + (runs[0] == width))
            kept = ~(np.abs(gap - constant) > allowed + noise)
            runs, constant = runs[:, kept], constant[kept]
        seen = sum(~np.isnan(gaps(at, runs)) for at in range(len(rows)))
        runs = np.unique(runs[:, np.asarray(seen) > 2], axis=1)
        for total, first, last in runs.T[np.argsort(runs[2] - runs[1], kind="stable")]:
            signs = np.zeros(width + 1)
            signs[first:last], signs[total] = -1, 1
            yield signs[:-1]


def _by_regression(table: Floats, slack: Floats) -> Iterator[Floats]:
    """Proposals from a Cholesky factor that leaves out each column which the earlier ones fix."""
    columns = np.argsort(np.isnan(table).sum(axis=0), kind="stable")
    complete = ~np.logical_or.accumulate(np.isnan(table[:, columns]), axis=1)
    width = int((complete.sum(axis=0) > np.arange(len(columns)) + _SPARE_ROWS).sum())
    if width < 2:
        return
    columns = columns[:width]
    rows = table[complete[:, width - 1]][:, columns]
    size = np.abs(rows).max() or 1.0
    covariance, rounding = np.cov(rows.T / size), np.cumsum((slack[columns] / size) ** 2)
    lower, kept = np.zeros((width, width)), np.zeros(width, dtype=bool)
    for at in range(width):
        rest = covariance[at:, at] - lower[at:, :at] @ lower[at, :at]
        is_fixed = rest[0] <= 1e-11 * covariance[at, at]
        if kept.any() and (is_fixed or rest[0] <= min(rounding[at], covariance[at, at] / 10)):
            slopes = scipy.linalg.solve_triangular(
                lower[np.ix_(kept, kept)], lower[at, kept], 1, lower=True
            )
            if np.abs(slopes.round()).max() == 1:
                signs = np.zeros(table.shape[1])
                signs[columns[kept]], signs[columns[at]] = -slopes.round(), 1
                is_fixed |= (rows @ signs[columns] / size).var() <= rounding[at]
                yield signs
        if not is_fixed:
            lower[at:, at], kept[at] = rest / math.sqrt(rest[0]), True


def _verified(signs: Floats, columns: Ints, values: Floats, slack: Floats) -> Rule | None:
    """The rule with these signs, if it holds in every row, and not by chance."""
    sides = [tuple(columns[signs == sign].tolist()) for sign in (1, -1)]
    left, right = sorted(sides, key=lambda side: len(side) or math.inf)
    members, signs = [*left, *right], np.repeat([1.0, -1.0], [len(left), len(right)])
    rows = values[:, members]
    rows = rows[~np.isnan(rows).any(axis=1)]
    if len(rows) < 3 or len(members) < 2:
        return None
    # A copy of a column, or the opposite of a yes or no, is kept by its correlation of ±1.
    if len(members) == 2 and (right or len(np.unique(rows[:, 0])) <= 2):
        return None
    gaps, allowed = rows @ signs, float(slack[members].sum())
    noise = 1e-14 * float(np.abs(rows).max(axis=0).sum())
    middle = float(np.median(gaps))
    roundest = (round(middle, decimals) for decimals in range(-2, 16))
    constant = next(
        (c for c in (0.0, *roundest) if abs(gaps.mean() - c) <= gaps.std() + noise), middle
    )
    miss = float(np.abs(gaps - constant).max())
    # Rounding errors are uniform, so many of them stay far inside their worst case.
    typical = math.hypot(*slack[members])
    if miss > allowed or (gaps / (typical or 1)).std() > 1:
        return None
    # Nor is a small column a part, if the sum is closer without it.
    without = ((gaps[:, None] - rows * signs) / (typical or 1)).var(axis=0).min()
    if miss > noise and without < (gaps / typical).var() * (1 - 4 / len(rows)):
        return None
    allowed = allowed if miss > noise else 2 * noise
    places = np.random.default_rng(0).integers(len(rows), size=(_SHUFFLED_ROWS, len(members)))
    shuffled = np.take_along_axis(rows, places, axis=0) @ signs
    chance = ((np.abs(shuffled - constant) <= miss + noise).sum() + 1) / (_SHUFFLED_ROWS + 1)
    if miss > noise and chance > 0.5:
        return None
    if (len(rows) - 1) * math.log(chance) + 3 * math.log(len(columns)) > math.log(_LEVEL):
        return None
    return Rule(left, right, constant - allowed, constant + allowed, constant)
