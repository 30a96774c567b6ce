"""The head of the report on arrivals, in calls, hours and seconds."""

from __future__ import annotations

import pandas as pd

from norta_fit.diagnostics import plots
from norta_fit.diagnostics.diagnosis import Diagnosis
from norta_fit.diagnostics.plots import of_work
from norta_fit.diagnostics.report.content import Block, Footnote, Section
from norta_fit.diagnostics.report.pictures import picture
from norta_fit.diagnostics.report.tables import table_of, with_noise_range, worst_rows
from norta_fit.diagnostics.workload.hours import CALLS
from norta_fit.diagnostics.workload.queue_check import GOAL, LEVEL, WAIT
from norta_fit.models import fit_of
from norta_fit.models.calendar.parameters import Parameters
from norta_fit.text.formatting import number, shown_name

_MOST_TYPES, _WORST_ROWS = 6, 6


def hours_section(diagnosis: Diagnosis) -> Section | None:
    table = diagnosis.hours
    if table.empty:
        return None
    panels: list[Block] = []
    phrases = []
    for name, own in table.set_index("hour").groupby("statistic", sort=False):
        title = "Calls on a mean day" if name == CALLS else "Work on a mean day"
        panels.append(picture(of_work.by_hour, own, title, name))
        phrases.append(
            f"{number(own['data'].sum())} {name} (the model: {number(own['model'].sum())})"
        )
    panels.append(picture(plots.fan, diagnosis, wide=len(panels) == 1))
    return Section(
        "hours",
        "Calls and work" if phrases[1:] else "Calls",
        f"A mean open day has {' and '.join(phrases)}.",
        panels,
    )


def types_section(diagnosis: Diagnosis) -> Section | None:
    calendar = diagnosis._evidence.model
    if not isinstance(fit := fit_of(calendar), Parameters):
        return None
    busiest = fit.busiest_types()[:_MOST_TYPES]
    panels = [picture(plots.effects, diagnosis, fit.layout.types[at]) for at in busiest]
    below: list[Block] = []
    if diagnosis._model is not calendar:
        columns = diagnosis._model.summary().columns.drop(columns="effects")
        below.append(table_of(columns.reset_index().astype({"type": object})))
    return Section(
        "calendar",
        "What moves the volume",
        "Each effect in per cent of a day's calls, with its 90% interval"
        + f", for the {len(busiest)} busiest types" * (len(busiest) < len(fit.volumes))
        + ".",
        panels,
        below,
    )


def attributes_section(diagnosis: Diagnosis) -> Section | None:
    table, days = diagnosis.attributes, diagnosis._tables["service_days"]
    if table.empty:
        return None
    panels: list[Block] = []
    if len(days):
        name = shown_name(days.columns.name, 20)
        own = table[table["attribute"].map(lambda each: each == days.columns.name)]
        hours = own.set_index(own["statistic"].str.removeprefix("mean at "))
        order = diagnosis.hours["hour"].drop_duplicates()
        if len(hours := hours.reindex(order[order.isin(hours.index)])):
            panels.append(picture(of_work.by_hour, hours, f"Mean {name} by the hour", "seconds"))
        panels.append(
            picture(of_work.by_day, days, f"Mean {name} by the day", "seconds", wide=True)
        )
    facts = diagnosis._model.summary().facts
    said = [Footnote(f"{name}: {text}") for name, text in list(facts.items())[2:]]
    return Section(
        "attributes",
        "Handling times and other attributes",
        "The log's figures, beside those of other histories of its dates. The table has those that "
        "differ most.",
        panels,
        [*said, *worst_rows(table, "attributes", number, _WORST_ROWS)],
    )


def queue_section(diagnosis: Diagnosis) -> Section | None:
    table = diagnosis.queue
    if table.empty:
        return None
    is_share = table["statistic"] != WAIT
    parts = (
        with_noise_range(table[is_share], "{:.1%}".format),
        with_noise_range(table[~is_share], number),
    )
    real, model = table.set_index("statistic").loc[LEVEL, ["data", "model"]]
    hours = diagnosis._tables["queue_hours"]
    return Section(
        "queue",
        "The queue",
        f"Under the same servers, {real:.0%} of the real calls are answered within {GOAL} seconds "
        f"on a mean day, and {model:.0%} of the model's.",
        [
            picture(of_work.by_hour, hours, f"Answered within {GOAL} s", "%"),
            table_of(pd.concat(parts)),
        ],
    )
