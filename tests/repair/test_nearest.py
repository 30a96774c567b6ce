from contextlib import nullcontext

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from real_data import shared_file
from scipy import optimize

from norta_fit.errors import InputError, InputTypeError, PrecisionWarning
from norta_fit.repair import (
    dual,
    is_positive_semidefinite,
    nearest_correlation,
    repair_correlation,
    weighted,
)
from norta_fit.repair.cone import NegativePart

CHAIN = np.array([[1, 0.9, -0.5], [0.9, 1, 0.8], [-0.5, 0.8, 1]])
# With its other two entries as they are, the corner of CHAIN can be no lower than this.
LOWEST_CORNER = 0.9 * 0.8 - np.sqrt((1 - 0.9**2) * (1 - 0.8**2))
DISTANCES = {
    "high02": 0.527790,
    "tec03": 0.037417,
    "bhwi01": 0.150554,
    "mmb13": 30.332357,
    "fing97": 0.049078,
    "beyu11": 0.009591,
    "tyda99r1": 1.404551,
    "usgs13": 0.055051,
}
seeds = st.integers(0, 10**6)


def symmetric(values, diagonal=1):
    upper = np.triu(values, 1)
    return upper + upper.T + diagonal * np.eye(len(values))


def invalid(rng, size):
    matrix = symmetric(rng.uniform(-1, 1, (size, size)))
    matrix[-3:, -3:] = CHAIN
    return matrix


def mask(size, *pairs):
    flags = np.zeros((size, size), dtype=bool)
    flags[tuple(np.transpose(pairs))] = True
    return flags | flags.T


def assert_valid(result, floor=0):
    assert_array_equal(result, result.T)
    assert_array_equal(np.diag(result), 1)
    assert np.abs(result).max() <= 1
    assert np.linalg.eigvalsh(result)[0] >= floor - 1e-11


def dykstra(matrix, fixed, floor=0):
    """Alternating projections with Dykstra's correction (Higham 2002)."""
    keep = fixed | np.eye(len(matrix), dtype=bool)
    current, correction = matrix, 0
    for _ in range(50_000):
        values, vectors = np.linalg.eigh(current - correction)
        projected = vectors * np.maximum(values, floor) @ vectors.T
        correction = projected - (current - correction)
        current = np.where(keep, matrix, projected)
        if np.abs(current - projected).max() < 1e-11:
            return current
    raise AssertionError("the reference did not converge")


def least_loss(matrix, weights):
    """A general optimiser, on unit vectors whose inner products are the correlations."""
    size = len(matrix)

    def residuals(flat):
        rows = flat.reshape(size, size)
        rows = rows / np.linalg.norm(rows, axis=1, keepdims=True)
        return (np.sqrt(weights) * (rows @ rows.T - matrix)).ravel()

    return 2 * optimize.least_squares(residuals, np.eye(size).ravel(), max_nfev=150).cost


def assert_optimal(result, matrix, weights, tol):
    """The conditions for a minimum: the gradient, with some diagonal, is semidefinite and
    annihilates the result."""
    gradient = weights * (result - matrix)
    gradient -= np.diag(np.diag(gradient @ result))
    size = np.linalg.norm(gradient)
    assert np.linalg.eigvalsh(gradient)[0] >= -tol * size
    assert np.abs(gradient @ result).max() <= tol * size


@pytest.mark.parametrize("name", DISTANCES)
def test_real_invalid_matrices(name):
    matrix = np.loadtxt(shared_file(f"data/invalid-correlation/{name}.csv"), delimiter=",")
    result = nearest_correlation(matrix)
    assert_valid(result)
    assert np.linalg.norm(result - matrix) == pytest.approx(DISTANCES[name], abs=1e-6)


def test_equal_negative_correlations_rise_to_their_bound():
    result = nearest_correlation(symmetric(np.full((5, 5), -0.5)))
    assert_allclose(result, symmetric(np.full((5, 5), -0.25)), rtol=0, atol=1e-9)


@given(seeds, st.integers(3, 12), st.sampled_from([0, 1e-8, 0.2]))
def test_equals_alternating_projections(seed, size, floor):
    matrix = invalid(np.random.default_rng(seed), size)
    result = nearest_correlation(matrix, min_eigenvalue=floor)
    assert_valid(result, floor)
    assert_allclose(result, dykstra(matrix, np.eye(size) > 0, floor), rtol=0, atol=1e-7)


