"""Every row that is drawn keeps the constraints, and the marginals and correlations stay."""

import pickle
from itertools import islice

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from ruled_tables import RULES, fitted, keeps_rules, notes, shifts
from scipy import stats
from sklearn.base import clone

import norta_fit as nf
from norta_fit.errors import without_warnings

DATA = shifts()
NUMBERS = list(DATA.columns[2:])


@pytest.fixture(scope="module", params=[nf.Norta, nf.NortaMixture])
def model(request):
    return fitted(request.param(constraints=RULES), DATA)


@pytest.fixture(scope="module")
def rows(model):
    return model.sample(100_000, 0)


@pytest.mark.parametrize("design", ["random", "sobol", "lhs", "antithetic"])
def test_every_design_keeps_them(model, design):
    drawn = model.sample(4000, 1, design=design)
    assert keeps_rules(drawn)
    assert list(drawn.dtypes) == list(DATA.dtypes)


def test_parts_of_a_sample_are_the_sample(model, rows):
    pd.testing.assert_frame_equal(model.sample(50, 0, first_row=70_000), rows[70_000:70_050])
    pd.testing.assert_frame_equal(pd.concat(model.sample_chunks(100_000, 0)), rows)
    assert pd.DataFrame(islice(model.stream(0), 200)).to_dict() == rows[:200].to_dict()


def test_marginals_ties_and_tables_are_the_datas(rows):
    for name in NUMBERS:
        assert stats.ks_2samp(rows[name], DATA[name]).statistic < 0.035
    ties = [each.eval("answered == offered").mean() for each in (rows, DATA)]
    assert ties[0] == pytest.approx(ties[1], abs=0.02)
    tables = [pd.crosstab(each["site"], each["team"], normalize=True) for each in (rows, DATA)]
    np.testing.assert_allclose(*tables, atol=0.015)


def test_the_achieved_figures_are_those_of_samples(model, rows):
    sampled = rows[NUMBERS].corr("spearman")
    np.testing.assert_allclose(
        model.achieved_correlation_.loc[NUMBERS, NUMBERS], sampled, atol=0.01
    )
    np.testing.assert_allclose(sampled, DATA[NUMBERS].corr("spearman"), atol=0.05)
    for name in NUMBERS:
        assert model.marginals_[name].mean() == pytest.approx(rows[name].mean(), rel=0.01)


def test_it_is_saved_pickled_and_cloned(model, rows, tmp_path):
    model.save(tmp_path / "m.json")
    for twin in nf.load(tmp_path / "m.json"), pickle.loads(pickle.dumps(model)):
        pd.testing.assert_frame_equal(twin.sample(500, 0), rows[:500])
        assert twin.summary() == model.summary()
        assert twin.constraints_ == clone(twin).constraints == RULES


def test_the_summary_lists_them_and_no_note_speaks_of_the_sum(model):
    assert all(rule in model.summary().facts["Constraints"] for rule in RULES)
    assert "Samples will not keep" not in notes(model)
    assert len(model.pairs()) == 28


def test_the_diagnosis_finds_no_broken_rule(model, tmp_path):
    found = nf.report(model, DATA, tmp_path / "report.html")
    assert found.basis == "fitted"
    assert set(found.rules["status"]) == {"ok"}
    assert found.rules.set_index("rule")["broken"]["'answered' ≤ 'offered'"] == 0
    assert set(found.labels["status"]) == {"ok"}


def test_a_bootstrap_keeps_them(model):
    with without_warnings():
        resampled = nf.bootstrap(model, DATA, 2, random_state=0)
    assert all(keeps_rules(each.sample(500, 0)) for each in resampled)


@pytest.mark.parametrize(
    "method", ["score", "transform", "inverse_transform", "from_uniforms", "predict_proba"]
)
def test_what_needs_a_normal_for_each_column_refuses_by_name(model, method):
    if hasattr(model, method):
        with pytest.raises(nf.InputError, match=f"{method} is not available"):
            getattr(model, method)(DATA)


