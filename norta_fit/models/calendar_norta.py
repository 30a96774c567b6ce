"""The estimator for dated days of arrivals."""

from __future__ import annotations

import dataclasses
import functools
import math
from collections.abc import Callable, Hashable, Iterable, Iterator, Mapping, Sequence
from itertools import chain
from numbers import Integral
from typing import Any, Self, TypeAlias, TypeVar, cast

import numpy as np
import pandas as pd

from norta_fit.containers.arrays import AnyArray, Ints, TableLike
from norta_fit.containers.labels import with_labels
from norta_fit.errors import DataWarning, InputError, warn
from norta_fit.models.calendar import data_warnings
from norta_fit.models.calendar.covariates import Covariates
from norta_fit.models.calendar.dates.holiday_input import Holidays, setting_to_json
from norta_fit.models.calendar.dates.special_days import years_kept
from norta_fit.models.calendar.fit import CalendarFit
from norta_fit.models.calendar.fitting import fit_calendar
from norta_fit.models.calendar.input_tables import counts_so_far, dates_asked, wide_table
from norta_fit.models.calendar.migration import from_version_1
from norta_fit.models.calendar.results.components import components_table
from norta_fit.models.calendar.results.effects import effects_table
from norta_fit.models.calendar.results.summary import outliers_table, summarise_calendar
from norta_fit.models.calendar.sampling.conditioning import first_day_given
from norta_fit.models.calendar.sampling.paths import FirstDay, Paths, Use, expected_rates, generator
from norta_fit.models.calendar.sampling.sample_path import SamplePath
from norta_fit.models.estimator import Model, Trial
from norta_fit.models.fitted.summary import Summary
from norta_fit.models.table.schema import is_labelled
from norta_fit.models.vectors.vector_fit import VectorFit
from norta_fit.models.vectors.vector_fitting import Matching
from norta_fit.sampling import RandomStream, Rows, Seed
from norta_fit.text.formatting import listing
from norta_fit.text.messages import argument, option
from norta_fit.times.dates import DateLike, as_days, date_index, date_text
from norta_fit.validation.arguments import check_count

DatesLike: TypeAlias = "int | DateLike | Iterable[DateLike] | pd.DataFrame"
Method = TypeVar("Method", bound=Callable[..., Any])
CountsLike: TypeAlias = "Mapping[Hashable, float] | pd.Series | pd.DataFrame | Sequence[float]"


def ignoring_y(fit: Method) -> Method:
    """A `Pipeline` passes its `y` of None second, also when it passes `covariates` by name."""

    @functools.wraps(fit)
    def without_y(*args: Any, **named: Any) -> Any:
        return fit(*(args[:2] if len(args) == 3 and args[2] is None else args), **named)

    return cast(Method, without_y)


