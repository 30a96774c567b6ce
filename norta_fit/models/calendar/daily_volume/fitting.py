"""Fitting one call type's volume: the variances, what recurs, and then the state."""

from __future__ import annotations

from itertools import chain

import numpy as np

from norta_fit.containers.arrays import Bools, Floats, Ints
from norta_fit.containers.blas import one_blas_thread
from norta_fit.models.calendar import constants
from norta_fit.models.calendar.anomalies.candidates import Candidates, LevelShift
from norta_fit.models.calendar.anomalies.selection import Selected, select
from norta_fit.models.calendar.daily_volume.likelihood import (
    MarginalLikelihood,
    Observations,
    Posterior,
)
from norta_fit.models.calendar.daily_volume.noise import NoiseVariance
from norta_fit.models.calendar.daily_volume.state_space import (
    LEVEL,
    N_COMPONENTS,
    N_STATES,
    NOISE,
    SHORT,
    WEEKDAY,
    KalmanFilter,
    StateSpace,
    loadings,
    place,
)
from norta_fit.models.calendar.daily_volume.volume import Volume, VolumeResiduals
from norta_fit.models.calendar.daily_volume.working_values import WorkingValues
from norta_fit.models.calendar.dates.cycles import Recurrence
from norta_fit.models.calendar.dates.opening import Dates
from norta_fit.models.calendar.dates.term import Term
from norta_fit.models.calendar.dates.terms import Recurring, Terms, Trend
from norta_fit.text.progress import track
from norta_fit.times.dates import month_bounds


def fit_volumes(
    model: StateSpace,
    dates: Dates,
    terms: Terms,
    covariates: Floats,
    totals: Floats,
    exposure: Floats,
) -> tuple[Terms, list[Volume], list[VolumeResiduals]]:
    """For `totals` of shape (days, types), which were seen over the share `exposure` of each day.

    The terms come back with those that any type has selected.
    """
    columns, fittings, last_seen = terms.columns(dates, covariates), [], np.empty(0, bool)
    with one_blas_thread():
        for at in track(range(totals.shape[1]), "Fitting call types", totals.shape[1]):
            seen = exposure[:, at] > 0
            if not np.array_equal(seen, last_seen):
                candidates, last_seen = Candidates(dates[seen]), seen
            weekly = _borrowed_weekdays(totals, exposure, dates.weekdays, at)
            fittings.append(
                _VolumeFitting(model, dates, seen, totals[:, at], exposure[:, at], weekly)
            )
            fittings[-1].fit(terms, columns[seen], candidates)
        terms = Terms([*terms, *dict.fromkeys(t for each in fittings for t in each.recurring())])
        columns = terms.columns(dates, covariates)
        volumes, residuals = zip(*(each.filtered(terms, columns) for each in fittings), strict=True)
    return terms, list(volumes), list(residuals)


def _borrowed_weekdays(totals: Floats, exposure: Floats, weekdays: Ints, at: int) -> Floats:
    """The prior mean of a sparse type's weekdays: the other types', if that fits better than 0."""
    own, due = (np.bincount(weekdays, each[:, at], 7) for each in (totals, exposure))
    rates = np.eye(7)[weekdays].T @ totals / np.maximum(np.eye(7)[weekdays].T @ exposure, 1e-9)
    others, used = np.delete(rates, at, axis=1).sum(axis=1), due > 0
    is_sparse = own.sum() < min(constants.BORROWING_MEAN * due.sum(), others @ due)
    if not (is_sparse and others[used].all()):
        return np.zeros(7)
    logs = np.log(np.where(used, others / np.average(others, weights=due), 1))
    return np.asarray((logs - logs[used].mean()) * used * (own @ logs > 0))


