"""Automatic selection: which families are worth trying, and what happens when none fits."""

from __future__ import annotations

from collections.abc import Iterable

import numpy as np
from scipy import special

from norta_fit.marginals.families.empirical import Empirical
from norta_fit.marginals.families.piecewise import Constant
from norta_fit.marginals.families.registry import CONTINUOUS, FAMILIES
from norta_fit.marginals.marginal import Marginal
from norta_fit.marginals.recipes.mixing import Mixing
from norta_fit.marginals.recipes.names import RECIPES
from norta_fit.marginals.recipes.negation import Negation
from norta_fit.marginals.recipes.shift import Shift, rough_gain
from norta_fit.marginals.recipes.spike import WithSpike
from norta_fit.marginals.selection.censored import CensoredShortlist
from norta_fit.marginals.selection.estimate import parameter_price
from norta_fit.marginals.selection.shortlist import (
    NO_MEAN,
    RISK_MARGIN,
    SHIFT_MARGIN,
    Entry,
    Shortlist,
)
from norta_fit.marginals.value_counts import ValueCounts

# Up to this many distinct values, each seen this often on average, may be all there are.
_FEW_VALUES, _OFTEN = 12, 5
LEAST_AMOUNT = 10
_FEWEST_FOR_SHIFT = 20
# How far the quick look at a shift may fall short of the full search, in the criterion.
_ROUGHNESS = 1.5
_SHIFTED = ("exponential", "gamma", "weibull", "lognormal")
_FOR_CENSORED = ("exponential", "normal", "lognormal", "gamma", "weibull", "loglogistic")


def no_fit(shortlist: Shortlist) -> tuple[Marginal, str]:
    """The fallback, and a sentence on it."""
    tally, censored = shortlist.tally, isinstance(shortlist, CensoredShortlist)
    used = "Kaplan–Meier estimate" if censored else "empirical distribution"
    if meanless := [entry for entry in shortlist.entries if entry.row.note == NO_MEAN]:
        name = min(meanless, key=lambda entry: entry.score).row.family
        return shortlist.empirical(), (
            f'The family "{name}" fits but has no mean, so the {used} is used. Name that family '
            "to have it all the same."
        )
    sentence = f"No family fits, so the {used} is used."
    tried = [entry.row.family for entry in shortlist.entries]
    if any(RECIPES[name].core.family in CONTINUOUS for name in tried) and not any(
        Mixing.prefix in name for name in tried
    ):
        sizes = tally.negated if tally.negative else tally
        name = Mixing.prefix + ("lognormal" if sizes.low >= 0 else "normal")
        name = Negation.prefix * tally.negative + WithSpike.prefix * _has_spike(sizes) + name
        sentence += f' A mixture, such as the family "{name}", may fit.'
    return shortlist.empirical(), sentence


def choose_automatically(shortlist: Shortlist) -> tuple[Entry | Marginal, str | None]:
    """Automatic selection: the winner, and a sentence if it is a fallback."""
    data, shortlist.automatic = shortlist.tally, True
    if isinstance(shortlist, CensoredShortlist):
        return _choose_for_censored(shortlist)
    if len(data.values) == 1:
        return Constant(data.low), None
    # Data that are never positive get the families that their sizes would.
    tally = data.negated if data.negative else data

    def enter(names: Iterable[str]) -> None:
        shortlist.enter(map(_for_negative_data, names) if data.negative else names)

    few = len(tally.values) <= min(_FEW_VALUES, tally.size / _OFTEN)
    if not tally.integer:
        if few:  # A density cannot be ranked against masses, and is plainly wrong here.
            return Empirical.fit(data), None
        enter(continuous_names(tally))
    elif tally.low == 0 and tally.high == 1:
        enter(["bernoulli"])
    elif data.timed:
        enter(continuous_names(tally))
        # Times that were rounded down have more zeros than a rounded density.
        if shortlist.best() is None and tally.low == 0:
            enter(_count_names(tally))
    else:
        if tally.low >= 0:
            enter(_count_names(tally))
        best = shortlist.best()
        # Small counts are not rounded measurements: a density that passes there does so by luck.
        amounts = tally.low < 0 or (not few and tally.nonzero.quantile(0.5) >= LEAST_AMOUNT)
        if (best is None and amounts) or _too_wide(best, tally):
            enter(continuous_names(tally))
    if not tally.integer or tally.quantile(0.5) >= LEAST_AMOUNT:
        # Whole numbers that a family of counts fits may well be counts, which have no minimum.
        best = shortlist.best()
        are_counts = best is not None and RECIPES[best.row.family].core.family not in CONTINUOUS
        margin = RISK_MARGIN if are_counts else SHIFT_MARGIN
        shifted = _shifted_names(tally, shortlist.criterion, margin)
        # A shift must beat the plain densities, which whole numbers may not have had yet.
        enter([*continuous_names(tally), *shifted] if shifted else [])
    best = shortlist.best()
    if few and (best is None or not best.row.family.endswith("bernoulli")):
        saturated = float(tally.counts @ np.log(tally.counts / tally.size))
        table = shortlist.entry(Empirical.fit(data), saturated)
        shortlist.outcomes[table.row.family] = table
        return (table if best is None or table.score < best.score else best), None
    return no_fit(shortlist) if best is None else (best, None)


