"""Sums of Hermite functions over weighted points: the one costly step behind the series."""

from __future__ import annotations

import itertools
import math
from collections.abc import Iterator, Sequence

import numpy as np
from numpy.polynomial import chebyshev

from norta_fit.containers.arrays import Floats
from norta_fit.marginals.gauss import normal_density

# With this many Chebyshev nodes, a panel that spans ±1.5 radians of the fastest Hermite function
# interpolates it to 2 (1.5 / 2)^16 / 16! = 1e-15.
_NODES = chebyshev.chebpts1(16)
_HALF_PANEL_RADIANS = 1.5
_MOMENTS_TO_WEIGHTS = np.linalg.inv(chebyshev.chebvander(_NODES, len(_NODES) - 1))
_POINTS_PER_BATCH = 16_384
_DEGREES_PER_PRODUCT = 128


def hermite_functions(z: Floats) -> Iterator[Floats]:
    """φ(z) h_k(z) for k = 0, 1, 2, ..., where h_k are the orthonormal Hermite polynomials."""
    previous, current = np.zeros_like(z), normal_density(z)
    for k in itertools.count():
        yield current
        previous, current = current, (z * current - math.sqrt(k) * previous) / math.sqrt(k + 1)


def hermite_sums(point_sets: Sequence[tuple[Floats, Floats]], degree: int) -> Floats:
    """Σ_i w_i φ(z_i) h_k(z_i) for k = 0..degree, for each set of sorted points z and weights w.

    Returns shape (sets, degree + 1). Many points are first moved onto nodes that all sets share,
    so that the work is a matrix product whose size does not depend on the supports.
    """
    low = min(z[0] for z, _ in point_sets)
    high = max(z[-1] for z, _ in point_sets)
    width = 2 * _HALF_PANEL_RADIANS / (math.sqrt(degree) + max(-low, high))
    panels = int((high - low) / width) + 1
    sizes = [len(z) for z, _ in point_sets]
    if sum(sizes) > panels * len(_NODES):
        nodes = low + width * (np.arange(panels)[:, None] + (_NODES + 1) / 2).ravel()
        weights = _shared_weights(point_sets, low, width, panels)
    else:
        nodes = np.concatenate([z for z, _ in point_sets])
        weights = np.zeros((len(sizes), len(nodes)))
        owner = np.repeat(np.arange(len(sizes)), sizes)
        weights[owner, np.arange(len(nodes))] = np.concatenate([w for _, w in point_sets])

    functions = itertools.islice(hermite_functions(nodes), degree + 1)
    blocks = iter(lambda: list(itertools.islice(functions, _DEGREES_PER_PRODUCT)), [])
    return np.hstack([weights @ np.array(block).T for block in blocks])


def _shared_weights(
    point_sets: Sequence[tuple[Floats, Floats]], low: float, width: float, panels: int
) -> Floats:
    """Weights on each panel's nodes that sum any polynomial of low degree as the points do."""
    weights = np.zeros((len(point_sets) * panels, len(_NODES)))
    batch_of_set = np.cumsum([len(z) for z, _ in point_sets]) // _POINTS_PER_BATCH
    for members in np.split(np.arange(len(point_sets)), np.flatnonzero(np.diff(batch_of_set)) + 1):
        batch = [point_sets[member] for member in members]
        position = (np.concatenate([z for z, _ in batch]) - low) / width
        panel = position.astype(np.intp)
        twice_local = 4 * (position - panel) - 2
        panel += np.repeat(members * panels, [len(z) for z, _ in batch])
        starts = np.flatnonzero(np.diff(panel, prepend=-1))
        # The Chebyshev recurrence is linear, so it carries the weights along.
        terms = np.empty((len(_NODES), len(panel)))
        terms[0] = np.concatenate([w for _, w in batch])
        terms[1] = terms[0] * twice_local / 2
        for order in range(2, len(_NODES)):
            np.multiply(twice_local, terms[order - 1], out=terms[order])
            terms[order] -= terms[order - 2]
        weights[panel[starts]] = np.add.reduceat(terms, starts, axis=1).T @ _MOMENTS_TO_WEIGHTS
    return weights.reshape(len(point_sets), -1)
