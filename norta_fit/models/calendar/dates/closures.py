"""What the zeros say of when a centre, or one call type, is closed.

The functions take the arrivals of consecutive days that might be open, with 0 for an absent row.
"""

from __future__ import annotations

from collections.abc import Collection, Iterable, Mapping

import numpy as np

from norta_fit.containers.arrays import AnyArray, Bools, Floats, Ints
from norta_fit.models.calendar import constants
from norta_fit.models.calendar.anomalies.recurring import recurring_among
from norta_fit.models.calendar.anomalies.zero_runs import structural_runs, zero_evidence
from norta_fit.models.calendar.constants import LEAST_DUE
from norta_fit.models.calendar.daily_volume.day_factor import zero_chances
from norta_fit.models.calendar.dates.cycles import AroundSpecialDay, Recurrence, on_any
from norta_fit.models.calendar.dates.special_days import OBSERVED, SpecialDays
from norta_fit.times.weekdays import weekday_of


def recurring_closures(days: Ints, totals: Floats, special: SpecialDays) -> list[Recurrence]:
    """Such as an off-season, or every other Saturday."""

    def stretches(among: Bools) -> list[Bools]:
        runs = list(structural_runs(totals, among))
        rest = among & ~np.any([days < days[0], *runs], axis=0)
        on_weekdays = (rest & (weekday_of(days) == day) for day in range(7))
        return runs + [own for each in on_weekdays for own in structural_runs(totals, each)]

    exceptions = constants.CLOSURE_EXCEPTIONS
    return recurring_among(days, totals == 0, special, exceptions, stretches, or_lately=True)


def shorter_hours(days: Ints, counts: Floats, special: SpecialDays) -> list[Recurrence]:
    """The days on which some period is always closed, from open days' counts (days, periods)."""
    found: list[Recurrence] = []
    for own in counts.T[np.argsort((counts == 0).sum(axis=0))] if counts.shape[1] > 1 else ():
        left = ~np.isnan(own) & ~on_any(found, days, special)
        # A quiet period's zeros are many, and say little.
        if (positive := own[left & (own > 0)]).size and np.quantile(positive, 0.1) >= LEAST_DUE:
            found += recurring_closures(days[left], own[left], special)
    return found


def closures_of_type(days: Ints, totals: Floats, special: SpecialDays) -> list[Recurrence]:
    """Of one call type, from the days on which the centre was open."""
    names = special.names(days)
    plain = names == ""
    found = recurring_closures(days[plain], totals[plain], special)
    left = ~on_any(found, days, special)
    days, names, totals = days[left], names[left], totals[left]
    was_closed = closed_special_days(days, names, totals, np.ones(len(days), bool))
    closes = closed_names(was_closed, {day: [name] for day, name in zip(days, names, strict=True)})
    return found + [AroundSpecialDay.itself(name) for name, closed in closes.items() if closed]


def closed_by_chance(totals: Floats, weekdays: Ints) -> Floats:
    """For each weekday: the share of days without any arrival, if the types have theirs together.

    `totals` has shape (days, types). One type's own zeros are its day factor's.
    """
    together = totals.sum(axis=1)
    left = ~np.any([together < 0, *structural_runs(together, together >= 0)], axis=0)
    chances = zero_chances(together[left], np.ones(left.sum()), weekdays[left])
    zeros = np.eye(7)[weekdays[left]].T @ (np.column_stack([together, totals])[left] == 0)
    # Types that order independently also have some days without any.
    days = np.maximum(np.bincount(weekdays[left], minlength=7), 1)
    by_chance = days * (zeros[:, 1:] / days[:, None]).prod(axis=1)
    shares = (zeros[:, 0] / days).round(3) if np.ptp(chances) else chances.round(3)
    whole, *by_type = (chances > 0) @ zeros
    are_common = whole > max(1.25 * by_chance[chances > 0].sum(), 0.9 * min(by_type))
    return np.asarray(shares * (chances > 0) * are_common)


def closed_special_days(
    days: Ints, names: AnyArray, totals: Floats, has_row: Bools
) -> dict[int, bool]:
    """Whether each special day was closed. One amid other days without arrivals tells nothing."""
    weekdays, plain = weekday_of(days), names == ""
    amid = np.zeros(len(days), bool)
    for among in (np.ones(len(days), bool), *(weekdays == day for day in range(7))):
        for own in structural_runs(totals, among & plain):
            first, last = days[own][[0, -1]]
            amid |= among & (days > first) & (days < last)
    evidence = np.zeros(len(days))
    for day in range(7):
        usual = totals[has_row & (weekdays == day) & (plain | (not plain.any()))]
        evidence[weekdays == day] = zero_evidence(usual)
    empty, found = totals == 0, dict[int, bool]()
    for name in dict.fromkeys(names[~plain]):
        own = (names == name) & ~(amid & empty)
        # A quiet queue has days without a call, so only all of a name together can tell.
        shown = empty[own].all() and evidence[own & has_row].sum() >= LEAST_DUE
        closed = empty & (shown | ~has_row | (evidence >= LEAST_DUE))
        found.update(zip(days[own].tolist(), closed[own].tolist(), strict=True))
    return dict(sorted(found.items()))


