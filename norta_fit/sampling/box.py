"""Independent draws of a centred normal vector, possibly singular, inside a box."""

from __future__ import annotations

import math

import numpy as np
import scipy

from norta_fit.containers.arrays import Bools, Floats, Ints
from norta_fit.sampling import truncated
from norta_fit.sampling.gibbs import GibbsSweep
from norta_fit.sampling.streams import Purpose, RandomStream
from norta_fit.sampling.tilting import TiltedBoxes

#: A variance below this is zero. It lies above the ridges of `lower_factor`.
NO_VARIANCE = 3e-8
# How far, in standard deviations, a box may lie before it counts as impossible.
_FARTHEST = 100.0
_LARGEST_BATCH_VALUES = 2**20

# Seeded draws depend on the rest.
_PILOT_PROPOSALS = 512
_LEAST_ACCEPTANCE = 0.01
_EXACT_BLOCK_ROWS = 1024
_GIBBS_BLOCK_ROWS = 256
# Chains start from proposals if their acceptance is at least this per dimension.
_GOOD_START = 0.85
_SWEEPS_FROM_PROPOSALS = 8
_SWEEPS_FROM_ONE_POINT = 32


class EmptyBoxError(Exception):
    """No vector satisfies the intervals at these positions together."""

    def __init__(self, positions: Ints) -> None:
        super().__init__(positions)
        self.positions = positions