def test_a_mixtures_components_keep_them():
    model = fitted(nf.NortaMixture(by=["site", "team"], constraints=RULES), DATA)
    assert len(model.kinds_) == 10
    own = model.components_[0].sample(300, 0)
    assert keeps_rules(own)
    assert set(zip(own["site"], own["team"], strict=True)) == {model.kinds_[0]}


def test_shares_that_were_rounded():
    parts = np.random.default_rng(0).dirichlet([2, 5, 3], 800) * 100
    table = pd.DataFrame(parts.round(1), columns=list("abc"))
    drawn = fitted(nf.Norta(constraints="a + b + c = 100"), table).sample(20_000, 0)
    np.testing.assert_allclose(drawn.sum(axis=1), 100)
    assert (drawn >= 0).all().all()
    np.testing.assert_allclose(drawn.std(), table.std(), rtol=0.05)


def test_an_order_of_columns_with_both_signs():
    low = np.random.default_rng(0).normal(size=(2, 900))
    table = pd.DataFrame({"low": low.min(axis=0), "high": low.max(axis=0)})
    drawn = fitted(nf.Norta(constraints="low < high"), table).sample(20_000, 0)
    assert drawn.eval("low < high").all()
    np.testing.assert_allclose(drawn.mean(), table.mean(), atol=0.03)


@pytest.mark.parametrize("whole", [False, True])
def test_a_chain_of_orders_without_a_lower_bound_keeps_its_spreads(whole, tmp_path):
    random = np.random.default_rng(0)
    values = random.normal(-3, 1, (2000, 1)) + random.exponential(size=(2000, 8)).cumsum(axis=1)
    table = pd.DataFrame((5 * values).round() if whole else values, columns=list("abcdefgh"))
    model = fitted(nf.Norta(constraints=" <= ".join(table)), table)
    drawn = model.sample(20_000, 0)
    assert drawn.eval(" <= ".join(table)).all()
    assert (drawn % 1 == 0).all().all() == whole
    np.testing.assert_allclose(drawn.std(), table.std(), rtol=0.05)
    np.testing.assert_allclose(drawn.corr("spearman"), table.corr("spearman"), atol=0.03)
    model.save(tmp_path / "model.json")
    pd.testing.assert_frame_equal(nf.load(tmp_path / "model.json").sample(20_000, 0), drawn)


def test_a_bound_that_is_seldom_near_leaves_the_marginal_alone():
    random = np.random.default_rng(0)
    table = pd.DataFrame({"a": random.gamma(9, 1, 3000), "b": random.lognormal(4, 0.9, 3000)})
    table = table.query("a <= b")
    drawn = fitted(nf.Norta(constraints="a <= b"), table).sample(50_000, 0)
    assert stats.ks_2samp(drawn["a"], table["a"]).statistic < 0.025
    assert drawn["a"].std() == pytest.approx(table["a"].std(), rel=0.15)


def test_durations():
    seconds = np.random.default_rng(0).gamma(2, 60, (2, 500)).round()
    table = pd.DataFrame({"wait": seconds[0], "talk": seconds[1], "all": seconds.sum(axis=0)})
    table = table.apply(pd.to_timedelta, unit="s")
    drawn = fitted(nf.Norta(constraints="auto"), table).sample(500, 0)
    assert (drawn["all"] == drawn["wait"] + drawn["talk"]).all()


def test_a_named_family_is_truncated():
    table = DATA[["share", "cost"]]
    model = fitted(nf.Norta({"share": stats.norm(90, 15)}, constraints="share <= 100"), table)
    wanted = stats.truncnorm(-6, 10 / 15, 90, 15)
    assert stats.kstest(model.sample(20_000, 0)["share"], wanted.cdf).statistic < 0.012
    with pytest.raises(nf.InputError, match="'offered' is computed from others"):
        nf.Norta({"offered": "poisson"}, constraints=RULES).fit(DATA)


