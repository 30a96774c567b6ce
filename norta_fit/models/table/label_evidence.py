"""How much a column of labels really has to do with another column, whatever the labels' order.

Both functions give a squared correlation less what chance adds to it, and the p-value of chance.
"""

from __future__ import annotations

import numpy as np
import scipy
from scipy.special import chdtrc, xlogy

from norta_fit.containers.arrays import Floats, Ints

_SHUFFLES = 100
# With this many rows in every cell, the chi-square law serves.
_FULL_CELL = 5


def with_scores(
    members: scipy.sparse.csr_array, scores: Floats, seen: Floats
) -> tuple[Floats, Floats]:
    """Kruskal and Wallis's test against each column of (rows, d) scores, which are 0 if unseen."""
    sizes, sums = members @ seen, members @ scores
    rows = np.maximum(sizes.sum(axis=0), 2)
    common = sums.sum(axis=0) ** 2 / rows
    between = (sums**2 / np.maximum(sizes, 1)).sum(axis=0) - common
    total = (members @ scores**2).sum(axis=0) - common
    statistic = (rows - 1) * np.maximum(between, 0) / np.maximum(total, 1e-9)
    freedom = np.maximum((sizes > 0).sum(axis=0) - 1, 1)
    excess = (statistic - freedom) / np.maximum(rows - 1 - freedom, 1)
    return excess, chdtrc(freedom, statistic)


def with_labels(first: Floats, second: Floats) -> tuple[float, float]:
    """The likelihood-ratio test of two columns of codes, with NaN for missing."""
    both = ~np.isnan(first + second)
    if not both.any():
        return 0.0, 1.0
    a, b = (np.unique(each[both], return_inverse=True)[1] for each in (first, second))
    sizes_a, sizes_b, n = np.bincount(a), np.bincount(b), len(a)
    freedom = (len(sizes_a) - 1) * (len(sizes_b) - 1)

    def statistics(b: Ints) -> tuple[float, float]:
        cells, counts = np.unique(a * len(sizes_b) + b, return_counts=True)
        ratio = counts * n / (sizes_a[cells // len(sizes_b)] * sizes_b[cells % len(sizes_b)])
        return 2 * float(xlogy(counts, ratio).sum()), float(counts @ ratio) - n

    ratio_test, pearson = statistics(b)
    mean, variance = float(freedom), 2.0 * freedom
    if sizes_a.min() * sizes_b.min() < _FULL_CELL * n:
        rng = np.random.default_rng(0)
        by_chance = [statistics(rng.permutation(b))[0] for _ in range(_SHUFFLES)]
        mean, variance = float(np.mean(by_chance)), float(np.var(by_chance, ddof=1))
    if min(mean, variance) < 1e-9:
        return 0.0, 1.0
    scale = variance / (2 * mean)
    return (pearson - freedom) / n, float(chdtrc(mean / scale, ratio_test / scale))
