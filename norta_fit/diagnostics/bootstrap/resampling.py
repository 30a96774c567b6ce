"""Which rows, or which blocks of steps, make up one bootstrap resample."""

from __future__ import annotations

import math

import numpy as np

from norta_fit.containers.arrays import Ints
from norta_fit.errors import InputError
from norta_fit.models.fitted.state import State
from norta_fit.sampling import Autoregression
from norta_fit.validation.arguments import check_count

_MEMORY_LAGS = 200
_FEWEST_BLOCKS = 5


class RowResampler:
    """Independent rows, drawn with replacement."""

    block_length = None

    def __init__(self, n_rows: int) -> None:
        if n_rows < 2:
            raise InputError(f"A bootstrap needs at least 2 rows; got {n_rows}.")
        self._n_rows = n_rows

    def rows(self, generator: np.random.Generator) -> Ints:
        return generator.integers(self._n_rows, size=self._n_rows)


class BlockResampler:
    """Circular blocks of steps (Politis and Romano 1992), each from the same place in the cycle.

    A step brings its own earlier steps along, so no lagged correlation spans the seam between two
    blocks, which would weaken it.
    """

    def __init__(self, state: State, steps: int, block_length: int | None) -> None:
        self._steps, self._period = steps, len(state.marginals)
        if block_length is None:
            block_length = min(_suitable_length(state, steps), max(steps // _FEWEST_BLOCKS, 1))
        self.block_length = check_count("block_length", block_length, 1)
        if 2 * max(self.block_length, self._period) > steps:
            raise InputError(
                f"A bootstrap needs at least two blocks of {self.block_length} steps, and two "
                f"cycles; the data have {steps} steps."
            )

    def rows(self, generator: np.random.Generator) -> Ints:
        steps, period = self._steps, self._period
        cycles = math.ceil(steps / period)
        shifts = generator.integers(cycles, size=math.ceil(cycles * period / self.block_length))
        chosen = np.arange(cycles * period)
        chosen = (chosen + period * shifts[chosen // self.block_length]) % (cycles * period)
        return chosen[chosen < steps]


def _suitable_length(state: State, steps: int) -> int:
    """Twice the length of Politis and White (2004), with the model's own autocorrelations.

    Theirs balances the bias of a variance against its noise. Intervals suffer more from the bias.
    """
    lags = min(_MEMORY_LAGS + state.order, steps)
    process = Autoregression(state.matrices()[1])
    own = np.abs(np.diagonal(process.autocorrelations(lags), axis1=1, axis2=2))[1:]
    memory = (2 * np.arange(1, lags + 1) @ own / (1 + 2 * own.sum(axis=0))).max()
    return max(state.order + 1, round(2 * (1.5 * memory**2 * steps) ** (1 / 3)))
