"""Norta as a scikit-learn estimator."""

import copy
import pickle

import numpy as np
import pandas as pd
import pytest
from scipy import stats
from sklearn.base import clone
from sklearn.compose import ColumnTransformer
from sklearn.linear_model import LinearRegression
from sklearn.model_selection import GridSearchCV
from sklearn.pipeline import make_pipeline
from sklearn.utils.estimator_checks import parametrize_with_checks

import norta_fit as nf


@pytest.fixture(scope="module")
def model():
    marginals = {"calls": stats.poisson(2), "minutes": stats.gamma(2), "beds": stats.binom(3, 0.4)}
    return nf.Norta.from_marginals(marginals, 0.5)


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::norta_fit.NortaWarning")
@parametrize_with_checks([nf.Norta()])
def test_estimator_checks(estimator, check):
    check(estimator)


def test_the_density_of_continuous_columns_is_the_normal_one():
    model = nf.Norta.from_marginals([stats.norm(1, 2), stats.norm(0, 3)], 0.6, "pearson")
    rows = model.sample(20, 0)
    exact = stats.multivariate_normal([1, 0], [[4, 3.6], [3.6, 9]]).logpdf(rows)
    np.testing.assert_allclose(model.score_samples(rows), exact, atol=1e-5)
    assert model.score(rows) == pytest.approx(exact.mean(), abs=1e-5)


def test_the_score_of_counts_is_the_probability_of_their_cell():
    model = nf.Norta.from_marginals(
        [stats.binom(2, 0.3), stats.binom(3, 0.5), stats.bernoulli(0.6)], 0.4
    )
    frequencies = model.sample(400_000, 0).value_counts(normalize=True)
    cells = frequencies.index.to_frame(index=False)
    probabilities = np.exp(model.score_samples(cells))
    assert probabilities.sum() == pytest.approx(1, abs=2e-3)
    assert (np.abs(probabilities - frequencies) < 4.5 * np.sqrt(probabilities / 400_000)).all()
    assert np.array_equal(model.score_samples(cells), model.score_samples(cells))


def test_missing_and_impossible_values_in_a_score(model):
    rows = pd.DataFrame({"calls": [3, -1], "minutes": np.nan, "beds": np.nan})
    assert model.score_samples(rows) == pytest.approx([stats.poisson(2).logpmf(3), -np.inf])


def test_transform_gives_normal_scores_and_inverts(model):
    rows = model.sample(500, 0)
    latent = model.transform(rows[["beds", "calls", "minutes"]])
    calls = stats.poisson(2)
    np.testing.assert_allclose(
        stats.norm.cdf(latent[:, 0]), calls.cdf(rows["calls"]) - calls.pmf(rows["calls"]) / 2
    )
    np.testing.assert_allclose(stats.norm.cdf(latent[:, 1]), stats.gamma(2).cdf(rows["minutes"]))
    pd.testing.assert_frame_equal(model.inverse_transform(latent), rows)
    with pytest.raises(ValueError, match="lack the model's columns 'beds'"):
        model.transform(rows[["calls", "minutes"]])


def test_feature_names_and_pandas_output(model):
    rows = model.sample(200, 0).set_axis(range(100, 300))
    fitted = clone(model).set_output(transform="pandas").fit(rows)
    latent = fitted.transform(rows)
    assert list(latent.columns) == list(fitted.get_feature_names_out()) == list(rows.columns)
    pd.testing.assert_frame_equal(fitted.inverse_transform(latent), rows)
    assert isinstance(clone(fitted).fit_transform(rows), pd.DataFrame)


def test_pipelines_and_search(model):
    rows = model.sample(150, 0)
    columns = ColumnTransformer([("normal", nf.Norta(), ["calls", "beds"])])
    assert (
        make_pipeline(columns, LinearRegression())
        .fit(rows, rows["minutes"])
        .score(rows, rows["minutes"])
        > 0.15
    )
    search = GridSearchCV(clone(model), {"shrinkage": [None, 1.0]}, cv=3).fit(rows)
    assert search.best_params_ == {"shrinkage": None}


@pytest.mark.skipif(not hasattr(stats, "Normal"), reason="needs scipy 1.15")
@pytest.mark.parametrize(
    "duplicate", [clone, copy.deepcopy, lambda m: pickle.loads(pickle.dumps(m))]
)
def test_a_new_style_normal_survives_copying(model, duplicate):
    twin = duplicate(nf.Norta({"minutes": stats.Normal(mu=5, sigma=2)})).fit(model.sample(100, 0))
    assert (twin.marginals_["minutes"].mean(), twin.marginals_["minutes"].var()) == pytest.approx(
        (5, 4)
    )


def test_a_pickled_model_carries_on_its_stream(model):
    seeded = copy.deepcopy(model).set_params(random_state=1)
    seeded.sample(3)
    assert pickle.loads(pickle.dumps(seeded)).sample(4).equals(seeded.sample(4))
