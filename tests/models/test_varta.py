"""Series from given targets, and the recovery of their order and correlations."""

import itertools

import numpy as np
import pandas as pd
import pytest
from scipy import stats
from sklearn.base import clone
from statsmodels.tsa.vector_ar.var_model import VARProcess

import norta_fit as nf

pytestmark = pytest.mark.filterwarnings("ignore::norta_fit.FallbackWarning")

MARGINALS = {"rare": stats.poisson(0.7), "calls": stats.nbinom(3, 0.3), "minutes": stats.gamma(2)}
TARGETS = np.array(
    [
        [[1, 0.3, 0.2], [0.3, 1, 0.25], [0.2, 0.25, 1]],
        [[0.4, 0.3, 0.1], [0.1, 0.5, 0.3], [0.15, 0.0, 0.45]],
        [[0.3, 0.15, 0.1], [0.05, 0.1, 0.2], [0.1, -0.1, 0.35]],
    ]
)


@pytest.fixture(scope="module")
def model():
    return nf.Varta.from_marginals(MARGINALS, TARGETS)


def lagged(path, lag, method="spearman"):
    both = pd.concat([path, path.shift(lag)], axis=1, ignore_index=True).corr(method).to_numpy()
    return both[: path.shape[1], path.shape[1] :]


@pytest.mark.slow
def test_a_million_steps_show_every_target(model):
    path = model.sample(1_000_000, 0).rank()
    for lag, target in enumerate(TARGETS):
        np.testing.assert_allclose(lagged(path, lag, "pearson"), target, atol=0.005)
    np.testing.assert_allclose(lagged(path, 4, "pearson"), model.autocorrelations(4)[4], atol=0.005)
    np.testing.assert_allclose(model.achieved_correlation_, TARGETS, atol=1e-6)


@pytest.mark.slow
def test_short_paths_are_stationary_from_their_first_step(model):
    n = 2500
    starts = np.array([list(itertools.islice(model.stream(seed), 2)) for seed in range(n)])
    assert stats.kstest(starts[:, 0, 2], MARGINALS["minutes"].cdf).pvalue > 0.001
    assert np.mean(starts[:, 0, 0] == 0) == pytest.approx(np.exp(-0.7), abs=2 / np.sqrt(n))
    found = stats.spearmanr(starts[:, 1], starts[:, 0]).statistic
    np.testing.assert_allclose(found[:3, 3:], TARGETS[1], atol=4 / np.sqrt(n))
    np.testing.assert_allclose(found[3:, 3:], TARGETS[0], atol=4 / np.sqrt(n))


def test_the_coefficients_give_the_latent_correlations_in_statsmodels(model):
    process = VARProcess(model.coefficients_, None, model.innovation_covariance_)
    np.testing.assert_allclose(process.acf(2), model.latent_correlation_, atol=1e-8)


@pytest.mark.slow
@pytest.mark.parametrize("n_steps", [3000, 100_000])
def test_a_refit_recovers_the_order_and_the_correlations(model, n_steps):
    path = model.sample(n_steps, 1)
    refit = nf.Varta().fit(path)
    assert refit.order_ == 2
    np.testing.assert_allclose(refit.target_correlation_[1], lagged(path, 1), atol=1e-12)
    np.testing.assert_allclose(refit.achieved_correlation_, TARGETS, atol=5 / np.sqrt(n_steps))
    assert refit.whiteness_.p_value > 0.001
    assert nf.Varta(order=1).fit(path).whiteness_.p_value < 1e-6


@pytest.mark.slow
@pytest.mark.parametrize(
    ("marginal", "targets"),
    [
        (stats.poisson(0.3), [1, 0.6]),
        (stats.gamma(2), [1, 0.95]),
        (stats.poisson(2), [1]),
        (stats.nbinom(2, 0.3), [1, 0.3, 0.1, 0.4]),
    ],
)
def test_the_order_and_the_whiteness_test_hold_for_counts(marginal, targets):
    truth = nf.Varta.from_marginals(marginal, targets)
    fits = [nf.Varta(marginals=marginal).fit(truth.sample(5000, seed)) for seed in range(20)]
    assert sum(fit.order_ == len(targets) - 1 for fit in fits) >= 18
    assert sum(fit.whiteness_.p_value < 0.05 for fit in fits) <= 4


@pytest.mark.slow
@pytest.mark.parametrize("measure", ["spearman", "cdf_rank", "pearson", "kendall"])
def test_a_negative_binomial_series_with_lag_one_correlation(measure):
    marginal, n = stats.nbinom(2, 0.3), 200_000
    path = nf.Varta.from_marginals({"x": marginal}, [[[1]], [[0.6]]], measure).sample(n, 0)["x"]
    assert (
        np.abs(path.value_counts(normalize=True).sort_index()[:9] - marginal.pmf(range(9))).max()
        < 0.006
    )
    refit = nf.Varta(order=1, marginals="nbinom", measure=measure).fit(path)
    assert refit.achieved_correlation_[1, 0, 0] == pytest.approx(0.6, abs=0.01)
    if measure != "cdf_rank":
        assert path.corr(path.shift(), measure) == pytest.approx(0.6, abs=0.01)


def test_a_repair_keeps_the_process_stationary():
    with pytest.warns(nf.RepairWarning):
        model = nf.Varta.from_marginals(stats.poisson(2), [1, 0.8, 0.1])
    assert VARProcess(model.coefficients_, None, model.innovation_covariance_).is_stable()
    assert 0.05 < np.abs(model.achieved_correlation_ - model.target_correlation_).max() < 0.2
    # The repaired process is nearly periodic, so many paths tell more than a long one.
    starts = np.array([list(itertools.islice(model.stream(seed), 3)) for seed in range(2000)])
    found = stats.spearmanr(starts[:, :, 0]).statistic[0]
    np.testing.assert_allclose(found, model.achieved_correlation_.ravel(), atol=4 / np.sqrt(2000))


