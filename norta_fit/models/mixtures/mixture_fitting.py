"""Fitting a `NortaMixture`: the rows are dealt to kinds, and each kind is fitted as a table."""

from __future__ import annotations

import copy
import dataclasses
from collections.abc import Iterable, Mapping, Sequence
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from norta_fit.containers.arrays import Floats, Ints
from norta_fit.errors import (
    DataWarning,
    FallbackWarning,
    FewRowsWarning,
    InputError,
    PrecisionWarning,
)
from norta_fit.marginals import Marginal
from norta_fit.matching import MEASURES
from norta_fit.models.constraints.fit import ConstrainedFit
from norta_fit.models.constraints.fitting import Demands, fit_constrained
from norta_fit.models.fitted.notes import Notes
from norta_fit.models.mixtures.borrowing import is_rare
from norta_fit.models.mixtures.components import completed, dealt, fit_kinds, matching_for
from norta_fit.models.mixtures.kind_marginals import ColumnInKinds
from norta_fit.models.mixtures.kinds import MOST_KINDS, find_kinds
from norta_fit.models.mixtures.labelled import kinds_by_label, places_of
from norta_fit.models.mixtures.mixture_fit import MixtureFit
from norta_fit.models.mixtures.splitting import split_by_labels, with_far_kinds
from norta_fit.models.table.categories import order_categories
from norta_fit.models.table.marginal_choice import (
    Choice,
    choices_by_column,
)
from norta_fit.models.table.schema import Schema
from norta_fit.models.vectors.vector_fitting import join, note_columns
from norta_fit.text.formatting import counted, enumeration, listing
from norta_fit.text.messages import argument, either, option
from norta_fit.text.progress import track
from norta_fit.validation import limits
from norta_fit.validation.arguments import check_choice, check_count

# A correlation of the whole table that is missed by more, and beyond noise, gets a warning.
_LARGE_MISS = 0.1
# With fewer rows, a kind may lack a column by chance.
_ROWS_TO_LACK = 5


def fit_mixture(
    table: Any,
    n_components: Any,
    by: Any,
    marginals: Any,
    measure: str,
    durations: str | None,
    demands: Demands,
) -> MixtureFit | ConstrainedFit:
    """The same table always gives the same fit: its random numbers have a seed of their own."""
    check_choice("measure", measure, MEASURES)
    wanted, notes, rng = _wanted(n_components), Notes(), np.random.default_rng(0)
    schema, frame = Schema.of(table, durations, notes)
    places = places_of(by, schema)
    if not places:
        _check_rows_for(wanted, len(frame))
    labelled = places and len(frame.iloc[:, list(places)].dropna().drop_duplicates())
    _check_size(labelled or wanted or MOST_KINDS, frame.shape[1])
    schema = order_categories(schema, frame)
    values, choices = schema.encode(frame), _choices(marginals, schema, places)
    known = None
    if places:
        known = completed(
            kinds_by_label(schema, values, places, wanted, notes), values, places, rng
        )
    search = partial(_search, known=known, wanted=wanted, measure=measure, notes=notes, rng=rng)
    if transform := demands.transform(schema, values, frame.index, places):

        def fit_free(
            schema: Schema, values: Floats, choices: list[Choice], by: tuple[int, ...]
        ) -> MixtureFit:
            columns, kinds = search(schema, values, choices)
            # The user's own columns are judged afterwards, and not these free ones.
            found = _joined(schema, values, columns, kinds, by, measure, Notes(silent=True), rng)
            _note_kinds(found, choices, notes)
            return found

        return fit_constrained(
            transform, values, choices, marginals, fit_free, notes, by=places, kinds=known
        )
    columns, kinds = search(schema, values, choices)
    # That no family fits the whole of a column is no news, but that a named one failed is.
    noted = [_without_fallback(each.whole) if kinds.any() else each.whole for each in columns]
    note_columns(schema, values, marginals, noted, notes, kinds)
    fit = _joined(schema, values, columns, kinds, places, measure, notes, rng)
    if not kinds.any():
        return dataclasses.replace(fit, notes=fit.kinds[0].state.notes)
    _note_kinds(fit, choices, notes)
    _note_whole(fit, values, kinds, notes)
    return dataclasses.replace(fit, notes=notes.publish())


def _search(
    schema: Schema,
    values: Floats,
    choices: Sequence[Choice],
    *,
    known: Ints | None,
    wanted: int | None,
    measure: str,
    notes: Notes,
    rng: np.random.Generator,
) -> tuple[list[ColumnInKinds], Ints]:
    """Each column fitted as a whole, and each row's kind."""
    work = zip(schema.columns, values.T, choices, strict=True)
    columns = [
        ColumnInKinds(*each, measure) for each in track(work, "Fitting marginals", len(choices))
    ]
    if known is not None:
        return columns, known
    kinds = _largest_first(dealt(find_kinds(values, wanted, rng), rng))
    if wanted is None:
        kinds = split_by_labels(schema, values, with_far_kinds(schema, values, kinds))
    return columns, _halved_to(wanted or 1, kinds, notes)


