"""One call type's daily volume: the logarithm of its rate is effects plus random processes.

A total is Poisson, given its rate. About a guess at the rate, its likelihood is nearly normal in
the logarithm, which makes the model linear and Gaussian; guess and fit are improved in turn. A day
far from what the others foretell gets a larger variance, so that it bends nothing.
"""

from __future__ import annotations

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy import ndimage

from norta_fit.containers.arrays import Bools, Floats, Ints
from norta_fit.models.calendar.dates.opening import Dates
from norta_fit.models.calendar.dates.terms import Features
from norta_fit.models.calendar.stored import Stored
from norta_fit.models.calendar.volume import state_space as processes
from norta_fit.models.calendar.volume.likelihood import MarginalLikelihood, Posterior
from norta_fit.models.calendar.volume.state_space import LEVEL, N_PROCESSES, N_STATES, NOISE, place

#: The centre of the prior on each process's innovations, in units of the noise in the data.
_USUAL = np.array([0.7, 0.4, 0.15, 0.1, 0.004, 0.015])
_LEAST_NOISE = 0.005
#: Standard errors from which a day counts less.
FAR = 2.5
# Special days are few and each is unlike the last, so their noise has this many times the variance.
SPECIAL_NOISE = 4.0
# A weekday's own noise counts as much as the others' once it has this many days.
_NOISE_PRIOR_DAYS = 12
#: Twice the precision of the prior on a power of the volume, which is centred on 0.
CALMING_PRIOR = 8.0
_ROUNDS = 3
# A jump in the level must show by this many standard errors, and for this many days.
_JUMP, _LASTING = 4.5, 4


@dataclass(frozen=True, eq=False)
class Volume(Stored):
    #: Of a day's innovation to each process.
    variances: Floats
    #: For each weekday, a factor on the variance of the noise.
    noisiness: Floats
    #: The state on the last day of the data.
    mean: Floats
    covariance: Floats
    #: For each group of features, whether the data show it.
    shown: Bools
    #: A queue that grows is often relatively calmer: the variance goes as volume**-calming.
    calming: Floats
    #: For each day of the data: its date, the slow processes, and the mean and variance of the
    #: log rate as foretold the day before, the latter without that day's own innovations.
    days: Ints
    slow: Floats
    foretold: Floats
    doubt: Floats
    #: The days on which the level jumped.
    jumps: Ints

    def noise(self, dates: Dates) -> Floats:
        """The variance of each day's noise."""
        latest = self.variances[NOISE] * _noisiness(self.noisiness, dates)
        return np.asarray(latest * np.exp(-self.calming * self.growth(dates.days)))

    def growth(self, days: Ints) -> Floats:
        """The log level on some days, less the latest; 0 after the data."""
        return np.asarray(np.interp(days, self.days, _growth(self.slow), right=0.0))

    def shock(self, dates: Dates) -> Floats:
        """The variance of all that is new on each day."""
        return np.asarray(self.noise(dates) + self.variances[1 : LEVEL + 1].sum())

    def settled(self, dates: Dates, doubt: Floats) -> Bools:
        """The days whose forecast rested on enough others: not those of the first week."""
        usual = np.median(self.doubt) + self.shock(dates)
        return np.asarray((doubt < 3 * usual) & (dates.days >= self.days[0] + 7))


class Errors(NamedTuple):
    """For each day of the data, in logarithms."""

    #: Against the forecast of the day before, and the Poisson variance in that.
    ahead: Floats
    poisson: Floats
    #: Against all other days: the error, and that in standard errors.
    surprise: Floats
    z: Floats
    #: The arrivals that all other days foretell.
    usual: Floats


