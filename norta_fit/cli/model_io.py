"""A model at the command line: its summary, its file, and values typed for its columns."""

from __future__ import annotations

import argparse
import math
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

from norta_fit.cli import abilities
from norta_fit.cli.paths import ModelOutput
from norta_fit.cli.results import Result
from norta_fit.cli.table_input import find
from norta_fit.cli.terminal import paragraph
from norta_fit.cli.wording import quoted
from norta_fit.errors import InputError
from norta_fit.text.formatting import figure, grid, listing, name_of, suggest

if TYPE_CHECKING:
    from norta_fit.models.table.column import Column
    from norta_fit.models.table.schema import Schema

_MOST_COLUMNS = 50


def add_model_output(parser: argparse.ArgumentParser) -> None:
    help = "the .json file to save the model in"
    parser.add_argument("-o", "--output", type=ModelOutput, metavar="MODEL", help=help)


def summary_result(model: Any, most: int | None = None) -> Result:
    """The summary without its notes, and with at most `most` columns in its text."""
    summary = model.summary()
    table = summary.columns.dropna(axis=1, how="all")
    rows = [[name_of(label), *cells] for label, *cells in table.itertuples()]
    if "fit p" in table:
        rows = [[*row[:-1], figure(row[-1], ".3f")] for row in rows]
    header = ["type" if abilities.gives_attributes(model) else "column", *table.columns]
    lines = [summary.heading, "", *grid([header, *rows[:most]], "<<")]
    if most is not None and len(rows) > most:
        lines.append(f"... and {len(rows) - most:,} more, which norta-fit show lists.")
    facts = [paragraph(f"{name}: {text}", "  ") for name, text in summary.facts.items()]
    lines += [line for fact in [[""] * bool(facts), *facts] for line in fact]
    columns = summary.columns.rename(columns={"fit p": "fit_p"})
    columns = columns.set_axis(list(map(name_of, columns.index))).reset_index(names="column")
    described = {"columns": columns, "facts": summary.facts}
    return Result(
        lines, {**_kind_of(model), "measure": getattr(model, "measure", None), **described}
    )


def _kind_of(model: Any) -> dict[str, Any]:
    """Its kind, as in its file, and what only that kind has."""
    from norta_fit.models.estimator import kind_of

    own: dict[str, Any] = {}
    if abilities.has_components(model):
        own = {"kinds": list(map(name_of, model.kinds_)), "weights": model.weights_}
    elif abilities.forecasts_steps(model):
        own = {"order": model.order_, "period": model.period_}
    return {"kind": kind_of(model), **own}


def save_and_summarise(
    model: Any, output: str | None, command: str = "sample", count: int = 1000
) -> Result:
    """Save a new model, if a file was named, and describe it."""
    if output is None:
        ending = "The model is not saved. To keep it, pass -o model.json."
    else:
        model.save(output)
        ending = f"Saved. To draw from it: norta-fit {command} {quoted(output)} -n {count}"
    summary = summary_result(model, _MOST_COLUMNS)
    return Result([*summary.lines, "", ending], {**summary.facts, "output": output})


def sample_as_frame(rows: Any) -> Any:
    """A sample as a DataFrame, even from a model of an array."""
    import pandas as pd

    return rows if isinstance(rows, pd.DataFrame) else pd.DataFrame(rows)


def in_numbers(table: Any, second: float = 1.0) -> Any:
    """With its durations as numbers, which a simulator can read. `second` is one in their unit."""
    timed = [label for label, dtype in table.dtypes.items() if dtype.kind == "m"]
    table = table.copy(deep=False)
    for label in timed:
        table[label] = table[label].dt.total_seconds() * second
    return table


def schema_of(model: object) -> Schema:
    from norta_fit.models import fit_of

    return fit_of(model).schema


def column_values(
    schema: Schema, flag: str, entries: Sequence[str], *, ranges: bool = False
) -> dict[Any, Any]:
    """Column → value, in the column's own type, from entries such as "calls=3".

    With `ranges`, "3..8", "3.." and "..8" give pairs, and "a|b" a set.
    """
    columns = {column.label: column for column in schema.columns}
    names = set(map(name_of, columns))
    values: dict[Any, Any] = {}
    for entry in entries:
        # Both a column's name and a label may hold an equals sign.
        splits = [(entry[:at], entry[at + 1 :]) for at, sign in enumerate(entry) if sign == "="]
        if not splits:
            raise InputError(f"{flag} takes COLUMN=VALUE; got {entry!r}.")
        name, text = next((split for split in splits if split[0] in names), splits[0])
        label = find(name.strip(), columns, f"for {flag}")
        if label in values:
            raise InputError(f"{flag} names {name!r} twice. Give it one value.")
        read = _value_or_range if ranges else _value
        values[label] = read(columns[label], text.strip(), f"{flag} {name}")
    return values


def _value_or_range(column: Column, text: str, what: str) -> Any:
    is_label = text in map(str, column.levels or ())
    if "|" in text and not is_label:
        return {_value(column, each.strip(), what) for each in text.split("|")}
    if ".." not in text or is_label:
        return _value(column, text, what)
    # In "1...5" the third dot could belong to either end.
    if "..." in text or text == ".." or text.count("..") > 1:
        raise InputError(f"{what} must be a range such as 3..8, 3.. or ..8; got {text!r}.")
    ends = (end.strip() for end in text.split(".."))
    return tuple(_value(column, end, what) if end else None for end in ends)


def _value(column: Column, text: str, what: str) -> Any:
    from norta_fit.files.read import spelled_as

    if column.levels:
        levels = {str(level): level for level in column.levels}
        if (text := spelled_as(text, levels)) not in levels:
            raise InputError(
                f"{what} must be one of {listing(levels, 20)}; got {text!r}.{suggest(text, levels)}"
            )
        return levels[text]
    try:
        number = float(text)
    except ValueError:
        number = math.nan
    if column.dtype.kind == "m":
        from norta_fit.times.durations import is_duration

        if not (math.isfinite(number) or is_duration(text)):
            raise InputError(
                f"{what} must be a number of seconds, or such as 0:05:30; got {text!r}."
            )
        return text if math.isnan(number) else f"{number:f} seconds"
    if not math.isfinite(number):
        raise InputError(f"{what} must be a number, such as 3 or 0.5; got {text!r}.")
    return number


def unused_name(name: Any, model: Any) -> str:
    """`name`, changed if need be so that it can stand beside the model's columns."""
    name, used = name_of(name), {name_of(label) for label in model.marginals_}
    while name in used:
        name += "_"
    return str(name)
