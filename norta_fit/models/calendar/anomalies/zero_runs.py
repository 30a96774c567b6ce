"""Whether zeros are more than chance."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np
from scipy.special import betaln

from norta_fit.containers.arrays import Bools, Floats
from norta_fit.containers.runs import runs_of
from norta_fit.models.calendar.constants import (
    LEAST_DUE,
    RARE_ZEROS,
    STRUCTURAL_ZERO_DAYS,
    ZERO_RUN_NEIGHBOURS,
    ZERO_RUN_PROBABILITY,
)


def structural_runs(values: Floats, among: Bools) -> Iterator[Bools]:
    """The runs of zeros among some days that their neighbours make improbable."""
    places = np.flatnonzero(among)
    own = values[places]
    edges = runs_of(own == 0)
    lengths = np.diff(edges)[:, 0]
    is_long = lengths >= STRUCTURAL_ZERO_DAYS
    are_rare = lengths[~is_long].sum() <= 2 + RARE_ZEROS * np.count_nonzero(own)
    for first, stop in edges[is_long]:
        beside = np.append(
            own[max(first - ZERO_RUN_NEIGHBOURS, 0) : first], own[stop : stop + ZERO_RUN_NEIGHBOURS]
        )
        if len(beside) < STRUCTURAL_ZERO_DAYS - 1 or beside.mean() < 2:
            continue
        zeros = np.count_nonzero(beside == 0) + 1
        others = len(beside) + 2 - zeros
        # Beta-binomial, since so few neighbours tell their own share of zeros only roughly.
        chance = np.exp(betaln(zeros + stop - first, others) - betaln(zeros, others))
        # Counts that are never near zero need no long run to tell.
        if chance < ZERO_RUN_PROBABILITY or (
            are_rare and np.sort(beside)[len(beside) // 10] >= LEAST_DUE
        ):
            rows = np.zeros(len(values), bool)
            rows[places[first:stop]] = True
            yield rows


def zero_evidence(usual: Floats) -> float:
    """Minus the log chance of a zero on a day like these: Poisson's, unless zeros are common."""
    own = usual
    if np.count_nonzero(usual == 0) > RARE_ZEROS * len(usual):
        closed = list(structural_runs(usual, np.ones(len(usual), bool)))
        own = usual[~np.any(closed, axis=0)] if closed else usual
    if not len(own):
        return 0.0
    zeros, mean = np.count_nonzero(own == 0), float(own.mean())
    return min(mean, -np.log(zeros / len(own))) if zeros > 1 + RARE_ZEROS * len(own) else mean
