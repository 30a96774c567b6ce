"""A calendar model on one screen."""

from __future__ import annotations

from itertools import compress

import numpy as np
import pandas as pd

from norta_fit.models.calendar.parameters import Parameters
from norta_fit.models.fitted.summary import Summary, make_summary
from norta_fit.text.formatting import counted, enumeration
from norta_fit.times.dates import date_index, date_text
from norta_fit.times.weekdays import WEEKDAYS

_MOST_OUTLIERS = 8
_GROUPS = {
    "weekday": "Weekdays",
    "special days": "Special days",
    "month": "Month",
    "season": "Season",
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
            names = own.index.get_level_values("effect")
            if phrases := [
                f"{name} {size:+z.{int(abs(size) < 0.95)}f}%"
                for name, size in zip(names, own, strict=True)
            ]:
                facts[f"{title} of {call_type}" if n_types > 1 else title] = ", ".join(phrases)
    if shifts := sorted({day for volume in fit.volumes for day in volume.level_shifts.tolist()}):
        facts["Level shifts"] = "around " + enumeration(list(map(date_text, shifts)), 6)
    if hidden := _not_selected(fit):
        facts["No effect found"] = enumeration(hidden, len(hidden))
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
    if closed := [name for name, closes in opening.closes.items() if closes]:
        text += (
            f"; closed on {'the listed days' if closed == ['holiday'] else enumeration(closed, 9)}"
        )
    return text


def _not_selected(fit: Parameters) -> list[str]:
    """What was looked for, and dropped from every type."""
    selected = np.any([volume.selected for volume in fit.volumes], axis=0)
    subjects = (term.subject(fit.opening) for term in compress(fit.terms, ~selected))
    return list(filter(None, subjects))


def _types(fit: Parameters) -> pd.DataFrame:
    """For each type, over the last four weeks."""
    recent = fit.record.days > fit.last_day - 28
    dates, labels = fit.opening.on(fit.record.days[recent]), fit.schema.labels
    shares, rows = fit.shares(dates), []
    for at, volume in enumerate(fit.volumes):
        predicted = np.exp(volume.predicted[recent]) * shares[:, at].sum(axis=1)
        busiest = labels[fit.layout.columns[at, (predicted @ shares[:, at]).argmax()]]
        period = busiest[-1] if isinstance(busiest, tuple) else busiest
        variance = (
            np.median(volume.prediction_variance[recent] + volume.shock(dates))
            if predicted.any()
            else 0
        )
        rows.append((str(period), predicted.mean(), 100 * np.sqrt(variance)))
    types = ["all" if each is None else each for each in fit.layout.types]
    columns = ["busiest period", "a day lately", "uncertainty of a day's volume, %"]
    return pd.DataFrame(rows, pd.Index(types, tupleize_cols=False, name="type"), columns).round(1)
