import pickle

import numpy as np
import pandas as pd
import pytest

import norta_fit as nf

ciw = pytest.importorskip("ciw")
from norta_adapters.ciw import Arrivals, Customers, Delays  # noqa: E402

INSTANT = ciw.dists.Deterministic(0.0)


def simulate(network, until, seed=1, **options):
    ciw.seed(seed)
    simulation = ciw.Simulation(network, **options)
    simulation.simulate_until_max_time(until)
    return simulation


def records(*arguments, **options):
    table = pd.DataFrame(simulate(*arguments, **options).get_all_records())
    return table.sort_values("id_number", ignore_index=True)


def queue(arrivals, service, **options):
    return ciw.create_network(
        arrival_distributions=[arrivals],
        service_distributions=[service],
        number_of_servers=[1],
        **options,
    )


def test_arrivals_are_those_of_the_process(process):
    found = records(queue(Arrivals(process, n_days=20), INSTANT), 1e9)
    seed = np.random.default_rng(1).integers(2**63)
    np.testing.assert_allclose(found["arrival_date"], process.times(20, seed), rtol=1e-15)


def test_exact_arithmetic(process, callers):
    network = queue(Arrivals(process, n_days=2), Customers(callers)["service"])
    exact, plain = (records(network, 1e9, exact=digits)["exit_date"] for digits in (26, False))
    np.testing.assert_allclose(exact.astype(float), plain)


def test_replications_of_one_network_differ_and_repeat(process, callers, series):
    arrivals = Arrivals(process)
    arrivals.sample()
    network = queue(arrivals, Customers(callers)["service"])
    network.customer_classes["Customer"].reneging_time_distributions = [Delays(series)]
    network.service_centres[0].reneging = True
    copied = pickle.loads(pickle.dumps(network))
    first, second, again = (records(network, 3000, seed) for seed in (1, 2, 1))
    assert "renege" in set(first["record_type"])
    pd.testing.assert_frame_equal(first, again)
    pd.testing.assert_frame_equal(first, records(copied, 3000))
    for column in "arrival_date", "service_time":
        assert first[column][0] != second[column][0]


@pytest.mark.slow
def test_types_share_their_days_and_nodes_do_not(process):
    network = ciw.create_network(
        arrival_distributions={kind: [Arrivals(process, kind)] * 2 for kind in process.types},
        service_distributions={kind: [INSTANT] * 2 for kind in process.types},
        routing={kind: [[0.0, 0.0], [0.0, 0.0]] for kind in process.types},
        number_of_servers=[1, 1],
    )
    found = records(network, 100 * 1440)
    daily = pd.crosstab(found["arrival_date"] // 1440, [found["node"], found["customer_class"]])
    correlation = daily.corr("spearman")
    assert correlation.loc[(1, "sales"), (1, "support")] > 0.8 - 4 / np.sqrt(100)
    assert abs(correlation.loc[(1, "sales"), (2, "sales")]) < 4 / np.sqrt(100)


def test_a_row_stays_with_its_customer(process, callers):
    customers = Customers(callers)
    network = queue(
        Arrivals(process), customers["service"], reneging_time_distributions=[customers["patience"]]
    )
    individuals, kinds = simulate(network, 40 * 1440).get_all_individuals(), set()
    for individual in individuals:
        row, (record,) = customers.row(individual), individual.data_records
        kinds.add(record.record_type)
        if record.record_type == "service":
            assert record.service_time == pytest.approx(row.service, abs=1e-9)
            assert record.waiting_time <= row.patience
        else:
            assert record.waiting_time == pytest.approx(row.patience, abs=1e-9)
    assert kinds == {"service", "renege"}
    rows = pd.DataFrame(map(customers.row, individuals))
    assert abs(rows.corr("spearman").iloc[0, 1] - 0.6) < 4 / np.sqrt(len(rows))


def test_autocorrelated_gaps_and_services_are_independent_of_each_other(series, lag_one):
    delays = Delays(series)
    found = records(queue(delays, delays * ciw.dists.Deterministic(0.5)), 3000)
    gaps, services = np.diff(found["arrival_date"], prepend=0), found["service_time"].to_numpy()
    lag_one(gaps)
    lag_one(services)
    # Bartlett: the variance of the cross-correlation is (1 + 0.5²) / (1 − 0.5²) / n.
    assert abs(np.corrcoef(gaps, services)[0, 1]) < 4 * np.sqrt(5 / 3 / len(gaps))
    assert delays.mean == pytest.approx(1)


def test_seeding_outside_a_simulation(series):
    delays, draws = Delays(series), []
    for seed in 1, 2, 1:
        ciw.seed(seed)
        draws.append([delays.sample(), delays.sample()])
    assert draws[0] == draws[2] != draws[1]


def test_no_arrivals_ends(empty_process):
    assert simulate(queue(Arrivals(empty_process), INSTANT), 1e9).get_all_records() == []


def test_refusals(process, callers, signed):
    with pytest.raises(nf.InputError, match="negative delay"):
        Customers(signed)["service"]
    with pytest.raises(nf.InputError, match="negative delay"):
        Delays(signed, "service")
    with pytest.raises(nf.InputError, match="call_type"):
        Arrivals(process, "billing")
    with pytest.raises(nf.InputError, match="use Delays"):
        simulate(queue(Customers(callers)["service"], INSTANT), 10)
