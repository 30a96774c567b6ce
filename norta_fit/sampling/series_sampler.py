"""Time series with given marginals and given latent autocorrelations."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from typing import TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from norta_fit.containers.arrays import Ints
from norta_fit.errors import InputError
from norta_fit.marginals.marginal import Marginal
from norta_fit.sampling.autoregression import Autoregression
from norta_fit.sampling.conditioning import as_intervals
from norta_fit.sampling.forecasting import forecast_latent
from norta_fit.sampling.lookup import Scratch
from norta_fit.sampling.quantiles import QuantileMaps
from norta_fit.sampling.rows import Rows
from norta_fit.sampling.streams import RandomStream
from norta_fit.validation.arguments import check_count

#: (steps already produced, count) → the phases of the next steps. They need not advance one by
#: one: a cycle of local time skips or repeats an hour when the clocks change.
Phases: TypeAlias = Callable[[int, int], Ints]


def no_cycle(done: int, count: int) -> Ints:
    return np.zeros(count, dtype=np.int64)


class SeriesSampler:
    """An `Autoregression` with each series pushed through its marginal.

    `marginals[phase][series]`; without a cycle there is one phase. Keep the sampler, since
    building it tabulates the marginals.
    """

    def __init__(self, marginals: Sequence[Sequence[Marginal]], blocks: ArrayLike) -> None:
        self.process = Autoregression(blocks)
        counts = {len(row) for row in marginals}
        if counts != {self.process.width}:
            raise InputError(
                f"Each phase needs {self.process.width} marginals, one per series; "
                f"got {sorted(counts)}."
            )
        self._maps = QuantileMaps(marginals)

    def sample(self, stream: RandomStream, n_steps: int, phases: Phases = no_cycle) -> Rows:
        """The first `n_steps` of the stream's path. For another path, use a child stream."""
        rows = Rows.empty(check_count("n_steps", n_steps), self._maps.integer)
        blocks, scratch, done = self.process.path_blocks(stream), Scratch(), 0
        while done < n_steps:
            latent = next(blocks)[: n_steps - done]
            part = rows.storage[:, done : done + len(latent)]
            part[:] = latent.T
            self._maps.convert(part, scratch, phases(done, len(latent)))
            done += len(latent)
        return rows

    def blocks(self, stream: RandomStream, phases: Phases = no_cycle) -> Iterator[Rows]:
        """The same path, for ever and in constant memory."""
        done = 0
        for latent in self.process.path_blocks(stream):
            yield self._maps.apply(latent, phases(done, len(latent)))
            done += len(latent)

    def forecast(
        self,
        stream: RandomStream,
        low: ArrayLike,
        high: ArrayLike,
        n_steps: int,
        n_paths: int,
        phases: Phases = no_cycle,
        *,
        labels: Sequence[object] | None = None,
    ) -> Rows:
        """Paths that continue a history; row `path * n_steps + step`.

        The history is (steps, k) latent intervals, oldest first: a point for a continuous value
        and (−inf, inf) for a missing one. `labels` name the series in an error.
        """
        n_steps, n_paths = check_count("n_steps", n_steps), check_count("n_paths", n_paths)
        width, order = self.process.width, self.process.order
        low, high = as_intervals(low, high, width, 2)
        if len(low) < order:
            raise InputError(
                f"The history has {len(low)} steps, but a series of order {order} needs at least "
                f"{order}. Give a longer history; missing values may stand in for unknown ones."
            )
        Rows.check_size(n_paths * n_steps, width)
        labels = [f"series {at}" for at in range(width)] if labels is None else labels
        latent = forecast_latent(self.process, low, high, n_steps, n_paths, stream, labels)
        return self._maps.apply(latent.reshape(-1, width), np.tile(phases(0, n_steps), n_paths))
