"""Turning whatever a user gives as a distribution into a marginal."""

from __future__ import annotations

import math
from collections.abc import Hashable
from numbers import Real
from typing import Any, cast

import numpy as np
import scipy

from norta_fit.errors import InputError, InputTypeError
from norta_fit.marginals.families.piecewise import Histogram, Table, check_numbers
from norta_fit.marginals.families.real_line import Normal
from norta_fit.marginals.families.registry import BY_SCIPY_NAME
from norta_fit.marginals.marginal import Marginal
from norta_fit.marginals.scipy.frozen import is_generator, is_named, scipy_family, shape_names
from norta_fit.marginals.scipy.frozen_continuous import ScipyContinuous
from norta_fit.marginals.scipy.frozen_discrete import ScipyDiscrete
from norta_fit.marginals.scipy.random_variables import (
    Recipe,
    ScipyVariable,
    is_variable,
    read_recipe,
)
from norta_fit.validation.arguments import check_number


def as_marginal(obj: object, name: Hashable | None = None) -> Marginal:
    """One of our marginals, a frozen scipy distribution or a scipy random variable, as a marginal.

    `name` is the column that an error should mention.
    """
    if isinstance(obj, Marginal):
        return obj
    try:
        return _convert(obj)
    except (InputError, InputTypeError) as error:
        column = "" if name is None else f" for {name!r}"
        raise type(error)(f"Cannot use {_label(obj)} as the marginal{column}: {error}") from None


def _convert(obj: Any) -> Marginal:
    generator: Any = getattr(obj, "dist", None)
    if is_generator(generator):
        names = [*shape_names(generator), "loc", "scale"]
        return from_scipy(generator, dict(zip(names, obj.args, strict=False)) | obj.kwds)
    if is_generator(obj):
        # A table, a histogram or a user's own law is complete without a call.
        if is_named(obj) or (obj.shapes and not hasattr(obj, "xk")):
            call = f"{obj.name}({obj.shapes or ''})"
            raise InputTypeError(f"it is a whole family. Give it its parameters, as in {call}.")
        return from_scipy(obj, {})
    if is_variable(obj):
        recipe = read_recipe(obj)
        classical = _classical(recipe)
        return from_scipy(*classical) if classical else ScipyVariable(recipe)
    if isinstance(obj, type):
        raise InputTypeError("it is a class. Call it with its parameters.")
    raise InputTypeError(
        "give a frozen scipy distribution such as scipy.stats.poisson(3), a scipy random "
        "variable, or the result of fit_marginal."
    )


def from_scipy(generator: Any, params: dict[str, Any]) -> Marginal:
    """The marginal for a classical scipy family with these parameters."""
    from norta_fit.marginals.scipy.export import View

    params = {name: _plain(generator, name, value) for name, value in params.items()}
    loc, scale = params.get("loc", 0.0), params.get("scale", 1.0)
    if is_named(generator) and generator.name in BY_SCIPY_NAME:
        if generator.name == "t" and params["df"] == math.inf:
            return Normal(loc, scale)
        return BY_SCIPY_NAME[generator.name](**params)
    check_number("loc", loc)
    check_number("scale", scale, 0)
    if isinstance(generator, View) and hasattr(generator, "marginal") and not params:
        return cast(Marginal, generator.marginal)
    if hasattr(generator, "xk"):
        return Table(generator.xk + loc, generator.pk)
    if type(generator) is scipy.stats.rv_histogram:
        masses = generator._hpdf[1:-1] * np.diff(generator._hbins)
        return Histogram(loc + scale * generator._hbins, masses)
    defaults = {("loc", 0.0), ("scale", 1.0)}
    params = {
        name: value
        for name, value in params.items()
        if isinstance(value, list) or (name, value) not in defaults
    }
    if isinstance(generator, scipy.stats.rv_discrete):
        return ScipyDiscrete(generator, params)
    return ScipyContinuous(generator, params)


def _plain(generator: Any, name: str, value: Any) -> Any:
    """A parameter as a Python number."""
    if (generator.name, name) == ("poisson_binom", "p"):
        return check_numbers(name, value).tolist()
    if isinstance(value, np.ndarray | np.generic) and value.ndim == 0:
        value = value.item()
    if isinstance(value, float | int | Real):
        return value if isinstance(value, int) else float(value)
    if hasattr(value, "__len__") and not isinstance(value, str):
        raise InputError(f"{name} is an array, and a marginal describes one column.")
    raise InputTypeError(f"{name} must be a number; got {value!r}.")


def _classical(recipe: Recipe) -> tuple[Any, dict[str, Any]] | None:
    """The classical family and parameters with the same law, which are quicker to work with."""
    step, source, params = recipe["step"], recipe.get("source"), recipe["params"]
    if step == "distribution":
        generator = scipy_family(source) or source
        return (generator, params) if is_generator(generator) else None
    if source == "Normal":
        return scipy.stats.norm, {"loc": params.get("mu", 0.0), "scale": params.get("sigma", 1.0)}
    if source == "Uniform":
        return scipy.stats.uniform, {"loc": params["a"], "scale": params["b"] - params["a"]}
    if source == "Logistic":
        return scipy.stats.logistic, {}
    if source == "Binomial":
        return scipy.stats.binom, params
    inner = _classical(recipe["of"][0]) if step in ("shift_scale", "truncate", "exp") else None
    if inner is None:
        return None
    generator, shapes = inner
    loc, scale = shapes.get("loc", 0.0), shapes.get("scale", 1.0)
    if step == "shift_scale" and (factor := params.get("scale", 1.0)) > 0:
        return generator, shapes | {
            "loc": params.get("loc", 0.0) + factor * loc,
            "scale": factor * scale,
        }
    if generator is scipy.stats.norm and scale > 0 and step == "truncate":
        low, high = params.get("lb", -math.inf), params.get("ub", math.inf)
        return scipy.stats.truncnorm, {"a": (low - loc) / scale, "b": (high - loc) / scale} | shapes
    if generator is scipy.stats.norm and abs(loc) < 700 and step == "exp":
        return scipy.stats.lognorm, {"s": scale, "scale": math.exp(loc)}
    return None


def _label(obj: Any) -> str:
    generator: Any = getattr(obj, "dist", None)
    if is_generator(generator):
        named = [f"{name}={value}" for name, value in obj.kwds.items()]
        text = f"{generator.name}({', '.join([*map(str, obj.args), *named])})"
    elif is_generator(obj):
        text = str(obj.name)
    elif isinstance(obj, type):
        text = obj.__name__
    else:
        text = str(obj) if is_variable(obj) else repr(obj)
    text = " ".join(text.split())
    return text if len(text) <= 80 else text[:77] + "..."
