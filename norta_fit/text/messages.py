"""Messages that carry their remedy as data, so that each front end can word it for its own users.

    "Pass a multiple, such as " + option("every", "30min") + "."

is a `str` that reads `every="30min"`, and the command shows it with `--every 30min`. Join the
pieces with `+` or `joined`: an f-string keeps only the Python wording. For the same reason, wrap
an error as `"In this file: " + error.message`.

`option` is for advice, which a program may follow. What the user passed, or a rule about it, is an
`argument`: "Too few rows for " + argument("period", 24).
"""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from typing import Any, SupportsIndex, TypeAlias


@dataclass(frozen=True)
class Remedy:
    """An option, by its name in Python, and the value to give it. `...` is any value."""

    option: str
    value: Any = ...

    def __str__(self) -> str:
        return f"{self.option}={'' if self.value is ... else _literal(self.value)}"


@dataclass(frozen=True)
class Argument:
    """An option that is spoken of, and not advised. `...` leaves its value out."""

    name: str
    value: Any = ...

    def __str__(self) -> str:
        return self.name if self.value is ... else f"{self.name}={_literal(self.value)}"


@dataclass(frozen=True)
class Either:
    """Words that differ by more than the spelling of an option."""

    python: str
    command: str

    def __str__(self) -> str:
        return str(self.python)


Part: TypeAlias = str | Remedy | Argument | Either
#: Puts a message in the words of one front end. Python's is `str`.
Wording: TypeAlias = Callable[[str], str]


class Message(str):
    """Text in Python's wording, which keeps the parts that it was made of."""

    parts: tuple[Part, ...]

    def __new__(cls, *pieces: Part) -> Message:
        parts = tuple(part for piece in pieces for part in parts_of(piece))
        message = super().__new__(cls, "".join(map(str, parts)))
        message.parts = parts
        return message

    def __add__(self, other: str) -> Message:
        return Message(self, other)

    def __radd__(self, other: str) -> Message:
        return Message(other, self)

    def __mul__(self, times: SupportsIndex) -> Message:
        return Message(*self.parts * times)

    def __reduce__(self) -> tuple[Any, ...]:
        return Message, self.parts


def option(name: str, value: Any = ...) -> Message:
    """`name=value`, as advice."""
    return Message(Remedy(name, _built_in(value)))


def argument(name: str, value: Any = ...) -> Message:
    """The bare name of an option, or `name=value` for a value that is not advice."""
    return Message(Argument(name, _built_in(value)))


def either(python: str, command: str) -> Message:
    """One wording for a program, and another for the command line."""
    return Message(Either(python, command))


def joined(separator: str, pieces: Iterable[str]) -> Message:
    """`separator.join(pieces)`, with their parts kept."""
    return Message(*[each for piece in pieces for each in (separator, piece)][1:])


def parts_of(piece: Part) -> tuple[Part, ...]:
    return piece.parts if isinstance(piece, Message) else (piece,)


def remedies_of(text: str) -> tuple[Remedy, ...]:
    """The options that a message advises, in order."""
    found: list[Remedy] = []
    for part in parts_of(text):
        if isinstance(part, Either):
            found += remedies_of(part.python)
        elif isinstance(part, Remedy):
            found.append(part)
    return tuple(found)


def _built_in(value: Any) -> Any:
    """NumPy's scalars would show as `np.int64(3)`."""
    if isinstance(value, list):
        return list(map(_built_in, value))
    return value.tolist() if hasattr(value, "tolist") else value


def _literal(value: Any) -> str:
    if isinstance(value, str) and value.isprintable() and not set(value) & set('"\\'):
        return f'"{value}"'
    if isinstance(value, list):
        return f"[{', '.join(map(_literal, value))}]"
    if isinstance(value, Mapping):
        return "{" + ", ".join(f"{key!r}: {_literal(each)}" for key, each in value.items()) + "}"
    return "..." if value is ... else repr(value)
