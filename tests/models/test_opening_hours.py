"""A series that has opening hours keeps them."""

import json
import pickle
import warnings
from itertools import islice

import numpy as np
import pandas as pd
import pytest

import norta_fit as nf
from norta_fit.models.series import series_fitting

RATES = np.array([3, 8, 5, 9, 4, 7, 6, 2, 9, 6, 18, 28, 22, 10, 16, 14, 6, 5, 9, 3, 7, 4, 8, 12])
HOURS = {
    "every day": lambda t: (t.hour >= 9) & (t.hour < 17),
    "weekdays": lambda t: (t.hour >= 9) & (t.hour < 17) & (t.day_of_week < 5),
    "lunch": lambda t: (t.hour >= 9) & (t.hour < 17) & (t.hour != 12) & (t.day_of_week < 5),
    "short Saturday": lambda t: (
        (t.hour >= 9) & (t.hour < np.array([17] * 5 + [13, 0])[t.day_of_week])
    ),
    "nights": lambda t: ((s := t - pd.Timedelta(hours=22)).hour < 8) & (s.day_of_week < 5),
    "round the clock": lambda t: t.day_of_week < 5,
}


def desk(hours, weeks=10, zone=None):
    times = pd.date_range("2025-03-03", periods=168 * weeks, freq="h", tz=zone)
    times = times[HOURS[hours](times)]
    return pd.DataFrame({"calls": np.random.default_rng(0).poisson(RATES[times.hour])}, times)


def fit(data, period, order=1):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", nf.NortaWarning)
        return nf.Varta(order, period, "poisson").fit(data)


def advised(said):
    return [remedy.value for remedy in said.remedies if remedy.option == "period"]


