"""The reversible transform between a table with constraints and free columns."""

from __future__ import annotations

import dataclasses
from collections.abc import Hashable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, TypeAlias

import numpy as np

from norta_fit.containers.arrays import AnyArray, Bools, Floats, Ints
from norta_fit.models.constraints.bounds import Bounds
from norta_fit.models.constraints.cells import (
    Cells,
    CellTable,
    Counts,
    cells_by_column,
    known_cells,
)
from norta_fit.models.constraints.missing_terms import as_terms
from norta_fit.models.constraints.parsing import parse
from norta_fit.models.constraints.shares import Shares
from norta_fit.models.constraints.statements import Constraint, texts_of
from norta_fit.models.constraints.steps import CELL, FIXED, GAP, ITSELF, MISSING, SHARE, VALUE, Step
from norta_fit.models.table.column import Column
from norta_fit.models.table.schema import Schema
from norta_fit.sampling import Rows
from norta_fit.sampling.quantiles import chunks
from norta_fit.text.formatting import name_of
from norta_fit.validation.arguments import check_choice

#: Column → the least and the greatest value that each row may have.
Known: TypeAlias = Mapping[int, tuple[Floats, Floats]]
#: So many stay in the processor's cache.
_CHUNK_ROWS = 2**14


@dataclass(frozen=True, eq=False)
class Transform:
    schema: Schema
    constraints: Sequence[Constraint]
    #: One for each column, parents first.
    steps: Sequence[Step]

    @cached_property
    def cells(self) -> dict[int, Cells]:
        return cells_by_column(self.constraints, self.schema, self.ties)

    @cached_property
    def ties(self) -> list[tuple[int, int]]:
        """(parent, column), for each parent in a column's table."""
        return [(at, s.column) for s in self.steps if s.table for at in s.table.parents]

    @cached_property
    def by_column(self) -> list[Step]:
        return sorted(self.steps, key=lambda step: step.column)

    @cached_property
    def places(self) -> dict[tuple[int, str], int]:
        """(column, role) → the position of that free column."""
        pairs = [(step.column, role) for step in self.by_column for role in step.roles]
        return {pair: at for at, pair in enumerate(pairs)}

    @cached_property
    def free_schema(self) -> Schema:
        columns: dict[Hashable, Column] = {}
        for at, role in self.places:
            column, step = self.schema.columns[at], self.by_column[at]
            if role != VALUE or step.form != ITSELF:
                label = f"{name_of(column.label)} ({step.form if role == VALUE else role})"
                while label in columns or label in self.schema.labels.to_flat_index():
                    label += "'"
                is_time = role == VALUE and step.form == GAP and column.dtype.kind == "m"
                column = Column(label, column.dtype if is_time else np.dtype(float))
            columns[column.label] = column
        return Schema(tuple(columns.values()))

    @cached_property
    def uniforms(self) -> list[int]:
        """The free columns that are places in a distribution."""
        return [
            place
            for (at, role), place in self.places.items()
            if role == CELL or (role == VALUE and self.by_column[at].form == SHARE)
        ]

    def ranges(self, low: Floats, high: Floats, missing: Bools) -> tuple[Floats, Floats]:
        """The free values that give (rows, d) values from `low` to `high`, or `missing` ones.

        NaN is a value that is not known. Only a single value serves as a parent.
        """
        points = np.where(low == high, low, np.nan)
        cells = known_cells(self.cells, points, missing)
        terms = list(self._terms(points, missing).T)
        found = np.full((2, len(low), len(self.places)), np.nan)
        for (at, role), place in self.places.items():
            step, ends = self.by_column[at], (low[:, at], high[:, at])
            is_seen = ~np.isnan(ends[0])
            if role == MISSING:
                found[:, :, place] = np.where(missing[:, at], 1, np.where(is_seen, 0, np.nan))
            elif role == CELL and step.table:
                parents = np.array([cells[each] for each in step.table.parents])
                rows = (is_seen | missing[:, at]) & (parents >= 0).all(axis=0)
                last = len(self.cells[at]) - 2
                own = [self.cells[at].of(end[rows].clip(-1e300, 1e300)) for end in ends]
                own = [np.where(missing[rows, at], last + 1, each.clip(0, last)) for each in own]
                found[:, rows, place] = step.table.ranges(list(parents[:, rows]), *own)
            else:
                found[:, :, place] = step.free(*ends, terms)
                if step.table:
                    found[:, ~self.cells[at].is_stretch[cells[at]] & (cells[at] >= 0), place] = (
                        np.nan
                    )
        return found[0], found[1]

    def missing_in(self, values: Floats) -> Bools:
        """Which of a table's values are missing in a column that keeps them."""
        return np.isnan(values) & [step.keeps_missing for step in self.by_column]

    def decode(
        self, free: Sequence[AnyArray], known: Known | None = None
    ) -> tuple[list[AnyArray], dict[int, Bools]]:
        """Each column's values, and which of them to hide. Each stays within what is `known`."""
        columns: list[Any] = [None] * len(self.steps)
        terms = list(columns)
        hidden: dict[int, Bools] = {}
        cells: dict[int, Ints] = {}
        parents = {parent for parent, _ in self.ties}
        for step in self.steps:
            at = step.column
            own = {role: free[self.places[at, role]] for role in step.roles}
            if not step.table:
                values = step.values(own.get(VALUE), terms)
                values = values if np.ndim(values) else np.full(len(free[0]), values)
                if MISSING in own:
                    hidden[at] = own[MISSING] > 0
            else:
                cells[at] = step.table.draw([cells[p] for p in step.table.parents], own.get(CELL))
                values = self._within_cells(step, cells[at], own.get(VALUE), terms)
                if step.keeps_missing:
                    hidden[at] = cells[at] == len(self.cells[at]) - 1
            if known and at in known:
                values = np.clip(values, *known[at])
                hidden.pop(at, None)
            if at in parents and (not step.table or (known and at in known)):
                cells[at] = self.cells[at].of(values)
                if at in hidden:
                    cells[at] = np.where(hidden[at], len(self.cells[at]) - 1, cells[at])
            columns[at], terms[at] = values, step.as_term(values, hidden.get(at), terms)
        return columns, hidden

    def rows(self, free: Rows, whole: Bools, known: Known | None = None) -> Rows:
        """What `decode` gives, with NaN for what is hidden. Other `whole` columns are integers."""
        rows = Rows.empty(len(free), whole & [not step.keeps_missing for step in self.by_column])
        sources, targets = free.columns(), rows.columns()
        for part in chunks(0, len(rows), _CHUNK_ROWS):
            own = known and {at: (low[part], high[part]) for at, (low, high) in known.items()}
            columns, hidden = self.decode([each[part] for each in sources], own)
            for at, (target, values) in enumerate(zip(targets, columns, strict=True)):
                target[part] = np.where(hidden[at], np.nan, values) if at in hidden else values
        return rows

    def recounted(self, values: Floats) -> Transform:
        """With the tables of other rows."""
        missing, steps = self.missing_in(values), []
        seen, terms = known_cells(self.cells, values, missing), self._terms(values, missing)
        for step in self.steps:
            counts = step.table and CellTable.count(
                step.column, step.table.parents, self.cells, seen
            )
            table = counts and CellTable(step.column, counts, self.cells, self.constraints)
            counted = dataclasses.replace(step, table=table or step.table)
            steps.append(counted.with_shares(values[:, step.column], terms))
        return dataclasses.replace(self, steps=steps)

    def to_json(self) -> dict[str, Any]:
        steps = [
            {**vars(step), "bounds": step.bounds.to_json()}
            | {"table": step.table and step.table.counts.to_json()}
            | {"shares": step.shares and step.shares.to_json()}
            for step in self.steps
        ]
        for each in steps:
            for name in "open_end", "missing_is_zero":
                if not each[name]:
                    del each[name]
        texts = texts_of(self.constraints)
        return {"schema": self.schema.to_json(), "constraints": texts, "steps": steps}

    @classmethod
    def from_json(cls, data: dict[str, Any]) -> Transform:
        schema = Schema.from_json(data["schema"])
        constraints = parse(data["constraints"], schema)
        tables = [each for each in data["steps"] if each["table"]]
        ties = [[each["column"], *each["table"]["parents"]["values"]] for each in tables]
        cells, done, steps = cells_by_column(constraints, schema, ties), set[int](), []
        for each in data["steps"]:
            counts = each["table"] and Counts.from_json(each["table"])
            table = counts and CellTable(each["column"], counts, cells, constraints)
            shares = each["shares"] and Shares.from_json(each["shares"])
            parts = {"bounds": Bounds.from_json(each["bounds"]), "table": table, "shares": shares}
            step = Step(**each | parts)
            check_choice("form", step.form, (ITSELF, GAP, SHARE, FIXED))
            if not done.issuperset(step.parents):
                raise ValueError("a column comes before one that it depends on")
            done.add(step.column)
            steps.append(step)
        if sorted(step.column for step in steps) != list(range(len(schema.columns))):
            raise ValueError("its constraints do not match its columns")
        return cls(schema, constraints, steps)

    def _terms(self, values: Floats, missing: Bools) -> Floats:
        return as_terms(values, missing, np.array([s.missing_is_zero for s in self.by_column]))

    def _within_cells(
        self, step: Step, drawn: Ints, free: AnyArray | None, columns: Sequence[AnyArray]
    ) -> AnyArray:
        """Later columns need a number even where it is hidden."""
        cells = self.cells[step.column]
        if cells.cuts is None:
            return np.minimum(drawn, len(cells) - 2) if step.keeps_missing else drawn
        seen = step.table.counts.counts.sum(axis=0)[:-1] if step.table else np.zeros(1)
        if free is None and not step.bounds.is_derived:
            return np.append(cells.examples[:-1], cells.examples[seen.argmax()]).take(drawn)
        values = np.broadcast_to(step.values(free, columns), drawn.shape)
        if not cells.cuts.size:
            return values
        low, high = cells.inside(int((seen * cells.is_stretch[:-1]).argmax()), step.whole)
        is_cut = (drawn % 2 == 1) & (drawn < len(cells) - 1)
        return np.where(is_cut, cells.examples.take(drawn), values.clip(low, high))
