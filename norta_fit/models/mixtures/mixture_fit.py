"""A fitted `NortaMixture`."""

from __future__ import annotations

import dataclasses
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, Self

import numpy as np
import pandas as pd
from scipy.special import logsumexp, ndtr, softmax

from norta_fit.containers.arrays import Floats, Ints
from norta_fit.dependence import sample_correlation
from norta_fit.errors import DataWarning, warn
from norta_fit.marginals import Marginal
from norta_fit.marginals.distribution import LARGEST
from norta_fit.marginals.families.blend import blends
from norta_fit.marginals.families.piecewise import check_probabilities
from norta_fit.models.correlations.latent import Correlations
from norta_fit.models.fitted.count_columns import CountColumns
from norta_fit.models.fitted.notes import Note, notes_from_json, notes_to_json
from norta_fit.models.fitted.state import State
from norta_fit.models.mixtures.components import completed, dealt, fit_kinds, matching_for
from norta_fit.models.mixtures.kinds import refine_kinds
from norta_fit.models.mixtures.labelled import places_of
from norta_fit.models.mixtures.normal_mixture import posterior
from norta_fit.models.mixtures.overall import overall_correlations
from norta_fit.models.protocol import Components, HasComponents
from norta_fit.models.table import observations
from norta_fit.models.table.given import Given
from norta_fit.models.table.given_rows import LOG_IMPOSSIBLE, GivenRows
from norta_fit.models.table.marginal_choice import refit_column
from norta_fit.models.vectors.conditional import chosen_among
from norta_fit.models.vectors.vector_fit import ObservedRows, VectorFit
from norta_fit.sampling import MixtureSampler, Rows, RowSource, log_copula_factor
from norta_fit.sampling.row_boxes import RowNoise, groups_of
from norta_fit.text.formatting import counted
from norta_fit.text.progress import track
from norta_fit.validation.arguments import check_count

# A density counts for nothing beside a mass. This is the logarithm of that nothing, which is
# finite so that a row still has a kind if each kind lacks one of its masses.
_LOG_NOTHING = -50.0
_QUICK_VALUES = 20_000
_ARRAYS = ("weights", "target", "achieved", "means")


