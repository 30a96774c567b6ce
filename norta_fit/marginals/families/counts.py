"""The classical families of counts."""

from __future__ import annotations

import math
from abc import abstractmethod
from typing import Any, ClassVar

import numpy as np
from scipy import special

from norta_fit.containers.arrays import Floats
from norta_fit.errors import InputError
from norta_fit.marginals.distribution import Distribution
from norta_fit.marginals.family import Family, NoFitError, OutsideSupportError, Range
from norta_fit.marginals.lattice import Lattice
from norta_fit.marginals.optimise import falling_root
from norta_fit.marginals.special import (
    beta_tail,
    binomial_log_pmf,
    boost_pmf,
    poisson_log_pmf,
    poisson_tail,
)
from norta_fit.marginals.value_counts import ValueCounts
from norta_fit.validation.arguments import check_number, check_positive

# A size this many times the mean makes a binomial, or a negative one, a Poisson in all but name.
POISSON_LIKE = 1e4


def require_counts(tally: ValueCounts, least: int = 0) -> None:
    """Refuse data that are not whole numbers from `least` up."""
    if not tally.integer:
        example = tally.values[np.argmax(tally.values != np.floor(tally.values))]
        raise OutsideSupportError(f"it needs whole numbers, and the data hold {float(example)!r}")
    if tally.low < least:
        raise OutsideSupportError(f"it starts at {least}, and the data hold {tally.low:g}")


def check_whole(name: str, value: object, least: int) -> float:
    """Return `value`, an int or a float without a fraction, as a float."""
    number = check_number(name, value, least)
    if not number.is_integer():
        raise InputError(f"{name} must be a whole number; got {number!r}.")
    return number


def _check_success(p: object) -> float:
    return check_positive("p", check_number("p", p, 0, 1))


class Count(Lattice, Family):
    """A family whose first three moments give a good first guess at a quantile."""

    @abstractmethod
    def _moments(self) -> tuple[float, float, float]:
        """The mean, the variance, and the third cumulant over the variance."""

    def mean(self) -> float:
        return self._moments()[0] + self.loc

    def var(self) -> float:
        return self._moments()[1]

    def _guess(self, z: Floats) -> Floats:
        mean, var, lean = self._moments()
        return mean + math.sqrt(var) * z + lean * (z * np.maximum(z, -3) - 1) / 6

    def _as_family(self) -> tuple[Distribution, list[str]] | None:
        return self, []


class Poisson(Count):
    family = scipy_name = "poisson"
    estimated: ClassVar[dict[str, Range]] = {"mu": "positive"}

    def __init__(self, mu: float, loc: float = 0.0) -> None:
        self.mu = check_number("mu", mu, 0)
        self._set_loc(check_number("loc", loc))
        self._last = math.inf if self.mu else 0.0

    @classmethod
    def fit(cls, tally: ValueCounts) -> Family:
        require_counts(tally)
        return cls(tally.mean)

    @classmethod
    def likelihood_bound(cls, tally: ValueCounts) -> float:
        """The maximum by the plain formula, with room for the digits that it loses."""
        if tally.low < 0 or not tally.mean:
            return math.inf
        log_factorial = tally.average(special.gammaln(tally.values + 1))
        return tally.size * (tally.mean * (math.log(tally.mean) - 1) - log_factorial) + 0.1

    @property
    def params(self) -> dict[str, Any]:
        return self._with_loc(mu=self.mu)

    def _moments(self) -> tuple[float, float, float]:
        return self.mu, self.mu, 1.0

    def _mode(self) -> float:
        return self.mu // 1

    def _cdf(self, k: Floats) -> Floats:
        return poisson_tail(k, self.mu, upper=False)

    def _sf(self, k: Floats) -> Floats:
        return poisson_tail(k, self.mu, upper=True)

    def _log_pmf(self, k: Floats) -> Floats:
        return poisson_log_pmf(k, self.mu)

    def _pmf(self, k: Floats) -> Floats:
        return np.exp(self._log_pmf(k))


