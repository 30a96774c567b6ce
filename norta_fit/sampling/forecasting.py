"""Latent paths that continue a history known only as intervals."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from norta_fit.containers.arrays import Floats
from norta_fit.errors import PrecisionWarning, warn
from norta_fit.sampling.autoregression import Autoregression, path_correlation
from norta_fit.sampling.conditioning import ConditionalNormal
from norta_fit.sampling.streams import RandomStream

# How far beyond the order the history is used. Seeded forecasts depend on these.
_EXTRA_INTERVALS = 64
_EXTRA_VALUES = 1024


def forecast_latent(
    process: Autoregression,
    low: Floats,
    high: Floats,
    n_steps: int,
    n_paths: int,
    stream: RandomStream,
    labels: Sequence[object],
) -> Floats:
    """(n_paths, n_steps, k) paths after a history of (steps, k) intervals, at least `order` long.

    Each path draws its own last `order` steps from the normal truncated to the history.
    """
    recent = np.empty((n_paths, 0, process.width))
    if process.order:
        steps = _steps_used(process.order, low, high)
        state = ConditionalNormal(
            path_correlation(process.autocorrelations(steps - 1)),
            low[-steps:].ravel(),
            high[-steps:].ravel(),
            labels=[f"{label} at lag {lag}" for lag in range(steps, 0, -1) for label in labels],
        )
        if not state.exact:
            warn(
                "The history binds the normals so tightly that the forecast starts from Markov "
                "chains and is approximate. A lower order or fewer columns would make it exact.",
                PrecisionWarning,
            )
        window = state.sample(stream, n_paths).reshape(n_paths, steps, process.width)
        recent = window[:, -process.order :]
    return process.continue_paths(recent, n_steps, stream)


def _steps_used(order: int, low: Floats, high: Floats) -> int:
    """How many of the last steps to condition on.

    Intervals and holes leave the state uncertain, so older steps still tell something about it.
    They stop doing so behind `order` steps in a row that are known exactly.
    """
    most = min(len(low), order + max(1, _EXTRA_VALUES // low.shape[1]))
    low, high = low[::-1][:most], high[::-1][:most]
    exact = (low == high).all(axis=1)
    observed = np.isfinite(low) | np.isfinite(high)
    intervals = (observed & (low < high)).sum(axis=1)
    steps, extra = order, 0
    while steps < most and extra < _EXTRA_INTERVALS and not exact[steps - order : steps].all():
        extra += intervals[steps]
        steps += 1
    return steps
