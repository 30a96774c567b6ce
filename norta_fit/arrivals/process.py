"""Arrival times from a model of counts."""

from __future__ import annotations

import copy
import dataclasses
import datetime
import math
from collections.abc import Hashable, Iterator, Mapping
from itertools import chain
from typing import Any

import numpy as np
import pandas as pd

from norta_fit.arrivals.placing import Placer
from norta_fit.arrivals.sources import DatedSource, RowModelSource, dated_path, with_counts
from norta_fit.arrivals.tables import Arrival, Tables
from norta_fit.arrivals.timetable import Length, Timetable
from norta_fit.containers.arrays import Floats, TableLike
from norta_fit.errors import DataWarning, InputError, warn, without_warnings
from norta_fit.models import Estimator, fit_of, own_seed
from norta_fit.models.estimator import fit_that
from norta_fit.models.fitted.pieces import Piece, Volume, check_memory, n_layers, volumes_of
from norta_fit.models.protocol import GivesArrivals, GivesAttributes
from norta_fit.models.table.argument_types import Sample
from norta_fit.pickles import by_public_name
from norta_fit.sampling import RandomStream, Rows, Seed
from norta_fit.text.formatting import listing, suggest
from norta_fit.text.messages import argument, either
from norta_fit.times.dates import DateLike, as_days, date_index, date_text
from norta_fit.times.periods import PeriodLayout
from norta_fit.validation import limits
from norta_fit.validation.arguments import check_count

# An endless run gives up once this many counts in a row have brought no arrival.
_LONGEST_ZERO_RUN = 5_000_000
_USUAL_PERIOD = 1800


