"""Choosing a column's marginal: the entry points, and a choice among families that are named."""

from __future__ import annotations

from collections.abc import Hashable, Iterable, Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import scipy
from numpy.typing import ArrayLike

from norta_fit.errors import DataWarning, FallbackWarning, InputError, InputTypeError, warn
from norta_fit.marginals.censored import Censored
from norta_fit.marginals.families.empirical import Empirical
from norta_fit.marginals.families.piecewise import Constant, Table
from norta_fit.marginals.families.registry import FAMILIES
from norta_fit.marginals.family import Family, NoFitError, OutsideSupportError
from norta_fit.marginals.marginal import Marginal
from norta_fit.marginals.observed import observed
from norta_fit.marginals.recipes.confine import keeps_out_zero
from norta_fit.marginals.recipes.names import WRAPPERS, canonical, is_family, usual_names
from norta_fit.marginals.recipes.negation import Negation
from norta_fit.marginals.selection.automatic import (
    LEAST_AMOUNT,
    choose_automatically,
    continuous_names,
    no_fit,
)
from norta_fit.marginals.selection.censored import CensoredShortlist
from norta_fit.marginals.selection.estimate import fit_family
from norta_fit.marginals.selection.ranking import CRITERIA
from norta_fit.marginals.selection.shortlist import Entry, Shortlist
from norta_fit.marginals.value_counts import ValueCounts, holds_durations
from norta_fit.text.formatting import suggest
from norta_fit.times.durations import WRITTEN, Written, is_named_as_duration, negatives_warning
from norta_fit.validation.arguments import check_choice

_OTHER_NAMES = ("auto", "spike", "empirical", "constant")


def fit_marginal(
    values: ArrayLike | scipy.stats.CensoredData,
    family: str | Iterable[str] = "auto",
    *,
    censored: ArrayLike | None = None,
    weights: ArrayLike | None = None,
    criterion: str = "bic",
    durations: Written | None = None,
) -> Marginal:
    """Fit the distribution of one column by maximum likelihood.

    Parameters
    ----------
    values : array-like of shape (n_values,), or scipy.stats.CensoredData
        Numbers, or durations, which count in seconds. Missing ones are ignored. In `CensoredData`
        a left-censored value is below its limit, and an interval holds only its upper end.
    family : str or list of str
        `"auto"`, one family, or the candidates to choose from. One family alone is used even if
        its test of fit fails. Whatever the family, whole numbers give whole numbers, and data
        of one sign give values of that sign. A name may have a prefix: `"shifted_weibull"` has
        a fitted minimum, `"mixture_lognormal"` several humps, and `"spike_gamma"` extra zeros.
    censored : array-like of bool, of shape (n_values,)
        True where the real value is larger than the one seen, as is the patience of a caller who
        was answered. A density is not rounded for censored data.
    weights : array-like of shape (n_values,)
        How often each value was seen, in whole numbers. The result is that of repeating the values.
    criterion : {"bic", "aic"}
        What ranks the families that pass the test.
    durations : {"mm:ss", "hh:mm"} or None
        What text such as "05:30" means. With None it is minutes and seconds, with a warning.

    Returns
    -------
    Marginal
        With `family`, `params`, the distribution functions, and the ranking in `selection`.

    Warns
    -----
    FallbackWarning
        When no family fits and the empirical distribution is used, or one that was named fails.
    DataWarning
        When `"auto"` finds an outlier far from the rest, or gives an infinite variance; and
        when 1% or more of the distribution lies beyond the end of censored data. For negative
        durations.

    Examples
    --------
    >>> import norta_fit as nf
    >>> nf.fit_marginal([0, 1, 2, 3, 4, 5], weights=[14, 27, 27, 18, 9, 5])
    poisson(mu=1.96)

    Nine callers hung up, and four were answered first, after 40 seconds:

    >>> waits, answered, calls = [10, 40, 300], [False, True, False], [8, 4, 1]
    >>> patience = nf.fit_marginal(waits, "exponential", censored=answered, weights=calls)
    >>> round(patience.mean())
    60
    """
    if durations is not None:
        check_choice("durations", durations, WRITTEN)
    name = getattr(values, "name", None)
    marginal = select_marginal(values, family, criterion, name, durations, censored, weights)
    if marginal.selection and marginal.selection.fallback:
        warn(f"{marginal.selection.fallback} See .selection for the ranking.", FallbackWarning)
    if marginal.selection and marginal.selection.cautions:
        warn(" ".join(marginal.selection.cautions), DataWarning)
    return marginal


