"""`match`, `repair`, `counts`, `show`, `report`, `bootstrap` and `demo`."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from real_data import bank_days

import norta_fit as nf


def test_match_shows_the_range_the_root_and_the_bound(shell):
    line = "match 'lognorm(0.8)' 'lognorm(0.8)' --measure pearson --target 0.7"
    found, spread = shell.json(line), np.expm1(0.64)
    assert found["rho"] == pytest.approx(np.log1p(0.7 * spread) / 0.64, abs=1e-6)
    assert (found["low"], found["high"]) == pytest.approx((np.expm1(-0.64) / spread, 1))
    assert found["error_bound"] <= 1e-6
    text = shell.ok(line).out
    assert "-0.527292 to 1.000000" in text
    assert "Latent rho   0.7610" in text


def test_match_in_reverse(shell):
    achieved = shell.json("match norm norm --rho -0.5")["achieved"]
    assert achieved == pytest.approx(6 / np.pi * np.arcsin(-0.25))


@pytest.mark.parametrize(
    "method", ["ni1", "integrate --steps 20", "truncated", "hermite --degree 25"]
)
def test_match_by_a_published_method(shell, method):
    line = f"match 'binom(3, .5)' 'binom(3, .5)' --measure cdf_rank --target -0.5 --method {method}"
    # Avramidis, Channouf and L'Ecuyer (2009), Table 4.
    assert shell.json(line)["rho"] == pytest.approx(-0.6079, abs=1e-4)
    assert "Error bound" in shell.ok(line).out


@pytest.mark.parametrize(
    ("text", "names"),
    [
        ("1,1,0\n1,1,1\n0,1,1\n", ["column_1", "column_2", "column_3"]),
        ("a,b,c\n1,1,0\n1,1,1\n0,1,1\n", ["a", "b", "c"]),
        ("name,a,b,c\nc,0,1,1\na,1,1,0\nb,1,1,1\n", ["a", "b", "c"]),
        ("a,b,c,name\n1,1,0,A\n1,1,1,B\n0,1,1,C\n", ["a", "b", "c"]),
        (",a,b,c\na,1,,\nb,1,1,\nc,0,1,1\n", ["a", "b", "c"]),
        ("a,1,1,0\nb,1,1,1\nc,0,1,1\n", ["a", "b", "c"]),
        (",0,1,2\n0,1.0,1.0,0.0\n1,1.0,1.0,1.0\n2,0.0,1.0,1.0\n", ["0", "1", "2"]),
    ],
)
def test_repair_reads_a_matrix_however_it_is_labelled(shell, text, names):
    Path("m.csv").write_text(text)
    found = shell.json("repair m.csv -o valid.csv")
    # Higham (2002), section 4.
    assert found["distance"] == pytest.approx(0.5278, abs=1e-4)
    assert found["matrix"][0] == pytest.approx([1, 0.7607, 0.1573], abs=1e-4)
    assert found["columns"] == names
    again = shell.json("repair valid.csv")
    assert (again["distance"], again["columns"]) == (0, names)


def test_repair_with_weights_and_fixed_entries(shell):
    Path("keep.csv").write_text("0,0,1\n0,0,0\n1,0,0\n")
    matrix = shell.json("repair guesses.csv --fixed keep.csv")["matrix"]
    assert matrix[0] == pytest.approx([1, np.sqrt(0.5), 0], abs=1e-6)
    Path("weights.csv").write_text("name,weight\nc,1\nb,100\na,100\n")
    expected = nf.nearest_correlation([[1, 1, 0], [1, 1, 1], [0, 1, 1]], [100, 100, 1])
    assert shell.json("repair guesses.csv --weights weights.csv")["matrix"] == expected.tolist()


def test_counts_are_those_of_the_library(shell):
    shell.ok("counts log.csv --time START --every 1h --hours 08:00-12:00 -o c.csv")
    assert Path("c.csv").read_text() == Path("days.csv").read_text()


def test_counts_of_awkward_logs(shell):
    Path("l.csv").write_text("at,junk\n1710227100,1\n1710227200,x\n1710230700,2\n")
    found = shell.json("counts l.csv --time at --date-format unix --every 1h --hours 07:00-09:00")
    assert found["rows"] == [{"date": "2024-03-12T00:00:00", "07:00": 2, "08:00": 1}]
    Path("l.csv").write_text("at,n\n" + "2024-03-12 07:05,1\n" * 30 + "unknown,1\n")
    assert "line 32" in shell.error("counts l.csv --time at")
    assert shell.json("counts l.csv --time at --drop-unreadable")["n_arrivals"] == 30


@pytest.mark.parametrize("form", ["", "--long"])
def test_days_are_left_out_only_on_request(shell, form):
    nights = pd.date_range("2024-01-01 22:00", periods=35).repeat(4)
    report = pd.DataFrame({"at": nights + pd.to_timedelta(np.tile(range(4), 35), "h"), "n": 100})
    report.loc[nights.day == 17, "n"] = 10
    nf.write_table(report, "r.csv")
    line = f"counts r.csv --time at --count n --every 1h --hours 22:00-02:00 {form} -o c.csv"
    assert "Pass --drop-unusual" in shell.ok(line).err
    found = shell.json(f"{line} --drop-unusual --drop-days 2024-01-02")
    assert [day[:10] for day in found["dropped_days"]] == ["2024-01-02", "2024-01-17"]
    assert found["warnings"] == []
    assert nf.read_table("c.csv").iloc[:, 1:].to_numpy().ravel().tolist() == [100] * 4 * 33


def test_show(shell):
    model = nf.load("visits.json")
    assert repr(model.marginals_["minutes"]) in shell.ok("show visits.json").out
    assert shell.json("show visits.json --pairs")["rows"] == model.pairs().to_dict("records")
    latent = shell.json("show visits.json --matrix latent")["matrix"]
    assert latent == model.latent_correlation_.to_numpy().tolist()
    column = shell.json("show visits.json --column calls")
    assert column["params"]["mu"] == pytest.approx(nf.read_table("visits.csv")["calls"].mean())
    assert column["ranking"][0]["family"] == "poisson"
    for flag, exceed in (("--above", True), ("--at-most", False)):
        found = shell.json(f"show visits.json {flag} calls=3 {flag} cost=1")
        expected = model.joint_probability({"calls": 3, "cost": 1}, exceed=exceed)
        assert (found["model"], found["lower"], found["upper"]) == expected


def test_show_a_series(shell):
    model = nf.load("series.json")
    lagged = shell.json("show series.json --matrix target --lag 1")["matrix"]
    assert lagged == model.target_correlation_[1].tolist()
    mean = shell.json("show series.json --column calls --phase 7")["mean"]
    assert mean == model.marginals_["calls"][7].mean()


@pytest.mark.slow
def test_report_gives_a_verdict_and_advice_for_the_shell(shell):
    counts = np.random.default_rng(0).negative_binomial(2, 0.1, 150)
    nf.write_table(pd.DataFrame({"calls": counts}), "t.csv")
    shell.ok("fit t.csv --family poisson -o bad.json")
    outcome = shell.run("report bad.json t.csv --strict")
    assert outcome.code == 3
    assert "--family calls=nbinom" in " ".join(outcome.out.split())
    shell.ok("fit t.csv --family calls=nbinom -o good.json")
    assert shell.json("report good.json t.csv --strict -o r.html --title 'A <b>'")["passed"]
    assert "A &lt;b&gt;" in Path("r.html").read_text("utf-8")


def test_bootstrap_writes_what_the_library_finds(shell):
    shell.ok(
        "bootstrap visits.json visits.csv -n 10 --seed 3 --level 0.8 --parameters p.csv --models m"
    )
    expected = nf.bootstrap(nf.load("visits.json"), nf.read_table("visits.csv"), 10, random_state=3)
    assert nf.read_table("p.csv")["low"].equals(expected.parameter_intervals(0.8)["low"])
    assert nf.load("m/model-10.json").marginals_ == expected.models[9].marginals_
    assert "new or empty" in shell.error("bootstrap visits.json visits.csv --models m")


@pytest.mark.slow
def test_demo(shell):
    days = bank_days()
    text = shell.ok("demo --counts bank.csv -o bank.json").out
    assert max(map(len, text.splitlines())) <= 80
    assert "Weinberg, Brown and Stroud 2007" in text
    assert (nf.read_table("bank.csv").iloc[:, 1:].to_numpy() == days.to_numpy()).all()
    assert list(nf.load("bank.json").marginals_) == list(days.columns)

    assert f"{nf.load('bank.json').effects_.loc['Mondays', 'percent']:+.0f}%" in text

    def figure(row):
        return float(text.partition(f"   {row}  ")[2].split()[0])

    assert figure("this model") < 0.8 * figure("last 8 same weekdays")
    assert figure("Monday 27 Oct") > figure("no calendar") > figure("Wednesday 29 Oct")
