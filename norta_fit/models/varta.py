"""The estimator for time series."""

from __future__ import annotations

import datetime
from collections.abc import Callable, Iterator, Mapping, Sequence
from numbers import Integral
from typing import Any, Self, TypeAlias

import numpy as np
import pandas as pd

from norta_fit.containers.arrays import Floats, Ints, MarginalLike, MatrixLike, TableLike
from norta_fit.errors import InputError
from norta_fit.files.values.timestamps import read_moment
from norta_fit.models import copying
from norta_fit.models.estimator import CopulaModel, Trial, numbers_in_order, refuse_covariates
from norta_fit.models.series.lags import MOST_POOLED_TERMS
from norta_fit.models.series.panels import side_by_side
from norta_fit.models.series.series_fit import SeriesFit
from norta_fit.models.series.series_fitting import (
    fit_series,
    specify_series,
)
from norta_fit.models.series.timeline import phases_of
from norta_fit.models.table import observations
from norta_fit.models.table.argument_types import Choices, Sample
from norta_fit.models.table.duration_columns import DurationsOption
from norta_fit.sampling import Rows, Seed
from norta_fit.text.messages import argument
from norta_fit.validation import limits
from norta_fit.validation.arguments import check_count

# Steps of history beyond the order that are worth putting on the latent scale.
_EARLIER_STEPS = 200
#: A timestamp or a phase.
Start: TypeAlias = int | str | datetime.date | np.datetime64 | None
_Phases: TypeAlias = MarginalLike | Sequence[MarginalLike]


