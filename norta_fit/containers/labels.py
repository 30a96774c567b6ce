"""Correlation matrices with or without labels, in and out of the array-level code."""

from __future__ import annotations

from collections.abc import Hashable, Sequence
from typing import Any

import numpy as np
import pandas as pd

from norta_fit.containers.arrays import Floats
from norta_fit.containers.frames import in_pandas
from norta_fit.containers.polars_frames import is_polars
from norta_fit.errors import InputError, InputTypeError
from norta_fit.text.formatting import listing
from norta_fit.text.messages import argument, either

# Differences this small come from the arithmetic that made the matrix, not from its author.
ROUNDING = 1e-10


def as_index(labels: Sequence[Hashable] | pd.Index) -> pd.Index:
    """An index of `labels` in which a tuple stays one label."""
    return labels if isinstance(labels, pd.Index) else pd.Index(labels, tupleize_cols=False)


def with_labels(array: Floats, labels: Sequence[Hashable] | pd.Index | None) -> Any:
    """`array` as a DataFrame with `labels` on both axes, or as it is without any."""
    if labels is None:
        return array
    return pd.DataFrame(array, index=as_index(labels), columns=as_index(labels))


def read_square(
    name: str,
    matrix: Any,
    labels: Sequence[Hashable] | pd.Index | None = None,
    *,
    symmetric: bool = True,
) -> tuple[Floats, pd.Index | None]:
    """A checked copy of a square matrix, and its labels.

    A DataFrame is put in the order of `labels`, or else of its own columns.
    """
    index = None if labels is None else as_index(labels)
    matrix = _with_row_labels(in_pandas(matrix), index) if is_polars(matrix) else in_pandas(matrix)
    if isinstance(matrix, pd.DataFrame):
        index = matrix.columns if index is None else index
        rows = _positions(name, "rows", matrix.index, index)
        matrix = matrix.iloc[rows, _positions(name, "columns", matrix.columns, index)]
    try:
        array = np.array(matrix, dtype=float)
    except (TypeError, ValueError) as error:
        raise InputTypeError(
            argument(name) + f" must be a square matrix of numbers: {error}."
        ) from error
    if array.ndim != 2 or array.shape[0] != array.shape[1] or array.size == 0:
        raise InputError(argument(name) + f" must be a square matrix; got shape {array.shape}.")
    if index is not None and len(index) != len(array):
        raise InputError(
            argument(name)
            + f" must be {len(index)} × {len(index)}, a row and a column for each of "
            f"{listing(index)}; got shape {array.shape}."
        )
    if not np.isfinite(array).all():
        i, j = np.argwhere(~np.isfinite(array))[0]
        raise InputError(argument(name) + f" must be finite; {_entry(array, index, i, j)}.")
    if not symmetric or (array == array.T).all():
        return array, index
    asymmetry = np.abs(array - array.T)
    if asymmetry.max() > ROUNDING * max(1.0, np.abs(array).max()):
        i, j = np.unravel_index(asymmetry.argmax(), array.shape)
        raise InputError(
            argument(name) + f" must be symmetric; {_entry(array, index, i, j)} "
            f"but {_entry(array, index, j, i)}."
        )
    return (array + array.T) / 2, index


def read_correlations(
    name: str,
    matrix: Any,
    labels: Sequence[Hashable] | pd.Index | None = None,
    *,
    lagged: bool = False,
) -> tuple[Floats, pd.Index | None]:
    """As `read_square`, with entries in [−1, 1]. A lagged one has no symmetry or unit diagonal."""
    array, index = read_square(name, matrix, labels, symmetric=not lagged)
    if not lagged:
        i = np.abs(np.diag(array) - 1).argmax()
        if abs(array[i, i] - 1) > ROUNDING:
            raise InputError(
                argument(name) + f" must have ones on its diagonal; {_entry(array, index, i, i)}. "
                "Give correlations, not covariances."
            )
        np.fill_diagonal(array, 1.0)
    if max(array.max(), -array.min()) > 1 + ROUNDING:
        i, j = np.unravel_index(np.abs(array).argmax(), array.shape)
        raise InputError(
            argument(name) + f" must lie between -1 and 1; {_entry(array, index, i, j)}."
        )
    return np.clip(array, -1, 1, out=array), index


def _with_row_labels(frame: Any, labels: pd.Index | None) -> Any:
    """A polars matrix has its row labels in a first column, or its rows in the columns' order."""
    if frame.ndim != 2 or frame.empty:
        return frame.to_numpy()
    if frame.shape[1] == len(frame) + 1 and frame.dtypes.iloc[0].kind not in "biuf":
        return frame.set_index(frame.columns[0]).rename_axis(None)
    # Polars names every column, so names that mean nothing here are no labels.
    if labels is None or len(frame) != frame.shape[1] or set(labels).isdisjoint(frame.columns):
        return frame.to_numpy()
    return frame.set_axis(frame.columns)


def _positions(name: str, axis: str, found: pd.Index, wanted: pd.Index) -> list[int]:
    position = {label: i for i, label in enumerate(found)}
    if len(position) < len(found):
        raise InputError(
            argument(name) + f" repeats {listing(found[found.duplicated()])} in its {axis}."
        )
    expected = set(wanted)
    missing = [label for label in wanted if label not in position]
    unknown = [label for label in found if label not in expected]
    if missing or unknown:
        faults = [
            f"{fault}: {listing(labels)}"
            for fault, labels in (("missing", missing), ("unknown", unknown))
            if labels
        ]
        raise InputError(
            f"The {axis} of " + argument(name) + f" must be labelled {listing(wanted)} "
            f"({'; '.join(faults)}). Relabel them, or "
            + either("pass a plain array in that order.", "remove the labels.")
        )
    return [position[label] for label in wanted]


def _entry(array: Floats, labels: pd.Index | None, i: Any, j: Any) -> str:
    names = list(range(len(array)) if labels is None else labels)
    return f"entry ({names[i]!r}, {names[j]!r}) is {array[i, j]:.10g}"
