"""What the continuous families share: a standard form, placed by `loc` and `scale`."""

from __future__ import annotations

import math
from abc import abstractmethod
from collections.abc import Callable
from functools import cached_property
from typing import Any, ClassVar

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from norta_fit.containers.arrays import Floats
from norta_fit.marginals.distribution import LARGEST, LATENT_LIMIT, Distribution
from norta_fit.marginals.family import Family
from norta_fit.marginals.gauss import gauss_rule
from norta_fit.marginals.marginal import FromBothTails, Marginal
from norta_fit.marginals.value_counts import ValueCounts
from norta_fit.validation.arguments import check_number, check_positive

LOG_ROOT_TWO_PI = math.log(2 * math.pi) / 2


def latent_moment(
    marginal: Marginal, centre: float, order: int, low: float = -math.inf, high: float = math.inf
) -> float:
    """E[(X − centre)^order], taken over latent values between `low` and `high`."""
    low, high = max(low, -LATENT_LIMIT), min(high, LATENT_LIMIT)

    edges = np.unique(np.clip([low, *marginal.kinks(), high], low, high))
    moment = math.nan
    for width in 0.5 ** np.arange(8):
        z, weights = gauss_rule(edges[:-1], edges[1:], width)
        # The density goes inside the power, where it keeps a heavy tail from overflowing.
        root_density = np.exp((-z * z / 2 - LOG_ROOT_TWO_PI) / order)
        with np.errstate(over="ignore"):
            terms = weights * ((marginal.from_normal(z) - centre) * root_density) ** order
        coarser, moment = moment, float(terms.sum())
        if not math.isfinite(moment) or abs(moment - coarser) <= 1e-12 * np.abs(terms).sum():
            break
    return moment


class Continuous(FromBothTails, Family):
    """A subclass describes the standard form. Its hooks may overflow or divide by zero freely."""

    #: The attributes that hold the parameters before `loc` and `scale`.
    shapes: ClassVar[tuple[str, ...]] = ()
    #: Whether automatic selection tries the family, rounded, on whole numbers.
    rounds_well: ClassVar[bool] = True
    #: Whether a fit keeps the support above zero.
    positive: ClassVar[bool] = False
    _ends: ClassVar[tuple[float, float]] = (-math.inf, math.inf)

    def __init__(self, loc: float = 0.0, scale: float = 1.0) -> None:
        self.loc, self.scale = check_number("loc", loc), check_positive("scale", scale)

    @classmethod
    def fit_whole_numbers(cls, tally: ValueCounts) -> Family:
        """A first estimate for data that were rounded; a zero stands for a small value."""
        return cls.fit(ValueCounts(np.where(tally.values == 0, 0.25, tally.values), tally.counts))

    @abstractmethod
    def _cdf(self, y: Floats) -> Any: ...

    @abstractmethod
    def _sf(self, y: Floats) -> Any: ...

    @abstractmethod
    def _log_pdf(self, y: Floats) -> Any: ...

    @abstractmethod
    def _ppf(self, q: Floats) -> Any:
        """For 0 < q ≤ ½."""

    @abstractmethod
    def _isf(self, q: Floats) -> Any:
        """For 0 < q < ½."""

    @abstractmethod
    def _moments(self) -> tuple[Any, Any]:
        """The mean and the variance."""

    @property
    def params(self) -> dict[str, Any]:
        params = {name: getattr(self, name) for name in self.shapes}
        if self.loc or "loc" in self.estimated:
            params["loc"] = self.loc
        return params | {"scale": self.scale}

    def support(self) -> tuple[float, float]:
        return self.loc + self.scale * self._ends[0], self.loc + self.scale * self._ends[1]

    def cdf(self, x: ArrayLike) -> Floats:
        return self._apply(self._cdf, x)

    def sf(self, x: ArrayLike) -> Floats:
        return self._apply(self._sf, x)

    def log_likelihood(self, x: ArrayLike) -> Floats:
        x = np.asarray(x, dtype=float)
        density = self._apply(self._log_pdf, x) - math.log(self.scale)
        low, high = self.support()
        # A pole at an end of the support is no more possible than a zero there.
        possible = density < np.inf
        if low > -math.inf:
            possible &= x >= low
        if high < math.inf:
            possible &= x <= high
        return np.where(possible, density, -np.inf)[()]

    def mean(self) -> float:
        return self.loc + self.scale * self._standard_moments[0]

    def var(self) -> float:
        return self.scale * self.scale * self._standard_moments[1]

    def _as_family(self) -> tuple[Distribution, list[str]] | None:
        return self, []

    def has_mean(self) -> bool:
        return self._ends[1] < math.inf or math.isfinite(self._standard_moments[0])

    def has_variance(self) -> bool:
        return self._ends[1] < math.inf or math.isfinite(self._standard_moments[1])

    @cached_property
    def _standard_moments(self) -> tuple[float, float]:
        with np.errstate(all="ignore"):
            mean, var = self._moments()
        return float(mean), float(var)

    def _apply(self, function: Callable[[Floats], Any], x: ArrayLike) -> Floats:
        with np.errstate(all="ignore"):
            x = np.asarray(x, dtype=float)
            y = (x - self.loc if self.loc else x) / self.scale
            if self._ends[0] > -math.inf:
                y = np.maximum(y, self._ends[0])
            if self._ends[1] < math.inf:
                y = np.where(x >= self.support()[1], self._ends[1], np.minimum(y, self._ends[1]))
            return np.asarray(function(y))[()]

    def _quantile(self, below: Floats, above: Floats) -> Floats:
        y = np.where(below == 0, self._ends[0], np.where(above == 0, self._ends[1], np.nan))
        lower, upper = (below > 0) & (below <= above), (above > 0) & (above < below)
        with np.errstate(all="ignore"):
            y[lower], y[upper] = self._ppf(below[lower]), self._isf(above[upper])
            return self.loc + self.scale * y


class TransformedNormal(Continuous):
    """A family that is a known increasing function of a standard normal."""

    @abstractmethod
    def _to_latent(self, y: Floats) -> Any: ...

    @abstractmethod
    def _from_latent(self, z: Floats) -> Any: ...

    @abstractmethod
    def _log_slope(self, y: Floats) -> Any:
        """The log of the derivative of `_to_latent`."""

    def _cdf(self, y: Floats) -> Any:
        return special.ndtr(self._to_latent(y))

    def _sf(self, y: Floats) -> Any:
        return special.ndtr(-self._to_latent(y))

    def _log_pdf(self, y: Floats) -> Any:
        return self._log_slope(y) - self._to_latent(y) ** 2 / 2 - LOG_ROOT_TWO_PI

    def _ppf(self, q: Floats) -> Any:
        return self._from_latent(special.ndtri(q))

    def _isf(self, q: Floats) -> Any:
        return self._from_latent(-special.ndtri(q))

    def from_normal(self, z: ArrayLike) -> Floats:
        z = np.clip(np.asarray(z, dtype=float), -LATENT_LIMIT, LATENT_LIMIT)
        with np.errstate(over="ignore"):
            x: Floats = self.loc + self.scale * self._from_latent(z)
        return np.clip(x, -LARGEST, LARGEST)

    def latent_interval(self, x: ArrayLike) -> tuple[Floats, Floats]:
        z = self._apply(self._to_latent, x)
        return z, z.copy()
