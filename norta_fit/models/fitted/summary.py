"""A fitted model on one screen."""

from __future__ import annotations

import html
import json
import textwrap
from collections import Counter
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from norta_fit.marginals import Marginal
from norta_fit.models.fitted.notes import Note
from norta_fit.models.fitted.state import State
from norta_fit.models.table.column import Column
from norta_fit.text.formatting import counted, figure, grid

_WIDTH = 100
_MOST_LABELS = 6


class Summary(str):
    """The text of a model's summary, with its parts as attributes."""

    heading: str
    #: A row for each column: its marginal, mean, standard deviation and p-value of fit.
    columns: pd.DataFrame
    facts: Mapping[str, str]
    notes: Sequence[Note]

    def __repr__(self) -> str:
        return str(self)

    def to_dict(self) -> dict[str, Any]:
        """Plain data that `json.dumps` takes."""
        table = self.columns.set_axis([str(label) for label in self.columns.index])
        return {
            "heading": self.heading,
            "columns": json.loads(
                table.reset_index(names="column").to_json(orient="records", double_precision=15)
            ),
            "facts": dict(self.facts),
            "notes": [{"kind": kind, "message": str(message)} for kind, message in self.notes],
        }

    def _repr_html_(self) -> str:
        lines = [*self.facts.items(), *self.notes]
        items = "".join(f"<li><b>{html.escape(a)}:</b> {html.escape(b)}</li>" for a, b in lines)
        table = _formatted(self.columns).to_html(max_rows=30)
        # These classes stop a notebook from reading a label such as "$5 to $9" as mathematics.
        return (
            f'<div class="tex2jax_ignore mathjax_ignore"><p><b>{html.escape(self.heading)}</b></p>'
            f"{table}<ul>{items}</ul></div>"
        )


def summarise(name: str, state: State, further_facts: Mapping[str, str]) -> Summary:
    """The summary of a model called `name`."""
    origin = "given marginals" if state.n_rows is None else counted(state.n_rows, "row")
    title = f"{name} model of {counted(len(state.schema.columns), 'column')}, from {origin}"
    by_column = zip(state.schema.columns, zip(*state.marginals, strict=True), strict=True)
    rows = [_column_row(column, phases) for column, phases in by_column]
    columns = pd.DataFrame(rows, index=state.schema.labels.to_flat_index().rename(None))
    return make_summary(title, columns, {**_correlation_facts(state), **further_facts}, state.notes)


def make_summary(
    title: str, columns: pd.DataFrame, facts: Mapping[str, str], notes: Sequence[Note]
) -> Summary:
    """`columns` has text in its first column, and numbers in the others."""
    lines = [f"{label}: {text}" for label, text in [*facts.items(), *notes]]
    wrapped = [textwrap.fill(line, _WIDTH, subsequent_indent="  ") for line in lines]
    summary = Summary("\n".join([title, "", _as_text(_formatted(columns)), "", *wrapped]))
    summary.heading, summary.columns, summary.facts = title, columns, facts
    summary.notes = list(notes)
    return summary


def _column_row(column: Column, phases: Sequence[Marginal]) -> dict[str, Any]:
    first = phases[0]
    mean = spread = np.nan
    if column.levels is not None:
        shown = " < ".join(map(str, column.levels[:_MOST_LABELS]))
        text = f"labels {shown}" + (" < ..." if len(column.levels) > _MOST_LABELS else "")
    else:
        families = Counter(marginal.family for marginal in phases).most_common(3)
        text = repr(first) if len(phases) == 1 else ", ".join(f"{n} {name}" for name, n in families)
        means = np.array([marginal.mean() for marginal in phases])
        mean = float(means.mean())
        between = float(means.var()) if np.isfinite(means).all() else 0.0
        spread = float(np.sqrt(np.mean([marginal.var() for marginal in phases]) + between))
    p_value = first.selection.p_value if first.selection and len(phases) == 1 else None
    p_value = np.nan if p_value is None else p_value
    return {"marginal": text, "mean": mean, "sd": spread, "fit p": p_value}


def _correlation_facts(state: State) -> dict[str, str]:
    found = state.correlations
    if len(found.target) == 0:
        return {}
    miss = np.abs(found.achieved - found.target)
    bound = found.error_bound.max()
    return {
        "Correlations": (
            f"{len(miss):,}, {state.measure}, with targets from {found.target.min():.3f} to "
            f"{found.target.max():.3f}"
        ),
        "Matching": (
            "the method has no error bound" if np.isnan(bound) else f"each pair within {bound:.1e}"
        ),
        "Achieved": (
            f"off target by {miss.mean():.1e} on average, at most by {miss.max():.1e} "
            f"({state.layout.describe(int(miss.argmax()))})"
        ),
    }


def _formatted(columns: pd.DataFrame) -> pd.DataFrame:
    numbers = columns.iloc[:, 1:].dropna(axis=1, how="all")
    numbers = numbers.map(figure)
    return pd.concat([columns.iloc[:, 0], numbers], axis=1)


def _as_text(table: pd.DataFrame) -> str:
    rows = [[str(label), *cells] for label, *cells in table.itertuples()]
    return "\n".join(grid([[table.index.name or "column", *table.columns], *rows], "<<"))
