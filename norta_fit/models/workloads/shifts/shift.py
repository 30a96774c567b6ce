"""One attribute's shift, and its fit by penalised quasi-likelihood (Breslow and Clayton 1993)."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from norta_fit.containers.arrays import Floats
from norta_fit.models.fitted.stored import Stored
from norta_fit.models.workloads.shifts.day_effects import DayEffects, VarianceFit
from norta_fit.models.workloads.shifts.link import Calibration, Response
from norta_fit.models.workloads.shifts.terms import Design, best_variance

_MOST_STEPS, _SETTLED = 12, 0.01
#: The steps in which the day effects' variances are fitted.
_WITH_VARIANCES = (0, 2)
#: Where a label never occurs, its shift would grow without end.
_LARGEST = 8.0


@dataclass(frozen=True, eq=False)
class Effects(Stored):
    #: Shape (weekdays, hours, groups).
    weekly: Floats
    #: Shape (covariates, groups).
    slopes: Floats
    #: Of the noise that the calls of one hour share, as when few agents are on duty.
    hour_variance: Floats


class Shift(NamedTuple):
    effects: Effects
    days: DayEffects
    calibration: Calibration

    @property
    def random_variances(self) -> Floats:
        """For each group, of what is drawn anew for the days of the log."""
        return np.asarray(self.days.transient_variances + self.effects.hour_variance)

    def to_json(self) -> dict[str, Any]:
        return {name: part.to_json() for name, part in self._asdict().items()}

    @classmethod
    def from_json(cls, data: dict[str, Any]) -> Shift:
        return cls(
            Effects.from_json(data["effects"]),
            DayEffects.from_json(data["days"]),
            Calibration.from_json(data["calibration"]),
        )


class FittedShift(NamedTuple):
    shift: Shift
    #: For each cell: the terms and the level, and the smoothed day effect beyond the level.
    fixed: Floats
    transient: Floats


def fit_shift(response: Response) -> FittedShift:
    cells, own = response.cells, response.cells.grouping
    design, shape = Design(cells), (len(own.days), own.n_groups)
    by_day, by_hour = cells.day * own.n_groups + cells.group, cells.day * own.n_hours + cells.hour
    shifts, terms = np.zeros((2, len(by_day)))
    hour_variance, variances = 0.0, VarianceFit(own.days, own.n_groups)
    for step in range(_MOST_STEPS):
        values, precisions = response.working(shifts)
        # The design effect of the noise that an hour's calls share.
        weights = precisions / (1 + hour_variance * np.bincount(by_hour, precisions)[by_hour])
        summing = sparse.csr_array(
            (weights, (by_day, np.arange(len(by_day)))), (shape[0] * shape[1], len(by_day))
        )
        totals = summing.sum(axis=1).reshape(shape)
        if step in _WITH_VARIANCES and variances.shows_any and totals.any():
            variances.fit(_means(summing, values - terms, totals), totals)
        model = variances.model(totals)
        columns = sparse.hstack([design.matrix, sparse.csr_array(values[:, None])], "csr")
        products = (columns.T @ (columns * weights[:, None])).toarray()
        products -= model.explained(sparse.csr_array(summing @ columns))
        coefficients = design.solve(products[:-1, :-1], products[:-1, -1])
        terms = design.matrix @ coefficients
        whole, days = model.smoothed(_means(summing, values - terms, totals))
        before, shifts = shifts, (terms + whole.ravel()[by_day]).clip(-_LARGEST, _LARGEST)
        sums = (np.bincount(by_hour, each) for each in (precisions, precisions * (values - shifts)))
        hour_variance = best_variance(*(each.astype(float) for each in sums))
        moved = np.sqrt(np.cov(shifts - before, aweights=response.sizes, ddof=0))
        if moved < _SETTLED and (step >= max(_WITH_VARIANCES) or not days.variances.any()):
            break
    effects = Effects(*design.tables(coefficients), np.array(hour_variance))
    fixed = terms + days.levels.ravel()[by_day]
    further = (days.transient_variances + hour_variance)[own.groups]
    shift = Shift(effects, days, Calibration.of(cells, fixed, response.sizes, further))
    return FittedShift(shift, fixed, (whole - days.levels).ravel()[by_day])


def _means(summing: sparse.csr_array, values: Floats, totals: Floats) -> Floats:
    return np.asarray((summing @ values).reshape(totals.shape) / totals.clip(1e-12))
