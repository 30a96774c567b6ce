"""Bootstrap intervals against the standard errors that theory gives."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import norta_fit as nf

Z90 = stats.norm.ppf(0.95)


@pytest.fixture(scope="module")
def rows():
    marginals = {"calls": stats.poisson(4), "x": stats.norm(), "y": stats.norm()}
    return nf.Norta.from_marginals(marginals, 0.5, "pearson").sample(400, 0)


@pytest.fixture(scope="module")
def model(rows):
    fixed = nf.fit_marginal(rows["y"], "normal")
    return nf.Norta({"calls": "poisson", "x": "normal", "y": fixed}, "pearson").fit(rows)


def half_width(table, **where):
    row = table.set_index(list(where)).sort_index().loc[tuple(where.values())]
    assert row["low"] <= row["estimate"] <= row["high"]
    return (row["high"] - row["low"]) / 2


@pytest.mark.slow
def test_intervals_for_independent_rows(model, rows):
    ensemble = nf.bootstrap(model, rows, 300, random_state=0)
    parameters, correlations = ensemble.parameter_intervals(), ensemble.correlation_intervals()
    # 300 resamples give a width to about 5%, and 400 rows a standard error to about as much.
    assert half_width(parameters, column="calls", parameter="mu") == pytest.approx(
        Z90 * 0.1, rel=0.2
    )
    assert half_width(correlations, first="x", second="y") == pytest.approx(
        Z90 * 0.75 / 20, rel=0.2
    )
    assert half_width(parameters, column="y", parameter="mean") == 0


@pytest.mark.slow
def test_the_ensemble_repeats_whatever_the_jobs_and_its_members_differ(model, rows):
    one, two = (nf.bootstrap(model, rows, 4, n_jobs=jobs, random_state=1) for jobs in (1, 2))
    draws = [[member.sample(3) for member in ensemble] for ensemble in (one, two)]
    for a, b in zip(*draws, strict=True):
        pd.testing.assert_frame_equal(a, b)
    assert len({frame["y"].iloc[0].round(2) for frame in draws[0]}) == len(one) == 4


@pytest.mark.slow
def test_blocks_allow_for_the_memory_of_a_series():
    n, phi = 3000, 0.7
    path = nf.Varta.from_marginals({"x": stats.norm()}, [1, phi], "pearson").sample(n, 0)
    model = nf.Varta(1, marginals="normal", measure="pearson").fit(path)
    ensemble = nf.bootstrap(model, path, 200, random_state=0)
    of_mean = half_width(ensemble.parameter_intervals(), column="x", parameter="mean")
    assert of_mean == pytest.approx(Z90 * np.sqrt((1 + phi) / (1 - phi) / n), rel=0.3)
    of_lag = half_width(ensemble.correlation_intervals(), first="x", lag=1)
    assert of_lag == pytest.approx(Z90 * np.sqrt((1 - phi**2) / n), rel=0.3)
    assert ensemble.block_length > 20


def test_blocks_keep_the_phases_of_a_cycle():
    rates = [1, 30, 100]
    path = nf.Varta.from_marginals({"x": list(map(stats.poisson, rates))}, [1, 0.4]).sample(601, 0)
    model = nf.Varta(1, 3, "poisson").fit(path)
    table = nf.bootstrap(model, path, 40, random_state=0).parameter_intervals(0.95)
    means = table[table["parameter"] == "mu"]
    assert list(means["phase"]) == [0, 1, 2]
    assert (
        np.abs(means[["low", "high"]].sub(rates, axis=0)).max(axis=1) < np.sqrt(rates) / 2
    ).all()


def test_labels_and_a_family_that_often_has_no_fit():
    rng = np.random.default_rng(3)
    counts = np.repeat(np.arange(8), [9, 16, 16, 12, 8, 3, 1, 1])
    table = pd.DataFrame(
        {"n": rng.permutation(counts), "shift": rng.choice(["day", "night"], len(counts))}
    )
    model = nf.Norta({"n": "nbinom"}).fit(table)
    found = (
        nf.bootstrap(model, table, 60, random_state=0).parameter_intervals().set_index("parameter")
    )
    assert found.loc["n", ["low", "high"]].isna().all()
    assert found.loc["mean", "low"] < counts.mean() < found.loc["mean", "high"]
    assert found.loc["share of day", "estimate"] == pytest.approx((table["shift"] == "day").mean())


def test_clear_errors(model, rows):
    for arguments, message in [
        ((nf.Norta(), rows), "not fitted"),
        ((model, rows[["x"]]), "lack the model's columns"),
        ((model, rows, 1), "n_resamples must be at least 2"),
    ]:
        with pytest.raises(ValueError, match=message):
            nf.bootstrap(*arguments)
    with pytest.raises(ValueError, match="block_length is for a series"):
        nf.bootstrap(model, rows, block_length=5)


def test_resampling_makes_no_atoms_in_a_continuous_column(rows):
    model = nf.Norta("empirical", "blomqvist").fit(rows[["x", "y"]])
    for member in nf.bootstrap(model, rows, 5, random_state=0):
        assert member.marginals_["x"].kind == "continuous"
        assert member.marginals_["x"].std() == pytest.approx(1, abs=0.15)
