"""Advice on dated rows: which model takes in their calendar, and what a calendar model left out."""

from __future__ import annotations

from collections.abc import Iterator

import pandas as pd

from norta_fit.diagnostics.advice.finding import Finding
from norta_fit.diagnostics.checks.dates import BEFORE, TREND, WEEKDAY
from norta_fit.diagnostics.evidence import Evidence
from norta_fit.diagnostics.noise import MINOR, PROBLEM, gravest
from norta_fit.diagnostics.row_labels import day_names
from norta_fit.models.estimator import fit_that
from norta_fit.models.protocol import GivesArrivals, GivesResiduals
from norta_fit.text.formatting import enumeration, shown_name
from norta_fit.text.messages import either, option

_JUDGE = "Use " + either("backtest", "norta-fit backtest") + " to see if the forecasts suffer."
_SPECIAL = (
    "If some days are special, name them in " + option("holidays") + "; if a known cause drives "
    "the volume, give it in " + option("covariates") + ". "
)


def with_dates(found: list[Finding], evidence: Evidence, table: pd.DataFrame) -> list[Finding]:
    """The other checks' findings, with the one on dates before those that it may have caused."""
    dated = list(_of_dates(evidence, table))
    if evidence.can(GivesResiduals):
        own = [
            Finding("dates", subject, problem, advice + " " + _JUDGE, PROBLEM if matters else MINOR)
            for subject, problem, advice, matters in evidence.faults
        ]
        first = "Start with the first finding, which may be the cause. " * any(
            each.status == PROBLEM for each in own
        )
        later = (e._replace(what_to_do=first + _for_residuals(e.check)) for e in (*dated, *found))
        return [*own, *later]
    if not any(each.status == PROBLEM for each in dated):
        return [*found, *dated]
    first = "Start with the finding on dates, which may be the cause. "
    groups = [
        each._replace(what_to_do=dated[0].what_to_do + " If that will not do: " + each.what_to_do)
        for each in found
        if each.check == "groups"
    ]
    rest = [
        each
        if "Start with" in each.what_to_do
        else each._replace(what_to_do=first + each.what_to_do)
        for each in found
        if each.check != "groups"
    ]
    return [*groups, *dated, *rest]


def _of_dates(evidence: Evidence, table: pd.DataFrame) -> Iterator[Finding]:
    """One finding for all that the dates explain."""
    worst = gravest(table).drop_duplicates("statistic")
    if worst.empty:
        return
    row = "day" if _one_a_day(evidence) else "row"
    phrases, subjects = [], []
    for each in worst.itertuples():
        name = shown_name(each.column)
        if each.statistic == WEEKDAY:
            subjects.append("the weekday")
            where = name + _most_unusual_weekday(evidence, each.column)
            phrases.append(f"The weekday explains {each.data:.0%} of the variation in {where}.")
        elif each.statistic == BEFORE:
            subjects.append(f"the {row} before")
            # The residuals of mostly empty periods are alike in the model too.
            own = f", and {each.model:.2f} in the model" * (abs(each.model) >= 0.1)
            phrases.append(
                f"The correlation with the {row} before is {each.data:.2f} for {name}{own}."
            )
        elif each.statistic == TREND:
            subjects.append("a trend")
            phrases.append(f"The correlation with time is {each.data:.2f} for {name}.")
    yield Finding(
        "dates",
        enumeration(subjects),
        " ".join(phrases),
        _better_model(evidence),
        worst["status"].iloc[0],
    )


def _for_residuals(check: str) -> str:
    """What to do when a calendar model fails a check."""
    recent = "If the centre has changed, fit to the days since then. "
    advice = {"columns": recent, "groups": _SPECIAL, "tails": _SPECIAL}
    return advice.get(check, recent + _SPECIAL) + _JUDGE


def _better_model(evidence: Evidence) -> str:
    columns = evidence.state.schema.columns
    # The labels of a mixture's kinds, such as "weekend", are what a calendar would take over.
    is_count = fit_that(GivesArrivals, evidence.model, "counts").count_columns().is_count
    kept = [at for at, counts in enumerate(is_count) if counts]
    values = evidence.data.values[kept][evidence.pattern.seen[kept]]
    numbers = all(columns[at].levels is None and columns[at].dtype.kind != "m" for at in kept)
    if numbers and _one_a_day(evidence) and (values >= 0).all() and not (values % 1).any():
        return (
            "This model draws every day alike. Fit "
            + either("CalendarNorta", "with --calendar")
            + ", which knows weekdays, holidays and a drifting level."
        )
    return (
        "This model draws every row afresh. Fit a series, with "
        + either("Varta", option("order", "auto"))
        + " and a period for any weekly cycle; remove a trend first."
    )


def _one_a_day(evidence: Evidence) -> bool:
    return evidence.moments is not None and evidence.moments.normalize().is_unique


def _most_unusual_weekday(evidence: Evidence, label: object) -> str:
    """The weekday that differs most from the rest."""
    ranks, moments = evidence.data.centred_ranks, evidence.moments
    assert moments is not None
    own = ranks[evidence.labels.index(label)] if label in evidence.labels else ranks.mean(axis=0)
    means = pd.Series(own).groupby(moments.day_of_week).mean()
    return f", most of all on {day_names([int(means.abs().idxmax())])}"
