"""The random stream that a model draws from when a call gives no seed."""

from __future__ import annotations

import threading
from typing import Any

import numpy as np

from norta_fit.sampling import RandomStream, Seed

# Not an attribute, because a lock cannot be pickled.
_LOCK = threading.Lock()


class OwnStream:
    """Hands out parts of a seed's stream, never the same part twice."""

    def __init__(self, random_state: Seed) -> None:
        if isinstance(random_state, np.random.Generator | np.random.RandomState):
            random_state = int.from_bytes(random_state.bytes(16), "little")
        #: What a saved model keeps.
        self.seed = random_state
        self._root = self._current = RandomStream(random_state)
        self._generation = self._row = 0

    def __setstate__(self, state: dict[str, Any]) -> None:
        # Copies of an unseeded model, as on the workers of a pool, must not replay each other.
        vars(self).update(vars(OwnStream(None)) if state["seed"] is None else state)

    def position(self) -> tuple[Seed, int, int]:
        """The seed and how much of its stream is used, in plain values for a pickle."""
        return self.seed, self._generation, self._row

    @classmethod
    def at(cls, position: tuple[Seed, int, int]) -> OwnStream:
        """The stream that carries on from `position`, or a new one if there is no seed."""
        seed, generation, row = position
        own = cls(seed)
        if seed is not None:
            own._generation, own._row = generation, row
            own._current = own._root.child(generation) if generation else own._root
        return own

    def take_rows(self, count: int) -> tuple[RandomStream, int]:
        """A stream, and the first of `count` rows that follow those taken before."""
        with _LOCK:
            self._row += count
            return self._current, self._row - count

    def take_rest(self) -> tuple[RandomStream, int]:
        """A stream, and the row from which all of it is the caller's."""
        with _LOCK:
            taken = self._current, self._row
            self._generation += 1
            self._current, self._row = self._root.child(self._generation), 0
            return taken

    def whole_or(self, random_state: Seed) -> RandomStream:
        """The stream of a call's seed, or without one `take_whole`."""
        return self.take_whole() if random_state is None else RandomStream(random_state)

    def take_whole(self) -> RandomStream:
        """A stream of which nothing has been used."""
        stream, row = self.take_rest()
        return stream if row == 0 else self.take_whole()
