"""How the rates of a day's periods stray together from its profile: a NORTA vector of mean 1.

Counts are Poisson given their rates (Oreshkin, Régnard and L'Ecuyer 2016). So two periods' counts
have the covariance of their rates, and a count's variance is its rate's plus its mean. What is left
once that mean is taken out is matched with lognormal marginals, and repaired.
"""

from __future__ import annotations

import numpy as np
from scipy import fft, ndimage
from scipy.linalg import lapack

from norta_fit.containers.arrays import Floats, Ints
from norta_fit.marginals import Constant, Marginal
from norta_fit.marginals.families.positive import Lognormal
from norta_fit.models.calendar.constants import (
    BUSYNESS_BANDWIDTH,
    BUSYNESS_PRIOR_WEIGHT,
    FURTHEST_COUNT,
    LEAST_BUSYNESS,
    MOST_BUSYNESS,
    MOST_PERIODS_OF_A_DAY,
    SLOW_COSINES,
    VARIANCE_POWER_PRIOR,
)
from norta_fit.models.correlations.entries import Layout
from norta_fit.models.correlations.latent import Correlations
from norta_fit.repair import repair_correlation

_LEAST_EIGENVALUE = 1e-3
# Of the targets: with this margin, the latent matrix seldom needs a repair, which is slow.
_LEAST_POWER = 0.02


def variances_of(
    counts: Floats, expected: Floats, weights: Floats, groups: Ints, n_groups: int, growth: Floats
) -> tuple[Floats, float]:
    """Shape (groups, periods): the variance of one type's busyness, from (days, periods) counts.

    It starts as one number, and is refined by period and by group as far as the data bear out. It
    is for the latest level; the second result is the power of the volume by which it falls.
    """
    usable = ~np.isnan(counts) & (expected > 0)
    mean = np.where(usable, expected, 1.0)
    shares = expected / np.maximum(expected.sum(axis=1, keepdims=True), 1e-300)
    # Given the day's total, the counting noise is that of a multinomial.
    squares, counting = np.where(usable, (counts - mean) ** 2 / mean, 0.0), 1 - shares
    member = np.eye(n_groups)[groups].T
    usual = member @ shares / np.maximum(member.sum(axis=1), 1)[:, None]
    # Quiet periods stray further, relatively.
    variances = 0.01 / np.sqrt(np.clip(usual * (usual > 0).sum(axis=1, keepdims=True), 0.02, 5))
    width = BUSYNESS_BANDWIDTH * counts.shape[1]

    def smooth(values: Floats) -> Floats:
        return np.asarray(
            ndimage.gaussian_filter1d(values, width, mode="constant") * max(2.5 * width, 1)
        )

    power = 0.0

    def by_cell() -> tuple[Floats, Floats]:
        """The score and the information for a factor on each variance."""
        excess = mean * variances[groups] * np.exp(-power * growth)[:, None]
        total = counting + excess
        weight = weights[:, None] * usable * excess / (2 * total**2 + 1 / mean)
        seen = np.minimum(squares, FURTHEST_COUNT**2 * total + 2 / mean) - counting
        return weight * seen, weight * excess

    for round_ in range(8):
        score, information = (each.sum(axis=1) for each in by_cell())
        variances *= np.clip((score.sum() + 0.01) / (information.sum() + 0.01), 0.1, 10)
        if round_ > 3 and information.any():
            share = 1 / (1 + information / MOST_PERIODS_OF_A_DAY)
            centre = np.average(growth, weights=information * share)
            pull = (centre - growth) * share
            step = pull @ (score - information) - VARIANCE_POWER_PRIOR / 2 * power
            step /= (pull * (centre - growth)) @ information + VARIANCE_POWER_PRIOR / 2
            step = float(np.clip(power + step, 0, 1)) - power
            power, variances = power + step, variances * np.exp(step * centre)
    for pool in (
        lambda each: smooth(each.sum(axis=0)),
        lambda each: each.sum(axis=1, keepdims=True),
        lambda each: each.sum(axis=0),
        smooth,
        lambda each: each,
    ):
        score, information = (pool(member @ each) for each in by_cell())
        variances *= np.clip(
            (score + BUSYNESS_PRIOR_WEIGHT) / (information + BUSYNESS_PRIOR_WEIGHT), 0.25, 6
        )
    return np.asarray(np.clip(variances, LEAST_BUSYNESS, MOST_BUSYNESS)), power


def standardised(counts: Floats, expected: Floats, variances: Floats) -> tuple[Floats, Floats]:
    """Each count's busyness in standard deviations, and the share of its variance that is real."""
    usable = ~np.isnan(counts) & (expected > 0)
    mean = np.where(usable, expected, 1.0)
    real = mean * variances / (1 + mean * variances) * usable
    furthest = FURTHEST_COUNT / np.sqrt(np.maximum(real, 1e-12)) + 1 / (mean * np.sqrt(variances))
    scores = np.where(usable, (counts / mean - 1) / np.sqrt(variances), 0.0)
    return np.clip(scores, -furthest, furthest), real


