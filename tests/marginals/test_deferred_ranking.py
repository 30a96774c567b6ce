"""Families that have lost are fitted and tested only when the ranking is read."""

import copy
import dataclasses
import gc
import pickle
import tracemalloc
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pandas as pd
import pytest

import norta_fit as nf
from norta_fit.marginals import Candidate, Selection, marginal_to_dict, select_marginal
from norta_fit.marginals.family import NoFitError
from norta_fit.marginals.recipes.names import RECIPES
from norta_fit.marginals.selection.estimate import fit_family
from norta_fit.marginals.selection.goodness import FitTest
from norta_fit.marginals.selection.shortlist import Shortlist
from norta_fit.marginals.value_counts import ValueCounts

DRAWS = {
    "small counts": lambda rng, n: rng.poisson(2, n),
    "huge counts": lambda rng, n: rng.poisson(1e7, n),
    "overdispersed": lambda rng, n: rng.negative_binomial(8, 0.05, n),
    "binomial": lambda rng, n: rng.binomial(12, 0.6, n),
    "extra zeros": lambda rng, n: rng.poisson(6, n) * (rng.random(n) < 0.7),
    "power law": lambda rng, n: rng.zipf(2.5, n),
    "even": lambda rng, n: rng.integers(-20, 300, n),
    "even from one": lambda rng, n: rng.integers(1, 60, n),
    "amounts": lambda rng, n: rng.lognormal(4, 0.7, n).round(),
    "shifted": lambda rng, n: (90 + 30 * rng.weibull(1.4, n)).round(),
    "negative": lambda rng, n: -rng.gamma(2, 9, n),
    "spike": lambda rng, n: rng.exponential(5, n) * (rng.random(n) < 0.6),
    "heavy tails": lambda rng, n: rng.standard_t(1.5, n),
    "two humps": lambda rng, n: rng.normal(rng.choice([20, 60], n), 3),
}
COUNTS = np.random.default_rng(0).negative_binomial(8, 0.05, 200)


def samples(name):
    rng = np.random.default_rng(1)
    return [DRAWS[name](rng, size) for size in (6, 40, 150, 600)]


@pytest.fixture
def tested(monkeypatch):
    """The families that have had their test of fit."""
    families, chi_square = [], FitTest.chi_square

    def recorded(self, fitted):
        families.append(fitted.family)
        return chi_square(self, fitted)

    monkeypatch.setattr(FitTest, "chi_square", recorded)
    return families


@pytest.mark.parametrize("name", DRAWS)
@pytest.mark.parametrize(("criterion", "seconds"), [("bic", False), ("aic", True)])
def test_the_choice_and_ranking_are_those_of_testing_every_family(
    name, criterion, seconds, monkeypatch
):
    def fits():
        return [select_marginal(x, "auto", criterion, seconds=seconds) for x in samples(name)]

    deferred, enter = fits(), Shortlist.enter

    def enter_and_test(self, names):
        enter(self, names)
        assert self.entries or self.failures or not self.outcomes

    monkeypatch.setattr(Shortlist, "enter", enter_and_test)
    eager = fits()
    assert deferred == eager
    assert [each.selection for each in deferred] == [each.selection for each in eager]


@pytest.mark.parametrize("name", DRAWS)
@pytest.mark.parametrize("family", ["poisson", "zeta", "uniform"])
def test_no_fit_exceeds_its_bound(name, family):
    for values in samples(name):
        tally = ValueCounts.of(np.round(values))
        try:
            fitted = fit_family(family, tally)
        except NoFitError:
            continue
        assert tally.size * tally.mean_log_likelihood(fitted) <= RECIPES[family].likelihood_bound(
            tally
        )


def test_losers_are_tested_once_and_only_for_the_ranking(tested):
    model = nf.Norta().fit(pd.DataFrame({"calls": COUNTS}))
    model.summary()
    model.sample(5, 0)
    selection = model.marginals_["calls"].selection
    assert selection.p_value > 0.01
    assert tested == ["nbinom"]
    assert selection.ranking is selection.ranking
    assert sorted(tested) == sorted(row.family for row in selection.ranking if row.params)


@pytest.mark.parametrize(
    "use",
    [
        copy.copy,
        copy.deepcopy,
        dataclasses.asdict,
        dataclasses.astuple,
        repr,
        pickle.dumps,
        lambda selection: dataclasses.replace(selection, fallback="Another."),
    ],
)
def test_an_unread_selection_acts_as_one_that_was_read(use):
    unread, read = (select_marginal(COUNTS).selection for _ in range(2))
    assert type(read.ranking) is tuple
    assert use(unread) == use(read)


def test_pickles_and_files_hold_the_rows_and_no_data():
    stored = pickle.dumps(select_marginal(COUNTS))
    assert b"ValueCounts" not in stored
    selection = pickle.loads(stored).selection
    assert selection == select_marginal(COUNTS).selection
    saved = marginal_to_dict(select_marginal(COUNTS))["selection"]
    assert saved["ranking"] == [dataclasses.asdict(row) for row in selection.ranking]


def test_a_selection_is_still_a_frozen_dataclass():
    selection = Selection((Candidate("poisson", p_value=0.5),), "bic", 10)
    assert selection.p_value == 0.5
    with pytest.raises(dataclasses.FrozenInstanceError):
        selection.ranking = ()
    with pytest.raises(TypeError, match="ranking"):
        Selection(criterion="bic", n_values=10)


def test_threads_may_read_one_ranking_at_once():
    values = samples("shifted")[-1]
    shared, expected = (select_marginal(values).selection for _ in range(2))
    with ThreadPoolExecutor(8) as pool:
        assert list(pool.map(lambda _: shared.ranking, range(8))) == [expected.ranking] * 8


@pytest.mark.parametrize("draw", [DRAWS["overdispersed"], DRAWS["negative"]])
def test_a_marginal_does_not_keep_a_large_column(draw):
    rng, size = np.random.default_rng(0), 100_000
    select_marginal(draw(rng, 100))
    tracemalloc.start()
    try:
        marginal = select_marginal(draw(rng, size))
        gc.collect()
        kept = tracemalloc.get_traced_memory()[0]
    finally:
        tracemalloc.stop()
    assert marginal.family != "empirical"
    assert kept < size
