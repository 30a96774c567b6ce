"""The fitted volume, taken apart."""

from __future__ import annotations

import numpy as np
import pandas as pd
from scipy import ndimage

from norta_fit.containers.arrays import Floats, Ints
from norta_fit.models.calendar.daily_volume.state_space import N_STATES
from norta_fit.models.calendar.parameters import Parameters
from norta_fit.models.calendar.results.effects import by_type
from norta_fit.models.calendar.sampling.paths import volume_moments
from norta_fit.times.dates import date_index

_FACTORS = "trend", "season", "month", "weekday", "special days", "covariates"
_WEEKS = 9


def components_table(fit: Parameters) -> pd.DataFrame:
    """For each open day of the data: the level, and the factors that make it the `fitted` mean."""
    dates = fit.opening.on(fit.record.days)
    columns, tables = fit.terms.columns(dates, fit.record.covariates), []
    means = volume_moments(fit, dates, columns)[0] * fit.shares(dates).any(axis=2)
    for volume, mean in zip(fit.volumes, means.T, strict=True):
        effects = volume.mean[N_STATES:]
        logs = {name: columns @ (effects * fit.terms.in_group(name)) for name in _FACTORS}
        logs["weekday"] += _by_weekday(volume.level, dates.weekdays)
        logs["weekday"] += np.log1p(-volume.zero_chances[dates.weekdays])
        table = pd.DataFrame(logs, date_index(dates.days)).apply(np.exp)
        for name in ("season", "month", "weekday"):
            table[name] /= table[name].mean()
        level = (mean / table.prod(axis=1)).where(mean > 0)
        tables.append(pd.concat([level.rename("level"), table], axis=1).assign(fitted=mean))
    return by_type(fit, tables)


def _by_weekday(level: Floats, weekdays: Ints) -> Floats:
    """The part of a smoothed level that is its weekday's own."""
    own = level - ndimage.uniform_filter1d(level, len(np.unique(weekdays)), mode="mirror")
    for day in np.unique(weekdays):
        own[weekdays == day] = ndimage.median_filter(own[weekdays == day], _WEEKS, mode="nearest")
    return np.asarray(own)
