"""From a calendar's counts to calls, each with its place in its period and its attributes.

Every type, and every whole unit of volume, reads its own generators in the order of the days. So
fewer days are the start of more, and the calls at one volume are among those at any higher one.
"""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from enum import IntEnum

import numpy as np

from norta_fit.containers.arrays import AnyArray, Floats, Ints
from norta_fit.models.calendar.covariates import Covariates
from norta_fit.models.fitted.pieces import Piece, split_rows
from norta_fit.models.workloads.attributes import Attributes
from norta_fit.models.workloads.parts import Parts, expected_counts
from norta_fit.models.workloads.shifts.cells import busyness
from norta_fit.sampling import RandomStream
from norta_fit.sampling.streams import Purpose
from norta_fit.times.weekdays import weekday_of

# The calendar numbers the children of its stream from 0, and never gets this far.
_CALLS = 2**62


class _Use(IntEnum):
    TIMES = 0
    THINNING = 1
    SIZES = 2
    ATTRIBUTES = 3


class Draws:
    """The randomness of some paths, beyond that of their counts. Feed it the days in order."""

    def __init__(
        self,
        parts: Parts,
        covariates: Covariates,
        stream: RandomStream,
        n_paths: int,
        with_attributes: bool,
    ) -> None:
        self._parts, self._covariates, self._stream = parts, covariates, stream.child(_CALLS)
        attributes = parts.constrained.free if parts.constrained else parts.attributes
        models = {
            _Use.SIZES: parts.sizes,
            _Use.ATTRIBUTES: attributes if with_attributes else None,
        }
        self._models = {use: model for use, model in models.items() if model}
        self._paths = {
            use: model.paths(self._stream.generator(Purpose.NORMALS, use), n_paths)
            for use, model in self._models.items()
        }
        self._generators: dict[tuple[int, int, _Use], np.random.Generator] = {}
        self._n_batches = 0

    def pieces(
        self, days: Ints, first: int, layers: Ints, volumes: Sequence[float]
    ) -> Iterator[Piece]:
        """One path's calls, from counts of shape (layers, days, types, periods).

        Their slots count from the day `first`.
        """
        periods, expected = np.arange(layers.shape[3]), self._expected(days)
        size = self._parts.mean_batch_size * len(layers)
        for start, stop in split_rows(layers[0].sum(axis=(1, 2)) * size):
            own = slice(start, stop)
            # More volume is expected, so busyness is that of the first layer alone.
            shifts = self._shifts(days[own], layers[:1, own], expected[own])
            slots = ((days[own, None] - first) * len(periods) + periods).ravel()
            which = self._parts.within_periods.which[weekday_of(days[own])]
            runs = [
                self._run(number, layer, volume - layer, counts.ravel(), slots, which, shifts)
                for number, volume in enumerate(volumes)
                for layer, counts in enumerate(layers[: math.ceil(volume), own, number])
                if counts.any()
            ]
            if runs and len((piece := Piece.joined(runs)).times):
                yield self._numbered(piece) if piece.has_batches and piece.values else piece

    def totals(self, days: Ints, counts: Ints, attribute: int | None) -> Floats:
        """For counts of shape (paths, days, types, periods): an attribute's sums, or the rows."""
        totals, expected = np.zeros(counts.shape), self._expected(days)
        for start, stop in split_rows(counts.sum(axis=(0, 2, 3)) * self._parts.mean_batch_size):
            own = slice(start, stop)
            shifts = self._shifts(days[own], counts[:, own], expected[own])
            for number in range(counts.shape[2]):
                flat = counts[:, own, number].ravel()
                cells, sums = np.flatnonzero(flat), np.zeros(len(flat))
                for part in (cells[a:b] for a, b in split_rows(flat[cells].astype(float))):
                    repeats, _, values = self._rows(number, 0, part, flat[part], shifts)
                    firsts = np.cumsum(repeats) - repeats
                    sums[part] = (
                        repeats
                        if attribute is None
                        else np.add.reduceat(np.nan_to_num(values[attribute]), firsts)
                    )
                totals[:, own, number] = sums.reshape(len(counts), stop - start, -1)
        return totals

    def _expected(self, days: Ints) -> Floats:
        if any(model.follows_busyness for model in self._models.values()):
            return expected_counts(self._parts.calendar, self._covariates, days)
        return np.zeros((len(days), 1))

    def _shifts(self, days: Ints, counts: Ints, expected: Floats) -> dict[_Use, Floats]:
        """Shapes (attributes, groups, cells), from counts of (paths, days, types, periods)."""
        busy = self._parts.grouping.within_range(busyness(counts.sum(axis=2), expected))
        drawn = {use: paths.on(days, busy) for use, paths in self._paths.items()}
        return {use: each.reshape(*each.shape[:2], -1) for use, each in drawn.items()}

    def _run(
        self,
        number: int,
        layer: int,
        share: float,
        counts: Ints,
        slots: Ints,
        which: Ints,
        shifts: dict[_Use, Floats],
    ) -> Piece:
        """One type and layer, of whose arrivals a `share` is kept."""
        cells = np.flatnonzero(counts)
        counts = counts[cells]
        places = self._generator(number, layer, _Use.TIMES).random(counts.sum())
        self._parts.within_periods.place(which[:, number].ravel()[cells], counts, places)
        repeats, sizes, values = self._rows(number, layer, cells, counts, shifts)
        places = places if sizes is None else places.repeat(sizes)
        if share < 1:
            kept = self._generator(number, layer, _Use.THINNING).random(counts.sum()) < share
            kept = kept if sizes is None else kept.repeat(sizes)
            places, values = places[kept], [each[kept] for each in values]
            repeats = np.add.reduceat(kept, np.cumsum(repeats) - repeats, dtype=np.int64)
        if sizes is not None and (values or not self._parts.attributes):
            values = [places, *values]  # Room for the batches' numbers.
        types = np.full(len(cells), number)
        return Piece(places, slots[cells], types, repeats, values, sizes is not None)

    def _rows(
        self, number: int, layer: int, cells: Ints, counts: Ints, shifts: dict[_Use, Floats]
    ) -> tuple[Ints, Ints | None, list[AnyArray]]:
        """For so many arrivals in some cells: each cell's rows, each batch's, and their values."""

        def draw(model: Attributes, use: _Use, repeats: Ints, sizes: Ints | None) -> list[AnyArray]:
            own = shifts[use][:, model.grouping.groups[number]].take(cells, axis=1)
            random = self._generator(number, layer, use)
            rows, constrained = (
                model.draw(number, own, repeats, random, sizes),
                self._parts.constrained,
            )
            if constrained and use == _Use.ATTRIBUTES:
                rows = constrained.rows(number, rows)
            return rows.columns()

        sizes = None
        if model := self._models.get(_Use.SIZES):
            (sizes,) = draw(model, _Use.SIZES, counts, None)
            counts = np.add.reduceat(sizes, np.cumsum(counts) - counts)
        model = self._models.get(_Use.ATTRIBUTES)
        return counts, sizes, draw(model, _Use.ATTRIBUTES, counts, sizes) if model else []

    def _numbered(self, piece: Piece) -> Piece:
        """With the batches numbered in the order of time."""
        slots = piece.slots.repeat(piece.repeats)
        order, numbers = np.lexsort((piece.times, slots)), np.empty(len(slots), np.int64)
        is_new = np.append(False, (np.diff(piece.times[order]) != 0) | (np.diff(slots[order]) != 0))
        numbers[order] = self._n_batches + np.cumsum(is_new)
        self._n_batches = int(numbers.max()) + 1
        return piece._replace(values=[numbers, *piece.values[1:]])

    def _generator(self, number: int, layer: int, use: _Use) -> np.random.Generator:
        key = number, layer, use
        if key not in self._generators:
            stream = self._stream.child(number)
            self._generators[key] = stream.generator(Purpose.NORMALS, len(_Use) * layer + use)
        return self._generators[key]
