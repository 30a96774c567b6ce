"""Progress of long loops. The command shows them all; in Python, only those that users wait for."""

from __future__ import annotations

import os
import sys
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from typing import Any, TypeAlias, TypeVar

Item = TypeVar("Item")
Display: TypeAlias = Callable[[Iterable[Any], str, int | None], Iterable[Any]]

# Work that ends sooner than this shows no bar.
_BAR_DELAY = 1.0

_display: ContextVar[Display | None] = ContextVar("display")


def track(
    items: Iterable[Item], description: str, total: int | None = None, *, long: bool = False
) -> Iterable[Item]:
    """Pass `items` through the installed display. By default only `long` work has a bar."""
    display = _display.get(_own_bar if long else None)
    return items if display is None else display(items, description, total)


@contextmanager
def showing(display: Display | None) -> Iterator[None]:
    """Install a display for the duration of a block; None silences inner loops."""
    token = _display.set(display)
    try:
        yield
    finally:
        _display.reset(token)


def bar(items: Iterable[Any] | None = None, **settings: Any) -> Any:
    """A bar on standard error, if that is a terminal or a notebook."""
    from tqdm import tqdm

    hidden = sys.stderr is None or not (sys.stderr.isatty() or "ipykernel" in sys.modules)
    with suppress(OSError, AttributeError):
        # tqdm draws nothing on a terminal that states no size, as some containers' do.
        if 0 in os.get_terminal_size(sys.stderr.fileno()):
            settings |= {"ncols": 79, "nrows": 24}
    return tqdm(items, file=sys.stderr, delay=_BAR_DELAY, leave=False, disable=hidden, **settings)


def _own_bar(items: Iterable[Any], description: str, total: int | None) -> Iterable[Any]:
    shown: Iterable[Any] = bar(items, desc=description, total=total, unit=" steps")
    return shown
