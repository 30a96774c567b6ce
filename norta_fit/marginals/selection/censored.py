"""Testing and ranking families on censored data.

The test asks whether the likelihood would rise if the probability of some cells were scaled. An
observation's score for a cell is the chance that it lies there, given its bounds, less the cell's
probability. This is Rao's score test with the scores' own covariance, so it needs no model of the
censoring, and the directions of the family's parameters are taken out as in `goodness`.
"""

from __future__ import annotations

import math
from collections.abc import Iterable, Iterator
from dataclasses import replace
from functools import cached_property

import numpy as np
from scipy import special

from norta_fit.containers.arrays import Floats
from norta_fit.marginals.censored import Censored, mass_between
from norta_fit.marginals.families.kaplan_meier import kaplan_meier
from norta_fit.marginals.family import Family, OutsideSupportError
from norta_fit.marginals.marginal import Marginal
from norta_fit.marginals.recipes.names import RECIPES
from norta_fit.marginals.selection.estimate import fit_family
from norta_fit.marginals.selection.shortlist import NO_MEAN, Figures, Shortlist

# Observations with an upper bound. With fewer, the scores' own covariance is too rough.
_LEAST_IN_CELL = 20
_MOST_CELLS, _MOST_PROBES, _STEP = 20, 1_000, 1e-5
# A share of the distribution beyond the data that is worth a caution.
_MUCH = 0.01
# So few values at the end of the data do not show that the distribution ends there.
_FEW = 3
# A gap from the Kaplan–Meier curve that matters, and how many times another family's it may be.
_FAR, _FARTHER = 0.05, 2.0


class CensoredShortlist(Shortlist):
    # The noise of the Kaplan–Meier curve grows as fewer are left, so no one limit suits its gap.
    largest_gap = math.inf

    def __init__(self, data: Censored, criterion: str) -> None:
        super().__init__(data.seen, criterion)
        self.data = data

    def empirical(self) -> Marginal:
        return self._curve

    def enter(self, names: Iterable[str]) -> None:
        """Gaps are judged against each other, since the test says little where few are left."""
        super().enter(names)
        gaps = [entry.row.gap or 0.0 for entry in self.entries if entry.row.note != NO_MEAN]
        limit = max(_FAR, _FARTHER * min(gaps, default=0.0))
        for entry in self.entries:
            if entry.row.note is None and (entry.row.gap or 0.0) > limit:
                row = replace(entry.row, note="too far from the Kaplan–Meier curve")
                self.outcomes[row.family] = replace(entry, row=row)

    @cached_property
    def _curve(self) -> Marginal:
        return kaplan_meier(self.data)

    def _fit(self, name: str) -> Family:
        try:
            return fit_family(name, self.data, self.criterion)
        except OutsideSupportError:
            if self.data.zeros_widened is self.data or not RECIPES[name].density:
                raise
            return fit_family(name, self.data.zeros_widened, self.criterion)

    def _data_for(self, fitted: Family) -> Censored:
        return self.data.zeros_widened if fitted.kind == "continuous" else self.data

    def _log_likelihood(self, fitted: Family) -> float:
        data = self._data_for(fitted)
        return data.size * data.mean_log_likelihood(fitted)

    def _figures(self, fitted: Family) -> Figures:
        data = self._data_for(fitted)
        ends = self.data.where(~self.data.open_above).seen
        probes = ends.values[ends.landmarks(_MOST_PROBES)]
        if self._last_step(self._curve) >= _MUCH:  # That step shows only that the data end.
            probes = probes[:-1]
        gap = np.abs(fitted.cdf(probes) - self._curve.cdf(probes)).max(initial=0.0)
        highest = data.low.max()
        rarest = min(fitted.cdf(data.at_most.min()), fitted.sf(highest) + fitted.pmf(highest))
        return Figures(float(gap), float(data.size * rarest), *_test(fitted, data))

    def _extrapolated(self, chosen: Marginal) -> float:
        return sum(self._beyond(chosen)) + self._last_step(chosen)

    def _last_step(self, chosen: Marginal) -> float:
        """What the Kaplan–Meier estimate puts on the largest value for want of any beyond it."""
        last = float(self.tally.counts[-1])
        if chosen.family != "empirical" or last > _FEW or chosen.sf(self.tally.high) > 0:
            return 0.0
        return max(float(chosen.pmf(self.tally.high)) - last / self.data.size, 0.0)

    def _beyond(self, chosen: Marginal) -> tuple[float, float]:
        """The mass below and above the data, on each side that has censoring."""
        below = chosen.cdf(self.data.at_most.min()) if self.data.open_below.any() else 0.0
        above = chosen.sf(self.tally.high) if self.data.open_above.any() else 0.0
        return float(below), float(above)

    def _cautions(self, chosen: Marginal) -> Iterator[str | None]:
        yield from super()._cautions(chosen)
        ends = f"below {self.data.high.min():,.6g}", f"above {self.tally.high:,.6g}"
        for share, where in zip(self._beyond(chosen), ends, strict=True):
            if share >= _MUCH:
                yield (
                    f"{share:.1%} of the distribution lies {where}, where the data end. Its shape "
                    "there is extrapolated, and the mean rests on it."
                )
        if (share := self._last_step(chosen)) >= _MUCH:
            yield (
                f"{share:.1%} of the distribution is extrapolated: the data end before the tail "
                f"does, so it is put on their largest value, {self.tally.high:,.6g}. The mean is "
                "probably too low."
            )


