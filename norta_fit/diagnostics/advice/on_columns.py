"""What is wrong with a column's marginal, and which would suit it."""

from __future__ import annotations

from typing import Any

from norta_fit.diagnostics.checks.column_fit import MANY_IMPOSSIBLE
from norta_fit.diagnostics.evidence import FITTED, HELD_OUT, Evidence
from norta_fit.errors import InputError
from norta_fit.marginals import select_marginal
from norta_fit.marginals.families.blend import Blend
from norta_fit.text.formatting import counted, number
from norta_fit.text.messages import option


def column_problem(row: Any, in_cycle: bool) -> str:
    if row.impossible >= MANY_IMPOSSIBLE * row.values or (row.impossible and not row.z > 3):
        return f"The model cannot give {row.impossible:,} of its {counted(row.values, 'value')}."
    problem = f"The marginal ({row.family}) misses the data by up to {row.gap:.2f} in probability"
    if in_cycle:
        problem = f"A phase's marginal typically misses the data by {row.gap:.2f} in probability"
    for name, data, model in [
        ("mean", row.data_mean, row.model_mean),
        ("standard deviation", row.data_sd, row.model_sd),
    ]:
        if abs(data - model) >= 0.1 * row.data_sd:
            return f"{problem}; the {name} is {number(data)} against its {number(model)}."
    return f"{problem}."


def column_advice(evidence: Evidence, row: Any) -> str:
    at = evidence.state.schema.position(row.column, "column")
    marginal = evidence.state.marginals[0][at]
    changed = "The distribution has changed since the fit. Refit on data like these."
    if evidence.state.schema.columns[at].levels is not None:
        return changed
    if evidence.period > 1:
        if evidence.basis != FITTED:
            return "Fit the model to data like these."
        return (
            "Refit with "
            + option("marginals", {row.column: "empirical"})
            + ", or remove a trend or a season that spreads out each phase."
        )
    if isinstance(marginal, Blend):
        flexible = (
            "No family suits some kind of row. Fit with "
            + option("marginals", {row.column: "empirical"})
            + "."
        )
        return flexible if evidence.basis == FITTED else changed
    try:
        better = select_marginal(evidence.data.values[at]).family
    except InputError:
        better = "empirical"
    if better == marginal.family and marginal.selection and evidence.basis != FITTED:
        return changed
    if better == marginal.family and marginal.selection:
        better = "empirical"
    choice = option("marginals", {row.column: better}) + "."
    if evidence.basis == HELD_OUT:
        return "The distribution has changed, or the family is wrong. Refit with " + choice
    if better == "empirical":
        return "No family suits these values. Fit with " + choice
    return f"The {better} family suits these values. Fit with " + choice
