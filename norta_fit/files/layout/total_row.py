"""Recognising a row of totals below the data."""

from __future__ import annotations

import math
import re

import numpy as np
import pandas as pd

from norta_fit.errors import DataWarning, warn
from norta_fit.files.values.text_column import TextColumn
from norta_fit.text.messages import option

_LABEL = re.compile(
    r"((grand|overall) )?(totals?|sum|summe|gesamt|insgesamt|totale|totaal|suma|somme"
    r"|итого|合計|合计) ?:?",
    re.IGNORECASE,
)


def drop_total_row(columns: list[TextColumn], last: list[str]) -> list[TextColumn]:
    """Leave out the `last` row, with a warning, if it alone is labelled as a total."""
    label = next((cell for cell in last if cell), "")
    n_rows = len(columns[0].codes)
    if n_rows < 3 or not _LABEL.fullmatch(label):
        return columns
    if any(cells.count(cells.where_text(label)) > 1 for cells in columns):
        return columns
    warn(
        f"The last row, in {columns[0].place(n_rows - 1)}, is labelled {label!r} and is left out. "
        "If it is data, give it another label.",
        DataWarning,
    )
    return [cells.only(slice(-1), cells.place) for cells in columns]


def check_last_row(frame: pd.DataFrame, unit: str, line: int) -> None:
    """Warn of a last row that has no such label, but is the sum of the others."""
    matches = 0
    for _, column in frame.items():
        if column.dtype.kind not in "iufm":
            continue
        values = column.to_numpy(float, na_value=np.nan)
        above, last = values[:-1][np.isfinite(values[:-1])], float(values[-1])
        if (count := np.count_nonzero(above)) >= 3 and math.isfinite(last):
            with np.errstate(over="ignore", invalid="ignore"):
                if not abs(above.sum() - last) <= 1e-4 * abs(last):
                    return
            matches += int(count)
    if matches >= 6:
        warn(
            f"The last row, in {unit} {line}, is the sum of the rows above it. If it is a "
            "total, pass " + option("skip_lines", [line]) + ".",
            DataWarning,
        )
