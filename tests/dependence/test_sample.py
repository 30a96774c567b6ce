import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays
from numpy.testing import assert_allclose, assert_array_equal
from real_data import technion_days
from scipy import stats

from norta_fit.dependence import MEASURES, grouped_correlation, kendall, sample_correlation
from norta_fit.errors import InputError


def plain_pair(x, y, measure):
    both = ~np.isnan(x + y)
    x, y = x[both], y[both]
    if len(set(x)) < 2 or len(set(y)) < 2:
        return np.nan
    if measure == "kendall":
        return stats.kendalltau(x, y).statistic
    if measure == "blomqvist":
        s, t = np.sign(x - np.median(x)), np.sign(y - np.median(y))
        return s @ t / np.sqrt((s @ s) * (t @ t))
    if measure != "pearson":
        method = "average" if measure == "spearman" else "max"
        x, y = stats.rankdata(x, method), stats.rankdata(y, method)
    return np.corrcoef(x, y)[0, 1]


def assert_equals_plain(values, measure, other=None):
    partners = values if other is None else other
    correlations, rows = sample_correlation(values, measure, other)
    expected = [[plain_pair(x, y, measure) for y in partners.T] for x in values.T]
    assert_allclose(correlations, expected, rtol=0, atol=1e-12)
    assert_array_equal(rows, [[np.sum(~np.isnan(x + y)) for y in partners.T] for x in values.T])


def mixed_table(n_rows, holes):
    rng = np.random.default_rng(n_rows)
    values = rng.normal(size=(n_rows, 7)) + rng.normal(size=(n_rows, 1))
    values[:, 1], values[:, 2], values[:, 3] = values[:, 1].round(), values[:, 2] > 1, 0.1
    values[:, 4] = values[:, 4].round(1)
    if holes == "shared":
        values[: n_rows // 3, [0, 2, 5]] = np.nan
    elif holes == "scattered":
        values[rng.random(values.shape) < 0.2] = np.nan
        values[2:, 6] = np.nan
    return values


@pytest.mark.slow
@pytest.mark.parametrize("holes", ["none", "shared", "scattered"])
@pytest.mark.parametrize("n_rows", [41, 5200])
@pytest.mark.parametrize("measure", MEASURES)
def test_equals_one_pair_at_a_time(measure, n_rows, holes):
    values = mixed_table(n_rows, holes)
    assert_equals_plain(values, measure)
    assert_equals_plain(values[1:], measure, values[:-1, [5, 1, 0]])


@pytest.mark.parametrize("measure", MEASURES)
@given(
    arrays(
        float,
        st.tuples(st.integers(0, 9), st.integers(1, 4)),
        elements=st.sampled_from([np.nan, -1.0, 0.0, 0.1, 2.0, 7.0]),
        fill=st.nothing(),
    )
)
def test_small_tables_full_of_ties_and_holes(measure, values):
    assert_equals_plain(values, measure)


@pytest.mark.parametrize("holes", ["none", "scattered"])
@pytest.mark.parametrize(
    "costly",
    [("_SIGN_COST", "_SORT_COST"), ("_SIGN_COST", "_CELL_COST"), ("_SORT_COST", "_CELL_COST")],
)
def test_each_way_of_counting_kendall(monkeypatch, costly, holes):
    monkeypatch.setattr(kendall, "_BLOCK", 500)
    for name in costly:
        monkeypatch.setattr(kendall, name, 1e12)
    values = mixed_table(60, holes)
    values[:, 5] = np.nan if holes == "scattered" else values[:, 5]
    assert_equals_plain(values, "kendall")
    assert_equals_plain(values[:, :3], "kendall", values[::-1])


@pytest.mark.parametrize("measure", ["spearman", "pearson", "kendall"])
def test_equals_pandas_on_sparse_real_counts(measure):
    days = technion_days().iloc[:, ::3].astype(float)
    days = days.mask(np.random.default_rng(0).random(days.shape) < 0.1)
    assert_allclose(sample_correlation(days, measure)[0], days.corr(measure), 0, 1e-12)


@pytest.mark.parametrize(("offset", "scale"), [(2.0**52, 1), (0, 1e306), (0, 5e-324), (-1e15, 1)])
@pytest.mark.parametrize("holes", [0, 0.2])
def test_pearson_survives_offsets_and_scales(offset, scale, holes):
    rng = np.random.default_rng(0)
    values = rng.integers(-50, 50, size=(200, 3)).astype(float)
    values[rng.random(values.shape) < holes] = np.nan
    moved = sample_correlation(values * scale + offset, "pearson")[0]
    assert_allclose(moved, pd.DataFrame(values).corr(), rtol=0, atol=1e-14)


def test_an_outlier_outside_the_shared_rows_does_no_harm():
    values = np.array([[1e200, np.nan], [1, 1], [2, 3], [3, 2]])
    assert sample_correlation(values, "pearson")[0][0, 1] == pytest.approx(0.5)


@pytest.mark.parametrize("measure", MEASURES)
def test_copies_are_exactly_one_and_the_matrix_exactly_symmetric(measure):
    x, y = np.random.default_rng(0).normal(size=(2, 1001))
    result = sample_correlation(np.column_stack([x, 3 * x, -x, y]), measure)[0]
    assert_array_equal(result[0, :3], [1, 1, -1])
    assert_array_equal(result, result.T)
    assert_array_equal(np.diag(result), 1)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ((np.ones((3, 2)), "spearmen"), "Did you mean 'spearman'"),
        ((np.ones(3), "pearson"), r"got shape \(3,\)"),
        (([[1, 2], [3, np.inf]], "pearson"), "Column 1 of values holds inf in row 1"),
        ((np.ones((3, 2)), "pearson", np.ones((4, 2))), "the 3 rows of values; got 4"),
    ],
)
def test_bad_input(arguments, message):
    with pytest.raises(InputError, match=message):
        sample_correlation(*arguments)


@pytest.mark.parametrize("measure", MEASURES)
def test_groups_at_once_equal_groups_one_by_one(measure):
    rng = np.random.default_rng(0)
    values, other = rng.poisson(1.0, (6, 12, 3)).astype(float), rng.normal(size=(6, 12, 2))
    values[rng.random(values.shape) < 0.2] = other[:, 9:] = values[4] = np.nan
    found, rows = grouped_correlation(values, measure, other)
    for group in range(6):
        expected, expected_rows = sample_correlation(values[group], measure, other[group])
        assert_allclose(found[group], expected, atol=1e-14)
        assert_array_equal(rows[group], expected_rows)