class _Trials(Count):
    """A family with a size `n` and a probability `p`, whose masses scipy takes from Boost."""

    n: float
    p: float

    @abstractmethod
    def _boost_pmf(self, k: Floats) -> Floats:
        """Quick, but it underflows, and loses a digit for each digit of a huge count."""

    @abstractmethod
    def _saddle_log_pmf(self, k: Floats) -> Floats:
        """Accurate everywhere."""

    @property
    def _huge(self) -> bool:
        return max(self.n, self._moments()[0]) > 1e7

    def _pmf(self, k: Floats) -> Floats:
        return np.exp(self._saddle_log_pmf(k)) if self._huge else self._boost_pmf(k)

    def _log_pmf(self, k: Floats) -> Floats:
        if self._huge:
            return self._saddle_log_pmf(k)
        mass = self._pmf(k)
        usable = mass > 1e-250
        if usable.all():
            return np.log(mass)
        return np.log(mass, out=self._saddle_log_pmf(k), where=usable)


class NegativeBinomial(_Trials):
    """Failures before success number `n`, which need not be whole."""

    family = scipy_name = "nbinom"
    aliases = ("negative_binomial", "negbin")
    estimated: ClassVar[dict[str, Range]] = {"n": "positive", "p": "probability"}

    def __init__(self, n: float, p: float, loc: float = 0.0) -> None:
        self.n, self.p = check_positive("n", n), _check_success(p)
        self._set_loc(check_number("loc", loc))
        self._last = math.inf if self.p < 1 else 0.0

    @classmethod
    def fit(cls, tally: ValueCounts) -> Family:
        require_counts(tally)
        mean, data = tally.mean, tally.condensed

        def slope(log_size: float) -> float:
            size = math.exp(log_size)
            rise = data.average(special.digamma(data.values + size) - special.digamma(size))
            return rise - math.log1p(mean / size)

        if tally.var > mean:
            largest = math.log(POISSON_LIKE * mean)
            log_size = falling_root(slope, math.log(mean / (tally.var / mean - 1)), -30, largest)
            if log_size < largest:
                size = math.exp(log_size)
                return cls(size, size / (size + mean))
        raise NoFitError("the variance is not above the mean", limit="poisson")

    @property
    def params(self) -> dict[str, Any]:
        return self._with_loc(n=self.n, p=self.p)

    def _moments(self) -> tuple[float, float, float]:
        mean = self.n * (1 - self.p) / self.p
        return mean, mean / self.p, (2 - self.p) / self.p

    def _mode(self) -> float:
        return max((self.n - 1) * (1 - self.p) / self.p, 0.0) // 1

    def _cdf(self, k: Floats) -> Floats:
        return beta_tail(self.n, k + 1, self.p, upper=False)

    def _sf(self, k: Floats) -> Floats:
        return beta_tail(self.n, k + 1, self.p, upper=True)

    def _boost_pmf(self, k: Floats) -> Floats:
        return boost_pmf("nbinom", k, self.n, self.p)

    def _saddle_log_pmf(self, k: Floats) -> Floats:
        return binomial_log_pmf(self.n, k, self.p) + math.log(self.n) - np.log(self.n + k)


