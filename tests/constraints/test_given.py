"""`given=` as a frame, as a set, and under constraints."""

import numpy as np
import pandas as pd
import pytest
from ruled_tables import RULES, calls, fitted, keeps_rules, shifts
from scipy import stats

import norta_fit as nf

DATA = shifts()


@pytest.fixture(scope="module", params=[nf.Norta, nf.NortaMixture])
def kind(request):
    return request.param


@pytest.fixture(scope="module")
def plain(kind):
    return fitted(kind(), DATA.drop(columns=["offered", "answered"]))


@pytest.fixture(scope="module")
def ruled(kind):
    return fitted(kind(constraints=RULES), DATA)


def test_a_frame_of_normals_gives_the_regression():
    model = nf.Norta.from_marginals(dict.fromkeys("abc", stats.norm()), 0.5, "pearson")
    known = pd.DataFrame(np.random.default_rng(0).normal(size=(40_000, 2)), columns=["b", "a"])
    known.loc[20_000:, "b"] = np.nan
    drawn = model.sample(given=known.set_axis(known.index + 7), random_state=0)
    assert drawn.index[0] == 7
    np.testing.assert_array_equal(drawn["a"], known["a"])
    both, one = drawn[:20_000].eval("c - (a + b) / 3"), drawn[20_000:].eval("c - a / 2")
    assert stats.kstest(both, stats.norm(0, (2 / 3) ** 0.5).cdf).pvalue > 0.001
    assert stats.kstest(one, stats.norm(0, 0.75**0.5).cdf).pvalue > 0.001


@pytest.mark.parametrize(
    "known", [{"site": "north", "team": "b", "chat": 9}, {"cost": 30.0, "phone": 12}]
)
def test_a_frame_of_like_rows_is_the_mapping(plain, known):
    exact = plain.sample(40_000, 0, known)
    drawn = plain.sample(given=pd.DataFrame([known] * 40_000), random_state=1)
    for name in "phone", "chat", "cost":
        assert stats.ks_2samp(drawn[name], exact[name]).statistic < 0.015


def test_many_strongly_tied_counts_in_a_frame():
    model = nf.Norta.from_marginals([stats.poisson(0.7)] * 4 + [stats.norm()], 0.7)
    known = dict(enumerate([0, 0, 0, 3]))
    drawn = model.sample(given=pd.DataFrame([known] * 30_000), random_state=1)
    assert stats.ks_2samp(drawn[4], model.sample(30_000, 0, known)[4]).statistic < 0.015


def test_a_frames_rows_do_not_depend_on_the_others(plain):
    known = DATA[["site", "chat", "cost"]][:300].astype({"chat": float})
    known.iloc[::3, 1] = np.nan
    whole = plain.sample(300, 5, known)
    pd.testing.assert_frame_equal(plain.sample(1, 5, known[100:], first_row=100), whole[100:])
    pd.testing.assert_frame_equal(pd.concat(plain.sample_chunks(300, 5, known)), whole)
    assert plain.sample(given=known[:0]).empty


def test_bad_frames(plain):
    for known, reason in (
        ({"site": ["north", "east"]}, "no label 'east'"),
        ({"chat": [1, 2.5]}, "impossible"),
        ({"cost": [1, -4]}, "impossible"),
        ({"id": [1, 2]}, "not a column"),
    ):
        with pytest.raises(nf.InputError, match=reason):
            plain.sample(given=pd.DataFrame(known))
    with pytest.raises(nf.InputError, match="has 2 rows, each of which gives one"):
        plain.sample(5, given=pd.DataFrame({"chat": [1, 2]}))


def test_a_set_is_the_rows_that_have_one_of_its_labels(plain):
    drawn = plain.sample(30_000, 0, {"team": {"a", "d"}, "site": {"north", "west"}})
    kept = plain.sample(150_000, 1).query("team in ['a', 'd'] and site != 'south'")
    shares = [each.value_counts(["site", "team"], normalize=True) for each in (drawn, kept)]
    assert shares[0].sub(shares[1], fill_value=0).abs().max() < 0.015
    with pytest.raises(nf.InputError, match="at least one value"):
        plain.sample(1, 0, {"team": set()})


