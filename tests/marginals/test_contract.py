"""What every marginal promises, checked for every family and wrapper."""

import copy
import json
import math
import pickle

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats
from scipy.special import ndtr

from norta_fit.marginals import (
    as_marginal,
    make_marginal,
    marginal_from_dict,
    marginal_to_dict,
    select_marginal,
)
from norta_fit.marginals.families.registry import FAMILIES
from norta_fit.marginals.recipes.names import WRAPPERS

NAMED = [
    ("poisson", {"mu": 10}),
    ("poisson", {"mu": 0}),
    ("poisson", {"mu": 3, "loc": 0.1}),
    ("poisson", {"mu": 400}),
    ("poisson", {"mu": 1e6}),
    ("poisson", {"mu": 1e9}),
    ("nbinom", {"n": 0.5, "p": 0.1}),
    ("nbinom", {"n": 20, "p": 0.047, "loc": -5}),
    ("nbinom", {"n": 2, "p": 1e-3}),
    ("binom", {"n": 3, "p": 0.5}),
    ("binom", {"n": 100_000, "p": 0.01}),
    ("binom", {"n": 4, "p": 1}),
    ("bernoulli", {"p": 0.2}),
    ("geom", {"p": 0.1, "loc": -1}),
    ("zeta", {"a": 1.1}),
    ("zeta", {"a": 6.5, "lower": 7}),
    ("zip", {"mu": 4, "zero_mass": 0.3}),
    ("zip", {"mu": 5000, "zero_mass": 0.7}),
    ("zinb", {"n": 2, "p": 0.2, "zero_mass": 0.1}),
    ("normal", {"loc": -3, "scale": 2}),
    ("normal", {"loc": 1, "scale": 2, "lower": 0}),
    ("normal", {"loc": -4, "scale": 2, "lower": 0}),
    ("normal", {"loc": -2, "scale": 0.7, "rounded": True}),
    ("normal", {"loc": 1e9, "scale": 1e7, "lower": -0.5, "rounded": True}),
    ("lognormal", {"s": 0.8, "scale": 3}),
    ("lognormal", {"s": 1, "scale": 3000, "rounded": True}),
    ("gamma", {"a": 0.4, "scale": 3}),
    ("gamma", {"a": 30, "loc": 2}),
    ("gamma", {"a": 0.7, "scale": 9, "rounded": True}),
    ("exponential", {"scale": 2}),
    ("weibull", {"c": 1.7, "scale": 2}),
    ("pareto", {"b": 4.5, "scale": 2}),
    ("pareto", {"b": 0.5}),
    ("beta", {"a": 2, "b": 3}),
    ("beta", {"a": 300, "b": 40, "loc": 0.1, "scale": 0.7}),
    ("beta", {"a": 0.8, "b": 900}),
    ("t", {"df": 5, "loc": 1, "scale": 2}),
    ("t", {"df": 0.7}),
    ("t", {"df": 2000}),
    ("t", {"df": 6, "loc": 3, "lower": 0}),
    ("loglogistic", {"c": 5, "scale": 2}),
    ("triangular", {"c": 0.3, "loc": 1, "scale": 4}),
    ("triangular", {"c": 0}),
    ("triangular", {"c": 1}),
    ("uniform", {"loc": 0.1, "scale": 0.2}),
    ("uniform", {"loc": 0.5, "scale": 6, "rounded": True}),
    ("johnsonsu", {"a": 1, "b": 1.5}),
    ("johnsonsb", {"a": 0.5, "b": 0.8, "loc": 2, "scale": 5}),
    ("spike_gamma", {"a": 2, "scale": 3, "zero_mass": 0.4}),
    ("spike_pareto", {"b": 6, "scale": 3, "zero_mass": 0.8}),
    ("spike_normal", {"loc": 1, "scale": 2, "zero_mass": 0.2}),
    ("spike_lognormal", {"s": 0.5, "scale": 900, "rounded": True, "zero_mass": 0.3}),
    ("normal", {"loc": -1, "scale": 2, "upper": 0}),
    ("normal", {"loc": -3, "scale": 2, "upper": 0.5, "rounded": True}),
    ("negated_lognormal", {"s": 0.7, "scale": 20}),
    ("negated_lognormal", {"s": 0.7, "scale": 200, "rounded": True}),
    ("negated_spike_gamma", {"a": 2, "scale": 3, "zero_mass": 0.4}),
    ("negated_zip", {"mu": 4, "zero_mass": 0.3}),
    ("negated_geom", {"p": 0.2, "loc": -1}),
    ("shifted_weibull", {"c": 0.8, "loc": 1e-3, "scale": 2}),
    ("shifted_lognormal", {"s": 0.6, "loc": 30, "scale": 20}),
    ("shifted_exponential", {"loc": 59.7, "scale": 20, "rounded": True}),
    ("spike_shifted_gamma", {"a": 3, "loc": 4, "scale": 2, "zero_mass": 0.2}),
    ("mixture_lognormal", {"weights": [0.15, 0.85], "s": [0.6, 0.8], "scale": [5, 150]}),
    ("mixture_gamma", {"weights": [0.3, 0.6, 0.1], "a": [0.7, 9, 30], "scale": [2, 1, 1]}),
    ("mixture_normal", {"weights": [0.4, 0.6], "loc": [0, 5], "scale": [1, 2]}),
    ("mixture_normal", {"weights": [0.4, 0.6], "loc": [1, 5], "scale": [1, 2], "lower": 0}),
    ("mixture_gamma", {"weights": [0.2, 0.8], "a": [2, 9], "scale": [2, 9], "rounded": True}),
    ("pert", {"low": 2, "mode": 5, "high": 12}),
    ("constant", {"value": 2.5}),
    ("table", {"values": [3, -1, 0.5, 9], "probabilities": [0.5, 0.2, 0.3, 0]}),
    ("histogram", {"edges": [0, 1, 2, 4, 5], "probabilities": [0.25, 0, 0.75, 0]}),
    ("skellam", {"mu1": 3, "mu2": 4}),
    ("betabinom", {"n": 600, "a": 0.5, "b": 0.5}),
    ("hypergeom", {"M": 50, "n": 20, "N": 12, "loc": 2}),
    ("yulesimon", {"alpha": 1.5}),
    ("randint", {"low": -3, "high": 10**9}),
    ("dlaplace", {"a": 0.3}),
    ("rice", {"b": 1}),
    ("laplace", {"loc": 1}),
    ("truncnorm", {"a": -1, "b": math.inf}),
    ("cauchy", {}),
]
CASES = {
    f"{family}-{i}": make_marginal(family, **params) for i, (family, params) in enumerate(NAMED)
}
RNG = np.random.default_rng(0)
CASES |= {
    "empirical-whole": select_marginal(RNG.poisson(30, 60), "empirical"),
    "empirical-continuous": select_marginal(RNG.normal(size=30), "empirical"),
    "empirical-mixed": select_marginal(RNG.gamma(2, size=60).round(1), "empirical"),
}
WAITS = RNG.gamma(2, size=40)
CASES |= {
    "kaplan-meier": select_marginal(WAITS.clip(max=3), "empirical", censored=WAITS > 3),
    "turnbull": select_marginal(
        stats.CensoredData(left=[1, 1, 2], right=[2, 4], interval=[[1, 2], [1, 3], [2, 4]]),
        "empirical",
    ),
}
if hasattr(stats, "make_distribution"):
    GAMMA = stats.make_distribution(stats.gamma)(a=2)
    CASES["mixture"] = as_marginal(stats.Mixture([stats.Normal(mu=5), GAMMA], weights=[0.3, 0.7]))
    CASES["reflected"] = as_marginal(1 - 2 * GAMMA)

