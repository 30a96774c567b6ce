"""What a fit finds beside its marginals and correlations."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple

from norta_fit.validation.arguments import check_number


class Whiteness(NamedTuple):
    """A portmanteau test of the residuals, at lags 1 to `lags`."""

    statistic: float
    degrees_of_freedom: int
    p_value: float
    lags: int


class FittedDecay(NamedTuple):
    """Correlations of floor + height · decay**distance."""

    floor: float
    height: float
    decay: float


@dataclass(frozen=True)
class Shrinkage:
    """How far the latent matrix was moved towards `structure`, or without one independence."""

    weight: float
    structure: FittedDecay | None = None


@dataclass(frozen=True)
class SeriesFindings:
    """Of a series that was fitted to data."""

    whiteness: Whiteness | None
    #: The number that labelled the first row, from which later row numbers tell their phase.
    first_label: int


def findings_to_json(shrinkage: Shrinkage | None, series: SeriesFindings | None) -> dict[str, Any]:
    """The "findings" of a saved file."""
    data: dict[str, Any] = {}
    if shrinkage:
        data["shrinkage"] = shrinkage.weight
        if shrinkage.structure:
            data["structure"] = shrinkage.structure._asdict()
    if series:
        data["whiteness"] = series.whiteness and series.whiteness._asdict()
        data["first_label"] = series.first_label
    return data


def findings_from_json(data: Mapping[str, Any]) -> dict[str, Any]:
    """The arguments of `findings_to_json`, by name."""
    shrinkage = series = None
    if "shrinkage" in data:
        structure = FittedDecay(**data["structure"]) if "structure" in data else None
        shrinkage = Shrinkage(check_number("shrinkage", data["shrinkage"], 0, 1), structure)
    if "first_label" in data:
        test = Whiteness(**data["whiteness"]) if data["whiteness"] else None
        series = SeriesFindings(test, int(data["first_label"]))
    return {"shrinkage": shrinkage, "series": series}
