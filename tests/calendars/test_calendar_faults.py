"""A calendar that cannot be right says so, and names what it lacks."""

import numpy as np
import pandas as pd
import pytest
from made_up_days import daily, totals

import norta_fit as nf

pytestmark = pytest.mark.slow
DATES, COUNT = pd.date_range("2020-01-06", periods=1200), np.arange(1200)
RNG = np.random.default_rng(0)
FAULTS = {
    "outliers that recur": (COUNT % 17 == 0, "recur every 17 days"),
    "many outliers": (RNG.random(1200) < 0.1, "% of the days are outliers"),
    "level shifts that recur": (np.repeat(RNG.random(60) < 0.5, 20), "The level shifts"),
}


@pytest.mark.parametrize("subject", FAULTS)
def test_a_missing_cause_is_named_by_the_fit_and_by_diagnose(subject):
    busy, message = FAULTS[subject]
    days = daily(DATES, np.where(busy, 2000, 1000))
    with pytest.warns(nf.DataWarning, match=message):
        model = nf.CalendarNorta().fit(days)
    diagnosis = nf.diagnose(model, days)
    assert not diagnosis.passed
    assert diagnosis.findings["subject"].iloc[0] == subject
    assert diagnosis.checks.set_index("check").loc["dates", "status"] == "problem"
    cause = pd.DataFrame({"busy": busy}, DATES)
    assert nf.diagnose(nf.CalendarNorta().fit(days, cause), days).passed


def test_diagnose_finds_a_pattern_that_began_after_the_fit():
    days = daily(DATES, np.where(DATES.is_month_end & (COUNT > 300), 2000, 1000))
    finding = nf.diagnose(nf.CalendarNorta().fit(days[:300]), days[300:600]).findings.iloc[0]
    assert "Outliers recur on the last day of the month" in finding["problem"]


def test_a_mean_far_from_the_data_s_is_named(monkeypatch):
    """With lognormal noise forced on exponential counts."""
    monkeypatch.setattr("norta_fit.models.calendar.constants.MOST_LOGNORMAL_VARIANCE", 99)
    with pytest.warns(nf.DataWarning, match="The model's mean is .* a day, where the data have"):
        nf.CalendarNorta().fit(daily(DATES, 500, noise=1.4))


def test_a_season_that_cannot_be_fitted_gets_a_word():
    days = daily(DATES, 1000 * np.exp(0.4 * np.sin(2 * np.pi * COUNT / 365)))
    with pytest.warns(nf.DataWarning, match="repeats what it did a year before"):
        assert "Not fitted: a smooth yearly season" in nf.CalendarNorta().fit(days[:500]).summary()
    assert "Not fitted" not in nf.CalendarNorta().fit(days[:600]).summary()


@pytest.mark.filterwarnings("ignore::norta_fit.FewRowsWarning")
@pytest.mark.parametrize(
    ("n_days", "volume", "noise"), [(14, 300, 0.1), (200, 9, 0.05), (200, 90, 0.9)]
)
def test_the_summary_s_figures_are_those_of_the_paths(n_days, volume, noise):
    model = nf.CalendarNorta().fit(daily(DATES[:n_days], volume, noise=noise))
    paths, (_, lately, spread) = (
        totals(model.forecast(1, 100_000, 0)),
        model.summary().columns.iloc[0],
    )
    assert spread == pytest.approx(100 * paths.std() / paths.mean(), rel=0.03)
    assert lately == pytest.approx(model.predict(DATES[:n_days][-28:])["calls"].mean(), abs=0.06)


@pytest.mark.parametrize(
    "names", [["sales", "help", "bills"], ["08:00", "09:00", "10:00"], ["08:00", "09:00"]]
)
def test_what_has_closed_for_good_is_no_fault_of_the_mean(names):
    days = pd.DataFrame(
        np.random.default_rng(0).poisson(200, (120, len(names))), DATES[:120], names
    )
    days.iloc[-20:, -1] = 0
    with pytest.warns(nf.DataWarning, match="closed for good"):
        model = nf.CalendarNorta().fit(days)
    assert nf.diagnose(model, days).passed
