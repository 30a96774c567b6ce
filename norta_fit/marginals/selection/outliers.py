"""Values so far from the rest that no tail, however heavy, explains them.

In a power-law tail the gaps between the logarithms of the largest values, each times its rank,
are independent and exponential with one mean (Rényi 1953). A gap is judged against those below
it, so a heavy tail sets its own standard, and lighter tails are flagged less often still.
"""

from __future__ import annotations

import numpy as np

from norta_fit.marginals.value_counts import ValueCounts
from norta_fit.text.formatting import enumeration

# How often a power law may leave such a gap below its largest value, its second and its third.
_LEVELS = (0.03, 0.001, 0.0005)
# An outlier is at least this many times as far out as the next.
_LEAST_RATIO = 5.0
# However heavy the rest may look, a tail that has a mean seldom gives these ratios.
_SURE_RATIOS = (15.0, 30.0, 30.0)
_FEWEST_VALUES, _MOST_GAPS = 5, 30


def outlier_caution(tally: ValueCounts) -> str | None:
    """A sentence that names the outliers at either end, if there are any."""
    if tally.zeros > len(_LEVELS):  # A spike says nothing about the spread of the rest.
        tally = tally.nonzero
    if tally.size < _FEWEST_VALUES or len(tally.values) < 2:
        return None
    high, low = _count_outliers(tally), _count_outliers(tally.negated)
    if not high and not low:
        return None
    values = tally.values.tolist()
    rest = values[low : len(values) - high] or values
    far = [_in_full(value) for value in [*values[:low], *values[len(values) - high :]]]
    one = len(far) == 1
    return (
        f"The value{'' if one else 's'} {enumeration(far, 6)} {'lies' if one else 'lie'} far from "
        f"the rest, which run from {_in_full(rest[0])} to {_in_full(rest[-1])}, and can distort "
        "the fit. Drop what is a mistake, such as a call left open."
    )


def _in_full(value: float) -> str:
    """With enough digits to find it in the data."""
    return format(value, ",.0f" if 1e6 <= abs(value) < 1e16 else ",.7g")


def _count_outliers(tally: ValueCounts) -> int:
    """How many distinct values stand apart at the upper end."""
    depth = int(min(max(tally.size // 2, 4), _MOST_GAPS))
    top = tally.values[np.searchsorted(tally.cumulative, tally.size - np.arange(depth + 1))]
    # Distances count from a little below the bulk, so that no logarithm is near its pole.
    origin = 1.5 * tally.quantile(0.1) - 0.5 * tally.quantile(0.5)
    for rank in range(min(len(_LEVELS), depth // 3), 0, -1):
        outer, following = top[rank - 1], top[rank]
        if not outer - origin > _LEAST_RATIO * (following - origin):
            continue
        # Tied values are taken to be as far apart as the data can show.
        rest = tally.values[tally.values <= following]
        step = np.diff(rest).min() if len(rest) > 1 else abs(following) or 1.0
        gaps = -np.diff(np.log(top - origin + step))
        scaled = gaps * np.arange(1, depth + 1)
        chance = (1 + scaled[rank - 1] / max(scaled[rank:].sum(), 1e-9)) ** (rank - depth)
        ratio = np.exp(gaps[rank - 1])
        if ratio > (_LEAST_RATIO if chance < _LEVELS[rank - 1] else _SURE_RATIOS[rank - 1]):
            return len(tally.values) - len(rest)
    return 0
