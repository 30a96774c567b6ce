"""Fitting a Norta: what its samples share with the data, and what it says about the rest."""

import warnings

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import optimize, stats

import norta_fit as nf

pytestmark = pytest.mark.filterwarnings("ignore::norta_fit.FallbackWarning")


@pytest.fixture(scope="module")
def frame():
    marginals = {
        "calls": stats.poisson(0.8),
        "minutes": stats.gamma(2),
        "beds": stats.nbinom(2, 0.3),
    }
    target = [[1, 0.5, -0.3], [0.5, 1, 0.2], [-0.3, 0.2, 1]]
    return nf.Norta.from_marginals(marginals, target).sample(600, 0)


def sample_correlations(rows, measure):
    if measure == "cdf_rank":
        return rows.rank(method="max").corr()
    if measure == "kendall":
        return rows.corr(lambda x, y: stats.kendalltau(x, y).statistic)
    return rows.corr(measure)


@pytest.mark.parametrize("measure", ["spearman", "cdf_rank", "pearson", "kendall"])
def test_samples_have_the_correlations_of_the_data(frame, measure):
    model = nf.Norta(measure=measure).fit(frame)
    target, n = sample_correlations(frame, measure), 200_000
    np.testing.assert_allclose(model.target_correlation_, target, atol=1e-12)
    np.testing.assert_allclose(model.achieved_correlation_, target, atol=1e-6)
    found = sample_correlations(model.sample(n, 1), measure)
    np.testing.assert_allclose(found, target, atol=4.5 / np.sqrt(n))


@pytest.mark.filterwarnings("ignore:.*(far from the rest|infinite variance):norta_fit.DataWarning")
def test_blomqvist_for_continuous_columns():
    model = nf.Norta.from_marginals([stats.gamma(2), stats.t(1)], 0.4, "blomqvist")
    rows = model.sample(100_000, 0)
    signs = np.sign(rows - rows.median())
    assert (signs[0] * signs[1]).mean() == pytest.approx(0.4, abs=4 / np.sqrt(100_000))
    refit = nf.Norta(measure="blomqvist").fit(rows.head(500))
    assert refit.target_correlation_.iloc[0, 1] == pytest.approx(0.4, abs=4 / np.sqrt(500))


def test_two_sparse_poissons_by_scipy():
    rows = nf.Norta.from_marginals([stats.poisson(0.5)] * 2, 0.3).sample(400_000, 0)
    assert stats.spearmanr(rows[0], rows[1]).statistic == pytest.approx(0.3, abs=0.006)


@pytest.mark.parametrize("exponent", [1.5, 2.5])
def test_zeta_marginals_match_and_sample(exponent):
    rows = nf.Norta.from_marginals([stats.zipf(exponent), stats.poisson(3)], 0.4).sample(10**5, 0)
    assert rows[0].min() == 1
    assert rows.corr("spearman").iloc[0, 1] == pytest.approx(0.4, abs=0.012)


@pytest.mark.parametrize("method", ["brent", "newton", "integrate", "NI2B", "truncated", "hermite"])
def test_a_whole_model_by_a_published_method(frame, method):
    counts = frame[["calls", "beds"]]
    exact = nf.Norta(measure="cdf_rank").fit(counts)
    model = nf.Norta(measure="cdf_rank", method=method).fit(counts)
    np.testing.assert_allclose(model.latent_correlation_, exact.latent_correlation_, atol=1e-5)
    assert ("no error bound" in model.summary()) == (method in ("integrate", "NI2B"))


def test_a_valid_target_with_an_indefinite_latent_matrix_is_repaired():
    with pytest.warns(nf.RepairWarning) as caught:
        model = nf.Norta.from_marginals([stats.norm()] * 3, -0.49)
    assert len(caught) == 1
    assert caught[0].filename == __file__
    np.testing.assert_allclose(model.latent_correlation_.iloc[0, 1:], -0.5, atol=1e-5)
    achieved = 6 / np.pi * np.arcsin(-0.25)
    np.testing.assert_allclose(model.achieved_correlation_.iloc[0, 1:], achieved, atol=1e-5)
    assert model.sample(10**5, 0).corr("spearman").iloc[0, 1] == pytest.approx(achieved, abs=0.01)
    assert "RepairWarning" in model.summary()


