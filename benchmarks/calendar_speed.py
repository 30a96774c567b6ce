"""The calendar model's speed: against Prophet, against the number of days, and of its draws."""

import importlib.util
import warnings

import numpy as np
import pandas as pd
from forecasters import known_of, prophet
from timing import best_time, best_times, compare, peak_bytes, show
from unseen_days import bank, closed_dates

import norta_fit as nf

warnings.simplefilter("ignore", nf.NortaWarning)
days = bank()
past, date, closed = days[:100], days.index[100], closed_dates(days)


def ours():
    return nf.CalendarNorta(closed).fit(past).forecast([date], 1000, 0)


if importlib.util.find_spec("prophet"):
    known, own = known_of(days.index[:101], closed)[["after", "before"]], best_time(ours, 9)
    for name, flexibility in ("default", 0.05), ("stiff", 0.005):
        theirs = best_time(lambda each=flexibility: prophet(past, known, each, by_weekday=False))
        compare(f"fit and 1,000 paths, 100 days × 28 / Prophet with a {name} trend", own, theirs)

model = nf.CalendarNorta().fit(days)
history = model.sample(1800, 0)
works = [lambda table=table: nf.CalendarNorta().fit(table) for table in (history[:180], history)]
short, long = best_times(works, 2)
compare("fit of 1,800 days / 180 days: time", long, short)
show("  peak memory", peak_bytes(works[1]) / peak_bytes(works[0]))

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
compare("fit of 30 types × 48 periods / 3 types", many, few)

for name, draw, dates, n_paths in [
    ("10,000 paths of 5 days", lambda: model.forecast(5, 10_000, 0), 5, 10_000),
    ("1,000 paths of 60 days", lambda: model.forecast(60, 1000, 0), 60, 1000),
    ("one path of 50,000 days", lambda: model.sample(50_000, 0), 50, 1000),
]:
    rates = pd.concat([model.predict(dates)] * n_paths).to_numpy()
    drawn, floor = best_times([draw, lambda rates=rates: random.poisson(rates)], 3)
    compare(f"{name} / rng.poisson", drawn, floor)
