"""Constraints on a workload's attributes."""

import numpy as np
import pandas as pd
import pytest
from made_up_logs import calls, fitted, notes

import norta_fit as nf

OPTIONS = {"by": "type", "attributes": ["talk", "hold", "all", "line", "rating"]}


@pytest.fixture(scope="module")
def log():
    log, random = calls(30, 150, types={"sales": 0.6, "support": 0.39, "other": 0.01})
    talk = np.ceil(random.gamma(3, np.where(log["hour"] < 16, 60, 40))).astype(int)
    hold = (talk * random.random(len(log)) * (random.random(len(log)) < 0.5)).astype(int)
    line = np.where(log["type"] == "sales", "shop", random.choice(["web", "app"], len(log)))
    rating = np.where(line == "app", np.nan, random.integers(1, 6, len(log)))
    return log.assign(talk=talk, hold=hold, all=talk + hold, line=line, rating=rating)


@pytest.fixture(scope="module")
def model(log):
    return fitted(log, constraints="auto", **OPTIONS)


def test_every_call_keeps_them(model, log):
    drawn = model.sample(200, 0)
    assert drawn.eval("all == talk + hold and hold <= talk").all()
    assert ((drawn["type"] == "sales") == (drawn["line"] == "shop")).all()
    assert (drawn["rating"].isna() == (drawn["line"] == "app")).all()
    assert (drawn["hold"] == 0).mean() == pytest.approx((log["hold"] == 0).mean(), abs=0.02)
    means = [each.groupby(each["start"].dt.hour < 16)["all"].mean() for each in (drawn, log)]
    np.testing.assert_allclose(*means, rtol=0.04)
    assert "all = talk + hold" in model.constraints_
    assert "all = talk + hold" in model.summary().facts["Constraints"]


def test_it_is_saved_checked_and_simulated(model, log, tmp_path):
    model.save(tmp_path / "m.json")
    pd.testing.assert_frame_equal(nf.load(tmp_path / "m.json").sample(3, 1), model.sample(3, 1))
    assert set(nf.diagnose(model, log, service="talk").attributes["status"]) <= {"ok", "minor"}
    assert nf.ArrivalProcess(model).table(3, 0).eval("all == talk + hold").all()


def test_missing_service_times_are_kept_and_the_queue_still_runs(log):
    log = log.assign(service=log["talk"].where(log.index % 4 > 0))
    model = fitted(log, attributes=["service"], missing="keep")
    drawn = model.sample(100, 0)
    assert drawn["service"].isna().mean() == pytest.approx(0.25, abs=0.015)
    assert "every call has a value" not in notes(model)
    work = model.forecast(1, 300, 0, total="service").sum(axis=1).mean()
    assert work == pytest.approx(log["service"].sum() / 30, rel=0.06)
    assert "problem" not in set(nf.diagnose(model, log).queue["status"])


def test_a_censored_attribute_cannot_be_constrained(log):
    options = {"attributes": ["talk", "hold"], "censored": {"hold": "cut"}}
    with pytest.raises(nf.InputError, match="'hold', which is censored"):
        fitted(log.assign(cut=log.index % 3 == 0), constraints="hold <= talk", **options)


def test_values_that_are_missing_more_often_at_some_hours():
    log, random = calls(50, 200)
    talk = random.gamma(3, np.where(log["hour"] < 14, 100, 50))
    log["talk"] = np.where(
        random.random(len(log)) < np.where(log["hour"] < 12, 0.05, 0.5), np.nan, talk
    )
    drawn = fitted(log, attributes=["talk"], missing="keep").sample(200, 0)
    means = drawn.groupby(drawn["start"].dt.hour // 2)["talk"].mean()
    np.testing.assert_allclose(means, [300, 300, 300, 150, 150], rtol=0.06)


def test_a_broken_constraint_names_the_logs_own_row(log):
    log = log.set_axis(log.index + 1000)
    row = log.index[log["hour"] >= 12][40]
    log.loc[row, "hold"] = log.loc[row, "talk"] + 1
    with pytest.raises(nf.InputError, match=f"Row {row} has"):
        fitted(log, attributes=["talk", "hold"], constraints="hold <= talk", hours="12:00-18:00")
