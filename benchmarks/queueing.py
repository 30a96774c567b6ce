"""`simulate_queue` against SimPy on the same calls, and against the number of calls."""

import numpy as np
import pandas as pd
import simpy
from timing import best_times, compare, peak_bytes, show

import norta_fit as nf

SERVERS = 50


def calls(n_calls):
    """A load of 48, so that about half of the callers wait."""
    gaps, service, patience = np.random.default_rng(0).exponential([5, 240, 300], (n_calls, 3)).T
    return pd.DataFrame({"start": gaps.cumsum(), "service": service, "patience": patience})


def ours(log):
    return nf.simulate_queue(log, SERVERS, patience="patience")["wait"].sum()


def in_simpy(log):
    env, waits = simpy.Environment(), []
    agents = simpy.Resource(env, SERVERS)

    def call(start, service, patience):
        with agents.request() as turn:
            outcome = yield turn | env.timeout(patience)
            waits.append(env.now - start)
            if turn in outcome:
                yield env.timeout(service)

    def arrivals():
        for row in log.to_numpy().tolist():
            yield env.timeout(max(row[0] - env.now, 0))
            env.process(call(*row))

    env.process(arrivals())
    env.run()
    return sum(waits)


few, many = calls(50_000), calls(500_000)
np.testing.assert_allclose(ours(few), in_simpy(few))
own, theirs, longer = best_times([lambda: ours(few), lambda: in_simpy(few), lambda: ours(many)], 2)
compare("SimPy / simulate_queue", theirs, own)
compare("ten times the calls: time", longer, own)
show("  peak memory", peak_bytes(lambda: ours(many)) / peak_bytes(lambda: ours(few)))
