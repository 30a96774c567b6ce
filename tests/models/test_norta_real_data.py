"""Default fits to public data."""

import numpy as np
import pandas as pd
import pytest
from real_data import bank_days, rdataset, shared_file, technion_days
from scipy import stats

import norta_fit as nf

pytestmark = pytest.mark.filterwarnings("ignore::norta_fit.NortaWarning")


def mean_gap(a, b):
    return np.abs(np.asarray(a) - np.asarray(b))[np.triu_indices(len(a), 1)].mean()


def test_sparse_technion_calls():
    days = technion_days("IN")
    model, target = nf.Norta().fit(days), days.corr("spearman")
    assert mean_gap(model.achieved_correlation_, target) < 0.001
    n = 200_000
    # A sampled correlation is off by about 0.8 / √n on average.
    assert mean_gap(model.sample(n, 0).corr("spearman"), model.achieved_correlation_) < 1 / np.sqrt(
        n
    )


def test_kendall_on_the_technion_calls():
    days = technion_days("IN")
    model = nf.Norta(measure="kendall").fit(days)
    assert mean_gap(model.achieved_correlation_, days.corr("kendall")) < 0.001


@pytest.mark.slow
def test_the_bank_at_five_minutes():
    days = bank_days(5)
    assert days.shape == (164, 169)
    totals = nf.Norta().fit(days).sample(20_000, 0).sum(axis=1)
    assert totals.std() / days.sum(axis=1).std() == pytest.approx(1, abs=0.05)


@pytest.mark.slow
def test_the_morning_forecasts_the_rest_of_the_day():
    days = bank_days()
    model, held_out = nf.Norta().fit(days[::2]), days[1::2]
    rest = held_out.iloc[:, 8:].sum(axis=1).to_numpy()
    draws = np.array(
        [
            model.sample(400, 0, given=day[:8]).iloc[:, 8:].sum(axis=1)
            for _, day in held_out.iterrows()
        ]
    )
    baseline = days[::2].iloc[:, 8:].sum(axis=1).mean()
    assert np.abs(draws.mean(axis=1) - rest).mean() <= 0.6 * np.abs(baseline - rest).mean()
    low, high = np.quantile(draws, [0.05, 0.95], axis=1)
    assert 0.8 <= np.mean((low <= rest) & (rest <= high)) <= 0.98


def randhie():
    from statsmodels.datasets import randhie

    return randhie.load_pandas().data


@pytest.mark.slow
@pytest.mark.parametrize(
    "load",
    [lambda: rdataset("AER", "NMES1988"), lambda: rdataset("modeldata", "credit_data"), randhie],
    ids=["NMES1988", "credit_data", "randhie"],
)
def test_real_tables_with_defaults(load):
    table = load()
    rows = nf.Norta().fit(table).sample(200_000, 0)
    assert rows.dtypes.to_dict() == table.dtypes.to_dict()
    numeric = table.select_dtypes("number").columns
    for label in numeric:
        gap = stats.ks_2samp(rows[label], table[label].dropna(), method="asymp").statistic
        assert gap < 1.63 / np.sqrt(len(table)) + 0.005, label
        assert 0.6 < rows[label].std() / table[label].std() < 1.6, label
    assert mean_gap(rows[numeric].corr("spearman"), table[numeric].corr("spearman")) < 0.01
    for label in table.columns.difference(numeric):
        assert set(rows[label]) == set(table[label].dropna())


def test_word_counts_match_and_sample():
    counts = pd.read_csv(shared_file("data/moby_dick_word_counts.txt"), header=None)[0]
    zeta = nf.fit_marginal(counts, "zeta")
    rows = nf.Norta.from_marginals([zeta, stats.poisson(3)], 0.5).sample(10**5, 0)
    assert rows.corr("spearman").iloc[0, 1] == pytest.approx(0.5, abs=0.01)


def test_a_repaired_model_does_not_rule_out_its_own_rows():
    days = technion_days("IN")
    assert nf.Norta().fit(days).score(days) > 2 * nf.Norta(shrinkage=1.0).fit(days).score(days)
