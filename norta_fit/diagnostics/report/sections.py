"""The evidence in the report: for each subject a few sentences, pictures, and the worst rows."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np
import pandas as pd

from norta_fit.diagnostics import plots
from norta_fit.diagnostics.checks.tails import STATISTICS, TAIL
from norta_fit.diagnostics.diagnosis import Diagnosis
from norta_fit.diagnostics.evidence import FITTED
from norta_fit.diagnostics.noise import MINOR, PROBLEM, UNTESTED
from norta_fit.diagnostics.plots import shapes
from norta_fit.diagnostics.report.content import Block, Footnote, Section, Stacked
from norta_fit.diagnostics.report.pictures import picture, small_histogram
from norta_fit.diagnostics.report.tables import (
    decimals,
    ranges,
    rest_note,
    table_of,
    with_noise_range,
    worst_rows,
)
from norta_fit.diagnostics.report.work_sections import (
    attributes_section,
    hours_section,
    queue_section,
    types_section,
)
from norta_fit.marginals.family import Family
from norta_fit.models.protocol import GivesResiduals, HasComponents
from norta_fit.text.formatting import number

_WORST_ROWS, _WORST_PAIRS, _MOST_COLUMNS, _LARGE_PANELS = 5, 10, 400, 6
_MEASURES = {
    "spearman": "Spearman's rank correlation",
    "cdf_rank": "the correlation of the distribution functions",
    "pearson": "Pearson's correlation",
    "kendall": "Kendall's tau",
    "blomqvist": "Blomqvist's beta",
}


def residuals_section(diagnosis: Diagnosis) -> Section | None:
    if not diagnosis._evidence.can(GivesResiduals):
        return None
    return Section(
        "residuals",
        "For the statistician",
        "The sections from here on are on the calendar's residuals: each count against its "
        "forecast of the day before, as a normal score.",
    )


def dates_section(diagnosis: Diagnosis) -> Section | None:
    if diagnosis.dates.empty:
        return None
    return Section(
        "dates",
        "Dates",
        "The rank correlation of a row with the row before and with time, and the share of "
        "variance that the weekday explains. In the model they are all due to chance.",
        below=worst_rows(diagnosis.dates, "dates", decimals(2), _WORST_ROWS),
    )


def rules_section(diagnosis: Diagnosis) -> Section | None:
    table = diagnosis.rules
    if table.empty:
        return None
    shown = table.drop(columns=["kind", "p_value"]).head(_WORST_ROWS)
    return Section(
        "rules",
        "Rules",
        "These hold in every row of the data, and are broken in this share of the model's rows. "
        "Columns that merely lie far apart are in order by luck, and a few such rows are no fault.",
        below=[
            table_of(shown, {"broken": "{:.1%}".format}),
            *rest_note(len(shown), len(table), "rules"),
        ],
    )


def labels_section(diagnosis: Diagnosis) -> Section | None:
    table = diagnosis.labels
    if table.empty:
        return None
    shown = table.drop(columns=["noise_high", "z", "p_value"]).head(_WORST_ROWS)
    return Section(
        "labels",
        "Tables of two labels",
        "The distance is the share of rows that would need other labels to give the model's table. "
        "For the cell that differs most, the shares are of the second label among rows with the "
        "first. Impossible rows have two labels that the data never have together.",
        below=[
            table_of(
                shown, dict.fromkeys(("data", "model", "impossible", "distance"), "{:.1%}".format)
            ),
            *rest_note(len(shown), len(table), "labels"),
        ],
    )


def lags_section(diagnosis: Diagnosis) -> Section | None:
    table = diagnosis.lags
    if table.empty:
        return None
    evidence = diagnosis._evidence
    ranked = dict.fromkeys(zip(table["first"], table["second"], strict=True))
    within = " within phases, so that the cycle itself does not count" * (evidence.period > 1)
    return Section(
        "lags",
        "Beyond the fitted order",
        f"The model matches correlations up to lag {evidence.state.order}, and later ones follow "
        f"from those. These are rank correlations{within}.",
        [picture(plots.lags, diagnosis, *pair) for pair in list(ranked)[:3]],
        worst_rows(table[table["status"] != UNTESTED], "lags", decimals(2), _WORST_ROWS),
    )


def totals_section(diagnosis: Diagnosis) -> Section | None:
    table, evidence = diagnosis.totals, diagnosis._evidence
    if table.empty:
        return None
    units = table["total"].unique().tolist()
    panels = [picture(plots.profile, diagnosis)] if evidence.columns_are_periods else []
    panels += [picture(plots.totals, diagnosis, unit) for unit in units]
    lead = "No sum was fitted, so sums test the model as a whole."
    if len(diagnosis.splits):
        panels.append(picture(plots.splits, diagnosis))
        lead += " The last picture matters for forecasts."
    elif "row" in units:
        lead += " A row's total adds its numeric columns, whatever their units."
    shown = table_of(with_noise_range(table.drop(columns=["total"] * (len(units) == 1)), number))
    note = Footnote(
        "Shape is the distance between the standardised quantiles of data and model. The model's "
        "own figure is what noise alone gives."
    )
    # A lone picture leaves room for the table beside it.
    beside, below = ([shown], []) if len(panels) == 1 else ([], [shown])
    return Section("totals", "Sums", lead, [*panels, *beside], [*below, note], ["splits"])


def tails_section(diagnosis: Diagnosis) -> Section | None:
    panels = []
    below: list[Block] = []
    if len(diagnosis.tails):
        panels = [picture(plots.tails, diagnosis, tail) for tail in STATISTICS[:2]]
        overall = pd.concat(
            [
                with_noise_range(diagnosis.extremes[:2], "{:.2%}".format),
                with_noise_range(diagnosis.extremes[2:], decimals(3)),
            ]
        )
        below += [
            table_of(overall.rename(columns={"statistic": "mean over pairs"})),
            Footnote(
                "Kurtosis is that of two normal scores together, over a normal pair's. It is high "
                "when the variance differs from row to row."
            ),
            *worst_rows(diagnosis.tails, "tails", "{:.1%}".format, _WORST_ROWS),
        ]
    if len(diagnosis.groups):
        panels.append(picture(plots.groups, diagnosis))
        below += [
            table_of(with_noise_range(diagnosis.groups.assign(noise_low=np.nan), decimals(2))),
            Footnote(
                "The share of variance that the best cut into two groups explains, along the "
                "leading principal components and the direction that parts them best."
            ),
        ]
    if not panels:
        return None
    lead = (
        f"How often are two columns in their outer {TAIL:.0%} together? Each dot is a pair of "
        "numeric columns, and the dashed lines bound every copula with its rank correlation. Rows "
        "of two kinds would show as two peaks in the last picture."
    )
    return Section("tails", "Joint tails and groups", lead, panels, below, ["groups"])


def pairs_section(diagnosis: Diagnosis) -> Section | None:
    table, evidence = diagnosis.pairs, diagnosis._evidence
    if table.empty:
        return None
    panels = []
    if len(evidence.labels) > 1:
        height = 2.2 if len(evidence.labels) <= 5 else 3.1
        panels = [
            picture(plots.correlations, diagnosis, which, lag=lag, height=height)
            for lag in range(min(evidence.state.order, 1) + 1)
            for which in ("data", "latent", "difference")
        ]
    worst, three = table.head(_WORST_PAIRS), decimals(3)
    shown = worst[[name for name in ("first", "second", "lag") if name in worst]].assign(
        data=worst["data"],
        target=worst["target"],
        attainable=ranges(worst["low"], worst["high"], decimals(2)),
        latent=worst["latent"],
        achieved=worst["achieved"],
        error_bound=worst["error_bound"],
        latent_moved=worst["moved"],
        z=worst["z"],
        status=worst["status"],
    )
    cells = dict.fromkeys(["data", "target", "latent", "achieved", "latent_moved"], three)
    cells["error_bound"] = lambda bound: "" if np.isnan(bound) else f"{bound:.0e}"
    return Section(
        "pairs",
        "Correlations",
        f"The measure is {_MEASURES[evidence.state.measure]}. "
        "The latent correlation is that of the normals, "
        "chosen so that samples achieve the target to within the error bound. A repair or "
        "shrinkage may then move it."
        + " In a mixture it is the mean over the kinds."
        * evidence.can(HasComponents),
        panels,
        [table_of(shown, cells), *rest_note(len(shown), len(table), "pairs")],
    )


def columns_section(diagnosis: Diagnosis) -> Section | None:
    table, evidence = diagnosis.columns, diagnosis._evidence
    schema, cyclic = evidence.state.schema, evidence.period > 1
    largest = 3 if cyclic else _LARGE_PANELS
    copies = diagnosis.basis == FITTED and UNTESTED in set(table["status"])
    places = np.array([schema.position(label, "column") for label in table["column"]])
    panels = []
    for label in table["column"][:largest]:
        panels.append(picture(plots.column, diagnosis, label, height=2.3))
        if cyclic:
            panels.append(picture(plots.profile, diagnosis, label, height=2.3, wide=True))
    # The flagged come first, and the rest in the table's own order, where a reader can find them.
    flagged = table["status"].isin([PROBLEM, MINOR]).to_numpy()
    order = np.argsort(np.where(flagged, -1, places), kind="stable")[:_MOST_COLUMNS]
    rows, places = table.iloc[order], places[order].tolist()
    shown = pd.DataFrame(
        {
            "column": rows["column"],
            "data and model": [small_histogram(shapes.histogram(evidence, at)) for at in places],
            "family": [
                Stacked(family, [_parameters(diagnosis, at)])
                for family, at in zip(rows["family"], places, strict=True)
            ],
            "runners-up": [Stacked("", names.split(", ")) for names in rows["runners_up"]],
            "mean": _data_over_model(rows["data_mean"], rows["model_mean"]),
            "sd": _data_over_model(rows["data_sd"], rows["model_sd"]),
            "gap": rows["gap"],
            "z": rows["z"],
            "status": rows["status"],
        }
    )
    which = "The columns that fit least are drawn large. " * (len(table) > largest)
    behind = (
        "A runner-up shows in how many phases it came second."
        if cyclic
        else "A runner-up shows how far it is behind on the criterion that chose the family."
    )
    return Section(
        "columns",
        "Columns",
        f"{which}Under the data's mean and standard deviation (sd) are the model's. The gap is the "
        f"largest error in a probability P(X ≤ x){', on average over phases' * cyclic}. {behind}"
        + " A marginal that copies these data cannot be tested on them."
        * copies,
        panels,
        [
            table_of(shown, {"gap": decimals(3)}, whole=False),
            *rest_note(len(shown), len(table), "columns"),
        ],
    )


def _data_over_model(data: pd.Series, model: pd.Series) -> list[Stacked]:
    return [Stacked(number(a), [number(b)]) for a, b in zip(data, model, strict=True)]


def _parameters(diagnosis: Diagnosis, column: int) -> str:
    state = diagnosis._evidence.state
    marginal = state.marginals[0][column]
    if len(state.marginals) > 1 or not isinstance(marginal, Family):
        return ""
    return ", ".join(
        name if value is True else f"{name}={' / '.join(f'{x:.4g}' for x in np.ravel(value))}"
        for name, value in marginal.params.items()
    )


#: In the order of the page. Each gives None where it does not apply.
SECTIONS: tuple[Callable[[Diagnosis], Section | None], ...] = (
    hours_section,
    types_section,
    attributes_section,
    queue_section,
    residuals_section,
    dates_section,
    rules_section,
    labels_section,
    lags_section,
    totals_section,
    tails_section,
    pairs_section,
    columns_section,
)
