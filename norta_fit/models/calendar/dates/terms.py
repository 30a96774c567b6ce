"""What the calendar and the covariates say of a day, as columns for a regression.

The columns come in groups, each with a prior variance of its own. Saved models draw through these
definitions, so the numbers of harmonics are not tuning knobs.
"""

from __future__ import annotations

from collections.abc import Hashable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from norta_fit.containers.arrays import Floats, Ints
from norta_fit.containers.label_json import label_from_json, label_to_json
from norta_fit.models.calendar.dates.opening import Dates, Opening

_MONTH_HARMONICS, _YEAR_HARMONICS = 8, 10
_YEAR = 365.2425
# With less, a season is the same as a drifting level.
_LEAST_DAYS_FOR_SEASON = 540
# The share of its effect that a closure still has on the second day.
_SECOND_DAY = 0.3
_LEAST_FOR_NEIGHBOURS = 3

#: For each sort of group: the usual size of its effects, and whether that is in units of the noise.
_USUAL = {
    "weekday": (0.2, False),
    "month": (0.4, True),
    "year": (1.0, True),
    "after closure": (0.15, False),
    "before closure": (0.075, False),
    "kind": (0.3, False),
    "name": (0.2, False),
    "after kind": (0.075, False),
    "before kind": (0.075, False),
    "covariate": (0.7, True),
}


class Group(NamedTuple):
    sort: str
    #: The kinds or names of special days that it is about, or the place of its covariate.
    about: tuple[Any, ...] = ()


@dataclass(frozen=True, eq=False)
class Features:
    opening: Opening
    groups: Sequence[Group]
    covariates: Sequence[Hashable]
    #: Shape (2, covariates): their means and standard deviations in the data.
    moments: Floats

    @classmethod
    def of(
        cls, opening: Opening, dates: Dates, labels: Sequence[Hashable], covariates: Floats
    ) -> Features:
        """The groups that data on these dates could show."""
        special = opening.special
        groups = [Group("weekday"), Group("month")]
        if min(int(np.ptp(dates.days)), 2 * len(dates.days)) >= _LEAST_DAYS_FOR_SEASON:
            groups.append(Group("year"))
        if special.listed:
            groups += [Group("after closure"), Group("before closure")]
        names = sorted(set(special.listed.values()))
        opens = [n for n in names if not opening.closes.get(n, opening.closes_otherwise)]
        opens = sorted({*opens, *dates.names[dates.names != ""]})
        for kind in dict.fromkeys(map(special.kind, opens)):
            groups.append(Group("kind", (kind,)))
            if sum(special.kind(n) == kind for n in dates.follows if n) >= _LEAST_FOR_NEIGHBOURS:
                groups += [Group("after kind", (kind,)), Group("before kind", (kind,))]
        if special.code and opens:
            groups.append(Group("name", tuple(opens)))
        groups += [Group("covariate", (at,)) for at in range(len(labels))]
        moments = np.array([covariates.mean(axis=0), covariates.std(axis=0)])
        return cls(opening, groups, list(labels), moments)

    def of_days(self, dates: Dates, covariates: Floats) -> Floats:
        """Shape (days, features)."""
        standard = (covariates - self.moments[0]) / self.moments[1]
        return np.hstack([self._columns(group, dates, standard) for group in self.groups])

    @cached_property
    def numbers(self) -> Ints:
        """The group of each feature."""
        dates, none = self.opening.on(np.empty(0, np.int64)), np.empty((0, len(self.covariates)))
        sizes = [self._columns(group, dates, none).shape[1] for group in self.groups]
        return np.repeat(np.arange(len(sizes)), sizes)

    def usual_sizes(self, noise: float) -> Floats:
        """The centre of the prior on each group's standard deviation."""
        usual = [_USUAL[group.sort] for group in self.groups]
        return np.array([size * (noise if relative else 1) for size, relative in usual])

    def _columns(self, group: Group, dates: Dates, covariates: Floats) -> Floats:
        match group.sort:
            case "weekday":
                return np.eye(7)[dates.weekdays]
            case "month":
                return month_waves(_month_phase(dates.days))
            case "year":
                return year_waves(dates.days)
            case "covariate":
                return covariates[:, list(group.about)]
            case "after closure":
                column = dates.after_closure + _SECOND_DAY * dates.second_after_closure
                return np.asarray(column[:, None], dtype=float)
            case "before closure":
                return dates.before_closure[:, None].astype(float)
            case "name":
                return np.asarray(dates.names[:, None] == np.array(group.about, object), float)
        names = {"kind": dates.names, "after kind": dates.follows, "before kind": dates.precedes}
        own = names[group.sort]
        chosen = own != "" if self.opening.special.are_holidays else own == group.about[0]
        return np.asarray(chosen[:, None], dtype=float)

    def to_json(self) -> dict[str, Any]:
        return {
            "groups": [[group.sort, list(group.about)] for group in self.groups],
            "covariates": list(map(label_to_json, self.covariates)),
            "moments": self.moments.tolist(),
        }

    @classmethod
    def from_json(cls, data: dict[str, Any], opening: Opening) -> Features:
        groups = [Group(sort, tuple(about)) for sort, about in data["groups"]]
        labels = list(map(label_from_json, data["covariates"]))
        return cls(
            opening, groups, labels, np.array(data["moments"], float).reshape(2, len(labels))
        )


def month_waves(phases: Floats) -> Floats:
    """The features of days that lie these shares of the way through their months."""
    return _waves(phases, _MONTH_HARMONICS)


def year_waves(days: Ints) -> Floats:
    return _waves(days / _YEAR, _YEAR_HARMONICS)


def _waves(phases: Floats, count: int) -> Floats:
    """Higher harmonics are smaller, so that one prior variance favours a smooth cycle."""
    orders = np.arange(1, count + 1)
    sizes = 1 / orders / np.sqrt(np.sum(1.0 / orders**2))
    distinct, which = np.unique(phases % 1, return_inverse=True)
    angles = 2 * np.pi * distinct[:, None] * orders
    return np.asarray(np.hstack([np.cos(angles) * sizes, np.sin(angles) * sizes])[which])


def _month_phase(days: Ints) -> Floats:
    months = days.astype("datetime64[D]").astype("datetime64[M]")
    first, stop = ((months + by).astype("datetime64[D]").astype(np.int64) for by in (0, 1))
    return np.asarray((days - first + 0.5) / (stop - first))
