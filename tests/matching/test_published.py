"""The papers' methods against the papers' tables, and their bounds against the truth."""

import numpy as np
import pytest
import slow_reference as slow
from scipy import stats

import norta_fit as nf

BINOMIAL_TARGETS = (-0.5, 0.05, 0.2, 0.9, 0.98)
# Avramidis, Channouf and L'Ecuyer (2009), Tables 1 and 4.
ROOTS_2009 = [
    (*[stats.binom(3, 0.5)] * 2, BINOMIAL_TARGETS, (-0.6079, 0.0604, 0.2399, 0.9760, 0.9990)),
    (*[stats.binom(100, 0.5)] * 2, BINOMIAL_TARGETS, (-0.5203, 0.0526, 0.2099, 0.9111, 0.9851)),
    (*[stats.binom(1000, 0.5)] * 2, BINOMIAL_TARGETS, (-0.5179, 0.0524, 0.2091, 0.9083, 0.9821)),
    (
        stats.nbinom(1.568, 0.3861),
        stats.nbinom(6.021, 0.6211),
        (-0.5, 0.05, 0.43, 0.9, 0.96),
        (-0.5341, 0.0542, 0.4616, 0.9336, 0.9903),
    ),
    (
        stats.nbinom(15.68, 0.3861),
        stats.nbinom(60.21, 0.6211),
        (-0.5, 0.05, 0.43, 0.9, 0.98),
        (-0.5184, 0.0524, 0.4469, 0.9092, 0.9832),
    ),
    (
        stats.nbinom(156.7, 0.3861),
        stats.nbinom(602.1, 0.6211),
        (-0.5, 0.05, 0.43, 0.9, 0.98),
        (-0.5177, 0.0524, 0.4465, 0.9081, 0.9819),
    ),
]
# Avramidis (2013), Tables 1 and 2: (target, root, terms). None marks a root on a flat curve.
TABLES_2013 = {
    ("zipf", 5, 5): [
        (-0.0368, None, 49), (0.3044, 0.6541, 49),
        (0.6455, 0.9157, 49), (0.9867, 0.9999, 49),
    ],
    ("zipf", 5, 4): [
        (-0.0547, None, 72), (0.2001, 0.4849, 72),
        (0.4550, 0.7892, 72), (0.7099, None, 72),
    ],
    ("zipf", 5, 3): [
        (-0.0846, None, 190), (0.1311, 0.3341, 190),
        (0.3468, 0.6875, 190), (0.5625, 0.9999, 190),
    ],
    ("zipf", 4, 4): [
        (-0.0815, None, 100), (0.2752, 0.5436, 100),
        (0.6319, 0.8777, 100), (0.9887, 0.9999, 100),
    ],
    ("zipf", 4, 3): [
        (-0.1259, None, 261), (0.1659, 0.3426, 261),
        (0.4576, 0.7269, 261), (0.7494, None, 261),
    ],
    ("zipf", 3, 3): [
        (-0.1945, None, 529), (0.2008, 0.3475, 529),
        (0.5960, 0.7933, 552), (0.9913, 0.9999, 552),
    ],
    ("poisson", 1, 1): [
        (-0.8501, -0.9898, 30), (-0.2359, -0.2922, 30),
        (0.3783, 0.4635, 30), (0.9925, 0.9999, 30),
    ],
    ("poisson", 1, 10): [
        (-0.9248, -0.9963, 100), (-0.3075, -0.3505, 100),
        (0.3099, 0.3539, 100), (0.9272, 0.9981, 100),
    ],
    ("poisson", 1, 100): [
        (-0.9352, -0.9987, 330), (-0.3116, -0.3532, 330),
        (0.3121, 0.3550, 330), (0.9358, 0.9997, 330),
    ],
    ("poisson", 10, 10): [
        (-0.9818, -0.9985, 400), (-0.3222, -0.3394, 400),
        (0.3374, 0.3549, 400), (0.9970, 0.9998, 400),
    ],
    ("poisson", 10, 100): [
        (-0.9906, -0.9987, 1300), (-0.3294, -0.3450, 1300),
        (0.3317, 0.3478, 1300), (0.9928, 0.9993, 1320),
    ],
    ("poisson", 100, 100): [
        (-0.9972, -0.9988, 4422), (-0.3320, -0.3460, 4422),
        (0.3332, 0.3479, 4422), (0.9984, 0.9996, 4489),
    ],
}  # fmt: skip
UNBOUNDED = [
    (stats.poisson(1), stats.poisson(10)),
    (stats.nbinom(0.5, 0.2), stats.nbinom(6, 0.4)),
    (stats.zipf(4), stats.zipf(3.5)),
]


