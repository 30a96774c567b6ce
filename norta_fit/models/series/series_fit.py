"""A fitted `Varta`."""

from __future__ import annotations

import dataclasses
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any, Self

import numpy as np
import pandas as pd

from norta_fit.containers.arrays import Floats, Ints
from norta_fit.errors import DataWarning, InputError, warn
from norta_fit.models.fitted.state import State
from norta_fit.models.protocol import ForecastsSteps, ObservedData
from norta_fit.models.series.lags import Lags
from norta_fit.models.series.panels import is_panel
from norta_fit.models.series.periods import Periods
from norta_fit.models.series.series_fitting import as_columns, refit_series
from norta_fit.models.series.timeline import Timeline, first_row_number, warning_about_rows
from norta_fit.models.table.schema import Schema, as_frame
from norta_fit.sampling import RandomStream, SeriesSampler


@dataclass(frozen=True, eq=False)
class SeriesFit(ForecastsSteps):
    state: State

    @classmethod
    def of(cls, state: State, settings: Mapping[str, Any]) -> Self:
        return cls(state)

    @classmethod
    def from_json(cls, data: dict[str, Any], settings: Mapping[str, Any]) -> Self:
        return cls(State.from_json(data))

    def to_json(self) -> dict[str, Any]:
        return self.state.to_json()

    @property
    def period(self) -> int:
        return len(self.state.marginals)

    @property
    def first_label(self) -> int:
        return self.state.series.first_label if self.state.series else 0

    @cached_property
    def sampler(self) -> SeriesSampler:
        return SeriesSampler(self.state.marginals, self.state.matrices()[1])

    def lags(self) -> Lags:
        state = self.state
        return Lags(state.schema, state.marginals, state.measure, state.tol)

    def observe(self, data: Any) -> ObservedSteps:
        return ObservedSteps(self, data)

    def pairs(self) -> pd.DataFrame:
        return self.state.pairs(self.induced, lagged=True)

    def induced(self, latent: Floats) -> Floats:
        return self.lags().equations(self.state.order).evaluate(latent)

    def timeline(self, data: Any) -> tuple[Timeline, bool]:
        """New data on the model's own grid, and whether they have timestamps."""
        state = self.state
        frame = _aligned(state.schema, data)
        if len(frame) == 0:
            raise InputError("The data have no rows.")
        timeline = Timeline.of(state.schema, frame, state.clock)
        if message := timeline.left_out or _warning_about_spacing(timeline):
            warn(message, DataWarning)
        if timeline.clock and (state.clock or self.period == 1 or state.n_rows is None):
            return timeline, True
        if timeline.clock:
            warn(
                "The model was fitted without timestamps, so its phases are not tied to the clock. "
                "The first of these rows is taken as phase 0.",
                DataWarning,
            )
            unanchored = dataclasses.replace(timeline.clock, anchored=False)
            return dataclasses.replace(timeline, clock=unanchored), True
        if message := warning_about_rows(frame.index):
            warn(message, DataWarning)
        number = first_row_number(frame.index)
        first = number - self.first_label if number else 0
        return dataclasses.replace(timeline, first=first, clock=state.clock), False

    def __reduce__(self) -> tuple[Any, ...]:
        # The tables are larger than the model, and quick to build again.
        return type(self), (self.state,)


def _aligned(schema: Schema, data: Any) -> pd.DataFrame:
    """New data with the model's columns. A panel stays stacked for a model of its own columns."""
    stacked = is_panel(data) and as_frame(data).shape[1] == len(schema.columns)
    return schema.align(data if stacked else as_columns(data), "Varta")


def _warning_about_spacing(timeline: Timeline) -> str | None:
    """Daily totals lie on an hourly model's grid too."""
    apart = np.diff(np.flatnonzero(timeline.present))
    if timeline.clock is None or len(apart) < 2 or apart.min() == 1:
        return None
    return (
        f"The model has steps of {timeline.clock.step_in_words}, but these rows are at least "
        f"{apart.min()} steps apart. Each is taken as one step between gaps. If they are totals "
        "over a longer time, fit a model to such totals."
    )


class ObservedSteps(ObservedData):
    def __init__(self, fit: SeriesFit, data: Any) -> None:
        timeline = fit.timeline(data)[0]
        self._fit, self._data, self._timeline = fit, data, timeline
        self.state = fit.state
        self.values, self.phases = timeline.values, timeline.phases(fit.period)
        self.n_rows = int(timeline.present.sum())

    def periods(self) -> Periods:
        """The periods that a new fit to these data could have."""
        schema = self._fit.state.schema
        frame = _aligned(schema, self._data)
        return Periods(schema, Timeline.of(schema, frame))

    def correlations(self) -> Floats:
        return self._fit.lags().measure(self._timeline, self._fit.state.order)[0]

    def simulate(self, stream: RandomStream, rows: Ints) -> Floats:
        phases = self.phases[rows]
        steps = self._fit.sampler.sample(stream, len(rows), lambda at, n: phases[at : at + n])
        return steps.array().T.astype(float)

    def pairs(self) -> pd.DataFrame:
        return self._fit.pairs()

    def refit(self, rows: Ints) -> SeriesFit:
        timeline = dataclasses.replace(self._timeline, resampled=rows)
        return SeriesFit(refit_series(self._fit.state, timeline))
