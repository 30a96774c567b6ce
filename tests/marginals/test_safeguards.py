"""What keeps a fit from being silently wrong: moments, outliers, signs and huge counts."""

import math
import warnings
from decimal import Decimal, localcontext

import numpy as np
import pandas as pd
import pytest
from scipy import special, stats

import norta_fit as nf
from norta_fit.errors import DataWarning, InputError
from norta_fit.marginals import marginal_from_dict, marginal_to_dict, refit, select_marginal
from norta_fit.marginals.selection.outliers import outlier_caution
from norta_fit.marginals.value_counts import ValueCounts

FITS = {
    "fit_marginal": nf.fit_marginal,
    "Norta": lambda x: nf.Norta().fit(pd.DataFrame({"x": x})),
    "Varta": lambda x: nf.Varta(1).fit(pd.DataFrame({"x": x})),
}


def said(fit, values):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        fit(values)
    return " ".join(str(each.message) for each in caught if each.category is DataWarning)


@pytest.mark.parametrize("seed", range(4))
def test_no_family_without_a_mean_is_chosen_or_refitted(seed):
    rng = np.random.default_rng(seed)
    wild = rng.standard_t(0.7, 300)
    for values in (wild, 1 + rng.pareto(0.6, 300), rng.zipf(1.6, 300), -rng.zipf(1.6, 300)):
        assert math.isfinite(select_marginal(values).mean())
    assert math.isfinite(refit(nf.make_marginal("t", df=3), wild).mean())
    assert select_marginal(wild, "t").params["df"] < 1


@pytest.mark.parametrize("fit", FITS.values(), ids=FITS)
def test_an_infinite_variance_and_an_outlier_are_told(fit):
    rng = np.random.default_rng(0)
    assert "infinite variance" in said(
        fit, rng.permutation(stats.t.ppf(np.arange(1, 2000) / 2000, 1.5))
    )
    calls = rng.gamma(5, 40, 60)
    assert not said(fit, calls)
    assert "43,200 lies" in said(fit, np.insert(calls, 9, 43_200))
    assert "-9,999 lies" in said(fit, np.insert(calls, 9, -9_999))
    assert "40,000 and 43,200 lie" in said(fit, np.insert(calls, [9, 30], [43_200, 40_000]))


def test_cautions_are_saved():
    marginal = select_marginal([3, 4, 5, 4, 3, 6, 5, 4, 999])
    assert "999" in marginal.selection.cautions[0]
    assert marginal_from_dict(marginal_to_dict(marginal)).selection == marginal.selection


@pytest.mark.parametrize(
    "law",
    [stats.lognorm(1.5), stats.pareto(1.5), stats.nbinom(0.1, 0.1)],
    ids=lambda law: law.dist.name,
)
def test_honest_heavy_tails_are_seldom_accused(law):
    samples = law.rvs((500, 100), random_state=1)
    assert np.mean([bool(outlier_caution(ValueCounts.of(x))) for x in samples]) < 0.05


SIZES = {
    "amounts": lambda rng: rng.lognormal(3, 1, 40),
    "whole amounts": lambda rng: rng.lognormal(6, 1, 200).round(),
    "counts": lambda rng: rng.poisson(2, 80),
    "flags": lambda rng: rng.integers(2, size=50),
    "with zeros": lambda rng: rng.gamma(2, 3, 90) * rng.integers(2, size=90),
    "near zero": lambda rng: np.abs(rng.normal(2, 1.5, 200)),
}


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::norta_fit.errors.NortaWarning")
@pytest.mark.parametrize("draw", SIZES.values(), ids=SIZES)
def test_negative_data_get_the_mirror_image_of_the_fit_to_their_sizes(draw):
    sizes, z = draw(np.random.default_rng(2)), np.linspace(-4, 4, 33)
    plain, mirrored = nf.fit_marginal(sizes), nf.fit_marginal(-sizes)
    np.testing.assert_allclose(mirrored.from_normal(z), -plain.from_normal(-z), 1e-3, 1e-3)
    for family in ("auto", "normal", "t", "uniform", "johnsonsu"):
        assert nf.fit_marginal(-sizes, family).support()[1] <= 0
    for model in (nf.Norta(measure="pearson"), nf.Varta(1)):
        table = pd.DataFrame({"x": -sizes, "y": np.sin(np.arange(len(sizes)))})
        assert model.fit(table).sample(5_000, 0)["x"].max() <= 0