BODY = np.linspace(-5, 5, 41) + 0.01


@pytest.fixture(params=CASES.values(), ids=CASES.keys())
def marginal(request):
    return request.param


def neighbours(marginal, x):
    """A quantile that is not an atom is known only to the last place of a float."""
    step = np.where(marginal.pmf(x) > 0, 0, 2 * np.abs(np.spacing(x)))
    return x - step, x + step


def test_every_family_is_covered():
    assert set(FAMILIES) <= {marginal.family for marginal in CASES.values()}
    for wrapper in WRAPPERS:
        assert any(marginal.family.startswith(wrapper.prefix) for marginal in CASES.values())


def test_latent_map_is_finite_monotone_and_inside_the_support(marginal):
    x = marginal.from_normal(np.r_[-np.inf, np.linspace(-38, 38, 305), np.inf])
    low, high = marginal.support()
    assert np.isfinite(x).all()
    rounding = 0 if marginal.kind == "discrete" else 4e-16 * np.abs(x[1:]) + 1e-15
    assert (x[1:] / 2 + rounding >= x[:-1] / 2).all()
    assert low <= x[0] <= x[-1] <= high
    assert marginal.integer == bool((x == np.floor(x)).all())
    assert marginal.constant == (x[0] == x[-1])


def test_latent_interval_holds_the_latent_value(marginal):
    x = marginal.from_normal(BODY)
    low, high = marginal.latent_interval(x)
    before, after = neighbours(marginal, x)
    assert (marginal.latent_interval(before)[0] <= BODY + 1e-8).all()
    assert (marginal.latent_interval(after)[1] >= BODY - 1e-8).all()
    assert marginal.allows(x).all()
    inner = (x > marginal.support()[0]) & (x < marginal.support()[1])
    assert_allclose((ndtr(high) - ndtr(low))[inner], marginal.pmf(x)[inner], atol=1e-13)


