"""A polars frame gives what the same pandas frame gives."""

import datetime
import decimal

import numpy as np
import pandas as pd
import pytest
from norta_adapters.sklearn import NortaOversampler
from scipy import stats

import norta_fit as nf
from norta_fit.containers.polars_frames import from_polars

pl = pytest.importorskip("polars")


@pytest.fixture(autouse=True)
def _without_pyarrow(monkeypatch):
    for kind in pl.DataFrame, pl.Series:
        monkeypatch.delattr(kind, "to_pandas")
        monkeypatch.delattr(kind, "to_arrow")


@pytest.fixture(scope="module")
def table():
    random = np.random.default_rng(1)
    columns = {"n": random.poisson(4, 80), "x": random.gamma(3, size=80)}
    return pd.DataFrame({**columns, "team": random.choice(["a", "b"], 80).tolist()})


def polars_of(frame):
    return pl.DataFrame(frame.to_dict("list"))


def test_every_type_keeps_its_values():
    noon = datetime.datetime(2024, 7, 1, 12)
    columns = {
        "id": pl.Series([2**60 + 1, None]),
        "flag": pl.Series([True, None]),
        "price": pl.Series([decimal.Decimal("0.15"), None], dtype=pl.Decimal(18, 5)),
        "talk": pl.Series([datetime.timedelta(seconds=5), None]),
        "time": pl.Series([noon.time(), None]),
        "zoned": pl.Series([noon, None]).dt.replace_time_zone("Europe/Berlin"),
        "size": pl.Series(["L", None], dtype=pl.Enum(["S", "L"])),
        "team": pl.Series(["x", None], dtype=pl.Categorical),
    }
    frame = from_polars(pl.DataFrame(columns))
    assert [frame[name][0] for name in frame if name != "price"] == [
        values[0] for name, values in columns.items() if name != "price"
    ]
    assert (frame["price"][0], frame["zoned"][0].hour) == (0.15, 12)
    assert frame["size"].dtype == pd.CategoricalDtype(["S", "L"], ordered=True)
    assert frame.iloc[1].isna().all()


@pytest.mark.slow
@pytest.mark.parametrize("lazy", [False, True])
def test_fit_score_diagnose_and_write(table, tmp_path, lazy):
    frame = polars_of(table).lazy() if lazy else polars_of(table)
    model = nf.Norta().fit(frame)
    pd.testing.assert_frame_equal(model.sample(5, 1), nf.Norta().fit(table).sample(5, 1))
    assert model.score(frame.select("team", "x", "n")) == model.score(table)
    assert str(nf.diagnose(model, frame, random_state=1)) == str(
        nf.diagnose(model, table, random_state=1)
    )
    assert nf.write_table([frame, frame], tmp_path / "a.csv") == 160
    nf.write_table(frame, tmp_path / "a.csv")
    pd.testing.assert_frame_equal(nf.read_table(tmp_path / "a.csv"), table)


@pytest.mark.parametrize(
    "values",
    [
        [1, 4, None, 2, 3, 3, 7],
        [datetime.timedelta(seconds=each) for each in (5, 60, 31, 44, 19)],
        ["0:00:05", "0:01:00", "0:00:31", "0:00:44", "0:00:19"],
    ],
)
def test_a_marginal(values):
    assert nf.fit_marginal(pl.Series(values), "gamma") == nf.fit_marginal(
        pd.Series(values), "gamma"
    )


def test_logs_and_a_column_of_dates_in_place_of_an_index():
    minutes = np.random.default_rng(1).integers(42 * 1440, size=4000)
    log = pd.DataFrame({"t": pd.Timestamp("2024-01-01") + pd.to_timedelta(minutes, "min")})
    counts = nf.count_arrivals(log, "t", "12h")
    assert nf.count_arrivals(polars_of(log).lazy(), "t", "12h").equals(counts)
    frame = polars_of(counts.reset_index()).with_columns(pl.col("date").dt.date())
    assert nf.Varta(order=1).fit(frame).start_ == counts.index[0]
    assert (
        nf.CalendarNorta().fit(frame).predict(1).equals(nf.CalendarNorta().fit(counts).predict(1))
    )
    counts.iloc[9] = 1
    assert nf.unusual_days(polars_of(counts.reset_index())).index.tolist() == [counts.index[9]]


def test_matrices_go_by_their_names():
    names, values = ["c", "a", "b"], np.array([[1, 0.1, 0.2], [0.1, 1, 0.6], [0.2, 0.6, 1]])
    square = pl.DataFrame(values, names)
    labelled = square.select(pl.Series("name", names), pl.all()).reverse()
    marginals = dict.fromkeys("abc", stats.norm())
    for matrix in square, labelled:
        assert nf.Norta.from_marginals(marginals, matrix).target_correlation_.loc["a", "b"] == 0.6
    assert nf.nearest_correlation(labelled).loc["a", "b"] == 0.6
    np.testing.assert_allclose(nf.nearest_correlation(square, pl.Series([1, 2, 3])), values)


def test_oversampling_gives_polars_back(table):
    y = table.index < 30
    rows, classes = NortaOversampler(random_state=1).fit_resample(polars_of(table), pl.Series(y))
    assert rows.equals(polars_of(NortaOversampler(random_state=1).fit_resample(table, y)[0]))
    assert classes.to_list().count(True) == 50
