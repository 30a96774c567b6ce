"""Fitting a `NortaMixture`: the rows are dealt to kinds, and each kind is fitted as a table."""

from __future__ import annotations

import copy
import dataclasses
from collections.abc import Hashable, Iterable, Mapping, Sequence
from typing import Any

import numpy as np

from norta_fit.containers.arrays import Floats, Ints
from norta_fit.errors import (
    DataWarning,
    FallbackWarning,
    FewRowsWarning,
    InputError,
    InputTypeError,
    PrecisionWarning,
)
from norta_fit.marginals import Marginal
from norta_fit.matching import MEASURES
from norta_fit.models.fitted.notes import Notes
from norta_fit.models.mixtures.borrowing import is_rare
from norta_fit.models.mixtures.components import completed, dealt, fit_kinds, matching_for
from norta_fit.models.mixtures.kind_marginals import ColumnInKinds
from norta_fit.models.mixtures.kinds import MOST_KINDS, find_kinds
from norta_fit.models.mixtures.mixture_fit import MixtureFit
from norta_fit.models.table.categories import order_categories
from norta_fit.models.table.marginal_choice import (
    Choice,
    choices_by_column,
)
from norta_fit.models.table.schema import Schema
from norta_fit.models.vectors.vector_fitting import join, note_columns
from norta_fit.text.formatting import counted, listing
from norta_fit.text.messages import argument, either, option
from norta_fit.text.progress import track
from norta_fit.validation import limits
from norta_fit.validation.arguments import check_choice, check_count

# A correlation of the whole table that is missed by more, and beyond noise, gets a warning.
_LARGE_MISS = 0.1


def fit_mixture(
    table: Any,
    n_components: Any,
    by: Hashable | None,
    marginals: Any,
    measure: str,
    durations: str | None,
) -> MixtureFit:
    """The same table always gives the same fit: its random numbers have a seed of their own."""
    check_choice("measure", measure, MEASURES)
    wanted, notes, rng = _wanted(n_components), Notes(), np.random.default_rng(0)
    schema, frame = Schema.of(table, durations, notes)
    place = _place_of(by, schema)
    if place is None:
        _check_rows_for(wanted, len(frame))
    most = (wanted or MOST_KINDS) if place is None else frame.iloc[:, place].nunique()
    _check_size(most, frame.shape[1])
    schema = order_categories(schema, frame)
    values, choices = schema.encode(frame), _choices(marginals, schema, place)
    if place is not None:
        kinds = _kinds_by_label(schema, values[:, place], place, wanted, notes)
        kinds = completed(kinds, values, place, rng)
    work = zip(schema.columns, values.T, choices, strict=True)
    columns = [
        ColumnInKinds(*each, measure) for each in track(work, "Fitting marginals", len(choices))
    ]
    wholes = [column.whole for column in columns]
    if place is None:
        kinds = _largest_first(dealt(find_kinds(values, wanted, rng), rng))
        kinds = _halved_to(wanted or 1, kinds, notes)
    if not kinds.any():
        note_columns(schema, values, marginals, wholes, notes)
        state = join(schema, values, wholes, matching_for(measure), None, None, notes)
        fit = MixtureFit.of([state], kinds, values, place)
        return dataclasses.replace(fit, notes=state.notes)

    def fitted(rows: list[Floats]) -> Iterable[Sequence[Marginal]]:
        each = enumerate(track(columns, "Fitting the kinds' marginals", len(columns)))
        found = [column.within([own[:, at] for own in rows]) for at, column in each]
        return zip(*found, strict=True)

    states = fit_kinds(schema, values, kinds, wholes, fitted, measure, rng)
    fit = MixtureFit.of(states, kinds, values, place)
    # That no family fits the whole of a column is no news, but that a named one failed is.
    note_columns(schema, values, marginals, list(map(_without_fallback, wholes)), notes)
    rare = is_rare(np.bincount(kinds), len(columns)).tolist()
    _note_kinds(fit, [choice != "auto" for choice in choices], rare, notes)
    return dataclasses.replace(fit, notes=notes.publish())


def _place_of(by: Any, schema: Schema) -> int | None:
    if not isinstance(by, Hashable):
        raise InputTypeError(
            argument("by")
            + f" must be the name of one column; got a {type(by).__name__}. Put the labels into "
            "the table, and join those of several columns into one."
        )
    return None if by is None else schema.position(by, "by")


def _choices(marginals: Any, schema: Schema, by: int | None) -> list[Choice]:
    """A choice for every column. The kinds' labels keep their frequencies, even as numbers."""
    choices = choices_by_column(marginals, schema)
    if by is not None:
        if isinstance(marginals, Mapping) and choices[by] not in ("auto", "empirical"):
            raise InputError(
                f"Column {schema.columns[by].label!r} holds the kinds, so it cannot have the "
                f"marginal {choices[by]!r}. Leave it out of " + argument("marginals") + "."
            )
        choices[by] = "empirical"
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


def _kinds_by_label(
    schema: Schema, codes: Floats, place: int, wanted: int | None, notes: Notes
) -> Ints:
    """Each row's kind, in the labels' own order, and −1 for a row without a label."""
    column, missing = schema.columns[place], np.isnan(codes)
    distinct, found = np.unique(codes[~missing], return_inverse=True)
    most = min(limits.CATEGORIES, max(20, len(codes) // 2))
    if column.levels is None and (len(distinct) > most or len(distinct) == len(codes) >= 5):
        raise InputError(
            argument("by", column.label)
            + f" names a column with {len(distinct):,} different values in {len(codes):,} rows, "
            "which are too many to be kinds. Group them, or leave it out to have the kinds found."
        )
    if wanted not in (None, len(distinct)):
        raise InputError(
            argument("by", column.label)
            + f" gives {counted(len(distinct), 'kind')}, and "
            + argument("n_components", wanted)
            + " contradicts that. Leave one of them out."
        )
    if column.levels is not None:
        # The latent order follows the data, and would be hard to foresee.
        listed = list(getattr(column.dtype, "categories", sorted(column.levels, key=str)))
        found = np.argsort(np.argsort([listed.index(level) for level in column.levels]))[found]
    if missing.any():
        notes.add(
            DataWarning,
            f"Column {column.label!r} has no label in {counted(int(missing.sum()), 'row')}, whose "
            "kinds are inferred from the other columns. If such rows are a kind of their own, give "
            "them a label.",
        )
    kinds = np.full(len(codes), -1)
    kinds[~missing] = found
    return kinds


def _without_fallback(marginal: Marginal) -> Marginal:
    if selection := marginal.selection:
        marginal = copy.copy(marginal)
        marginal.selection = dataclasses.replace(selection, fallback=None)
    return marginal


def _note_kinds(fit: MixtureFit, named: list[bool], rare: list[int], notes: Notes) -> None:
    state = fit.state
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
