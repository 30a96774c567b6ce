"""Every form of `holidays=`; observed days; and holidays that the data lack."""

import datetime
import pickle

import holidays
import numpy as np
import pandas as pd
import pytest
from made_up_days import daily, made_up_days, totals

import norta_fit as nf

pytestmark = pytest.mark.filterwarnings("ignore:The data have no")
WORKING = pd.bdate_range("2023-01-02", "2024-11-15")
YEARS = pd.date_range("2017-01-02", "2022-12-15")


class Works(holidays.HolidayBase):
    def _populate(self, year):
        self[datetime.date(year, 3, 13)] = "Founders' Day"


def closed_on(calendar, dates=WORKING):
    return daily(dates, [0 if date in calendar else 500 for date in dates])


CALENDARS = {
    "market": holidays.NYSE,
    "own class": Works,
    "sum": lambda: holidays.DE() + Works(),
    "no observed days": lambda: holidays.US(observed=False),
    "other language": lambda: holidays.CA(subdiv="QC", language="fr"),
    "territory": holidays.PR,
}


@pytest.mark.parametrize("name", CALENDARS)
@pytest.mark.parametrize("filled", [False, True])
def test_any_calendar_object_closes_its_own_days_also_once_stored(name, filled, tmp_path):
    calendar, ahead = CALENDARS[name](), pd.bdate_range("2025-01-01", "2025-11-15")
    days = closed_on(calendar if filled else CALENDARS[name]())
    years, model = set(calendar.years), nf.CalendarNorta(calendar).fit(days)
    model.save(tmp_path / "m.json")
    assert calendar.years == years
    loaded, closed = nf.load(tmp_path / "m.json"), closed_on(calendar, ahead)["calls"] == 0
    for each in (
        model,
        loaded,
        pickle.loads(pickle.dumps(loaded)),
        nf.load(tmp_path / "m.json").fit(days),
    ):
        assert list(each.predict(ahead)["calls"] < 100) == list(closed)


def test_a_market_has_a_code():
    model = nf.CalendarNorta("nyse").fit(closed_on(holidays.NYSE()))
    assert model.predict(["2025-04-18", "2025-10-13"])["calls"].tolist() == pytest.approx(
        [0, 500], rel=0.05
    )


SALES = pd.date_range("2023-02-01", periods=26, freq="28D")
OWN = {
    "mapping": dict.fromkeys(SALES, "sale"),
    "series": pd.Series("sale", SALES.date),
    "sheet": pd.Series("sale", SALES).asfreq("D"),
    "prophet": pd.DataFrame(
        {"ds": SALES + pd.Timedelta(days=1), "holiday": "sale", "lower_window": -1}
    ),
}


@pytest.mark.parametrize("name", OWN)
def test_a_country_with_dates_of_one_s_own(name, tmp_path):
    days = closed_on(holidays.IE())
    days[days.index.isin(SALES)] *= 2
    nf.CalendarNorta(["IE", OWN[name], "2025-08-06"]).fit(days).save(tmp_path / "m.json")
    for model in (nf.load(tmp_path / "m.json"), nf.load(tmp_path / "m.json").fit(days)):
        found = model.predict(["2024-12-04", "2024-12-05", "2024-12-25", "2025-08-06"])["calls"]
        assert found.tolist() == pytest.approx([1000, 500, 0, 0], rel=0.05)


def test_the_end_of_a_calendar_is_pointed_out():
    model = nf.CalendarNorta(holidays.US(years=[2023, 2024], expand=False)).fit(
        closed_on(holidays.US())
    )
    with pytest.warns(nf.DataWarning, match="holidays ends with 2024"):
        model.predict(["2025-01-01"])


def test_the_package_warns_of_no_year_that_nobody_asked_for(recwarn):
    nf.CalendarNorta("IN").fit(closed_on(holidays.IN()))
    assert not recwarn.list