class ArrivalProcess:
    """Arrival times, day after day: each period's count is sampled, and spread uniformly over it.

    Period k of day d starts at `d * day_length + opens + k * period`.

    Parameters
    ----------
    model : a fitted model of counts
        A `CalendarNorta` gives its open days in calendar order, and closed days have no arrivals.
        A `Norta` is one day: its columns are consecutive periods, or (type, period) pairs. A
        `Varta` has a step for each period, and its columns are call types. A `Workload` is a
        calendar whose arrivals have attributes, and follow its ramps within a period.
    period : number, "30min", timedelta, "clock" or None
        The length of a period. A bare number is in your own unit: the first period starts at 0
        and days follow with no gap. Once the unit is known, a day has 24 hours, time 0 is
        midnight, and the opening time comes from the model's clock labels or timestamps.
        "clock" takes the length from them too. By default "clock" for a `Workload`, or else 1800.
    unit : {"s", "min", "h", "d"} or None
        The unit of all times and numbers. Seconds if `period` is not a number.
    day_length, opens : number, or with a unit also "24h" and "07:00"
        The time from one day to the next, and the start of the first period within a day.
    periods_per_day : int or None
        The steps of a `Varta` in a day. By default 24 hours of its clock, or else its cycle.
        One that skips closed hours has them in its days already, and closed days have no arrivals.
    volume : float, or mapping from type to float
        Scales the mean of every count, or of those of some types.
        Below 1 each arrival is kept with that probability; above,
        each also brings `volume − 1` more, on average, in its period. With f the fractional part,
        a count's variance becomes volume² × variance + f (1 − f) × mean. For one seed, the
        arrivals at a lower volume are among those at a higher one. For a `CalendarNorta` the
        volume is exactly a factor on every rate.
    start : date or None
        The date whose midnight is time 0, which gives tables a `timestamp`. A `CalendarNorta`
        starts by default on the first open day after its data, and its `n_days` are open days.
    covariates : DataFrame or None
        For a `CalendarNorta` that was fitted with any: their values by date.

    Notes
    -----
    **Labels.** Clock labels name the starts of periods, in any spelling that ``count_arrivals``
    takes, and may run past midnight.

    - Labels that skip a period, are out of order, differ in length, or disagree with a ``period``
      that has a unit are an error. Keep a lunch break as columns of zeros.
    - Labels that look like times but cannot be read, such as "9-10", "0900" or "25:00", are an
      error if there is a unit and no ``opens``.
    - Any other labels are consecutive periods, from time 0 unless ``opens`` is given. Numbers such
      as 9, 10, 11 get a warning.

    **A series.** A ``Varta``'s day is the first of these that applies: ``periods_per_day``; its
    opening hours; 24 hours of its timestamps; its cycle; as many steps as fill ``day_length``; one
    step. With timestamps it starts where its data did, so its days run for 24 hours from that time
    of day, or with ``start`` at that date's place in its cycle. If it has a cycle it keeps its
    opening hours, and ``n_days`` counts closed days too. If it has none it runs round the clock:
    pass ``periods_per_day``.

    **Volume.** For a model without rates, a volume below 1 is exactly a lower rate, so Poisson
    counts stay Poisson. Above 1 the Poisson noise is scaled up with the rest: Poisson counts get a
    variance of 1.33 times their mean at 1.2, and twice their mean at 2. That matters little where
    counts are large and overdispersed.

    **Limits.**

    - A column that can be negative, fractional or a label is an error, and so is a volume above
      1,000.
    - More than 100 million arrivals in ``times`` or ``table``, or in one row of the model, raise a
      ``LimitError``.
    - A model that never gives an arrival has empty results, and ``stream`` ends at once. After five
      million counts in a row without an arrival, a ``stream`` without ``n_days`` ends with a
      ``DataWarning``.

    Examples
    --------
    >>> from scipy import stats
    >>> import norta_fit as nf
    >>> model = nf.Norta.from_marginals({"09:00": stats.poisson(2), "10:00": stats.poisson(3)}, 0.5)
    >>> process = nf.ArrivalProcess(model, "clock", unit="h")
    >>> process.times(n_days=1, random_state=1).round(2).tolist()
    [9.13, 9.64, 9.71, 10.51, 10.63]
    """

    def __init__(
        self,
        model: Estimator,
        period: Length | None = None,
        *,
        unit: str | None = None,
        day_length: Length | None = None,
        opens: Length | datetime.time | None = None,
        periods_per_day: int | None = None,
        volume: Volume = 1.0,
        start: DateLike | None = None,
        covariates: TableLike | None = None,
    ) -> None:
        self._model, self._fit = model, fit_that(GivesArrivals, model, "arrivals")
        columns = self._fit.count_columns()
        self._layout = columns.layout()
        self._volumes = volumes_of(volume, self._layout.types)
        self._volume = dict(volume) if isinstance(volume, Mapping) else self._volumes[0]
        if period is None:
            period = "clock" if isinstance(self._fit, GivesAttributes) else _USUAL_PERIOD
        self._timetable = Timetable.of(
            columns, self._layout, period, unit, day_length, opens, periods_per_day
        )
        self._path = dated_path(self._fit, start, covariates)
        if self._path:
            self._timetable = dataclasses.replace(self._timetable, start=self._path.first_day)
        elif start is not None:
            if not all(columns.is_count):
                warn(
                    "A mixture draws each day's kind at random, whatever its date. For kinds that "
                    "follow the calendar, such as weekends, fit "
                    + either("CalendarNorta", "with --calendar")
                    + ".",
                    DataWarning,
                )
            self._timetable = self._timetable.from_date(
                int(as_days([start], "start")[0]), columns.clock
            )
        self._source = self._new_source()

    @property
    def model(self) -> Estimator:
        """The model of counts."""
        return self._model

    @property
    def period(self) -> float:
        """The length of a period."""
        return self._timetable.period

    @property
    def unit(self) -> str | None:
        """The unit of all times, if it is known."""
        return self._timetable.unit

    @property
    def day_length(self) -> float:
        """The time from one day to the next."""
        return self._timetable.day_length

    @property
    def opens(self) -> float:
        """When the first period starts, within a day."""
        return self._timetable.opens

    @property
    def periods_per_day(self) -> int:
        """How many periods a day has."""
        return self._timetable.periods_per_day

    @property
    def volume(self) -> Volume:
        """The factor on the mean of every count, or those of some types."""
        return copy.copy(self._volume)

    @property
    def start(self) -> pd.Timestamp | None:
        """Time 0, if the days have dates."""
        day = self._timetable.start
        return (
            date_index(np.array([day]))[0]
            if day is not None and self._timetable.has_real_days
            else None
        )

    @property
    def types(self) -> tuple[Hashable, ...]:
        """The call types; (None,) for a model of days without any."""
        return self._layout.types

    def times(self, n_days: int, random_state: Seed = None) -> Floats:
        """The sorted times of all arrivals. Fewer days are the start of more.

        Parameters
        ----------
        n_days
            How many days.
        random_state
            The same int gives the same arrivals. With None the model's own stream goes on.
        """
        pieces = self._pieces_in_memory(n_days, random_state, only_times=True)
        return np.concatenate([np.empty(0), *(np.sort(piece.times) for piece in pieces)])

    def counts(self, n_days: int, random_state: Seed = None) -> Sample:
        """The counts behind `times`. At volume 1 they are the model's sample for that seed.

        Parameters
        ----------
        n_days
            How many days.
        random_state
            The same int gives the same arrivals. With None the model's own stream goes on.
        """
        seed, n_rows = self._seed(random_state), self._n_rows(n_days)
        Rows.check_size(n_rows, self._layout.columns.size)
        self._source.check(n_days)
        if isinstance(self._fit, GivesAttributes):
            # The arrivals are drawn a second time, so a generator must not have moved.
            days = pd.DataFrame(self._source.sample(n_rows, copy.deepcopy(seed), 1)[0])
            return self._tables.counts(self._pieces(n_days, seed, only_times=True), days)
        sample, layers = self._source.sample(n_rows, seed, self._n_layers)
        placer = self._placer(seed)
        if set(self._volumes) == {1}:
            return sample
        return with_counts(self._fit.count_columns(), sample, placer.scale(layers))

    def table(self, n_days: int, random_state: Seed = None) -> pd.DataFrame:
        """A row for each of `times`, with its `time`, `day`, `period` and `type`.

        With a `start`, a last column has each one's `timestamp`. A `Workload`'s attributes follow.

        Parameters
        ----------
        n_days
            How many days.
        random_state
            The same int gives the same arrivals. With None the model's own stream goes on.
        """
        return pd.concat(self._tables.frames(self._pieces_in_memory(n_days, random_state)))

    def table_chunks(self, n_days: int, random_state: Seed = None) -> Iterator[pd.DataFrame]:
        """The rows of `table` in one or more pieces, in constant memory.

        Parameters
        ----------
        n_days
            How many days.
        random_state
            The same int gives the same arrivals. With None the model's own stream goes on.
        """
        return self._tables.frames(self._pieces(check_count("n_days", n_days), random_state))

    def stream(
        self, random_state: Seed = None, *, n_days: int | None = None, call_type: Hashable = None
    ) -> Iterator[float]:
        """The values of `times` one by one. It ends if the model gives no arrivals.

        Parameters
        ----------
        random_state
            The same int gives the same arrivals. With None the model's own stream goes on.
        n_days
            How many days. With None they go on for ever.
        call_type
            Give only the arrivals of this type. By default those of all.
        """
        pieces = self._pieces(n_days, random_state, call_type, only_times=True)
        return chain.from_iterable(np.sort(piece.times).tolist() for piece in pieces)

    def events(
        self, random_state: Seed = None, *, n_days: int | None = None, call_type: Hashable = None
    ) -> Iterator[Arrival]:
        """As `stream`, but the rows of `table`, as named tuples.

        A `Workload`'s durations are numbers in the unit of `time`, for a simulation to wait for.

        Parameters
        ----------
        random_state
            The same int gives the same arrivals. With None the model's own stream goes on.
        n_days
            How many days. With None they go on for ever.
        call_type
            Give only the arrivals of this type. By default those of all.
        """
        return self._tables.events(self._pieces(n_days, random_state, call_type))

    def replications(
        self, n_replications: int, n_days: int, random_state: Seed = None
    ) -> Iterator[Floats]:
        """`times` for each of several independent runs. Fewer runs are the start of more.

        Parameters
        ----------
        n_replications
            How many runs.
        n_days
            The days in each.
        random_state
            The same int gives the same runs. With None the model's own stream goes on.
        """
        numbers = range(check_count("n_replications", n_replications))
        n_days, key = check_count("n_days", n_days), RandomStream(self._seed(random_state)).key
        return (self.times(n_days, np.random.SeedSequence([*key, number])) for number in numbers)

    def __repr__(self) -> str:
        names = "period", "unit", "day_length", "opens", "periods_per_day", "volume"
        settings = ", ".join(f"{name}={getattr(self, name)!r}" for name in names)
        return f"ArrivalProcess(<{type(self._model).__name__}>, {settings})"

    def __reduce_ex__(self, protocol: object) -> tuple[Any, ...]:
        """The model and plain values, so that the pickle names nothing inside the package."""
        state: dict[str, Any] = {"_model": self._model, "_volume": self._volume}
        state["_timetable"] = vars(self._timetable)
        state["_layout"] = vars(self._layout)
        if self._path:
            state["_covariates"] = self._path.covariate_table()
        outdated = {} if fit_of(self._model) is self._fit else {"_fit": self._fit}
        return (*by_public_name(type(self)), state | outdated)

    def __setstate__(self, state: dict[str, Any]) -> None:
        self._model, self._volume = state["_model"], state["_volume"]
        fit: Any = state.get("_fit") or fit_of(self._model)
        timetable = state["_timetable"]
        # The layout is not made again, since a later grammar may read the labels otherwise.
        layout = state.get("_layout") or vars(state["_cells"])
        if "_state" in state:  # The first release pickled these as objects.
            timetable = vars(timetable)
            if state["_state"] is not fit.state:
                fit = fit.from_json(state["_state"].to_json(), self._model.get_params())
        self._fit = fit
        self._timetable, self._layout = Timetable(**timetable), PeriodLayout(**layout)
        self._volumes = volumes_of(self._volume, self._layout.types)
        start = None if self._timetable.start is None else date_text(self._timetable.start)
        with without_warnings(DataWarning):
            self._path = dated_path(self._fit, start, state.get("_covariates"))
        self._source = self._new_source()

    def _new_source(self) -> RowModelSource | DatedSource:
        if self._path:
            return DatedSource(self._path, self._layout)
        return RowModelSource(self._model, self._fit.count_columns(), self._layout, self._timetable)

    def _seed(self, random_state: Seed) -> Seed:
        """One seed for both counts and times. Without any, the model's own stream goes on."""
        if fit_of(self._model) is not self._fit:
            raise InputError("The model has been fitted again since. Build a new ArrivalProcess.")
        if random_state is None:
            return own_seed(self._model)
        return random_state

    def _placer(self, seed: Seed) -> Placer:
        return Placer(RandomStream(seed), self._layout, self._timetable, self._volumes)

    def _n_rows(self, n_days: int) -> int:
        return self._source.n_rows(check_count("n_days", n_days))

    @property
    def _n_layers(self) -> int:
        return n_layers(self._volumes)

    def _type_numbers(self, call_type: Hashable) -> list[int]:
        """The types that are asked for and can arrive."""
        if call_type is not None and call_type not in self.types:
            raise InputError(
                argument("call_type")
                + f" must be one of the model's types, {listing(self.types)}; got "
                f"{call_type!r}.{suggest(call_type, self.types)}"
            )
        return [
            number
            for number in range(len(self.types))
            if call_type in (None, self.types[number])
            and self._volumes[number] > 0
            and self._source.can_arrive(number)
        ]

    def _pieces(
        self,
        n_days: int | None,
        random_state: Seed,
        call_type: Hashable = None,
        *,
        only_times: bool = False,
    ) -> Iterator[Piece]:
        n_rows = math.inf if n_days is None else self._n_rows(n_days)
        types, seed = self._type_numbers(call_type), self._seed(random_state)
        self._source.check(n_days)
        if self._path and isinstance(self._fit, GivesAttributes):
            volumes = [each * (at in types) for at, each in enumerate(self._volumes)]
            drawn = self._fit.pieces(
                self._path, RandomStream(seed), n_rows, volumes, not only_times
            )
            place = self._timetable.place
            return (
                each._replace(times=place(each.slots, each.repeats, each.times)) for each in drawn
            )
        blocks, placer = self._source.blocks(n_rows, seed, self._n_layers), self._placer(seed)
        width = self._layout.columns.size

        def pieces() -> Iterator[Piece]:
            done = last_arrival = 0
            for slots, counts in blocks if types else ():
                done += len(slots)
                for piece in placer.pieces(counts, slots, types):
                    if len(piece.times):
                        last_arrival = done
                        yield piece
                if n_days is None and (done - last_arrival) * width > _LONGEST_ZERO_RUN:
                    days = 7 * (done - last_arrival) // self._n_rows(7)
                    warn(
                        f"The model gave no arrival in {days:,} days, so its arrivals end here. "
                        "Pass " + argument("n_days") + " to run through such a gap.",
                        DataWarning,
                    )
                    return

        return pieces()

    def _pieces_in_memory(
        self, n_days: int, random_state: Seed, *, only_times: bool = False
    ) -> Iterator[Piece]:
        way_out = "Ask for fewer days, or read them in turn with stream or table_chunks."
        n_rows = self._n_rows(n_days)
        size = n_rows * self._layout.columns.size
        limits.enforce("The number of counts", size, limits.VALUES_IN_MEMORY, way_out)
        pieces = self._pieces(n_days, random_state, only_times=only_times)
        return check_memory(pieces, min(self._volumes) * self._source.expected(n_rows), way_out)

    @property
    def _tables(self) -> Tables:
        return Tables(self._fit, self._timetable, self.types, is_dated=self.start is not None)
