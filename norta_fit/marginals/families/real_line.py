"""Continuous families on the whole real line."""

from __future__ import annotations

import math
from typing import Any, ClassVar

import numpy as np
from scipy import special

from norta_fit.containers.arrays import Floats
from norta_fit.marginals.continuous import Continuous, TransformedNormal
from norta_fit.marginals.family import Family, Range
from norta_fit.marginals.optimise import climb, maximise
from norta_fit.marginals.special import beta_quantile, log_small_beta_quantile
from norta_fit.marginals.value_counts import ValueCounts
from norta_fit.validation.arguments import check_number, check_positive


def _centre_and_spread(tally: ValueCounts) -> tuple[float, float]:
    """The median and half the interquartile range, which heavy tails do not disturb."""
    spread = (tally.quantile(0.75) - tally.quantile(0.25)) / 2
    return tally.quantile(0.5), spread or math.sqrt(tally.var)


def _clear_of_zero(tally: ValueCounts) -> bool:
    """Whether a cut at zero would leave a heavy lower tail nearly whole.

    Where it would not, the families of positive values are more apt, and far quicker to fit.
    """
    return tally.low < 0 or 3 * tally.quantile(0.02) > tally.quantile(0.5)


class Normal(TransformedNormal):
    family = "normal"
    scipy_name = "norm"
    aliases = ("gaussian",)
    estimated: ClassVar[dict[str, Range]] = {"loc": "location", "scale": "positive"}

    @classmethod
    def fit(cls, tally: ValueCounts) -> Family:
        return cls(tally.mean, math.sqrt(tally.var))

    def _to_latent(self, y: Floats) -> Any:
        return y

    def _from_latent(self, z: Floats) -> Any:
        return z

    def _log_slope(self, y: Floats) -> Any:
        return 0.0

    def _moments(self) -> tuple[Any, Any]:
        return 0.0, 1.0


class StudentT(Continuous):
    family = scipy_name = "t"
    aliases = ("student_t", "student")
    shapes = ("df",)
    estimated: ClassVar[dict[str, Range]] = {"df": "positive", **Normal.estimated}
    min_values = 20
    rounds_well = False

    def __init__(self, df: float, loc: float = 0.0, scale: float = 1.0) -> None:
        super().__init__(loc, scale)
        self.df = check_positive("df", df)

    @classmethod
    def fit(cls, tally: ValueCounts) -> Family:
        centre, spread = _centre_and_spread(tally)
        return climb(cls(8.0, centre, 1.4 * spread), tally.condensed)

    @classmethod
    def worth_trying(cls, tally: ValueCounts) -> bool:
        return super().worth_trying(tally) and _clear_of_zero(tally)

    def _cdf(self, y: Floats) -> Any:
        tail = np.exp(self._log_far_tail(np.abs(y)))
        return np.where(y < -1e100, tail, np.where(y > 1e100, 1 - tail, special.stdtr(self.df, y)))

    def _log_far_tail(self, distance: Floats) -> Any:
        """The leading term, for where the square of the distance overflows."""
        log_share = math.log(self.df) - 2 * np.log(distance)
        return self.df / 2 * log_share - math.log(self.df) - special.betaln(self.df / 2, 0.5)

    def _sf(self, y: Floats) -> Any:
        return self._cdf(-y)

    def _log_pdf(self, y: Floats) -> Any:
        constant = math.log(special.poch(self.df / 2, 0.5)) - math.log(self.df * math.pi) / 2
        return constant - (self.df + 1) / 2 * np.log1p(y * y / self.df)

    def _ppf(self, q: Floats) -> Any:
        return -self._isf(q)

    def _isf(self, q: Floats) -> Any:
        # df / (df + t²) is a beta variable. Of it and its complement, the smaller is computed.
        half = self.df / 2
        odds = np.empty(q.shape)
        central = (q > 1e-30) & (q > special.stdtr(self.df, -math.sqrt(self.df)))
        rest = special.betainccinv(0.5, half, 2 * q[central])
        share = beta_quantile(half, 0.5, 2 * q[~central])
        odds[central], odds[~central] = rest / (1 - rest), (1 - share) / share
        far = np.exp(-log_small_beta_quantile(half, 0.5, 2 * q) / 2)
        return math.sqrt(self.df) * np.where(odds < 1e100, np.sqrt(odds), far)

    def _moments(self) -> tuple[Any, Any]:
        if self.df <= 1:
            return math.nan, math.nan
        return 0.0, self.df / (self.df - 2) if self.df > 2 else math.inf


class Johnson(TransformedNormal):
    """The system of Johnson (1949): a + b · g(y) is standard normal, for a family's own g."""

    shapes = ("a", "b")
    estimated: ClassVar[dict[str, Range]] = {"a": "real", "b": "positive", **Normal.estimated}
    min_values = 50
    rounds_well = False

    def __init__(self, a: float, b: float, loc: float = 0.0, scale: float = 1.0) -> None:
        super().__init__(loc, scale)
        self.a, self.b = check_number("a", a), check_positive("b", b)


class JohnsonSU(Johnson):
    family = scipy_name = "johnsonsu"
    aliases = ("johnson_su",)

    @classmethod
    def fit(cls, tally: ValueCounts) -> Family:
        """For a given `loc` and `scale`, `a` and `b` have a closed form."""
        data = tally.condensed
        centre, spread = _centre_and_spread(tally)
        standard = (data.values - centre) / spread

        def profile(point: Floats) -> float:
            shifted, scale = standard - point[0], math.exp(point[1])
            std = data.mean_and_std(np.arcsinh(shifted / scale))[1]
            return -math.log(std) - data.average(np.log(np.hypot(scale, shifted)))

        shift, log_scale = maximise(profile, [0, 1], [-50, -7], [50, 4])
        loc, scale = centre + spread * shift, spread * math.exp(log_scale)
        mean, std = tally.mean_and_std(np.arcsinh((tally.values - loc) / scale))
        return cls(-mean / std, 1 / std, loc, scale)

    @classmethod
    def worth_trying(cls, tally: ValueCounts) -> bool:
        return super().worth_trying(tally) and _clear_of_zero(tally)

    def _to_latent(self, y: Floats) -> Any:
        return self.a + self.b * np.arcsinh(y)

    def _from_latent(self, z: Floats) -> Any:
        return np.sinh((z - self.a) / self.b)

    def _log_slope(self, y: Floats) -> Any:
        return np.log(self.b / np.hypot(1, y))

    def _moments(self) -> tuple[Any, Any]:
        excess, shift = np.expm1(self.b**-2), self.a / self.b
        mean = -np.sqrt(1 + excess) * np.sinh(shift)
        return mean, excess * ((1 + excess) * np.cosh(2 * shift) + 1) / 2
