"""Finding a strong cycle in a series that is about to be modelled as stationary."""

from __future__ import annotations

import numpy as np

from norta_fit.containers.arrays import Bools, Floats
from norta_fit.models.series.periods import Periods
from norta_fit.models.table.categories import standard_ranks
from norta_fit.text.messages import option

_LEAST_CYCLES = 4
# A cycle is a line in the spectrum. Mere persistence raises a whole stretch of it.
_PEAK_HEIGHT, _NEIGHBOURS = 30, 20
_STRONG_SHARE, _WORTHWHILE_GAIN = 0.2, 0.03
_MOST_COLUMNS = 20


def describe_cycle(periods: Periods, labels: list[object]) -> str | None:
    """A sentence that suggests a period, if a cycle explains much of some column's variation."""
    timeline, found = periods.open_timeline, []
    chosen = np.unique(np.linspace(0, len(labels) - 1, _MOST_COLUMNS).astype(int))
    scores = standard_ranks(timeline.values[:, chosen])
    for at, column in zip(chosen.tolist(), scores.T, strict=True):
        seen = ~np.isnan(timeline.values[:, at])
        shares = {period: _share(column, seen, period) for period in _peak_periods(column)}
        if shares:
            found.append((max(shares.values()), max(shares, key=shares.__getitem__), at, column))
    if not found:
        return None
    _, short, at, column = max(found, key=lambda entry: entry[0])
    candidates = set(periods.natural.values())
    if not periods.much_closed:
        candidates = {p for p in candidates if p % short == 0}
        candidates |= {short * times for times in (1, 2, 3, 7, 14)}
    share, best = -_WORTHWHILE_GAIN, list[int]()
    for period in sorted(candidates):
        if (best and period % best[-1]) or period > len(column) / 3:
            continue
        steps = periods.timeline_for(period) if periods.works(period) else None
        if steps is not None and (steps.clock == timeline.clock or periods.much_closed):
            values = steps.values[:, [at]]
            longer = _share(standard_ranks(values)[:, 0], ~np.isnan(values[:, 0]), period)
            if longer > share + _WORTHWHILE_GAIN:
                share, best = longer, [*best, period]
    if share < _STRONG_SHARE:
        return None
    shorter = " (or, with less data, " + option("period", best[-2]) + ")" if best[1:] else ""
    return (
        f"A cycle of {best[-1]} steps explains {share:.0%} of the variation in {labels[at]!r}, "
        "and a stationary model leaves it out. Fit with "
        + option("period", best[-1])
        + shorter
        + "."
    )


def _peak_periods(scores: Floats) -> list[int]:
    """The whole periods next to the highest line of the periodogram, if there is one."""
    power = np.abs(np.fft.rfft(scores)) ** 2
    for peak in (_LEAST_CYCLES + np.argsort(-power[_LEAST_CYCLES:])[:5]).tolist():
        reach = min(peak, _NEIGHBOURS)
        around = np.delete(power[peak - reach : peak + reach + 1], [reach])
        # Few neighbours give a poor idea of the background, so the line must stand higher.
        if power[peak] > _PEAK_HEIGHT * (1 + 4 / reach) * np.median(around):
            shortest, longest = len(scores) / (peak + 1), len(scores) / (peak - 1)
            periods = np.linspace(max(shortest, 2), max(longest, 2), 60).round().astype(int)
            return sorted({*periods.tolist(), round(len(scores) / peak)})
    return []


def _share(scores: Floats, seen: Bools, period: int) -> float:
    """The share of variance that a mean for each phase explains, adjusted for their number."""
    phase = np.flatnonzero(seen) % period
    counts, sums = np.bincount(phase), np.bincount(phase, scores[seen])
    left = len(phase) - float(np.sum(sums**2 / np.maximum(counts, 1)))
    return 1 - left / max(len(phase) - int(np.count_nonzero(counts)), 1)
