"""Running every check on a model and its data, and the result."""

from __future__ import annotations

import copy
import html
import math
import textwrap
from collections import defaultdict
from collections.abc import Hashable, Mapping, Sequence
from itertools import chain
from typing import Any, cast

import numpy as np
import pandas as pd

from norta_fit.arrivals.servers import Servers
from norta_fit.containers.arrays import TableLike
from norta_fit.diagnostics.advice import Finding, advise
from norta_fit.diagnostics.checks.check import Check
from norta_fit.diagnostics.checks.column_fit import ColumnCheck
from norta_fit.diagnostics.checks.correlations import LagCheck, PairCheck
from norta_fit.diagnostics.checks.dates import DateCheck
from norta_fit.diagnostics.checks.groups import GroupCheck
from norta_fit.diagnostics.checks.labels import LabelCheck
from norta_fit.diagnostics.checks.rules import RuleCheck
from norta_fit.diagnostics.checks.sums import SplitCheck, TotalCheck, sums_to_check
from norta_fit.diagnostics.checks.tails import TailCheck
from norta_fit.diagnostics.evidence import FITTED, HELD_OUT, SPECIFIED, Evidence
from norta_fit.diagnostics.noise import MINOR, OK, PROBLEM, SIMULATIONS, UNTESTED
from norta_fit.diagnostics.workload.checking import check_workload, workload_findings
from norta_fit.diagnostics.workload.histories import Histories
from norta_fit.diagnostics.workload.hours import hours_of_calendar
from norta_fit.errors import InputError
from norta_fit.models import Estimator, Workload, fit_of
from norta_fit.models.calendar.parameters import Parameters
from norta_fit.models.protocol import Fault, ForecastsSteps, GivesResiduals
from norta_fit.models.workloads.fit import WorkloadFit
from norta_fit.sampling import RandomStream, Seed
from norta_fit.text.formatting import counted, enumeration, name_of, printable, shown_name
from norta_fit.text.messages import Wording, argument, remedies_of
from norta_fit.text.progress import showing, track

_WIDTH, _FEW_ROWS = 100, 50
_JUDGED = "data model noise_low noise_high z p_value status"
#: The public tables, with the columns that each has even when it is empty.
_TABLES = {
    "columns": "status",
    "pairs": "status",
    "totals": f"total statistic {_JUDGED}",
    "splits": f"after {_JUDGED}",
    "tails": "first second tail spearman data model lower_bound upper_bound noise_low noise_high "
    "z p_value status",
    "extremes": f"statistic {_JUDGED}",
    "groups": "direction smaller_group data model noise_high z p_value status",
    "lags": f"first second lag {_JUDGED}",
    "dates": f"column statistic {_JUDGED}",
    "rules": "rule kind rows broken p_value status",
    "labels": "first second first_label second_label data model impossible distance noise_high "
    "z p_value status",
    "hours": "statistic hour data model",
    "attributes": f"attribute statistic {_JUDGED}",
    "queue": f"statistic {_JUDGED}",
}
#: Each check's tables, and the question that it answers.
_CHECKS = {
    "queue": (["queue"], "Does a queue behave as with the real calls?"),
    "attributes": (["attributes"], "Are the attributes right by type, hour and day?"),
    "columns": (["columns"], "Does each column follow its marginal?"),
    "pairs": (["pairs"], "Do samples have the data's correlations?"),
    "labels": (["labels"], "Do two columns of labels go together as in the data?"),
    "lags": (["lags"], "Are the correlations right beyond the fitted order?"),
    "dates": (["dates"], "Are dated rows free of the day before, the weekday and a trend?"),
    "rules": (["rules"], "Do samples keep the rules that hold in every row?"),
    "totals": (["totals"], "Do sums have the right distribution?"),
    "splits": (["splits"], "Does the part so far predict the rest as well as it should?"),
    "tails": (["tails", "extremes"], "Are columns extreme together as often as they should be?"),
    "groups": (["groups"], "Does the model have the data's kinds of row?"),
}
_ASSUMPTIONS = {
    FITTED: "These are the data that the model was fitted to, so they are expected to lie closer "
    "to it than new data would.",
    HELD_OUT: "These are not the data that the model was fitted to, so the noise includes that of "
    "the fit.",
    SPECIFIED: "The model was specified by hand, so it is taken as exact.",
}
_RESIDUALS = (
    "The checks are on the calendar's quantile residuals: each count against its forecast of the "
    "day before, as a normal score."
)


