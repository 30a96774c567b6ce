"""A column's marginal within one kind of row."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence

import numpy as np

from norta_fit.containers.arrays import Floats
from norta_fit.marginals import Marginal
from norta_fit.marginals.families.blend import Blend
from norta_fit.marginals.families.empirical import Empirical
from norta_fit.models.table.column import Column
from norta_fit.models.table.marginal_choice import Choice, fit_column

# Fractions are heaped if at most this share of them occurs once, and a value this often on average.
_LONE_SHARE, _OFTEN = 0.1, 8
# Whole numbers are heaped if neighbours' counts differ by this multiple of chance's variance.
_ROUGH = 3.0
_MOST_HEAPS = 5000
# A value keeps a mass of its own if it has this share of a kind's rows, and this many.
_SPIKE_SHARE, _SPIKE_ROWS = 0.05, 5
# The 5% point of the test, a gap that is too small to matter, and where the gap is measured.
_KOLMOGOROV, _LEAST_GAP, _LEVELS = 1.36, 0.02, np.linspace(0, 1, 201)
# The most that one kind's family may add to the column's variance, beyond what its values show.
_MOST_EXCESS = 0.05


class ColumnInKinds:
    """What the whole column says of how to fit its parts.

    A kind has too few rows to show that the values are heaped, as prices are at round figures, or
    oddly shaped. Each kind would pass with a smooth family, and together they would be wrong.
    """

    def __init__(self, column: Column, values: Floats, choice: Choice, measure: str) -> None:
        self._column, self._choice, self._measure = column, choice, measure
        self.whole = self._fit(values, choice)
        # A column with a long tail of its own excuses one in its kinds.
        self._squares = max(np.nanvar(values), self.whole.var()) * np.isfinite(values).sum()
        self._is_heaped = choice == "auto" and _is_heaped(values[~np.isnan(values)])

    def within(self, by_kind: Sequence[Floats]) -> list[Marginal]:
        """The marginal of each kind's values. Without any, it is that of the whole column."""
        seen = [values[~np.isnan(values)] for values in by_kind]

        def each(fit: Callable[[Floats], Marginal]) -> list[Marginal]:
            return [fit(values) if len(values) else self.whole for values in seen]

        marginals = each(self._of_kind)
        if self._choice == "auto" and _miss_together(marginals, seen):
            return each(lambda values: self._fit(values, "empirical"))
        return marginals

    def _of_kind(self, values: Floats) -> Marginal:
        fitted = self._fit(values, "empirical" if self._is_heaped else self._choice)
        # A few stray rows among a kind's can win it a family with a wild tail.
        excess = (fitted.var() - values.var()) * len(values)
        if self._choice == "auto" and excess > _MOST_EXCESS * self._squares:
            fitted = self._fit(values, "empirical")
        if self._choice != "auto" or fitted.family != "empirical" or fitted.kind == "discrete":
            return fitted
        marginal = (
            Empirical(*np.unique(values, return_counts=True))
            if self._is_heaped
            else _coarse(values)
        )
        marginal.selection = fitted.selection
        return marginal

    def _fit(self, values: Floats, choice: Choice) -> Marginal:
        return fit_column(self._column, values, choice, "bic", self._measure)


def _miss_together(marginals: Sequence[Marginal], by_kind: Sequence[Floats]) -> bool:
    """Whether the kinds' marginals fail Kolmogorov's test on the whole column."""
    sizes = np.array(list(map(len, by_kind)))
    distinct, counts = np.unique(np.concatenate(by_kind), return_counts=True)
    # At the middle of each step, which is fair to rounded values under a density.
    middles = (np.cumsum(counts) - counts / 2) / sizes.sum()
    at = np.unique(np.searchsorted(middles, _LEVELS).clip(max=len(distinct) - 1))
    whole = Blend(marginals, sizes / sizes.sum())
    gap = np.abs(whole.cdf(distinct[at]) - whole.pmf(distinct[at]) / 2 - middles[at]).max()
    return bool(gap > max(_LEAST_GAP, _KOLMOGOROV / math.sqrt(sizes.sum())))


def _is_heaped(values: Floats) -> bool:
    distinct, counts = np.unique(values, return_counts=True)
    if not 1 < len(distinct) <= _MOST_HEAPS:
        return False
    if (distinct % 1).any():
        rest = len(values) - counts.max()
        return bool(
            (counts == 1).sum() <= _LONE_SHARE * rest and rest >= _OFTEN * (len(counts) - 1)
        )
    # Each count against that of the next whole number; the commonest may be a spike.
    following = np.append(np.where(np.diff(distinct) == 1, counts[1:], 0), counts[-1])
    roughness = np.square(counts - following) / (counts + following)
    return bool(np.delete(roughness, counts.argmax()).mean() > _ROUGH)


def _coarse(values: Floats) -> Empirical:
    """A histogram with equally filled bins, and its spikes apart.

    A knot at every value would follow the noise, and a tie that came by chance would be a mass,
    which outweighs the density of every other kind.
    """
    distinct, counts = np.unique(values, return_counts=True)
    spikes = np.where(counts >= max(_SPIKE_ROWS, _SPIKE_SHARE * len(values)), counts, 0)
    loose = counts - spikes
    middles = np.cumsum(loose) - loose / 2
    middles[[0, -1]] = 0, loose.sum()
    # Finer towards the ends, where a bin is wide.
    levels = (1 - np.cos(np.linspace(0, np.pi, math.ceil(math.sqrt(len(values))) + 1))) / 2
    marks = np.searchsorted(middles, levels * loose.sum()).clip(max=len(distinct) - 1)
    kept = np.unique([0, *marks, *np.flatnonzero(spikes), len(distinct) - 1])
    return Empirical(distinct[kept], spikes[kept], np.diff(middles[kept]))
