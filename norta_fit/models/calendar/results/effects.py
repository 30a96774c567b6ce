"""The fitted effects as a planner would say them: in per cent of a day's volume."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import ndtri

from norta_fit.containers.arrays import Floats, Ints
from norta_fit.containers.labels import as_index
from norta_fit.models.calendar.calendar_fit import CalendarFit
from norta_fit.models.calendar.dates.special_days import HOLIDAY
from norta_fit.models.calendar.dates.terms import Group, month_waves, year_waves
from norta_fit.models.calendar.volume.fitting import Volume
from norta_fit.models.calendar.volume.state_space import LEVEL, N_STATES, WEEKDAY, place
from norta_fit.text.formatting import name_of
from norta_fit.times.weekdays import WEEKDAYS

#: The coverage of the intervals.
LEVEL_OF_INTERVALS = 0.9
_DAYS_OF_MONTH = np.arange(1, 31)
# A day's group, its name, and the contrast of the state that gives its logarithm.
_Effect = tuple[str, str, Floats]


def effects_table(fit: CalendarFit) -> pd.DataFrame:
    """A row for each effect that the data show, of each type if there are several."""
    reach, tables = -ndtri((1 - LEVEL_OF_INTERVALS) / 2), []
    for volume, shape in zip(fit.volumes, fit.shapes, strict=True):
        rows = []
        weekdays = np.flatnonzero(np.array(fit.opening.weekdays) & shape.profiles[0].any(axis=1))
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
    if len(tables) == 1:
        return tables[0]
    table = pd.concat(tables)
    types = as_index(list(fit.layout.types)).repeat([len(each) for each in tables])
    return table.set_axis(pd.MultiIndex.from_arrays([types, table.index], names=["type", "effect"]))


def _effects(
    fit: CalendarFit, volume: Volume, weekdays: Ints
) -> Iterator[tuple[str, str, Floats, float]]:
    """Each effect's group and name, and its logarithm as a contrast of the state plus an offset."""
    features, unit = fit.features, np.eye(len(volume.mean))
    by_group = [unit[N_STATES:][features.numbers == at] for at in range(len(features.groups))]
    own = (unit[place(WEEKDAY) : N_STATES] + by_group[0])[weekdays]
    # Against the mean of the open weekdays' volumes, and not of their logarithms.
    sizes = np.exp(own @ volume.mean)
    usual = sizes / sizes.sum() @ own
    offset = float(usual @ volume.mean - np.log(sizes.mean()))
    if volume.shown[0] and len(weekdays) > 1:
        for weekday, contrast in zip(weekdays, own, strict=True):
            yield "weekday", f"{WEEKDAYS[weekday]}s", contrast - usual, offset
    for at, (group, rows) in enumerate(zip(features.groups, by_group, strict=True)):
        if at and volume.shown[at]:
            for sort, name, contrast in _of_group(fit, group, rows, volume, by_group):
                yield sort, name, contrast, 0.0
    # The data's average is taken as exact, since it rests on all of the days.
    latest, fixed = unit[place(LEVEL)] + own.mean(axis=0), by_group[0][weekdays].mean(axis=0)
    yield (
        "level",
        "the level now, against the data's average",
        latest,
        -float(volume.slow.mean() + fixed @ volume.mean),
    )


def _of_group(
    fit: CalendarFit, group: Group, rows: Floats, volume: Volume, by_group: list[Floats]
) -> Iterator[_Effect]:
    closure = "a holiday" if fit.opening.special.are_holidays else "a closed day"
    kind: Any = group.about[0] if group.about else ""
    day = "an open holiday" if kind == HOLIDAY else f"a day of {kind!r}"
    match group.sort:
        case "month":
            contrasts = month_waves((_DAYS_OF_MONTH - 0.5) / len(_DAYS_OF_MONTH)) @ rows
            for at in _ends(contrasts @ volume.mean):
                yield (
                    "month",
                    f"around the {_ordinal(int(_DAYS_OF_MONTH[at]))} of the month",
                    contrasts[at],
                )
        case "year":
            months = np.arange("2001-01", "2002-01", dtype="datetime64[M]")
            days = months.astype("datetime64[D]").astype(np.int64)[:, None] + np.arange(29)
            contrasts = year_waves(days.ravel()).reshape(12, 29, -1).mean(axis=1) @ rows
            for at in _ends(contrasts @ volume.mean):
                yield "season", pd.Timestamp(months[at]).month_name(), contrasts[at]
        case "after closure" | "before closure":
            yield "special days", f"the day {group.sort.split()[0]} {closure}", rows[0]
        case "after kind" | "before kind":
            yield "special days", f"the day {group.sort.split()[0]} {day}", rows[0]
        case "kind":
            yield "special days", "open holidays" if kind == HOLIDAY else kind, rows[0]
        case "name":
            shared = by_group[fit.features.groups.index(Group("kind", (HOLIDAY,)))][0]
            for name, row in zip(group.about, rows, strict=True):
                if name in fit.opening.closes:
                    yield "special days", name, shared + row
        case "covariate":
            values, spread = fit.record.covariates[:, kind], fit.features.moments[1, kind]
            label = name_of(fit.features.covariates[kind])
            step = 1.0 if np.isin(values, (0, 1)).all() else float(f"{spread:.1g}")
            name = label if np.isin(values, (0, 1)).all() else f"{label} higher by {step:g}"
            yield "covariates", name, rows[0] * step / spread


def _ends(sizes: Floats) -> list[int]:
    return [int(sizes.argmax()), int(sizes.argmin())]


def _ordinal(number: int) -> str:
    ending = {1: "st", 2: "nd", 3: "rd"}.get(number % 10, "th")
    return f"{number}{'th' if 10 < number < 14 else ending}"
