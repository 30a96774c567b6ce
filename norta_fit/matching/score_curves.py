"""The curves of the measures that correlate one score of each column."""

from __future__ import annotations

from functools import cached_property, partial

import numpy as np

from norta_fit.containers.arrays import Floats, Ints
from norta_fit.matching.curves import SPEARMAN_CURVE, PairCurve
from norta_fit.matching.mixed import end_correlation, mixed_correlation
from norta_fit.matching.quadrature import QuadratureScore
from norta_fit.matching.scores import SERIES_SHARE, Score, StepScore
from norta_fit.matching.series_curves import SeriesCurves
from norta_fit.matching.step_functions import step_correlation

MOST_TERMS = 4096
# While the pairs have this few jumps in all, exact sums are quicker than a longer series.
_FEW_JUMPS_IN_ALL, _MOST_TERMS_FOR_FEW = 6000, 256
# Setting up a pair's sum costs as much as this many jumps.
_JUMPS_PER_PAIR = 150
# Quadrature against a step function costs the square of its number of jumps.
_FEW_JUMPS = 200


class ScoreCurves(SeriesCurves):
    """Spearman's, the papers' rank and Pearson's correlation."""

    untied_curve = SPEARMAN_CURVE

    @cached_property
    def jumps(self) -> Floats:
        """The number of jumps in each score; infinite for a continuous one."""
        return np.array(
            [len(s.steps.jumps) if isinstance(s, StepScore) else np.inf for s in self.scores]
        )

    def most_terms(self, first: Ints, second: Ints) -> int:
        work = _JUMPS_PER_PAIR * len(first)
        if work <= _FEW_JUMPS_IN_ALL:
            work += self.jumps[first].sum() + self.jumps[second].sum()
        return _MOST_TERMS_FOR_FEW if work <= _FEW_JUMPS_IN_ALL else MOST_TERMS

    def pair_curve(self, first: int, second: int) -> PairCurve:
        a, b = self.scores[first], self.scores[second]
        if isinstance(a, StepScore) and isinstance(b, StepScore):
            return lambda rho: (step_correlation(a.steps, b.steps, rho), 0.0)
        pair = np.array([first]), np.array([second])
        degree = self.series.degree_for(*pair, 1.0, SERIES_SHARE * self.tol, MOST_TERMS)
        if degree is None:
            return partial(_by_quadrature, *((b, a) if isinstance(b, StepScore) else (a, b)))
        terms = self.series.terms(first, second, degree)
        error = float(self.series.bound(*pair, degree, 1.0)[0])
        return lambda rho: (float(terms @ rho ** np.arange(1, degree + 1)), error)


def _by_quadrature(a: Score, b: Score, rho: float) -> tuple[float, float]:
    """A point of a Pearson curve whose series fails: each score has a jump or a corner."""
    assert isinstance(a, StepScore | QuadratureScore)
    assert isinstance(b, QuadratureScore), "a uniform score's series converges at ±1"
    if abs(rho) == 1:
        return end_correlation(a.steps if isinstance(a, StepScore) else a, b, rho), 0.0
    if isinstance(a, StepScore) and len(a.steps.jumps) <= _FEW_JUMPS:
        return mixed_correlation(a.steps, b, rho), 0.0
    stepped = a if isinstance(a, StepScore) else a.stepped
    added = stepped.error - a.error + b.stepped.error - b.error
    return step_correlation(stepped.steps, b.stepped.steps, rho), added
