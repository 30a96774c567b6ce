"""Calls and work by the hour, real beside the model's. They describe, and test nothing."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from norta_fit.containers.arrays import Floats
from norta_fit.diagnostics.workload.histories import Histories, History
from norta_fit.errors import DataWarning, without_warnings
from norta_fit.models.calendar.columns import ALL_DAY
from norta_fit.models.calendar.input_tables import counts_of, dated
from norta_fit.models.calendar.parameters import Parameters
from norta_fit.models.calendar.sampling.paths import expected_rates
from norta_fit.text.formatting import name_of
from norta_fit.times.of_day import clock_text
from norta_fit.times.units import DAY, HOUR, SECOND

CALLS, WORK = "calls", "hours of work"


def by_hour(histories: Histories, history: History, service: Floats | None) -> Floats:
    """Shape (statistics, hours), on a mean day."""
    weights = [np.ones(len(history.hour))] + ([] if service is None else [service * SECOND / HOUR])
    sums = [np.bincount(history.hour, each, histories.fit.grouping.n_hours) for each in weights]
    return np.array(sums) / len(histories.days)


def hours_table(names: Sequence[str], data: Floats, model: Floats) -> pd.DataFrame:
    index = pd.MultiIndex.from_product(
        [[CALLS, WORK][: len(data)], names], names=["statistic", "hour"]
    )
    return pd.DataFrame({"data": data.ravel(), "model": model.ravel()}, index).reset_index()


def hours_of_calendar(fit: Parameters, data: Any, covariates: Any) -> pd.DataFrame:
    """For each period, over the open days on which its counts are known."""
    days, frame = dated(data, "days")
    is_open = fit.opening.on(days).is_open
    counts = counts_of(fit.schema.align(frame, "CalendarNorta"), days)[:, fit.layout.columns]
    is_open &= ~np.isnan(counts).all(axis=(1, 2))
    counts = counts[is_open]
    with without_warnings(DataWarning):
        means = expected_rates(fit, fit.covariates(covariates), days[is_open]).reshape(counts.shape)
    seen = (~np.isnan(counts)).sum(axis=0).clip(1)
    real, model = (
        (np.nansum(each, axis=0) / seen).sum(axis=0) for each in (counts, means + 0 * counts)
    )
    layout = fit.layout
    labels = fit.schema.labels[layout.columns[0]]
    names = [name_of(each[-1] if isinstance(each, tuple) else each) for each in labels]
    if len(layout.types) > 1 and layout.opens is not None and layout.step:
        # The sums are of all types, and a label such as "sales 08:00" names one.
        names = [clock_text((layout.opens + at * layout.step) % DAY) for at in range(len(names))]
    return hours_table(names if len(names) > 1 else [ALL_DAY], real[None], model[None])
