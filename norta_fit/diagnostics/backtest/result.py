"""The result of a backtest."""

from __future__ import annotations

import textwrap
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from norta_fit.containers.arrays import Floats
from norta_fit.diagnostics.backtest.scores import LEVEL, Scored
from norta_fit.diagnostics.row_labels import row_name
from norta_fit.text.formatting import counted, figure, grid

if TYPE_CHECKING:
    from matplotlib.axes import Axes

SPREADSHEET = "spreadsheet"
_WIDTH = 80


class Backtest:
    """Forecasts of unseen days, scored. `backtest` returns one.

    Attributes
    ----------
    scores : DataFrame
        `crps`, `rmse` and `coverage`, indexed by what is scored ("periods" or "totals") and the
        method ("model" or "spreadsheet"). CRPS is the mean error of a whole distribution, in the
        units of the data. Coverage is the share of values inside the 90% interval, ends included.
    forecasts : DataFrame
        A row for each day: its `actual` total; the model's `mean`, `low` and `high`; the
        `spreadsheet`'s mean; and the model's `crps` and `rmse` over that day's periods.
    """

    #: What the verdict begins and ends with. Older pickles have none of their own.
    _remarks = "The spreadsheet repeats the last eight same weekdays. "
    _caveat = ""

    def __init__(
        self,
        name: str,
        horizon: int,
        index: pd.Index,
        actual: Floats,
        ours: Scored,
        theirs: Scored,
        remarks: str = _remarks,
        caveat: str = _caveat,
    ) -> None:
        """The arrays have shape (days, periods + 1), with the total last."""
        self._name, self._horizon = name, horizon
        self._remarks, self._caveat = remarks, caveat
        # Both methods are scored on the same values, unless the spreadsheet has none.
        shared = ~np.isnan(theirs.crps) if not np.isnan(theirs.crps).all() else ~np.isnan(actual)
        parts: dict[str, Any] = {"periods": np.s_[:, :-1], "totals": np.s_[:, -1]}
        rows = {
            (level, method): _scores(*(each[part][shared[part]] for each in (actual, *scored)))
            for level, part in parts.items()
            for method, scored in (("model", ours), (SPREADSHEET, theirs))
        }
        names = pd.MultiIndex.from_tuples(rows, names=["of", "method"])
        self.scores = pd.DataFrame(list(rows.values()), names, ["crps", "rmse", "coverage"])
        self.forecasts = pd.DataFrame(
            {
                "actual": actual[:, -1],
                "mean": ours.mean[:, -1],
                "low": ours.low[:, -1],
                "high": ours.high[:, -1],
                SPREADSHEET: theirs.mean[:, -1],
                "crps": np.nanmean(ours.crps[:, :-1], axis=1),
                "rmse": np.sqrt(np.nanmean((ours.mean - actual)[:, :-1] ** 2, axis=1)),
            },
            index,
        )

    def plot(self, ax: Axes | None = None) -> Axes:
        """Each total beside its forecast, its 90% interval and the spreadsheet's mean.

        Parameters
        ----------
        ax
            The matplotlib axes to draw on. By default a new figure.
        """
        from norta_fit.diagnostics.plots import drawing

        table = self.forecasts
        ax = drawing.prepare(ax, f"Totals, forecast {self._horizon} ahead", y="total")
        places = np.arange(len(table))
        ax.fill_between(
            places, table["low"], table["high"], color=drawing.BAND, lw=0, label=f"{LEVEL:.0%}"
        )
        ax.plot(places, table["mean"], color=drawing.MODEL, label="model")
        ax.plot(places, table[SPREADSHEET], ":", color=drawing.FAINT, lw=1, label=SPREADSHEET)
        inside = table["actual"].between(table["low"], table["high"]).to_numpy()
        for own, colour, label in (
            (inside, drawing.DATA, "real"),
            (~inside, drawing.FLAGGED, "outside"),
        ):
            ax.plot(places[own], table["actual"][own], "o", color=colour, markersize=3, label=label)
        drawing.name_ticks(ax, "x", list(map(row_name, table.index)), 4)
        drawing.legend(ax)
        return ax

    def __repr__(self) -> str:
        days = counted(len(self.forecasts), "forecast")
        title = f"{self._name} on unseen data: {days}, each {self._horizon} ahead"
        rows = [
            [level, method, figure(crps), figure(rmse), figure(coverage, ".0%")]
            for (level, method), crps, rmse, coverage in self.scores.itertuples()
        ]
        table = grid([["", "", "CRPS", "RMSE", f"in {LEVEL:.0%} interval"], *rows], "<<")
        verdict = textwrap.fill(self._verdict() + self._caveat, _WIDTH)
        return "\n".join([title, "", *table, "", verdict])

    def _verdict(self) -> str:
        ours, theirs = self.scores.loc["periods", "crps"]
        count, coverage = len(self.forecasts), self.scores.loc[("totals", "model"), "coverage"]
        text = self._remarks
        if theirs > 0:
            change = ours / theirs - 1
            side = "above" if change > 0 else "below"
            against = f"{abs(change):.0%} {side}" if abs(change) >= 0.01 else "about the same as"
            text += f"The model's CRPS of a period is {against} that. "
        noise = 2.6 * np.sqrt(LEVEL * (1 - LEVEL) / count)
        if abs(coverage - LEVEL) <= noise:
            return text + "Its intervals for the total hold about as often as they should."
        return (
            text
            + f"Its intervals for the total are too {'narrow' if coverage < LEVEL else 'wide'}."
        )


def _scores(actual: Floats, mean: Floats, low: Floats, high: Floats, crps: Floats) -> list[float]:
    if np.isnan(crps).all():
        return [np.nan] * 3
    inside = (low <= actual) & (actual <= high)
    return [float(crps.mean()), float(np.sqrt(np.mean((mean - actual) ** 2))), float(inside.mean())]
