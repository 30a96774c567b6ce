"""The data and the model side by side, for pictures: histograms, and profiles over a day."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np
import pandas as pd

from norta_fit.containers.arrays import Floats
from norta_fit.diagnostics.evidence import Evidence

PROFILE_LEVELS = (0.05, 0.5, 0.95)
_MOST_BINS, _TRIM = 30, 0.005


class Bins(NamedTuple):
    edges: Floats
    #: The share of all values in each bin.
    data: Floats
    model: Floats
    #: Whether each bin is one value.
    pointwise: bool


def histogram(evidence: Evidence, column: int) -> Bins:
    """One column over all phases, without the furthest values, which would squeeze the rest."""
    marginals = [phase[column] for phase in evidence.state.marginals]
    values = evidence.data.values[column, evidence.pattern.seen[column]]
    levels = evidence.state.schema.columns[column].levels
    sizes = evidence.pattern.counts[column, :, 0] if len(values) else np.ones(len(marginals))
    if levels is not None:
        edges: Floats = np.arange(len(levels) + 1, dtype=float) - 0.5
        pointwise = True
    else:
        ends = [np.median([marginal.ppf(q) for marginal in marginals]) for q in (0.02, 0.98)]
        if len(values):
            trimmed = int(_TRIM * len(values))
            ends += np.sort(values)[[trimmed, -1 - trimmed]].tolist()
        bins = int(np.clip(1.2 * math.sqrt(len(values)), 8, _MOST_BINS))
        edges, pointwise = _edges(min(ends), max(ends), bins, evidence, column)
    at_most = sum(size * m.cdf(edges) for size, m in zip(sizes, marginals, strict=True))
    counts = np.diff(np.sort(values).searchsorted(edges, "right"))
    return Bins(edges, counts / max(len(values), 1), np.diff(at_most) / sizes.sum(), pointwise)


def profile(evidence: Evidence, column: int | None) -> tuple[Floats, Floats]:
    """The data's and the model's quantiles, each of shape (places, 3).

    The places are the phases of one `column`, or with None the columns themselves.
    """
    values, marginals = evidence.data.values, evidence.state.marginals
    if column is None:
        by_place, listed = values, list(marginals[0])
    else:
        by_place = evidence.pattern.by_phase(values[[column]], np.nan)[0]
        listed = [phase[column] for phase in marginals]
    data = pd.DataFrame(by_place.T).quantile(list(PROFILE_LEVELS)).to_numpy().T
    return data, np.array([marginal.ppf(PROFILE_LEVELS) for marginal in listed])


def _edges(
    low: float, high: float, bins: int, evidence: Evidence, column: int
) -> tuple[Floats, bool]:
    """Bins that hold equally many of the possible values, where those lie on a grid."""
    distinct = np.unique(evidence.data.values[column, evidence.pattern.seen[column]])
    step = 1.0 if all(phase[column].integer for phase in evidence.state.marginals) else 0.0
    if len(distinct) > 1:
        least = np.diff(distinct).min()
        places = (distinct - distinct[0]) / least
        on_grid = places[-1] < 1e4 and np.allclose(places, places.round(), 0, 1e-3)
        step = least if on_grid and not step and len(distinct) > 2 else step
    if low == high:
        return low + np.array([-1.5, -0.5, 0.5, 1.5]) * max(1.0, abs(low) * 1e-6), True
    if not step:
        # The first bin must hold an atom at its lower end.
        return np.linspace(np.nextafter(low, -np.inf), high, bins + 1), False
    points = round((high - low) / step) + 1
    per_bin = 1 if points <= _MOST_BINS else math.ceil(points / bins)
    return low + step * (np.arange(math.ceil(points / per_bin) + 1.0) * per_bin - 0.5), per_bin == 1