@pytest.mark.slow
@pytest.mark.parametrize(
    ("hours", "period"),
    [
        *[("every day", 8), ("every day", 56), ("weekdays", 8), ("weekdays", 40), ("lunch", 7)],
        *[("short Saturday", 44), ("nights", 8), ("nights", 40), ("round the clock", 24)],
    ],
)
def test_a_period_of_open_steps_keeps_the_hours(hours, period, tmp_path):
    data = desk(hours)
    model = fit(data, period)
    path = model.sample(len(data), 1)
    assert path.index.equals(data.index)
    by_hour = path["calls"].groupby(path.index.hour)
    rates = RATES[by_hour.mean().index]
    assert (abs(by_hour.mean() - rates) < 4 * np.sqrt(2 * rates / by_hour.size())).all()
    assert [row.calls for row in islice(model.stream(1), 20)] == path["calls"][:20].tolist()

    ahead = model.forecast(data[:-50], 50, 2, 0).index.get_level_values("step")[:50]
    assert ahead.equals(data.index[-50:])
    model.save(tmp_path / "model.json")
    for again in nf.load(tmp_path / "model.json"), pickle.loads(pickle.dumps(model)):
        pd.testing.assert_frame_equal(again.sample(len(data), 1), path)

    process = pickle.loads(pickle.dumps(nf.ArrivalProcess(model, "clock", unit="h")))
    counts, table = process.counts(10, 1), process.table(10, 1)
    assert counts.index.equals(data.index[data.index < data.index[0] + pd.Timedelta(days=10)])
    starts = data.index[0].normalize() + pd.to_timedelta(table["time"] // 1, unit="h")
    assert starts.value_counts().to_dict() == counts["calls"][counts["calls"] > 0].to_dict()
    assert (table["time"] // 1 == 24 * table["day"] + process.opens + table["period"]).all()


@pytest.mark.parametrize("hours", ["weekdays", "nights"])
def test_a_period_of_a_whole_day_keeps_closed_days(hours):
    path = fit(desk(hours), 24).sample(24 * 20, 0)["calls"]
    assert (path[~HOURS[hours](path.index)] == 0).all()
    assert path.sum() == pytest.approx(desk(hours, 4)["calls"].sum(), rel=0.08)


def test_phases_and_starts():
    model = fit(desk("weekdays")[3:], 8)
    means = [marginal.mean() for marginal in model.marginals_["calls"]]
    np.testing.assert_allclose(means, RATES[9:17], rtol=0.2)
    starts = {None: "2025-03-03 12:00", 0: "2025-03-04 09:00", "2030-01-05": "2030-01-07 09:00"}
    for start, first in (starts | {"2020-01-02 4-5 PM": "2020-01-02 16:00"}).items():
        assert model.sample(1, 0, start=start).index[0] == pd.Timestamp(first)


@pytest.mark.parametrize(
    ("hours", "period", "use"),
    [
        *[("every day", period, [8, 56]) for period in (4, 7, 12, 84)],
        *[("weekdays", 56, [8, 40]), ("short Saturday", 8, [44]), ("short Saturday", 24, [44])],
    ],
)
def test_a_period_that_fills_closed_hours_is_refused(hours, period, use):
    with pytest.raises(nf.InputError, match="does not fit the opening hours") as caught:
        fit(desk(hours), period)
    assert advised(caught.value) == use


@pytest.mark.slow
@pytest.mark.parametrize("hours", HOURS)
@pytest.mark.parametrize("weeks", [2, 10])
def test_advice_names_only_periods_that_work(hours, weeks):
    data = desk(hours, weeks)
    with pytest.warns(nf.NortaWarning) as caught:
        nf.Varta(1, marginals="poisson").fit(data)
    periods = {period for each in caught for period in advised(each.message)}
    assert periods or weeks == 2
    for period in periods:
        path = fit(data, period).sample(200, 0)["calls"]
        assert weeks == 2 or (path[~HOURS[hours](path.index)] == 0).all()


def test_closed_hours_may_be_rows_of_zeros_or_of_nothing():
    data = desk("weekdays")
    expected = fit(data, 8).sample(50, 0)
    for filled in data.asfreq("h", fill_value=0), data.asfreq("h").astype("Int64"):
        model = fit(filled, 8)
        assert model.sample(50, 0).astype(int).equals(expected)
        with pytest.raises(nf.InputError, match="opening hours"):
            fit(filled, 12)


def test_holidays_and_an_odd_saturday_do_not_change_the_hours():
    data = desk("weekdays")
    odd = pd.concat([data.drop(data.loc["2025-04-18"].index), desk("every day").loc["2025-03-15"]])
    with pytest.warns(nf.DataWarning, match="8 rows outside the usual opening hours"):
        model = nf.Varta(1, 8, "poisson").fit(odd)
    assert model.sample(len(data), 0).index.equals(data.index)


@pytest.mark.slow
def test_gaps_at_random_are_no_opening_hours():
    for seed in range(10):
        random = np.random.default_rng(seed)
        data = pd.Series(random.poisson(9, 504), pd.date_range("2025-03-03", periods=504, freq="h"))
        path = fit(data[random.random(504) < 0.7], 24).sample(200, 0)
        assert (np.diff(path.index) == np.timedelta64(1, "h")).all()


def test_opening_hours_follow_the_wall_clock():
    data = desk("weekdays", zone="Europe/Berlin")
    assert fit(data, 8).sample(len(data), 0).index.equals(data.index)


def test_working_days():
    data = pd.Series(
        np.random.default_rng(0).gamma(3, size=100), pd.bdate_range("2025", periods=100)
    )
    assert nf.Varta(1, 5, "gamma").fit(data).sample(100, 0).index.equals(data.index)


@pytest.mark.slow
def test_checks_and_refits_keep_the_hours():
    data = desk("weekdays")
    model = fit(data, 8)
    assert nf.diagnose(model, data, random_state=0).passed
    for refit in nf.bootstrap(model, data, 2, random_state=0).models:
        assert refit.sample(len(data), 0).index.equals(data.index)


@pytest.mark.slow
def test_a_weekly_pattern_is_advised_in_open_steps():
    data = desk("weekdays", 20)
    data["calls"] *= np.array([3, 1, 1, 1, 2])[data.index.day_of_week]
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", nf.NortaWarning)
        model = nf.Varta(1, 8, "empirical").fit(data)
    assert "period=40" in " ".join(nf.diagnose(model, data, random_state=0).findings["what_to_do"])


@pytest.mark.slow
def test_lagged_correlations_are_those_of_the_shared_rows():
    data = desk("every day")
    lags = nf.diagnose(fit(data, None), data, random_state=0).lags.set_index("lag")["data"]
    ranks = data["calls"].rank().asfreq("h")
    for lag in 1, 4, 7, 17, 24:
        assert lags[lag] == pytest.approx(ranks.corr(ranks.shift(lag)))
    assert lags.abs().max() <= 1


def test_a_file_names_opening_hours_only_where_an_older_release_cannot_overlook_them(tmp_path):
    steps = {}
    for period in 8, 24:
        fit(desk("every day"), period).save(tmp_path / "model.json")
        steps[period] = json.loads((tmp_path / "model.json").read_text())["model"]["clock"]["step"]
    assert (list(steps[8]), list(steps[24])) == (["open_steps"], ["timedelta"])


def test_a_history_in_other_steps():
    def series(frequency):
        return pd.Series(np.arange(60) % 7, pd.date_range("2020", periods=60, freq=frequency))

    monthly = fit(series("MS"), None)
    for history in series("D"), series("W"), series("D")[30:32]:
        with pytest.raises(nf.InputError, match="closer together"):
            monthly.forecast(history, 1)
    assert len(monthly.forecast(series("ME"), 1, 3)) == 3
    with pytest.warns(nf.DataWarning, match="at least 24 steps apart"):
        fit(series("h"), None).forecast(series("D"), 1, 3)


@pytest.mark.parametrize(("order", "width"), [(10, 31), ("auto", 90)])
def test_a_limit_comes_before_any_marginal(order, width, monkeypatch):
    monkeypatch.delattr(series_fitting, "fit_column")
    with pytest.raises(nf.LimitError, match="correlations times the period"):
        nf.Varta(order, 2016).fit(np.ones((6048, width)))
