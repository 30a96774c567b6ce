"""Dates, durations, seeds and copies in the four simulators."""

import copy
import datetime
import pickle
import random
from itertools import islice

import numpy as np
import pandas as pd
import pytest

import norta_fit as nf

ciw, sim, simpy, _ = map(pytest.importorskip, ["ciw", "salabim", "simpy", "sim_tools"])
from norta_adapters import ciw as for_ciw  # noqa: E402
from norta_adapters import salabim as for_salabim  # noqa: E402
from norta_adapters import sim_tools as for_tools  # noqa: E402
from norta_adapters import simpy as for_simpy  # noqa: E402

SEED = random.Random(1).getrandbits(128)
COPIERS = [copy.deepcopy, lambda thing: pickle.loads(pickle.dumps(thing))]


class Call(sim.Component):
    def setup(self, seen, arrival=None):
        seen.append(self.env.now())


@pytest.fixture(scope="module")
def dated():
    """Weekdays from 09:00 to 11:00, from Friday 2025-03-14, in hours."""
    counts = np.random.default_rng(1).poisson(12, (50, 2))
    days = pd.DataFrame(counts, pd.bdate_range("2025-01-06", periods=50), ["09:00", "10:00"])
    return nf.ArrivalProcess(nf.CalendarNorta().fit(days), "clock", unit="h", start="2025-03-14")


@pytest.fixture(scope="module")
def talks():
    seconds = np.random.default_rng(1).gamma(3, 60, 200).astype(int)
    text = [f"0:{each // 60:02}:{each % 60:02}" for each in seconds]
    return nf.Norta("gamma").fit(pd.DataFrame({"talk": text, "wait": seconds[::-1] / 7}))


def in_salabim(process, typed, **options):
    env, seen = sim.Environment(random_seed=1, **options), []
    if typed:
        for_salabim.generate(Call, process, n_days=3, seen=seen)
    else:
        sim.ComponentGenerator(Call, iat=for_salabim.Arrivals(process, n_days=3), seen=seen)
    env.run()
    return env, seen


def one_node(arrivals, service):
    return ciw.create_network([arrivals], service_distributions=[service], number_of_servers=[9])


@pytest.mark.slow
def test_a_calendar_reaches_every_simulator(dated):
    env, in_simpy = simpy.Environment(), []
    for_simpy.arrivals(env, dated, lambda *_: in_simpy.append(env.now), n_days=3, random_state=1)
    env.run()
    np.testing.assert_allclose(in_simpy, dated.times(3, 1))
    gaps = for_tools.NortaArrivals(dated, 3, 1).sample(len(in_simpy) + 1)
    np.testing.assert_allclose(np.cumsum(gaps), [*in_simpy, np.inf])
    ciw.seed(1)
    run = ciw.Simulation(one_node(for_ciw.Arrivals(dated, n_days=3), ciw.dists.Deterministic(0)))
    run.simulate_until_max_time(500)
    in_ciw = [record.arrival_date for record in run.get_all_records()]
    for times in in_simpy, in_ciw, in_salabim(dated, True)[1]:
        assert {int(time) for time in times} == {9, 10, 81, 82, 105, 106}


@pytest.mark.slow
@pytest.mark.parametrize("typed", [True, False])
@pytest.mark.parametrize("zero", ["2025-03-01 06:30", "2025-03-14 10:00", "2025-03-16 12:00"])
def test_salabim_keeps_real_dates(dated, typed, zero):
    zero = datetime.datetime.fromisoformat(zero)
    env, seen = in_salabim(dated, typed, datetime0=zero, time_unit="minutes")
    expected = dated.start + pd.to_timedelta(dated.times(3, SEED), "h")
    errors = pd.DatetimeIndex(map(env.t_to_datetime, seen)) - expected[expected >= zero]
    assert abs(errors).max() < pd.Timedelta("1ms")


@pytest.mark.parametrize(("year", "message"), [(2025, "before the start"), (2030, "Pass start=")])
def test_a_datetime0_after_the_arrivals(dated, year, message):
    with pytest.raises(nf.InputError, match=message):
        in_salabim(dated, True, datetime0=datetime.datetime(year, 6, 1))


@pytest.mark.slow
@pytest.mark.parametrize("hour", [0, 6, 9, 23])
def test_salabim_keeps_the_time_of_day(process, hour):
    _, seen = in_salabim(process, False, datetime0=datetime.datetime(2024, 1, 1, hour))
    expected = 60 * process.times(3, SEED) - 3600 * hour
    np.testing.assert_allclose(seen, expected[expected >= 0])


@pytest.mark.slow
@pytest.mark.parametrize("yieldless", [True, False])
@pytest.mark.parametrize("start", [{"at": 100}, {"at": 540}, {"delay": 2000}])
def test_generators_start_late_and_share_one_distribution(process, start, yieldless):
    env, first, second = sim.Environment(random_seed=1, yieldless=yieldless), [], []
    arrivals, seeds = for_salabim.Arrivals(process, n_days=3), random.Random(1)
    sim.ComponentGenerator(Call, iat=arrivals, seen=first, **start)
    sim.ComponentGenerator(Call, iat=lambda: arrivals(), seen=second, **start)
    env.run()
    for seen in first, second:
        expected = process.times(3, seeds.getrandbits(128))
        np.testing.assert_allclose(seen, expected[expected >= max(start.values())])


