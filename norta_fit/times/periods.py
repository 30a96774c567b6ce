"""Which call type and which period of the day each column of a table of counts stands for."""

from __future__ import annotations

import re
from collections.abc import Hashable, Iterable, Sequence
from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from norta_fit.containers.arrays import Ints
from norta_fit.errors import InputError
from norta_fit.text.formatting import listing, name_of
from norta_fit.times.of_day import TIME_OR_RANGE, read_text_match, shows_time, time_of_object
from norta_fit.times.units import DAY, MINUTE
from norta_fit.times.weekdays import THROUGH

_LABEL = re.compile(rf"(?P<type>.*?)[\s_]*(?<![\d:]){TIME_OR_RANGE}", re.IGNORECASE)
_LIKE_A_TIME = re.compile(
    r"\d:\d\d|\d\s*(?:[ap]\.?\s?m|h|hrs?|uhr|o.clock)(?![a-z])"
    rf"|(?<![\d.])(?:[012]?\d\.[0-5][05]|[012]\d[0-5][05]|\d[03]0|\d\d?[ap]?{THROUGH}\d\d?[ap]?)$",
    re.IGNORECASE,
)


@dataclass(frozen=True)
class Period:
    """A column's place in the day. Only the start tells one from another."""

    start: int
    end: int | None = field(default=None, compare=False)


@dataclass(frozen=True)
class PeriodLayout:
    """A day's columns as call types × periods."""

    #: (None,) if the labels name no types.
    types: tuple[Hashable, ...]
    #: Shape (types, periods): the column that holds each count.
    columns: Ints
    #: The first period's start and the periods' length in microseconds, where the labels tell.
    opens: int | None = None
    step: int | None = None
    #: The labels that look like times but cannot be read. The day need not open at midnight then.
    unread: tuple[Hashable, ...] = ()


def period_layout(labels: Iterable[Hashable]) -> PeriodLayout:
    """The layout of columns such as "07:00", "sales 1-2 pm" or ("sales", time(7)).

    Labels that are no times of day are consecutive periods. Those that are must be consecutive and
    of one length, the same for every type, or it is an `InputError`.
    """
    labels = list(labels)
    parts = split_labels(labels)
    by_type: dict[Hashable, dict[Hashable, int]] = {}
    for at, (call_type, period) in enumerate(parts):
        if by_type.setdefault(call_type, {}).setdefault(period, at) != at:
            raise InputError(f"Column {labels[at]!r} names a period twice. Drop one of them.")
    others = [labels[at] for at, (_, period) in enumerate(parts) if not isinstance(period, Period)]
    if 0 < len(others) < len(labels):
        raise InputError(
            f"Some columns of the day model are times of day, but not {listing(others)}. "
            "Every column must be a period: fit the model without the others."
        )
    (first, periods), *rest = by_type.items()
    for call_type, own in rest:
        if own.keys() != periods.keys():
            odd = [labels[(periods | own)[period]] for period in own.keys() ^ periods.keys()]
            raise InputError(
                f"The call types {first!r} and {call_type!r} must have the same periods, but "
                f"there is no match for {listing(sorted(odd, key=str))}. Add columns of zeros."
            )
    columns = np.array([[own[period] for period in periods] for own in by_type.values()])
    timed = [period for period in periods if isinstance(period, Period)]
    if not timed:
        return PeriodLayout(tuple(by_type), columns, unread=tuple(filter(looks_like_time, labels)))
    step = _common_step(timed, [labels[at] for at in columns[0]])
    return PeriodLayout(tuple(by_type), columns, timed[0].start, step)


def split_labels(labels: Sequence[Hashable]) -> list[tuple[Hashable, Hashable]]:
    """Each column's call type, or None, and its `Period`, or else what stands for one."""
    parts = [_split(label, True) for label in labels]
    if len(set(parts)) < len(parts):
        # In "line 1 - 9:00 am" and "line 1 - 9:30 am", the 1 starts no range.
        parts = [_split(label, False) for label in labels]
    timed = [at for at, (_, period) in enumerate(parts) if isinstance(period, Period)]
    if len(timed) < len(labels) and not any(looks_like_time(labels[at]) for at in timed):
        # Between "morning" and "evening", "noon" is a name too.
        return [_by_name(label) for label in labels]
    return parts


def looks_like_time(label: Hashable) -> bool:
    """Whether a label seems meant as a time of day, readable or not."""
    parts = label if isinstance(label, tuple) else (label,)
    return any(
        time_of_object(part) is not None or _LIKE_A_TIME.search(name_of(part).strip())
        for part in parts
    )


def _split(label: Hashable, bare_start: bool) -> tuple[Hashable, Hashable]:
    if isinstance(label, tuple) and len(label) > 1:
        for at, part in enumerate(label):
            if isinstance(period := _split(part, bare_start)[1], Period):
                return _by_name((*label[:at], *label[at + 1 :], period))
        return _by_name(label)
    start = label.left if isinstance(label, pd.Interval) else label
    if (time := time_of_object(start)) is not None:
        return None, Period(time % DAY)
    text = name_of(label).strip()
    match = _LABEL.fullmatch(text)
    bare = match and match["end_hour"] and not (match["colon"] or match["half"])
    if match and bare and not (bare_start and match["end_half"]):
        match = _LABEL.fullmatch(text, match.start("end_hour"))
    # With one digit after the colon it is more likely a ratio.
    timed = match and shows_time(match) and len(match["minute"] or "") != 1
    if match and timed and (times := read_text_match(match)):
        return text[: match.end("type")].rstrip(" _") or None, Period(times[0] % DAY, times[1])
    return None, label


def _by_name(label: Hashable) -> tuple[Hashable, Hashable]:
    """The last part of a tuple is the period, and the rest the type."""
    if not isinstance(label, tuple) or len(label) < 2:
        return None, label
    return label[:-1] if len(label) > 2 else label[0], label[-1]


def _common_step(periods: list[Period], labels: Sequence[Hashable]) -> int | None:
    """The one length of these periods, which may run past midnight."""
    if len(periods) < 2:
        return None
    steps = np.diff([period.start for period in periods]) % DAY
    step = int(steps.min())
    if (steps != step).any() or step * len(periods) > DAY:
        at = int((steps != step).argmax())
        raise InputError(
            f"The columns must be consecutive periods of one length, but {labels[at]!r} is "
            f"followed by {labels[at + 1]!r}. Put them in order of time, and keep a closed period "
            "as a column of zeros."
        )
    for period, label in zip(periods, labels, strict=True):
        # A report may end its 07:00 at 07:29.
        if period.end is not None and (period.start + step - period.end) % DAY > MINUTE:
            raise InputError(
                f"The columns must be consecutive periods of one length, but they start "
                f"{step / MINUTE:g} minutes apart and {label!r} has another length. Count in equal "
                "periods, and keep a closed one as a column of zeros."
            )
    return step