class Diagnosis:
    """How well a model describes some data. `diagnose` and `report` return one.

    Attributes
    ----------
    passed : bool
        Whether no difference is both beyond sampling noise and large enough to matter.
    verdict, assumption : str
        The outcome in a sentence, and how the noise was reckoned.
    basis : {"fitted", "held out", "specified"}
        Whether the model was fitted to these data, to others, or to none.
    findings : DataFrame
        `check`, `subject`, `problem`, `what_to_do` and `status`, likely causes first.
    remedies : list of tuple
        For each row of `findings`, the options that it advises, each with `option` and `value`.
    checks : DataFrame
        A row for each check that applies, with its number of comparisons and its status.
    columns, pairs, labels, totals, splits, tails, extremes, groups, lags, dates, rules : DataFrame
        Every comparison, with a `status` of "ok", "minor", "problem" or "not tested". A table is
        empty where its check does not apply.
    attributes, queue : DataFrame
        The same for a `Workload`: its attributes, and the waits of its calls and of the real ones.
    hours : DataFrame
        For a calendar or a `Workload`: a mean day's calls and work, in `data` and `model`.
    smaller_group : Series of bool, or None
        If the rows are of two kinds, which are of the rarer.
    """

    def __init__(
        self, evidence: Evidence, tables: Mapping[str, pd.DataFrame], model: Estimator, assumed: str
    ) -> None:
        """The evidence on a workload `model` is of its calendar, and `assumed` is for the rest."""
        self._evidence, self._tables, self._model = evidence, tables, model
        self.columns, self.pairs, self.lags = tables["columns"], tables["pairs"], tables["lags"]
        self.totals, self.splits, self.groups = tables["totals"], tables["splits"], tables["groups"]
        self.tails, self.extremes, self.dates = tables["tails"], tables["extremes"], tables["dates"]
        self.rules, self.labels, self.hours = tables["rules"], tables["labels"], tables["hours"]
        self.attributes, self.queue = tables["attributes"], tables["queue"]
        self._found = advise(evidence, tables, workload_findings(tables, evidence.basis == FITTED))
        self.findings = _findings_table(self._found, str)
        self.remedies = [remedies_of(each.what_to_do) for each in self._found]
        self.checks = _overview(tables, evidence.faults)
        self.passed = PROBLEM not in set(self.findings["status"])
        self.basis = evidence.basis
        self.verdict = self._verdict()
        self.assumption = _ASSUMPTIONS[evidence.basis]
        if evidence.can(GivesResiduals):
            self.assumption = f"{_RESIDUALS} {self.assumption}"
        if assumed:
            self.assumption = (
                assumed + " " + self.assumption.replace("The checks", "The other checks")
            )
        if evidence.thinned:
            self.assumption += (
                f" {evidence.n_checked:,} of the {evidence.n_rows:,} rows were checked, which is "
                "enough to show a difference that matters."
            )
        split = self.groups[self.groups["status"] == PROBLEM].sort_values("data")["direction"]
        self.smaller_group = (
            tables["group_members"][split.iloc[-1]].rename("smaller_group") if len(split) else None
        )

    def to_dict(self) -> dict[str, Any]:
        """Plain data that `json.dumps` takes, with None for NaN and infinity."""
        return {
            "passed": self.passed,
            "verdict": self.verdict,
            "basis": self.basis,
            "assumption": self.assumption,
            **{name: _records(getattr(self, name)) for name in ("findings", "checks", *_TABLES)},
            "remedies": [
                {"finding": row, "option": remedy.option, "value": _plain(remedy.value)}
                for row, remedies in enumerate(self.remedies)
                for remedy in remedies
            ],
        }

    def __setstate__(self, state: dict[str, Any]) -> None:
        # Older pickles lack the later checks, and the first hold their advice as text alone.
        later = {name: _empty(name) for name in _TABLES if name not in state}
        vars(self).update({"remedies": [()] * len(state["findings"]), **later, **state})
        vars(self).setdefault("_model", self._evidence.model)
        self._tables = defaultdict(pd.DataFrame, {**later, **self._tables})

    def __repr__(self) -> str:
        lines = [textwrap.fill(self.verdict, _WIDTH), ""]
        for number, row in enumerate(self.findings.itertuples(), 1):
            minor = " (minor)" if row.status == MINOR else ""
            lines.append(f"{number}. {row.check.capitalize()}{minor}: {row.subject}")
            for part in (row.problem, f"What to do: {row.what_to_do}"):
                lines += textwrap.wrap(part, _WIDTH, initial_indent="   ", subsequent_indent="   ")
            lines.append("")
        width = max(9, *(len(name) + 2 for name in self.checks["check"]))
        lines += [f"{r.check:<{width}}{r.status:<12}{r.question}" for r in self.checks.itertuples()]
        return "\n".join([*lines, "", textwrap.fill(self.assumption, _WIDTH)])

    def _repr_html_(self) -> str:
        tables = [self.findings] * bool(len(self.findings)) + [self.checks]
        # Not from the report's templates, because a notebook must show this without any extra.
        shown = "".join(
            table.rename(columns={"what_to_do": "what to do"}).to_html(index=False, border=0)
            for table in tables
        )
        # These classes stop a notebook from reading a label such as "$5 to $9" as mathematics.
        return (
            f'<div class="tex2jax_ignore mathjax_ignore"><p><b>{html.escape(self.verdict)}</b></p>'
            f"{shown}<p>{html.escape(self.assumption)}</p></div>"
        )

    def _verdict(self) -> str:
        failed = self.findings.loc[self.findings["status"] == PROBLEM, "check"].unique().tolist()
        if failed:
            return (
                f"The model differs from the data in {len(failed)} of "
                f"{counted(len(self.checks), 'check')}, by enough to matter: "
                f"{enumeration(failed, len(failed))}."
            )
        if not self.checks["comparisons"].any():
            return "The model only repeats the data's own frequencies, so there is nothing to test."
        if len(self.findings):
            return "The model fits the data: the differences that can be detected are all small."
        rows = self._evidence.n_checked
        caveat = f", though {rows} rows can show only large faults" if rows < _FEW_ROWS else ""
        return f"The model fits the data: no difference is beyond sampling noise{caveat}."


