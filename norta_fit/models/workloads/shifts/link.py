"""Between a shift and an attribute's values: the calibration h, and the working response.

Normal scores would fit the median of each hour and day, but a queue's load is a mean. So the shifts
are fitted to the values themselves, by quasi-likelihood, with the mean and the variance that the
type's marginal has at each shift. Censored values have no mean to match, and are fitted by their
likelihood.
"""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy.special import erfcx, ndtr

from norta_fit.containers.arrays import Bools, Floats, Ints
from norta_fit.marginals import LATENT_LIMIT, Marginal, latent_threshold
from norta_fit.models.fitted.stored import Stored
from norta_fit.models.workloads.rows import latent_bounds
from norta_fit.models.workloads.shifts.cells import Cells

_KNOTS, _CLASSES, _SHIFTS = 97, 200, 61
#: In standard deviations of the residual.
_REACH = 7.0
_LATENT = np.linspace(-5, 5, 2001)
#: Values are winsorised at these normals in the fit, so that no single call makes an effect.
_WINSORISED = 3.0


@dataclass(frozen=True, eq=False)
class Calibration(Stored):
    """For each type, the h that makes a shift and its residual together standard normal."""

    #: Evenly spaced sums, and h of them with shape (types, knots).
    knots: Floats
    normals: Floats

    @classmethod
    def of(cls, cells: Cells, shifts: Floats, sizes: Floats, variances: Floats) -> Calibration:
        """For cells with these shifts and numbers of values, and each type's further variance."""
        spreads = np.sqrt(1 + variances)
        low, high, reach = shifts.min(), shifts.max() + 1e-9, _REACH * spreads.max()
        knots = np.linspace(low - reach, high + reach, _KNOTS)
        classes = np.rint((shifts - low) / (high - low) * _CLASSES).astype(np.int64)
        size = len(spreads) * (_CLASSES + 1)
        places = cells.type * (_CLASSES + 1) + classes
        shares: Floats = np.bincount(places, sizes, size).astype(float).reshape(len(spreads), -1)
        # A type without any value is like all the others together.
        shares += 1e-6 * shares.sum(axis=0) / shares.sum()
        shares /= shares.sum(axis=1, keepdims=True)
        gaps, normals = knots - np.linspace(low, high, _CLASSES + 1)[:, None], []
        tails = {each: (ndtr(gaps / each), ndtr(-gaps / each)) for each in set(spreads.tolist())}
        for own, spread in zip(shares, spreads.tolist(), strict=True):
            normals.append(latent_threshold(*((own @ tail).clip(0, 1) for tail in tails[spread])))
        return cls(knots, np.clip(normals, -LATENT_LIMIT, LATENT_LIMIT))

    def apply(self, number: int, sums: Floats) -> None:
        """Replace one type's sums by h of them."""
        sums -= self.knots[0]
        sums *= 1 / (self.knots[1] - self.knots[0])
        sums.clip(0, len(self.knots) - 1, out=sums)
        places = sums.astype(np.intp)
        starts, slopes = self._lines
        sums *= slopes[number].take(places)
        sums += starts[number].take(places)

    @cached_property
    def _lines(self) -> tuple[Floats, Floats]:
        slopes = np.diff(self.normals, append=self.normals[:, -1:])
        return self.normals - slopes * np.arange(len(self.knots)), slopes

    def moments(self, curves: Floats, shifts: Floats, spread: float = 1.0) -> Floats:
        """Shape (3, types, shifts): the mean of `curves`, its slope in the shift, and its variance.

        `curves` has each type's `values_by_normal`.
        """
        sums = np.linspace(self.knots[0], self.knots[-1], 8 * _KNOTS)
        values = np.array(
            [
                np.interp(np.interp(sums, self.knots, normals), _LATENT, curve)
                for normals, curve in zip(self.normals, curves, strict=True)
            ]
        )
        centres = curves[:, [len(_LATENT) // 2]]
        gaps = (sums[:, None] - shifts) / spread
        weights = np.exp(-(gaps**2) / 2)
        weights /= weights.sum(axis=0)
        values -= centres
        means, slopes = values @ weights, values @ (weights * gaps / spread)
        return np.array([means + centres, slopes, values**2 @ weights - means**2])


def values_by_normal(marginal: Marginal) -> Floats:
    return np.asarray(marginal.from_normal(_LATENT), float)


class Known(NamedTuple):
    """The known values of one type's rows."""

    values: Floats
    censored: Bools
    #: Each one's cell, and its weight, which is less than 1 in a batch.
    cell: Ints
    weights: Floats | float


class Response(ABC):
    """One attribute's values, as a fit of its shifts needs them."""

    def __init__(self, cells: Cells) -> None:
        self.cells, self.sizes = cells, np.zeros(len(cells.day))

    @abstractmethod
    def working(self, shifts: Floats) -> tuple[Floats, Floats]:
        """For each cell: the shift that its values tell, to first order, and its precision."""

    def _calibration(self, shifts: Floats) -> Calibration:
        return Calibration.of(self.cells, shifts, self.sizes, np.zeros(len(self.cells.of_types)))

    def _sums(self, known: Known, values: Floats | float) -> Floats:
        weights = np.broadcast_to(known.weights * values, known.cell.shape)
        return np.bincount(known.cell, weights, len(self.sizes)).astype(float)


class MeanResponse(Response):
    def __init__(
        self,
        cells: Cells,
        by_type: Iterable[Known],
        marginals: Sequence[Marginal],
        *,
        are_labels: bool,
    ) -> None:
        super().__init__(cells)
        self._curves = np.array(list(map(values_by_normal, marginals)))
        self._counts, sums = np.zeros((2, len(self.sizes)))
        for known, marginal, curve in zip(by_type, marginals, self._curves, strict=True):
            values = known.values
            if are_labels:  # Their codes are only an order, so their ranks stand for them.
                codes = np.arange(max(values.max(initial=0), curve.max()) + 1)
                ranks = marginal.cdf(codes) - marginal.pmf(codes) / 2
                values, curve[:] = ranks[values.astype(np.intp)], ranks[curve.astype(np.intp)]
            low, high = curve[_LATENT.searchsorted([-_WINSORISED, _WINSORISED])]
            curve.clip(low, high, out=curve)
            self.sizes += np.bincount(known.cell, minlength=len(sums))
            self._counts += self._sums(known, float(high > low))
            sums += self._sums(known, values.clip(low, high))
        self._means = sums / np.where(self._counts > 0, self._counts, np.inf)

    def working(self, shifts: Floats) -> tuple[Floats, Floats]:
        grid = np.linspace(shifts.min(), shifts.max() + 1e-9, _SHIFTS)
        moments = self._calibration(shifts).moments(self._curves, grid)
        place = ((shifts - grid[0]) / (grid[1] - grid[0])).clip(0, _SHIFTS - 1 - 1e-9)
        below, types = place.astype(np.intp), self.cells.type
        low, high = moments[:, types, below], moments[:, types, below + 1]
        mean, slope, variance = low + (high - low) * (place - below)
        tells = (self._counts > 0) & (slope > 0) & (variance > 0)
        slope, variance = np.where(tells, slope, 1), np.where(tells, variance, 1)
        precision = tells * self._counts * np.minimum(slope**2 / variance, 1)
        return shifts + tells * (self._means - mean) / slope, precision


class CensoredResponse(Response):
    def __init__(
        self, cells: Cells, by_type: Iterable[Known], marginals: Sequence[Marginal]
    ) -> None:
        super().__init__(cells)
        #: For each type: the normals that its values stand for, and its rows as places among those.
        self._types: list[tuple[Floats, Known]] = []
        for known, marginal in zip(by_type, marginals, strict=True):
            places, distinct = pd.factorize(known.values)
            flags = np.repeat([False, True], len(distinct))
            low, high = latent_bounds(marginal, np.tile(distinct, 2), flags, len(places))
            # A tie is taken at its median.
            middle = latent_threshold((ndtr(low) + ndtr(high)) / 2, (ndtr(-low) + ndtr(-high)) / 2)
            places[known.censored] += len(distinct)
            self._types.append((np.where(flags, low, middle), known._replace(values=places)))
            self.sizes += np.bincount(known.cell, minlength=len(self.sizes))

    def working(self, shifts: Floats) -> tuple[Floats, Floats]:
        calibration, (scores, precision) = self._calibration(shifts), np.zeros((2, len(shifts)))
        for (normals, known), own in zip(self._types, calibration.normals, strict=True):
            sums = np.interp(normals, own, calibration.knots)
            residuals = sums.take(np.asarray(known.values, np.intp)) - shifts.take(known.cell)
            information, bounds = np.ones(len(residuals)), residuals[known.censored]
            hazards = np.sqrt(2 / np.pi) / erfcx(bounds.clip(-25) / np.sqrt(2))
            residuals[known.censored] = hazards
            information[known.censored] = hazards * (hazards - bounds)
            scores += self._sums(known, residuals)
            precision += self._sums(known, information)
        return shifts + scores / precision.clip(1e-9), precision