@pytest.mark.slow
@pytest.mark.parametrize(("itself", "observed"), [(0, 1), (0, 0), (1.6, 1), (0.4, 0.4), (1, 0.5)])
def test_the_observed_day_is_apart_from_the_day_itself(itself, observed):
    calendar = holidays.US(years=range(2017, 2024))
    names = pd.Series(calendar).rename(pd.Timestamp).reindex(YEARS, fill_value="")
    fixed = names.str.match("New Year|Christmas|Independence")
    factor = np.where(fixed, np.where(names.str.contains("observed"), observed, itself), 1)
    found = (
        nf.CalendarNorta("US")
        .fit(daily(YEARS, 1000 * factor))
        .predict(["2023-01-01", "2023-01-02"])
    )
    assert found["calls"].tolist() == pytest.approx([1000 * itself, 1000 * observed], rel=0.15)


def test_of_two_holidays_on_one_date_the_closed_one_counts():
    dates = pd.bdate_range("2024-01-02", "2027-04-15")
    whit_mondays = pd.to_datetime(["2024-05-20", "2025-06-09", "2026-05-25"])
    assert (
        nf.CalendarNorta("NO").fit(closed_on(whit_mondays, dates)).predict("2027-05-17").iloc[0, 0]
        == 0
    )


@pytest.mark.filterwarnings("ignore:There are no arrivals")
def test_a_holiday_within_a_gap_is_not_taken_as_closed():
    days = daily(YEARS[:500], 500).drop(pd.date_range("2017-06-20", "2017-07-20"))
    assert nf.CalendarNorta("US").fit(days).predict("2018-07-04").iloc[0, 0] > 400


def test_closed_holidays_that_are_not_given_get_a_hint():
    with pytest.warns(nf.DataWarning, match="If they are holidays, pass the country"):
        nf.CalendarNorta().fit(closed_on(holidays.US()))


def test_one_type_closes_on_a_holiday():
    days = daily(WORKING, 900).assign(back=closed_on(holidays.DE())["calls"])
    found = nf.CalendarNorta("DE").fit(days).predict(["2025-04-18", "2025-04-24"])
    np.testing.assert_allclose(found, [[900, 0], [900, 500]], rtol=0.06)


@pytest.fixture(scope="module")
def summer():
    """Closed on the three major holidays that it has."""
    dates = pd.bdate_range("2003-03-03", "2003-10-03").difference(
        pd.to_datetime(["2003-05-26", "2003-07-04", "2003-09-01"])
    )
    return nf.CalendarNorta("US").fit(made_up_days(dates, width=4))


@pytest.mark.parametrize(
    ("date", "low", "high"), [("2003-10-13", 0.1, 0.3), ("2003-11-27", 0.9, 0.99)]
)
def test_a_holiday_that_the_data_lack_is_closed_in_some_paths(summer, date, low, high):
    with pytest.warns(
        nf.DataWarning, match="closed in .*% of the paths, and as open in the others"
    ):
        paths = totals(summer.forecast([date], 40_000, 0))
    assert low < (paths == 0).mean() < high
    error = 3 * paths.std() / np.sqrt(len(paths))
    assert summer.predict(date).to_numpy().sum() == pytest.approx(paths.mean(), abs=error)


def test_a_morning_settles_whether_it_is_open(summer):
    assert totals(summer.forecast("2003-11-27", 500, 0, [400])).min() > 1000
    assert totals(summer.forecast("2003-10-13", 500, 0, [0])).max() == 0


NIGHT = np.where(np.arange(24) < 5, 3, 1)


@pytest.mark.slow
@pytest.mark.parametrize("calendar", ["US", None])
def test_a_holiday_has_its_own_profile_named_or_not(calendar):
    means = np.full((len(YEARS), 24), 60.0)
    means[YEARS.strftime("%m-%d") == "01-01"] *= NIGHT
    means[YEARS.strftime("%m-%d") == "07-04"] *= NIGHT[::-1]
    days = pd.DataFrame(
        np.random.default_rng(0).poisson(means), YEARS, [f"{h:02}:00" for h in range(24)]
    )
    found = nf.CalendarNorta(calendar).fit(days).predict(["2023-01-01", "2023-07-04", "2023-09-04"])
    np.testing.assert_allclose(found, 60 * np.array([NIGHT, NIGHT[::-1], np.ones(24)]), rtol=0.2)
