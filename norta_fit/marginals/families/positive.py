"""Continuous families of positive values. A fit keeps `loc` at zero."""

from __future__ import annotations

import math
from typing import Any, ClassVar

import numpy as np
from scipy import special

from norta_fit.containers.arrays import Floats
from norta_fit.marginals.continuous import Continuous, TransformedNormal
from norta_fit.marginals.family import Family, NoFitError, OutsideSupportError, Range
from norta_fit.marginals.optimise import climb, falling_root
from norta_fit.marginals.value_counts import ValueCounts
from norta_fit.validation.arguments import check_positive


def _logs(tally: ValueCounts) -> Floats:
    if tally.low <= 0:
        raise OutsideSupportError(f"it needs values above 0, and the data hold {tally.low:g}")
    return np.log(tally.values)


class Positive(Continuous):
    positive = True
    _ends: ClassVar[tuple[float, float]] = (0.0, math.inf)

    @classmethod
    def worth_trying(cls, tally: ValueCounts) -> bool:
        return super().worth_trying(tally) and tally.low >= 0


class Exponential(Positive):
    family = "exponential"
    scipy_name = "expon"
    estimated: ClassVar[dict[str, Range]] = {"scale": "positive"}
    rounds_well = False

    @classmethod
    def fit(cls, tally: ValueCounts) -> Family:
        if tally.low < 0:
            raise OutsideSupportError(f"it starts at 0, and the data hold {tally.low:g}")
        return cls(scale=tally.mean)

    def _cdf(self, y: Floats) -> Any:
        return -np.expm1(-y)

    def _sf(self, y: Floats) -> Any:
        return np.exp(-y)

    def _log_pdf(self, y: Floats) -> Any:
        return -y

    def _ppf(self, q: Floats) -> Any:
        return -np.log1p(-q)

    def _isf(self, q: Floats) -> Any:
        return -np.log(q)

    def _moments(self) -> tuple[Any, Any]:
        return 1.0, 1.0


class Lognormal(Positive, TransformedNormal):
    """The logarithm is normal, with mean log(`scale`) and standard deviation `s`."""

    family = "lognormal"
    scipy_name = "lognorm"
    aliases = ("log_normal",)
    shapes = ("s",)
    estimated: ClassVar[dict[str, Range]] = {"s": "positive", "scale": "positive"}

    def __init__(self, s: float, loc: float = 0.0, scale: float = 1.0) -> None:
        super().__init__(loc, scale)
        self.s = check_positive("s", s)

    @classmethod
    def fit(cls, tally: ValueCounts) -> Family:
        mean, std = tally.mean_and_std(_logs(tally))
        return cls(std, scale=math.exp(mean))

    def _to_latent(self, y: Floats) -> Any:
        return np.log(y) / self.s

    def _from_latent(self, z: Floats) -> Any:
        return np.exp(self.s * z)

    def _log_slope(self, y: Floats) -> Any:
        return -np.log(self.s * y)

    def _moments(self) -> tuple[Any, Any]:
        return np.exp(self.s**2 / 2), np.exp(self.s**2) * np.expm1(self.s**2)


class Gamma(Positive):
    family = scipy_name = "gamma"
    shapes = ("a",)
    estimated: ClassVar[dict[str, Range]] = {"a": "positive", "scale": "positive"}

    def __init__(self, a: float, loc: float = 0.0, scale: float = 1.0) -> None:
        super().__init__(loc, scale)
        self.a = check_positive("a", a)

    @classmethod
    def fit(cls, tally: ValueCounts) -> Family:
        mean_log = tally.average(_logs(tally))
        spread = math.log(tally.mean) - mean_log
        if spread < 1e-8:
            raise NoFitError("the values lie too close together", limit="normal")

        def slope(log_shape: float) -> float:
            return log_shape - float(special.digamma(math.exp(log_shape))) - spread

        shape = math.exp(falling_root(slope, math.log(0.6 / spread), -20, 20))
        return cls(shape, scale=tally.mean / shape)

    def _cdf(self, y: Floats) -> Any:
        return special.gammainc(self.a, y)

    def _sf(self, y: Floats) -> Any:
        return special.gammaincc(self.a, y)

    def _log_pdf(self, y: Floats) -> Any:
        return special.xlogy(self.a - 1, y) - y - math.lgamma(self.a)

    def _ppf(self, q: Floats) -> Any:
        return special.gammaincinv(self.a, q)

    def _isf(self, q: Floats) -> Any:
        return special.gammainccinv(self.a, q)

    def _moments(self) -> tuple[Any, Any]:
        return self.a, self.a


class _Powered(Positive):
    """A family in which y^c has a fixed law."""

    shapes = ("c",)
    estimated: ClassVar[dict[str, Range]] = {"c": "positive", "scale": "positive"}

    def __init__(self, c: float, loc: float = 0.0, scale: float = 1.0) -> None:
        super().__init__(loc, scale)
        self.c = check_positive("c", c)


