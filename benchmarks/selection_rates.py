"""How often automatic selection names an outlier, or picks a shift, rightly and wrongly."""

import sys

import numpy as np
from scipy import stats

from norta_fit.marginals import select_marginal
from norta_fit.marginals.selection.outliers import outlier_caution
from norta_fit.marginals.value_counts import ValueCounts

CLEAN = {
    "exponential": stats.expon(),
    "lognormal, s = 1": stats.lognorm(1),
    "lognormal, s = 2": stats.lognorm(2),
    "Weibull, c = 0.5": stats.weibull_min(0.5),
    "t, 3 degrees of freedom": stats.t(3),
    "Pareto, b = 2.5": stats.pareto(2.5),
    "Pareto, b = 1.5": stats.pareto(1.5),
    "nbinom(0.1, 0.1)": stats.nbinom(0.1, 0.1),
}
CALLS = {
    "gamma(8, 30)": stats.gamma(8, scale=30),
    "exponential(240)": stats.expon(scale=240),
    "lognormal(1, 150)": stats.lognorm(1, scale=150),
}
UNSHIFTED = {
    "exponential": stats.expon(),
    "gamma, a = 3": stats.gamma(3),
    "lognormal, s = 0.3": stats.lognorm(0.3),
    "lognormal, s = 1": stats.lognorm(1),
    "Weibull, c = 2": stats.weibull_min(2),
}
WHOLE = {
    "nbinom(8, 0.05)": stats.nbinom(8, 0.05),
    "lognormal(0.5, 100)": stats.lognorm(0.5, 0, 100),
}
SHIFTED = {
    "10 + exponential(5)": stats.expon(10, 5),
    "60 + Weibull(0.8, 30)": stats.weibull_min(0.8, 60, 30),
    "60 + Weibull(1.5, 30)": stats.weibull_min(1.5, 60, 30),
    "20 + gamma(2, 3)": stats.gamma(2, 20, 3),
    "30 + lognormal(0.8, 10)": stats.lognorm(0.8, 30, 10),
}


def table(title, laws, sizes, repeats, happens):
    print(f"{title}, % of {repeats:,} samples\n{'values':<30}", *(f"{n:>6}" for n in sizes))
    for seed, (name, law) in enumerate(laws.items()):
        rng = np.random.default_rng(seed)
        shares = [np.mean([happens(x) for x in law.rvs((repeats, n), rng)]) for n in sizes]
        print(f"{name:<30}", *(f"{100 * share:6.1f}" for share in shares), flush=True)


def outliers():
    def named(values):
        return outlier_caution(ValueCounts.of(values)) is not None

    sizes = 10, 30, 200, 2_000
    table("An outlier in data that have none", CLEAN, sizes, 1_000, named)
    table("A call of 8 hours", CALLS, sizes, 200, lambda x: named(np.append(x, 28_800)))


def shifts():
    def shifted(values):
        return select_marginal(values).family.startswith("shifted")

    sizes = 30, 50, 500
    table("A shift in data that have none", UNSHIFTED, sizes, 150, shifted)
    table("The same, in whole numbers", WHOLE, sizes, 100, lambda x: shifted(x.round()))
    table("A shift in data that have one", SHIFTED, sizes, 50, shifted)


if __name__ == "__main__":
    for name in sys.argv[1:] or ["outliers", "shifts"]:
        globals()[name]()
