"""A mixture at the command line."""

import numpy as np
import pandas as pd
import pytest

import norta_fit as nf


@pytest.fixture
def teams(shell):
    rng = np.random.default_rng(0)
    slow = rng.random(200) < 0.4
    table = {"calls": rng.poisson(20 - 16 * slow), "minutes": rng.gamma(4 + 26 * slow)}
    nf.write_table(pd.DataFrame({**table, "team": np.where(slow, "slow", "quick")}), "teams.csv")


def test_a_mixture_by_label(shell, teams):
    assert "Kind slow: " in shell.ok("fit teams.csv --by team -o m.json").out
    shell.ok("sample m.json -n 20 --seed 1 --given calls=..9 -o rows.csv")
    expected = nf.load("m.json").sample(20, 1, {"calls": (None, 9)})
    pd.testing.assert_frame_equal(nf.read_table("rows.csv"), expected, check_dtype=False)
    shown = shell.json("show m.json")
    assert (shown["kind"], shown["kinds"]) == ("mixture", ["quick", "slow"])
    assert shell.json("show m.json --column calls")["family"] == "mixture"
    assert "minutes" in shell.ok("show m.json --pairs").out
    assert "minutes" in shell.ok("bootstrap m.json teams.csv --resamples 3 --seed 1").out
    assert "for each kind" in shell.error("show m.json --matrix latent")
    assert "for each kind" in shell.error("show m.json --above calls=3 --above minutes=3")


@pytest.mark.slow
def test_the_report_advises_a_flag_that_works(shell, teams):
    shell.ok("fit teams.csv --drop team -o one.json")
    advice = shell.run("report one.json teams.csv -o report.html").out
    assert "--components auto" in " ".join(advice.split())
    assert shell.json("fit teams.csv --drop team --components auto")["kinds"] == ["0", "1"]


@pytest.mark.parametrize("flag", ["--shrinkage 0.5", "--order 1", "--calendar", "--tol 0.01"])
def test_what_does_not_apply_is_refused(shell, teams, flag):
    assert "does not apply" in shell.error(f"fit teams.csv --components 2 {flag}")


def test_a_family_for_labels_alone_gets_a_warning(shell, teams):
    assert "applies to no column" in shell.ok("fit teams.csv --columns team --family gamma").err


def test_the_column_of_kinds_need_not_be_listed_again(shell, teams):
    assert shell.json("fit teams.csv --by team --columns calls minutes")["kinds"] == [
        "quick",
        "slow",
    ]
