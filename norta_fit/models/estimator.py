"""What the estimators share: the fit, seeds, the summary, saving and copying."""

from __future__ import annotations

import os
from collections.abc import Callable, Hashable, Mapping, Sequence
from typing import Any, ClassVar, Generic, NamedTuple, Self, TypeVar, cast

import numpy as np
import pandas as pd
from sklearn.base import BaseEstimator, clone
from sklearn.exceptions import NotFittedError

from norta_fit.errors import InputError, InputTypeError
from norta_fit.files.storage.model_json import write_model
from norta_fit.models import copying
from norta_fit.models.fitted.notes import Note
from norta_fit.models.fitted.own_stream import OwnStream
from norta_fit.models.fitted.settings import settings_from_json, settings_to_json
from norta_fit.models.fitted.summary import Summary, summarise
from norta_fit.models.protocol import Copula, Fit, GivesResiduals, Observed
from norta_fit.models.table.schema import as_frame
from norta_fit.pickles import by_public_name
from norta_fit.sampling import RandomStream, Seed
from norta_fit.text.formatting import listing
from norta_fit.text.messages import argument, either
from norta_fit.times.dates import indexed_by_time
from norta_fit.times.grid import time_index

FitType = TypeVar("FitType", bound=Fit)
CopulaType = TypeVar("CopulaType", bound=Copula)
Ability = TypeVar("Ability", bound=Fit)


class Trial(NamedTuple):
    """One forecast of a backtest."""

    paths: pd.DataFrame
    #: The places of the rows of the history that the model took as closed.
    closed: Sequence[int] = ()
    #: The covariates that it could not use.
    dropped: Sequence[Hashable] = ()
    #: The chance of a closure that the model would have given the day, had it not been told.
    chance_closed: float = 0.0


