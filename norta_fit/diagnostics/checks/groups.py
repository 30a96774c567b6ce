"""Whether the rows are of two kinds, such as weekdays and weekends, which one copula blurs.

The rows are projected on the data's leading principal components. Along each, the statistic is the
share of variance that the best cut into two groups explains (Engelman and Hartigan 1969): 2/π for
a normal, and near 1 for two tight groups. The best of them is then turned towards Fisher's
discriminant for its cut, which finds groups that lie across the components. Each simulation gets
the same search, so the search itself earns nothing.
"""

from __future__ import annotations

import numpy as np
import pandas as pd

from norta_fit.containers.arrays import Floats, Ints
from norta_fit.diagnostics.checks.check import Check
from norta_fit.diagnostics.data_set import DataSet
from norta_fit.diagnostics.evidence import Evidence, spread_out
from norta_fit.diagnostics.noise import OK, PROBLEM, compare

#: A flat distribution reaches this share, so less is no sign of two peaks.
TWO_PEAKS = 0.75
LARGE_EXCESS = 0.03
_CUT_COMPONENTS, _COMPONENTS, _TURNS = 3, 6, 3
_MOST_COLUMNS, _LEAST_ROWS, _ROWS_PER_COMPONENT = 200, 20, 10
# So that a few outliers make neither a direction nor a group.
_FURTHEST, _SMALLEST_GROUP = 3.0, 0.05
_BINS = 24


class GroupCheck(Check):
    def __init__(self, evidence: Evidence, columns: Ints) -> None:
        self._evidence, self._columns = evidence, spread_out(columns, _MOST_COLUMNS)
        self._rows = evidence.pattern.seen[self._columns].any(axis=0)
        standard = self._standard(evidence.data)
        variances, axes = np.linalg.eigh(standard @ standard.T)
        most = min(_COMPONENTS, standard.shape[1] // _ROWS_PER_COMPONENT)
        axes = axes[:, variances >= 1e-3 * variances[-1]][:, ::-1][:, :most]
        self._axes = (axes * np.where(axes.sum(axis=0) < 0, -1, 1)).T
        components = self._components(evidence.data)
        self._directions = _search(components)
        #: Shape (directions, rows): where the data's rows lie.
        self.scores = self._directions @ components
        low, high = self.scores.min(axis=1), self.scores.max(axis=1)
        self._edges = np.linspace(1.15 * low, 1.15 * high, _BINS + 1).T

    @classmethod
    def of(cls, evidence: Evidence) -> GroupCheck | None:
        """The check, if there are enough rows and columns for it."""
        columns = np.intersect1d(evidence.numeric, evidence.varying)
        rows = evidence.pattern.seen[columns].any(axis=0).sum()
        return cls(evidence, columns) if len(columns) > 1 and rows >= _LEAST_ROWS else None

    def measure(self, data: DataSet) -> Floats:
        """For each direction: the best cut's share, the rows below it, and then a histogram."""
        components = self._components(data)
        cuts = _best_cuts(np.sort(_search(components) @ components, axis=1))
        # The pictures look at every data set from the data's own directions.
        scores = np.sort(self._directions @ components, axis=1)
        bins = [np.diff(row.searchsorted(at)) for row, at in zip(scores, self._edges, strict=True)]
        return np.column_stack([*cuts, np.array(bins) / scores.shape[1]])

    def judge(self, measured: Floats) -> dict[str, pd.DataFrame]:
        shares, below = measured[:, :, 0], measured[0, :, 1].astype(int)
        comparison = compare(shares, widen=self._evidence.widen, least_noise=1e-3, one_sided=True)
        high = np.maximum(comparison.high, np.maximum(comparison.centre + LARGE_EXCESS, TWO_PEAKS))
        names = [*(f"component {at}" for at in range(1, len(below))), "discriminant"]
        size = self.scores.shape[1]
        table = pd.DataFrame(
            {
                "direction": names,
                "smaller_group": np.minimum(below, size - below),
                "data": shares[0],
                "model": comparison.centre,
            }
            | comparison.columns(True)
            | {"noise_high": high, "status": np.where(shares[0] > high, PROBLEM, OK)}
        )
        histogram = {
            "direction": np.repeat(names, _BINS),
            "left": self._edges[:, :-1].ravel(),
            "right": self._edges[:, 1:].ravel(),
            "data": measured[0, :, 2:].ravel(),
            "model": measured[1:, :, 2:].mean(axis=0).ravel(),
        }
        places = self.scores.argsort(axis=1).argsort(axis=1)
        in_smaller = (places < below[:, None]) == (2 * below <= size)[:, None]
        index = None if self._evidence.index is None else self._evidence.index[self._rows]
        return {
            "groups": table.drop(columns="noise_low"),
            "group_bins": pd.DataFrame(histogram),
            "group_scores": pd.DataFrame(self.scores.T, index=index, columns=names),
            "group_members": pd.DataFrame(in_smaller.T, index=index, columns=names),
        }

    def _components(self, data: DataSet) -> Floats:
        """Shape (components, rows), centred."""
        components = self._axes @ self._standard(data)
        return np.asarray(components - components.mean(axis=1, keepdims=True))

    def _standard(self, data: DataSet) -> Floats:
        standard = data.standard[self._columns].clip(-_FURTHEST, _FURTHEST)
        return standard if self._rows.all() else standard[:, self._rows]


def _search(components: Floats) -> Floats:
    """Weights of shape (directions, components): the leading components, then the discriminant."""
    leading = np.eye(len(components))[:_CUT_COMPONENTS]
    weights = leading[_best_cuts(np.sort(components[:_CUT_COMPONENTS], axis=1))[0].argmax()]
    inverse = np.linalg.pinv(components @ components.T, 1e-9)
    for _ in range(_TURNS):
        scores = weights @ components
        ordered = np.sort(scores)
        weights = inverse @ (components @ (scores >= ordered[_best_cuts(ordered[None])[1][0]]))
    return np.vstack([leading, weights / max((weights @ components).std(), 1e-12)])


def _best_cuts(ordered: Floats) -> tuple[Floats, Ints]:
    """For each sorted, centred row: the share of variance that its best cut explains, and where."""
    size = ordered.shape[1]
    least = max(round(_SMALLEST_GROUP * size), 2)
    below = np.arange(least, size - least + 1)
    between = np.square(ordered.cumsum(axis=1)[:, least - 1 : size - least])
    between *= size / below / (size - below)
    share = between.max(axis=1) / np.maximum(np.square(ordered).sum(axis=1), 1e-300)
    return share, below[between.argmax(axis=1)]
