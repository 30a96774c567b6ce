"""Made-up rows for a kind that has too few of its own."""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np
import pandas as pd
from scipy.special import chdtri

from norta_fit.containers.arrays import Floats, Ints
from norta_fit.marginals import Marginal
from norta_fit.models.mixtures.kinds import LEAST_ROWS
from norta_fit.models.mixtures.ranked import untied_scores

_LEAST_BORROWED = 4 * LEAST_ROWS
# The shares of borrowing that are tried, and the level of the bound on a kind's own spread.
_SHARES, _SURE = (1.0, 0.7, 0.5, 0.3, 0.15), 0.9


def is_rare(n_rows: Ints, width: int) -> Ints:
    """Whether so few rows give no marginals, or a singular matrix."""
    return np.flatnonzero(n_rows < max(LEAST_ROWS, width + 1))


def borrowed_rows(
    values: Floats, kinds: Ints, wholes: Sequence[Marginal], rng: np.random.Generator
) -> dict[int, Floats]:
    """For each rare kind, rows that vary about its own level as all rows do about their kinds'.

    That is on the scale of normal scores. The level moves towards the table's by as much as the
    spread within kinds outweighs that between them (Efron and Morris 1975). No column goes
    further than the kind's own values allow.
    """
    sizes = np.bincount(kinds)
    rare = is_rare(sizes, values.shape[1]).tolist()
    if not rare or len(sizes) == 1:
        return {}
    scores = untied_scores(values, rng)
    means = pd.DataFrame(scores).groupby(kinds).mean().to_numpy()
    lenders = np.flatnonzero(sizes[kinds] > 1) if sizes.max() > 1 else np.arange(len(kinds))
    own = sizes[kinds[lenders], None]
    residuals = scores[lenders] - means[kinds[lenders]] * (own > 1)
    residuals *= np.sqrt(own / np.maximum(own - 1, 1))
    noise = np.square(residuals).mean(axis=0) / sizes[:, None]
    between = np.maximum((means**2 - noise).mean(axis=0), 1e-9)
    levels = means * between / (between + noise)
    # What never varies within a kind, as its own label, must not start to.
    by_kind = pd.DataFrame(values).groupby(kinds)
    is_fixed, fixed = (by_kind.nunique() <= 1).all().to_numpy(), by_kind.first().to_numpy()
    spreads = (pd.DataFrame(values) - by_kind.transform("mean")).iloc[lenders].std().fillna(0)
    borrowed = {}
    for kind in rare:
        count = max(_LEAST_BORROWED, 2 * values.shape[1])
        steps = residuals[rng.permutation(len(lenders))[:count]]
        latent = levels[kind] + steps - steps.mean(axis=0)
        own_rows = values[kinds == kind].T, scores[kinds == kind].T
        rows = np.column_stack(list(map(_held_near, *own_rows, latent.T, wholes, spreads)))
        borrowed[kind] = np.where(is_fixed, fixed[kind], rows)
    return borrowed


def _held_near(
    own: Floats, scores: Floats, latent: Floats, whole: Marginal, usual_spread: float
) -> Floats:
    """The values of `latent`, drawn back towards a kind's `own` until those could be a sample.

    A short step in the ranks can cross a wide gap between kinds, as from holidays to working days.
    """
    own, scores = own[~np.isnan(own)], scores[~np.isnan(own)]
    if not (count := len(own)):
        return whole.from_normal(latent)
    widest = math.sqrt(count * own.var() / chdtri(max(count - 1, 1), _SURE)) or 1.5 * usual_spread
    levels = (latent.argsort().argsort() + 0.5) / len(latent)
    for share in _SHARES:
        made = whole.from_normal(share * latent + (1 - share) * np.quantile(scores, levels))
        noise = max(made.std(), own.std()) / math.sqrt(count)
        if made.std() <= widest and abs(made.mean() - own.mean()) <= noise:
            return made
    return np.quantile(own, levels, method="linear" if (own % 1).any() else "inverted_cdf")
