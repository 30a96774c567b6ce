"""How large each process and each group of effects is: by marginal likelihood, with weak priors.

The days are cut into stretches that share the effects and nothing else, so the work is linear in
their number. A seam costs only what one change of level would have told. statsmodels' Kalman filter
has no analytic gradient, and a fit with it takes seconds where this takes milliseconds.
"""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np
from scipy import optimize
from scipy.linalg import lapack

from norta_fit.containers.arrays import Floats, Ints
from norta_fit.models.calendar.volume import state_space as processes
from norta_fit.models.calendar.volume.state_space import LEVEL, N_PROCESSES, NOISE
from norta_fit.sampling.threads import one_blas_thread

_STRETCH = 200
#: The standard deviation of the prior on a log variance: a scale may well be off by a factor of 5.
PRIOR_SPREAD = 2.0


@dataclass(frozen=True)
class Posterior:
    #: Of the processes, and then of the groups of effects.
    variances: Floats
    #: The mean and the covariance of the effects.
    effects: Floats
    covariance: Floats
    #: For each day: its value less what all other days foretell, and the variance of that.
    surprise: Floats
    spread: Floats
    #: For each day: the effects and the slow processes together.
    slow: Floats
    #: For each day: the size of a lasting jump that began on it, and that in standard errors
    #: (de Jong and Penzer 1998).
    jump: Floats
    jump_z: Floats


class MarginalLikelihood:
    """The likelihood of values on some days. `groups` numbers the columns of `features`."""

    def __init__(self, days: Ints, features: Floats, groups: Ints, typical: Floats) -> None:
        self._features, self._groups, self._centre = features, groups, np.log(typical)
        self._parts = np.array_split(np.arange(len(days)), math.ceil(len(days) / _STRETCH))
        self._kernels = [processes.kernels(days[part] - days[0]) for part in self._parts]
        self._guess = self._centre
        #: For each day, the variance of a jump in the level.
        self.jumps = np.zeros(len(days))

    def maximise(self, values: Floats, known: Floats, noisiness: Floats) -> Posterior:
        """`known` is the variance of each value's own error, and `noisiness` scales its noise."""
        for part, kernels in zip(self._parts, self._kernels, strict=True):
            np.fill_diagonal(kernels[NOISE], noisiness[part])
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
        variances, features = np.exp(logs), self._features
        prior = variances[N_PROCESSES:][self._groups]
        inverses, log_determinant = [], float(np.log(prior).sum())
        for part, kernels in zip(self._parts, self._kernels, strict=True):
            matrix = np.einsum("k,kij->ij", variances[:N_PROCESSES], kernels) + processes.VAGUE
            matrix += self._jumped(part)
            matrix.flat[:: len(part) + 1] += known[part]
            inverse, size = _invert(matrix)
            inverses.append(inverse)
            log_determinant += size
        both = np.column_stack([features, values])
        solved = np.vstack(
            [inv @ both[part] for inv, part in zip(inverses, self._parts, strict=True)]
        )
        scaled = solved[:, :-1]
        covariance, size = _invert(features.T @ scaled + np.diag(1 / prior))
        effects = covariance @ (scaled.T @ values)
        weights = solved[:, -1] - scaled @ effects

        gradient, precision, slow = np.zeros(len(logs)), np.empty(len(values)), features @ effects
        score, information = np.empty((2, len(values)))
        for part, kernels, inverse in zip(self._parts, self._kernels, inverses, strict=True):
            inverse -= scaled[part] @ covariance @ scaled[part].T
            precision[part] = np.diag(inverse)
            score[part] = weights[part][::-1].cumsum()[::-1]
            rows = 2 * np.triu(inverse).sum(axis=1) - precision[part]
            information[part] = np.maximum(rows[::-1].cumsum()[::-1], 1e-9)
            inverse -= np.outer(weights[part], weights[part])
            gradient[:N_PROCESSES] += kernels.reshape(N_PROCESSES, -1) @ inverse.ravel()
            slow[part] += processes.VAGUE * weights[part].sum()
            slow[part] += (self.jumps[part] * score[part]).cumsum()
            slow[part] += variances[LEVEL:N_PROCESSES] @ (kernels[LEVEL:] @ weights[part])
        gradient *= variances
        used = 1 - (effects**2 + np.diag(covariance)) / prior
        gradient[N_PROCESSES:] = np.bincount(self._groups, used, len(logs) - N_PROCESSES)
        away = (logs - self._centre) / PRIOR_SPREAD
        loss = float(values @ weights + log_determinant + size + away @ away) / 2
        found = Posterior(
            variances,
            effects,
            covariance,
            weights / precision,
            1 / precision,
            slow,
            score / information,
            score / np.sqrt(information),
        )
        return loss, gradient / 2 + away / PRIOR_SPREAD, found

    def _jumped(self, part: Ints) -> Floats | float:
        """The covariances that the jumps within a stretch add."""
        built_up = self.jumps[part].cumsum()
        return np.minimum.outer(built_up, built_up) if built_up[-1] else 0.0


def _invert(matrix: Floats) -> tuple[Floats, float]:
    """The inverse of a positive definite matrix, and the logarithm of its determinant."""
    if not matrix.size:
        return matrix, 0.0
    factor = np.linalg.cholesky(matrix)
    root = lapack.dtrtri(factor.T, lower=False)[0]
    return root @ root.T, 2 * float(np.log(np.diag(factor)).sum())