def truth(a, b, rho, measure="cdf_rank"):
    return slow.discrete_pair(a, b, rho, measure, most=300 if a.dist.name == "zipf" else None)


@pytest.mark.slow
@pytest.mark.parametrize("method", ["NI1", "NI2A", "NI3"])
@pytest.mark.parametrize(("a", "b", "targets", "roots"), ROOTS_2009)
def test_roots_of_2009(a, b, targets, roots, method):
    for target, root in zip(targets, roots, strict=True):
        match = nf.match_correlation(a, b, target, "cdf_rank", method)
        if method == "NI2A" and root == 0.9990:
            # Table 2 shows the same failure: the derivative is infinite at 1.
            assert (match.rho, match.achieved) == pytest.approx((0.9962, 0.9602), abs=5e-5)
        elif method == "NI2A" and root == 0.9851:
            # Table 2 prints the exact root here, beside the correlation of the one it found.
            assert match.achieved == pytest.approx(0.9810, abs=5e-5)
        else:
            assert match.rho == pytest.approx(root, abs=1e-4 if method == "NI2A" else 5.1e-5)
        assert match.error_bound is None if method == "NI2A" else match.error_bound <= 1e-6
        assert match.evaluations >= 1


def test_evaluations_and_coarse_roots_of_2009():
    a = stats.binom(3, 0.5)
    matches = [nf.match_correlation(a, a, t, "cdf_rank", "integrate") for t in BINOMIAL_TARGETS]
    assert [m.derivative_evaluations for m in matches] == [21, 5, 9, 17, 5]
    a = stats.binom(100, 0.5)
    for target, root in [(-0.5, -0.5202), (0.2, 0.2099)]:
        match = nf.match_correlation(a, a, target, "cdf_rank", "NI2B", steps=5)
        assert match.rho == pytest.approx(root, abs=1e-4)
        assert (match.method, match.evaluations) == ("integrate_from_zero", 0)


@pytest.mark.slow
@pytest.mark.parametrize("pair", TABLES_2013, ids=str)
def test_terms_and_roots_of_2013(pair):
    a, b = (getattr(stats, pair[0])(parameter) for parameter in pair[1:])
    for target, root, terms in TABLES_2013[pair]:
        match = nf.match_correlation(a, b, target, "cdf_rank", "truncated", tol=1e-3)
        assert match.truncation.terms == terms
        if root is not None:
            # The table rounds its targets too, so the printed root must suit some such target.
            low, high = (
                nf.match_correlation(a, b, target + shift, "cdf_rank", "truncated", tol=1e-3).rho
                for shift in (-5e-5, 5e-5)
            )
            assert low - 5e-5 <= root <= high + 5e-5


@pytest.mark.parametrize(
    ("exponent", "target", "root", "last"),
    [
        (5, 0.1068, 0.2606, 16),
        (4, -0.1527, -0.2884, 32),
        (3, 0.2155, 0.3194, 126),
        (2.2, 0.8254, 0.9990, 2055),
    ],
)
def test_mixed_table_of_2013(exponent, target, root, last):
    match = nf.match_correlation(
        stats.uniform(), stats.zipf(exponent), target, "cdf_rank", "truncated", tol=1e-3
    )
    assert match.rho == pytest.approx(root, abs=2e-4)
    assert match.truncation.points == ((1, last),)


