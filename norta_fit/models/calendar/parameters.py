"""All that a calendar draws from."""

from __future__ import annotations

from collections.abc import Hashable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from norta_fit.containers.arrays import AnyArray, Bools, Floats, Ints
from norta_fit.errors import InputError
from norta_fit.models.calendar.columns import fitted_layout
from norta_fit.models.calendar.constants import DrawingConstants
from norta_fit.models.calendar.covariates import Covariates
from norta_fit.models.calendar.daily_volume.volume import Volume
from norta_fit.models.calendar.dates.cycles import Recurrence
from norta_fit.models.calendar.dates.opening import Dates, Opening
from norta_fit.models.calendar.dates.terms import LabelCovariate, Terms
from norta_fit.models.calendar.dispersion.scale_mixture import ScaleMixture
from norta_fit.models.calendar.intraday.day_types import DayTypes
from norta_fit.models.calendar.intraday.profile import Profile
from norta_fit.models.fitted.state import State
from norta_fit.models.fitted.stored import Stored
from norta_fit.models.table.schema import Schema
from norta_fit.sampling.factor import lower_factor
from norta_fit.text.messages import argument
from norta_fit.times.periods import PeriodLayout


@dataclass(frozen=True, eq=False)
class Record(Stored):
    """What is kept of the open days of the data."""

    days: Ints
    #: Shape (days, covariates).
    covariates: Floats
    #: Each day's arrivals, and those that the other days predict.
    totals: Floats
    usual: Floats
    #: The factor on the standard deviations of the busyness, which is 1 at the latest level.
    dispersion_scale: Floats
    #: The places of the outliers.
    outliers: Ints
    outlier_in_volume: Bools
    #: The day of the table's last row with counts, which may be zeros that the fit left out.
    end: Ints

    @property
    def is_outlier(self) -> Bools:
        """For each day."""
        return np.isin(np.arange(len(self.days)), self.outliers)


@dataclass(frozen=True, eq=False)
class Dispersion(Stored):
    #: Shape (groups of days, types, periods): the standard deviation of the log busyness.
    busyness_sd: Floats
    #: Shape (types, types): of the log volumes.
    type_correlation: Floats


@dataclass(frozen=True, eq=False)
class Parameters:
    #: The NORTA vector of a usual day's busyness.
    busyness: State
    constants: DrawingConstants
    opening: Opening
    terms: Terms
    covariate_labels: Sequence[Hashable]
    record: Record
    #: For each call type.
    volumes: Sequence[Volume]
    profiles: Sequence[Profile]
    type_closures: Sequence[Sequence[Recurrence]]
    day_types: DayTypes
    dispersion: Dispersion
    mixture: ScaleMixture

    @property
    def schema(self) -> Schema:
        return self.busyness.schema

    @property
    def last_day(self) -> int:
        return int(self.record.days[-1])

    @property
    def first_new_day(self) -> int:
        return int(self.record.end) + 1

    @cached_property
    def layout(self) -> PeriodLayout:
        return fitted_layout(list(self.schema.labels), len(self.volumes))

    @cached_property
    def factor(self) -> Floats:
        """Of the latent correlations of the busyness, by type and then by period."""
        order = self.layout.columns.ravel()
        return lower_factor(self.busyness.matrices()[1][0][np.ix_(order, order)])

    def busiest_types(self) -> list[int]:
        """The places of the types that have arrivals, from the largest volume down."""
        active = [at for at, each in enumerate(self.profiles) if each.profiles.any()]
        return sorted(active, key=lambda at: -self.volumes[at].predicted.mean())

    def covariates(self, table: Any) -> Covariates:
        """A user's covariates, with the fitted ones for the days of the data."""
        labels = self.covariate_labels
        if table is not None and not labels:
            raise InputError(
                "The model was fitted without "
                + argument("covariates")
                + ", so it cannot use any. Fit it with them, or leave them out."
            )
        levels = {
            each.place: each.labels for each in self.terms if isinstance(each, LabelCovariate)
        }
        own = Covariates(labels, self.record.days, self.record.covariates, levels)
        return own.updated(table)

    def shares(self, dates: Dates) -> Floats:
        """Shape (days, types, periods), for open days. A type that is closed has zeros."""
        types, ahead = self.day_types.on(dates), dates.days - self.last_day
        rows = np.minimum(self.record.days.searchsorted(dates.days), len(self.record.days) - 1)
        found = np.stack(
            [
                each.shares(types, dates.weekdays, ahead, rows, self.constants)
                for each in self.profiles
            ],
            axis=1,
        )
        for at, own in enumerate(self.type_closures):
            found[dates.among(own), at] = 0
        return found

    def in_own_order(self, values: AnyArray) -> AnyArray:
        """From a last axis by type and period to the order of the data's columns."""
        order = self.layout.columns.ravel()
        return values[..., np.argsort(order)] if (np.diff(order) < 0).any() else values

    def table(self, values: AnyArray, index: pd.Index) -> pd.DataFrame:
        """Rows whose columns run by type and period, as a table like the data."""
        return pd.DataFrame(self.in_own_order(values), index, self.schema.labels, copy=False)