def select_marginal(
    values: Any,
    family: str | Iterable[str] = "auto",
    criterion: str = "bic",
    name: Hashable | None = None,
    durations: str | None = None,
    censored: Any = None,
    weights: Any = None,
    *,
    seconds: bool = False,
) -> Marginal:
    """`fit_marginal` without the warnings of its `selection`.

    `name` is the column's. `seconds` says that the values are durations that were converted.
    """
    subject = "the data" if name is None else f"column {name!r}"
    names = _family_names(family, subject)
    data = observed(values, subject, durations, censored, weights)
    check_choice("criterion", criterion, CRITERIA)
    seen = data.seen if isinstance(data, Censored) else data
    if not isinstance(values, scipy.stats.CensoredData) and holds_durations(values):
        seconds = True
        if seen.low < 0:
            warn(negatives_warning(subject), DataWarning)
    if seconds or (is_named_as_duration(name) and seen.quantile(0.5) >= LEAST_AMOUNT):
        data = replace(data, timed=True)
    shortlist = (
        CensoredShortlist(data, criterion)
        if isinstance(data, Censored)
        else Shortlist(data, criterion)
    )
    # Very large values overflow in the moments; the families that need those then fail.
    with np.errstate(all="ignore"):
        chosen = (
            choose_automatically(shortlist)
            if names == ["auto"]
            else _choose_among(shortlist, names, subject)
        )
    return shortlist.award(*chosen)


def refit(marginal: Marginal, values: Any) -> Marginal:
    """The same family on new values, without selection or test, as a bootstrap needs it.

    Where the family has no fit, the one that it tends to is used (the Poisson for a negative
    binomial), and failing that the empirical distribution. So it is where the mean would be lost.
    """
    tally = replace(ValueCounts.of(values, "the data"), timed=keeps_out_zero(marginal))
    name: str | None = marginal.family
    if name == "table":
        return Table(tally.values, tally.counts / tally.size)
    if name not in _OTHER_NAMES and not is_family(marginal.family):
        raise InputError(f"{marginal!r} cannot be refitted: fit_marginal has no such family.")
    criterion = marginal.selection.criterion if marginal.selection else "bic"
    while name is not None and is_family(name):
        try:
            fitted = fit_family(name, tally, criterion)
        except NoFitError as error:
            name = error.limit
        else:
            if fitted.has_mean() or (isinstance(marginal, Family) and not marginal.has_mean()):
                return fitted
            break
    return Constant(tally.low) if len(tally.values) == 1 else Empirical.fit(tally)


def _family_names(family: object, subject: str) -> list[str]:
    listed = isinstance(family, Iterable) and not isinstance(family, str | Mapping)
    given = list(family) if listed and isinstance(family, Iterable) else [family]
    if not given or not all(isinstance(name, str) for name in given):
        raise InputTypeError(
            f'The family for {subject} must be "auto", a name or a list of names; got {family!r}.'
        )
    names = list(dict.fromkeys(canonical(str(name)) for name in given))
    names = ["empirical" if name == "kaplan_meier" else name for name in names]
    known = [*FAMILIES, *_OTHER_NAMES[1:]]
    for name in names:
        if not is_family(name) and name not in known and names != ["auto"]:
            raise InputError(
                f"There is no family {name!r} to fit to {subject}."
                f"{suggest(name, [*known, *usual_names()])} "
                f"The families are {', '.join(known)}. Many take a prefix: "
                f"{', '.join(wrapper.prefix for wrapper in WRAPPERS)}."
            )
    return names


def _choose_among(
    shortlist: Shortlist, names: list[str], subject: str
) -> tuple[Entry | Marginal, str | None]:
    """Selection among the families that the user named."""
    tally = shortlist.tally
    constant = len(tally.values) == 1 and not isinstance(shortlist, CensoredShortlist)
    if "constant" in names and constant:
        return Constant(tally.low), None
    if names == ["constant"]:
        shortlist.outcomes["constant"] = OutsideSupportError("the values are not all the same")
    shortlist.enter(name for name in names if is_family(name))
    failures = shortlist.failures
    if "spike" in names:
        spiked = continuous_names(tally.negated if tally.negative else tally, spike=True)
        spiked = [Negation.prefix * tally.negative + name for name in spiked]
        shortlist.enter(spiked)
        if not any(entry.row.family in spiked for entry in shortlist.entries):
            failures["spike"] = NoFitError("it needs zeros and two other values")
    reasons = [f"{name} cannot be fitted: {why}." for name, why in failures.items()]

    chosen: Entry | Marginal | None = shortlist.best()
    if len(names) == 1 and shortlist.entries:
        chosen = chosen or min(shortlist.entries, key=lambda entry: entry.score)
    if chosen is None and "empirical" in names:
        chosen = shortlist.empirical()
    if chosen is None and shortlist.entries:
        empirical, sentence = no_fit(shortlist)
        return empirical, " ".join([*reasons, sentence])
    if chosen is None:
        if failures and all(isinstance(why, OutsideSupportError) for why in failures.values()):
            raise InputError(f"For {subject}, {' '.join(reasons)} {_way_out(tally)}")
        chosen = choose_automatically(shortlist)[0]
    family = chosen.row.family if isinstance(chosen, Entry) else chosen.family
    return chosen, " ".join([*reasons, f"{family} is used instead."]) if reasons else None


def _way_out(tally: ValueCounts) -> str:
    if tally.negative:
        return f'Put "{Negation.prefix}" before the name of the family, or use "auto".'
    spike = ' "spike" puts the zeros beside a continuous part.' if tally.low == 0 else ""
    return f'Name another family, or use "auto".{spike * (not tally.integer)}'
