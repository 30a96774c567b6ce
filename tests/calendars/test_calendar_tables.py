"""The tables that users have: other forecasters' frames, numbered columns and covariates."""

import numpy as np
import pandas as pd
import pytest
from made_up_days import daily, made_up_days
from sklearn.pipeline import Pipeline

import norta_fit as nf

DATES = pd.date_range("2024-01-01", periods=160)
RNG = np.random.default_rng(0)
HEAT = pd.Series(RNG.normal(15, 6, 160), DATES, name="heat")
SKY = pd.Series(RNG.choice(["sun", "rain", "snow"], 160), DATES, name="sky")
MEANS = 500 * np.exp(0.03 * (HEAT - 15)) * SKY.map({"sun": 1, "rain": 1.5, "snow": 0.6})
DAYS = daily(DATES, MEANS)[:140]
COVARIATES = {
    "labels": pd.concat([HEAT, SKY], axis=1),
    "category": pd.concat([HEAT, SKY.astype("category")], axis=1),
    "a column for each": pd.concat([HEAT, pd.get_dummies(SKY)], axis=1),
    "collinear": pd.concat(
        [HEAT, (1.8 * HEAT + 32).rename("f"), SKY, SKY.str.upper().rename("SKY")], axis=1
    ),
    "nearly collinear": pd.concat(
        [HEAT, (HEAT + RNG.normal(0, 0.05, 160)).rename("felt"), SKY], axis=1
    ),
}


@pytest.mark.parametrize("name", COVARIATES)
def test_covariates_may_be_labels_or_collinear(name, tmp_path):
    nf.CalendarNorta().fit(DAYS, COVARIATES[name]).save(tmp_path / "m.json")
    model = nf.load(tmp_path / "m.json")
    np.testing.assert_allclose(
        model.predict(20, COVARIATES[name][140:])["calls"], MEANS[140:], rtol=0.06
    )
    arrivals = nf.ArrivalProcess(model, "1D", covariates=COVARIATES[name])
    assert len(arrivals.times(1, 0)) == pytest.approx(MEANS.iloc[140], rel=0.3)


def test_a_label_that_the_data_lack():
    known = COVARIATES["labels"].copy()
    known.loc[DATES[140], "sky"] = "hail"
    with pytest.warns(nf.DataWarning, match="never 'hail' in the data"):
        nf.CalendarNorta().fit(DAYS, known).predict(1, known)
    with pytest.raises(nf.InputError, match="has 'hail', which the fit lacks"):
        nf.CalendarNorta().fit(DAYS, known[:140]).predict(1, known)


def test_prophet_s_frames_and_a_pipeline():
    known = COVARIATES["labels"]
    frame = known.assign(y=DAYS["calls"]).rename_axis("ds").reset_index()
    expected = nf.CalendarNorta().fit(DAYS, known).predict(20, known).to_numpy()
    for history in (frame, frame[:140].astype({"ds": str})):
        found = nf.CalendarNorta().fit(history).predict(frame[140:].drop(columns="y"))
        np.testing.assert_allclose(found, expected)
    steps = Pipeline([("model", nf.CalendarNorta())]).fit(DAYS, model__covariates=known)
    np.testing.assert_allclose(steps.predict(20, covariates=known), expected)
    assert len(nf.backtest(nf.CalendarNorta(), frame[:140], 138).forecasts) == 2


def series(names):
    """The last doubles for the last 20 days."""
    rates = np.full((140, len(names)), 200)
    rates[120:, -1] = 400
    return pd.DataFrame(np.random.default_rng(0).poisson(rates), DATES[:140], names)


def test_nixtla_s_long_frames():
    wide = series([1, 2, 3])
    long = wide.rename_axis(index="ds", columns="unique_id").stack().rename("y").reset_index()
    model = nf.CalendarNorta().fit(long[4:].sample(frac=1, random_state=0))
    future = pd.DataFrame({"unique_id": [1, 2, 3] * 2, "ds": DATES[[158, 159]].repeat(3)})
    np.testing.assert_allclose(model.predict(future)[[1, 2, 3]], [[200, 200, 400]] * 2, rtol=0.06)
    with pytest.raises(nf.InputError, match="'price' differs between the series"):
        nf.CalendarNorta().fit(long.assign(price=long["unique_id"]))


@pytest.mark.parametrize(
    ("names", "columns"),
    [
        (["tier1", "tier2", "tier3"], None),
        (["H1", "H2"], None),
        (["A17", "B4", "K9"], None),
        (["x1", "x2", "x3"], "types"),
        ([0, 1, 2], "types"),
    ],
)
def test_numbered_columns_that_are_types(names, columns, tmp_path):
    nf.CalendarNorta(columns=columns).fit(series(names)).save(tmp_path / "m.json")
    found = nf.load(tmp_path / "m.json").predict(30).iloc[-1]
    np.testing.assert_allclose(found, [*[200] * (len(names) - 1), 400], rtol=0.06)


@pytest.mark.parametrize(
    ("names", "columns"),
    [(["p1", "p2"], None), (["hour_7", "hour_8"], None), (["early", "late"], "periods")],
)
def test_columns_that_are_periods(names, columns):
    days = made_up_days(DATES, width=2).set_axis(names, axis=1)
    assert "of 2 periods, from" in nf.CalendarNorta(columns=columns).fit(days).summary()


def test_ambiguous_columns_get_a_warning():
    with pytest.warns(nf.DataWarning, match='taken as the periods of one day.*columns="types"'):
        nf.CalendarNorta().fit(series(["x1", "x2", "x3"]))
    with pytest.raises(nf.InputError, match="columns"):
        nf.CalendarNorta(columns="queues").fit(DAYS)


def test_weekly_totals_are_no_mondays():
    weeks = pd.date_range("2024-01-22", periods=30, freq="7D")
    with pytest.warns(nf.DataWarning, match="a week apart, all on Mondays"):
        model = nf.CalendarNorta("US").fit(daily(weeks, 3000))
    with pytest.warns(nf.DataWarning, match="no 'Labor Day'.*taken as open"):
        np.testing.assert_allclose(model.predict(4), 3000, rtol=0.05)


@pytest.mark.parametrize("names", [["calls"], ["sales", "help"]])
def test_daily_counts_have_no_busiest_period(names):
    summary = nf.CalendarNorta().fit(series(names)).summary()
    assert set(summary.columns["busiest period"]) == {"all day"}


def test_the_hours_of_all_types_are_not_named_after_one():
    names = [f"{name} {hour}" for name in ("sales", "help") for hour in ("23:00", "00:00")]
    days = series(names)[:60]
    hours = nf.diagnose(nf.CalendarNorta().fit(days), days).hours
    assert hours["hour"].tolist() == ["23:00", "00:00"]
