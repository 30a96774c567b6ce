"""The curves of Kendall's tau-b: the series, and direct sums next to ±1."""

from __future__ import annotations

import math
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from scipy.special import erf, ndtr, ndtri

from norta_fit.containers.arrays import Bools, Floats, Ints
from norta_fit.dependence import upper_orthant
from norta_fit.marginals.gauss import GAUSS_NODES, GAUSS_WEIGHTS, normal_density
from norta_fit.matching.curves import KENDALL_CURVE, PairCurve
from norta_fit.matching.kendall_scores import FAR, SignScore
from norta_fit.matching.series_curves import SeriesCurves

_MOST_TERMS = 1024
# Against a continuous partner the direct integral is quicker than a long series.
_FEW_PAIRS = 30
_MOST_COEFFICIENTS = 50_000_000
# The side of the largest joint table, and the size up to which a table beats a long series.
_MOST_CELLS, _FEW_CELLS = 1500, 60


class Ties(NamedTuple):
    """The latent edges of n cells, and which of the cells are atoms."""

    edges: Floats
    is_atom: Bools

    def reflected(self) -> Ties:
        return Ties(-self.edges[::-1], self.is_atom[::-1])

    def probability(self) -> float:
        """That two draws fall in the same atom."""
        return float(np.square(np.diff(ndtr(self.edges))[self.is_atom]).sum())


class KendallCurves(SeriesCurves):
    """Tau-b, as `scipy.stats.kendalltau` computes it from a sample."""

    untied_curve = KENDALL_CURVE

    def most_terms(self, first: Ints, second: Ints) -> int:
        if len(first) <= _FEW_PAIRS and (self.untied[first] | self.untied[second]).all():
            return 64
        ties = [self._ties(row) for row in np.union1d(first, second)]
        if all(len(each.edges) <= _FEW_CELLS and each.is_atom.all() for each in ties):
            return 256
        return max(64, min(_MOST_TERMS, math.isqrt(4 * _MOST_COEFFICIENTS // len(self.scores))))

    def pair_curve(self, first: int, second: int) -> PairCurve:
        a, b = self._ties(first), self._ties(second)
        scale = self.scores[first].span * self.scores[second].span

        def curve(rho: float) -> tuple[float, float]:
            value, error = _concordance(a, b if rho > 0 else b.reflected(), abs(rho))
            return math.copysign(value * scale, rho), (error + 1e-13) * scale

        return curve

    def _ties(self, row: int) -> Ties:
        score = self.scores[row]
        assert isinstance(score, SignScore)
        return Ties(score.edges, score.is_atom)


def _concordance(a: Ties, b: Ties, rho: float) -> tuple[float, float]:
    """P(concordant) − P(discordant) at ρ ≥ 0, and a bound on its error."""
    if rho == 1:
        edges = np.union1d(a.edges, b.edges)
        in_a, in_b = (t.is_atom[np.searchsorted(t.edges, edges[:-1], "right") - 1] for t in (a, b))
        return 1 - a.probability() - b.probability() + Ties(edges, in_a & in_b).probability(), 0.0
    if not (a.is_atom.any() and b.is_atom.any()):
        return 2 / math.pi * math.asin(rho) - _lost_to_ties(a, rho) - _lost_to_ties(b, rho), 0.0
    a, b = _table_cells(a), _table_cells(b)
    beyond = upper_orthant(a.edges[:, None], b.edges, rho)
    joint = np.diff(np.diff(beyond, axis=0), axis=1)
    corners = beyond[:-1, :-1] + beyond[1:, :-1] + beyond[:-1, 1:] + beyond[1:, 1:]
    # The table counts false ties within cells that are not atoms. That can only lower the result,
    # and by no more than those ties would cost against a continuous partner.
    lost = sum(_lost_to_ties(Ties(t.edges, ~t.is_atom), rho) for t in (a, b))
    return float((joint * corners).sum()) - 1 + lost / 2, lost / 2


def _table_cells(ties: Ties) -> Ties:
    """At most a few thousand cells: stretches are cut up, and light atoms merged if need be."""
    grid = math.sqrt(2) * ndtri(np.linspace(0, 1, _MOST_CELLS + 1))
    cell = np.searchsorted(ties.edges[1:-1], grid)
    kept = ties.edges
    if len(kept) > _MOST_CELLS:
        kept = np.concatenate([kept[[0, -1]], kept[cell], kept[cell + 1]])
    edges = np.union1d(kept, grid[~ties.is_atom[cell]])
    start = np.searchsorted(ties.edges, edges[:-1], "right") - 1
    return Ties(edges, ties.is_atom[start] & (ties.edges[start + 1] == edges[1:]))


def _lost_to_ties(ties: Ties, rho: float) -> float:
    """What the atoms take from the concordance with a continuous partner.

    Write two draws of the normal as (M ± D) / √2. They share an atom when M lies in the atom
    shrunk by |D| at each end, and the partner then agrees with D in sign by erf(κ|D| / √2), where
    κ = ρ / √(1 − ρ²). What remains is one integral over |D| for each atom.
    """
    edges = math.sqrt(2) * np.clip(ties.edges, -FAR, FAR)
    lows, highs = edges[:-1][ties.is_atom, None], edges[1:][ties.is_atom, None]
    steepness = rho / math.sqrt((1 - rho) * (1 + rho))
    breaks = np.union1d(np.arange(FAR + 1), np.minimum(np.arange(0, 9, 2) / steepness, FAR))
    total = 0.0
    for start, end in pairwise(breaks):
        wide = (highs - lows)[:, 0] > 2 * start
        lows, highs = lows[wide], highs[wide]
        width = np.minimum((highs - lows) / 2, end) - start
        gap = start + width * (GAUSS_NODES + 1) / 2
        shared = normal_density(gap) * (ndtr(highs - gap) - ndtr(lows + gap))
        total += float((width * GAUSS_WEIGHTS * shared * erf(steepness * gap / math.sqrt(2))).sum())
    return total
