"""From what the user passes, with its censoring and its weights, to what a fit works on."""

from __future__ import annotations

import itertools
from typing import Any

import numpy as np
import pandas as pd
import scipy

from norta_fit.containers.arrays import Bools, Floats
from norta_fit.errors import InputError, InputTypeError
from norta_fit.marginals.censored import Censored
from norta_fit.marginals.value_counts import ValueCounts, as_floats
from norta_fit.text.messages import argument

_MOST_OBSERVATIONS = 2.0**53


def observed(
    values: Any,
    subject: str,
    durations: str | None = None,
    censored: Any = None,
    weights: Any = None,
) -> ValueCounts | Censored:
    """The observations without the missing ones; `Censored` only if some are."""
    if isinstance(values, scipy.stats.CensoredData):
        if censored is not None or weights is not None:
            raise InputError(
                "CensoredData holds its own censoring, and does not keep the order of its values. "
                "Pass plain values with "
                + argument("censored")
                + " and "
                + argument("weights")
                + "."
            )
        low, high = _bounds(values)
        counts = np.ones(len(low))
    elif censored is None and weights is None:
        return ValueCounts.of(values, subject, durations)
    else:
        low = high = as_floats(values, subject, durations)
        ValueCounts.of(low, subject)  # Refuses infinities, and a column with nothing in it.
        keep, counts = ~np.isnan(low), np.ones(len(low))
        if weights is not None:
            counts = _frequencies(_beside("weights", weights, len(low)), keep)
            keep &= counts > 0
        if censored is not None:
            marks = _beside("censored", censored, len(low))
            _refuse("censored", "true or false", marks, keep & (marks != 0) & (marks != 1))
            high = np.where(marks == 1, np.inf, low)
        _check_same_rows(values, censored, weights)
        low, high, counts = low[keep], high[keep], counts[keep]
    if not counts.size:
        raise InputError(f"There is nothing to fit in {subject}: no value was observed.")
    if (low == high).all():
        return ValueCounts.merged(low, counts)
    if (high == np.inf).all() or (low == -np.inf).all():
        raise InputError(
            f"Every value in {subject} is censored on the same side, so nothing shows where the "
            "distribution lies. Mark a value as censored only if the real one is beyond it."
        )
    return Censored.of(low, high, counts)


def _bounds(data: Any) -> tuple[Floats, Floats]:
    """scipy offers no public way to read a `CensoredData`."""
    exact, left, right, (start, stop) = data._uncensored, data._left, data._right, data._interval.T
    low = np.concatenate([exact, np.full(len(left), -np.inf), right, start])
    return low, np.concatenate([exact, left, np.full(len(right), np.inf), stop])


def _check_same_rows(values: Any, censored: Any, weights: Any) -> None:
    """The arguments are paired by position, which would be silently wrong after a sort."""
    arguments = [
        ("the values", values),
        (argument("censored"), censored),
        (argument("weights"), weights),
    ]
    labelled = [(name, x.index) for name, x in arguments if isinstance(x, pd.Series | pd.DataFrame)]
    for (first, rows), (second, others) in itertools.pairwise(labelled):
        if not rows.equals(others):
            raise InputError(
                second + " has another index than " + first + ". Take both from the same rows, "
                "or pass arrays to pair them by position."
            )


def _frequencies(weights: Floats, used: Bools) -> Floats:
    """As whole numbers, which a share times a total may miss by a rounding error."""
    whole = np.round(weights)
    right = np.isfinite(whole) & (whole >= 0) & np.isclose(weights, whole, rtol=1e-12, atol=0)
    advice = " The test of fit needs counts: multiply shares by the number of observations."
    fractions = bool((used & ~right & (weights > 0) & (weights < np.inf)).any())
    rule = "frequencies: whole numbers from 0 up"
    _refuse("weights", rule, weights, used & ~right, advice * fractions)
    if (total := whole[used].sum()) > _MOST_OBSERVATIONS:
        raise InputError(
            argument("weights") + f" must be frequencies; they add up to {total:.3g}, which is "
            "more than can be counted."
        )
    return whole


def _beside(name: str, given: Any, length: int) -> Floats:
    """An argument that has one number for each value."""
    try:
        numbers = as_floats(given, name, None)
    except (InputError, InputTypeError):
        kind = "true or false" if name == "censored" else "a number"
        raise InputTypeError(
            argument(name) + f" must hold {kind} for each value; got {_sample_of(given)}."
        ) from None
    if len(numbers) != length:
        raise InputError(
            argument(name) + f" must have one entry for each of the {length:,} values; "
            f"got {len(numbers):,}."
        )
    return numbers


def _sample_of(given: Any) -> str:
    if not np.iterable(given) or isinstance(given, str):
        return f"the single value {given!r:.60}"
    return f"entries such as {np.asarray(given, dtype=object).ravel()[:3].tolist()!r:.60}"


def _refuse(name: str, rule: str, numbers: Floats, wrong: Bools, advice: str = "") -> None:
    if wrong.any():
        at = int(wrong.argmax())
        got = "missing" if np.isnan(numbers[at]) else f"{numbers[at]:.12g}"
        raise InputError(argument(name) + f" must be {rule}; entry {at + 1:,} is {got}.{advice}")
