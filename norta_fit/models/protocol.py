"""What arrivals, diagnostics, the bootstrap and the command need from a fitted model.

An estimator holds its parameters, its own random stream and one `Fit`, which `fit_of` hands out.
A fit never changes: fitting again makes another.
"""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any, Protocol, Self

import pandas as pd

from norta_fit.containers.arrays import Floats, Ints
from norta_fit.models.fitted.state import State
from norta_fit.sampling import RandomStream, RowSource


class Fit(Protocol):
    @property
    def state(self) -> State:
        """The columns, with the marginals and correlations that the engine works with."""

    @property
    def is_series(self) -> bool:
        """Whether a row is a step in time, so that the order of the rows matters."""

    def observe(self, data: Any) -> Observed:
        """A user's table as this model sees it."""

    def induced(self, latent: Floats) -> Floats:
        """The correlations that flat latent ones give."""

    def to_json(self) -> dict[str, Any]:
        """The keys of a saved model, other than its kind and its settings."""

    @classmethod
    def from_json(cls, data: dict[str, Any], settings: Mapping[str, Any]) -> Self:
        """Raises whatever malformed data cause; the caller reports it as damage."""


class RowFit(Fit, Protocol):
    """Of independent rows."""

    @property
    def sampler(self) -> RowSource:
        """Its rows, with nothing given."""

    def refitted(self, values: Floats) -> RowFit:
        """The same families and settings, fitted to these encoded rows."""


class Observed(Protocol):
    """Values to check or to resample, and what the model says of them."""

    @property
    def state(self) -> State:
        """The marginals and correlations that `simulate` gives."""

    @property
    def is_remainder(self) -> bool:
        """Whether the values are not the table's own, but what the model leaves unexplained."""

    @property
    def was_fitted(self) -> bool | None:
        """Whether the model was fitted to this table; None if only its figures can tell."""

    @property
    def values(self) -> Floats:
        """Shape (rows, columns), with NaN for what is missing, such as the gaps of a series."""

    @property
    def phases(self) -> Ints:
        """Each row's place in the cycle."""

    @property
    def n_rows(self) -> int:
        """The rows that the table has, gaps not counted."""

    @property
    def index(self) -> pd.Index | None:
        """The labels of the rows; None for a series."""

    def correlations(self) -> Floats:
        """The data's own value of each that the model matches. Shape (order + 1, k, k)."""

    def simulate(self, stream: RandomStream, rows: Ints) -> Floats:
        """Shape (columns, rows): what the model might have given in the place of these rows."""

    def induced(self, latent: Floats) -> Floats:
        """As for a `Fit`, of `state`."""

    def refit(self, rows: Ints) -> Fit:
        """The same families and settings, fitted to these rows, which may repeat."""
