"""Sampling the composite marginals, as a ratio to a gamma, in process time."""

import time

import numpy as np
from timing import compare

import norta_fit as nf
from norta_fit.marginals import select_marginal

ROWS, ROUNDS = 500_000, 7


def marginals():
    make, waits = nf.make_marginal, np.random.default_rng(0).gamma(2, size=500)
    parts = {"weights": [0.1, 0.7, 0.2], "s": [0.9, 0.7, 0.7], "scale": [6, 90, 330]}
    return {
        "gamma": make("gamma", a=2),
        "spike_gamma, which needs unequal pieces": make("spike_gamma", a=2, zero_mass=0.3),
        "shifted_weibull": make("shifted_weibull", c=1.5, loc=60, scale=30),
        "pert": make("pert", low=2, mode=5, high=12),
        "negated_lognormal": make("negated_lognormal", s=0.8),
        "mixture_lognormal": make("mixture_lognormal", **parts),
        "mixture_lognormal, rounded": make("mixture_lognormal", **parts, rounded=True),
        "Kaplan–Meier with a tail": select_marginal(
            waits.clip(max=3), "empirical", censored=waits > 3
        ),
    }


def main():
    models = {
        name: nf.Norta.from_marginals([m] * 4, 0.3, n_jobs=1) for name, m in marginals().items()
    }
    best = dict.fromkeys(models, np.inf)
    for _ in range(ROUNDS):
        for name, model in models.items():
            start = time.process_time()
            model.sample(ROWS, 0)
            best[name] = min(best[name], time.process_time() - start)
    for name, seconds in list(best.items())[1:]:
        compare(f"{name} / gamma", seconds, best["gamma"])


if __name__ == "__main__":
    main()
