"""Sampling against its floor: the correlated normals alone."""

from __future__ import annotations

from functools import partial

import numpy as np
import tables
from timing import best_times, compare, peak_bytes, show

import norta_fit as nf

ROWS = 200_000


def floor(lower):
    return np.random.default_rng(0).standard_normal((ROWS, len(lower))) @ lower.T


def main():
    for name, marginals in {
        "48 negative binomial": tables.negative_binomials(),
        "20 Poisson": tables.poissons(),
        "12 mixed": tables.mixed(),
        "12 continuous": tables.continuous(),
    }.items():
        target = tables.decaying(len(marginals))
        one, two = (nf.Norta.from_marginals(marginals, target, n_jobs=jobs) for jobs in (1, 2))
        lower = np.linalg.cholesky(one.latent_correlation_)
        normals, alone, paired = best_times(
            [partial(floor, lower), partial(one.sample, ROWS, 0), partial(two.sample, ROWS, 0)]
        )
        compare(f"{name}: sample / normals", alone, normals)
        compare("  with n_jobs=2", paired, normals)
        memory = peak_bytes(partial(one.sample, 5 * ROWS, 0)) / (5 * ROWS * len(marginals) * 8)
        show("  peak memory of a million rows / the result", memory)


if __name__ == "__main__":
    main()
