"""Small jobs that an analyst does many times a day, each against the least that it could cost."""

from __future__ import annotations

import pickle
import tempfile
import warnings
from pathlib import Path

import numpy as np
import pandas as pd
from tables import bank
from timing import best_times, compare

import norta_fit as nf


def log_of_a_day(calls=5000):
    rng = np.random.default_rng(0)
    seconds = np.sort(rng.integers(7 * 3600, 21 * 3600, calls))
    return pd.DataFrame(
        {
            "call_id": 100_000 + np.arange(calls),
            "arrived": pd.Timestamp("2024-03-14") + pd.to_timedelta(seconds, "s"),
            "queue": rng.choice(["sales", "support", "billing"], calls),
            "wait": rng.exponential(30, calls).astype(int),
            "talk": rng.lognormal(5, 1, calls).round(1),
        }
    )


def reading():
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "calls.csv"
        log_of_a_day().to_csv(path, index=False)
        ours, theirs = best_times(
            [lambda: nf.read_table(path), lambda: pd.read_csv(path, parse_dates=["arrived"])], 50
        )
    compare("read_table / pd.read_csv with dates, a log of 5,000 × 5", ours, theirs)


def fitting(days):
    automatic, named = best_times(
        [lambda: nf.Norta().fit(days), lambda: nf.Norta("nbinom").fit(days)], 3
    )
    compare('automatic fit / with "nbinom" named, the bank at five minutes', automatic, named)


def first_rows(days, repeats=15):
    model = nf.Norta().fit(days)
    lower = np.linalg.cholesky(model.latent_correlation_)
    # A model keeps its tables, so each run takes a copy that has never drawn.
    unused = [pickle.loads(pickle.dumps(model)) for _ in range(2 * repeats)]
    rows, normals = best_times(
        [
            lambda: unused.pop().sample(1000, 0),
            lambda: np.random.default_rng(0).standard_normal((1000, len(lower))) @ lower.T,
        ],
        repeats,
    )
    compare("its first 1,000 rows, tables included / the normals", rows, normals)


if __name__ == "__main__":
    warnings.simplefilter("ignore", nf.NortaWarning)
    reading()
    five_minutes = bank("5min")
    fitting(five_minutes)
    first_rows(five_minutes)
