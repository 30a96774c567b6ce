"""Clones, copies and pickles of an estimator."""

from __future__ import annotations

import copy
from collections.abc import Callable, Mapping
from typing import Any, TypeVar

from sklearn.base import BaseEstimator, clone

from norta_fit.errors import NortaError
from norta_fit.files.storage.model_json import VERSION, check_version
from norta_fit.models.fitted.own_stream import OwnStream
from norta_fit.models.table.marginal_choice import converted

AnyModel = TypeVar("AnyModel", bound=BaseEstimator)


def unfitted_copy(model: AnyModel) -> AnyModel:
    params = copyable(model.get_params(deep=False))
    twin: AnyModel = type(model)(
        **{name: clone(value, safe=False) for name, value in params.items()}
    )
    for name in ("_sklearn_output_config", "_metadata_request"):
        if hasattr(model, name):
            setattr(twin, name, clone(getattr(model, name), safe=False))
    return twin


def shallow_copy(model: AnyModel) -> AnyModel:
    twin = object.__new__(type(model))
    twin.__dict__.update(copyable(model.__dict__))
    return twin


def deep_copy(model: AnyModel, memo: dict[int, Any]) -> AnyModel:
    twin = memo[id(model)] = object.__new__(type(model))
    if model.__sklearn_is_fitted__():
        memo[id(model._fit)] = model._fit  # It never changes, so copies share its tables.
    twin.__dict__.update(copy.deepcopy(copyable(model.__dict__), memo))
    return twin


def pickled_state(model: BaseEstimator) -> dict[str, Any]:
    """The versioned saved form, and beside it what a file does not keep.

    That is the place in the model's own stream, parameters that were set since the fit, and
    attributes that others added.
    """
    state = copyable(model.__dict__)
    if not model.__sklearn_is_fitted__():
        return state
    state["_own_stream"] = model._own_stream.position()
    for name in _fitted_attributes(model):
        state.pop(name, None)
    try:
        saved = model._saved_form() if model._fit.survives_saving() else None
    except NortaError:
        saved = None
    if saved is None:  # No file holds a user's own code, or labels of every type.
        return state
    del state["_current_fit"]
    settings = state.pop("_settings")
    if "marginals" in state and _same(state["marginals"], settings["marginals"]):
        del state["marginals"]
    return {**state, "_saved": {"version": VERSION, "model": saved}}


def restore(model: BaseEstimator, state: dict[str, Any]) -> None:
    """The inverse of `pickled_state`, and of what earlier releases pickled."""
    state = {name: value for name, value in state.items() if name != "_sklearn_version"}
    position = state.pop("_own_stream", None)
    if "_saved" in state:
        saved = state.pop("_saved")
        check_version(saved["version"], "The pickle")
        model.__dict__.update(model._from_saved_form(saved["model"], saved["version"]).__dict__)
    elif "_current_fit" in state:
        # A generator for a seed must not be drawn from again.
        model.__dict__.update(state, random_state=None)
        model._adopt(state["_current_fit"], state.get("_settings"))
    model.__dict__.update(state)
    if position is not None:
        model._own_stream = position if isinstance(position, OwnStream) else OwnStream.at(position)


def with_fit_of_state(state: dict[str, Any], make_fit: Callable[..., Any]) -> dict[str, Any]:
    """The first release pickled a bare `State`, and no settings but the parameters."""
    if "_state" not in state:
        return state
    rest = {name: value for name, value in state.items() if name != "_state"}
    return {**rest, "_current_fit": make_fit(state["_state"], state)}


def _fitted_attributes(model: BaseEstimator) -> list[str]:
    """The names of the public attributes that a fit sets."""
    blank = object.__new__(type(model))
    blank.random_state = 0
    return [name for name in vars(blank._adopt(model._fit, model._settings)) if name.endswith("_")]


def copyable(params: Mapping[str, Any]) -> dict[str, Any]:
    """A copy of scipy's `Normal(mu=5)` silently becomes N(0, 1), so our marginals stand in."""
    try:
        if "marginals" in params:
            return {**params, "marginals": converted(params["marginals"])}
    except NortaError:
        pass  # scikit-learn leaves it to fit to complain.
    return dict(params)


def apart(value: Any) -> Any:
    """A copy of nested dicts and lists, which later changes to the originals do not reach."""
    if type(value) is dict:
        return {key: apart(each) for key, each in value.items()}
    return list(map(apart, value)) if type(value) is list else value


def _same(first: Any, second: Any) -> bool:
    return type(first) is type(second) and bool(first == second)
