"""Keeping BLAS to one thread where more would be slower."""

from __future__ import annotations

import functools
import threading
from collections.abc import Iterator
from contextlib import AbstractContextManager, ExitStack, contextmanager, nullcontext
from typing import Any

# BLAS keeps products with fewer multiplications than this on one thread anyway.
_SMALL_PRODUCT = 2**18
# From this width on, the product outweighs everything else and gains from BLAS's threads.
_WIDE = 256


def for_short_products(n_rows: int, width: int) -> AbstractContextManager[None]:
    """A context for many short products by a (width, width) matrix.

    BLAS's threads gain little on them, and make them ten times slower while a core is busy.
    """
    worthwhile = width < _WIDE and n_rows * width**2 >= _SMALL_PRODUCT
    return _blas.one_thread() if worthwhile else nullcontext()


def one_blas_thread() -> AbstractContextManager[None]:
    """A context for small matrices that go back and forth between NumPy and SciPy.

    Each has its own pool of BLAS threads, and one spins while the other works.
    """
    return _blas.one_thread()


class _Blas:
    """Keeps BLAS from starting threads that would compete with ours.

    The setting belongs to the process, so the first caller in sets it and the last one out
    restores it; overlapping callers would otherwise restore each other's limit for good.
    """

    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._callers = 0
        self._limit = ExitStack()

    @functools.cached_property
    def _controller(self) -> Any:
        from threadpoolctl import ThreadpoolController

        return ThreadpoolController().select(user_api="blas")

    @contextmanager
    def one_thread(self) -> Iterator[None]:
        with self._lock:
            if not self._callers:
                self._limit.enter_context(self._controller.limit(limits=1))
            self._callers += 1
        try:
            yield
        finally:
            with self._lock:
                self._callers -= 1
                if not self._callers:
                    self._limit.close()


_blas = _Blas()
