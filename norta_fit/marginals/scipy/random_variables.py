"""scipy's newer random variables as marginals.

They do not survive a copy: `Normal(mu=5, sigma=2)` comes back as N(0, 1), and most others cannot
be pickled. So a variable is read into a recipe, a tree of plain dicts, and built again from that.
"""

from __future__ import annotations

import copy
import math
from collections.abc import Callable
from functools import cached_property, lru_cache
from typing import Any, TypeAlias

import numpy as np
import scipy

from norta_fit.containers.arrays import Floats
from norta_fit.errors import InputError, InputTypeError
from norta_fit.marginals.marginal import Marginal
from norta_fit.marginals.scipy.frozen import is_generator, is_named, scipy_family
from norta_fit.marginals.scipy.frozen_continuous import Guarded, quietly
from norta_fit.validation.arguments import check_choice, check_number

#: {"step": name, "of": [recipes], "params": {...}}. A leaf's step is "class" or "distribution",
#: and its "source" a name; for a user's own distribution it is the object, which cannot be saved.
Recipe: TypeAlias = dict[str, Any]

_CLASSES = ("Normal", "Uniform", "Logistic", "Binomial")
_STEPS: dict[str, Callable[..., Any]] = {
    "shift_scale": lambda x, loc=0.0, scale=1.0: x * scale + loc,
    "truncate": lambda x, lb=-math.inf, ub=math.inf: scipy.stats.truncate(x, lb, ub),
    "order_statistic": lambda x, r, n: scipy.stats.order_statistic(x, r=r, n=n),
    "mixture": lambda *parts, weights: scipy.stats.Mixture(list(parts), weights=weights),
    "abs": abs,
    "exp": lambda x: scipy.stats.exp(x),
    "log": lambda x: scipy.stats.log(x),
    "power": lambda x, number: x ** (int(number) if number == int(number) else number),
    "exponent": lambda x, number: number**x,
    "reciprocal": lambda x: 1 / x,
}
_TRANSFORMS = {
    "ShiftedScaledDistribution": ("shift_scale", ("loc", "scale")),
    "TruncatedDistribution": ("truncate", ("lb", "ub")),
    "OrderStatisticDistribution": ("order_statistic", ("r", "n")),
    "FoldedDistribution": ("abs", ()),
}
# A monotone transform is known only by its function, or by the operator that defined that.
_FUNCTIONS = {
    "exp": "exp",
    "log": "log",
    "__pow__": "power",
    "__rpow__": "exponent",
    "__rtruediv__": "reciprocal",
}
_METHODS = {"sf": "ccdf", "ppf": "icdf", "isf": "iccdf"}


def is_variable(obj: object) -> bool:
    """Whether this is an instance of scipy's newer interface, whose base class is private."""
    return any(base.__name__ == "_ProbabilityDistribution" for base in type(obj).__mro__)


def read_recipe(variable: Any) -> Recipe:
    """How to build `variable` again."""
    kind = type(variable).__name__
    if kind == "Mixture":
        parts = [read_recipe(part) for part in variable.components]
        return {"step": "mixture", "of": parts, "params": {"weights": variable.weights.tolist()}}
    if np.ndim(variable.support()[0]):
        raise InputError("its parameters are arrays, and a marginal describes one column.")
    params = {name: float(value) for name, value in variable._original_parameters.items()}
    if kind in _TRANSFORMS:
        step, names = _TRANSFORMS[kind]
        # An infinite bound of a truncation is the default, and JSON has no way to write it.
        own = {name: params[name] for name in names if not math.isinf(params.get(name, math.inf))}
        return {"step": step, "of": [read_recipe(variable._dist)], "params": own}
    if kind == "MonotonicTransformedDistribution":
        return _read_function(variable._g) | {"of": [read_recipe(variable._dist)]}
    name = kind.removeprefix("Standard")
    if name in _CLASSES and isinstance(variable, getattr(scipy.stats, name)):
        return {"step": "class", "source": name, "params": params}
    source = _made_from(type(variable))
    if source is None:
        return {"step": "class", "source": type(variable), "params": params}
    if is_generator(source) and is_named(source):
        source = source.name
    return {"step": "distribution", "source": source, "params": params}


def _read_function(function: Any) -> Recipe:
    for name in getattr(function, "__qualname__", function.__name__).split("."):
        if name in _FUNCTIONS:
            cells = getattr(function, "__closure__", None)
            params = {"number": float(cells[0].cell_contents)} if cells else {}
            return {"step": _FUNCTIONS[name], "params": params}
    raise InputTypeError("this transform is not known; give the law by make_distribution.")


