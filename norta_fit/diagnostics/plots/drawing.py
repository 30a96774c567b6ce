"""What the plots share: their colours, their axes, and labels that are never read as math."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any, Literal

import numpy as np
import pandas as pd

from norta_fit.diagnostics.noise import PROBLEM
from norta_fit.text.formatting import shown_name
from norta_fit.validation.extras import require

if TYPE_CHECKING:
    from matplotlib.axes import Axes

# Distinct in grey print and to colour-blind eyes.
DATA, BARS, MODEL, BAND, FLAGGED, FAINT = (
    "#26313d",
    "#c3cad3",
    "#1f6fc4",
    "#d5e5f7",
    "#d1440e",
    "#7b8794",
)
LITERAL: dict[str, Any] = {"parse_math": False, "usetex": False}
_TITLE: dict[str, Any] = {"loc": "left", "fontsize": "medium", "fontweight": "bold", **LITERAL}


def prepare(ax: Axes | None, title: str, x: str = "", y: str = "") -> Axes:
    """`ax`, or the axes of a new pyplot figure, with its texts set."""
    if ax is None:
        ax = require("matplotlib.pyplot", "plot").subplots(layout="constrained")[1]
    assert ax is not None
    ax.set_title(title, **_TITLE)
    ax.set_xlabel(x, **LITERAL)
    ax.set_ylabel(y, **LITERAL)
    ax.spines[["top", "right"]].set_visible(False)
    return ax


def name_ticks(ax: Axes, side: Literal["x", "y"], labels: Sequence[Any], most: int) -> None:
    """Write at most `most` of the labels at 0, 1, 2, ..., slanted where they would collide."""
    step = math.ceil(len(labels) / most)
    # Steps that divide an hour put the ticks of a day on round times.
    unit = 1 if step <= 4 else 6 if step <= 6 else 12
    places = np.arange(0, len(labels), unit * math.ceil(step / unit))
    names = [shown_name(labels[at], 14) for at in places.tolist()]
    crowded = side == "x" and max(map(len, names)) * len(names) > 36
    slant: dict[str, Any] = {"rotation": 45, "ha": "right", "rotation_mode": "anchor"}
    if crowded and len(names) > 12:
        slant = {"rotation": 90}
    axis = ax.xaxis if side == "x" else ax.yaxis
    axis.set_ticks(places, names, **LITERAL, **(slant if crowded else {}))


def against_noise(ax: Axes, x: Any, table: pd.DataFrame) -> None:
    """A check's figures along `x`: the model's line, the band of noise, and the data's points."""
    x = np.asarray(x)
    ax.plot(x, table["data"], "o", color=DATA, markersize=3, label="data", zorder=3)
    ax.plot(x, table["model"], color=MODEL, label="model")
    ax.fill_between(x, table["noise_low"], table["noise_high"], color=BAND, lw=0, label="noise")
    mark_problems(ax, x, table)
    legend(ax)


def mark_problems(ax: Axes, x: Any, table: pd.DataFrame) -> None:
    flagged = (table["status"] == PROBLEM).to_numpy()
    if flagged.any():
        points = np.asarray(x)[flagged], table["data"][flagged]
        ax.plot(*points, "D", color=FLAGGED, markersize=3.2, label="problem", zorder=4)


def legend(ax: Axes) -> None:
    """One line between the title and the axes, where it can cover nothing."""
    tight: dict[str, Any] = {"handlelength": 1.2, "handletextpad": 0.4, "columnspacing": 0.9}
    size = "small" if len(ax.get_legend_handles_labels()[1]) < 5 else "x-small"
    ax.legend(loc=(0, 1.01), ncols=6, frameon=False, fontsize=size, borderpad=0, **tight)
    ax.set_title(ax.get_title("left"), pad=15, **_TITLE)


def in_percent(ax: Axes) -> None:
    ax.locator_params(axis="y", nbins=5, steps=[1, 2, 5, 10])
    ax.yaxis.set_major_formatter(lambda share, _: f"{100 * share:.3g}%")
