"""The fast path: all pairs by the series, zone by zone, and the few next to ±1 one at a time."""

from __future__ import annotations

from abc import abstractmethod
from collections.abc import Iterator, Sequence

import numpy as np

from norta_fit.containers.arrays import Bools, Floats, Ints
from norta_fit.containers.blas import for_short_products
from norta_fit.matching.curves import ClosedForm, Curves, PairCurve, Points, solve_towards_end
from norta_fit.matching.mehler import Series
from norta_fit.matching.scores import POLYNOMIAL_SHARE, ROUNDING, SERIES_SHARE, Score
from norta_fit.matching.zones import Zone
from norta_fit.text.progress import track

_ZONES = [Zone(number) for number in range(12)]
_PAIRS_PER_BATCH = 16_384


class SeriesCurves(Curves):
    """Curves that are power series in ρ, except where both scores have no ties."""

    #: The curve of two scores with no ties.
    untied_curve: ClosedForm

    def __init__(self, scores: Sequence[Score], tol: float) -> None:
        self.scores, self.series, self.tol = scores, Series(scores), tol
        self._error, self._slack, self._span = np.array(
            [(score.error, score.slack, score.span) for score in scores]
        ).T
        self.untied = np.array([score.untied for score in scores])

    @abstractmethod
    def most_terms(self, first: Ints, second: Ints) -> int:
        """The longest series that is worth computing for these pairs."""

    @abstractmethod
    def pair_curve(self, first: int, second: int) -> PairCurve:
        """One pair's curve, good right up to ±1. Its error leaves out `score_error`."""

    def score_error(self, first: Ints, second: Ints) -> Floats:
        """How far the correlation of two stand-in scores can be from the true one."""
        error = self._slack[first] + self._slack[second]
        error *= self._span[first] + self._span[second]
        if self._error.any():
            error += self._error[first] + self._error[second]
        return np.asarray(error + ROUNDING)

    def evaluate(self, first: Ints, second: Ints, rho: Floats) -> Points:
        points = Points.zeros(len(rho))
        untied = self.untied[first] & self.untied[second]
        points.put(untied, *self.untied_curve.evaluate(first, second, rho[untied]))
        for sign, pending in _by_sign(rho, ~untied):
            for zone in _ZONES:
                inside = sign * rho[pending] <= zone.high
                pairs = pending[inside]
                if len(pairs) == 0:
                    continue
                degree = self._degree(first[pairs], second[pairs], zone)
                if degree is None:
                    break
                pending = pending[~inside]
                with for_short_products(len(pairs), degree):
                    batches = self._batches(first, second, pairs, sign, zone, degree)
                    for batch, terms, error in batches:
                        value = sign * zone.evaluate(terms, sign * rho[batch])
                        points.put(batch, rho[batch], value, error)
            for pair in pending:
                curve = self.pair_curve(first[pair], second[pair])
                points.put(pair, rho[pair], *curve(float(rho[pair])))
        return self._finished(first, second, points)

    def solve(self, first: Ints, second: Ints, targets: Floats) -> Points:
        points = Points.zeros(len(targets))
        untied = self.untied[first] & self.untied[second]
        points.put(untied, *self.untied_curve.solve(first, second, targets[untied]))
        accuracy = self.tol / 1000
        for sign, pending in _by_sign(targets, ~untied):
            reached = 0.0
            for zone in _ZONES:
                places = slice(None) if len(pending) == len(targets) else pending
                firsts, seconds = first[places], second[places]
                degree = self._degree(firsts, seconds, zone) if len(pending) else None
                if degree is None:
                    break
                with for_short_products(len(pending), degree):
                    powers = np.cumprod(np.full(degree, sign * zone.high))
                    at_high = self.series.combine(firsts, seconds, powers[:, None])[0]
                    inside = at_high >= targets[places] if sign > 0 else at_high <= targets[places]
                    # On an irregular mask `compress` is four times as quick as indexing.
                    pairs, pending = pending.compress(inside), pending.compress(~inside)
                    batches = self._batches(first, second, pairs, sign, zone, degree)
                    for batch, terms, error in batches:
                        rho, value = zone.solve(terms, sign * targets[batch], accuracy)
                        points.put(batch, sign * rho, sign * value, error)
                reached = zone.high
            for pair in track(pending, "Matching pairs next to ±1", len(pending)):
                curve = self.pair_curve(first[pair], second[pair])
                points.put(pair, *solve_towards_end(curve, targets[pair], reached, 10 * accuracy))
        return self._finished(first, second, points)

    def _finished(self, first: Ints, second: Ints, points: Points) -> Points:
        """In place and in batches, since fresh memory for every pair costs more than the sums."""
        np.clip(points.value, -1, 1, out=points.value)
        for start in range(0, len(first), _PAIRS_PER_BATCH):
            batch = slice(start, start + _PAIRS_PER_BATCH)
            points.error[batch] += self.score_error(first[batch], second[batch])
        return points

    def _degree(self, first: Ints, second: Ints, zone: Zone) -> int | None:
        allowed, most = SERIES_SHARE * self.tol, self.most_terms(first, second)
        return self.series.degree_for(first, second, zone.high, allowed, most)

    def _batches(
        self, first: Ints, second: Ints, pairs: Ints, sign: int, zone: Zone, degree: int
    ) -> Iterator[tuple[Ints, Floats, Floats]]:
        """Batches of pairs, with r / ρ on the zone as polynomials, and their error in r."""
        if len(pairs) == 0:
            return
        table, table_error = zone.power_table(degree, POLYNOMIAL_SHARE * self.tol)
        table = table * (float(sign) ** np.arange(degree))[:, None]
        for start in range(0, len(pairs), _PAIRS_PER_BATCH):
            batch = pairs[start : start + _PAIRS_PER_BATCH]
            firsts, seconds = first[batch], second[batch]
            error = self.series.bound(firsts, seconds, degree, zone.high) + table_error
            yield batch, self.series.combine(firsts, seconds, table), error


def _by_sign(values: Floats, wanted: Bools) -> Iterator[tuple[int, Ints]]:
    """The positions of the positive and of the negative values. Zeros match themselves."""
    for sign in (1, -1):
        positions = np.flatnonzero(wanted & (values > 0 if sign > 0 else values < 0))
        if len(positions):
            yield sign, positions
