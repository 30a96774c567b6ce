"""A frame in `given=`: what is known of each row, on the latent scale of one normal copula."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple, Self

import numpy as np
import pandas as pd

from norta_fit.containers.arrays import Floats, Ints
from norta_fit.errors import InputError
from norta_fit.marginals import Marginal, latent_threshold
from norta_fit.models.table import observations
from norta_fit.models.table.latent_table import LatentTable
from norta_fit.models.table.schema import Schema, as_frame
from norta_fit.sampling import Rows, truncated
from norta_fit.sampling.row_boxes import RowBoxes, log_probability_alone
from norta_fit.text.formatting import listing
from norta_fit.text.messages import argument

#: The log-likelihood of a value that a kind rules out, so that the least wrong kind has the row.
LOG_IMPOSSIBLE = -1e4


class DistinctRanges(NamedTuple):
    """The different values or ranges that one column is given, and each row's place among them."""

    low: Floats
    high: Floats
    places: Ints

    @classmethod
    def of(cls, low: Floats, high: Floats | None) -> DistinctRanges:
        """In rising order, in which they are quicker to look up."""
        distinct, places = np.unique(low, return_inverse=True)
        if high is None:
            return cls(distinct, distinct, places)
        codes, ends = pd.factorize(high, use_na_sentinel=False)
        places = np.unique(places * len(ends) + codes, return_inverse=True)[1]
        firsts = _one_of_each(places)
        return cls(low[firsts], high[firsts], places)

    @property
    def values(self) -> Floats:
        """NaN for a range."""
        return np.where(self.low == self.high, self.low, np.nan)

    def latent(self, table: LatentTable) -> Floats:
        """Shape (3, ranges): the two latent ends, and the marginal's log-likelihood."""
        low, high, marginal = self.low, self.high, table.marginal
        # A range beyond the support is its nearest end.
        start, end = marginal.support()
        low, high = np.where(high < start, high, low), np.where(low > end, low, high)
        found = table.at(np.where(low == high, low, np.nan))
        if (rows := low < high).any():
            for side, x in enumerate((np.nextafter(low[rows], -np.inf), high[rows])):
                x = x.clip(-1e300, 1e300)
                found[side, rows] = latent_threshold(marginal.cdf(x), marginal.sf(x))
            found[2, rows] = truncated.log_mass(found[0, rows], found[1, rows])
            found[0, rows] = found[0, rows].clip(max=observations.EDGE)
            found[1, rows] = found[1, rows].clip(-observations.EDGE)
        found[2] = np.fmax(found[2], LOG_IMPOSSIBLE)
        return found


def _one_of_each(places: Ints) -> Ints:
    """A row for each place."""
    rows = np.empty(places.max(initial=-1) + 1, np.int64)
    rows[places] = np.arange(len(places))
    return rows


@dataclass(frozen=True, eq=False)
class GivenRows:
    """Encoded values of shape (rows, d) from `low` to `high`, with NaN for what is not known."""

    low: Floats
    high: Floats
    #: For errors.
    index: pd.Index

    @classmethod
    def of(cls, schema: Schema, table: object, marginals: Sequence[Marginal]) -> Self:
        frame = as_frame(table)
        values = np.full((len(frame), len(schema.columns)), np.nan, order="F")
        for label, column in frame.items():
            at = schema.position(label, "given")
            values[:, at] = schema.columns[at].encode(column)
        found = cls(values, values, frame.index)
        # The ends, and a fraction among counts, are what a marginal can rule out.
        suspects = np.full((3, values.shape[1]), np.nan)
        for at in found.columns:
            own = values[:, at]
            odd = own[own != np.rint(own)] if marginals[at].integer else own[:0]
            suspects[:, at] = np.nanmin(own), np.nanmax(own), np.fmax.reduce(odd, initial=np.nan)
        for row in suspects:
            observations.check_given(schema, marginals, row)
        return found

    def __getitem__(self, rows: Ints | slice) -> GivenRows:
        low = self.low[rows]
        return GivenRows(low, low if self.low is self.high else self.high[rows], self.index[rows])

    @cached_property
    def columns(self) -> Ints:
        """Those that some row has."""
        return np.flatnonzero(~np.isnan(self.low).all(axis=0))

    @property
    def values(self) -> Floats:
        """NaN where no single value is given."""
        return np.where(self.low == self.high, self.low, np.nan)

    @cached_property
    def by_column(self) -> dict[int, DistinctRanges]:
        """For each of `columns`. What depends on one column is computed once for each value."""
        is_points = self.low is self.high
        return {
            at: DistinctRanges.of(self.low[:, at], None if is_points else self.high[:, at])
            for at in self.columns.tolist()
        }

    def distinct(self) -> tuple[GivenRows, Ints]:
        """Without its repeated rows, and each row's place among those."""
        places = np.zeros(len(self.low), np.int64)
        for own in self.by_column.values():
            places = pd.factorize(places * len(own.low) + own.places)[0]
        firsts = _one_of_each(places)
        found = self[firsts]
        vars(found)["by_column"] = {
            at: own._replace(places=own.places[firsts]) for at, own in self.by_column.items()
        }
        return found, places

    def boxes(self, tables: Sequence[LatentTable], latent: Floats) -> RowBoxes:
        ends = np.empty((2, len(self.columns), len(self.low)))
        for place, (at, own) in enumerate(self.by_column.items()):
            ends[:, place] = own.latent(tables[at])[:2].take(own.places, axis=1)
        return RowBoxes(latent, self.columns, *ends)

    def log_likelihood(self, tables: Sequence[LatentTable], latent: Floats) -> Floats:
        """Of what is given in each row."""
        ends, total = np.empty((2, len(self.columns), len(self.low))), np.zeros(len(self.low))
        for place, (at, own) in enumerate(self.by_column.items()):
            low, high, logs = own.latent(tables[at])
            impossible = logs <= LOG_IMPOSSIBLE
            low[impossible], high[impossible] = -np.inf, np.inf
            total += (logs - log_probability_alone(low, high)).take(own.places)
            ends[:, place] = low.take(own.places), high.take(own.places)
        joint = RowBoxes(latent, self.columns, *ends).log_probabilities()
        return np.asarray(total + np.fmax(joint, LOG_IMPOSSIBLE))

    def impose(self, rows: Rows) -> Rows:
        """Take away what the tables' rounding has moved."""
        columns = rows.columns()
        for at in self.columns:
            own = np.fmin(np.fmax(columns[at], self.low[:, at]), self.high[:, at])
            is_whole = columns[at].dtype.kind == "i"
            columns[at][:] = np.rint(own) if is_whole else own
        return rows

    def never_together(self, row: int, schema: Schema, why: str) -> InputError:
        labels = schema.labels[~np.isnan(self.low[row])]
        where = f" in row {self.index[row]}" * (self.index[row] is not None)
        return InputError(
            f"The values of {listing(labels)}{where} of "
            + argument("given")
            + f" cannot occur: {why}."
        )
