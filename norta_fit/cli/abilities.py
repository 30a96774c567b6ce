"""The protocols that a model meets. They load on first use, so the command starts without NumPy."""

from __future__ import annotations


def forecasts_dates(model: object) -> bool:
    from norta_fit.models import can, protocol

    return can(model, protocol.ForecastsDates)


def forecasts_steps(model: object) -> bool:
    from norta_fit.models import can, protocol

    return can(model, protocol.ForecastsSteps)


def has_components(model: object) -> bool:
    from norta_fit.models import can, protocol

    return can(model, protocol.HasComponents)
