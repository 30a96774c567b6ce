"""Keeping pickles readable when code moves.

A pickle names each class by its module. A model is pickled by its public name and in its saved
form, so it names no module but this one. Other objects, and the first release's models, name the
modules of their time.
"""

from __future__ import annotations

import importlib
import sys
from collections.abc import Callable
from importlib.machinery import ModuleSpec
from types import ModuleType

#: Old module → the module that now has its classes. Only classes that reach a pickle matter.
_MOVED = {
    "arrivals.cells": "times.periods",
    "marginals.base": "marginals.marginal",
    **{
        f"marginals.{name}": f"marginals.families.{name}"
        for name in (
            "bounded",
            "counts",
            "empirical",
            "inflated",
            "modified",
            "piecewise",
            "positive",
            "real_line",
            "zeta",
        )
    },
    "marginals.ranking": "marginals.selection.ranking",
    "marginals.scipy_continuous": "marginals.scipy.frozen_continuous",
    "marginals.scipy_discrete": "marginals.scipy.frozen_discrete",
    "marginals.scipy_export": "marginals.scipy.export",
    "marginals.scipy_variables": "marginals.scipy.random_variables",
    "messages": "text.messages",
    **{
        f"models.calendar.{name}": "models.calendar.old_pickles"
        for name in (
            "calendar_fit",
            "features",
            "moods",
            "opening",
            "rates",
            "remainder",
            "shape",
            "special_days",
            "volume",
        )
    },
    "models.clock": "times.grid",
    "models.columns": "models.table.column",
    "models.joint": "models.correlations.joint",
    "models.latent": "models.correlations.latent",
    "models.layout": "models.correlations.entries",
    "models.notes": "models.fitted.notes",
    "models.order": "models.fitted.findings",
    "models.own_stream": "models.fitted.own_stream",
    "models.schema": "models.table.schema",
    "models.state": "models.fitted.state",
    "models.summary": "models.fitted.summary",
    "models.timeline": "models.series.timeline",
}
_RENAMED = {"Cells": "PeriodLayout"}


def by_public_name(kind: type) -> tuple[Callable[..., object], tuple[object]]:
    """The start of a `__reduce__`: how to make a blank object of a class, ours or a user's."""
    package = sys.modules["norta_fit"]
    public = kind.__name__ in package.__all__ and getattr(package, kind.__name__) is kind
    return blank, (kind.__name__ if public else kind,)


def blank(kind: str | type) -> object:
    """Pickles call this, so it keeps its name and its module."""
    return object.__new__(
        getattr(sys.modules["norta_fit"], kind) if isinstance(kind, str) else kind
    )


class OldPaths:
    """Python's last resort for an import: an old module, with the names of its successor."""

    @classmethod
    def install(cls) -> None:
        sys.meta_path.append(cls())

    def find_spec(self, name: str, path: object = None, target: object = None) -> ModuleSpec | None:
        package, _, old = name.partition(".")
        return ModuleSpec(name, self) if package == "norta_fit" and old in _MOVED else None  # type: ignore[arg-type]

    def create_module(self, spec: ModuleSpec) -> None:
        return None

    def exec_module(self, module: ModuleType) -> None:
        new = _MOVED[module.__name__.partition(".")[2]]
        names = vars(importlib.import_module(f"norta_fit.{new}"))
        vars(module).update({name: names[name] for name in names if not name.startswith("__")})
        vars(module).update({old: names[now] for old, now in _RENAMED.items() if now in names})
