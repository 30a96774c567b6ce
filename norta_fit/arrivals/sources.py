"""Where the counts of an `ArrivalProcess` come from: a model's rows, or a calendar's days."""

from __future__ import annotations

import math
from collections.abc import Iterator
from itertools import chain, compress, islice
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from norta_fit.arrivals.timetable import Timetable
from norta_fit.containers.arrays import AnyArray, Ints
from norta_fit.errors import InputError
from norta_fit.models import Estimator, Fit
from norta_fit.models.fitted.count_columns import CountColumns
from norta_fit.models.protocol import DatedPath, ForecastsDates
from norta_fit.models.table.argument_types import Sample
from norta_fit.sampling import RandomStream, Seed
from norta_fit.text.messages import argument
from norta_fit.times.dates import date_index
from norta_fit.times.periods import PeriodLayout

_BLOCK_COUNTS = 2**16


class Block(NamedTuple):
    #: Shape (rows, periods in a row): where each lies among all periods from day 0.
    slots: Ints
    #: Shape (layers, rows, columns). A single layer stands for all.
    counts: AnyArray


class RowModelSource:
    """Rows that are days, or steps of a series. More volume repeats their arrivals."""

    def __init__(
        self, model: Estimator, columns: CountColumns, layout: PeriodLayout, timetable: Timetable
    ) -> None:
        self._model: Any = model
        self._layout, self._timetable, self._is_count = layout, timetable, columns.is_count
        self._phases = [list(compress(phase, self._is_count)) for phase in columns.marginals]
        self._start: dict[str, pd.Timestamp] = {}
        if (clock := columns.clock) and timetable.start is not None:
            days, periods = divmod(int(timetable.slots(0, 1)[0]), timetable.periods_per_day)
            origin = clock.origin.tz_localize(None)
            first = date_index(np.array([timetable.start + days]))[0] + (
                origin - origin.normalize()
            )
            self._start = {"start": first + periods * clock.offset}
            self._model.sample(0, 0, **self._start)

    def n_rows(self, n_days: int) -> int:
        return self._timetable.n_periods(n_days) // int(self._layout.columns.shape[1])

    def check(self, n_days: int | None) -> None:
        """Nothing can go wrong later."""

    def can_arrive(self, number: int) -> bool:
        columns = self._layout.columns[number].tolist()
        return any(phase[at].support()[1] > 0 for phase in self._phases for at in columns)

    def expected(self, n_rows: int) -> float:
        """The arrivals in so many rows, as far as the means tell."""
        if n_rows < len(self._phases):
            return 0.0
        means = (marginal.mean() for phase in self._phases for marginal in phase)
        return n_rows * sum(filter(math.isfinite, means)) / len(self._phases)

    def sample(self, n_rows: int, seed: Seed, n_layers: int) -> tuple[Sample, AnyArray]:
        """The model's sample, and its values in layers."""
        sample = self._model.sample(n_rows, seed, **self._start)
        counts = sample if all(self._is_count) else pd.DataFrame(sample).loc[:, self._is_count]
        return sample, np.asarray(counts, dtype=float)[None]

    def blocks(self, n_rows: float, seed: Seed, n_layers: int) -> Iterator[Block]:
        source, width = self._model.stream(seed, **self._start), self._layout.columns.size
        periods = self._layout.columns.shape[1]
        if not all(self._is_count):
            source = (compress(row, self._is_count) for row in source)

        def blocks() -> Iterator[Block]:
            done = 0
            while done < n_rows:
                # Blocks begin small, so that a short run draws little more than it needs.
                size = int(min(max(done, 1), _BLOCK_COUNTS // width, n_rows - done))
                rows = np.fromiter(chain.from_iterable(islice(source, size)), float, size * width)
                slots = self._timetable.slots(done * periods, (done + size) * periods)
                yield Block(slots.reshape(size, periods), rows.reshape(1, size, width))
                done += size

        return blocks()


class DatedSource:
    """Open days. Each layer is a new Poisson draw, so more volume is exactly a higher rate."""

    def __init__(self, path: DatedPath, layout: PeriodLayout) -> None:
        self._path, self._layout, self.check = path, layout, path.check

    def n_rows(self, n_days: int) -> int:
        return n_days

    def can_arrive(self, number: int) -> bool:
        return bool(self._path.daily_means()[number])

    def expected(self, n_rows: int) -> float:
        return n_rows * float(self._path.daily_means().sum())

    def sample(self, n_rows: int, seed: Seed, n_layers: int) -> tuple[Sample, AnyArray]:
        none = (
            np.empty(0, np.int64),
            np.empty((n_layers, 0, self._layout.columns.size), np.int64),
        )
        days, layers = zip(
            none, *self._path.layers(RandomStream(seed), n_rows, n_layers), strict=True
        )
        counts = np.concatenate(layers, axis=1)
        return self._path.table(np.concatenate(days), counts[0]), counts

    def blocks(self, n_rows: float, seed: Seed, n_layers: int) -> Iterator[Block]:
        periods = np.arange(self._layout.columns.shape[1])
        layers = self._path.layers(RandomStream(seed), n_rows, n_layers)
        return (Block(days[:, None] * len(periods) + periods, counts) for days, counts in layers)


def dated_path(fit: Fit, start: Any, covariates: Any) -> DatedPath | None:
    """The days from `start`, if the model knows dates."""
    if isinstance(fit, ForecastsDates):
        return fit.sample_path(start, covariates)
    if covariates is not None:
        raise InputError(
            "Only a calendar model takes " + argument("covariates") + ". Leave them out."
        )
    return None


def with_counts(columns: CountColumns, sample: Sample, counts: AnyArray) -> Sample:
    """A table like `sample`, with these counts in place of its own."""
    old, table = pd.DataFrame(sample), pd.DataFrame(counts)
    for at in np.flatnonzero(np.logical_not(columns.is_count)).tolist():
        table.insert(at, "kind", old.iloc[:, at].array)
    if isinstance(sample, pd.DataFrame):
        return table.set_axis(sample.index).set_axis(sample.columns, axis=1)
    return table.to_numpy()