@pytest.mark.parametrize("scale", [1, 30, 1e4])
def test_large_matrices_and_large_entries(scale):
    matrix = symmetric(scale * np.random.default_rng(0).uniform(-1, 1, (60, 60)))
    result = nearest_correlation(matrix)
    assert_valid(result)
    assert_optimal(result, matrix, 1, tol=1e-7)


@pytest.mark.parametrize("options", [{}, {"weights": np.arange(20)}, {"fixed": np.ones((20, 20))}])
def test_a_valid_singular_matrix_comes_back_unchanged(options):
    matrix = symmetric(np.corrcoef(np.random.default_rng(0).normal(size=(20, 5))))
    result = nearest_correlation(matrix, **options)
    assert_array_equal(result, matrix)
    assert result is not matrix


def test_the_smallest_cases():
    assert_array_equal(nearest_correlation([[3]]), [[1]])
    assert_allclose(nearest_correlation([[1, -1.2], [-1.2, 1]]), [[1, -1], [-1, 1]], atol=1e-12)
    assert_array_equal(nearest_correlation(CHAIN, min_eigenvalue=1), np.eye(3))


def test_a_tiny_floor_is_not_lost_in_rounding():
    np.linalg.cholesky(result := nearest_correlation(np.ones((3, 3)), min_eigenvalue=1e-12))
    assert np.linalg.eigvalsh(result)[0] == pytest.approx(1e-12, rel=0.01, abs=0)


@pytest.mark.parametrize("seed", range(6))
def test_no_general_optimiser_finds_a_smaller_weighted_loss(seed):
    rng = np.random.default_rng(seed)
    matrix, weights = invalid(rng, 5), symmetric(10 ** rng.uniform(-2, 0, (5, 5)))
    result = nearest_correlation(matrix, weights)
    assert_valid(result)
    loss, reference = np.sum(weights * (result - matrix) ** 2), least_loss(matrix, weights)
    assert reference * 0.999 <= loss <= reference * (1 + 1e-7)


@pytest.mark.slow
@given(seeds, st.integers(3, 16), st.sampled_from([0, 0.3]))
def test_weights_over_six_orders_of_magnitude_and_zeros(seed, size, zeros):
    rng = np.random.default_rng(seed)
    weights = 10 ** rng.uniform(-6, 0, (size, size)) * (rng.random((size, size)) >= zeros)
    weights[0, 1] = 1
    matrix, weights = invalid(rng, size), symmetric(weights)
    result = nearest_correlation(matrix, weights)
    assert_valid(result)
    # Heavy entries magnify the last digits, so the tolerance is relative to them.
    size = np.linalg.norm(np.maximum(weights, 1e-8) * (result - matrix))
    assert_optimal(result, matrix, np.maximum(weights, 1e-8), tol=1e-5 + 1e-7 / size)


@pytest.mark.parametrize("light", [0, 1e-6])
def test_a_light_entry_takes_the_whole_repair_and_moves_no_further(light):
    result = nearest_correlation(CHAIN, np.where(mask(3, (0, 2)), light, 1))
    assert_allclose(result, np.where(mask(3, (0, 2)), LOWEST_CORNER, CHAIN), atol=1e-7 + 10 * light)


@pytest.mark.slow
@pytest.mark.parametrize("seed", [7, 25, 151, 205])
def test_mostly_zero_weights(seed):
    rng = np.random.default_rng(seed)
    size = rng.integers(3, 20)
    matrix = invalid(rng, size)
    weights = symmetric(rng.random((size, size)) < rng.random())
    result = nearest_correlation(matrix, weights)
    assert_valid(result)
    assert np.sum(weights * (result - matrix) ** 2) <= least_loss(matrix, weights) + 1e-7


@pytest.mark.parametrize("lightest", [-2, -6, -12])
def test_a_weight_per_variable_means_products(lightest):
    rng = np.random.default_rng(0)
    matrix, weights = invalid(rng, 30), 10 ** rng.uniform(lightest, 0, 30)
    assert_optimal(nearest_correlation(matrix, weights), matrix, np.outer(weights, weights), 1e-6)


@pytest.mark.parametrize("level", [0, 1e-300, 1e300])
def test_equal_weights_are_no_weights(level):
    assert_array_equal(nearest_correlation(CHAIN, np.full(3, level)), nearest_correlation(CHAIN))


