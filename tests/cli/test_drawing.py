"""`sample`, `forecast` and `arrivals`."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import norta_fit as nf
from norta_fit.models.row_drawer import RowDrawer


def parse(text):
    Path("printed.csv").write_text(text)
    return nf.read_table("printed.csv")


@pytest.mark.parametrize("name", ["s.csv", "s.tsv", "s.xlsx", "s.parquet"])
def test_the_rows_are_those_of_python(shell, name):
    assert (
        f"Wrote 30 rows to {name}" in shell.ok(f"sample visits.json -n 30 --seed 7 -o {name}").out
    )
    pd.testing.assert_frame_equal(nf.read_table(name), nf.load("visits.json").sample(30, 7))


def test_a_range_is_given(shell):
    drawn = shell.ok("sample visits.json -n 50 --seed 7 --given calls=4..6 --given cost=..0.5").out
    given = {"calls": (4, 6), "cost": (None, 0.5)}
    pd.testing.assert_frame_equal(parse(drawn), nf.load("visits.json").sample(50, 7, given))
    assert "empty range" in shell.error("sample visits.json -n 5 --given calls=6..4")
    assert "such as 3..8" in shell.error("sample visits.json -n 5 --given cost=1...5")


def test_standard_output_holds_the_table_alone(shell):
    outcome = shell.ok("sample visits.json -n 1e2 --seed 7")
    assert parse(outcome.out).equals(nf.load("visits.json").sample(100, 7))
    assert outcome.err == ""
    assert shell.ok("sample visits.json -n 0 --seed 7").out == "calls,minutes,cost\n"


@pytest.mark.parametrize("n", [0, 25])
def test_json_rows(shell, monkeypatch, n):
    monkeypatch.setattr("norta_fit.cli.results._PIECE_VALUES", 20)
    found = shell.json(f"sample visits.json -n {n} --seed 7")
    assert found["rows"] == nf.load("visits.json").sample(n, 7).to_dict("records")
    assert (found["n_rows"], found["seed"], found["warnings"]) == (n, 7, [])


def test_rows_are_written_as_they_are_drawn(shell, monkeypatch):
    monkeypatch.setattr("norta_fit.models.row_drawer.CHUNK_VALUES", 4000)
    whole, sizes = RowDrawer.chunks, []

    def watched(*arguments):
        for chunk in whole(*arguments):
            sizes.append(sum(file.stat().st_size for file in Path().glob(".s-*")))
            yield chunk

    monkeypatch.setattr(RowDrawer, "chunks", watched)
    # Several times the 128 KiB that Python 3.14 holds back in a file's buffer.
    shell.ok("sample model.json -n 50000 --seed 1 -o s.csv")
    assert sizes[-1] > Path("s.csv").stat().st_size / 2
    assert nf.read_table("s.csv").equals(nf.load("model.json").sample(50_000, 1))


def test_without_a_seed_runs_differ_and_can_be_repeated(shell):
    nf.load("visits.json").set_params(random_state=1).save("seeded.json")
    first, second = (shell.ok("sample seeded.json -n 3") for _ in range(2))
    assert first.out != second.out
    seed = first.err.split()[-1].rstrip(".")
    assert shell.ok(f"sample seeded.json -n 3 --seed {seed}").out == first.out


def test_given_values_and_designs(shell):
    rows = parse(shell.ok("sample visits.json -n 8 --seed 2 --given calls=4 --design sobol").out)
    assert rows.equals(nf.load("visits.json").sample(8, 2, {"calls": 4}, "sobol"))


def test_given_values_take_the_type_of_their_column(shell):
    random = np.random.default_rng(0)
    frame = pd.DataFrame(
        {
            "a=b": random.choice(["x=1", "007"], 50),
            "paid": random.random(50) < 0.5,
            "wait": pd.to_timedelta(random.exponential(60, 50), unit="s"),
        }
    )
    nf.Norta({"wait": "exponential"}).fit(frame).save("m.json")
    found = shell.json("sample m.json -n 1 --given a=b=x=1 --given paid=true --given wait=90")
    assert found["rows"] == [{"a=b": "x=1", "paid": True, "wait": "0 days 00:01:30"}]
    assert "one of '007', 'x=1'" in shell.error("sample m.json -n 1 --given a=b=7")


def test_models_from_python_with_other_labels(shell):
    values = np.random.default_rng(0).poisson(4, (30, 2))
    nf.Norta("poisson").fit(values).save("array.json")
    rows = parse(shell.ok("sample array.json -n 9 --seed 1 --given 1=3").out)
    assert (rows.to_numpy() == nf.load("array.json").sample(9, 1, {1: 3})).all()
    np.savetxt("array.txt", values, "%d")
    assert shell.json("bootstrap array.json array.txt -n 2")["n_resamples"] == 2

    typed = pd.DataFrame(values, columns=pd.MultiIndex.from_product([["s"], ["07:00", "08:00"]]))
    nf.Norta("poisson").fit(typed).save("typed.json")
    nf.write_table(typed, "typed.csv")
    assert shell.json("sample typed.json -n 1 --given 's 07:00=3'")["rows"][0]["s 07:00"] == 3
    assert (
        shell.json("bootstrap typed.json typed.csv -n 2")["correlations"][0]["first"] == "s 07:00"
    )


def test_a_dated_series_has_timestamps(shell):
    out = shell.ok("sample series.json -n 30 --seed 1 --start 2030-01-07T08:00").out
    expected = nf.load("series.json").sample(30, 1, start="2030-01-07 08:00")
    rows = parse(out).set_index("time")
    assert list(rows.index) == list(expected.index)
    assert rows["calls"].tolist() == expected["calls"].tolist()
    first = shell.json("sample series.json -n 1 --start 5")["rows"][0]
    assert first["time"] == "2024-01-01T05:00:00"


def test_forecast_continues_the_history(shell):
    rows = parse(shell.ok("forecast series.json hourly.csv -n 3 --paths 5 --seed 1").out)
    history = nf.read_table("hourly.csv").set_index("time")
    expected = nf.load("series.json").forecast(history, 3, 5, 1)
    assert list(rows.columns) == ["path", "step", "calls"]
    assert rows["calls"].tolist() == expected["calls"].tolist()
    assert rows["step"][0] == pd.Timestamp("2024-01-11")


def test_forecast_quantiles_of_a_gaussian_autoregression(shell):
    nf.Varta.from_marginals({"step": stats.norm()}, [1, 0.8], "pearson").save("ar.json")
    Path("h.csv").write_text("step\n0.5\n2.0\n")
    rows = parse(shell.ok("forecast ar.json h.csv -n 2 --paths 1e4 --quantiles .5 .9 --seed 1").out)
    assert list(rows.columns) == ["step_", "quantile", "step"]
    exact = stats.norm(2 * 0.8 ** (rows["step_"] + 1), np.sqrt(1 - 0.64 ** (rows["step_"] + 1)))
    levels = rows["quantile"]
    assert (abs(exact.cdf(rows["step"]) - levels) < 4 * np.sqrt(levels * (1 - levels) / 1e4)).all()


def test_timestamps_behind_the_values_or_as_serial_numbers(shell):
    history = nf.read_table("hourly.csv")
    nf.write_table(history[["calls", "time"]], "behind.csv")
    serials = (history["time"] - pd.Timestamp("1899-12-30")) / pd.Timedelta(days=1)
    nf.write_table(history.assign(time=serials), "serial.csv")
    line = "forecast series.json {} -n 2 --paths 3 --seed 1"
    expected = shell.ok(line.format("hourly.csv"))
    assert shell.ok(line.format("behind.csv")) == expected
    assert shell.ok(line.format("serial.csv --index time")) == expected


def test_a_history_without_its_timestamps_is_pointed_out(shell):
    nf.write_table(nf.read_table("hourly.csv")[["calls"]], "bare.csv")
    assert "no timestamps were found" in shell.ok("forecast series.json bare.csv -n 1").err


def test_arrival_times_follow_the_models_clock(shell):
    rows = parse(shell.ok("arrivals model.json -n 3 --seed 4 --unit h").out)
    assert list(rows.columns) == ["time", "day", "period"]
    assert (rows["time"] // 1 == rows["day"] * 24 + 8 + rows["period"]).all()
    counts = rows.groupby(["day", "period"]).size().unstack()
    assert (counts.to_numpy() == nf.load("model.json").sample(3, 4).to_numpy()).all()


def test_call_types_survive_the_way_through_files(shell):
    shell.ok("counts log.csv --time start --every 2h --hours 08:00-12:00 --by queue -o typed.csv")
    shell.ok("fit typed.csv --family poisson -o typed.json")
    found = shell.json("arrivals typed.json -n 1 --seed 1")
    assert {row["type"] for row in found["rows"]} == {"sales", "support"}
    assert (found["period"], found["opens"]) == (7200, 8 * 3600)
