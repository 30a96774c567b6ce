"""A few seeds of the study in benchmarks/calibration.py."""

import runpy
from pathlib import Path

import numpy as np
import pytest

import norta_fit as nf

STUDY = runpy.run_path(str(Path(__file__).parents[2] / "benchmarks" / "calibration.py"))


@pytest.mark.slow
def test_data_from_a_normal_copula_pass_nine_times_in_ten():
    seeds = {
        "counts, 300 × 4": 4,
        "continuous, 300 × 4": 3,
        "mixed with holes, 400 × 6": 1,
        "series, 600 × 2": 1,
        "series with a period and gaps, 600 × 2": 1,
    }
    found = [
        diagnosis
        for name, count in seeds.items()
        for diagnosis in STUDY["diagnoses"](STUDY["TRUE_MODELS"][name], count)
    ]
    assert {each.basis for each in found} == {"fitted"}
    assert sum(each.passed for each in found) >= 9


@pytest.mark.slow
@pytest.mark.parametrize(
    "name",
    [
        "t copula, 200 × 4",
        "order 1 for order 2, 1,000 × 2",
        "period left out, 600 × 2",
        "specified, correlation 0.4 for 0.6, 300 × 4",
    ],
)
def test_a_fault_is_flagged_with_advice_for_its_cause(name):
    fault = STUDY["FAULTS"][name]
    (diagnosis,) = STUDY["diagnoses"](fault.build, 1)
    assert STUDY["names_the_cause"](diagnosis, fault), diagnosis


@pytest.mark.slow
def test_the_advised_family_passes():
    data = STUDY["copula"](np.random.default_rng(0), 300, STUDY["AMOUNTS"][:2])
    wrong = nf.diagnose(nf.Norta({"x1": "normal"}).fit(data), data)
    assert not wrong.passed
    assert wrong.findings["subject"][0] == "x1"
    assert "marginals={'x1': \"lognormal\"}" in wrong.findings["what_to_do"][0]
    assert nf.diagnose(nf.Norta({"x1": "lognormal"}).fit(data), data).passed


@pytest.mark.slow
def test_the_weekend_is_found_and_named():
    fault = STUDY["FAULTS"]["two kinds of day, by shape, 200 × 12"]
    (diagnosis,) = STUDY["diagnoses"](fault.build, 1)
    assert STUDY["names_the_cause"](diagnosis, fault), diagnosis
    assert "Saturdays and Sundays" in diagnosis.findings["what_to_do"][0]
    marked = diagnosis.smaller_group
    assert np.mean(marked == (marked.index.day_of_week >= 5)) > 0.95


@pytest.mark.slow
def test_new_data_are_allowed_the_errors_of_the_fit():
    rng = np.random.default_rng(1)
    old, new = (STUDY["copula"](rng, rows, STUDY["AMOUNTS"][:2]) for rows in (40, 800))
    model = nf.Norta({"x0": "gamma", "x1": "lognormal"}).fit(old)
    allowed = nf.diagnose(model, new)
    assert (allowed.basis, allowed.passed) == ("held out", True)
    exact = nf.Norta.from_marginals(
        {label: marginal.to_scipy() for label, marginal in model.marginals_.items()},
        model.target_correlation_,
    )
    strict = nf.diagnose(exact, new)
    assert (strict.basis, strict.passed) == ("specified", False)
