"""One path of open days from a start: for `sample`, and for arrival times."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd

from norta_fit.containers.arrays import Floats, Ints
from norta_fit.models.calendar import data_warnings
from norta_fit.models.calendar.parameters import Parameters
from norta_fit.models.calendar.sampling.paths import Use, generator, one_path
from norta_fit.models.protocol import DatedPath
from norta_fit.sampling import RandomStream
from norta_fit.times.dates import as_days, date_index

# Holidays come round within so many open days.
_A_YEAR = 366


class SamplePath(DatedPath):
    def __init__(self, fit: Parameters, start: Any, covariates: Any) -> None:
        self.fit, self.covariates = fit, fit.covariates(covariates)
        if start is None:
            self.first_day = int(fit.opening.next_open(fit.first_new_day, 1)[0])
        else:
            self.first_day = int(as_days([start], "start")[0])
            data_warnings.warn_of_dates(fit, np.array([self.first_day]))

    def check(self, n_days: int | None) -> None:
        """Refuse now a covariate that is missing later, and warn of holidays not yet seen."""
        fit = self.fit
        if n_days != 0 and fit.covariate_labels:
            reach = min(n_days or 1, len(self.covariates.days) + 1)
            days = fit.opening.next_open(self.first_day, reach)
            data_warnings.warn_of_covariates(fit, self.covariates, days)
        if n_days and fit.opening.special.listed:
            last = fit.opening.next_open(self.first_day, min(n_days, _A_YEAR))[-1]
            data_warnings.warn_of_unseen(fit, np.arange(self.first_day, last + 1))

    def layers(
        self, stream: RandomStream, n_days: float, n_layers: int
    ) -> Iterator[tuple[Ints, Ints]]:
        """The layers are Poisson counts with the same rates, so their sum has a multiple."""
        randoms = [generator(stream, Use.COUNTS + layer) for layer in range(n_layers)]
        for days, rates in one_path(self.fit, self.covariates, stream, self.first_day, n_days):
            counts = np.array([random.poisson(rates) for random in randoms], dtype=np.int64)
            yield days - self.first_day, self.fit.in_own_order(counts.reshape(-1, *rates.shape))

    def table(self, days: Ints, counts: Ints) -> pd.DataFrame:
        labels = self.fit.schema.labels
        return pd.DataFrame(counts, date_index(self.first_day + days), labels, copy=False)

    def daily_means(self) -> Floats:
        fit = self.fit
        sizes = [
            np.exp(e.predicted[-28:]).mean() * (1 - e.zero_chances.mean()) for e in fit.volumes
        ]
        shares = np.array(sizes) * [each.profiles.any() for each in fit.profiles]
        return np.asarray(shares / shares.sum() * fit.record.usual[-28:].mean())

    def covariate_table(self) -> pd.DataFrame | None:
        return self.covariates.table()

    def tables(self, stream: RandomStream, n_days: int) -> Iterator[pd.DataFrame]:
        """At least one."""
        if not n_days:
            yield self.table(np.empty(0, np.int64), np.empty((0, len(self.fit.factor)), np.int64))
        for days, counts in self.layers(stream, n_days, 1):
            yield self.table(days, counts[0])
