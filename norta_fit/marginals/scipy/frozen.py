"""What the marginals that wrap a frozen scipy distribution have in common."""

from __future__ import annotations

import copy
import math
from functools import cached_property
from typing import Any

import numpy as np
import scipy

from norta_fit.errors import InputError
from norta_fit.marginals.marginal import Marginal


def is_generator(thing: object) -> bool:
    """Whether this is a classical scipy family, which gives a frozen distribution when called."""
    return isinstance(thing, scipy.stats.rv_continuous | scipy.stats.rv_discrete)


def scipy_family(name: object) -> Any:
    """scipy's classical distribution of this name, or None. Nothing else is ever looked up."""
    found = vars(scipy.stats).get(name) if isinstance(name, str) else None
    return found if is_generator(found) else None


def is_named(generator: Any) -> bool:
    """Whether this is one of scipy's own families, and not a user's under the same name."""
    return type(scipy_family(generator.name)) is type(generator)


def shape_names(generator: Any) -> list[str]:
    """The names of the parameters that come before `loc` and `scale`."""
    return generator.shapes.replace(",", " ").split() if generator.shapes else []


def freeze(generator: Any, params: dict[str, Any]) -> Any:
    """Shapes go by position, because not every family takes them by name."""
    shapes = shape_names(generator)
    rest = {name: value for name, value in params.items() if name not in shapes}
    return generator(*(params[name] for name in shapes), **rest)


class Frozen(Marginal):
    """A scipy family with its parameters."""

    def __init__(self, generator: Any, params: dict[str, Any]) -> None:
        self.family = str(generator.name)
        self.named = is_named(generator)
        # A name is smaller to pickle than the family, which holds a random state.
        self._generator = None if self.named else generator
        self._params = params
        with np.errstate(all="ignore"):
            low, high = self._frozen.support()
        if math.isnan(low) or math.isnan(high):
            raise InputError(
                f"scipy does not allow these parameters; see scipy.stats.{self.family}."
            )
        self._support = float(low), float(high)

    @cached_property
    def _frozen(self) -> Any:
        return self.to_scipy()

    @cached_property
    def _moments(self) -> tuple[float, float]:
        with np.errstate(all="ignore"):
            mean, var = self._frozen.stats("mv")
        # Some families apply their formula for the variance where there is none.
        return float(mean), float(var) if not var < 0 else math.nan

    @property
    def params(self) -> dict[str, Any]:
        return copy.deepcopy(self._params)

    def support(self) -> tuple[float, float]:
        return self._support

    def mean(self) -> float:
        return self._moments[0]

    def var(self) -> float:
        return self._moments[1]

    def to_scipy(self) -> Any:
        return freeze(self._generator or scipy_family(self.family), self._params)

    def __getstate__(self) -> dict[str, Any]:
        return {name: value for name, value in vars(self).items() if name != "_frozen"}

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, Frozen):
            return NotImplemented
        same_code = type(self._generator) is type(other._generator)
        return same_code and self._support == other._support and super().__eq__(other)

    __hash__ = Marginal.__hash__
