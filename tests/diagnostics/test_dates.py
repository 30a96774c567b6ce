"""Dated rows: what a plain model misses, and what a calendar model leaves."""

import numpy as np
import pandas as pd
import pytest
from made_up_days import WEEKDAYS, made_up_days, weekdays

import norta_fit as nf

DATES = weekdays(200)
FLAT = 1 / WEEKDAYS[DATES.day_of_week]


def flagged(diagnosis):
    return set(diagnosis.dates.query("status == 'problem'")["statistic"])


@pytest.mark.slow
@pytest.mark.parametrize(
    ("fault", "expected"),
    [
        ({"factor": FLAT}, set()),
        ({}, {"weekday"}),
        ({"factor": FLAT, "memory": 0.6}, {"the row before"}),
        ({"factor": FLAT * np.linspace(1, 1.12, 200)}, {"trend"}),
    ],
)
def test_each_kind_of_calendar_structure_is_found(fault, expected):
    days = made_up_days(DATES, width=3, **fault).sample(frac=1, random_state=0)
    diagnosis = nf.diagnose(nf.Norta("nbinom").fit(days), days)
    assert expected <= flagged(diagnosis)
    assert bool(flagged(diagnosis)) == bool(expected)
    if expected:
        assert "CalendarNorta" in diagnosis.findings["what_to_do"][0]


def test_the_figures_are_plain_rank_statistics():
    days = made_up_days(DATES, width=1, memory=0.5) / 7
    table = nf.diagnose(nf.Norta("empirical").fit(days), days)
    figures, ranks = table.dates.set_index("statistic")["data"], days.iloc[:, 0].rank()
    assert figures["the row before"] == pytest.approx(ranks.autocorr(), abs=1e-3)
    assert figures["trend"] == pytest.approx(np.corrcoef(ranks, np.arange(200))[0, 1])
    explained = ranks.groupby(DATES.day_of_week).transform("mean").var() / ranks.var()
    assert figures["weekday"] == pytest.approx(explained)
    assert "Varta" in table.findings["what_to_do"][0]


@pytest.fixture(scope="module")
def calendar():
    days = made_up_days(DATES, width=4, memory=0.6)
    days = days.astype(float)
    days.iloc[::7, 0] = np.nan
    return nf.CalendarNorta().fit(days[:140]), days


@pytest.mark.slow
def test_a_calendar_passes_on_its_own_days_and_on_later_ones(calendar, tmp_path):
    model, days = calendar
    fitted, later = (
        nf.report(model, days[:140], tmp_path / "a.html"),
        nf.diagnose(model, days[140:]),
    )
    assert (fitted.basis, later.basis) == ("fitted", "held out")
    assert fitted.passed
    assert later.passed
    page = (tmp_path / "a.html").read_text(encoding="utf-8")
    assert 'alt="The days ahead"' in page
    assert 'alt="Effects on the volume"' in page


@pytest.mark.slow
@pytest.mark.parametrize("change", ["weekday", "shape"])
def test_a_calendar_fails_on_days_that_have_changed(calendar, change):
    model, days = calendar
    later = days[140:].copy()
    if change == "weekday":
        later[later.index.day_of_week == 2] *= 2
    else:
        later["09:00"] = (later["09:00"] * 1.25).round()
    diagnosis = nf.diagnose(model, later)
    assert not diagnosis.passed
    assert "backtest" in diagnosis.findings["what_to_do"][0]


def test_what_a_calendar_refuses(calendar):
    model, days = calendar
    with pytest.raises(nf.InputError, match="needs no bootstrap"):
        nf.bootstrap(model, days)
    with pytest.raises(nf.InputError, match="takes no covariates"):
        nf.diagnose(nf.Norta("nbinom").fit(days), days, covariates=pd.DataFrame(index=DATES))
