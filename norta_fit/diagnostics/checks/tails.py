"""Whether columns are extreme together as often as a normal copula with their correlation says.

Everything here is on each data set's own ranks, and is taken given its rank correlations, so a
wrong marginal or a wrong correlation does not show as a wrong tail. Tied values share their
stretch of ranks evenly. That defines a copula for counts too (Genest and Nešlehová 2007), to which
the bounds apply.
"""

from __future__ import annotations

import numpy as np
import pandas as pd
from scipy.special import ndtri

from norta_fit.containers.arrays import Bools, Floats
from norta_fit.containers.labels import as_index
from norta_fit.dependence import copula_bounds
from norta_fit.diagnostics.checks.check import Check
from norta_fit.diagnostics.data_set import DataSet
from norta_fit.diagnostics.evidence import Evidence, spread_out
from norta_fit.diagnostics.noise import compare, given, worst_first

#: A tail is this share of a column's values.
TAIL = 0.1
#: What matters: this relative error in a joint frequency, and this one in the kurtosis.
LARGE_ERROR, LARGE_KURTOSIS = 0.2, 0.05
STATISTICS = ("both high", "both low", "kurtosis")
# Keeps columns that are nearly copies from magnifying their few differences.
_LEAST_UNEXPLAINED = 0.02
_MOST_COLUMNS, _LEAST_ROWS = 60, 20


class TailCheck(Check):
    def __init__(self, evidence: Evidence) -> None:
        self._evidence = evidence
        varying = np.intersect1d(evidence.numeric, evidence.varying)
        self._columns = spread_out(varying, _MOST_COLUMNS)
        rows = evidence.pattern.shared_rows(self._columns)
        self._pairs = np.nonzero(np.triu(rows >= _LEAST_ROWS, 1))
        self._rows = rows[self._pairs]

    def measure(self, data: DataSet) -> Floats:
        """Shape (5, pairs): the three statistics, Spearman's rho, and the columns' own kurtosis."""
        middle, width = (each[self._columns] for each in data.ranks)
        seen, width = data.pattern.seen[self._columns], np.maximum(width, 1e-12)
        high = np.clip((middle - (1 - TAIL)) / width + 0.5, 0, 1)
        low = np.clip((TAIL - middle) / width + 0.5, 0, 1) * seen
        ranks = data.centred_ranks[self._columns]
        high, low, spearman = (self._means(each, each)[0] for each in (high, low, ranks))
        joint, own = self._kurtosis(scores_of_ranks(middle, seen), seen.astype(float))
        return np.array([high, low, joint, spearman, own])

    def judge(self, measured: Floats) -> dict[str, pd.DataFrame]:
        if not len(self._rows):
            return {}
        controls = np.moveaxis(measured[:, 3:], 1, 2)
        adjusted = [given(measured[:, at], controls[..., :1]) for at in range(2)]
        adjusted.append(given(measured[:, 2], controls))
        return {
            "tails": self._by_pair(np.hstack(adjusted[:2]), measured[0, 3].clip(-1, 1)),
            "extremes": self._overall(np.mean(adjusted, axis=2).T),
        }

    def _means(self, left: Floats, right: Floats) -> Floats:
        """Shape (2, pairs): the mean product of a pair's `left` and `right` rows, both ways."""
        products = left @ right.T
        return np.asarray(np.array([products[self._pairs], products.T[self._pairs]]) / self._rows)

    def _kurtosis(self, scores: Floats, seen: Floats) -> tuple[Floats, Floats]:
        """Logarithms of each pair's kurtosis (Mardia 1970) and of its columns', over a normal's.

        The first is high when the columns share a random scale, as under a Student t copula.
        """
        squares = scores * scores
        variance = np.maximum(self._means(squares, seen), 1e-12)
        scale = np.sqrt(variance.prod(axis=0))
        r = self._means(scores, scores)[0] / scale
        own = (self._means(squares * squares, seen) / variance**2).sum(axis=0)
        skewed = (self._means(squares * scores, scores) / variance).sum(axis=0) / scale
        even = self._means(squares, squares)[0] / scale**2
        joint = (own + (2 + 4 * r**2) * even - 4 * r * skewed) / np.maximum(
            1 - r**2, _LEAST_UNEXPLAINED
        ) ** 2
        return np.log(np.maximum(joint, 4) / 8), np.log(np.maximum(own, 2) / 6)

    def _by_pair(self, frequencies: Floats, spearman: Floats) -> pd.DataFrame:
        comparison = compare(
            frequencies, widen=self._evidence.widen, least_noise=np.tile(1 / self._rows, 2)
        )
        data, model = frequencies[0], frequencies[1:].mean(axis=0).clip(0, TAIL)
        labels = as_index(self._evidence.labels)[self._columns]
        first, second, spearman = (np.tile(each, 2) for each in (*self._pairs, spearman))
        lower, upper = copula_bounds(TAIL, TAIL, "spearman", spearman)
        matters = np.abs(data - model) >= LARGE_ERROR * np.maximum(model, TAIL**2)
        table = pd.DataFrame(
            {
                "first": labels[first],
                "second": labels[second],
                "tail": np.repeat(STATISTICS[:2], len(self._rows)),
                "spearman": spearman,
                "data": data,
                "model": model,
                "lower_bound": lower,
                "upper_bound": upper,
            }
            | comparison.columns(matters, lambda ends: ends.clip(0))
        )
        return worst_first(table, table["z"])

    def _overall(self, means: Floats) -> pd.DataFrame:
        # A fitted correlation is noisy, and each statistic is curved in it. That biases the
        # simulations by a multiple of 1/rows, which averaging over many pairs does not shrink.
        slack = np.array([0.03, 0.03, 0.5]) * np.mean(1 / self._rows)
        comparison = compare(means, widen=self._evidence.widen, least_noise=1e-6, slack=slack)
        data, model = means[0], means[1:].mean(axis=0)
        large = np.append(LARGE_ERROR * np.maximum(model[:2], TAIL**2), LARGE_KURTOSIS)

        def plain(figures: Floats) -> Floats:
            return np.append(figures[:2].clip(0), np.exp(figures[2]))

        return pd.DataFrame(
            {"statistic": STATISTICS, "data": plain(data), "model": plain(model)}
            | comparison.columns(np.abs(data - model) >= large, plain)
        )


def scores_of_ranks(middle_ranks: Floats, seen: Bools) -> Floats:
    """Shape (columns, rows), with mean 0; 0 in a hole."""
    scores = ndtri(np.where(seen, middle_ranks, 0.5))
    mean = scores.sum(axis=1, keepdims=True) / seen.sum(axis=1, keepdims=True)
    return np.asarray((scores - mean) * seen)
