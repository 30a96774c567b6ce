"""Calendars with every part of the model, and what a user gets from them.

Run with a release on the path, it stores them: `python old_calendars.py FOLDER` writes each as a
file with its draws, and all as pickles.
"""

import pickle
import sys
import warnings
from pathlib import Path

import numpy as np
import pandas as pd
from made_up_days import made_up_days

import norta_fit as nf

SEED = 2026
DATES = pd.date_range("2021-01-04", periods=1200)
HEAT = pd.DataFrame({"heat": np.sin(np.arange(1200) * 1.7), "mail": DATES.day % 9 == 0}, DATES)


def tables():
    """Name → the `holidays`, the days and the covariates of a fit."""
    dates, count = DATES[:620], np.arange(620)
    factor = np.exp(0.25 * np.sin(count / 58.1)) * np.where(count < 470, 1, 1.5)
    factor[[100, 333, 540]] *= [0.2, 2.5, 0.4]
    factor[dates.strftime("%m-%d").isin(["07-04", "07-05", "05-31", "05-30"])] *= 0.6
    season = made_up_days(dates, factor=factor, memory=0.5, width=3)
    season.iloc[250, 0] *= 4

    dates = pd.bdate_range(DATES[0], periods=110)
    kinds = dict.fromkeys(pd.bdate_range(DATES[9], periods=12, freq="15B"), "campaign")
    kinds |= dict.fromkeys(pd.bdate_range(DATES[30], periods=4, freq="43B"), "stocktaking")
    factor = np.exp(0.1 * HEAT["heat"] + 0.2 * HEAT["mail"])[dates].to_numpy()
    factor = factor * [{"campaign": 1.4, "stocktaking": 0}.get(kinds.get(day), 1) for day in dates]
    sales = made_up_days(dates, factor=factor, width=4, seed=1)
    support = made_up_days(dates, 30, factor=factor, width=4, noise=0.2, seed=2)
    sales.iloc[40, 1:] //= 9
    types = pd.concat({"sales": sales, "support": support}, axis=1).sort_index(axis=1, level=1)

    closed = pd.to_datetime(["2021-01-18", "2021-02-15", "2021-05-31"])
    daily = made_up_days(dates[:90], 9, width=2).set_axis(["parts", "repairs"], axis=1)
    numbered = made_up_days(dates[:60], width=2).set_axis(["tier1", "tier2"], axis=1)
    return {
        "season": ("US", season, None),
        "types": (kinds, types, HEAT),
        "daily": (list(closed), daily.drop(closed[:2]), None),
        "numbered": ("US", numbered.drop(closed[:2]), None),
    }


def draws(model, covariates):
    """Seeded results of each way to draw, as one table."""
    ahead = model.predict(9, covariates)
    morning = (1.2 * ahead.iloc[0, : ahead.shape[1] // 2]).round()
    inside = ahead.index[0] - pd.Timedelta(days=12)
    later = pd.date_range(ahead.index[0] + pd.Timedelta(days=175), periods=30, freq="9D")
    found = {
        "predict": ahead,
        "predict later": model.predict(later, covariates),
        "predict inside": model.predict(pd.date_range(inside, periods=15), covariates),
        "forecast": model.forecast(3, 4, SEED, None, covariates),
        "many paths": model.forecast(3, 600, SEED, None, covariates).groupby("date").sum(),
        "forecast later": model.forecast(later, 50, SEED, None, covariates).groupby("date").sum(),
        "given": model.forecast(3, 4, SEED, morning, covariates),
        "sample": model.sample(300, SEED, None, covariates).iloc[::20],
        "sample inside": model.sample(15, SEED, inside, covariates),
    }
    if covariates is None:
        found["decades later"] = model.predict(pd.date_range("2049-07-02", periods=5))
    parts = {
        name: pd.DataFrame(each.to_numpy(float), list(map(str, each.index)))
        for name, each in found.items()
    }
    return pd.concat(parts, names=["result", "row"]).rename(columns=str)


def stored():
    """Name → something that users pickle, and its covariates."""
    found = {}
    for name, (holidays, days, covariates) in tables().items():
        found[name] = nf.CalendarNorta(holidays, 1).fit(days, covariates), covariates
    holidays, days, covariates = tables()["types"]
    # No file holds such labels, so this pickle names the classes of the fit.
    unsaved = days["sales"].set_axis([frozenset(each) for each in "abcd"], axis=1)
    return found | {
        "objects": (nf.CalendarNorta(holidays, 1).fit(unsaved, covariates), covariates),
        "arrivals": (nf.ArrivalProcess(found["types"][0], "clock", covariates=HEAT), None),
        "diagnosis": (nf.diagnose(found["types"][0], days), None),
    }


def results(thing, covariates):
    if isinstance(thing, nf.ArrivalProcess):
        return [thing.counts(5, SEED), thing.table(1, SEED)]
    if isinstance(thing, nf.Diagnosis):
        bands = [each.get_paths()[0].vertices for each in nf.plots.totals(thing).collections]
        return [thing.pairs, thing.dates, *map(pd.DataFrame, bands)]
    tables = thing.effects_, thing.odd_days_, thing.latent_correlation_, thing.pairs()
    return [draws(thing, covariates), *tables]


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    folder, things = Path(sys.argv[1]), stored()
    for name in tables():
        things[name][0].save(folder / f"{name}.json")
        draws(*things[name]).to_csv(folder / f"{name}.csv", float_format="%.12g")
    pickles = {name: (pickle.dumps(each), results(*each)) for name, each in things.items()}
    (folder / "pickles").write_bytes(pickle.dumps((nf.__file__, pickles)))
