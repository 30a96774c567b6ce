"""Running one function over ranges of rows on threads."""

from __future__ import annotations

from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from numbers import Integral

from norta_fit.containers.blas import one_blas_thread
from norta_fit.errors import InputError, InputTypeError
from norta_fit.text.messages import argument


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


def run_in_ranges(work: Callable[[int, int], None], n_rows: int, n_threads: int) -> None:
    """Call `work(first, stop)` on equal shares of the rows, one per thread."""
    if n_threads <= 1:
        work(0, n_rows)
        return
    cuts = [n_rows * share // n_threads for share in range(n_threads + 1)]
    with one_blas_thread(), ThreadPoolExecutor(n_threads - 1) as pool:
        others = pool.map(work, cuts[1:-1], cuts[2:])
        work(0, cuts[1])
        list(others)
