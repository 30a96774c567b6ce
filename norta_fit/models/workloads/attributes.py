"""The attributes of a workload's calls: each type's NORTA row, and the shifts of its normals."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np

from norta_fit.containers.arrays import Bools, Floats, Ints
from norta_fit.errors import without_warnings
from norta_fit.marginals import Marginal, marginal_from_dict, marginal_to_dict
from norta_fit.models.fitted.stored import Stored
from norta_fit.models.table.schema import Schema
from norta_fit.models.workloads.rows import latent_by_type, marginals_by_type, thinned
from norta_fit.models.workloads.shifts.cells import BATCH_SIZE, Cells, Grouping, members_of
from norta_fit.models.workloads.shifts.link import CensoredResponse, Known, MeanResponse
from norta_fit.models.workloads.shifts.paths import ShiftPaths
from norta_fit.models.workloads.shifts.shift import FittedShift, Shift, fit_shift
from norta_fit.repair import is_positive_semidefinite, nearest_correlation
from norta_fit.sampling import Rows
from norta_fit.sampling.factor import lower_factor
from norta_fit.sampling.lookup import Scratch
from norta_fit.sampling.quantiles import QuantileMaps


@dataclass(frozen=True, eq=False)
class Correlations(Stored):
    #: Shape (types, attributes, attributes): of the residuals.
    residual: Floats
    #: Shape (attributes, attributes): of the day effects.
    daily: Floats
    #: For each attribute, of the residuals of two rows in one batch.
    within_batch: Floats


@dataclass(frozen=True, eq=False)
class Attributes:
    schema: Schema
    grouping: Grouping
    #: marginals[type][attribute], over the whole log.
    marginals: Sequence[Sequence[Marginal]]
    shifts: Sequence[Shift]
    correlations: Correlations
    _tables: dict[int, tuple[Floats, QuantileMaps]] = field(default_factory=dict, init=False)

    def paths(self, random: np.random.Generator, n_paths: int) -> ShiftPaths:
        factor = lower_factor(self.correlations.daily)
        return ShiftPaths(self.grouping, self.shifts, factor, random, n_paths)

    @cached_property
    def integer(self) -> Bools:
        return np.array([all(m.integer for m in own) for own in zip(*self.marginals, strict=True)])

    @property
    def follows_busyness(self) -> bool:
        return any(each.effects.slopes[:BATCH_SIZE].any() for each in self.shifts)

    def draw(
        self,
        number: int,
        shifts: Floats,
        repeats: Ints,
        random: np.random.Generator,
        sizes: Ints | None = None,
    ) -> Rows:
        """One type's rows: `repeats` for each of `shifts`, which has shape (attributes, cells).

        With `sizes`, the rows are batches of so many in turn.
        """
        if number not in self._tables:
            factor = lower_factor(self.correlations.residual[number])
            self._tables[number] = factor, QuantileMaps([self.marginals[number]])
        (factor, maps), n_rows = self._tables[number], int(repeats.sum())
        if sizes is None:
            sums = factor @ random.standard_normal((n_rows, len(factor))).T
        else:
            # A batch's own normals come just before those of its rows.
            normals = factor @ random.standard_normal((n_rows + len(sizes), len(factor))).T
            places = np.cumsum(sizes + 1) - sizes - 1
            shared = self.correlations.within_batch[:, None]
            slopes = [
                each.effects.slopes[BATCH_SIZE, self.grouping.groups[number]]
                for each in self.shifts
            ]
            common = np.sqrt(shared) * normals[:, places] + np.outer(slopes, np.log(sizes))
            sums = np.sqrt(1 - shared) * np.delete(normals, places, 1) + common.repeat(sizes, 1)
            sums = np.ascontiguousarray(sums)
        for own, moved, shift in zip(sums, shifts, self.shifts, strict=True):
            own += moved.repeat(repeats)
            shift.calibration.apply(number, own)
        if n_rows:
            maps.convert(sums, Scratch())
        return Rows(sums, maps.integer).as_types(self.integer)

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), (
            self.schema,
            self.grouping,
            self.marginals,
            self.shifts,
            self.correlations,
        )

    def to_json(self) -> dict[str, Any]:
        return {
            "schema": self.schema.to_json(),
            "marginals": [list(map(marginal_to_dict, own)) for own in self.marginals],
            "shifts": [each.to_json() for each in self.shifts],
            "correlations": self.correlations.to_json(),
        }

    @classmethod
    def from_json(cls, data: dict[str, Any], grouping: Grouping) -> Attributes:
        found = cls(
            Schema.from_json(data["schema"]),
            grouping,
            [list(map(marginal_from_dict, own)) for own in data["marginals"]],
            list(map(Shift.from_json, data["shifts"])),
            Correlations.from_json(data["correlations"]),
        )
        widths = {len(found.schema.columns), len(found.shifts), *map(len, found.marginals)}
        if len(widths) > 1 or len(found.marginals) != len(grouping.groups):
            raise ValueError("its marginals do not match its attributes and types")
        return found


def fit_attributes(
    schema: Schema,
    values: Floats,
    censored: Bools,
    cells: Cells,
    cell: Ints,
    batch: Ints | None = None,
) -> Attributes:
    """From values of shape (rows, attributes), and each row's cell and batch."""
    members, columns = members_of(cells.type[cell], len(cells.grouping.groups)), schema.columns
    by_attribute = [
        marginals_by_type(own, flags, members, are_numbers=column.levels is None)
        for column, own, flags in zip(columns, values.T, censored.T, strict=True)
    ]
    marginals, some = list(zip(*by_attribute, strict=True)), list(map(thinned, members))
    latent = latent_by_type([values[at] for at in some], [censored[at] for at in some], marginals)
    alike, others = np.zeros(len(columns)), None
    if batch is not None:
        alike = _within_batches(values, censored, cells.type[cell], batch, by_attribute)
        others = np.bincount(batch)[batch] - 1

    def known(at: int) -> Iterator[Known]:
        for rows in (each[~np.isnan(values[each, at])] for each in members):
            weights = 1.0 if others is None else 1 / (1 + alike[at] * others[rows])
            yield Known(values[rows, at], censored[rows, at], cell[rows], weights)

    fits = [
        fit_shift(
            CensoredResponse(cells, known(at), own)
            if censored[:, at].any()
            else MeanResponse(cells, known(at), own, are_labels=columns[at].levels is not None)
        )
        for at, own in enumerate(by_attribute)
    ]
    sizes = np.bincount(cell, minlength=len(cells.day)).astype(float)
    correlations = _correlations(latent, alike, fits, cells, sizes)
    shifts = [each.shift for each in fits]
    return Attributes(schema.holding(marginals), cells.grouping, marginals, shifts, correlations)


