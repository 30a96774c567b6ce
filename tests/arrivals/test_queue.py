"""`simulate_queue`, against SimPy call by call and against Erlang's formulas."""

import numpy as np
import pandas as pd
import pytest
import simpy
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats

import norta_fit as nf


def calls(n_calls, rate, seed=0, patience=2.0):
    rng = np.random.default_rng(seed)
    start, service, own = rng.exponential([1 / rate, 1, patience], (n_calls, 3)).T
    return pd.DataFrame({"start": start.cumsum(), "service": service, "patience": own})


def in_simpy(log, servers):
    """A server whose shift has ended is held by a request that goes ahead of the callers."""
    env, most, found = simpy.Environment(), max(servers), {}
    agents = simpy.PriorityResource(env, most)

    def roster():
        held = []
        for time, number in servers.items():
            yield env.timeout(time - env.now)
            while len(held) < most - number:
                held.append(agents.request(priority=-1))
            while len(held) > most - number:
                held.sort(key=lambda request: not request.triggered)
                held.pop().__exit__(None, None, None)

    def call(row):
        yield env.timeout(row.start)
        with agents.request(priority=0) as turn:
            outcome = yield turn | env.timeout(row.patience)
            found[row.Index] = env.now - row.start, turn not in outcome
            if turn in outcome:
                yield env.timeout(row.service)

    env.process(roster())
    for row in log.itertuples():
        env.process(call(row))
    env.run()
    return pd.DataFrame.from_dict(found, "index", columns=["wait", "abandoned"]).sort_index()


@settings(max_examples=40, deadline=None, derandomize=True)
@given(
    st.lists(st.integers(0, 6), min_size=1, max_size=8).filter(any),
    st.floats(0.5, 8),
    st.integers(0, 99),
)
def test_each_call_fares_as_in_simpy(numbers, rate, seed):
    log = calls(120, rate, seed)
    servers = pd.Series(numbers, np.arange(len(numbers)) * 15 / rate)
    found = nf.simulate_queue(log.sample(frac=1, random_state=0), servers, patience="patience")
    pd.testing.assert_frame_equal(found[["wait", "abandoned"]].sort_index(), in_simpy(log, servers))


def assert_mean(values, expected):
    """Batch means, as neighbouring calls wait alike."""
    batches = np.reshape(np.asarray(values, float), (40, -1)).mean(axis=1)
    assert batches.mean() == pytest.approx(expected, abs=3.5 * stats.sem(batches))


@pytest.mark.parametrize("patience", [None, 2.0])
def test_erlang_c_and_erlang_a(patience):
    rate, servers, states = 8, 10, np.arange(400)
    leaving = np.minimum(states, servers) + (states - servers).clip(0) / (patience or np.inf)
    chances = np.append(1, np.cumprod(rate / leaving[1:]))
    chances /= chances.sum()
    mean_wait = chances @ (states - servers).clip(0) / rate
    found = nf.simulate_queue(calls(200_000, rate), servers, patience=patience and "patience")
    assert_mean(found["wait"] > 0, chances[servers:].sum())
    assert_mean(found["wait"], mean_wait)
    assert_mean(found["abandoned"], mean_wait / (patience or np.inf))


LOG = pd.DataFrame(
    {
        "start": pd.to_datetime(["2025-03-03 08:50", "2025-03-03 16:55", "2025-03-03 16:56"]),
        "service": [60, 600, 60],
    },
    list("abc"),
)
SHIFTS = {"09:00": 1, "17:00": 0}


@pytest.mark.parametrize(
    "servers",
    [
        pd.Series(SHIFTS),
        pd.Series({"5 pm": 0, "9 am": 1}),
        pd.DataFrame([SHIFTS] * 2, ["2025-03-03", "2025-03-04"]),
        pd.Series(
            [1, 0, 1], pd.to_datetime(["2025-03-03 09:00", "2025-03-03 17:00", "2025-03-04 09:00"])
        ),
    ],
)
def test_every_form_of_the_servers_and_the_log(servers):
    waits = [600, 0, 16 * 3600 + 240]
    for log in (
        LOG,
        LOG.astype({"start": str}),
        LOG.assign(start=LOG["start"].dt.tz_localize("Asia/Tokyo")),
    ):
        assert nf.simulate_queue(log, servers)["wait"].to_dict() == dict(
            zip("abc", waits, strict=True)
        )
    found = nf.simulate_queue(LOG.assign(service=pd.to_timedelta(LOG["service"], "s")), servers)
    assert found["wait"].dt.total_seconds().tolist() == waits
    assert "wait" not in LOG


def test_a_backlog_is_worked_off_over_later_days():
    log = pd.DataFrame({"start": pd.Timestamp("2025-03-03 09:00"), "service": [9 * 3600] * 6})
    assert nf.simulate_queue(log, pd.Series(SHIFTS))["wait"].tolist() == [
        86400 * n for n in range(6)
    ]


def test_a_night_shift_and_a_change_of_the_clock():
    start = pd.to_datetime(["2025-03-30 00:30", "2025-03-30 05:00"]).tz_localize("Europe/Berlin")
    servers = pd.DataFrame({"22:00": [0], "04:00": [1]}, ["2025-03-29"])
    found = nf.simulate_queue(pd.DataFrame({"start": start, "service": 1}), servers)
    assert found["wait"].tolist() == [2.5 * 3600, 0]


def test_an_empty_log():
    assert list(nf.simulate_queue(LOG[:0], 1)) == ["start", "service", "wait", "abandoned"]


@pytest.mark.parametrize(
    ("log", "servers", "message"),
    [
        (LOG.assign(service=[1, np.nan, 2]), 1, "duration from 0 in column 'service', but 1 of 3"),
        (LOG.assign(service=[1, -4, 2]), 1, "such as '-4'"),
        (LOG.assign(start=[1, np.nan, 2]), 1, "a time in column 'start'"),
        (LOG.drop(columns="service"), 1, "no column 'service'"),
        (LOG, 0, "servers"),
        (LOG, pd.Series({"09:00": 1.5}), "whole numbers from 0; got 1.5"),
        (LOG, pd.Series({"09:00": 0}), "none above 0"),
        (LOG, pd.Series({"morning": 1}), "times of day such as"),
        (LOG, pd.Series([1, 2], ["09:00", "9 am"]), "two entries for one time"),
        (LOG, pd.DataFrame([SHIFTS], ["2025-03-04"]), "no row for 2025-03-03"),
        (LOG, pd.DataFrame([SHIFTS], ["2025-03-03"]), "would wait for ever"),
        (LOG.assign(start=[1, 2, 3]), pd.Series(SHIFTS), "plain numbers"),
    ],
)
def test_mistakes(log, servers, message):
    with pytest.raises(nf.InputError, match=message):
        nf.simulate_queue(log, servers)
