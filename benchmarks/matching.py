"""The speed of matching, as ratios in one run."""

from __future__ import annotations

import itertools

import numpy as np
from scipy import stats
from timing import best_time, best_times, compare, peak_bytes

import norta_fit as nf


def count_columns(count, lowest_mean=1):
    """Negative binomials with means up to 400 and sizes from 2 to 50."""
    rng = np.random.default_rng(0)
    means = np.geomspace(lowest_mean, 400, count)
    sizes = np.exp(rng.uniform(np.log(2), np.log(50), count))
    return [stats.nbinom(n, n / (n + mean)) for n, mean in zip(sizes, means, strict=True)]


def uniform_targets(count, low, high):
    upper = np.triu(np.random.default_rng(1).uniform(low, high, (count, count)), 1)
    return upper + upper.T + np.eye(count)


def large_matrices():
    moderate = uniform_targets(1000, 0, 0.75)
    columns = count_columns(1000)
    seconds, eigh = best_times(
        [lambda: nf.match_matrix(columns, moderate), lambda: np.linalg.eigh(moderate)], 5
    )
    compare("match_matrix, 1,000 columns, targets to 0.75 / eigh", seconds, eigh)
    memory = peak_bytes(lambda: nf.match_matrix(columns, moderate))
    print(f"  its peak memory: {memory / 1e9:.2f} GB")

    # Below a mean of about 10, a correlation of 0.99 is out of the attainable range.
    wide, high = count_columns(1000, lowest_mean=10), uniform_targets(1000, 0.95, 0.99)
    seconds = best_time(lambda: nf.match_matrix(wide, high), 2)
    compare("match_matrix, 1,000 columns, targets 0.95 to 0.99 / eigh", seconds, eigh)


def against_newton():
    columns, target = count_columns(48), uniform_targets(48, 0, 0.75)

    def pair_by_pair():
        for i, j in itertools.combinations(range(48), 2):
            nf.match_correlation(columns[i], columns[j], target[i, j], method="newton")

    auto = best_time(lambda: nf.match_matrix(columns, target), 10)
    compare('"newton" pair by pair / match_matrix, 48 columns', best_time(pair_by_pair, 1), auto)


def huge_supports():
    def one_pair(marginal):
        return best_time(lambda: nf.match_correlation(marginal, marginal, 0.5), 20)

    small = one_pair(stats.poisson(10))
    compare("a pair of poisson(1e6) / a pair of poisson(10)", one_pair(stats.poisson(1e6)), small)
    compare("a pair of zipf(1.2) / a pair of poisson(10)", one_pair(stats.zipf(1.2)), small)


if __name__ == "__main__":
    large_matrices()
    huge_supports()
    against_newton()