def fit_volume(
    dates: Dates, features: Features, columns: Floats, totals: Floats, exposure: Floats
) -> tuple[Volume, Errors]:
    """`totals` were seen over the share `exposure` of each day, which may be 0."""
    seen = exposure > 0
    days, weekdays = dates.days[seen], dates.weekdays[seen]
    total, exposed = totals[seen], exposure[seen]
    half = min(0.5, max(total.mean(), 1e-3))
    values, poisson = np.log((total + half) / exposed), 1 / (total + half)
    centre, noise = float(np.median(values)), _rough_noise(values, poisson, weekdays)
    usual = np.append(_USUAL * noise, features.usual_sizes(noise)) ** 2
    likelihood = MarginalLikelihood(days, columns[seen], features.numbers, usual)
    extra = _rough_outliers(values, noise**2 + poisson, weekdays) * ~dates.special[seen]
    if total.mean() < 5:  # Single counts say next to nothing of their own rates.
        rate = max(total.sum(), 0.5) / exposed.sum()
        values, poisson = linearise(total, exposed, np.log(rate), np.full(len(total), 0.1))
        centre = float(np.log(rate))
    noisiness, calming, growth = np.ones(7), 0.0, np.zeros(len(days))
    rounds = _ROUNDS
    while rounds:
        rounds -= 1
        by_day = _noisiness(noisiness, dates)[seen] * np.exp(-calming * (growth - growth.mean()))
        found = likelihood.maximise(values - centre, poisson + extra, by_day)
        others, spread = values - found.surprise, np.maximum(found.spread - poisson - extra, 1e-9)
        values, poisson = linearise(total, exposed, others, spread + extra)
        z = (values - others) / np.sqrt(spread + poisson)
        extra = discount(z) * (spread + poisson)
        share = found.variances[NOISE] * by_day / (spread + poisson)
        squares = np.minimum(z**2, FAR**2) - np.minimum(z**2, FAR**2).mean()
        noisiness = _by_weekday(noisiness, weekdays, squares, share)
        growth = _growth(found.slow - columns[seen] @ found.effects)
        pull = share * (growth.mean() - growth)
        calming += (pull @ squares - CALMING_PRIOR * calming) / (pull @ pull + CALMING_PRIOR)
        calming = float(np.clip(calming, 0, 1))
        # Days that are all out on one side are no freaks: the level has jumped.
        size = np.abs(found.jump_z) * (likelihood.jumps == 0)
        size[:_LASTING] = size[1 - _LASTING :] = 0
        room = np.count_nonzero(likelihood.jumps) < 2 + len(days) // 100
        if room and size.max(initial=0) > _JUMP:
            likelihood.jumps[size.argmax()], rounds = found.jump[size.argmax()] ** 2, max(rounds, 2)
    noisiness *= np.exp(calming * growth.mean())

    variances = found.variances[:N_PROCESSES]
    shown = _shown(features, found, columns[seen])
    # An effect that no day of the data could show stays as a doubt about the forecast.
    kept = shown[features.numbers] | ~columns[seen].any(axis=0)
    prior = found.variances[N_PROCESSES:][features.numbers] * kept
    mean, covariance = np.zeros(N_STATES + len(prior)), np.diag(np.pad(prior, (N_STATES, 0)))
    mean[place(LEVEL)], covariance[:N_STATES, :N_STATES] = (
        centre,
        processes.first_covariance(variances),
    )

    def on_all_days(some: Floats, otherwise: float = 0.0) -> Floats:
        everywhere = np.full(len(seen), otherwise)
        everywhere[seen] = some
        return everywhere

    run = Filter(variances, mean, covariance, int(dates.days[0]))
    own = variances[NOISE] * _noisiness(noisiness, dates) * np.exp(-calming * on_all_days(growth))
    own += on_all_days(poisson + extra, np.inf)
    foretold, doubt = np.empty((2, len(seen)))
    rows = zip(
        dates.days,
        processes.loadings(dates.weekdays, columns),
        on_all_days(values),
        own,
        on_all_days(likelihood.jumps),
        strict=True,
    )
    for at, (day, loading, value, variance, jump) in enumerate(rows):
        run.covariance[place(LEVEL), place(LEVEL)] += jump
        foretold[at], doubt[at] = run.foretell(day, loading)
        run.learn(value, variance)
    slow = np.interp(dates.days, days, centre + found.slow - columns[seen] @ run.mean[N_STATES:])
    volume = Volume(
        variances,
        noisiness,
        run.mean,
        run.covariance,
        shown,
        np.array(calming),
        dates.days,
        slow,
        foretold,
        doubt,
        days[likelihood.jumps > 0],
    )
    return volume, Errors(
        on_all_days(values - foretold[seen]),
        on_all_days(poisson, np.inf),
        on_all_days(values - others),
        on_all_days(z),
        on_all_days(exposed * np.exp(others)),
    )


def linearise(
    totals: Floats, exposure: Floats, mean: Floats, variance: Floats
) -> tuple[Floats, Floats]:
    """Normal observations of the log rate, and their variances, that stand for Poisson totals.

    They are exact to second order at the rate that a gamma prior with about this `mean` and
    `variance` of its logarithm would expect, once it has seen the total.
    """
    weight = 1 / variance
    expected = (totals + weight) / (
        1 + weight / (exposure * np.exp(mean + np.minimum(variance, 2) / 2))
    )
    return np.log(expected / exposure) + totals / expected - 1, 1 / expected


