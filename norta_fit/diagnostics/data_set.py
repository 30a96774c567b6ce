"""One data set, real or simulated, with the ranks and correlations that the checks share."""

from __future__ import annotations

from functools import cached_property

import numpy as np

from norta_fit.containers.arrays import Bools, Floats, Ints

#: The scores whose products stand for each measure. Kendall's tau has none, and varies as
#: Spearman's rho does.
_SCORES = {"pearson": "standard", "blomqvist": "signs"}


class Pattern:
    """What every data set of one diagnosis shares: the phase of each row, and the holes."""

    def __init__(self, seen: Bools, phases: Ints, period: int) -> None:
        #: Shape (columns, rows).
        self.seen, self.phases, self.period = seen, phases, period
        self.complete = bool(seen.all())
        sizes = np.bincount(phases, minlength=period)
        self._depth = int(sizes.max())
        within = np.arange(len(phases)) - np.repeat(np.cumsum(sizes) - sizes, sizes)
        self._slots = phases * self._depth
        self._slots[np.argsort(phases, kind="stable")] += within
        #: Shape (columns, phases, 1): how many values there are.
        self.counts = self.by_phase(seen.astype(float), 0.0).sum(axis=2, keepdims=True)
        self._shared: dict[tuple[int, bytes], Floats] = {}

    def by_phase(self, values: Floats, padding: float) -> Floats:
        """(columns, rows) → (columns, phases, cycles)."""
        if self.period == 1:
            return values[:, None, :]
        blocks = np.full((len(values), self.period * self._depth), padding)
        blocks[:, self._slots] = values
        return blocks.reshape(len(values), self.period, self._depth)

    def by_row(self, blocks: Floats) -> Floats:
        """The inverse of `by_phase`, with 0 in the holes."""
        flat = blocks.reshape(len(blocks), -1)
        values = flat if self.period == 1 else flat.take(self._slots, axis=1)
        return values if self.complete else np.where(self.seen, values, 0.0)

    def shared_rows(self, columns: Ints, lag: int = 0) -> Floats:
        """For each pair of `columns`, the rows in which both are seen, and at least 1."""
        key = lag, columns.tobytes()
        if key not in self._shared:
            self._shared[key] = np.maximum(_products(self.seen[columns].astype(float), lag), 1)
        return self._shared[key]


class DataSet:
    """Values of shape (columns, rows). Every score is taken within phases, and is 0 in a hole."""

    def __init__(self, values: Floats, pattern: Pattern) -> None:
        self.values, self.pattern = np.ascontiguousarray(values), pattern

    @cached_property
    def _sorted(self) -> tuple[Floats, Ints]:
        """Each phase's values in order, with the holes last, and where each came from."""
        pattern = self.pattern
        values = self.values if pattern.complete else np.where(pattern.seen, self.values, np.inf)
        blocks = pattern.by_phase(values, np.inf)
        starts = np.arange(0, blocks.size, blocks.shape[2]).reshape(*blocks.shape[:2], 1)
        origins = blocks.argsort(axis=2) + starts
        return blocks.take(origins), origins

    @property
    def ordered(self) -> Floats:
        """Shape (columns, phases, cycles), with infinity for the holes."""
        return self._sorted[0]

    @cached_property
    def ranks(self) -> tuple[Floats, Floats]:
        """The middle and the width of the stretch of (0, 1) that each value and its ties take."""
        ordered, origins = self._sorted
        new = np.ones(ordered.shape, dtype=bool)
        np.not_equal(ordered[..., 1:], ordered[..., :-1], out=new[..., 1:])
        starts = np.flatnonzero(new)
        lengths = np.diff(starts, append=new.size)
        block, place = np.divmod(starts, ordered.shape[2])
        counts = np.maximum(self.pattern.counts.ravel(), 1)[block]
        run = np.empty(new.size, dtype=np.int64)
        run[origins.ravel()] = new.cumsum() - 1
        middle, width = (
            self.pattern.by_row((each / counts)[run].reshape(ordered.shape))
            for each in (place + lengths / 2, lengths)
        )
        return middle, width

    @cached_property
    def centred_ranks(self) -> Floats:
        """With variance 1 if there are no ties."""
        return np.asarray((self.ranks[0] - 0.5) * (np.sqrt(12) * self.pattern.seen))

    @cached_property
    def standard(self) -> Floats:
        return self.standardise(self.values)

    @cached_property
    def signs(self) -> Floats:
        return self.standardise(np.sign(self.centred_ranks))

    def standardise(self, values: Floats) -> Floats:
        """Mean 0 and variance 1 in each phase; 0 where it is constant."""
        pattern = self.pattern
        counts = np.maximum(pattern.counts, 1)
        blocks = pattern.by_phase(np.where(pattern.seen, values, 0.0), 0.0)
        mean = blocks.sum(axis=2, keepdims=True) / counts
        blocks = pattern.by_phase(pattern.by_row(blocks - mean), 0.0)
        spread = np.sqrt(np.square(blocks).sum(axis=2, keepdims=True) / counts)
        return pattern.by_row(blocks / np.where(spread > 1e-12 * np.abs(mean), spread, np.inf))

    def scores(self, measure: str) -> Floats:
        scores: Floats = getattr(self, _SCORES.get(measure, "centred_ranks"))
        return scores

    def correlations(self, scores: Floats, columns: Ints, lags: range | list[int]) -> Floats:
        """Shape (lags, columns, columns); 0 where one does not vary.

        Each pair is centred and scaled on the rows that it shares at that lag. With closed hours
        those can be a few times of day, quite unlike the rest.
        """
        scores, pattern = scores[columns], self.pattern
        powers = np.stack([scores, np.square(scores)])
        totals, seen = powers.sum(axis=2), pattern.seen[columns].astype(float)
        found = np.empty((len(lags), len(columns), len(columns)))
        for at, lag in enumerate(lags):
            end = max(scores.shape[1] - lag, 0)
            if pattern.complete:
                now = (totals - powers[..., :lag].sum(axis=2))[:, :, None]
                before = (totals - powers[..., end:].sum(axis=2))[:, None, :]
            else:
                now = powers[..., lag:] @ seen[:, :end].T
                before = seen[:, lag:] @ powers[..., :end].transpose(0, 2, 1)
            rows = pattern.shared_rows(columns, lag)
            spreads = [squares - sums**2 / rows for sums, squares in (now, before)]
            # What rounding leaves of a constant's spread is no variation.
            varies = (spreads[0] > 1e-9 * totals[1][:, None]) & (spreads[1] > 1e-9 * totals[1])
            scale = np.sqrt(np.where(varies, spreads[0] * spreads[1], np.inf))
            found[at] = (_products(scores, lag) - now[0] * before[0] / rows) / scale
        # Only rounding takes a perfect correlation past 1.
        return found.round(12)


def _products(scores: Floats, lag: int) -> Floats:
    return scores[:, lag:] @ scores[:, : max(scores.shape[1] - lag, 0)].T
