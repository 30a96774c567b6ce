"""The work of `norta-fit marginal`: choosing the rows, fitting each group, and describing it."""

from __future__ import annotations

import argparse
from dataclasses import asdict, dataclass
from typing import Any

import pandas as pd

import norta_fit as nf
from norta_fit.cli import flags
from norta_fit.cli.conditions import Condition
from norta_fit.cli.table_input import find, marks, read_all_rows, rows_kept
from norta_fit.cli.terminal import paragraph
from norta_fit.diagnostics.plots.of_marginal import DataAndFit
from norta_fit.diagnostics.row_order import RowOrder, row_order
from norta_fit.diagnostics.survival import survival_curve
from norta_fit.errors import (
    DataWarning,
    InputError,
    NortaError,
    held_warnings,
    warn,
    without_warnings,
)
from norta_fit.files.values.column_types import kind_of
from norta_fit.files.values.timestamps import read_timestamps
from norta_fit.marginals import Marginal, Selection, select_marginal
from norta_fit.marginals.censored import Censored
from norta_fit.marginals.families.empirical import Empirical
from norta_fit.marginals.families.kaplan_meier import kaplan_meier
from norta_fit.marginals.observed import observed
from norta_fit.marginals.value_counts import as_floats, holds_durations
from norta_fit.text.formatting import counted, figure, grid, printable
from norta_fit.times.durations import negatives_warning

_MOST_GROUPS = 30


@dataclass(frozen=True)
class GroupFit:
    title: str
    label: str | None
    #: The columns of `_rows`.
    rows: pd.DataFrame
    marginal: Marginal
    selection: Selection
    order: RowOrder | None
    expression: str | None

    @property
    def n_censored(self) -> int:
        return int(self.rows["censored"] @ self.rows["weight"])

    def lines(self) -> list[str]:
        m, selection = self.marginal, self.selection
        size = counted(selection.n_values, "value")
        censored = f", {self.n_censored:,} of them censored" * bool(self.n_censored)
        low, median, high = map(figure, m.ppf([0.05, 0.5, 0.95]).tolist())
        criterion = selection.criterion
        ranking = [
            [
                row.family,
                figure(getattr(row, criterion), ",.1f"),
                figure(row.p_value, ".3f"),
                figure(row.gap, ".3f"),
                row.note or "",
            ]
            for row in selection.ranking
        ]
        header = ["Family", criterion.upper(), "p-value", "Gap", ""]
        lines = [
            printable(f"{self.title}: {size}{censored}"),
            *paragraph(f"Chosen: {m!r}", "  "),
            f"Mean {figure(m.mean())}, sd {figure(m.std())}; median {median}, "
            f"and 90% from {low} to {high}",
            "",
            *grid([header, *ranking], "<>>><", "  "),
        ]
        if self.order:
            lines += ["", *paragraph(_order_sentence(self.order))]
        return [*lines, "", self.expression] if self.expression else lines

    def facts(self) -> dict[str, Any]:
        m = self.marginal
        return {
            "label": self.label,
            "family": m.family,
            "params": m.params,
            "mean": m.mean(),
            "sd": m.std(),
            "n_censored": self.n_censored,
            **asdict(self.selection),
            "order": self.order and self.order._asdict(),
            "expression": self.expression,
        }

    def comparison(self) -> DataAndFit:
        rows, size = self.rows, self.selection.n_values
        seen = observed(rows["value"], self.title, None, rows["censored"], rows["weight"])
        # The mass that Kaplan–Meier leaves on the largest value was not seen there.
        data = kaplan_meier(seen.open_ended) if isinstance(seen, Censored) else Empirical.fit(seen)
        end = float(rows["value"][rows["weight"] > 0].max())
        drawn, name = self.marginal, self.marginal.family
        # The empirical distribution would be compared with itself.
        if name == "empirical" and (tried := [row for row in self.selection.ranking if row.params]):
            drawn = nf.make_marginal(tried[0].family, **tried[0].params)
            name = f"{drawn.family}, not chosen"
        curve = survival_curve(seen) if isinstance(seen, Censored) else None
        return DataAndFit(f"{self.title}: {name}", drawn, data, end, size, curve)


def as_model(fits: list[GroupFit], column: str) -> nf.Norta:
    """The fits as independent columns of a model, which is how a marginal is saved."""
    marginals = {column if fit.label is None else fit.label: fit.marginal for fit in fits}
    return nf.Norta.from_marginals(marginals, 0.0)


def _order_sentence(order: RowOrder) -> str:
    figures = f"correlation {order.lag_one:z.2f} with the row before, {order.trend:z.2f} with time"
    groups = "days" if order.by_day else "stretches of rows"
    differ = (
        f"The values differ between {groups}: the variance of their mean ranks is "
        f"{figure(order.variance_ratio, ',.1f')} times that of chance."
    )
    unsorted = " To compare days, name the date after --sort." * (not order.by_day)
    if not order.autocorrelated and not order.drifts:
        if order.groups_differ:
            return f"{differ} Independent draws would make the days' loads too alike.{unsorted}"
        return (
            f"In this order of rows the values show no autocorrelation or drift ({figures}), and "
            f"{groups} are alike.{unsorted}"
        )
    found = ["are autocorrelated"] * order.autocorrelated
    found += [f"drift {'up' if order.trend > 0 else 'down'}"] * order.drifts
    return (
        f"In this order of rows the values {' and '.join(found)} ({figures}). "
        + f"{differ} " * (order.groups_differ and order.by_day)
        + "Independent draws would leave that out. A Varta keeps autocorrelation and cycles: "
        "norta-fit fit --order auto."
        + " For a lasting change, fit the recent rows, with --where."
        * order.drifts
    )


