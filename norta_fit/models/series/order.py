"""The order of a series, and whether the fitted order leaves white residuals.

Counts are a noisy view of their normals, so their scores follow no finite autoregression even when
the normals do. A criterion or a test run on the scores, as statsmodels' are, asks for ever more
lags as the data grow. Both here allow for that, and for gaps.
"""

from __future__ import annotations

import numpy as np
from scipy.special import chdtrc

from norta_fit.containers.arrays import Floats
from norta_fit.models.fitted.findings import Whiteness
from norta_fit.models.series.lags import Lags, lagged_sums
from norta_fit.models.series.timeline import Timeline
from norta_fit.repair import block_toeplitz
from norta_fit.sampling import Autoregression

_MOST_LAGS, _LARGEST_STATE, _MOST_TERMS = 30, 600, 1_000_000
_LEAST_ROWS = 100
_TESTED_LAGS = 10
_RIDGE = 1e-6


def is_too_short(n_rows: int, n_varying: int) -> bool:
    """Whether a table has too few rows to show any lag."""
    return n_rows < max(6, n_varying + 2)


def choose_order(ranks: Lags, timeline: Timeline) -> int:
    """The order with the least BIC, from the partial correlations of the matched latent series."""
    rows, width = int(timeline.present.sum()), int(ranks.varies.sum())
    # How much of a small latent autocorrelation shows in each column, against one without ties.
    faint = ranks.induced(np.full((2, ranks.width, ranks.width), 0.01))[1]
    clarity = np.diag(faint) / (0.01 * 3 / np.pi)
    # A column with a handful of events says nothing about the order, and its noise hides the rest.
    used = ranks.varies & ((rows * clarity**2 > _LEAST_ROWS) | (clarity > clarity.max() / 2))
    k = int(used.sum())
    if k == 0 or is_too_short(rows, width):
        return 0
    affordable = min(_LARGEST_STATE // ranks.width, _MOST_TERMS // (ranks.period * ranks.width**2))
    most = max(min(_MOST_LAGS, affordable, rows // (4 * width)), 1)
    scores, spread = ranks.rank_scores(timeline)
    sample = lagged_sums(scores * used, most) / np.maximum(lagged_sums(spread, most), 1e-300)
    layout = ranks.layout(most)
    roots = ranks.equations(most).solve(layout.flatten(sample).clip(-1, 1), clip=True).rho
    matrix = block_toeplitz(layout.blocks(roots)[:, used][:, :, used])
    matrix += (_RIDGE - 2 * min(np.linalg.eigvalsh(matrix)[0], 0.0)) * np.eye(len(matrix))

    log_innovations = 2 * np.log(np.diag(np.linalg.cholesky(matrix))).reshape(-1, k).sum(axis=1)
    pairs = lagged_sums((spread[:, used] > 0).astype(float), most)[1:].mean(axis=(1, 2))
    gains = -pairs * np.diff(log_innovations)
    penalty = np.log(max(pairs[0], 2.0))
    seen = np.count_nonzero(~np.isnan(timeline.values), axis=0) / len(timeline.values)
    net = gains / _noise(gains, matrix, (clarity * seen)[used]) - k * k * penalty
    order = int(np.append(0.0, np.cumsum(net)).argmax())
    # With many or sparse columns no lag may pay, although each plainly follows its own past.
    own_gain = pairs[0] * np.square(np.diag(sample[1])).sum()
    return max(order, int(own_gain > 2 * k * penalty))


def _noise(gains: Floats, matrix: Floats, clarity: Floats) -> float:
    """How many times more a needless lag gains here than it would in a sample of normals.

    Ties and holes add white noise to a series, which weighs the more, the better the series can
    be told from its neighbours. The last lags' gains show it too, but a long memory raises those.
    """
    k = len(clarity)
    added = np.maximum(1 / clarity - 1, 0.0)
    precision = np.diag(np.linalg.inv(matrix)).reshape(-1, k)[len(gains) // 2]
    least, expected = np.mean(1 + added) ** 2, np.mean(1 + added * precision) ** 2
    if len(gains) < 6:
        return float(least)
    # The divisor is about the median of a chi-square with k² degrees of freedom.
    seen = np.median(gains[len(gains) // 2 :]) / max(k * k - 2 / 3, 0.455)
    return float(max(least, min(seen, 2 * expected)))


def whiteness(ranks: Lags, timeline: Timeline, latent: Floats) -> Whiteness | None:
    """Hosking's (1980) test on the rank scores, filtered as the model's own would need to be.

    Each product is scaled by its own spread, since residuals of counts are not independent. None
    if too few runs of complete rows remain.
    """
    order, varies = len(latent) - 1, ranks.varies
    if not varies.any():
        return None
    scores = ranks.rank_scores(timeline)[0][:, varies]
    gaps = np.append(0, np.cumsum(np.isnan(timeline.values[:, varies]).any(axis=1)))
    for memory in (order + 8, order + 2, order):
        complete = gaps[memory + 1 :] == gaps[: max(len(gaps) - memory - 1, 0)]
        small = memory * ranks.width <= _LARGEST_STATE or memory == order
        if small and complete.sum() >= max(timeline.present.sum() / 3, 5 * (order + _TESTED_LAGS)):
            break
    else:
        return None
    implied = ranks.induced(Autoregression(latent).autocorrelations(memory)) if order else None
    residuals = scores[memory:].copy()
    if implied is not None:
        pooled = np.array([ranks.weights(lag).mean(axis=0) for lag in range(memory + 1)])
        for lag, coefficients in enumerate(_filter((implied * pooled)[:, varies][:, :, varies]), 1):
            residuals -= scores[memory - lag : len(scores) - lag] @ coefficients.T
    residuals = (residuals - residuals[complete].mean(axis=0)) * complete[:, None]
    variances, axes = np.linalg.eigh(residuals.T @ residuals)
    residuals = residuals @ axes[:, variances > 1e-6 * variances.max()]

    lags = order + _TESTED_LAGS
    products, spreads = lagged_sums(residuals, lags)[1:], lagged_sums(residuals**2, lags)[1:]
    # Sparse counts may never coincide at a lag, which must not pass for a tiny spread.
    squares = np.square(residuals).sum(axis=0)
    spreads = np.maximum(spreads, np.outer(squares, squares) / complete.sum())
    statistic = float((products**2 / spreads).sum())
    freedom = residuals.shape[1] ** 2 * _TESTED_LAGS
    return (
        Whiteness(statistic, freedom, float(chdtrc(freedom, statistic)), lags) if freedom else None
    )


def _filter(covariances: Floats) -> Floats:
    """The Yule–Walker coefficients of shape (lags, k, k) for autocovariances of one lag more."""
    k = covariances.shape[1]
    matrix = block_toeplitz(covariances)
    past = matrix[k:, k:] + _RIDGE * np.eye(len(matrix) - k)
    solution = np.asarray(np.linalg.solve(past, matrix[k:, :k]), dtype=np.float64)
    return solution.reshape(-1, k, k).transpose(0, 2, 1)
