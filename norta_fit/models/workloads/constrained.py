"""A workload's attributes under constraints: the model of their free columns, and the transform."""

from __future__ import annotations

from collections.abc import Hashable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from norta_fit.containers.arrays import Bools, Floats, Ints
from norta_fit.errors import InputError, without_warnings
from norta_fit.models.constraints.fitting import Demands, refuse_unkept
from norta_fit.models.constraints.free_columns import free_values
from norta_fit.models.constraints.parsing import parse
from norta_fit.models.constraints.steps import VALUE
from norta_fit.models.constraints.transform import Transform
from norta_fit.models.table.column import Column
from norta_fit.models.table.schema import Schema
from norta_fit.models.workloads.attributes import Attributes, fit_attributes
from norta_fit.models.workloads.reading.imputation import impute_where_biased
from norta_fit.models.workloads.reading.options import TYPE
from norta_fit.models.workloads.shifts.cells import Cells, Grouping
from norta_fit.sampling import Rows

_TRIED_ROWS = 2000


@dataclass(frozen=True, eq=False)
class ConstrainedAttributes:
    #: Its last column is the type, which `free` lacks.
    transform: Transform
    free: Attributes

    @cached_property
    def _whole(self) -> Bools:
        """An exponential tail, say, gives fractions where the log has none."""
        integer, places = np.append(self.free.integer, True), self.transform.places
        steps = self.transform.by_column
        return np.array(
            [
                s.whole and (s.shares is not None or integer[places.get((s.column, VALUE), -1)])
                for s in steps
            ]
        )

    def rows(self, number: int, free: Rows) -> Rows:
        """One type's attributes, from its free ones."""
        types = np.full((1, len(free)), number, np.int64).view(float)
        both = Rows(np.vstack([free.storage, types]), np.append(free.integer, True))
        rows = self.transform.rows(both, self._whole)
        return Rows(rows.storage[:-1], rows.integer[:-1])

    def keeps_missing(self, attribute: int) -> bool:
        return self.transform.by_column[attribute].keeps_missing

    def to_json(self) -> dict[str, Any]:
        return {"transform": self.transform.to_json(), "free": self.free.to_json()}

    @classmethod
    def from_json(cls, data: dict[str, Any], grouping: Grouping) -> ConstrainedAttributes:
        found = cls(
            Transform.from_json(data["transform"]), Attributes.from_json(data["free"], grouping)
        )
        if len(found.transform.places) != len(found.free.schema.columns) + 1:
            raise ValueError("its free attributes do not match its constraints")
        return found


def fit_constrained_attributes(
    demands: Demands,
    schema: Schema,
    values: Floats,
    index: pd.Index,
    censored: Bools,
    types: Sequence[Hashable],
    cells: tuple[Cells, Ints],
    batch: Ints | None,
) -> ConstrainedAttributes | None:
    """None if there is nothing to keep."""
    numbers, spared = cells[0].type[cells[1]], np.flatnonzero(censored.any(axis=0)).tolist()
    labels = tuple("all" if each is None else each for each in types)
    schema = Schema((*schema.columns, Column(TYPE, np.dtype(object), labels)))
    values, last = np.column_stack([values, numbers]), values.shape[1]
    for each in parse(demands.texts, schema):
        if named := [at for at in each.columns if at in spared]:
            raise InputError(
                f"The constraint {each.text!r} names {schema.labels[named[0]]!r}, which is "
                "censored, so the log cannot show how its real values keep it. Leave it out."
            )
    transform = demands.transform(schema, values, index, (last,), spared)
    if transform is None:
        return None
    places = list(transform.places)[:-1]
    flags = np.column_stack([censored[:, at] & (role == VALUE) for at, role in places])
    free_schema = Schema(transform.free_schema.columns[:-1])
    free = free_values(transform, values, imputes=False)[:, :-1]
    own = free_schema, imputed_in_cells(free_schema, free, flags, *cells)
    found = ConstrainedAttributes(transform, fit_attributes(*own, flags, *cells, batch))
    for number in range(len(types)):
        shifts, repeats = np.zeros((len(places), 1)), np.array([_TRIED_ROWS])
        rows = found.free.draw(number, shifts, repeats, np.random.default_rng(0))
        drawn = found.rows(number, rows).array()
        refuse_unkept(
            transform, np.column_stack([drawn, np.full(len(drawn), number)]).astype(float)
        )
    return found


def imputed_in_cells(
    schema: Schema, values: Floats, censored: Bools, cells: Cells, cell: Ints
) -> Floats:
    """A copy after `impute_where_biased`, without its warnings, as the holes may be kept."""
    values, hours = values.copy(), cells.grouping.hours[cells.period[cell]]
    with without_warnings():
        impute_where_biased(schema, values, censored, cells.type[cell], hours, cells.day[cell])
    return values
