"""Scores on real days that the model has not seen may not get worse than a release's."""

import pandas as pd
import pytest
from real_data import bank_days, rdataset

import norta_fit as nf

#: What the benchmarks allow too.
ALLOWED = 1.02


def bank():
    days = bank_days().rename(pd.Timestamp)
    return days, pd.bdate_range(days.index[0], days.index[-1]).difference(days.index)


def trains():
    days = rdataset("modeldata", "Chicago")
    counts = (1000 * days["ridership"]).round().set_axis(pd.to_datetime(days["date"]))
    return counts.to_frame()[-700:], "US"


@pytest.mark.slow
@pytest.mark.parametrize(
    ("table", "first", "window", "step", "released"),
    [(bank, 100, 100, 3, 37.94), (trains, 400, 400, 15, 495.3)],
    ids=["bank", "trains"],
)
def test_the_crps_of_a_day_ahead(table, first, window, step, released):
    days, holidays = table()
    result = nf.backtest(nf.CalendarNorta(holidays), days, first, 1, window, step=step)
    assert result.scores.loc[("periods", "model"), "crps"] <= ALLOWED * released
