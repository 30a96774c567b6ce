"""scipy's discrete distributions as marginals.

Many have only a formula for the masses, and scipy then sums them afresh on every call, without
a bound on memory. So the masses are listed once, wherever they are few enough.
"""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import scipy

from norta_fit.containers.arrays import Floats
from norta_fit.errors import InputError, LimitError
from norta_fit.marginals.distribution import Atoms
from norta_fit.marginals.lattice import NEGLIGIBLE, SHORT_SUPPORT, Lattice, heavy_span
from norta_fit.marginals.scipy.frozen import Frozen, freeze
from norta_fit.marginals.scipy.frozen_continuous import quietly

# How far to each side masses are listed: if there is a closed form to turn to, and if not.
_REACH, _LONGEST_REACH = 2**15, 2**20


@dataclass(frozen=True)
class _Listing:
    """Masses at consecutive points, with P(K ≤ k) and P(K > k).

    A heavy tail beyond them goes on as the power `decay` of the distance from `first`.
    """

    first: float
    mass: Floats
    at_most: Floats
    above: Floats
    decay: float

    def read(self, column: Floats, k: Floats, before: float, after: Floats) -> Floats:
        place = k - self.first
        listed = column[np.clip(place, 0, len(column) - 1).astype(int)]
        return np.where(place < 0, before, np.where(place < len(column), listed, after))

    def beyond(self, k: Floats) -> Floats:
        distance = np.maximum((k - self.first + 1) / len(self.mass), 1.0)
        return np.asarray(self.above[-1] * distance**-self.decay)


class ScipyDiscrete(Frozen, Lattice):
    """A frozen `rv_discrete`."""

    def __init__(self, generator: Any, params: dict[str, Any]) -> None:
        super().__init__(generator, params)
        self._set_loc(float(params.get("loc", 0.0)))
        self._first, self._last = (float(np.round(end - self.loc)) for end in self._support)
        self._unshifted = freeze(generator, params | {"loc": 0})
        self._closed = {
            name
            for name in ("_cdf", "_sf")
            if getattr(type(generator), name) is not getattr(scipy.stats.rv_discrete, name)
        }

    @cached_property
    def _centre(self) -> float:
        """A point with a fair share of the mass around it."""
        spots = [self._first, self._last, self.mean() - self.loc, 0.0]
        points = self._inside(np.array([spot for spot in spots if math.isfinite(spot)]))
        return float(points[np.argmax(self._scipy_pmf(points))])

    @cached_property
    def _listing(self) -> _Listing | None:
        """None where the support is long and scipy has a closed form."""
        reach, longest = 256, _REACH if self._closed else _LONGEST_REACH
        while True:
            first = max(self._centre - reach, self._first)
            last = min(self._centre + reach, self._last)
            mass = self._scipy_pmf(first + np.arange(last - first + 1))
            outer = max(len(mass) // 16, 2)
            loose = mass[:outer].sum() * (first > self._first)
            loose += mass[-outer:].sum() * (last < self._last)
            whole = first == self._first and last == self._last
            if whole or (loose < 1e-3 * NEGLIGIBLE and abs(mass.sum() - 1) < 1e-6):
                return self._list(first, mass, heavy_tail=False)
            if reach >= longest:
                return None if self._closed else self._list(first, mass, heavy_tail=True)
            reach = min(4 * reach, longest)

    def _list(self, first: float, mass: Floats, *, heavy_tail: bool) -> _Listing:
        decay, rest = 1.0, 0.0
        if heavy_tail and self._last == math.inf and mass[len(mass) // 2] > 2 * mass[-1] > 0:
            decay = math.log2(mass[len(mass) // 2] / mass[-1]) - 1
            rest = mass[-1] * len(mass) / decay
        total = mass.sum() + rest
        if abs(total - 1) > 1e-6:
            if not heavy_tail:
                raise InputError(f"The masses of {self!r} add up to {total:.8g}, not to 1.")
            raise LimitError(
                f"{self!r} has no formula for its distribution function, and is spread over more "
                f"than {len(mass):,} values. Use a continuous distribution in its place."
            )
        mass = mass / total
        above = np.cumsum(np.append(rest / total, mass[:0:-1]))[::-1]
        at_most = np.cumsum(mass)
        # Each sum is accurate where it is small.
        at_most, above = np.where(above < 0.5, [1 - above, above], [at_most, 1 - at_most])
        return _Listing(first, mass, at_most, above, decay)

    def _scipy_pmf(self, k: Floats) -> Floats:
        return np.nan_to_num(quietly(self._unshifted.pmf, k))

    def _scipy_tail(self, k: Floats, *, upper: bool) -> Floats:
        direct = "_sf" in self._closed if upper else "_cdf" not in self._closed
        mass = quietly(self._unshifted.sf if direct else self._unshifted.cdf, k)
        mass = mass if direct == upper else 1 - mass
        return np.clip(np.where(np.isnan(mass), (k > self._centre) != upper, mass), 0.0, 1.0)

    def _cdf(self, k: Floats) -> Floats:
        if (listing := self._listing) is None:
            return self._scipy_tail(k, upper=False)
        return listing.read(listing.at_most, k, 0.0, 1 - listing.beyond(k))

    def _sf(self, k: Floats) -> Floats:
        if (listing := self._listing) is None:
            return self._scipy_tail(k, upper=True)
        return listing.read(listing.above, k, 1.0, listing.beyond(k))

    def _pmf(self, k: Floats) -> Floats:
        return self._scipy_pmf(k)

    def _log_pmf(self, k: Floats) -> Floats:
        return np.fmax(quietly(self._unshifted.logpmf, k), -np.inf)

    def _guess(self, z: Floats) -> Floats:
        if math.isfinite(self.var()):
            return self.mean() - self.loc + self.std() * z
        return np.full(z.shape, self._centre)

    def atoms(self, min_mass: float) -> Atoms:
        if (listing := self._listing) is None:
            return super().atoms(min_mass)
        mass = listing.mass
        start, stop = heavy_span(mass, min(min_mass, NEGLIGIBLE))
        if stop - start > SHORT_SUPPORT:
            inner, outer = heavy_span(mass, min_mass)
            # Light atoms may be left out only if they fall steadily away.
            if (np.diff(mass[start : inner + 1]) >= 0).all():
                start = inner
            if (np.diff(mass[outer - 1 : stop]) <= 1e-6 * mass[outer:stop]).all():
                stop = outer
        points = listing.first + np.arange(start, stop, dtype=np.float64)
        ends = self._mass(listing.first + np.array([-1.0, len(mass)]))
        omitted = np.concatenate([mass[:start], mass[stop:], ends]).max()
        held = mass[start:stop] > 0
        run = self._run(points, mass[start:stop], float(omitted))
        return Atoms(
            run.values[held], run.below[held], run.mass[held], run.above[held], run.omitted
        )