@pytest.mark.slow
@pytest.mark.parametrize(("a", "b"), UNBOUNDED)
@pytest.mark.parametrize("rho", [-0.7, 0.2, 0.95])
@pytest.mark.parametrize(("tol", "share"), [(0.05, 0.1), (1e-3, 0.5), (1e-6, 1.0)])
def test_truncation_bounds_hold(a, b, rho, tol, share):
    target = truth(a, b, rho)
    match = nf.match_correlation(a, b, target, "cdf_rank", "truncated", tol, right_share=share)
    cut, error = match.truncation, truth(a, b, match.rho) - target
    assert cut.zeta - 1e-12 <= error <= cut.eta + cut.theta + 1e-12
    assert abs(error) <= match.error_bound <= tol
    for latent in (-1, -0.3, 0, 0.6, 1):
        low, high = cut.bounds(latent)
        assert low <= truth(a, b, latent) <= high <= low + 4 * tol


@pytest.mark.parametrize("a", [stats.poisson(3), stats.nbinom(0.5, 0.2), stats.zipf(4)])
@pytest.mark.parametrize("target", [-0.3, 0.35])
def test_mixed_truncation_bounds_hold(a, target):
    b = stats.expon()
    match = nf.match_correlation(a, b, target, "cdf_rank", "truncated", 1e-2)
    error = nf.induced_correlation(a, b, match.rho, "cdf_rank") - target
    assert match.truncation.zeta - 1e-10 <= error <= match.truncation.theta <= 1e-2
    for latent in (-1, -0.3, 0.6, 1):
        low, high = match.truncation.bounds(latent)
        assert low - 1e-10 <= nf.induced_correlation(a, b, latent, "cdf_rank") <= high + 1e-10


@pytest.mark.parametrize(("a", "b"), UNBOUNDED)
@pytest.mark.parametrize("measure", ["spearman", "cdf_rank"])
@pytest.mark.parametrize("rho", [-0.8, 0.1, 0.9])
def test_propositions_4_and_5_hold(a, b, measure, rho):
    step = 1e-5
    slope = (truth(a, b, rho + step, measure) - truth(a, b, rho - step, measure)) / (2 * step)
    for tol in (1e-2, 1e-5):
        low, high = nf.derivative_bounds(a, b, rho, measure, tol)
        assert low - 1e-8 <= slope <= high + 1e-8
        assert high - low <= 1.1 * tol
    distance = abs(truth(a, b, rho, measure) - 6 / np.pi * np.arcsin(rho / 2))
    assert distance <= nf.continuous_formula_bound(a, b)


def test_proposition_5_where_it_says_something():
    a, b = stats.poisson(1e4), stats.nbinom(50, 0.01)
    bound = nf.continuous_formula_bound(a, b)
    assert bound == pytest.approx(42 * (a.pmf(1e4) + b.pmf(np.arange(9000)).max()))
    rho = np.linspace(-1, 1, 9)
    distance = nf.induced_correlation(a, b, rho, "cdf_rank") - 6 / np.pi * np.arcsin(rho / 2)
    assert np.abs(distance).max() <= bound < 0.2


@pytest.mark.slow
@pytest.mark.parametrize(("a", "b"), UNBOUNDED)
@pytest.mark.parametrize(
    "method", ["brent", "newton", "integrate", "integrate_from_zero", "hermite"]
)
@pytest.mark.parametrize("measure", ["spearman", "cdf_rank"])
@pytest.mark.parametrize("rho", [-0.5, 0.8])
def test_every_solver_reports_the_truth(a, b, method, measure, rho):
    target = truth(a, b, rho, measure)
    match = nf.match_correlation(a, b, target, measure, method)
    exact = truth(a, b, match.rho, measure)
    assert match.achieved == pytest.approx(exact, abs=1e-8)
    assert abs(exact - target) <= (match.error_bound or match.heuristic_bound) + 1e-11
    assert exact == pytest.approx(target, abs=1e-4)


@pytest.mark.parametrize("method", ["brent", "newton", "integrate", "integrate_from_zero"])
def test_linear_correlation_by_the_2009_methods(method):
    a = stats.binom(2, 0.2)
    match = nf.match_correlation(a, a, 0.8, "pearson", method)
    assert match.rho == pytest.approx(0.9394651, abs=1e-4)


