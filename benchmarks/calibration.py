"""How often the diagnostics pass a true model, and flag a wrong one with the right advice.

    python benchmarks/calibration.py [seeds] [part of a scenario's name] [--first-seed N]

The data come from NumPy and SciPy alone, so a fault in the library's sampler cannot cancel.
"""

from __future__ import annotations

import argparse
import warnings
from collections import Counter
from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from scipy import signal, stats

import norta_fit as nf

COUNTS = [stats.nbinom(2, 0.3), stats.poisson(4), stats.nbinom(8, 0.2), stats.poisson(0.6)]
AMOUNTS = [stats.gamma(2), stats.lognorm(0.8), stats.norm(50, 5), stats.weibull_min(1.5)]
HOURS = [f"{hour:02d}:00" for hour in range(8, 20)]
PROFILE = 25 + 20 * np.sin(np.linspace(0, np.pi, len(HOURS)))


def decay(width, rate):
    return rate ** np.abs(np.subtract.outer(np.arange(width), np.arange(width)))


def copula(rng, rows, marginals, rate=0.6, df=None):
    """Rows from a normal copula, or from Student's with `df` degrees of freedom."""
    z = rng.multivariate_normal(np.zeros(len(marginals)), decay(len(marginals), rate), rows)
    u = stats.norm.cdf(z)
    if df:
        u = stats.t.cdf(z / np.sqrt(rng.chisquare(df, (rows, 1)) / df), df)
    return pd.DataFrame({f"x{at}": m.ppf(u[:, at]) for at, m in enumerate(marginals)})


def mixed(rng, rows):
    """Counts, amounts, a spike at zero and labels, with a tenth of the values missing."""
    table = copula(rng, rows, [*COUNTS[:2], *AMOUNTS[:2], stats.norm(), stats.uniform()])
    table["x4"] = np.maximum(table["x4"], 0)
    table["x5"] = pd.cut(table["x5"], [0, 0.2, 0.7, 1], labels=["low", "usual", "high"])
    return table.mask(rng.random(table.shape) < 0.1)


def days(rng, rows, means=PROFILE):
    table = copula(rng, rows, [stats.nbinom(30, 30 / (30 + mean)) for mean in means], 0.7)
    return table.set_axis(HOURS, axis=1)


def two_kinds(rng, rows, weekend):
    dates = pd.date_range("2024-01-01", periods=rows)
    table = days(rng, rows).set_axis(dates)
    table[dates.day_of_week >= 5] = days(rng, rows, weekend).set_axis(dates)
    return table


def dated(rng, rows, memory=0.0, weekend=1.0, growth=0.0):
    """Days whose level follows the day before, drops at weekends, or grows; by default none."""
    dates = pd.date_range("2024-01-01", periods=rows)
    level = np.exp(0.2 * latent_path(rng, rows, (memory,))[:, 0] + np.linspace(0, growth, rows))
    level *= np.where(dates.day_of_week >= 5, weekend, 1)
    return pd.DataFrame(rng.poisson(np.outer(level, PROFILE[:4])), dates, HOURS[:4])


def with_total(rng, rows):
    table = copula(rng, rows, COUNTS[:3])
    return table.assign(total=table["x0"] + table["x2"])


def shares(rng, rows):
    return pd.DataFrame(100 * rng.dirichlet([8, 5, 3, 2], rows)).round(1)


def offered_and_answered(rng, rows):
    offered = rng.negative_binomial(6, 0.1, rows)
    return pd.DataFrame(
        {"offered": offered, "answered": rng.binomial(offered, rng.beta(20, 1, rows))}
    )


def teams(rng, rows):
    """Two kinds of row, which differ in their marginals and in their correlations."""
    slow = [stats.gamma(12), stats.poisson(15), stats.norm(35, 4)]
    quick = [stats.gamma(2), stats.poisson(4), stats.norm(50, 5)]
    is_slow = rng.random((rows, 1)) < 0.35
    return pd.DataFrame(np.where(is_slow, copula(rng, rows, slow, -0.3), copula(rng, rows, quick)))


def latent_path(rng, steps, coefficients):
    """Two correlated autoregressions with variance 1."""
    recursion = [1, *(-each for each in coefficients)]
    noise = rng.multivariate_normal([0, 0], decay(2, 0.5), steps + 500)
    impulse = signal.lfilter([1], recursion, np.eye(1, 2000)[0])
    return signal.lfilter([1], recursion, noise, axis=0)[500:] / np.linalg.norm(impulse)


