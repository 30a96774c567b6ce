"""From a day's volumes, its component of the scale mixture and normals to its periods' rates."""

from __future__ import annotations

import numpy as np

from norta_fit.containers.arrays import Floats, Ints
from norta_fit.models.calendar.dates.opening import Dates
from norta_fit.models.calendar.dispersion.busyness import log_loadings
from norta_fit.models.calendar.intraday.profile import groups_of
from norta_fit.models.calendar.parameters import Parameters

_MOST_CACHED_VALUES = 2**20
# Far above any count that can be fitted, and far below the largest mean that NumPy draws for.
HIGHEST_LOG_VOLUME = 36.0


class Rates:
    """For some open days. Columns run by type and then by period."""

    def __init__(self, fit: Parameters, dates: Dates) -> None:
        self._fit, self._dates, self.shares = fit, dates, fit.shares(dates)
        self._keys = 7 * fit.day_types.on(dates) + dates.weekdays
        self._dispersion_scale = np.interp(
            dates.days, fit.record.days, fit.record.dispersion_scale, right=1.0
        )
        self._matrices: dict[int, Floats] = {}

    def draw(self, days: slice, volumes: Floats, components: Ints, normals: Floats) -> Floats:
        """Turn `normals`, of shape (days, paths, columns), into rates, in place.

        `volumes` holds logarithms of shape (days, paths, types); `components` is (days, paths).
        """
        shares, keys, width = self.shares[days], self._keys[days], normals.shape[2]
        scale = (
            self._fit.mixture.busyness_scales[components] * self._dispersion_scale[days, None]
        )[..., None]
        # One product gives the busyness, its correction to a mean of 1, and the volume.
        inputs = np.empty((*components.shape, width + 1 + volumes.shape[2]))
        np.multiply(normals, scale, out=inputs[..., :width])
        inputs[..., width : width + 1] = scale**2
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
        day, path = np.nonzero(components >= self._fit.mixture.n_regular)
        rates[day, path] *= self._outlier_factors(shares[day], components[day, path]).reshape(
            len(day), width
        )
        return rates

    def expected(self, volumes: Floats) -> Floats:
        """Shape (days, columns), from the expected volumes of shape (components, days, types)."""
        chances = self._fit.mixture.weights_on(self._dates).T[..., None, None]
        total = np.zeros(self.shares.shape)
        for component, (chance, volume) in enumerate(zip(chances, volumes, strict=True)):
            total += (
                chance
                * volume[..., None]
                * self.shares
                * self._outlier_factors(self.shares, component)
            )
        return total.reshape(len(total), len(self._fit.factor))

    def in_logs(self, day: int, component: int) -> tuple[Floats, Floats]:
        """For a volume of 1: each log rate's mean, and its loadings (columns, normals)."""
        scale, shares = (
            self._fit.mixture.busyness_scales[component] * self._dispersion_scale[day],
            self.shares[day],
        )
        matrix = self._matrix(int(self._keys[day]))
        with np.errstate(divide="ignore"):
            means = np.log(shares * self._outlier_factors(shares, component)).ravel()
        return means + scale**2 * matrix[shares.size], scale * matrix[: shares.size].T

    def _outlier_factors(self, shares: Floats, components: Ints | int) -> Floats:
        """An outlier's factors on these shares, scaled to leave the volume alone."""
        if np.ndim(components) == 0 and components < self._fit.mixture.n_regular:
            return np.ones(shares.shape)
        mixture = self._fit.mixture
        factors = mixture.outlier_profiles[components - mixture.n_regular]
        return np.asarray(
            factors / np.maximum((factors * shares).sum(axis=-1, keepdims=True), 1e-300)
        )

    def _matrix(self, key: int) -> Floats:
        if key in self._matrices:
            return self._matrices[key]
        fit, (day_type, weekday) = self._fit, divmod(key, 7)
        spreads = fit.dispersion.busyness_sd[groups_of(np.array(day_type), np.array(weekday))]
        shares = np.array([profile.profiles[day_type, weekday] for profile in fit.profiles])
        busyness = log_loadings(fit.factor, spreads, shares)
        of_type = np.repeat(np.eye(len(shares)), shares.shape[1], axis=1)
        matrix = np.vstack([busyness.T, -np.square(busyness).sum(axis=1) / 2, of_type])
        if matrix.size <= _MOST_CACHED_VALUES:
            self._matrices[key] = matrix
        return matrix
