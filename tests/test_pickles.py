"""Pickles of a release load and draw as they did, and today's name nothing that may move."""

import copy
import enum
import pickle
import pickletools
import warnings

import numpy as np
import old_pickles
import pandas as pd
import pytest
from releases import pickles_of
from scipy import stats

import norta_fit as nf


def again(thing):
    return pickle.loads(pickle.dumps(thing))


def assert_same_results(thing, expected, name):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", nf.NortaWarning)
        found = old_pickles.results(thing)
    for now, then in zip(found, expected, strict=True):
        if isinstance(then, pd.DataFrame):
            pd.testing.assert_frame_equal(now, then, rtol=1e-12, obj=name)
        else:
            assert now == then, name


def our_modules(data):
    texts = {text for _, text, _ in pickletools.genops(data) if isinstance(text, str)}
    return {text for text in texts if text.startswith("norta_fit")}


@pytest.mark.slow
@pytest.mark.parametrize("release", ["a63892f", "d5d964d"])
def test_pickles_of_a_release_give_what_they_gave(release, tmp_path):
    pickles = pickles_of(release, "old_pickles.py", tmp_path, tmp_path / "pickles")
    for name, (data, expected) in pickles.items():
        assert_same_results(pickle.loads(data), expected, name)
        renewed = pickle.dumps(pickle.loads(data))
        assert_same_results(pickle.loads(renewed), expected, name)
        if name in ("used", "given", "series", "pipeline", "arrivals"):
            assert our_modules(renewed) == {"norta_fit.pickles"}, name


@pytest.fixture
def table():
    rng = np.random.default_rng(0)
    return pd.DataFrame({"n": rng.poisson(5, 80), "x": rng.gamma(3, 1, 80)})


def test_a_pickle_of_a_newer_format_is_refused(table):
    state = nf.Norta().fit(table).__getstate__()
    state["_saved"]["version"] += 1
    with pytest.raises(nf.ModelFileError, match=r"newer.*Upgrade"):
        nf.Norta().__setstate__(state)


@pytest.mark.parametrize("duplicate", [again, copy.deepcopy, copy.copy])
def test_a_copy_keeps_what_was_set_after_the_fit(table, duplicate):
    model = nf.Norta("poisson").fit(table[["n"]]).set_params(marginals="nbinom", tol=1e-3)
    model.site_ = "north"
    twin = duplicate(model.set_output(transform="pandas"))
    assert (twin.get_params(), twin.site_) == (model.get_params(), "north")
    assert twin.marginals_["n"].family == "poisson"
    assert isinstance(twin.transform(table), pd.DataFrame)


def test_a_file_holds_the_settings_of_the_fit(table, tmp_path):
    nf.Norta().fit(table).set_params(measure="kendall").save(tmp_path / "a.json")
    assert nf.load(tmp_path / "a.json").measure == "spearman"


class Ramp(stats.rv_continuous):
    def _cdf(self, x):
        return x**2

    def _ppf(self, q):
        return np.sqrt(q)


class Team(enum.IntEnum):
    RED, BLUE = 1, 2


class Subclass(nf.Norta):
    pass


def test_a_time_zone_that_no_file_can_hold_is_still_pickled(table):
    try:
        hours = pd.date_range("2024-03-30", periods=80, freq="h", tz="dateutil/Europe/Berlin")
    except AttributeError:
        pytest.skip("this pandas cannot read the time zones of this dateutil")
    model = nf.Varta(1).fit(table.set_axis(hours))
    pd.testing.assert_frame_equal(again(model).sample(80, 1), model.sample(80, 1))


def test_what_no_file_can_hold_is_still_pickled(table):
    for model in [
        nf.Norta.from_marginals({"x": Ramp(a=0, b=1)(), "n": stats.poisson(2)}, 0.3),
        nf.Norta().fit(table.set_axis([frozenset("a"), b"b"], axis=1)),
        nf.Norta().fit(table.set_axis(pd.Index(list(Team), dtype=object), axis=1)),
        nf.Norta().fit(table.assign(k=pd.array(["a", "b"] * 40, "string[python]"))),
        Subclass().fit(table),
    ]:
        twin = again(model)
        pd.testing.assert_frame_equal(twin.sample(80, 1), model.sample(80, 1))
        assert type(twin) is type(model)
        assert list(map(type, twin.marginals_)) == list(map(type, model.marginals_))
