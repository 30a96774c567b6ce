"""The paths: their mean, their spread, their seeds, and the update from a morning."""

import copy
import pickle
from itertools import islice

import numpy as np
import pandas as pd
import pytest
from made_up_days import made_up_days, weekdays
from sklearn.base import clone

import norta_fit as nf


@pytest.fixture(scope="module")
def days():
    return made_up_days(weekdays(300), noise=0.1, memory=0.7, within=0.1)


@pytest.fixture(scope="module")
def model(days):
    return nf.CalendarNorta(random_state=1).fit(days)


@pytest.fixture(scope="module")
def typed():
    shared = np.exp(np.random.default_rng(9).normal(0, 0.15, 200))
    sales = made_up_days(weekdays(200), factor=shared, seed=1)
    help_desk = made_up_days(
        weekdays(200), 60, factor=shared * np.where(sales.index.day_of_week == 4, 2, 1), seed=2
    )
    table = pd.concat({"sales": sales, "help": help_desk}, axis=1, names=["type", "period"])
    return table.sort_index(axis=1, level="period")


@pytest.mark.slow
@pytest.mark.parametrize("dates", [3, ["2024-05-06", "2023-06-01", "2024-03-02", "2024-02-23"]])
def test_predict_is_the_mean_of_the_paths(model, dates):
    paths, expected = model.forecast(dates, 20_000, 0), model.predict(dates)
    assert paths.index.names == ["path", "date"]
    assert (paths.dtypes == np.int64).all()
    by_date = paths.groupby(level="date", sort=False)
    assert ((by_date.mean() - expected).abs() <= 4.5 * by_date.sem()).all(axis=None)


@pytest.mark.slow
def test_another_history_varies_as_the_data_do(model, days):
    def figures(table):
        logs = np.log(table.sum(axis=1))
        logs -= logs.groupby(logs.index.day_of_week).transform("mean")
        shares = table.div(table.sum(axis=1), axis=0)
        weekly = table.sum(axis=1).resample("W").sum()
        return (
            logs.std(),
            logs.autocorr(),
            weekly.std(),
            shares["10:00"].std(),
            shares.corr().iloc[1, 2],
        )

    drawn = np.array([figures(model.sample(300, seed, days.index[0])) for seed in range(40)])
    real, n, memory = np.array(figures(days)), len(days), 0.7
    # The large-sample standard errors of an AR(1)'s figures, and of independent weeks and days.
    errors = [
        real[0] * np.sqrt((1 + memory**2) / (2 * n * (1 - memory**2))),
        np.sqrt((1 - memory**2) / n),
        real[2] / np.sqrt(2 * n / 5),
        real[3] / np.sqrt(2 * n),
        (1 - real[4] ** 2) / np.sqrt(n),
    ]
    assert (np.abs(real - drawn.mean(axis=0)) < 2 * np.array(errors)).all()


@pytest.mark.slow
def test_intervals_hold_on_new_days():
    """One day of each centre is scored, so that the number inside is binomial."""
    inside, n_centres = 0, 200
    for seed in range(n_centres):
        days = made_up_days(weekdays(61 + seed % 10), noise=0.1, memory=0.5, width=1, seed=seed)
        drawn = nf.CalendarNorta().fit(days[:60]).forecast(days.index[-1:], 400, 0).to_numpy()
        inside += np.quantile(drawn, 0.05) <= days.iloc[-1, 0] <= np.quantile(drawn, 0.95)
    assert inside / n_centres == pytest.approx(0.9, abs=3 * np.sqrt(0.9 * 0.1 / n_centres))


def test_a_long_run_keeps_the_latest_level(model):
    latest = model.predict(20).to_numpy().mean()
    assert model.sample(20_000, 0).to_numpy().mean() == pytest.approx(latest, rel=0.1)


def test_types_have_their_own_calendars_and_move_together(typed):
    model = nf.CalendarNorta().fit(typed)
    friday = model.effects_["percent"].xs("Fridays", level="effect")
    assert friday["help"] > 50 > 10 > friday["sales"]
    paths = model.forecast(1, 5000, 0)
    assert paths.columns.equals(typed.columns)
    logs = np.log(typed.T.groupby(level="type").sum().T)
    seen = (logs - logs.groupby(logs.index.day_of_week).transform("mean")).corr().iloc[0, 1]
    drawn = np.log(paths.T.groupby(level="type").sum().T).corr().iloc[0, 1]
    assert drawn == pytest.approx(seen, abs=0.1)


