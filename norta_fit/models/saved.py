"""A model's file, read but not yet made an estimator, which would load scikit-learn."""

from __future__ import annotations

import os
from collections.abc import Iterator
from contextlib import contextmanager

from norta_fit.files.storage.model_json import damaged, read_model
from norta_fit.models.constraints.fit import ConstrainedFit
from norta_fit.models.fitted.own_stream import OwnStream
from norta_fit.models.fitted.settings import settings_from_json
from norta_fit.models.mixtures.mixture_fit import MixtureFit
from norta_fit.models.row_drawer import RowDrawer
from norta_fit.models.vectors.vector_fit import VectorFit

#: For each kind of model of independent rows, what makes its fit from the file and settings.
ROW_READERS = {
    "norta": ConstrainedFit.reader(VectorFit.from_json),
    "mixture": ConstrainedFit.reader(MixtureFit.from_json),
}


class SavedModel:
    def __init__(self, path: str | os.PathLike[str]) -> None:
        self._path = path
        self.data, self.version = read_model(path)

    def row_drawer(self) -> RowDrawer | None:
        """What the estimator would draw with; None unless its rows are independent."""
        with self.reporting_damage():
            if (read_fit := ROW_READERS.get(self.data["kind"])) is None:
                return None
            settings = settings_from_json(self.data["settings"])
            fit, stream = read_fit(self.data, settings), OwnStream(settings["random_state"])
            return RowDrawer(fit, stream, settings.get("n_jobs"), "shrinkage" in settings)

    @contextmanager
    def reporting_damage(self) -> Iterator[None]:
        """A context in which what goes wrong is the fault of the file."""
        try:
            yield
        except KeyError as error:
            raise damaged(self._path, f"{error} is missing or unknown") from error
        except (ArithmeticError, AttributeError, IndexError, TypeError, ValueError) as error:
            raise damaged(self._path, str(error).rstrip(".")) from error
