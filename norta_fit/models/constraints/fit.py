"""A fitted model of free columns, and the transform that gives the user's own."""

from __future__ import annotations

import dataclasses
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from norta_fit.containers.arrays import Bools, Floats, Ints
from norta_fit.dependence import sample_correlation
from norta_fit.marginals import Marginal
from norta_fit.models.constraints import given as conditioning
from norta_fit.models.constraints.free_columns import free_values, reordered
from norta_fit.models.constraints.source import ConstrainedRows
from norta_fit.models.constraints.statements import texts_of
from norta_fit.models.constraints.steps import VALUE
from norta_fit.models.constraints.transform import Transform
from norta_fit.models.correlations.entries import Layout
from norta_fit.models.correlations.latent import Correlations
from norta_fit.models.fitted.notes import Note, notes_from_json, notes_to_json
from norta_fit.models.fitted.state import State
from norta_fit.models.mixtures.components import matching_for
from norta_fit.models.mixtures.mixture_fit import MixtureFit, column_means
from norta_fit.models.protocol import Components, GivesRows, HasComponents
from norta_fit.models.table.given import Given
from norta_fit.models.table.given_rows import GivenRows
from norta_fit.models.table.marginal_choice import fit_column, fixed
from norta_fit.models.vectors.vector_fit import ObservedRows, VectorFit
from norta_fit.sampling import RandomStream, Rows, RowSource
from norta_fit.sampling.row_boxes import RowNoise

#: The Sobol' rows that give the marginals and the correlations: of a model, and of one kind.
SIMULATED_ROWS, _ROWS_OF_A_KIND = 2**15, 2**12


