"""Drawing a table of independent rows from a fit."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any

import pandas as pd

from norta_fit.containers.frames import in_pandas
from norta_fit.errors import InputError, PrecisionWarning, warn
from norta_fit.models.constraints.fit import ConstrainedFit
from norta_fit.models.fitted.own_stream import OwnStream
from norta_fit.models.protocol import GivesRows
from norta_fit.models.table.argument_types import Sample
from norta_fit.models.table.given import Given
from norta_fit.models.table.given_rows import GivenRows
from norta_fit.sampling import DESIGNS, Seed
from norta_fit.sampling.row_boxes import RowNoise
from norta_fit.text.formatting import counted
from norta_fit.text.messages import argument
from norta_fit.validation.arguments import check_choice, check_count

#: The size of the pieces that `chunks` gives.
CHUNK_VALUES = 2**20


@dataclass(frozen=True)
class RowDrawer:
    """What `RowModel` draws with. It needs no estimator, and so does not load scikit-learn."""

    fit: GivesRows
    own_stream: OwnStream
    n_jobs: int | None
    #: Whether the estimator takes `shrinkage`, which a warning may then advise.
    can_shrink: bool

    def sample(
        self, n_samples: int, random_state: Seed, given: Any, design: str, first_row: int
    ) -> Sample:
        n_samples, draw = self._prepare(n_samples, random_state, given, design, first_row)
        return draw(0, n_samples)

    def chunks(
        self, n_samples: int, random_state: Seed, given: Any, design: str = "random"
    ) -> Iterator[Sample]:
        n_samples, draw = self._prepare(n_samples, random_state, given, design)
        width = len(self.fit.schema.columns)
        size = max(1, n_samples if design == "lhs" else CHUNK_VALUES // width)
        return (draw(at, min(size, n_samples - at)) for at in range(0, max(n_samples, 1), size))

    def _prepare(
        self, n_samples: int, random_state: Seed, given: Any, design: str, first_row: int = 0
    ) -> tuple[int, Callable[[int, int], Any]]:
        """The rows of one sample, and (rows to skip, number of rows) → that part of it."""
        check_count("n_samples", n_samples)
        fit, given, known = self.fit, in_pandas(given), None
        schema, source, marginals = fit.state.schema, fit.sampler, fit.state.marginals[0]
        check_choice("design", design, DESIGNS)
        if isinstance(given, pd.DataFrame):
            known = GivenRows.of(schema, given, marginals)
            if n_samples not in (1, len(given)):
                raise InputError(
                    argument("given") + f" has {counted(len(given), 'row')}, each of which gives "
                    f"one, but {n_samples:,} are asked for. For several of each, repeat them."
                )
            n_samples = len(given)
        elif givens := Given.each_of(schema, given):
            for each in givens:
                each.check(marginals, fit.computed if isinstance(fit, ConstrainedFit) else ())
            source = fit.conditional(givens, design)
        if not source.exact:
            warn(
                "The given values bind the normals so tightly that the rows come from Markov "
                "chains and are approximate. Give fewer values"
                + (", or fit with " + argument("shrinkage")) * self.can_shrink
                + ".",
                PrecisionWarning,
            )
        if random_state is None and design == "random":
            stream, offset = self.own_stream.take_rows(n_samples)
        else:
            stream, offset = self.own_stream.whole_or(random_state), 0

        def draw(skipped: int, count: int) -> Any:
            first = first_row + skipped
            index: pd.Index = pd.RangeIndex(first, first + count)
            if known is None:
                rows = source.sample(
                    stream, count, start=offset + first, design=design, n_jobs=self.n_jobs
                )
            else:
                own = known[skipped : skipped + count]
                noise = RowNoise(stream, count, offset + first, design)
                rows, index = (
                    fit.rows_given(own, noise) if count else source.sample(stream, 0),
                    own.index,
                )
            return schema.like_input(schema.to_frame(rows, index))

        return n_samples, draw
