"""Rows that keep the constraints, given some of their values.

A value that depends only on given ones fixes its free columns, and the free model does the rest.
For another, such as a total, rows that lack it are rejected if it is common. If it is rare, or each
row has its own, the model is fitted again to its own rows, with the given columns first. That
gives the constrained columns, and the model itself then gives the others.
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import Protocol

import numpy as np
import pandas as pd
from scipy.special import softmax

from norta_fit.containers.arrays import Bools, Floats, Ints
from norta_fit.errors import InputError, without_warnings
from norta_fit.models.constraints.checking import first_broken
from norta_fit.models.constraints.source import ConstrainedRows
from norta_fit.models.constraints.steps import FIXED
from norta_fit.models.constraints.transform import Known, Transform
from norta_fit.models.table.given import Given
from norta_fit.models.table.given_rows import GivenRows
from norta_fit.sampling import RandomStream, Rows, RowSource
from norta_fit.sampling.mixture_sampler import draw_kinds
from norta_fit.sampling.row_boxes import RowNoise, groups_of
from norta_fit.text.formatting import listing
from norta_fit.text.messages import argument

#: Rejection is taken from the first share of rows, and is the last resort down to the second.
_COMMON, _LEAST_SHARE = 1e-3, 2e-4
#: Seeded draws depend on these.
_BLOCK_ROWS, _MOST_TRIED, _SECOND_DRAW = 512, 2**17, 2**61
_UNKNOWN, _POINT, _RANGE = range(3)


class Constrained(Protocol):
    """What is needed of a fit."""

    @property
    def transform(self) -> Transform: ...
    @property
    def sampler(self) -> ConstrainedRows: ...
    def simulated(self) -> Floats: ...
    def with_first(self, columns: tuple[int, ...]) -> ConstrainedRows: ...


def conditional(fit: Constrained, givens: Sequence[Given], design: str) -> RowSource:
    """Rows that agree with one of `givens`, which are for the same columns."""
    low, high = np.array([[each.low, each.high] for each in givens]).transpose(1, 0, 2)
    unknown = np.isinf(low) & np.isinf(high)
    low[unknown] = high[unknown] = np.nan
    given = GivenRows(low, high, pd.Index([None] * len(givens)))
    possible = [at for at in range(len(givens)) if not _breach(fit.transform, given.values[[at]])]
    if not possible:
        raise given.never_together(
            0, fit.transform.schema, (_breach(fit.transform, given.values) or (0, ""))[1]
        )
    given = given[np.array(possible)]
    pattern = _patterns(fit.transform, given)[:, 0]
    if _is_direct(fit.transform, pattern):
        return _EachGiven(fit, fit.sampler, given)
    share = float(_agree(fit.simulated(), given).mean()) if design == "random" else 0.0
    try:
        if share < _COMMON:
            return _EachGiven(fit, _source_for(fit, pattern), given)
    except InputError:
        if share < _LEAST_SHARE:
            raise
    return _Accepted(fit.sampler, given, share)


def rows_given(fit: Constrained, given: GivenRows, noise: RowNoise) -> Rows:
    """One for each row of `given`."""
    if breach := _breach(fit.transform, given.values):
        raise given.never_together(breach[0], fit.transform.schema, breach[1])
    found = Rows.empty(len(given.low), fit.sampler.sample(noise.stream, 0).integer)
    for pattern, rows in groups_of(_patterns(fit.transform, given)):
        source, own = _source_for(fit, pattern), given[rows]
        free = source.free.rows_given(_on_free_columns(source.transform, own), noise.of(rows))
        drawn = source.of(free, _known(source.transform, own, np.flatnonzero(pattern).tolist()))
        _check_room(source.transform, own, drawn, pattern)
        if source is not fit.sampler:
            drawn = _with_the_rest_anew(fit, own, drawn, noise.of(rows).child(_SECOND_DRAW))
        for target, values in zip(found.columns(), drawn.columns(), strict=True):
            target[rows] = values
    return found


def _with_the_rest_anew(fit: Constrained, given: GivenRows, drawn: Rows, noise: RowNoise) -> Rows:
    """The columns that no constraint names, from the model itself and not from its refit."""
    named, steps = _named(fit.transform), fit.transform.by_column
    if len(named) == len(steps) or any(steps[at].keeps_missing for at in named):
        return drawn
    low, high = given.low.copy(), given.high.copy()
    low[:, named] = high[:, named] = drawn.array()[:, named]
    given = GivenRows(low, high, given.index)
    with without_warnings():
        free = fit.sampler.free.rows_given(_on_free_columns(fit.transform, given), noise)
    return fit.sampler.of(free, _known(fit.transform, given, named))


def _known(transform: Transform, given: GivenRows, columns: Sequence[int]) -> Known:
    """A range that lies beyond the data gives free values at the data's end, short of it."""
    found = {}
    for at in columns:
        low, high = given.low[:, at], given.high[:, at]
        rounds = transform.by_column[at].whole & (np.ceil(low) <= high)
        found[at] = np.where(rounds, np.ceil(low), low), np.where(rounds, np.floor(high), high)
    return found


def _named(transform: Transform) -> list[int]:
    """The columns that a constraint or a table ties to others."""
    pairs = [*(each.columns for each in transform.constraints), *transform.ties]
    return sorted({at for columns in pairs for at in columns})