def _joined(
    schema: Schema,
    values: Floats,
    columns: Sequence[ColumnInKinds],
    kinds: Ints,
    by: tuple[int, ...],
    measure: str,
    notes: Notes,
    rng: np.random.Generator,
) -> MixtureFit:
    """The mixture of these kinds. Only a lone kind adds to `notes`, and publishes them."""
    wholes = [column.whole for column in columns]
    if not kinds.any():
        state = join(schema, values, wholes, matching_for(measure), None, None, notes)
        return MixtureFit.of([state], kinds, values, by)

    def fitted(rows: list[Floats]) -> Iterable[Sequence[Marginal]]:
        each = enumerate(track(columns, "Fitting the kinds' marginals", len(columns)))
        found = [column.within([own[:, at] for own in rows]) for at, column in each]
        return zip(*found, strict=True)

    states = fit_kinds(schema, values, kinds, wholes, fitted, measure, rng)
    return MixtureFit.of(states, kinds, values, by)


def _choices(marginals: Any, schema: Schema, by: Sequence[int]) -> list[Choice]:
    """A choice for every column. The kinds' labels keep their frequencies, even as numbers."""
    choices = choices_by_column(marginals, schema)
    for at in by:
        if isinstance(marginals, Mapping) and choices[at] not in ("auto", "empirical"):
            raise InputError(
                f"Column {schema.columns[at].label!r} holds the kinds, so it cannot have the "
                f"marginal {choices[at]!r}. Leave it out of " + argument("marginals") + "."
            )
        choices[at] = "empirical"
    return choices


def _check_size(n_kinds: int, width: int) -> None:
    limits.enforce(
        "The number of correlations times the kinds",
        n_kinds * width * (width - 1) // 2,
        limits.MIXTURE_CORRELATIONS,
        "Use fewer kinds or fewer columns.",
    )


def _wanted(n_components: Any) -> int | None:
    if not isinstance(n_components, str):
        return check_count("n_components", n_components, 1)
    if n_components != "auto":
        rule = f", unless it is a number, must be 'auto'; got {n_components!r}."
        raise InputError(argument("n_components") + rule)
    return None


def _check_rows_for(wanted: int | None, n_rows: int) -> None:
    limits.enforce(argument("n_components"), wanted or 1, limits.CATEGORIES, "Ask for fewer.")
    if wanted and n_rows < 2 * wanted:
        raise InputError(
            argument("n_components", wanted)
            + f" needs at least {2 * wanted} rows; got {n_rows}. Ask for fewer kinds."
        )


def _largest_first(kinds: Ints) -> Ints:
    return np.argsort(np.argsort(-np.bincount(kinds), kind="stable"))[kinds]


def _halved_to(wanted: int, kinds: Ints, notes: Notes) -> Ints:
    """As many kinds as were asked for, even if the search left some without rows."""
    found = int(kinds.max()) + 1
    for new in range(found, wanted):
        kinds[np.flatnonzero(kinds == np.bincount(kinds).argmax())[::2]] = new
    if found < wanted:
        notes.add(
            FewRowsWarning,
            f"The rows fall into only {counted(found, 'kind')}, so the largest were halved to make "
            f"{wanted}. Use " + option("n_components", "auto") + ".",
        )
    return _largest_first(kinds)


def _without_fallback(marginal: Marginal) -> Marginal:
    # `replace` would compute a ranking that is deferred.
    if (selection := marginal.selection) and selection.fallback:
        marginal = copy.copy(marginal)
        marginal.selection = dataclasses.replace(selection, fallback=None)
    return marginal


def _note_kinds(fit: MixtureFit, choices: Sequence[Choice], notes: Notes) -> None:
    state, named = fit.state, [choice != "auto" for choice in choices]
    sizes = np.array([kind.state.n_rows for kind in fit.kinds])
    rare = is_rare(sizes, len(choices)).tolist() if len(sizes) > 1 else []
    failed = {
        column.label: marginal.selection.fallback
        for kind in fit.kinds
        for column, marginal, is_named in zip(
            state.schema.columns, kind.state.marginals[0], named, strict=True
        )
        if is_named and marginal.selection and marginal.selection.fallback
    }
    if failed:
        notes.add(
            FallbackWarning, f"For {listing(failed)}, in some kinds: {next(iter(failed.values()))}"
        )
    if rare:
        notes.add(
            FewRowsWarning,
            "With too few rows of their own, these kinds borrow their spread and correlations "
            f"from the whole table: {listing(fit.names[kind] for kind in rare)}.",
        )


def _note_whole(fit: MixtureFit, values: Floats, kinds: Ints, notes: Notes) -> None:
    state, counts = fit.state, pd.DataFrame(values).groupby(kinds).count().to_numpy()
    lacking = np.argwhere((counts == 0) & (np.bincount(kinds) >= _ROWS_TO_LACK)[:, None]).tolist()
    if lacking:
        said = [
            f"kind {fit.names[kind]!r} has no {state.schema.labels[at]!r}" for kind, at in lacking
        ]
        notes.add(
            DataWarning,
            f"In the data, {enumeration(said)}, but in samples it has the values of the whole "
            "table. To leave them missing, pass " + option("missing", "keep") + ".",
        )
    found = state.correlations
    miss = np.abs(found.achieved - found.target)
    if miss.max(initial=0) > max(_LARGE_MISS, 2 / fit.n_rows**0.5):
        worst = int(miss.argmax())
        notes.add(
            PrecisionWarning,
            f"Over all kinds, the correlation of {state.layout.describe(worst)} is "
            f"{found.achieved[worst]:.2f} in the model and {found.target[worst]:.2f} in the data. "
            "A fixed marginal, which all kinds share, or many missing values can cause that. "
            + either("See pairs().", "For every pair: norta-fit show MODEL --pairs"),
        )
