"""`norta-fit match`: one pair's range, root and error bound."""

from __future__ import annotations

import argparse
from typing import Any

import norta_fit as nf
from norta_fit.cli import flags
from norta_fit.cli.marginal_text import parse_marginal
from norta_fit.cli.parser import Command, UsageError
from norta_fit.cli.results import Result
from norta_fit.text.formatting import figure, grid


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("a", metavar="A", help='a distribution, such as "poisson(3)"')
    parser.add_argument("b", metavar="B", help='another, such as "gamma(2, scale=3)"')
    add = parser.add_mutually_exclusive_group().add_argument
    add("--target", type=flags.number(-1, 1), metavar="R", help="the correlation to reach")
    help = "the reverse: show what this correlation of the normals gives"
    add("--rho", type=flags.number(-1, 1), metavar="RHO", help=help)
    flags.add_matching(parser)


def run(args: argparse.Namespace) -> Result:
    settings = flags.chosen(args, "method", "tol", *flags.METHOD_OPTIONS)
    if settings and args.target is None:
        raise UsageError("A method and its settings need a correlation to reach. Pass --target.")
    a, b = parse_marginal(args.a), parse_marginal(args.b)
    pair = {"a": a, "b": b}
    measure = args.measure or "spearman"
    low, high = nf.correlation_range(a, b, measure)
    rows = [
        [name.upper(), f"{each!r}, mean {figure(each.mean())}, sd {figure(each.std())}"]
        for name, each in pair.items()
    ]
    rows += [["Measure", measure], ["Range", f"{low:z.6f} to {high:z.6f}"]]
    facts: dict[str, Any] = {n: {"family": m.family, "params": m.params} for n, m in pair.items()}
    facts |= {"measure": measure, "low": low, "high": high}
    if args.rho is not None:
        achieved = nf.induced_correlation(a, b, args.rho, measure)
        rows += [["Latent rho", f"{args.rho:g}"], ["Achieved", f"{achieved:z.9f}"]]
        facts |= {"rho": args.rho, "achieved": achieved}
    elif args.target is not None:
        match = nf.match_correlation(a, b, args.target, measure, **settings)
        rows += [["Target", f"{args.target:g}"], *_rows(match)]
        facts |= {"target": args.target, **_facts(match)}
    return Result(grid(rows, "<<"), facts)


def _rows(match: Any) -> list[list[str]]:
    bound = match.error_bound
    work = "" if match.evaluations is None else f", {match.evaluations} evaluations"
    if match.derivative_evaluations:
        work += f" and {match.derivative_evaluations} of the derivative"
    rows = [
        ["Latent rho", f"{match.rho:z.9f}"],
        ["Achieved", f"{match.achieved:z.9f}"],
        ["Error bound", "none for this method" if bound is None else f"{bound:.1e}"],
        ["Method", f"{match.method}{work}"],
    ]
    if cut := match.truncation:
        kept = " and ".join(f"{low:g} to {high:g}" for low, high in cut.points)
        rows += [
            ["Truncation", f"{cut.terms:,} terms, on the values {kept}"],
            ["", f"zeta {cut.zeta:.2e}, eta {cut.eta:.2e}, theta {cut.theta:.2e}"],
        ]
    if match.polynomial is not None:
        rows.append(["Degree", str(match.polynomial.degree())])
    return rows


def _facts(match: Any) -> dict[str, Any]:
    facts = dict(vars(match))
    if cut := match.truncation:
        facts["truncation"] = {
            n: getattr(cut, n) for n in ("points", "terms", "zeta", "eta", "theta")
        }
    if match.polynomial is not None:
        facts["polynomial"] = match.polynomial.coef
    return facts


COMMAND = Command(
    "match",
    "find the latent correlation of one pair",
    """\
Find the correlation of two normals that gives two distributions a target
correlation. Shows the range that the pair can reach, the root, and a bound on
its error. Without --target, shows the range alone.

A distribution has scipy's name and order of parameters, or a name of ours such
as zip or lognormal. It may take guesses, as in "gamma(mean=10, sd=3)". Put it
in quotes. It is parsed, never run.""",
    (
        'match "poisson(3)" "gamma(2, scale=3)" --target 0.5',
        'match "lognorm(1)" "lognorm(2)" --measure pearson',
        'match "binom(3, 0.5)" "nbinom(1.5, 0.4)" --target 0.5 --method NI3',
    ),
    add_arguments,
    run,
)
