"""Matching for any list of pairs among named marginals, by any measure and method."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np

from norta_fit.containers.arrays import Bools, Floats, Ints
from norta_fit.errors import InputError, UnattainableCorrelationError
from norta_fit.marginals.marginal import Marginal
from norta_fit.matching.curves import Curves, Points
from norta_fit.matching.measures import MEASURES
from norta_fit.matching.published import ALIASES, METHODS, Problem, Solution
from norta_fit.matching.published.problem import USE_AUTO
from norta_fit.matching.score_curves import ScoreCurves
from norta_fit.text.formatting import listing
from norta_fit.text.messages import argument, either
from norta_fit.text.progress import track
from norta_fit.validation import limits
from norta_fit.validation.arguments import check_choice, check_number

FINEST_TOL = 1e-10


@dataclass
class Matches:
    """Arrays with an entry for each pair."""

    rho: Floats
    achieved: Floats
    #: On the distance from the target, or from the end to which it was clipped. NaN for none.
    error_bound: Floats
    clipped: Bools
    #: What a published method reported, by pair.
    solutions: dict[int, Solution] = field(default_factory=dict)
    #: A sentence for the caller's warning, if some bound is above the tolerance.
    imprecision: str | None = None


def check_method(method: object, options: Mapping[str, Any]) -> str:
    """The method's own name, once it and its options are known to exist."""
    name = ALIASES.get(method.upper(), method) if isinstance(method, str) else method
    name = check_choice("method", name, ("auto", *METHODS))
    known = METHODS[name].options if name in METHODS else ()
    for key in options:
        if key not in known:
            owners = [other for other, entry in METHODS.items() if key in entry.options]
            hint = f"It belongs to {listing(owners)}." if owners else "No method has it."
            raise InputError(_chosen(name) + f" has no option {key!r}. {hint}")
    return name


def _chosen(method: str) -> str:
    return either(f"method={method!r}", argument("method", method))


