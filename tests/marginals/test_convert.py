import copy
import pickle

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats
from scipy.special import ndtr

from norta_fit.errors import InputError, InputTypeError, LimitError
from norta_fit.marginals import as_marginal, marginal_from_dict, marginal_to_dict

newer = pytest.mark.skipif(not hasattr(stats, "Binomial"), reason="needs scipy's random variables")
Q = np.array([0.02, 0.3, 0.55, 0.97])


class Ramp(stats.rv_continuous):
    def _cdf(self, x, power):
        return x**power


class Halving(stats.rv_discrete):
    def _pmf(self, k):
        return 0.5 ** (k + 1)


class Wedge:
    __make_distribution_version__ = "1.16.0"
    parameters = {"top": {"endpoints": (0, np.inf)}}  # noqa: RUF012
    support = {"endpoints": (0, "top")}  # noqa: RUF012

    def pdf(self, x, top):
        return 2 * x / top**2

    def cdf(self, x, top):
        return (x / top) ** 2


@pytest.mark.parametrize(
    ("frozen", "family"),
    [
        (stats.poisson(3, 2), "poisson"),
        (stats.nbinom(p=0.3, n=1.5), "nbinom"),
        (stats.binom(np.int64(5), np.float32(0.25)), "binom"),
        (stats.geom(np.array(0.3)), "geom"),
        (stats.zipf(2.5, loc=-1), "zeta"),
        (stats.norm(2, 3), "normal"),
        (stats.t(np.inf, 1), "normal"),
        (stats.lognorm(0.8, 1, 2), "lognormal"),
        (stats.fisk(4), "loglogistic"),
        (stats.triang(0.2, 1, 5), "triangular"),
        (stats.gumbel_r(1, 2), "gumbel_r"),
        (stats.logser(0.9), "logser"),
        (stats.rv_discrete(values=([4, 1, 2], [0.2, 0.4, 0.4])), "table"),
        (stats.rv_discrete(values=([1, 2], [0.4, 0.6]))(loc=3), "table"),
        (stats.rv_histogram(([1, 3], [0, 1, 4]), density=False), "histogram"),
        (stats.rv_histogram(([1, 3], [0, 1, 4]), density=True)(loc=1, scale=2), "histogram"),
        (Ramp(a=0, b=1, name="gamma")(2.0), "gamma"),
        (Halving(name="halving"), "halving"),
    ],
)
def test_classical_distributions_keep_their_law(frozen, family):
    marginal = as_marginal(frozen)
    for twin in (marginal, copy.deepcopy(marginal), pickle.loads(pickle.dumps(marginal))):
        assert twin == marginal
        assert twin.family == family
        assert_allclose(twin.ppf(Q), frozen.ppf(Q), rtol=1e-6)
    assert marginal.mean() == pytest.approx(frozen.mean(), rel=1e-6)
    assert marginal.selection is None
    assert as_marginal(marginal) is marginal


@pytest.mark.slow
@newer
@pytest.mark.parametrize(
    "expression",
    [
        "normal",
        "stats.Normal()",
        "stats.Uniform(a=1, b=3)",
        "stats.Logistic() * 2",
        "stats.Binomial(n=5, p=0.3)",
        "stats.make_distribution(stats.poisson)(mu=3)",
        "2 * gamma + 1",
        "3 - gamma",
        "stats.truncate(normal, 4)",
        "stats.truncate(gamma, ub=4) * 2",
        "stats.exp(normal)",
        "stats.log(gamma)",
        "abs(normal)",
        "gamma**3",
        "2**normal",
        "3 / gamma",
        "stats.order_statistic(normal, r=1, n=3)",
        "stats.Mixture([normal, gamma], weights=[0.3, 0.7])",
    ],
)
def test_random_variables_survive_copies(expression):
    gamma = stats.make_distribution(stats.gamma)(a=2)
    variable = eval(expression, {"stats": stats, "normal": stats.Normal(mu=5, sigma=2)} | locals())
    marginal, x = as_marginal(variable), variable.icdf(Q)
    saved = marginal_from_dict(marginal_to_dict(marginal))
    for twin in (saved, copy.deepcopy(marginal), pickle.loads(pickle.dumps(marginal))):
        assert twin == marginal
        assert_allclose(twin.cdf(x), variable.cdf(x), atol=1e-9)