def series(rng, steps, coefficients=(0.6,), means=(4.0,)):
    u = stats.norm.cdf(latent_path(rng, steps, coefficients))
    mean = np.resize(means, steps)
    calls, minutes = stats.nbinom.ppf(u[:, 0], 4, 4 / (4 + mean)), stats.gamma.ppf(u[:, 1], 2)
    index = pd.date_range("2024-01-01", periods=steps, freq="4h")
    return pd.DataFrame({"calls": calls, "minutes": minutes}, index)


def cyclic(rng, steps):
    """Six steps a day, and a twentieth of the rows lost."""
    return series(rng, steps, means=(1, 3, 12, 20, 9, 4))[rng.random(steps) > 0.05]


def fitted(make, rows, estimator=nf.Norta, **settings):
    def build(rng):
        data = make(rng, rows)
        return estimator(**settings).fit(data), data

    return build


def held_out(make, rows, new_rows, estimator=nf.Norta, **settings):
    return lambda rng: (estimator(**settings).fit(make(rng, rows)), make(rng, new_rows))


def specified(make, rows):
    spearman = 6 / np.pi * np.arcsin(decay(4, 0.6) / 2)
    marginals = {f"x{at}": marginal for at, marginal in enumerate(AMOUNTS)}
    return lambda rng: (nf.Norta.from_marginals(marginals, spearman), make(rng, rows))


def of(marginals, **options):
    return lambda rng, rows: copula(rng, rows, marginals, **options)


class Fault(NamedTuple):
    build: Callable[[np.random.Generator], tuple[Any, Any]]
    #: The check of the first finding, and words of the advice that suits the cause.
    check: str
    advice: str


