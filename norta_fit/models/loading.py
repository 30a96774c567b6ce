"""Opening a saved model."""

from __future__ import annotations

import os
from typing import TypeAlias, cast

from norta_fit.models.calendar_norta import CalendarNorta
from norta_fit.models.estimator import estimators
from norta_fit.models.mixture import NortaMixture
from norta_fit.models.norta import Norta
from norta_fit.models.saved import SavedModel
from norta_fit.models.varta import Varta
from norta_fit.models.workload import Workload

#: Any of the estimators. Importing one here makes it known to `load`.
Estimator: TypeAlias = Norta | NortaMixture | Varta | CalendarNorta | Workload


def load(path: str | os.PathLike[str]) -> Estimator:
    """Open a model written by `save`. The file is data only: nothing in it is run.

    Parameters
    ----------
    path
        The model's file, of this release or any earlier one.

    Examples
    --------
    >>> from scipy import stats
    >>> import norta_fit as nf
    >>> marginals = {"calls": stats.poisson(20), "minutes": stats.gamma(4)}
    >>> model = nf.Norta.from_marginals(marginals, 0.6)
    >>> model.save("model.json")
    >>> nf.load("model.json").sample(5, random_state=1).equals(model.sample(5, random_state=1))
    True
    """
    return estimator_of(SavedModel(path))


def estimator_of(saved: SavedModel) -> Estimator:
    with saved.reporting_damage():
        kind = estimators()[saved.data["kind"]]
        return cast(Estimator, kind._from_saved_form(saved.data, saved.version))
