"""Independent rows with given marginals and a given latent correlation matrix."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator, Sequence

import numpy as np
from numpy.typing import ArrayLike

from norta_fit.containers.arrays import Floats, Ints
from norta_fit.containers.blas import for_short_products
from norta_fit.errors import InputError
from norta_fit.marginals.distribution import LATENT_LIMIT
from norta_fit.marginals.marginal import Marginal
from norta_fit.sampling.designs import DESIGNS, design_normals, uniforms_to_normals
from norta_fit.sampling.factor import Factor, as_correlation
from norta_fit.sampling.lookup import Scratch
from norta_fit.sampling.quantiles import CHUNK_VALUES, QuantileMaps, chunks
from norta_fit.sampling.rows import Rows
from norta_fit.sampling.streams import BLOCK_VALUES, RandomStream
from norta_fit.sampling.threads import run_in_ranges, thread_count
from norta_fit.validation.arguments import check_choice, check_count

_FIRST_BLOCK_ROWS = 64
# With fewer, the product of a wide matrix is bound by reading the matrix.
_LEAST_PRODUCT_ROWS = 512
_PRODUCT_VALUES = 2**16


class RowSource(ABC):
    """An endless sequence of independent rows for each stream, any part of which can be read."""

    width: int
    #: False if the rows are right in distribution only approximately.
    exact: bool = True

    @abstractmethod
    def sample(
        self,
        stream: RandomStream,
        n_rows: int,
        *,
        start: int = 0,
        design: str = "random",
        n_jobs: int | None = None,
    ) -> Rows:
        """Rows [start, start + n_rows) of the stream, whatever the chunking or `n_jobs`."""

    def blocks(self, stream: RandomStream, *, start: int = 0) -> Iterator[Rows]:
        """The rows from `start` on, for ever. Blocks begin small, so the first row is quick."""
        n_rows = _FIRST_BLOCK_ROWS
        while True:
            yield self.sample(stream, n_rows, start=start)
            start += n_rows
            n_rows = min(2 * n_rows, max(_FIRST_BLOCK_ROWS, CHUNK_VALUES // self.width))


class RowSampler(RowSource):
    """Draws X_j = F_j⁻¹(Φ(Z_j)) with Z ~ N(0, latent).

    Building it tabulates the marginals, so keep it. It never changes afterwards, and can be
    pickled and shared between threads.
    """

    def __init__(self, marginals: Sequence[Marginal], latent: ArrayLike) -> None:
        correlation = as_correlation(latent)
        self.width = len(correlation)
        if len(marginals) != self.width:
            raise InputError(
                f"The latent matrix has {self.width} columns but there are {len(marginals)} "
                "marginals. Give one marginal per column."
            )
        self._factor = Factor(correlation)
        self._maps = QuantileMaps([marginals])
        self.integer = self._maps.integer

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
        rows = Rows.empty(check_count("n_rows", n_rows), self.integer)
        if check_choice("design", design, DESIGNS) != "random":
            normals = design_normals(design, stream, n_rows, self.width, start=start)
            return self._fill(rows, lambda part, _: normals[part], n_jobs)

        def draw(part: slice, scratch: Scratch) -> Floats:
            room = scratch("spare", (part.stop - part.start, self.width))
            return stream.fill(room, start + part.start)

        return self._fill(rows, draw, n_jobs)

    def from_normals(self, normals: ArrayLike, *, n_jobs: int | None = None) -> Rows:
        """The rows that independent standard normals of shape (n, d) give."""
        values = self._checked("normals", normals).clip(-LATENT_LIMIT, LATENT_LIMIT)
        rows = Rows.empty(len(values), self.integer)
        return self._fill(rows, lambda part, _: values[part], n_jobs)

    def from_uniforms(self, uniforms: ArrayLike, *, n_jobs: int | None = None) -> Rows:
        """The rows that independent uniforms of shape (n, d) give."""
        values = self._checked("uniforms", uniforms)
        outside = np.argwhere((values < 0) | (values > 1))
        if outside.size:
            row, column = outside[0]
            raise InputError(
                f"uniforms must be between 0 and 1; got {values[row, column]} in row {row}, "
                f"column {column}."
            )
        return self.from_normals(uniforms_to_normals(values), n_jobs=n_jobs)

    def from_latent(self, latent: ArrayLike) -> Rows:
        """The rows that already correlated normals of shape (n, d) give."""
        return self._maps.apply(self._checked("latent values", latent))

    def convert(self, normals: Floats, chosen: Ints, out: Floats, scratch: Scratch) -> None:
        """Write the rows that the `chosen` of (n, d) normals give into a part of `Rows.storage`."""
        for part in chunks(0, len(chosen), self._product_rows):
            room = scratch("spare", (part.stop - part.start, self.width))
            self._factor.correlate(normals.take(chosen[part], 0, room, "clip"), out=out[:, part])
        self._maps.convert(out, scratch)

    @property
    def _product_rows(self) -> int:
        return max(_LEAST_PRODUCT_ROWS, _PRODUCT_VALUES // self.width)

    def _checked(self, name: str, array: ArrayLike) -> Floats:
        values = np.asarray(array, dtype=float)
        if values.ndim != 2 or values.shape[1] != self.width:
            raise InputError(f"{name} must have shape (rows, {self.width}); got {values.shape}.")
        if np.isnan(values).any():
            row, column = np.argwhere(np.isnan(values))[0]
            raise InputError(f"{name} must be numbers; got NaN in row {row}, column {column}.")
        return values

    def _fill(
        self, rows: Rows, normals: Callable[[slice, Scratch], Floats], n_jobs: int | None
    ) -> Rows:
        def work(first: int, stop: int) -> None:
            # The latent normals pass through the result itself, which needs no further memory.
            scratch = Scratch()
            for batch in chunks(first, stop, CHUNK_VALUES):
                for part in chunks(batch.start, batch.stop, self._product_rows):
                    self._factor.correlate(normals(part, scratch), out=rows.storage[:, part])
                self._maps.convert(rows.storage[:, batch], scratch)

        # A thread may have to skip most of a block to reach its first row.
        worthwhile = rows.storage.size // BLOCK_VALUES
        with for_short_products(len(rows), self.width):
            run_in_ranges(work, len(rows), min(thread_count(n_jobs), worthwhile))
        return rows
