"""A calendar's check of itself: anomalies that recur, and means that are far from the data's."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np
from scipy.special import bdtrc

from norta_fit.containers.arrays import Bools, Floats, Ints
from norta_fit.models.calendar import constants
from norta_fit.models.calendar.anomalies.recurring import recurring_among
from norta_fit.models.calendar.dates.opening import Dates
from norta_fit.models.calendar.parameters import Parameters
from norta_fit.models.calendar.sampling.paths import volume_moments
from norta_fit.models.protocol import SLIGHT_SHARE, Fault
from norta_fit.text.formatting import enumeration, name_of
from norta_fit.text.messages import either, option
from norta_fit.times.dates import date_text
from norta_fit.times.weekdays import WEEKDAYS

_NAME_THEM = (
    "Name those days as a kind in "
    + option("holidays")
    + ", or give their cause in "
    + option("covariates")
    + "."
)
_YEAR = 365


def faults_of(fit: Parameters, totals: Floats, exposure: Floats) -> Iterator[Fault]:
    """For the days of the fit. The arrays have shape (days, types)."""
    record, dates = fit.record, fit.opening.on(fit.record.days)
    yield from of_outliers(dates, record.is_outlier)
    expected = volume_moments(fit, dates, fit.terms.columns(dates, record.covariates))[0]
    expected *= exposure / (1 - dates.chance_closed[:, None])
    sizes = np.maximum(totals, expected).sum(axis=0)
    matters = sizes >= SLIGHT_SHARE * sizes.sum()
    yield from _of_level_shifts(fit, matters)
    for at, call_type in enumerate(fit.layout.types):
        found = _of_means(call_type, totals[:, at], expected[:, at], dates.weekdays)
        yield from (each._replace(matters=bool(matters[at])) for each in found)


def of_outliers(dates: Dates, outlier: Bools) -> Iterator[Fault]:
    """The paths have outliers on any day, so a pattern in them is lost."""
    count, days = int(outlier.sum()), dates.days
    found = recurring_among(days, outlier, dates.special_days, constants.PATTERN_EXCEPTIONS)
    if patterns := [f"on {each.name}" for each in found] or _spacing(days, outlier):
        yield Fault(
            "outliers that recur",
            f"Outliers recur {enumeration(patterns)}, but the model has no effect for that, and "
            "draws them on any day.",
            _NAME_THEM,
        )
    elif count >= max(constants.MANY_OUTLIERS * len(days), constants.LEAST_DAYS):
        first = enumeration(list(map(date_text, days[outlier])))
        yield Fault(
            "many outliers",
            f"{count / len(days):.0%} of the days are outliers ({first}). So many have a cause "
            "that the model lacks, and it draws them on any day.",
            _NAME_THEM,
        )


def _spacing(days: Ints, outlier: Bools) -> list[str]:
    """A step in dates, or else in open days, at which most days are outliers."""
    best: tuple[float, list[str]] = (constants.PATTERN_PROBABILITY, [])
    for unit, places in (("days", days), ("open days", np.arange(len(days)))):
        for step in np.unique(np.diff(places[outlier])).tolist():
            hits, due = (
                np.bincount(each % step, minlength=step) for each in (places[outlier], places)
            )
            at = hits.argmax()
            chance = step * bdtrc(hits[at] - 1, due[at], outlier.mean())
            if 2 * hits[at] >= due[at] > constants.LEAST_REPEATS and chance < best[0]:
                best = chance, [f"every {step} {unit}"]
    return best[1]


def _of_level_shifts(fit: Parameters, matters: Bools) -> Iterator[Fault]:
    """The paths have none."""
    for at in np.argsort(~matters, kind="stable").tolist():
        volume = fit.volumes[at]
        days = volume.level_shifts
        yearly = np.abs(days[:, None] - days - _YEAR) <= constants.SAME_TIME_OF_YEAR
        often = len(days) >= constants.MANY_SHIFTS * max(np.ptp(volume.days) / _YEAR, 1)
        if (is_yearly := yearly.any(axis=1).sum() >= constants.LEAST_YEARS) or often:
            own = days[yearly.any(axis=0) | yearly.any(axis=1)] if is_yearly else days
            yield Fault(
                "level shifts that recur",
                f"The level shifts {'at about the same times each year' if is_yearly else 'often'} "
                f"({enumeration(list(map(date_text, own)), 4)}). The model has no season or effect "
                "for that, and forecasts the latest level for good.",
                _NAME_THEM,
                bool(matters[at]),
            )
            return


def _of_means(call_type: object, seen: Floats, means: Floats, weekdays: Ints) -> Iterator[Fault]:
    parts = {
        "": weekdays >= 0,
        **{f" on {name}s": weekdays == at for at, name in enumerate(WEEKDAYS)},
    }
    for when, own in parts.items():
        real, fitted = seen[own].sum(), means[own].sum()
        noise = np.sqrt(max(own.sum() * np.var((seen - means)[own]), fitted)) if own.any() else 0
        if abs(fitted - real) > max(constants.MEAN_MISS * real, constants.OUTLIER_Z * noise):
            days, name = (
                np.count_nonzero(means[own]),
                f" of {name_of(call_type)}" * (call_type is not None),
            )
            yield Fault(
                "the mean",
                f"The model's mean{name}{when} is {fitted / days:,.1f} a day, where the data have "
                f"{real / days:,.1f}.",
                "Look for wrong entries among the outliers, or fit "
                + either("a Norta", "without --calendar")
                + ", which takes the days' totals as they are.",
            )
            return
