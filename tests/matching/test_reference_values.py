"""Matching against closed forms and exact published cases."""

import ast
import math
import tomllib
from pathlib import Path

import numpy as np
import pytest
from scipy import special, stats

import norta_fit as nf

PAIRS = tomllib.loads(Path(__file__).with_name("latent_correlations.toml").read_text())["pair"]
COIN, UNIFORM, NORMAL = stats.bernoulli(0.5), stats.uniform(), stats.norm()
LOGNORMAL = stats.lognorm(0.7, scale=3)
LOG_SPREAD = math.sqrt(math.expm1(0.49))
XIAO_CLOSED_FORMS = {
    "I": (UNIFORM, UNIFORM, lambda r: 6 / np.pi * np.arcsin(r / 2)),
    "II": (UNIFORM, COIN, lambda r: 2 * np.sqrt(3) / np.pi * np.arcsin(r / np.sqrt(2))),
    "III": (UNIFORM, NORMAL, lambda r: np.sqrt(3 / np.pi) * r),
    "IV": (UNIFORM, LOGNORMAL, lambda r: np.sqrt(3) * special.erf(0.7 * r / 2) / LOG_SPREAD),
    "V": (COIN, COIN, lambda r: 2 / np.pi * np.arcsin(r)),
    "VI": (COIN, NORMAL, lambda r: np.sqrt(2 / np.pi) * r),
    "VII": (COIN, LOGNORMAL, lambda r: (2 * special.ndtr(0.7 * r) - 1) / LOG_SPREAD),
    "VIII": (NORMAL, LOGNORMAL, lambda r: 0.7 * r / LOG_SPREAD),
    "IX": (
        stats.lognorm(1.5),
        LOGNORMAL,
        lambda r: np.expm1(1.05 * r) / LOG_SPREAD / np.sqrt(np.expm1(2.25)),
    ),
}


def frozen(expression):
    call = ast.parse(expression, mode="eval").body
    keywords = {keyword.arg: ast.literal_eval(keyword.value) for keyword in call.keywords}
    return getattr(stats, call.func.id)(*map(ast.literal_eval, call.args), **keywords)


def test_no_reference_case_is_lost():
    assert sum(len(pair["cases"]) for pair in PAIRS) == 125


@pytest.mark.parametrize("pair", PAIRS, ids=lambda pair: " ".join(pair["marginals"]))
def test_exact_and_printed_latent_correlations(pair):
    a, b = map(frozen, pair["marginals"])
    for target, exact, *printed in pair["cases"]:
        match = nf.match_correlation(a, b, target, pair["measure"], tol=1e-9)
        assert match.rho == pytest.approx(exact, abs=1e-5), target
        assert match.error_bound <= 1e-9, target
        if printed:
            assert match.rho == pytest.approx(printed[0], abs=pair["printed_within"]), target


@pytest.mark.parametrize("case", XIAO_CLOSED_FORMS)
def test_xiao_closed_forms(case):
    a, b, formula = XIAO_CLOSED_FORMS[case]
    rho = np.array([-1, -0.99999, -0.97, -0.4, 0, 0.2, 0.8, 0.999, 1])
    np.testing.assert_allclose(
        nf.induced_correlation(a, b, rho, "pearson"), formula(rho), atol=1e-10
    )
    for latent in (-0.9, 0.3, 0.95):
        match = nf.match_correlation(a, b, formula(latent), "pearson", "hermite", degree=600)
        assert match.rho == pytest.approx(latent, abs=1e-8)
        assert match.polynomial(0.5) == pytest.approx(formula(0.5), abs=1e-8)


@pytest.mark.parametrize(
    ("a", "b", "expected"),
    [
        (stats.binom(3, 0.5), stats.binom(3, 0.5), (-0.9241, 1)),
        (stats.nbinom(1.568, 0.3861), stats.nbinom(6.021, 0.6211), (-0.9738, 0.9652)),
        (stats.nbinom(15.68, 0.3861), stats.nbinom(60.21, 0.6211), (-0.9971, 0.9989)),
    ],
)
def test_published_ranges(a, b, expected):
    assert nf.correlation_range(a, b, "cdf_rank") == pytest.approx(expected, abs=5e-5)


@pytest.mark.parametrize(
    ("marginal", "measure", "target", "latent"),
    [
        (stats.lognorm(0.8), "pearson", 0.7, 0.7610),
        (COIN, "pearson", 0.5, 0.7071),
        (stats.binom(3, 0.5), "spearman", -0.5, -0.5751),
        (stats.binom(3, 0.5), "cdf_rank", -0.5, -0.6079),
        (stats.gamma(2), "kendall", 0.5, 0.7071),
        (stats.gamma(2), "blomqvist", -0.5, -0.7071),
    ],
)
def test_known_latent_values(marginal, measure, target, latent):
    match = nf.match_correlation(marginal, marginal, target, measure)
    assert match.rho == pytest.approx(latent, abs=5e-5)


@pytest.mark.parametrize("sigma", [0.01, 1, 3, 5])
def test_lognormal_tails_far_beyond_the_usual_quadrature(sigma):
    rho = np.array([-1, 0.5, 0.99, 1])
    exact = np.expm1(sigma**2 * rho) / np.expm1(sigma**2)
    marginal = stats.lognorm(sigma)
    np.testing.assert_allclose(
        nf.induced_correlation(marginal, marginal, rho, "pearson"), exact, atol=1e-10
    )


@pytest.mark.parametrize("shape", [2.5, 3, 6])
def test_pareto_against_uniform_at_the_ends(shape):
    # E[X U] is a beta integral when X = (1 − U)^(−1/shape).
    pareto, power = stats.pareto(shape), 1 - 1 / shape
    high = (special.beta(2, power) - pareto.mean() / 2) * np.sqrt(12) / pareto.std()
    assert nf.correlation_range(pareto, UNIFORM, "pearson") == pytest.approx(
        (-high, high), abs=1e-10
    )


@pytest.mark.slow
@pytest.mark.parametrize("exponent", [3.5, 4, 6])
def test_zeta_against_a_coin_at_the_end(exponent):
    # The coin shows 1 on the upper half, which holds every value above 1 and a part of the 1s.
    zeta = stats.zipf(exponent)
    high = (zeta.mean() - 0.5 - zeta.mean() / 2) / (0.5 * zeta.std())
    assert nf.correlation_range(zeta, COIN, "pearson")[1] == pytest.approx(high, abs=1e-10)
    match = nf.match_correlation(zeta, COIN, high, "pearson")
    assert abs(match.achieved - high) <= match.error_bound <= 1e-6