@dataclass(frozen=True, eq=False)
class MixtureFit(HasComponents):
    kinds: tuple[VectorFit, ...]
    weights: Floats
    #: The positions of the columns whose labels are the kinds, if there are any.
    by: tuple[int, ...]
    #: The whole table's flat correlations, in the data and in the model.
    target: Floats
    achieved: Floats
    #: Of the data's columns, by which the data are known again.
    means: Floats
    n_rows: int
    notes: Sequence[Note]

    def __post_init__(self) -> None:
        by: Any = self.by
        if not isinstance(by, tuple):  # Pickles of earlier releases hold one position, or None.
            vars(self)["by"] = () if by is None else (by,)

    @classmethod
    def of(cls, states: Sequence[State], kinds: Ints, values: Floats, by: tuple[int, ...]) -> Self:
        """From each kind's own fit, and the kind of each row of `values`."""
        first, sizes = states[0], np.bincount(kinds)
        schema = first.schema.holding([state.marginals[0] for state in states])
        fits = tuple(
            VectorFit(
                dataclasses.replace(state, schema=schema, n_rows=size), matching_for(first.measure)
            )
            for state, size in zip(states, sizes.tolist(), strict=True)
        )
        target = np.nan_to_num(
            first.layout.flatten(sample_correlation(values, first.measure)[0][None])
        )
        weights = sizes / sizes.sum()
        achieved = overall_correlations(fits, weights)
        return cls(fits, weights, by, target, achieved, column_means(values), len(values), [])

    @classmethod
    def from_json(cls, data: dict[str, Any], settings: Mapping[str, Any]) -> Self:
        states = [State.from_json({**each, "schema": data["schema"]}) for each in data["kinds"]]
        weights = check_probabilities(data["weights"], len(states), "weights")
        if not weights.all():
            raise ValueError("one of its weights is 0")
        schema = states[0].schema
        target, achieved, means = (np.array(data[name], float) for name in _ARRAYS[1:])
        pairs = states[0].correlations.target.shape
        if (target.shape, achieved.shape, len(means)) != (pairs, pairs, len(schema.columns)):
            raise ValueError("its correlations do not match its columns")
        by = places_of(settings["by"], schema)
        kinds = tuple(VectorFit(state, matching_for(state.measure)) for state in states)
        n_rows = check_count("n_rows", data["n_rows"])
        return cls(kinds, weights, by, target, achieved, means, n_rows, notes_from_json(data))

    def to_json(self) -> dict[str, Any]:
        kinds = [kind.to_json() for kind in self.kinds]
        return {
            "schema": [kind.pop("schema") for kind in kinds][-1],
            "kinds": kinds,
            **{name: getattr(self, name).tolist() for name in _ARRAYS},
            "n_rows": self.n_rows,
            **notes_to_json(self.notes),
        }

    @cached_property
    def state(self) -> State:  # type: ignore[override]
        """The whole table's. Its latent correlations are the means of the kinds'."""
        states = [kind.state for kind in self.kinds]
        if len(states) == 1:
            return dataclasses.replace(states[0], notes=self.notes)
        marginals = blends([state.marginals[0] for state in states], self.weights)
        matched, latent, bound = (
            self.weights @ np.array([getattr(state.correlations, name) for state in states])
            for name in ("matched", "latent", "error_bound")
        )
        found = Correlations(self.target, matched, latent, self.achieved, bound)
        return dataclasses.replace(
            states[0],
            marginals=[marginals],
            correlations=found,
            notes=self.notes,
            n_rows=self.n_rows,
        )

    @cached_property
    def sampler(self) -> RowSource:
        samplers = [kind.sampler for kind in self.kinds]
        return MixtureSampler(samplers, self.weights) if samplers[1:] else samplers[0]

    @cached_property
    def codes(self) -> Floats:
        """Shape (kinds, columns of `by`): each kind's encoded labels."""
        own = [kind.state.marginals[0] for kind in self.kinds]
        return np.array([[marginals[at].support()[0] for at in self.by] for marginals in own])

    @cached_property
    def names(self) -> list[Any]:
        """Each kind's label or tuple of labels, or else its number."""
        if not self.by:
            return list(range(len(self.kinds)))
        columns = [self.kinds[0].state.schema.columns[at] for at in self.by]
        labels = [c.decode(own).tolist() for c, own in zip(columns, self.codes.T, strict=True)]
        return list(zip(*labels, strict=True) if labels[1:] else labels[0])

    def observe(self, data: Any) -> ObservedRows:
        seen = ObservedRows(self, self.state.schema.align(data, "NortaMixture"))
        is_alike = np.allclose(column_means(seen.values), self.means, 1e-9, 0)
        seen.was_fitted = seen.n_rows == self.n_rows and is_alike
        return seen

    def refitted(self, values: Floats) -> MixtureFit:
        """The same kinds and families, fitted to other encoded rows. A kind may get none."""
        rng, state = np.random.default_rng(0), self.state
        if not self.by:
            places = dealt(refine_kinds(values, self.rough_chances(values), rng), rng)
        else:
            known, own = (
                pd.MultiIndex.from_arrays(list(e.T)) for e in (self.codes, values[:, self.by])
            )
            places = known.get_indexer(own)
            places = completed(places, values, self.by, rng)
        present, kinds = np.unique(places, return_inverse=True)

        def fitted(rows: list[Floats]) -> Iterable[Sequence[Marginal]]:
            for own, place in zip(rows, present, strict=True):
                old = self.kinds[place].state.marginals[0]
                yield list(map(refit_column, state.schema.columns, own.T, old))

        wholes = state.marginals[0]
        states = fit_kinds(state.schema, values, kinds, wholes, fitted, state.measure, rng)
        return self.of(states, kinds, values, self.by)

    def components(self) -> Components:
        return Components(self.names, self.weights, self.by)

    def count_columns(self) -> CountColumns:
        return CountColumns.of_state(self.state, but=self.by)

    def pairs(self) -> pd.DataFrame:
        return self.state.pairs(self.induced, lagged=False)

    def induced(self, latent: Floats) -> Floats:
        """Under one normal copula, whose ends are the attainable range."""
        equations = self.kinds[0].matching.equations(self.state.schema, self.state.marginals[0])
        return equations.evaluate(latent)

    def log_likelihoods(self, values: Floats) -> Floats:
        """Shape (rows, kinds): of each encoded row together with each kind."""
        logs = np.log(self.weights) + self._for_lacking_masses(values, lenient=True)
        is_long = len(self.kinds) * values.size > _QUICK_VALUES
        for at, kind in enumerate(
            track(self.kinds, "Scoring kinds", len(self.kinds), long=is_long)
        ):
            logs[:, at] += observations.log_likelihood(kind.state.marginals[0], kind.latent, values)
        return logs

    def rough_chances(self, values: Floats) -> Floats:
        """A quick `chances`, with each count at one point of its interval."""
        logs = np.log(self.weights) + self._for_lacking_masses(values, lenient=True)
        for at, kind in enumerate(self.kinds):
            marginals = kind.state.marginals[0]
            own = observations.marginal_log_likelihood(marginals, values)
            possible = own > -np.inf
            scores = observations.normal_scores(marginals, values[possible])
            low, high = (np.where(np.isnan(scores), end, scores) for end in (-np.inf, np.inf))
            own[possible] += log_copula_factor(
                0.99 * kind.latent + 0.01 * np.eye(len(marginals)), low, high
            )
            logs[:, at] += own.clip(min=-LARGEST / 2)
        return np.asarray(softmax(logs, axis=1))

    def chances(self, values: Floats) -> Floats:
        """Shape (rows, kinds). A row that every kind rules out is judged by its possible values."""
        logs = self.log_likelihoods(values)
        lost = np.isneginf(logs).all(axis=1)
        if lost.any():
            rows = values[lost]
            allowed = np.array(
                [
                    [
                        m.allows(x) | np.isnan(x)
                        for m, x in zip(kind.state.marginals[0], rows.T, strict=True)
                    ]
                    for kind in self.kinds
                ]
            )
            # A kind is told by its label, whatever else it rules out.
            count = allowed.sum(axis=1) + rows.shape[1] * allowed[:, self.by].sum(axis=1)
            best = allowed[count.argmax(axis=0), :, np.arange(len(rows))]
            logs[lost] = self.log_likelihoods(np.where(best, rows, np.nan))
        return np.asarray(softmax(logs, axis=1))

    def conditional(self, givens: Sequence[Given], design: str) -> RowSource:
        values = np.array([each.values for each in givens])
        logs = np.log(self.weights) + self._for_lacking_masses(values, lenient=False)
        return chosen_among(self.kinds, givens, logs)

    def log_likelihood_of(self, given: GivenRows) -> Floats:
        logs, places = self._logs_of(given)
        return np.asarray(logsumexp(logs, axis=0)[places])

    def rows_given(self, given: GivenRows, noise: RowNoise) -> Rows:
        logs, places = self._logs_of(given)
        if unlike := int((logs.max(axis=0) < LOG_IMPOSSIBLE / 2)[places].sum()):
            warn(
                f"In {counted(unlike, 'row')}, no kind has all that is given, so the kinds that "
                "have the most of it stand in.",
                DataWarning,
            )
        left, kinds = ndtr(noise.normals(1, 1)[:, 0]), np.zeros(len(places), np.int16)
        for chances in posterior(logs)[0][:-1]:
            left -= chances.take(places)
            kinds += left > 0
        found = Rows.empty(
            len(kinds), np.all([kind.sampler.integer for kind in self.kinds], axis=0)
        )
        for (kind,), rows in groups_of(kinds[None]):
            own = self.kinds[kind].rows_given(given[rows], noise.of(rows))
            found.storage[:, rows] = own.as_types(found.integer).storage
        return given.impose(found)

    def _logs_of(self, given: GivenRows) -> tuple[Floats, Ints]:
        """Of each kind together with each distinct row, and each row's place among those."""
        given, places = given.distinct()
        logs = np.array([kind.log_likelihood_of(given) for kind in self.kinds])
        for at, own in given.by_column.items():
            if (change := self._in_column(at, own.values, lenient=True)).any():
                logs += change.take(own.places, axis=1)
        return logs + np.log(self.weights)[:, None], places

    def _for_lacking_masses(self, values: Floats, *, lenient: bool) -> Floats:
        """Shape (rows, kinds): the change where a value has a mass, but not in this kind.

        If `lenient`, an empirical marginal has half an observation of any plausible value.
        """
        changes = (self._in_column(at, own, lenient=lenient) for at, own in enumerate(values.T))
        return np.transpose(sum(changes))

    def _in_column(self, column: int, values: Floats, *, lenient: bool) -> Floats:
        """Shape (kinds, values): one column's part of `_for_lacking_masses`."""
        change = np.zeros((len(self.kinds), len(values)))
        parts = [kind.state.marginals[0][column] for kind in self.kinds]
        seen = np.flatnonzero(~np.isnan(values))
        if not len(seen) or all(part.kind == "continuous" for part in parts):
            return change
        has_mass = np.array([part.pmf(values[seen]) > 0 for part in parts])
        for at, part in enumerate(parts):
            rows = seen[has_mass.any(axis=0) & ~has_mass[at]]
            own = part.log_likelihood(values[rows])
            is_guess = lenient and part.family == "empirical"
            instead = np.log(0.5 / (self.kinds[at].state.n_rows or 1)) if is_guess else _LOG_NOTHING
            change[at, rows] = np.where(np.isfinite(own), np.minimum(instead - own, 0), 0)
        return change

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), tuple(getattr(self, each.name) for each in dataclasses.fields(self))


def column_means(values: Floats) -> Floats:
    return np.asarray(np.nansum(values / len(values), axis=0))