def test_stream_and_chunks_equal_the_sample(model):
    path = model.sample(100_000, 5)
    pd.testing.assert_frame_equal(model.sample(7, 5), path.head(7))
    pd.testing.assert_frame_equal(pd.concat(model.sample_chunks(100_000, 5)), path)
    pd.testing.assert_frame_equal(
        pd.DataFrame(itertools.islice(model.stream(5), 9000)), path[:9000]
    )
    assert not model.sample(5).equals(model.sample(5))


def test_a_forecast_of_counts_agrees_with_what_follows_in_a_long_path():
    model = nf.Varta.from_marginals({"x": stats.poisson(0.7)}, [1, 0.6])
    path = model.sample(1_000_000, 0)["x"].to_numpy()
    history = [3, 2, 0]
    windows = np.lib.stride_tricks.sliding_window_view(path, 5)
    following = windows[(windows[:, :3] == history).all(axis=1), 3:]
    forecast = model.forecast(pd.Series(history), 2, n_paths=20_000, random_state=0)
    assert forecast.index.names == ["path", "step"]
    error = 4 * following.std(axis=0) * np.sqrt(1 / len(following) + 1 / 20_000)
    assert (np.abs(forecast["x"].groupby("step").mean() - following.mean(axis=0)) < error).all()


def test_a_forecast_of_normals_is_the_autoregression():
    model = nf.Varta.from_marginals(stats.norm(), [1, 0.8], "pearson")
    paths = model.forecast([0.3, 2.0, np.nan], 2, 20_000, 0)[0].unstack()
    np.testing.assert_allclose(paths.mean(), [2 * 0.8**2, 2 * 0.8**3], atol=0.03)
    np.testing.assert_allclose(paths.var(), [1 - 0.8**4, 1 - 0.8**6], atol=0.03)


def test_copies_constants_and_labels_in_a_series(model):
    path = model.sample(1500, 0)
    table = path.assign(copy=path["calls"], closed=0, busy=np.where(path["rare"] > 0, "yes", "no"))
    with pytest.warns(nf.NortaWarning):
        rows = nf.Varta(order=1).fit(table).sample(500, 0)
    assert rows["copy"].equals(rows["calls"])
    assert (rows["closed"] == 0).all()
    assert set(rows["busy"]) == {"yes", "no"}


def test_an_array_gives_an_array_and_a_clone_is_unfitted(model):
    fitted = clone(nf.Varta(order=1)).fit(model.sample(300, 0)["calls"].to_numpy())
    assert fitted.sample(4).shape == (4, 1)
    with pytest.raises(ValueError, match="not fitted"):
        clone(model).sample(3)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (
            lambda m: nf.Varta.from_marginals(stats.poisson(0.2), [1, -0.6]),
            r"lag 1.*range is \[-0.2",
        ),
        (lambda m: nf.Varta.from_marginals(stats.norm(), [0.6]), "starting with the 1"),
        (lambda m: nf.Varta.from_marginals(MARGINALS, TARGETS[0]), "must have shape"),
        (lambda m: nf.Varta.from_marginals(MARGINALS, TARGETS[1:]), "symmetric"),
        (lambda m: nf.Varta(order=5).fit(m.sample(10, 0)), "Too few rows for order=5"),
        (lambda m: nf.Varta(period=24).fit(m.sample(50, 0)), "Too few rows for period=24"),
        (lambda m: nf.Varta(order=501).fit(m.sample(50, 0)), "above the limit"),
        (lambda m: nf.Varta(order="bic").fit(m.sample(50, 0)), "order"),
        (lambda m: m.forecast(m.sample(1, 0), 3), "history has 1 steps.*order 2"),
        (lambda m: m.forecast(m.sample(4, 0).assign(calls=-1), 3), "impossible"),
        (lambda m: m.sample(3, start="2020-01-01"), "no timestamps"),
    ],
)
def test_clear_errors(model, call, message):
    with pytest.raises(ValueError, match=message):
        call(model)


def test_holes_do_not_raise_the_order():
    truth = nf.Varta.from_marginals(stats.norm(), [1, 0.9])
    holes = np.random.default_rng(0).random((20, 1000, 1)) < 0.15
    fits = [
        nf.Varta(marginals="normal").fit(truth.sample(1000, s).mask(holes[s])) for s in range(20)
    ]
    assert max(fit.order_ for fit in fits) <= 2


def test_sparse_white_noise_is_white():
    counts = np.random.default_rng(0).poisson(0.02, (20, 2000))
    assert min(nf.Varta(0, marginals="poisson").fit(c).whiteness_.p_value for c in counts) > 0.001


def test_a_value_that_only_the_fitted_family_rules_out_does_not_stop_a_forecast(model):
    path = model.sample(500, 0)[["minutes"]]
    fitted = nf.Varta(1, marginals="gamma").fit(path)
    old, last = path.copy(), path.copy()
    old.iloc[-50] = last.iloc[-1] = 0.0
    assert fitted.forecast(old, 2, 50, 0).equals(fitted.forecast(path, 2, 50, 0))
    with pytest.warns(nf.DataWarning, match="left out of the forecast"):
        fitted.forecast(last, 2, 50)


def test_a_very_persistent_series_needs_no_repair():
    model = nf.Varta.from_marginals(stats.poisson(3), [1, 0.99999])
    assert model.achieved_correlation_[1, 0, 0] == pytest.approx(0.99999, abs=1e-6)