def fit_groups(args: argparse.Namespace) -> list[GroupFit]:
    """One fit, or with --by one for each label that can be fitted."""
    rows, seconds = _rows(args)
    if args.by is None:
        return [_fit(args, args.column, None, rows, seconds)]
    groups = rows.groupby("label", observed=True)
    if not 0 < groups.ngroups <= _MOST_GROUPS:
        raise InputError(
            f"Column {args.by!r} has {groups.ngroups:,} labels, and --by takes 1 to "
            f"{_MOST_GROUPS}. Name a column of kinds, or keep some with --where."
        )
    if unlabelled := int(rows["label"].isna().sum()):
        warn(f"Left out {counted(unlabelled, 'row')} with no {args.by!r}.", DataWarning)
    fits, failures = [], []
    for label, group in groups:
        title = f"{args.by}={label}"
        with held_warnings() as held:
            try:
                fits.append(_fit(args, title, str(label), group, seconds))
            except NortaError as error:
                failures.append(f"For {title}: " + error.message)
        for each in held:
            warn(f"For {title}: " + each.message, type(each))
    if not fits:
        raise InputError(failures[0])
    for failure in failures:
        warn(failure + " It is left out.", DataWarning)
    return fits


def _fit(
    args: argparse.Namespace, title: str, label: str | None, rows: pd.DataFrame, seconds: bool
) -> GroupFit:
    marginal = select_marginal(
        rows["value"],
        args.family or "auto",
        name=args.column,
        censored=rows["censored"],
        weights=rows["weight"],
        seconds=seconds,
        **flags.chosen(args, "criterion"),
    )
    selection = marginal.selection
    assert selection is not None
    if selection.fallback:
        warn(selection.fallback, nf.FallbackWarning)
    for caution in selection.cautions:
        warn(caution, DataWarning)
    values, censored = rows["value"].to_numpy(), rows["censored"].to_numpy() == 1
    # The rows of a frequency table have no order in time.
    order = None if args.weights else row_order(values, censored, marginal, rows["day"].to_numpy())
    text = marginal.expression(args.expression) if args.expression else None
    return GroupFit(title, label, rows, marginal, selection, order, text)


def _rows(args: argparse.Namespace) -> tuple[pd.DataFrame, bool]:
    """The rows that are kept, in order, as the columns value, censored, weight, label and day;
    and whether the values were durations."""
    rules: list[Condition] = [*(args.where or ()), *filter(None, [args.censored])]
    names = [
        args.column,
        *(rule.column for rule in rules),
        args.weights,
        args.by,
        *(args.sort or ()),
    ]
    table = read_all_rows(args, args.table, columns=list(dict.fromkeys(filter(None, names))))
    table = table.reset_index(drop=True)
    censored = marks(args.censored, table, args, args.table) if args.censored else 0.0
    table = rows_kept(table, args, args.table)

    def column(name: str) -> pd.Series:
        return table[find(name, table.columns, f"in {args.table}")]

    def numbers(name: str) -> Any:
        return as_floats(column(name), f"column {name!r}", args.durations)

    days = 0
    if args.sort:
        keys = pd.DataFrame({at: _sort_key(column(name)) for at, name in enumerate(args.sort)})
        days = _days(keys[0])
        table = table.loc[keys.sort_values(list(keys), kind="stable").index]
    rows = pd.DataFrame({"value": numbers(args.column)}, table.index)
    rows["censored"] = censored
    rows["weight"] = numbers(args.weights) if args.weights else 1.0
    rows["label"] = column(args.by) if args.by else None
    rows["day"] = days
    rows = rows[rows["value"].notna()]
    seconds = holds_durations(column(args.column))
    if seconds and (rows["value"] < 0).any():
        warn(negatives_warning(f"column {args.column!r}"), DataWarning)
    if unknown := int(rows["censored"].isna().sum()):
        raise InputError(
            f"Column {args.censored.column!r} is missing in {counted(unknown, 'row')}, so it is "
            "not known whether those are censored. Fill it in, or leave them out with --where."
        )
    return rows, seconds


def _days(key: pd.Series) -> pd.Series:
    """A number for each date, or else for each value, of the first column to sort by."""
    dates = key.dt.tz_localize(None).dt.floor("D") if key.dtype.kind == "M" else key
    return pd.Series(pd.factorize(dates)[0], key.index)


def _sort_key(column: pd.Series) -> pd.Series:
    """Times of day as seconds, since as text 9:00 would follow 10:00."""
    if column.dtype.kind == "M":
        return column
    if all(kind_of(str(each)) == "date" for each in column.dropna().iloc[:10]):
        # Times in several zones are read as text.
        with without_warnings():
            return pd.Series(read_timestamps(column).clock.view("datetime64[us]"), column.index)
    try:
        return pd.Series(as_floats(column, "the order", "hh:mm"), column.index)
    except NortaError:
        return column.astype(str)
