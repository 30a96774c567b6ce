"""Kendall's tau-b as a power series.

The measure correlates sign(X − X′) with sign(Y − Y′) over two independent draws. That sign is a
score of *two* normals, so Mehler's formula applies with the products h_m(z) h_n(z′) as the basis,
those with m + n = k making up degree k. The bound on the series' tail holds unchanged.
"""

from __future__ import annotations

import itertools
import math
from collections.abc import Sequence

import numpy as np
from scipy.special import ndtr

from norta_fit.containers.arrays import Floats, Ints
from norta_fit.marginals.distribution import Atoms, latent_threshold
from norta_fit.marginals.gauss import gauss_rule
from norta_fit.marginals.marginal import Marginal
from norta_fit.matching.hermite import hermite_functions
from norta_fit.matching.rank_scores import cut_cells
from norta_fit.matching.scores import SCORE_SHARE, Score, with_remainder
from norta_fit.matching.step_functions import cell_masses

#: Two draws beyond this latent value have a probability under 1e-33.
FAR = 8.5
_MOST_ATOMS = 250_000
_POINTS_PER_BATCH = 4096


class SignScore(Score):
    """sign(X − X′), standardised. Atoms too light to list are taken to have no ties."""

    def __init__(self, marginal: Marginal, tol: float) -> None:
        for min_mass in 10.0 ** np.arange(-3, -9, -0.5):
            self.atoms: Atoms = marginal.atoms(min_mass)
            cells = cut_cells(self.atoms, 1.0)
            mass = cell_masses(cells.below, cells.above)
            outside = np.append(0.0, cells.below) + np.append(cells.above, 0.0)
            #: The probability that two draws differ.
            self.differ = float(mass @ np.where(cells.is_atom, outside, 1.0))
            unlisted_ties = self.atoms.omitted * float(mass[~cells.is_atom].sum())
            enough = unlisted_ties <= SCORE_SHARE * tol / 8 * self.differ
            if enough or len(mass) > _MOST_ATOMS:
                break
        self.span = 1 / math.sqrt(self.differ)
        self.slack = (unlisted_ties + 2 * cells.closed) * self.span
        self.untied = not cells.is_atom.any()
        self.is_atom = cells.is_atom
        thresholds = np.maximum.accumulate(latent_threshold(cells.below, cells.above))
        #: The latent edges of the atoms and of the stretches between them, from −∞ to ∞.
        self.edges = np.concatenate([[-np.inf], thresholds, [np.inf]])

    @staticmethod
    def coefficient_counts(degree: int) -> Ints:
        # The sign is antisymmetric, so the products with m > n say it all.
        return (np.arange(1, degree + 1) + 1) // 2

    @classmethod
    def expand(cls, scores: Sequence[Score], degree: int) -> tuple[Floats, Floats]:
        counts = cls.coefficient_counts(degree)
        lower = np.arange(counts.sum()) - np.repeat(np.cumsum(counts) - counts, counts)
        higher = np.repeat(np.arange(1, degree + 1), counts) - lower
        rows = []
        for score in scores:
            assert isinstance(score, SignScore)
            ordered = score._ordered_products(degree)
            rows.append(math.sqrt(2) * score.span * (ordered - ordered.T)[higher, lower])
        return with_remainder(np.array(rows))

    def _ordered_products(self, degree: int) -> Floats:
        """E[h_m(Z) h_n(Z′); X > X′]. Shape (degree + 1, degree + 1)."""
        products = np.zeros((degree + 1, degree + 1))
        for start in range(0, len(self.is_atom), _POINTS_PER_BATCH):
            edges = np.clip(self.edges[start : start + _POINTS_PER_BATCH + 1], -40, 40)
            _, integrals = _functions_and_integrals(edges, degree)
            atoms = np.flatnonzero(self.is_atom[start : start + _POINTS_PER_BATCH])
            products += (integrals[:, atoms + 1] - integrals[:, atoms]) @ integrals[:, atoms].T
        edges = np.clip(self.edges, -FAR, FAR)
        lefts, rights = edges[:-1][~self.is_atom], edges[1:][~self.is_atom]
        nodes, weights = gauss_rule(lefts, rights, min(0.5, 6 / math.sqrt(degree)))
        for start in range(0, len(nodes), _POINTS_PER_BATCH):
            batch = slice(start, start + _POINTS_PER_BATCH)
            functions, integrals = _functions_and_integrals(nodes[batch], degree)
            products += (functions * weights[batch]) @ integrals.T
        return products


def _functions_and_integrals(z: Floats, degree: int) -> tuple[Floats, Floats]:
    """φ h_k at z, and its integral from −∞ to z, for k = 0..degree."""
    functions = np.array(list(itertools.islice(hermite_functions(z), degree + 1)))
    later = -functions[:-1] / np.sqrt(np.arange(1, degree + 1))[:, None]
    return functions, np.vstack([ndtr(z), later])
