"""Checks on scalar arguments, so that every message gives the argument, the rule and the value."""

from __future__ import annotations

import math
from collections.abc import Collection
from numbers import Integral, Real

from norta_fit.errors import InputError, InputTypeError
from norta_fit.text.formatting import suggest
from norta_fit.text.messages import argument


def check_count(name: str, value: object, minimum: int = 0) -> int:
    """Return `value` as an int of at least `minimum`."""
    if isinstance(value, bool) or not isinstance(value, Integral):
        raise InputTypeError(argument(name) + f" must be a whole number; got {value!r}.")
    if int(value) < minimum:
        raise InputError(argument(name) + f" must be at least {minimum}; got {value}.")
    return int(value)


def check_number(name: str, value: object, low: float = -math.inf, high: float = math.inf) -> float:
    """Return `value` as a finite float in [low, high]."""
    # A likelihood search comes here at every step, and the test for `Real` is slow.
    if not isinstance(value, float) and (isinstance(value, bool) or not isinstance(value, Real)):
        raise InputTypeError(argument(name) + f" must be a number; got {value!r}.")
    number = float(value)
    if not math.isfinite(number):
        raise InputError(argument(name) + f" must be finite; got {number}.")
    if not low <= number <= high:
        rule = f"at least {low:g}" if high == math.inf else f"between {low:g} and {high:g}"
        raise InputError(argument(name) + f" must be {rule}; got {number!r}.")
    return number


def check_positive(name: str, value: object) -> float:
    """Return `value` as a finite float above zero."""
    number = check_number(name, value)
    if number <= 0:
        raise InputError(argument(name) + f" must be above 0; got {number!r}.")
    return number


def check_choice(name: str, value: object, choices: Collection[str]) -> str:
    """Return `value` if it is one of `choices`."""
    if isinstance(value, str) and value in choices:
        return value
    options = ", ".join(map(repr, choices))
    raise InputError(
        argument(name) + f" must be one of {options}; got {value!r}.{suggest(value, choices)}"
    )
