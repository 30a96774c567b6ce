"""The checks' figures against pandas, closed forms and plain loops."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given as for_all
from hypothesis import strategies as st
from scipy import stats

import norta_fit as nf
from norta_fit.diagnostics.data_set import DataSet, Pattern
from norta_fit.diagnostics.noise import LEVEL, SIMULATIONS, compare, given

SETS = 1 + SIMULATIONS


@for_all(st.integers(0, 2**32), st.integers(1, 4), st.integers(2, 30))
def test_ranks_within_phases_agree_with_pandas(seed, period, rows):
    rng = np.random.default_rng(seed)
    table = pd.DataFrame(rng.integers(4, size=(rows, 3))).mask(rng.random((rows, 3)) < 0.2)
    phases = rng.integers(period, size=rows)
    values = table.to_numpy(float).T
    middle, width = DataSet(values, Pattern(~np.isnan(values), phases, period)).ranks
    by_phase = table.groupby(phases)
    counts = by_phase.transform("count")
    ties = by_phase.rank(method="max") - by_phase.rank(method="min") + 1
    np.testing.assert_allclose(middle.T, ((by_phase.rank() - 0.5) / counts).fillna(0))
    np.testing.assert_allclose(width.T, (ties / counts).fillna(0))


def test_a_check_flags_its_share_of_exchangeable_data_sets_however_skewed():
    measured = np.random.default_rng(0).lognormal(size=(SETS, 12)).cumsum(axis=1)
    found = [compare(np.roll(measured, -at, axis=0)) for at in range(SETS)]
    assert sum(each.p_value.min() <= LEVEL for each in found) == round(LEVEL * SETS)
    for each, row in zip(found, measured, strict=True):
        assert np.array_equal(each.p_value <= LEVEL, (row < each.low) | (row > each.high))


def test_controls_take_out_the_noise_that_they_explain():
    control, rest = np.random.default_rng(0).standard_normal((2, SETS, 1))
    adjusted = given(3 * control + rest, control[..., None])
    assert adjusted[0] == 3 * control[0] + rest[0]
    assert adjusted.std() == pytest.approx(1, abs=4 / np.sqrt(2 * SETS))


@pytest.fixture(scope="module")
def day():
    marginals = dict.fromkeys(["08:00", "09:00", "10:00"], stats.norm(100, 10))
    model = nf.Norta.from_marginals(marginals, 0.5, "pearson")
    data = model.sample(500, 3)
    return data, nf.diagnose(model, data)


@pytest.mark.slow
def test_columns_and_pairs(day):
    data, diagnosis = day
    for row in diagnosis.columns.itertuples():
        assert row.gap == pytest.approx(stats.kstest(data[row.column], stats.norm(100, 10).cdf)[0])
        assert (row.data_mean, row.model_sd) == pytest.approx((data[row.column].mean(), 10))
    for row in diagnosis.pairs.itertuples():
        assert row.data == pytest.approx(data[row.first].corr(data[row.second]))
        # Fisher's z, up to the error of a scale from 400 simulations.
        fisher = (np.arctanh(row.data) - np.arctanh(0.5)) * np.sqrt(497)
        assert row.z == pytest.approx(fisher, rel=0.25, abs=0.25)


def test_totals_and_splits(day):
    data, diagnosis = day
    totals, sums = diagnosis.totals.set_index("statistic"), data.sum(axis=1)
    expected = [sums.mean(), sums.std(), *np.quantile(sums, [0.05, 0.5, 0.95], method="hazen")]
    np.testing.assert_allclose(totals["data"][:5], expected)
    error = 4 * 1.25 / np.sqrt(500 * SIMULATIONS)
    assert totals["model"]["sd"] == pytest.approx(10 * np.sqrt(6), rel=error)
    split = diagnosis.splits.set_index("after").loc["08:00"]
    assert split["data"] == pytest.approx(data["08:00"].corr(sums - data["08:00"]))
    assert split["model"] == pytest.approx(1 / np.sqrt(3), abs=error)


def test_joint_tails(day):
    data, diagnosis = day
    for row in diagnosis.tails.itertuples():
        ranks = data[[row.first, row.second]].rank(ascending=row.tail == "both low")
        assert row.data == pytest.approx((ranks <= 50).all(axis=1).mean())
        rho = 2 * np.sin(np.pi * row.spearman / 6)
        normal = stats.multivariate_normal([0, 0], [[1, rho], [rho, 1]])
        exact = normal.cdf([stats.norm.ppf(0.1)] * 2)
        assert row.model == pytest.approx(exact, abs=6 * np.sqrt(exact / 500 / SIMULATIONS))
        assert row.lower_bound <= min(row.data, row.model) <= row.upper_bound


def test_kurtosis_is_mardias(day):
    data, diagnosis = day
    scores, logs = stats.norm.ppf((data.rank() - 0.5) / len(data)), []
    for pair in ([0, 1], [0, 2], [1, 2]):
        z = scores[:, pair]
        distances = np.einsum("ni,ij,nj->n", z, np.linalg.inv(np.cov(z.T, bias=True)), z)
        logs.append(np.log(np.mean(distances**2) / 8))
    assert diagnosis.extremes["data"][2] == pytest.approx(np.exp(np.mean(logs)))


@pytest.mark.slow
def test_lags_agree_with_the_models_own_measurements():
    model = nf.Varta.from_marginals(
        [stats.poisson(3), stats.expon()], [[[1, 0.3], [0.3, 1]], [[0.5, 0.4], [0.1, 0.3]]]
    )
    data = model.sample(1000, 1)
    data.iloc[100:130] = np.nan
    lags = nf.diagnose(model, data).lags
    places = lags["lag"], lags["first"], lags["second"]
    # The two differ in whether the ends are ranked anew, and by the bias of a sample correlation.
    np.testing.assert_allclose(
        lags["data"], model.measure_autocorrelations(data, 25)[places], atol=15 / 1000
    )
    np.testing.assert_allclose(lags["model"], model.autocorrelations(25)[places], atol=15 / 1000)
    assert set(lags["status"][lags["lag"] == 1]) == {"not tested"}