def test_force_at_is_refused(process):
    env = sim.Environment(yieldless=True)
    sim.ComponentGenerator(Call, iat=for_salabim.Arrivals(process), force_at=True, seen=[])
    with pytest.raises(nf.InputError, match="force_at"):
        env.run(2000)


@pytest.mark.parametrize("n_others", [0, 3, 2000])
def test_delays_follow_the_seed_and_nothing_else(series, n_others):
    sim.Environment()
    delays = for_salabim.Delays(series)

    def draw(seed):
        sim.random_seed(seed)
        return [([random.random() for _ in range(n_others)], delays())[1] for _ in range(5)]

    first, again, other = draw(1), draw(1), draw(2)
    assert first == again != other
    seeds = random.Random(1)
    seeds.getrandbits(64 * n_others)
    np.testing.assert_allclose(first, series.sample(5, seeds.getrandbits(128))["minutes"])


def test_each_node_has_its_own_path_of_patience(series, lag_one):
    network = ciw.create_network(
        arrival_distributions=[ciw.dists.Deterministic(20)] * 2,
        service_distributions=[ciw.dists.Deterministic(1e9)] * 2,
        reneging_time_distributions=[for_ciw.Delays(series)] * 2,
        number_of_servers=[1, 1],
        routing=[[0.0, 0.0], [0.0, 0.0]],
    )
    ciw.seed(1)
    run = ciw.Simulation(network)
    run.simulate_until_max_time(20_000)
    for _, records in pd.DataFrame(run.get_all_records()).groupby("node"):
        lag_one(records.sort_values("arrival_date")["waiting_time"].to_numpy())


@pytest.mark.slow
@pytest.mark.parametrize("copier", COPIERS)
@pytest.mark.parametrize("seed", [None, 1, np.random.default_rng(1)])
@pytest.mark.parametrize("own_seed", [None, 2])
def test_a_copy_goes_on_from_the_same_place(process, callers, copier, seed, own_seed):
    model = copy.deepcopy(callers).set_params(random_state=own_seed)
    sim.Environment()
    for original in (
        for_tools.NortaArrivals(process, random_seed=seed),
        for_tools.NortaCustomers(model, random_seed=seed),
        for_tools.NortaDelays(model, "service", seed),
        for_salabim.Arrivals(process, randomstream=random.Random(1)),
        for_salabim.Customers(model, randomstream=random.Random(1)),
        for_salabim.Delays(model, "service", randomstream=random.Random(1)),
    ):
        for _ in range(2):
            twin = copier(original)
            assert [twin.sample() for _ in range(5)] == [original.sample() for _ in range(5)]
            original = twin
    row = next(model.stream(1))
    assert (copier(row), copier(row).service) == (row, row.service)


@pytest.mark.parametrize("copier", COPIERS)
def test_a_ciw_simulation_can_be_copied_halfway(process, callers, copier):
    ciw.seed(1)
    run = ciw.Simulation(one_node(for_ciw.Arrivals(process), for_ciw.Customers(callers)["service"]))
    # Ciw's own records cannot be pickled, so that copy is made before there are any.
    run.simulate_until_max_time(540 if copier is copy.deepcopy else 470)
    twin = copier(run)
    for each in run, twin:
        ciw.seed(2)
        each.simulate_until_max_time(3000)
    assert len(run.get_all_records()) > 20
    assert repr(twin.get_all_records()) == repr(run.get_all_records())


def test_durations_are_attributes_like_any_other(talks):
    sim.Environment()
    rows = [next(for_simpy.customers(talks, 1)), for_salabim.Customers(talks)()]
    rows.append(for_tools.NortaCustomers(talks, delays=["talk"]).sample())
    assert all(isinstance(row.talk, datetime.timedelta) for row in rows)


def test_durations_are_delays_in_the_unit_that_is_given(talks):
    minutes = talks.sample(5, SEED)["talk"].dt.total_seconds() / 60
    sim.Environment(random_seed=1, time_unit="minutes")
    delays = for_salabim.Delays(talks, "talk")
    for drawn in (
        [delays() for _ in range(5)],
        list(islice(for_simpy.delays(talks, "talk", SEED, unit="min"), 5)),
        for_tools.NortaDelays(talks, "talk", SEED, unit="min").sample(5),
    ):
        np.testing.assert_allclose(drawn, minutes, atol=1e-7)
    mean = talks.marginals_["talk"].mean() / 60
    assert for_ciw.Customers(talks, unit="min")["talk"].mean == mean == pytest.approx(delays.mean())
    with pytest.raises(nf.InputError, match="plain numbers"):
        for_ciw.Delays(talks, "wait", unit="min")
    sim.Environment()
    with pytest.raises(nf.InputError, match="has no unit"):
        delays()
