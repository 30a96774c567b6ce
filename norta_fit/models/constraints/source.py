"""The rows of a model of free columns, as those of the user's table."""

from __future__ import annotations

import numpy as np

from norta_fit.containers.arrays import Bools, Floats
from norta_fit.models.constraints.steps import ITSELF, VALUE
from norta_fit.models.constraints.transform import Known, Transform
from norta_fit.models.mixtures.mixture_fit import MixtureFit
from norta_fit.models.vectors.vector_fit import VectorFit
from norta_fit.sampling import RandomStream, Rows, RowSource


class ConstrainedRows(RowSource):
    def __init__(self, transform: Transform, free: VectorFit | MixtureFit) -> None:
        self.transform, self.free, self.width = transform, free, len(transform.steps)
        marginals = free.state.marginals[0]
        self._whole = np.array(
            [
                step.whole
                and (step.form != ITSELF or marginals[transform.places[at, VALUE]].integer)
                for at, step in enumerate(transform.by_column)
            ]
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
        return self.of(
            self.free.sampler.sample(stream, n_rows, start=start, design=design, n_jobs=n_jobs)
        )

    def of(self, free: Rows, known: Known | None = None) -> Rows:
        """The rows that free ones give."""
        return self.transform.rows(free, self._whole, known)

    def uncovered(self, stream: RandomStream, n_rows: int, design: str) -> tuple[Floats, Bools]:
        """Shapes (rows, d): the values with the missing ones too, and which those are."""
        free = self.free.sampler.sample(stream, n_rows, design=design)
        columns, hidden = self.transform.decode(free.columns())
        holes = [hidden.get(at, np.zeros(n_rows, bool)) for at in range(self.width)]
        return np.array(columns, float).T, np.transpose(holes)
