"""A picture for each check of a diagnosis."""

from __future__ import annotations

from collections.abc import Hashable
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from norta_fit.dependence import copula_bounds
from norta_fit.diagnostics.checks.tails import STATISTICS, TAIL
from norta_fit.diagnostics.diagnosis import Diagnosis
from norta_fit.diagnostics.evidence import Evidence
from norta_fit.diagnostics.noise import PROBLEM
from norta_fit.diagnostics.plots import drawing, shapes
from norta_fit.diagnostics.plots.drawing import BAND, BARS, DATA, FAINT, MODEL
from norta_fit.errors import InputError, InputTypeError
from norta_fit.models.protocol import ForecastsSteps
from norta_fit.text.formatting import shown_name
from norta_fit.validation.arguments import check_choice, check_count

if TYPE_CHECKING:
    from matplotlib.axes import Axes


_MATRICES = {
    "data": "In the data",
    "target": "Target",
    "latent": "Latent",
    "achieved": "Achieved",
    "difference": "Achieved − data",
}
_LONGEST_NAME, _MANY_POINTS = 30, 300


def column(diagnosis: Diagnosis, label: Hashable, *, ax: Axes | None = None) -> Axes:
    """One column's histogram against its marginal; for a cycle, all phases together.

    Parameters
    ----------
    diagnosis
        What `diagnose` or `report` returned.
    label
        The column.
    ax
        The matplotlib axes to draw on. By default a new figure.
    """
    evidence = _evidence(diagnosis)
    at = evidence.state.schema.position(label, "label")
    edges, data, model, pointwise = shapes.histogram(evidence, at)
    ax = drawing.prepare(ax, shown_name(label, _LONGEST_NAME), y="share of values")
    middles = edges[:-1] / 2 + edges[1:] / 2
    ax.bar(middles, data, 0.9 * np.diff(edges), color=BARS, label="data")
    levels = evidence.state.schema.columns[at].levels
    line = "o" if levels else "o-" if pointwise else "-"
    ax.plot(middles, model, line, color=MODEL, markersize=3, label="model")
    if levels:
        drawing.name_ticks(ax, "x", levels, 12)
    else:
        whole = evidence.state.marginals[0][at].integer
        ax.locator_params(axis="x", nbins=5, integer=whole, min_n_ticks=1)
    drawing.in_percent(ax)
    drawing.legend(ax)
    return ax


def profile(diagnosis: Diagnosis, label: Hashable = None, *, ax: Axes | None = None) -> Axes:
    """The median and the middle 90% along the columns, or along the phases of one column.

    Parameters
    ----------
    diagnosis
        What `diagnose` or `report` returned.
    label
        For a series with a cycle: the column whose phases to draw.
    ax
        The matplotlib axes to draw on. By default a new figure.
    """
    evidence = _evidence(diagnosis)
    if evidence.period > 1:
        at = _position(evidence, label)
        title = f"{shown_name(evidence.labels[at], 20)} by phase"
        ax = drawing.prepare(ax, title, "phase")
    else:
        at, title = None, "Through the day" if evidence.columns_are_periods else "By column"
        ax = drawing.prepare(ax, title)
        drawing.name_ticks(ax, "x", evidence.labels, 6)
    data, model = shapes.profile(evidence, at)
    places = np.arange(len(data))
    ax.fill_between(places, model[:, 0], model[:, 2], color=BAND, lw=0, label="5% to 95%")
    ax.plot(places, model[:, 1], color=MODEL, label="model's median")
    if len(places) <= 60:
        ax.plot(places, data[:, 1], "o", color=DATA, markersize=2.5, label="data")
    else:
        ax.plot(places, data[:, 1], color=DATA, linewidth=0.6, label="data")
    ax.plot(places, data[:, [0, 2]], color=DATA, linewidth=0.7, linestyle=":")
    drawing.legend(ax)
    return ax


