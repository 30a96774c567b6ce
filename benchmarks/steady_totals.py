"""How wide a calendar's intervals are for the totals of made-up centres with a constant level.

Each figure is the width of the 90% interval over the true one, as the median of six seeds.
"""

import warnings

import numpy as np
import pandas as pd
from scipy import stats

import norta_fit as nf

WEEK = np.array([1.2, 1.05, 1, 1, 0.95, 0.6, 0.5])
PROFILE = pd.Series([0.2, 0.3, 0.3, 0.2], ["08:00", "09:00", "10:00", "11:00"])
NOISE = 0.08
SPANS = {"day": 1, "week": 7, "four weeks": 28, "quarter": 91, "year": 365}


def widths(mean, n_days, seed):
    random, dates = np.random.default_rng(seed), pd.date_range(end="2024-12-31", periods=n_days)
    rates = mean * WEEK[dates.day_of_week] * random.gamma(NOISE**-2, NOISE**2, n_days)
    days = pd.DataFrame(random.poisson(np.outer(rates, PROFILE)), dates, PROFILE.index)
    paths = nf.CalendarNorta().fit(days).forecast(365, 600, 1).sum(axis=1).unstack()
    means = mean * WEEK[paths.columns.day_of_week]
    true = 2 * stats.norm.ppf(0.95) * np.sqrt(np.cumsum(means + (NOISE * means) ** 2))
    low, high = np.quantile(paths.cumsum(axis=1), [0.05, 0.95], axis=0)
    return {name: ((high - low) / true)[span - 1] for name, span in SPANS.items()}


warnings.simplefilter("ignore", nf.NortaWarning)
found = {
    (mean, n_days): pd.DataFrame([widths(mean, n_days, seed) for seed in range(6)]).median()
    for mean in (20, 500)
    for n_days in (365, 1460)
}
print(pd.DataFrame(found).T.rename_axis(["arrivals a day", "days of data"]).round(1))
