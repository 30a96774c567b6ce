"""The quantile function of a continuous or mixed marginal, as cubics in z.

Each cubic interpolates `from_normal` at four Chebyshev–Lobatto points, so neighbours meet. It is
kept only if it never falls and matches `from_normal` at two further points, to within TOLERANCE
times the smaller of

- the value's size, plus the interquartile range if the marginal takes both signs, and
- the interquartile range, or the slope dx/dz where that is larger,

or to within rounding. A cubic that fails has NaN for coefficients.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from numpy.polynomial.polynomial import polyval
from scipy.special import ndtr

from norta_fit.containers.arrays import Floats, Ints
from norta_fit.marginals.distribution import latent_threshold
from norta_fit.marginals.marginal import Marginal
from norta_fit.sampling.lookup import REACH, cell_centres

# Half of the 1e-9 that is promised, because the largest error may lie between the checks.
TOLERANCE = 5e-10
_ROUNDING = 4 * np.finfo(float).eps
# Four nodes, then the point of largest error, then one that exposes a corner in the middle.
_POINTS = np.array([0.0, 0.25, 0.75, 1.0, 0.5, 0.1])
_COARSE_WIDTH = 2.0**-3
_FINEST_WIDTH = 2.0**-8
# The share of draws that equal cells may leave to `from_normal`.
_FAILED_MASS = 2e-6
# Unequal pieces are split no further once they are this unlikely, or this many.
_NEGLIGIBLE_MASS = 1e-8
_MOST_PIECES = 2**14
# Nodes keep this far from an edge, where rounding decides which side of a jump is seen.
_EDGE_MARGIN = 1e-12


@dataclass(frozen=True)
class EvenCubics:
    """Cubics on equal cells, in z itself to save two passes: (4, n), constant first."""

    width: float
    coefficients: Floats


@dataclass(frozen=True)
class UnevenCubics:
    """Cubics in z less the left edge, between n + 1 edges: (4, n) coefficients."""

    edges: Floats
    coefficients: Floats


def fit_cubics(marginal: Marginal) -> EvenCubics | UnevenCubics:
    """Equal cells, which are faster to find, where the marginal is smooth; else pieces."""
    fitter, corners = _Fitter(marginal), _corners(marginal)
    return (None if corners.size else _fit_cells(fitter)) or _fit_pieces(fitter, corners)


class _Fitter:
    def __init__(self, marginal: Marginal) -> None:
        self.marginal = marginal
        self.low, self.high = marginal.support()
        lower_quartile, upper_quartile = marginal.from_normal([-0.6745, 0.6745]).tolist()
        self.spread = upper_quartile - lower_quartile
        self.least_size = self.spread if self.low < 0 < self.high else 0.0

    @np.errstate(all="ignore")
    def fit(self, left: Floats, right: Floats, origin: Floats) -> tuple[Floats, Floats]:
        """(4, n) coefficients in z − origin, and each error as a multiple of what is allowed."""
        z = left + (right - left) * _POINTS[:, None]
        z[3] = right
        distinct, places = np.unique(z.ravel(), return_inverse=True)
        x = self.marginal.from_normal(distinct)[places].reshape(z.shape)
        offsets = z - origin
        coefficients = _interpolate(offsets[:4], x[:4])

        size = np.abs(x).min(axis=0)
        slope = (x[3] - x[0]) / (right - left)
        scale = np.minimum(size + self.least_size, np.maximum(self.spread, slope))
        allowed = TOLERANCE * scale + _ROUNDING * size + np.finfo(float).tiny
        excess = np.abs(polyval(offsets, coefficients, tensor=False) - x).max(axis=0) / allowed

        # A cubic never falls if its slope at both ends is from 0 to 3 times its mean slope
        # (Fritsch and Carlson 1980).
        ends = offsets[[0, 3]]
        _, linear, square, cube = coefficients
        end_slopes = linear + ends * (2 * square + 3 * cube * ends)
        rises = ((end_slopes >= 0) & (end_slopes <= 3 * slope)).all(axis=0)
        rises |= np.ptp(x, axis=0) <= 4 * _ROUNDING * size
        excess = np.where(rises, excess, np.maximum(excess, 2.0))
        excess[np.isnan(excess)] = np.inf
        coefficients[:, excess > 1] = np.nan
        return coefficients, excess


def _interpolate(offsets: Floats, x: Floats) -> Floats:
    """The (4, n) coefficients of the cubics through (4, n) points; exact for a constant."""
    terms = x.copy()
    for order in range(1, 4):
        terms[order:] = (terms[order:] - terms[order - 1 : -1]) / (
            offsets[order:] - offsets[:-order]
        )
    # From Newton's divided differences to powers of the offset.
    for node in range(2, -1, -1):
        for power in range(node, 3):
            terms[power] -= offsets[node] * terms[power + 1]
    return terms


def _halvings(excess: Floats) -> Floats:
    """How often to halve a width, given that the error falls with its fourth power."""
    return np.asarray(np.ceil(np.log2(excess.clip(1.0, 1e30)) / 4))


def _fit_cells(fitter: _Fitter) -> EvenCubics | None:
    width = _COARSE_WIDTH
    while width >= _FINEST_WIDTH:
        centres = cell_centres(width)[1:-1]
        left, right = centres - width / 2, centres + width / 2
        coefficients, excess = fitter.fit(left, right, np.zeros(len(centres)))
        worst_first = np.argsort(-excess)
        spared = np.cumsum((ndtr(right) - ndtr(left))[worst_first]).searchsorted(_FAILED_MASS)
        halvings = float(_halvings(excess[worst_first[spared]]))
        if halvings == 0:
            # Values from cells are not clipped, so rounding must not reach the support's ends.
            ends = polyval(np.array([left, right]), coefficients, tensor=False)
            margin = 16 * _ROUNDING * np.abs(ends)
            if ((ends - margin <= fitter.low) | (ends + margin >= fitter.high)).any():
                return None
            return EvenCubics(width, np.pad(coefficients, [(0, 0), (1, 1)], constant_values=np.nan))
        width /= 2**halvings
    return None


def _corners(marginal: Marginal) -> Floats:
    """The z within reach at which `from_normal` is known not to be smooth."""
    corners = marginal.kinks()
    if marginal.kind == "mixed":
        atoms = marginal.atoms(0.0)
        starts = latent_threshold(atoms.below, atoms.above + atoms.mass)
        ends = latent_threshold(atoms.below + atoms.mass, atoms.above)
        corners = np.concatenate([corners, starts, ends])
    return corners[np.abs(corners) < REACH]


def _fit_pieces(fitter: _Fitter, corners: Floats) -> UnevenCubics:
    edges = np.union1d(cell_centres(_COARSE_WIDTH), corners)
    edges = edges[np.append(True, np.diff(edges) > 100 * _EDGE_MARGIN)]
    left, right = edges[:-1], edges[1:]
    room = _MOST_PIECES + 3 * len(corners)
    lefts, cubics = [], []
    while left.size:
        coefficients, excess = fitter.fit(left + _EDGE_MARGIN, right - _EDGE_MARGIN, left)
        mass = ndtr(right) - ndtr(left)
        parts = 2 ** _halvings(excess).clip(max=3).astype(np.int64)
        parts[mass < _NEGLIGIBLE_MASS] = 1
        # Where there is not room for all, the likeliest pieces are split.
        likeliest = np.argsort(-mass)
        parts[likeliest[np.cumsum(parts[likeliest] - 1) > room]] = 1
        room -= int((parts - 1).sum())
        done = parts == 1
        lefts.append(left[done])
        cubics.append(coefficients[:, done])
        left, right = _split(left[~done], right[~done], parts[~done])
    left = np.concatenate(lefts)
    order = np.argsort(left)
    return UnevenCubics(np.append(left[order], edges[-1]), np.hstack(cubics)[:, order])


def _split(left: Floats, right: Floats, parts: Ints) -> tuple[Floats, Floats]:
    """Cut each interval into its number of equal parts."""
    step = np.repeat((right - left) / parts, parts)
    number = np.arange(parts.sum()) - np.repeat(np.cumsum(parts) - parts, parts)
    start = np.repeat(left, parts)
    return start + number * step, start + (number + 1) * step
