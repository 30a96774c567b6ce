"""Shifted families and mixtures, and every newer marginal inside a model."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import stats
from scipy.special import ndtr

import norta_fit as nf
from norta_fit.marginals import refit, select_marginal
from norta_fit.sampling.quantiles import QuantileMaps


@pytest.mark.parametrize(
    ("family", "law"),
    [
        ("weibull", stats.weibull_min(2.2, 40, 10)),
        ("gamma", stats.gamma(4, 40, 3)),
        ("lognormal", stats.lognorm(0.6, 40, 10)),
        ("loglogistic", stats.fisk(3, 40, 10)),
    ],
)
def test_a_regular_shift_is_scipys_estimate(family, law):
    x = law.rvs(2000, random_state=0)
    theirs = law.dist(*law.dist.fit(x, law.args[0], loc=40, scale=law.args[2]))
    ours = nf.fit_marginal(x, f"shifted_{family}")
    assert ours.n_parameters == 3
    assert ours.log_likelihood(x).sum() > theirs.logpdf(x).sum() - 0.2


@pytest.mark.parametrize("family", ["shifted_weibull", "shifted_gamma", "shifted_lognormal"])
@pytest.mark.parametrize("digits", [0, 1, 9])
def test_a_steep_shape_leaves_room_below_the_smallest_value(family, digits):
    for seed in range(4):
        x = stats.weibull_min(0.7, 60, 30).rvs(40, random_state=seed).round(digits)
        fitted = nf.fit_marginal(x, family)
        assert 55 < fitted.params["loc"] < x.min() + 0.5 * (digits == 0)
        assert fitted.log_likelihood(x).max() < 5
        assert fitted.integer == (digits == 0)


@pytest.mark.slow
def test_a_shift_is_chosen_where_there_is_one_and_seldom_elsewhere():
    def share(law):
        samples = law.rvs((40, 40), random_state=5)
        return np.mean([select_marginal(x).family.startswith("shifted") for x in samples])

    assert share(stats.expon(10, 5)) > 0.75
    assert share(stats.gamma(3)) <= 0.05
    assert share(stats.lognorm(0.5)) <= 0.05


def test_a_shift_far_larger_than_the_spread():
    for x in 1e9 + np.random.default_rng(0).exponential(size=(8, 100)):
        assert select_marginal(x).support()[0] == pytest.approx(1e9, abs=0.2)


MIXTURES = [
    ("mixture_lognormal", {"weights": [0.15, 0.85], "s": [0.5, 0.7], "scale": [5, 150]}),
    ("mixture_gamma", {"weights": [0.3, 0.7], "a": [3, 12], "scale": [1, 4]}),
    ("mixture_normal", {"weights": [0.3, 0.4, 0.3], "loc": [-9, 1, 8], "scale": [1, 2, 1]}),
    ("mixture_lognormal", {"weights": [1], "s": [0.5], "scale": [5]}),
]


@pytest.mark.slow
@pytest.mark.parametrize(("family", "params"), MIXTURES)
def test_a_mixture_finds_its_parts(family, params):
    truth = nf.make_marginal(family, **params)
    x = truth.from_normal(np.random.default_rng(0).normal(size=3000))
    fitted = nf.fit_marginal(x, family)
    assert fitted.log_likelihood(x).sum() >= truth.log_likelihood(x).sum()
    for name, values in params.items():
        assert fitted.params[name] == pytest.approx(values, rel=0.2)
    assert refit(fitted, x) == fitted
    if len(params["weights"]) > 1:
        assert "mixture_" in select_marginal(x).selection.fallback


def test_a_mixture_is_the_weighted_sum_far_into_both_tails():
    mixture, z = nf.make_marginal(MIXTURES[0][0], **MIXTURES[0][1]), np.linspace(0, 30, 61)
    short, long = stats.lognorm(0.5, 0, 5), stats.lognorm(0.7, 0, 150)
    low, high = mixture.from_normal(-z), mixture.from_normal(z)
    assert_allclose(0.15 * short.cdf(low) + 0.85 * long.cdf(low), ndtr(-z), rtol=1e-11)
    assert_allclose(0.15 * short.sf(high) + 0.85 * long.sf(high), ndtr(-z), rtol=1e-11)


def test_no_part_closes_in_on_a_repeated_value():
    x = np.random.default_rng(0).lognormal(1, 0.5, 600).round(1)
    assert len(nf.fit_marginal(x, "mixture_lognormal").params["weights"]) == 1


WAITS = np.random.default_rng(0).gamma(2, size=60)
NEWER = [
    *(nf.make_marginal(family, **params) for family, params in MIXTURES[:3]),
    nf.make_marginal("mixture_normal", weights=[0.5, 0.5], loc=[0, 30], scale=[1, 1]),
    nf.make_marginal(
        "mixture_lognormal", weights=[0.3, 0.7], s=[0.5, 0.1], scale=[3, 800], rounded=True
    ),
    nf.make_marginal("shifted_weibull", c=0.8, loc=60, scale=30),
    nf.make_marginal("pert", low=2, mode=5, high=12),
    nf.make_marginal("negated_spike_gamma", a=2, scale=3, zero_mass=0.3),
    nf.make_marginal("negated_nbinom", n=2, p=0.1),
    nf.make_marginal("normal", loc=-1, scale=2, upper=0),
    select_marginal(WAITS.clip(max=3), "empirical", censored=WAITS > 3),
]
newer = pytest.mark.parametrize("marginal", NEWER, ids=lambda each: each.family)


@pytest.mark.slow
@newer
@pytest.mark.parametrize("measure", ["pearson", "spearman"])
def test_matching_is_within_tol(marginal, measure):
    """Against a partner with a closed form, the correlation is an integral in one variable."""
    partner = stats.norm() if measure == "pearson" else stats.uniform()
    rho = nf.match_correlation(marginal, partner, 0.5, measure, tol=1e-5).rho
    edges = np.linspace(-8, 8, 100_001)
    z, weights = (edges[1:] + edges[:-1]) / 2, np.diff(ndtr(edges))
    x = marginal.from_normal(z)
    if measure == "pearson":
        given, spread = rho * z, 1.0
    else:
        x = marginal.cdf(x) - marginal.pmf(x) / 2
        given, spread = ndtr(rho * z / np.sqrt(2 - rho**2)), np.sqrt(1 / 12)
    x = x - weights @ x
    achieved = weights @ (x * given) / np.sqrt(weights @ x**2) / spread
    assert achieved == pytest.approx(0.5, abs=2e-5)


@pytest.mark.slow
@newer
def test_tables_agree_and_a_saved_model_draws_the_same(marginal, tmp_path):
    z = np.random.default_rng(0).normal(size=(4000, 1))
    rows = QuantileMaps([[marginal]]).apply(z)
    tabled = rows.storage.view(np.int64 if marginal.integer else float)[0]
    assert_allclose(tabled, marginal.from_normal(z[:, 0]), rtol=1e-9, atol=1e-9 * marginal.std())
    model = nf.Norta.from_marginals({"x": marginal, "y": stats.poisson(3)}, 0.4)
    model.save(tmp_path / "model.json")
    drawn = model.sample(200, 1)
    pd.testing.assert_frame_equal(nf.load(tmp_path / "model.json").sample(200, 1), drawn)
    assert np.isfinite(model.score(drawn))


@pytest.mark.parametrize("family", ["mixture_lognormal", "shifted_gamma", "spike_mixture_gamma"])
def test_an_estimator_fits_and_saves_them(family, tmp_path):
    x = NEWER[0].from_normal(np.random.default_rng(0).normal(size=300))
    x[:60] *= not family.startswith("spike")
    model = nf.Norta(family).fit(pd.DataFrame({"x": x}))
    model.save(tmp_path / "model.json")
    assert nf.load(tmp_path / "model.json").summary() == model.summary()
    assert family in str(model.summary())


@pytest.mark.slow
def test_the_report_shows_the_parts_of_a_mixture(tmp_path):
    pytest.importorskip("matplotlib")
    model = nf.Norta.from_marginals({"x": NEWER[0], "y": stats.norm()}, 0.4)
    nf.report(model, model.sample(200, 0), tmp_path / "report.html")
    assert "weights=0.15 / 0.85" in (tmp_path / "report.html").read_text(encoding="utf-8")


@pytest.mark.parametrize("sign", [1, -1])
@pytest.mark.parametrize("decimals", [0, 3])
def test_a_new_row_may_undercut_a_fitted_minimum(decimals, sign):
    random = np.random.default_rng(0)
    times = sign * (60 + random.exponential(20, 200)).round(decimals)
    table = pd.DataFrame({"time": times, "other": sign * times / 20 + random.normal(size=200)})
    model = nf.Norta().fit(table)
    assert "shifted_" in model.marginals_["time"].family
    scores = model.score_samples(pd.DataFrame({"time": sign * np.array([70, 55, -5]), "other": 3}))
    assert scores[0] > scores[1] > scores[2] == -np.inf
    with pytest.warns(nf.DataWarning, match="counts as the nearest end"):
        below = model.sample(500, 0, given={"time": sign * 55})["other"]
    assert -3 < below.mean() < table["other"].quantile(0.1)
