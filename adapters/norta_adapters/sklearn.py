"""Sampling through a scikit-learn pipeline, and oversampling in an imbalanced-learn one."""

from __future__ import annotations

import sys
from collections.abc import Callable, Hashable, Mapping
from numbers import Real
from typing import Any, Self, TypeAlias

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike, NDArray
from sklearn.base import BaseEstimator, OneToOneFeatureMixin, clone
from sklearn.pipeline import Pipeline
from sklearn.utils import check_consistent_length, column_or_1d
from sklearn.utils.multiclass import check_classification_targets
from sklearn.utils.validation import validate_data

import norta_fit as nf
from norta_adapters._inverses import invert
from norta_adapters._shared import ROW_MODELS, RowModel, Seed, check_count, child_seeds

__all__ = ["NortaOversampler", "sample"]

_Table: TypeAlias = "pd.DataFrame | NDArray[Any]"
_Sizes: TypeAlias = Mapping[Hashable, int]
_KINDS = " or ".join(kind.__name__ for kind in ROW_MODELS)
_NAMED = ("auto", "not majority", "minority", "not minority", "all")


def sample(
    pipeline: Pipeline, n_samples: int = 1, random_state: Seed = None, *, design: str = "random"
) -> _Table:
    """Rows like the input of a pipeline, drawn from its last step and taken back through the rest.

    Columns that a step drops are absent, and a step that cannot be undone is an error.

    Parameters
    ----------
    pipeline
        A fitted `Pipeline` that ends in a `Norta` or a `NortaMixture`.
    n_samples, random_state, design
        As for that model's `sample`.

    Notes
    -----
    - Each part of a ``ColumnTransformer`` is inverted, and ``transformer_weights`` are undone.
    - Dropping columns is an error if an earlier step, such as ``PCA``, mixed them with the rest.
    - For an ``OrdinalEncoder``, each value becomes the nearest valid code. It is an error if rare
      labels share one.
    - A ``SimpleImputer`` or a resampler is passed over. An imputer's indicators make values missing
      again.
    - Fewer components than columns, bins and an approximate inverse are errors, since samples would
      vary less than the data.
    - A ``OneHotEncoder`` is an error, since a sampled row could have several ones. ``Norta`` takes
      labels as they are.
    """
    if not isinstance(pipeline, Pipeline):
        raise nf.InputTypeError(f"pipeline must be a Pipeline; got a {type(pipeline).__name__}.")
    steps, name, last = [], "", pipeline
    while isinstance(last, Pipeline):
        *front, (name, last) = last.steps
        steps += front
    if not isinstance(last, ROW_MODELS):
        raise nf.InputTypeError(f"The last step must be a {_KINDS}; {name!r} is {last!r}.")
    options = {} if design == "random" else {"design": design}
    rows: _Table = invert(steps, last.sample(n_samples, random_state, **options))
    return rows


