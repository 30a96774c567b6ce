"""The order in which the labels of an unordered column lie along its normal."""

from __future__ import annotations

import dataclasses
import itertools
from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd
import scipy

from norta_fit.containers.arrays import Floats, Ints
from norta_fit.errors import DataWarning
from norta_fit.marginals import Marginal
from norta_fit.models.fitted.notes import Notes
from norta_fit.models.table import label_evidence
from norta_fit.models.table.schema import Schema
from norta_fit.text.formatting import listing
from norta_fit.text.messages import argument

_SWEEPS = 3
_MOST_LEVELS_TRIED_IN_FULL = 7
# The chance that a column of random labels is put in order.
_LEVEL = 0.001
# A correlation may exceed what the data support by this much.
_SLIGHT = 0.02


def order_categories(schema: Schema, frame: pd.DataFrame) -> Schema:
    """Order each column's labels so as to maximise its squared rank correlations with the others.

    One normal carries one direction of dependence. Where labels differ from each other in several
    directions, the strongest is kept. Among many labels some order fits any noise, so only the
    columns that the labels demonstrably bear on count, and only as much as they do.
    """
    unordered = [at for at, column in enumerate(schema.columns) if column.unordered]
    if not unordered or len(schema.columns) == 1:
        return schema
    values = schema.encode(frame)
    scores = standard_ranks(values)
    members = {at: _membership(values[:, at]) for at in unordered}
    support = _support(values, scores, members)
    # Until a column has an order, the others see all of its labels.
    scores[:, unordered] = 0
    orders: dict[int, Ints] = {}
    for at in [at for at in unordered if support[at].any()] * _SWEEPS:
        partners = np.flatnonzero(support[at]).tolist()
        sizes = np.asarray(members[at].sum(axis=1)).ravel()
        sums = [members[at] @ scores[:, partners]]
        for other in (other for other in partners if other in members and other not in orders):
            table = (members[at] @ members[other].T).toarray()
            totals = np.maximum(table.sum(axis=0), 1)
            sums.append(
                (table - np.outer(sizes, totals) / sizes.sum()) * np.sqrt(len(values) / totals)
            )
        most = (np.sqrt(support[at].sum()) + _SLIGHT) * sizes.sum()
        orders[at] = _supported_order(np.hstack(sums), sizes, most)
        scores[:, at] = members[at].T @ _level_scores(orders[at][None], sizes)[0]
    columns = list(schema.columns)
    for at, order in orders.items():
        levels = columns[at].levels or ()
        columns[at] = dataclasses.replace(columns[at], levels=tuple(levels[i] for i in order))
    return dataclasses.replace(schema, columns=tuple(columns))


def note_unused_family(
    schema: Schema, choices: object, marginals: Sequence[Sequence[Marginal]], notes: Notes
) -> None:
    """Point out a family for all columns, where each holds labels or a single value."""
    if isinstance(choices, Mapping) or choices in ("auto", "empirical", "constant"):
        return
    is_fixed = not isinstance(choices, str | list | tuple)
    numeric = [at for at, column in enumerate(schema.columns) if column.levels is None]
    if not any(is_fixed or not phase[at].constant for phase in marginals for at in numeric):
        notes.add(
            DataWarning,
            "The family in "
            + argument("marginals")
            + f" applies to no column, since each of {listing(schema.labels)} holds labels or a "
            "single value, and keeps its own frequencies. If the labels stand for numbers, "
            "convert them.",
        )


def standard_ranks(values: Floats) -> Floats:
    """Mid-ranks of each column with mean 0 and variance 1; 0 where missing or constant."""
    ranks = pd.DataFrame(values).rank()
    ranks -= ranks.mean()
    return np.array((ranks / ranks.std(ddof=0).replace(0, 1)).fillna(0), dtype=float)


def _membership(codes: Floats) -> scipy.sparse.csr_array:
    """Shape (levels, rows): which rows have each level."""
    rows = np.flatnonzero(~np.isnan(codes))
    levels = codes[rows].astype(np.intp)
    return scipy.sparse.csr_array(
        (np.ones(len(rows)), (levels, rows)), (levels.max() + 1, len(codes))
    )


def _support(
    values: Floats, scores: Floats, members: dict[int, scipy.sparse.csr_array]
) -> dict[int, Floats]:
    """For each column of labels, the squared correlation that each column really has with it."""
    seen = (~np.isnan(values)).astype(float)
    tests = {at: np.array(label_evidence.with_scores(m, scores, seen)) for at, m in members.items()}
    for at in members:
        tests[at][:, at] = 0, 1
    for a, b in itertools.combinations(members, 2):
        tests[a][:, b] = tests[b][:, a] = label_evidence.with_labels(values[:, a], values[:, b])
    level = _LEVEL / (values.shape[1] - 1)
    return {at: np.where(p < level, excess.clip(0), 0) for at, (excess, p) in tests.items()}


def _supported_order(sums: Floats, sizes: Floats, most: float) -> Ints:
    """The best order that is no stronger than `most`.

    The labels that stand out least lose their places first, and keep their own order in the middle.
    """
    best = _best_order(sums, sizes)
    places = _level_scores(best[None], sizes)[0]
    faintest = np.argsort(np.abs(places) * np.sqrt(sizes), kind="stable")
    order = best
    for count, level in enumerate(faintest):
        if np.linalg.norm(_level_scores(order[None], sizes) @ sums) <= most:
            break
        # Of a few labels, one out of place costs far more than chance has added.
        if len(sizes) - count <= _MOST_LEVELS_TRIED_IN_FULL:
            break
        places[level] = 0
        order = np.argsort(places, kind="stable")
    return order


def _best_order(sums: Floats, sizes: Floats) -> Ints:
    """The best order of the levels, given the sum of each other score within each level."""
    if len(sizes) <= _MOST_LEVELS_TRIED_IN_FULL:
        orders = np.array([p for p in itertools.permutations(range(len(sizes))) if p[0] < p[-1]])
        strength = np.square(_level_scores(orders, sizes) @ sums).sum(axis=1)
        return np.asarray(orders[strength.argmax()])
    centred = sums - np.outer(sizes, sums.sum(axis=0)) / sizes.sum()
    direction = np.linalg.svd(centred / np.sqrt(sizes)[:, None], full_matrices=False)[0][:, 0]
    order = np.argsort(direction / np.sqrt(sizes), kind="stable")
    return order if order[0] < order[-1] else order[::-1]


def _level_scores(orders: Ints, sizes: Floats) -> Floats:
    """The standardised mid-rank of each level under each order. Shape (orders, levels)."""
    shares = sizes[orders] / sizes.sum()
    ranks = np.cumsum(shares, axis=1) - shares / 2 - 0.5
    ranks /= np.sqrt((shares * ranks**2).sum(axis=1, keepdims=True))
    return np.take_along_axis(ranks, np.argsort(orders, axis=1), axis=1)
