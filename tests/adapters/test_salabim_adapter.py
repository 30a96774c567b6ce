import random

import numpy as np
import pandas as pd
import pytest

import norta_fit as nf

sim = pytest.importorskip("salabim")
from norta_adapters.salabim import Arrivals, Customers, Delays, generate  # noqa: E402


class Call(sim.Component):
    def setup(self, seen, arrival=None):
        seen.append((self.env.now(), arrival))


def run(start, till=None, seed=1, **options):
    env, seen = sim.Environment(random_seed=seed, **options), []
    start(seen)
    env.run(till=till)
    return seen


def spaced(iat):
    return lambda seen: sim.ComponentGenerator(Call, iat=iat, seen=seen)


@pytest.mark.slow
@pytest.mark.parametrize("yieldless", [True, False])
@pytest.mark.parametrize(("time_unit", "scale"), [("n/a", 1), ("minutes", 1), ("hours", 1 / 60)])
def test_arrivals_are_those_of_the_process(process, yieldless, time_unit, scale):
    options = {"yieldless": yieldless, "time_unit": time_unit}
    events = list(process.events(random.Random(1).getrandbits(128), n_days=5))
    plain = run(spaced(Arrivals(process, n_days=5)), **options)
    typed = run(lambda seen: generate(Call, process, n_days=5, seen=seen), **options)
    for seen in plain, typed:
        np.testing.assert_allclose([now for now, _ in seen], [a.time * scale for a in events])
    assert [arrival for _, arrival in typed] == events


@pytest.mark.slow
def test_one_distribution_serves_many_replications(process):
    start = spaced(Arrivals(process))
    first, second, again = (run(start, 3000, seed) for seed in (1, 2, 1))
    assert first == again != second


@pytest.mark.slow
def test_a_randomstream_of_its_own(series):
    def first(seed):
        sim.Environment(random_seed=seed)
        return Delays(series, randomstream=random.Random(5))()

    assert first(1) == first(2)


@pytest.mark.slow
def test_a_distribution_tied_to_an_environment_outlives_the_next(series):
    tied = Delays(series, env=sim.Environment(random_seed=1))
    first = tied()
    sim.Environment(random_seed=1)
    expected = series.sample(2, random.Random(1).getrandbits(128))["minutes"]
    np.testing.assert_allclose([first, tied()], expected)


@pytest.mark.slow
def test_a_row_stays_with_its_component(process, callers):
    customers, done = Customers(callers), []

    class Caller(sim.Component):
        def process(self):
            row, start = customers(), self.env.now()
            self.hold(row.service)
            done.append((self.env.now() - start, *row))

    run(lambda _: sim.ComponentGenerator(Caller, iat=Arrivals(process, n_days=30)))
    table = pd.DataFrame(done, columns=["held", "service", "patience"])
    np.testing.assert_allclose(table["held"], table["service"], atol=1e-9)
    assert abs(table.corr("spearman").iloc[1, 2] - 0.6) < 4 / np.sqrt(len(table))


@pytest.mark.slow
def test_autocorrelated_gaps_keep_their_order_and_unit(series, lag_one):
    delays = Delays(series, time_unit="minutes")
    seen = run(spaced(delays), 3000 * 60, time_unit="seconds")
    gaps = np.diff([0] + [now for now, _ in seen])
    lag_one(gaps)
    expected = series.sample(len(gaps), random.Random(1).getrandbits(128))["minutes"] * 60
    np.testing.assert_allclose(gaps, expected, atol=1e-6)
    assert delays.mean() == pytest.approx(60)
    assert (delays + 1e6)() > 1e6


@pytest.mark.slow
@pytest.mark.parametrize("till", [None, 1e6])
def test_no_arrivals_ends(empty_process, till):
    assert run(spaced(Arrivals(empty_process)), till) == []
    assert run(lambda seen: generate(Call, empty_process, seen=seen), till) == []


def test_refusals(process, signed):
    with pytest.raises(nf.InputError, match="negative delay"):
        Customers(signed)
    with pytest.raises(nf.InputError, match="negative delay"):
        Delays(signed, "service")
    sim.Environment().run(till=1000)
    with pytest.raises(nf.InputError, match="clock is at 1000 already"):
        generate(Call, process, seen=[])
