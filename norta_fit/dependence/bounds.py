"""What a measure of association alone says about a joint distribution.

Every copula lies between W = max(0, u + v − 1) and M = min(u, v). Knowing one measure narrows
that band. The bounds here are the best possible at each point: Nelsen and Úbeda-Flores (2004,
Theorem 1) for Blomqvist's beta, and Nelsen, Quesada Molina, Rodríguez Lallena and Úbeda Flores
(2001) for Kendall's tau and Spearman's rho.
"""

from __future__ import annotations

import math
from typing import overload

import numpy as np
import scipy
from numpy.typing import ArrayLike

from norta_fit.containers.arrays import Floats, Several
from norta_fit.errors import InputError, InputTypeError
from norta_fit.validation.arguments import check_choice

_MEASURES = ("blomqvist", "kendall", "spearman")
# A computed probability or correlation may overshoot its range by this much.
_ROUNDING = 1e-12


@overload
def copula_bounds(u: float, v: float, measure: str, value: float) -> tuple[float, float]: ...
@overload
def copula_bounds(
    u: ArrayLike, v: ArrayLike, measure: str, value: ArrayLike
) -> tuple[Floats, Floats]: ...
def copula_bounds(
    u: ArrayLike, v: ArrayLike, measure: str, value: ArrayLike
) -> tuple[float, float] | tuple[Floats, Floats]:
    """The lowest and highest C(u, v) among all copulas whose `measure` equals `value`.

    For continuous X and Y, with u = P(X ≤ x) and v = P(Y ≤ y), these bound P(X ≤ x, Y ≤ y).
    They bound P(X > x, Y > y) too, given u = P(X > x) and v = P(Y > y).

    Parameters
    ----------
    u, v : float or array, from 0 to 1
        The probability of each event alone.
    measure : {"blomqvist", "kendall", "spearman"}
        The kind of correlation that is known.
    value : float or array, from −1 to 1
        The measure of the copula. With ties, that of the data is not the same thing.

    Returns
    -------
    lower, upper : floats, or arrays of the shape to which the arguments broadcast

    Examples
    --------
    >>> import norta_fit as nf
    >>> lower, upper = nf.copula_bounds(0.3, 0.6, "kendall", 0.5)
    >>> round(lower, 3), round(upper, 3)
    (0.066, 0.3)
    """
    check_choice("measure", measure, _MEASURES)
    u, v, value = _read("u", u, 0), _read("v", v, 0), _read("value", value, -1)
    try:
        np.broadcast_shapes(u.shape, v.shape, value.shape)
    except ValueError:
        raise InputError(
            f"u, v and value must broadcast together; got shapes {u.shape}, {v.shape} and "
            f"{value.shape}."
        ) from None
    lowest, highest = np.maximum(u + v - 1, 0), np.minimum(u, v)
    upper = np.minimum(np.maximum(u - _lower(u, 1 - v, measure, -value), lowest), highest)
    lower = np.minimum(np.maximum(_lower(u, v, measure, value), lowest), upper)
    return (float(lower), float(upper)) if lower.ndim == 0 else (lower, upper)


@overload
def bounds_effectiveness(measure: str, value: float) -> float: ...
@overload
def bounds_effectiveness(measure: str, value: Several) -> Floats: ...
def bounds_effectiveness(measure: str, value: ArrayLike) -> float | Floats:
    """How much knowing a correlation narrows the bounds that hold for any copula.

    It is 0 if `copula_bounds` are no narrower than those, and 1 if they coincide: m(t) of Nelsen
    and Úbeda-Flores (2004, equation 7).

    Parameters
    ----------
    measure
        "blomqvist", "kendall" or "spearman".
    value
        That correlation, from −1 to 1. An array gives an array.

    Examples
    --------
    >>> import norta_fit as nf
    >>> round(nf.bounds_effectiveness("spearman", 0.5), 4)
    0.1209
    """
    check_choice("measure", measure, _MEASURES)
    values = _read("value", value, -1)
    if measure == "blomqvist":
        share = 3 * (3 * values**2 + 1) / 16
    else:
        volumes = [_volume(measure, 1 - t) + _volume(measure, 1 + t) for t in values.flat]
        share = np.minimum(6 * np.reshape(volumes, values.shape), 1)
    return float(share) if share.ndim == 0 else share


def _lower(u: Floats, v: Floats, measure: str, value: Floats) -> Floats:
    """The lower bound where it is above W. Reflecting one variable turns it into the upper."""
    if measure == "blomqvist":
        return (value + 1) / 4 - np.maximum(0.5 - u, 0) - np.maximum(0.5 - v, 0)
    return (u + v) / 2 - _drop(measure, u - v, 1 - value)


def _drop(measure: str, gap: Floats | float, shortfall: Floats | float) -> Floats:
    """How far the lower bound is below (u + v) / 2, for gap = u − v and shortfall = 1 − value."""
    if measure == "kendall":
        return np.asarray(np.sqrt(gap**2 + shortfall) / 2)
    # The largest root of 12 p³ − 3 gap² p = shortfall. Cardano's second cube root comes from the
    # first, because their product is 3 gap² and the direct form cancels.
    root = (9 * shortfall + 3 * np.sqrt(9 * shortfall**2 - 3 * gap**6 + 0j)) ** (1 / 3)
    return np.asarray((root + 3 * gap**2 / np.where(root == 0, 1, root)).real / 6)


def _volume(measure: str, shortfall: float) -> float:
    """The volume between W and the lower bound.

    Along each line of constant u − v the two enclose a triangle of height 1/2 − drop, so one
    smooth integral is left, up to the gap at which the triangle vanishes.
    """
    widest = math.sqrt(max(0, 1 - shortfall * (1 if measure == "kendall" else 2 / 3)))
    area, _ = scipy.integrate.quad(
        lambda gap: (0.5 - float(_drop(measure, gap, shortfall))) ** 2, 0, widest, epsabs=1e-12
    )
    return 2 * float(area)


def _read(name: str, values: ArrayLike, low: int) -> Floats:
    try:
        array = np.asarray(values, dtype=float)
    except (TypeError, ValueError):
        raise InputTypeError(f"{name} must be a number or an array; got {values!r}.") from None
    outside = ~((array >= low - _ROUNDING) & (array <= 1 + _ROUNDING))
    if outside.any():
        raise InputError(f"{name} must be between {low} and 1; got {float(array[outside][0])!r}.")
    return np.asarray(np.clip(array, low, 1))
