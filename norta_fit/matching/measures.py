"""The measures of dependence that can be matched. A new one is a line in `MEASURES`."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass

from norta_fit.marginals.marginal import Marginal
from norta_fit.matching.curves import KENDALL_CURVE, Curves
from norta_fit.matching.kendall_curves import KendallCurves
from norta_fit.matching.kendall_scores import SignScore
from norta_fit.matching.rank_scores import rank_scores
from norta_fit.matching.score_curves import ScoreCurves
from norta_fit.matching.value_scores import value_scores
from norta_fit.text.messages import option


@dataclass(frozen=True)
class Measure:
    #: (marginals, tol) → their curves. No marginal is constant.
    curves: Callable[[Sequence[Marginal], float], Curves]
    #: Why a marginal has no such measure, as the end of a sentence; None if it has.
    objection: Callable[[Marginal], str | None] = lambda marginal: None


def _needs_variance(marginal: Marginal) -> str | None:
    if math.isfinite(marginal.var()):
        return None
    return (
        "has infinite variance, so it has no Pearson correlation. Use "
        + option("measure", "spearman")
        + "."
    )


def _needs_continuity(marginal: Marginal) -> str | None:
    if marginal.kind == "continuous":
        return None
    return (
        "has ties, and Blomqvist's beta is defined for continuous marginals only. Use "
        + option("measure", "kendall")
        + ' or "spearman".'
    )


MEASURES = {
    "spearman": Measure(lambda m, tol: ScoreCurves(rank_scores(m, tol, mid_rank=True), tol)),
    "cdf_rank": Measure(lambda m, tol: ScoreCurves(rank_scores(m, tol, mid_rank=False), tol)),
    "pearson": Measure(lambda m, tol: ScoreCurves(value_scores(m, tol), tol), _needs_variance),
    "kendall": Measure(lambda m, tol: KendallCurves([SignScore(each, tol) for each in m], tol)),
    "blomqvist": Measure(lambda m, tol: KENDALL_CURVE, _needs_continuity),
}
