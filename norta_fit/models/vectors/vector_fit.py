"""A fitted `Norta`."""

from __future__ import annotations

import dataclasses
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, Self

import numpy as np
import pandas as pd

from norta_fit.containers.arrays import Floats, Ints
from norta_fit.dependence import sample_correlation
from norta_fit.models.fitted.state import State
from norta_fit.models.protocol import GivesRows, ObservedData
from norta_fit.models.table.given import Given
from norta_fit.models.table.given_rows import GivenRows
from norta_fit.models.table.latent_table import LatentTable
from norta_fit.models.vectors.conditional import Conditional, chosen_among
from norta_fit.models.vectors.vector_fitting import Matching, refit_table
from norta_fit.sampling import RandomStream, Rows, RowSampler, RowSource
from norta_fit.sampling.row_boxes import RowNoise


@dataclass(frozen=True, eq=False)
class VectorFit(GivesRows):
    state: State
    matching: Matching

    @classmethod
    def of(cls, state: State, settings: Mapping[str, Any]) -> Self:
        options = settings["method_options"] or {}
        return cls(state, Matching(state.measure, settings["method"], state.tol, options))

    @classmethod
    def from_json(cls, data: dict[str, Any], settings: Mapping[str, Any]) -> Self:
        return cls.of(State.from_json(data), settings)

    def to_json(self) -> dict[str, Any]:
        return self.state.to_json()

    @cached_property
    def latent(self) -> Floats:
        return np.asarray(self.state.layout.blocks(self.state.correlations.latent)[0])

    @cached_property
    def sampler(self) -> RowSampler:
        return RowSampler(self.state.marginals[0], self.latent)

    @cached_property
    def _latent_tables(self) -> list[LatentTable]:
        return list(map(LatentTable, self.state.marginals[0]))

    def observe(self, data: Any) -> ObservedRows:
        return ObservedRows(self, self.state.schema.align(data, "Norta"))

    def pairs(self) -> pd.DataFrame:
        return self.state.pairs(self.induced, lagged=False)

    def induced(self, latent: Floats) -> Floats:
        matching = dataclasses.replace(self.matching, method="auto", options={})
        return matching.equations(self.state.schema, self.state.marginals[0]).evaluate(latent)

    def refitted(self, values: Floats) -> VectorFit:
        return VectorFit(refit_table(self.state, values, self.matching), self.matching)

    def conditional(self, givens: Sequence[Given], design: str) -> RowSource:
        if len(givens) == 1:
            return Conditional(self, givens[0])
        return chosen_among([self], givens, np.zeros((len(givens), 1)))

    def log_likelihood_of(self, given: GivenRows) -> Floats:
        return given.log_likelihood(self._latent_tables, self.latent)

    def rows_given(self, given: GivenRows, noise: RowNoise) -> Rows:
        latent, impossible = given.boxes(self._latent_tables, self.latent).draw(noise)
        if impossible.any():
            why = "the latent correlation matrix is singular, so some of them fix the others"
            raise given.never_together(int(impossible.argmax()), self.schema, why)
        return given.impose(self.sampler.from_latent(latent))

    def __reduce__(self) -> tuple[Any, ...]:
        # The tables are larger than the model, and quick to build again.
        return type(self), (self.state, self.matching)


class ObservedRows(ObservedData):
    """A table as any model of independent rows sees it."""

    def __init__(self, fit: GivesRows, frame: pd.DataFrame) -> None:
        self._fit, self._frame = fit, frame
        self.state = fit.state
        self.index, self.n_rows = frame.index, len(frame)
        self.values = fit.state.schema.encode(frame, unknown_ok=True)
        self.phases = np.zeros(len(frame), np.int64)

    def correlations(self) -> Floats:
        return sample_correlation(self.values, self._fit.state.measure)[0][None]

    def simulate(self, stream: RandomStream, rows: Ints) -> Floats:
        return self._fit.sampler.sample(stream, len(rows)).array().T.astype(float)

    def pairs(self) -> pd.DataFrame:
        return self._fit.pairs()

    def refit(self, rows: Ints) -> GivesRows:
        return self._fit.refitted(self._known_values[rows])

    @cached_property
    def _known_values(self) -> Floats:
        """A check can count a new label as a misfit, but a refit has no place for it."""
        return self._fit.state.schema.encode(self._frame)
