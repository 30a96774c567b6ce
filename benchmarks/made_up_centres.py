"""A year's forecast for made-up centres with ordinary traits, against their true means.

python benchmarks/made_up_centres.py [N]

A centre is right if its mean error is at most 5% and no day is off by 25%. A day's error is a share
of its true mean, or of the average day's if that is larger.
"""

import sys
import warnings

import holidays
import numpy as np
import pandas as pd
from joblib import Parallel, delayed

import norta_fit as nf

AHEAD = 365
WEEK = np.array([1.25, 1.1, 1.0, 0.95, 0.9, 0.55, 0.4])


def factors(rng, dates):
    """Each trait's factor on the mean of each date."""
    day, left = np.arange(len(dates)), np.arange(len(dates))[::-1] - AHEAD
    since = (dates.day_of_year - rng.integers(365)) % 365
    since -= dates.is_leap_year & (dates.month > 2)
    months = (dates.month - rng.integers(12)) % 12
    working = pd.Series(dates, dates)[dates.day_of_week < 5].groupby(lambda d: (d.year, d.month))
    peaks = [dates.day == rng.integers(1, 29), dates.is_month_end]
    peaks += [dates.isin(working.first()[1:]), dates.isin(working.last()[:-1])]
    public = dates.isin(pd.to_datetime(list(holidays.US(years=set(dates.year)))))
    fixed = dates.strftime("%d %b").isin(["01 Jan", "04 Jul", "25 Dec"])
    is_saturday, is_sunday = dates.day_of_week == 5, dates.day_of_week == 6
    return {
        "growth or decline": rng.choice([0.8, 1.1, 1.3]) ** (day / 365),
        "smooth season": 1 + rng.uniform(0.1, 0.3) * np.cos(day / 58.13 + rng.uniform(0, 6)),
        "sharp season": np.where(since % 365 < rng.integers(14, 70), rng.choice([0.6, 1.7]), 1),
        "off-season": months >= rng.integers(2, 6),
        "day of the month": np.where(peaks[rng.integers(4)], rng.choice([1.4, 2]), 1),
        "closed on three dates": ~fixed,
        "quiet holidays": np.where(public, rng.uniform(0.4, 0.7), 1),
        "level shift": np.where(left < rng.integers(40, 400), rng.choice([0.6, 1.6]), 1),
        "Sundays opened lately": ~is_sunday | (left < rng.integers(60, 200)),
        "Saturdays by turns": ~is_saturday | (day // 7 % 2 == 0),
    }


def judge(seed):
    rng = np.random.default_rng([2026, seed])
    first = np.datetime64("2015-01-01") + np.timedelta64(rng.integers(2000), "D")
    dates = pd.date_range(first, periods=rng.integers(1100, 1500) + AHEAD)
    by_trait = factors(rng, dates)
    traits = rng.choice(list(by_trait), rng.integers(1, 4), replace=False).tolist()
    means = 10 ** rng.uniform(2, 4) * WEEK[dates.day_of_week]
    means *= np.prod([by_trait[name] for name in traits], axis=0)
    days = pd.DataFrame({"calls": rng.poisson(means * rng.lognormal(0, 0.05, len(dates)))}, dates)
    means, real = means[-AHEAD:], days["calls"][-AHEAD:]
    with warnings.catch_warnings(action="ignore", category=nf.NortaWarning):
        model = nf.CalendarNorta("US").fit(days[:-AHEAD])
        errors = np.abs(model.predict(real.index)["calls"] - means) / np.maximum(
            means, means.mean()
        )
        low, high = np.quantile(model.forecast(real.index, 300, 0).unstack(), [0.05, 0.95], axis=0)
    return {
        "trait": traits,
        "right": errors.mean() <= 0.05 and errors.max() <= 0.25,
        "mean error": errors.mean(),
        "worst day": errors.max(),
        "inside 90%": real.between(low, high)[means > 0].mean(),
    }


if __name__ == "__main__":
    seeds = range(int(sys.argv[1]) if sys.argv[1:] else 100)
    found = pd.DataFrame(Parallel(-1)(map(delayed(judge), seeds)))
    table = found.explode("trait").groupby("trait").mean()
    table.loc["all centres"] = found.drop(columns="trait").mean()
    print((100 * table).round(1).to_string())
    print("Wrong:", found.loc[~found["right"], "trait"].to_dict())