SPARSE = [stats.nbinom(0.4, 0.6)] * 20
APART = [stats.norm(4.2 * at) for at in range(4)]
TRUE_MODELS = {
    "counts, 300 × 4": fitted(of(COUNTS), 300),
    "continuous, 300 × 4": fitted(of(AMOUNTS), 300),
    "mixed with holes, 400 × 6": fitted(mixed, 400),
    "series, 600 × 2": fitted(series, 600, nf.Varta),
    "series with a period and gaps, 600 × 2": fitted(cyclic, 600, nf.Varta, period=6),
    "days, 160 × 12": fitted(days, 160),
    "few rows, 25 × 4": fitted(of(COUNTS), 25),
    "sparse counts, 150 × 20": fitted(of(SPARSE, rate=0.8), 150),
    "more columns than rows, 40 × 48": fitted(of(COUNTS * 12), 40),
    "Pearson, 300 × 4": fitted(of(AMOUNTS), 300, measure="pearson"),
    "Kendall, 300 × 4": fitted(of(COUNTS), 300, measure="kendall"),
    "shrunk to a decay, 60 × 12": fitted(days, 60, shrinkage="auto", structure="decay"),
    "held out, days, 100 then 100": held_out(days, 100, 100),
    "held out, mixed, 200 then 1,000": held_out(mixed, 200, 1000),
    "held out, period, 600 then 600": held_out(cyclic, 600, 600, nf.Varta, period=6),
    "specified, 300 × 4": specified(of(AMOUNTS), 300),
    "columns far apart, 300 × 4": fitted(of(APART, rate=0.0), 300),
    "columns far apart, held out, 100 then 300": held_out(of(APART, rate=0.0), 100, 300),
    "dated days, 200 × 4": fitted(dated, 200),
    "calendar, 200 × 4": fitted(partial(dated, memory=0.5, weekend=0.8), 200, nf.CalendarNorta),
    "mixture, 600 × 3": fitted(teams, 600, nf.NortaMixture),
    "mixture, held out, 600 then 600": held_out(teams, 600, 600, nf.NortaMixture),
}
FAULTS = {
    "t copula, 500 × 4": Fault(fitted(of(AMOUNTS, df=3), 500), "tails", "tail dependence"),
    "t copula, 200 × 4": Fault(fitted(of(AMOUNTS, df=3), 200), "tails", "tail dependence"),
    "t copula, 1,000 × 2": Fault(fitted(of(AMOUNTS[:2], df=3), 1000), "tails", "tail dependence"),
    "t copula, counts, 500 × 4": Fault(fitted(of(COUNTS, df=3), 500), "tails", "tail dependence"),
    "Poisson for negative binomial, 200 × 4": Fault(
        fitted(of(COUNTS), 200, marginals={"x0": "poisson"}), "columns", "marginals={'x0'"
    ),
    "normal for lognormal, 200 × 4": Fault(
        fitted(of(AMOUNTS), 200, marginals={"x1": "normal"}), "columns", "marginals={'x1'"
    ),
    "gamma for lognormal, 1,000 × 4": Fault(
        fitted(of(AMOUNTS), 1000, marginals={"x1": "gamma"}), "columns", "marginals={'x1'"
    ),
    "two kinds of day, by level, 200 × 12": Fault(
        fitted(lambda rng, rows: two_kinds(rng, rows, 0.4 * PROFILE), 200), "groups", "Mixture"
    ),
    "two kinds of day, by shape, 200 × 12": Fault(
        fitted(
            lambda rng, rows: two_kinds(
                rng, rows, 1.1 * PROFILE.mean() * np.linspace(1.7, 0.3, 12)
            ),
            200,
        ),
        "groups",
        "Mixture",
    ),
    "order 1 for order 2, 1,000 × 2": Fault(
        fitted(lambda rng, steps: series(rng, steps, (0.3, 0.4)), 1000, nf.Varta, order=1),
        "lags",
        "order=",
    ),
    "period left out, 600 × 2": Fault(fitted(cyclic, 600, nf.Varta, order=1), "lags", "period=6"),
    "specified, correlation 0.4 for 0.6, 300 × 4": Fault(
        specified(of(AMOUNTS, rate=0.4), 300), "pairs", "targets"
    ),
    "a total beside its parts, 200 × 4": Fault(fitted(with_total, 200), "rules", "constraints="),
    "rounded shares, 100 × 4": Fault(fitted(shares, 100), "rules", "constraints="),
    "answered at most offered, 300 × 2": Fault(
        fitted(offered_and_answered, 300), "rules", "constraints="
    ),
    "dated, follows the day before, 200 × 4": Fault(
        fitted(partial(dated, memory=0.5), 200), "dates", "CalendarNorta"
    ),
    "dated, quieter weekends, 200 × 4": Fault(
        fitted(partial(dated, weekend=0.8), 200), "dates", "CalendarNorta"
    ),
    "dated, a trend, 200 × 4": Fault(
        fitted(partial(dated, growth=0.4), 200), "dates", "CalendarNorta"
    ),
}


def diagnoses(build, seeds, first_seed=0):
    for seed in range(first_seed, first_seed + seeds):
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", nf.NortaWarning)
            model, data = build(np.random.default_rng(seed))
        yield nf.diagnose(model, data, random_state=seed)


def names_the_cause(diagnosis, fault):
    if diagnosis.passed:
        return False
    first = diagnosis.findings.iloc[0]
    return first["check"] == fault.check and fault.advice in first["what_to_do"]


def first_checks(found):
    counts = Counter(each.findings["check"].iloc[0] for each in found if not each.passed)
    return ", ".join(f"{check} {count}" for check, count in counts.most_common())


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("seeds", nargs="?", type=int, default=20)
    parser.add_argument("part", nargs="?", default="")
    parser.add_argument("--first-seed", type=int, default=0, help="for seeds not yet seen")
    args = parser.parse_args()
    seeds, part = args.seeds, args.part
    for name, build in TRUE_MODELS.items():
        if part in name:
            found = list(diagnoses(build, seeds, args.first_seed))
            passed = sum(each.passed for each in found)
            print(f"{name:<46}passed {passed} of {seeds}  {first_checks(found)}", flush=True)
    for name, fault in FAULTS.items():
        if part in name:
            found = list(diagnoses(fault.build, seeds, args.first_seed))
            flagged = sum(not each.passed for each in found)
            right = sum(names_the_cause(each, fault) for each in found)
            print(
                f"{name:<46}flagged {flagged} of {seeds}, {right} with the right advice first  "
                f"{first_checks(found)}",
                flush=True,
            )


if __name__ == "__main__":
    main()
