"""A `Workload`'s fit and draws, against counting the same calls and drawing their times alone."""

import warnings
from collections import deque

import numpy as np
import pandas as pd
from timing import best_times, compare, peak_bytes, show

import norta_fit as nf

TYPES = {"sales": 0.4, "support": 0.3, "billing": 0.15, "claims": 0.1, "other": 0.05}
COUNTING = {"by": "type", "hours": "07:00-21:00"}


def calls(n_calls, n_days=365):
    """A year of five types. Service times go by the type, the hour and the day; a fifth hang up."""
    random = np.random.default_rng(0)
    volumes = random.lognormal(0, 0.1, n_days)
    day = np.repeat(np.arange(n_days), random.multinomial(n_calls, volumes / volumes.sum()))
    hour = 7 + 14 * random.beta(2, 2.5, n_calls)
    kind = random.choice(len(TYPES), n_calls, p=list(TYPES.values()))
    mean = (150 + 40 * kind) * np.where(hour > 16, 0.8, 1) * random.lognormal(0, 0.08, n_days)[day]
    offered, patience = random.exponential([[60], [240]], (2, n_calls)).round()
    seconds = (86_400 * day + 3600 * hour).astype(int)
    service = pd.to_timedelta(np.ceil(random.gamma(2, mean / 2)), "s")
    log = {
        "start": pd.Timestamp("2024-01-01") + pd.to_timedelta(seconds, "s"),
        "type": np.array(list(TYPES), object)[kind],
        "service": service.where(offered < patience),
        "wait": np.minimum(offered, patience),
        "answered": offered < patience,
    }
    return pd.DataFrame(log).sort_values("start", ignore_index=True)


def calendar(log):
    return nf.CalendarNorta().fit(nf.count_arrivals(log, "start", **COUNTING))


def workload(log):
    attributes = {"service": "service", "patience": "wait"}
    model = nf.Workload(
        "start", attributes=attributes, censored={"patience": "answered"}, **COUNTING
    )
    return model.fit(log)


warnings.simplefilter("ignore", nf.NortaWarning)
few, many = calls(150_000), calls(1_500_000)
own, floor, less = best_times(
    [lambda: workload(many), lambda: calendar(many), lambda: workload(few)], 1
)
compare("fit of 1.5 million calls / counting and a calendar", own, floor)
peak, size = peak_bytes(lambda: workload(many)), many.memory_usage(deep=True).sum()
show(f"  peak memory / the log's ({size / 1e6:.0f} MB)", peak / size)
compare("  against a tenth of the calls: time", own, less)
show("  against a tenth of the calls: peak memory", peak / peak_bytes(lambda: workload(few)))

model = workload(many)
whole, plain = nf.ArrivalProcess(model), nf.ArrivalProcess(model.arrivals_, "clock")
draws = [lambda: plain.table(250, 1), lambda: whole.table(250, 1), lambda: model.sample(250, 1)]
floor, table, sample, less = best_times([*draws, lambda: model.sample(25, 1)], 5)
compare("a million calls with two attributes / without", table, floor)
compare("  as a sample", sample, floor)
compare("  against a tenth of the calls: time", sample, less)

small = workload(few)
deque(small.sample_chunks(15_000, 1), 0)  # The first long path imports a filter.
short, long = (
    peak_bytes(lambda n=n: deque(small.sample_chunks(n, 1), 0)) for n in (15_000, 45_000)
)
show("  peak memory in chunks, 45,000 days / 15,000", long / short)
