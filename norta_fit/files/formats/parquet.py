"""Reading Parquet files, whose columns have their types already."""

from __future__ import annotations

from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any

import pandas as pd

from norta_fit.errors import NortaError, TableError
from norta_fit.files.formats.text_rows import check_values
from norta_fit.text.formatting import name_of
from norta_fit.validation.extras import require


def read_parquet(file: Path, choose: Callable[[list[str]], list[int]]) -> pd.DataFrame:
    """The columns that `choose` picks by position. A named index becomes columns, as in CSV."""
    arrow, parquet = require("pyarrow", "parquet"), require("pyarrow.parquet", "parquet")
    try:
        with parquet.ParquetFile(file) as source:
            stored = source.schema_arrow.names
            shown = _shown_names(source.schema_arrow)
            chosen = choose(shown)
            whole = chosen == list(range(len(stored)))
            check_values(source.metadata.num_rows * len(chosen))
            table = source.read(None if whole else [stored[position] for position in chosen])
        for position, field in enumerate(table.schema):
            if arrow.types.is_decimal(field.type):
                table = table.set_column(position, field.name, _numbers(table[position], arrow))
            elif arrow.types.is_date(field.type):
                moments = table[position].cast(arrow.timestamp("us"))
                table = table.set_column(position, field.name, moments)
        frame = table.to_pandas()
    except (NortaError, MemoryError):
        raise
    except (arrow.ArrowException, OSError, ValueError) as error:
        raise TableError(f"The Parquet file is damaged ({error}). Export it again.") from error
    named = [name for name in frame.index.names if name is not None and name not in frame.columns]
    frame = frame.reset_index(named) if named else frame
    if whole:
        return frame
    places = {name_of(label): at for at, label in enumerate(frame.columns)}
    return frame.iloc[:, [places[shown[at]] for at in chosen if shown[at] in places]]


def _shown_names(schema: Any) -> list[str]:
    """Each stored column's name as it is typed. pandas keeps labels that are not text aside."""
    index = (schema.pandas_metadata or {}).get("index_columns", [])
    labels = iter(schema.empty_table().to_pandas().columns)
    return [name if name in index else name_of(next(labels)) for name in schema.names]


def _numbers(decimals: Any, arrow: Any) -> Any:
    """The nearest floats, which a direct cast misses: 15 can become 15.000000000000002."""
    texts = decimals.cast("string")
    numbers = texts.cast("float64")
    if decimals.type.scale or not (abs(numbers.to_numpy()) >= 2**53).any():
        return numbers
    # Floats would make long identifiers equal.
    with suppress(arrow.ArrowInvalid):
        return texts if texts.null_count else texts.cast("int64")
    return texts
