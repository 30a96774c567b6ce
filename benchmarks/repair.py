"""The cost of a repair, in eigendecompositions of the same size timed in the same run."""

from __future__ import annotations

from functools import partial

import numpy as np
from timing import best_time, compare

from norta_fit.repair import (
    block_toeplitz,
    nearest_block_toeplitz,
    nearest_correlation,
    repair_correlation,
)

rng = np.random.default_rng(0)


def symmetric(values):
    upper = np.triu(values, 1)
    return upper + upper.T + np.eye(len(values))


def noisy(size):
    """Correlations that decay with distance, each with an error of its own."""
    distance = np.abs(np.subtract.outer(np.arange(size), np.arange(size)))
    return symmetric(0.3 + 0.45 * 0.98**distance + rng.normal(0, 0.05, (size, size)))


def report(work, matrix, repair, repeats=1):
    unit = best_time(partial(np.linalg.eigh, matrix))
    compare(f"{work} / eigh", best_time(repair, repeats), unit)


def main():
    large, uniform = noisy(1000), symmetric(rng.uniform(-1, 1, (1000, 1000)))
    for name, matrix in ("noisy", large), ("uniform", uniform):
        repair = partial(nearest_correlation, matrix)
        report(f"repair, 1,000 × 1,000, {name} entries", matrix, repair, repeats=2)
    weights = symmetric(rng.uniform(0.2, 1, large.shape))
    repair = partial(repair_correlation, large, weights, tol=1e-4)
    report("repair, 1,000 × 1,000, weights 0.2 to 1, tol 1e-4", large, repair)

    small = noisy(169)
    for name, weights in {
        "weights 0.2 to 1": rng.uniform(0.2, 1, small.shape),
        "weights 1e-6 to 1": 10 ** rng.uniform(-6, 0, small.shape),
        "30% zero weights": rng.random(small.shape) > 0.3,
    }.items():
        repair = partial(repair_correlation, small, symmetric(weights), tol=1e-6)
        report(f"repair, 169 × 169, {name}, tol 1e-6", small, repair)

    repair = partial(nearest_correlation, small, 10 ** rng.uniform(-6, 0, len(small)))
    report("repair, 169 × 169, a weight per variable, 1e-6 to 1", small, repair)

    blocks = 0.5 * 0.9 ** np.arange(25)[:, None, None] + rng.normal(0, 0.05, (25, 12, 12))
    blocks[0] = symmetric(blocks[0])
    repair = partial(nearest_block_toeplitz, blocks)
    report("repair, 12 series at 24 lags (300 × 300)", block_toeplitz(blocks), repair)


if __name__ == "__main__":
    main()
