"""The two kinds of constraint, and the rows that break them. Columns are positions."""

from __future__ import annotations

import operator
from collections.abc import Sequence
from dataclasses import dataclass
from typing import TypeAlias

import numpy as np

from norta_fit.containers.arrays import Bools, Floats

EQUAL, AT_MOST, BELOW = "=", "<=", "<"
ORDERS = {"<": operator.lt, "<=": operator.le, ">": operator.gt, ">=": operator.ge}
AMONG, NOT_AMONG, MISSING, PRESENT = "in", "not in", "is missing", "is not missing"
_RELATIVE_NOISE = 1e-12


@dataclass(frozen=True)
class Linear:
    """Σ `weights` × `columns` is `EQUAL` to, `AT_MOST` or `BELOW` the `constant`."""

    text: str
    columns: tuple[int, ...]
    weights: tuple[float, ...]
    relation: str
    constant: float

    def broken(self, values: Floats, slack: float = 0.0) -> Bools:
        """Which of the (rows, d) values break it. A row that lacks a column does not."""
        terms = values[:, self.columns] * self.weights
        gaps = terms.sum(axis=1) - self.constant
        if self.relation == BELOW:
            return np.asarray(gaps >= 0)
        room = slack + _RELATIVE_NOISE * np.abs(terms).sum(axis=1)
        return np.asarray((np.abs(gaps) if self.relation == EQUAL else gaps) > room)


@dataclass(frozen=True)
class Condition:
    """On one column's encoded values. For a missing one, a comparison neither holds nor fails."""

    column: int
    relation: str
    values: tuple[float, ...] = ()

    @property
    def on_missing(self) -> bool:
        return self.relation in (MISSING, PRESENT)

    def holds(self, values: Floats) -> Bools:
        if self.on_missing:
            return np.asarray(np.isnan(values) == (self.relation == MISSING))
        if self.relation in ORDERS:
            return np.asarray(ORDERS[self.relation](values, self.values[0]))
        is_among = np.isin(values, self.values)
        return is_among if self.relation == AMONG else ~is_among & ~np.isnan(values)

    def fails(self, values: Floats) -> Bools:
        return ~self.holds(values) & (self.on_missing | ~np.isnan(values))


@dataclass(frozen=True)
class Implication:
    text: str
    when: Condition
    then: Condition

    @property
    def columns(self) -> tuple[int, ...]:
        return self.when.column, self.then.column

    def broken(self, values: Floats, slack: float = 0.0) -> Bools:
        """Which of the (rows, d) values break it."""
        first, second = values[:, self.columns].T
        return self.when.holds(first) & self.then.fails(second)


Constraint: TypeAlias = Linear | Implication


def texts_of(constraints: Sequence[Constraint]) -> list[str]:
    """A chain such as "a <= b <= c" is two constraints with one text."""
    return list(dict.fromkeys(each.text for each in constraints))


def conditions_of(constraints: Sequence[Constraint]) -> list[Condition]:
    pairs = [(each.when, each.then) for each in constraints if isinstance(each, Implication)]
    return [condition for pair in pairs for condition in pair]


def totals_of(linear: Sequence[Linear]) -> set[int]:
    """The columns that stand alone on one side of an equation."""
    totals = set()
    for each in (each for each in linear if each.relation == EQUAL):
        signs = np.sign(each.weights).tolist()
        alone = [at for at, sign in zip(each.columns, signs, strict=True) if signs.count(sign) == 1]
        totals.update(alone[:1])
    return totals
