"""Marginals from a mean, quantiles or three points, checked through scipy's own formulas."""

import pytest
from hypothesis import given
from hypothesis import strategies as st

import norta_fit as nf

TWO = [
    "normal",
    "lognormal",
    "gamma",
    "weibull",
    "loglogistic",
    "pareto",
    "uniform",
    "shifted_exponential",
]


@pytest.mark.slow
@pytest.mark.parametrize("family", TWO)
@given(mean=st.floats(1e-3, 1e6), ratio=st.floats(0.02, 3))
def test_a_mean_and_a_standard_deviation(family, mean, ratio):
    law = nf.make_marginal(family, mean=mean, sd=ratio * mean).to_scipy()
    assert (law.mean(), law.std()) == pytest.approx((mean, ratio * mean), rel=1e-6)


@pytest.mark.slow
@pytest.mark.parametrize("family", TWO)
@given(low=st.floats(1e-3, 1e6), ratio=st.floats(1.02, 300))
def test_two_quantiles(family, low, ratio):
    law = nf.make_marginal(family, quantiles={0.1: low, 0.9: low * ratio}).to_scipy()
    assert law.ppf([0.1, 0.9]) == pytest.approx([low, low * ratio], rel=1e-5)


@pytest.mark.parametrize(
    ("family", "guesses"),
    [
        ("exponential", {"mean": 4}),
        ("exponential", {"mean": 4, "sd": 4}),
        ("exponential", {"quantiles": {0.5: 3}}),
        ("gamma", {"mean": 10, "sd": 3, "low": 4}),
        ("lognormal", {"mean": 10, "quantiles": {0.5: 8}}),
        ("beta", {"mean": 0.2, "sd": 0.1}),
        ("beta", {"mean": 5, "sd": 2, "low": 2, "high": 12}),
        ("beta", {"quantiles": {0.05: 0.1, 0.95: 0.6}}),
        ("uniform", {"low": 2, "high": 12}),
        ("t", {"df": 5, "mean": -3, "sd": 2}),
        ("shifted_lognormal", {"quantiles": {0.1: 12, 0.5: 15, 0.9: 24}}),
        ("shifted_weibull", {"quantiles": {0.1: 12, 0.5: 15, 0.9: 21}}),
        ("triangular", {"quantiles": {0.1: 2, 0.5: 5, 0.9: 9}}),
        ("johnsonsu", {"quantiles": {0.05: -4, 0.3: 0, 0.7: 2, 0.95: 9}}),
        ("poisson", {"mean": 4}),
        ("geom", {"mean": 4}),
        ("nbinom", {"mean": 4, "sd": 3}),
        ("binom", {"mean": 8, "sd": 2}),
    ],
)
def test_other_sets_of_numbers(family, guesses):
    law = nf.make_marginal(family, **guesses).to_scipy()
    has = {"mean": law.mean(), "sd": law.std(), "low": law.support()[0], "high": law.support()[1]}
    has["quantiles"] = {q: law.ppf(q) for q in guesses.get("quantiles", ())}
    for name in guesses.keys() & has.keys():
        assert has[name] == pytest.approx(guesses[name], rel=1e-6, abs=1e-6)


def test_three_points():
    pert, triangle = (nf.make_marginal(f, low=2, mode=5, high=12) for f in ("pert", "triangular"))
    assert pert.support() == triangle.support() == (2, 12)
    assert (pert.mean(), triangle.mean()) == pytest.approx((34 / 6, 19 / 3))
    assert pert.var() == pytest.approx((34 / 6 - 2) * (12 - 34 / 6) / 7)


@pytest.mark.parametrize(
    ("family", "guesses", "why"),
    [
        ("lognormal", {"mean": -1, "sd": 3}, "lie above 0"),
        ("gamma", {"mean": 10, "sd": 0}, "sd must be above 0"),
        ("gamma", {"mean": 10}, "2 numbers"),
        ("gamma", {"quantiles": {0.1: 9, 0.9: 2}}, "must be below the 0.9"),
        ("gamma", {"quantiles": {10: 2, 90: 9}}, "between 0 and 1"),
        ("gamma", {"quantiles": {0.1: 2, 0.5: 8, 0.9: 9}}, "nearest has"),
        ("gamma", {"mean": 3, "sd": 1, "high": 9}, "no high"),
        ("gamma", {"mean": 3, "std": 1}, "may have"),
        ("exponential", {"mean": 10, "sd": 3}, "nearest has"),
        ("beta", {"mean": 0.5, "sd": 0.6}, "below 0.5"),
        ("beta", {"mean": 5, "sd": 1}, "low and high"),
        ("nbinom", {"mean": 9, "sd": 2}, "above 3"),
        ("poisson", {"mean": 9, "sd": 2}, "nearest sd"),
        ("pert", {"low": 2, "mode": 15, "high": 12}, "mode must lie"),
        ("triangular", {"low": 2, "mode": 5}, "needs low, mode, high"),
        ("normal", {"mean": 1, "sd": 1, "lower": 0}, "would change"),
        ("spike_gamma", {"mean": 1, "sd": 1}, "own parameters"),
    ],
)
def test_impossible_numbers_are_explained(family, guesses, why):
    with pytest.raises(nf.InputError, match=why):
        nf.make_marginal(family, **guesses)