@pytest.mark.parametrize(
    ("known", "query"),
    [
        ({"phone": 20}, "phone == 20"),
        ({"offered": 30}, "offered == 30"),
        ({"offered": 62}, "offered == 62"),
        ({"answered": (30, None), "offered": (None, 40)}, "answered >= 30 and offered <= 40"),
        ({"site": {"north", "west"}, "team": {"b", "c"}}, "site != 'south' and team in ['b', 'c']"),
        ({"site": "north"}, "site == 'north'"),
    ],
)
def test_under_constraints_it_is_the_rows_that_agree(ruled, known, query):
    drawn, kept = ruled.sample(20_000, 0, known), ruled.sample(600_000, 1).query(query)
    assert keeps_rules(drawn)
    assert drawn.eval(query).all()
    for name in "chat", "answered", "cost":
        assert drawn[name].mean() == pytest.approx(kept[name].mean(), rel=0.05)
    assert (drawn["team"] == "b").mean() == pytest.approx((kept["team"] == "b").mean(), abs=0.04)
    pd.testing.assert_frame_equal(ruled.sample(9, 0, known, first_row=999), drawn[999:1008])


@pytest.mark.parametrize("columns", [["offered"], ["answered", "site"], ["phone", "chat", "team"]])
def test_a_frame_under_constraints(ruled, columns):
    real = pd.concat([DATA] * 10, ignore_index=True)
    drawn = ruled.sample(given=real[columns], random_state=0)
    assert keeps_rules(drawn)
    pd.testing.assert_frame_equal(drawn[columns], real[columns])
    np.testing.assert_allclose(drawn.iloc[:, 2:].mean(), real.iloc[:, 2:].mean(), rtol=0.03)
    np.testing.assert_allclose(drawn.iloc[:, 2:].corr(), real.iloc[:, 2:].corr(), atol=0.08)


def test_what_the_constraints_rule_out(ruled):
    with pytest.raises(nf.InputError, match="break the constraint 'answered <= offered'"):
        ruled.sample(1, 0, {"answered": 30, "offered": 20})
    with pytest.raises(nf.InputError, match=r"in row 1 of given.* break the constraint"):
        ruled.sample(given=pd.DataFrame({"site": "north", "team": ["a", "c"]}))
    with pytest.raises(nf.InputError, match="leave no room"):
        ruled.sample(given=pd.DataFrame({"phone": [30], "offered": 20}))


def test_a_given_value_is_not_missing(kind):
    model = fitted(kind(missing="keep"), calls())
    drawn = model.sample(2000, 0, {"talk": 200.0, "rating": 3})
    assert set(drawn["outcome"]) == {"answered", "passed on"}
    assert drawn.notna().all().all()
    assert model.sample(50, 0, {"outcome": "lost"})["talk"].isna().all()


def test_a_rare_value_leaves_the_other_columns_as_the_model_has_them():
    random = np.random.default_rng(0)
    x, gap, noise = random.gamma(3, size=3000), random.gamma(2, size=3000), random.normal(size=3000)
    table = pd.DataFrame({"x": x, "y": x + gap, "w": x + gap + noise})
    model = fitted(nf.Norta(constraints="x <= y"), table)
    near = model.sample(1_000_000, 0).query("0.27 < x < 0.33")
    np.testing.assert_allclose(model.sample(20_000, 0, {"x": 0.3}).mean(), near.mean(), rtol=0.15)


def test_a_range_beyond_the_simulated_rows(ruled):
    beyond = ruled.marginals_["offered"].support()[1] + 2
    drawn = ruled.sample(200, 0, {"offered": (beyond, None)})
    assert drawn["cost"].median() > DATA["cost"].quantile(0.8)
    assert keeps_rules(drawn)
    assert drawn["offered"].min() >= beyond


@pytest.mark.parametrize("mean", [0, 10])
def test_a_range_that_the_data_never_had_beside_its_bound_is_kept(mean):
    pairs = np.sort(np.random.default_rng(0).normal(mean, size=(1000, 2)))
    model = fitted(nf.Norta(constraints="a <= b"), pd.DataFrame(pairs, columns=["a", "b"]))
    drawn = model.sample(100, 0, {"a": (None, mean - 5), "b": mean})
    assert drawn["a"].max() <= mean - 5
