"""The command gives what Python gives, for a calendar."""

import numpy as np
import pandas as pd
import pytest
from made_up_days import made_up_days, weekdays

import norta_fit as nf

DATES = weekdays(75).rename("date")
KINDS = {"2023-02-01": "closed", "2023-02-15": "sale", "2023-04-12": "closed"}


@pytest.fixture
def model(shell):
    heat = pd.DataFrame({"heat": np.sin(np.arange(75)).round(3)}, DATES)
    days = made_up_days(DATES, 200, factor=np.exp(0.2 * heat["heat"]), width=3)[:70]
    days = days.drop(pd.Timestamp("2023-02-01"))
    nf.write_table(days, "calls.csv", index=True)
    nf.write_table(heat, "heat.csv", index=True)
    pd.DataFrame(KINDS.items(), columns=["date", "kind"]).to_csv("kinds.csv", index=False)
    out = shell.ok(
        "fit calls.csv --calendar --holidays kinds.csv --covariates heat.csv -o m.json"
    ).out
    assert "Mondays +" in out
    return nf.CalendarNorta(KINDS).fit(days, heat), days, heat


def test_forecast_sample_and_arrivals(shell, model):
    model, _, heat = model
    shell.ok(
        "forecast m.json -n 3 --paths 5 --seed 1 --given 08:00=70 --covariates heat.csv -o a.csv"
    )
    paths = model.forecast(3, 5, 1, {"08:00": 70}, heat)
    assert (nf.read_table("a.csv").iloc[:, 2:].to_numpy() == paths.to_numpy()).all()
    rows = shell.json(
        "forecast m.json --dates 2023-04-11 2023-04-12 --expected --totals --covariates heat.csv"
    )["rows"]
    assert [row["total"] for row in rows] == pytest.approx(
        model.predict(["2023-04-11", "2023-04-12"], heat).sum(axis=1).tolist()
    )
    shell.ok("sample m.json -n 4 --seed 2 --start 2023-01-31 -o b.csv")
    assert (
        nf.read_table("b.csv").set_index("date").to_numpy().tolist()
        == model.sample(4, 2, "2023-01-31").to_numpy().tolist()
    )
    shell.ok("arrivals m.json -n 2 --seed 2 --start 2023-04-11 --covariates heat.csv -o c.csv")
    assert set(nf.read_table("c.csv")["timestamp"].dt.day) == {11, 13}
    assert shell.json("show m.json")["kind"] == "calendar"
    assert "heat higher by 0.7" in shell.ok("show m.json --effects").out


@pytest.mark.slow
def test_backtest(shell, model):
    model, days, heat = model
    facts = shell.json("backtest m.json calls.csv --first 65 --covariates heat.csv --plot b.svg")
    scores = nf.backtest(model, days, 65, covariates=heat).scores
    assert [row["crps"] for row in facts["scores"]] == pytest.approx(scores["crps"].tolist())
    assert (
        shell.json("backtest calls.csv --first 65 --holidays kinds.csv --covariates heat.csv")[
            "scores"
        ]
        == facts["scores"]
    )


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("fit days.csv --holidays US", "--holidays does not apply"),
        ("fit days.csv --calendar --order 1", "--order does not apply"),
        ("fit days.csv --calendar --holidays XX", "--holidays XX is not a calendar"),
        ("fit days.csv --calendar --holidays none.csv", "There is no file"),
        ("fit visits.csv --calendar", "after --index"),
        ("forecast calendar.json", "either -n"),
        ("forecast calendar.json days.csv -n 1", "takes no HISTORY"),
        ("forecast series.json -n 1", "needs HISTORY"),
        ("backtest days.csv", "such as --first 39"),
        ("bootstrap calendar.json days.csv", "show --effects"),
    ],
)
def test_mistakes(shell, line, message):
    assert message in shell.error(line)


def test_a_history_may_still_follow_the_flags(shell):
    assert len(shell.json("forecast series.json -n 2 --paths 3 hourly.csv")["rows"]) == 6


def test_a_table_of_kinds_may_have_its_dates_last_and_uneven_spaces(shell):
    sales = DATES[[10, 25, 40]]
    days = made_up_days(DATES, 200, factor=1 + DATES.isin(sales), width=3)
    nf.write_table(days, "calls.csv", index=True)
    kinds = pd.DataFrame({"kind": ["big sale", "big\xa0sale", "big  sale"], "date": sales})
    nf.write_table(kinds, "kinds.csv")
    shell.ok("fit calls.csv --calendar --holidays kinds.csv -o m.json")
    expected = nf.CalendarNorta(dict.fromkeys(sales, "big sale")).fit(days)
    pd.testing.assert_frame_equal(nf.load("m.json").effects_, expected.effects_)


def test_sample_takes_the_first_day_s_counts_so_far(shell, model):
    model, _, heat = model
    shell.ok("sample m.json -n 3 --seed 1 --given 08:00=70 --covariates heat.csv -o a.csv")
    drawn = nf.read_table("a.csv").set_index("date")
    assert drawn.iloc[0, 0] == 70
    assert drawn.to_numpy().tolist() == model.forecast(3, 1, 1, [70], heat).to_numpy().tolist()


def test_types_with_labels_a_country_and_own_dates(shell):
    sky = pd.DataFrame({"sky": np.resize(["sun", "rain", "sun"], 75)}, DATES)
    days = made_up_days(DATES, 200, factor=1 + (sky["sky"] == "rain"), width=3)[:70]
    days = days.set_axis(["x1", "x2", "x3"], axis=1)
    nf.write_table(days, "calls.csv", index=True)
    nf.write_table(sky, "sky.csv", index=True)
    pd.DataFrame({"date": ["2023-02-15"], "kind": ["sale"]}).to_csv("own.csv", index=False)
    shell.ok(
        "fit calls.csv --calendar --holidays IE own.csv --columns-are types "
        "--covariates sky.csv -o m.json"
    )
    model = nf.CalendarNorta(["IE", {"2023-02-15": "sale"}], columns="types").fit(days, sky)
    pd.testing.assert_frame_equal(nf.load("m.json").effects_, model.effects_)
    shell.ok(
        "arrivals m.json -n 1 --start 2023-04-11 --every 1D --seed 1 "
        "--volume 0 --volume x2=2 --covariates sky.csv -o a.csv"
    )
    twin = nf.ArrivalProcess(model, "1D", volume=2, start="2023-04-11", covariates=sky)
    assert nf.read_table("a.csv")["type"].tolist() == ["x2"] * twin.counts(1, 1)["x2"].item()
