"""Finding, for many normals and many marginals at once, the table entry that each falls in.

The tables of all marginals lie end to end in one array. Throughout, `which` holds the number of
each value's marginal and broadcasts against `z`.
"""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np
from numpy.typing import DTypeLike
from scipy.special import ndtr

from norta_fit.containers.arrays import AnyArray, Floats, Ints

# Tables cover |z| ≤ REACH, which is all but 4 draws in 10⁸.
REACH = 5.5
_FINEST_GUIDE = 2.0**-13
# The share of draws that may need a binary search, which costs some twenty times more.
_CROWDED_MASS = 0.004


class Scratch:
    """One thread's work arrays. Fresh ones would cost more in page faults than in arithmetic."""

    def __init__(self) -> None:
        self._arrays: dict[str, AnyArray] = {}

    def __call__(self, name: str, shape: tuple[int, ...], dtype: DTypeLike = float) -> AnyArray:
        """An uninitialised array, valid until `name` is asked for again."""
        size = math.prod(shape) * np.dtype(dtype).itemsize
        if name not in self._arrays or self._arrays[name].size < size:
            self._arrays[name] = np.empty(size, np.uint8)
        return self._arrays[name][:size].view(dtype).reshape(shape)


def cell_centres(width: float) -> Floats:
    """The multiples of `width` from −REACH to REACH."""
    half = round(REACH / width)
    return np.arange(-half, half + 1, dtype=float) * width


class Grid:
    """Equal cells around `cell_centres`; the two outer ones extend to infinity.

    Each marginal has its own width, a power of two up to ½. Adding 1.5 · 2⁵² widths to z rounds
    it to the nearest centre and leaves the cell's number in the low bits of the sum, which is
    exact, and faster than scaling and converting to an integer.
    """

    def __init__(self, widths: Sequence[float]) -> None:
        width = np.array(widths)
        half = np.rint(REACH / width).astype(np.int64)
        middle = np.cumsum(2 * half + 1) - half - 1
        self._rounder = 1.5 * 2.0**52 * width
        self._bias = self._rounder.view(np.int64) - middle

    def cells(self, which: Ints, z: Floats, room: Floats) -> Ints:
        """The cell of each z, in the memory of `room`."""
        z.clip(-REACH, REACH, out=room)
        room += self._rounder[which]
        cells = room.view(np.int64)
        cells -= self._bias[which]
        return cells


class Guide:
    """Unequal pieces of the z axis, found through a guide table (Chen and Asau 1974).

    A marginal with n increasing edges has n + 1 pieces, each closed on the right. The first and
    the last are its tails.
    """

    def __init__(self, edges: Sequence[Floats]) -> None:
        widths = [_guide_width(each) for each in edges]
        counts = [len(each) + 1 for each in edges]
        starts = np.cumsum(counts) - counts
        self._grid = Grid(widths)
        guides = map(_first_pieces, edges, widths)
        self._first = np.concatenate([guide + at for guide, at in zip(guides, starts, strict=True)])
        self._ends = np.concatenate([np.append(each, np.inf) for each in edges])
        self._keys = _keys(np.repeat(np.arange(len(edges)), counts), self._ends)

    def guess(self, which: Ints, z: Floats, scratch: Scratch) -> Ints:
        """The piece of each z, or the upper tail where its cell holds more than one edge."""
        cells = self._grid.cells(which, z, scratch("spare", z.shape))
        # With the default mode, `take` checks bounds and copies its output.
        pieces: Ints = self._first.take(cells, mode="clip", out=scratch("entries", z.shape, "i8"))
        ends = self._ends.take(pieces, mode="clip", out=scratch("spare", z.shape))
        pieces += np.greater(z, ends, out=scratch("beyond", z.shape, bool))
        return pieces

    def search(self, which: Ints, z: Floats) -> Ints:
        """The piece of each z, always right, by binary search."""
        return self._keys.searchsorted(_keys(which, z))


def _keys(which: Ints, z: Floats) -> AnyArray:
    """Complex numbers sort by real part and then imaginary: by marginal and then z."""
    keys = which.astype(complex)
    keys.imag = z
    return keys


def _guide_width(edges: Floats) -> float:
    """The widest cells for which few draws meet two edges in one cell."""
    gaps, below = edges[1:] - edges[:-1], ndtr(edges)
    order = gaps.argsort()
    crowded = (below[1:] - below[:-1])[order].cumsum().searchsorted(_CROWDED_MASS)
    gap = gaps[order[crowded]] if crowded < len(gaps) else 1.0
    return 2.0 ** math.floor(math.log2(min(max(gap, _FINEST_GUIDE), 0.125)))


def _first_pieces(edges: Floats, width: float) -> Ints:
    """For each cell, the lowest piece that it meets; the upper tail if it meets over two."""
    borders = cell_centres(width)[:-1] + width / 2
    # Placing the edges among the borders is quicker than the reverse: they are mostly fewer.
    after, reaching = (borders.searchsorted(edges, "right"), borders.searchsorted(edges, "left"))
    first = np.bincount(after + 1, minlength=len(borders) + 2).cumsum()[:-1]
    last = np.bincount(reaching, minlength=len(borders) + 1).cumsum()
    return np.where(last - first > 1, len(edges), first)
