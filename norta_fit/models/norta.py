"""The estimator for random vectors."""

from __future__ import annotations

import copy
from collections.abc import Hashable, Mapping, Sequence
from typing import Any, Self

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from sklearn.base import OneToOneFeatureMixin, TransformerMixin

from norta_fit.containers.arrays import Floats, MarginalLike, MatrixLike, TableLike
from norta_fit.containers.labels import with_labels
from norta_fit.errors import InputError
from norta_fit.models import copying
from norta_fit.models.constraints.fit import ConstrainedFit
from norta_fit.models.constraints.fitting import ConstraintsOption, Demands
from norta_fit.models.constraints.specified import constrained
from norta_fit.models.correlations.joint import JointProbability, joint_probability
from norta_fit.models.row_model import RowModel
from norta_fit.models.saved import ROW_READERS
from norta_fit.models.table import observations
from norta_fit.models.table.argument_types import Choices, Sample
from norta_fit.models.table.duration_columns import DurationsOption
from norta_fit.models.table.given import encode_one
from norta_fit.models.vectors.table_fitting import fit_table
from norta_fit.models.vectors.vector_fit import VectorFit
from norta_fit.models.vectors.vector_fitting import Matching, specify
from norta_fit.sampling import (
    Seed,
)
from norta_fit.validation.arguments import check_number


