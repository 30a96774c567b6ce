"""Advice on rows of several kinds, and on the rules that rows obey."""

from __future__ import annotations

from collections.abc import Iterator, Mapping

import pandas as pd

from norta_fit.diagnostics.advice.finding import Finding
from norta_fit.diagnostics.checks.rules import ORDER, SUM
from norta_fit.diagnostics.evidence import Evidence
from norta_fit.diagnostics.noise import gravest
from norta_fit.models import fit_of
from norta_fit.models.protocol import ForecastsSteps, HasComponents
from norta_fit.text.formatting import counted, enumeration
from norta_fit.text.messages import either, option

_ORDER_ADVICE = (
    "No correlation keeps one column below another. Model their difference or their ratio in "
    "place of one of them, and compute it from the sample."
)


def more_kinds(evidence: Evidence) -> str:
    """How to give the model several kinds of row, or more than it has."""
    fit = fit_of(evidence.model)
    if evidence.can(ForecastsSteps):
        return "Split the data by regime, and fit a model to each."
    if not isinstance(fit, HasComponents):
        return (
            "Fit "
            + either("a NortaMixture", "with " + option("n_components", "auto"))
            + ", which finds the kinds of row, or takes them from a column with "
            + either("by=", "--by")
            + "."
        )
    count = len(fit.components().weights)
    if fit.components().by is not None:
        return (
            "The labels do not explain it. Leave out "
            + either("by=", "--by, and pass --components auto")
            + ", to have the kinds found."
        )
    return (
        f"The mixture has {counted(count, 'kind')}. Try more, with "
        + option("n_components", count + 1 + count // 2)
        + "."
    )


def broken_rules(tables: Mapping[str, pd.DataFrame], kind: str) -> Iterator[Finding]:
    """One finding on the sums, or on the orders, that samples break."""
    table = tables["rules"][tables["rules"]["kind"] == kind]
    flagged = gravest(table)
    for worst in flagged.head(1).itertuples():
        yield Finding(
            "rules",
            enumeration(flagged["rule"].tolist(), separator="; "),
            f"{'That' if len(flagged) == 1 else 'The first'} holds in every row of the data, and "
            f"{worst.broken:.1%} of the model's rows break it.",
            {SUM: tables["rule_advice"]["remedy"][0], ORDER: _ORDER_ADVICE}[kind],
            worst.status,
        )
