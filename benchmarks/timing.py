"""Timing and reporting shared by the benchmarks. Only ratios within one run mean anything."""

from __future__ import annotations

import time
import tracemalloc
from collections.abc import Callable, Sequence


def best_time(function: Callable[[], object], repeats: int = 3) -> float:
    """The shortest of several runs, in seconds: other load only ever adds time."""
    times = []
    for _ in range(repeats):
        start = time.perf_counter()
        function()
        times.append(time.perf_counter() - start)
    return min(times)


def best_times(functions: Sequence[Callable[[], object]], repeats: int = 9) -> list[float]:
    """`best_time` for several functions, taken in turn so that a slow spell affects them alike."""
    rounds = [[best_time(function, 2) for function in functions] for _ in range(repeats)]
    return [min(times) for times in zip(*rounds, strict=True)]


def peak_bytes(function: Callable[[], object]) -> int:
    """The most memory that Python and NumPy held at once during a call."""
    tracemalloc.start()
    try:
        function()
        return tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()


def show(work: str, ratio: float, sides: str = "") -> None:
    print(f"{work:<72}{ratio:>9.3g}  {sides}".rstrip(), flush=True)


def compare(work: str, seconds: float, floor: float) -> None:
    """Print a ratio of times with both of them, so that a slower floor cannot pass for a gain."""
    show(work, seconds / floor, f"{seconds:.3g} s against {floor:.3g} s")
