"""From the checks' tables to findings: what is wrong, in words, and what to do about it."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping
from typing import Any

import numpy as np
import pandas as pd

from norta_fit.diagnostics.advice.finding import Finding
from norta_fit.diagnostics.advice.on_columns import column_advice, column_problem
from norta_fit.diagnostics.advice.on_dates import with_dates
from norta_fit.diagnostics.advice.on_kinds import broken_rules, label_advice, more_kinds
from norta_fit.diagnostics.advice.on_lags import lag_advice
from norta_fit.diagnostics.checks.rules import ORDER, SUM
from norta_fit.diagnostics.checks.tails import TAIL, scores_of_ranks
from norta_fit.diagnostics.evidence import FITTED, SPECIFIED, Evidence
from norta_fit.diagnostics.noise import MINOR, OK, PROBLEM, gravest
from norta_fit.diagnostics.row_labels import row_name, usual_weekdays
from norta_fit.models import fit_of
from norta_fit.models.protocol import ForecastsSteps, GivesRows, HasComponents
from norta_fit.text.formatting import counted, enumeration, number, shown_name
from norta_fit.text.messages import either, option

_MOST_COLUMN_FINDINGS = 3
_NOTHING = "Nothing: it can be detected, but it is too small to matter."
_TOTAL_WORDS = {
    "mean": "mean",
    "sd": "standard deviation",
    "5%": "5th percentile",
    "median": "median",
    "95%": "95th percentile",
}


def advise(
    evidence: Evidence, tables: Mapping[str, pd.DataFrame], further: Iterable[Finding]
) -> list[Finding]:
    """The findings, with likely causes before their effects, and the minor ones last."""
    adviser = _Adviser(evidence, tables)
    causes = adviser.sums, adviser.groups, adviser.lags, adviser.columns, adviser.pairs
    effects = adviser.labels, adviser.orders, adviser.tails, adviser.totals, adviser.splits
    found = [each for step in (*causes, *effects) for each in step()]
    found = [*with_dates(found, evidence, tables["dates"]), *further]
    found = [each._replace(what_to_do=_NOTHING) if each.status == MINOR else each for each in found]
    return sorted(found, key=lambda each: each.status == MINOR)


class _Adviser:
    def __init__(self, evidence: Evidence, tables: Mapping[str, pd.DataFrame]) -> None:
        self._evidence, self._tables = evidence, tables
        self._rows = "days" if evidence.columns_are_periods else "rows"
        fit = fit_of(evidence.model)
        self._is_mixture = isinstance(fit, HasComponents) and len(fit.components().weights) > 1
        self._is_one_copula = isinstance(fit, GivesRows) and not isinstance(fit, HasComponents)

    def sums(self) -> Iterator[Finding]:
        return broken_rules(self._evidence, self._tables, SUM)

    def orders(self) -> Iterator[Finding]:
        for each in broken_rules(self._evidence, self._tables, ORDER):
            yield each._replace(what_to_do=self._after(each.what_to_do, "groups", "columns"))

    def labels(self) -> Iterator[Finding]:
        flagged = self._flagged("labels")
        for worst in flagged.head(1).itertuples():
            first, second = (
                f"{shown_name(column)} is {shown_name(label)}"
                for column, label in (
                    (worst.first, worst.first_label),
                    (worst.second, worst.second_label),
                )
            )
            yield Finding(
                "labels",
                _pair(worst),
                f"Where {first}, {second} in {worst.data:.0%} of the data's rows and "
                f"{worst.model:.0%} of the model's.{_others(flagged, 'table')}",
                label_advice(self._evidence, [worst.first, worst.second]),
                worst.status,
            )

    def groups(self) -> Iterator[Finding]:
        for worst in self._flagged("groups").nlargest(1, "data").itertuples():
            members = self._tables["group_members"][worst.direction]
            kinds = "day" if self._evidence.columns_are_periods else "row"
            if days := usual_weekdays(members):
                who = f"is mostly {days}"
                advice = more_kinds(self._evidence) + f" Such a column would mark {days}."
            else:
                names = [row_name(label) for label in members.index[members.to_numpy()]]
                who = f"has the rows {enumeration(names)}"
                advice = (
                    more_kinds(self._evidence)
                    + " "
                    + either("diagnosis", "In Python, diagnose(model, data)")
                    + ".smaller_group marks the rows of one kind."
                )
            if self._evidence.can(ForecastsSteps):
                advice = (
                    "If the kinds follow the calendar, fit with a period that covers them, such "
                    "as a week; if not, fit a model to each regime."
                )
            yield Finding(
                "groups",
                f"two kinds of {kinds}",
                f"The {self._rows} fall into two groups, of {(~members).sum():,} and "
                f"{members.sum():,}, and the model also makes {self._rows} in between."
                + f" The smaller group {who}."
                * (not self._evidence.can(ForecastsSteps)),
                advice,
            )

    def columns(self) -> Iterator[Finding]:
        flagged = self._flagged("columns")
        few = len(flagged) <= _MOST_COLUMN_FINDINGS and self._evidence.period == 1
        shown = _MOST_COLUMN_FINDINGS if few else 1
        for row in flagged.head(shown).itertuples():
            subject, problem = (
                shown_name(row.column),
                column_problem(row, self._evidence.period > 1),
            )
            advice = column_advice(self._evidence, row)
            if len(flagged) > shown:
                subject = enumeration([shown_name(label) for label in flagged["column"]])
                problem = f"Of these, {shown_name(row.column)} fits least. {problem}"
                advice += " Treat the other columns likewise."
            # A series with more memory than the model has noisier columns than its simulations.
            advice = self._after(advice, "groups", "lags")
            yield Finding("columns", subject, problem, advice, row.status)

    def pairs(self) -> Iterator[Finding]:
        flagged, evidence = self._flagged("pairs"), self._evidence
        for worst in flagged.head(1).itertuples():
            if evidence.basis == SPECIFIED:
                advice = "Use the data's correlations as the targets, or fit the model to the data."
            elif evidence.basis != FITTED:
                advice = "The dependence has changed since the fit. Refit on data like these."
            elif not worst.low - 1e-6 <= worst.target <= worst.high + 1e-6:
                advice = 'These marginals cannot reach the target. Try "empirical" for both.'
            elif self._is_mixture:
                advice = (
                    "The kinds together miss it. A fixed marginal, which all kinds share, can "
                    "cause that, and so can columns that are seldom seen together."
                )
            elif (shrunk := evidence.state.shrinkage) and shrunk.weight:
                advice = "The shrinkage moved it. Use less, or none" + (
                    ", and no structure." if shrunk.structure else "."
                )
            else:
                advice = (
                    "No normal copula has all of these correlations, so the repair moved some. "
                    "Drop columns that others determine, or that are seldom seen together."
                )
            yield Finding(
                "pairs",
                _pair(worst),
                f"Their correlation is {worst.data:.2f} in the data and {worst.achieved:.2f} in "
                f"the model.{_others(flagged, 'correlation')}",
                advice if evidence.basis == FITTED else self._after(advice, "groups"),
                worst.status,
            )

    def lags(self) -> Iterator[Finding]:
        flagged = self._flagged("lags")
        for worst in flagged.head(1).itertuples():
            yield Finding(
                "lags",
                _pair(worst),
                f"Beyond the order of {self._evidence.state.order}, the correlation is "
                f"{worst.data:.2f} in the data and {worst.model:.2f} in the model."
                + _others(flagged, "lagged correlation"),
                lag_advice(self._evidence, self._tables["lags"], flagged),
                worst.status,
            )

    def tails(self) -> Iterator[Finding]:
        overall, pairs = self._flagged("extremes"), self._flagged("tails")
        if len(overall) and PROBLEM not in set(pairs["status"]) - set(overall["status"]):
            subject, status = "all pairs of columns", overall["status"].iloc[0]
            problem, advice = self._all_tails(overall)
        elif len(pairs):
            worst = next(pairs.itertuples())
            subject, status = _pair(worst), worst.status
            problem = f"They are {self._together(worst, worst.tail)}.{_others(pairs, 'joint tail')}"
            advice = (
                "A normal copula cannot give this shape of dependence. If these extremes matter, "
                "model a ratio or a difference in place of one column. "
                + more_kinds(self._evidence)
            )
        else:
            return
        advice = self._after(advice, "groups", "lags", "columns", "rules")
        yield Finding("tails", subject, problem, advice, status)

    def totals(self) -> Iterator[Finding]:
        for unit, flagged in self._flagged("totals").groupby("total", sort=False):
            figures = self._tables["totals"].set_index(["total", "statistic"]).loc[unit]
            named = [name for name in _TOTAL_WORDS if name in set(flagged["statistic"])]
            phrases = [
                f"its {_TOTAL_WORDS[name]} is {number(figures['data'][name])} "
                f"(model: {number(figures['model'][name])})"
                for name in named[:3] or ["5%", "median", "95%"]
            ]
            problem = "It has another shape. " * (not named) + f"I{enumeration(phrases)[1:]}."
            unit = "daily" if self._evidence.columns_are_periods else unit
            yield Finding(
                "totals",
                f"the {unit} total",
                problem,
                self._sum_advice(),
                flagged["status"].iloc[0],
            )

    def splits(self) -> Iterator[Finding]:
        whole = "cycle" if self._evidence.can(ForecastsSteps) else "day"
        labels, parts = self._evidence.labels, self._evidence.day_parts
        names = {labels[at[0]]: name for name, at in parts.items() if whole == "day"}
        for worst in self._flagged("splits").head(1).itertuples():
            after = shown_name(names.get(worst.after, worst.after))
            yield Finding(
                "splits",
                f"the {whole} so far and the rest",
                f"After {'phase ' * self._evidence.can(ForecastsSteps)}{after} their "
                f"correlation is {worst.data:.2f} in the data and {worst.model:.2f} in the model, "
                f"so forecasts within a {whole} react too "
                f"{'little' if abs(worst.data) > abs(worst.model) else 'much'}.",
                self._sum_advice(),
                worst.status,
            )

    def _all_tails(self, flagged: pd.DataFrame) -> tuple[str, str]:
        """The problem and the advice, when the pairs go wrong as a whole."""
        high, low, kurtosis = self._tables["extremes"].itertuples()
        figures = (
            f"On average, two columns are {self._together(high, high.statistic)}, and "
            f"{self._together(low, low.statistic)}."
        )
        if kurtosis.status != OK:
            figures += (
                f" Their kurtosis is {kurtosis.data:.3f} times a normal's "
                f"(model: {kurtosis.model:.3f})."
            )
        copula, lopsided = "a normal copula's", "lopsided, and a normal copula's never is"
        if self._is_mixture:
            copula, lopsided = "the mixture's", "lopsided in another way than the mixture's"
        split = more_kinds(self._evidence)
        unusual = (
            f"If a few unusual {self._rows} cause it{self._most_extreme()}, model those apart."
        )
        opposed = abs(high.z - low.z) > 3 and min(high.z, low.z) < -1.5
        if opposed and {high.status, low.status} != {OK}:
            return (
                f"The dependence is {lopsided}. {figures}",
                unusual if self._causes("groups") else split + " " + unusual,
            )
        if flagged["z"].max() < 0:
            return (
                f"The joint tails are lighter than {copula}. {figures}",
                split + " If one column limits another, model their ratio or difference instead.",
            )
        bounds = ", or with the bounds of " + either("joint_probability", "norta-fit show --above")
        return (
            f"The joint tails are heavier than {copula}. {figures}",
            "A normal copula has no tail dependence, but a mixture of variances comes close. "
            + split
            + f" {unusual} Otherwise check any "
            "result that rests on joint extremes by resampling the data"
            + (bounds if self._is_one_copula else "")
            + ".",
        )

    def _together(self, row: Any, tail: str) -> str:
        return (
            f"both in their {'top' if tail == 'both high' else 'bottom'} {TAIL:.0%} in "
            f"{row.data:.1%} of {self._rows} (model: {row.model:.1%})"
        )

    def _flagged(self, name: str) -> pd.DataFrame:
        return gravest(self._tables[name])

    def _causes(self, *checks: str) -> list[str]:
        return [name for name in checks if (self._tables[name]["status"] == PROBLEM).any()]

    def _after(self, advice: str, *checks: str) -> str:
        """`advice`, put off until a likelier cause has been dealt with."""
        causes = self._causes(*checks)
        if not causes:
            return advice
        return f"Start with the finding on {causes[0]}, which may be the cause. " + advice

    def _sum_advice(self) -> str:
        if causes := self._causes("groups", "lags", "columns", "pairs"):
            return (
                f"This probably follows from the finding on {causes[0]}. Fix that and check again."
            )
        shrunk = self._evidence.state.shrinkage
        if self._evidence.basis == FITTED and shrunk and shrunk.weight:
            return "Shrinkage moves every correlation the same way, and sums feel it. Use less."
        if self._causes("extremes", "tails"):
            return (
                "This probably follows from the finding on tails. Until that is dealt with, check "
                "results that rest on extreme totals against the data's own."
            )
        if self._evidence.basis != FITTED:
            return "Small differences in many columns add up. Fit the model to data like these."
        return (
            "Try "
            + option("measure", "pearson")
            + f", which matches the spread of sums, and look for unusual {self._rows}"
            f"{self._most_extreme()} to model apart."
        )

    def _most_extreme(self) -> str:
        evidence = self._evidence
        if evidence.index is None:
            return ""
        columns = evidence.numeric
        scores = scores_of_ranks(evidence.data.ranks[0][columns], evidence.pattern.seen[columns])
        rows = evidence.index[np.argsort(-np.square(scores).sum(axis=0))[:3]]
        return f" (the most extreme are {enumeration([row_name(label) for label in rows])})"


def _pair(row: Any) -> str:
    first, second, lag = shown_name(row.first), shown_name(row.second), getattr(row, "lag", 0)
    if not lag:
        return f"{first} and {second}"
    return f"{first} and {'itself' if first == second else second} {counted(lag, 'step')} earlier"


def _others(flagged: pd.DataFrame, noun: str) -> str:
    return f" It is the worst of {counted(len(flagged), noun)}." if len(flagged) > 1 else ""
