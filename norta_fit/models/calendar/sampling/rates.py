"""From a day's volumes, its mood and independent normals to the rate of each of its periods."""

from __future__ import annotations

import numpy as np

from norta_fit.containers.arrays import Floats, Ints
from norta_fit.models.calendar.calendar_fit import CalendarFit, kinds_of
from norta_fit.models.calendar.dates.opening import Dates
from norta_fit.models.calendar.dispersion.scale_mixture import N_ORDINARY
from norta_fit.models.calendar.intraday.profile import groups_of

_MOST_CACHED_VALUES = 2**20
# Far above any count that can be fitted, and far below the largest mean that NumPy draws for.
HIGHEST_LOG_VOLUME = 36.0


def busyness_matrix(factor: Floats, spreads: Floats, shares: Floats) -> Floats:
    """Shape (columns, normals): the log busyness, less its mean over each type's arrivals.

    So the busyness moves calls within the day, and leaves their number to the volume. `spreads`
    and `shares` have shape (types, periods).
    """
    matrix = spreads[..., None] * factor.reshape(*spreads.shape, -1)
    matrix -= np.einsum("tp,tpn->tn", shares, matrix)[:, None]
    return np.asarray((matrix * (shares > 0)[..., None]).reshape(factor.shape))


class Rates:
    """For some open days. Columns run by type and then by period."""

    def __init__(self, fit: CalendarFit, dates: Dates) -> None:
        self._fit, self.shares = fit, fit.shares(dates)
        self._keys = 7 * kinds_of(dates, fit.kinds, fit.opening) + dates.weekdays
        self._unrest = np.interp(dates.days, fit.record.days, fit.record.unrest, right=1.0)
        self._matrices: dict[int, Floats] = {}

    def draw(self, days: slice, volumes: Floats, moods: Ints, normals: Floats) -> Floats:
        """Turn `normals`, of shape (days, paths, columns), into rates, in place.

        `volumes` has shape (days, paths, types) and holds logarithms; `moods` is (days, paths).
        """
        shares, keys, width = self.shares[days], self._keys[days], normals.shape[2]
        wildness = (self._fit.moods.busyness[moods] * self._unrest[days, None])[..., None]
        # One product gives the busyness, its correction to a mean of 1, and the volume.
        inputs = np.empty((*moods.shape, width + 1 + volumes.shape[2]))
        np.multiply(normals, wildness, out=inputs[..., :width])
        inputs[..., width : width + 1] = wildness**2
        np.minimum(volumes, HIGHEST_LOG_VOLUME, out=inputs[..., width + 1 :])
        rates = normals
        if len(keys) == 1:
            np.matmul(inputs[0], self._matrix(int(keys[0])), out=rates[0])
        else:
            for key in np.unique(keys).tolist():
                some = inputs[keys == key]
                flat = some.reshape(-1, some.shape[2]) @ self._matrix(key)
                rates[keys == key] = flat.reshape(len(some), -1, width)
        np.exp(rates, out=rates)
        rates *= shares.reshape(len(shares), 1, width)
        day, path = np.nonzero(moods >= N_ORDINARY)
        rates[day, path] *= self._patterns(shares[day], moods[day, path]).reshape(len(day), width)
        return rates

    def expected(self, volumes: Floats) -> Floats:
        """Shape (days, columns), from the expected volumes of shape (moods, days, types)."""
        chances = self._fit.moods.chances
        total = np.zeros(self.shares.shape)
        for mood, (chance, volume) in enumerate(zip(chances, volumes, strict=True)):
            total += chance * volume[..., None] * self.shares * self._patterns(self.shares, mood)
        return total.reshape(len(total), len(self._fit.factor))

    def in_logs(self, day: int, mood: int) -> tuple[Floats, Floats]:
        """For a volume of 1: each log rate's mean, and its loadings (columns, normals)."""
        wildness, shares = self._fit.moods.busyness[mood] * self._unrest[day], self.shares[day]
        matrix = self._matrix(int(self._keys[day]))
        with np.errstate(divide="ignore"):
            means = np.log(shares * self._patterns(shares, mood)).ravel()
        return means + wildness**2 * matrix[shares.size], wildness * matrix[: shares.size].T

    def _patterns(self, shares: Floats, moods: Ints | int) -> Floats:
        """An odd day's factors on these shares, scaled to leave the volume alone."""
        patterns = self._fit.moods.patterns[moods]
        return np.asarray(
            patterns / np.maximum((patterns * shares).sum(axis=-1, keepdims=True), 1e-300)
        )

    def _matrix(self, key: int) -> Floats:
        if key in self._matrices:
            return self._matrices[key]
        fit, (kind, weekday) = self._fit, divmod(key, 7)
        spreads = fit.spread.busyness[groups_of(np.array(kind), np.array(weekday))]
        shares = np.array([shape.profiles[kind, weekday] for shape in fit.shapes])
        busyness = busyness_matrix(fit.factor, spreads, shares)
        of_type = np.repeat(np.eye(len(shares)), shares.shape[1], axis=1)
        matrix = np.vstack([busyness.T, -np.square(busyness).sum(axis=1) / 2, of_type])
        if matrix.size <= _MOST_CACHED_VALUES:
            self._matrices[key] = matrix
        return matrix
