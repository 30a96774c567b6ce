"""A centre that changes: its level, its hours, its queues and its open days."""

import warnings

import numpy as np
import pandas as pd
import pytest
from made_up_days import WEEKDAYS, made_up_days, totals, weekdays

import norta_fit as nf

DATES = weekdays(200)
DAYS = made_up_days(DATES)
USUAL = nf.CalendarNorta().fit(DAYS).predict(20)


def fit(days, warning):
    with pytest.warns(nf.DataWarning, match=warning):
        return nf.CalendarNorta().fit(days)


@pytest.mark.slow
@pytest.mark.parametrize(("n_days", "factor"), [(5, 2), (10, 2), (10, 0.4), (90, 3)])
def test_a_level_shift_is_followed(n_days, factor):
    days = made_up_days(DATES, factor=np.where(np.arange(200) >= 200 - n_days, factor, 1))
    model = nf.CalendarNorta().fit(days)
    assert model.predict(20).to_numpy().sum() == pytest.approx(factor * 2000 * 20, rel=0.06)
    assert f"Level shifts: around {DATES[-n_days]:%Y-%m-%d}" in model.summary()
    assert len(model.odd_days_) <= 1


def test_a_few_outliers_at_the_end_are_pointed_out():
    model = fit(
        made_up_days(DATES, factor=np.where(np.arange(200) >= 198, 2, 1)),
        "last 2 days are all outliers",
    )
    np.testing.assert_allclose(
        model.forecast(20, 2000, 0).groupby("date").median(), USUAL, rtol=0.06
    )


@pytest.mark.parametrize("closed", [np.s_[:-20], np.s_[:-60], np.s_[50:90]])
def test_periods_that_were_closed_for_a_time_have_their_own_level(closed):
    days = DAYS.copy()
    days.iloc[closed, -2:] = 0
    model = fit(days, "no arrivals in 14:00 and 15:00 from")
    np.testing.assert_allclose(model.predict(20).mean(), USUAL.mean(), rtol=0.06)


@pytest.mark.parametrize("weekday", [None, 4])
def test_periods_that_have_closed_stay_closed(weekday):
    days, closed = DAYS.copy(), np.ones(200, bool) if weekday is None else DATES.day_of_week == 4
    days.iloc[closed & (np.arange(200) >= 170), -2:] = 0
    expected = USUAL.copy()
    expected.iloc[closed[:20], -2:] = 0
    np.testing.assert_allclose(fit(days, "closed for good").predict(20), expected, rtol=0.06)


@pytest.mark.parametrize(
    ("closed", "level"), [(np.s_[:150], 300), (np.s_[:20], 300), (np.s_[-20:], 0)]
)
def test_a_queue_that_begins_or_ends(closed, level):
    other = made_up_days(DATES, 300, seed=1)
    other.iloc[closed] = 0
    drawn = fit(pd.concat({"a": DAYS, "b": other}, axis=1), "no arrivals in b").forecast(
        20, 500, 0
    )["b"]
    assert totals(drawn).mean() == pytest.approx(level, rel=0.07)
    assert (totals(drawn) < level / 2).mean() < 0.002


def test_one_long_closure_is_not_so_many_outages():
    days = DAYS.copy()
    days.iloc[100:115] = 0
    assert totals(fit(days, "no arrivals at all from 2023-05-22").forecast(5, 2000, 0)).min() > 1000


def test_a_stray_call_opens_no_weekday():
    days = DAYS.asfreq("D", fill_value=0)
    days.iloc[-6, 0] = 1
    pd.testing.assert_frame_equal(fit(days, "left out: 2023-10-01").predict(20), USUAL)


def test_a_kind_of_day_may_open_a_closed_weekday():
    sales = pd.date_range("2023-01-07", periods=12, freq="28D")
    days = pd.concat([DAYS, made_up_days(sales[:10], seed=2)])
    model = nf.CalendarNorta(dict.fromkeys(sales, "sale")).fit(days)
    sale, saturday = model.predict([sales[10], sales[10] + pd.Timedelta("7D")]).sum(axis=1)
    assert (sale, saturday) == pytest.approx((2000 * WEEKDAYS[5], 0), rel=0.1)


@pytest.mark.parametrize("hours", [2, 8])
def test_an_outage_so_far_leaves_tomorrow_alone(hours):
    walk = np.exp(np.random.default_rng(0).normal(0, 0.03, 200).cumsum())
    model = nf.CalendarNorta().fit(made_up_days(DATES, factor=walk))
    with pytest.warns(nf.DataWarning, match="as in an outage"):
        tomorrow = totals(model.forecast(2, 4000, 0, given=[0] * hours))[:, 1]
    assert tomorrow.mean() == pytest.approx(model.predict(2).iloc[1].sum(), rel=0.01)


def test_a_covariate_far_out_of_range_is_pointed_out():
    heat = pd.DataFrame({"heat": [*np.sin(np.arange(200)), 1e6]}, weekdays(201))
    model = nf.CalendarNorta().fit(
        made_up_days(DATES, factor=np.exp(0.2 * heat["heat"][:200])), heat
    )
    for ask in (model.predict, model.forecast, model.sample):
        with pytest.warns(nf.DataWarning, match="'heat' is 1e.06 on 2023-10-09, far outside"):
            assert np.isfinite(ask(1, covariates=heat)).all(axis=None)


def test_months_are_not_days():
    with pytest.raises(nf.InputError, match="more than a week apart"):
        nf.CalendarNorta().fit(made_up_days(pd.date_range("2020-01-01", periods=40, freq="MS")))


EVERY_DAY = pd.date_range("2023-01-02", periods=364)


@pytest.mark.parametrize("has_zeros", [True, False])
@pytest.mark.parametrize("weeks", [4, 8, 30])
@pytest.mark.parametrize("opens", [True, False])
def test_a_weekday_that_opens_or_closes(opens, weeks, has_zeros):
    shut = (EVERY_DAY.day_of_week == 5) & ((np.arange(364) >= 364 - 7 * weeks) != opens)
    days = made_up_days(EVERY_DAY, factor=~shut)[~shut | has_zeros]
    with warnings.catch_warnings(action="ignore", category=nf.DataWarning):
        paths = totals(nf.CalendarNorta().fit(days).forecast(EVERY_DAY[-7:].shift(7), 2000, 0))
    expected = 2000 * WEEKDAYS * np.where(np.arange(7) == 5, opens, 1)
    np.testing.assert_allclose(paths.mean(axis=0), expected, rtol=0.07)
    assert (paths.std(axis=0) <= 0.1 * expected).all()


@pytest.mark.parametrize(("n_days", "weekday"), [(10, None), (100, None), (70, 4)])
def test_a_lasting_change_of_the_profile_lasts(n_days, weekday):
    days, expected = DAYS.copy(), USUAL.copy()
    for table, recent in ((days, np.arange(200) >= 200 - n_days), (expected, True)):
        rows = recent & ((table.index.day_of_week == weekday) | (weekday is None))
        table[rows] = table[rows].to_numpy()[:, ::-1]
    model = nf.CalendarNorta().fit(days)
    np.testing.assert_allclose(model.predict(20), expected, rtol=0.1)
    np.testing.assert_allclose(model.predict(DATES[:20]).mean(), USUAL.mean(), rtol=0.06)
    assert "Profile changes: around" in model.summary()
    assert len(model.odd_days_) <= 1


def test_a_forecast_starts_after_the_last_row():
    days = DAYS.copy()
    days.iloc[-6:] = 0
    model = fit(days, "no arrivals at all")
    assert model.predict(1).index[0] == model.sample(1).index[0] == USUAL.index[0]
