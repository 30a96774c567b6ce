"""The estimators: thin layers that carry labels, types and notes across the array-level folders.

    table → schema → marginals → sample correlations → equations → latent (match, repair) → State

    table         a user's table as numbers, and each column's marginal
    correlations  the equations, their roots and the repair
    fitted        the `State`: all that a fit finds, and all that a file holds
    vectors       `Norta`: one phase and no lags
    mixtures      `NortaMixture`: the kinds of row, and a fit of `vectors` for each
    series        `Varta`: a clock, a marginal for each phase of a cycle, and lagged equations
    calendar      `CalendarNorta`: a day's volume and shape by date, and its busyness
    workloads     `Workload`: a calendar, and each arrival's attributes

The folders above this one see a model through `protocol`. The names here are imported on first
use, because the estimators load scikit-learn, and drawing rows from a file (`saved`) needs none.
"""

from typing import TYPE_CHECKING

from norta_fit.imports import first_use

__all__ = [
    "CalendarNorta",
    "Estimator",
    "Fit",
    "JointProbability",
    "Norta",
    "NortaMixture",
    "Observed",
    "Summary",
    "Varta",
    "Workload",
    "can",
    "fit_of",
    "load",
    "own_seed",
    "with_fit",
]

if TYPE_CHECKING:
    from norta_fit.models.calendar_norta import CalendarNorta
    from norta_fit.models.correlations.joint import JointProbability
    from norta_fit.models.estimator import can, fit_of, own_seed, with_fit
    from norta_fit.models.fitted.summary import Summary
    from norta_fit.models.loading import Estimator, load
    from norta_fit.models.mixture import NortaMixture
    from norta_fit.models.norta import Norta
    from norta_fit.models.protocol import Fit, Observed
    from norta_fit.models.varta import Varta
    from norta_fit.models.workload import Workload
else:
    # `loading` is first, so that any name brings all the estimators, which `estimators` lists.
    _HOMES = ("loading", "estimator", "protocol", "fitted.summary", "correlations.joint")

    def __getattr__(name: str) -> object:
        return first_use(globals(), name, _HOMES)
