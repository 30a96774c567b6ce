"""What the estimators of independent rows share: drawing rows, and scoring them."""

from __future__ import annotations

from collections.abc import Hashable, Iterator, Mapping
from typing import Any, TypeVar

import pandas as pd

from norta_fit.containers.arrays import Floats, TableLike
from norta_fit.errors import InputError
from norta_fit.models.constraints.fit import ConstrainedFit
from norta_fit.models.constraints.fitting import ConstraintsOption
from norta_fit.models.constraints.summary import describe_constraints
from norta_fit.models.estimator import CopulaModel, Trial
from norta_fit.models.protocol import GivesRows
from norta_fit.models.row_drawer import RowDrawer
from norta_fit.models.table.argument_types import Sample
from norta_fit.sampling import RandomStream, Seed
from norta_fit.text.messages import argument
from norta_fit.validation.arguments import check_count

RowFitType = TypeVar("RowFitType", bound=GivesRows)


class RowModel(CopulaModel[RowFitType]):
    n_jobs: int | None = None
    #: Pickles of earlier releases lack these parameters.
    constraints: ConstraintsOption = None
    missing: str = "fill"

    def sample(
        self,
        n_samples: int = 1,
        random_state: Seed = None,
        given: Mapping[Hashable, Any] | pd.Series | pd.DataFrame | None = None,
        design: str = "random",
        *,
        first_row: int = 0,
    ) -> Sample:
        """Draw rows.

        Parameters
        ----------
        n_samples : int
            The number of rows.
        random_state : int, SeedSequence, Generator, RandomState or None
            The same int gives the same rows. With None the model's own stream goes on.
        given : mapping, DataFrame or None
            Column → a value, a set of values, or a range (low, high) that includes its ends and
            has None for an open one. The rows are drawn conditionally on these. With a DataFrame,
            the rest of each of its rows is drawn, empty cells too, and `n_samples` can be left out.
        design : {"random", "sobol", "lhs", "antithetic"}
            How the underlying uniforms are laid out.
        first_row : int
            Skip to this row of the seed's sample, at no cost.

        Returns
        -------
        DataFrame or ndarray
            Like the data that were fitted, with their columns and types.

        Examples
        --------
        >>> from scipy import stats
        >>> import norta_fit as nf
        >>> marginals = {"calls": stats.poisson(20), "minutes": stats.gamma(4)}
        >>> model = nf.Norta.from_marginals(marginals, 0.6)
        >>> model.sample(3, random_state=1, given={"calls": (30, None)}).round(1)
           calls  minutes
        0     30      5.2
        1     32     11.9
        2     38      5.6
        """
        if check_count("first_row", first_row) and random_state is None:
            raise InputError(
                "first_row counts the rows of one seed's sample; give "
                + argument("random_state")
                + "."
            )
        return self._drawer().sample(n_samples, random_state, given, design, first_row)

    def sample_chunks(
        self,
        n_samples: int,
        random_state: Seed = None,
        given: Mapping[Hashable, Any] | pd.Series | pd.DataFrame | None = None,
        design: str = "random",
    ) -> Iterator[Sample]:
        """The rows of `sample` in pieces, in constant memory. A Latin hypercube is one piece.

        Parameters
        ----------
        n_samples : int
            The number of rows in all.
        random_state : int, SeedSequence, Generator, RandomState or None
            The same int gives the same rows. With None the model's own stream goes on.
        given : mapping, DataFrame or None
            Column → a value, a set of values, or a range (low, high) that includes its ends and
            has None for an open one. The rows are drawn conditionally on these. With a DataFrame,
            the rest of each of its rows is drawn, empty cells too, and `n_samples` can be left out.
        design : {"random", "sobol", "lhs", "antithetic"}
            How the underlying uniforms are laid out.

        Returns
        -------
        iterator of DataFrame or ndarray
            Pieces of about a million values.
        """
        return self._drawer().chunks(n_samples, random_state, given, design)

    def stream(self, random_state: Seed = None) -> Iterator[Any]:
        """The rows of `sample` for ever, one at a time.

        Parameters
        ----------
        random_state : int, SeedSequence, Generator, RandomState or None
            The same int gives the same rows. With None the model's own stream goes on.

        Returns
        -------
        iterator of named tuples
            With a field for each column.
        """
        schema = self._fit.state.schema
        seeded = random_state is not None
        stream, start = (RandomStream(random_state), 0) if seeded else self._own_stream.take_rest()
        return schema.tuples(self._fit.sampler.blocks(stream, start=start))

    def score_samples(self, X: TableLike) -> Floats:
        """Each row's log-likelihood: a density in its continuous values, a probability in the rest.

        Missing values are integrated out. With two or more discrete values the probability is a
        quasi-Monte Carlo estimate, the same on every call. An impossible row gets −inf.

        Parameters
        ----------
        X : DataFrame or array (rows, columns)
            Rows with the fitted columns.

        Returns
        -------
        ndarray (rows,)
            Natural logarithms.
        """
        return self._log_likelihood(self._encoded(X))

    def score(self, X: TableLike, y: object = None) -> float:
        """The mean of `score_samples`.

        Parameters
        ----------
        X : DataFrame or array (rows, columns)
            Rows with the fitted columns.
        y : None
            Ignored. It is there for scikit-learn's pipelines.

        Returns
        -------
        float
            Higher is better. On new rows it compares models of the same columns.
        """
        return float(self.score_samples(X).mean())

    def _paths_for(
        self, history: pd.DataFrame, ahead: pd.Series, n_paths: int, seed: Seed, covariates: Any
    ) -> Trial:
        trial = super()._paths_for(history, ahead, n_paths, seed, covariates)
        if isinstance(self._fit, ConstrainedFit) and any(
            s.keeps_missing for s in self._fit.transform.steps
        ):
            raise InputError(
                "A backtest scores whole rows, and this model draws missing values. Leave out "
                + argument("missing", "keep")
                + ", and "
                + argument("constraints")
                + " on missing values."
            )
        return trial

    def _plain(self, method: str) -> Any:
        """The fit, for a method that needs one normal for each column."""
        if isinstance(self._fit, ConstrainedFit):
            raise InputError(
                f"{method} is not available for a model with "
                + argument("constraints")
                + " or "
                + argument("missing", "keep")
                + ", whose columns are computed from others. Fit one without them for that."
            )
        return self._fit

    def _describe(self, fit: RowFitType) -> None:
        self.constraints_ = fit.constraints if isinstance(fit, ConstrainedFit) else []

    def _summary_facts(self) -> dict[str, str]:
        return describe_constraints(self._fit) if isinstance(self._fit, ConstrainedFit) else {}

    def _log_likelihood(self, values: Floats) -> Floats:
        """Of each encoded row."""
        raise NotImplementedError

    def _encoded(self, table: TableLike) -> Floats:
        schema = self._fit.state.schema
        return schema.encode(schema.align(table, type(self).__name__), unknown_ok=True)

    def _drawer(self) -> RowDrawer:
        return RowDrawer(self._fit, self._own_stream, self.n_jobs, hasattr(self, "shrinkage"))
