"""Everything that a fit finds, and its form in a saved file."""

from __future__ import annotations

import dataclasses
import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from norta_fit.containers.arrays import Floats
from norta_fit.marginals import Marginal, marginal_from_dict, marginal_to_dict
from norta_fit.matching import MEASURES
from norta_fit.models.correlations.entries import Layout
from norta_fit.models.correlations.latent import Correlations
from norta_fit.models.fitted.findings import (
    SeriesFindings,
    Shrinkage,
    findings_from_json,
    findings_to_json,
)
from norta_fit.models.fitted.notes import Note, notes_from_json, notes_to_json
from norta_fit.models.table.schema import Schema
from norta_fit.repair import block_toeplitz, is_positive_semidefinite
from norta_fit.times.grid import Clock
from norta_fit.validation.arguments import check_choice, check_count, check_number


@dataclass(frozen=True)
class State:
    """A fitted model. A `Norta` is the case of one phase and order 0."""

    schema: Schema
    #: marginals[phase][column]
    marginals: Sequence[Sequence[Marginal]]
    measure: str
    tol: float
    correlations: Correlations
    notes: Sequence[Note]
    #: The rows that it was fitted to; None if it was specified by hand.
    n_rows: int | None = None
    order: int = 0
    clock: Clock | None = None
    shrinkage: Shrinkage | None = None
    series: SeriesFindings | None = None

    def __setstate__(self, state: dict[str, Any]) -> None:
        # The first release's pickles hold the findings as a saved file does.
        old = findings_from_json(state.pop("findings")) if "findings" in state else {}
        vars(self).update(state, **old)

    @cached_property
    def layout(self) -> Layout:
        return Layout(list(self.schema.labels), self.order)

    def matrices(self) -> list[Floats]:
        """The target, latent and achieved correlations, each of shape (order + 1, k, k)."""
        found = self.correlations
        return [self.layout.blocks(flat) for flat in (found.target, found.latent, found.achieved)]

    def pairs(self, induced: Callable[[Floats], Floats], *, lagged: bool) -> pd.DataFrame:
        """The table of `Model.pairs`. `induced` gives the correlations of flat latent ones."""
        found, ones = self.correlations, np.ones(len(self.correlations.target))
        table = self.layout.table(lagged=lagged).assign(
            target=found.target,
            low=induced(-ones),
            high=induced(ones),
            matched=found.matched,
            error_bound=found.error_bound,
            latent=found.latent,
            achieved=found.achieved,
            miss=found.achieved - found.target,
        )
        return table.sort_values("miss", key=abs, ascending=False, kind="stable", ignore_index=True)

    def survives_saving(self) -> bool:
        """Whether JSON keeps the types of the columns and labels, and the time zone."""
        clock = self.clock and Clock.from_json(self.clock.to_json())
        zones = {str(each.origin.tz) for each in (clock, self.clock) if each}
        return len(zones) < 2 and self.schema.survives_saving()

    def to_json(self) -> dict[str, Any]:
        correlations = {
            name: [None if math.isnan(value) else value for value in flat.tolist()]
            for name, flat in vars(self.correlations).items()
        }
        return {
            "schema": self.schema.to_json(),
            "marginals": [list(map(marginal_to_dict, phase)) for phase in self.marginals],
            "measure": self.measure,
            "tol": self.tol,
            "order": self.order,
            "correlations": correlations,
            **notes_to_json(self.notes),
            "n_rows": self.n_rows,
            "clock": self.clock and self.clock.to_json(),
            "findings": findings_to_json(self.shrinkage, self.series),
        }

    @classmethod
    def from_json(cls, data: dict[str, Any]) -> State:
        """Raises whatever malformed data cause; the caller reports it as damage."""
        names = [entry.name for entry in dataclasses.fields(Correlations)]
        state = cls(
            schema=Schema.from_json(data["schema"]),
            marginals=[list(map(marginal_from_dict, phase)) for phase in data["marginals"]],
            measure=check_choice("measure", data["measure"], MEASURES),
            tol=check_number("tol", data["tol"], 0, 1),
            correlations=Correlations(*(np.array(data["correlations"][n], float) for n in names)),
            notes=notes_from_json(data),
            n_rows=None if data["n_rows"] is None else check_count("n_rows", data["n_rows"]),
            order=check_count("order", data["order"]),
            clock=data["clock"] and Clock.from_json(data["clock"]),
            **findings_from_json(data["findings"]),
        )
        width = len(state.schema.columns)
        if {len(phase) for phase in state.marginals} != {width}:
            raise ValueError("its marginals do not match its columns")
        equations = state.order * width**2 + width * (width - 1) // 2
        if {flat.shape for flat in vars(state.correlations).values()} != {(equations,)}:
            raise ValueError("its correlations do not match its columns")
        latent = block_toeplitz(state.layout.blocks(state.correlations.latent))
        if not (np.isfinite(latent).all() and is_positive_semidefinite(latent, tol=1e-8)):
            raise ValueError("its latent correlations are not a correlation matrix")
        return state
