"""The order of a column's labels follows the data, and no further."""

import numpy as np
import pandas as pd
import pytest
from real_data import rdataset
from scipy import stats

import norta_fit as nf
from norta_fit.models.table.categories import order_categories
from norta_fit.models.table.schema import Schema


def correlation(table):
    schema, frame = Schema.of(table)
    return abs(stats.spearmanr(order_categories(schema, frame).encode(frame)[:, :2]).statistic)


def labels(codes):
    return pd.Categorical([f"k{code}" for code in codes])


@pytest.mark.slow
@pytest.mark.parametrize("partner", ["labels", "rare labels", "numbers"])
@pytest.mark.parametrize(("n_labels", "n_rows"), [(3, 60), (7, 100), (20, 400), (150, 400)])
def test_random_labels_correlate_no_more_than_random_numbers(partner, n_labels, n_rows):
    rng = np.random.default_rng(n_labels)

    def column(kind):
        shares = 1 / np.arange(1, n_labels + 1) ** (kind == "rare labels")
        codes = rng.choice(n_labels, n_rows, p=shares / shares.sum())
        return rng.random(n_rows) if kind == "numbers" else labels(codes)

    first = partner.replace("numbers", "labels")
    found = [
        correlation(pd.DataFrame({"a": column(first), "b": column(partner)})) for _ in range(25)
    ]
    assert (n_rows - 1) * np.square(found).sum() < stats.chi2(25).isf(1e-3)


@pytest.mark.parametrize("strength", [0.4, 0.6, 0.9])
def test_many_labels_give_about_their_true_correlation(strength):
    rng, found = np.random.default_rng(0), []
    for _ in range(10):
        codes = rng.integers(60, size=600)
        effects = stats.norm.ppf((rng.permutation(60) + 0.5) / 60)
        values = strength * effects[codes] + np.sqrt(1 - strength**2) * rng.normal(size=600)
        found.append(correlation(pd.DataFrame({"a": labels(codes), "b": values})))
    assert np.mean(found) == pytest.approx(6 / np.pi * np.arcsin(strength / 2), abs=0.04)


def test_labels_that_determine_each_other_stay_together():
    rng = np.random.default_rng(0)
    town = rng.integers(60, size=400)
    region = rng.permutation(60)[town] // 6
    assert correlation(pd.DataFrame({"town": labels(town), "region": labels(region)})) > 0.95


def test_real_dependence_is_kept():
    cars = rdataset("ggplot2", "mpg")
    for name in ("class", "manufacturer", "model", "drv"):
        by_mean = cars["hwy"].rank().groupby(cars[name]).transform("mean")
        best = stats.spearmanr(by_mean, cars["hwy"]).statistic
        assert correlation(cars[[name, "hwy"]]) > best - 0.03


@pytest.mark.parametrize("estimator", [nf.Norta, nf.Varta])
@pytest.mark.parametrize("family", ["gamma", ["gamma", "weibull"], stats.gamma(2)])
def test_a_family_that_applies_to_no_column_gets_a_warning(estimator, family):
    rng = np.random.default_rng(0)
    table = pd.DataFrame({"team": rng.choice(["red", "blue"], 60)})
    with pytest.warns(nf.DataWarning, match="applies to no column.*'team'"):
        estimator(marginals=family).fit(table)
    notes = estimator(marginals=family).fit(table.assign(x=rng.gamma(2, size=60))).notes_
    assert not notes
