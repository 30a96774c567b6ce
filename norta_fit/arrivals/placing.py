"""From rows of counts to arrivals, each at a uniform time within its period."""

from __future__ import annotations

import math
from collections.abc import Hashable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import TypeAlias

import numpy as np

from norta_fit.arrivals.timetable import Timetable
from norta_fit.containers.arrays import AnyArray, Floats, Ints
from norta_fit.errors import InputError
from norta_fit.sampling import RandomStream
from norta_fit.sampling.streams import Purpose
from norta_fit.text.formatting import listing, suggest
from norta_fit.text.messages import argument
from norta_fit.times.periods import PeriodLayout
from norta_fit.validation import limits
from norta_fit.validation.arguments import check_number

Volume: TypeAlias = "float | Mapping[Hashable, float]"

# An arrival takes about ten numbers while it is placed, sorted and tabulated.
MOST_ARRIVALS = limits.VALUES_IN_MEMORY // 10
MOST_VOLUME = 1000
_PIECE_ARRIVALS = 2**17
# Models number the children of their streams from 0, and never get this far.
_PLACING = 2**63


@dataclass(frozen=True)
class Piece:
    """The arrivals of some whole periods, by type and then by period: not yet by time."""

    times: Floats
    #: For each run of arrivals: its period, counted from day 0, its type's number and its length.
    slots: Ints
    types: Ints
    repeats: Ints

    def in_order(self) -> tuple[Floats, Ints, Ints]:
        """Each arrival's time, slot and type."""
        order = np.argsort(self.times)
        slots, types = (np.repeat(each, self.repeats)[order] for each in (self.slots, self.types))
        return self.times[order], slots, types


def volumes_of(volume: Volume, types: Sequence[Hashable]) -> list[float]:
    """The `volume=` argument, as a factor for each type."""
    if not isinstance(volume, Mapping):
        return [check_number("volume", volume, 0, MOST_VOLUME)] * len(types)
    for name in volume.keys() - set(types):
        known = "which has no types" if types == (None,) else f"whose types are {listing(types)}"
        raise InputError(
            argument("volume") + f" names {name!r}, which is not in the model, {known}."
            f"{suggest(name, types)}"
        )
    return [check_number("volume", volume.get(name, 1), 0, MOST_VOLUME) for name in types]


def n_layers(volumes: Sequence[float]) -> int:
    return max(math.ceil(max(volumes)), 1)


class Placer:
    """The randomness of one run, beyond that of the counts. Feed it the model's rows in order.

    At a volume of 2.3, each sampled arrival has a copy in layers 0 and 1, and with probability 0.3
    one in layer 2; or the model gives each layer counts of its own. Every type and layer reads its
    own generators in order, so nothing depends on the chunking, and the arrivals at one volume are
    among those at any higher one.
    """

    def __init__(
        self,
        stream: RandomStream,
        layout: PeriodLayout,
        timetable: Timetable,
        volumes: Sequence[float],
    ) -> None:
        self._stream, self._layout, self._timetable = stream.child(_PLACING), layout, timetable
        #: For each type.
        self._volumes = volumes
        self._generators: dict[tuple[int, int, bool], np.random.Generator] = {}

    def scale(self, layers: AnyArray) -> Ints:
        """The counts at this volume, from those of shape (layers, rows, columns)."""
        scaled = np.empty(layers.shape[1:], dtype=np.int64)
        for start, stop in self._split(layers):
            for number, columns in enumerate(self._layout.columns):
                counts = layers[:, start:stop, columns].astype(np.int64)
                whole = int(self._volumes[number])
                partial = counts[whole % len(counts)]
                extra = self._thin(number, partial.ravel())[1].reshape(partial.shape)
                full = whole * counts[0] if len(counts) == 1 else counts[:whole].sum(axis=0)
                scaled[start:stop, columns] = full + extra
        return scaled

    def pieces(self, layers: AnyArray, slots: Ints, types: Sequence[int]) -> Iterator[Piece]:
        """The arrivals of these types, in pieces of bounded size unless one row is larger."""
        for start, stop in self._split(layers):
            parts = [
                part
                for number in types
                for part in self._layers(
                    number,
                    slots[start:stop].ravel(),
                    layers[:, start:stop, self._layout.columns[number]],
                )
            ]
            if parts:
                yield Piece(*map(np.concatenate, zip(*parts, strict=True)))

    def _layers(
        self, number: int, all_slots: Ints, layers: AnyArray
    ) -> Iterator[tuple[Floats, Ints, Ints, Ints]]:
        for layer in range(math.ceil(self._volumes[number]) if layers.any() else 0):
            sampled = layers[layer % len(layers)].ravel()
            slots, counts = all_slots[sampled > 0], sampled[sampled > 0].astype(np.int64)
            uniforms = self._generator(number, layer, False).random(counts.sum())
            if layer + 1 > self._volumes[number]:
                kept, counts = self._thin(number, counts)
                uniforms = uniforms[kept]
            times = self._timetable.place(slots, counts, uniforms)
            yield times, slots, np.full(len(slots), number), counts

    def _thin(self, number: int, counts: Ints) -> tuple[Ints, Ints]:
        """Which arrivals have a copy in the last, partial layer, and how many for each count."""
        layer, share = divmod(self._volumes[number], 1)
        kept = np.flatnonzero(
            self._generator(number, int(layer), True).random(counts.sum()) < share
        )
        return kept, np.diff(np.searchsorted(kept, np.cumsum(counts)), prepend=0)

    def _split(self, layers: AnyArray) -> Iterator[tuple[int, int]]:
        sizes = layers.sum(axis=2).mean(axis=0) * n_layers(self._volumes)
        limits.enforce(
            "The number of arrivals to draw for one row of the model",
            sizes.max(initial=0),
            MOST_ARRIVALS,
            "Check the marginals' upper tails, or lower the volume.",
        )
        ends, start = np.cumsum(sizes), 0
        while start < len(sizes):
            reach = ends[start] - sizes[start] + _PIECE_ARRIVALS
            stop = max(start + 1, int(np.searchsorted(ends, reach, side="right")))
            yield start, stop
            start = stop

    def _generator(self, number: int, layer: int, thinning: bool) -> np.random.Generator:
        key = number, layer, thinning
        if key not in self._generators:
            stream = self._stream.child(number)
            self._generators[key] = stream.generator(Purpose.NORMALS, 2 * layer + thinning)
        return self._generators[key]
