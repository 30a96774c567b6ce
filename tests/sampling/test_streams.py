import itertools
import pickle
import warnings

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats
from scipy.special import ndtr

from norta_fit.errors import InputError, InputTypeError
from norta_fit.sampling import DESIGNS, RandomStream, design_normals
from norta_fit.sampling.streams import BLOCK_VALUES

LONG = RandomStream(5).normals(3 * BLOCK_VALUES // 7, 7)


def first(random_state):
    return RandomStream(random_state).normals(4, 2)


def test_seeded_normals_are_those_of_the_first_release():
    normals = RandomStream(0).normals(BLOCK_VALUES + 1, 1)[[0, 1, -1], 0]
    assert_allclose(
        normals, [0.7823476863425881, 1.3305416689627478, -1.0779021417162034], rtol=1e-12
    )
    assert_allclose(RandomStream(0).child(3).normals(1, 1), -0.3431368171204436, rtol=1e-12)


@pytest.mark.parametrize(
    ("design", "last_row"),
    [("sobol", [-2.30860661, 0.83513122]), ("lhs", [2.08943038, -1.13198655])],
)
def test_seeded_designs_are_those_of_the_first_release(design, last_row):
    assert_allclose(design_normals(design, RandomStream(1), 3, 2)[-1], last_row, atol=1e-8)


def test_ints_and_seed_sequences_repeat_and_are_left_alone():
    sequence = np.random.SeedSequence(3)
    for same in (3, np.int32(3), sequence, sequence):
        assert_array_equal(first(same), first(3))
    assert sequence.n_children_spawned == 0
    assert not np.any(first(4) == first(3))
    assert not np.any(first(None) == first(None))


@pytest.mark.parametrize("make", [np.random.default_rng, np.random.RandomState])
def test_generators_are_advanced(make):
    generator = make(1)
    one, two = first(generator), first(generator)
    assert not np.any(one == two)
    assert_array_equal(one, first(make(1)))


@pytest.mark.slow
def test_spawned_seeds_children_and_blocks_are_independent():
    parent = np.random.SeedSequence(1)
    streams = [RandomStream(seed) for seed in (parent, *parent.spawn(2))]
    streams += [streams[0].child(0), streams[0].child(1)]
    series = np.vstack([stream.normals(2, BLOCK_VALUES) for stream in streams])
    assert np.abs(np.corrcoef(series) - np.eye(10)).max() < 4.5 / BLOCK_VALUES**0.5
    assert stats.kstest(series[:2].ravel(), "norm").pvalue > 1e-3


@pytest.mark.parametrize(
    ("bad", "error"),
    [(-1, InputError), (1.5, InputTypeError), ("1", InputTypeError), (True, InputTypeError)],
)
def test_bad_seeds_are_named(bad, error):
    with pytest.raises(error, match="random_state"):
        RandomStream(bad)


@given(st.lists(st.integers(0, len(LONG)), min_size=2, max_size=5))
def test_any_range_can_be_read_alone_and_in_any_order(cuts):
    stream = RandomStream(5)
    for one, other in itertools.pairwise(cuts):
        start, stop = sorted((one, other))
        assert_array_equal(stream.normals(stop - start, 7, start=start), LONG[start:stop])


def test_consecutive_reads_continue_one_generator():
    class Counting(RandomStream):
        made = 0

        def generator(self, *arguments):
            self.made += 1
            return super().generator(*arguments)

    stream = Counting(5)
    rows = [stream.normals(1, 7, start=at) for at in range(300)]
    assert_array_equal(np.vstack(rows), LONG[:300])
    assert stream.made == 1


def test_reading_does_not_change_a_pickle():
    stream = RandomStream(5)
    before = pickle.dumps(stream)
    stream.normals(3, 7)
    assert pickle.dumps(stream) == before
    assert_array_equal(pickle.loads(before).normals(2, 7, start=3), LONG[3:5])


@pytest.mark.parametrize("design", DESIGNS)
@pytest.mark.parametrize("n_rows", [0, 1, 2, 1001])
def test_designs_are_seeded_and_silent(design, n_rows):
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        one, same, other = (design_normals(design, RandomStream(s), n_rows, 3) for s in (1, 1, 2))
    assert one.shape == (n_rows, 3)
    assert np.isfinite(one).all()
    assert_array_equal(one, same)
    assert not np.any(one == other)


@pytest.mark.parametrize("design", DESIGNS)
def test_designs_give_independent_standard_normals(design):
    normals = design_normals(design, RandomStream(1), 8000, 3)
    # Antithetic rows count as half as many.
    assert np.abs(np.corrcoef(normals.T) - np.eye(3)).max() < 4 / 4000**0.5
    assert stats.kstest(normals.ravel(), "norm").pvalue > 1e-3


@pytest.mark.parametrize("design", ["random", "sobol", "antithetic"])
@pytest.mark.parametrize(("start", "n_rows"), [(0, 7), (1, 1), (13, 20), (32, 5)])
def test_designs_can_be_drawn_in_parts(design, start, n_rows):
    whole = design_normals(design, RandomStream(1), 40, 3)
    part = design_normals(design, RandomStream(1), n_rows, 3, start=start)
    assert_array_equal(part, whole[start : start + n_rows])


@pytest.mark.parametrize(("design", "n_rows"), [("lhs", 101), ("sobol", 128)])
def test_each_stratum_holds_one_row(design, n_rows):
    strata = np.floor(ndtr(design_normals(design, RandomStream(1), n_rows, 4)) * n_rows)
    assert (np.sort(strata, axis=0) == np.arange(n_rows)[:, None]).all()


def test_antithetic_rows_are_consecutive_pairs():
    normals = design_normals("antithetic", RandomStream(1), 7, 2)
    assert_array_equal(normals[0:6:2], -normals[1::2])


def test_a_mistyped_design_gets_a_suggestion():
    with pytest.raises(InputError, match="Did you mean 'sobol'"):
        design_normals("sobel", RandomStream(1), 4, 2)
