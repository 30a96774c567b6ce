"""`sample` draws independent rows without the estimator, and without the libraries that fit."""

import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from scipy import stats

import norta_fit as nf
from norta_fit.marginals.special import boost_pmf

SAVED = Path(__file__).parents[1] / "saved_models"
OF_ROWS = sorted([*SAVED.glob("*_norta_*.json"), *SAVED.glob("*_mixture_*.json")])
SLOW_TO_LOAD = {"sklearn", "statsmodels", "joblib", "holidays", "norta_fit.models.calendar"}
SLOW_IN_SCIPY = {"scipy.stats", "scipy.optimize", "scipy.integrate", "scipy.interpolate"}


def run(program, *arguments):
    line = [sys.executable, "-c", program, *map(str, arguments)]
    return subprocess.run(line, capture_output=True, text=True, check=True).stdout


def loaded_by_sampling(path):
    program = (
        "import sys; from norta_fit.cli import main\n"
        "assert main(['sample', sys.argv[1], '-n', '10']) == 0\n"
        "print(*sys.modules)"
    )
    return set(run(program, path).splitlines()[-1].split())


@pytest.mark.slow
@pytest.mark.parametrize("name", ["v2_norta_fitted", "v1_norta_given", "v2_mixture_found"])
def test_sampling_rows_leaves_the_slow_modules_unloaded(name):
    loaded = loaded_by_sampling(SAVED / f"{name}.json")
    assert "norta_fit.models.row_drawer" in loaded
    assert not loaded & (SLOW_TO_LOAD | SLOW_IN_SCIPY)


@pytest.mark.slow
def test_constraints_need_no_estimator():
    assert not loaded_by_sampling(SAVED / "v2_norta_constrained.json") & SLOW_TO_LOAD


@pytest.mark.slow
def test_the_estimators_are_all_named_before_any_is_used():
    program = "import norta_fit as nf\ntry: nf.diagnose(1, 2)\nexcept TypeError as e: print(e)"
    assert "CalendarNorta, Norta, NortaMixture, Varta or Workload" in run(program)


@pytest.mark.parametrize("path", OF_ROWS, ids=lambda path: path.stem)
@pytest.mark.parametrize("design", ["random", "lhs"])
def test_the_rows_are_those_of_the_estimator(shell, path, design):
    shell.ok(["sample", str(path), "-n", "20", "--seed", "3", "--design", design, "-o", "a.csv"])
    nf.write_table(nf.load(path).sample(20, 3, design=design), "b.csv")
    assert Path("a.csv").read_text() == Path("b.csv").read_text()


@pytest.mark.parametrize("family", ["binom", "nbinom"])
def test_the_masses_are_those_of_scipy_stats(family):
    k = np.arange(31.0)
    assert np.array_equal(boost_pmf(family, k, 30.0, 0.4), getattr(stats, family).pmf(k, 30, 0.4))