@dataclass(frozen=True, eq=False)
class ConstrainedFit(GivesRows):
    transform: Transform
    free: VectorFit | MixtureFit
    #: The data's flat correlations and means. One kind of a mixture has neither.
    target: Floats | None
    means: Floats | None
    n_rows: int | None
    notes: Sequence[Note]
    _reordered: dict[tuple[int, ...], ConstrainedRows] = field(default_factory=dict, init=False)

    @staticmethod
    def of(transform: Transform, free: Any, values: Floats) -> ConstrainedFit:
        """With what it keeps of the (rows, d) `values` that it was fitted to."""
        matrix = sample_correlation(values, free.state.measure)[0]
        target = Layout(list(transform.schema.labels)).flatten(np.nan_to_num(matrix)[None])
        return _class_of(free)(transform, free, target, column_means(values), len(values), [])

    @staticmethod
    def reader(read_free: Callable[..., Any]) -> Callable[..., Any]:
        """What opens a saved fit, with or without constraints."""

        def read(data: dict[str, Any], settings: Mapping[str, Any]) -> Any:
            if "transform" not in data:
                return read_free(data, settings)
            transform, free = (
                Transform.from_json(data["transform"]),
                read_free(data["free"], settings),
            )
            target, means = (None if data[n] is None else np.array(data[n], float) for n in _ARRAYS)
            if len(transform.places) != len(free.schema.columns):
                raise ValueError("its free columns do not match its constraints")
            notes = notes_from_json(data)
            return _class_of(free)(transform, free, target, means, data["n_rows"], notes)

        return read

    def to_json(self) -> dict[str, Any]:
        arrays = {name: getattr(self, name) for name in _ARRAYS}
        return {
            "transform": self.transform.to_json(),
            "free": self.free.to_json(),
            **{name: None if own is None else own.tolist() for name, own in arrays.items()},
            "n_rows": self.n_rows,
            **notes_to_json(self.notes),
        }

    @property
    def constraints(self) -> list[str]:
        return texts_of(self.transform.constraints)

    @property
    def computed(self) -> list[int]:
        """The columns whose marginals are those of simulated rows."""
        return [step.column for step in self.transform.steps if not step.is_plain]

    @cached_property
    def sampler(self) -> ConstrainedRows:
        return ConstrainedRows(self.transform, self.free)

    def simulated(self) -> Floats:
        """The fixed rows that stand for the model, with shape (rows, d). They are read-only."""
        return self._simulated

    @cached_property
    def state(self) -> State:  # type: ignore[override]
        """Exact for plain columns and their pairs. No one normal has any of the others."""
        free, schema, places = self.free.state, self.transform.schema, self.transform.places
        # Not kept, since a bootstrap asks this of hundreds of fits.
        values, holes = self._uncovered()
        values = np.where(holes & ~holes.all(axis=0), np.nan, values)
        plain = np.array(
            [
                places[at, VALUE] if s.is_plain else -1
                for at, s in enumerate(self.transform.by_column)
            ]
        )
        marginals: list[Marginal] = [
            free.marginals[0][place]
            if place >= 0
            else fixed(fit_column(column, own, "empirical", "bic", free.measure), "")
            for column, own, place in zip(schema.columns, values.T, plain.tolist(), strict=True)
        ]
        layout = Layout(list(schema.labels))
        _, first, second = layout.places
        is_exact, found = (plain[first] >= 0) & (plain[second] >= 0), free.correlations
        matched, latent, exact, bound = (
            np.where(is_exact, free.layout.blocks(flat)[0][plain[first], plain[second]], np.nan)
            for flat in (found.matched, found.latent, found.achieved, found.error_bound)
        )
        sampled = np.nan_to_num(sample_correlation(values, free.measure)[0][first, second])
        achieved = np.where(is_exact, exact, sampled)
        target = achieved if self.target is None else self.target
        return dataclasses.replace(
            free,
            schema=schema.holding([marginals]),
            marginals=[marginals],
            correlations=Correlations(target, matched, latent, achieved, bound),
            notes=self.notes,
            n_rows=self.n_rows,
        )

    def observe(self, data: Any) -> ObservedRows:
        seen = _ObservedWithHoles(self, self.state.schema.align(data, "the model"))
        if self.means is not None:
            is_alike = np.allclose(column_means(seen.values), self.means, 1e-9, 0)
            seen.was_fitted = seen.n_rows == self.n_rows and is_alike
        return seen

    def pairs(self) -> pd.DataFrame:
        state = self.state
        equations = matching_for(state.measure).equations(state.schema, state.marginals[0])
        return state.pairs(equations.evaluate, lagged=False)

    def refitted(self, values: Floats) -> ConstrainedFit:
        transform = self.transform.recounted(values)
        return self.of(transform, self.free.refitted(free_values(transform, values)), values)

    def conditional(self, givens: Sequence[Given], design: str) -> RowSource:
        return conditioning.conditional(self, givens, design)

    def rows_given(self, given: GivenRows, noise: RowNoise) -> Rows:
        return conditioning.rows_given(self, given, noise)

    def with_first(self, columns: tuple[int, ...]) -> ConstrainedRows:
        """The same rows, from a model in which these columns depend on no others."""
        if columns not in self._reordered:
            self._reordered[columns] = ConstrainedRows(
                *reordered(self.transform, self.free, self.simulated(), columns)
            )
        return self._reordered[columns]

    @cached_property
    def _simulated(self) -> Floats:
        values, holes = self._uncovered()
        values[holes] = np.nan
        values.flags.writeable = False
        return values

    def _uncovered(self) -> tuple[Floats, Bools]:
        n_rows = _ROWS_OF_A_KIND if self.target is None else SIMULATED_ROWS
        return self.sampler.uncovered(RandomStream(0), n_rows, "sobol")

    def survives_saving(self) -> bool:
        return self.transform.schema.survives_saving()

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), tuple(getattr(self, f.name) for f in dataclasses.fields(self) if f.init)


class ConstrainedMixture(ConstrainedFit, HasComponents):
    free: MixtureFit

    @cached_property
    def kinds(self) -> list[ConstrainedFit]:
        return [
            ConstrainedFit(self.transform, kind, None, None, kind.state.n_rows, kind.state.notes)
            for kind in self.free.kinds
        ]

    def components(self) -> Components:
        columns = [at for at, _ in self.transform.places]
        by = tuple(columns[at] for at in self.free.by)
        return Components(self.free.names, self.free.weights, by)


_ARRAYS = ("target", "means")


def _class_of(free: object) -> type[ConstrainedFit]:
    return ConstrainedMixture if isinstance(free, MixtureFit) else ConstrainedFit


class _ObservedWithHoles(ObservedRows):
    _fit: ConstrainedFit

    def simulate(self, stream: RandomStream, rows: Ints) -> Floats:
        """The checks hide what the data lack, so a row goes where the same is lacking."""
        values, holes = self._fit.sampler.uncovered(stream, len(rows), "random")
        real = self._fit.transform.missing_in(self.values[rows])
        kept = real.any(axis=0)
        if kept.any():
            values[np.lexsort(real.T[kept])] = values[np.lexsort(holes.T[kept])]
        return values.T