def discount(z: Floats) -> Floats:
    """How much to add to a variance, as a multiple of it, for a day `z` standard errors out."""
    return np.asarray(np.maximum((z / FAR) ** 2 - 1, 0))


class Filter:
    """The Kalman filter of the state, which skips the days without data."""

    def __init__(self, variances: Floats, mean: Floats, covariance: Floats, day: int) -> None:
        self.mean, self.covariance, self._day = mean.copy(), covariance.copy(), day
        self._step, self._added = processes.transition(variances)
        self._new = float(variances[1 : LEVEL + 1].sum())

    def foretell(self, day: int, loading: Floats) -> tuple[float, float]:
        """Move on to `day`: its log rate's mean, and the variance without that day's news."""
        own, covariance = slice(N_STATES), self.covariance
        for _ in range(day - self._day):
            self.mean[own] = self._step @ self.mean[own]
            covariance[own] = self._step @ covariance[own]
            covariance[:, own] = covariance[:, own] @ self._step.T
            covariance[own, own] += self._added
        self._day, self._gain = day, covariance @ loading
        self._foretold, self._doubt = float(loading @ self.mean), float(loading @ self._gain)
        return self._foretold, max(self._doubt - self._new, 0.0)

    def learn(self, value: float, variance: float) -> None:
        """Take in that day's value, whose own error has this variance."""
        total = self._doubt + variance
        self.mean += self._gain * ((value - self._foretold) / total)
        self.covariance -= np.outer(self._gain, self._gain) / total


def _growth(slow: Floats) -> Floats:
    """A week's mean about each day, which has no weekday in it, less the last week's."""
    level = ndimage.uniform_filter1d(slow, 7, mode="mirror")
    return np.asarray(level - level[-1])


def _noisiness(by_weekday: Floats, dates: Dates) -> Floats:
    return np.asarray(by_weekday[dates.weekdays] * np.where(dates.special, SPECIAL_NOISE, 1.0))


def _rough_noise(values: Floats, poisson: Floats, weekdays: Ints) -> float:
    """From the changes within a weekday, to scale the priors."""
    changes = np.concatenate([np.diff(values[weekdays == day]) for day in range(7)])
    # 1.4826 times the median absolute deviation estimates a normal standard deviation.
    total = (1.4826 * np.median(np.abs(changes))) ** 2 / 2 if len(changes) else 0.0
    counting = float(np.median(poisson))
    return max(
        float(np.sqrt(max(total - counting, min(total, 0.25) / 4, min(counting, 0.25) / 16))),
        _LEAST_NOISE,
    )


def _rough_outliers(values: Floats, variance: Floats, weekdays: Ints) -> Floats:
    """Variances that keep the wildest days out of the first round."""
    usual = np.empty(len(values))
    for day in np.unique(weekdays):
        own = pd.Series(values[weekdays == day])
        usual[weekdays == day] = own.rolling(7, center=True, min_periods=1).median()
    squares = (values - usual) ** 2
    return np.where(squares > 16 * variance, squares, 0.0)


def _by_weekday(noisiness: Floats, weekdays: Ints, squares: Floats, share: Floats) -> Floats:
    """One step of Fisher scoring, where noise is this `share` of each error's variance."""
    logs = np.log(noisiness)
    score = np.bincount(weekdays, share * squares, 7) - _NOISE_PRIOR_DAYS * logs
    logs += score / (np.bincount(weekdays, share**2, 7) + _NOISE_PRIOR_DAYS)
    return np.asarray(np.exp(logs - logs[weekdays].mean()))


def _shown(features: Features, found: Posterior, columns: Floats) -> Bools:
    """The groups with "positive" evidence on the scale of Kass and Raftery (1995).

    The Bayes factor is the ratio of the prior's density at 0 to the posterior's.
    """
    shown = np.zeros(len(features.groups), dtype=bool)
    for number, prior in enumerate(found.variances[N_PROCESSES:]):
        own = (features.numbers == number) & columns.any(axis=0)
        if own.any():
            effects, covariance = found.effects[own], found.covariance[np.ix_(own, own)]
            size = effects @ np.linalg.solve(covariance, effects)
            shown[number] = size + np.linalg.slogdet(covariance / prior)[1] > 2
    return shown
