"""A DataFrame as a table of the page, with its figures rounded."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from typing import Any, TypeAlias

import numpy as np
import pandas as pd

from norta_fit.diagnostics.report.content import Badge, Block, Cell, Footnote, Table
from norta_fit.text.formatting import number, shown_name
from norta_fit.text.messages import either

Format: TypeAlias = Callable[[float], str]

_LONGEST_NAME = 40
#: Columns whose figures are text already.
_FIGURES = ("data", "model", "within_noise", "bounds", "attainable", "mean", "sd")


def decimals(digits: int) -> Format:
    return lambda value: "" if np.isnan(value) else f"{value:z,.{digits}f}"


def table_of(
    frame: pd.DataFrame,
    formats: Mapping[str, Callable[[Any], Cell]] | None = None,
    *,
    whole: bool = True,
) -> Table:
    """`formats` maps a column to a function from its values to cells, where the usual won't do."""
    chosen: dict[str, Callable[[Any], Cell]] = {
        **dict.fromkeys(["first", "second", "column"], lambda x: shown_name(x, _LONGEST_NAME)),
        "status": Badge,
        "z": decimals(1),
        "spearman": decimals(2),
        **(formats or {}),
    }
    numeric, columns = [], []
    for name, values in frame.items():
        numbers = values.dtype.kind in "iuf"
        numeric.append(numbers or name in _FIGURES)
        columns.append(map(chosen.get(name, number if numbers else _as_cell), values))
    headings = [shown_name(name).replace("_", " ") for name in frame.columns]
    return Table(headings, numeric, list(zip(*columns, strict=True)), whole)


def with_noise_range(frame: pd.DataFrame, show: Format) -> pd.DataFrame:
    """A check's rows with their figures as text, and each pair of ends as one range."""
    shown = frame.loc[:, :"model"].assign(
        data=frame["data"].map(show), model=frame["model"].map(show)
    )
    if "lower_bound" in frame:
        shown["bounds"] = ranges(frame["lower_bound"], frame["upper_bound"], show)
    noise = ranges(frame["noise_low"], frame["noise_high"], show)
    return shown.assign(within_noise=noise, z=frame["z"], status=frame["status"])


def worst_rows(frame: pd.DataFrame, name: str, show: Format, most: int) -> list[Block]:
    """The head of the diagnosis's table `name`, and where to find the rest."""
    if frame.empty:
        return []
    return [table_of(with_noise_range(frame.head(most), show)), *rest_note(most, len(frame), name)]


def rest_note(shown: int, total: int, name: str) -> list[Footnote]:
    """Where to find the rows of the diagnosis's table `name` that are left out, if any are."""
    place = either(f"diagnosis.{name}", f'"{name}" of norta-fit report --json')
    note = Footnote(f"The worst {shown} of {total:,}. All are in " + place + ".")
    return [note] if total > shown else []


def ranges(low: pd.Series, high: pd.Series, show: Format) -> list[str]:
    ends = zip(low, high, strict=True)
    return [f"{'up' if np.isnan(start) else show(start)} to {show(end)}" for start, end in ends]


def _as_cell(value: object) -> Cell:
    return value if isinstance(value, Cell) and not isinstance(value, str) else shown_name(value)
