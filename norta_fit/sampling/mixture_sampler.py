"""Rows of several kinds. Each row draws its kind, and keeps the normals that it has without one."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
from scipy.special import ndtr

from norta_fit.containers.arrays import AnyArray, Floats
from norta_fit.containers.blas import for_short_products
from norta_fit.sampling.designs import DESIGNS, design_normals
from norta_fit.sampling.lookup import Scratch
from norta_fit.sampling.quantiles import chunks
from norta_fit.sampling.row_sampler import RowSampler, RowSource
from norta_fit.sampling.rows import Rows
from norta_fit.sampling.streams import Purpose, RandomStream
from norta_fit.validation.arguments import check_choice, check_count

# Seeded draws depend on these two.
_BLOCK_ROWS, _TICKETS = 2**16, 2**32
_FEW_KINDS = 32
# With fewer rows of a kind in a pass, the calls cost more than the work.
_ROWS_OF_A_KIND, _MOST_VALUES = 16_384, 2**20


class MixtureSampler(RowSource):
    """Each of `samplers` gives its share of the rows."""

    def __init__(self, samplers: Sequence[RowSampler], weights: Floats) -> None:
        self._samplers, self._weights, self.width = samplers, weights, samplers[0].width
        self._integer = np.all([each.integer for each in samplers], axis=0)

    def sample(
        self,
        stream: RandomStream,
        n_rows: int,
        *,
        start: int = 0,
        design: str = "random",
        n_jobs: int | None = None,
    ) -> Rows:
        start = check_count("start", start)
        rows = Rows.empty(check_count("n_rows", n_rows), self._integer)
        is_random = check_choice("design", design, DESIGNS) == "random"
        kinds = draw_kinds(self._weights, stream, n_rows, self.width, start, design)
        laid_out = design_normals(
            design, stream, 0 if is_random else n_rows, self.width, start=start
        )
        size = min(_ROWS_OF_A_KIND * len(self._samplers), _MOST_VALUES // self.width)
        scratch = Scratch()
        with for_short_products(n_rows, self.width):
            for part in chunks(0, n_rows, size):
                room = scratch("normals", (part.stop - part.start, self.width))
                normals = stream.fill(room, start + part.start) if is_random else laid_out[part]
                self._fill(rows.storage[:, part], normals, kinds[part], scratch)
        return rows

    def _fill(self, out: Floats, normals: Floats, kinds: AnyArray, scratch: Scratch) -> None:
        """Sort the rows by kind, so that each sampler has one stretch, and put them back."""
        order = np.argsort(kinds, kind="stable")
        ends = np.searchsorted(
            kinds, np.arange(len(self._samplers) + 1, dtype=kinds.dtype), sorter=order
        )
        values = scratch("sorted", out.shape)
        for sampler, first, stop in zip(self._samplers, ends, ends[1:], strict=False):
            if first < stop:
                own = Rows(values[:, first:stop], sampler.integer)
                sampler.convert(normals, order[first:stop], own.storage, scratch)
                own.as_types(self._integer)
        places = np.empty_like(order)
        places[order] = np.arange(len(order))
        for column, target in zip(values, out, strict=True):
            column.take(places, out=target, mode="clip")


class ChosenRows(RowSource):
    """A mixture of any sources, which is slower: each makes every row, and the kind picks one."""

    def __init__(self, sources: Sequence[RowSource], weights: Floats) -> None:
        self._sources, self._weights, self.width = sources, weights, sources[0].width
        self.exact = all(source.exact for source in sources)

    def sample(
        self,
        stream: RandomStream,
        n_rows: int,
        *,
        start: int = 0,
        design: str = "random",
        n_jobs: int | None = None,
    ) -> Rows:
        each = (
            source.sample(stream, n_rows, start=start, design=design) for source in self._sources
        )
        rows = next(each)
        kinds = draw_kinds(self._weights, stream, n_rows, self.width, start, design)
        for kind, own in enumerate(each, 1):
            rows, own = (one.as_types(rows.integer & own.integer) for one in (rows, own))
            np.copyto(rows.storage, own.storage, where=kinds == kind)
        return rows


def draw_kinds(
    weights: Floats, stream: RandomStream, n_rows: int, width: int, start: int, design: str
) -> AnyArray:
    """The kinds of rows [start, start + n_rows). In a design they are one more dimension."""
    if design == "random":
        tickets = np.empty(n_rows, np.uint32)
        done = 0
        while done < n_rows:
            block, skipped = divmod(start + done, _BLOCK_ROWS)
            count = min(n_rows - done, _BLOCK_ROWS - skipped)
            bits = stream.generator(Purpose.KINDS, block).bit_generator
            drawn = (
                bits.random_raw((skipped + count + 1) // 2).astype("<u8", copy=False).view("<u4")
            )
            tickets[done : done + count] = drawn[skipped : skipped + count]
            done += count
    else:
        apart = RandomStream(stream.generator(Purpose.KINDS))
        normals = design_normals(design, apart, n_rows, width + 1, start=start)[:, -1]
        tickets = _tickets(ndtr(normals))
    edges = _tickets(np.cumsum(weights)[:-1] / weights.sum())
    if len(weights) > _FEW_KINDS:
        return np.searchsorted(edges, tickets, "right").astype(np.uint16)
    kinds = np.zeros(n_rows, np.uint8)
    for edge in edges:
        kinds += (tickets >= edge).view(np.uint8)
    return kinds


def _tickets(shares: Floats) -> AnyArray:
    return np.asarray(np.minimum(shares * _TICKETS, _TICKETS - 1).astype(np.uint32))
