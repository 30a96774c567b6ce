"""A score is the standardised, non-decreasing function of its normal that a measure correlates."""

from __future__ import annotations

import math
from abc import ABC, abstractmethod
from collections.abc import Sequence

import numpy as np
from scipy.special import ndtr

from norta_fit.containers.arrays import Floats, Ints
from norta_fit.matching.hermite import hermite_sums
from norta_fit.matching.step_functions import Steps

# How the tolerance is shared. A root at the seam of two zones of the series can meet the series'
# share three times and the polynomial's twice, so these sum to under one.
SCORE_SHARE = 0.5
SERIES_SHARE = 0.1
POLYNOMIAL_SHARE = 0.05
# What rounding may add to any correlation, and to 1 − Σ a_k².
ROUNDING = 1e-12
PARSEVAL_ROUNDING = 1e-13


class Score(ABC):
    """A stand-in for a true score, with what the substitution can cost.

    A correlation of stand-ins a and b is within
    `a.error + b.error + (a.slack + b.slack) * (a.span + b.span)` of the true one. The last term
    comes from integrating by parts: `slack` bounds the running integral of the difference between
    score and stand-in, and `span` bounds the total rise of either.
    """

    error: float = 0.0
    slack: float = 0.0
    span: float = 0.0
    #: Whether this is the score that all continuous marginals share under a rank measure.
    untied: bool = False

    @staticmethod
    def coefficient_counts(degree: int) -> Ints:
        """How many coefficients there are of each degree from 1 to `degree`."""
        return np.ones(degree, dtype=np.int64)

    @classmethod
    @abstractmethod
    def expand(cls, scores: Sequence[Score], degree: int) -> tuple[Floats, Floats]:
        """Coefficients a_1..a_degree of scores of this class, and the Σ a_k² that remains.

        Shapes (scores, coefficients) and (scores,).
        """


def with_remainder(coefficients: Floats) -> tuple[Floats, Floats]:
    """Rows of coefficients, and by Parseval's identity the squares that each leaves out."""
    remainder = np.maximum(1 - np.square(coefficients).sum(axis=1), 0.0)
    return coefficients, remainder + PARSEVAL_ROUNDING


class StepScore(Score):
    """A score that only jumps."""

    def __init__(
        self, steps: Steps, *, error: float = 0.0, slack: float = 0.0, span: float = 0.0
    ) -> None:
        self.steps, self.error, self.slack, self.span = steps, error, slack, span

    @classmethod
    def expand(cls, scores: Sequence[Score], degree: int) -> tuple[Floats, Floats]:
        steps = [score.steps for score in scores if isinstance(score, cls)]
        sums = hermite_sums([(each.thresholds, each.jumps) for each in steps], degree - 1)
        return with_remainder(sums / np.sqrt(np.arange(1, degree + 1)))


class ContinuousScore(Score):
    """A score that can be evaluated anywhere, and is smooth between its `edges`."""

    edges: Floats

    @abstractmethod
    def at(self, z: Floats) -> Floats:
        """The score at latent values within the edges."""


class UniformScore(ContinuousScore):
    """Φ(z): the rank score of every continuous marginal."""

    untied = True
    span = math.sqrt(12)
    edges = np.arange(-8.5, 9.0, 0.5)

    def __init__(self, slack: float = 0.0) -> None:
        self.slack = slack

    def at(self, z: Floats) -> Floats:
        return np.asarray(self.span * (ndtr(z) - 0.5))

    @classmethod
    def expand(cls, scores: Sequence[Score], degree: int) -> tuple[Floats, Floats]:
        # Xiao (2016), equation 43: the squares are the Taylor coefficients of (6/π) arcsin(ρ/2).
        odd = np.arange(1, degree + 1, 2)
        ratios = -odd / (2 * np.sqrt((odd + 1) * (odd + 2)))
        terms = math.sqrt(3 / math.pi) * np.cumprod(np.append(1.0, ratios))
        coefficients = np.zeros((len(scores), degree))
        coefficients[:, ::2] = terms[:-1]
        # Each square is under a quarter of the one before.
        return coefficients, np.full(len(scores), terms[-1] ** 2 * 4 / 3)
