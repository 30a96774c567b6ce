"""The calendar model's speed: against Prophet, against the number of days, and of its draws."""

import importlib.util
import warnings

import numpy as np
import pandas as pd
from timing import best_time, best_times, peak_bytes, show
from unseen_days import bank, prophet_paths

import norta_fit as nf

warnings.simplefilter("ignore", nf.NortaWarning)
days = bank()
past, date = days[:100], days.index[100]


def ours():
    return nf.CalendarNorta("US").fit(past).forecast([date], 1000, 0)


if importlib.util.find_spec("prophet"):
    usual, stiff = (best_time(lambda f=f: prophet_paths(past, date, f), 3) for f in (0.05, 0.005))
    own = best_time(ours, 9)
    show("fit and 1,000 paths, 100 days × 28 / Prophet", own / usual, most=0.1)
    show("  / Prophet with the stiff trend that forecasts best", own / stiff)

model = nf.CalendarNorta().fit(days)
history = model.sample(1800, 0)
works = [lambda table=table: nf.CalendarNorta().fit(table) for table in (history[:180], history)]
short, long = best_times(works, 2)
show("fit of 1,800 days / 180 days: time", long / short, most=12)
show("  peak memory", peak_bytes(works[1]) / peak_bytes(works[0]), most=12)

random = np.random.default_rng(0)


def typed_days(n_types):
    """200 days of 48 periods."""
    sizes = [(200, 1, 1), (200, n_types, 1), (200, n_types, 48)]
    rates = np.exp(sum(random.normal(0, 0.12, size) for size in sizes)) * (
        1.2 + np.sin(np.arange(48) / 8)
    )
    counts = random.poisson(rates * random.uniform(2, 40, (n_types, 1))).reshape(200, -1)
    times = pd.date_range("2024", periods=48, freq="30min").strftime("%H:%M")
    columns = pd.MultiIndex.from_product([[f"queue {at}" for at in range(n_types)], times])
    return pd.DataFrame(counts, pd.date_range("2024", periods=200), columns)


works = [lambda table=table: nf.CalendarNorta().fit(table) for table in map(typed_days, (3, 30))]
few, many = best_times(works, 3)
show(f"fit of 30 types × 48 periods / 3 types ({many:.2f} s, {few:.2f} s)", many / few, most=12)

for name, draw, dates, n_paths in [
    ("10,000 paths of 5 days", lambda: model.forecast(5, 10_000, 0), 5, 10_000),
    ("1,000 paths of 60 days", lambda: model.forecast(60, 1000, 0), 60, 1000),
    ("one path of 50,000 days", lambda: model.sample(50_000, 0), 50, 1000),
]:
    rates = pd.concat([model.predict(dates)] * n_paths).to_numpy()
    drawn, floor = best_times([draw, lambda rates=rates: random.poisson(rates)], 3)
    show(f"{name} / rng.poisson", drawn / floor, most=2)
