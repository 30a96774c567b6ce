"""Refits of a model to resampled data, and the intervals that they give."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from numbers import Real
from typing import Any, cast

import numpy as np
import pandas as pd
from joblib import Parallel, delayed

from norta_fit.containers.arrays import Floats, TableLike
from norta_fit.diagnostics.bootstrap.resampling import BlockResampler, RowResampler
from norta_fit.errors import (
    FallbackWarning,
    InputError,
    warn,
    without_warnings,
)
from norta_fit.marginals import Marginal
from norta_fit.models import Estimator, Fit, fit_of, with_fit
from norta_fit.models.estimator import fit_that
from norta_fit.models.fitted.state import State
from norta_fit.models.protocol import Copula, ForecastsSteps, ObservedData
from norta_fit.sampling import RandomStream, Seed
from norta_fit.sampling.threads import thread_count
from norta_fit.text.messages import argument, either
from norta_fit.text.progress import showing, track
from norta_fit.validation.arguments import check_count, check_number

# A parameter that more resamples than this lack has no honest interval.
_MOST_MISSING = 0.05


class Ensemble:
    """Refits of one model to resampled data. Each has its own seed, to drive one replication."""

    def __init__(
        self, model: Estimator, models: Sequence[Estimator], block_length: int | None
    ) -> None:
        self._state = _state_of(model)
        self.models = list(models)
        #: The steps in a block; None for independent rows.
        self.block_length = block_length

    def __len__(self) -> int:
        return len(self.models)

    def __iter__(self) -> Iterator[Estimator]:
        return iter(self.models)

    def __getitem__(self, index: int) -> Estimator:
        return self.models[index]

    def __repr__(self) -> str:
        return f"Ensemble of {len(self)} {type(self.models[0]).__name__} models"

    def parameter_intervals(self, level: float = 0.9) -> pd.DataFrame:
        """Percentile intervals for each column's parameters, mean and standard deviation.

        A column of labels gives the share of each. The ends are NaN for a parameter whose family
        often has no fit, such as a negative binomial's size where the counts are nearly Poisson.

        Parameters
        ----------
        level
            The share of the refits that an interval holds.
        """
        rows = []
        for at, column in enumerate(self._state.schema.columns):
            for phase, marginals in enumerate(self._state.marginals):
                family = marginals[at].family
                estimates = _quantities(marginals[at], family, column.levels)
                refits = [
                    _quantities(_state_of(model).marginals[phase][at], family, column.levels)
                    for model in self.models
                ]
                draws = np.array(
                    [[refit.get(name, np.nan) for name in estimates] for refit in refits]
                )
                ends = zip(estimates.items(), *_interval(draws, level), strict=True)
                rows += [(column.label, phase, family, *item, *both) for item, *both in ends]
        names = ["column", "phase", "family", "parameter", "estimate", "low", "high"]
        table = pd.DataFrame(rows, columns=names)
        return table if len(self._state.marginals) > 1 else table.drop(columns="phase")

    def correlation_intervals(self, level: float = 0.9) -> pd.DataFrame:
        """Percentile intervals for each correlation in the data, and for its latent value.

        Parameters
        ----------
        level
            The share of the refits that an interval holds.
        """
        table = self._state.layout.table(lagged=self.block_length is not None)
        for prefix, name in (("", "target"), ("latent_", "latent")):
            draws = np.array(
                [getattr(_state_of(model).correlations, name) for model in self.models]
            )
            table[f"{prefix}estimate"] = getattr(self._state.correlations, name)
            table[f"{prefix}low"], table[f"{prefix}high"] = _interval(draws, level)
        return table


def bootstrap(
    model: Estimator,
    data: TableLike,
    n_resamples: int = 200,
    *,
    block_length: int | None = None,
    n_jobs: int | None = None,
    random_state: Seed = None,
) -> Ensemble:
    """Refit a model to resamples of its data, to see how much the data leave uncertain.

    The families, the order and any fixed marginals stay as they are.

    Parameters
    ----------
    model
        A fitted model of rows or of a series.
    data
        The table that it was fitted to.
    n_resamples
        How many refits.
    block_length
        A series is resampled in blocks of so many steps. By default as long as its memory asks.
    n_jobs
        Processes that share the work; −1 for every core. The result does not depend on it.
    random_state
        Seeds the resamples.

    Returns
    -------
    Ensemble

    Notes
    -----
    A series is resampled in circular blocks that keep their place in the cycle. Each step brings
    its own past along, so the seams do not weaken lagged correlations. ``block_length`` defaults to
    twice the rule of Politis and White (2004), computed from the model's autocorrelations, and is
    at most a fifth of the data.

    A parameter whose family has no fit in over 5% of the resamples has NaN for the ends of its
    interval. Its column's mean and standard deviation still have intervals.

    Examples
    --------
    >>> import numpy as np
    >>> import pandas as pd
    >>> import norta_fit as nf
    >>> data = pd.DataFrame({"calls": np.random.default_rng(0).poisson(20, size=100)})
    >>> ensemble = nf.bootstrap(nf.Norta("poisson").fit(data), data, n_resamples=50, random_state=1)
    >>> ensemble.parameter_intervals().round(1)
      column   family parameter  estimate   low  high
    0  calls  poisson        mu      21.0  20.3  22.0
    1  calls  poisson      mean      21.0  20.3  22.0
    2  calls  poisson        sd       4.6   4.5   4.7
    """
    if not isinstance(fit := fit_of(model), Copula):
        raise InputError(
            "A calendar or a workload needs no bootstrap: each path draws its own effects and "
            "level, so give each replication its own seed. "
            + either("effects_", "norta-fit show --effects")
            + " has the intervals."
        )
    observed = fit.observe(data)
    resampler: RowResampler | BlockResampler
    if isinstance(fit, ForecastsSteps):
        resampler = BlockResampler(fit.state, len(observed.values), block_length)
    elif block_length is None:
        resampler = RowResampler(observed.n_rows)
    else:
        raise InputError(
            argument("block_length") + " is for a series; this model's rows are independent."
        )
    entropy = RandomStream(random_state).key
    seeds = np.random.SeedSequence(entropy).spawn(check_count("n_resamples", n_resamples, 2))
    parallel = Parallel(thread_count(n_jobs), return_as="generator")
    work = parallel(delayed(_try_refit)(observed, resampler, seed) for seed in seeds)
    outcomes = list(track(work, "Refitting", n_resamples))

    failures = [outcome for outcome in outcomes if isinstance(outcome, str)]
    if failures:
        message = f"{len(failures)} of {n_resamples} resamples could not be fitted. " + failures[0]
        if len(failures) > n_resamples / 4:
            raise InputError(message)
        warn(message + " The intervals leave them out.", FallbackWarning)
    models = [
        cast(Estimator, with_fit(model, outcome, seed))
        for seed, outcome in zip(seeds, outcomes, strict=True)
        if not isinstance(outcome, str)
    ]
    return Ensemble(model, models, resampler.block_length)


def _state_of(model: Estimator) -> State:
    return fit_that(Copula, model, "resamples").state


def _try_refit(
    observed: ObservedData, resampler: RowResampler | BlockResampler, seed: np.random.SeedSequence
) -> Fit | str:
    # Each refit keeps its own notes; hundreds of warnings would tell nothing more.
    with without_warnings(), showing(None):
        try:
            return observed.refit(resampler.rows(np.random.default_rng(seed)))
        except InputError as error:
            return error.message


def _quantities(marginal: Marginal, family: str, levels: Sequence[Any] | None) -> dict[str, float]:
    """The numbers that describe a marginal; its parameters only if it is of `family`."""
    if levels is not None:
        shares = marginal.pmf(np.arange(len(levels)))
        return {f"share of {level}": float(x) for level, x in zip(levels, shares, strict=True)}
    params = marginal.params.items() if marginal.family == family else ()
    numbers = {n: float(x) for n, x in params if isinstance(x, Real) and not isinstance(x, bool)}
    return {**numbers, "mean": marginal.mean(), "sd": marginal.std()}


def _interval(draws: Floats, level: float) -> tuple[Floats, Floats]:
    """The ends for each column of (resamples, quantities) draws, which may be infinite or NaN."""
    tail = (1 - check_number("level", level, 0, 1)) / 2
    ordered, known = np.sort(draws, axis=0), np.count_nonzero(~np.isnan(draws), axis=0)
    rank = np.maximum(np.floor(tail * (known + 1) + 1e-9).astype(int), 1)
    usable = known >= (1 - _MOST_MISSING) * len(draws)
    low, high = np.take_along_axis(ordered, np.array([rank - 1, known - rank]), axis=0)
    return np.where(usable, low, np.nan), np.where(usable, high, np.nan)
