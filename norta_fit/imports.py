"""Importing a package's names only when they are used."""

from __future__ import annotations

import importlib
from collections.abc import Iterable
from typing import Any


def first_use(package: dict[str, Any], name: str, homes: Iterable[str]) -> object:
    """A package's `__getattr__`, given its globals: a name from the first module that has it."""
    for home in homes if name in package["__all__"] else ():
        module = importlib.import_module(f"{package['__name__']}.{home}")
        if hasattr(module, name):
            package[name] = getattr(module, name)
            return package[name]
    raise AttributeError(f"module {package['__name__']!r} has no attribute {name!r}")
