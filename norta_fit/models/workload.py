"""The estimator for a whole log: arrivals, their attributes, and the ties between them."""

from __future__ import annotations

import datetime
from collections.abc import Hashable, Iterable, Iterator, Mapping, Sequence
from typing import Any, Literal, NamedTuple, Self

import numpy as np
import pandas as pd

from norta_fit.containers.arrays import Floats, TableLike
from norta_fit.errors import InputError, without_warnings
from norta_fit.models.calendar.dates.holiday_input import Holidays, setting_to_json
from norta_fit.models.calendar.dates.special_days import years_kept
from norta_fit.models.calendar.fitting import fit_calendar
from norta_fit.models.calendar_norta import CalendarNorta, CountsLike, DatesLike, ignoring_y
from norta_fit.models.constraints.fitting import ConstraintsOption
from norta_fit.models.constraints.statements import texts_of
from norta_fit.models.estimator import Model, Trial
from norta_fit.models.fitted.notes import Notes
from norta_fit.models.fitted.pieces import Piece, Volume, check_memory, volumes_of
from norta_fit.models.fitted.summary import Summary
from norta_fit.models.table.duration_columns import DurationsOption
from norta_fit.models.table.schema import Schema
from norta_fit.models.workloads.drawing import Draws
from norta_fit.models.workloads.effects import effects_table
from norta_fit.models.workloads.fit import WorkloadFit
from norta_fit.models.workloads.fitting import check_days, fit_workload
from norta_fit.models.workloads.reading.calls import Calls, read_calls
from norta_fit.models.workloads.reading.options import LogOptions
from norta_fit.models.workloads.summary import summarise_workload
from norta_fit.sampling import RandomStream, Seed
from norta_fit.text.formatting import listing, suggest
from norta_fit.text.messages import argument, option
from norta_fit.times.dates import DateLike, as_days
from norta_fit.times.of_day import TimeOfDay
from norta_fit.validation.arguments import check_count


class _History(NamedTuple):
    """What the fits of a backtest need beside its table."""

    calls: Calls
    covariates: Any
    total: Hashable