class Model(BaseEstimator, Generic[FitType]):
    """An estimator that holds one `Fit`."""

    #: The name of the model in a saved file, and what makes its fit from the file and settings.
    _kind: ClassVar[str]
    _read_fit: ClassVar[Any]
    random_state: Seed

    def summary(self) -> Summary:
        """The model on one screen."""
        raise NotImplementedError

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the model as versioned JSON, which `norta_fit.load` opens.

        Parameters
        ----------
        path : str or path
            The file. One that exists is replaced only once the new one is whole.
        """
        write_model(self._saved_form(), path)

    def set_params(self, **params: Any) -> Self:
        super().set_params(**params)
        if "random_state" in params and self.__sklearn_is_fitted__():
            self._own_stream = OwnStream(self.random_state)
        return self

    def _describe(self, fit: FitType) -> None:
        """Set the public attributes of this kind of model."""
        raise NotImplementedError

    def _totals_to_backtest(
        self, table: Any, covariates: Any, total: Hashable
    ) -> tuple[pd.DataFrame, Any]:
        """`_tables_to_backtest`, for the sums of an attribute."""
        raise InputError(
            argument("total") + " sums an attribute, and only a workload has any. Leave it out."
        )

    def _tables_to_backtest(self, table: Any, covariates: Any) -> tuple[pd.DataFrame, Any]:
        """The rows to forecast, in order, and what `_paths_for` gets as their covariates."""
        frame = numbers_in_order(table)
        if not isinstance(frame.index, pd.DatetimeIndex):
            return frame, covariates
        # Days with zeros on every such weekday would count as perfect forecasts.
        used = frame.fillna(0).any(axis=1).groupby(frame.index.day_of_week).transform("any")
        return frame[used], covariates

    def _paths_for(
        self, history: pd.DataFrame, ahead: pd.Series, n_paths: int, seed: Seed, covariates: Any
    ) -> Trial:
        """Fit to `history`, and draw the last of the rows that follow it.

        `ahead` has the labels of those rows, and says of each whether it had any arrival.
        """
        refuse_covariates(self, covariates)
        return Trial(pd.DataFrame(self.fit(history).sample(n_paths, seed)))

    def _adopt(self, fit: FitType, settings: Mapping[str, Any] | None = None) -> Self:
        """Take on a fit that these settings gave, with nothing left from an earlier one."""
        self._own_stream = OwnStream(self.random_state)
        self._current_fit = fit
        #: The parameters as fitted. Others that are set later wait for the next fit.
        self._settings = copying.apart(
            dict(settings or copying.copyable(self.get_params(deep=False)))
        )
        self.__dict__.pop("feature_names_in_", None)
        labels = list(fit.schema.labels)
        self.n_features_in_ = len(labels)
        if all(isinstance(label, str) for label in labels):
            self.feature_names_in_ = np.array(labels, dtype=object)
        self.categories_ = {
            column.label: list(column.levels) for column in fit.schema.columns if column.levels
        }
        self.notes_: list[Note] = list(fit.fit_notes())
        self._describe(fit)
        return self

    @property
    def _fit(self) -> FitType:
        if not self.__sklearn_is_fitted__():
            name = type(self).__name__
            build = f", or build it with {name}.from_marginals" * hasattr(self, "from_marginals")
            raise NotFittedError(f"This {name} is not fitted yet. Call fit with data first{build}.")
        return self._current_fit

    def _whole_stream(self, random_state: Seed) -> RandomStream:
        fit_of(self)
        return self._own_stream.whole_or(random_state)

    def _saved_form(self) -> dict[str, Any]:
        fit, settings = self._fit, {**self._settings, "random_state": self._own_stream.seed}
        if "n_jobs" in settings:
            settings["n_jobs"] = self.n_jobs
        return {"kind": self._kind, "settings": settings_to_json(settings), **fit.to_json()}

    @classmethod
    def _migrated(cls, data: dict[str, Any], version: int) -> dict[str, Any]:
        """The saved form of an earlier format in today's."""
        return data

    @classmethod
    def _from_saved_form(cls, data: dict[str, Any], version: int) -> Self:
        data = cls._migrated(data, version)
        settings = settings_from_json(data["settings"])
        return cls(**settings)._adopt(cls._read_fit(data, settings))

    def __sklearn_is_fitted__(self) -> bool:
        return hasattr(self, "_current_fit")

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.input_tags.allow_nan = True
        return tags

    def __sklearn_clone__(self) -> Self:
        return copying.unfitted_copy(self)

    def __copy__(self) -> Self:
        return copying.shallow_copy(self)

    def __deepcopy__(self, memo: dict[int, Any]) -> Self:
        return copying.deep_copy(self, memo)

    def __reduce_ex__(self, protocol: object) -> tuple[Any, ...]:
        return (*by_public_name(type(self)), self.__getstate__())

    def __getstate__(self) -> dict[str, Any]:
        return copying.pickled_state(self)

    def __setstate__(self, state: dict[str, Any]) -> None:
        copying.restore(self, state)

    def _repr_mimebundle_(self, **kwargs: Any) -> Any:
        if not self.__sklearn_is_fitted__():
            return super()._repr_mimebundle_(**kwargs)
        return {"text/plain": repr(self), "text/html": self.summary()._repr_html_()}

    @property
    def _repr_html_(self) -> Any:
        return self.summary()._repr_html_ if self.__sklearn_is_fitted__() else super()._repr_html_


class CopulaModel(Model[CopulaType]):
    """A marginal for each column, joined by correlated normals."""

    def summary(self) -> Summary:
        """The marginals, how well the correlations are met, and all that the fit changed.

        The result is text. Its `columns` is a DataFrame, and `to_dict()` gives plain data.
        """
        return summarise(type(self).__name__, self._fit.state, self._summary_facts())

    def pairs(self) -> pd.DataFrame:
        """A row for each correlation, the worst met first.

        The columns are the `target`, the attainable range from `low` to `high`, the `matched`
        latent value and its `error_bound`, the `latent` value after repair, what that has
        `achieved`, and the `miss`: achieved − target.
        """
        return self._fit.pairs()

    def _summary_facts(self) -> dict[str, str]:
        """Lines for the summary beyond those that all models have."""
        raise NotImplementedError