def test_the_repair_keeps_the_achieved_correlations_close():
    marginals = [stats.poisson(0.05), stats.poisson(0.1), stats.gamma(2)]
    pairs, wanted = [(0, 1), (0, 2), (1, 2)], np.array([-0.06, 0.3, 0.4])
    target = np.eye(3)
    for (i, j), value in zip(pairs, wanted, strict=True):
        target[i, j] = target[j, i] = value
    grid = np.linspace(-1, 1, 401)
    curves = [nf.induced_correlation(marginals[i], marginals[j], grid) for i, j in pairs]

    def loss(latent):
        reached = [np.interp(rho, grid, curve) for rho, curve in zip(latent, curves, strict=True)]
        return np.sum((reached - wanted) ** 2)

    # A singular 3 × 3 correlation matrix is three directions in a plane.
    best = optimize.brute(
        lambda angles: loss(np.cos([angles[0] + angles[1], *angles])),
        [(0, np.pi)] * 2,
        full_output=True,
    )[1]
    with pytest.warns(nf.RepairWarning):
        model = nf.Norta.from_marginals(marginals, target)
    plain = nf.nearest_correlation(nf.match_matrix(marginals, target).rho)
    upper = np.triu_indices(3, 1)
    assert loss(model.latent_correlation_.to_numpy()[upper]) <= 1.05 * best
    assert loss(plain[upper]) > 1.5 * best


def test_a_target_that_is_no_correlation_matrix():
    with pytest.raises(ValueError, match=r"not a correlation matrix.*nearest_correlation"):
        nf.Norta.from_marginals([stats.norm()] * 5, -0.5)


@pytest.mark.parametrize("column", ["calls", "minutes"])
def test_a_duplicated_column_stays_equal(frame, column):
    rows = nf.Norta().fit(frame.assign(copy=frame[column])).sample(5000, 0)
    assert rows["copy"].equals(rows[column])


def test_a_duplicate_survives_a_repair():
    rng = np.random.default_rng(0)
    wide = pd.DataFrame(rng.poisson(1, (12, 20)))
    wide[20] = wide[3]
    with pytest.warns(nf.NortaWarning) as caught:
        rows = nf.Norta().fit(wide).sample(2000, 0)
    assert [w.category for w in caught].count(nf.RepairWarning) == 1
    assert rows[20].equals(rows[3])


def test_a_binary_column_and_its_complement(frame):
    flag = (frame["calls"] > 0).astype(int)
    rows = nf.Norta().fit(pd.DataFrame({"yes": flag, "no": 1 - flag})).sample(5000, 0)
    assert (rows.sum(axis=1) == 1).all()


def test_a_constant_column(frame):
    model = nf.Norta("auto").fit(frame.assign(closed=0, rate=2.5))
    assert (model.sample(50, 0)[["closed", "rate"]] == [0, 2.5]).all().all()
    for matrix in (
        model.target_correlation_,
        model.latent_correlation_,
        model.achieved_correlation_,
    ):
        assert np.isfinite(matrix).all().all()


def test_a_correlation_beyond_the_fixed_marginals_is_clipped(frame):
    twice = frame.assign(double=2 * frame["minutes"])[["minutes", "double"]]
    with pytest.warns(nf.ClippedTargetWarning, match="'minutes' and 'double'"):
        model = nf.Norta({"double": stats.bernoulli(0.5)}).fit(twice)
    assert model.achieved_correlation_.iloc[0, 1] == pytest.approx(np.sqrt(3) / 2)
    assert model.target_correlation_.iloc[0, 1] == pytest.approx(1)


def test_marginals_by_name_by_list_and_fixed(frame):
    choice = {"calls": "geom", "minutes": ["weibull", "gamma"], "beds": stats.norm(5, 2)}
    model = nf.Norta(choice).fit(frame)
    assert [model.marginals_[name].family for name in ("calls", "minutes")] == ["geom", "gamma"]
    assert model.sample(3)["beds"].dtype == float
    with pytest.raises(ValueError, match="Did you mean 'calls'"):
        nf.Norta({"call": "poisson"}).fit(frame)


def test_a_failed_family_is_reported_once_and_in_the_summary():
    even = pd.DataFrame({"a": [4, 5, 5, 5, 6, 5, 4, 6, 5, 5], "b": [7, 7, 8, 7, 6, 7, 8, 6, 7, 7]})
    with pytest.warns(nf.FallbackWarning) as caught:
        model = nf.Norta(["nbinom", "poisson"]).fit(even)
    assert len(caught) == 1
    assert "nbinom cannot be fitted" in " ".join(model.summary().split())


def test_pearson_never_chooses_a_family_without_a_variance():
    heavy = nf.Norta.from_marginals([stats.pareto(1.5), stats.zipf(2.2)], 0.3).sample(2000, 0)
    model = nf.Norta(measure="pearson").fit(heavy)
    assert all(np.isfinite(marginal.var()) for marginal in model.marginals_.values())


def test_missing_values_use_complete_pairs(frame):
    holes = frame.mask(np.random.default_rng(0).random(frame.shape) < 0.2)
    model = nf.Norta().fit(holes)
    np.testing.assert_allclose(model.target_correlation_, holes.corr("spearman"), atol=1e-12)
    rows = model.sample(100, 0)
    assert rows.notna().all().all()
    assert (rows["calls"] % 1 == 0).all()
    assert (rows.dtypes == holes.dtypes).all()


