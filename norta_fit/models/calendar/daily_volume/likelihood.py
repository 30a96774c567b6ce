"""The variance components, and the variance of each term: by marginal likelihood, with weak priors.

The days are cut into stretches that share the coefficients and nothing else, so the work is linear
in their number. A seam costs only what one change of level would have told. statsmodels' Kalman
filter has no analytic gradient, and a fit with it takes seconds where this takes milliseconds.
"""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np
from scipy import optimize
from scipy.linalg import lapack

from norta_fit.containers.arrays import Floats, Ints
from norta_fit.models.calendar.constants import DIFFUSE_VARIANCE, PRIOR_SPREAD
from norta_fit.models.calendar.daily_volume.state_space import (
    LEVEL,
    N_COMPONENTS,
    NOISE,
    StateSpace,
)
from norta_fit.sampling.threads import one_blas_thread
from norta_fit.times.weekdays import weekday_of

_STRETCH = 200


@dataclass(frozen=True)
class Posterior:
    #: Of the components, and then of the terms.
    variances: Floats
    #: The mean and the covariance of the terms' columns.
    coefficients: Floats
    covariance: Floats
    #: For each day: its leave-one-out residual, and the variance of that.
    residuals: Floats
    residual_variances: Floats
    #: For each day: the terms and the levels together, given all days.
    smoothed: Floats
    #: For each day: the size of a level shift that began on it, and that in standard errors
    #: (de Jong and Penzer 1998).
    shift: Floats
    shift_z: Floats


class MarginalLikelihood:
    """The likelihood of values on some days. `terms` has the term of each of `columns`."""

    def __init__(
        self, model: StateSpace, days: Ints, columns: Floats, terms: Ints, typical: Floats
    ) -> None:
        self._columns, self._terms, self._centre = columns, terms, np.log(typical)
        self._parts = np.array_split(np.arange(len(days)), math.ceil(len(days) / _STRETCH))
        self._kernels = [
            model.covariances(days[part] - days[0], weekday_of(days[part])) for part in self._parts
        ]
        self._guess = self._centre
        #: For each day, the variance of a level shift.
        self.shifts = np.zeros(len(days))

    def maximise(self, values: Floats, known: Floats, noise_factors: Floats) -> Posterior:
        """`known` is the variance of each value's own error; `noise_factors` scale its noise."""
        for part, kernels in zip(self._parts, self._kernels, strict=True):
            np.fill_diagonal(kernels[NOISE], noise_factors[part])
        with one_blas_thread():
            self._guess = optimize.minimize(
                lambda logs: self._solve(logs, values, known)[:2],
                self._guess,
                jac=True,
                method="L-BFGS-B",
                bounds=optimize.Bounds(
                    self._centre - 5 * PRIOR_SPREAD, self._centre + 4 * PRIOR_SPREAD
                ),
                options={"gtol": 0.03, "ftol": 1e-5, "maxiter": 60},
            ).x
            return self._solve(self._guess, values, known)[2]

    def _solve(
        self, logs: Floats, values: Floats, known: Floats
    ) -> tuple[float, Floats, Posterior]:
        """Minus the log posterior, its gradient, and what follows from these log variances."""
        variances, columns = np.exp(logs), self._columns
        prior = variances[N_COMPONENTS:][self._terms]
        inverses, log_determinant = [], float(np.log(prior).sum())
        for part, kernels in zip(self._parts, self._kernels, strict=True):
            matrix = np.einsum("k,kij->ij", variances[:N_COMPONENTS], kernels) + DIFFUSE_VARIANCE
            matrix += self._of_shifts(part)
            matrix.flat[:: len(part) + 1] += known[part]
            inverse, size = _invert(matrix)
            inverses.append(inverse)
            log_determinant += size
        both = np.column_stack([columns, values])
        solved = np.vstack(
            [inv @ both[part] for inv, part in zip(inverses, self._parts, strict=True)]
        )
        scaled = solved[:, :-1]
        covariance, size = _invert(columns.T @ scaled + np.diag(1 / prior))
        coefficients = covariance @ (scaled.T @ values)
        weights = solved[:, -1] - scaled @ coefficients

        gradient, precision, smoothed = (
            np.zeros(len(logs)),
            np.empty(len(values)),
            columns @ coefficients,
        )
        score, information = np.empty((2, len(values)))
        for part, kernels, inverse in zip(self._parts, self._kernels, inverses, strict=True):
            inverse -= scaled[part] @ covariance @ scaled[part].T
            precision[part] = np.diag(inverse)
            score[part] = weights[part][::-1].cumsum()[::-1]
            rows = 2 * np.triu(inverse).sum(axis=1) - precision[part]
            information[part] = np.maximum(rows[::-1].cumsum()[::-1], 1e-9)
            inverse -= np.outer(weights[part], weights[part])
            gradient[:N_COMPONENTS] += kernels.reshape(N_COMPONENTS, -1) @ inverse.ravel()
            smoothed[part] += DIFFUSE_VARIANCE * weights[part].sum()
            smoothed[part] += (self.shifts[part] * score[part]).cumsum()
            smoothed[part] += variances[LEVEL:N_COMPONENTS] @ (kernels[LEVEL:] @ weights[part])
        gradient *= variances
        used = 1 - (coefficients**2 + np.diag(covariance)) / prior
        gradient[N_COMPONENTS:] = np.bincount(self._terms, used, len(logs) - N_COMPONENTS)
        away = (logs - self._centre) / PRIOR_SPREAD
        loss = float(values @ weights + log_determinant + size + away @ away) / 2
        found = Posterior(
            variances,
            coefficients,
            covariance,
            weights / precision,
            1 / precision,
            smoothed,
            score / information,
            score / np.sqrt(information),
        )
        return loss, gradient / 2 + away / PRIOR_SPREAD, found

    def _of_shifts(self, part: Ints) -> Floats | float:
        """The covariances that the shifts within a stretch add."""
        built_up = self.shifts[part].cumsum()
        return np.minimum.outer(built_up, built_up) if built_up[-1] else 0.0


def _invert(matrix: Floats) -> tuple[Floats, float]:
    """The inverse of a positive definite matrix, and the logarithm of its determinant."""
    if not matrix.size:
        return matrix, 0.0
    factor = np.linalg.cholesky(matrix)
    root = lapack.dtrtri(factor.T, lower=False)[0]
    return root @ root.T, 2 * float(np.log(np.diag(factor)).sum())
