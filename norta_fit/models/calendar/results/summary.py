"""A calendar model on one screen."""

from __future__ import annotations

from itertools import compress

import numpy as np
import pandas as pd

from norta_fit.containers.arrays import Floats
from norta_fit.models.calendar.columns import ALL_DAY
from norta_fit.models.calendar.constants import LEAST_DAYS_FOR_SEASON
from norta_fit.models.calendar.dates.holiday_input import HOLIDAY
from norta_fit.models.calendar.parameters import Parameters
from norta_fit.models.calendar.sampling.paths import volume_moments
from norta_fit.models.fitted.summary import Summary, make_summary
from norta_fit.text.formatting import counted, enumeration
from norta_fit.times.dates import date_index, date_text
from norta_fit.times.weekdays import WEEKDAYS

_MOST_OUTLIERS, _MOST_EFFECTS = 8, 12
_GROUPS = {
    "weekday": "Weekdays",
    "special days": "Special days",
    "month": "Month",
    "season": "Season",
    "trend": "Trend",
    "covariates": "Covariates",
    "level": "Level",
}


def outliers_table(fit: Parameters) -> pd.DataFrame:
    """Each outlier's total, what the other days predict, and what is unusual."""
    record = fit.record
    totals, usual = record.totals[record.outliers], record.usual[record.outliers]
    change = totals / np.maximum(usual, 1e-9) - 1
    by_volume = np.where(change > 0, "high", "low")
    return pd.DataFrame(
        {
            "total": totals.astype(np.int64),
            "usual": usual,
            "reason": np.where(record.outlier_in_volume, by_volume, "unusual shape"),
        },
        date_index(record.days[record.outliers]),
    )


def summarise_calendar(fit: Parameters, effects: pd.DataFrame, outliers: pd.DataFrame) -> Summary:
    days, (n_types, n_periods) = fit.record.days, fit.layout.columns.shape
    size = counted(n_periods, "period") + f" of {n_types} types" * (n_types > 1)
    heading = (
        f"CalendarNorta model of {size}, from {counted(len(days), 'open day')}, "
        f"{date_text(days[0])} to {date_text(days[-1])}"
    )
    facts = {"Open": _open(fit)}
    tables = {"": effects} if n_types == 1 else dict(list(effects.groupby(level=0, sort=False)))
    for call_type, table in tables.items():
        for group, title in _GROUPS.items():
            own = table.loc[table["group"] == group, "percent"]
            n_more, own = (
                len(own) - _MOST_EFFECTS,
                own[own.abs().rank(ascending=False, method="first") <= _MOST_EFFECTS],
            )
            names = own.index.get_level_values("effect")
            if phrases := [
                f"{name} {size:+z.{int(abs(size) < 0.95)}f}%"
                for name, size in zip(names, own, strict=True)
            ]:
                facts[f"{title} of {call_type}" if n_types > 1 else title] = ", ".join(
                    phrases + [f"and {n_more} smaller"] * (n_more > 0)
                )
    facts |= _zeros(fit)
    if shifts := sorted({day for volume in fit.volumes for day in volume.level_shifts.tolist()}):
        facts["Level shifts"] = "around " + enumeration(list(map(date_text, shifts)), 6)
    if changes := sorted({at for each in fit.profiles for at in each.changes.tolist()}):
        facts["Profile changes"] = "around " + enumeration(list(map(date_text, days[changes])), 6)
    if hidden := _not_selected(fit):
        facts["No effect found"] = enumeration(hidden, len(hidden))
    if not fit.terms.has_season:
        facts["Not fitted"] = (
            f"a smooth yearly season, which takes {LEAST_DAYS_FOR_SEASON} days of data. If there "
            "is one, forecasts beyond a few weeks miss it."
        )
    if len(outliers):
        worst = outliers.iloc[np.argsort(-np.abs(outliers["total"] - outliers["usual"]).to_numpy())]
        phrases = [
            f"{date:%a %Y-%m-%d} ({reason}: {total:,} against {usual:,.0f})"
            for date, total, usual, reason in worst.itertuples()
        ]
        facts["Outliers"] = (
            f"{enumeration(phrases, _MOST_OUTLIERS, '; ')}. They do not bend the fit, and the "
            "paths have such days as often as the data."
        )
    return make_summary(heading, _types(fit), facts, fit.busyness.notes)


def _open(fit: Parameters) -> str:
    opening = fit.opening
    names = [name[:3] for name, is_open in zip(WEEKDAYS, opening.weekdays, strict=True) if is_open]
    text = "every day" if len(names) == 7 else ", ".join(names)
    closed = [name for name, closes in opening.closes.items() if closes]
    closed = ["the listed days" if name == HOLIDAY else name for name in closed]
    if closed := [each.name for each in opening.closures] + closed:
        text += f"; closed on {enumeration(closed, 9)}"
    return (
        text + f"; closed on {_shares(chances)}"
        if (chances := np.array(opening.weekday_chances)).any()
        else text
    )


def _zeros(fit: Parameters) -> dict[str, str]:
    facts = {}
    for name, volume, closures in zip(
        fit.layout.types, fit.volumes, fit.type_closures, strict=True
    ):
        of = f" of {name}" * (len(fit.volumes) > 1)
        if closures:
            facts[f"Closures{of}"] = enumeration([each.name for each in closures], 9)
        if (chances := volume.zero_chances * fit.opening.weekdays).any():
            facts[f"Zeros{of}"] = f"{_shares(chances)}, besides those that counting gives"
    return facts


def _shares(chances: Floats) -> str:
    """Of the days of each weekday."""
    own = {name: f"{chance:.0%}" for name, chance in zip(WEEKDAYS, chances, strict=True) if chance}
    if len(own) > 2 and len(set(own.values())) == 1:
        return f"{chances.max():.0%} of days"
    return enumeration([f"{share} of {name}s" for name, share in own.items()], 7)


def _not_selected(fit: Parameters) -> list[str]:
    """What was looked for, and dropped from every type."""
    selected = np.any([volume.selected for volume in fit.volumes], axis=0)
    subjects = (term.subject(fit.opening) for term in compress(fit.terms, ~selected))
    return list(filter(None, subjects))


def _types(fit: Parameters) -> pd.DataFrame:
    """For each type: the last four weeks, and the relative standard deviation of the next day."""
    record, labels = fit.record, fit.schema.labels
    recent = record.days > fit.last_day - 28
    dates = fit.opening.on(record.days[recent])
    means = volume_moments(fit, dates, fit.terms.columns(dates, record.covariates[recent]))[0]
    counts = (means[..., None] * fit.shares(dates)).mean(axis=0)
    ahead = fit.opening.on(fit.opening.next_open(fit.first_new_day, 7))
    usual = np.repeat(record.covariates[-1:], 7, axis=0)
    first, second = volume_moments(fit, ahead, fit.terms.columns(ahead, usual))
    spreads = np.sqrt(np.maximum(second + first - first**2, 0)) / first
    rows, has_arrivals = [], fit.shares(ahead).sum(axis=2) > 0
    for at, own in enumerate(counts):
        busiest = labels[fit.layout.columns[at, own.argmax()]]
        period = busiest[-1] if isinstance(busiest, tuple) else busiest
        name = str(period) if len(own) > 1 else ALL_DAY
        rows.append((name, own.sum(), 100 * np.append(spreads[has_arrivals[:, at], at], 0)[0]))
    types = ["all" if each is None else each for each in fit.layout.types]
    columns = ["busiest period", "a day lately", "uncertainty of a day's volume, %"]
    return pd.DataFrame(rows, pd.Index(types, tupleize_cols=False, name="type"), columns).round(1)