def test_a_loose_tolerance_still_gives_a_valid_matrix():
    rng = np.random.default_rng(0)
    matrix, weights = invalid(rng, 40), symmetric(rng.uniform(0.01, 1, (40, 40)))
    loose = repair_correlation(matrix, weights, min_eigenvalue=1e-3, tol=1e-3)
    assert_valid(loose, 1e-3)
    assert_allclose(loose, nearest_correlation(matrix, weights, min_eigenvalue=1e-3), atol=1e-2)


@given(seeds, st.integers(4, 10), st.sampled_from([0, 0.1]))
def test_fixed_entries_equal_alternating_projections(seed, size, floor):
    rng = np.random.default_rng(seed)
    fixed = symmetric(rng.random((size, size)) < 0.3) > 0
    valid = 0.8 * np.corrcoef(rng.normal(size=(size, size)))
    matrix = symmetric(np.where(fixed, valid, invalid(rng, size)))
    result = nearest_correlation(matrix, fixed=fixed, min_eigenvalue=floor)
    assert_valid(result, floor)
    assert_array_equal(result[fixed], matrix[fixed])
    assert_allclose(result, dykstra(matrix, fixed, floor), rtol=0, atol=1e-6)


def test_copies_are_merged_and_count_as_often_as_they_occur():
    base = invalid(np.random.default_rng(1), 5)
    source, signs = [0, 1, 2, 3, 4, 2, 2], np.array([1, 1, 1, 1, 1, -1, 1])
    matrix = base[np.ix_(source, source)] * np.outer(signs, signs)
    result = nearest_correlation(matrix, fixed=mask(7, (2, 5), (5, 6)))
    assert_valid(result)
    assert_array_equal(result[5], -result[2])
    assert_array_equal(result[6], result[2])
    assert_optimal(result[:5, :5], base, np.outer([1, 1, 3, 1, 1], [1, 1, 3, 1, 1]), 1e-6)


def test_copies_that_disagree_take_their_weighted_mean():
    matrix = np.array([[1, 1, 0.2], [1, 1, 0.6], [0.2, 0.6, 1]])
    result = nearest_correlation(matrix, [3, 1, 1], mask(3, (0, 1)))
    assert_allclose(result[2, :2], 0.3, rtol=1e-14)


def test_a_singular_fixed_block():
    """Three variables that sum to zero have correlations with a fourth that sum to zero."""
    matrix = symmetric(np.full((4, 4), -0.5))
    matrix[3, :3] = matrix[:3, 3] = [0.1, 0.2, 0.6]
    result = nearest_correlation(matrix, fixed=mask(4, (0, 1), (0, 2), (1, 2)))
    assert_valid(result)
    assert_allclose(result[3, :3], [-0.2, -0.1, 0.3], atol=1e-7)


@pytest.mark.slow
@pytest.mark.parametrize("ridge", [0, 1e-6, 1e-3, 0.1])
def test_a_fixed_block_from_few_rows(ridge):
    rng = np.random.default_rng(0)
    matrix, fixed = invalid(rng, 25), np.zeros((25, 25), dtype=bool)
    matrix[:10, :10] = symmetric((1 - ridge) * np.corrcoef(rng.normal(size=(10, 6))))
    fixed[:10, :10] = True
    # Close to singular, but not exactly so, the last digits are out of reach.
    with pytest.warns(PrecisionWarning) if ridge == 1e-6 else nullcontext():
        result = nearest_correlation(matrix, fixed=fixed)
    assert_valid(result)
    assert_array_equal(result[fixed], matrix[fixed])


@pytest.mark.parametrize(
    ("entries", "blamed"),
    [
        ({(0, 1): 0.9, (1, 2): 0.8, (0, 2): -0.5}, "'a', 'b', 'c'"),
        ({(1, 2): 1, (2, 3): 1, (1, 3): -1}, "'b', 'c', 'd'"),
        ({(0, 1): 1, (0, 2): 0.3, (1, 2): 0.4}, "'a', 'b', 'c'"),
        ({(0, 1): 0.9, (1, 2): 0.9, (2, 3): 0.9, (0, 3): -0.2}, "'a', 'b', 'c', 'd'"),
        ({(0, 4): -1, (0, 1): 0.9, (1, 2): 0.8, (0, 2): -0.5}, "'a', 'b', 'c', 'e'"),
        ({(3, 4): 1.1}, "'d', 'e'"),
    ],
)
def test_impossible_fixed_entries_are_named(entries, blamed):
    matrix = np.eye(5)
    for (i, j), value in entries.items():
        matrix[i, j] = matrix[j, i] = value
    frame = pd.DataFrame(matrix, index=list("abcde"), columns=list("abcde"))
    with pytest.raises(InputError, match=f"fixed entries among {blamed}\\. Fix fewer"):
        nearest_correlation(frame, fixed=mask(5, *entries))


