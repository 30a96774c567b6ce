"""What a command returns, and how that is shown: as text, as a table, or as JSON."""

from __future__ import annotations

import argparse
import datetime
import json
import math
import sys
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import redirect_stdout
from dataclasses import dataclass, field
from itertools import chain
from typing import TYPE_CHECKING, Any

from norta_fit.cli.paths import STANDARD
from norta_fit.cli.terminal import Screen, row_bar, say
from norta_fit.text.formatting import counted, name_of

if TYPE_CHECKING:
    import pandas as pd

# JSON and Excel are slow and bulky, so they take this many values at a time.
_PIECE_VALUES = 50_000


@dataclass(frozen=True)
class OutputTable:
    """Rows for `--output`, or for standard output without it."""

    #: At least one.
    chunks: Iterable[pd.DataFrame]
    index: bool = False
    n_rows: int | None = None


@dataclass(frozen=True)
class Result:
    #: For a person.
    lines: list[str] = field(default_factory=list)
    #: The same, for `--json`.
    facts: dict[str, Any] = field(default_factory=dict)
    table: OutputTable | None = None
    exit_code: int = 0


def present(result: Result, args: argparse.Namespace, warnings: Callable[[], list[str]]) -> None:
    """Show a result. Standard output gets one thing only: the JSON, a table, or the text."""
    table, lines, facts = result.table, result.lines, result.facts
    if table is not None and args.output not in (None, STANDARD):
        n_rows = _write(table, args.output, args.format)
        lines = [*lines, f"Wrote {counted(n_rows, 'row')} to {args.output}."]
        table, facts = None, {**facts, "n_rows": n_rows, "output": args.output}
    if args.json and table is not None:
        n_rows = _open_with_rows(table)
        print(_as_json({**facts, "n_rows": n_rows, "warnings": warnings()})[1:], flush=True)
    elif args.json:
        print(_as_json({**facts, "warnings": warnings()}), flush=True)
    elif table is not None:
        _write(table, STANDARD, args.format)
        say(lines, sys.stderr)
    else:
        say(lines, sys.stdout)


def _write(table: OutputTable, path: str, format: str | None) -> int:
    from norta_fit.files import write_table

    def write(chunks: Iterable[pd.DataFrame]) -> int:
        return write_table(chunks, path, index=table.index, format=format, n_rows=table.n_rows)

    if path == STANDARD and sys.stdout.isatty():
        with redirect_stdout(Screen(sys.stdout)):
            return write(table.chunks)
    excel = format == "excel" or path.lower().endswith(".xlsx")
    with row_bar(_pieces(table) if excel else table.chunks, table.n_rows) as chunks:
        return write(chunks)


def _pieces(table: OutputTable) -> Iterator[pd.DataFrame]:
    for chunk in table.chunks:
        size = _PIECE_VALUES // chunk.shape[1] + 1
        yield from (chunk.iloc[at : at + size] for at in range(0, max(len(chunk), 1), size))


def _open_with_rows(table: OutputTable) -> int:
    """Start a JSON object with its "rows", a line each, and return their number."""
    pieces, n_rows = _pieces(table), 0
    # An error in the first piece must find standard output still empty.
    first = next(pieces)
    sys.stdout.write('{\n  "rows": [')
    for piece in chain([first], pieces):
        for row in plain(piece.reset_index() if table.index else piece):
            sys.stdout.write(f"{',' * bool(n_rows)}\n    {json.dumps(row, allow_nan=False)}")
            n_rows += 1
    sys.stdout.write("\n  ],")
    return n_rows


def _as_json(facts: Mapping[str, Any]) -> str:
    return json.dumps(plain(facts), indent=2, allow_nan=False)


def plain(value: Any) -> Any:
    """`value` in the types of strict JSON. A DataFrame gives an object for each row."""
    if value is None or isinstance(value, bool | int | str):
        return value
    if isinstance(value, float):
        return value if math.isfinite(value) else None
    if isinstance(value, Mapping):
        return {name_of(key): plain(each) for key, each in value.items()}
    if isinstance(value, list | tuple):
        return [plain(each) for each in value]

    import pandas as pd

    if isinstance(value, pd.DataFrame):
        return plain(value.to_dict("records"))
    if hasattr(value, "tolist"):
        return plain(value.tolist())
    if value is pd.NA or value is pd.NaT:
        return None
    return value.isoformat() if isinstance(value, datetime.date) else str(value)
