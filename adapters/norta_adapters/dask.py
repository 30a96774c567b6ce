"""Samples and replications on Dask, with the results of one machine however they are split."""

from __future__ import annotations

import copy
import threading
from collections.abc import Callable, Hashable, Iterable, Mapping
from itertools import pairwise
from typing import TYPE_CHECKING, Any

import pandas as pd

import norta_fit as nf
from norta_adapters._shared import (
    ROW_MODELS,
    RowModel,
    Seed,
    check_count,
    check_model,
    child_seeds,
    require,
)

if TYPE_CHECKING:
    from dask.bag import Bag
    from dask.dataframe import DataFrame

dask = require("dask", "dask")

__all__ = ["forecast", "replicate", "replication_seeds", "sample"]

# 64 MB of doubles.
_PARTITION_VALUES = 2**23
_SEEDS = 2**32
_BATCH_PATHS = 1000


def sample(
    model: RowModel,
    n_samples: int,
    random_state: Seed,
    *,
    npartitions: int | None = None,
    given: Mapping[Hashable, object] | None = None,
    design: str = "random",
) -> DataFrame:
    """A model's `sample` as a lazy Dask DataFrame. Each partition draws only its own rows.

    Parameters
    ----------
    model
        A fitted `Norta` or `NortaMixture`.
    n_samples
        How many rows.
    random_state
        An int or a `SeedSequence`, which every worker needs.
    npartitions
        How many pieces. By default each holds about 64 MB.
    given, design
        As for its `sample`, but for the design "lhs".

    Examples
    --------
    >>> from scipy import stats
    >>> import norta_fit as nf
    >>> from norta_adapters.dask import sample
    >>> marginals = {"calls": stats.poisson(20), "minutes": stats.gamma(4)}
    >>> model = nf.Norta.from_marginals(marginals, 0.6)
    >>> lazy = sample(model, 1000, random_state=1, npartitions=4)
    >>> lazy["calls"].compute().equals(model.sample(1000, random_state=1)["calls"])
    True
    """
    frames = require("dask.dataframe", "dask")
    check_model(model, *ROW_MODELS)
    _check_seeded(random_state)
    n_samples = check_count("n_samples", n_samples, 1)
    if design == "lhs":
        raise nf.InputError('A Latin hypercube cannot be drawn in parts. Use design="sobol".')
    if npartitions is None:
        npartitions = -(-n_samples * model.n_features_in_ // _PARTITION_VALUES)
    npartitions = min(check_count("npartitions", npartitions, 1), n_samples)
    # A copy, so that the frame stays the same if the model is fitted again or a generator moves.
    job = dask.delayed(copy.deepcopy((model, random_state, given, design)), traverse=False)
    meta = pd.DataFrame(model.sample(1, random_state, given, design)).iloc[:0]
    edges = [n_samples * part // npartitions for part in range(npartitions + 1)]
    parts = [dask.delayed(_rows)(job, start, stop) for start, stop in pairwise(edges)]
    with dask.config.set({"dataframe.convert-string": False}):
        frame: DataFrame = frames.from_delayed(parts, meta, divisions=(*edges[:-1], n_samples - 1))
    return frame


def forecast(
    model: nf.CalendarNorta | nf.Workload,
    dates: int | Iterable[Any],
    n_paths: int,
    random_state: Seed,
    *,
    npartitions: int | None = None,
    given: Mapping[Hashable, float] | None = None,
    covariates: pd.DataFrame | None = None,
    total: Hashable = None,
) -> DataFrame:
    """Paths of a calendar model as a lazy Dask DataFrame, indexed by path, with a column "date".

    Each thousand paths are `model.forecast` with the next of `replication_seeds`, so the result
    does not depend on the partitions. Labels of call types and periods are joined by a space.

    Parameters
    ----------
    model
        A fitted `CalendarNorta` or `Workload`.
    dates, n_paths
        As for its `forecast`.
    random_state
        An int or a `SeedSequence`, which every worker needs.
    npartitions
        How many pieces of work. The result does not depend on it.
    given, covariates, total
        As for its `forecast`.
    """
    frames = require("dask.dataframe", "dask")
    check_model(model, nf.CalendarNorta, nf.Workload)
    calendar = model.arrivals_ if isinstance(model, nf.Workload) else model
    if total is not None and calendar is model:
        raise nf.InputError("total sums an attribute, and only a Workload has any. Leave it out.")
    n_paths = check_count("n_paths", n_paths, 1)
    seeds = replication_seeds(-(-n_paths // _BATCH_PATHS), random_state)
    days = list(calendar.predict(dates, covariates).index)
    if npartitions is None:
        npartitions = -(-n_paths * len(days) * calendar.n_features_in_ // _PARTITION_VALUES)
    npartitions = min(check_count("npartitions", npartitions, 1), len(seeds))
    options = {
        "given": given,
        "covariates": covariates,
        **({} if total is None else {"total": total}),
    }
    work = copy.deepcopy((model, days, seeds, options))
    edges = [
        min(len(seeds) * part // npartitions * _BATCH_PATHS, n_paths)
        for part in range(npartitions + 1)
    ]
    job = dask.delayed(work, traverse=False)
    parts = [dask.delayed(_paths)(job, start, stop) for start, stop in pairwise(edges)]
    frame: DataFrame = frames.from_delayed(
        parts, _paths(work, 0, 1).iloc[:0], divisions=(*edges[:-1], n_paths - 1)
    )
    return frame


def replication_seeds(n_replications: int, random_state: Seed) -> list[int]:
    """Distinct ints below 2³², which every simulator takes. Fewer are the start of more.

    Parameters
    ----------
    n_replications
        How many seeds.
    random_state
        An int or a `SeedSequence`, from which they all follow.
    """
    _check_seeded(random_state)
    first = int(child_seeds(random_state, 1)[0].generate_state(1)[0])
    numbers = range(check_count("n_replications", n_replications, 1))
    return [(first + number) % _SEEDS for number in numbers]


def replicate(
    simulate: Callable[..., object],
    n_replications: int,
    random_state: Seed,
    *,
    npartitions: int | None = None,
    **kwargs: object,
) -> Bag:
    """A lazy Dask bag of `simulate(seed, **kwargs)` for each of `replication_seeds`, in order.

    Each thread of a worker runs `simulate` in a process of its own, so a simulator that seeds the
    global `random`, as Ciw and salabim do, repeats too.

    Parameters
    ----------
    simulate
        A function of a seed that runs one replication and returns its result.
    n_replications
        How many runs.
    random_state
        An int or a `SeedSequence`, which every worker needs.
    npartitions
        How many pieces of work. The result does not depend on it.
    **kwargs
        Passed to `simulate`.

    Notes
    -----
    Such a process takes a few seconds to start, is not counted in the worker's memory limit, and
    prints to standard error.
    """
    if npartitions is not None:
        check_count("npartitions", npartitions, 1)
    seeds = replication_seeds(n_replications, random_state)
    bag = require("dask.bag", "dask").from_sequence(seeds, npartitions=npartitions)
    results: Bag = bag.map_partitions(_run, dask.delayed((simulate, kwargs), traverse=False))
    return results


def _check_seeded(random_state: Seed) -> None:
    if random_state is None:
        raise nf.InputError(
            "random_state is None, but Dask may compute a partition anywhere and more than once. "
            "Give a seed, such as random_state=1."
        )


def _rows(job: tuple[RowModel, Seed, Any, str], start: int, stop: int) -> pd.DataFrame:
    model, random_state, given, design = job
    rows = model.sample(stop - start, copy.deepcopy(random_state), given, design, first_row=start)
    return pd.DataFrame(rows, index=pd.RangeIndex(start, stop))


def _paths(job: tuple[Any, ...], start: int, stop: int) -> pd.DataFrame:
    model, days, seeds, options = job
    batches = []
    for first in range(start, stop, _BATCH_PATHS):
        size, seed = min(_BATCH_PATHS, stop - first), seeds[first // _BATCH_PATHS]
        paths = model.forecast(days, size, seed, **options)
        if paths.columns.nlevels > 1:
            paths.columns = [" ".join(map(str, label)) for label in paths.columns]
        paths = paths.reset_index("date")
        batches.append(paths.set_axis(paths.index + first))
    return pd.concat(batches)


def _run(seeds: list[int], job: tuple[Callable[..., Any], dict[str, Any]]) -> list[Any]:
    # Dask's schedulers without threads, and the process apart, run tasks in the main one.
    if threading.current_thread() is not threading.main_thread():
        from norta_adapters._apart import call

        return list(call(_run, list(seeds), job))
    simulate, kwargs = job
    return [simulate(seed, **kwargs) for seed in seeds]
