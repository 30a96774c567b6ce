"""Sizes past which the library refuses at once, rather than exhaust time or memory."""

from __future__ import annotations

from norta_fit.errors import LimitError

COLUMNS = 5_000
ORDER = 500
# Columns times (order + 1): the side of the matrix that a series must repair and factor.
SERIES_STATE = 5_000
PERIOD = 20_160
# From a calendar's first day to its last: 200 years.
CALENDAR_DAYS = 73_000
CATEGORIES = 1_000
# Pairs of columns times kinds of row.
MIXTURE_CORRELATIONS = 20_000_000
# Support points that are listed one by one. Families with a closed form are not bound by it.
SUPPORT_POINTS = 10_000_000
# Terms in one evaluation of a published method's sum, for a pair and over a whole matrix.
PAIR_TERMS = 5_000_000
MATRIX_TERMS = 1_000_000_000
# Rows times columns held at once: 8 GB of doubles.
VALUES_IN_MEMORY = 1_000_000_000
TABLE_FILE_BYTES = 8 * 2**30
MODEL_FILE_BYTES = 2 * 2**30


def enforce(what: str, size: float, limit: float, way_out: str) -> None:
    """Refuse a `size` above `limit`."""
    if size > limit:
        raise LimitError(what + f" is {size:,.0f}, above the limit of {limit:,.0f}. " + way_out)
