"""Refitting at rolling origins."""

from __future__ import annotations

from collections import Counter
from collections.abc import Hashable
from typing import Any

import numpy as np
import pandas as pd
from joblib import Parallel, delayed

from norta_fit.containers.arrays import Floats, TableLike
from norta_fit.diagnostics.backtest.baseline import Baseline
from norta_fit.diagnostics.backtest.result import Backtest
from norta_fit.diagnostics.backtest.scores import Scored, score_few, score_paths
from norta_fit.diagnostics.row_labels import row_name
from norta_fit.errors import DataWarning, InputError, warn, without_warnings
from norta_fit.models import Estimator
from norta_fit.models.calendar.constants import LEAST_DAYS
from norta_fit.models.estimator import Model, Trial, check_estimator, paths_for
from norta_fit.sampling import RandomStream, Seed
from norta_fit.sampling.threads import thread_count
from norta_fit.text.formatting import counted, enumeration, listing
from norta_fit.text.messages import argument, option
from norta_fit.text.progress import showing, track
from norta_fit.validation.arguments import check_count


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
    n_jobs: int | None = None,
    total: Hashable = None,
) -> Backtest:
    """Forecast each day from the days before it, and score that beside a spreadsheet's method.

    The spreadsheet takes the last eight same weekdays that were open. For rows that are further
    apart it takes the same season of earlier years, or the last eight rows if those did better
    before `first`. A calendar is told which holidays ahead were open, as a planner would know;
    the result names those that a plain forecast might have taken for closed.

    Parameters
    ----------
    model
        Any of the estimators, fitted or not. Only its settings are used.
    days
        A table of numbers with a row for each day, or for a `Varta` each step. For a
        `Workload`, its log.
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
    n_jobs
        The processes that share the fits; -1 is one for each core. The result is the same.
    total
        For a `Workload`: score each period's sum of this attribute, such as its work, and not its
        calls. A real call whose value is unknown counts with the mean of its type and day.

    Returns
    -------
    Backtest

    Notes
    -----
    The seasonal baseline, which results call the spreadsheet, is scored as the distribution that
    its eight values come from (Ferro 2014), and gets Student's interval. Closed days are not
    scored.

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
    model        10.3  18.2       1.0
    spreadsheet  11.0  20.2       0.9
    """
    estimator = check_estimator(model)
    frame, covariates = (
        estimator._tables_to_backtest(days, covariates)
        if total is None
        else estimator._totals_to_backtest(days, covariates, total)
    )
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
    key, was_open = RandomStream(random_state).key, np.nan_to_num(values).any(axis=1)
    baseline = Baseline.of(frame.index, values[:first], getattr(estimator, "period", None))
    trials = (
        delayed(_trial)(
            estimator,
            frame.iloc[max(target - horizon + 1 - window, 0) : target - horizon + 1],
            pd.Series(was_open, frame.index).iloc[target - horizon + 1 : target + 1],
            n_paths,
            np.random.SeedSequence([*key, target]),
            covariates,
        )
        for target in targets.tolist()
    )
    work = Parallel(thread_count(n_jobs), return_as="generator")(trials)
    scored: list[int] = []
    ours: list[Scored] = []
    theirs: list[Scored] = []
    dropped: Counter[Hashable] = Counter()
    told_open: list[str] = []
    for trial, target in zip(
        track(work, "Backtest", len(targets), long=True), targets, strict=True
    ):
        paths, known = np.asarray(trial.paths, float), target - horizon + 1
        if not (was_open[target] or paths.any()):
            continue  # A closed day is no forecast.
        scored.append(target)
        dropped.update(trial.dropped)
        if chance := trial.chance_closed:
            told_open.append(f"{row_name(frame.index[target])} ({chance:.0%})")
        closed = max(known - window, 0) + np.array(trial.closed, np.int64)
        peers = values[baseline.peers(target, np.setdiff1d(np.arange(known), closed))]
        actual = _with_total(values[target], values[target])
        ours.append(score_paths(_with_total(paths, values[target]), actual))
        theirs.append(score_few(_with_total(peers, values[target]), actual))
    if never := [label for label, count in dropped.items() if count == len(scored)]:
        warn(
            f"The covariate {listing(never)} never varied in a fit, so it is not used.", DataWarning
        )
    if not scored:
        raise InputError(
            "Every day to be forecast is closed. Pass a lower " + argument("first") + "."
        )
    remarks = f"The spreadsheet repeats {baseline.name}. " + "".join(
        f"The covariate {label!r} had not varied yet in {counted(count, 'fit')}, and was left out. "
        for label, count in dropped.items()
    )
    caveat = (
        " The model was told which holidays were open. A plain forecast gives some a chance of "
        f"being closed, and would score worse on {enumeration(told_open)}."
        if told_open
        else ""
    )
    actuals = np.array([_with_total(row, row) for row in values[scored]])
    model_scores, baseline_scores = (
        Scored(*np.transpose(each, (1, 0, 2))) for each in (ours, theirs)
    )
    name, index = type(model).__name__, frame.index[scored]
    return Backtest(name, horizon, index, actuals, model_scores, baseline_scores, remarks, caveat)


def _trial(estimator: Model[Any], history: pd.DataFrame, ahead: pd.Series, *rest: Any) -> Trial:
    # Hundreds of refits would repeat the warnings of one.
    with without_warnings(), showing(None):
        try:
            return paths_for(estimator, history, ahead, *rest)
        except InputError as error:
            place = (
                f"The forecast of {ahead.index[-1]} from {counted(len(history), 'row')} failed. "
            )
            raise type(error)(place + error.message) from error


def _with_total(values: Floats, actual: Floats) -> Floats:
    """`values` with a last column for their sum over the columns that `actual` has."""
    total = values[..., ~np.isnan(actual)].sum(axis=-1, keepdims=True)
    return np.concatenate([values, total], axis=-1)
