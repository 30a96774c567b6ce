"""Families fitted to one column, tested, and ranked against each other.

A family whose score is behind that of one that passed cannot win. So automatic selection leaves
its test until the ranking is read, and its fit too if a bound on the likelihood shows as much.
"""

from __future__ import annotations

import copy
import heapq
import math
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import NamedTuple, TypeVar

import numpy as np

from norta_fit.marginals.families.empirical import Empirical
from norta_fit.marginals.families.shifted import SHIFTED
from norta_fit.marginals.family import Family, NoFitError
from norta_fit.marginals.marginal import Marginal
from norta_fit.marginals.recipes.names import RECIPES
from norta_fit.marginals.selection.estimate import fit_family, parameter_price
from norta_fit.marginals.selection.goodness import FitTest
from norta_fit.marginals.selection.outliers import outlier_caution
from norta_fit.marginals.selection.ranking import Candidate, Deferred, Selection
from norta_fit.marginals.value_counts import ValueCounts

_Result = TypeVar("_Result")

# A table has many columns, so the level is low enough that few true families are lost.
TEST_LEVEL = 0.002
# Times 1/√n. The test guards the shape; this guards the worst error in a probability.
LARGEST_GAP = 1.5
# Neither sees one far outlier, yet a fit that ignores it can lose half of the spread.
LEAST_EXTREMES = 1e-4
# What a family must gain in the criterion to pay for an edge that new values may cross, or for an
# infinite variance: "very strong" evidence on the scale of Kass and Raftery (1995).
RISK_MARGIN = 10.0
# A shift leaves room below the data, so "strong" evidence will do.
SHIFT_MARGIN = 6.0
# A deferred test needs the data. With more distinct values than this they are not worth keeping.
_MOST_KEPT = 1_000
NO_MEAN = "has no mean"
INFINITE_VARIANCE = (
    "The best family has an infinite variance, so samples will hold values far beyond the data. "
    'The family "empirical" stays within their range.'
)


@dataclass(frozen=True)
class Entry:
    """A fitted family with its figures. The row's note, if any, says why it does not fit."""

    marginal: Marginal
    row: Candidate
    score: float
    risk: str | None = None
    #: What automatic selection adds to the score for the risk.
    margin: float = 0.0


class Unfitted(NamedTuple):
    """A family whose fit is still to come. `score` is the best that it could have."""

    score: float


class Untested(NamedTuple):
    """A fitted family whose test of fit is still to come."""

    marginal: Family
    log_likelihood: float
    score: float


class Figures(NamedTuple):
    gap: float
    #: How many values as far out as the data's more extreme end the fit expects.
    extremes: float
    statistic: float | None
    p_value: float | None


