"""Arrival times on real dates."""

import pickle

import numpy as np
import pandas as pd
import pytest
from made_up_days import made_up_days, weekdays
from scipy import stats

import norta_fit as nf

CLOSED = ["2023-02-01", "2023-03-28"]
DAYS = made_up_days(weekdays(60), 60, noise=0.01, within=0.01, width=3).drop(
    pd.Timestamp(CLOSED[0])
)


@pytest.fixture(scope="module")
def model():
    return nf.CalendarNorta(CLOSED).fit(DAYS)


def recount(table):
    return nf.count_arrivals(table, "timestamp", "1h", hours="08:00-11:00")


@pytest.mark.parametrize("volume", [1, 0.6, 2.3])
def test_the_times_count_back_to_the_sample_on_its_own_dates(model, volume):
    process = nf.ArrivalProcess(model, "clock", unit="h", start="2023-03-25", volume=volume)
    table, counts = process.table(6, 3), process.counts(6, 3)
    assert list(counts.index.day) == [27, 29, 30, 31, 3, 4]
    pd.testing.assert_frame_equal(recount(table), counts, check_column_type=False)
    hours = (table["timestamp"] - process.start) / pd.Timedelta("1h")
    np.testing.assert_allclose(hours, table["time"])
    assert (table["day"] == table["time"] // 24).all()
    assert list(process.stream(3, n_days=6)) == table["time"].tolist()
    assert counts.equals(model.sample(6, 3, "2023-03-25")) == (volume == 1)
    assert pickle.loads(pickle.dumps(process)).table(6, 3).equals(table)


def test_the_default_start_is_the_first_open_day(model):
    process = nf.ArrivalProcess(model, "clock")
    assert process.start == pd.Timestamp("2023-03-27")
    assert 8 * 3600 < next(process.stream(0)) < 9 * 3600


def test_more_volume_is_a_higher_rate_and_keeps_the_arrivals(model):
    """Copies of each arrival would triple the Poisson variance."""
    counts = nf.ArrivalProcess(model, "clock", volume=3).counts(3000, 0)
    shares = counts.sum() / counts.to_numpy().sum()
    expected = np.outer(counts.sum(axis=1), shares)
    assert ((counts - expected) ** 2 / expected).sum(axis=1).mean() == pytest.approx(2, rel=0.3)
    less, more = (nf.ArrivalProcess(model, "clock", volume=v).times(4, 0) for v in (0.8, 1.2))
    assert set(less) < set(more)


def test_covariates_must_reach_as_far_as_the_run():
    known = pd.DataFrame({"x": np.sin(np.arange(65))}, weekdays(65))
    process = nf.ArrivalProcess(nf.CalendarNorta().fit(DAYS, known), "clock", covariates=known)
    assert len(pickle.loads(pickle.dumps(process)).counts(5, 0)) == 5
    with pytest.raises(nf.InputError, match="no value for 2023-04-03"):
        process.stream(0, n_days=6)
    seen = []
    with pytest.raises(nf.InputError, match="no value for 2023-04-03"):
        seen.extend(process.stream(0))
    assert seen == process.times(5, 0).tolist()


def test_any_model_gets_timestamps_from_a_start():
    day = nf.Norta.from_marginals(
        {"08:00": stats.poisson(9), "09:00": stats.poisson(9), "10:00": stats.poisson(9)}, 0.2
    )
    dated = nf.ArrivalProcess(day, "clock", start="2030-05-04").table(2, 1)
    assert list(recount(dated).index.day) == [4, 5]
    assert dated.drop(columns="timestamp").equals(nf.ArrivalProcess(day, "clock").table(2, 1))
    with pytest.raises(nf.InputError, match="start needs days of 24 hours"):
        nf.ArrivalProcess(day, 1800, start="2030-05-04")


@pytest.mark.parametrize("start", ["2024-05-01", "2024-05-04"])
def test_a_series_keeps_its_weekdays_from_any_start(start):
    days = made_up_days(weekdays(100), 3000, width=3)
    steps = days.index.repeat(3) + pd.to_timedelta(np.tile([8, 9, 10], 100), "h")
    series = nf.Varta(1, 15, "nbinom").fit(pd.DataFrame({"n": days.to_numpy().ravel()}, steps))
    drawn = recount(nf.ArrivalProcess(series, "clock", start=start).table(28, 0))
    by_weekday = [table.groupby(table.index.day_of_week).mean() for table in (drawn, days)]
    np.testing.assert_allclose(*by_weekday, rtol=0.13)


@pytest.mark.parametrize("estimator", [nf.CalendarNorta(), nf.Norta("poisson")])
@pytest.mark.parametrize("factor", [0, 0.4, 2.5])
def test_a_volume_for_one_type_leaves_the_others_alone(estimator, factor):
    days = {
        name: made_up_days(weekdays(40), 60, width=2, seed=len(name)) for name in ("sales", "help")
    }
    model = estimator.fit(pd.concat(days, axis=1))
    usual, every, one = (
        nf.ArrivalProcess(model, "clock", volume=each) for each in (1, factor, {"sales": factor})
    )
    one = pickle.loads(pickle.dumps(one))
    for name, twin in (("sales", every), ("help", usual)):
        assert list(one.stream(1, n_days=9, call_type=name)) == list(
            twin.stream(1, n_days=9, call_type=name)
        )
        pd.testing.assert_frame_equal(one.counts(9, 1)[name], twin.counts(9, 1)[name])
    assert one.counts(9, 1).to_numpy().sum() == len(one.times(9, 1))
    with pytest.raises(nf.InputError, match=r"names 'sale'.*Did you mean 'sales'"):
        nf.ArrivalProcess(model, "clock", volume={"sale": 2})
