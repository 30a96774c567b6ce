"""The quick figures behind a frame in `given=`, against scipy's."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import norta_fit as nf
from norta_fit.marginals import as_marginal
from norta_fit.models.table.latent_table import LatentTable
from norta_fit.sampling import truncated


@pytest.mark.parametrize(
    "peer",
    [
        stats.gamma(0.05),
        stats.gamma(3, scale=1e9),
        stats.lognorm(2),
        stats.t(1.5),
        stats.triang(0.3),
        stats.beta(0.5, 0.5),
        stats.nbinom(0.7, 1e-4),
        stats.poisson(4000),
        stats.poisson(3),
    ],
    ids=lambda peer: f"{peer.dist.name}{peer.args}",
)
def test_the_table_is_the_distribution(peer):
    values = np.unique(peer.ppf(stats.norm.cdf(np.random.default_rng(0).uniform(-5, 5, 5000))))
    values = values[values < peer.support()[1] - 1e-9]
    is_count = hasattr(peer.dist, "pmf")
    low, high, logs = LatentTable(as_marginal(peer, "x")).at(values)
    np.testing.assert_allclose(low, stats.norm.ppf(peer.cdf(values - is_count)), atol=2e-6)
    np.testing.assert_allclose(high, stats.norm.ppf(peer.cdf(values)), atol=2e-6)
    np.testing.assert_allclose(logs, (peer.logpmf if is_count else peer.logpdf)(values), atol=2e-6)


def test_a_fraction_among_large_counts_stays_impossible_and_nan_is_unknown():
    found = LatentTable(nf.make_marginal("poisson", mu=4000)).at(np.array([4000.5, np.nan]))
    assert found[2, 0] == -np.inf
    assert found[:, 1].tolist() == [-np.inf, np.inf, 0]


def test_quick_moments_are_the_truncated_normals():
    random = np.random.default_rng(0)
    low = np.append(random.uniform(-8, 8, 1500), [-np.inf, -np.inf, 2, 35, -41])
    high = np.append(low[:1500] + 10 ** random.uniform(-2, 1, 1500), [np.inf, -3, np.inf, 36, -40])
    logs, mean, variance = truncated.quick_moments(low, high)
    peer = stats.truncnorm(low, high)
    middle = peer.median()
    np.testing.assert_allclose(logs, stats.norm.logpdf(middle) - peer.logpdf(middle), atol=5e-4)
    np.testing.assert_allclose(mean, peer.mean(), atol=2e-3)
    np.testing.assert_allclose(variance, peer.var(), atol=2e-3)


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::norta_fit.NortaWarning")
def test_a_frame_of_many_values_draws_each_kind_by_its_probability():
    random, is_far = np.random.default_rng(0), np.arange(3000) % 3 == 0
    level = random.gamma(9, np.where(is_far, 1.4, 1))
    table = pd.DataFrame(
        {"far": is_far, "cost": level * random.gamma(20, 1, 3000), "units": level * 500 // 1}
    )
    model = nf.NortaMixture(by="far").fit(table)
    known = model.sample(3000, 0)[["cost", "units"]]
    chances = model.predict_proba(known.assign(far=np.nan)[table.columns])[:, 1]
    drawn = np.mean([model.sample(given=known, random_state=seed)["far"] for seed in range(20)], 0)
    for rows in np.array_split(np.argsort(chances), 6):
        error = np.sqrt((chances[rows] * (1 - chances[rows])).sum() / 20) / len(rows)
        assert drawn[rows].mean() == pytest.approx(chances[rows].mean(), abs=4 * error)


def test_rows_with_different_numbers_of_intervals_are_independent():
    """In one stream, row 3k of two values would be the start of row 2k of three."""
    flags = dict.fromkeys("abc", stats.bernoulli(0.95))
    target = np.eye(4)
    target[0, 3] = target[3, 0] = 0.35
    model = nf.Norta.from_marginals({**flags, "y": stats.norm()}, target)
    given = pd.DataFrame({"a": 1, "b": 1, "c": np.tile([1, np.nan], 6000)})
    drawn = model.sample(given=given, random_state=0)["y"].to_numpy()
    odd = np.arange(1, len(given) // 3, 2)
    assert abs(np.corrcoef(drawn[3 * odd], drawn[2 * odd])[0, 1]) < 4 / len(odd) ** 0.5
