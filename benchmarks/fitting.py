"""How the time and memory of an automatic fit grow with the rows."""

from __future__ import annotations

import warnings
from functools import partial

import tables
from timing import best_time, compare, peak_bytes, show

import norta_fit as nf


def main():
    warnings.simplefilter("ignore", nf.NortaWarning)
    for name, marginals, rows in [
        ("48 negative binomial", tables.negative_binomials(), 500),
        ("48 negative binomial", tables.negative_binomials(), 5000),
        ("12 mixed", tables.mixed(), 5000),
        ("12 mixed", tables.mixed(), 50_000),
    ]:
        large = tables.simulate(marginals, 10 * rows)
        few, many = (partial(nf.Norta().fit, table) for table in (large[:rows], large))
        work = f"fit of {name}, {10 * rows:,} rows / {rows:,} rows"
        compare(f"{work}: time", best_time(many, 2), best_time(few, 2))
        show("  peak memory", peak_bytes(many) / peak_bytes(few))


if __name__ == "__main__":
    main()