def closed_names(was_closed: Mapping[int, bool], names: Mapping[int, list[str]]) -> dict[str, bool]:
    """Whether each name was mostly closed lately. A day with two names may be closed for either."""
    alone: dict[str, list[bool]] = {}
    shared: dict[str, list[bool]] = {}
    for day, closed in was_closed.items():
        for name in names[day]:
            (shared if closed and len(names[day]) > 1 else alone).setdefault(name, []).append(
                closed
            )
    return {name: mostly(own[-3:]) for name, own in {**shared, **alone}.items()}


def mostly(closed: Collection[bool]) -> bool:
    return 2 * sum(closed) >= len(closed)


def chances_of_closing(
    names: Iterable[str], closes: Mapping[str, bool], every_day: bool, major: Collection[str] | None
) -> dict[str, float]:
    """For holidays that the data lack, from those that they have.

    `every_day` says whether all weekdays are open, and `major` which holidays most places keep, if
    that is known. A centre that keeps a lesser holiday keeps the major ones.
    """
    plain: dict[str, bool] = {
        name.removesuffix(OBSERVED): closed for name, closed in closes.items() if closed
    }
    plain |= {name: closed for name, closed in closes.items() if not name.endswith(OBSERVED)}
    lesser = [closed for name, closed in plain.items() if major and name not in major]
    seen = [closed for name, closed in plain.items() if not major or name in major]
    prior = constants.CLOSING_IF_EVERY_DAY if every_day else constants.CLOSING_OTHERWISE
    of_major = _chance(prior, [*seen, *[True] * 2 * sum(lesser)])
    of_lesser = min(_chance(constants.CLOSING_ON_LESSER, lesser), of_major)
    # Whether a closed holiday's day off is closed too.
    days_off = [
        closed
        for name, closed in closes.items()
        if name.endswith(OBSERVED) and closes.get(name.removesuffix(OBSERVED), closed)
    ]
    moved = float(mostly(days_off)) if days_off else 0.5 if every_day else 1.0
    chances = {}
    for name in names:
        own = name.removesuffix(OBSERVED)
        known = plain.get(own, False if closes.get(own + OBSERVED) is False else None)
        chance = of_lesser if major and own not in major else of_major
        # Where every day is worked, a day off in lieu may be open though its holiday is not.
        chance = chance if known is None or (every_day and own not in plain) else float(known)
        chances[name] = chance * (moved if own != name else 1)
    return chances


def _chance(prior: Floats, closed: Collection[bool]) -> float:
    """The posterior mean of the share of holidays that are closed."""
    shares = constants.CLOSING_SHARES
    weights = prior * shares ** sum(closed) * (1 - shares) ** (len(closed) - sum(closed))
    chance = float(weights @ shares / weights.sum())
    return round(chance, 0 if min(chance, 1 - chance) < constants.NEGLIGIBLE_CHANCE else 2)


def open_weekdays(days: Ints, totals: Floats) -> tuple[Bools, Bools]:
    """From the days with a row: the open weekdays, and those that may be, by turns or seasons."""
    weekdays, active = weekday_of(days), totals > 0
    rows, n_active, sums = (np.bincount(weekdays, each, 7) for each in (None, active, totals))
    # Weeks are counted back over those that have arrivals, so that a gap closes nothing.
    weeks = (days[active][-1] - days) // 7
    used = np.unique(weeks[active])
    table, has_row = np.zeros((2, 7, len(used)))
    inside = np.isin(weeks, used)
    places = weekdays[inside], len(used) - 1 - used.searchsorted(weeks[inside])
    table[places], has_row[places] = totals[inside], 1

    main = n_active >= constants.LEAST_WEEKDAY_SHARE * n_active.max()
    evidence = zero_evidence(totals[main[weekdays]])
    busiest = constants.STRAY_SHARE * np.max(sums / np.maximum(rows, 1))
    is_busy = zero_evidence(table[n_active.argmax()]) >= 2 * LEAST_DUE
    unused = (n_active == 0) & (rows * evidence >= 2 * LEAST_DUE)
    stray = is_busy & ~main & ((n_active < 3) | (sums < busiest * n_active))
    newly = np.count_nonzero(table[:, -4:] > busiest, axis=1) >= 3
    is_steady = np.mean(table[n_active.argmax()] > 0) > 2 / 3
    ended = np.array(
        [_has_ended(*own, is_busy, is_steady) for own in zip(table, has_row, strict=True)]
    )
    often = rows >= constants.LEAST_WEEKDAY_SHARE * rows.max()
    is_open = newly | (often & ~(unused | stray | ended))
    return is_open, ~(is_open | stray) & (n_active >= 3)


def _has_ended(by_week: Floats, has_row: Floats, is_busy: bool, is_steady: bool) -> bool:
    recent = slice(-constants.RECENT_WEEKS, None)
    if by_week[-1]:
        return False
    runs = structural_runs(by_week, np.ones(len(by_week), bool))
    none_lately = not (by_week if is_busy else has_row)[recent].any()
    return none_lately or (is_steady and any(own[-1] for own in runs))
