"""A fitted `CalendarNorta`."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, Self

import numpy as np
import pandas as pd

from norta_fit.containers.arrays import AnyArray, Bools, Floats, Ints
from norta_fit.errors import InputError
from norta_fit.models.calendar.dates.opening import Dates, Opening
from norta_fit.models.calendar.dates.terms import Features
from norta_fit.models.calendar.dispersion.scale_mixture import Moods
from norta_fit.models.calendar.input_tables import Covariates, day_layout
from norta_fit.models.calendar.intraday.profile import Shape
from norta_fit.models.calendar.stored import Stored
from norta_fit.models.calendar.volume.fitting import Volume
from norta_fit.models.fitted.state import State
from norta_fit.models.protocol import Observed
from norta_fit.models.vectors.vector_fit import VectorFit
from norta_fit.models.vectors.vector_fitting import Matching
from norta_fit.sampling.factor import lower_factor
from norta_fit.text.messages import argument
from norta_fit.times.periods import PeriodLayout

AFTER_CLOSURE = ""


@dataclass(frozen=True, eq=False)
class Record(Stored):
    """What is kept of the open days of the data."""

    days: Ints
    #: Shape (days, covariates).
    covariates: Floats
    #: Each day's arrivals, and those that the other days foretell.
    totals: Floats
    usual: Floats
    #: The factor on the standard deviations of the busyness, which is 1 at the latest level.
    unrest: Floats
    #: The places of the odd days.
    odd: Ints
    odd_in_volume: Bools


@dataclass(frozen=True, eq=False)
class Spread(Stored):
    #: Shape (groups of days, types, periods): the standard deviation of the log busyness.
    busyness: Floats
    #: Shape (types, types): the correlations of the types' log volumes.
    volumes: Floats


@dataclass(frozen=True, eq=False)
class CalendarFit:
    #: The NORTA vector of a usual day's busyness.
    state: State
    features: Features
    record: Record
    #: For each call type.
    volumes: Sequence[Volume]
    shapes: Sequence[Shape]
    #: The kinds of special day that have a shape of their own, from kind 1.
    kinds: Sequence[str]
    spread: Spread
    moods: Moods

    is_series = False

    @property
    def opening(self) -> Opening:
        return self.features.opening

    @property
    def last_day(self) -> int:
        return int(self.record.days[-1])

    @cached_property
    def layout(self) -> PeriodLayout:
        return day_layout(list(self.state.schema.labels))

    @cached_property
    def factor(self) -> Floats:
        """Of the latent correlations of the busyness, by type and then by period."""
        order = self.layout.columns.ravel()
        return lower_factor(self.state.matrices()[1][0][np.ix_(order, order)])

    def covariates(self, table: Any) -> Covariates:
        """A user's covariates, with the fitted ones for the days of the data."""
        labels = self.features.covariates
        if table is not None and not labels:
            raise InputError(
                "The model was fitted without "
                + argument("covariates")
                + ", so it cannot use any. Fit it with them, or leave them out."
            )
        own = Covariates(labels, self.record.days, self.record.covariates)
        return Covariates.of(table, labels).over(own)

    def shares(self, dates: Dates) -> Floats:
        """Shape (days, types, periods), for open days."""
        kinds, ahead = kinds_of(dates, self.kinds, self.opening), dates.days - self.last_day
        rows = np.minimum(self.record.days.searchsorted(dates.days), len(self.record.days) - 1)
        return np.stack([s.shares(kinds, dates.weekdays, ahead, rows) for s in self.shapes], axis=1)

    def in_own_order(self, values: AnyArray) -> AnyArray:
        """From a last axis by type and period to the order of the data's columns."""
        order = self.layout.columns.ravel()
        return values[..., np.argsort(order)] if (np.diff(order) < 0).any() else values

    def table(self, values: AnyArray, index: pd.Index) -> pd.DataFrame:
        """Rows whose columns run by type and period, as a table like the data."""
        return pd.DataFrame(self.in_own_order(values), index, self.state.schema.labels, copy=False)

    def observe(self, data: Any, covariates: Any = None) -> Observed:
        from norta_fit.models.calendar.results.residuals import (
            Remainder,  # It is built on this class.
        )

        return Remainder(self, data, covariates)

    def induced(self, latent: Floats) -> Floats:
        return VectorFit(self.state, Matching("pearson", "auto", self.state.tol, {})).induced(
            latent
        )

    def to_json(self) -> dict[str, Any]:
        calendar = {
            "opening": self.opening.to_json(),
            "features": self.features.to_json(),
            "kinds": list(self.kinds),
            **{
                name: [each.to_json() for each in getattr(self, name)]
                for name in ("volumes", "shapes")
            },
            **{name: getattr(self, name).to_json() for name in ("record", "spread", "moods")},
        }
        return {**self.state.to_json(), "calendar": calendar}

    @classmethod
    def from_json(cls, data: dict[str, Any], settings: Mapping[str, Any]) -> Self:
        own = data["calendar"]
        return cls(
            State.from_json(data),
            Features.from_json(own["features"], Opening.from_json(own["opening"])),
            Record.from_json(own["record"]),
            list(map(Volume.from_json, own["volumes"])),
            list(map(Shape.from_json, own["shapes"])),
            list(map(str, own["kinds"])),
            Spread.from_json(own["spread"]),
            Moods.from_json(own["moods"]),
        )


def kind_names(dates: Dates, opening: Opening) -> list[str]:
    """The kind of each special day among these."""
    names = dates.names[dates.special]
    return [opening.special.kind(name) if name else AFTER_CLOSURE for name in names]


def kinds_of(dates: Dates, kinds: Sequence[str], opening: Opening) -> Ints:
    """Each day's place in `kinds`, from 1. A plain day, or one of a kind not yet seen, has 0."""
    numbers, places = {kind: at for at, kind in enumerate(kinds, 1)}, np.zeros_like(dates.days)
    places[dates.special] = [numbers.get(name, 0) for name in kind_names(dates, opening)]
    return places
