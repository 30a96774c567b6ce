"""The stationary Gaussian vector autoregression under a VARTA series (Biller and Nelson 2003)."""

from __future__ import annotations

import functools
from collections.abc import Iterator

import numpy as np
from numpy.typing import ArrayLike

from norta_fit.containers.arrays import Floats
from norta_fit.containers.blas import for_short_products
from norta_fit.errors import InputError
from norta_fit.sampling.factor import Twins, as_correlation, lower_factor
from norta_fit.sampling.quantiles import CHUNK_VALUES
from norta_fit.sampling.streams import RandomStream
from norta_fit.validation.arguments import check_count

# Values per leap. The product costs more per value as it grows, and the Python loop less.
_LEAP_VALUES = 192


def path_correlation(autocorrelations: Floats) -> Floats:
    """The correlation matrix of n consecutive steps, oldest first, from (n, k, k) lags."""
    n, k, _ = autocorrelations.shape
    by_lag = np.concatenate([autocorrelations[:0:-1].swapaxes(1, 2), autocorrelations])
    lags = np.subtract.outer(np.arange(n), np.arange(n))
    return np.asarray(by_lag[lags + n - 1].swapaxes(1, 2).reshape(n * k, n * k))


class Autoregression:
    """Z_t = Σ_h coefficients[h − 1] Z_{t−h} + noise, with the given autocorrelations.

    `blocks` has shape (order + 1, k, k), and blocks[h][i][j] = Corr(Z_i at t, Z_j at t − h).
    One Cholesky factor of order + 1 consecutive steps solves the Yule–Walker equations and gives
    the stationary start too. The ridge of `lower_factor` keeps the matrix block-Toeplitz, so a
    singular process is stationary as well. Of twin series, the first carries the coefficients.
    """

    def __init__(self, blocks: ArrayLike) -> None:
        self._blocks = blocks = np.asarray(blocks, dtype=float)
        if blocks.ndim != 3 or not blocks.size or not np.isfinite(blocks).all():
            raise InputError(
                "The latent autocorrelations must be finite, with shape (order + 1, k, k); "
                f"got shape {blocks.shape}."
            )
        self.order, self.width = len(blocks) - 1, blocks.shape[1]
        self._twins = Twins.find(as_correlation(blocks[0]))
        self._twins.check(blocks)
        lower = lower_factor(path_correlation(self._twins.reduce_matrix(blocks)))
        past = len(lower) - len(self._twins.distinct)
        self._start_factor, self._noise_factor = lower[:past, :past], lower[past:, past:]
        # Shape (order · distinct, distinct): the last steps, oldest first, times this is the mean.
        # NumPy's solver, since scipy's BLAS threads would spin beside the products that follow.
        self._weights = np.asarray(
            np.linalg.solve(self._start_factor.T, lower[past:, :past].T), dtype=float
        )

    @property
    def coefficients(self) -> Floats:
        """Shape (order, k, k): entry [h − 1][i][j] weighs Z_j at t − h in Z_i at t."""
        distinct = self._twins.distinct
        weights = self._twins.expand(self._weights).reshape(self.order, len(distinct), self.width)
        coefficients = np.zeros((self.order, self.width, self.width))
        coefficients[:, :, distinct] = weights[::-1].swapaxes(1, 2)
        return coefficients

    @property
    def innovation_covariance(self) -> Floats:
        """The (k, k) covariance of the noise."""
        return self._twins.expand_matrix(self._noise_factor @ self._noise_factor.T)

    def autocorrelations(self, max_lag: int) -> Floats:
        """Shape (max_lag + 1, k, k): `blocks`, then the lags that the recursion implies."""
        further = max(0, check_count("max_lag", max_lag) - self.order)
        # Row j holds the correlations of the last steps with Z_j at lag 0, which recur as Z does.
        known = self._twins.reduce_matrix(self._blocks[1:]).transpose(2, 0, 1)
        implied = self._recur(known, np.zeros((len(known), further, len(known))))
        implied = self._twins.expand_matrix(implied.transpose(1, 2, 0))
        return np.concatenate([self._blocks[: max_lag + 1], implied])

    def path_blocks(self, stream: RandomStream) -> Iterator[Floats]:
        """One endless path, stationary from its first step, in blocks of shape (steps, k).

        Step t takes row t of the stream's normals.
        """
        distinct, (from_state, from_normals) = self._twins.distinct, self._leap
        leap_steps = len(from_normals) // len(distinct)
        state = self._start_factor @ stream.normals(self.order, self.width)[:, distinct].ravel()
        head, past, leaps, step = 0, len(state), 1, self.order
        while True:
            normals = stream.normals(leaps * leap_steps, self.width, start=step)
            if len(distinct) < self.width:
                normals = normals[:, distinct]
            with for_short_products(leaps, len(from_normals)):
                path = np.append(state, normals.reshape(leaps, -1) @ from_normals)
                if past:
                    for at, leap in enumerate(path[past:].reshape(leaps, -1)):
                        leap += path[at * len(leap) : at * len(leap) + past] @ from_state
                    state = path[-past:].copy()
            yield self._twins.expand(path[head:].reshape(-1, len(distinct)))
            head, step = past, step + len(normals)
            leaps = min(2 * leaps, max(64, CHUNK_VALUES // len(from_normals)))

    def continue_paths(self, recent: Floats, n_steps: int, stream: RandomStream) -> Floats:
        """(paths, n_steps, k) steps that follow `recent`, of shape (paths, order, k).

        Each step has a child stream, so fewer paths or fewer steps are a corner of more.
        """
        distinct = self._twins.distinct
        noise = np.empty((len(recent), n_steps, len(distinct)))
        for step in range(n_steps):
            normals = stream.child(step).normals(len(recent), self.width)
            noise[:, step] = normals[:, distinct] @ self._noise_factor.T
        return self._twins.expand(self._recur(recent[:, :, distinct], noise))

    def _recur(self, recent: Floats, noise: Floats) -> Floats:
        """The plain recursion, for (paths, order, distinct) and (paths, steps, distinct)."""
        paths = np.concatenate([recent, noise], axis=1)
        for step in range(noise.shape[1]):
            state = paths[:, step : step + self.order].reshape(len(paths), len(self._weights))
            paths[:, step + self.order] += state @ self._weights
        return paths[:, self.order :]

    @functools.cached_property
    def _leap(self) -> tuple[Floats, Floats]:
        """Many steps at once: they are `state @ first + normals @ second`.

        The recursion is linear, so the rows of these are its responses to unit inputs.
        """
        past, k = self._weights.shape
        steps = max(1, _LEAP_VALUES // k)
        units = np.eye(past).reshape(past, self.order, k)
        from_state = self._recur(units, np.zeros((past, steps, k))).reshape(past, steps * k)
        impulses = np.eye(steps * k).reshape(steps * k, steps, k) @ self._noise_factor.T
        from_normals = self._recur(np.zeros((steps * k, self.order, k)), impulses)
        return np.ascontiguousarray(from_state), from_normals.reshape(steps * k, -1).copy()
