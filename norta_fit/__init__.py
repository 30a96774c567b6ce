"""Dependent random inputs for simulation: fit marginals, match correlations, sample.

    import norta_fit as nf

    model = nf.Norta(random_state=1).fit(frame)
    rows = model.sample(1000)

The names here are the public interface; the folders below are not. Each is imported on first use,
so that the command line can answer before NumPy has loaded.
"""

import importlib
from typing import TYPE_CHECKING

from norta_fit.errors import (
    ClippedTargetWarning,
    CycleWarning,
    DataWarning,
    FallbackWarning,
    FewRowsWarning,
    InputError,
    InputTypeError,
    LimitError,
    MissingExtraError,
    ModelFileError,
    NortaError,
    NortaWarning,
    PrecisionWarning,
    RepairWarning,
    TableError,
    UnattainableCorrelationError,
)
from norta_fit.imports import first_use as _first_use
from norta_fit.pickles import OldPaths as _OldPaths
from norta_fit.version import __version__ as __version__

_OldPaths.install()


__all__ = [
    "ArrivalProcess",
    "Backtest",
    "CalendarNorta",
    "ClippedTargetWarning",
    "CycleWarning",
    "DataWarning",
    "Diagnosis",
    "Ensemble",
    "FallbackWarning",
    "FewRowsWarning",
    "InputError",
    "InputTypeError",
    "LimitError",
    "Marginal",
    "Match",
    "MatrixMatch",
    "MissingExtraError",
    "ModelFileError",
    "Norta",
    "NortaError",
    "NortaMixture",
    "NortaWarning",
    "PrecisionWarning",
    "RepairWarning",
    "TableError",
    "UnattainableCorrelationError",
    "Varta",
    "Workload",
    "backtest",
    "bootstrap",
    "bounds_effectiveness",
    "continuous_formula_bound",
    "copula_bounds",
    "correlation_range",
    "count_arrivals",
    "derivative_bounds",
    "diagnose",
    "fit_marginal",
    "induced_correlation",
    "load",
    "make_marginal",
    "match_correlation",
    "match_matrix",
    "nearest_correlation",
    "plots",
    "read_table",
    "report",
    "simulate_queue",
    "unusual_days",
    "write_table",
]

if TYPE_CHECKING:
    from norta_fit.arrivals import ArrivalProcess, simulate_queue
    from norta_fit.dependence import bounds_effectiveness, copula_bounds
    from norta_fit.diagnostics import plots
    from norta_fit.diagnostics.backtest import Backtest, backtest
    from norta_fit.diagnostics.bootstrap import Ensemble, bootstrap
    from norta_fit.diagnostics.diagnosis import Diagnosis, diagnose
    from norta_fit.diagnostics.report.page import report
    from norta_fit.files import read_table, write_table
    from norta_fit.logs import count_arrivals, unusual_days
    from norta_fit.marginals import Marginal, fit_marginal, make_marginal
    from norta_fit.matching import (
        Match,
        MatrixMatch,
        continuous_formula_bound,
        correlation_range,
        derivative_bounds,
        induced_correlation,
        match_correlation,
        match_matrix,
    )
    from norta_fit.models import CalendarNorta, Norta, NortaMixture, Varta, Workload, load
    from norta_fit.repair import nearest_correlation
else:
    # Lowest first, so that a name loads nothing above its own home.
    _HOMES = (
        "marginals",
        "dependence",
        "matching",
        "repair",
        "files",
        "logs",
        "models",
        "arrivals",
        "diagnostics.backtest",
        "diagnostics.bootstrap",
        "diagnostics.diagnosis",
        "diagnostics.report.page",
    )

    def __getattr__(name: str) -> object:
        if name == "plots":
            return importlib.import_module("norta_fit.diagnostics.plots")
        return _first_use(globals(), name, _HOMES)

    def __dir__() -> list[str]:
        return [*__all__, "__version__"]
