"""Lagged correlations, in data and in a model, pooled over the phases of a cycle.

With a cycle, a correlation is taken within each phase, which leaves the profile out, and then
averaged. A phase weighs by the spread of its two marginals' ranks: most weigh alike, a phase that
is nearly always zero weighs little, and a closed one not at all.
"""

from __future__ import annotations

from collections.abc import Sequence
from functools import cached_property

import numpy as np

from norta_fit.containers.arrays import Floats, Ints
from norta_fit.dependence import grouped_correlation
from norta_fit.marginals import Marginal
from norta_fit.models.correlations.entries import Layout
from norta_fit.models.correlations.equations import (
    Equations,
    PairEquations,
    PooledEquations,
    make_matcher,
    varying_columns,
)
from norta_fit.models.series.timeline import Timeline
from norta_fit.models.table.categories import standard_ranks
from norta_fit.models.table.schema import Schema
from norta_fit.text.progress import track
from norta_fit.validation import limits

MOST_POOLED_TERMS = 20_000_000


def check_terms(order: int, width: int, period: int) -> None:
    """Refuse more correlations, over all phases, than can be matched."""
    terms = (order * width**2 + width * (width - 1) // 2) * period
    if period > 1:
        way_out = "Use a lower order, a shorter period or fewer columns."
        limits.enforce(
            "The number of correlations times the period", terms, MOST_POOLED_TERMS, way_out
        )


class Lags:
    """The lagged correlations, under one measure, of series with `marginals[phase][column]`."""

    def __init__(
        self, schema: Schema, marginals: Sequence[Sequence[Marginal]], measure: str, tol: float
    ) -> None:
        self._labels, self._marginals = list(schema.labels), marginals
        self.period, self.width = len(marginals), len(self._labels)
        self.varies = varying_columns(marginals)
        self._matcher = make_matcher(schema, marginals, measure, tol)

    @cached_property
    def spread(self) -> Floats:
        """The standard deviation of each marginal's mid-rank, relative to one without ties."""
        ties = [[np.sum(m.atoms(1e-3).mass ** 3) for m in phase] for phase in self._marginals]
        return np.sqrt(np.maximum(1 - np.array(ties, dtype=np.float64), 0.0))

    def layout(self, order: int) -> Layout:
        return Layout(self._labels, order)

    def weights(self, lag: int) -> Floats:
        """Shape (phases, k, k): the weight of each phase in each correlation at `lag`."""
        return self.spread[:, :, None] * np.roll(self.spread, lag, axis=0)[:, None, :]

    def equations(self, order: int) -> Equations:
        """All order · k² + k(k − 1)/2 equations."""
        layout = self.layout(order)
        lag, first, second = layout.places
        if self.period == 1:
            return PairEquations(self._matcher, first, second, layout.describe)
        check_terms(order, self.width, self.period)
        phase = np.arange(self.period)
        now = phase * self.width + first[:, None]
        before = (phase - lag[:, None]) % self.period * self.width + second[:, None]
        weights = self.spread.ravel()[now] * self.spread.ravel()[before]
        weights /= np.maximum(weights.sum(axis=1, keepdims=True), 1e-300)
        return PooledEquations(self._matcher, now, before, weights, layout.describe)

    def induced(self, latent: Floats) -> Floats:
        """The correlations that latent ones of shape (lags + 1, k, k) give."""
        order = len(latent) - 1
        layout = self.layout(order)
        return layout.blocks(self.equations(order).evaluate(layout.flatten(latent).clip(-1, 1)))

    def measure(self, timeline: Timeline, order: int) -> tuple[Floats, Ints]:
        """The data's correlations, NaN if undefined, and their rows. Shapes (order + 1, k, k)."""
        by_phase = timeline.steps_by_phase(self.period)
        # Position −1 is a row of NaN, for steps before the start and to even out the phases.
        values = np.vstack([timeline.values, np.full(self.width, np.nan)])
        steps = np.full((self.period, max(map(len, by_phase))), -1)
        for row, some in zip(steps, by_phase, strict=True):
            row[: len(some)] = some
        now, pooled, rows = values[steps], [], []
        for lag in track(range(order + 1), "Measuring lags", order + 1):
            earlier = values[np.maximum(steps - lag, -1)]
            found, count = grouped_correlation(now, self._matcher.measure, earlier)
            weights = self.weights(lag) * ~np.isnan(found)
            total = weights.sum(axis=0)
            pooled.append(np.nansum(weights * found, axis=0) / np.where(total > 0, total, np.nan))
            rows.append(count.sum(axis=0))
        return np.clip(pooled, -1, 1), np.array(rows)

    def rank_scores(self, timeline: Timeline) -> tuple[Floats, Floats]:
        """Centred ranks within each phase, and the spread of each. Both are 0 where missing."""
        scores = np.zeros(timeline.values.shape)
        for steps in timeline.steps_by_phase(self.period):
            scores[steps] = standard_ranks(timeline.values[steps])
        spread = self.spread[timeline.phases(self.period)] * ~np.isnan(timeline.values)
        return scores * spread, spread


def lagged_sums(values: Floats, max_lag: int) -> Floats:
    """Σ_t values[t, i] · values[t − lag, j]. Shape (max_lag + 1, k, k)."""
    return np.array([values[lag:].T @ values[: len(values) - lag] for lag in range(max_lag + 1)])