class Workload(Model[WorkloadFit]):
    """From a raw log to all that a simulation draws: arrivals, each with its type and attributes.

    The arrivals are a `CalendarNorta`. Each type's attributes are a NORTA row, whose normals move
    with the hour, the weekday, the day and how busy it is, as far as the log shows that.

    Parameters
    ----------
    time, every, by
        As for `count_arrivals`: when each call arrived, the length of a period, and its type.
    attributes : list of columns, mapping or None
        A mapping goes from a name to a column, or to a pair for the time from one to the other.
    censored : mapping or None
        Attribute → a column that is true where the real value is larger than the log's, as is the
        patience of a caller who was answered.
    batch : column or None
        Rows with one value of it arrive together.
    holidays
        As for `CalendarNorta`.
    random_state : int, SeedSequence, Generator, RandomState or None
        Seeds the stream that calls without a seed of their own continue.
    longest : mapping or None
        Attribute → the largest value that can be true, such as 3600 or "1h". Larger ones are taken
        as unknown. By default those are that lie far beyond the rest, as a call left open does.
    durations : {"mm:ss", "hh:mm", "labels"} or None
        As for `Norta`.
    constraints, missing
        As for `Norta`, on the attributes that are not censored. A condition may name the "type".
    hours, weekdays, unique, timezone, log_timezone, dayfirst, date_format
        As for `count_arrivals`.
    drop_unreadable, absent_days
        As for `count_arrivals`.

    Attributes
    ----------
    arrivals_ : CalendarNorta
        Of the arrivals. With `batch`, it counts batches.
    marginals_ : dict
        Attribute → type → its marginal over the whole log. Durations are in seconds.
    effects_ : DataFrame
        By (attribute, type, effect): the `change` in the mean and its `percent`, the `share` of the
        calls that it applies to, and its `group`. The type "all" holds the mix of types fixed. For
        a censored attribute they are changes in the median.
    constraints_ : list of str
        Those in force.
    categories_ : dict
        Column → its labels, in latent order.
    notes_ : list of (kind, message)
        What was odd in the log, and how it was handled.

    Notes
    -----
    **A log as it comes.** Each of these is named in a warning and in ``notes_``. A call whose
    attribute is unknown still counts as an arrival.

    - Two times of day across midnight give the time from one to the next.
    - A missing end, an end before its start, or one negative code such as −1 makes the value
      unknown.
    - A stay that had not ended when the log did is drawn from the Kaplan–Meier curve, beyond its
      length so far.
    - Unknown values that go by the hour or by another attribute take those of like calls, by
      predictive mean matching (Little 1988).
    - A call left open is unknown if it is over 20 times its type's 95th percentile and, for a
      duration, over an hour. Three cases are kept: a tail as heavy as Pareto's with shape 2,
      numbers that are not named as times, and 30 or more such values that make up 0.5%. ``longest``
      replaces this rule.
    - A length of 0 is kept, unless it marks the callers who hung up: then it is unknown.
    - Calls outside ``hours`` or ``weekdays`` are left out. Exports that overlap count once.
    - If the first or the last day is cut short, the rest of that day is unknown.
    - Many rows at one moment are separate arrivals, unless ``batch`` joins them. Times that are
      rounded to more than a minute are spread over that step.

    Fewer than 10 open days, or than 10 known values of an attribute, are an error.

    **Rare types.** A type has effects of its own if it has 300 calls and two a day, up to ten
    types. The rest share their effects. A type with under 500 values also borrows from the
    distribution of all types, scaled to its own mean.

    **Batches.** A batch's size is an attribute of its own, and its rows have a common part in their
    residuals.

    With ``missing="keep"``, a missing value adds nothing to a forecast's ``total``.

    Examples
    --------
    >>> import numpy as np
    >>> import pandas as pd
    >>> import norta_fit as nf
    >>> random = np.random.default_rng(0)
    >>> days = pd.bdate_range("2025-01-06", periods=30).repeat(random.poisson(200, 30))
    >>> hours = random.uniform(8, 18, len(days))
    >>> talk = random.gamma(3, np.where(hours < 16, 100, 80))
    >>> log = pd.DataFrame({"start": days + pd.to_timedelta(hours, "h"), "talk": talk})
    >>> model = nf.Workload("start", "1h", attributes=["talk"], hours="08:00-18:00").fit(log)
    >>> print(model.summary().facts["Talk"].split("; ")[1])
    it is 19% shorter after 16:00
    >>> list(model.sample(5, random_state=1))
    ['start', 'talk']
    """

    _kind, _read_fit = "workload", WorkloadFit.from_json

    def __init__(
        self,
        time: Hashable | Sequence[Hashable] = "start",
        every: str | datetime.timedelta = "30min",
        *,
        by: Hashable | None = None,
        attributes: Mapping[Hashable, Any] | Sequence[Hashable] | None = None,
        censored: Mapping[Hashable, Hashable] | None = None,
        batch: Hashable | None = None,
        holidays: Holidays = None,
        random_state: Seed = None,
        longest: Mapping[Hashable, float | str | datetime.timedelta] | None = None,
        durations: DurationsOption = None,
        constraints: ConstraintsOption = None,
        missing: str = "fill",
        hours: str | Sequence[TimeOfDay] | None = None,
        weekdays: str | Iterable[str | int] | None = None,
        unique: Hashable | Sequence[Hashable] | None = None,
        timezone: str | None = None,
        log_timezone: str | None = None,
        dayfirst: bool | None = None,
        date_format: str | None = None,
        drop_unreadable: bool = False,
        absent_days: Literal["zero", "skip"] | None = None,
    ) -> None:
        self.time = time
        self.every = every
        self.by = by
        self.attributes = attributes
        self.censored = censored
        self.batch = batch
        self.holidays = holidays
        self.random_state = random_state
        self.longest = longest
        self.durations = durations
        self.constraints = constraints
        self.missing = missing
        self.hours = hours
        self.weekdays = weekdays
        self.unique = unique
        self.timezone = timezone
        self.log_timezone = log_timezone
        self.dayfirst = dayfirst
        self.date_format = date_format
        self.drop_unreadable = drop_unreadable
        self.absent_days = absent_days

    @ignoring_y
    def fit(self, log: TableLike, covariates: TableLike | None = None) -> Self:
        """Learn from a log.

        Parameters
        ----------
        log
            A row for each call, in any order.
        covariates
            Numbers or labels by date that may explain the volume, as for `CalendarNorta`.
        """
        options, notes = self._options(), Notes()
        with notes.taking_warnings():
            calls = read_calls(log, options)
            check_days(calls)
            calendar = fit_calendar(calls.table(calls.tally.table), covariates, self.holidays, None)
        return self._adopt(fit_workload(calls, options, calendar, notes))

    def sample(
        self,
        n_days: int = 1,
        random_state: Seed = None,
        start: DateLike | None = None,
        volume: Volume = 1.0,
        covariates: TableLike | None = None,
    ) -> pd.DataFrame:
        """A log, in order: each call's "start", its "type" if there are types, and its attributes.

        Every call has every attribute, and none is censored. Fewer days are the start of more.

        Parameters
        ----------
        n_days, random_state, start, covariates
            As for `CalendarNorta.sample`.
        volume
            A factor on the rate of all types, or type → factor. For one seed, the calls at a lower
            volume are among those at a higher one, with the same attributes.
        """
        pieces, first, expected = self._pieces(n_days, random_state, start, volume, covariates)
        way_out = "Ask for fewer days, or read them in turn with sample_chunks."
        return pd.concat(self._fit.logs(check_memory(pieces, expected, way_out), first))

    def sample_chunks(
        self,
        n_days: int,
        random_state: Seed = None,
        start: DateLike | None = None,
        volume: Volume = 1.0,
        covariates: TableLike | None = None,
    ) -> Iterator[pd.DataFrame]:
        """The log of `sample` in pieces, in constant memory.

        Parameters
        ----------
        n_days, random_state, start, volume, covariates
            As for `sample`.
        """
        return self._fit.logs(*self._pieces(n_days, random_state, start, volume, covariates)[:2])

    def forecast(
        self,
        dates: DatesLike,
        n_paths: int = 1000,
        random_state: Seed = None,
        given: CountsLike | None = None,
        covariates: TableLike | None = None,
        *,
        total: Hashable = None,
    ) -> pd.DataFrame:
        """Joint paths of each period's calls, or of their work, indexed by (path, date).

        Parameters
        ----------
        dates, n_paths, random_state, given, covariates
            As for `CalendarNorta.forecast`. With batches, `given` counts batches.
        total
            An attribute to sum over the calls that arrive in a period. Durations give seconds.
        """
        attribute, stream = _place_of(total, self._fit.own_schema), self._whole_stream(random_state)
        seed = np.random.SeedSequence(stream.key) if random_state is None else random_state
        counts = self.arrivals_.forecast(dates, n_paths, seed, given, covariates)
        return self._totals(
            counts, attribute, stream, self.arrivals_._covariates(dates, covariates)
        )

    def summary(self) -> Summary:
        """The types, and in words how each attribute varies. `arrivals_` has a summary of its own.

        The result is text. Its `columns` is a DataFrame, and `to_dict()` gives plain data.
        """
        return summarise_workload(self._fit, self.effects_, self.arrivals_.summary())

    def _options(self) -> LogOptions:
        return LogOptions.of(self.get_params(deep=False))

    def _pieces(
        self, n_days: int, random_state: Seed, start: Any, volume: Volume, covariates: Any
    ) -> tuple[Iterator[Piece], int, float]:
        """And the first day, and about how many calls."""
        fit, n_days = self._fit, check_count("n_days", n_days)
        path, volumes = fit.sample_path(start, covariates), volumes_of(volume, fit.types)
        path.check(n_days)
        pieces = fit.pieces(path, self._whole_stream(random_state), n_days, volumes)
        return pieces, path.first_day, n_days * float(path.daily_means() @ volumes)

    def _totals(
        self, counts: pd.DataFrame, attribute: int | None, stream: RandomStream, covariates: Any
    ) -> pd.DataFrame:
        fit, n_paths = self._fit, counts.index.levshape[0]
        if attribute is None and not fit.sizes:
            return counts
        days = as_days(counts.loc[0].index, "dates")
        values = counts.to_numpy().reshape(n_paths, len(days), *fit.calendar.layout.columns.shape)
        order, totals = np.argsort(days), np.zeros(values.shape)
        order = order[values.any(axis=(0, 2, 3))[order]]
        if len(order):
            draws = Draws(fit, covariates, stream, n_paths, attribute is not None)
            totals[:, order] = draws.totals(days[order], values[:, order], attribute)
        table = pd.DataFrame(totals.reshape(counts.shape), counts.index, counts.columns)
        return table.astype(np.int64) if attribute is None else table

    def _saved_form(self) -> dict[str, Any]:
        saved, years = super()._saved_form(), years_kept(self._fit.calendar.record.days)
        saved["settings"]["holidays"] = setting_to_json(self._settings["holidays"], years)
        return saved

    def _tables_to_backtest(self, table: Any, covariates: Any) -> tuple[pd.DataFrame, Any]:
        return self._totals_to_backtest(table, covariates, None)

    def _totals_to_backtest(
        self, table: Any, covariates: Any, total: Hashable
    ) -> tuple[pd.DataFrame, Any]:
        with without_warnings():  # They are the notes of a fit.
            calls = read_calls(table, self._options())
        attribute = _place_of(total, calls.schema)
        sizes: Floats | None = None
        if attribute is not None:
            is_kept = self.missing == "keep" and not calls.censored[:, attribute].any()
            sizes = (
                np.nan_to_num(calls.values[:, attribute]) if is_kept else calls.completed(attribute)
            )
        real = calls.table(np.bincount(calls.cells, sizes, calls.tally.table.size))
        return super()._tables_to_backtest(real, None)[0], _History(calls, covariates, total)

    def _paths_for(
        self, history: pd.DataFrame, ahead: pd.Series, n_paths: int, seed: Seed, covariates: Any
    ) -> Trial:
        calls, given, total = covariates
        first, last = calls.tally.days.searchsorted(as_days(history.index[[0, -1]], "days"))
        calls, calendar = calls.on(first, last + 1), CalendarNorta(self.holidays)
        counts = calls.table(calls.tally.table).loc[history.index]
        trial = calendar._paths_for(counts, ahead, n_paths, seed, given)
        fit = fit_workload(calls, self._options(), calendar._fit, Notes(silent=True))
        attribute = _place_of(total, calls.schema)
        if attribute is not None and fit.keeps_missing(attribute) and self.missing != "keep":
            raise InputError(
                f"A constraint leaves {total!r} missing in some calls. To score the sum of the "
                "others, pass " + option("missing", "keep") + "."
            )
        by_date = fit.calendar.covariates(given if fit.calendar.covariate_labels else None)
        paths = self._adopt(fit)._totals(trial.paths, attribute, RandomStream(seed), by_date)
        return trial._replace(paths=paths)

    def _describe(self, fit: WorkloadFit) -> None:
        calendar = CalendarNorta(self._settings["holidays"], self._own_stream.seed)
        self.arrivals_, self.effects_ = calendar._adopt(fit.calendar), effects_table(fit)
        self.constraints_ = (
            texts_of(fit.constrained.transform.constraints) if fit.constrained else []
        )
        by_attribute = zip(*fit.attributes.marginals, strict=True) if fit.attributes else ()
        self.marginals_ = {
            column.label: dict(zip(fit.types, own, strict=True))
            for column, own in zip(fit.own_schema.columns, by_attribute, strict=True)
        }


def _place_of(total: Hashable, schema: Schema) -> int | None:
    """Of the attribute that is to be summed."""
    numbers = {each.label: at for at, each in enumerate(schema.columns) if each.levels is None}
    if total is not None and total not in numbers:
        raise InputError(
            argument("total") + " must be an attribute that holds numbers or durations"
            f"{f', such as {listing(numbers)}' * bool(numbers)}; got {total!r}."
            + suggest(total, numbers)
        )
    return numbers.get(total)
