"""The fit finds the effects that were put in, and no others."""

import numpy as np
import pandas as pd
import pytest
from made_up_days import WEEKDAYS, made_up_days, totals, weekdays

import norta_fit as nf


def assert_found(model, effect, percent):
    """Within twice the 90% interval, which is 3.3 standard errors."""
    found, low, high, _ = model.effects_.loc[effect]
    assert abs(found - percent) < high - low < max(abs(percent), 8)


def test_weekdays():
    model = nf.CalendarNorta().fit(made_up_days(pd.date_range("2023-01-02", periods=140)))
    assert_found(model, "Mondays", 100 * (1.2 / WEEKDAYS.mean() - 1))
    assert_found(model, "Sundays", 100 * (0.3 / WEEKDAYS.mean() - 1))
    assert f"Mondays +{model.effects_.loc['Mondays', 'percent']:.0f}%" in model.summary()


@pytest.mark.slow
def test_what_the_data_do_not_show_is_mostly_dropped():
    dates, shown = weekdays(120), []
    for seed in range(10):
        idle = pd.DataFrame({"idle": np.random.default_rng(seed + 50).normal(size=120)}, dates)
        model = nf.CalendarNorta().fit(made_up_days(dates, seed=seed), idle)
        shown += [group in set(model.effects_["group"]) for group in ("month", "covariates")]
    assert sum(shown) <= 3


def test_closed_holidays_and_the_day_after():
    closed = pd.to_datetime(["2023-01-16", "2023-02-20", "2023-05-29", "2023-06-19", "2023-07-04"])
    dates = weekdays(160).difference(closed)
    after = dates.isin(closed + pd.offsets.BDay())
    model = nf.CalendarNorta("US").fit(made_up_days(dates, factor=1 + 0.25 * after)[1:])
    assert_found(model, "the day after a holiday", 25)
    with pytest.warns(nf.DataWarning, match="no 'Labor Day'.*taken as closed"):
        week = model.predict(["2023-09-04", "2023-09-05", "2023-09-12"]).sum(axis=1)
    assert week.iloc[0] == 0
    assert week.iloc[1] / week.iloc[2] == pytest.approx(1.25, abs=0.07)
    with pytest.warns(nf.DataWarning, match="Labor Day"):
        assert pd.Timestamp("2023-09-04") not in model.sample(30, 0).index


def test_holidays_with_rows_of_zeros_are_closed_too():
    days, listed = made_up_days(weekdays(80)), ["2023-01-18", "2023-03-06", "2023-04-26"]
    days.loc[pd.to_datetime(listed[:2])] = 0
    model = nf.CalendarNorta(listed).fit(days)
    assert model.odd_days_.empty
    assert list(model.predict(3).index.day) == [24, 25, 27]


def test_an_open_kind_of_day_has_its_own_volume_and_shape():
    dates = weekdays(150)
    campaigns = dates[7::13]
    days = made_up_days(dates, factor=1 + 0.4 * dates.isin(campaigns))
    days.loc[campaigns] = days.loc[campaigns].to_numpy()[:, ::-1]
    model = nf.CalendarNorta(dict.fromkeys([*campaigns, "2023-08-01"], "campaign")).fit(days)
    assert_found(model, "campaign", 40)
    special, plain = model.predict(["2023-08-01", "2023-08-08"]).to_numpy()
    np.testing.assert_allclose(special, 1.4 * plain[::-1], rtol=0.12)


def test_the_day_of_the_month_and_the_season():
    dates = pd.date_range("2021-01-01", periods=1000)
    month = 0.1 * np.cos(2 * np.pi * (dates.day - 10) / dates.days_in_month)
    year = 0.25 * np.cos(2 * np.pi * (dates.day_of_year - 196) / 365)
    model = nf.CalendarNorta().fit(made_up_days(dates, factor=np.exp(month + year)))
    by_group = model.effects_.groupby("group")["percent"]
    assert (by_group.idxmax()["season"], by_group.idxmin()["season"]) == ("July", "January")
    assert_found(model, "July", 28)
    assert by_group.max()["month"] == pytest.approx(10.5, abs=2)
    january = model.predict(pd.date_range("2024-01-01", periods=28)).sum(axis=1).mean()
    assert january == pytest.approx(2000 * WEEKDAYS.mean() * np.exp(-0.245), rel=0.05)


