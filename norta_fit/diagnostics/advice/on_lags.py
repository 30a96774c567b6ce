"""Advice on a series that remembers more than its model: an order, a cycle or a trend."""

from __future__ import annotations

import pandas as pd

from norta_fit.diagnostics.evidence import Evidence
from norta_fit.text.messages import option
from norta_fit.times.units import WEEK


def lag_advice(evidence: Evidence, lags: pd.DataFrame, flagged: pd.DataFrame) -> str:
    state, period, periods = evidence.state, evidence.period, evidence.periods
    assert periods is not None
    for note in state.notes:
        if note.kind == "CycleWarning" and periods.much_closed:
            return "The series has a cycle and opening hours. " + periods.advice() + "."
        if note.kind == "CycleWarning":
            return note.message
    own = lags[lags["first"] == lags["second"]]
    excess = (own["data"] - own["model"]).groupby(own["lag"]).mean()
    # Too low an order leaves an excess that dies away; a trend leaves one that does not.
    skips = state.clock is not None and state.clock.open_steps
    lag = state.clock.positions_in(WEEK) if state.clock and skips else 7 * period
    longer = periods.natural.get("a week", 0) if periods.much_closed else lag
    repeats = 1 < period < lag and excess.get(lag, 0) > excess.get(3 * period, 1) + 0.1
    if repeats and periods.works(longer):
        every = f"The pattern repeats every {lag // period} cycles. "
        return every + "Fit with " + option("period", longer) + "."
    if len(excess) > state.order + 12 and excess.iloc[-4:].min() > max(excess.max() / 2, 0.05):
        return (
            "The data keep their level far longer than the model: a trend or a season. Remove "
            "it first, or fit a shorter, steadier stretch. As it is, long runs vary too little."
        )
    order = max(flagged["lag"].min(), min(flagged["lag"].iloc[0], state.order + 24))
    return (
        "Fit with "
        + option("order", order)
        + " or more, or with a period if the series has a cycle."
    )