class NortaOversampler(OneToOneFeatureMixin, BaseEstimator):
    """Adds rows to the smaller classes, each from a `Norta` fitted to that class alone.

    Parameters
    ----------
    sampling_strategy : str, a number in (0, 1], a mapping or a callable
        As in imbalanced-learn. "auto" or "not majority", "minority", "not minority" and "all" name
        the classes to bring up to the size of the largest, and a number is a share of that size.
        A mapping, or a function of `y` that gives one, has the number of rows for each class.
    estimator : an estimator of independent rows, or None
        The settings of each class's model. By default `Norta()`.
    random_state : int, SeedSequence, Generator, RandomState or None
        Seeds the new rows.

    Attributes
    ----------
    sampling_strategy_ : dict
        Class → the number of rows added.
    models_ : dict
        Class → its fitted model, for the classes that get rows.
    n_features_in_, feature_names_in_
        The number of columns, and their names if all are text.

    Notes
    -----
    A polars frame comes back as one. Unlike imbalanced-learn's samplers, it gives arrays for lists
    and refuses sparse input.

    Examples
    --------
    >>> import numpy as np
    >>> from norta_adapters.sklearn import NortaOversampler
    >>> X, y = np.random.default_rng(0).normal(size=(200, 2)), np.arange(200) < 40
    >>> more_X, more_y = NortaOversampler(random_state=1).fit_resample(X, y)
    >>> np.bincount(more_y).tolist()
    [160, 160]
    """

    def __init__(
        self,
        *,
        sampling_strategy: str | float | _Sizes | Callable[[Any], _Sizes] = "auto",
        estimator: RowModel | None = None,
        random_state: Seed = None,
    ) -> None:
        self.sampling_strategy = sampling_strategy
        self.estimator = estimator
        self.random_state = random_state

    def fit(self, X: pd.DataFrame | ArrayLike, y: ArrayLike) -> Self:
        """Fit a model to each class that needs more rows.

        Parameters
        ----------
        X
            A DataFrame or an array, with a row for each observation.
        y
            Each row's class.
        """
        template = nf.Norta() if self.estimator is None else self.estimator
        if not isinstance(template, ROW_MODELS):
            raise nf.InputTypeError(f"estimator must be a {_KINDS} or None; got {template!r}.")
        table, classes = _as_table(X), _as_classes(y)
        check_consistent_length(table, classes)
        check_classification_targets(classes)
        validate_data(self, table, skip_check_array=True)
        self.sampling_strategy_ = self._missing_rows(classes)
        self.models_: dict[Hashable, RowModel] = {}
        for label in (label for label, count in self.sampling_strategy_.items() if count):
            chosen = classes == label
            try:
                rows = table.filter(chosen) if _is_polars(table) else table[chosen]
                self.models_[label] = clone(template).fit(rows)
            except nf.InputError as error:
                problem = f"Class {label!r} cannot be modelled. "
                raise type(error)(problem + error.message) from error
        return self

    def fit_resample(
        self, X: pd.DataFrame | ArrayLike, y: ArrayLike
    ) -> tuple[_Table, pd.Series | _Table]:
        """The rows of `X` and `y` and then the new ones, with the same types and a new index.

        Parameters
        ----------
        X
            A DataFrame or an array, with a row for each observation.
        y
            Each row's class.
        """
        table, classes = _as_table(X), _as_classes(y)
        models = self.fit(table, y).models_
        parts, places = [], [np.arange(len(classes))]
        for label, seed in zip(models, child_seeds(self.random_state, len(models)), strict=True):
            parts.append(models[label].sample(self.sampling_strategy_[label], seed))
            places.append(np.full(len(parts[-1]), np.argmax(classes == label)))
        rows, order = _extended(table, parts), np.concatenate(places)
        if isinstance(y, pd.Series | pd.DataFrame):
            return rows, y.iloc[order].reset_index(drop=True)
        if _is_polars(y) or _is_one_hot(y):
            return rows, _as_table(y)[order]
        return rows, classes[order]

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.estimator_type, tags.target_tags.required = "sampler", True
        tags.input_tags.allow_nan = True
        return tags

    def _missing_rows(self, classes: NDArray[Any]) -> dict[Hashable, int]:
        labels, counts = np.unique(classes, return_counts=True)
        sizes = dict(zip(labels.tolist(), counts.tolist(), strict=True))
        majority, minority = max(sizes, key=sizes.__getitem__), min(sizes, key=sizes.__getitem__)
        strategy: Any = self.sampling_strategy
        strategy = strategy(classes) if callable(strategy) else strategy
        if isinstance(strategy, Mapping):
            if unknown := [label for label in strategy if label not in sizes]:
                raise nf.InputError(
                    f"sampling_strategy names {unknown}, but the classes are {list(sizes)}."
                )
            return {
                label: check_count(f"The size of class {label!r}", strategy[label], size) - size
                for label, size in sizes.items()
                if label in strategy
            }
        if isinstance(strategy, str) and strategy in _NAMED:
            spared = {
                "minority": sizes.keys() - {minority},
                "not minority": {minority},
                "all": set(),
            }
            share, kept = 1.0, spared.get(strategy, {majority})
        elif isinstance(strategy, Real) and 0 < float(strategy) <= 1:
            share, kept = float(strategy), {majority}
        else:
            raise nf.InputError(
                f"sampling_strategy must be one of {list(_NAMED)}, a share in (0, 1] of the "
                "largest class, a mapping from class to size or a function that gives one; got "
                f"{strategy!r}."
            )
        wanted = share * sizes[majority]
        return {
            label: max(int(wanted - size), 0) for label, size in sizes.items() if label not in kept
        }


def _is_polars(table: object) -> bool:
    return type(table).__module__.startswith("polars.")


def _is_one_hot(y: Any) -> bool:
    """imbalanced-learn also takes a column of 0 and 1 for each class."""
    if np.ndim(y) != 2 or np.shape(y)[1] < 2:
        return False
    flags = np.asarray(y)
    return bool(np.isin(flags, (0, 1)).all() and (flags.sum(axis=1) == 1).all())


def _as_classes(y: Any) -> NDArray[Any]:
    return np.asarray(np.asarray(y).argmax(axis=1) if _is_one_hot(y) else column_or_1d(y))


def _as_table(table: Any) -> Any:
    if hasattr(table, "toarray"):
        raise nf.InputTypeError("X is sparse, but samples are dense. Convert it with X.toarray().")
    if _is_polars(table):
        return table.collect() if hasattr(table, "collect") else table
    return table if isinstance(table, pd.DataFrame) else np.asarray(table)


def _extended(table: Any, parts: list[Any]) -> Any:
    """`table` with sampled rows below it, in its own library."""
    if isinstance(table, pd.DataFrame):
        return pd.concat([table, *parts], ignore_index=True)
    if not _is_polars(table):
        return np.concatenate([table, *parts])
    if missing := [name for part in parts for name in table.columns if name not in part]:
        raise nf.InputError(f"Column {missing[0]!r} holds dates, which cannot be sampled. Drop it.")
    polars = sys.modules["polars"]
    added = [polars.DataFrame(part.to_dict("list")).cast(table.schema) for part in parts]
    return polars.concat([table, *added])
