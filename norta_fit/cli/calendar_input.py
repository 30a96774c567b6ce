"""The flags of a calendar model: its holidays and its covariates."""

from __future__ import annotations

import argparse
import os
from typing import Any

import norta_fit as nf
from norta_fit.cli import flags
from norta_fit.cli.paths import InputFile
from norta_fit.errors import InputError

# The reading flags that are about a user's habits, and not about one file.
_HABITS = ("dayfirst", "date_format", "decimal", "thousands", "encoding")


def add_holidays(parser: argparse._ActionsContainer) -> None:
    help = "a country such as US or CA-QC, dates, or a table of dates and perhaps their kinds"
    parser.add_argument("--holidays", **flags.LIST, metavar="WHICH", help=help)


def add_covariates(parser: argparse._ActionsContainer) -> None:
    help = "for a calendar: a table of numbers by date, such as the weather"
    parser.add_argument("--covariates", type=InputFile, metavar="FILE", help=help)


def holidays_of(args: argparse.Namespace) -> Any:
    """The `holidays=` argument."""
    words = args.holidays or []
    if len(words) != 1 or (words[0][:1].isdigit() and not os.path.exists(words[0])):
        return words or None
    if not os.path.exists(words[0]) and "." not in words[0]:
        return words[0]
    InputFile(words[0]).check()
    table = nf.read_table(words[0], **flags.chosen(args, *_HABITS))
    table = table[sorted(table, key=lambda name: table[name].dtype.kind != "M")]
    if table.shape[1] > 2 or table.iloc[:, 0].dtype.kind != "M":
        raise InputError(
            f"{words[0]} must have a column of dates, and at most one more, with their kinds."
        )
    dates = table.iloc[:, 0]
    return list(dates) if table.shape[1] == 1 else dict(zip(dates, table.iloc[:, 1], strict=True))


def covariates_of(args: argparse.Namespace) -> Any:
    """The `covariates=` argument."""
    if args.covariates is None:
        return None
    return nf.read_table(args.covariates, **flags.chosen(args, *_HABITS))