class Norta(OneToOneFeatureMixin, TransformerMixin, RowModel[VectorFit | ConstrainedFit]):
    """Random vectors with given marginals and correlations: NORmal To Anything.

    Parameters
    ----------
    marginals : "auto", a family's name, a list of names, or a mapping
        A mapping goes from column to a name, a list of candidates or a fixed marginal.
    measure : {"spearman", "cdf_rank", "pearson", "kendall", "blomqvist"}
        The correlation that samples share with the data.
    random_state : int, SeedSequence, Generator, RandomState or None
        Seeds the stream that calls without a seed of their own continue.
    n_jobs : int or None
        Threads for sampling; −1 for every core. The rows do not depend on it.
    criterion : {"bic", "aic"}
        Ranks the families of each column.
    shrinkage : float in [0, 1], "auto" or None
        How far to move the latent matrix towards independence, or towards `structure`.
    structure : "decay" or None
        For ordered periods: correlation that decays with distance, down to a floor. Without
        `shrinkage` it replaces the latent matrix.
    method, tol, method_options
        As for `match_correlation`.
    durations : {"mm:ss", "hh:mm", "labels"} or None
        How to take text such as "05:30". With None it is minutes and seconds, with a warning,
        unless a few round times repeat. "labels" keeps "0:05:30" as a label too.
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
    marginals_ : dict
        Column → marginal. A column of labels has a table of the places in `categories_`.
    target_correlation_, latent_correlation_, achieved_correlation_ : DataFrame
        Asked for or seen in the data; of the normals; and what samples really have. Under
        constraints the normals are those of the free columns.
    categories_ : dict
        Column → its labels, in latent order.
    shrinkage_ : float
        The weight that was used.
    structure_ : dict or None
        The `floor`, `height` and `decay` of the fitted structure.
    notes_ : list of (kind, message)
        The warnings of the fit.

    Notes
    -----
    **Tables.** Column labels of any type are kept, and an array gives an array. A Polars or Dask
    frame is brought into pandas first. A sample that overflows a small integer type comes back as
    ``int64``, with a warning. Whole numbers that look like row numbers or identifiers are fitted,
    with a ``DataWarning``. A pair with fewer than 10 complete rows, in a table of over twice as
    many, gets correlation 0 and a ``FewRowsWarning``.

    **Repair.** A fit to data keeps the latent matrix's eigenvalues above 0.001, or the model would
    rule out some of its own rows. A duplicated column still stays equal.

    **Unordered categories** get the order that maximises their squared rank correlations with the
    other columns: by trying every order up to 7 labels, and along the first principal direction
    beyond. Among many labels some order fits any noise, so a column counts only if a test that
    ignores order links it to the labels, at a level of 0.001 for all columns together. Without such
    a column the labels stay sorted. If the best order still overstates the link, the labels that
    stand out least go back to sorted order, until 7 are left.

    **Durations.** Unless ``durations`` says otherwise:

    - Timedeltas, and text such as "0:05:30", "125:00:00", "05:30.5", ":45" or "0 days 00:05:30",
      are durations. Empty cells and NA are missing, and any other text among them is an error.
    - "05:30" is minutes and seconds, with a warning. A few such as "00:05" among many such as
      "00:04:35", as a spreadsheet's times are read, are hours and minutes.
    - Up to 12 repeated times at multiples of 5 minutes, the last from 05:00 on, are labels, such as
      the starts of shifts. So are, with a warning, more such times on the quarter-hour, or up to 12
      other repeated values such as "70:30".
    - ``datetime.time`` objects are durations if most are under an hour, and otherwise an error.
    - A column of dtype ``category`` is always labels.

    New data and ``given`` take the same forms, in the unit of the fit. A plain number is seconds.

    **Constraints.** The model is fitted to free columns, from which the table's own are computed:

    - A total has no free column.
    - A column between two bounds becomes its place among the rows whose range is as wide, ties
      included.
    - A column with one bound that varies becomes the gap to it, or if that depends on the bound,
      its place among the rows whose bound is about as large.
    - A column with fixed bounds stays as it is. Its marginal is empirical, or the named family
      truncated.
    - Labels or zeros that others rule out become their place among the rows with the same earlier
      labels. Only combinations that the data have are drawn.
    - A missing part counts as 0 in a sum that holds so in the data. Otherwise, if a column differs
      in the rows that lack its bound, the bound is computed from it instead.

    The data may miss a sum by their rounding, unless they are counts. A row that lacks a value
    breaks no comparison of it. Without ``constraints``, the fit still warns of sums. For computed
    columns, ``marginals_`` and ``achieved_correlation_`` come from 32,768 Sobol' rows, and a
    ``PrecisionWarning`` names a miss of 0.05 in a probability or 0.1 in a correlation.
    ``from_marginals`` rakes the rows that keep the constraints back to the given marginals.

    **Conditional draws.** With many given counts, in a model fitted to few rows, approximate draws
    by Markov chains take over, with a ``PrecisionWarning``; shrinkage avoids that. In a given
    frame, rows with two or more counts or labels come from a few Gibbs sweeps. If a given column is
    one that constraints compute, rows that disagree are rejected, as long as one in a thousand
    agrees. Otherwise, and for a frame or a design, the model is refitted to its own rows with the
    given columns first, which is approximate. Under an empirical marginal, a given value a little
    beyond the observed range counts as the nearest end, with a ``DataWarning``. NaN means not
    given.

    **Samples.** A whole number too large for ``int64``, as from ``zipf(1.1)``, stops at 2⁶³ − 1024.
    A stream's field is named by position (``_0``, ``_1``) where the label is no Python identifier.

    Examples
    --------
    >>> import numpy as np
    >>> import pandas as pd
    >>> import norta_fit as nf
    >>> random = np.random.default_rng(0)
    >>> minutes = random.gamma(4, size=500)
    >>> data = pd.DataFrame({"minutes": minutes, "transfers": random.poisson(minutes / 4)})
    >>> model = nf.Norta().fit(data)
    >>> model.achieved_correlation_.round(2)
               minutes  transfers
    minutes       1.00       0.38
    transfers     0.38       1.00
    >>> model.sample(3, random_state=1).round(1)
       minutes  transfers
    0      4.6          0
    1      2.7          2
    2      4.1          0
    """

    _kind, _read_fit = "norta", staticmethod(ROW_READERS["norta"])
    #: The first release's pickles lack this parameter.
    durations: DurationsOption = None

    def __init__(
        self,
        marginals: Choices = "auto",
        measure: str = "spearman",
        random_state: Seed = None,
        n_jobs: int | None = None,
        *,
        criterion: str = "bic",
        shrinkage: float | str | None = None,
        structure: str | None = None,
        method: str = "auto",
        tol: float = 1e-6,
        method_options: Mapping[str, Any] | None = None,
        durations: DurationsOption = None,
        constraints: ConstraintsOption = None,
        missing: str = "fill",
    ) -> None:
        self.marginals = marginals
        self.measure = measure
        self.random_state = random_state
        self.n_jobs = n_jobs
        self.criterion = criterion
        self.shrinkage = shrinkage
        self.structure = structure
        self.method = method
        self.tol = tol
        self.method_options = method_options
        self.durations = durations
        self.constraints = constraints
        self.missing = missing

    def fit(self, X: TableLike, y: object = None) -> Self:
        """Fit the model to a table.

        Parameters
        ----------
        X
            A DataFrame or an array, with a row for each observation.
        y
            Ignored; scikit-learn passes it.
        """
        settings = self.marginals, self.criterion, self._matching(), self.shrinkage, self.structure
        demands = Demands.of(self.constraints, self.missing)
        return self._adopt(fit_table(X, *settings, self.durations, demands))

    @classmethod
    def from_marginals(
        cls,
        marginals: Mapping[Any, MarginalLike] | Sequence[MarginalLike] | pd.Series,
        target: float | MatrixLike,
        measure: str = "spearman",
        *,
        random_state: Seed = None,
        n_jobs: int | None = None,
        method: str = "auto",
        tol: float = 1e-6,
        method_options: Mapping[str, Any] | None = None,
        constraints: ConstraintsOption = None,
    ) -> Self:
        """A model without data.

        Parameters
        ----------
        marginals
            A mapping from column to marginal, or a list. Each is ours, any scipy distribution, or
            a model of one column, such as `norta-fit marginal` saves.
        target
            A correlation matrix, or one number for every pair. A DataFrame is aligned by label.
        measure, random_state, n_jobs, method, tol, method_options
            As for `Norta`.
        constraints
            As for `Norta`, but not "auto". The marginals are kept as far as they allow.

        Examples
        --------
        >>> from scipy import stats
        >>> import norta_fit as nf
        >>> marginals = {"calls": stats.poisson(20), "minutes": stats.gamma(4)}
        >>> model = nf.Norta.from_marginals(marginals, 0.6)
        >>> model.sample(3, random_state=1).round(1)
           calls  minutes
        0     22      3.3
        1     18      5.7
        2     21      1.9
        """
        model = cls(
            "auto",
            measure,
            random_state,
            n_jobs,
            method=method,
            tol=tol,
            method_options=method_options,
            constraints=constraints,
        )
        state = specify(marginals, target, model._matching())
        model.marginals = dict(zip(state.schema.labels, state.marginals[0], strict=True))
        fit = VectorFit(state, model._matching())
        return model._adopt(constrained(fit, Demands.of(constraints, "fill")))

    def from_uniforms(self, uniforms: ArrayLike) -> Sample:
        """The rows that your own random numbers give.

        Parameters
        ----------
        uniforms
            Independent numbers from 0 to 1, of shape (rows, columns).
        """
        schema = self._fit.state.schema
        rows = self._plain("from_uniforms").sampler.from_uniforms(uniforms, n_jobs=self.n_jobs)
        return schema.like_input(schema.to_frame(rows))

    def transform(self, X: TableLike) -> Floats:
        """The latent normal of each value: for a count, the median of its interval.

        Parameters
        ----------
        X
            A DataFrame or an array with the model's columns.
        """
        state = self._plain("transform").state
        values = state.schema.encode(state.schema.align(X, type(self).__name__))
        return observations.normal_scores(state.marginals[0], values)

    def inverse_transform(self, X: TableLike) -> Sample:
        """The values that latent normals give. NaN stays missing.

        Parameters
        ----------
        X
            Normals with the latent correlation, as `transform` gives them.
        """
        fit, table = self._plain("inverse_transform"), X
        schema = fit.schema
        if isinstance(X, pd.DataFrame) and list(X.columns) == list(self.get_feature_names_out()):
            table = X.to_numpy()
        latent = schema.align(table, type(self).__name__).to_numpy(dtype=float, na_value=np.nan)
        missing = np.isnan(latent)
        rows = fit.sampler.from_latent(np.where(missing, 0.0, latent))
        frame = schema.to_frame(rows, X.index if isinstance(X, pd.DataFrame) else None)
        return schema.like_input(frame.mask(missing) if missing.any() else frame)

    def joint_probability(
        self, thresholds: Mapping[Hashable, float], *, exceed: bool = True
    ) -> JointProbability:
        """The probability that two columns both exceed their thresholds, or that neither does.

        Beside it stand the lowest and highest that any copula with the same Kendall's tau or
        Blomqvist's beta, if that is the model's measure, or else the same Spearman's rho, allows.

        Parameters
        ----------
        thresholds
            A mapping from each of two columns to a value.
        exceed
            True for both above their values, and False for both at or below.

        Examples
        --------
        >>> from scipy import stats
        >>> import norta_fit as nf
        >>> marginals = {"calls": stats.poisson(20), "minutes": stats.gamma(4)}
        >>> model = nf.Norta.from_marginals(marginals, 0.6)
        >>> both = model.joint_probability({"calls": 25, "minutes": 6})
        >>> round(both.model, 3), round(both.lower, 3), round(both.upper, 3)
        (0.057, 0.0, 0.112)
        """
        fit = self._plain("joint_probability")
        state = fit.state
        if not isinstance(thresholds, Mapping) or len(thresholds) != 2:
            raise InputError(
                f"thresholds must map two columns to a value each; got {thresholds!r}."
            )
        i, j = (state.schema.position(label, "thresholds") for label in thresholds)
        x, y = (
            check_number(f"The threshold of {label!r}", encode_one(state.schema.columns[at], value))
            for at, (label, value) in zip((i, j), thresholds.items(), strict=True)
        )
        pair = state.marginals[0][i], state.marginals[0][j]
        return joint_probability(pair, (x, y), fit.latent[i, j], state.measure, exceed)

    def _matching(self) -> Matching:
        return Matching(self.measure, self.method, self.tol, copy.copy(self.method_options or {}))

    def __setstate__(self, state: dict[str, Any]) -> None:
        super().__setstate__(copying.with_fit_of_state(state, VectorFit.of))

    def _describe(self, fit: VectorFit | ConstrainedFit) -> None:
        super()._describe(fit)
        state = fit.state
        labels = state.schema.labels
        self.marginals_ = dict(zip(labels, state.marginals[0], strict=True))
        self.target_correlation_, self.latent_correlation_, self.achieved_correlation_ = (
            with_labels(blocks[0], labels) for blocks in state.matrices()
        )
        if isinstance(fit, ConstrainedFit):
            self.latent_correlation_ = with_labels(
                fit.free.state.matrices()[1][0], fit.free.schema.labels
            )
        shrunk = state.shrinkage
        self.shrinkage_ = shrunk.weight if shrunk else 0.0
        self.structure_ = shrunk.structure._asdict() if shrunk and shrunk.structure else None

    def _log_likelihood(self, values: Floats) -> Floats:
        fit = self._plain("score")
        return observations.log_likelihood(fit.state.marginals[0], fit.latent, values)

    def _summary_facts(self) -> dict[str, str]:
        if not self.shrinkage_:
            return super()._summary_facts()
        towards = "independence"
        if self.structure_:
            towards = "{floor:.3f} + {height:.3f} × {decay:.3f}^distance".format(**self.structure_)
        shrinkage = f"{self.shrinkage_:.3g} of the way towards {towards}"
        return {**super()._summary_facts(), "Shrinkage": shrinkage}
