"""The correlations of a mixture as a whole."""

from __future__ import annotations

import numpy as np

from norta_fit.containers.arrays import Floats
from norta_fit.dependence import sample_correlation
from norta_fit.marginals import Marginal, Table, latent_threshold
from norta_fit.marginals.families.blend import blends
from norta_fit.matching import Matcher
from norta_fit.matching.rank_scores import cut_cells
from norta_fit.matching.step_functions import cell_masses
from norta_fit.models.vectors.vector_fit import VectorFit
from norta_fit.sampling import MixtureSampler, RandomStream

# The mass of a cell that takes one score. A correlation is off by about its square.
_CELL = 1 / 200
_ROWS_FOR_KENDALL = 2**15


def overall_correlations(kinds: tuple[VectorFit, ...], weights: Floats) -> Floats:
    """Flat, as in a `State`.

    A measure correlates scores, and their covariance is that within the kinds plus that between
    them. Within a kind it is a Pearson correlation, which the engine gives. Kendall's tau has no
    scores, and comes from fixed Sobol' points.
    """
    state = kinds[0].state
    _, first, second = state.layout.places
    if len(kinds) == 1:
        return state.correlations.achieved
    if state.measure == "kendall":
        sampler = MixtureSampler([kind.sampler for kind in kinds], weights)
        rows = sampler.sample(RandomStream(0), _ROWS_FOR_KENDALL, design="sobol").array()
        return np.nan_to_num(sample_correlation(rows, "kendall")[0][first, second])
    marginals = blends([kind.state.marginals[0] for kind in kinds], weights)
    names, within = list(map(repr, state.schema.labels)), np.zeros(len(first))
    means, spreads = np.empty((2, len(kinds), len(marginals)))
    for at, kind in enumerate(kinds):
        pairs = zip(kind.state.marginals[0], marginals, strict=True)
        scores = [_score(own, whole, state.measure) for own, whole in pairs]
        means[at], spreads[at] = np.transpose([(each.mean(), each.std()) for each in scores])
        found = kind.state.correlations
        pearson = found.achieved
        if state.measure != "pearson":
            pearson = Matcher(scores, names, "pearson").evaluate(first, second, found.latent).value
        within += weights[at] * pearson * spreads[at, first] * spreads[at, second]
    means -= weights @ means
    between = (means.T * weights) @ means
    spread = np.sqrt(between.diagonal() + weights @ spreads**2)
    spread[[marginal.constant for marginal in marginals]] = np.inf
    return np.asarray(
        ((within + between[first, second]) / spread[first] / spread[second]).clip(-1, 1)
    )


def _score(own: Marginal, whole: Marginal, measure: str) -> Marginal:
    """The distribution within one kind of the score that `measure` gives a value of the whole."""
    if measure == "pearson":
        return own
    cells = cut_cells(own.atoms(_CELL), _CELL)
    mass = cell_masses(cells.below, cells.above)
    middles = np.append(0.0, cells.below) + mass / 2, np.append(cells.above, 0.0) + mass / 2
    values = own.from_normal(latent_threshold(*middles))
    scores = whole.cdf(values) - (0 if measure == "cdf_rank" else whole.pmf(values) / 2)
    mass = mass.clip(0)  # Rounding can turn round the cells of very large counts.
    return Table(np.sign(scores - 0.5) if measure == "blomqvist" else scores, mass / mass.sum())
