"""What a calendar model refuses, and what it warns of."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Hashable, Sequence

import numpy as np
from scipy.special import chdtr

from norta_fit.containers.arrays import Floats, Ints
from norta_fit.errors import DataWarning, FewRowsWarning, InputError, warn
from norta_fit.models.calendar.constants import (
    COVARIATE_REACH,
    FAR_DAYS,
    FEW_WEEKS,
    LEAST_DAYS_FOR_SEASON,
    LEAST_DUE,
    NEAR_DAYS,
    RARE_ZEROS,
    SEASON_SIZE,
    STRUCTURAL_ZERO_DAYS,
    UNDERDISPERSED,
    UNDERDISPERSED_LEVEL,
)
from norta_fit.models.calendar.covariates import Covariates
from norta_fit.models.calendar.daily_volume.volume import VolumeResiduals, against_latest
from norta_fit.models.calendar.dates.opening import Dates, Opening
from norta_fit.models.calendar.parameters import Parameters, Record
from norta_fit.models.fitted.notes import Notes
from norta_fit.models.table.schema import Schema
from norta_fit.text.formatting import enumeration, listing
from norta_fit.text.messages import argument, either
from norta_fit.times.dates import date_text, year_of
from norta_fit.times.weekdays import WEEKDAYS, weekday_of


def check_columns(schema: Schema, values: Floats) -> None:
    if (empty := np.isnan(values).all(axis=0)).any():
        raise InputError(
            f"Column {listing(schema.labels[empty])} has no values, only missing ones. If that "
            "period is closed, fill it with 0."
        )


def check_covariates(labels: Sequence[Hashable], values: Floats) -> None:
    if constant := [label for label, own in zip(labels, values.T, strict=True) if not np.ptp(own)]:
        raise InputError(
            f"The covariate {listing(constant)} is the same on every open day, so the data cannot "
            "show its effect. Leave it out."
        )


def note_weekly_rows(days: Ints, notes: Notes) -> None:
    if not (np.diff(days) % 7).any():
        notes.add(
            DataWarning,
            f"The rows are a week apart, all on {WEEKDAYS[weekday_of(days)[0]]}s. If they are "
            "weekly totals, so is each forecast: it is no single day's arrivals, and only a "
            "holiday on that very date moves it. For a series by the week, you can fit "
            + either("a Varta", "a series, with --order or --period")
            + ".",
        )


def note_closed_days(opening: Opening, dates: Dates, totals: Floats, notes: Notes) -> None:
    lost, by_rule = ~dates.is_open & (totals > 0), dates.among(opening.closures)
    if (lost & ~by_rule).any():
        days = [date_text(day) for day in dates.days[lost & ~by_rule]]
        notes.add(
            DataWarning,
            f"Days with arrivals on a weekday that is mostly or lately closed are left out: "
            f"{enumeration(days)}. If that weekday is open and quiet, give its other days rows of "
            "zeros; if it opens on special days, name their kind in " + argument("holidays") + ".",
        )
    if (lost & by_rule).any():
        days = [date_text(day) for day in dates.days[lost & by_rule]]
        notes.add(
            DataWarning,
            f"Days with arrivals within a closure that recurs are left out: {enumeration(days)}. "
            "If it opens on special days, name their kind in " + argument("holidays") + ".",
        )
    long = [each for each in opening.closures if each.own_cycle.group == "season"]
    if unseen := [e.name for e in long if not (e.is_like_a_holiday or dates.among([e]).any())]:
        notes.add(
            DataWarning,
            f"The table has no rows for {enumeration(unseen)} in any year, so the centre is taken "
            "as closed then. If those days were only not recorded, the model cannot forecast them.",
        )


def note_few_days(dates: Dates, notes: Notes) -> None:
    if len(dates.days) < FEW_WEEKS * len(np.unique(dates.weekdays)):
        notes.add(
            FewRowsWarning,
            f"{len(dates.days)} days are under {FEW_WEEKS} weeks, so the weekdays and the spread "
            "of the paths are rough. Give more days if you have them.",
        )


def note_unfitted_season(fit: Parameters, notes: Notes) -> None:
    """With a little over a year of data, the level may already be seen to repeat."""
    for volume in () if fit.terms.has_season else fit.volumes:
        days = volume.days[volume.days >= volume.days[0] + 365]
        if len(days) >= 7 * FEW_WEEKS:
            level = against_latest(volume.level)
            now, before = (np.interp(days - lag, volume.days, level) for lag in (0, 365))
            if (
                min(np.ptp(now), np.ptp(before)) > SEASON_SIZE
                and np.std(now - before) < np.std(now) / 2
            ):
                notes.add(
                    DataWarning,
                    "The level repeats what it did a year before, but a season takes "
                    f"{LEAST_DAYS_FOR_SEASON} days to fit. Forecasts beyond a few weeks miss it: "
                    "give more data, or last year's level in " + argument("covariates") + ".",
                )
                return


def note_empty_days(record: Record, notes: Notes) -> None:
    """A few, at a busy centre and on several weekdays."""
    days = record.days[(record.totals == 0) & (record.usual > 2 * LEAST_DUE)]
    are_few = np.count_nonzero(record.totals == 0) <= RARE_ZEROS * len(record.days)
    if len(days) > STRUCTURAL_ZERO_DAYS and are_few and np.ptp(weekday_of(days)):
        notes.add(
            DataWarning,
            f"{len(days)} days have no arrivals ({enumeration(list(map(date_text, days)))}). They "
            "are taken as outages, which come at random. If they are holidays, pass the country "
            "or the dates in " + argument("holidays") + ".",
        )


def note_last_outliers(record: Record, notes: Notes) -> None:
    """The fit takes outliers to pass, but the last ones may be the start of something."""
    if (count := int(record.is_outlier[::-1].argmin())) >= 2:
        notes.add(
            DataWarning,
            f"The last {count} days are all outliers, and the forecast takes it that things go "
            "back to usual. If they have changed for good, fit again after some more days, or to "
            f"the days from {date_text(record.days[-count])} on.",
        )


def warn_of_covariates(fit: Parameters, covariates: Covariates, days: Ints) -> None:
    """Point out values far outside those of the data, where a straight line is a guess."""
    values, seen = covariates.on(days), fit.record.covariates
    low, high = seen.min(axis=0), seen.max(axis=0)
    far = np.maximum(values - high, low - values) > COVARIATE_REACH * (high - low)
    for at, levels in covariates.levels.items():
        far[:, at] = False
        if new := [levels[int(each)] for each in np.setdiff1d(values[:, at], seen[:, at])]:
            warn(
                f"The covariate {covariates.labels[at]!r} was never {listing(new)} in the data, so "
                "that label's effect is a guess from the others'.",
                DataWarning,
            )
    if far.any():
        row, at = np.argwhere(far)[0]
        warn(
            f"The covariate {covariates.labels[at]!r} is {values[row, at]:g} on "
            f"{date_text(days[row])}, far outside the {low[at]:g} to {high[at]:g} of the data. Its "
            "effect is carried on in per cent a unit, which may be far too much. Check the value, "
            "or fit to its logarithm.",
            DataWarning,
        )


def note_underdispersion(
    counts: Floats, expected: Floats, residuals: Sequence[VolumeResiduals], notes: Notes
) -> None:
    """Within the days, or from day to day, against a chi-square."""
    usual = np.transpose([each.usual for each in residuals])
    shares = expected / np.maximum(expected.sum(axis=2, keepdims=True), 1e-300)
    for seen, mean, noise in (
        (counts, expected, 1 - shares),
        (np.nansum(counts, axis=2), usual, 1.0),
    ):
        used = ~np.isnan(seen) & (mean * noise > 0.2)
        size = float(np.sum((seen - mean)[used] ** 2 / (mean * noise)[used]))
        if (
            used.any()
            and size < UNDERDISPERSED * used.sum()
            and chdtr(used.sum(), size) < UNDERDISPERSED_LEVEL
        ):
            notes.add(
                DataWarning,
                f"The counts vary less than Poisson counts do: they have {size / used.sum():.0%} "
                "of that variance, as booked or capped arrivals may. This model cannot go below "
                "it, so its paths vary too much. "
                + either("Norta", "A fit without --calendar")
                + " can, one weekday at a time.",
            )
            return


def warn_of_dates(fit: Parameters, days: Ints) -> None:
    """Point out dates far from the data."""
    first, last = int(fit.record.days[0]), int(fit.record.end)
    away = np.maximum(days - last, first - days)
    if away.max(initial=0) > np.clip(last - first, NEAR_DAYS, FAR_DAYS):
        warn(
            f"{date_text(days[away.argmax()])} is {away.max():,} days from the data, which run "
            f"from {date_text(first)} to {date_text(last)}. The model keeps their nearest level, "
            "lets any trend fade, and knows no other change. Fit it to data nearer that date.",
            DataWarning,
        )


def warn_of_unseen(fit: Parameters, days: Ints) -> None:
    """Point out special days of which the data tell nothing."""
    opening, by_chance = fit.opening, defaultdict(list)
    for name in opening.unseen(days):
        by_chance[opening.chance_on(name)].append(repr(name))
    for chance, names in by_chance.items():
        taken = {0.0: "open, with an uncertain volume", 1.0: "closed"}.get(
            chance, f"closed in {chance:.0%} of the paths, and as open in the others"
        )
        warn(
            f"The data have no {enumeration(names)} on an open weekday, so such a day is taken as "
            f"{taken}. If you know better, list the dates yourself in "
            + argument("holidays")
            + ", or give data that have one.",
            DataWarning,
        )
    if (end := opening.special.end_year) is not None and (year_of(days) > end).any():
        warn(
            f"The calendar of holidays ends with {end}, so all later days are taken as ordinary. "
            "Add their dates in " + argument("holidays") + ", or update the holidays package.",
            DataWarning,
        )


def note_partial_days(days: Ints, notes: Notes) -> None:
    if len(days):
        notes.add(
            DataWarning,
            f"The data seem to start or end within {enumeration(list(map(date_text, days)))}, so "
            "the rest of that day is taken as unknown.",
        )