def correlations(
    diagnosis: Diagnosis, which: str = "difference", *, lag: int = 0, ax: Axes | None = None
) -> Axes:
    """A heat map of correlations.

    Parameters
    ----------
    diagnosis
        What `diagnose` or `report` returned.
    which
        "data", "target", "latent", "achieved", or "difference", which is achieved − data.
    lag
        For a series: row i and column j are column i now and column j so many steps earlier.
    ax
        The matplotlib axes to draw on. By default a new figure.
    """
    evidence = _evidence(diagnosis)
    state = evidence.state
    check_choice("which", which, _MATRICES)
    if check_count("lag", lag) > state.order:
        raise InputError(f"lag must be at most the model's order, {state.order}; got {lag}.")
    flat = vars(state.correlations) | {"data": evidence.observed}
    flat["difference"] = flat["achieved"] - flat["data"]
    matrix = state.layout.blocks(flat[which], float(which != "difference"))[lag]
    # A scale that ended at the largest difference would make rounding errors look alarming.
    largest = np.abs(np.nan_to_num(matrix)).max()
    reach = max(0.1, np.ceil(10 * largest) / 10) if which == "difference" else 1.0
    ax = drawing.prepare(ax, _MATRICES[which] + f", lag {lag}" * evidence.can(ForecastsSteps))
    image = ax.imshow(matrix, cmap="RdBu_r", vmin=-reach, vmax=reach, interpolation="none")
    ax.set_aspect("auto")
    scale = ax.figure.colorbar(image, cax=ax.inset_axes((1.03, 0, 0.04, 1)), format="{x:.1f}")
    scale.set_ticks([-reach, 0, reach])
    scale.ax.tick_params(length=2, labelsize="small")
    most = 6 if evidence.columns_are_periods else 20
    drawing.name_ticks(ax, "x", evidence.labels, most)
    drawing.name_ticks(ax, "y", evidence.labels, most)
    ax.spines[:].set_visible(True)
    ax.tick_params(length=2, labelsize="small")
    if len(matrix) <= 5:
        for (row, place), value in np.ndenumerate(matrix):
            colour = "white" if abs(value) > 0.6 * reach else DATA
            shown = "" if np.isnan(value) else f"{value:z.2f}"
            ax.text(place, row, shown, ha="center", va="center", color=colour, fontsize="small")
    elif which == "difference" and largest < 0.01:
        words = f"the largest is {largest:.1g}" if largest else "all exact"
        ax.text(0.5, 0.5, words, ha="center", va="center", color=FAINT, transform=ax.transAxes)
    return ax


def totals(diagnosis: Diagnosis, total: str | None = None, *, ax: Axes | None = None) -> Axes:
    """The quantiles of a total, in the data against the model.

    Parameters
    ----------
    diagnosis
        What `diagnose` or `report` returned.
    total
        "row" or "cycle". By default the first that was checked.
    ax
        The matplotlib axes to draw on. By default a new figure.
    """
    table = _table(diagnosis, "quantiles", "8 rows of two numeric columns, or 8 cycles")
    units = table["total"].unique().tolist()
    unit = units[0] if total is None else check_choice("total", total, units)
    table = table[table["total"] == unit]
    name = "Daily" if diagnosis._evidence.columns_are_periods else unit.capitalize()
    ax = drawing.prepare(ax, f"{name} total", "quantile in the model", "quantile in the data")
    ax.plot(table["model"], table["data"], "o", color=DATA, markersize=2.2, label="data", zorder=3)
    ax.plot(table["model"], table["model"], color=MODEL, label="model")
    ax.fill_between(table["model"], table["low"], table["high"], color=BAND, lw=0, label="95% band")
    ax.locator_params(nbins=5)
    drawing.legend(ax)
    return ax


def splits(diagnosis: Diagnosis, *, ax: Axes | None = None) -> Axes:
    """The correlation between the day, or the cycle, so far and the rest of it.

    Parameters
    ----------
    diagnosis
        What `diagnose` or `report` returned.
    ax
        The matplotlib axes to draw on. By default a new figure.
    """
    table = _table(diagnosis, "splits", "columns that are times of day, or a series with a period")
    evidence = diagnosis._evidence
    if evidence.can(ForecastsSteps):
        ax = drawing.prepare(ax, "The cycle so far and the rest", "after phase", "correlation")
        places = table["after"].to_numpy()
    else:
        ax = drawing.prepare(ax, "The day so far and the rest", "after period", "correlation")
        firsts = [columns[0] for columns in evidence.day_parts.values()]
        places = np.array([firsts.index(_position(evidence, label)) for label in table["after"]])
        drawing.name_ticks(ax, "x", list(evidence.day_parts), 6)
    drawing.against_noise(ax, np.sort(places), table.iloc[places.argsort()])
    return ax


def tails(diagnosis: Diagnosis, tail: str = "both high", *, ax: Axes | None = None) -> Axes:
    """How often each pair is extreme together, beside what any copula allows.

    Parameters
    ----------
    diagnosis
        What `diagnose` or `report` returned.
    tail
        "both high" or "both low".
    ax
        The matplotlib axes to draw on. By default a new figure.
    """
    table = _table(diagnosis, "tails", "20 rows of two numeric columns")
    table = table[table["tail"] == check_choice("tail", tail, STATISTICS[:2])]
    table = table.sort_values("spearman")
    title = f"Both in their {'top' if tail == 'both high' else 'bottom'} {TAIL:.0%}"
    ax = drawing.prepare(ax, title, "rank correlation of the pair", "share of rows")
    spearman, many = table["spearman"], len(table) > _MANY_POINTS
    dots: dict[str, Any] = {"markersize": 2.2 if many else 3.6, "mew": 0, "rasterized": many}
    faded = max(0.25, min(1.0, 200 / len(table)))
    ax.plot(spearman, table["data"], "o", color=DATA, alpha=faded, label="data", **dots)
    dashes: dict[str, Any] = dots | {"markersize": 2.5 if many else 6, "mew": 1.2}
    ax.plot(spearman, table["model"], "_", color=MODEL, label="model", **dashes)
    if len(table) <= 30:
        ax.vlines(spearman, table["noise_low"], table["noise_high"], BAND, lw=5, label="noise")
        ax.collections[-1].set_zorder(1)
    ends = np.clip([spearman.min() - 0.1, spearman.max() + 0.1], -0.95, 0.95)
    grid = np.linspace(min(ends[0], spearman.min()), max(ends[1], spearman.max()), 80)
    lower, upper = copula_bounds(TAIL, TAIL, "spearman", grid)
    ax.plot(grid, upper, "--", color=FAINT, linewidth=0.9, label="bounds")
    ax.plot(grid, lower, "--", color=FAINT, linewidth=0.9)
    drawing.mark_problems(ax, spearman, table)
    drawing.in_percent(ax)
    drawing.legend(ax)
    return ax