@pytest.mark.parametrize(
    ("a", "b", "measure", "target", "exact"),
    [
        (stats.expon(scale=25), stats.binom(100, 0.5), "cdf_rank", -0.5, -0.5188071),
        (stats.norm(25, 10), stats.poisson(25), "cdf_rank", 0.98, 0.9841015),
        (stats.expon(scale=25), stats.binom(100, 0.5), "pearson", 0.05, 0.0554515),
        (stats.nbinom(60.21, 0.611), stats.gamma(20, scale=30), "pearson", -0.5, -0.5061082),
        (stats.zipf(3), stats.uniform(), "cdf_rank", -0.6465, -0.9987165),
    ],
)
def test_brent_on_mixed_pairs(a, b, measure, target, exact):
    match = nf.match_correlation(a, b, target, measure, "brent", tol=1e-8)
    assert match.rho == pytest.approx(exact, abs=1e-6)
    assert match.error_bound <= 1e-8


@pytest.mark.parametrize(
    ("a", "b", "degree", "target", "root"),
    [
        (stats.binom(2, 0.2), stats.binom(2, 0.2), 23, 0.8, 0.943),
        (stats.binom(20, 0.2), stats.binom(20, 0.2), 3, -0.9, -0.938),
        (stats.binom(2, 0.2), stats.beta(2, 3), 7, 0.5, 0.603),
        (stats.binom(20, 0.2), stats.beta(2, 3), 5, 0.9, 0.916),
    ],
)
def test_xiao_tables_at_his_degrees(a, b, degree, target, root):
    match = nf.match_correlation(a, b, target, "pearson", "hermite", degree=degree)
    assert match.polynomial.degree() == degree
    assert match.rho == pytest.approx(root, abs=1e-3)
    assert abs(match.achieved - target) <= match.error_bound


def test_xiao_rule_follows_its_definition():
    a, b, grid = stats.binom(2, 0.2), stats.beta(2, 3), np.linspace(-1, 1, 201)
    full = nf.match_correlation(a, b, 0.3, "pearson", "hermite", degree=63).polynomial
    expected = next(
        degree
        for degree in range(1, 61, 2)
        if np.abs(full.cutdeg(degree + 2)(grid) - full.cutdeg(degree)(grid)).max() < 1e-4
    )
    match = nf.match_correlation(a, b, 0.3, "pearson", "hermite", tol=1e-4)
    assert match.polynomial.degree() == expected


@pytest.mark.parametrize(
    ("b", "measure", "method", "able"),
    [
        (stats.gamma(2), "spearman", "newton", "'auto', 'brent', 'hermite'"),
        (stats.poisson(1), "pearson", "truncated", "'auto', 'brent', 'newton'"),
        (stats.poisson(1), "kendall", "hermite", r"'auto'\."),
    ],
)
def test_an_uncovered_pair_names_the_methods_that_cover_it(b, measure, method, able):
    with pytest.raises(ValueError, match=f"The methods that do: {able}"):
        nf.match_correlation(stats.poisson(3), b, 0.3, measure, method)


@pytest.mark.parametrize("method", ["brent", "newton", "integrate", "truncated"])
@pytest.mark.parametrize("marginal", [stats.zipf(1.1), stats.poisson(1e9)])
def test_enormous_work_is_refused(method, marginal):
    with pytest.raises(nf.LimitError, match='method="auto"'):
        nf.match_correlation(marginal, marginal, 0.3, "cdf_rank", method)


@pytest.mark.parametrize("method", ["brent", "truncated", "hermite"])
def test_a_mixed_matrix_by_a_published_method(method):
    marginals = [stats.poisson(2), stats.gamma(2), stats.norm(), stats.binom(4, 0.3)]
    target = np.full((4, 4), 0.4) + 0.6 * np.eye(4)
    match = nf.match_matrix(marginals, target, "cdf_rank", method)
    np.testing.assert_allclose(
        match.rho, nf.match_matrix(marginals, target, "cdf_rank").rho, atol=1e-5
    )
    assert (np.abs(match.achieved - target) <= match.error_bound + 1e-8).all()