class _VolumeFitting:
    def __init__(
        self,
        model: StateSpace,
        dates: Dates,
        seen: Bools,
        totals: Floats,
        exposure: Floats,
        weekly: Floats,
    ) -> None:
        self._model, self._all_dates, self._seen, self._dates = model, dates, seen, dates[seen]
        self._exposure, self._weekly = exposure[seen], weekly
        self._working = WorkingValues(self._dates, totals[seen], exposure[seen], model.constants)

    def fit(self, terms: Terms, columns: Floats, candidates: Candidates) -> None:
        days = self._dates.days
        months, of_month = month_bounds(days)[0], days - month_bounds(days)[0]
        by_term = (columns[:, terms.numbers == at] for at in range(1, len(terms)))
        by_time = (np.eye(own.max() + 1)[own] for own in (of_month, (months - months[0]) // 91))
        self._working.drop_zero_chances_if_they_vary(chain(by_term, by_time))
        self._fit(terms, columns, candidates)
        new = self._found.variances[NOISE] * np.median(self._noise.factors())
        is_wide = new + self._found.variances[SHORT] > constants.MOST_LOGNORMAL_VARIANCE
        if is_wide and not self._working.factor.variance:
            self._working.take_as_gamma()
            self._fit(terms, columns, candidates)

    def recurring(self) -> dict[Term, float]:
        """The selected terms, and the prior variance of each."""
        return {
            Recurring(**vars(each.meaning)): _prior_variance(each)
            for each in self._selected
            if isinstance(each.meaning, Recurrence)
        }

    def _fit(self, terms: Terms, columns: Floats, candidates: Candidates) -> None:
        size, self._selected = self._working.size, list[Selected]()
        sizes = constants.PRIOR_SIZES_WITH_SEASON if terms.has_season else constants.PRIOR_SIZES
        if self._working.factor.variance:
            sizes = sizes * constants.PRIOR_FACTORS_IF_GAMMA
        typical = np.append(sizes * size, terms.prior_sizes(size)) ** 2
        likelihood = MarginalLikelihood(
            self._model, self._dates.days, columns, terms.numbers, typical
        )
        self._noise = NoiseVariance(self._dates, self._model.constants)
        for _ in range(constants.VOLUME_ROUNDS - 1 + 2 * bool(self._working.factor.variance)):
            self._improve(likelihood, terms, columns)
        for _ in range(constants.SELECTION_ROUNDS):
            if not self._select(likelihood, candidates):
                break
            self._improve(likelihood, terms, columns)
        self._improve(likelihood, terms, columns)
        self._shown = _shown(terms, self._found, columns)

    def _observations(self, values: Floats, extra: Floats | float) -> Observations:
        centred = values - self._working.centre - self._weekly[self._dates.weekdays]
        return Observations(centred, self._working.counting + extra, self._noise.factors())

    def _improve(self, likelihood: MarginalLikelihood, terms: Terms, columns: Floats) -> None:
        """Fit the variance components, then linearise and reweight about that fit."""
        working = self._working
        seen = self._observations(working.values, working.extra)
        self._found = found = likelihood.maximise(seen)
        noise = found.variances[NOISE] * seen.noise_factors
        variance = working.improve(found.residuals, found.residual_variances, noise)
        effects, further = np.split(found.coefficients, [columns.shape[1]])
        level = found.smoothed - columns @ (effects * ~terms.in_group(Trend.group))
        for each, size in zip(self._selected, further, strict=True):
            level -= size * each.column * isinstance(each.meaning, Recurrence)
        self._noise.improve(working.z, noise / variance, level)

    def _select(self, likelihood: MarginalLikelihood, candidates: Candidates) -> bool:
        """Select afresh, with no day downweighted, and say whether the model has changed."""
        seen = self._observations(self._working.for_selection(), 0.0)
        lasting, outliers = select(candidates, likelihood.precision(seen), seen.values)
        if {each.meaning for each in lasting} == {each.meaning for each in self._selected}:
            return False
        self._selected, n_days = lasting, len(seen.values)
        columns = np.reshape([each.column for each in lasting], (-1, n_days)).T
        likelihood.extend(columns, np.array(list(map(_prior_variance, lasting))))
        if not self._working.factor.variance:
            self._working.extra = outliers**2
        return True

    def filtered(self, terms: Terms, columns: Floats) -> tuple[Volume, VolumeResiduals]:
        """Run the Kalman filter over all days, with those of the terms that this type shows."""
        dates, everywhere, working = self._all_dates, self._on_all_days, self._working
        variances = self._found.variances[:N_COMPONENTS].copy()
        selected, kalman = self._first_state(terms, columns)
        noise = variances[NOISE] * self._noise.factors()
        rows = zip(
            dates.days.tolist(),
            loadings(dates.weekdays, columns),
            everywhere(working.values),
            everywhere(noise + working.counting + working.extra, np.inf),
            strict=True,
        )
        shifts = [
            (int(self._dates.days[each.meaning.place]), each.meaning.weekday, _prior_variance(each))
            for each in self._selected
            if isinstance(each.meaning, LevelShift)
        ]
        predicted, prediction_variance = np.empty((2, len(self._seen)))
        for at, (day, loading, value, variance) in enumerate(rows):
            for _, weekday, added in (each for each in shifts if each[0] == day):
                own = place(LEVEL) if weekday is None else place(WEEKDAY) + weekday
                kalman.covariance[own, own] += added
            predicted[at], prediction_variance[at] = kalman.predict(day, loading)
            kalman.update(value, variance)
        effects = kalman.mean[N_STATES:]
        level = working.centre + self._weekly[self._dates.weekdays] + self._found.smoothed
        level -= columns[self._seen] @ effects
        factor = working.factor
        # A gamma day factor takes the place of the noise.
        variances[NOISE] *= not factor.variance
        if factor.variance:
            short = self._model.stationary_covariance(variances)[place(SHORT), place(SHORT)]
            offset = working.mean_offset(level + columns[self._seen] @ effects + short / 2)
            kalman.mean[place(LEVEL)] += offset
            level += offset
        volume = Volume(
            variances,
            self._noise.latest_factors(),
            kalman.mean,
            kalman.covariance,
            selected,
            np.array(self._noise.power),
            factor.zero_chances.round(4),
            np.array(factor.variance),
            dates.days,
            np.interp(dates.days, self._dates.days, level),
            columns @ (effects * terms.in_group(Trend.group)),
            predicted,
            prediction_variance,
            np.array(sorted(each[0] for each in shifts), np.int64),
        )
        return volume, self._residuals(volume)

    def _residuals(self, volume: Volume) -> VolumeResiduals:
        working, everywhere = self._working, self._on_all_days
        one_step, counting = working.values - volume.predicted[self._seen], working.counting
        rate = (volume.prediction_variance + volume.shock(self._all_dates))[self._seen]
        real = rate / (rate + counting)
        scores = one_step / np.sqrt(rate) * real
        if working.factor.matters:
            scores, share = working.normal_scores()
            scores, real = scores * np.sqrt(share), np.full(len(rate), share * np.mean(scores**2))
        usual = self._exposure * np.exp(working.others)
        return VolumeResiduals(
            everywhere(one_step),
            everywhere(counting, np.inf),
            everywhere(scores),
            everywhere(real),
            everywhere(working.log_residuals()),
            everywhere(working.z),
            everywhere(usual * (1 - volume.zero_chances[self._dates.weekdays])),
        )

    def _first_state(self, terms: Terms, columns: Floats) -> tuple[Bools, KalmanFilter]:
        variances, priors = np.split(self._found.variances, [N_COMPONENTS])
        own = self.recurring()
        further = [own.get(term, 0.0) for term in terms[len(priors) :]]
        selected = np.append(self._shown, np.array(further) > 0)
        # A column that no day of the data could show stays as an uncertainty of the forecast.
        kept = selected[terms.numbers] | ~columns[self._seen].any(axis=0)
        prior = np.append(priors, further)[terms.numbers] * kept
        mean, covariance = np.zeros(N_STATES + len(prior)), np.diag(np.pad(prior, (N_STATES, 0)))
        mean[place(LEVEL)], mean[N_STATES : N_STATES + 7] = self._working.centre, self._weekly
        covariance[:N_STATES, :N_STATES] = self._model.initial_covariance(variances)
        selected[0] |= self._weekly.any()
        first_day = int(self._all_dates.days[0])
        return selected, KalmanFilter(self._model, variances, mean, covariance, first_day)

    def _on_all_days(self, values: Floats, otherwise: float = 0.0) -> Floats:
        everywhere = np.full(len(self._seen), otherwise)
        everywhere[self._seen] = values
        return everywhere


def _prior_variance(found: Selected) -> float:
    """Wide, as a first estimate from outliers falls short."""
    return float(2 * found.size) ** 2


def _shown(terms: Terms, found: Posterior, columns: Floats) -> Bools:
    """The terms with enough evidence, by the Savage–Dickey ratio of their densities at 0.

    The weakest goes first, and the others are judged without it: of two collinear ones, one stays.
    """
    priors, size = found.variances[N_COMPONENTS:], columns.shape[1]
    mean, covariance = found.coefficients[:size], found.covariance[:size, :size]
    places = [
        np.flatnonzero((terms.numbers == at) & columns.any(axis=0)) for at in range(len(terms))
    ]
    shown = np.array([len(own) > 0 for own in places])

    def evidence(at: int) -> float:
        own, block = mean[places[at]], covariance[np.ix_(places[at], places[at])]
        size = own @ np.linalg.solve(block, own) + np.linalg.slogdet(block / priors[at])[1]
        return float(size - terms[at].evidence)

    while shown.any():
        weakest, at = min((evidence(at), at) for at in np.flatnonzero(shown).tolist())
        if weakest > 0:
            break
        own, shown[at] = places[at], False
        gain = np.linalg.solve(covariance[np.ix_(own, own)], covariance[own]).T
        mean, covariance = mean - gain @ mean[own], covariance - gain @ covariance[own]
    return shown
