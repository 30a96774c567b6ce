"""The estimator for rows of several kinds."""

from __future__ import annotations

from collections.abc import Hashable, Sequence
from typing import Any, Self

import numpy as np
import pandas as pd
from scipy.special import logsumexp

from norta_fit.containers.arrays import Floats, TableLike
from norta_fit.containers.labels import with_labels
from norta_fit.errors import InputError
from norta_fit.models.constraints.fit import ConstrainedFit, ConstrainedMixture
from norta_fit.models.constraints.fitting import ConstraintsOption, Demands
from norta_fit.models.estimator import Trial
from norta_fit.models.mixtures.contrasts import describe_kinds
from norta_fit.models.mixtures.mixture_fit import MixtureFit
from norta_fit.models.mixtures.mixture_fitting import fit_mixture
from norta_fit.models.norta import Norta
from norta_fit.models.row_model import RowModel
from norta_fit.models.saved import ROW_READERS
from norta_fit.models.table.argument_types import Choices
from norta_fit.models.table.duration_columns import DurationsOption
from norta_fit.models.vectors.vector_fit import VectorFit
from norta_fit.sampling import RandomStream, Seed
from norta_fit.text.messages import argument

#: The settings that the components have too. Older pickles lack some.
_SHARED: dict[str, Any] = {"durations": None, "constraints": None, "missing": "fill"}