class Weibull(_Powered):
    family = "weibull"
    scipy_name = "weibull_min"
    min_values = 10

    @classmethod
    def fit(cls, tally: ValueCounts) -> Family:
        data = tally.condensed
        logs = _logs(data) - math.log(data.high)
        mean, std = data.mean_and_std(logs)

        def slope(log_shape: float) -> float:
            powers = np.exp(math.exp(log_shape) * logs)
            return math.exp(-log_shape) + mean - data.average(powers * logs) / data.average(powers)

        shape = math.exp(falling_root(slope, math.log(1.28 / std), -20, 40))
        return cls(shape, scale=data.high * data.average(np.exp(shape * logs)) ** (1 / shape))

    def _cdf(self, y: Floats) -> Any:
        return -np.expm1(-(y**self.c))

    def _sf(self, y: Floats) -> Any:
        return np.exp(-(y**self.c))

    def _log_pdf(self, y: Floats) -> Any:
        return math.log(self.c) + special.xlogy(self.c - 1, y) - y**self.c

    def _ppf(self, q: Floats) -> Any:
        return (-np.log1p(-q)) ** (1 / self.c)

    def _isf(self, q: Floats) -> Any:
        return (-np.log(q)) ** (1 / self.c)

    def _moments(self) -> tuple[Any, Any]:
        mean = special.gamma(1 + 1 / self.c)
        if self.c < 1e3:
            log_ratio = special.gammaln(1 + 2 / self.c) - 2 * special.gammaln(1 + 1 / self.c)
        else:  # The difference cancels, so its series is summed.
            k = np.arange(2.0, 8.0)
            log_ratio = np.sum(special.zeta(k) * (2**k - 2) / k * (-1 / self.c) ** k)
        return mean, mean**2 * np.expm1(log_ratio)


class LogLogistic(_Powered):
    family = "loglogistic"
    scipy_name = "fisk"
    aliases = ("log_logistic",)
    min_values = 30
    rounds_well = False

    @classmethod
    def fit(cls, tally: ValueCounts) -> Family:
        mean, std = tally.mean_and_std(_logs(tally))
        return climb(cls(math.pi / math.sqrt(3) / std, scale=math.exp(mean)), tally.condensed)

    def _cdf(self, y: Floats) -> Any:
        return special.expit(self.c * np.log(y))

    def _sf(self, y: Floats) -> Any:
        return special.expit(-self.c * np.log(y))

    def _log_pdf(self, y: Floats) -> Any:
        logs = np.log(y)
        return math.log(self.c) + (self.c - 1) * logs + 2 * special.log_expit(-self.c * logs)

    def _ppf(self, q: Floats) -> Any:
        return np.exp(special.logit(q) / self.c)

    def _isf(self, q: Floats) -> Any:
        return np.exp(-special.logit(q) / self.c)

    def _moments(self) -> tuple[Any, Any]:
        angle = math.pi / self.c
        mean = angle / math.sin(angle) if self.c > 1 else math.inf
        if self.c <= 2:
            return mean, math.inf
        series = angle**2 / 3 * (1 + 0.4 * angle**2)
        return mean, mean**2 * (math.tan(angle) / angle - 1 if angle > 1e-3 else series)


class Pareto(Positive):
    """P(X > x) = (`scale` / x)^b from `scale` up."""

    family = scipy_name = "pareto"
    shapes = ("b",)
    estimated: ClassVar[dict[str, Range]] = {"b": "positive", "scale": "positive"}
    min_values = 50
    rounds_well = False
    _ends = (1.0, math.inf)

    def __init__(self, b: float, loc: float = 0.0, scale: float = 1.0) -> None:
        super().__init__(loc, scale)
        self.b = check_positive("b", b)

    @classmethod
    def fit(cls, tally: ValueCounts) -> Family:
        logs = _logs(tally)
        return cls(1 / tally.average(logs - logs[0]), scale=tally.low)

    def has_fitted_edge(self, tally: ValueCounts) -> bool:
        return True

    def _cdf(self, y: Floats) -> Any:
        return -np.expm1(-self.b * np.log(y))

    def _sf(self, y: Floats) -> Any:
        return y**-self.b

    def _log_pdf(self, y: Floats) -> Any:
        return math.log(self.b) - (self.b + 1) * np.log(y)

    def _ppf(self, q: Floats) -> Any:
        return np.exp(-np.log1p(-q) / self.b)

    def _isf(self, q: Floats) -> Any:
        return q ** (-1 / self.b)

    def _moments(self) -> tuple[Any, Any]:
        mean = self.b / (self.b - 1) if self.b > 1 else math.inf
        return mean, mean / (self.b - 1) / (self.b - 2) if self.b > 2 else math.inf
