"""Continuous families between `loc` and `loc + scale`."""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import Any, ClassVar

import numpy as np
from scipy import special

from norta_fit.containers.arrays import Floats
from norta_fit.marginals.continuous import Continuous, latent_moment
from norta_fit.marginals.families.real_line import Johnson, Normal
from norta_fit.marginals.family import Family, Range
from norta_fit.marginals.optimise import maximise
from norta_fit.marginals.special import beta_quantile
from norta_fit.marginals.value_counts import ValueCounts
from norta_fit.validation.arguments import check_number, check_positive


class Bounded(Continuous):
    min_values = 50
    rounds_well = False
    _ends: ClassVar[tuple[float, float]] = (0.0, 1.0)

    def has_fitted_edge(self, tally: ValueCounts) -> bool:
        return True


def _fit_ends(
    tally: ValueCounts, profile: Callable[[ValueCounts], tuple[float, Any]]
) -> tuple[Any, ...]:
    """The most likely shapes, `loc` and `scale`.

    `profile` takes data inside (0, 1), and gives the best mean log-likelihood with its shapes.
    The ends keep a small distance from the data: with none, a pole makes the likelihood infinite.
    """
    data, width = tally.condensed, tally.high - tally.low
    standard = (data.values - tally.low) / width

    def at(log_margins: Floats) -> tuple[float, Any]:
        left, right = np.exp(log_margins)
        value, shapes = profile(ValueCounts((standard + left) / (1 + left + right), data.counts))
        return value - math.log(1 + left + right), shapes

    widest = np.log([min(tally.low / width, 30.0) if tally.low > 0 else 30.0, 30.0])
    narrowest = np.minimum(-2 * math.log(tally.size + 10), widest)
    best = maximise(lambda point: at(point)[0], [-3, -3], narrowest, widest)
    left, right = width * np.exp(best)
    loc = max(tally.low - left, 0.0) if tally.low > 0 else tally.low - left
    return *at(best)[1], loc, tally.high + right - loc


class Uniform(Bounded):
    family = scipy_name = "uniform"
    estimated = Normal.estimated
    rounds_well = True

    @classmethod
    def fit(cls, tally: ValueCounts) -> Family:
        width = tally.high - tally.low
        # Rounding must not leave the largest value outside.
        return cls(tally.low, width + (math.ulp(width) if tally.low + width < tally.high else 0))

    @classmethod
    def fit_whole_numbers(cls, tally: ValueCounts) -> Family:
        """The cell of each extreme value is covered in proportion to its count, or else in full."""
        inner = tally.high - tally.low - 1
        first, last = (float(count) / tally.size for count in tally.counts[[0, -1]])
        # The width solves w = inner + min(first · w, 1) + min(last · w, 1).
        widths = [inner + 2, (inner + 1) / (1 - min(first, last))]
        if (between := float(tally.counts[1:-1].sum())) > 0:
            widths.append(inner * tally.size / between)
        width = min(widths)
        return cls(tally.low + 0.5 - min(first * width, 1.0), width)

    @classmethod
    def likelihood_bound(cls, tally: ValueCounts) -> float:
        """The support covers at least the cells between the extreme values."""
        return -tally.size * math.log(max(tally.high - tally.low - 1, 1))

    def _cdf(self, y: Floats) -> Any:
        return y

    def _sf(self, y: Floats) -> Any:
        return 1 - y

    def _log_pdf(self, y: Floats) -> Any:
        return 0 * y

    def _ppf(self, q: Floats) -> Any:
        return q

    def _isf(self, q: Floats) -> Any:
        return 1 - q

    def _moments(self) -> tuple[Any, Any]:
        return 1 / 2, 1 / 12


class Triangular(Bounded):
    """The mode is at `loc + c · scale`."""

    family = "triangular"
    scipy_name = "triang"
    shapes = ("c",)
    estimated: ClassVar[dict[str, Range]] = {"c": "probability", **Normal.estimated}

    def __init__(self, c: float, loc: float = 0.0, scale: float = 1.0) -> None:
        super().__init__(loc, scale)
        self.c = check_number("c", c, 0, 1)

    @classmethod
    def fit(cls, tally: ValueCounts) -> Family:
        def profile(data: ValueCounts) -> tuple[float, Any]:
            # The most likely mode is one of the observations, so all are tried.
            left, right = np.log(data.values), np.log1p(-data.values)
            rising = np.cumsum(data.counts * left) - data.cumulative * left
            falling = np.cumsum(data.counts * right)
            total = rising + falling[-1] - falling - (data.size - data.cumulative) * right
            return float(total.max()) / data.size, [data.values[total.argmax()]]

        return cls(*_fit_ends(tally, profile))

    def kinks(self) -> Floats:
        return self._kinks_at([self.loc + self.c * self.scale])

    def _cdf(self, y: Floats) -> Any:
        return _triangle_mass(y, self.c)

    def _sf(self, y: Floats) -> Any:
        return _triangle_mass(1 - y, 1 - self.c)

    def _log_pdf(self, y: Floats) -> Any:
        return np.log(2 * np.fmin(y / self.c, (1 - y) / (1 - self.c)).clip(max=1))

    def _ppf(self, q: Floats) -> Any:
        return _triangle_quantile(q, self.c)

    def _isf(self, q: Floats) -> Any:
        return 1 - _triangle_quantile(q, 1 - self.c)

    def _moments(self) -> tuple[Any, Any]:
        return (1 + self.c) / 3, (1 - self.c + self.c**2) / 18


