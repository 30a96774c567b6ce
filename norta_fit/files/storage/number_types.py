"""Giving back to a model's whole numbers what jq and JavaScript take from them.

Those have one type of number: they write 3.0 as 3 and −0.0 as 0, and round integers beyond 2⁵³.
Nothing here is trusted: the checksum of the restored model decides whether it is the one saved.
"""

from __future__ import annotations

import math
import re
from collections import ChainMap, defaultdict
from collections.abc import Iterator
from itertools import chain, combinations, groupby, islice, repeat
from typing import Any, NamedTuple

_EXACT = 2**53
# Each column's labels have a role of their own.
_LEVELS = "schema/levels/"
# Where the first release, whose files do not list their types, usually writes floats.
_FLOATS = re.compile(r"correlations|.*/(params|ranking)|findings/(shrinkage|.*(p_value|statistic))")
_WHOLE_PARAMETERS = re.compile(r"(beta)?binom/params/n|zeta/params/lower|(hypergeom|randint)/")


class _Place(NamedTuple):
    holder: Any
    key: Any
    #: The keys that lead to it, from the model or from the family of a marginal.
    path: str

    @property
    def value(self) -> Any:
        return self.holder[self.key]


def describe(model: dict[str, Any]) -> str:
    """The types of the whole numbers, in runs: "2i 3f 1z" is two ints, three floats and a −0.0.

    An integer that a float may not hold is given in full, as in "1=9007199254740993".
    """
    codes = (_code(place.value) for place in _whole_numbers(model))
    return " ".join(f"{sum(1 for _ in run)}{code}" for code, run in groupby(codes))


def restore(model: dict[str, Any], description: str) -> None:
    """Give the whole numbers the types that `describe` listed. No value that was edited changes."""
    runs = re.findall(r"(\d{1,12})([ifz]|=-?\d{1,300})", description)
    codes = chain.from_iterable(repeat(code, int(count)) for count, code in runs)
    for place, code in zip(_whole_numbers(model), codes, strict=False):
        _convert(place, code)


def guesses(model: dict[str, Any], most: int) -> Iterator[None]:
    """Retype `model` in place in up to `most` ways, the likeliest first, and pause at each.

    Numbers in the same role are taken to have had the same type.
    """
    roles: dict[str, list[_Place]] = defaultdict(list)
    for place in _whole_numbers(model):
        roles[place.path].append(place)
    usual = {
        path: "f" if _FLOATS.match(path) and not _WHOLE_PARAMETERS.match(path) else "i"
        for path in roles
    }
    changes = [{path: "i" if code == "f" else "f"} for path, code in usual.items()]
    changes += [{path: "z"} for path in roles if any(each.value == 0 for each in roles[path])]
    # Labels and settings are the user's own, and so the least certain.
    changes.sort(key=lambda change: not min(change).startswith(("schema", "settings")))
    changes.insert(0, {path: "f" for path in roles if path.startswith(_LEVELS)})
    trials = chain.from_iterable(combinations(changes, size) for size in range(4))
    current: dict[str, str] = {}
    for trial in islice(trials, most):
        wanted = dict(ChainMap(*trial, usual))
        for path, code in wanted.items() - current.items():
            for place in roles[path]:
                _convert(place, code)
        current = wanted
        yield


def has_long_integers(settings: Any) -> bool:
    """Whether some may have been rounded."""
    return any(abs(place.value) >= _EXACT for place in _whole_numbers({"settings": settings}))


def _whole_numbers(node: Any, path: str = "") -> Iterator[_Place]:
    """In the order of sorted keys, which no tool's reordering changes."""
    named = isinstance(node, dict)
    for key, value in sorted(node.items()) if named else enumerate(node):
        fraction = isinstance(value, float) and not value.is_integer()
        if fraction or isinstance(value, bool):
            continue
        own = path
        if named:
            own = f"{node.get('family') if key == 'params' else path}/{key}".removeprefix("/")
            if key in ("levels", "categories"):
                own = f"{_LEVELS}{id(node)}"
        if isinstance(value, int | float):
            yield _Place(node, key, own)
        elif isinstance(value, dict | list | tuple):
            yield from _whole_numbers(value, own)


def _code(value: float) -> str:
    if isinstance(value, int):
        return "i" if abs(value) < _EXACT else f"={value}"
    return "z" if value == 0 and math.copysign(1, value) < 0 else "f"


def _convert(place: _Place, code: str) -> None:
    value = place.value
    if code == "i":
        value = int(value)
    elif abs(value) > 1.7e308:
        return
    elif code in ("f", "z"):
        value = float(value) or (-0.0 if code == "z" else 0.0)
    elif float(exact := int(code[1:])) == float(value):
        value = exact
    place.holder[place.key] = value