def _made_from(made: type) -> Any:
    """What `make_distribution` was given: the class holds that object's bound methods."""
    if made.__name__ != "CustomDistribution":
        return None
    formulas = (value for name, value in vars(made).items() if name.endswith("_formula"))
    return next((formula.__self__ for formula in formulas if hasattr(formula, "__self__")), None)


@lru_cache(maxsize=128)
def _named_class(name: str) -> Any:
    if (generator := scipy_family(name)) is None:
        raise InputError(f"scipy has no distribution named {name!r}.")
    return scipy.stats.make_distribution(generator)


def _build(recipe: Recipe) -> Any:
    step = check_choice("step", recipe["step"], [*_STEPS, "class", "distribution"])
    params = recipe["params"]
    for name, value in params.items():
        for number in value if name == "weights" else [value]:
            if not (isinstance(number, float) and math.isinf(number)):
                check_number(name, number)
    if step in _STEPS:
        return _STEPS[step](*map(_build, recipe["of"]), **params)
    source = recipe["source"]
    if step == "distribution":
        made = (
            _named_class(source)
            if isinstance(source, str)
            else scipy.stats.make_distribution(source)
        )
    elif isinstance(source, type):
        made = source
    else:
        made = getattr(scipy.stats, check_choice("source", source, _CLASSES))
    return made(**params)


def _corners(variable: Any) -> list[float]:
    """The ends of the support, and those of the parts of a mixture."""
    corners = [float(end) for end in variable.support()]
    for part in getattr(variable, "components", []):
        corners += _corners(part)
    kind = type(variable).__name__
    if kind in _TRANSFORMS or hasattr(variable, "_g"):
        inner = np.array(_corners(variable._dist))
        if kind == "ShiftedScaledDistribution":
            inner = inner * variable.scale + variable.loc
        elif kind == "FoldedDistribution":
            inner = np.abs(inner)
        elif hasattr(variable, "_g"):
            inner = quietly(variable._g, inner)
        corners += inner.tolist()
    return corners


class ScipyVariable(Guarded):
    """A continuous random variable that has no classical counterpart, such as a mixture."""

    family = "scipy_variable"

    def __init__(self, recipe: Recipe) -> None:
        if not hasattr(scipy.stats, "make_distribution"):
            raise InputError("this kind of random variable needs scipy 1.15 or later.")
        self._recipe = _copy_tree(recipe)
        try:
            low, high = self._variable.support()
        except (KeyError, TypeError, ValueError, AttributeError, NotImplementedError) as error:
            raise InputError(f"the random variable cannot be built: {error}") from error
        if not low < high:
            raise InputError("scipy does not allow these parameters.")
        if any(base.__name__ == "DiscreteDistribution" for base in type(self._variable).__mro__):
            raise InputTypeError("give a discrete law of your own as a scipy.stats.rv_discrete.")
        self._support = float(low), float(high)

    @cached_property
    def _variable(self) -> Any:
        with np.errstate(all="ignore"):
            return _build(self._recipe)

    @cached_property
    def _moments(self) -> tuple[float, float]:
        return float(quietly(self._variable.mean)), float(quietly(self._variable.variance))

    def _method(self, name: str) -> Callable[[Floats], Floats]:
        method: Callable[[Floats], Floats] = getattr(self._variable, _METHODS.get(name, name))
        return method

    @property
    def params(self) -> dict[str, Any]:
        return {"recipe": _copy_tree(self._recipe)}

    def support(self) -> tuple[float, float]:
        return self._support

    def mean(self) -> float:
        return self._moments[0]

    def var(self) -> float:
        return self._moments[1]

    def kinks(self) -> Floats:
        return self._kinks_at(_corners(self._variable))

    def __getstate__(self) -> dict[str, Any]:
        return {name: value for name, value in vars(self).items() if name != "_variable"}

    def __deepcopy__(self, memo: dict[int, Any]) -> Marginal:
        # A copy of a user's own source object would no longer compare equal.
        return copy.copy(self)

    def __repr__(self) -> str:
        text = " ".join(str(self._variable).split())
        return text.replace("( [ ", "([").replace(", ]", "]").replace(", )", ")")


def _copy_tree(node: Any) -> Any:
    """A copy of the dicts and lists, which shares a user's own objects."""
    if isinstance(node, dict):
        return {key: _copy_tree(value) for key, value in node.items()}
    return [_copy_tree(item) for item in node] if isinstance(node, list) else node
