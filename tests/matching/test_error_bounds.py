"""The promise of "auto": the true error is within error_bound, and that is within tol."""

import numpy as np
import pytest
import slow_reference as slow
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import special, stats

import norta_fit as nf

COUNTS = st.one_of(
    st.floats(0.01, 40).map(stats.poisson),
    st.floats(0.005, 0.995).map(stats.bernoulli),
    st.builds(stats.binom, st.integers(1, 40), st.floats(0.05, 0.95)),
    st.builds(stats.nbinom, st.floats(0.1, 10), st.floats(0.3, 0.9)),
    st.builds(stats.randint, st.integers(-5, 0), st.integers(2, 9)),
)
SMOOTH = st.one_of(
    st.floats(0.5, 20).map(stats.gamma),
    st.floats(0.1, 1).map(stats.lognorm),
    st.floats(0.8, 4).map(stats.weibull_min),
    st.just(stats.uniform(-3, 2)),
)
SCORED = st.sampled_from(["spearman", "cdf_rank", "pearson"])
TOLS = st.sampled_from([1e-3, 1e-6, 1e-8, 1e-10])
NEAR_ONE = st.floats(0.5, 8).map(lambda digits: 1 - 10**-digits)
LATENT = st.one_of(st.floats(-1, 1), NEAR_ONE, NEAR_ONE.map(lambda rho: -rho))
REFERENCE_ERROR = 2e-12


def check_bound(a, b, rho, measure, tol, reference):
    target = reference(rho)
    match = nf.match_correlation(a, b, target, measure, tol=tol)
    truth = reference(match.rho)
    assert abs(truth - target) <= match.error_bound + REFERENCE_ERROR
    assert abs(truth - match.achieved) <= match.error_bound + REFERENCE_ERROR
    assert match.error_bound <= tol


@pytest.mark.slow
@settings(max_examples=200)
@given(COUNTS, COUNTS, LATENT, SCORED | st.just("kendall"), TOLS)
def test_discrete_pairs(a, b, rho, measure, tol):
    check_bound(a, b, rho, measure, tol, lambda r: slow.discrete_pair(a, b, r, measure))


@pytest.mark.slow
@settings(max_examples=40)
@given(COUNTS, SMOOTH, LATENT, SCORED, TOLS)
def test_mixed_pairs(a, b, rho, measure, tol):
    check_bound(b, a, rho, measure, tol, lambda r: slow.mixed_pair(a, b, r, measure))


@pytest.mark.slow
@given(SMOOTH, SMOOTH, LATENT, TOLS)
def test_continuous_pearson_pairs(a, b, rho, tol):
    check_bound(a, b, rho, "pearson", tol, lambda r: slow.continuous_pair(a, b, r))


@settings(max_examples=12)
@given(COUNTS, st.floats(-0.999, 0.999), TOLS)
def test_mixed_kendall_pairs(a, rho, tol):
    check_bound(a, stats.gamma(2), rho, "kendall", tol, lambda r: slow.mixed_kendall(a, r))


@pytest.mark.slow
@pytest.mark.parametrize("rho", [-1, -0.9999, 0.6, 0.998, 1])
@pytest.mark.parametrize("tol", [1e-6, 1e-9])
@pytest.mark.parametrize(
    ("marginal", "corner"), [(stats.triang(0.3), special.ndtri(0.3)), (stats.laplace(), 0)]
)
def test_a_quantile_function_with_a_corner(marginal, corner, rho, tol):
    a = stats.poisson(2)
    check_bound(
        a,
        marginal,
        rho,
        "pearson",
        tol,
        lambda r: slow.mixed_pair(a, marginal, r, "pearson", [corner]),
    )


@pytest.mark.slow
@pytest.mark.parametrize("measure", ["spearman", "cdf_rank", "kendall"])
@pytest.mark.parametrize("rho", [-0.95, 0.3, 0.9995])
def test_heavy_tails_whose_light_atoms_are_merged(measure, rho):
    a, b = stats.zipf(3), stats.zipf(2.8)
    check_bound(a, b, rho, measure, 1e-6, lambda r: slow.discrete_pair(a, b, r, measure, most=400))


@pytest.mark.parametrize("measure", ["spearman", "cdf_rank", "pearson"])
@pytest.mark.parametrize("rho", [-1, 0.7, 0.9999])
def test_a_wide_support_against_a_sparse_one(measure, rho):
    a, b = stats.nbinom(3, 0.02), stats.poisson(0.02)
    check_bound(a, b, rho, measure, 1e-6, lambda r: slow.discrete_pair(a, b, r, measure))


@pytest.mark.slow
@pytest.mark.parametrize("measure", ["spearman", "cdf_rank"])
@pytest.mark.parametrize(
    "marginal", [stats.zipf(1.1), stats.zipf(1.5), stats.poisson(1e6), stats.poisson(1e9)]
)
@pytest.mark.parametrize("target", [-0.4, 0.9, 0.9999])
def test_huge_supports_agree_with_a_far_finer_computation(marginal, measure, target):
    match = nf.match_correlation(marginal, marginal, target, measure)
    if target < 0.99:
        fine = nf.induced_correlation(marginal, marginal, match.rho, measure)
        assert abs(fine - target) <= match.error_bound
    assert match.error_bound <= 1e-6