def test_a_threshold_and_a_zero_that_go_with_labels():
    random = np.random.default_rng(0)
    heat = random.normal(37.5, 1, 900)
    fever = np.where((heat > 38) | (random.random(900) < 0.1), "yes", "no")
    table = pd.DataFrame({"heat": heat, "fever": fever})
    table["dose"] = np.where(fever == "yes", 1 + random.poisson(2, 900), 0)
    rules = [
        "if heat > 38 then fever == 'yes'",
        "if fever == 'no' then dose == 0",
        "if fever == 'yes' then dose > 0",
    ]
    model = fitted(nf.Norta(constraints=rules), table)
    for known in None, {"fever": "no"}, {"heat": 39.0}, {"dose": (2, None)}:
        drawn = model.sample(3000, 0, known)
        assert drawn.eval("(heat <= 38 or fever == 'yes') and (dose > 0) == (fever == 'yes')").all()
    assert model.sample(20_000, 0)["dose"].mean() == pytest.approx(table["dose"].mean(), rel=0.08)


@settings(max_examples=25, deadline=None, derandomize=True)
@given(st.integers(0, 10**6), st.booleans())
def test_any_inequalities_that_the_data_keep(seed, whole):
    random = np.random.default_rng(seed)
    values = random.gamma(3, 4, (200, 4)) - 5 * random.integers(2, size=4)
    table = pd.DataFrame(values.round().astype(int) if whole else values, columns=list("abcd"))
    texts = []
    for _ in range(random.integers(1, 5)):
        first, second = random.choice(list("abcd"), 2, replace=False)
        side = f"{first} - {second}" if whole else f"{first} - {random.normal():.2f} * {second}"
        texts.append(f"{side} <= {np.ceil(table.eval(side).quantile(0.9))}")
    table = table[np.all([table.eval(text) for text in texts], axis=0)]
    drawn = fitted(nf.Norta("empirical", constraints=texts), table).sample(2000, 0)
    assert all(drawn.eval(text + " + 1e-9").all() for text in texts)


def test_without_data():
    marginals = {"a": stats.gamma(4), "b": stats.gamma(7), "c": stats.poisson(3)}
    model = nf.Norta.from_marginals(marginals, 0.6, constraints=["a <= b"])
    drawn = model.sample(50_000, 0)
    assert drawn.eval("a <= b").all()
    for name in "ab":
        assert stats.kstest(drawn[name], marginals[name].cdf).statistic < 0.02
    np.testing.assert_allclose(drawn.corr("spearman"), model.achieved_correlation_, atol=0.015)
    pd.testing.assert_frame_equal(pickle.loads(pickle.dumps(model)).sample(9, 0), drawn[:9])


def test_without_data_a_total_that_its_marginal_does_not_suit_is_named():
    marginals = {"a": stats.poisson(4), "b": stats.poisson(7), "all": stats.poisson(30)}
    with pytest.warns(nf.PrecisionWarning, match="marginal of 'all' is off"):
        model = nf.Norta.from_marginals(marginals, 0.2, constraints="all = a + b")
    assert model.sample(500, 0).eval("all == a + b").all()


def test_without_data_a_bound_truncates():
    model = nf.Norta.from_marginals([stats.norm(1, 1)], 1.0, constraints="`0` >= 0")
    wanted = stats.truncnorm(-1, np.inf, 1)
    assert stats.kstest(model.sample(20_000, 0)[0], wanted.cdf).statistic < 0.012


@pytest.mark.parametrize("target", [0.3, 0.8])
def test_without_data_a_truncated_marginal_does_not_go_by_the_correlation(target):
    model = nf.Norta.from_marginals(dict.fromkeys("ab", stats.norm()), target, constraints="a >= 0")
    drawn = model.sample(100_000, 0)
    np.testing.assert_allclose(drawn.mean(), [(2 / np.pi) ** 0.5, 0], atol=0.012)
    assert drawn.corr("spearman").iloc[0, 1] == pytest.approx(target, abs=0.02)


@pytest.mark.parametrize("has_one_bound", [False, True])
def test_a_long_tail_beside_a_bound_keeps_its_mean(has_one_bound):
    random = np.random.default_rng(0)
    b = random.gamma(4, 250, 20_000)
    part = random.lognormal(0, 1.5, len(b))
    data = pd.DataFrame({"a": b - part * b / 4 if has_one_bound else part.clip(max=b), "b": b})
    model = nf.Norta(constraints="a <= b", marginals="empirical").fit(data)
    assert abs(model.sample(400_000, 0)["a"].mean() - data["a"].mean()) < 3 * data["a"].sem()
