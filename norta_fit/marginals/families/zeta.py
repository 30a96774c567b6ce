"""The discrete power law."""

from __future__ import annotations

import math
from typing import Any, ClassVar

import numpy as np
from scipy import special

from norta_fit.containers.arrays import Floats
from norta_fit.errors import InputError
from norta_fit.marginals.families.counts import check_whole, require_counts
from norta_fit.marginals.family import Family, NoFitError, Range
from norta_fit.marginals.lattice import Lattice
from norta_fit.marginals.marginal import Marginal
from norta_fit.marginals.optimise import falling_root
from norta_fit.marginals.value_counts import ValueCounts
from norta_fit.validation.arguments import check_number

# The log of the smallest normalising sum that leaves room for the tail before it underflows.
_LOG_SMALLEST = -500.0


class Zeta(Lattice, Family):
    """P(K = k) ∝ k^−a for k ≥ `lower`; scipy's `zipf` when that is 1."""

    family = "zeta"
    scipy_name = "zipf"
    aliases = ("discrete_pareto",)
    estimated: ClassVar[dict[str, Range]] = {"a": "positive"}
    min_values = 30

    def __init__(self, a: float, lower: float = 1, loc: float = 0.0) -> None:
        self.a = check_number("a", a)
        if self.a <= 1:
            raise InputError(f"a must be above 1; got {self.a!r}.")
        self._first = check_whole("lower", lower, 1)
        if -self.a * math.log(self._first) < _LOG_SMALLEST:
            raise InputError(f"a={self.a!r} is too steep to compute with lower={lower!r}.")
        self._set_loc(check_number("loc", loc))
        self._total = float(special.zeta(self.a, self._first))

    @classmethod
    def fit(cls, tally: ValueCounts) -> Family:
        """The cut-off is the smallest value; the exponent follows Clauset et al. (2009)."""
        require_counts(tally, least=1)
        mean_log = tally.average(np.log(tally.values))

        def slope(log_excess: float) -> float:
            a, step = 1 + math.exp(log_excess), 1e-5 * math.exp(log_excess)
            ratio = special.zeta(a - step, tally.low) / special.zeta(a + step, tally.low)
            return math.log(ratio) / (2 * step) - mean_log

        steepest = math.log(max(-_LOG_SMALLEST / math.log(tally.low + 1) - 2, 1e-3))
        start = -math.log(max(mean_log - math.log(tally.low - 0.5), 1e-9))
        log_excess = falling_root(slope, start, -8, steepest)
        if log_excess == steepest:
            raise NoFitError("the values lie too close together for a power law")
        return cls(1 + math.exp(log_excess), tally.low)

    @classmethod
    def likelihood_bound(cls, tally: ValueCounts) -> float:
        """The maximum for Pareto's density, whose normalising integral is less than the sum."""
        if not 1 <= tally.low < tally.high:
            return math.inf
        excess = tally.average(np.log(tally.values / tally.low))
        return -tally.size * (math.log(excess * tally.low) + excess + 1)

    @classmethod
    def worth_trying(cls, tally: ValueCounts) -> bool:
        # A power law is heaviest at its cut-off, so most values lie in the lower half of the range.
        skewed = 2 * tally.mean < tally.low + tally.high
        return super().worth_trying(tally) and tally.low >= 1 and skewed

    def has_fitted_edge(self, tally: ValueCounts) -> bool:
        return self._first > 1

    @property
    def params(self) -> dict[str, Any]:
        cut_off = {"lower": int(self._first)} if self._first > 1 else {}
        return self._with_loc(a=self.a, **cut_off)

    @property
    def n_parameters(self) -> int:
        return 1 + (self._first > 1)

    def to_scipy(self) -> Any:
        return super().to_scipy() if self._first == 1 else Marginal.to_scipy(self)

    def mean(self) -> float:
        return self._moment(1) + self.loc

    def var(self) -> float:
        return self._moment(2) - self._moment(1) ** 2 if self.a > 3 else math.inf

    def _moment(self, order: int) -> float:
        if self.a <= order + 1:
            return math.inf
        return float(special.zeta(self.a - order, self._first)) / self._total

    def _mode(self) -> float:
        return self._first

    def _guess(self, z: Floats) -> Floats:
        # The midpoint rule: the sum beyond k is nearly the integral from k + ½.
        log_integral = special.log_ndtr(-z) + math.log((self.a - 1) * self._total)
        return np.asarray(np.exp(-log_integral / (self.a - 1)))

    def _cdf(self, k: Floats) -> Floats:
        if self._first < 1e8:
            return 1 - self._sf(k)
        # That would cancel near so high a cut-off, where the midpoint rule is exact.
        return -np.expm1((1 - self.a) * np.log1p((k - self._first + 1) / (self._first - 0.5)))

    def _sf(self, k: Floats) -> Floats:
        return np.asarray(special.zeta(self.a, k + 1) / self._total)

    def _pmf(self, k: Floats) -> Floats:
        return k**-self.a / self._total

    def _log_pmf(self, k: Floats) -> Floats:
        return -self.a * np.log(k) - math.log(self._total)
