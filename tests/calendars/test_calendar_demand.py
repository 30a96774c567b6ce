"""Intermittent and very dispersed counts, and sparse types."""

import numpy as np
import pandas as pd
import pytest
from made_up_days import WEEKDAYS, daily, made_up_days, periods, totals

import norta_fit as nf

pytestmark = pytest.mark.slow
DATES = pd.date_range("2022-01-03", periods=728)
N = len(DATES)
DEMANDS = {
    "lumpy": lambda rng: (rng.random(N) < 0.3) * rng.poisson(30, N),
    "large lumps": lambda rng: (rng.random(N) < 0.3) * rng.poisson(rng.gamma(8, 100, N)),
    "rare lumps": lambda rng: (rng.random(N) < 0.05) * rng.poisson(100, N),
    "a few zeros": lambda rng: (rng.random(N) < 0.85) * rng.poisson(200, N),
    "small lumps": lambda rng: (rng.random(N) < 0.4) * (1 + rng.poisson(2, N)),
    "erratic lumps": lambda rng: (rng.random(N) < 0.4) * rng.geometric(0.02, N),
    "pallets": lambda rng: 48 * rng.poisson(0.5, N),
    "dispersed": lambda rng: rng.poisson(rng.gamma(0.3, 70, N)),
    "exponential": lambda rng: rng.poisson(rng.gamma(1, 500, N)),
    "slow and dispersed": lambda rng: rng.poisson(rng.gamma(0.2, 3, N)),
    "lognormal": lambda rng: rng.poisson(rng.lognormal(4, 1, N)),
    "slow": lambda rng: rng.poisson(0.2, N),
}


@pytest.mark.parametrize("name", DEMANDS)
@pytest.mark.parametrize("seed", range(2))
def test_the_mean_the_zeros_and_the_spread_are_the_data_s(name, seed):
    counts = DEMANDS[name](np.random.default_rng(seed))
    model = nf.CalendarNorta("US").fit(pd.DataFrame({"part": counts}, DATES))
    month = pd.date_range("2024-03-01", periods=28)
    paths = totals(model.forecast(month, 2000, 0))
    # The level may rest on as few as the last hundred days.
    error = counts.std() / np.sqrt(100)
    assert model.predict(month)["part"].mean() == pytest.approx(counts.mean(), abs=1.5 * error)
    noise = paths.mean(axis=1).std() / np.sqrt(len(paths))
    assert paths.mean() == pytest.approx(model.predict(month)["part"].mean(), abs=3.5 * noise)
    assert (paths == 0).mean() == pytest.approx((counts == 0).mean(), abs=0.05)
    assert paths.std() == pytest.approx(counts.std(), rel=0.25)


def test_orders_come_mostly_on_mondays_and_grow():
    rng, chances = np.random.default_rng(0), np.array([0.9, 0.2, 0.2, 0.5, 0.2, 0, 0])
    sizes = rng.poisson(np.where(np.arange(N) < 500, 40, 80))
    days = pd.DataFrame({"part": (rng.random(N) < chances[DATES.day_of_week]) * sizes}, DATES)
    seen = (days["part"] > 0).groupby(DATES.day_of_week).mean()
    model = nf.CalendarNorta().fit(days)
    week = model.predict(pd.date_range("2024-01-01", periods=7))["part"]
    np.testing.assert_allclose(week, 80 * seen, rtol=0.08)
    assert f"{1 - seen[1]:.0%} of Tuesdays" in " ".join(model.summary().split())


@pytest.mark.parametrize("busy", ["month in (6, 7, 8)", "day == 1"])
def test_how_often_orders_come_may_follow_the_calendar(busy):
    dates = pd.date_range("2020-01-01", periods=1826)
    often = pd.DataFrame({"month": dates.month, "day": dates.day}).eval(busy).to_numpy()
    orders = np.random.default_rng(0).random(len(dates)) < np.where(often, 0.9, 0.2)
    model = nf.CalendarNorta().fit(pd.DataFrame({"part": 30 * orders}, dates)[:1461])
    found = model.predict(dates[1461:])["part"].groupby(often[1461:]).mean()
    np.testing.assert_allclose(found, [6, 27], rtol=0.3)
    assert "closed" not in model.summary()


