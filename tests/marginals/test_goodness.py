"""The size and the power of the test of fit, by simulation."""

import numpy as np
import pytest
from scipy import stats

from norta_fit.marginals import fit_marginal, make_marginal, select_marginal

REPEATS = 400


@pytest.mark.slow
@pytest.mark.parametrize(
    ("family", "params", "size"),
    [
        ("poisson", {"mu": 1.2}, 300),
        ("poisson", {"mu": 20}, 40),
        ("nbinom", {"n": 1.5, "p": 0.1}, 500),
        ("zip", {"mu": 5, "zero_mass": 0.4}, 200),
        ("normal", {"loc": 0, "scale": 1}, 60),
        ("gamma", {"a": 2}, 500),
    ],
)
def test_p_values_are_uniform_with_estimated_parameters(family, params, size):
    truth, rng = make_marginal(family, **params), np.random.default_rng(0)
    samples = truth.from_normal(rng.normal(size=(REPEATS, size)))
    p_values = np.array([fit_marginal(row, family).selection.p_value for row in samples])
    for level in (0.01, 0.05, 0.5):
        low, high = stats.binom(REPEATS, level).interval(0.999)
        assert low <= np.sum(p_values < level) <= high


def test_true_families_rarely_fall_back():
    samples = np.random.default_rng(0).negative_binomial(4, 0.2, (200, 100))
    fallbacks = sum(select_marginal(row).selection.fallback is not None for row in samples)
    assert fallbacks <= stats.binom(200, 0.005).ppf(0.99)


def test_wrong_families_are_rejected():
    rng = np.random.default_rng(0)
    assert fit_marginal(rng.negative_binomial(5, 0.5, 500), "poisson").selection.p_value < 1e-6
    assert fit_marginal(rng.lognormal(size=1000), "gamma").selection.p_value < 1e-6
    assert fit_marginal(rng.standard_t(3, 1000), "normal").selection.p_value < 1e-6


def test_the_gap_is_the_kolmogorov_distance():
    values = np.random.default_rng(0).normal(size=200)
    fitted = fit_marginal(values, "normal")
    assert fitted.selection.ranking[0].gap == pytest.approx(stats.kstest(values, fitted.cdf)[0])


def test_too_few_values_give_no_p_value():
    assert fit_marginal([1, 4, 2, 2, 0], "poisson").selection.p_value is None


def test_a_far_outlier_is_not_ignored():
    values = np.append(np.random.default_rng(0).poisson(20, 200), 300)
    assert "extreme" in fit_marginal(values, "lognormal").selection.ranking[0].note
    assert select_marginal(values).std() == pytest.approx(values.std())
