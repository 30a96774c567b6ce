"""What a calendar model refuses or warns of, and the forms of input that it takes alike."""

import datetime
import warnings

import holidays
import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from made_up_days import made_up_days, periods, weekdays
from sklearn.exceptions import NotFittedError

import norta_fit as nf

DAYS = made_up_days(weekdays(40))


@pytest.fixture(scope="module")
def model():
    return nf.CalendarNorta().fit(DAYS)


@pytest.mark.parametrize(
    ("table", "message"),
    [
        (DAYS[:9], "at least 10 open days; got 9 days"),
        (DAYS.reset_index(drop=True), "needs a date for each row.*Norta"),
        (DAYS.set_axis(DAYS.index.strftime("%d/%m/%Y")), "such as '02/01/2023'"),
        (pd.concat([DAYS, DAYS[:1]]), "several rows for 2023-01-02"),
        (DAYS.assign(**{"09:00": 1.5}), "'09:00' has 1.5 on 2023-01-02, which is not a count"),
        (DAYS.assign(**{"09:00": -1}), "has -1 on"),
        (DAYS.assign(**{"09:00": "many"}), "has 'many' on"),
        (DAYS.assign(**{"09:00": np.nan}), "'09:00' has no values"),
        (DAYS.assign(total=1), "but not 'total'"),
        (0 * DAYS, "no arrival at all"),
    ],
)
def test_tables_that_cannot_be_fitted(table, message):
    with pytest.raises(nf.InputError, match=message):
        nf.CalendarNorta().fit(table)


@pytest.mark.parametrize(
    ("given", "message"),
    [
        ("USA-X", "not a calendar"),
        ("CA-QX", "Did you mean 'CA-Q"),
        (["3/4/2023"], "takes dates"),
        (5, "must be a code"),
        ({"2023-01-05": 1}, "a name"),
        ({"2023-01-05": None}, "gives no date a name"),
    ],
)
def test_holidays_that_cannot_be_read(given, message):
    with pytest.raises(nf.NortaError, match=message):
        nf.CalendarNorta(given).fit(DAYS)


@pytest.mark.parametrize(
    ("column", "message"),
    [
        (1.0, "same on every open day"),
        ("dry", "same on every open day"),
        (["n/a", *map(str, range(39))], "not numbers, nor up to 50 labels"),
        ([np.nan, *range(39)], "no value for 2023-01-02"),
    ],
)
def test_covariates_that_cannot_be_used(column, message):
    with pytest.raises(nf.InputError, match=message):
        nf.CalendarNorta().fit(DAYS, pd.DataFrame({"x": column}, DAYS.index))


def test_forecasts_that_cannot_be_made(model):
    for arguments, message in [
        ({"dates": []}, "at least one date"),
        ({"dates": ["2023-03-01"] * 2}, "only once"),
        ({"dates": 1, "given": {"08:00": 1.5}}, "not a count"),
        ({"dates": 1, "given": {"8:00": 1}}, "Did you mean '08:00'"),
        ({"dates": ["2023-03-02", "2023-03-01"], "given": [1]}, "must be the earliest"),
        ({"dates": 1, "covariates": pd.DataFrame({"x": 1}, DAYS.index)}, "fitted without"),
        ({"dates": 10**4, "n_paths": 10**6}, "above the limit"),
    ]:
        with pytest.raises(nf.InputError, match=message):
            model.forecast(**arguments)
    with pytest.raises(NotFittedError):
        nf.CalendarNorta().predict(1)


def test_warnings_of_a_forecast(model):
    with pytest.warns(nf.DataWarning, match="2030-01-07 is 2,509 days from the data"):
        model.sample(1, start="2030-01-07")
    with pytest.warns(nf.DataWarning, match="takes as closed on 2023-02-25"):
        assert model.forecast("2023-02-25", 1, given=[3]).to_numpy().sum() == 3


def test_warnings_of_a_fit():
    with pytest.warns(nf.FewRowsWarning, match="under 4 weeks"):
        nf.CalendarNorta().fit(DAYS[:12])
    with pytest.warns(nf.DataWarning, match="left out: 2023-01-07"):
        nf.CalendarNorta().fit(pd.concat([DAYS, DAYS[:1].set_axis([pd.Timestamp("2023-01-07")])]))
    for width in (1, 8):
        booked = np.random.default_rng(0).binomial(20, 0.8, (100, width))
        with pytest.warns(nf.DataWarning, match="vary less than Poisson"):
            nf.CalendarNorta().fit(pd.DataFrame(booked, weekdays(100), periods(width)))


@pytest.mark.parametrize(
    "form",
    [
        DAYS[::-1],
        DAYS.astype(float),
        DAYS.astype("Int64"),
        DAYS.set_axis(DAYS.index.date),
        DAYS.set_axis(DAYS.index.strftime("%Y-%m-%d")),
        DAYS.to_period("D"),
        DAYS.tz_localize("Asia/Tokyo"),
        DAYS.reset_index(),
    ],
)
def test_every_form_of_the_days_gives_the_same(model, form):
    pd.testing.assert_frame_equal(
        nf.CalendarNorta().fit(form).predict(2), model.predict(2), check_column_type=False
    )


def test_the_packages_own_calendar_stands_for_its_code():
    days = DAYS.drop(pd.to_datetime(["2023-01-02", "2023-01-16", "2023-02-20"]))
    for calendar in ("us-ny", holidays.US(subdiv="NY"), holidays.US(subdiv="NY", years=2023)):
        model = nf.CalendarNorta(calendar).fit(days)
        with warnings.catch_warnings(action="ignore"):
            assert model.predict([datetime.date(2024, 1, 15), "2060-12-24"]).to_numpy().sum() == 0


@pytest.mark.slow
@settings(max_examples=40, deadline=None, derandomize=True)
@given(
    st.integers(12, 60),
    st.integers(1, 5),
    st.floats(-3, 6),
    st.floats(0, 1.5),
    st.floats(0, 0.4),
    st.integers(0, 99),
)
def test_any_counts_give_finite_paths_near_them(n_days, width, size, noise, holes, seed):
    rng = np.random.default_rng(seed)
    counts = rng.poisson(np.exp(size + noise * rng.normal(size=(n_days, width)))).astype(float)
    counts[1:][rng.random((n_days - 1, width)) < holes / 2] = np.nan
    counts[0] += 1
    days = pd.DataFrame(counts, pd.date_range("2024-01-01", periods=n_days), periods(width))
    with warnings.catch_warnings(action="ignore", category=nf.NortaWarning):
        try:
            model = nf.CalendarNorta().fit(days)
        except nf.InputError as error:
            assert "open days" in str(error)  # noqa: PT017
            return
        paths = model.forecast(7, 50, 0, given=[1])
    assert paths.min().min() >= 0
    assert 0.1 < model.predict(14).to_numpy().mean() / np.nanmean(counts) < 10
