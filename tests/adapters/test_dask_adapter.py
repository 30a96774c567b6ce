import os
import random
import time

import numpy as np
import pandas as pd
import pytest
from made_up_days import made_up_days, weekdays

import norta_fit as nf

distributed = pytest.importorskip("distributed")
from norta_adapters.dask import forecast, replicate, replication_seeds, sample  # noqa: E402


@pytest.fixture(scope="module")
def client():
    options = {"host": "127.0.0.1", "dashboard_address": None, "worker_dashboard_address": None}
    # Without a dashboard the scheduler still opens an HTTP port, so let it take a free one.
    http = {"dashboard": False, "dashboard_address": "127.0.0.1:0"}
    with (
        distributed.LocalCluster(
            n_workers=2, threads_per_worker=1, scheduler_kwargs=http, **options
        ) as cluster,
        distributed.Client(cluster, set_as_default=False) as client,
    ):
        yield client


@pytest.fixture(scope="module")
def model(callers):
    random = np.random.default_rng(1)
    table = callers.sample(200, 1).assign(
        line=pd.Series(random.choice(["fixed", "mobile"], 200), dtype=object),
        tries=random.poisson(2, 200),
    )
    return nf.Norta().fit(table)


@pytest.mark.slow
@pytest.mark.parametrize("npartitions", [None, 7])
@pytest.mark.parametrize(
    "options", [{}, {"design": "sobol"}, {"design": "antithetic"}, {"given": {"tries": 4}}]
)
def test_partitions_give_the_rows_of_one_machine(client, model, npartitions, options):
    lazy = sample(model, 1024, 3, npartitions=npartitions, **options)
    assert lazy.npartitions == (npartitions or 1)
    pd.testing.assert_frame_equal(client.compute(lazy).result(), model.sample(1024, 3, **options))


def test_only_the_partitions_that_are_needed_are_drawn(client, model):
    lazy = sample(model, 10**8, 3, npartitions=400).loc[10**8 - 5 :]
    expected = model.sample(5, 3, first_row=10**8 - 5)
    pd.testing.assert_frame_equal(client.compute(lazy).result(), expected)


def test_generators_arrays_and_tuple_labels(callers, process):
    array_model = nf.Norta("gamma").fit(callers.sample(50, 1).to_numpy())
    typed = process.model.sample(50, 1)
    typed_model = nf.Norta("poisson").fit(typed.set_axis(pd.MultiIndex.from_tuples(typed), axis=1))
    for model in array_model, typed_model:
        ours, theirs = np.random.default_rng(1), np.random.default_rng(1)
        for _ in range(2):
            found = sample(model, 10, ours, npartitions=3).compute(scheduler="sync")
            pd.testing.assert_frame_equal(found, pd.DataFrame(model.sample(10, theirs)))


@pytest.mark.slow
@pytest.mark.parametrize("npartitions", [1, 6])
def test_replications_are_those_of_a_loop(client, process, npartitions):
    def simulate(seed, process):
        # The global generator, as Ciw and salabim use it, with time for the worker to cut in.
        random.seed(seed)
        time.sleep(0.005)
        return random.random(), process.times(1, seed).tolist()

    bag = replicate(simulate, 12, 5, npartitions=npartitions, process=process)
    found = client.compute(bag).result()
    assert found == [simulate(seed, process) for seed in replication_seeds(12, 5)]
    assert len({first for first, _ in found}) == 12


def test_a_failing_replication_is_reported(client):
    def talkative(seed):
        print("starting")
        return 1 / 0

    with pytest.raises(ZeroDivisionError):
        client.compute(replicate(talkative, 1, 1)).result()
    with pytest.raises(RuntimeError, match="ended with status 3"):
        client.compute(replicate(lambda seed: os._exit(3), 1, 1)).result()


def test_seeds():
    assert replication_seeds(3, 1) == replication_seeds(9, 1)[:3]
    assert len({*replication_seeds(1000, 1), *replication_seeds(1000, 2)}) == 2000


def test_refusals(model, series):
    with pytest.raises(nf.InputError, match="Give a seed"):
        sample(model, 10, None)
    with pytest.raises(nf.InputError, match="Latin hypercube"):
        sample(model, 10, 1, design="lhs")
    with pytest.raises(nf.InputError, match="not a column"):
        sample(model, 10, 1, given={"trys": 1})
    with pytest.raises(nf.InputTypeError, match="got a Varta"):
        sample(series, 10, 1)


@pytest.mark.slow
def test_a_calendars_paths_do_not_depend_on_the_partitions():
    model = nf.CalendarNorta().fit(made_up_days(weekdays(40), width=2))
    whole, parts = (forecast(model, 2, 2300, 7, npartitions=n).compute() for n in (1, 3))
    pd.testing.assert_frame_equal(whole, parts)
    own = model.forecast(2, 1000, replication_seeds(2, 7)[1])
    assert (parts.loc[1000:1999, own.columns].to_numpy() == own.to_numpy()).all()
