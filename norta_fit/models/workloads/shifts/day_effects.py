"""The day's part of a shift: a structural time series (Harvey 1989).

    effect(day, group) = shared(day) + own(day, group)

Each of the two is noise, an AR(1) and a level that is a random walk. The precision matrix of all
days' states is banded, so one Cholesky factor gives the likelihood and the smoother.
Variances have shape (3, 1 + groups): noise, AR(1) and level; the shared, and each group's.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy import optimize, sparse
from scipy.linalg import cho_solve_banded, cholesky_banded, lapack

from norta_fit.containers.arrays import Bools, Floats, Ints
from norta_fit.models.fitted.stored import Stored

NOISE, AR1, LEVEL = range(3)
#: The deviance that the day effects must gain together, and that each part must then gain.
_EVIDENCE, _EVIDENCE_OF_A_PART = 10.0, 2.0
#: The prior of the AR(1)'s coefficient.
_PERSISTENCE, _PERSISTENCE_SPREAD, _PERSISTENCE_RANGE = 0.7, 0.3, (0.3, 0.95)
#: Of a group's standard deviations about those of all groups, in logarithms.
_GROUP_SPREAD = 0.7
#: Stands for a variance of 0 in a precision matrix.
_TINY = 1e-8
#: In long paths a level strays from the last one for about a year, and not for ever.
_LEVEL_PERSISTENCE = 0.997


@dataclass(frozen=True, eq=False)
class DayEffects(Stored):
    variances: Floats
    #: Of the AR(1), from one date to the next.
    persistence: Floats
    #: Shape (days, groups): the smoothed level on the days of the log.
    levels: Floats
    #: Of the AR(1) terms and then the levels, on the last day.
    mean: Floats
    covariance: Floats

    @property
    def transient_variances(self) -> Floats:
        """For each group, of all but the level."""
        transient = self.variances[:LEVEL].sum(axis=0)
        return np.asarray(transient[0] + transient[1:])

    def first_state(self, normals: Floats, after_the_log: bool) -> Floats:
        """Shape (paths, states). Its levels are departures from `levels`."""
        width = self.variances.shape[1]
        if not after_the_log:
            return np.asarray(normals * np.sqrt(np.append(self.variances[AR1], np.zeros(width))))
        values, vectors = np.linalg.eigh(self.covariance)
        root = vectors * np.sqrt(values.clip(0)) @ vectors.T
        return np.asarray(np.append(self.mean[:width], np.zeros(width)) + normals @ root)

    def steps(self, gaps: Ints, drifting: Ints) -> tuple[Floats, Floats]:
        """Shape (days, states): what is kept of a state over each gap, and the spread of the new.

        The level moves only in the `drifting` part of a gap, which lies after the log.
        """
        kept = np.array([self.persistence**gaps, _LEVEL_PERSISTENCE**drifting]).T[..., None]
        settled = self.variances[AR1:] / [[1], [1 - _LEVEL_PERSISTENCE**2]]
        spreads = np.sqrt((1 - kept**2) * settled).reshape(len(gaps), -1)
        return kept[..., 0].repeat(settled.shape[1], axis=1), spreads


class DayModel:
    """Given the variances, and the precision of each (day, group)'s mean."""

    def __init__(
        self, days: Ints, precisions: Floats, variances: Floats, persistence: float
    ) -> None:
        self._variances, self._persistence = variances, persistence
        n_groups = precisions.shape[1]
        both = np.hstack([np.ones((n_groups, 1)), np.eye(n_groups)])
        #: Shape (groups, states). A group's own noise is no state, but a part of its error.
        self._design = np.hstack([np.ones((n_groups, 1)), both, both])
        self._kept = 1 / (1 + precisions * variances[NOISE, 1:])
        self._weights = precisions * self._kept
        width, gaps = self._design.shape[1], np.diff(days)[:, None]
        own = np.append(variances[NOISE, 0], variances[AR1:]) + _TINY
        is_level = np.arange(width) > n_groups + 1
        steps = np.where(is_level, 1.0, persistence**gaps * (np.arange(width) > 0))
        # Each group's first level is its intercept, and so has a wide prior.
        first = np.where(np.arange(width) > n_groups + 2, 1.0, own)
        new = np.vstack([first, own * np.where(is_level, gaps, 1 - steps**2)])
        padded = np.hstack([self._design, np.zeros((n_groups, width))])
        products = (
            self._design[:, :, None] * padded[:, np.add.outer(*map(np.arange, (width, width + 1)))]
        )
        band = (self._weights @ products.reshape(n_groups, -1)).reshape(len(days), width, -1)
        band[..., 0] += 1 / new
        band[:-1, :, 0] += steps**2 / new[1:]
        band[:-1, :, width] = -steps / new[1:]
        self._factor = cholesky_banded(
            band.reshape(-1, width + 1).T, overwrite_ab=True, lower=True, check_finite=False
        )
        self._log_determinant = (
            2 * np.log(self._factor[0]).sum() + np.log(new).sum() - np.log(self._kept).sum()
        )

    def deviance(self, means: Floats) -> float:
        whitened = self._whitened(((self._weights * means) @ self._design).reshape(-1, 1))
        fit = (self._weights * means**2).sum() - np.square(whitened).sum()
        return float(self._log_determinant + fit)

    def explained(self, sums: sparse.csr_array) -> Floats:
        """What the day effects take from weighted cross-products of some columns.

        `sums` has the columns' weighted sums, with shape (days × groups, columns).
        """
        noise = (self._kept * self._variances[NOISE, 1:]).reshape(-1, 1)
        design = sparse.kron(sparse.eye_array(len(self._kept)), self._design.T, "csr")
        whitened = self._whitened((design @ (sums * self._kept.reshape(-1, 1))).toarray("F"))
        return np.asarray((sums.T @ (sums * noise)).toarray() + whitened.T @ whitened)

    def smoothed(self, means: Floats) -> tuple[Floats, DayEffects]:
        """Each (day, group)'s whole effect, and what a draw needs."""
        n_groups, width = self._design.shape
        scores = ((self._weights * means) @ self._design).ravel()
        states = cho_solve_banded((self._factor, True), scores).reshape(-1, width)
        effects = states @ self._design.T
        effects += (1 - self._kept) * (means - effects)
        rows, columns = np.tril_indices(width)
        last = np.zeros((width, width))
        last[rows, columns] = self._factor[rows - columns, columns - width]
        levels = states[:, [n_groups + 2]] + states[:, n_groups + 3 :]
        covariance = np.linalg.inv(last @ last.T)[1:, 1:].astype(float)
        return effects, DayEffects(
            self._variances, np.array(self._persistence), levels, states[-1, 1:], covariance
        )

    def _whitened(self, columns: Floats) -> Floats:
        return np.asarray(lapack.dtbtrs(self._factor, columns, uplo="L", overwrite_b=True)[0])


