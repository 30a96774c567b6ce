"""Seeded normals that can be read from any position.

Saved models draw through this file, so nothing in it is a tuning knob: the block length, the bit
generator, the purposes and the way a key is derived are all fixed. That is all that we can hold
still. NumPy promises a `Generator`'s draws only for one build on one machine, and
tests/saved_models would show if a new one drew otherwise.
"""

from __future__ import annotations

from enum import IntEnum
from numbers import Integral
from typing import Any, TypeAlias

import numpy as np

from norta_fit.containers.arrays import Floats
from norta_fit.errors import InputTypeError
from norta_fit.text.messages import argument
from norta_fit.validation.arguments import check_count

Seed: TypeAlias = (
    "int | np.random.SeedSequence | np.random.Generator | np.random.RandomState | None"
)

BLOCK_VALUES = 2**17
_KEY_WORDS = 4
_MOST_CURSORS = 64


class Purpose(IntEnum):
    """The uses of one seed, each of which has generators of its own."""

    NORMALS = 0
    CHILD = 1
    SOBOL = 2
    LATIN_HYPERCUBE = 3
    BOX = 4
    KINDS = 5


class RandomStream:
    """An endless, fixed sequence of independent standard normals.

    An int or a `SeedSequence` always gives the same stream. A `Generator` or `RandomState` is
    advanced, so it gives a new stream each time. Reading never changes the values, and threads
    may share a stream.
    """

    def __init__(self, random_state: Seed = None) -> None:
        self.key = _key(random_state)
        # Generators by the position where they stopped, so that reading on skips nothing.
        self._cursors: dict[int, np.random.Generator] = {}

    def __getstate__(self) -> dict[str, Any]:
        return {"key": self.key, "_cursors": {}}

    def child(self, number: int) -> RandomStream:
        """A stream that is independent of this one and of its other children."""
        return RandomStream(self._seed(Purpose.CHILD, number))

    def generator(self, purpose: Purpose, block: int = 0) -> np.random.Generator:
        """A fresh generator, the same for the same arguments."""
        return np.random.Generator(np.random.SFC64(self._seed(purpose, block)))

    def normals(self, n_rows: int, width: int, *, start: int = 0) -> Floats:
        """Rows [start, start + n_rows) of the stream, cut into rows of `width` values."""
        return self.fill(np.empty((n_rows, width)), start)

    def fill(self, out: Floats, start: int) -> Floats:
        """Write the rows from `start` on into `out`, a C-contiguous (n_rows, width) array."""
        position, rest = int(start) * out.shape[1], out.reshape(-1)
        while rest.size:
            block, used = divmod(position, BLOCK_VALUES)
            generator = self._cursors.pop(position, None)
            if generator is None:
                generator = self.generator(Purpose.NORMALS, block)
                generator.standard_normal(used)
            count = min(rest.size, BLOCK_VALUES - used)
            generator.standard_normal(out=rest[:count])
            position, rest = position + count, rest[count:]
            if position % BLOCK_VALUES:
                if len(self._cursors) >= _MOST_CURSORS:
                    self._cursors.clear()
                self._cursors[position] = generator
        return out

    def _seed(self, purpose: Purpose, number: int) -> np.random.SeedSequence:
        return np.random.SeedSequence(self.key, spawn_key=(int(purpose), int(number)))


def _key(random_state: object) -> tuple[int, ...]:
    if isinstance(random_state, np.random.Generator):
        words = random_state.integers(2**32, size=_KEY_WORDS, dtype=np.uint32)
    elif isinstance(random_state, np.random.RandomState):
        words = random_state.randint(2**32, size=_KEY_WORDS, dtype=np.uint32)
    elif isinstance(random_state, np.random.SeedSequence):
        return tuple(random_state.generate_state(_KEY_WORDS).tolist())
    elif random_state is None:
        return _key(np.random.SeedSequence())
    elif isinstance(random_state, Integral):
        return _key(np.random.SeedSequence(check_count("random_state", random_state)))
    else:
        raise InputTypeError(
            argument("random_state")
            + " must be None, an int, or a NumPy SeedSequence, Generator or "
            f"RandomState; got {random_state!r}."
        )
    return tuple(words.tolist())