def test_columns_with_plain_names_are_types(typed):
    model = nf.CalendarNorta().fit(typed.T.groupby(level="type").sum().T)
    assert model.effects_.loc[("help", "Fridays"), "percent"] > 50


@pytest.mark.slow
@pytest.mark.parametrize(("volume", "morning"), [(10, [0, 0]), (10, [4, 3]), (150, [30, 41])])
def test_given_counts_act_as_rejection_would(volume, morning):
    days = made_up_days(weekdays(200), volume, noise=0.35, memory=0.7, within=0.3, width=5)
    model = nf.CalendarNorta().fit(days)
    plain = model.forecast(2, 600_000, 0).to_numpy().reshape(-1, 10)
    kept = plain[(plain[:, :2] == morning).all(axis=1)]
    given = model.forecast(2, 20_000, 1, given=morning).to_numpy().reshape(-1, 10)
    assert len(kept) > 100
    assert (given[:, :2] == morning).all()
    for part in (slice(2, 3), slice(3, 5), slice(5, 10)):
        slow, ours = kept[:, part].sum(axis=1), given[:, part].sum(axis=1)
        error = slow.std() * np.sqrt(1 / len(slow) + 2 / len(ours))
        assert ours.mean() == pytest.approx(slow.mean(), abs=4 * error)
        assert ours.std() == pytest.approx(slow.std(), abs=6 * error)


def test_one_type_tells_of_another(typed):
    model = nf.CalendarNorta().fit(typed)
    usual = model.predict(1).iloc[0]
    busy = (1.3 * usual[[("sales", "08:00"), ("sales", "09:00"), ("sales", "10:00")]]).round()
    assert model.forecast(1, 2000, 0, busy)["help"].mean().sum() > 1.15 * usual["help"].sum()


def test_fewer_days_are_the_start_of_more(model, days):
    for start in (None, days.index[-30]):
        long = model.sample(400, 5, start)
        assert model.sample(37, 5, start).equals(long[:37])
        assert list(islice(model.stream(5, start=start), 400)) == list(long.itertuples(index=False))
    assert model.sample(0, 5).columns.equals(days.columns)
    assert model.sample(3, 5).index[0] == pd.Timestamp("2024-02-26")


def test_the_models_own_stream_goes_on(days):
    first, second = (nf.CalendarNorta(random_state=4).fit(days[:40]) for _ in range(2))
    drawn = first.sample(3)
    assert drawn.equals(second.sample(3))
    assert not first.sample(3).equals(drawn)


@pytest.mark.slow
@pytest.mark.parametrize("holidays", ["US", pd.to_datetime(["2023-03-01"]), {"2023-03-01": "sale"}])
def test_saved_copied_and_cloned_models_draw_alike(typed, holidays, tmp_path):
    known = pd.DataFrame({"x": np.sin(np.arange(250))}, weekdays(250))
    model = nf.CalendarNorta(holidays, 2).fit(typed[:70], known)
    model.save(tmp_path / "model.json")
    twins = (
        nf.load(tmp_path / "model.json"),
        pickle.loads(pickle.dumps(model)),
        copy.deepcopy(model),
    )
    for twin in (*twins, clone(twins[0]).fit(typed[:70], known)):
        assert twin.forecast(3, 9, 1, [5], known).equals(model.forecast(3, 9, 1, [5], known))
        assert twin.summary() == model.summary()


def test_the_ways_for_many_paths_give_what_those_for_few_do(model, monkeypatch):
    def draw():
        return model.forecast(20, 300, 0, given=[200])

    usual = draw()
    monkeypatch.setattr(
        "norta_fit.models.calendar.daily_volume.forecast_distribution._MANY_PATHS", 10**9
    )
    monkeypatch.setattr("norta_fit.models.calendar.sampling.paths._CHUNK_VALUES", 500)
    pd.testing.assert_frame_equal(draw(), usual)
