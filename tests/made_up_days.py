"""Days of calls with known effects, drawn without the library."""

import numpy as np
import pandas as pd
from scipy import signal

WEEKDAYS = np.array([1.2, 1.0, 0.9, 0.9, 1.0, 0.4, 0.3])


def periods(count, minutes=60):
    return pd.date_range("2000-01-01 08:00", periods=count, freq=f"{minutes}min").strftime("%H:%M")


def made_up_days(
    dates, volume=2000.0, *, factor=1.0, noise=0.04, memory=0.0, within=0.05, width=8, seed=0
):
    """`factor` scales each day, and `memory` is the lag-1 correlation of the log noise."""
    rng = np.random.default_rng(seed)
    shocks = signal.lfilter([np.sqrt(1 - memory**2)], [1, -memory], rng.normal(size=len(dates)))
    waves = signal.lfilter([0.8], [1, -0.6], rng.normal(size=(len(dates), width)), axis=1)
    shape = 1.5 + np.sin(np.linspace(0, 4, width))
    daily = volume * factor * WEEKDAYS[dates.day_of_week] * np.exp(noise * shocks - noise**2 / 2)
    rates = (
        np.asarray(daily)[:, None] * shape / shape.sum() * np.exp(within * waves - within**2 / 2)
    )
    return pd.DataFrame(rng.poisson(rates), dates, periods(width, 60 if width < 16 else 5))


def weekdays(count, start="2023-01-02"):
    return pd.bdate_range(start, periods=count)


def totals(paths):
    """Shape (paths, dates)."""
    return paths.sum(axis=1).unstack().to_numpy()


def daily(dates, means, seed=0, noise=0.05):
    """One column of Poisson counts, whose rates vary by `noise` about their means."""
    rng = np.random.default_rng(seed)
    rates = np.asarray(means, float) * rng.gamma(noise**-2, noise**2, len(dates))
    return pd.DataFrame({"calls": rng.poisson(rates)}, dates)
