"""Pictures of a `Diagnosis`. Each function draws on `ax`, or on a new figure, and returns the axes.

diagnosis = nf.diagnose(model, data)
nf.plots.column(diagnosis, "calls")
"""

from norta_fit.diagnostics.plots.of_calendar import components, effects, fan
from norta_fit.diagnostics.plots.of_diagnosis import (
    column,
    correlations,
    groups,
    lags,
    profile,
    splits,
    tails,
    totals,
)

__all__ = [
    "column",
    "components",
    "correlations",
    "effects",
    "fan",
    "groups",
    "lags",
    "profile",
    "splits",
    "tails",
    "totals",
]
