"""Backtests: their scores against closed forms, and their origins."""

import numpy as np
import pandas as pd
import pytest
from made_up_days import made_up_days, weekdays
from scipy import stats

import norta_fit as nf
from norta_fit.diagnostics.backtest.scores import crps

DAYS = made_up_days(weekdays(70), width=3)


@pytest.mark.parametrize("n_draws", [8, 2000])
def test_the_crps_of_normal_draws_is_the_closed_form(n_draws):
    z, draws = 0.7, np.random.default_rng(0).normal(size=(n_draws, 400_000 // n_draws))
    scores = crps(draws, np.full(draws.shape[1], z))
    exact = (
        z * (2 * stats.norm.cdf(z) - 1) + 2 * stats.norm.pdf(z) - (1 - 1 / n_draws) / np.sqrt(np.pi)
    )
    assert scores.mean() == pytest.approx(exact, abs=4 * stats.sem(scores))


def test_each_forecast_knows_only_its_window():
    result = nf.backtest(nf.CalendarNorta(), DAYS, 50, 3, 30, step=9, n_paths=20_000)
    assert result.forecasts.index.equals(DAYS.index[[52, 61]])
    for at, row in zip((52, 61), result.forecasts.itertuples(), strict=True):
        own = nf.CalendarNorta().fit(DAYS[at - 32 : at - 2]).predict(DAYS.index[[at]])
        assert row.mean == pytest.approx(own.to_numpy().sum(), rel=0.002)
        assert row.spreadsheet == DAYS.sum(axis=1).iloc[at - 40 : at : 5].mean()
        assert row.actual == DAYS.iloc[at].sum()
    errors = result.forecasts["mean"] - result.forecasts["actual"]
    assert result.scores.loc[("totals", "model"), "rmse"] == pytest.approx(
        np.sqrt((errors**2).mean())
    )


@pytest.mark.slow
def test_any_estimator_is_scored_and_the_calendar_wins():
    models = nf.CalendarNorta(), nf.Norta("nbinom"), nf.Varta(1, marginals="nbinom")
    results = [nf.backtest(model, DAYS, 60, n_paths=300) for model in models]
    scores = [result.scores.loc[("totals", "model"), "crps"] for result in results]
    assert scores[0] < 0.7 * min(scores[1:])
    assert not hasattr(models[1], "marginals_")
    for result, side in zip(results[:2], ("below", "above"), strict=True):
        ours, theirs = result.scores.loc["periods", "crps"]
        assert f"{abs(ours / theirs - 1):.0%} {side} that" in " ".join(repr(result).split())
    assert len(results[0].plot().lines) == 4


def test_a_series_without_dates_is_forecast_from_its_last_steps():
    series = nf.Varta.from_marginals({"x": stats.norm()}, [1, 0.95]).sample(400, 0)
    scores = nf.backtest(nf.Varta(1, marginals="normal"), series, 200, step=8).scores["rmse"]
    assert scores["periods", "model"] == pytest.approx(np.sqrt(1 - 0.954**2), rel=0.4)


def test_missing_cells_are_left_out_of_both_totals():
    holes = DAYS.astype(float)
    holes.iloc[-1, 0] = np.nan
    last = nf.backtest(nf.CalendarNorta(), holes, 69).forecasts.iloc[0]
    assert last["mean"] == pytest.approx(DAYS.iloc[-1, 1:].sum(), rel=0.15)


def test_mistakes():
    with pytest.raises(nf.InputError, match=r"none is left.*first=46"):
        nf.backtest(nf.Norta(), DAYS)
    with pytest.raises(nf.InputError, match=r"from 5 rows failed.*at least 10"):
        nf.backtest(nf.CalendarNorta(), DAYS, 5)
    with pytest.raises(nf.InputError, match="takes no covariates"):
        nf.backtest(nf.Norta(), DAYS, 60, covariates=pd.DataFrame(index=DAYS.index))
    with pytest.raises(nf.InputTypeError, match="model comes first"):
        nf.backtest(DAYS, nf.Norta())


@pytest.mark.slow
def test_a_planner_knows_on_which_new_holidays_the_centre_opens():
    days = DAYS.copy()
    days.loc["2023-01-16"] = days.loc["2023-03-31"] = 0
    holidays = ["2023-01-16", "2023-03-29", "2023-03-31"]
    result = nf.backtest(nf.CalendarNorta(holidays), days, 62)
    forecasts = result.forecasts
    assert forecasts.loc["2023-03-29", "mean"] == pytest.approx(1800, rel=0.1)
    assert "2023-03-31" not in forecasts.index
    assert "would score worse on 2023-03-29 (100%)." in " ".join(str(result).split())
    assert "was told" not in str(nf.backtest(nf.CalendarNorta(holidays[:1]), DAYS, 62))


@pytest.mark.slow
def test_rows_of_zeros_for_closed_weekdays_change_no_score():
    padded = DAYS.asfreq("D", fill_value=0)
    with_zeros, without = (
        nf.backtest(nf.CalendarNorta(), days, 60, 3).scores for days in (padded, DAYS)
    )
    pd.testing.assert_frame_equal(with_zeros, without)


@pytest.mark.slow
def test_a_covariate_may_begin_after_the_first_fit():
    promotion = pd.DataFrame({"promotion": np.arange(70) == 66}, DAYS.index)
    result = nf.backtest(nf.CalendarNorta(), DAYS, 64, covariates=promotion)
    assert len(result.forecasts) == 6
    assert "'promotion' had not varied yet in 3 fits" in " ".join(str(result).split())


def test_the_baseline_s_crps_is_that_of_its_distribution():
    z, draws = 0.7, np.random.default_rng(0).normal(size=(8, 50_000))
    scores = crps(draws, np.full(50_000, z), fair=True)
    exact = z * (2 * stats.norm.cdf(z) - 1) + 2 * stats.norm.pdf(z) - 1 / np.sqrt(np.pi)
    assert scores.mean() == pytest.approx(exact, abs=4 * stats.sem(scores))


@pytest.mark.parametrize("listed", [True, False])
def test_the_baseline_leaves_out_closed_days(listed):
    closed, days = DAYS.index[[52, 56]], DAYS.copy()
    days.loc[closed] = 0
    model = nf.CalendarNorta(list(closed) if listed else None)
    zeros, absent = (
        nf.backtest(model, table, len(table) - 5, n_paths=50).forecasts["spreadsheet"]
        for table in (days, days.drop(closed))
    )
    pd.testing.assert_series_equal(zeros, absent)


@pytest.mark.parametrize(
    ("frequency", "period", "seasonal", "name"),
    [
        ("QS", 4, True, "same quarter of earlier years"),
        ("MS", 12, True, "same month of earlier years"),
        ("MS", 12, False, "last eight rows"),
        (None, 5, True, "same step of earlier cycles"),
    ],
)
@pytest.mark.filterwarnings("ignore::norta_fit.NortaWarning")
def test_the_baseline_of_a_series_knows_its_season(frequency, period, seasonal, name):
    steps = np.arange(120)
    means = 100 + 100 * (steps % period) if seasonal else 100 + 5 * steps
    index = frequency and pd.date_range("2000", periods=120, freq=frequency)
    table = pd.DataFrame({"visits": np.random.default_rng(0).poisson(means)}, index)
    result = nf.backtest(nf.Varta(order=1, period=period), table, 119, n_paths=20)
    peers = table["visits"].to_numpy()[:119][::-1][
        slice(period - 1, None, period) if seasonal else slice(None)
    ]
    assert result.forecasts["spreadsheet"].item() == pytest.approx(peers[:8].mean())
    assert name in " ".join(str(result).split())


def test_a_fitted_model_s_covariates_are_not_dropped_silently():
    heat = pd.DataFrame({"heat": np.sin(np.arange(70))}, DAYS.index)
    with pytest.warns(nf.DataWarning, match="fitted with the covariates 'heat'"):
        nf.backtest(nf.CalendarNorta().fit(DAYS, heat), DAYS, 69)
    with pytest.warns(nf.DataWarning, match="'flat' never varied"):
        nf.backtest(nf.CalendarNorta(), DAYS, 69, covariates=heat.assign(flat=1))


@pytest.mark.slow
def test_processes_change_no_score():
    one, two = (nf.backtest(nf.CalendarNorta(), DAYS, 66, n_jobs=n).scores for n in (1, 2))
    pd.testing.assert_frame_equal(one, two)