class Matcher:
    """The curves r(ρ) among `marginals`. A constant has correlation 0 with everything."""

    def __init__(
        self,
        marginals: Sequence[Marginal],
        names: Sequence[str],
        measure: str = "spearman",
        tol: float = 1e-6,
    ) -> None:
        self.marginals, self.names = marginals, names
        self.measure = check_choice("measure", measure, MEASURES)
        self.tol = check_number("tol", tol, FINEST_TOL, 0.1)
        self._varies = np.array([not marginal.constant for marginal in marginals])
        self._row = np.cumsum(self._varies) - 1
        self._varying = [marginal for marginal in marginals if not marginal.constant]
        for i in np.flatnonzero(self._varies).tolist():
            if objection := MEASURES[measure].objection(marginals[i]):
                raise InputError(f"The marginal of {names[i]}, {marginals[i]!r}, " + objection)

    @cached_property
    def _curves(self) -> Curves:
        # A looser tolerance would save nothing worth having.
        return MEASURES[self.measure].curves(self._varying, min(self.tol, 1e-6))

    def describe(self, first: int, second: int) -> str:
        """A pair, for a message."""
        return f"{self.names[first]} and {self.names[second]}"

    def evaluate(self, first: Ints, second: Ints, rho: Floats) -> Points:
        """The correlation that each latent correlation gives."""
        return self._on_varying("evaluate", first, second, rho)._replace(rho=rho)

    def ranges(self, first: Ints, second: Ints) -> tuple[Floats, Floats]:
        """The lowest and highest correlation that each pair can have."""
        ones = np.ones(len(first))
        return self.evaluate(first, second, -ones).value, self.evaluate(first, second, ones).value

    def solve(
        self,
        first: Ints,
        second: Ints,
        targets: Floats,
        *,
        clip: bool = False,
        method: str = "auto",
        options: Mapping[str, Any] | None = None,
        describe: Callable[[int], str] | None = None,
    ) -> Matches:
        """Match each pair. A target beyond its range is an error unless `clip` is set.

        `describe` names a pair by its position, where the two marginals' names are not enough.
        """
        describe = describe or (lambda pair: self.describe(first[pair], second[pair]))
        method = check_method(method, options or {})
        published = self._published_pairs(first, second, method, describe)
        rho, achieved, error = self._on_varying("solve", first, second, targets)
        at_end = (rho == 1) | (rho == -1)
        if not self._varies.all():
            at_end |= ~(self._varies[first] & self._varies[second])
        excess, unsure = np.abs(targets[at_end]) - np.abs(achieved[at_end]), error[at_end]
        clipped = at_end.copy()
        clipped[at_end] = excess > np.maximum(unsure, min(self.tol, 1e-6) - unsure)
        if clipped.any() and not clip:
            pairs = np.flatnonzero(clipped)
            raise self._unattainable(
                first[pairs], second[pairs], targets[pairs], describe(pairs[0])
            )
        bound = np.abs(achieved - targets)
        bound[clipped] = 0.0
        bound += error
        matches = Matches(rho, achieved, bound, clipped)
        pairs = np.flatnonzero(published & ~at_end & (targets != 0))
        if len(pairs):
            self._solve_published(first, second, targets, pairs, method, options or {}, matches)
        if (method == "auto" or METHODS[method].meets_tol) and (bound > 1.01 * self.tol).any():
            worst = int(np.nanargmax(bound))
            matches.imprecision = (
                f"The match of {describe(worst)} is guaranteed only to {bound[worst]:.2g}, not to "
                + argument("tol", float(f"{self.tol:g}"))
                + ". Its error_bound still holds."
            )
        return matches

    def _on_varying(self, operation: str, first: Ints, second: Ints, values: Floats) -> Points:
        if self._varies.all():
            points: Points = getattr(self._curves, operation)(first, second, values)
            return points
        points = Points.zeros(len(values))
        pairs = np.flatnonzero(self._varies[first] & self._varies[second])
        if len(pairs):
            rows = self._row[first[pairs]], self._row[second[pairs]]
            points.put(pairs, *getattr(self._curves, operation)(*rows, values[pairs]))
        return points

    def _unattainable(
        self, first: Ints, second: Ints, targets: Floats, pair: str
    ) -> UnattainableCorrelationError:
        low, high = (float(end[0]) for end in self.ranges(first[:1], second[:1]))
        excess = max(low - targets[0], targets[0] - high)
        digits = max(3, int(1 - np.log10(excess)))
        others = f" {len(first) - 1} more pairs are out of range too." if len(first) > 1 else ""
        return UnattainableCorrelationError(
            f"The {self.measure} correlation of {pair} cannot be {targets[0]:.12g}: with the "
            f"marginals {self.marginals[first[0]]!r} and {self.marginals[second[0]]!r} the "
            f"attainable range is [{low:.{digits}f}, {high:.{digits}f}]. Choose a target in that "
            f"range, or other marginals.{others}"
        )

    def _published_pairs(
        self, first: Ints, second: Ints, method: str, describe: Callable[[int], str]
    ) -> Bools:
        """Which pairs go to a published method. One that it does not cover is an error."""
        if method == "auto":
            return np.zeros(len(first), dtype=bool)
        chosen = self._varies[first] & self._varies[second]
        for pair in np.flatnonzero(chosen).tolist():
            a, b = self.marginals[first[pair]], self.marginals[second[pair]]
            if METHODS[method].covers(self.measure, a, b):
                continue
            # Among other pairs, two continuous ranks keep the closed form that the papers assume.
            is_rank = self.measure != "pearson" and self.measure in METHODS[method].measures
            if is_rank and a.kind == b.kind == "continuous" and len(first) > 1:
                chosen[pair] = False
                continue
            able = [name for name, entry in METHODS.items() if entry.covers(self.measure, a, b)]
            raise InputError(
                _chosen(method) + f" does not cover the {self.measure} correlation of "
                f"{describe(pair)} ({a.kind} and {b.kind}). The methods that do: "
                f"{listing(['auto', *able], most=10)}."
            )
        return np.asarray(chosen)

    def _solve_published(
        self,
        first: Ints,
        second: Ints,
        targets: Floats,
        pairs: Ints,
        method: str,
        options: Mapping[str, Any],
        matches: Matches,
    ) -> None:
        """Overwrite the `pairs` of `matches` with a published method's roots."""
        curves, entry = self._curves, METHODS[method]
        assert isinstance(curves, ScoreCurves)
        if entry.sums_supports:
            sizes = np.where(np.isinf(curves.jumps), 1, curves.jumps)
            terms = float(sizes[self._row[first[pairs]]] @ sizes[self._row[second[pairs]]])
            what = "The number of terms in this method's sums"
            limits.enforce(what, terms, limits.MATRIX_TERMS, USE_AUTO)
        for pair in track(pairs, f"Matching by {method}", len(pairs)):
            i, j = first[pair], second[pair]
            marginals, rows = (self.marginals[i], self.marginals[j]), (self._row[i], self._row[j])
            problem = Problem(marginals, curves, rows, float(targets[pair]), self.tol)
            matches.solutions[int(pair)] = solution = entry.solve(problem, **options)
            matches.rho[pair] = solution.rho

        # `achieved` is the truth, whatever the method believes.
        judge = Matcher(self.marginals, self.names, self.measure, min(self.tol, 1e-8))
        _, truth, error = judge.evaluate(first[pairs], second[pairs], matches.rho[pairs])
        matches.achieved[pairs] = truth
        for pair, miss in zip(pairs, np.abs(truth - targets[pairs]) + error, strict=True):
            own = matches.solutions[pair].error_bound
            matches.error_bound[pair] = own or (miss if entry.meets_tol else np.nan)