@pytest.mark.slow
@newer
def test_a_users_own_variable_is_copied_but_not_saved():
    marginal = as_marginal(stats.make_distribution(Wedge())(top=2.0))
    assert copy.deepcopy(marginal) == marginal
    assert_allclose(pickle.loads(pickle.dumps(marginal)).ppf(Q), 2 * np.sqrt(Q))
    with pytest.raises(InputError, match="cannot be saved"):
        marginal_to_dict(marginal)


def test_a_users_family_is_not_saved_under_scipys_name():
    with pytest.raises(InputError, match="cannot be saved"):
        marginal_to_dict(as_marginal(Ramp(a=0, b=1, name="gamma")(2.0)))


@pytest.mark.parametrize(
    ("obj", "error", "message"),
    [
        (stats.poisson(-1), InputError, r"poisson\(-1\).*'calls'.*mu must be at least 0"),
        (stats.binom(2.5, 0.5), InputError, "whole number"),
        (stats.zipf(1), InputError, "above 1"),
        (stats.norm(0, 0), InputError, "scale must be above 0"),
        (stats.norm(np.nan), InputError, "finite"),
        (stats.rice(-1), InputError, "does not allow"),
        (stats.laplace(scale=0), InputError, "does not allow"),
        (stats.poisson([1, 2]), InputError, "array"),
        (stats.rice(1, loc=np.zeros(3)), InputError, "array"),
        (stats.poisson, InputTypeError, r"poisson\(mu\)"),
        (stats.norm, InputTypeError, "whole family"),
        (stats.rv_continuous, InputTypeError, "class"),
        (stats.multivariate_normal([0, 0]), InputTypeError, "frozen scipy"),
        ("poisson", InputTypeError, "frozen scipy"),
        (None, InputTypeError, "frozen scipy"),
    ],
)
def test_bad_distributions(obj, error, message):
    with pytest.raises(error, match=message):
        as_marginal(obj, "calls")


@newer
def test_bad_random_variables():
    for variable in (stats.Normal(sigma=-1), stats.Normal(mu=[1, 2]), abs(stats.Normal(sigma=-1))):
        with pytest.raises(InputError, match="'calls'"):
            as_marginal(variable, "calls")
    with pytest.raises(InputTypeError, match="class"):
        as_marginal(stats.Normal)


def test_a_heavy_tail_without_a_closed_form():
    # With n = b = 1 this is the Yule–Simon law less one, whose tail has a closed form.
    marginal = as_marginal(stats.betanbinom(1, 1.5, 1))
    k = np.array([0, 10, 1e5, 1e8])
    assert_allclose(marginal.sf(k), stats.yulesimon(1.5).sf(k + 1), rtol=1e-4)
    assert np.isfinite(marginal.from_normal([8.3, 37])).all()


def test_a_wide_law_without_a_closed_form_is_refused():
    with pytest.raises(LimitError, match="continuous"):
        as_marginal(stats.betabinom(10**9, 2, 2)).cdf(5)


def test_a_poor_quantile_function_is_replaced_in_the_tail():
    class Blunt(stats.rv_continuous):
        def _cdf(self, x):
            return -np.expm1(-x)

        def _sf(self, x):
            return np.where(x < 300, np.exp(-x), np.nan)

        def _ppf(self, q):
            return -np.log1p(-q)

    marginal, z = as_marginal(Blunt(a=0)()), np.array([3, 7, 8.3, 12])
    assert_allclose(marginal.from_normal(z), -np.log(ndtr(-z)), rtol=1e-8)
    assert 100 < marginal.from_normal(37) <= 300
    assert marginal.sf(400) == 0
