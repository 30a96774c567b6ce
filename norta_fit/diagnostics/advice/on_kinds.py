"""Advice on rows of several kinds, and on the rules that rows obey."""

from __future__ import annotations

from collections.abc import Hashable, Iterator, Mapping

import pandas as pd

from norta_fit.diagnostics.advice.finding import Finding
from norta_fit.diagnostics.checks.rules import ORDER
from norta_fit.diagnostics.evidence import HELD_OUT, Evidence
from norta_fit.diagnostics.noise import gravest
from norta_fit.models import fit_of
from norta_fit.models.protocol import ForecastsSteps, GivesRows, HasComponents
from norta_fit.models.table.rules import remedy_for_rule
from norta_fit.text.formatting import counted, enumeration
from norta_fit.text.messages import either, option

_ORDER_ADVICE = (
    "model their difference or their ratio in place of one of them, and compute it from the sample."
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
    if fit.components().by:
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


def label_advice(evidence: Evidence, columns: list[Hashable]) -> str:
    """For two columns of labels whose table the model misses."""
    if evidence.basis == HELD_OUT:
        return "If the table has changed since the fit, refit. " + more_kinds(evidence)
    if evidence.can(ForecastsSteps):
        return "Join the two into one column of labels."
    return (
        "Labels without an order need more than one normal. Fit "
        + either("a NortaMixture ", "")
        + "with "
        + option("by", columns)
        + ". To rule out pairs that never occur, pass "
        + option("constraints", "auto")
        + "."
    )


def broken_rules(
    evidence: Evidence, tables: Mapping[str, pd.DataFrame], kind: str
) -> Iterator[Finding]:
    """One finding on the sums, or on the orders, that samples break."""
    table = tables["rules"][tables["rules"]["kind"] == kind]
    flagged = gravest(table)
    for worst in flagged.head(1).itertuples():
        advice = tables["rule_advice"]["remedy"][0]
        if kind == ORDER:
            first = remedy_for_rule() + " Or " if evidence.can(GivesRows) else "So "
            advice = "No correlation keeps one column below another. " + first + _ORDER_ADVICE
        yield Finding(
            "rules",
            enumeration(flagged["rule"].tolist(), separator="; "),
            f"{'That' if len(flagged) == 1 else 'The first'} holds in every row of the data, and "
            f"{worst.broken:.1%} of the model's rows break it.",
            advice,
            worst.status,
        )