def _triangle_mass(y: Floats, mode: float) -> Any:
    past = np.where(y == 1, 1.0, (y * (2 - y) - mode) / (1 - mode))
    return np.where(y < mode, y * y / mode, past)


def _triangle_quantile(q: Floats, mode: float) -> Any:
    past = (mode + q * (1 - mode)) / (1 + np.sqrt((1 - q) * (1 - mode)))
    return np.where(q < mode, np.sqrt(q * mode), past)


class Beta(Bounded):
    """On (0, 1) if the data are; otherwise its ends are fitted too."""

    family = scipy_name = "beta"
    shapes = ("a", "b")
    estimated: ClassVar[dict[str, Range]] = {"a": "positive", "b": "positive"}
    min_values = 20

    def __init__(self, a: float, b: float, loc: float = 0.0, scale: float = 1.0) -> None:
        super().__init__(loc, scale)
        self.a, self.b = check_positive("a", a), check_positive("b", b)
        self._standard = (self.loc, self.scale) == (0, 1)

    def _smooth(self) -> dict[str, Range]:
        return self.estimated if self._standard else self.estimated | Normal.estimated

    @classmethod
    def fit(cls, tally: ValueCounts) -> Family:
        if 0 < tally.low < tally.high < 1:
            return cls(*_beta_profile(tally)[1])
        return cls(*_fit_ends(tally, _beta_profile))

    @classmethod
    def worth_trying(cls, tally: ValueCounts) -> bool:
        return super().worth_trying(tally) and 0 < tally.low < tally.high < 1

    def has_fitted_edge(self, tally: ValueCounts) -> bool:
        # Data that stay far below 1 are no evidence that they must.
        return not self._standard or tally.high < 0.5

    def _cdf(self, y: Floats) -> Any:
        return special.betainc(self.a, self.b, y)

    def _sf(self, y: Floats) -> Any:
        return special.betaincc(self.a, self.b, y)

    def _log_pdf(self, y: Floats) -> Any:
        powers = special.xlogy(self.a - 1, y) + special.xlog1py(self.b - 1, -y)
        return powers - special.betaln(self.a, self.b)

    def _ppf(self, q: Floats) -> Any:
        return beta_quantile(self.a, self.b, q)

    def _isf(self, q: Floats) -> Any:
        y = 1 - beta_quantile(self.b, self.a, q)
        small = (y < 0.01) & (q > 1e-30)
        y[small] = special.betainccinv(self.a, self.b, q[small])
        return y

    def _moments(self) -> tuple[Any, Any]:
        total = self.a + self.b
        return self.a / total, self.a * self.b / total**2 / (total + 1)


def _beta_profile(data: ValueCounts) -> tuple[float, Any]:
    """Newton's method from the moment estimates; the likelihood is concave in (a, b)."""
    logs = np.array([data.average(np.log(data.values)), data.average(np.log1p(-data.values))])
    total = max(data.mean * (1 - data.mean) / data.var - 1, 1e-3)
    shapes = total * np.array([data.mean, 1 - data.mean])
    for _ in range(100):
        slope = logs - special.digamma(shapes) + special.digamma(shapes.sum())
        curvature = np.diag(special.zeta(2, shapes)) - special.zeta(2, shapes.sum())
        step = np.linalg.solve(curvature, slope) / shapes
        shapes *= 1 + step / max(1.0, -2 * step.min())
        if np.abs(step).max() < 1e-7:
            break
    return float((shapes - 1) @ logs - special.betaln(*shapes)), shapes


class JohnsonSB(Bounded, Johnson):
    family = scipy_name = "johnsonsb"
    aliases = ("johnson_sb",)

    @classmethod
    def fit(cls, tally: ValueCounts) -> Family:
        def profile(data: ValueCounts) -> tuple[float, Any]:
            left, right = np.log(data.values), np.log1p(-data.values)
            mean, std = data.mean_and_std(left - right)
            return -math.log(std) - data.average(left + right), [-mean / std, 1 / std]

        return cls(*_fit_ends(tally, profile))

    def _to_latent(self, y: Floats) -> Any:
        return self.a + self.b * special.logit(y)

    def _from_latent(self, z: Floats) -> Any:
        return special.expit((z - self.a) / self.b)

    def _log_slope(self, y: Floats) -> Any:
        return np.log(self.b / y / (1 - y))

    def _moments(self) -> tuple[Any, Any]:
        standard = JohnsonSB(self.a, self.b)
        mean = latent_moment(standard, 0.0, 1)
        return mean, latent_moment(standard, mean, 2)
