"""Masses and tails against arbitrary-precision arithmetic."""

import mpmath as mp
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats
from scipy.special import ndtr

from norta_fit.errors import LimitError
from norta_fit.marginals import as_marginal, make_marginal


@pytest.fixture(autouse=True)
def _forty_digits():
    with mp.workdps(40):
        yield


def poisson_mass(k, mu):
    return mp.exp(k * mp.log(mu) - mu - mp.loggamma(k + 1))


def nbinom_mass(k, n, p):
    return mp.binomial(k + mp.mpf(n) - 1, k) * mp.mpf(p) ** n * (1 - mp.mpf(p)) ** k


def binom_mass(k, n, p):
    return mp.binomial(n, k) * mp.mpf(p) ** k * (1 - mp.mpf(p)) ** (n - k)


def poisson_small_tail(k, mu):
    """P(K > k) is the integral of the mass of k over means below mu; P(K ≤ k), over those above."""
    mass, width = poisson_mass(k, mu), mp.sqrt(mu) / max(1, abs(k - mu) / mp.sqrt(mu))
    direction = -1 if k > mu else 1
    cuts = [min(width * step, mu) if k > mu else width * step for step in (0, 2, 8, 25, 90)]
    with mp.workdps(28):
        area = mp.quad(lambda t: mp.exp(k * mp.log1p(direction * t / mu) - direction * t), cuts)
    return mass * area


@pytest.mark.slow
@pytest.mark.parametrize("mu", [10, 400, 9e4, 1e6, 1e9])
def test_poisson_in_both_tails(mu):
    marginal = as_marginal(stats.poisson(mu))
    for k in marginal.from_normal([-20, -4.7, -0.3, 2, 4.7, 20]):
        # An exponent of −200 cannot be held to better than 200 units in its last place.
        tolerance = 1e-13 if abs(k - mu) < 6 * mu**0.5 else 2e-12
        tail = marginal.sf(k) if k > mu else marginal.cdf(k)
        assert abs(tail / poisson_small_tail(int(k), mp.mpf(mu)) - 1) < tolerance
        assert abs(marginal.pmf(k) / poisson_mass(int(k), mp.mpf(mu)) - 1) < tolerance


@pytest.mark.slow
@pytest.mark.parametrize(
    ("family", "params", "mass", "last"),
    [
        ("nbinom", {"n": 0.5, "p": 0.1}, nbinom_mass, 500),
        ("nbinom", {"n": 20, "p": 1 / 21}, nbinom_mass, 2200),
        ("nbinom", {"n": 3.3, "p": 0.019}, nbinom_mass, 3000),
        ("nbinom", {"n": 1e6, "p": 0.99999}, nbinom_mass, 70),
        ("binom", {"n": 2000, "p": 0.3}, binom_mass, 900),
        ("binom", {"n": 10**9, "p": 2e-8}, binom_mass, 100),
        ("poisson", {"mu": 31}, poisson_mass, 120),
    ],
)
def test_counts_and_their_atoms(family, params, mass, last):
    marginal = make_marginal(family, **params)
    exact = np.array([mass(k, **params) for k in range(last)])
    at_most, above = np.cumsum(exact), np.cumsum(exact[::-1])[::-1] - exact
    atoms = marginal.atoms(1e-6)
    k = atoms.values.astype(int)
    close = {"rtol": 0, "atol": 1e-13}
    assert_allclose(atoms.mass, exact[k].astype(float), rtol=1e-12)
    assert_allclose(atoms.below, (at_most - exact)[k].astype(float), **close)
    assert_allclose(atoms.above, above[k].astype(float), **close)
    assert_allclose(marginal.cdf(k), at_most[k].astype(float), **close)
    assert_allclose(marginal.sf(k), above[k].astype(float), **close)


def test_atoms_of_a_wide_poisson_keep_their_digits():
    atoms = as_marginal(stats.poisson(1e9)).atoms(1e-6)
    for place in (len(atoms.values) // 3, len(atoms.values) - 9):
        k = int(atoms.values[place])
        tail = atoms.above[place] if k > 1e9 else atoms.below[place] + atoms.mass[place]
        assert abs(tail - poisson_small_tail(k, mp.mpf(1e9))) < 1e-13


@pytest.mark.parametrize(("a", "lower"), [(1.1, 1), (2.5, 1), (1.95, 7)])
def test_zeta_tail(a, lower):
    marginal = make_marginal("zeta", a=a, lower=lower)
    for k in (7, 1000, 10**9, 10**15):
        assert abs(marginal.sf(k) / (mp.zeta(a, k + 1) / mp.zeta(a, lower)) - 1) < 1e-13


def test_a_short_support_is_listed_whole():
    atoms = as_marginal(stats.poisson(10)).atoms(1e-3)
    assert atoms.values[0] == 0
    assert atoms.above[-1] < 1e-17


def test_too_many_atoms_are_refused():
    with pytest.raises(LimitError, match="zeta"):
        as_marginal(stats.zipf(1.1)).atoms(1e-12)


@given(
    n=st.floats(0.05, 500),
    p=st.floats(1e-4, 0.999),
    z=st.lists(st.floats(-37, 37), min_size=1, max_size=20),
)
def test_count_quantiles_are_exact(n, p, z):
    marginal, z = make_marginal("nbinom", n=n, p=p), np.array(z)
    k, tail = marginal.from_normal(z), ndtr(-np.abs(z))
    assert np.where(z > 0, marginal.sf(k) <= tail, marginal.cdf(k) >= tail).all()
    assert np.where(z > 0, marginal.sf(k - 1) > tail, marginal.cdf(k - 1) < tail).all()


def test_the_cases_that_scipy_gets_wrong():
    poisson = as_marginal(stats.poisson(3))
    assert poisson.ppf(0) == 0
    assert poisson.sf(poisson.isf(1e-17)) <= 1e-17 < poisson.sf(poisson.isf(1e-17) - 1)
    heavy = as_marginal(stats.zipf(1.1))
    x = heavy.from_normal(np.random.default_rng(0).normal(size=20_000))
    assert x.max() > 2**53
    assert_array_equal(x, np.floor(x))


@pytest.mark.parametrize(
    ("family", "params"),
    [
        ("t", {"df": 1.5}),
        ("t", {"df": 40}),
        ("t", {"df": 1e5}),
        ("gamma", {"a": 3}),
        ("gamma", {"a": 4000}),
        ("weibull", {"c": 2}),
        ("loglogistic", {"c": 3}),
        ("beta", {"a": 2, "b": 5}),
        ("beta", {"a": 60, "b": 3000}),
    ],
)
def test_continuous_quantiles_invert_far_tails(family, params):
    marginal = make_marginal(family, **params)
    z = np.linspace(-35, 35 if family != "beta" else 6, 71)
    assert_allclose(marginal.latent_interval(marginal.from_normal(z))[0], z, atol=1e-9)


def test_moments_of_cut_and_rounded_families():
    cut = make_marginal("normal", loc=1, scale=2, lower=0)
    expected = stats.truncnorm(-0.5, np.inf, 1, 2).stats()
    assert_allclose([cut.mean(), cut.var()], expected, rtol=1e-11)
    rounded = make_marginal("gamma", a=0.7, scale=9, rounded=True)
    k = np.arange(600)
    mass = np.diff(stats.gamma(0.7, scale=9).cdf(k + 0.5), prepend=0)
    expected = [mass @ k, mass @ k**2 - (mass @ k) ** 2]
    assert_allclose([rounded.mean(), rounded.var()], expected, rtol=1e-10)
