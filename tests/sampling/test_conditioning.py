import mpmath
import numpy as np
import pytest
from numpy import inf
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats

from norta_fit.errors import InputError
from norta_fit.sampling import ConditionalNormal, RandomStream, box, truncated


def decaying(width, rho):
    return rho ** np.abs(np.subtract.outer(np.arange(width), np.arange(width)))


def with_rank(width, rank, ridge=0.0):
    loadings = np.random.default_rng(0).standard_normal((width, rank)) + 0.5
    loadings /= np.linalg.norm(loadings, axis=1, keepdims=True)
    return (1 - ridge) * loadings @ loadings.T + ridge * np.eye(width)


def unconditional(latent, n_rows):
    return np.random.default_rng(1).multivariate_normal(np.zeros(len(latent)), latent, n_rows)


def assert_same_law(one, other):
    one, other = (np.column_stack([z, z.sum(axis=1), z[:, 0] * z[:, -1]]) for z in (one, other))
    assert stats.ks_2samp(one, other, method="asymp").pvalue.min() > 1e-3 / one.shape[1]


TWINS = np.array([[1, -1, 0.5], [-1, 1, -0.5], [0.5, -0.5, 1]])
# The third is the sum of the first two, scaled.
SUM = np.array([[1, 0, 0.5**0.5], [0, 1, 0.5**0.5], [0.5**0.5, 0.5**0.5, 1]])
BOXES = {
    "mixed": (decaying(4, 0.8), [0.5, -inf, -inf, -1], [1.2, inf, 0.3, inf]),
    "opposed": (decaying(3, -0.7), [0.5, 0.2, -inf], [inf, inf, inf]),
    "many zeros": (0.1 * np.eye(12) + 0.9, [-inf] * 12, [1.3] * 11 + [inf]),
    "singular": (with_rank(5, 2), [-1, -0.5, -inf, -0.8, -inf], [1, 0.7, 0.4, inf, inf]),
    "nearly singular": (with_rank(4, 2, 1e-6), [-1, -0.5, -inf, -0.8], [1, 0.7, 0.4, inf]),
    "sum": (SUM, [0, 0, 0.5], [1, 1, 0.8]),
    "twins": (TWINS, [0, -1.5, -inf], [2, -0.5, inf]),
    "nothing given": (decaying(2, 0.5), [-inf, -inf], [inf, inf]),
}


@pytest.mark.slow
@pytest.mark.parametrize("gibbs", [False, True])
@pytest.mark.parametrize("name", BOXES)
def test_draws_agree_with_rejection_sampling(name, gibbs, monkeypatch):
    latent, low, high = BOXES[name]
    if gibbs:
        monkeypatch.setattr(box, "_LEAST_ACCEPTANCE", 2.0)
    plain = unconditional(latent, 200_000)
    plain = plain[((plain >= low) & (plain <= high)).all(axis=1)][:20_000]
    assert len(plain) > 1000
    drawn = ConditionalNormal(latent, low, high).sample(RandomStream(1), 3000 if gibbs else 20_000)
    assert ((drawn >= low) & (drawn <= high)).all()
    assert_same_law(drawn, plain)


def test_a_point_and_an_interval_agree_with_rejection_from_the_conditional_normal():
    latent = decaying(3, 0.7)
    mean, covariance = 2.0 * latent[0, 1:], latent[1:, 1:] - np.outer(latent[0, 1:], latent[0, 1:])
    plain = mean + unconditional(covariance, 100_000)
    drawn = ConditionalNormal(latent, [2, -inf, -inf], [2, inf, 0]).sample(RandomStream(1), 10_000)
    assert (drawn[:, 0] == 2).all()
    assert_same_law(drawn[:, 1:], plain[plain[:, 1] < 0])


def test_a_rare_box_agrees_with_quadrature():
    conditional = ConditionalNormal(decaying(2, 0.5), [9, 7], [inf, inf])
    drawn = conditional.sample(RandomStream(1), 20_000)[:, 0]
    z = 9 + (np.arange(4000) + 0.5) / 1000
    weights = stats.norm.pdf(z) * stats.norm.sf((7 - 0.5 * z) / 0.75**0.5)
    assert conditional.exact
    assert abs(drawn.mean() - np.average(z, weights=weights)) < 4 * stats.sem(drawn)


def test_dozens_of_narrow_intervals_act_as_points():
    latent = 0.5 * decaying(60, 0.95) + 0.45 + 0.05 * np.eye(60)
    seen = unconditional(latent, 1)[0, :48]
    low, high = np.append(seen - 0.005, [-inf] * 12), np.append(seen + 0.005, [inf] * 12)
    conditional = ConditionalNormal(latent, low, high)
    drawn = conditional.sample(RandomStream(1), 5000)[:, 48:]
    expected = latent[48:, :48] @ np.linalg.solve(latent[:48, :48], seen)
    assert conditional.exact
    assert (np.abs(drawn.mean(axis=0) - expected) < 4 * stats.sem(drawn)).all()


