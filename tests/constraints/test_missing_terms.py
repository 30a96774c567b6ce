"""Sums and orders in rows that lack one of their columns."""

import numpy as np
import pandas as pd
import pytest
from ruled_tables import fitted

import norta_fit as nf
from norta_fit.errors import without_warnings

MODELS = [nf.Norta, nf.NortaMixture]


def stays(when_lost=lambda wait, talk: wait, n_rows=3000):
    """Those who are lost wait 120 on average and have no talk; the others wait 30 and talk 210."""
    random = np.random.default_rng(0)
    lost = random.random(n_rows) < 0.25
    wait, talk = random.gamma(2, np.where(lost, 60, 15)), random.gamma(3, 70, n_rows)
    return pd.DataFrame(
        {
            "lost": lost,
            "wait": wait,
            "talk": np.where(lost, np.nan, talk),
            "stay": np.where(lost, when_lost(wait, talk), wait + talk),
        }
    )


def assert_adds_up(rows):
    assert rows["talk"].isna().mean() == pytest.approx(0.25, abs=0.03)
    np.testing.assert_allclose(rows["stay"], rows["wait"] + rows["talk"].fillna(0))


def means(rows):
    return rows.groupby("lost").mean()


@pytest.mark.parametrize("kind", MODELS)
@pytest.mark.parametrize("is_whole", [False, True])
def test_a_missing_part_counts_as_zero_where_the_data_do_so(kind, is_whole, tmp_path):
    table = stays()
    if is_whole:
        table = table.round().eval("stay = wait + talk.fillna(0)", engine="python")
    model = fitted(kind(constraints="auto", missing="keep"), table)
    drawn = model.sample(20_000, 0)
    assert_adds_up(drawn)
    np.testing.assert_allclose(means(drawn), means(table), rtol=0.08)
    model.save(tmp_path / "model.json")
    pd.testing.assert_frame_equal(nf.load(tmp_path / "model.json").sample(20_000, 0), drawn)
    given = model.sample(5, 0, given={"lost": True, "wait": 40})
    assert given["stay"].tolist() == [40] * 5


def test_so_do_two_parts_and_the_models_of_a_bootstrap():
    table = stays().eval("wrap = talk ** 0.5").eval("stay = stay + wrap.fillna(0)", engine="python")
    model = fitted(nf.Norta("empirical", constraints="auto", missing="keep"), table)
    with without_warnings():
        members = nf.bootstrap(model, table, n_resamples=2, random_state=0)
    for each in model, *members:
        drawn = each.sample(5000, 0)
        assert_adds_up(drawn.assign(stay=drawn["stay"] - drawn["wrap"].fillna(0)))


def test_and_a_workloads_attributes():
    table = stays()
    seconds = np.sort(np.random.default_rng(1).uniform(0, 30 * 86400, len(table)))
    log = table.assign(start=pd.Timestamp("2024-03-04") + pd.to_timedelta(seconds, "s"))
    model = nf.Workload("start", "1h", attributes=list(table), constraints="auto", missing="keep")
    assert_adds_up(fitted(model, log).sample(60, 0))


def test_the_zero_leaves_room_for_a_bound_on_the_total():
    table = stays().query("stay >= 50")
    model = nf.Norta(constraints=["stay = wait + talk", "stay >= 50"], missing="keep")
    assert fitted(model, table).sample(20_000, 0)["stay"].min() >= 50 - 1e-9


@pytest.mark.parametrize("kind", MODELS)
def test_a_total_keeps_its_size_where_a_part_went_unrecorded(kind):
    table = stays(lambda wait, talk: wait + 2 * talk)
    drawn = fitted(kind(constraints="auto", missing="keep"), table).sample(20_000, 0)
    np.testing.assert_allclose(means(drawn), means(table), rtol=0.08)
    np.testing.assert_allclose(drawn.dropna().eval("stay - wait - talk"), 0, atol=1e-9)


@pytest.mark.parametrize("kind", MODELS)
@pytest.mark.parametrize("missing", ["keep", "fill"])
def test_a_column_keeps_its_size_where_its_bound_is_missing(kind, missing):
    table = stays(lambda wait, talk: np.nan).drop(columns="talk")
    drawn = fitted(kind(constraints="wait <= stay", missing=missing), table).sample(20_000, 0)
    np.testing.assert_allclose(means(drawn)["wait"], means(table)["wait"], rtol=0.08)
    assert not (drawn["wait"] > drawn["stay"]).any()


def test_a_part_that_is_missing_completely_at_random_keeps_its_own_family():
    table = stays().dropna().drop(columns="lost")
    table.loc[table.index[::5], "talk"] = np.nan
    model = nf.Norta({"talk": "gamma"}, constraints="stay = wait + talk", missing="keep")
    drawn = fitted(model, table).sample(20_000, 0)
    assert drawn.loc[drawn["talk"].isna(), "stay"].mean() == pytest.approx(240, rel=0.04)
