import numpy as np
import pytest
from real_data import bank_days
from scipy import linalg, stats

from norta_fit.dependence import TOWARDS, fit_decay, shrinkage, shrinkage_intensity
from norta_fit.errors import InputError


def draws(matrix, n_rows):
    return np.random.default_rng(0).multivariate_normal(np.zeros(len(matrix)), matrix, n_rows)


@pytest.mark.slow
@pytest.mark.parametrize("towards", TOWARDS)
def test_nearly_the_best_held_out_likelihood_on_the_bank_data(towards):
    days = bank_days(5)
    scores = stats.zscore(stats.norm.ppf(days.rank() / (len(days) + 1)))
    train, test = scores[::2], scores[1::2]
    sample = np.corrcoef(train.T)
    simple = fit_decay(sample).matrix if towards == "decay" else np.eye(len(sample))

    def held_out(weight):
        normal = stats.multivariate_normal(cov=(1 - weight) * sample + weight * simple)
        return normal.logpdf(test).mean()

    best = max(held_out(weight) for weight in np.linspace(0.05, 1, 20))
    assert held_out(shrinkage_intensity(train, towards)) > best - 0.5 > held_out(0.05) + 100


@pytest.mark.parametrize("holes", [0, 0.2])
def test_the_weight_follows_the_evidence(holes):
    def weight(matrix, n_rows, towards):
        scores = draws(matrix, n_rows)
        scores[np.random.default_rng(1).random(scores.shape) < holes] = np.nan
        return shrinkage_intensity(scores, towards)

    chain = linalg.toeplitz(0.8 ** np.arange(20))
    assert weight(np.eye(20), 30, "identity") > 0.8
    assert weight(chain, 30, "decay") > 0.8
    assert weight(chain, 2000, "identity") < 0.02 < weight(chain, 30, "identity") < 0.5


def test_a_row_with_holes_is_scored_by_its_marginal_density():
    simple = linalg.toeplitz(0.5 ** np.arange(6))
    sample, rows = np.corrcoef(draws(simple, 5).T), draws(simple, 12)
    rows[np.random.default_rng(0).random(rows.shape) < 0.3] = np.nan
    fold = shrinkage._Fold(sample, simple, rows)

    def plain(weight):
        matrix = (1 - weight) * sample + weight * simple
        return -2 * sum(
            stats.multivariate_normal(cov=matrix[np.ix_(seen, seen)]).logpdf(row[seen])
            for row, seen in zip(rows, ~np.isnan(rows), strict=True)
        )

    assert fold.deviance(0.1) - fold.deviance(0.7) == pytest.approx(plain(0.1) - plain(0.7))


def test_constant_and_empty_columns_change_nothing():
    scores = draws(linalg.toeplitz(0.8 ** np.arange(8)), 20)
    padded = np.column_stack([scores, np.zeros(20), np.full(20, np.nan)])
    for towards in TOWARDS:
        expected = shrinkage_intensity(scores, towards)
        assert shrinkage_intensity(padded, towards) == pytest.approx(expected)


@pytest.mark.parametrize("towards", TOWARDS)
def test_degenerate_tables(towards):
    column = draws(np.eye(1), 20)
    assert shrinkage_intensity(column, towards) == 1
    assert shrinkage_intensity(draws(np.eye(3), 2), towards) == 1
    assert 0 < shrinkage_intensity(draws(np.eye(3), 4), towards) <= 1
    assert 0 < shrinkage_intensity(np.tile(column, 3), towards) <= 1


def test_an_unknown_structure():
    with pytest.raises(InputError, match="towards must be one of"):
        shrinkage_intensity(np.eye(5), "zero")