def _count_names(tally: ValueCounts) -> list[str]:
    counts = (name for name in FAMILIES if name not in CONTINUOUS)
    return [name for name in counts if FAMILIES[name].worth_trying(tally)]


def _for_negative_data(name: str) -> str:
    """A family that has a free location needs no reversed sign: it is cut at zero."""
    placed = name in CONTINUOUS and "loc" in CONTINUOUS[name].estimated
    return name if placed else Negation.prefix + name


def _too_wide(best: Entry | None, tally: ValueCounts) -> bool:
    """Whether a Poisson won only because a few close values are too few to test it."""
    if best is None or best.row.family.removeprefix(Negation.prefix) != "poisson":
        return False
    return bool(special.chdtr(tally.size - 1, tally.size * tally.var / tally.mean) < 1e-3)


def continuous_names(tally: ValueCounts, *, spike: bool = False) -> list[str]:
    """The continuous families worth trying, all with a spike at zero or all without."""
    spike = spike or _has_spike(tally)
    rest = tally.nonzero if spike and len(tally.values) > 1 else tally
    return [
        WithSpike.prefix * spike + name
        for name, family in CONTINUOUS.items()
        if family.worth_trying(rest)
        # For counts the geometric takes the exponential's place.
        if family.rounds_well or not tally.integer or (tally.timed and name == "exponential")
    ]


def _has_spike(tally: ValueCounts) -> bool:
    if not tally.zeros or (tally.integer and tally.low < 0):
        return False
    if tally.low == 0 and not tally.integer:
        return True
    # Rounded data repeat many values; zero must stand out from its neighbours.
    place = int(np.searchsorted(tally.values, 0))
    around = tally.counts[max(place - 1, 0) : place + 2].sum() - tally.zeros
    far_from_the_rest = tally.low == 0 and tally.values[1] > 10
    return bool(far_from_the_rest or tally.zeros > around + 3 * np.sqrt(around))


def _shifted_names(tally: ValueCounts, criterion: str, margin: float) -> list[str]:
    """The shifted families, if a quick look shows that one might win by `margin`."""
    if tally.low <= 0 or tally.size < _FEWEST_FOR_SHIFT or len(tally.values) <= _FEW_VALUES:
        return []
    gain = rough_gain(tally, parameter_price(criterion, tally.size))
    return [Shift.prefix + name for name in _SHIFTED] if gain > margin - _ROUGHNESS else []


def _choose_for_censored(shortlist: CensoredShortlist) -> tuple[Entry | Marginal, str | None]:
    """Only families without an edge, since the data may not reach one."""
    data = shortlist.data
    if negative := data.negated.never_negative:
        data = data.negated
    exact = data.where(data.exact)
    ends = data.where(~data.open_above).seen
    small = data.seen.integer and data.seen.low >= 0 and data.seen.high < 2 * LEAST_AMOUNT
    if small and exact.size and not (negative or shortlist.data.timed):
        shortlist.enter(["poisson", "geom", "nbinom", *["zip"] * bool(ends.zeros)])
    else:
        # Values that are open below would leave a normal uncut.
        cut_off = data.never_negative and data.open_below.any()
        names = [
            name
            for name in _FOR_CENSORED
            if ends.size >= CONTINUOUS[name].min_values or name == "exponential"
            if (not cut_off if name == "normal" else data.never_negative)
        ]
        if (exact.low == 0).any() and data.never_negative:
            # Among whole numbers, a zero may be no more than a value that was rounded down.
            plain = names if data.zeros_widened is not data else []
            names = [*plain, *(WithSpike.prefix + name for name in names)]
        shortlist.enter(map(_for_negative_data, names) if negative else names)
        if not negative and not data.open_below.any():
            shortlist.enter(_shifted_names(ends, shortlist.criterion, SHIFT_MARGIN))
    best = shortlist.best()
    return no_fit(shortlist) if best is None else (best, None)