def test_a_box_with_poor_acceptance_falls_back_and_stays_calibrated():
    # If the truth is drawn from the model, it is one more draw from its own box.
    latent = with_rank(24, 12, 1e-6)
    truth = unconditional(latent, 1)[0]
    conditional = ConditionalNormal(latent, np.floor(truth), np.floor(truth) + 1)
    drawn = conditional.sample(RandomStream(1), 256)
    assert not conditional.exact
    assert (np.floor(drawn) == np.floor(truth)).all()
    assert np.abs((truth - drawn.mean(axis=0)) / drawn.std(axis=0)).max() < 4
    flat = np.linalg.eigh(latent)[1][:, :12]
    assert_allclose((drawn @ flat).std(), 1e-3, rtol=4 / (2 * 12 * 256) ** 0.5)


@pytest.mark.parametrize("gibbs", [False, True])
def test_any_range_of_rows_can_be_drawn_alone(gibbs, monkeypatch):
    if gibbs:
        monkeypatch.setattr(box, "_LEAST_ACCEPTANCE", 2.0)
    conditional = ConditionalNormal(*BOXES["mixed"])
    whole = conditional.sample(RandomStream(1), 1300)
    for start, n_rows in [(0, 0), (0, 1), (0, 300), (1000, 100)]:
        part = conditional.sample(RandomStream(1), n_rows, start=start)
        assert_allclose(part, whole[start : start + n_rows], atol=1e-12)


def test_a_design_drives_the_free_columns():
    conditional = ConditionalNormal(decaying(2, 0.6), [1, -inf], [1, inf])
    drawn = conditional.sample(RandomStream(1), 10, design="antithetic")[:, 1]
    assert_allclose(drawn[::2] + drawn[1::2], 1.2, rtol=1e-9)
    assert drawn.std() > 0.1


def test_singular_matrices_fix_the_other_columns():
    twins = ConditionalNormal(TWINS, [0, -inf, -inf], [1, inf, inf]).sample(RandomStream(1), 50)
    assert_array_equal(twins[:, 0], -twins[:, 1])
    for low, high in [(-inf, inf), (1, 2), (2**0.5, 2**0.5)]:
        drawn = ConditionalNormal(SUM, [1, 1, low], [1, 1, high]).sample(RandomStream(1), 50)
        assert_allclose(drawn[:, 2], 2**0.5, atol=1e-4)


@pytest.mark.parametrize(
    ("latent", "low", "high", "named"),
    [
        (TWINS, [0, 0.5, 0], [1, 2, 1], "'a', 'b' cannot"),
        (TWINS, [0, -2, -inf], [1, -1, inf], "'a', 'b' cannot"),
        (TWINS, [1, 1, -inf], [1, 1, inf], "'a', 'b' cannot"),
        (SUM, [1, 1, -inf], [inf, inf, 0], "'a', 'b', 'c' cannot"),
        (SUM, [1, 1, 0], [1, 1, 0], "'a', 'b', 'c' cannot"),
        (SUM, [1, 1, 0], [1, 1, 1], "'a', 'b', 'c' cannot"),
    ],
)
def test_an_impossible_box_names_its_columns(latent, low, high, named):
    with pytest.raises(InputError, match=named):
        ConditionalNormal(latent, low, high, labels="abc")


@pytest.mark.parametrize("low", [[2, 0], [np.nan, 0], [0]])
def test_bad_intervals_are_refused(low):
    with pytest.raises(InputError, match="low"):
        ConditionalNormal(np.eye(2), low, [1, 1])


@pytest.mark.parametrize(
    ("low", "high"),
    [(-inf, inf), (-1, 2), (-inf, 35), (8, inf), (-inf, -300), (50, 50.01), (3, 3 + 1e-9)],
)
def test_the_truncated_normal_agrees_with_high_precision(low, high):
    def mass(a, b):
        return mpmath.ncdf(-a) - mpmath.ncdf(-b) if a > 0 else mpmath.ncdf(b) - mpmath.ncdf(a)

    with mpmath.workdps(60):
        a, b = mpmath.mpf(max(low, -1e4)), mpmath.mpf(min(high, 1e4))
        total = mass(a, b)
        mean = (mpmath.npdf(a) - mpmath.npdf(b)) / total
        variance = 1 + (a * mpmath.npdf(a) - b * mpmath.npdf(b)) / total - mean**2
        lows, highs = np.full(3, float(low)), np.full(3, float(high))
        z, logs = truncated.draw(lows, highs, np.array([0.0, 0.3, 1.0]))
        assert np.isfinite(z).all()
        assert float(mass(a, mpmath.mpf(z[1])) / total) == pytest.approx(0.3, abs=1e-5)
        for computed in (logs, truncated.log_mass(lows, highs)):
            assert_allclose(computed, float(mpmath.log(total)), rtol=1e-10, atol=1e-14)
    means, variances = truncated.moments(lows, highs)
    assert_allclose(means, float(mean), rtol=1e-10, atol=1e-14)
    assert_allclose(variances, float(variance), atol=1e-9)


def test_seeded_draws_are_those_of_the_first_release():
    conditional = ConditionalNormal(0.5 + 0.5 * np.eye(3), [0, 0, 0], [1, 1, 1])
    drawn = conditional.sample(RandomStream(1), 1)
    assert_allclose(drawn, [[0.99014088, 0.3845968, 0.85301465]], atol=1e-7)
