"""`norta-fit show`: what a saved model holds."""

from __future__ import annotations

import argparse
from typing import Any

import norta_fit as nf
from norta_fit.cli import abilities, flags
from norta_fit.cli.model_io import column_values, schema_of, summary_result
from norta_fit.cli.parser import Command, UsageError
from norta_fit.cli.results import OutputTable, Result
from norta_fit.cli.table_input import find
from norta_fit.cli.terminal import paragraph
from norta_fit.cli.wording import for_the_shell
from norta_fit.errors import InputError
from norta_fit.text.formatting import counted, figure, grid, name_of

_PAIRS_ON_SCREEN = 20


def add_arguments(parser: argparse.ArgumentParser) -> None:
    flags.add_model(parser)
    group = parser.add_argument_group("what to show instead of the summary")
    add = group.add_mutually_exclusive_group().add_argument
    add("--pairs", action="store_true", help="each correlation, the worst met first")
    help = "the target, latent or achieved correlations, as a table"
    add("--matrix", choices=("target", "latent", "achieved"), metavar="WHICH", help=help)
    add("--effects", action="store_true", help="a calendar's effects in per cent, with intervals")
    add("--column", metavar="NAME", help="a column's marginal, and the families that lost")
    help = "given twice: the probability that both columns are above their values"
    add("--above", action="append", metavar="COLUMN=VALUE", help=help)
    add("--at-most", action="append", metavar="COLUMN=VALUE", help="or that neither is")
    add = group.add_argument
    add("--lag", type=flags.whole(0), metavar="N", help="for --matrix of a series (default: 0)")
    add("--phase", type=flags.whole(0), metavar="N", help="for --column of a cycle (default: 0)")
    flags.add_table_output(parser, "the screen")


def run(args: argparse.Namespace) -> Result:
    as_table = args.output is not None or args.format is not None
    for flag, given, needs, present in (
        ("--lag", args.lag is not None, "--matrix", args.matrix),
        ("--phase", args.phase is not None, "--column", args.column is not None),
        (
            "A table to write",
            as_table,
            "--effects, --pairs or --matrix",
            args.pairs or args.matrix or args.effects,
        ),
    ):
        if given and not present:
            raise UsageError(f"{flag} needs {needs}.")
    thresholds = args.above or args.at_most
    if thresholds and len(thresholds) != 2:
        raise UsageError("A joint probability needs two columns. Pass the flag once for each.")
    model = nf.load(args.model)
    if abilities.gives_attributes(model) and (args.pairs or args.matrix):
        raise InputError("A workload's correlations are in its summary. Leave out that flag.")
    if args.effects:
        return _effects(model, as_table or args.json)
    if abilities.forecasts_dates(model) and (args.column is not None or thresholds):
        raise InputError("A calendar's counts differ by date. See norta-fit forecast --quantiles.")
    if abilities.has_components(model) and (thresholds or args.matrix == "latent"):
        raise InputError(
            "A mixture has a normal copula for each kind, and none for the whole table. See "
            "--matrix achieved, or count the rows of norta-fit sample."
        )
    if args.pairs:
        return _pairs(model, as_table or args.json)
    if args.matrix:
        return _matrix(model, args.matrix, args.lag or 0, as_table)
    if args.column is not None:
        return _column(model, args.column, args.phase or 0)
    if thresholds:
        return _joint(model, thresholds, exceed=bool(args.above))
    summary = summary_result(model)
    notes = [(kind, for_the_shell(message)) for kind, message in model.notes_]
    lines = [line for _, message in notes for line in paragraph(f"Note: {message}", "  ")]
    described = [{"kind": kind, "message": message} for kind, message in notes]
    return Result([*summary.lines, *lines], {**summary.facts, "notes": described})


def _effects(model: Any, as_table: bool) -> Result:
    if not abilities.forecasts_dates(model):
        raise InputError("--effects is for a model that was fitted with --calendar.")
    table = model.effects_.drop(columns=["group", "share"], errors="ignore").reset_index()
    if as_table:
        return Result(table=OutputTable([table], n_rows=len(table)))
    rows = [[figure(cell, ".1f") for cell in row] for row in table.itertuples(index=False)]
    return Result(grid([table.columns, *rows], "<" * model.effects_.index.nlevels))