def test_quantiles_are_the_smallest_values_that_reach_the_level(marginal):
    q = np.array([1e-6, 0.013, 0.31, 0.501, 0.77, 0.999])
    x, y = marginal.ppf(q), marginal.isf(q)
    before, after = neighbours(marginal, x)
    assert (marginal.cdf(after) >= q * (1 - 1e-8)).all()
    assert (marginal.cdf(before) - marginal.pmf(x) <= q * (1 + 1e-8)).all()
    before, after = neighbours(marginal, y)
    assert (marginal.sf(after) <= q * (1 + 1e-8)).all()
    assert (marginal.sf(before) + marginal.pmf(y) >= q * (1 - 1e-8)).all()
    assert_allclose(marginal.cdf(x) + marginal.sf(x), 1, atol=1e-13, rtol=0)
    if marginal.kind == "discrete":
        small = x[np.abs(x) < 1e9]
        assert_array_equal(marginal.ppf(marginal.cdf(small)), small)
        assert_array_equal(marginal.isf(marginal.sf(small)), small)


def test_ends_and_bad_arguments(marginal):
    assert_array_equal(marginal.ppf([0, 1]), marginal.support())
    assert_array_equal(marginal.isf([1, 0]), marginal.support())
    assert_array_equal(marginal.cdf([-np.inf, np.inf]), [0, 1])
    assert_array_equal(marginal.sf([-np.inf, np.inf]), [1, 0])
    assert np.isnan([*marginal.ppf([-0.1, 1.1, np.nan]), marginal.cdf(np.nan)]).all()
    assert not marginal.allows([np.nan, np.inf, -np.inf]).any()
    assert not marginal.pmf([np.nan, np.inf, -np.inf]).any()


def test_shapes_follow_the_argument(marginal):
    methods = ["cdf", "sf", "pmf", "ppf", "isf", "log_likelihood", "from_normal", "allows"]
    for method in (getattr(marginal, name) for name in methods):
        assert method(np.full((2, 1), 0.5)).shape == (2, 1)
        assert method([]).shape == (0,)
        assert np.shape(method(0.5)) == ()
    for method in (marginal.cdf, marginal.ppf):
        assert isinstance(method(0.5), float)