def groups(diagnosis: Diagnosis, *, ax: Axes | None = None) -> Axes:
    """The rows along the direction in which they come closest to two groups.

    Parameters
    ----------
    diagnosis
        What `diagnose` or `report` returned.
    ax
        The matplotlib axes to draw on. By default a new figure.
    """
    table = _table(diagnosis, "groups", "20 rows of two numeric columns")
    direction = table.loc[(table["data"] + (table["status"] == PROBLEM)).idxmax(), "direction"]
    bins = diagnosis._tables["group_bins"]
    bins = bins[bins["direction"] == direction]
    ax = drawing.prepare(ax, "One kind of row, or two?", direction, "share of rows")
    middles = (bins["left"] + bins["right"]) / 2
    ax.bar(middles, bins["data"], 0.9 * (bins["right"] - bins["left"]), color=BARS, label="data")
    ax.plot(middles, bins["model"], color=MODEL, label="model")
    drawing.in_percent(ax)
    drawing.legend(ax)
    return ax


def lags(
    diagnosis: Diagnosis, first: Hashable = None, second: Hashable = None, *, ax: Axes | None = None
) -> Axes:
    """The rank correlation of one column with another at earlier steps.

    Parameters
    ----------
    diagnosis
        What `diagnose` or `report` returned.
    first
        The column now. By default the first that was checked.
    second
        The column at the earlier steps. By default the same.
    ax
        The matplotlib axes to draw on. By default a new figure.
    """
    table = _table(diagnosis, "lags", "a series that varies")
    evidence = diagnosis._evidence
    first = table["first"].iloc[0] if first is None else evidence.labels[_position(evidence, first)]
    second = first if second is None else evidence.labels[_position(evidence, second)]
    chosen = [pair == (first, second) for pair in zip(table["first"], table["second"], strict=True)]
    table = table[chosen].sort_values("lag")
    if table.empty:
        raise InputError(
            f"The lags of {first!r} and {second!r} were not checked. diagnosis.lags has those that "
            "were."
        )
    title = f"{shown_name(first, 14)} and earlier {shown_name(second, 14)}"
    title = f"{shown_name(first, 20)} and its past" if first == second else title
    ax = drawing.prepare(ax, title, "lag", "rank correlation")
    # Whole cycles ahead follow the consecutive lags, set apart by an empty place.
    steps = table["lag"].to_numpy()
    places = np.cumsum(np.where(np.diff(steps, prepend=0) > 1, 3, 1))
    spaced = table.set_axis(places).reindex(range(1, places[-1] + 1))
    ax.axhline(0, color=FAINT, linewidth=0.5)
    if order := evidence.state.order:
        ax.axvspan(0.5, order + 0.5, color="#eef0f3", lw=0, label="fitted")
    apart = spaced[spaced["lag"] > spaced.index]
    ax.vlines(apart.index, apart["noise_low"], apart["noise_high"], BAND, lw=5, zorder=1)
    ax.plot(apart.index, apart["model"], "_", color=MODEL, mew=1.5)
    drawing.against_noise(ax, spaced.index, spaced)
    named = (steps > places) | (steps == 1) | (steps % max(1, (steps == places).sum() // 4) == 0)
    ax.set_xticks(places[named], [str(step) for step in steps[named]])
    for tick, far in zip(ax.get_xticklabels(), (steps > places)[named], strict=True):
        tick.set(**({"rotation": 90, "fontsize": "small"} if far else {}))
    return ax


def _evidence(diagnosis: Diagnosis) -> Evidence:
    if not isinstance(diagnosis, Diagnosis):
        raise InputTypeError(
            "A plot takes the result of nf.diagnose(model, data); got a "
            f"{type(diagnosis).__name__}."
        )
    return diagnosis._evidence


def _table(diagnosis: Diagnosis, name: str, needs: str) -> pd.DataFrame:
    _evidence(diagnosis)
    if diagnosis._tables[name].empty:
        raise InputError(f"There is nothing to draw: this check needs {needs}.")
    return diagnosis._tables[name]


def _position(evidence: Evidence, label: Hashable) -> int:
    return 0 if label is None else evidence.state.schema.position(label, "label")
