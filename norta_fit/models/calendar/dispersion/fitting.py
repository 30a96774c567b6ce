"""Fitting the busyness, the scale mixture and the correlations of the types to the residuals."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from norta_fit.containers.arrays import Floats, Ints
from norta_fit.marginals import Marginal
from norta_fit.models.calendar.anomalies import outliers
from norta_fit.models.calendar.constants import HALF_LIFE
from norta_fit.models.calendar.daily_volume.volume import Volume, VolumeResiduals
from norta_fit.models.calendar.dates.opening import Dates
from norta_fit.models.calendar.dispersion import busyness
from norta_fit.models.calendar.dispersion.scale_mixture import (
    SCALES,
    ScaleMixture,
    regular_components,
    weights_with_outliers,
)
from norta_fit.models.calendar.intraday.profile import expected_counts
from norta_fit.models.correlations.entries import Layout
from norta_fit.models.correlations.latent import Correlations
from norta_fit.models.table.schema import Schema
from norta_fit.repair import repair_correlation
from norta_fit.sampling.factor import lower_factor

TOL = 1e-4


class DispersionFitting:
    """`counts` and `shares` have shape (days, types, periods)."""

    def __init__(
        self,
        dates: Dates,
        counts: Floats,
        shares: Floats,
        groups: Ints,
        n_groups: int,
        volumes: Sequence[Volume],
        residuals: Sequence[VolumeResiduals],
    ) -> None:
        self._dates, self._counts, self._shares, self._groups = dates, counts, shares, groups
        self._is_lognormal = np.array([not each.gamma_variance for each in volumes])
        self._residuals = VolumeResiduals(*np.transpose(residuals, (1, 2, 0)))
        self._shock = np.transpose([volume.shock(dates) for volume in volumes])
        self._prediction_variance = np.transpose([volume.prediction_variance for volume in volumes])
        self._recency = 0.5 ** ((dates.days[-1] - dates.days) / HALF_LIFE)
        self._totals = np.nansum(counts, axis=2)
        self.expected = expected_counts(counts, shares)
        #: Shape (days, types): the arrivals that the other days predict.
        self.usual = self._residuals.usual
        self.outlier_in_volume = outliers.in_volume(self._totals, self.usual, self._residuals.z)
        self.outlier = self.outlier_in_volume.copy()
        growth = np.array([volume.growth(dates.days) for volume in volumes])
        for _ in range(2):
            weights = ~self.outlier * (0.25 + 0.75 * self._recency)
            found = [
                busyness.variances_of(
                    counts[:, at], self.expected[:, at], weights, groups, n_groups, own
                )
                for at, own in enumerate(growth)
            ]
            #: Shape (groups, types, periods), at the latest level.
            self.variances = np.stack([each[0] for each in found], axis=1)
            factors = np.exp(-np.array([each[1] for each in found]) * growth.T)
            self._variances = self.variances[groups] * factors[..., None]
            in_profile = outliers.in_profile(counts, self.expected, self._variances)
            if not (in_profile & ~self.outlier).any():
                break
            self.outlier |= in_profile
        self._weights = ~self.outlier * (0.25 + 0.75 * self._recency)
        #: For each day, the factor on the standard deviations of the busyness.
        self.scale = np.sqrt(factors @ self._totals.sum(axis=0) / self._totals.sum())
        after_burn_in = np.array(
            [each.after_burn_in(dates, each.prediction_variance) for each in volumes]
        ).T
        #: Shape (days, types): how much each residual of a volume tells.
        self._informative = (
            after_burn_in * np.isfinite(self._residuals.poisson_variance) * ~self.outlier[:, None]
        )

    def busyness(self, schema: Schema, columns: Ints) -> tuple[list[Marginal], Correlations]:
        """The NORTA vector of a usual day, in the order of the table's own `columns`."""
        variances = self._variances
        scores, real = busyness.standardised(self._counts, self.expected, variances)
        counting = 1 / np.sqrt(variances * np.maximum(self._totals, 1)[..., None])
        matrix = busyness.correlations_of(scores, real, counting, self._weights)
        usual = (variances * self.expected).sum(axis=0) / (self.expected.sum(axis=0) + 1e-300)
        usual *= ((usual > 0).sum(axis=1) > 1)[:, None]
        order, layout = np.argsort(columns.ravel()), Layout(list(schema.labels))
        marginals, varies = busyness.lognormals(usual.ravel()[order]), usual.ravel()[order] > 0
        targets = matrix[np.ix_(order, order)] * np.outer(varies, varies)
        return marginals, busyness.match_and_repair(targets, usual.ravel()[order], layout)

    def type_correlation(self) -> Floats:
        """The correlations of the types' log volumes, without their Poisson noise."""
        real = self._informative * self._residuals.reliability
        scores = np.clip(
            self._informative * self._residuals.scores, -3 * np.sqrt(real), 3 * np.sqrt(real)
        )
        information = real.T @ real
        scale = np.sqrt((np.square(scores).sum(axis=0) + 1) / (real.sum(axis=0) + 1))
        matrix = np.clip(
            scores.T @ scores / np.outer(scale, scale) / (information + 1), -0.99, 0.99
        )
        np.fill_diagonal(matrix, 1.0)
        return repair_correlation(matrix, min_eigenvalue=1e-3)

    def scale_mixture(self, latent: Floats, spreads: Floats) -> ScaleMixture:
        residuals, outlier = self._residuals, self.outlier
        volume_share = self._totals.sum(axis=0) / self._totals.sum()
        weights, volume, busyness_scales, shifts = regular_components(
            residuals.one_step,
            self._prediction_variance + np.minimum(residuals.poisson_variance, 1e6),
            self._shock,
            self._informative * volume_share * self._is_lognormal,
            np.sum(
                [self._profile_fit(at, latent, spreads) for at in range(len(volume_share))], axis=0
            ),
            ~outlier * self._recency,
        )
        size, ones = np.sqrt(np.median(self._shock, axis=0)), np.ones(int(outlier.sum()))
        # The part of an outlier's residual that its counting noise cannot explain.
        real = np.maximum(
            1
            - residuals.poisson_variance[outlier]
            / (residuals.leave_one_out[outlier] ** 2 + 1e-300),
            0,
        )
        expected = self.expected[outlier]
        prior = 1 + 0.02 * expected.mean(axis=2, keepdims=True)
        seen = np.where(np.isnan(self._counts[outlier]), expected, self._counts[outlier])
        return ScaleMixture(
            weights_with_outliers(weights, self._dates, outlier),
            np.append(volume, ones),
            np.append(busyness_scales, ones),
            np.vstack([np.outer(shifts, size), residuals.leave_one_out[outlier] * real]),
            ((seen + prior) / (expected + prior)).round(4),
        )

    def _profile_fit(self, at: int, latent: Floats, spreads: Floats) -> Floats:
        """Shape (days, factors): a type's profile's log-likelihood, with its busyness scaled."""
        expected, n_periods = self.expected[:, at], spreads.shape[2]
        own = slice(at * n_periods, (at + 1) * n_periods)
        factor = lower_factor(latent[own, own])
        # On the scale of roots, a burst in one period does not raise the scale of its whole day.
        residuals = 2 * np.nan_to_num(
            outliers.anscombe(self._counts[:, at]) - outliers.anscombe(expected)
        )
        fit = np.zeros((len(expected), len(SCALES)))
        for group in np.unique(self._groups):
            days = self._groups == group
            # Sparser counts are too far from normal to tell the scale of a day.
            usual, shares = expected[days].mean(axis=0), self._shares[days, at].mean(axis=0)
            usual *= usual >= 1
            matrix = busyness.log_loadings(factor, spreads[group, [at]], shares[None])
            matrix *= np.sqrt(usual)[:, None]
            powers, vectors = np.linalg.eigh(matrix @ matrix.T)
            busy = expected[days] @ (usual > 0) / max(usual.sum(), 1e-300) * self.scale[days] ** 2
            spread = 1 + SCALES[:, None, None] ** 2 * np.outer(busy, powers.clip(0))
            squares = np.square(residuals[days] @ vectors)
            fit[days] = -(np.log(spread) + squares / spread).sum(axis=2).T / 2
        return fit
