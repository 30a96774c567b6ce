"""Running one function over ranges of rows on threads."""

from __future__ import annotations

import functools
import threading
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import AbstractContextManager, ExitStack, contextmanager, nullcontext
from numbers import Integral
from typing import Any

from norta_fit.errors import InputError, InputTypeError
from norta_fit.text.messages import argument

# BLAS keeps products with fewer multiplications than this on one thread anyway.
_SMALL_PRODUCT = 2**18
# From this width on, the product outweighs everything else and gains from BLAS's threads.
_WIDE = 256


def thread_count(n_jobs: object) -> int:
    """The threads that `n_jobs` asks for: None is one, −1 every core, −2 all but one."""
    if n_jobs is None:
        return 1
    if isinstance(n_jobs, bool) or not isinstance(n_jobs, Integral):
        raise InputTypeError(
            argument("n_jobs") + f" must be None or a whole number; got {n_jobs!r}."
        )
    count = int(n_jobs)
    if count == 0:
        raise InputError(
            argument("n_jobs") + " must not be 0. Use 1 for one thread or -1 for every core."
        )
    if count > 0:
        return count
    from joblib import cpu_count

    return max(1, int(cpu_count()) + 1 + count)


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


def run_in_ranges(work: Callable[[int, int], None], n_rows: int, n_threads: int) -> None:
    """Call `work(first, stop)` on equal shares of the rows, one per thread."""
    if n_threads <= 1:
        work(0, n_rows)
        return
    cuts = [n_rows * share // n_threads for share in range(n_threads + 1)]
    with _blas.one_thread(), ThreadPoolExecutor(n_threads - 1) as pool:
        others = pool.map(work, cuts[1:-1], cuts[2:])
        work(0, cuts[1])
        list(others)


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