class Shortlist:
    """Collects candidates for one column."""

    largest_gap = LARGEST_GAP

    def __init__(self, tally: ValueCounts, criterion: str) -> None:
        self.tally, self.criterion = tally, criterion
        #: What came of each family so far, in the order of entry, which breaks ties.
        self.outcomes: dict[str, Unfitted | Untested | Entry | NoFitError] = {}
        #: Whether the library chooses the families, and so answers for their moments.
        self.automatic = False

    @property
    def entries(self) -> list[Entry]:
        """The families that could be fitted, all tested."""
        return [each for each in map(self._tested, self.outcomes) if isinstance(each, Entry)]

    @property
    def failures(self) -> dict[str, NoFitError]:
        """The families that could not be fitted or tested, each with the reason."""
        tested = {name: self._tested(name) for name in self.outcomes}
        return {name: each for name, each in tested.items() if isinstance(each, NoFitError)}

    @cached_property
    def _judge(self) -> FitTest:
        return FitTest(self.tally)

    def empirical(self) -> Marginal:
        return Empirical.fit(self.tally)

    def enter(self, names: Iterable[str]) -> None:
        """Add each family that has not been tried yet."""
        for name in names:
            if name not in self.outcomes:
                self.outcomes[name] = Unfitted(-2 * RECIPES[name].likelihood_bound(self.tally))

    def best(self) -> Entry | None:
        """The best of the families that fit. Only those that might be it are looked at."""
        # A family that bends to the shape of a shift needs as much evidence as the shift does.
        shifted = [name for name in self.outcomes if SHIFTED in name]
        bent = SHIFT_MARGIN * bool(self._best_among(shifted, lambda entry: entry.score))

        def handicapped(entry: Entry) -> float:
            margin = max(entry.margin, bent * (entry.marginal.n_parameters > 2))
            return entry.score + margin * self.automatic

        return self._best_among(list(self.outcomes), handicapped)

    def entry(self, marginal: Marginal, log_likelihood: float) -> Entry:
        """A marginal with its information criteria, not yet tested."""
        params = marginal.params if isinstance(marginal, Family) else {}
        aic, bic = (self._score(marginal, log_likelihood, each) for each in ("aic", "bic"))
        row = Candidate(marginal.family, params, log_likelihood, aic, bic)
        return Entry(marginal, row, aic if self.criterion == "aic" else bic)

    def award(self, winner: Entry | Marginal, fallback: str | None = None) -> Marginal:
        """The chosen marginal, carrying the ranking."""
        if isinstance(winner, Marginal):
            winner = Entry(winner, Candidate(winner.family), math.inf)
        unfinished = any(isinstance(each, Unfitted | Untested) for each in self.outcomes.values())
        ranking: tuple[Candidate, ...] | Deferred
        if unfinished and len(self.tally.values) <= _MOST_KEPT:
            ranking = Deferred(winner.row, partial(self._copy()._rank_a_copy, winner))
        else:
            ranking = self._rank(winner)
        marginal = copy.copy(winner.marginal)
        size, cautions = int(self.tally.size), tuple(filter(None, self._cautions(marginal)))
        beyond = self._extrapolated(marginal)
        marginal.selection = Selection(
            ranking,  # type: ignore[arg-type]
            self.criterion,
            size,
            fallback,
            cautions,
            beyond,
        )
        return marginal

    def _rank(self, winner: Entry) -> tuple[Candidate, ...]:
        rows = [winner.row]
        for entry in sorted(self.entries, key=lambda entry: entry.score):
            if entry.risk and entry.score < winner.score and entry.row.note is None:
                rows.append(replace(entry.row, note=f"too little evidence for {entry.risk}"))
            elif entry is not winner:
                rows.append(entry.row)
        rows += [Candidate(name, note=f"no fit: {why}") for name, why in self.failures.items()]
        return tuple(rows)

    def _rank_a_copy(self, winner: Entry) -> tuple[Candidate, ...]:
        """`_rank` that changes nothing, so that several threads may ask at once."""
        return self._copy()._rank(winner)

    def _copy(self) -> Shortlist:
        """With the outcomes, but none of the arrays that were derived from the data."""
        twin = Shortlist(replace(self.tally), self.criterion)
        twin.outcomes, twin.automatic = dict(self.outcomes), self.automatic
        return twin

    def _fit(self, name: str) -> Family:
        return fit_family(name, self.tally, self.criterion)

    def _log_likelihood(self, fitted: Family) -> float:
        return float(self.tally.counts @ fitted.log_likelihood(self.tally.values))

    def _figures(self, fitted: Family) -> Figures:
        return Figures(*self._judge.distances(fitted), *self._judge.chi_square(fitted))

    def _extrapolated(self, chosen: Marginal) -> float:
        return 0.0

    def _cautions(self, chosen: Marginal) -> Iterator[str | None]:
        if not self.automatic:
            return
        with np.errstate(all="ignore"):
            outliers = outlier_caution(self.tally)
        yield outliers
        if isinstance(chosen, Family) and not chosen.has_variance():
            yield INFINITE_VARIANCE

    def _score(self, marginal: Marginal, log_likelihood: float, criterion: str) -> float:
        price = parameter_price(criterion, self.tally.size)
        return price * marginal.n_parameters - 2 * log_likelihood

    def _best_among(self, names: list[str], cost: Callable[[Entry], float]) -> Entry | None:
        """A best-first search for the family that fits at the least `cost`.

        No cost is below the score, and no step lowers a score.
        """

        def least_cost(name: str) -> float | None:
            outcome = self.outcomes[name]
            if isinstance(outcome, Entry):
                return cost(outcome) if outcome.row.note is None else None
            return None if isinstance(outcome, NoFitError) else outcome.score

        costs = enumerate(map(least_cost, names))
        heapq.heapify(queue := [(least, at) for at, least in costs if least is not None])
        while queue:
            at = heapq.heappop(queue)[1]
            if isinstance(outcome := self.outcomes[names[at]], Entry):
                return outcome
            self._advance(names[at])
            if (least := least_cost(names[at])) is not None:
                heapq.heappush(queue, (least, at))
        return None

    def _tested(self, name: str) -> Entry | NoFitError:
        while isinstance(outcome := self.outcomes[name], Unfitted | Untested):
            self._advance(name)
        return outcome

    def _advance(self, name: str) -> None:
        """Fit a family, or test it if it is fitted."""
        outcome = self.outcomes[name]
        try:
            with np.errstate(all="ignore"):
                if isinstance(outcome, Untested):
                    self.outcomes[name] = self._assess(outcome.marginal, outcome.log_likelihood)
                else:
                    self.outcomes[name] = self._scored(self._fit(name))
        except NoFitError as error:
            # The frames of its traceback would keep the column alive.
            self.outcomes[name] = type(error)(str(error))

    def _scored(self, fitted: Family) -> Untested:
        log_likelihood = _computed(self._log_likelihood, fitted)
        score = self._score(fitted, log_likelihood, self.criterion)
        return Untested(fitted, log_likelihood, math.inf if math.isnan(score) else score)

    def _assess(self, fitted: Family, log_likelihood: float) -> Entry:
        tally = self.tally
        gap, extremes, statistic, p_value = _computed(self._figures, fitted)
        if not math.isfinite(log_likelihood + gap + (statistic or 0.0)):
            raise NoFitError("the fit leaves some of the data impossible")
        note, edged = None, fitted.has_fitted_edge(tally)
        if p_value is not None and p_value < TEST_LEVEL:
            note = "rejected by the chi-square test"
        elif gap > self.largest_gap / math.sqrt(tally.size):
            note = "too far from the data's distribution function"
        elif extremes < LEAST_EXTREMES and not edged:
            note = "makes an observed extreme all but impossible"
        elif self.automatic and not fitted.has_mean():
            note = NO_MEAN
        elif (
            self.automatic and SHIFTED in fitted.family and 0 <= fitted.params["loc"] <= tally.start
        ):
            note = "has no shift"
        entry = self.entry(fitted, log_likelihood)
        row = replace(entry.row, statistic=statistic, p_value=p_value, gap=gap, note=note)
        if edged:
            return Entry(fitted, row, entry.score, "an edge set by the data", RISK_MARGIN)
        if not fitted.has_variance():
            return Entry(fitted, row, entry.score, "infinite variance", RISK_MARGIN)
        if SHIFTED in fitted.family:
            return Entry(fitted, row, entry.score, "a shift", SHIFT_MARGIN)
        if tally.timed and tally.integer and "lower" in fitted.params and not fitted._as_family():
            return Entry(fitted, row, entry.score, "a cut, which no simulator has", SHIFT_MARGIN)
        return Entry(fitted, row, entry.score)


def _computed(function: Callable[[Family], _Result], fitted: Family) -> _Result:
    try:
        return function(fitted)
    except (ArithmeticError, ValueError) as error:
        raise NoFitError("its estimates are at the limit of what can be computed") from error
