"""Choosing between a tool's own family and a table, and saying what is lost."""

from __future__ import annotations

import math

from norta_fit.errors import InputError, PrecisionWarning, warn
from norta_fit.marginals.expressions import tables
from norta_fit.marginals.expressions.tools import TOOLS, Tool, numeral
from norta_fit.marginals.families.modified import CutBelow, Rounded
from norta_fit.marginals.families.negated import CutAbove
from norta_fit.marginals.families.registry import FAMILIES
from norta_fit.marginals.families.shifted import Shifted
from norta_fit.marginals.marginal import Marginal
from norta_fit.text.formatting import enumeration
from norta_fit.validation.arguments import check_choice

# A cut that removes less than the first is dropped with a warning, and than the second without.
_SLIGHT_CUT, _NEGLIGIBLE = 1e-4, 1e-8


def expression(marginal: Marginal, tool: str) -> str:
    """See `Marginal.expression`."""
    chosen = TOOLS[check_choice("tool", tool.lower() if isinstance(tool, str) else tool, TOOLS)]
    if marginal.constant:
        return numeral(marginal.support()[0])
    plain, losses = _unwrapped(marginal)
    if plain.family in chosen.forms and type(plain) is FAMILIES[plain.family]:
        text = chosen.forms[plain.family](plain)
    else:
        text, losses = _table(marginal, chosen)
    if losses:
        warn(" ".join(losses), PrecisionWarning)
    return text


def _unwrapped(marginal: Marginal) -> tuple[Marginal, list[str]]:
    """Without the changes that matter little, and a sentence for each."""
    losses = []
    if isinstance(marginal, Rounded):
        marginal = marginal.base
        losses.append("The text gives fractions. Round its draws to get this marginal's values.")
    if isinstance(marginal, CutBelow | CutAbove):
        if isinstance(marginal, CutBelow):
            whole, where = marginal.base, f"below {marginal.lower:g}"
            cut = float(whole.cdf(marginal.lower))
        else:
            whole, where = marginal.whole, f"above {marginal.upper:g}"
            cut = float(whole.sf(marginal.upper))
        if cut < _SLIGHT_CUT:
            marginal = whole
            if cut > _NEGLIGIBLE:
                losses.append(f"The text is not cut: one draw in {1 / cut:,.0f} lies {where}.")
    return marginal.base if isinstance(marginal, Shifted) else marginal, losses


def _table(marginal: Marginal, tool: Tool) -> tuple[str, list[str]]:
    if tool.lines and marginal.kind != "discrete":
        write, (values, levels, table) = tool.lines, tables.lines(marginal)
    elif tool.steps:
        write, (values, levels, table) = tool.steps, tables.steps(marginal)
    else:
        raise InputError(
            f"For {tool.name} only the form of {enumeration(list(tool.forms))} is confirmed, and "
            f"a wrong order of parameters would pass unnoticed. Enter {marginal!r} by "
            f"{tool.name}'s own help, or give it a table of draws."
        )
    text, gap = write(values, levels), tables.largest_gap(marginal, table)
    if gap < 1e-6:
        return text, []
    mean = f"{marginal.mean():.5g}" if math.isfinite(marginal.mean()) else "none"
    return text, [
        f"{tool.name} has no form for this {marginal.family} marginal, so the text is a table of "
        f"{len(values)} values from {values[0]:.4g} to {values[-1]:.4g}. Its distribution function "
        f"is within {gap:.2g}, and its mean is {table.mean():.5g} against {mean}."
    ]