def _within_batches(
    values: Floats,
    censored: Bools,
    types: Ints,
    batch: Ints,
    marginals: Sequence[Sequence[Marginal]],
) -> Floats:
    """Each attribute's latent correlation between two rows of a batch."""
    # The rows of a batch are exchangeable, in whatever order the log lists them.
    order = np.lexsort((np.random.default_rng(0).random(len(batch)), batch))
    pairs = np.column_stack([order[:-1], order[1:]])[np.diff(batch[order]) == 0]
    by_type = [pairs[thinned(at)] for at in members_of(types[pairs[:, 0]], len(marginals[0]))]
    weights, found = np.array([len(each) + 1e-9 for each in by_type]), []
    for own, flags, of_types in zip(values.T, censored.T, marginals, strict=True):
        gaps = np.diff(own[pairs])
        if (gaps == 0).any() and not (np.abs(gaps) > 0).any():
            found.append(1.0)
            continue
        twice = [(each, each) for each in of_types]
        latent = latent_by_type([own[at] for at in by_type], [flags[at] for at in by_type], twice)
        found.append(max(float(np.average(latent[:, 0, 1], weights=weights)), 0))
    return np.array(found)


def _correlations(
    latent: Floats, alike: Floats, fits: Sequence[FittedShift], cells: Cells, sizes: Floats
) -> Correlations:
    """Those that give the `latent` ones once the shifts are added."""
    transient = np.atleast_2d(np.cov([each.transient for each in fits], aweights=sizes, ddof=0))
    scale = np.sqrt(transient.diagonal() + 1e-12)
    daily = _valid(transient / np.outer(scale, scale))
    fixed = np.array([each.fixed for each in fits])
    spreads = np.sqrt([each.shift.random_variances[cells.grouping.groups] for each in fits]).T
    shared = daily * spreads[:, :, None] * spreads[:, None]
    for own, at in zip(shared, cells.of_types, strict=True):
        if len(at):
            own += np.cov(fixed[:, at], aweights=sizes[at], ddof=0)
    total = np.sqrt(1 + np.diagonal(shared, axis1=1, axis2=2))
    residual = latent * total[:, :, None] * total[:, None] - shared
    variances = np.average(total**2, axis=0, weights=np.bincount(cells.type, sizes, len(total)))
    within = (1 - (1 - alike) * variances).clip(0, 1)
    # Mixing the batch's normals with the row's weakens the ties between unlike attributes.
    kept = np.sqrt(np.outer(within, within)) + np.sqrt(np.outer(1 - within, 1 - within))
    return Correlations(np.array(list(map(_valid, residual / kept.clip(0.1)))), daily, within)


def _valid(matrix: Floats) -> Floats:
    matrix = np.where(np.eye(len(matrix), dtype=bool), 1.0, ((matrix + matrix.T) / 2).clip(-1, 1))
    with without_warnings():
        return matrix if is_positive_semidefinite(matrix) else nearest_correlation(matrix)