@pytest.mark.slow
@pytest.mark.parametrize("measure", ["spearman", "cdf_rank", "pearson", "kendall"])
def test_a_huge_poisson_mean_approaches_the_normal(measure):
    a, normal = stats.poisson(1e9), stats.norm()
    expected = nf.match_correlation(normal, normal, 0.5, measure).rho
    assert nf.match_correlation(a, a, 0.5, measure).rho == pytest.approx(expected, abs=2e-5)


@pytest.mark.slow
@pytest.mark.parametrize("measure", ["spearman", "cdf_rank", "pearson", "kendall"])
def test_a_matrix_meets_its_bounds_on_every_pair(measure):
    rng = np.random.default_rng(3)
    marginals = [stats.nbinom(size, 0.6) for size in np.geomspace(0.2, 20, 14)]
    first, second = np.triu_indices(14, 1)
    latent = rng.choice([-1, 1], len(first)) * (1 - 10 ** rng.uniform(-4, 0, len(first)))
    target = np.eye(14)
    for i, j, rho in zip(first, second, latent, strict=True):
        target[i, j] = target[j, i] = slow.discrete_pair(marginals[i], marginals[j], rho, measure)
    match = nf.match_matrix(marginals, target, measure, tol=1e-8)
    assert match.error_bound.max() <= 1e-8
    for i, j in zip(first, second, strict=True):
        truth = slow.discrete_pair(marginals[i], marginals[j], match.rho[i, j], measure)
        assert abs(truth - target[i, j]) <= match.error_bound[i, j] + REFERENCE_ERROR


def test_a_tolerance_finer_than_doubles_allow_is_reported():
    # Next to 1 this curve is 1 − c √(1 − ρ), so neighbouring doubles are 1e-8 apart in r.
    coin = stats.bernoulli(0.5)
    with pytest.warns(nf.PrecisionWarning, match="guaranteed only to"):
        match = nf.match_correlation(coin, coin, 1 - 4e-9, tol=1e-10)
    assert abs(2 / np.pi * np.arcsin(match.rho) - (1 - 4e-9)) <= match.error_bound < 1e-8


def spiked_pair(zeros, rho, measure):
    """Two marginals with a spike at zero. Cells stand for the density, with an error that falls
    with the square of their mass and is extrapolated away."""
    return (4 * spiked_cells(zeros, rho, measure, 640) - spiked_cells(zeros, rho, measure, 320)) / 3


def spiked_cells(zeros, rho, measure, count):
    edges, scores = [], []
    for zero in zeros:
        cuts = np.append(0, np.linspace(zero, 1, count + 1))
        mass = np.diff(cuts)
        levels = cuts[:-1] + mass / 2
        levels[0] = zero if measure == "cdf_rank" else zero / 2
        if measure == "pearson":
            levels = np.maximum(levels - zero, 0)
        edges.append(special.ndtri(cuts))
        scores.append(slow.cell_scores(levels, mass, "pearson"))
    return scores[0] @ slow.joint_table(*edges, rho) @ scores[1]


@pytest.mark.slow
@pytest.mark.parametrize("measure", ["spearman", "cdf_rank", "pearson"])
@pytest.mark.parametrize("rho", [-1, -0.7, 0.95, 0.9995, 1])
def test_spikes_with_a_continuous_part(measure, rho):
    a, b = (nf.make_marginal("spike_uniform", loc=0, scale=1, zero_mass=p) for p in (0.6, 0.75))
    target = spiked_pair((0.6, 0.75), rho, measure)
    match = nf.match_correlation(a, b, target, measure)
    assert abs(spiked_pair((0.6, 0.75), match.rho, measure) - target) <= match.error_bound + 5e-8
    assert match.error_bound <= 1e-6


@pytest.mark.slow
@pytest.mark.parametrize("rho", [-0.9, 0.5, 0.995, 1])
def test_kendall_for_a_spike_against_a_count(rho):
    # The continuous part is cut into cells, and the false ties taken out of the denominator.
    def with_cells(count):
        edges = np.sqrt(2) * special.ndtri(
            np.linspace(special.ndtr(special.ndtri(0.4) / np.sqrt(2)), 1, count)
        )
        table = slow.joint_table(np.append(-np.inf, edges), slow.cells(stats.poisson(2))[2], rho)
        return slow.tau_b(table) * np.sqrt((1 - np.sum(table.sum(axis=1) ** 2)) / (1 - 0.4**2))

    spike = nf.make_marginal("spike_gamma", a=2, zero_mass=0.4)
    match = nf.match_correlation(spike, stats.poisson(2), with_cells(1200), "kendall", tol=1e-4)
    assert match.achieved == pytest.approx(with_cells(1200), abs=1e-4)
    assert abs(with_cells(1200) - with_cells(600)) < 3e-5
    assert rho == 1 or match.rho == pytest.approx(rho, abs=1e-4)