def _edges(data: Censored) -> Floats:
    """Cells with equal numbers of the observations that have an upper bound."""
    ends = data.where(~data.open_above).seen
    cells = int(min(1.2 * ends.size**0.4, ends.size / _LEAST_IN_CELL, _MOST_CELLS))
    last = np.unique(np.searchsorted(ends.cumulative, ends.size * np.arange(1, cells) / cells))
    last = last[ends.size - ends.cumulative[last] >= _LEAST_IN_CELL / 2]
    here, following = ends.values[last], ends.values[last + 1]
    # An exact value stands for a stretch around it, except at zero, which may be a spike.
    rounded = np.isin(here, data.low[data.exact]) & (here != 0)
    inner = np.where(rounded, (here + following) / 2, here)
    outlasting = data.counts[data.open_above & (data.low >= ends.high)].sum()
    return np.append(inner, [ends.high] * int(outlasting >= _LEAST_IN_CELL))


def _test(fitted: Family, data: Censored) -> tuple[float, float] | tuple[None, None]:
    data, edges = data.condensed, _edges(data)
    if len(edges) <= fitted.n_smooth:
        return None, None
    # Scores for "at most this edge" span those of the cells.
    below = (data.high[:, None] <= edges).astype(float)
    rows, columns = np.nonzero((data.low[:, None] < edges) & (data.high[:, None] > edges))
    low, whole = data.low[rows], data.log_likelihoods(fitted)
    below[rows, columns] = mass_between(fitted, low, edges[columns]) / np.exp(whole[rows])
    steps = _STEP * np.eye(fitted.n_smooth)
    own = np.array([data.log_likelihoods(fitted.moved(step)) - whole for step in steps]).T
    own = np.where(np.isfinite(own), own / _STEP, 0.0)
    # An estimate at the end of its range has a score left over, which would hide the misfit.
    own = own[:, (data.counts @ own) ** 2 <= 4 * data.counts @ own**2]
    both, rank = _explained(np.hstack([own, below - fitted.cdf(edges)]), data.counts)
    alone, own_rank = _explained(own, data.counts)
    if rank <= own_rank:
        return None, None
    statistic = max(both - alone, 0.0)
    return statistic, float(special.chdtrc(rank - own_rank, statistic))


def _explained(scores: Floats, counts: Floats) -> tuple[float, int]:
    """The score statistic of these columns, and how many of them are independent."""
    if not scores.size:
        return 0.0, 0
    root = np.sqrt(counts)
    columns = scores * root[:, None]
    columns = columns / np.maximum(np.linalg.norm(columns, axis=0), 1e-6)
    weights, _, rank, _ = np.linalg.lstsq(columns, root, rcond=1e-4)
    return float(root @ columns @ weights), int(rank)
