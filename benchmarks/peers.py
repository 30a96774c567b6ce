"""norta-fit beside its peers: a new process for each library and table, with a time cap."""

from __future__ import annotations

import argparse
import multiprocessing
import resource
import time
import warnings

import numpy as np
import pandas as pd
from peer_libraries import LIBRARIES
from tables import TABLES
from timing import best_time, compare, show

MOST_ROWS, SAMPLING_SECONDS = 200_000, 3
PEERS = [name for name in LIBRARIES if name != "norta-fit" and "recipe" not in name]


def peak_megabytes():
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024


def spearman_gap(a, b):
    """The mean absolute difference between two tables' rank correlations."""
    gap = pd.DataFrame(np.asarray(a)).rank().corr() - pd.DataFrame(np.asarray(b)).rank().corr()
    return float(np.abs(gap.to_numpy()[np.triu_indices(len(gap), 1)]).mean())


def measure(library, table, results):
    """Reports each figure once it is known, so that a time-out loses only the rest."""
    warnings.simplefilter("ignore")
    fit = LIBRARIES[library]()
    before = peak_megabytes()
    start = time.perf_counter()
    sample = fit(table)
    results.put({"fit s": time.perf_counter() - start})
    sample(10)
    rows = 200
    while True:
        start = time.perf_counter()
        drawn = np.asarray(sample(rows))
        seconds = time.perf_counter() - start
        if rows == MOST_ROWS or seconds > SAMPLING_SECONDS / 2:
            break
        del drawn
        rows = min(MOST_ROWS, int(rows * min(SAMPLING_SECONDS / seconds, 10)))
    peak = peak_megabytes() - before
    seconds = min(seconds, best_time(lambda: sample(rows), 5 if seconds < 0.7 else 1))
    results.put({"rows": rows, "rows/s": rows / seconds, "peak MB": peak})
    # Two halves differ by twice what the whole differs from the library's own true matrix.
    noise = spearman_gap(drawn[::2], drawn[1::2]) / 2
    results.put({"error": spearman_gap(drawn, table), "noise": noise})


def run(library, table, cap):
    context = multiprocessing.get_context("spawn")
    results = context.SimpleQueue()
    process = context.Process(target=measure, args=(library, table, results))
    process.start()
    process.join(cap)
    figures = {"note": "over the cap" if process.is_alive() else "failed" * bool(process.exitcode)}
    process.kill()
    while not results.empty():
        figures |= results.get()
    return figures


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--cap", type=float, default=50, help="seconds for each process")
    cap = parser.parse_args().cap
    formats = {"fit s": "{:.3g}", "rows/s": "{:,.0f}", "rows": "{:,.0f}", "peak MB": "{:.0f}"}
    formats |= {"error": "{:.4f}", "noise": "{:.4f}", "note": "{}"}
    for name, load in TABLES.items():
        table = load()
        found = pd.DataFrame([run(library, table, cap) for library in LIBRARIES], list(LIBRARIES))
        formatters = {column: pattern.format for column, pattern in formats.items()}
        print(f"\n{name}\n{found[list(formats)].to_string(formatters=formatters, na_rep='-')}")
        ours, speed = found.loc["norta-fit"], found["rows/s"]
        show("rows/s: norta-fit / the fastest peer", ours["rows/s"] / speed[PEERS].max())
        show("rows/s: norta-fit / searchsorted", ours["rows/s"] / speed["searchsorted recipe"])
        if table.shape == (500, 48):
            for peer in ("copulas", "pyvinecopulib"):
                seconds = found["fit s"].fillna(cap)[peer]
                compare(f"fit time: {peer} / norta-fit", seconds, ours["fit s"])


if __name__ == "__main__":
    main()