class NortaMixture(RowModel[MixtureFit | ConstrainedMixture]):
    """Independent rows of several kinds, each of which has a `Norta` of its own.

    It samples, streams, scores and saves as a `Norta` does, and `given=` also reweights the kinds.

    Parameters
    ----------
    n_components : int or "auto"
        The number of kinds. "auto" finds from 1 to 20, or takes the labels of `by`.
    by : column, list of columns, or None
        The columns whose labels are the kinds. A rare label borrows from the whole table.
    marginals : "auto", a family's name, a list of names, or a mapping
        As for `Norta`, within each kind.
    measure : {"spearman", "cdf_rank", "pearson", "kendall", "blomqvist"}
        The correlation that is matched within each kind, and reported for the whole.
    random_state : int, SeedSequence, Generator, RandomState or None
        Seeds the stream that calls without a seed of their own continue. The fit does not use it.
    durations : {"mm:ss", "hh:mm", "labels"} or None
        How to take text such as "05:30", as for `Norta`.
    constraints : "auto", list of str, or None
        What every sampled row must keep, such as "answered <= offered", "total = phone + chat",
        "0 <= share <= 100" or "if outcome == 'lost' then talk is missing". "auto", alone or in the
        list, finds those that the data keep.
    missing : {"fill", "keep"}
        Whether samples have every value, or lack values as often as the data do, and where.

    Attributes
    ----------
    constraints_ : list of str
        Those in force.
    components_ : list of Norta
        A model of all the columns for each kind. Kinds that were found come largest first.
    weights_ : ndarray
        Each kind's share of the rows.
    kinds_ : list
        Each kind's label in `by`, a tuple of them for several columns, or else its number.
    marginals_ : dict
        Column → its marginal over all kinds.
    target_correlation_, achieved_correlation_ : DataFrame
        Of the whole table: seen in the data, and what samples really have.
    categories_ : dict
        Column → its labels, in latent order.
    notes_ : list of (kind, message)
        The warnings of the fit. What it changed within a kind is in that component's `notes_`.

    Examples
    --------
    >>> import norta_fit as nf
    >>> import numpy as np
    >>> import pandas as pd
    >>> rng = np.random.default_rng(0)
    >>> slow = np.arange(400) < 100
    >>> shifts = pd.DataFrame(
    ...     {"calls": rng.poisson(30 - 25 * slow), "minutes": rng.gamma(4 + 26 * slow)}
    ... )
    >>> model = nf.NortaMixture().fit(shifts)
    >>> model.weights_
    array([0.75, 0.25])
    >>> model.predict_proba(pd.DataFrame({"calls": [6], "minutes": [28.0]})).round(2)
    array([[0., 1.]])
    >>> few_calls = model.sample(1000, random_state=0, given={"calls": (None, 12)})
    >>> round(few_calls["minutes"].mean()), round(shifts["minutes"].mean())
    (31, 11)
    """

    _kind, _read_fit = "mixture", staticmethod(ROW_READERS["mixture"])

    def __init__(
        self,
        n_components: int | str = "auto",
        by: Hashable | list[Hashable] | None = None,
        marginals: Choices = "auto",
        measure: str = "spearman",
        random_state: Seed = None,
        *,
        durations: DurationsOption = None,
        constraints: ConstraintsOption = None,
        missing: str = "fill",
    ) -> None:
        self.n_components = n_components
        self.by = by
        self.marginals = marginals
        self.measure = measure
        self.random_state = random_state
        self.durations = durations
        self.constraints = constraints
        self.missing = missing

    def fit(self, X: TableLike, y: object = None) -> Self:
        """Fit the model to a table.

        Parameters
        ----------
        X : DataFrame or array (rows, columns)
            A row for each observation. It may hold counts, labels and missing values.
        y : None
            Ignored. It is there for scikit-learn's pipelines.

        Returns
        -------
        NortaMixture
            This model, fitted.
        """
        settings = self.n_components, self.by, self.marginals, self.measure, self.durations
        fit: Any = fit_mixture(X, *settings, Demands.of(self.constraints, self.missing))
        return self._adopt(fit)

    def predict_proba(self, X: TableLike) -> Floats:
        """The probability of each kind, given the row.

        Parameters
        ----------
        X : DataFrame or array (rows, columns)
            Rows with the fitted columns. Missing values are integrated out, so a row without its
            label in `by` is classified. Values that make a row impossible in every kind count as
            missing.

        Returns
        -------
        ndarray (rows, kinds)
            In the order of `kinds_`. Each row adds up to 1.
        """
        fit: MixtureFit = self._plain("predict_proba")
        return fit.chances(self._encoded(X))

    def _log_likelihood(self, values: Floats) -> Floats:
        with np.errstate(divide="ignore"):
            return np.asarray(logsumexp(self._plain("score").log_likelihoods(values), axis=1))

    def _paths_for(
        self, history: pd.DataFrame, ahead: pd.Series, n_paths: int, seed: Seed, covariates: Any
    ) -> Trial:
        if self.by is not None:
            raise InputError(
                "With "
                + argument("by", self.by)
                + " its labels would be scored as counts. Drop it, and have the kinds found."
            )
        return super()._paths_for(history, ahead, n_paths, seed, covariates)

    def _describe(self, fit: MixtureFit | ConstrainedMixture) -> None:
        super()._describe(fit)
        state = fit.state
        labels, (target, _, achieved) = state.schema.labels, state.matrices()
        seed, settings = self._own_stream.seed, self._settings
        seeds = [None if seed is None else _seed_of(seed, at) for at in range(len(fit.kinds))]
        kinds: Sequence[VectorFit | ConstrainedFit] = fit.kinds
        self.components_ = [
            Norta(
                settings["marginals"],
                state.measure,
                own,
                **{name: settings.get(name, default) for name, default in _SHARED.items()},
            )._adopt(kind)
            for kind, own in zip(kinds, seeds, strict=True)
        ]
        names, weights, _ = fit.components()
        self.weights_, self.kinds_ = weights.copy(), list(names)
        self.marginals_ = dict(zip(labels, state.marginals[0], strict=True))
        self.target_correlation_ = with_labels(target[0], labels)
        self.achieved_correlation_ = with_labels(achieved[0], labels)

    def _summary_facts(self) -> dict[str, str]:
        fit = self._fit
        kinds = describe_kinds(fit.state, fit.components(), [kind.state for kind in fit.kinds])
        return {**super()._summary_facts(), **kinds}


def _seed_of(seed: Seed, kind: int) -> np.random.SeedSequence:
    return np.random.SeedSequence(RandomStream(seed).key, spawn_key=(kind,))
