"""A family with its sign reversed, which also serves to keep one below a bound."""

from __future__ import annotations

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from norta_fit.containers.arrays import Floats
from norta_fit.errors import InputError
from norta_fit.marginals.distribution import Atoms, Distribution
from norta_fit.marginals.families.modified import CutBelow, without_slight_cut
from norta_fit.marginals.family import Family, Modified
from norta_fit.marginals.lattice import Lattice
from norta_fit.marginals.value_counts import ValueCounts
from norta_fit.validation.arguments import check_number

NEGATED = "negated_"


def negated(base: Family) -> Family:
    """The law of −X."""
    return NegatedLattice(base) if base.lattice else Negated(base)


def _minus(x: ArrayLike) -> Floats:
    """−x, but never −0.0."""
    reversed_sign: Floats = 0.0 - np.asarray(x, dtype=float)
    return reversed_sign


class _Mirror(Modified):
    def __init__(self, base: Family) -> None:
        self.base, self.family = base, NEGATED + base.family
        self.kind, self.integer = base.kind, base.integer

    @property
    def params(self) -> dict[str, Any]:
        return self.base.params

    @property
    def n_parameters(self) -> int:
        return self.base.n_parameters

    def moved(self, step: Floats) -> Family:
        return negated(self.base.moved(step))

    def has_fitted_edge(self, tally: ValueCounts) -> bool:
        return self.base.has_fitted_edge(tally.negated)

    def support(self) -> tuple[float, float]:
        low, high = self.base.support()
        return 0.0 - high, 0.0 - low

    def mean(self) -> float:
        return 0.0 - self.base.mean()

    def var(self) -> float:
        return self.base.var()

    def atoms(self, min_mass: float) -> Atoms:
        own = self.base.atoms(min_mass)
        values = _minus(own.values[::-1])
        return Atoms(values, own.above[::-1], own.mass[::-1], own.below[::-1], own.omitted)

    def latent_interval(self, x: ArrayLike) -> tuple[Floats, Floats]:
        low, high = self.base.latent_interval(_minus(x))
        return -high, -low


class Negated(_Mirror):
    """Minus a density, which may have a spike."""

    def cdf(self, x: ArrayLike) -> Floats:
        return self.base.sf(_minus(x)) + self.pmf(x)

    def sf(self, x: ArrayLike) -> Floats:
        return np.maximum(self.base.cdf(_minus(x)) - self.pmf(x), 0.0)

    def pmf(self, x: ArrayLike) -> Floats:
        return self.base.pmf(_minus(x))

    def ppf(self, q: ArrayLike) -> Floats:
        return _minus(self.base.isf(q))

    def isf(self, q: ArrayLike) -> Floats:
        return _minus(self.base.ppf(q))

    def log_likelihood(self, x: ArrayLike) -> Floats:
        return self.base.log_likelihood(_minus(x))

    def from_normal(self, z: ArrayLike) -> Floats:
        return _minus(self.base.from_normal(_minus(z)))

    def humps(self) -> tuple[Family, ...]:
        return tuple(map(Negated, self.base.humps()))

    def kinks(self) -> Floats:
        return _minus(self.base.kinks()[::-1])


class NegatedLattice(_Mirror, Lattice):
    """Minus a count."""

    def __init__(self, base: Family) -> None:
        super().__init__(base)
        assert isinstance(base, Lattice)
        self._counts, self.loc = base, 0.0 - base.loc
        self._first, self._last = 0.0 - base._last, 0.0 - base._first

    def _guess(self, z: Floats) -> Floats:
        return _minus(self._counts._guess(-z))

    def _cdf(self, k: Floats) -> Floats:
        return self._counts._above(-k - 1)

    def _sf(self, k: Floats) -> Floats:
        return self._counts._at_most(-k - 1)

    def _pmf(self, k: Floats) -> Floats:
        return self._counts._mass(_minus(k))

    def _log_pmf(self, k: Floats) -> Floats:
        return self._counts._log_pmf(_minus(k))


class CutAbove(Negated):
    """`whole`, given that it is below `upper`."""

    def __init__(self, whole: Family, upper: float) -> None:
        self.whole, self.upper = whole, check_number("upper", upper)
        if not whole.cdf(upper) > 0:
            raise InputError(f"upper={upper!r} leaves nothing of {whole!r}.")
        super().__init__(CutBelow(Negated(whole), 0.0 - self.upper))
        self.family = whole.family

    @property
    def params(self) -> dict[str, Any]:
        return self.whole.params | {"upper": self.upper}

    def moved(self, step: Floats) -> Family:
        return CutAbove(self.whole.moved(step), self.upper)

    def _as_family(self) -> tuple[Distribution, list[str]] | None:
        cut = float(self.whole.sf(self.upper))
        return without_slight_cut(self.whole, cut, f"above {self.upper:g}")
