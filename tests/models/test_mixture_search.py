"""The quick parts of the search for kinds, against slow and plain ones."""

import numpy as np
import pytest
from scipy import stats
from sklearn.mixture import GaussianMixture

from norta_fit.models.mixtures.copula_mixture import CopulaMixture, _weighted_scores
from norta_fit.models.mixtures.normal_mixture import normal_chances


def three_groups(n_rows=605):
    random = np.random.default_rng(0)
    centres = np.array([[0, 0, 0], [2, 3, 0], [3, 0, 2]])[np.arange(n_rows) % 3]
    return centres + random.normal(size=(n_rows, 3)) * (1 + centres / 4)


@pytest.mark.filterwarnings("ignore::sklearn.exceptions.ConvergenceWarning")
@pytest.mark.parametrize("count", [2, 3, 6])
@pytest.mark.parametrize("form", ["full", "tied"])
def test_the_start_is_scikit_learns_mixture(count, form):
    points = three_groups()
    peer = GaussianMixture(count, covariance_type=form, reg_covar=1e-3, max_iter=20, random_state=0)
    expected = peer.fit(points[:400]).predict_proba(points)
    found = normal_chances(points[:400], points, count, form == "tied")
    np.testing.assert_allclose(found, expected, atol=1e-9)


@pytest.mark.parametrize(("dtype", "tol"), [(np.float64, 1e-11), (np.float32, 2e-3)])
def test_weighted_normal_scores(dtype, tol):
    weights = np.random.default_rng(0).beta(0.3, 0.3, (3, 320))
    below = weights @ np.triu(np.ones((320, 320)), 1)
    expected = stats.norm.ppf((below + weights / 2 + 0.5) / (weights.sum(axis=1) + 1)[:, None])
    np.testing.assert_allclose(_weighted_scores(weights.astype(dtype)), expected, atol=tol)


@pytest.mark.parametrize("missing", [0, 0.15])
@pytest.mark.parametrize("shared", [False, True])
def test_a_rough_fit_has_the_merit_of_the_full_one(missing, shared):
    random, values = np.random.default_rng(1), three_groups().round(1)
    values[random.random(values.shape) < missing] = np.nan
    mixture = CopulaMixture(values, random)
    start = normal_chances(mixture.points, mixture.points, 3, shared)
    rough, full = (mixture.fitted(start, shared, 15, rough=each) for each in (True, False))
    # One parameter costs 2.
    assert rough.merit == pytest.approx(full.merit, abs=0.2)
    np.testing.assert_allclose(rough.chances, full.chances, atol=0.01)
