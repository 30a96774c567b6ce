"""Whether dated rows are as independent and alike as the model draws them.

On the ranks of each column, and on their mean: the correlation with the row before, the share of
variance that the weekday explains, and the correlation with time.
"""

from __future__ import annotations

import numpy as np
import pandas as pd

from norta_fit.containers.arrays import Floats
from norta_fit.containers.labels import as_index
from norta_fit.diagnostics.checks.check import Check
from norta_fit.diagnostics.data_set import DataSet
from norta_fit.diagnostics.evidence import Evidence, spread_out
from norta_fit.diagnostics.noise import compare, worst_first

BEFORE, WEEKDAY, TREND = STATISTICS = ("the row before", "weekday", "trend")
ALL = "all columns"
#: What matters. The first makes a long run's total vary a tenth more; the others explain about a
#: twentieth of the variance.
_LARGE = np.array([0.1, 0.05, 0.22])
_MOST_COLUMNS, _LEAST_ROWS = 40, 14


class DateCheck(Check):
    def __init__(self, evidence: Evidence, moments: pd.DatetimeIndex) -> None:
        self._evidence, self._columns = evidence, spread_out(evidence.varying, _MOST_COLUMNS)
        times = moments.as_unit("us").asi8
        order = np.argsort(times, kind="stable")
        # Rows with one time have no order, and rows of a thinned table are seldom neighbours.
        apart = np.abs(np.diff(evidence.rows[order])) == 1 if evidence.thinned else True
        following = np.flatnonzero((np.diff(times[order]) > 0) & apart)
        self._pairs = order[following], order[following + 1]
        self._times = pd.Series(times).rank().to_numpy() - (len(times) + 1) / 2
        self._weekdays = np.eye(7)[moments.day_of_week]
        seen = evidence.pattern.seen[self._columns]
        self._seen = np.vstack([seen, seen.any(axis=0)]).astype(float)

    @classmethod
    def of(cls, evidence: Evidence) -> DateCheck | None:
        """The check, if the rows have enough distinct dates."""
        moments = evidence.moments
        if moments is None or moments.nunique() < _LEAST_ROWS or not len(evidence.varying):
            return None
        return cls(evidence, moments)

    def measure(self, data: DataSet) -> Floats:
        """Shape (statistics, columns + 1)."""
        ranks = data.centred_ranks[self._columns]
        ranks = np.vstack([ranks, ranks.mean(axis=0)])
        size = np.square(ranks).sum(axis=1) + 1e-12
        earlier, later = (ranks[:, rows] for rows in self._pairs)
        scale = np.linalg.norm(earlier, axis=1) * np.linalg.norm(later, axis=1) + 1e-12
        by_weekday = np.square(ranks @ self._weekdays) / np.maximum(self._seen @ self._weekdays, 1)
        return np.array(
            [
                (earlier * later).sum(axis=1) / scale,
                by_weekday.sum(axis=1) / size,
                ranks @ self._times / np.sqrt(size * (self._seen @ self._times**2) + 1e-12),
            ]
        )

    def judge(self, measured: Floats) -> dict[str, pd.DataFrame]:
        evidence = self._evidence
        labels = [*(evidence.labels[at] for at in self._columns), ALL][
            : len(self._columns) + (len(self._columns) > 1)
        ]
        figures = measured[:, :, : len(labels)].reshape(len(measured), -1)
        statistic = np.repeat(np.arange(len(STATISTICS)), len(labels))
        is_share = statistic == STATISTICS.index(WEEKDAY)
        rarity = np.append(evidence.rarity[self._columns], 0)[: len(labels)]
        comparison = compare(
            np.where(is_share, np.sqrt(np.abs(figures)), figures),
            least_noise=np.tile(rarity**2, len(STATISTICS)) + 1e-6,
            one_sided=is_share,
        )

        def plain(ends: Floats) -> Floats:
            return np.where(is_share, ends**2, ends)

        model = plain(comparison.centre)
        table = pd.DataFrame(
            {
                "column": as_index(labels * len(STATISTICS)),
                "statistic": np.array(STATISTICS)[statistic],
                "data": figures[0],
                "model": model,
            }
            | comparison.columns(np.abs(figures[0] - model) >= _LARGE[statistic], plain)
        )
        return {"dates": worst_first(table, table["z"])}
