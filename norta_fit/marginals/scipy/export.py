"""A marginal behind scipy's interface, for the laws that scipy has no family for.

Its classes need `scipy.stats`, which is slow to load, so it is imported only inside functions.
"""

from __future__ import annotations

from typing import Any

import numpy as np
from scipy import stats

from norta_fit.containers.arrays import Floats
from norta_fit.marginals.distribution import Distribution


class View:
    """The methods that scipy's two base classes ask a subclass for."""

    marginal: Distribution

    def _cdf(self, x: Floats) -> Floats:
        return self.marginal.cdf(x)

    def _sf(self, x: Floats) -> Floats:
        return self.marginal.sf(x)

    def _ppf(self, q: Floats) -> Floats:
        return self.marginal.ppf(q)

    def _isf(self, q: Floats) -> Floats:
        return self.marginal.isf(q)

    def _stats(self) -> tuple[float, float, None, None]:
        return self.marginal.mean(), self.marginal.var(), None, None


class _DiscreteView(View, stats.rv_discrete):
    def _pmf(self, x: Floats) -> Floats:
        return self.marginal.pmf(x)


class _ContinuousView(View, stats.rv_continuous):
    def _pdf(self, x: Floats) -> Floats:
        return np.where(self.marginal.pmf(x) > 0, 0.0, np.exp(self.marginal.log_likelihood(x)))


def frozen_view(marginal: Distribution) -> Any:
    """A frozen distribution that defers to `marginal`."""
    low, high = marginal.support()
    if marginal.lattice and marginal.integer:
        frozen = _DiscreteView(a=low, b=high, name=marginal.family)()
    else:
        # scipy sets the cdf to zero at the lower end, which would hide an atom there.
        start = np.nextafter(low, -np.inf) if marginal.pmf(low) > 0 else low
        frozen = _ContinuousView(a=start, b=high, name=marginal.family)()
    # Freezing builds a new instance, so the marginal is attached afterwards.
    frozen.dist.marginal = marginal
    return frozen