def test_fixed_entries_can_rule_out_a_floor():
    with pytest.raises(InputError, match=r"among 0, 1 and no eigenvalue below 0\.2"):
        nearest_correlation(CHAIN, fixed=mask(3, (0, 1)), min_eigenvalue=0.2)


def test_labels_are_kept_and_aligned():
    names = ["a", ("b", 1), 7]
    index = pd.Index(names, tupleize_cols=False)
    weights, fixed = np.array([1.0, 5, 2]), mask(3, (0, 1))
    expected = nearest_correlation(CHAIN, weights, fixed)
    assert isinstance(expected, np.ndarray)

    def frame(values):
        return pd.DataFrame(values, index=index, columns=index)

    for labelled in pd.Series(weights, index), frame(np.outer(weights, weights)):
        result = nearest_correlation(frame(CHAIN), labelled[::-1], frame(fixed).iloc[::-1, ::-1])
        assert list(result.index) == list(result.columns) == names
        assert_allclose(result, expected, atol=1e-9)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"matrix": np.triu(CHAIN)}, "symmetric"),
        ({"matrix": CHAIN * np.nan}, "finite"),
        ({"matrix": CHAIN * 1e6}, "divide by the standard deviations"),
        ({"weights": [1, 2]}, r"got shape \(2,\)"),
        ({"weights": [-1, -1, -1]}, "at least 0; got -1"),
        ({"weights": CHAIN}, "at least 0; got -0.5"),
        ({"weights": [1, np.inf, 1]}, "finite"),
        ({"weights": pd.Series([1, 2, 3], list("xyz"))}, "labelled"),
        ({"fixed": CHAIN}, "True or False; got 0.9"),
        ({"fixed": np.triu(CHAIN) > 0}, "symmetric"),
        ({"matrix": CHAIN * 2, "fixed": np.eye(3)}, "fixed at 2, but must be 1"),
        ({"min_eigenvalue": 1.5}, "between 0 and 1"),
    ],
)
def test_bad_input(options, message):
    with pytest.raises(InputError, match=message):
        nearest_correlation(**{"matrix": CHAIN} | options)


def test_weights_must_be_numbers():
    with pytest.raises(InputTypeError, match="weights must be a matrix or a vector"):
        nearest_correlation(CHAIN, "heavy")


def test_stopping_early_is_never_silent(monkeypatch):
    monkeypatch.setattr(dual, "_MOST_STEPS", 1)
    monkeypatch.setattr(weighted, "_MOST_ALTERNATIONS", 1)
    monkeypatch.setattr(weighted, "_MOST_ROUNDS", 1)
    for weights in None, np.abs(CHAIN):
        with pytest.warns(PrecisionWarning, match="before it converged"):
            assert_valid(nearest_correlation(CHAIN, weights))
    with pytest.raises(InputError, match="no room"):
        nearest_correlation(CHAIN, fixed=mask(3, (0, 1), (1, 2)))


def test_is_positive_semidefinite():
    assert is_positive_semidefinite(np.ones((300, 300)))
    assert not is_positive_semidefinite(np.ones((3, 3)) - 1e-9 * np.eye(3))
    assert is_positive_semidefinite(np.ones((3, 3)) - 1e-9 * np.eye(3), tol=1e-8)
    assert not is_positive_semidefinite(np.full((2, 2), np.nan))


@pytest.mark.parametrize("shift", [-2, 2])
@pytest.mark.parametrize("confined", [False, True])
def test_derivatives_of_the_negative_part_equal_finite_differences(shift, confined):
    rng = np.random.default_rng(0)
    matrix, change = symmetric(rng.normal(size=(9, 9)), shift), symmetric(rng.normal(size=(9, 9)))
    face = np.linalg.qr(rng.normal(size=(9, 7)))[0] if confined else None
    ahead, behind = (NegativePart(matrix + step * change, face).matrix for step in (1e-6, -1e-6))
    part = NegativePart(matrix, face)
    assert_allclose(part.derivative(change), (ahead - behind) / 2e-6, atol=1e-7)
    assert_allclose(
        part.diagonal_derivative(change[0]), np.diag(part.derivative(np.diag(change[0])))
    )
    assert_allclose(part.diagonal_sensitivity(), np.diag(part.sensitivity()))