def fit_of(model: object) -> Fit:
    """The fit of any of the estimators, or an error that says what to pass."""
    fit: Fit = check_estimator(model, "a fitted")._fit
    return fit


def fit_that(protocol: Callable[..., Ability], model: object, what: str) -> Ability:
    """The fit of a model that meets a protocol, or an error that says `what` it cannot give."""
    if not can(model, protocol):
        raise InputTypeError(f"A {type(model).__name__} gives no {what}.")
    return cast(Ability, fit_of(model))


def can(model: object, protocol: object) -> bool:
    """Whether a fitted model meets a protocol."""
    return isinstance(fit_of(model), cast(type, protocol))


def kind_of(model: Model[Any]) -> str:
    """The name of the estimator in a saved file."""
    return model._kind


def own_seed(model: Model[Any]) -> np.random.SeedSequence:
    """A seed from the model's own stream, which moves on."""
    return np.random.SeedSequence(model._whole_stream(None).key)


def with_fit(model: Model[Any], fit: Fit, random_state: Seed) -> Model[Any]:
    """A model with the settings that `model` was fitted with, and another fit."""
    twin = clone(model).set_params(**{**model._settings, "random_state": random_state})
    refitted: Model[Any] = twin._adopt(fit)
    return refitted


def numbers_in_order(table: Any) -> pd.DataFrame:
    """A table for a backtest."""
    frame = indexed_by_time(as_frame(table))
    kinds = frame.infer_objects().dtypes.items()
    if others := [label for label, dtype in kinds if dtype.kind not in "iuf"]:
        raise InputError(
            f"A backtest scores numbers, but column {listing(others)} holds none. Drop it."
        )
    index = time_index(frame)
    return frame if index is None else frame.set_axis(index).sort_index()


def paths_for(
    model: Model[Any],
    history: pd.DataFrame,
    ahead: pd.Series,
    n_paths: int,
    seed: Seed,
    covariates: Any,
) -> Trial:
    """Draws for the last of the rows `ahead`, by a fresh fit of `model`'s kind to `history`."""
    fresh: Model[Any] = clone(model)
    return fresh._paths_for(history, ahead, n_paths, seed, covariates)


def observe(model: object, data: Any, covariates: Any = None) -> Observed:
    """What to check of a table: the model's residuals if it has any, or else the values."""
    if isinstance(fit := fit_of(model), GivesResiduals):
        return fit.residuals(data, covariates)
    refuse_covariates(model, covariates)
    return fit_that(Copula, model, "checks").observe(data)


def refuse_covariates(model: object, covariates: Any) -> None:
    if covariates is not None:
        raise InputError(
            either(f"A {type(model).__name__}", "This model")
            + " takes no "
            + argument("covariates")
            + ". Leave them out, or use "
            + either("CalendarNorta", "--calendar")
            + "."
        )


def check_estimator(model: object, state: str = "a") -> Model[Any]:
    """`model`, if it is one of the estimators."""
    if isinstance(model, Model):
        return model
    names = sorted(kind.__name__ for kind in estimators().values())
    raise InputTypeError(
        f"model must be {state} {', '.join(names[:-1])} or {names[-1]}; got a "
        f"{type(model).__name__}. The model comes first and any data second; open a saved one "
        "with nf.load."
    )


def estimators() -> dict[str, type[Model[Any]]]:
    """The estimators by their kind in a saved file."""
    found, bases = {}, [Model]
    while bases:
        for each in bases.pop().__subclasses__():
            if "_kind" in vars(each):
                found[each._kind] = each
            else:
                bases.append(each)
    return found
