"""The cost of one row from a model's stream, in scalar draws from a NumPy generator."""

from __future__ import annotations

from functools import partial

import numpy as np
from scipy import stats
from timing import best_time, compare

import norta_fit as nf

ROWS = 100_000
rng = np.random.default_rng(0)


def scalar_draws():
    # The generator's cheapest draw, with no argument to check and no attribute to look up.
    draw = rng.random
    for _ in range(ROWS):
        draw(), draw(), draw(), draw(), draw(), draw(), draw(), draw()


def rows_of(source):
    stream = source.stream(1)
    for _ in range(ROWS):
        next(stream)


def main():
    counts = [stats.nbinom(5 + column, 0.1) for column in range(8)]
    times = [stats.gamma(1 + column) for column in range(8)]
    lag_zero = 0.3 + 0.7 * np.eye(8)
    models = {
        "8 counts": nf.Norta.from_marginals(counts, lag_zero),
        "8 continuous columns": nf.Norta.from_marginals(times, lag_zero),
        "a series of 8 columns": nf.Varta.from_marginals(
            counts[:4] + times[:4], [lag_zero, lag_zero / 2]
        ),
    }
    unit = best_time(scalar_draws)
    for name, model in models.items():
        compare(f"next(stream), {name} / 8 scalar draws", best_time(partial(rows_of, model)), unit)
    arrivals = nf.ArrivalProcess(models["8 counts"])
    compare("next arrival time / 1 scalar draw", best_time(partial(rows_of, arrivals)), unit / 8)


if __name__ == "__main__":
    main()