def _patterns(transform: Transform, given: GivenRows) -> Ints:
    """Shape (d, rows), for the columns that a constraint names."""
    patterns = np.zeros(given.low.shape[::-1], np.int8)
    for at in np.intersect1d(_named(transform), given.columns).astype(int):
        low, high = given.low[:, at], given.high[:, at]
        patterns[at] = _POINT * (low == high) + _RANGE * (low < high)
    return patterns  # type: ignore[return-value]


def _is_direct(transform: Transform, pattern: Ints) -> bool:
    for step in (step for step in transform.steps if pattern[step.column]):
        is_labels = transform.schema.columns[step.column].levels is not None
        has_no_range = not is_labels and (step.form == FIXED or step.table)
        if (pattern[step.parents] != _POINT).any() or (
            pattern[step.column] == _RANGE and has_no_range
        ):
            return False
    return True


def _source_for(fit: Constrained, pattern: Ints) -> ConstrainedRows:
    if _is_direct(fit.transform, pattern):
        return fit.sampler
    first = [step.column for step in fit.transform.steps if pattern[step.column]]
    first.sort(key=lambda at: pattern[at])
    try:
        source = fit.with_first(tuple(first))
    except InputError:
        source = fit.sampler
    if not _is_direct(source.transform, pattern):
        raise InputError(
            "Under the constraints, "
            + argument("given")
            + f" cannot take {listing(fit.transform.schema.labels[first])} in this way. Give "
            "fewer columns or single values, or draw more rows and keep those that you want."
        )
    return source


def _on_free_columns(transform: Transform, given: GivenRows) -> GivenRows:
    ends = transform.ranges(given.low, given.high, np.zeros(given.low.shape, bool))
    return GivenRows(*ends, given.index)


def _breach(transform: Transform, values: Floats) -> tuple[int, str] | None:
    """The first row whose known values break a constraint, and that in words."""
    found = first_broken(transform.constraints, transform.schema, values, unknown=True)
    return found and (int(found[1].argmax()), f"they break the constraint {found[0].text!r}")


def _check_room(transform: Transform, given: GivenRows, drawn: Rows, pattern: Ints) -> None:
    """A value may keep each constraint, and yet leave no room for the other columns."""
    columns = drawn.columns()
    for step in (step for step in transform.steps if pattern[step.column] and step.form != FIXED):
        (low, high), own = step.bounds.at(columns, False), columns[step.column]
        slack, wanted = 1e-6 * np.abs(own), (given.low[:, step.column], given.high[:, step.column])
        beyond = (wanted[1] < low - slack) | (wanted[0] > high + slack)
        if beyond.any():
            why = "the constraints leave no room for that"
            raise given.never_together(int(beyond.argmax()), transform.schema, why)


def _agree(values: Floats, given: GivenRows) -> Bools:
    """Which (rows, d) values agree with any row of `given`."""
    own, found = values[:, given.columns], np.zeros(len(values), bool)
    for low, high in zip(given.low[:, given.columns], given.high[:, given.columns], strict=True):
        found |= ((own >= low) & (own <= high)).all(axis=1)
    return found


class _EachGiven(RowSource):
    """Each row takes one of `given`, by its likelihood."""

    def __init__(self, fit: Constrained, source: ConstrainedRows, given: GivenRows) -> None:
        self._fit, self._given, self.width = fit, given, source.width
        self._shares = softmax(
            source.free.log_likelihood_of(_on_free_columns(source.transform, given))
        )

    def sample(
        self,
        stream: RandomStream,
        n_rows: int,
        *,
        start: int = 0,
        design: str = "random",
        n_jobs: int | None = None,
    ) -> Rows:
        chosen = draw_kinds(self._shares, stream, n_rows, self.width, start, design)
        given = self._given[chosen.astype(np.int64)]
        return rows_given(self._fit, given, RowNoise(stream, n_rows, start, design))


class _Accepted(RowSource):
    """Each block of rows has a stream of its own, so any part can be drawn alone."""

    def __init__(self, source: RowSource, given: GivenRows, share: float) -> None:
        self._source, self._given, self.width = source, given, source.width
        self._tried = min(int(1.2 * _BLOCK_ROWS / share), _MOST_TRIED)

    def sample(
        self,
        stream: RandomStream,
        n_rows: int,
        *,
        start: int = 0,
        design: str = "random",
        n_jobs: int | None = None,
    ) -> Rows:
        found, done = Rows.empty(n_rows, self._source.sample(stream, 0).integer), 0
        while done < n_rows:
            block, skipped = divmod(start + done, _BLOCK_ROWS)
            count = min(n_rows - done, _BLOCK_ROWS - skipped)
            found.storage[:, done : done + count] = self._block(
                stream.child(block), skipped + count
            )[:, skipped : skipped + count]
            done += count
        return found

    def _block(self, stream: RandomStream, n_rows: int) -> Floats:
        kept: list[Floats] = []
        while sum(each.shape[1] for each in kept) < n_rows:
            rows = self._source.sample(stream, self._tried, start=len(kept) * self._tried)
            kept.append(rows.storage[:, _agree(rows.array(), self._given)])
        return np.hstack(kept)