def diagnose(
    model: Estimator,
    data: TableLike,
    *,
    random_state: Seed = 0,
    covariates: TableLike | None = None,
    servers: Servers | None = None,
    service: Hashable = None,
) -> Diagnosis:
    """Check a model against data, and say what to do where it falls short.

    Each statistic of the data is set against the same statistic of 399 data sets simulated from
    the model, with the same size and the same holes. A `CalendarNorta` is checked on its
    residuals. A `Workload` is too, and on its attributes and a queue, against 24 other histories.

    Parameters
    ----------
    model
        A fitted model.
    data
        The table or the log that it was fitted to, or any other with its columns.
    random_state
        Seeds the simulated data sets. The model's own stream is not used.
    covariates
        For a `CalendarNorta` that has any: their values on days that it was not fitted to.
    servers
        For a `Workload`'s queue, as for `simulate_queue`. By default ⌈a + √a⌉, where a is the
        real mean load of that hour of the week.
    service
        The attribute that is its service time. By default "service", or else the only duration.

    Returns
    -------
    Diagnosis

    Notes
    -----
    **What counts as a problem.** A difference must be beyond sampling noise, and at least this
    large:

    - ``columns``: 0.02 in a probability (``gap``), or 10% in the standard deviation; or 1% of the
      values are ``impossible``. The test is a chi-square.
    - ``pairs``: 0.05 in a correlation. The table also says how far a repair or shrinkage ``moved``
      it.
    - ``labels``: 2% of the rows beyond noise (``distance``), or 1% in cells that the data lack
      (``impossible``). It checks each table of two labels of which one is unordered.
    - ``lags``: 0.05 in a rank correlation. It looks 24 steps beyond the order, at 1, 2, 3 and 7
      cycles, and at a day and a week.
    - ``dates``: a correlation of 0.1 with the row before, at which a long run's total varies a
      tenth more; a weekday that explains 5% of the variance; or a correlation of 0.22 with time,
      which explains as much. It checks each column's ranks and their mean, if the index has at
      least 14 different dates.
    - ``rules``: 1% of the model's rows are ``broken``.
    - ``totals``: 5% in the standard deviation, or a tenth of a standard deviation in the mean,
      three quantiles or the shape.
    - ``splits``: 0.05 in a Pearson correlation. It applies to columns named by times of day, to
      ``structure="decay"`` and to a ``period``.
    - ``tails``: a fifth of the frequency. ``extremes``: the same, or 5% in the joint kurtosis.
    - ``groups``: 0.03 in the share of variance that the best cut explains, if the data's is at
      least 0.75.

    In a series with a period, ranks and correlations are taken within phases. In a sum, a missing
    value counts as its column's mean. A mixture is checked as a whole, against its own samples.

    **Constraints.** Sums are found to within rounding. With fewer complete rows than columns, only
    those of neighbouring columns are, and up to 200 columns those of any two. Columns that lie far
    apart are in order in every row by luck. So an order is flagged only if the model breaks it so
    often that data without one such row have a chance under 0.005, divided among all ordered pairs
    of columns. That takes 6 expected rows for two columns, and 10 for ten.

    **Sampling noise.** ``z`` is a difference in units of its noise. ``p_value`` and the range from
    ``noise_low`` to ``noise_high`` allow for all the comparisons in their table, by the max-T test
    of Westfall and Young (1993). A comparison is flagged at a p-value of 0.005, and the least
    possible is 0.0025. The noise depends on the diagnosis's ``basis``:

    - "fitted": the data have the fit's number of rows and give its targets again. What the fit
      absorbs is taken out of the noise for columns and lags. Totals, splits and a mixture's columns
      keep all of it, which errs towards passing.
    - "held out": they do not. The fit's own error is added, which widens the noise by up to √(1 +
      rows / fitted rows).
    - "specified": the model came from ``from_marginals``, and is taken as exact.

    **A calendar.** The checks leave out closed days and the first week of the fit, and constraints
    are not checked. The quietest columns, which together have under 0.5% of the arrivals, can only
    be minor findings, and are left out of the other checks.

    **A workload's queue.** A real call with no service time takes that of another of its type and
    day, and each real caller gets a patience from the model. Plain numbers count as seconds. Of a
    log with over 300,000 calls, the last days are compared.

    **Large tables.** Past 200,000 values, that many are checked (at least 400 rows or 30 cycles):
    random rows, or eight stretches of a series. The diagnosis's ``assumption`` says so. A wide
    table is checked on evenly spaced columns: 200 for ``pairs`` and ``groups``, 60 for ``tails``,
    and about 20 for ``lags``, or fewer for a series of high order. ``columns`` and ``totals`` use
    all. The report's page lists up to 400 columns, and the worst rows of the other tables.

    Examples
    --------
    >>> from scipy import stats
    >>> import norta_fit as nf
    >>> marginals = {"calls": stats.poisson(20), "minutes": stats.gamma(4)}
    >>> model = nf.Norta.from_marginals(marginals, 0.6)
    >>> data = model.sample(300, random_state=1)
    >>> nf.diagnose(model, data).passed
    True
    >>> nf.diagnose(model, data.assign(calls=data["calls"] + 5)).passed
    False
    """
    fit, assumed = fit_of(model), ""
    own: dict[str, pd.DataFrame] = {}
    if isinstance(fit, WorkloadFit):
        calls = fit.calls_in(data)
        histories = Histories(fit, calls, covariates, RandomStream(random_state).child(SIMULATIONS))
        own, assumed = check_workload(histories, servers, service)
        calendar, data = cast(Workload, model).arrivals_, calls.table(calls.tally.table)
    elif servers is not None or service is not None:
        raise InputError(
            argument("servers") + " and " + argument("service") + " are for a workload's queue. "
            "Leave them out."
        )
    evidence = Evidence(calendar if own else model, data, random_state, covariates)
    if isinstance(fit, Parameters):
        own = {"hours": hours_of_calendar(fit, data, covariates)}
    checks = _checks(evidence)
    data_sets = chain([evidence.data], evidence.simulations())
    measured: list[list[Any]] = [[] for _ in checks]
    for data_set in track(data_sets, "Simulating", 1 + SIMULATIONS):
        for check, results in zip(checks, measured, strict=True):
            results.append(check.measure(data_set))
    parts = defaultdict(list)
    with showing(None):
        for check in checks:
            for name, table in check.judge(np.array(measured.pop(0))).items():
                parts[name].append(table)
    tables: dict[str, pd.DataFrame] = defaultdict(pd.DataFrame)
    tables.update({name: _empty(name) for name in _TABLES})
    for name, each in parts.items():
        tables[name] = each[0] if len(each) == 1 else pd.concat(each, ignore_index=True)
    tables.update(own)
    return Diagnosis(evidence, tables, model, assumed)


