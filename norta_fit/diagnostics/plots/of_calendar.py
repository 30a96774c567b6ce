"""Pictures of a calendar model."""

from __future__ import annotations

from collections.abc import Hashable
from typing import TYPE_CHECKING, Any, cast

import numpy as np
import pandas as pd

from norta_fit.containers.arrays import TableLike
from norta_fit.diagnostics.diagnosis import Diagnosis
from norta_fit.diagnostics.plots import drawing
from norta_fit.diagnostics.plots.drawing import BAND, DATA, FAINT, FLAGGED, MODEL
from norta_fit.errors import DataWarning, InputError, InputTypeError, without_warnings
from norta_fit.models import CalendarNorta, fit_of
from norta_fit.models.calendar.parameters import Parameters
from norta_fit.models.estimator import Model
from norta_fit.text.formatting import listing, shown_name
from norta_fit.text.messages import argument
from norta_fit.times.dates import date_index
from norta_fit.validation.arguments import check_count

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_DAYS_BEHIND, _MOST_EFFECTS = 40, 22
_INNER_BAND = "#a9c9ee"


def fan(
    model: CalendarNorta | Diagnosis,
    n_days: int = 15,
    *,
    covariates: TableLike | None = None,
    ax: Axes | None = None,
) -> Axes:
    """The last daily totals, and the median, 50% and 90% ranges of those to come.

    Parameters
    ----------
    model
        A fitted `CalendarNorta`.
    n_days
        How many open days ahead.
    covariates
        Their values on those days. A model that lacks them draws the data's last days again.
    ax
        The matplotlib axes to draw on. By default a new figure.
    """
    calendar, fit = _calendar(model)
    past = date_index(fit.record.days[-_DAYS_BEHIND:])
    again = bool(fit.covariate_labels) and covariates is None
    with without_warnings(DataWarning):
        dates = past if again else check_count("n_days", n_days, 1)
        totals = calendar.forecast(dates, 1000, 0, covariates=covariates).sum(axis=1).unstack()
    index = past.union(totals.columns)
    title = "The last days, drawn again" if again else "The days ahead"
    ax, places = drawing.prepare(ax, title, y="daily total"), index.get_indexer(totals.columns)
    low, lower, middle, upper, high = np.quantile(totals, [0.05, 0.25, 0.5, 0.75, 0.95], axis=0)
    real, outliers = (
        fit.record.totals[-len(past) :],
        np.flatnonzero(past.isin(calendar.odd_days_.index)),
    )
    ax.plot(real, "o-", color=DATA, markersize=2.5, linewidth=0.6, label="data", zorder=3)
    if len(outliers):
        ax.plot(
            outliers, real[outliers], "D", color=FLAGGED, markersize=3.2, label="outlier", zorder=4
        )
    ax.fill_between(places, low, high, color=BAND, lw=0, label="90%")
    ax.fill_between(places, lower, upper, color=_INNER_BAND, lw=0, label="50%")
    ax.plot(places, middle, color=MODEL, label="median")
    drawing.name_ticks(ax, "x", list(index.strftime("%d %b")), 6)
    drawing.legend(ax)
    return ax


def effects(
    model: CalendarNorta | Diagnosis, call_type: Hashable = None, *, ax: Axes | None = None
) -> Axes:
    """Each effect with its 90% interval.

    Parameters
    ----------
    model
        A fitted `CalendarNorta`.
    call_type
        Whose effects. By default the busiest type's.
    ax
        The matplotlib axes to draw on. By default a new figure.
    """
    calendar, fit = _calendar(model)
    table, of = _of_type(calendar.effects_, fit, call_type)
    title = f"Effects on {of or 'the volume'}"
    table = table[table["percent"].abs().rank(ascending=False) <= _MOST_EFFECTS]
    ax, places = drawing.prepare(ax, title, "per cent"), np.arange(len(table))
    ax.axvline(0, color=FAINT, linewidth=0.6)
    ax.hlines(places, table["low"], table["high"], _INNER_BAND, lw=4)
    ax.plot(table["percent"], places, "o", color=MODEL, markersize=3.5)
    names = [
        name.partition(", against")[0].removeprefix("the ").replace("around the ", "")
        for name in table.index
    ]
    ax.set_yticks(
        places, [shown_name(name, 22) for name in names], fontsize="small", **drawing.LITERAL
    )
    ax.invert_yaxis()
    return ax


def components(
    model: CalendarNorta | Diagnosis, call_type: Hashable = None, *, ax: Axes | None = None
) -> Axes:
    """The level; that with the trend; and both with the season, beside the days.

    Parameters
    ----------
    model
        A fitted `CalendarNorta`.
    call_type
        Whose components. By default the busiest type's.
    ax
        The matplotlib axes to draw on. By default a new figure.
    """
    calendar, fit = _calendar(model)
    table, of = _of_type(calendar.components_, fit, call_type)
    ax = drawing.prepare(ax, "Level, trend and season" + f" of {of}" * bool(of), y="a usual day")
    # Closed stretches are gaps in the lines.
    days = fit.record.days
    places = np.insert(
        (days - days[0]).astype(float), gaps := np.flatnonzero(np.diff(days) > 14) + 1, np.nan
    )
    lines = table[["level", "trend", "season"]].cumprod(axis=1)
    if not of:
        adjusted = fit.record.totals / table["fitted"] * lines["season"]
        ax.plot(days - days[0], adjusted, ".", color=FAINT, markersize=1.5, label="days, adjusted")
    styles = {
        "level": (DATA, "level"),
        "trend": (FLAGGED, "with trend"),
        "season": (MODEL, "with season"),
    }
    for name, (colour, label) in reversed(styles.items()):
        if name == "level" or table[name].std() > 1e-9:
            ax.plot(
                places,
                np.insert(lines[name].to_numpy(), gaps, np.nan),
                color=colour,
                lw=1.1,
                label=label,
            )
    span = date_index(np.arange(days[0], days[-1] + 1))
    drawing.name_ticks(ax, "x", list(span.strftime("%b %Y" if len(span) > 200 else "%d %b")), 5)
    drawing.legend(ax)
    return ax


def _of_type(table: pd.DataFrame, fit: Parameters, call_type: Hashable) -> tuple[pd.DataFrame, str]:
    """One type's rows of a table, and its name if there are several."""
    if not isinstance(table.index, pd.MultiIndex):
        return table, ""
    types = list(fit.layout.types)
    if call_type is None:
        call_type = types[fit.busiest_types()[0]]
    if call_type not in types:
        raise InputError(
            argument("call_type") + f" must be one of {listing(types)}; got {call_type!r}."
        )
    own = [each == call_type for each in table.index.get_level_values("type")]
    return table[own].droplevel("type"), shown_name(call_type, 14)


def _calendar(model: object) -> tuple[CalendarNorta, Parameters]:
    own: Any = model._evidence.model if isinstance(model, Diagnosis) else model
    if not (isinstance(own, Model) and isinstance(fit := fit_of(own), Parameters)):
        raise InputTypeError(
            f"This plot takes a CalendarNorta or its diagnosis; got a {type(own).__name__}."
        )
    return cast(CalendarNorta, own), fit
