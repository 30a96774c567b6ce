"""What the calendar leaves of the data: the odd days, the busyness, the moods and the links."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from norta_fit.containers.arrays import Bools, Floats, Ints
from norta_fit.marginals import Marginal
from norta_fit.models.calendar.dates.opening import Dates
from norta_fit.models.calendar.dispersion import busyness
from norta_fit.models.calendar.dispersion.scale_mixture import (
    FACTORS,
    N_ORDINARY,
    Moods,
    ordinary_moods,
)
from norta_fit.models.calendar.intraday.profile import expected_counts
from norta_fit.models.calendar.sampling.rates import busyness_matrix
from norta_fit.models.calendar.volume.fitting import Errors, Volume
from norta_fit.models.correlations.entries import Layout
from norta_fit.models.correlations.latent import Correlations
from norta_fit.models.table.schema import Schema
from norta_fit.models.vectors.vector_fitting import Matching
from norta_fit.repair import repair_correlation

#: Standard errors from which a day is odd: about one normal day in 2,000.
_ODD = 3.5
_ODD_MISFIT = 2.5
# Errors of this many days ago count half in what is expected of the next ones.
_HALF_LIFE = 120
TOL = 1e-4


class Leftovers:
    """`counts` and `shares` have shape (days, types, periods)."""

    def __init__(
        self,
        dates: Dates,
        counts: Floats,
        shares: Floats,
        groups: Ints,
        n_groups: int,
        volumes: Sequence[Volume],
        errors: Sequence[Errors],
    ) -> None:
        self._counts, self._shares, self._groups = counts, shares, groups
        self._errors = Errors(*np.transpose(errors, (1, 2, 0)))
        self._shock = np.transpose([volume.shock(dates) for volume in volumes])
        self._doubt = np.transpose([volume.doubt for volume in volumes])
        self._recency = 0.5 ** ((dates.days[-1] - dates.days) / _HALF_LIFE)
        self._totals = np.nansum(counts, axis=2)
        self.expected = expected_counts(counts, shares)
        #: Shape (days, types): the arrivals that the other days foretell.
        self.usual = self._errors.usual
        self.odd_in_volume = self._odd_volumes()
        self.odd = self.odd_in_volume.copy()
        growth = np.array([volume.growth(dates.days) for volume in volumes])
        for _ in range(2):
            weights = ~self.odd * (0.25 + 0.75 * self._recency)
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
            if not (self._odd_shapes() & ~self.odd).any():
                break
            self.odd |= self._odd_shapes()
        self._weights = ~self.odd * (0.25 + 0.75 * self._recency)
        #: For each day, the factor on the standard deviations of the busyness.
        self.unrest = np.sqrt(factors @ self._totals.sum(axis=0) / self._totals.sum())
        settled = np.array([each.settled(dates, each.doubt) for each in volumes]).T
        #: Shape (days, types): how much each error of a volume tells.
        self._told = settled * np.isfinite(self._errors.poisson) * ~self.odd[:, None]

    def busyness(self, schema: Schema, columns: Ints) -> tuple[list[Marginal], Correlations]:
        """The NORTA vector of a usual day, in the order of the table's own `columns`."""
        variances = self._variances
        scores, real = busyness.standard_errors(self._counts, self.expected, variances)
        counting = 1 / np.sqrt(variances * np.maximum(self._totals, 1)[..., None])
        matrix = busyness.correlations_of(scores, real, counting, self._weights)
        usual = (variances * self.expected).sum(axis=0) / (self.expected.sum(axis=0) + 1e-300)
        usual *= ((usual > 0).sum(axis=1) > 1)[:, None]
        order, layout = np.argsort(columns.ravel()), Layout(list(schema.labels))
        marginals, varies = busyness.lognormals(usual.ravel()[order]), usual.ravel()[order] > 0
        targets = layout.flatten((matrix[np.ix_(order, order)] * np.outer(varies, varies))[None])
        equations = Matching("pearson", "auto", TOL, {}).equations(schema, marginals)
        return marginals, busyness.match_and_repair(equations, layout, targets)

    def links(self) -> Floats:
        """The correlations of the types' log volumes, without their Poisson noise."""
        rate = self._doubt + self._shock
        real = self._told * rate / (rate + self._errors.poisson)
        scores = self._errors.ahead / np.sqrt(rate) * real
        scores = np.clip(scores, -3 * np.sqrt(real), 3 * np.sqrt(real))
        information = real.T @ real
        scale = np.sqrt((np.square(scores).sum(axis=0) + 1) / (real.sum(axis=0) + 1))
        matrix = np.clip(
            scores.T @ scores / np.outer(scale, scale) / (information + 1), -0.99, 0.99
        )
        np.fill_diagonal(matrix, 1.0)
        return repair_correlation(matrix, min_eigenvalue=1e-3)

    def moods(self, factor: Floats, spreads: Floats) -> Moods:
        errors, odd, n_days = self._errors, self.odd, len(self.odd)
        volume_share = self._totals.sum(axis=0) / self._totals.sum()
        chances, volume, wildness, shifts = ordinary_moods(
            errors.ahead,
            self._doubt + np.minimum(errors.poisson, 1e6),
            self._shock,
            self._told * volume_share,
            self._shape_fit(factor, spreads),
            ~odd * self._recency,
        )
        size, ones = np.sqrt(np.median(self._shock, axis=0)), np.ones(int(odd.sum()))
        # The part of an odd day's error that its counting noise cannot explain.
        real = np.maximum(1 - errors.poisson[odd] / (errors.surprise[odd] ** 2 + 1e-300), 0)
        expected = self.expected[odd]
        prior = 1 + 0.02 * expected.mean(axis=2, keepdims=True)
        seen = np.where(np.isnan(self._counts[odd]), expected, self._counts[odd])
        plain = np.ones((N_ORDINARY, *expected.shape[1:]))
        return Moods(
            np.append(chances * (1 - odd.mean()), ones / n_days),
            np.append(volume, ones),
            np.append(wildness, ones),
            np.vstack([np.outer(shifts, size), errors.surprise[odd] * real]),
            np.concatenate([plain, (seen + prior) / (expected + prior)]).round(4),
        )

    def _odd_volumes(self) -> Bools:
        # Square roots give Poisson counts a standard deviation of one half, whatever their mean.
        beyond_chance = (
            2 * np.abs(np.sqrt(self._totals + 0.375) - np.sqrt(self.usual + 0.375)) > _ODD
        )
        return np.asarray(((np.abs(self._errors.z) > _ODD) & beyond_chance).any(axis=1))

    def _odd_shapes(self) -> Bools:
        expected = self.expected
        roots = 2 * (np.sqrt(self._counts + 0.375) - np.sqrt(expected + 0.375))
        squares = np.nansum(roots**2 / (1 + expected * self._variances), axis=(1, 2))
        cells = (~np.isnan(self._counts) * np.minimum(expected, 1)).sum(axis=(1, 2))
        logs = np.log((squares + 8) / (cells + 8))
        middle = np.median(logs)
        spread = 1.4826 * np.median(np.abs(logs - middle))
        return np.asarray(logs - max(middle, 0) > max(_ODD * spread, np.log(_ODD_MISFIT)))

    def _shape_fit(self, factor: Floats, spreads: Floats) -> Floats:
        """Shape (days, factors): the log-likelihood of each shape, with its busyness so scaled."""
        expected = self.expected.reshape(len(self._counts), -1)
        errors = np.nan_to_num(self._counts.reshape(expected.shape) - expected)
        errors /= np.sqrt(np.where(expected > 0, expected, np.inf))
        fit = np.zeros((len(expected), len(FACTORS)))
        for group in np.unique(self._groups):
            days = self._groups == group
            # Sparser counts are too far from normal to tell a wild day.
            usual = expected[days].mean(axis=0)
            usual *= usual >= 1
            matrix = busyness_matrix(factor, spreads[group], self._shares[days].mean(axis=0))
            matrix *= np.sqrt(usual)[:, None]
            powers, waves = np.linalg.eigh(matrix @ matrix.T)
            busy = expected[days] @ (usual > 0) / max(usual.sum(), 1e-300) * self.unrest[days] ** 2
            squares = np.square(errors[days] @ waves)
            for at, scale in enumerate(FACTORS):
                spread = 1 + scale**2 * np.outer(busy, powers.clip(0))
                fit[days, at] = -(np.log(spread) + squares / spread).sum(axis=1) / 2
        return fit