def test_a_pair_without_complete_rows_gets_a_warning(frame):
    apart = frame.astype(float)
    apart.iloc[:300, 0] = apart.iloc[298:, 2] = np.nan
    with pytest.warns(nf.FewRowsWarning, match="'calls' and 'beds' \\(0 rows\\)"):
        model = nf.Norta().fit(apart)
    assert model.target_correlation_.loc["calls", "beds"] == 0


def test_shrinkage_and_structure(frame):
    plain = nf.Norta().fit(frame).latent_correlation_
    shrunk = nf.Norta(shrinkage=0.25).fit(frame)
    np.testing.assert_allclose(shrunk.latent_correlation_, 0.75 * plain + 0.25 * np.eye(3))
    rho = shrunk.latent_correlation_.loc["calls", "beds"]
    exact = nf.induced_correlation(shrunk.marginals_["calls"], shrunk.marginals_["beds"], rho)
    assert shrunk.achieved_correlation_.loc["calls", "beds"] == pytest.approx(exact, abs=1e-6)

    distance = np.abs(np.subtract.outer(np.arange(12), np.arange(12)))
    latent = np.where(distance == 0, 1, 0.2 + 0.6 * 0.7**distance)
    periods = np.random.default_rng(0).multivariate_normal(np.zeros(12), latent, 4000)
    found = nf.Norta("normal", structure="decay").fit(periods).structure_
    assert found == pytest.approx({"floor": 0.2, "height": 0.6, "decay": 0.7}, abs=0.05)


@pytest.mark.parametrize(
    ("data", "message"),
    [
        (pd.DataFrame(), "at least 2 rows"),
        (pd.DataFrame({"a": [1], "b": [2]}), "got 1 sample"),
        (pd.DataFrame({"a": [1, 2, np.inf]}), "'a' holds an infinite value, inf, in row 2"),
        (pd.DataFrame({"a": [1, 2], "b": np.nan}), "'b' has no values"),
        (pd.DataFrame({"day": pd.date_range("2020", periods=9)}), "'day' holds dates"),
        (pd.DataFrame({"who": [f"c{i}" for i in range(50)]}), "'who' looks like an identifier"),
        (pd.DataFrame([[1, 2], [3, 4]], columns=["a", "a"]), "'a' occur more than once"),
        (np.zeros((2, 5001)), "above the limit"),
    ],
)
def test_bad_data(data, message):
    with pytest.raises(ValueError, match=message):
        nf.Norta().fit(data)


@pytest.mark.parametrize(
    "settings",
    [{"measure": "rank"}, {"shrinkage": 2}, {"shrinkage": "yes"}, {"structure": "ar"}, {"tol": 0}],
)
def test_bad_settings(frame, settings):
    with pytest.raises(ValueError, match=next(iter(settings))):
        nf.Norta(**settings).fit(frame)


def test_a_numeric_identifier_is_pointed_out(frame):
    with pytest.warns(nf.DataWarning, match="'customer_id' looks like an identifier"):
        nf.Norta().fit(frame.assign(customer_id=np.random.default_rng(0).permutation(600)))


def test_use_before_fitting():
    for use in (lambda m: m.sample(3), nf.Norta.stream, nf.Norta.summary, lambda m: m.save("x")):
        with pytest.raises(ValueError, match="not fitted yet"):
            use(nf.Norta())


def test_pairs_shows_the_range_and_puts_the_worst_first():
    marginals = {"a": stats.poisson(0.3), "b": stats.gamma(2), "c": stats.norm()}
    with pytest.warns(nf.RepairWarning):
        pairs = nf.Norta.from_marginals(marginals, -0.45).pairs()
    assert pairs["miss"].abs().is_monotonic_decreasing
    row = pairs.set_index(["first", "second"]).loc["a", "b"]
    assert (row.low, row.high) == pytest.approx(
        nf.correlation_range(marginals["a"], marginals["b"]), abs=1e-6
    )


@pytest.mark.slow
@given(st.integers(0, 2**32 - 1), st.integers(2, 40), st.integers(1, 6))
def test_any_small_table_gives_a_valid_model(seed, rows, columns):
    rng = np.random.default_rng(seed)
    makers = [
        lambda: rng.poisson(rng.uniform(0.05, 5), rows),
        lambda: rng.normal(size=rows).round(rng.integers(0, 4)),
        lambda: rng.exponential(size=rows) * (rng.random(rows) < 0.6),
        lambda: np.append([1.0, 2.0], np.where(rng.random(rows) < 0.5, np.nan, 3))[:rows],
    ]
    table = pd.DataFrame({i: makers[rng.integers(4)]() for i in range(columns)})
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", nf.NortaWarning)
        model = nf.Norta().fit(table)
    assert np.linalg.eigvalsh(model.latent_correlation_)[0] > -1e-9
    assert np.isfinite(model.achieved_correlation_).all().all()
    sample = model.sample(200, seed)
    assert (sample.dtypes == table.dtypes).all()
    assert np.isfinite(sample).all().all()
    assert ((sample.min() >= 0) | (table.min() < 0)).all()