@pytest.mark.parametrize("min_mass", [1e-3, 1e-5])
def test_atoms_are_consistent_and_complete(marginal, min_mass):
    atoms = marginal.atoms(min_mass)
    assert (np.diff(atoms.values) > 0).all()
    assert (len(atoms.values) == 0) == (marginal.kind == "continuous")
    assert_allclose(atoms.mass, marginal.pmf(atoms.values), rtol=1e-11)
    assert_allclose(atoms.above, marginal.sf(atoms.values), atol=1e-13, rtol=0)
    assert_allclose(atoms.below + atoms.mass, marginal.cdf(atoms.values), atol=1e-13, rtol=0)
    others = np.r_[marginal.from_normal(BODY), atoms.values - 1, atoms.values + 1]
    left_out = marginal.pmf(np.setdiff1d(others.round(9), atoms.values.round(9)))
    assert left_out.max(initial=0) <= atoms.omitted * (1 + 1e-6) <= min_mass * (1 + 1e-6)
    assert marginal.lattice or atoms.omitted == 0


def test_likelihood_is_the_mass_or_the_slope_of_the_cdf(marginal):
    z = np.array([-1.93, -0.41, 0.33, 1.87])
    x = marginal.from_normal(z)
    expected = marginal.pmf(x)
    smooth = expected == 0
    run = marginal.from_normal(z + 1e-6) - marginal.from_normal(z - 1e-6)
    expected[smooth] = (ndtr(z + 1e-6) - ndtr(z - 1e-6))[smooth] / run[smooth]
    assert_allclose(np.exp(marginal.log_likelihood(x)), expected, rtol=1e-3)


@pytest.mark.slow
def test_moments_agree_with_a_fine_grid(marginal):
    edges = np.linspace(-9, 9, 6_001)
    if not math.isfinite(marginal.var()):
        spread = np.ptp(marginal.from_normal([-9, 9])) / np.ptp(marginal.from_normal([-1, 1]))
        assert spread > 1e9
        return
    x, weights = marginal.from_normal((edges[1:] + edges[:-1]) / 2), np.diff(ndtr(edges))
    mean = weights @ x
    # A jump may fall anywhere in a cell of the grid, whose heaviest has mass 0.0012.
    tolerance = 1e-5 if marginal.family in FAMILIES and marginal.kind == "continuous" else 4e-3
    assert marginal.mean() == pytest.approx(mean, abs=tolerance * marginal.std() + 1e-12)
    assert marginal.var() == pytest.approx(weights @ (x - mean) ** 2, rel=tolerance, abs=1e-12)


def test_kinks_are_increasing_and_finite(marginal):
    kinks = marginal.kinks()
    assert np.isfinite(kinks).all()
    assert (np.diff(kinks) > 0).all()


def test_copies_are_equal_and_draw_the_same(marginal):
    text = json.dumps(marginal_to_dict(marginal), allow_nan=False)
    for twin in (
        copy.deepcopy(marginal),
        pickle.loads(pickle.dumps(marginal)),
        marginal_from_dict(json.loads(text)),
        make_marginal(marginal.family, **marginal.params),
    ):
        assert twin == marginal
        assert hash(twin) == hash(marginal)
        assert_array_equal(twin.from_normal(BODY[8:-8:4]), marginal.from_normal(BODY[8:-8:4]))
    assert sum(other == marginal for other in CASES.values()) == 1
    assert len(repr(marginal)) < 100


def test_scipy_form_has_the_same_law(marginal):
    frozen = marginal.to_scipy()
    x = marginal.from_normal([-1.5, 0.2, 0.5])
    if not marginal.integer and marginal.lattice:
        x += 0.5  # scipy itself misplaces points that a fractional loc has shifted
    assert_allclose(frozen.cdf(x), marginal.cdf(x), atol=1e-9)
    assert_allclose(as_marginal(frozen).cdf(x), marginal.cdf(x), atol=1e-9)
    if math.isfinite(marginal.var()):
        assert frozen.mean() == pytest.approx(marginal.mean(), rel=1e-6, abs=1e-9)