def _pairs(model: Any, as_table: bool) -> Result:
    pairs = model.pairs()
    pairs = pairs.assign(first=pairs["first"].map(name_of), second=pairs["second"].map(name_of))
    if as_table:
        return Result(table=OutputTable([pairs], n_rows=len(pairs)))
    shown = pairs.drop(columns="matched").rename(columns={"error_bound": "bound"})
    forms = [".1e" if name in ("bound", "miss") else ".4f" for name in shown.columns]
    top = shown.head(_PAIRS_ON_SCREEN).itertuples(index=False)
    lines = grid([shown.columns, *(list(map(figure, row, forms)) for row in top)], "<<")
    if len(pairs) > _PAIRS_ON_SCREEN:
        more = counted(len(pairs) - _PAIRS_ON_SCREEN, "more pair")
        lines.append(f"... and {more}, all met at least as well. For them, pass -o pairs.csv.")
    return Result(lines)


def _matrix(model: Any, which: str, lag: int, as_table: bool) -> Result:
    import numpy as np
    import pandas as pd

    names = [name_of(label) for label in model.marginals_]
    blocks = np.reshape(getattr(model, f"{which}_correlation_"), (-1, len(names), len(names)))
    if lag >= len(blocks):
        raise InputError(f"--lag must be at most the model's order, {len(blocks) - 1}; got {lag}.")
    if as_table:
        return Result(table=OutputTable([pd.DataFrame(blocks[lag], names, names)], index=True))
    rows = zip(names, blocks[lag].tolist(), strict=True)
    lines = grid([["", *names], *([n, *(figure(x, ".3f") for x in r)] for n, r in rows)])
    return Result(lines, {"columns": names, "matrix": blocks[lag]})


def _column(model: Any, name: str, phase: int) -> Result:
    label = find(name, model.marginals_, "in the model")
    own = model.marginals_[label]
    phases = own if isinstance(own, list) else [own]
    if phase >= len(phases):
        raise InputError(f"--phase must be at most {len(phases) - 1}; got {phase}.")
    marginal, title = phases[phase], name_of(label) + f", phase {phase}" * (len(phases) > 1)
    facts: dict[str, Any] = {"column": name_of(label), "phase": phase}
    if levels := model.categories_.get(label):
        shares = dict(zip(map(str, levels), marginal.pmf(range(len(levels))).tolist(), strict=True))
        lines = [f"{title}: labels", "", *grid([["label", "share"], *shares.items()])]
        return Result(lines, {**facts, "shares": shares})

    quantiles = {f"{p:.0%}": float(marginal.ppf(p)) for p in (0.01, 0.05, 0.5, 0.95, 0.99)}
    moments = {"mean": marginal.mean(), "sd": marginal.std()}
    figures = moments | quantiles
    lines = [f"{title}: {marginal!r}", "", *grid([list(figures), list(figures.values())], ">")]
    facts |= {"family": marginal.family, "params": marginal.params, **moments}
    facts |= {"quantiles": quantiles, "ranking": []}
    if selection := marginal.selection:
        criterion = selection.criterion
        rows = [
            [c.family, figure(getattr(c, criterion), ".1f"), figure(c.p_value, ".3f"), c.note]
            for c in selection.ranking
        ]
        lines += [
            "",
            f"Families tried on {counted(selection.n_values, 'value')}, the choice first:",
        ]
        lines += ["", *grid([["family", criterion.upper(), "fit p", ""], *rows], "<>><")]
        facts["ranking"] = selection.to_frame()
    return Result(lines, facts)


def _joint(model: Any, entries: list[str], exceed: bool) -> Result:
    flag, sign = ("--above", ">") if exceed else ("--at-most", "<=")
    if abilities.forecasts_steps(model):
        raise InputError(f"{flag} is for independent rows, and this model is a time series.")
    thresholds = column_values(schema_of(model), flag, entries)
    found = model.joint_probability(thresholds, exceed=exceed)
    event = " and ".join(f"{name_of(c)} {sign} {figure(x, 'g')}" for c, x in thresholds.items())
    rows = [
        ["In this model", figure(found.model)],
        ["With any copula of the same correlation", f"{found.lower:.4g} to {found.upper:.4g}"],
    ]
    lines = [f"P({event})", *grid(rows, "<<", "  ")]
    return Result(lines, {"thresholds": thresholds, "exceed": exceed, **found._asdict()})


COMMAND = Command(
    "show",
    "describe a saved model",
    """\
Describe a saved model: its marginals, how well its correlations are met, and
what the fit changed. A joint probability comes with the lowest and highest that
any copula with the same correlation allows, which shows how much of it rests on
the normal copula.""",
    (
        "show model.json",
        "show model.json --pairs",
        "show model.json --matrix achieved -o achieved.csv",
        "show visits.json --column minutes",
        "show visits.json --above calls=5 --above minutes=12",
    ),
    add_arguments,
    run,
)