class BoxSampler:
    """N(0, covariance) given low < value < high.

    Draws are exact, by rejection from tilted proposals, if at least 1 in 100 is accepted.
    Otherwise `exact` is false and each draw is the end of its own Gibbs chain: still independent
    and inside the box, but right in distribution only approximately.
    """

    def __init__(self, covariance: Floats, low: Floats, high: Floats) -> None:
        self._order, self._loadings = _ordered_factor(covariance, low, high)
        self._low, self._high = low[self._order], high[self._order]
        self._rank = rank = self._loadings.shape[1]
        inside = self._interior_point() if rank < len(low) else None
        self._acceptance = 1.0
        if rank:
            self._tilted = TiltedBoxes(
                self._loadings[None, :rank], self._low[None, :rank], self._high[None, :rank]
            )
            self._inside = self._tilted.centre[0] if inside is None else inside
            # The pilot has a seed of its own, so that the method depends on the box alone.
            pilot = RandomStream(0).generator(Purpose.BOX).random((rank, _PILOT_PROPOSALS))
            self._acceptance = float(self._propose(pilot)[1].mean())
        self.exact = self._acceptance >= _LEAST_ACCEPTANCE
        self._gibbs = None if self.exact else GibbsSweep(self._loadings, self._low, self._high)

    def sample(self, stream: RandomStream, n_rows: int, start: int = 0) -> Floats:
        """Rows [start, start + n_rows), of shape (n_rows, m)."""
        values = np.zeros((n_rows, len(self._order)))
        size = _EXACT_BLOCK_ROWS if self.exact else _GIBBS_BLOCK_ROWS
        done = 0
        while self._rank and done < n_rows:
            block, skipped = divmod(start + done, size)
            count = min(n_rows - done, size - skipped)
            generator = stream.generator(Purpose.BOX, block)
            if self._gibbs is None:
                x = self._accepted(generator, skipped + count)
            else:
                x = self._chains(generator, self._gibbs)
            drawn = self._loadings @ x[:, skipped : skipped + count]
            values[done : done + count, self._order] = drawn.T
            done += count
        return values

    def _propose(self, uniforms: Floats) -> tuple[Floats, Floats]:
        """Proposals of shape (rank, n), and the probability of accepting each."""
        x, log_weights = self._tilted.propose(uniforms)
        chance = np.exp(log_weights[0] - self._tilted.log_bound[0])
        return x[0], chance * self._allowed(x[0])

    def _allowed(self, x: Floats) -> Bools:
        """Whether the values that the first `rank` determine are inside their intervals too."""
        rest = slice(self._rank, None)
        values = x.T @ self._loadings[rest].T
        return np.asarray(((values >= self._low[rest]) & (values <= self._high[rest])).all(axis=1))

    def _accepted(self, generator: np.random.Generator, count: int) -> Floats:
        # Each proposal takes consecutive uniforms, so the size of a batch changes nothing.
        kept = []
        while count > 0:
            batch = math.ceil((count + 3 * count**0.5) / self._acceptance)
            batch = min(batch, _LARGEST_BATCH_VALUES // self._rank)
            uniforms = generator.random((batch, self._rank + 1)).T
            x, chance = self._propose(uniforms[1:])
            kept.append(x[:, uniforms[0] < chance])
            count -= kept[-1].shape[1]
        return np.hstack(kept)

    def _chains(self, generator: np.random.Generator, gibbs: GibbsSweep) -> Floats:
        if self._acceptance < _GOOD_START**self._rank or self._rank < len(self._order):
            x = np.repeat(self._inside[:, None], _GIBBS_BLOCK_ROWS, axis=1)
            return gibbs.run(x, _SWEEPS_FROM_ONE_POINT, generator)
        x, _ = self._propose(generator.random((self._rank, _GIBBS_BLOCK_ROWS)))
        return gibbs.run(x, _SWEEPS_FROM_PROPOSALS, generator)

    def _interior_point(self) -> Floats:
        """An x well inside the box, by a linear program that widens the least margin."""
        m, rank = self._loadings.shape
        sides = np.vstack([-self._loadings, self._loadings])
        limits = np.concatenate([-self._low, self._high])
        margins = np.tile(np.minimum(self._high - self._low, 1.0), 2)
        finite = np.flatnonzero(np.isfinite(limits))
        result = scipy.optimize.linprog(
            np.append(np.zeros(rank), -1.0),
            A_ub=np.column_stack([sides, margins])[finite],
            b_ub=limits[finite],
            bounds=[(-_FARTHEST, _FARTHEST)] * rank + [(None, 0.25)],
        )
        if not result.success:
            raise EmptyBoxError(np.arange(m))
        if result.x[-1] <= 1e-7:
            binding = finite[np.abs(result.ineqlin.marginals) > 1e-9] % m
            raise EmptyBoxError(np.unique(self._order[binding]))
        return np.asarray(result.x[:-1])


def _ordered_factor(covariance: Floats, low: Floats, high: Floats) -> tuple[Ints, Floats]:
    """An order of the m values, and the lower (m, rank) factor of the covariance in that order.

    The least likely interval, given the means of those before it, comes next (Gibson, Glasbey
    and Elston 1994), which raises acceptance greatly. Values that the others determine come last.
    """
    variances, axes = np.linalg.eigh(covariance)
    kept = variances > NO_VARIANCE
    # Gram–Schmidt on a square root keeps the rank exact; a Cholesky pivot would blur it.
    rest = axes[:, kept] * np.sqrt(variances[kept])
    m, rank = rest.shape
    factor, means, waiting = np.zeros((m, rank)), np.zeros(m), np.ones(m, bool)
    order = []
    for step in range(rank):
        spread = np.linalg.norm(rest, axis=1)
        # A nearly determined value would make a pivot too small to divide by.
        free = np.flatnonzero(waiting & (spread >= 1e-3 * spread[waiting].max()))
        lows, highs = (low - means)[free] / spread[free], (high - means)[free] / spread[free]
        # Rounded, so that ties fall the same way on every machine.
        best = np.argmin(truncated.log_mass(lows, highs).round(7))
        chosen = free[best]
        direction = rest[chosen] / spread[chosen]
        factor[waiting, step] = rest[waiting] @ direction
        rest -= np.outer(factor[:, step], direction)
        means += factor[:, step] * truncated.moments(lows[best], highs[best])[0]
        waiting[chosen] = False
        order.append(chosen)
    full_order = np.concatenate([np.array(order, np.int64), np.flatnonzero(waiting)])
    return full_order, factor[full_order]
