"""Which days have an intraday profile of their own."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import ndimage

from norta_fit.containers.arrays import Floats, Ints
from norta_fit.models.calendar import constants
from norta_fit.models.calendar.anomalies import outliers
from norta_fit.models.calendar.anomalies.recurring import recurring_among
from norta_fit.models.calendar.dates.cycles import Recurrence
from norta_fit.models.calendar.dates.holiday_input import HOLIDAY
from norta_fit.models.calendar.dates.opening import Dates
from norta_fit.models.calendar.intraday.residuals import normalised, profile_residuals, usual_shares


@dataclass(frozen=True)
class DayTypes:
    #: Types of special day, and single holidays. "" is the day after a closure.
    names: Sequence[str]
    recurrences: Sequence[Recurrence]

    def __len__(self) -> int:
        return len(self.names) + len(self.recurrences)

    @classmethod
    def of(
        cls,
        dates: Dates,
        counts: Floats,
        shorter: Sequence[Recurrence],
        effects: Sequence[Recurrence] = (),
    ) -> DayTypes:
        """From counts of shape (days, periods).

        The recurrences are those with `shorter` hours, and those with a volume of their own.
        """
        named = dates.day_types[dates.special].tolist()
        names = sorted(dict.fromkeys(named), key=named.count, reverse=True)
        names, whole = names[: constants.MOST_DAY_TYPES], ~np.isnan(counts).any(axis=1)
        whole &= np.nansum(counts, axis=1) > 0
        if counts.shape[1] < 2 or np.count_nonzero(whole & ~dates.special) < constants.LEAST_DAYS:
            return cls(names, list(shorter))
        dates, counts = dates[whole], counts[whole]
        shares = usual_shares(counts, dates.weekdays, ~dates.special)
        residuals = profile_residuals(counts, shares)
        # What the days around have too is drift.
        residuals -= ndimage.median_filter(residuals, (constants.DRIFT_DAYS, 1), mode="mirror")
        plain = (dates.names == "") & ~dates.among(shorter)
        marked = outliers.far_out(np.square(residuals).sum(axis=1), counts.shape[1])
        found = recurring_among(
            dates.days[plain], marked[plain], dates.special_days, constants.PATTERN_EXCEPTIONS
        )
        found += shorter
        usual = residuals[~dates.special & ~marked]
        for each in effects:
            if _agree(residuals[dates.among([each]) & ~dates.among(found)], usual):
                found.append(each)
        holidays, own = dates.day_types == HOLIDAY, []
        for name in dict.fromkeys(dates.names[holidays]):
            # It must differ from its weekdays, and from the other holidays.
            days = dates.names == name
            if (others := counts[holidays & ~days]).size and _agree(residuals[days], usual):
                common = normalised(np.median(normalised(others), axis=0))
                own += [name] * _agree(profile_residuals(counts[days], common), usual)
        return cls(names + own[: constants.MOST_DAY_TYPES], found)

    def on(self, dates: Dates) -> Ints:
        """Each day's type, from 1. A plain day, or one of a new type, has 0."""
        numbers, found = (
            {name: at for at, name in enumerate(self.names, 1)},
            np.zeros_like(dates.days),
        )
        special = dates.special
        found[special] = [numbers.get(name, 0) for name in dates.day_types[special]]
        for at, recurrence in enumerate(self.recurrences, len(self.names) + 1):
            found[dates.among([recurrence])] = at
        for at in np.flatnonzero(dates.names != "").tolist():
            found[at] = numbers.get(dates.names[at], found[at])
        return found

    def to_json(self) -> dict[str, Any]:
        return {"names": list(self.names), "recurrences": [e.to_json() for e in self.recurrences]}

    @classmethod
    def from_json(cls, data: dict[str, Any]) -> DayTypes:
        return cls(
            list(map(str, data["names"])), list(map(Recurrence.from_json, data["recurrences"]))
        )


def _agree(residuals: Floats, usual: Floats) -> bool:
    """Whether some days depart in the same way, by more than `usual` days would by chance."""
    squares, n_pairs = np.square(residuals).sum(), len(residuals) * (len(residuals) - 1)
    if not n_pairs:
        return False
    # The mean product of two days' residuals, and its spread for two unrelated days.
    product = (np.square(residuals.sum(axis=0)).sum() - squares) / n_pairs
    chance = np.linalg.norm(usual.T @ usual) / max(len(usual), 1) + 1e-9
    beyond_chance = product > constants.PROFILE_Z * chance / np.sqrt(n_pairs / 2)
    return bool(beyond_chance and product > constants.PROFILE_AGREEMENT * squares / len(residuals))