class Varta(CopulaModel[SeriesFit]):
    """Time series with given marginals and auto- and cross-correlations (Biller and Nelson 2003).

    A Gaussian vector autoregression is pushed through the marginals. One column gives the ARTA
    process of Cario and Nelson (1996).

    Parameters
    ----------
    order : int or "auto"
        The last lag whose correlations are matched; "auto" chooses it by BIC.
    period : int or None
        The steps in a cycle. Each phase then has its own marginals, and the correlations are those
        within phases. With opening hours, give the open steps of a day or of a week: closed times
        are then skipped.
    marginals, measure, random_state, criterion, tol, durations
        As for `Norta`.

    Attributes
    ----------
    order_, period_ : int
        Without a cycle, `period_` is 1.
    marginals_ : dict
        Column → marginal, or with a cycle → a list with one for each phase.
    target_correlation_, latent_correlation_, achieved_correlation_ : array (order + 1, k, k)
        Entry [h][i][j] is for column i at time t and column j at t − h.
    coefficients_ : array (order, k, k)
    innovation_covariance_ : array (k, k)
        The latent autoregression.
    whiteness_ : (statistic, degrees_of_freedom, p_value, lags) or None
        The test of the residuals. A small p-value means that dependence is left over.
    start_, step_ : Timestamp and offset, or None
        The first time and the spacing of data with a DatetimeIndex.
    categories_, notes_
        As for `Norta`.

    Notes
    -----
    **The order.** "auto" tries orders up to 30. It works on the matched latent correlations, since
    the ranks of counts follow no finite autoregression even when their normals do, and it allows
    for the noise that ties add. Columns with a handful of events are left out of the choice. A
    given order needs at least 3 (order + 1) rows, and more than columns × order.

    **Cycles.** A correlation is measured within every phase and averaged, with weights in
    proportion to the spread of the two marginals' ranks. One latent value serves all phases. A
    phase that is always zero stays zero. For counts, a phase that has no rows at all is taken as
    closed, with a warning.

    **Opening hours.** For hourly data from 09:00 to 17:00 on weekdays, a ``period`` of 8 needs the
    same hours on all open days, and phase 0 is 09:00; with 40 it is Monday 09:00. A period other
    than 8, 24, 40 or 168 is an error that names those to use. Without a period the closed times are
    filled, with a warning.

    - Holidays, and gaps that chance could explain, are gaps and not closed times.
    - Closed times may be rows with no values. They may be rows of zeros too, except under a period
      of whole days, where zeros are data.
    - Rows at a time that is open on at most a fifth of its occasions are left out where that time
      is skipped, with a warning, if they are at most 5% of all. So are such rows in new data.
    - If at most a tenth of the week is closed, any period is accepted, with a warning if it fills
      those times.
    - If a time zone's clocks change during the opening hours, only the periods that skip nothing
      are accepted.

    **The index.**

    - Timestamps, also as ISO text, give the step: the most common spacing, or whole months. Rows
      are sorted. If the cycle divides a week or a year, phase 0 is Monday 00:00 or January;
      otherwise it is the first row. With a time zone, the cycle follows local time through changes
      of the clocks.
    - Duplicate timestamps, timestamps off the grid and daily rows for a monthly model are errors.
      New data in longer steps than the model's get a warning.
    - Durations are sorted and may have gaps. The first row is phase 0.
    - With any other index, rows are consecutive and row 0 is phase 0. Row numbers that skip, and a
      level that may name several series, get a warning.

    **Forecasts.** A count does not fix the normal behind it, so each path draws its own past, using
    some steps beyond the order too. A value in the history that only the fitted family rules out,
    such as a call in an hour that had none before, is left out.

    Examples
    --------
    >>> from scipy import stats
    >>> import norta_fit as nf
    >>> wind = nf.Varta.from_marginals({"speed": stats.weibull_min(2, scale=8)}, [1, 0.8])
    >>> series = nf.Varta().fit(wind.sample(2000, random_state=1))
    >>> series.order_
    1
    >>> series.autocorrelations(3)[:, 0, 0].round(2).tolist()
    [1.0, 0.79, 0.63, 0.51]
    """

    _kind, _read_fit = "varta", SeriesFit.from_json
    #: The first release's pickles lack this parameter.
    durations: DurationsOption = None

    def __init__(
        self,
        order: int | str = "auto",
        period: int | None = None,
        marginals: Choices = "auto",
        measure: str = "spearman",
        *,
        random_state: Seed = None,
        criterion: str = "bic",
        tol: float = 1e-6,
        durations: DurationsOption = None,
    ) -> None:
        self.order = order
        self.period = period
        self.marginals = marginals
        self.measure = measure
        self.random_state = random_state
        self.criterion = criterion
        self.tol = tol
        self.durations = durations

    def fit(self, X: TableLike, y: object = None) -> Self:
        """Fit the model to a series.

        Parameters
        ----------
        X
            A DataFrame, Series or array with a row for each step. Timestamps go in the index.
            A panel indexed by (id, date) gets a column for each id.
        y
            Ignored; scikit-learn passes it.
        """
        settings = self.order, self.period, self.marginals, self.criterion, self.measure, self.tol
        return self._adopt(SeriesFit(fit_series(X, *settings, self.durations)))

    @classmethod
    def from_marginals(
        cls,
        marginals: _Phases | Mapping[Any, _Phases] | Sequence[_Phases],
        targets: Sequence[MatrixLike] | Floats,
        measure: str = "spearman",
        *,
        random_state: Seed = None,
        tol: float = 1e-6,
    ) -> Self:
        """A model without data.

        Parameters
        ----------
        marginals
            A mapping from column to marginal, or a list. A column may have a list of marginals, one
            for each phase of a cycle.
        targets
            `targets[h][i][j]` is the correlation of column i now with column j, h steps ago, from h
            = 0. For one column, a list such as [1, 0.6] will do.
        measure, random_state, tol
            As for `Norta`.
        """
        state = specify_series(marginals, targets, measure, tol)
        period = len(state.marginals) if len(state.marginals) > 1 else None
        model = cls(state.order, period, "auto", measure, random_state=random_state, tol=tol)
        if period is None:
            model.marginals = dict(zip(state.schema.labels, state.marginals[0], strict=True))
        return model._adopt(SeriesFit(state))

    def sample(self, n_steps: int = 1, random_state: Seed = None, *, start: Start = None) -> Sample:
        """Draw one path, stationary from its first step.

        Parameters
        ----------
        n_steps
            Its length.
        random_state
            The same int gives the same path. With None the model's own stream goes on.
        start
            A timestamp or a phase. By default the path starts where the data did. From a closed
            time, it starts at the next opening.
        """
        first = self._position(start)
        stream = self._whole_stream(random_state)
        rows = self._fit.sampler.sample(stream, n_steps, self._phases_from(first))
        return self._table(rows, first, 0)

    def sample_chunks(
        self, n_steps: int, random_state: Seed = None, *, start: Start = None
    ) -> Iterator[Sample]:
        """The path of `sample` in pieces, in constant memory.

        Parameters
        ----------
        n_steps, random_state, start
            As for `sample`.
        """
        n_steps, first = check_count("n_steps", n_steps), self._position(start)
        blocks = self._fit.sampler.blocks(
            self._whole_stream(random_state), self._phases_from(first)
        )

        def chunks() -> Iterator[Any]:
            done = 0
            for block in blocks:
                rows = Rows(block.storage[:, : n_steps - done], block.integer)
                yield self._table(rows, first, done)
                done += len(rows)
                if done == n_steps:
                    return

        return chunks()

    def stream(self, random_state: Seed = None, *, start: Start = None) -> Iterator[Any]:
        """The path of `sample` for ever, as named tuples.

        Parameters
        ----------
        random_state, start
            As for `sample`.
        """
        phases = self._phases_from(self._position(start))
        return self._fit.state.schema.tuples(
            self._fit.sampler.blocks(self._whole_stream(random_state), phases)
        )

    def forecast(
        self, history: TableLike, n_steps: int, n_paths: int = 1000, random_state: Seed = None
    ) -> pd.DataFrame:
        """Paths that continue a series, indexed by (path, step).

        Parameters
        ----------
        history
            The last steps, at least `order_` of them. If it has timestamps, the steps of the result
            are the timestamps that follow. If not, they count from 0, and its first row is phase 0
            unless it keeps the row numbers of the fitted data.
        n_steps
            The length of each path.
        n_paths
            How many paths.
        random_state
            The same int gives the same paths. With None the model's own stream goes on.
        """
        state = self._fit.state
        n_steps, n_paths = check_count("n_steps", n_steps, 1), check_count("n_paths", n_paths, 1)
        timeline, dated = self._fit.timeline(history)
        clock, after = timeline.clock, timeline.first + len(timeline.values)
        recent = timeline.values[-(self.order_ + _EARLIER_STEPS) :]
        phases = phases_of(clock, self.period_, after - len(recent), len(recent))
        low, high = observations.history_intervals(
            state.schema, state.marginals, recent, phases, self.order_
        )
        rows = self._fit.sampler.forecast(
            self._whole_stream(random_state),
            low,
            high,
            n_steps,
            n_paths,
            lambda done, count: phases_of(clock, self.period_, after + done, count),
            labels=list(state.schema.labels),
        )
        ahead = clock.times(after, n_steps) if dated and clock else range(n_steps)
        index = pd.MultiIndex.from_product([range(n_paths), ahead], names=["path", "step"])
        return state.schema.to_frame(rows, index)

    def autocorrelations(self, max_lag: int) -> Floats:
        """The correlations of samples at each lag, beyond the order too.

        Parameters
        ----------
        max_lag
            The last lag.

        Returns
        -------
        array of shape (max_lag + 1, k, k)
            Entry [h][i][j] is for column i at time t and column j at t − h.
        """
        latent = self._fit.sampler.process.autocorrelations(self._check_lags(max_lag))
        return self._fit.lags().induced(latent)

    def measure_autocorrelations(self, X: TableLike, max_lag: int) -> Floats:
        """The same correlations in data: within phases, never across a gap, NaN if undefined.

        Parameters
        ----------
        X
            A series with the model's columns.
        max_lag
            The last lag.
        """
        max_lag = self._check_lags(max_lag)
        return self._fit.lags().measure(self._fit.timeline(X)[0], max_lag)[0]

    @property
    def coefficients_(self) -> Floats:
        """The matrices of the latent autoregression, of shape (order, k, k)."""
        return self._fit.sampler.process.coefficients

    @property
    def innovation_covariance_(self) -> Floats:
        """The covariance of the latent autoregression's noise, of shape (k, k)."""
        return self._fit.sampler.process.innovation_covariance

    def _tables_to_backtest(self, table: Any, covariates: Any) -> tuple[pd.DataFrame, Any]:
        return numbers_in_order(side_by_side(table)), covariates

    def _paths_for(
        self, history: pd.DataFrame, ahead: pd.Series, n_paths: int, seed: Seed, covariates: Any
    ) -> Trial:
        refuse_covariates(self, covariates)
        n_steps = len(ahead)
        if self.fit(history)._fit.state.clock:  # The rows ahead may have gaps between them.
            ends = history.iloc[[-1, -1]].set_axis(history.index[-1:].append(ahead.index[-1:]))
            n_steps = max(len(self._fit.timeline(ends)[0].values) - 1, 1)
        return Trial(self.forecast(history, n_steps, n_paths, seed).iloc[n_steps - 1 :: n_steps])

    def __setstate__(self, state: dict[str, Any]) -> None:
        super().__setstate__(copying.with_fit_of_state(state, SeriesFit.of))

    def _describe(self, fit: SeriesFit) -> None:
        state = fit.state
        self.order_, self.period_ = state.order, len(state.marginals)
        by_column = zip(state.schema.labels, zip(*state.marginals, strict=True), strict=True)
        self.marginals_: dict[Any, Any] = {
            label: list(phases) if self.period_ > 1 else phases[0] for label, phases in by_column
        }
        self.target_correlation_, self.latent_correlation_, self.achieved_correlation_ = (
            state.matrices()
        )
        self.whiteness_ = state.series.whiteness if state.series else None
        self.start_ = state.clock.origin if state.clock else None
        self.step_ = state.clock.offset if state.clock else None

    def _check_lags(self, max_lag: int) -> int:
        size = (
            check_count("max_lag", max_lag)
            * len(self._fit.state.schema.columns) ** 2
            * self.period_
        )
        limits.enforce("Lags × columns² × period", size, MOST_POOLED_TERMS, "Ask for fewer lags.")
        return max_lag

    def _position(self, start: Start) -> int:
        """Where a timestamp lies, or where a phase first occurs."""
        clock = self._fit.state.clock
        if start is None:
            return 0
        if isinstance(start, Integral):
            if not 0 <= int(start) < self.period_:
                raise InputError(
                    argument("start")
                    + f" must be a phase from 0 to {self.period_ - 1}; got {start}."
                )
            return int(np.argmax(phases_of(clock, self.period_, 0, 2 * self.period_) == start))
        if clock is None:
            raise InputError(
                "This model has no timestamps, so "
                + argument("start")
                + f" must be a phase; got {start!r}."
            )
        try:
            moment = pd.DatetimeIndex([read_moment(start)])
        except (TypeError, ValueError) as error:
            raise InputError(
                argument("start") + f" must be a timestamp or a phase; got {start!r}."
            ) from error
        way_out = "Choose another " + argument("start") + "."
        return int(clock.position_of(clock.steps(moment, way_out))[0])

    def _phases_from(self, first: int) -> Callable[[int, int], Ints]:
        clock, period = self._fit.state.clock, self.period_
        return lambda done, count: phases_of(clock, period, first + done, count)

    def _table(self, rows: Rows, first: int, done: int) -> Any:
        clock, schema = self._fit.state.clock, self._fit.state.schema
        if clock:
            index = clock.times(first + done, len(rows))
        else:
            # The row numbers tell the phase, so that any part of a sample can be a history.
            number = done + (first + self._fit.first_label if self.period_ > 1 else 0)
            index = pd.RangeIndex(number, number + len(rows))
        return schema.like_input(schema.to_frame(rows, index))

    def _summary_facts(self) -> dict[str, str]:
        chosen = ", chosen by BIC" if self._settings["order"] == "auto" else ""
        facts = {"Order": f"{self.order_}{chosen}"}
        if self.period_ > 1:
            facts["Period"] = f"{self.period_} steps; correlations are within phases"
        if clock := self._fit.state.clock:
            facts["Clock"] = f"steps of {clock.step_in_words} from {clock.origin}"
            if clock.open_steps:
                facts["Clock"] += f", at {len(clock.open_steps):,} open times of the week"
        if test := self.whiteness_:
            verdict = "white" if test.p_value >= 0.01 else "not white: some dependence is left out"
            p_value = f"= {test.p_value:.2g}" if test.p_value >= 1e-4 else "< 0.0001"
            facts["Residuals"] = f"{verdict} (p {p_value} at lags 1 to {test.lags})"
        elif self._fit.state.n_rows is not None:
            facts["Residuals"] = "too few complete rows to test for whiteness"
        return facts