class VarianceFit:
    """By marginal likelihood. Those that the data do not show are 0. A second fit starts warm."""

    def __init__(self, days: Ints, n_groups: int) -> None:
        self._days, self._units = days, np.zeros((3, 1))
        self._kept = np.tile([True, n_groups > 1], (3, 1))
        # Standard deviations in units that make each about 1, the persistence, the groups' scales.
        self._point = np.concatenate([np.full(6, 0.7), [_PERSISTENCE], np.zeros(n_groups)])

    def model(self, precisions: Floats) -> DayModel:
        return self._model(precisions, self._point, self._kept)

    @property
    def shows_any(self) -> bool:
        return bool(self._kept.any())

    def fit(self, means: Floats, precisions: Floats) -> None:
        if not self._units.any():
            centred = means - (precisions * means).sum(axis=0) / precisions.sum(axis=0).clip(1e-9)
            unit = min((precisions * centred**2).sum() / precisions.sum() + 1e-6, 4.0) / 6
            self._units = np.array([[unit], [unit], [unit / 30]])

        def deviance(point: Floats, kept: Bools) -> float:
            away = np.append(
                (point[6] - _PERSISTENCE) / _PERSISTENCE_SPREAD, point[7:] / _GROUP_SPREAD
            )
            return self._model(precisions, point, kept).deviance(means) + float(away @ away)

        best, none = self._minimise(deviance), np.zeros((3, 2), bool)
        if self._model(precisions, self._point, none).deviance(means) - best < _EVIDENCE:
            self._kept = none
        while self.shows_any:
            others = ~np.eye(6, dtype=bool).reshape(6, 3, 2)[self._kept.ravel()]
            losses = [deviance(self._point, self._kept & each) - best for each in others]
            if (loss := min(losses)) >= _EVIDENCE_OF_A_PART:
                break
            self._kept = self._kept & others[losses.index(loss)]
            best = self._minimise(deviance) if loss > 0.2 and self.shows_any else best + loss

    def _model(self, precisions: Floats, point: Floats, kept: Bools) -> DayModel:
        parts = self._units * kept * point[:6].reshape(3, 2) ** 2
        variances = np.hstack([parts[:, :1], parts[:, 1:] * np.exp(2 * point[7:])])
        return DayModel(self._days, precisions, variances, float(point[6]))

    def _minimise(self, deviance: Callable[[Floats, Bools], float]) -> float:
        point, kept, n_groups = self._point, self._kept, len(self._point) - 7
        free = np.append(kept, [kept[AR1].any(), *[kept[:, 1].any()] * n_groups])
        ends = np.array([*[(0, 30)] * 6, _PERSISTENCE_RANGE, *[(-3, 3)] * n_groups])
        before = deviance(point, kept)

        def change(values: Floats) -> float:
            point[free] = values
            return deviance(point, kept) - before

        options = {"eps": 1e-3, "ftol": 1e-3, "gtol": 0.3, "maxiter": 40}
        best = optimize.minimize(
            change, point[free], method="L-BFGS-B", bounds=ends[free], options=options
        )
        return change(best.x) + before