def test_a_covariate_may_mark_the_closed_days():
    known = pd.DataFrame({"open": np.random.default_rng(3).random(N) > 0.07}, DATES)
    model = nf.CalendarNorta().fit(daily(DATES, 300 * known["open"])[:600], known)
    np.testing.assert_allclose(
        model.predict(100, known)["calls"], 300 * known["open"][600:700], atol=15
    )


def test_a_dispersed_series_keeps_its_effects():
    means = 100 * WEEKDAYS[DATES.day_of_week] * np.where(DATES.day == 1, 6, 1)
    model = nf.CalendarNorta().fit(daily(DATES, means, noise=0.7))
    ahead = pd.date_range("2024-01-01", periods=35)
    truth = 100 * WEEKDAYS[ahead.day_of_week] * np.where(ahead.day == 1, 6, 1)
    np.testing.assert_allclose(model.predict(ahead)["calls"], truth, rtol=0.35)


def test_parts_that_are_ordered_together_stay_so():
    rng = np.random.default_rng(0)
    both, other = rng.random((2, N)) < 0.3
    days = pd.DataFrame(
        rng.poisson(30, (N, 3)) * np.column_stack([both, both, other]), DATES, list("abc")
    )
    drawn = (nf.CalendarNorta().fit(days).sample(4000, 0) > 0).corr()
    assert drawn.loc["a", "b"] > 0.6
    assert drawn.loc["a", "c"] == pytest.approx((days > 0).corr().loc["a", "c"], abs=3 / np.sqrt(N))


def test_saturdays_that_open_at_random_do_so_for_all_types():
    shut = (DATES.day_of_week == 5) & (np.random.default_rng(0).random(N) < 0.5)
    days = daily(DATES, 300 * ~shut).assign(other=daily(DATES, 90 * ~shut, 1)["calls"])
    empty = nf.CalendarNorta().fit(days).sample(7000, 0) == 0
    assert empty["calls"].equals(empty["other"])
    shares = empty["calls"].groupby(empty.index.day_of_week).mean()
    np.testing.assert_allclose(shares, np.eye(7)[5] * 7 * shut.mean(), atol=0.05)


@pytest.mark.parametrize("noise", [0.05, 0.8])
def test_a_morning_tells_the_day_factor(noise):
    rng = np.random.default_rng(0)
    rates = (rng.random(N) < 0.5) * rng.gamma(noise**-2, 50 * noise**2, N)
    model = nf.CalendarNorta().fit(
        pd.DataFrame(rng.poisson(rates[:, None], (N, 4)), DATES, periods(4))
    )
    for so_far in (0, 55):
        # The gamma's posterior mean, by conjugacy.
        expected = bool(so_far) * (noise**-2 + 2 * so_far) / (noise**-2 / 50 + 2)
        rest = model.forecast(1, 4000, 0, [so_far] * 2).iloc[:, 2:]
        assert rest.to_numpy().mean() == pytest.approx(expected, rel=0.05, abs=0.1)


def test_a_lumpy_model_passes_its_checks_and_survives_saving(tmp_path):
    days = pd.DataFrame(
        {
            name: DEMANDS[name](np.random.default_rng(at))
            for at, name in enumerate(["lumpy", "dispersed"])
        },
        DATES,
    )
    model = nf.CalendarNorta().fit(days[:600])
    assert nf.diagnose(model, days[:600]).passed
    assert nf.diagnose(model, days[600:]).passed
    model.save(tmp_path / "m.json")
    pd.testing.assert_frame_equal(nf.load(tmp_path / "m.json").sample(50, 1), model.sample(50, 1))


def test_a_sparse_type_borrows_its_weekdays_and_its_profile():
    dates, errors = DATES[:56], []
    truth = made_up_days(DATES[56:63], 1e9, noise=0, within=0, width=12) * 4e-9
    for seed in range(8):
        rare = made_up_days(dates, 4, width=12, seed=seed)
        days = pd.concat({"main": made_up_days(dates, width=12, seed=99), "rare": rare}, axis=1)
        fits = (
            nf.CalendarNorta().fit(days).predict(7)["rare"],
            nf.CalendarNorta().fit(rare).predict(7),
        )
        shares = [each.to_numpy() / each.to_numpy().sum() for each in (*fits, truth)]
        errors.append([np.square(each - shares[2]).sum() for each in shares[:2]])
    together, alone = np.mean(errors, axis=0)
    assert together < 0.75 * alone
