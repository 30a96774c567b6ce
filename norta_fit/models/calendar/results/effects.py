"""The fitted effects as a planner would say them: in per cent of a day's volume."""

from __future__ import annotations

from collections.abc import Iterator
from itertools import compress

import numpy as np
import pandas as pd
from scipy.special import ndtri

from norta_fit.containers.arrays import Floats, Ints
from norta_fit.containers.labels import as_index
from norta_fit.models.calendar.daily_volume.state_space import LEVEL, N_STATES, WEEKDAY, place
from norta_fit.models.calendar.daily_volume.volume import Volume
from norta_fit.models.calendar.dates.holiday_terms import NamedHolidays
from norta_fit.models.calendar.dates.term import Term
from norta_fit.models.calendar.dates.terms import Recurring
from norta_fit.models.calendar.parameters import Parameters
from norta_fit.times.weekdays import WEEKDAYS

#: The coverage of the intervals.
LEVEL_OF_INTERVALS = 0.9


def effects_table(fit: Parameters) -> pd.DataFrame:
    """A row for each effect that the data show, of each type if there are several."""
    reach, tables = -ndtri((1 - LEVEL_OF_INTERVALS) / 2), []
    for volume, profile in zip(fit.volumes, fit.profiles, strict=True):
        rows = []
        weekdays = np.flatnonzero(np.array(fit.opening.weekdays) & profile.profiles[0].any(axis=1))
        for group, name, contrast, offset in (
            _effects(fit, volume, weekdays) if len(weekdays) else ()
        ):
            size = contrast @ volume.mean + offset
            spread = reach * np.sqrt(abs(contrast @ volume.covariance @ contrast))
            rows.append((name, *100 * np.expm1([size, size - spread, size + spread]), group))
        table = pd.DataFrame(rows, columns=["effect", "percent", "low", "high", "group"])
        tables.append(
            table.set_index("effect").astype({"percent": float, "low": float, "high": float})
        )
    return by_type(fit, tables)


def by_type(fit: Parameters, tables: list[pd.DataFrame]) -> pd.DataFrame:
    """The call types' tables as one, with the type first in its index if there are several."""
    if len(tables) == 1:
        return tables[0]
    table = pd.concat(tables)
    types = as_index(list(fit.layout.types)).repeat([len(each) for each in tables])
    return table.set_axis(
        pd.MultiIndex.from_arrays([types, table.index], names=["type", table.index.name])
    )


def _effects(
    fit: Parameters, volume: Volume, weekdays: Ints
) -> Iterator[tuple[str, str, Floats, float]]:
    """Each effect's group and name, and its logarithm as a contrast of the state plus an offset."""
    terms, unit = fit.terms, np.eye(len(volume.mean))
    by_term = [unit[N_STATES:][terms.numbers == at] for at in range(len(terms))]
    own = (unit[place(WEEKDAY) : N_STATES] + by_term[0])[weekdays]
    # Against the mean of the open weekdays' volumes, and not of their logarithms.
    sizes = np.exp(own @ volume.mean)
    usual = sizes / sizes.sum() @ own
    offset = float(usual @ volume.mean - np.log(sizes.mean()))
    if volume.selected[0] and len(weekdays) > 1:
        for weekday, contrast in zip(weekdays, own, strict=True):
            yield "weekday", f"{WEEKDAYS[weekday]}s", contrast - usual, offset
    holidays = _of_holidays(fit, volume)
    for term, rows in compress(zip(terms, by_term, strict=True), volume.selected):
        if _tells_holidays_apart(term):
            yield from ((term.group, name, own @ unit[N_STATES:], 0.0) for name, own in holidays)
            continue
        for name, weights in term.effects(rows @ volume.mean):
            yield term.group, name, weights @ rows, 0.0
    # The data's average is taken as exact, since it rests on all of the days.
    latest, fixed = unit[place(LEVEL)] + own.mean(axis=0), by_term[0][weekdays].mean(axis=0)
    yield (
        "level",
        "the level now, against the data's average",
        latest,
        -float((volume.level + volume.trend).mean() + fixed @ volume.mean),
    )


def _tells_holidays_apart(term: Term) -> bool:
    return isinstance(term, NamedHolidays | Recurring) and term.is_of_holiday


def _of_holidays(fit: Parameters, volume: Volume) -> Iterator[tuple[str, Floats]]:
    """The holidays with an effect of their own, and the terms' columns for one in the week."""
    terms, dates = fit.terms, fit.opening.on(fit.record.days)
    named = dates.names != ""
    dates, whole = dates[named], np.array([term.is_of_holiday for term in terms])
    columns = terms.columns(dates, fit.record.covariates[named]) * whole[terms.numbers]
    own = (np.array(list(map(_tells_holidays_apart, terms))) & volume.selected)[terms.numbers]
    for name in sorted(set(dates.names[columns[:, own].any(axis=1)])):
        yield name, columns[dates.names == name][dates.weekdays[dates.names == name].argmin()]