def test_a_positive_family_for_negative_data_names_its_mirror():
    with pytest.raises(InputError, match="negated_"):
        nf.fit_marginal([-1.5, -2.5, -4.0], "gamma")


def log_factorial(x):
    x = Decimal(x)
    if x < 1000:
        return Decimal(math.lgamma(float(x) + 1))
    return x * x.ln() - x + (Decimal(2 * math.pi) * x).ln() / 2 + 1 / (12 * x)


def exact_log_mass(family, params, k):
    with localcontext(prec=60):
        k, given = Decimal(k), {name: Decimal(value) for name, value in params.items()}
        if family == "poisson":
            return float(k * given["mu"].ln() - given["mu"] - log_factorial(k))
        n, p = given.get("n", Decimal(1)), given["p"]
        if family == "binom":
            ways = log_factorial(n) - log_factorial(k) - log_factorial(n - k)
            return float(ways + k * p.ln() + (n - k) * (1 - p).ln())
        k -= family == "geom"
        ways = log_factorial(n + k - 1) - log_factorial(k) - log_factorial(n - 1)
        return float(ways + n * p.ln() + k * (1 - p).ln())


HUGE = [
    ("poisson", {"mu": 1e15}),
    ("geom", {"p": 1e-15}),
    ("binom", {"n": 3e15, "p": 0.3}),
    ("binom", {"n": 1e15, "p": 1 - 1e-9}),
    *(("nbinom", {"n": n, "p": n / (n + 1e15)}) for n in (0.7, 5, 1e4, 1e7, 1e9, 1e15, 1e18)),
]


@pytest.mark.parametrize(("family", "params"), HUGE)
def test_huge_counts_have_accurate_masses_and_latent_intervals(family, params):
    marginal, z = nf.make_marginal(family, **params), np.linspace(-3, 3, 13)
    x = marginal.from_normal(z)
    exact = [exact_log_mass(family, params, k) for k in x]
    np.testing.assert_allclose(marginal.log_likelihood(x), exact, atol=1e-7, rtol=0)
    low, high = marginal.latent_interval(x)
    assert (low <= high).all()
    np.testing.assert_allclose(high - low, np.exp(exact) / stats.norm.pdf(z), 1e-2, 5e-16)
    # The masses, summed by Simpson's rule, give what the intervals' ends do.
    first, step = x[5], (x[8] - x[5]) // 200
    points = first + step * np.arange(201)
    mass = np.exp([exact_log_mass(family, params, k) for k in points])
    total = step / 3 * (mass[:-1:2] + 4 * mass[1::2] + mass[2::2]).sum() + (mass[-1] - mass[0]) / 2
    ends = special.ndtr(marginal.latent_interval(points[[0, -1]])[1])
    assert ends[1] - ends[0] == pytest.approx(total, abs=2e-7)


@pytest.mark.filterwarnings("ignore::norta_fit.errors.NortaWarning")
@pytest.mark.parametrize("family", ["auto", "nbinom", "geom", "binom", "poisson", "zeta", "gamma"])
@pytest.mark.parametrize("spread", [1e7, 3.2e7, 1e9, 1e14])
def test_the_score_of_huge_counts_is_finite(family, spread):
    noise = np.random.default_rng(0).multivariate_normal([0, 0], [[1, 0.5], [0.5, 1]], 40)
    table = pd.DataFrame((1e15 + spread * noise).astype(np.int64))
    assert math.isfinite(nf.Norta(family).fit(table).score(table))


def test_a_family_that_fits_but_has_no_mean_is_named():
    values = np.random.default_rng(3).zipf(1.7, 1000)
    with warnings.catch_warnings(record=True, action="always") as caught:
        assert nf.fit_marginal(values).family == "empirical"
    assert str(caught[0].message).startswith('The family "zeta" fits but has no mean')


def test_a_search_that_starts_from_an_overflow_ends():
    values = np.random.default_rng(0).normal(size=40) * 1e300
    assert (
        "shifted_gamma cannot be fitted"
        in select_marginal(values, "shifted_gamma").selection.fallback
    )
