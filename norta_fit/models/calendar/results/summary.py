"""A calendar model on one screen."""

from __future__ import annotations

import numpy as np
import pandas as pd

from norta_fit.models.calendar.calendar_fit import CalendarFit
from norta_fit.models.calendar.dates.special_days import HOLIDAY
from norta_fit.models.fitted.summary import Summary, make_summary
from norta_fit.text.formatting import counted, enumeration, name_of
from norta_fit.times.dates import date_index, date_text
from norta_fit.times.weekdays import WEEKDAYS

_MOST_ODD_DAYS = 8
_GROUPS = {
    "weekday": "Weekdays",
    "special days": "Special days",
    "month": "Month",
    "season": "Season",
    "covariates": "Covariates",
    "level": "Level",
}


def odd_days_table(fit: CalendarFit) -> pd.DataFrame:
    """The odd days with their total, what the other days foretell, and what is odd."""
    record = fit.record
    totals, usual = record.totals[record.odd], record.usual[record.odd]
    change = totals / np.maximum(usual, 1e-9) - 1
    by_volume = np.where(change > 0, "high", "low")
    return pd.DataFrame(
        {
            "total": totals.astype(np.int64),
            "usual": usual,
            "reason": np.where(record.odd_in_volume, by_volume, "unusual shape"),
        },
        date_index(record.days[record.odd]),
    )


def summarise_calendar(fit: CalendarFit, effects: pd.DataFrame, odd_days: pd.DataFrame) -> Summary:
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
    if jumps := sorted({day for volume in fit.volumes for day in volume.jumps.tolist()}):
        facts["The level jumped"] = "around " + enumeration(list(map(date_text, jumps)), 6)
    if hidden := _not_shown(fit):
        facts["No effect found"] = enumeration(hidden, len(hidden))
    if len(odd_days):
        worst = odd_days.iloc[np.argsort(-np.abs(odd_days["total"] - odd_days["usual"]).to_numpy())]
        phrases = [
            f"{date:%a %Y-%m-%d} ({reason}: {total:,} against {usual:,.0f})"
            for date, total, usual, reason in worst.itertuples()
        ]
        facts["Odd days"] = (
            f"{enumeration(phrases, _MOST_ODD_DAYS, '; ')}. They do not bend the fit, and the "
            "paths have such days as often as the data."
        )
    return make_summary(heading, _types(fit), facts, fit.state.notes)


def _open(fit: CalendarFit) -> str:
    opening = fit.opening
    names = [name[:3] for name, is_open in zip(WEEKDAYS, opening.weekdays, strict=True) if is_open]
    text = "every day" if len(names) == 7 else ", ".join(names)
    if closed := [name for name, closes in opening.closes.items() if closes]:
        text += (
            f"; closed on {'the listed days' if closed == ['holiday'] else enumeration(closed, 9)}"
        )
    return text


def _not_shown(fit: CalendarFit) -> list[str]:
    """What was looked for, and dropped from every type."""
    names = {"weekday": "weekdays", "month": "the day of the month", "year": "a yearly season"}
    shown = np.any([volume.shown for volume in fit.volumes], axis=0)
    hidden = []
    for group in (
        group for group, kept in zip(fit.features.groups, shown, strict=True) if not kept
    ):
        if group.sort == "covariate":
            hidden.append(name_of(fit.features.covariates[group.about[0]]))
        elif group.sort in names or (
            group.sort == "kind" and any(not c for c in fit.opening.closes.values())
        ):
            hidden.append(
                names.get(group.sort)
                or {HOLIDAY: "holidays on which it is open"}.get(group.about[0], group.about[0])
            )
    return hidden


def _types(fit: CalendarFit) -> pd.DataFrame:
    """For each type, over the last four weeks."""
    recent = fit.record.days > fit.last_day - 28
    dates, labels = fit.opening.on(fit.record.days[recent]), fit.state.schema.labels
    shares, rows = fit.shares(dates), []
    for at, volume in enumerate(fit.volumes):
        foretold = np.exp(volume.foretold[recent]) * shares[:, at].sum(axis=1)
        busiest = labels[fit.layout.columns[at, (foretold @ shares[:, at]).argmax()]]
        period = busiest[-1] if isinstance(busiest, tuple) else busiest
        variance = np.median(volume.doubt[recent] + volume.shock(dates)) if foretold.any() else 0
        rows.append((str(period), foretold.mean(), 100 * np.sqrt(variance)))
    types = ["all" if each is None else each for each in fit.layout.types]
    columns = ["busiest period", "a day lately", "uncertainty of a day's volume, %"]
    return pd.DataFrame(rows, pd.Index(types, tupleize_cols=False, name="type"), columns).round(1)