def _empty(name: str) -> pd.DataFrame:
    return pd.DataFrame(columns=_TABLES[name].split(), dtype=float)


def reworded(diagnosis: Diagnosis, wording: Wording) -> Diagnosis:
    """A copy whose findings are in the words of another front end."""
    twin = copy.copy(diagnosis)
    twin.findings = _findings_table(diagnosis._found, wording)
    twin.assumption = wording(diagnosis.assumption)
    return twin


def _findings_table(found: list[Finding], wording: Wording) -> pd.DataFrame:
    rows = [[printable(wording(cell)) for cell in finding] for finding in found]
    return pd.DataFrame(rows, columns=list(Finding._fields))


def _checks(evidence: Evidence) -> list[Check]:
    checks: list[Check | None] = [
        ColumnCheck(evidence),
        PairCheck(evidence),
        LabelCheck.of(evidence),
        DateCheck.of(evidence),
        RuleCheck.of(evidence),
    ]
    if evidence.can(ForecastsSteps) and len(evidence.varying):
        checks.append(LagCheck(evidence))
    for parts in sums_to_check(evidence):
        checks.append(TotalCheck(evidence, parts))
        if parts.unit == "cycle" or evidence.columns_are_periods:
            checks.append(SplitCheck(evidence, parts))
    return [each for each in (*checks, TailCheck(evidence), GroupCheck.of(evidence)) if each]


def _overview(tables: Mapping[str, pd.DataFrame], faults: Sequence[Fault]) -> pd.DataFrame:
    rows = []
    for check, (names, question) in _CHECKS.items():
        found = [status for name in names for status in tables[name]["status"].tolist()]
        if found := found + [
            PROBLEM if each.matters else MINOR for each in faults if check == "dates"
        ]:
            status = next(each for each in (PROBLEM, MINOR, OK, UNTESTED) if each in found)
            flagged = found.count(PROBLEM) + found.count(MINOR)
            rows.append((check, question, len(found) - found.count(UNTESTED), flagged, status))
    return pd.DataFrame(rows, columns=["check", "question", "comparisons", "flagged", "status"])


def _records(table: pd.DataFrame) -> list[dict[str, Any]]:
    return [
        {name: _plain(value) for name, value in row.items()} for row in table.to_dict("records")
    ]


def _plain(value: object) -> object:
    if value is ...:
        return None
    if isinstance(value, Mapping):
        return {name_of(key): _plain(each) for key, each in value.items()}
    if isinstance(value, list):
        return list(map(_plain, value))
    if isinstance(value, float):
        return value if math.isfinite(value) else None
    return value if isinstance(value, str | int | None) else shown_name(value)
