"""An estimator's parameters in a saved file."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
import pandas as pd

from norta_fit.containers.label_json import value_from_json, value_to_json
from norta_fit.models.table.marginal_choice import choices_from_json, choices_to_json

#: Those that hold the labels of columns, or times.
_OF_A_LOG = (
    *("time", "every", "by", "attributes", "censored", "batch", "longest"),
    *("hours", "weekdays", "unique"),
)
_WRITERS: dict[str, Callable[[Any], Any]] = {
    "marginals": choices_to_json,
    **dict.fromkeys(_OF_A_LOG, value_to_json),
}
#: Left out at these defaults, so that a file which lacks them is saved again as it was.
_OPTIONAL = {"durations": None, "columns": None, "constraints": None, "missing": "fill"}


def settings_to_json(params: Mapping[str, Any]) -> dict[str, Any]:
    """An estimator's parameters, whose `random_state` is None, an int or a SeedSequence."""
    return {
        name: _WRITERS.get(name, _plain)(value)
        for name, value in params.items()
        if name not in _OPTIONAL or not isinstance(value, str | None) or value != _OPTIONAL[name]
    }


def settings_from_json(settings: Mapping[str, Any]) -> dict[str, Any]:
    """The inverse of `settings_to_json`."""
    seed = settings["random_state"]
    params = {
        **settings,
        "random_state": np.random.SeedSequence(**seed) if isinstance(seed, dict) else seed,
    }
    if "marginals" in settings:
        params["marginals"] = choices_from_json(settings["marginals"])
    if "holidays" in settings:
        from norta_fit.models.calendar.dates.holiday_input import setting_from_json

        params["holidays"] = setting_from_json(settings["holidays"])
    return params | {name: value_from_json(params[name]) for name in _OF_A_LOG if name in params}


def _plain(value: Any) -> Any:
    if isinstance(value, np.random.SeedSequence):
        return {
            name: _plain(getattr(value, name)) for name in ("entropy", "spawn_key", "pool_size")
        }
    if isinstance(value, Mapping):
        return {name: _plain(each) for name, each in value.items()}
    if isinstance(value, list | tuple):
        return [_plain(each) for each in value]
    return value.tolist() if isinstance(value, np.generic | np.ndarray | pd.Series) else value
