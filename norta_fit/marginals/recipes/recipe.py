"""The two sorts of recipe: for a plain family, and for one that wraps another."""

from __future__ import annotations

import inspect
import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Collection
from typing import Any, ClassVar, TypeVar

from norta_fit.errors import InputError, InputTypeError
from norta_fit.marginals.censored import Censored
from norta_fit.marginals.continuous import Continuous
from norta_fit.marginals.family import Family, NoFitError
from norta_fit.marginals.optimise import climb_censored
from norta_fit.marginals.recipes.confine import CONFINING, confined, confined_to
from norta_fit.marginals.value_counts import ValueCounts

_Made = TypeVar("_Made")
# In the log-likelihood: what chance gives a free parameter.
_SLIGHT_LOSS = 2.0
# Up to this sum of the data, rounding errors are far below the room that a bound leaves.
_LARGEST_SUM = 1e11


class Recipe(ABC):
    """Everything that the library does with the name of a parametric family."""

    name: str
    #: The plain family, inside any wrappers.
    core: type[Family]
    #: Whether the members have a density and no atom, unless they are rounded.
    density: bool

    @abstractmethod
    def make(self, params: dict[str, Any], outer: Collection[str] = ()) -> Family:
        """The member with `params`, which must also hold the wrappers' own, named in `outer`."""

    @abstractmethod
    def fit(self, tally: ValueCounts, price: float) -> Family:
        """The most likely member; raises `NoFitError`. `price` is what the criterion charges for
        a parameter, for a family that chooses how many it has."""

    @abstractmethod
    def fit_censored(self, data: Censored, price: float) -> Family:
        """The same for censored data, for which a density is never rounded."""

    def likelihood_bound(self, tally: ValueCounts) -> float:
        """A log-likelihood that the result of `fit` does not exceed."""
        return math.inf


class Plain(Recipe):
    def __init__(self, core: type[Family]) -> None:
        self.name, self.core, self.density = core.family, core, issubclass(core, Continuous)
        #: Whether it is a density that starts at its `loc`.
        self.from_zero = issubclass(core, Continuous) and core.positive and core._ends[0] == 0

    def make(self, params: dict[str, Any], outer: Collection[str] = ()) -> Family:
        if not self.density:
            return construct(self.core, params, outer)
        return confined(construct(self.core, params, outer, CONFINING), params)

    def fit(self, tally: ValueCounts, price: float) -> Family:
        if not issubclass(self.core, Continuous):
            return self.core.fit(tally)
        require_spread(tally)
        if tally.start and self.from_zero:
            return self._fit_without_zero(tally)
        fit = self.core.fit_whole_numbers if tally.integer else self.core.fit
        return confined_to(fit(tally), tally, fixed_start=self.core.positive)

    def likelihood_bound(self, tally: ValueCounts) -> float:
        exact = tally.integer and tally.size * max(tally.high, -tally.low) < _LARGEST_SUM
        return self.core.likelihood_bound(tally) if exact else math.inf

    def _fit_without_zero(self, tally: ValueCounts) -> Family:
        """Whole times that were rounded up fit a density from ½. Others fit one that is cut there,
        but no simulator has that unless the cut is slight."""
        beyond = self.core.fit(ValueCounts(tally.values - tally.start, tally.counts))
        moved = self.core(**beyond.params | {"loc": tally.start})
        moved = confined_to(moved, tally, fixed_start=True)
        cut = confined_to(self.core.fit(tally), tally, fixed_start=True)
        loss = tally.size * (tally.mean_log_likelihood(moved) - tally.mean_log_likelihood(cut))
        return cut if loss < _SLIGHT_LOSS and cut._as_family() else moved

    def fit_censored(self, data: Censored, price: float) -> Family:
        if not self.density:
            start = self.core.fit(data.whole_stand_ins)
        elif data.open_below.any() and not data.seen.negative:  # Its sign is not known.
            start = self.core.fit(data.stand_ins)
        else:
            start = self.fit(data.stand_ins, price)
        if start.n_parameters != start.n_smooth:
            raise NoFitError("the end of its range cannot be found from censored data")
        return climb_censored(start, data)


class Wrapper(Recipe):
    """A family made from another, `inner`, and named by a prefix to its name."""

    prefix: ClassVar[str]

    def __init__(self, inner: Recipe) -> None:
        self.inner, self.name, self.core = inner, self.prefix + inner.name, inner.core

    @classmethod
    @abstractmethod
    def wraps(cls, inner: Recipe) -> bool:
        """Whether the prefix may go before this family."""


def require_spread(tally: ValueCounts) -> None:
    if len(tally.values) < 2:
        raise NoFitError("it needs two different values")


def construct(
    kind: Callable[..., _Made],
    params: dict[str, Any],
    also_needed: Collection[str] = (),
    also_allowed: Collection[str] = (),
) -> _Made:
    """Call a constructor with its own share of `params`."""
    own = inspect.signature(kind).parameters
    needed = [name for name, parameter in own.items() if parameter.default is parameter.empty]
    allowed = [name for name in own if name not in needed]
    check_names(params, [*needed, *also_needed], [*allowed, *also_allowed])
    return kind(**{name: value for name, value in params.items() if name in own})


def check_names(given: Any, needed: Collection[str], allowed: Collection[str] = ()) -> None:
    if not isinstance(given, dict):
        raise InputTypeError(f"expected a mapping with {', '.join(needed)}; got {given!r:.60}.")
    if not set(needed) <= set(given) <= {*needed, *allowed}:
        rules = [f"needs {', '.join(needed)}"] * bool(needed)
        rules += [f"may have {', '.join(allowed)}"] * bool(allowed)
        got = ", ".join(map(str, given)) or "nothing"
        raise InputError(f"it {' and '.join(rules)}; got {got}.")