def correlations_of(scores: Floats, real: Floats, counting: Floats, weights: Floats) -> Floats:
    """The correlations of the rates, from `standardised` of shape (days, types, periods).

    There are more pairs than days, so the matrix is smoothed in a basis of cosines through the day.
    Those of different lengths are uncorrelated if only the distance between periods matters.
    Their correlations, and those between types, are kept as far as they stand out from the noise.
    `counting` is each score's part in the negative covariance that a given total brings.
    """
    n_days, n_types, n_periods = scores.shape
    root = np.sqrt(weights)[:, None, None] * real
    flat, weight = (each.reshape(n_days, -1) for each in (scores * root, root))
    products = flat.T @ flat
    for at, own in enumerate(np.moveaxis(counting * root, 1, 0)):
        block = slice(at * n_periods, (at + 1) * n_periods)
        products[block, block] += own.T @ own
    information = weight.T @ weight
    # A pair that tells far less than the others is taken towards 0.
    floor = 0.25 * float(np.mean(information)) + 1e-12
    sample = products / np.maximum(information, floor)
    np.fill_diagonal(sample, 1.0)
    cosines = fft.dctn(
        sample.reshape(n_types, n_periods, n_types, n_periods), axes=(1, 3), norm="ortho"
    )
    # The variance of one day's cosine, with the counting noise, over the number of days.
    counting_noise = 1 / np.maximum(np.sqrt((real**2).mean(axis=(0, 2))), 1e-3) - 1
    own_power = np.einsum("aiai->ai", cosines).clip(0)
    noise = (own_power + counting_noise[:, None]) / np.sqrt(weights.sum())
    kept, order = np.zeros(cosines.shape), np.arange(n_periods)
    bands = np.floor(2 * np.log2(order + 1)).astype(int)
    slow = np.ix_(order[:SLOW_COSINES], order[:SLOW_COSINES])
    for first in range(n_types):
        for second in range(first, n_types):
            block, spread = cosines[first, :, second], np.outer(noise[first], noise[second])
            result = np.zeros(block.shape)
            off = ~np.eye(len(block[slow]), dtype=bool)
            result[slow] = block[slow] * _shrinkage_factor(block[slow][off], spread[slow][off])
            same, error = np.diag(block), np.diag(spread) * (1 + (first == second))
            if first == second:
                centre = (np.bincount(bands, same) / np.maximum(np.bincount(bands), 1))[bands]
                centre = 1 + (centre - 1) * _shrinkage_factor(
                    centre - 1, error / np.bincount(bands)[bands]
                )
            else:
                level = np.sqrt(own_power[first] * own_power[second]) + 1e-9
                coherence = np.sum(same * level / error) / np.sum(level**2 / error)
                centre = (
                    level
                    * coherence
                    * _shrinkage_factor(
                        np.array([coherence]), 1 / np.array([np.sum(level**2 / error)])
                    )
                )
            result[order, order] = centre + (same - centre) * _shrinkage_factor(
                same - centre, error
            )
            kept[first, :, second], kept[second, :, first] = result, result.T
    _make_positive(kept)
    matrix = fft.idctn(kept, axes=(1, 3), norm="ortho").reshape(sample.shape)
    scale = np.sqrt(np.maximum(np.diag(matrix), 0.25))
    matrix = np.clip(matrix / np.outer(scale, scale), -0.99, 0.99)
    np.fill_diagonal(matrix, 1.0)
    return np.asarray(matrix)


def _make_positive(cosines: Floats) -> None:
    """Raise the small eigenvalues, in place. Each fast cosine is a block of its own."""
    n_types, n_periods = cosines.shape[:2]
    for own in (slice(SLOW_COSINES), *(slice(at, at + 1) for at in range(SLOW_COSINES, n_periods))):
        block = cosines[:, own, :, own]
        values, vectors = np.linalg.eigh(block.reshape(n_types * block.shape[1], -1))
        block[:] = ((vectors * values.clip(_LEAST_POWER)) @ vectors.T).reshape(block.shape)


def _shrinkage_factor(estimates: Floats, variances: Floats) -> float:
    """The share of some estimates that is not noise (James and Stein 1961)."""
    size = float(np.sum(estimates**2 / (variances + 1e-300)))
    return max(1 - len(estimates) / size, 0.0) if size > 0 else 0.0


def log_loadings(factor: Floats, spreads: Floats, shares: Floats) -> Floats:
    """Shape (columns, normals): the log busyness, less its mean over each type's arrivals.

    So the busyness moves calls within the day, and leaves their number to the volume. `spreads`
    and `shares` have shape (types, periods).
    """
    matrix = spreads[..., None] * factor.reshape(*spreads.shape, -1)
    matrix -= np.einsum("tp,tpn->tn", shares, matrix)[:, None]
    return np.asarray((matrix * (shares > 0)[..., None]).reshape(factor.shape))


def lognormals(variances: Floats) -> list[Marginal]:
    """Marginals of mean 1 with these variances."""
    spreads = np.sqrt(np.log1p(variances)).tolist()
    return [Lognormal(s, 0.0, float(np.exp(-s * s / 2))) if s else Constant(1.0) for s in spreads]


def match_and_repair(targets: Floats, variances: Floats, layout: Layout) -> Correlations:
    """The latent correlations of `lognormals`, which have a closed form, for a matrix of targets.

    The targets are smoothed estimates, so a repair is no news.
    """
    sizes = np.outer(*[np.sqrt(variances)] * 2) + 1e-300
    spreads = np.outer(*[np.sqrt(np.log1p(variances))] * 2) + 1e-300
    matched = np.clip(np.log1p(np.maximum(targets * sizes, 1e-9 - 1)) / spreads, -1, 1)
    np.fill_diagonal(matched, 1.0)
    latent = matched
    if lapack.dpotrf(matched - _LEAST_EIGENVALUE * np.eye(len(matched)))[1]:
        latent = repair_correlation(matched, min_eigenvalue=_LEAST_EIGENVALUE, tol=1e-4)
    achieved = np.expm1(latent * spreads) / sizes
    found = [layout.flatten(each[None]) for each in (targets, matched, latent, achieved)]
    return Correlations(found[0], found[1], found[2], found[3], np.zeros(len(found[0])))
