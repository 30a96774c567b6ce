"""Conditions on a table's rows, such as "outcome=HANG" or "wait>0". They are parsed, never run."""

from __future__ import annotations

import argparse
import operator
import re
from typing import TYPE_CHECKING, Any, NamedTuple

from norta_fit.errors import InputError, NortaError
from norta_fit.text.formatting import listing, suggest

if TYPE_CHECKING:
    import pandas as pd

_ORDERS = {"<": operator.lt, "<=": operator.le, ">": operator.gt, ">=": operator.ge}
_TRUTHS = {"true": 1, "yes": 1, "1": 1, "false": 0, "no": 0, "0": 0}


class Condition(NamedTuple):
    column: str
    #: Empty where the column itself is true or false.
    sign: str
    value: str

    def __str__(self) -> str:
        return "".join(self)


def condition(text: str) -> Condition:
    """The type of a flag: NAME, or NAME, a comparison and a value."""
    name, *rest = (part.strip() for part in re.split(r"(<=|>=|!=|==|=|<|>)", text, maxsplit=1))
    if not name or (rest and not rest[1]):
        raise argparse.ArgumentTypeError(f'must be like "outcome=HANG" or "wait>0"; got {text!r}')
    return Condition(name, rest[0].replace("==", "="), rest[1]) if rest else Condition(name, "", "")


def holds(rule: Condition, column: pd.Series, durations: str | None) -> pd.Series:
    """1 where the rule holds, 0 where it does not, and NaN where the column is missing."""
    import pandas as pd

    seen = column.dropna()
    if seen.empty:
        raise InputError(f"Cannot test {str(rule)!r}: column {rule.column!r} is empty.")
    if not rule.sign:
        met = seen.astype(str).str.lower().str.removesuffix(".0").map(_TRUTHS)
        if met.isna().any():
            example = seen[met.isna()].iloc[0]
            raise InputError(
                f"Column {rule.column!r} is not true or false: it holds {str(example)!r}. "
                f'Write a condition, such as "{rule.column}={example}".'
            )
    elif rule.sign in _ORDERS:
        values, (bound,) = _comparable(rule, seen, [rule.value], durations)
        met = _ORDERS[rule.sign](values, bound)
    else:
        words = [word.strip() for word in rule.value.split("|")]
        if seen.dtype.kind in "iufmM":
            values, wanted = _comparable(rule, seen, words, durations)
        else:
            values, wanted = seen.astype(str), words
            _refuse_unknown(rule, words, values.unique().tolist())
        met = values.isin(wanted) == (rule.sign == "=")
    return pd.Series(met, dtype=float).reindex(column.index)


def _refuse_unknown(rule: Condition, words: list[str], labels: list[str]) -> None:
    """A misspelt label would silently keep, or censor, every row."""
    for word in words:
        if word not in labels:
            raise InputError(
                f"Column {rule.column!r} never holds {word!r}.{suggest(word, labels)} "
                f"It holds {listing(labels, 10)}."
            )


def _comparable(
    rule: Condition, seen: pd.Series, words: list[str], durations: str | None
) -> tuple[pd.Series, list[Any]]:
    """The column and the words as dates, or else as numbers, with durations in seconds."""
    import numpy as np
    import pandas as pd

    from norta_fit.marginals.value_counts import as_floats

    def number(word: str) -> float:
        return float(
            as_floats(np.array([word], object), word, durations)[0] if ":" in word else word
        )

    try:
        if seen.dtype.kind == "M":
            moments = [pd.Timestamp(word, tz=seen.dt.tz) for word in words]
            # A date without a time of day stands for all of that day.
            is_day = all(
                ":" not in w and m == m.normalize() for w, m in zip(words, moments, strict=True)
            )
            return seen.dt.normalize() if is_day else seen, moments
        numbers = as_floats(seen, f"column {rule.column!r}", durations)
        return pd.Series(numbers, seen.index), list(map(number, words))
    except (NortaError, ValueError):
        raise InputError(
            f"Cannot test {str(rule)!r}: the column holds values such as {str(seen.iloc[0])!r}. "
            "Compare numbers with a number, dates with a date, and labels by = or !=."
        ) from None