class CalendarNorta(Model[CalendarFit]):
    """Dated days of arrivals: weekdays, holidays, the month, the season, a trend and a level.

    A count is Poisson, given its rate. The rate is a calendar mean times a random busyness, and a
    day's busyness values are a NORTA vector (Oreshkin, Régnard and L'Ecuyer 2016).

    Parameters
    ----------
    holidays : str, calendar, list of dates, mapping, a list of those, or None
        A code of the `holidays` package, such as "US", "CA-QC" or "NYSE", or any of its objects;
        dates; or date → a kind of day, such as "campaign". The data show whether the centre closes
        on them or only changes its volume. Include the dates that are to be forecast.
    random_state : int, SeedSequence, Generator, RandomState or None
        Seeds the stream that calls without a seed of their own continue.
    columns : {"types", "periods"} or None
        Whether each column is a series of daily counts or a period of the day. By default their
        names tell.

    Attributes
    ----------
    effects_ : DataFrame
        Each effect that the data show: its `percent` of a day's volume, a 90% interval from `low`
        to `high`, and its `group`. With call types the index is (type, effect).
    components_ : DataFrame
        By date: the `level` in arrivals a day, and the factors `trend`, `season`, `month`,
        `weekday`, `special days` and `covariates`, whose product with it is `fitted`.
    odd_days_ : DataFrame
        The outliers, such as outages: each one's `total`, the `usual` total and the `reason`.
    marginals_, target_correlation_, latent_correlation_, achieved_correlation_
        As for `Norta`, but of a usual day's busyness, whose correlations are Pearson's.
    notes_ : list of (kind, message)
        The warnings of the fit.

    Notes
    -----
    **The table.**

    - A date with no row, or an empty cell, is unknown, unless such dates recur.
    - A weekday with no rows, only zeros or stray calls is closed. So are periods that are always
      zero, on all days or on one weekday, unless the centre is so quiet that the zeros may be
      chance.
    - One run of four days or more of zeros that no chance explains, in a day, a type or a period,
      is unknown, with a warning. A type or a period is closed for good if its zeros last to the
      end.
    - Columns such as ("sales", "07:00") or "sales 07:00" are periods of call types. Columns such as
      "sales" or "tier1" are daily counts of types. Columns such as 0, 1, 2 or "slot 1" are periods.
      Ambiguous names, such as "x1" to "x9", get a warning, and ``columns`` settles them.
    - Rows a week apart are weekly totals, with a warning. Rows further apart are an error.

    **Holidays that the data lack** get a warning. Such a day is closed in a share of the paths,
    which follows from the holidays that the data have, and is all or none once four or so agree. In
    the US, the holidays that most employers work, such as Columbus Day, are judged apart from the
    six major ones. A new day type of your own is open. If you know better, list the dates yourself.

    **Covariates.** Of covariates that say the same, one keeps the effect. A value far outside those
    of the data gets a warning. In a scikit-learn ``Pipeline``, pass ``model__covariates=``.

    **Selection.** A term stays if its Bayes factor is 2.7, or 20 for the trend. In deviance, an
    outlier costs 12, a level shift 25, and a recurrence 9 plus twice the logarithm of the number of
    candidates like it. A recurrence's repeats must agree. A day counts less from 2.5 standard
    errors out, and is named as an outlier from 3.5, in its volume or its profile. Outliers that
    crowd on one weekday come back only on that weekday.

    **Counts so far.** If those in ``given`` are as far out as an outage's, they get a warning and
    leave the later days alone. In that update a lognormal stands in for gamma noise.

    Examples
    --------
    >>> import numpy as np
    >>> import pandas as pd
    >>> import norta_fit as nf
    >>> dates = pd.bdate_range("2025-01-06", periods=60)
    >>> rates = np.outer(np.where(dates.day_of_week == 0, 1.3, 1), [200, 400])
    >>> days = pd.DataFrame(np.random.default_rng(0).poisson(rates), dates, ["08:00", "09:00"])
    >>> model = nf.CalendarNorta().fit(days)
    >>> model.predict(2).round()
                08:00  09:00
    date
    2025-03-31  263.0  521.0
    2025-04-01  202.0  401.0
    >>> model.forecast(5, n_paths=1000, random_state=1).shape
    (5000, 2)
    """

    _kind, _read_fit = "calendar", CalendarFit.from_json
    #: Of the correlations of the busyness. Counts take their covariances from those of the rates.
    measure = "pearson"
    #: For the pickles of releases that lacked this parameter.
    columns: str | None = None

    def __init__(
        self, holidays: Holidays = None, random_state: Seed = None, *, columns: str | None = None
    ) -> None:
        self.holidays = holidays
        self.random_state = random_state
        self.columns = columns

    @ignoring_y
    def fit(self, days: TableLike, covariates: TableLike | None = None) -> Self:
        """Learn the calendar from past days.

        Parameters
        ----------
        days
            Counts, with a row for each date and a column for each period, as `count_arrivals`
            gives. Or a frame with `ds`, `y` and perhaps `unique_id`, whose other columns are then
            the covariates.
        covariates
            Numbers or labels by date that may explain the volume, such as the temperature.
        """
        return self._adopt(fit_calendar(days, covariates, self.holidays, self.columns))

    def forecast(
        self,
        dates: DatesLike,
        n_paths: int = 1000,
        random_state: Seed = None,
        given: CountsLike | None = None,
        covariates: TableLike | None = None,
    ) -> pd.DataFrame:
        """Joint paths of counts, indexed by (path, date).

        Parameters
        ----------
        dates
            Dates, a frame with `ds`, or a number of open days after the data. A closed date has
            zeros.
        n_paths
            How many. They differ in the fitted effects too, so they carry the fit's uncertainty.
        random_state
            The same int gives the same paths. With None the model's own stream goes on.
        given
            Period → count, for the periods of the first date that are over. Every path has these
            counts, and the rest of that day and the days after follow from them.
        covariates
            Their values on these dates, if the model was fitted with any.
        """
        fit, n_paths = self._fit, check_count("n_paths", n_paths, 1)
        days, by_date = self._days(dates, covariates, n_paths)
        width, order = self.n_features_in_, np.argsort(days)
        places = order[fit.opening.on(days[order]).is_open]
        known = np.full(width, np.nan) if given is None else counts_so_far(given, fit.schema)
        stream = self._whole_stream(random_state)
        data_warnings.warn_of_covariates(fit, by_date, days[places])
        first, is_outlier = self._update(days, known, by_date, n_paths, stream)
        # A fit gives an outlier next to no weight, so one does not update the later days either.
        today, later = np.split(days[places], [1 if is_outlier else len(places)])
        chunks = chain(
            Paths(fit, by_date, stream, n_paths, first).rates(today),
            Paths(fit, by_date, stream.child(0), n_paths).rates(later),
        )
        random, done = generator(stream, Use.COUNTS), 0
        counts = np.zeros((n_paths, len(days), width), dtype=np.int64)
        for rates in chunks:
            counts[:, places[done : done + len(rates)]] = random.poisson(rates).swapaxes(0, 1)
            done += len(rates)
        seen = known[fit.layout.columns.ravel()]
        counts[:, 0, ~np.isnan(seen)] = seen[~np.isnan(seen)]
        index = pd.MultiIndex.from_product(
            [range(n_paths), date_index(days)], names=["path", "date"]
        )
        return self._fit.table(counts.reshape(-1, width), index)

    def predict(self, dates: DatesLike, covariates: TableLike | None = None) -> pd.DataFrame:
        """The expected counts: the exact mean of what `forecast` gives.

        Parameters
        ----------
        dates
            As for `forecast`.
        covariates
            Their values on these dates, if the model was fitted with any.
        """
        fit, (days, by_date) = self._fit, self._days(dates, covariates)
        order = np.argsort(days)
        places = order[fit.opening.on(days[order]).is_open]
        means = np.zeros((len(days), self.n_features_in_))
        data_warnings.warn_of_covariates(fit, by_date, days[places])
        means[places] = expected_rates(fit, by_date, days[places])
        return self._fit.table(means, date_index(days))

    def sample(
        self,
        n_days: int = 1,
        random_state: Seed = None,
        start: DateLike | None = None,
        covariates: TableLike | None = None,
    ) -> pd.DataFrame:
        """One path of open days, indexed by date. Fewer days are the start of more.

        Parameters
        ----------
        n_days
            How many open days.
        random_state
            The same int gives the same path. With None the model's own stream goes on.
        start
            The first date. By default the path follows the data and continues their latest level.
            From a date inside the data it is another history like them.
        covariates
            Their values on these dates, if the model was fitted with any.
        """
        Rows.check_size(check_count("n_days", n_days), self._fit.layout.columns.size)
        return pd.concat(self.sample_chunks(n_days, random_state, start, covariates))

    def sample_chunks(
        self,
        n_days: int,
        random_state: Seed = None,
        start: DateLike | None = None,
        covariates: TableLike | None = None,
    ) -> Iterator[pd.DataFrame]:
        """The path of `sample` in pieces, in constant memory.

        Parameters
        ----------
        n_days, random_state, start, covariates
            As for `sample`.
        """
        path, n_days = SamplePath(self._fit, start, covariates), check_count("n_days", n_days)
        path.check(n_days)
        return path.tables(self._whole_stream(random_state), n_days)

    def stream(
        self,
        random_state: Seed = None,
        *,
        start: DateLike | None = None,
        covariates: TableLike | None = None,
    ) -> Iterator[Any]:
        """The days of `sample` for ever, as named tuples of counts.

        Parameters
        ----------
        random_state, start, covariates
            As for `sample`.
        """
        path = SamplePath(self._fit, start, covariates)
        blocks = path.layers(self._whole_stream(random_state), math.inf, 1)
        whole = np.ones(self.n_features_in_, dtype=bool)
        rows = (Rows(np.ascontiguousarray(counts[0].T).view(float), whole) for _, counts in blocks)
        return self._fit.schema.tuples(rows)

    @property
    def components_(self) -> pd.DataFrame:
        """For each open day of the data: the `level`, and factors that give the `fitted` mean."""
        return components_table(self._fit)

    def summary(self) -> Summary:
        """The effects in words, the open days and the outliers.

        The result is text. Its `columns` is a DataFrame, and `to_dict()` gives plain data.
        """
        return summarise_calendar(self._fit, self.effects_, self.odd_days_)

    def pairs(self) -> pd.DataFrame:
        """A row for each correlation of the busyness, with the columns of `Norta.pairs`."""
        state = self._fit.busyness
        return VectorFit(state, Matching("pearson", "auto", state.tol, {})).pairs()

    def _saved_form(self) -> dict[str, Any]:
        saved, years = super()._saved_form(), years_kept(self._fit.record.days)
        saved["settings"]["holidays"] = setting_to_json(self._settings["holidays"], years)
        return saved

    @classmethod
    def _migrated(cls, data: dict[str, Any], version: int) -> dict[str, Any]:
        return {**data, "calendar": from_version_1(data["calendar"])} if version == 1 else data

    def _tables_to_backtest(self, table: Any, covariates: Any) -> tuple[pd.DataFrame, Any]:
        table, beside = wide_table(table)
        covariates = beside if covariates is None else covariates
        fitted = self._fit.covariate_labels if self.__sklearn_is_fitted__() else []
        if lacking := [each for each in fitted if each not in Covariates.of(covariates).labels]:
            warn(
                f"The model was fitted with the covariates {listing(lacking)}, but this backtest "
                "scores it without them. Pass them in " + option("covariates") + ".",
                DataWarning,
            )
        return super()._tables_to_backtest(table, covariates)

    def _paths_for(
        self, history: pd.DataFrame, ahead: pd.Series, n_paths: int, seed: Seed, covariates: Any
    ) -> Trial:
        days, given = as_days(history.index, "days"), Covariates.of(covariates)
        # One that has not varied yet has no effect to estimate.
        covariates = given.varying_on(days[history.fillna(0).any(axis=1)])
        fit = self.fit(history, covariates)._fit
        # Whether to open on a holiday is a decision, which the planner knows beforehand.
        coming = as_days(ahead.index, "days")
        opening = fit.opening.as_decided(coming, ahead.to_numpy())
        untold, told = (each.chance_closed(int(coming[-1])) for each in (fit.opening, opening))
        self._current_fit = dataclasses.replace(fit, opening=opening)
        ordinary = np.isin(days, np.delete(fit.record.days, fit.record.outliers))
        return Trial(
            self.forecast(ahead.index[-1:], n_paths, seed, None, covariates),
            np.flatnonzero(~ordinary & (history.sum(axis=1) == 0)).tolist(),
            [each for each in given.labels if each not in fit.covariate_labels],
            untold if untold > told else 0.0,
        )

    def _days(self, dates: DatesLike, covariates: Any, n_paths: int = 1) -> tuple[Ints, Covariates]:
        fit = self._fit
        if isinstance(dates, Integral):
            count = check_count("dates", dates, 1)
            Rows.check_size(count * n_paths, self.n_features_in_)
            days = fit.opening.next_open(fit.first_new_day, count)
            passed = np.arange(fit.first_new_day, days[-1] + 1)
        else:
            days = dates_asked(dates)[0]
            Rows.check_size(len(days) * n_paths, self.n_features_in_)
            passed = np.unique(days)
            if not len(days) or len(passed) < len(days):
                raise InputError(
                    argument("dates") + " must hold at least one date, and each only once."
                )
        data_warnings.warn_of_dates(fit, days)
        data_warnings.warn_of_unseen(fit, passed)
        return days, self._covariates(dates, covariates)

    def _covariates(self, dates: DatesLike, covariates: Any) -> Covariates:
        """Those that are given, or else the further columns of a frame of dates."""
        fit = self._fit
        if covariates is None and fit.covariate_labels and is_labelled(dates):
            covariates = dates_asked(dates)[1]
        return fit.covariates(covariates)

    def _update(
        self,
        days: Ints,
        known: AnyArray,
        covariates: Covariates,
        n_paths: int,
        stream: RandomStream,
    ) -> tuple[FirstDay | None, bool]:
        """The first day's randomness, given its counts so far, and whether they are an outlier."""
        fit, dates = self._fit, self._fit.opening.on(days[:1])
        if np.isnan(known).all():
            return None, False
        if days[0] > days.min():
            raise InputError(
                argument("given") + f" is for the first date, {date_text(days[0])}, which must be "
                "the earliest. Put the dates in order."
            )
        order = fit.layout.columns.ravel()
        closed = (fit.shares(dates).ravel() == 0) | ~dates.is_open
        if (unforeseen := closed & (known[order] > 0)).any():
            warn(
                argument("given")
                + f" has arrivals in {listing(fit.schema.labels[order[unforeseen]])}, "
                f"which the model takes as closed on {date_text(days[0])}. They are kept, but tell "
                "it nothing. Check the date.",
                DataWarning,
            )
        if not dates.is_open[0]:
            return None, False
        random = generator(stream, Use.GIVEN)
        first, is_outlier = first_day_given(
            fit, covariates, int(days[0]), known[order], n_paths, random
        )
        if is_outlier:
            warn(
                "The counts in "
                + argument("given")
                + " are far from the forecast, as in an outage. The rest of "
                "that day follows from them, but the days after do not.",
                DataWarning,
            )
        elif days[0] <= fit.last_day < days.max():
            warn(
                f"{date_text(days[0])} lies within the data, so the days after the data follow "
                "from the fitted counts and not from "
                + argument("given")
                + ". To update them, fit without that day.",
                DataWarning,
            )
        return first, is_outlier

    def _describe(self, fit: CalendarFit) -> None:
        self.effects_, self.odd_days_ = effects_table(fit), outliers_table(fit)
        labels = fit.schema.labels
        self.marginals_ = dict(zip(labels, fit.busyness.marginals[0], strict=True))
        self.target_correlation_, self.latent_correlation_, self.achieved_correlation_ = (
            with_labels(blocks[0], labels) for blocks in fit.busyness.matrices()
        )
