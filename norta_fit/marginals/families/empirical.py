"""The marginal that follows the data: repeated values as atoms, interpolation elsewhere."""

from __future__ import annotations

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from norta_fit.containers.arrays import Bools, Floats
from norta_fit.errors import InputError
from norta_fit.marginals.distribution import latent_threshold, log_of
from norta_fit.marginals.families.piecewise import Piecewise, check_increasing, check_weights
from norta_fit.marginals.value_counts import ValueCounts

# Caps that keep the marginal small. What they move is under 0.3% of the mass at any point.
_MOST_WHOLE_NUMBERS = 5_000
_MOST_ATOMS = 2_000
_MOST_KNOTS = 500


class Empirical(Piecewise):
    """`counts` observations at each of `values`, and `between` spread evenly between neighbours.

    Samples stay within the observed range. But new data hold values that were never seen, so a
    plausible one is scored as half an observation spread over the gap that it falls in.
    """

    family = "empirical"

    def __init__(
        self, values: ArrayLike, counts: ArrayLike, between: ArrayLike | None = None
    ) -> None:
        knots = check_increasing("values", values)
        at = check_weights("counts", counts, len(knots))
        gaps = len(knots) - 1
        spread = np.zeros(gaps) if between is None else check_weights("between", between, gaps)
        if not 1 <= (total := at.sum() + spread.sum()) < np.inf:
            raise InputError(f"counts must add up to at least one observation; got {total:g}.")
        super().__init__(knots, at, spread)

    @classmethod
    def fit(cls, tally: ValueCounts) -> Empirical:
        if tally.integer or len(tally.values) == 1:
            return cls.of_atoms(tally)
        return cls(*_interpolate(tally))

    @classmethod
    def of_atoms(cls, tally: ValueCounts) -> Empirical:
        kept = tally.values[tally.landmarks(_MOST_WHOLE_NUMBERS)]
        if len(kept) == len(tally.values):
            return cls(kept, tally.counts)
        # Each value goes to the nearest one that is kept.
        starts = np.searchsorted(tally.values, kept[:-1] / 2 + kept[1:] / 2, side="right")
        return cls(kept, np.add.reduceat(tally.counts, np.append(0, starts)))

    @property
    def params(self) -> dict[str, Any]:
        params = {"values": self._knots.tolist(), "counts": self._at.tolist()}
        return params if self.kind == "discrete" else params | {"between": self._between.tolist()}

    @property
    def n_parameters(self) -> int:
        return len(self._knots) - 1

    def log_likelihood(self, x: ArrayLike) -> Floats:
        x = np.asarray(x, dtype=float)
        low, high = self.support()
        own = super().log_likelihood(x)
        inside = (x > low) & (x < high)
        seen = (own > -np.inf) & (inside | (self.pmf(x) > 0))
        gaps = np.append(np.diff(self._knots) - self.integer, 0.0)
        width = np.where(inside, gaps[self._knot(x)], high / 2 - low / 2)
        # Among masses, an unseen value must not outweigh a seen one.
        width = np.maximum(width, 1.0) if self.kind == "discrete" else width
        unseen = np.where(self._plausible(x), log_of(0.5 / self._total) - log_of(width), -np.inf)
        return np.where(seen, own, unseen)[()]

    def latent_interval(self, x: ArrayLike) -> tuple[Floats, Floats]:
        x = np.asarray(x, dtype=float)
        start, stop = super().latent_interval(x)
        low, high = self.support()
        inner = [self._used[0] + 1, self._used[1]]
        first, last = latent_threshold(self._below[inner], self._above[inner])
        return np.where(x >= high, last, start), np.where(x <= low, first, stop)

    def _plausible(self, x: Floats) -> Bools:
        low, high = self.support()
        reach = high / 2 - low / 2
        near = (x > low - reach) & (x < high + reach)
        signed = ((x >= 0) | (low < 0)) & ((x <= 0) | (high > 0))
        return np.asarray(near & signed & ((x == np.floor(x)) | (not self.integer)))

    def __repr__(self) -> str:
        low, high = self.support()
        atoms = np.count_nonzero(self._at)
        return f"empirical({self._total:,.0f} values from {low:.6g} to {high:.6g}, {atoms} atoms)"


def _interpolate(tally: ValueCounts) -> tuple[Floats, Floats, Floats]:
    """Knots, atoms and spread counts. A value seen once gives half its count to each side."""
    repeated = np.flatnonzero(tally.counts > 1)
    repeated = repeated[np.argsort(-tally.counts[repeated], kind="stable")[:_MOST_ATOMS]]
    loose = tally.counts.copy()
    loose[repeated] = 0
    kept = np.union1d(repeated, [0, len(loose) - 1])
    if (singles := np.flatnonzero(loose)).size:
        marks = ValueCounts(tally.values[singles], loose[singles]).landmarks(_MOST_KNOTS)
        kept = np.union1d(kept, singles[marks])
    knots, at = tally.values[kept], (tally.counts - loose)[kept]
    between = np.diff((np.cumsum(loose) - loose / 2)[kept])
    # The outer half of an extreme has no room. It stays in a sliver at the end, not further
    # inside, so that the mean and the variance of a heavy tail are kept.
    for end, neighbour in ((0, 1), (-1, -2)):
        half = loose[end] / 2
        inner = knots[end] + 1e-6 * (knots[neighbour] - knots[end])
        if half and inner != knots[end]:
            place = 1 if end == 0 else len(knots) - 1
            knots, at = np.insert(knots, place, inner), np.insert(at, place, 0.0)
            between = np.insert(between, 0 if end == 0 else len(between), half)
        else:
            at[end] += half
    return knots, at, between
