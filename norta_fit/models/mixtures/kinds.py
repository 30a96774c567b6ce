"""Finding the kinds of row, and how many there are.

For each number of kinds, a mixture of normals gives the start for a mixture of normal copulas.
"""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np

from norta_fit.containers.arrays import Floats, Ints
from norta_fit.models.mixtures.copula_mixture import CopulaMixture
from norta_fit.models.mixtures.normal_mixture import normal_chances
from norta_fit.text.progress import track

MOST_KINDS = 12
LEAST_ROWS = 15
# The search ends after this many more kinds have brought nothing.
_PATIENCE = 3
_SEARCH_ROWS = 4000
# Values times kinds. Past this, rows without a label go by the kinds' shares alone.
_MOST_SCORES = 50_000_000
# In rows for each column and kind: from the first, kinds may have correlations of their own, and up
# to the second they may share them.
_OWN_FROM, _SHARED_UP_TO = 3, 15


def find_kinds(values: Floats, n_kinds: int | None, rng: np.random.Generator) -> Floats:
    """Each row's probability of each kind, for (rows, d) values. None leaves the number open."""
    values = _varying(values)
    if n_kinds == 1 or not values.size or (n_kinds is None and len(values) < 2 * LEAST_ROWS):
        return np.ones((len(values), 1))
    whole = search = CopulaMixture(values, rng)
    if len(values) > _SEARCH_ROWS:
        search = CopulaMixture(values, rng, rng.permutation(len(values))[:_SEARCH_ROWS])
    most = min(MOST_KINDS, len(values) // LEAST_ROWS)
    counts, least = ([n_kinds], 0) if n_kinds else (range(1, most + 1), LEAST_ROWS)
    start, shared = _best_start(search, counts, least)
    if search is not whole:
        start = normal_chances(search.points, whole.points, start.shape[1], shared)
    return whole.fitted(start, shared, least).chances


def _best_start(search: CopulaMixture, counts: Sequence[int], least: int) -> tuple[Floats, bool]:
    """The start from which EM does best, and whether its kinds share their correlations."""
    best, most = (np.ones((len(search.points), 1)), False), -math.inf
    for count in track(counts, "Finding kinds", len(counts)):
        for shared in _sharing(search.points, count):
            start = normal_chances(search.points, search.points, count, shared)
            if (merit := search.fitted(start, shared, least, rough=True).merit) > most:
                best, most = (start, shared), merit
        if count >= best[0].shape[1] + _PATIENCE:
            break
    return best


def refine_kinds(values: Floats, chances: Floats, rng: np.random.Generator) -> Floats:
    """The same kinds, moved to suit these rows."""
    values = _varying(values)
    if chances.shape[1] == 1 or not values.size:
        return chances
    shared = _sharing(values, chances.shape[1])[0]
    return CopulaMixture(values, rng).fitted(chances, shared, 0).chances


def chances_by_labels(values: Floats, kinds: Ints, rng: np.random.Generator) -> Floats:
    """Shape (rows of kind −1, kinds): their probabilities, learnt from the other rows."""
    values, sizes, is_open = _varying(values), np.bincount(kinds[kinds >= 0]), kinds < 0
    if not 0 < values.size * len(sizes) <= _MOST_SCORES:
        return np.tile(sizes / sizes.sum(), (is_open.sum(), 1))
    known = (kinds[:, None] == np.arange(len(sizes))).astype(float)
    shared = _sharing(values, len(sizes))[-1]
    return CopulaMixture(values, rng).fitted(known, shared, 0, ~is_open).chances[is_open]


def _varying(values: Floats) -> Floats:
    return values[:, np.fmin.reduce(values, axis=0) < np.fmax.reduce(values, axis=0)]


def _sharing(table: Floats, count: int) -> list[bool]:
    """Whether to try kinds with correlations of their own, with shared ones, or both."""
    rows = len(table) / table.shape[1] / count
    return [False] * (rows >= _OWN_FROM or count == 1) + [True] * (
        rows < _SHARED_UP_TO and count > 1
    )
