"""Refitting at rolling origins."""

from __future__ import annotations

import warnings

import numpy as np
import pandas as pd

from norta_fit.containers.arrays import Floats, Ints, TableLike
from norta_fit.diagnostics.backtest.result import Backtest
from norta_fit.diagnostics.backtest.scores import Scored, score_few, score_paths
from norta_fit.errors import InputError, NortaWarning
from norta_fit.models import Estimator
from norta_fit.models.calendar.constants import LEAST_DAYS
from norta_fit.models.estimator import check_estimator, paths_for
from norta_fit.models.table.schema import as_frame
from norta_fit.sampling import RandomStream, Seed
from norta_fit.text.formatting import counted, listing
from norta_fit.text.messages import argument, option
from norta_fit.text.progress import showing, track
from norta_fit.times.dates import indexed_by_time
from norta_fit.times.grid import time_index
from norta_fit.times.units import WEEK
from norta_fit.validation.arguments import check_count

_PEERS = 8


def backtest(
    model: Estimator,
    days: TableLike,
    first: int = 100,
    horizon: int = 1,
    window: int | None = None,
    *,
    step: int = 1,
    n_paths: int = 1000,
    covariates: TableLike | None = None,
    random_state: Seed = 0,
) -> Backtest:
    """Forecast each day from the days before it, and score that beside a spreadsheet's method.

    The spreadsheet takes the last eight same weekdays, or without dates the last eight rows. A
    calendar is told which holidays ahead were open, as a planner would know.

    Parameters
    ----------
    model
        Any of the estimators, fitted or not. Only its settings are used.
    days
        A table of numbers with a row for each day, or for a `Varta` each step.
    first
        The rows of the first fit.
    horizon
        Which row after each fit is scored: 1 is the next.
    window
        The most rows in a fit; by default all so far.
    step
        Refit and score at every `step`-th row only, to save time.
    n_paths
        The paths of each forecast.
    covariates
        For a `CalendarNorta`. Their real values are used, as if foreseen without error.
    random_state
        Seeds the paths. The model's own stream is not used.

    Returns
    -------
    Backtest

    Examples
    --------
    >>> import numpy as np
    >>> import pandas as pd
    >>> import norta_fit as nf
    >>> dates = pd.bdate_range("2025-01-06", periods=60)
    >>> rates = np.outer(np.where(dates.day_of_week == 0, 1.3, 1), [200, 400])
    >>> days = pd.DataFrame(np.random.default_rng(0).poisson(rates), dates, ["08:00", "09:00"])
    >>> result = nf.backtest(nf.CalendarNorta(), days, first=50)
    >>> result.scores.loc["periods"].round(1)
                 crps  rmse  coverage
    method
    model        10.9  19.1       0.9
    spreadsheet  12.4  20.2       0.9
    """
    estimator = check_estimator(model)
    frame = estimator._rows_to_backtest(_in_order(days))
    first, horizon = check_count("first", first, 2), check_count("horizon", horizon, 1)
    window = len(frame) if window is None else check_count("window", window, 2)
    n_paths, values = check_count("n_paths", n_paths, 2), frame.to_numpy(float, na_value=np.nan)
    targets = np.arange(first + horizon - 1, len(frame), check_count("step", step, 1))
    targets = targets[~np.isnan(values[targets]).all(axis=1)]
    if not len(targets):
        left = len(frame) - horizon
        raise InputError(
            f"The table has {counted(len(frame), 'row')}, so none is left to forecast after "
            + argument("first", first)
            + " and "
            + argument("horizon", horizon)
            + ". Pass a lower one, such as "
            + option("first", max(left * 2 // 3, min(left, LEAST_DAYS), 2))
            + "."
        )
    key, places = RandomStream(random_state).key, _places_in_week(frame.index)
    was_open = pd.Series(np.nan_to_num(values).any(axis=1), frame.index)
    scored: list[int] = []
    ours: list[Scored] = []
    theirs: list[Scored] = []
    for target in track(targets.tolist(), "Backtest", len(targets), long=True):
        known, actual = target - horizon + 1, _with_total(values[target], values[target])
        history, ahead = (
            frame.iloc[max(known - window, 0) : known],
            was_open.iloc[known : target + 1],
        )
        seed = np.random.SeedSequence([*key, target])
        # Hundreds of refits would repeat the warnings of one.
        with warnings.catch_warnings(), showing(None):
            warnings.simplefilter("ignore", NortaWarning)
            try:
                paths = paths_for(estimator, history, ahead, n_paths, seed, covariates)
            except InputError as error:
                rows = counted(len(history), "row")
                place = f"The forecast of {frame.index[target]} from {rows} failed. "
                raise type(error)(place + error.message) from error
        paths = np.asarray(paths, float)
        if not (was_open.iloc[target] or paths.any()):
            continue  # A closed day is no forecast.
        scored.append(target)
        peers = values[:known][places[:known] == places[target]][-_PEERS:]
        ours.append(score_paths(_with_total(paths, values[target]), actual))
        theirs.append(score_few(_with_total(peers, values[target]), actual))
    if not scored:
        raise InputError(
            "Every day to be forecast is closed. Pass a lower " + argument("first") + "."
        )
    actuals = np.array([_with_total(row, row) for row in values[scored]])
    stacked = (Scored(*np.transpose(each, (1, 0, 2))) for each in (ours, theirs))
    return Backtest(type(model).__name__, horizon, frame.index[scored], actuals, *stacked)


def _in_order(days: TableLike) -> pd.DataFrame:
    frame = indexed_by_time(as_frame(days))
    if others := [
        label for label, dtype in frame.infer_objects().dtypes.items() if dtype.kind not in "iuf"
    ]:
        raise InputError(
            f"A backtest scores numbers, but column {listing(others)} holds none. Drop it."
        )
    index = time_index(frame)
    return frame if index is None else frame.set_axis(index).sort_index()


def _places_in_week(index: pd.Index) -> Ints:
    """Equal for rows of the same weekday and time of day; and for all rows that have no dates."""
    if not isinstance(index, pd.DatetimeIndex) or (index[1:] - index[:-1]).min() > pd.Timedelta(
        weeks=1
    ):
        return np.zeros(len(index), np.int64)
    return np.asarray(index.tz_localize(None).as_unit("us").asi8 % WEEK)


def _with_total(values: Floats, actual: Floats) -> Floats:
    """`values` with a last column for their sum over the columns that `actual` has."""
    total = values[..., ~np.isnan(actual)].sum(axis=-1, keepdims=True)
    return np.concatenate([values, total], axis=-1)