def test_covariates():
    dates, rng = weekdays(130), np.random.default_rng(3)
    known = pd.DataFrame({"rain": rng.random(130) < 0.3, "heat": rng.normal(20, 5, 130)}, dates)
    factor = np.exp(0.02 * (known["heat"] - 20)) * np.where(known["rain"], 0.7, 1)
    model = nf.CalendarNorta().fit(made_up_days(dates, factor=factor)[:120], known)
    assert_found(model, "rain", -30)
    assert_found(model, "heat higher by 5", 10.5)
    truth = (2000 * factor * WEEKDAYS[dates.day_of_week])[120:]
    np.testing.assert_allclose(model.predict(10, known).sum(axis=1), truth, rtol=0.05)
    with pytest.raises(nf.InputError, match="'rain' has no value for 2023-07-03"):
        model.forecast(11, covariates=known)
    with pytest.raises(nf.InputError, match="lack 'heat'"):
        model.sample(1, covariates=known[["rain"]])
    assert len(model.sample(20, 0, start=dates[0])) == 20


def test_the_forecast_follows_a_growing_queue():
    dates = weekdays(150)
    model = nf.CalendarNorta().fit(made_up_days(dates, 20, factor=1.015 ** np.arange(150)))
    assert model.predict(5).to_numpy().sum() == pytest.approx(20 * 5 * 1.015**152, rel=0.1)
    again = model.sample(150, 0, start=dates[0]).sum(axis=1)
    assert again[-30:].sum() / again[:30].sum() == pytest.approx(1.015**120, rel=0.2)


def test_outages_bend_nothing_and_come_back_as_often():
    clean = made_up_days(weekdays(150))
    days, outages = clean.copy(), clean.index[[30, 80, 148]]
    days.loc[outages[[0, 2]]] //= 10
    days.loc[outages[1], "10:00":"13:00"] = 0
    model = nf.CalendarNorta().fit(days)
    assert set(outages) <= set(model.odd_days_.index)
    assert "2023-07-27 (low" in " ".join(model.summary().split())
    drawn = totals(model.forecast(5, 20_000, 0))
    usual = np.median(totals(nf.CalendarNorta().fit(clean).forecast(5, 20_000, 0)), axis=0)
    np.testing.assert_allclose(np.median(drawn, axis=0), usual, rtol=0.015)
    assert (drawn < 0.6 * usual).mean() == pytest.approx(3 / 150, abs=0.002)


def test_closed_periods_and_weekdays_stay_closed():
    days = made_up_days(pd.date_range("2023-01-02", periods=84))
    days["08:00"] = 0
    days.loc[days.index.day_of_week == 5, "13:00":] = 0
    days.loc[days.index.day_of_week == 6] = 0
    drawn = nf.CalendarNorta().fit(days).sample(600, 0)
    weekday = drawn.index.day_of_week
    assert set(weekday) == set(range(6))
    assert drawn["08:00"].max() == drawn.loc[weekday == 5, "13:00":].max().max() == 0
    assert drawn.loc[weekday < 5, "09:00":].min().min() > 0


def test_missing_days_and_cells_are_not_zeros():
    whole = made_up_days(weekdays(140))
    holes = whole.mask(np.random.default_rng(0).random(whole.shape) < 0.2).drop(whole.index[40:70])
    holes.iloc[-3:, 3:] = np.nan
    expected = nf.CalendarNorta().fit(whole).predict(5)
    np.testing.assert_allclose(nf.CalendarNorta().fit(holes).predict(5), expected, rtol=0.06)


@pytest.mark.slow
@pytest.mark.parametrize(("volume", "width"), [(0.4, 1), (3, 8), (40, 96), (1e9, 3)])
def test_the_mean_is_right_at_any_volume(volume, width):
    days = made_up_days(weekdays(250), volume, width=width)
    expected = nf.CalendarNorta().fit(days).predict(20).sum(axis=1).mean()
    assert expected == pytest.approx(volume, rel=0.03 + 3 / np.sqrt(150 * volume))
