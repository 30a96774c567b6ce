"""What the counts so far tell of a day's randomness, and through it of the days after.

In each component of the scale mixture the log rates are linear in standard normals, and the counts
are Poisson. Laplace's method gives a normal near that posterior. Its draws are then resampled by
their importance weights, which makes them right for sparse counts too, whose posterior is skewed.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from scipy.special import chdtrc, softmax

from norta_fit.containers.arrays import AnyArray, Floats
from norta_fit.models.calendar.covariates import Covariates
from norta_fit.models.calendar.daily_volume.day_factor import log_probabilities
from norta_fit.models.calendar.daily_volume.forecast_distribution import ForecastDistribution
from norta_fit.models.calendar.daily_volume.state_space import N_COMPONENTS, NOISE
from norta_fit.models.calendar.dates.opening import Dates
from norta_fit.models.calendar.parameters import Parameters
from norta_fit.models.calendar.sampling.paths import FirstDay
from norta_fit.models.calendar.sampling.rates import Rates
from norta_fit.sampling.factor import lower_factor

_MOST_STEPS, _SETTLED = 50, 1e-6
# A normal below the quantile of any chance of a zero.
_SURELY_ZERO = -6.0


class Laplace(NamedTuple):
    """For counts whose log rates are `means + loadings @ normals`."""

    means: Floats
    loadings: Floats
    #: The most likely log rates, and the logarithm of the counts' probability, up to a constant.
    mode: Floats
    evidence: float
    #: The most likely normals.
    normals: Floats

    @classmethod
    def of(cls, counts: Floats, means: Floats, loadings: Floats) -> Laplace:
        covariance, mode = loadings @ loadings.T, np.log(counts + 0.5)
        for _ in range(_MOST_STEPS):
            noise = np.exp(-mode)
            weights = np.linalg.solve(
                covariance + np.diag(noise), mode + counts * noise - 1 - means
            )
            step = means + covariance @ weights - mode
            # Upwards, the exponential outruns its parabola.
            mode = mode + np.minimum(step, 2.0)
            if np.abs(step).max(initial=0) < _SETTLED:
                break
        size = np.linalg.slogdet(covariance + np.diag(np.exp(-mode)))[1] + mode.sum()
        fit = counts @ mode - np.exp(mode).sum()
        return cls(
            means,
            loadings,
            mode,
            float(fit - (weights @ (mode - means) + size) / 2),
            weights @ loadings,
        )

    def draw(self, counts: Floats, size: int, random: np.random.Generator) -> tuple[Floats, Floats]:
        """Normals of shape (size, normals), and the logarithms of their importance weights."""
        loadings, rates = self.loadings, np.exp(self.mode)
        normals = random.standard_normal((size, loadings.shape[1]))
        seen = (
            self.mode
            + counts / rates
            - 1
            + random.standard_normal((size, len(rates))) / np.sqrt(rates)
        )
        gain = np.linalg.solve(loadings @ loadings.T + np.diag(1 / rates), loadings)
        normals += (seen - self.means - normals @ loadings.T) @ gain
        away = self.means + normals @ loadings.T - self.mode
        return normals, -(np.expm1(away) - away - away**2 / 2) @ rates


def first_day_given(
    fit: Parameters,
    covariates: Covariates,
    day: int,
    counts: Floats,
    n_paths: int,
    random: np.random.Generator,
) -> tuple[FirstDay | None, bool]:
    """The draws, or None if the counts tell nothing; and whether their volume is an outlier.

    `counts` has an entry for each column, NaN where none is given.
    """
    dates = fit.opening.on(np.array([day]))
    rates, columns = Rates(fit, dates), fit.terms.columns(dates, covariates.on(dates.days))
    (n_types, n_periods), weekday = rates.shares[0].shape, int(dates.weekdays[0])
    seen = np.flatnonzero(~np.isnan(counts) & (rates.shares[0].ravel() > 0))
    if not len(seen):
        return None, False
    means, state, new, own = [], [], [], []
    links = lower_factor(fit.dispersion.type_correlation)
    for volume, link in zip(fit.volumes, links, strict=True):
        forecast = ForecastDistribution(volume, fit.constants, day - 1)
        mean, _, loadings = forecast.moments(dates, columns)
        of_all, of_own = forecast.first_innovations(dates)
        # A lognormal stands in for a gamma day factor.
        offset, spread = volume.day_factor.like_lognormal()
        of_all[NOISE] += spread
        means.append(mean[0] + offset)
        state.append(np.kron(link, loadings[0] @ forecast.root()))
        new.append(np.kron(link, of_all))
        own.append(np.kron(link, of_own))

    spreads = np.square(np.hstack([state, new])).sum(axis=1)
    due = np.bincount(seen // n_periods, rates.shares[0].ravel()[seen], n_types)
    due = due * np.exp(means + spreads / 2)
    arrivals = np.bincount(seen // n_periods, counts[seen], n_types)
    closed, zeros = _chances_of_none(fit, dates, arrivals, due, spreads)
    # Zeros that are more likely a closed day's tell nothing of the rates.
    seen = seen[((zeros < 0.5) & (closed < 0.5))[seen // n_periods]]
    mixture, types, posteriors = fit.mixture, seen // n_periods, []
    possible = np.flatnonzero(priors := mixture.weights_on(dates)[0])
    for component in possible.tolist():
        shares, busyness = rates.in_logs(0, component)
        innovations = np.array(new) + (mixture.volume_scales[component] - 1) * np.array(own)
        loadings = np.hstack([np.array(state)[types], innovations[types], busyness[seen]])
        centre = (means + mixture.shifts[component])[types] + shares[seen]
        posteriors.append(Laplace.of(counts[seen], centre, loadings))

    chances = softmax(np.log(priors[possible]) + [each.evidence for each in posteriors])
    sizes = random.multinomial(n_paths + fit.constants.spare_draws, chances)
    drawn = [
        each.draw(counts[seen], n, random) for each, n in zip(posteriors, sizes, strict=True) if n
    ]
    normals, weights = map(np.concatenate, zip(*drawn, strict=True))
    # Systematic resampling repeats a draw only as often as its weight demands.
    marks = (np.arange(n_paths) + random.random()) / n_paths
    chosen = random.permutation(
        softmax(weights).cumsum().searchsorted(marks).clip(max=len(weights) - 1)
    )
    of_state, of_new, of_busyness = np.split(
        normals[chosen], np.cumsum([len(state[0]), len(new[0])]), axis=1
    )
    of_new = of_new.T.reshape(n_types, N_COMPONENTS, n_paths)
    if any(each.day_factor.matters for each in fit.volumes):
        noise = links @ of_new[:, NOISE]
        for at in np.flatnonzero(due).tolist():
            factor = fit.volumes[at].day_factor
            if factor.variance and at not in types:
                # The gamma's own update, for the paths on which the zeros were chance.
                noise[at] -= np.log1p(factor.variance * due[at]) / factor.like_lognormal()[1]
            noise[at] = factor.joined(noise[at], weekday)
            noise[at, random.random(n_paths) < zeros[at]] = _SURELY_ZERO
        of_new[:, NOISE] = np.linalg.solve(links, noise)
    likeliest = posteriors[int(chances.argmax())].normals[: len(state[0]) + len(new[0])]
    is_outlier = bool(
        chdtrc(n_types, likeliest @ likeliest) < fit.constants.given_outlier_probability
    )
    return FirstDay(
        of_state.T.reshape(n_types, -1, n_paths),
        of_new,
        of_busyness,
        np.repeat(possible, sizes)[chosen],
        random.random(n_paths) >= closed,
    ), is_outlier


def _chances_of_none(
    fit: Parameters, dates: Dates, arrivals: AnyArray, due: Floats, spreads: Floats
) -> tuple[float, Floats]:
    """Given each type's arrivals so far: that the day is closed, and that its day factor is 0."""
    priors = np.array([each.zero_chances[dates.weekdays[0]] for each in fit.volumes])
    by_chance = np.exp(log_probabilities(0.0, due + 1e-300, np.expm1(spreads)))
    none = priors + (1 - priors) * by_chance + 1e-300
    closed = dates.chance_closed[0] * (not arrivals.any())
    return closed / (closed + (1 - closed) * none.prod() + 1e-300), priors / none * (arrivals == 0)