class Binomial(_Trials):
    family = "binom"
    scipy_name: ClassVar[str] = "binom"
    aliases: ClassVar[tuple[str, ...]] = ("binomial",)
    estimated: ClassVar[dict[str, Range]] = {"p": "probability"}
    min_values = 15

    def __init__(self, n: float, p: float, loc: float = 0.0) -> None:
        self.n, self.p = check_whole("n", n, 0), check_number("p", p, 0, 1)
        self._set_loc(check_number("loc", loc))
        self._first = self.n if self.p == 1 else 0.0
        self._last = self.n if self.p else 0.0

    @classmethod
    def fit(cls, tally: ValueCounts) -> Family:
        require_counts(tally)
        mean, data = tally.mean, tally.condensed
        if len(tally.values) == 1:
            return cls(tally.high, 1.0)

        def slope(log_size: float) -> float:
            size = max(math.exp(log_size), tally.high)
            rise = data.average(special.digamma(size + 1) - special.digamma(size + 1 - data.values))
            return rise + math.log1p(-mean / size)

        if tally.var < mean:
            least, largest = math.log(tally.high), math.log(POISSON_LIKE * tally.high)
            log_size = falling_root(slope, math.log(mean / (1 - tally.var / mean)), least, largest)
            if log_size < largest:
                size = max(math.exp(log_size) // 1, tally.high)
                nearest = [cls(n, mean / n) for n in (size, size + 1)]
                return max(nearest, key=lambda fit: tally.average(fit._log_pmf(tally.values)))
        raise NoFitError("the variance is not below the mean", limit="poisson")

    def has_fitted_edge(self, tally: ValueCounts) -> bool:
        return self.n == tally.high

    @property
    def params(self) -> dict[str, Any]:
        return self._with_loc(n=int(self.n), p=self.p)

    @property
    def n_parameters(self) -> int:
        return 2

    def _moments(self) -> tuple[float, float, float]:
        return self.n * self.p, self.n * self.p * (1 - self.p), 1 - 2 * self.p

    def _mode(self) -> float:
        return (self.n + 1) * self.p // 1

    def _cdf(self, k: Floats) -> Floats:
        return beta_tail(k + 1, self.n - k, self.p, upper=True)

    def _sf(self, k: Floats) -> Floats:
        return beta_tail(k + 1, self.n - k, self.p, upper=False)

    def _boost_pmf(self, k: Floats) -> Floats:
        return boost_pmf("binom", k, self.n, self.p)

    def _saddle_log_pmf(self, k: Floats) -> Floats:
        return binomial_log_pmf(k, self.n - k, self.p)


class Bernoulli(Binomial):
    family = scipy_name = "bernoulli"
    aliases = ()

    def __init__(self, p: float, loc: float = 0.0) -> None:
        super().__init__(1, p, loc)

    @classmethod
    def fit(cls, tally: ValueCounts) -> Family:
        require_counts(tally)
        if tally.high > 1:
            raise OutsideSupportError(f"it gives only 0 and 1, and the data hold {tally.high:g}")
        return cls(tally.mean)

    @classmethod
    def worth_trying(cls, tally: ValueCounts) -> bool:
        return tally.high == 1

    def has_fitted_edge(self, tally: ValueCounts) -> bool:
        return False

    @property
    def params(self) -> dict[str, Any]:
        return self._with_loc(p=self.p)

    @property
    def n_parameters(self) -> int:
        return 1

    def _pmf(self, k: Floats) -> Floats:
        return np.where(k == 1, self.p, 1 - self.p)


class Geometric(Count):
    """Trials up to the first success, from 1 as in scipy; `loc=-1` counts the failures."""

    family = scipy_name = "geom"
    aliases = ("geometric",)
    estimated: ClassVar[dict[str, Range]] = {"p": "probability"}
    _first = 1.0

    def __init__(self, p: float, loc: float = 0.0) -> None:
        self.p = _check_success(p)
        self._set_loc(check_number("loc", loc))
        self._last = math.inf if self.p < 1 else 1.0

    @classmethod
    def fit(cls, tally: ValueCounts) -> Family:
        require_counts(tally)
        # Zero is ruled out only if it is absent although several were to be expected.
        if tally.low > 0 and tally.size / (tally.mean + 1) > 5:
            return cls(1 / tally.mean)
        return cls(1 / (tally.mean + 1), loc=-1.0)

    @property
    def params(self) -> dict[str, Any]:
        return self._with_loc(p=self.p)

    def _moments(self) -> tuple[float, float, float]:
        return 1 / self.p, (1 - self.p) / self.p / self.p, (2 - self.p) / self.p

    def _mode(self) -> float:
        return 1.0

    def _guess(self, z: Floats) -> Floats:
        return np.asarray(special.log_ndtr(-z) / special.log1p(-self.p) + 0.5)

    def _cdf(self, k: Floats) -> Floats:
        return -np.expm1(k * math.log1p(-self.p))

    def _sf(self, k: Floats) -> Floats:
        return np.exp(k * math.log1p(-self.p))

    def _log_pmf(self, k: Floats) -> Floats:
        return math.log(self.p) + (k - 1) * math.log1p(-self.p)

    def _pmf(self, k: Floats) -> Floats:
        return self.p * self._sf(k - 1)
