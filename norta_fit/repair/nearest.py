"""The nearest correlation matrix, for matrices as users have them."""

from __future__ import annotations

from collections.abc import Sequence
from typing import overload

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from norta_fit.containers.arrays import AnyArray, Bools, Floats, Matrix, MatrixLike
from norta_fit.containers.labels import read_square, with_labels
from norta_fit.errors import InputError, InputTypeError
from norta_fit.repair.correlation import repair_correlation
from norta_fit.text.messages import argument

# Beyond this, rounding in the entries hides the unit diagonal that the solver looks for.
_LARGEST_ENTRY = 1e4


@overload
def nearest_correlation(
    matrix: AnyArray | Sequence[ArrayLike],
    weights: MatrixLike | None = ...,
    fixed: MatrixLike | None = ...,
    min_eigenvalue: float = ...,
) -> Floats: ...
@overload
def nearest_correlation(
    matrix: pd.DataFrame,
    weights: MatrixLike | None = ...,
    fixed: MatrixLike | None = ...,
    min_eigenvalue: float = ...,
) -> pd.DataFrame: ...
def nearest_correlation(
    matrix: MatrixLike,
    weights: MatrixLike | None = None,
    fixed: MatrixLike | None = None,
    min_eigenvalue: float = 0.0,
) -> Matrix:
    """The valid correlation matrix that is nearest to `matrix`.

    The result is exactly symmetric, has ones on its diagonal, and is positive semidefinite to
    rounding. A valid matrix comes back unchanged. An array gives an array, and a DataFrame gives
    a DataFrame, with its rows in the order of its columns.

    Parameters
    ----------
    matrix : array or DataFrame of shape (n, n)
        Symmetric and finite.
    weights : array, DataFrame or Series of shape (n, n) or (n,), optional
        The sum of ``weights[i, j] * change[i, j]**2`` is minimised, so an entry with a larger
        weight moves less. A weight per variable means ``weights[i] * weights[j]``. A weight
        under 1e-8 of the largest, such as 0, counts as that much. Labels are aligned.
    fixed : array or DataFrame of booleans, of shape (n, n), optional
        Symmetric; True where the entry must be kept exactly.
    min_eigenvalue : float from 0 to 1
        No eigenvalue of the result is below this. Above 0, the result can be inverted.

    Raises
    ------
    InputError
        If no correlation matrix has the fixed entries.

    Warns
    -----
    PrecisionWarning
        If the solver stops early. The result is then valid, but may not be the nearest.

    Examples
    --------
    >>> import norta_fit as nf
    >>> nf.nearest_correlation([[1, 0.9, -0.5], [0.9, 1, 0.8], [-0.5, 0.8, 1]]).round(3)
    array([[ 1.   ,  0.636, -0.288],
           [ 0.636,  1.   ,  0.556],
           [-0.288,  0.556,  1.   ]])
    """
    array, labels = read_square("matrix", matrix)
    names = pd.RangeIndex(len(array)) if labels is None else labels
    largest = np.abs(array - np.diag(np.diag(array))).max()
    if largest > _LARGEST_ENTRY:
        raise InputError(
            f"matrix must hold correlations, or values near them; got an entry of {largest:g}. "
            "If it holds covariances, divide by the standard deviations first."
        )
    result = repair_correlation(
        array,
        None if weights is None else _read_weights(weights, names),
        fixed=None if fixed is None else _read_fixed(fixed, array, names),
        min_eigenvalue=min_eigenvalue,
        labels=list(names),
    )
    return with_labels(result, labels)


def _read_weights(weights: MatrixLike, names: pd.Index) -> Floats:
    try:
        array = np.asarray(weights, dtype=float)
    except (TypeError, ValueError) as error:
        rule = f" must be a matrix or a vector of numbers: {error}."
        raise InputTypeError(argument("weights") + rule) from None
    if array.shape not in ((len(names),), (len(names), len(names))):
        raise InputError(
            argument("weights")
            + f" must have shape ({len(names)}, {len(names)}), or ({len(names)},) for a "
            f"weight per variable; got shape {array.shape}."
        )
    if array.ndim == 2:
        return read_square("weights", weights, names)[0]
    own_labels = weights.index if isinstance(weights, pd.Series) else None
    return np.diag(read_square("weights", with_labels(np.diag(array), own_labels), names)[0])


def _read_fixed(fixed: MatrixLike, matrix: Floats, names: pd.Index) -> Bools:
    flags = read_square("fixed", fixed, names)[0]
    others = flags[(flags != 0) & (flags != 1)]
    if others.size:
        raise InputError(
            argument("fixed") + f" must hold True or False; got {others[0]:g}. "
            "It marks the entries to keep, and their values come from matrix."
        )
    wrong = np.flatnonzero((np.diag(flags) == 1) & (np.abs(np.diag(matrix) - 1) > 1e-10))
    if wrong.size:
        raise InputError(
            f"The diagonal entry of {list(names)[wrong[0]]!r} is fixed at "
            f"{matrix[wrong[0], wrong[0]]:g}, but must be 1. Set it to 1, or do not fix it."
        )
    return np.asarray(flags == 1)
