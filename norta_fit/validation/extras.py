"""Import of optional packages at the moment of use."""

from __future__ import annotations

import importlib
from types import ModuleType

from norta_fit.errors import MissingExtraError


def require(module: str, extra: str) -> ModuleType:
    """Import `module`, or say which extra installs it."""
    try:
        return importlib.import_module(module)
    except ImportError as error:
        raise MissingExtraError(
            f"This needs the package {module.partition('.')[0]!r}, which the extra {extra!r} "
            f'installs. In a clone of norta-fit, run: pip install ".[{extra}]"'
        ) from error
