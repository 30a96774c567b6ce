"""The standard normal on an interval, accurate in both tails and for narrow intervals.

Every function mirrors an interval into the lower tail, where Φ has full relative precision.
"""

from __future__ import annotations

import math

import numpy as np
from scipy.special import erfcx, log_ndtr, ndtr, ndtri, ndtri_exp

from norta_fit.containers.arrays import Floats

# Below this Φ is too near underflow to use without logarithms.
_FAR = -30.0
# Under this width, a difference of Φ loses more than the midpoint rule does.
_NARROW = 1e-5
# The second-order term up to which an interval counts as short.
_SHORT = 0.03
_FARTHEST_DRAW = 38.0


def log_density(z: Floats) -> Floats:
    """log φ(z)."""
    return -0.5 * z * z - 0.5 * math.log(2 * math.pi)


def _mirrored(low: Floats, high: Floats) -> tuple[Floats, Floats, Floats]:
    """The interval or its mirror image, whichever lies lower, and the sign that restores it."""
    return np.minimum(low, -high), np.minimum(high, -low), np.where(low > -high, -1.0, 1.0)


@np.errstate(all="ignore")
def log_mass(low: Floats, high: Floats) -> Floats:
    """log P(low < Z < high)."""
    low, high, _ = _mirrored(low, high)
    upper = log_ndtr(high)
    wide = upper + np.log(-np.expm1(log_ndtr(low) - upper))
    return np.where(high - low < _NARROW, log_density((low + high) / 2) + np.log(high - low), wide)


@np.errstate(all="ignore")
def moments(low: Floats, high: Floats) -> tuple[Floats, Floats]:
    """The mean and variance of Z given low < Z < high."""
    low, high, sign = _mirrored(low, high)
    low, high = np.maximum(low, np.minimum(high, 0) - 40), np.minimum(high, 30.0)
    # Densities and masses are taken relative to φ(high), so that none underflows.
    ratio = np.exp((high - low) * (high + low) / 2)
    mass = math.sqrt(math.pi / 2) * (erfcx(-high / 2**0.5) - ratio * erfcx(-low / 2**0.5))
    mean = (ratio - 1) / mass
    variance = 1 + (low * ratio - high) / mass - mean * mean
    narrow = high - low < _NARROW
    mean = np.where(narrow, (low + high) / 2, mean)
    return sign * mean.clip(low, high), np.where(narrow, 0.0, variance.clip(0.0, 1.0))


@np.errstate(all="ignore")
def quick_moments(low: Floats, high: Floats) -> tuple[Floats, Floats, Floats]:
    """`log_mass` and `moments` to about three decimals, in a fraction of their time.

    A short interval has an expansion about its middle. Most others need no care for underflow.
    """
    middle, variance = (low + high) / 2, np.square(high - low) / 12
    squares = middle * middle
    logs = (np.log(variance * (6 / math.pi)) - squares + (squares - 1) * variance) / 2
    mean = middle * (1 - variance)
    rest = np.flatnonzero(~(variance * (2 + squares) < _SHORT))
    low, high, sign = _mirrored(low[rest], high[rest])
    low, high = np.maximum(low, np.minimum(high, 0) - 40), np.minimum(high, 40)
    mass = ndtr(high) - ndtr(low)
    first, last = (np.exp(log_density(end)) / mass for end in (low, high))
    found = np.log(mass), first - last, 1 + low * first - high * last - np.square(first - last)
    if (far := high < _FAR).any():
        found[0][far] = log_mass(low[far], high[far])
        found[1][far], found[2][far] = moments(low[far], high[far])
    logs[rest], mean[rest], variance[rest] = found[0], sign * found[1], found[2].clip(0, 1)
    return logs, mean, variance


@np.errstate(all="ignore")
def draw(low: Floats, high: Floats, uniforms: Floats) -> tuple[Floats, Floats]:
    """Quantiles of Z given low < Z < high, rising with `uniforms`, and each interval's log mass."""
    low, high, sign = _mirrored(low, high)
    uniforms = np.where(sign < 0, 1 - uniforms, uniforms)
    below = ndtr(low)
    mass = ndtr(high) - below
    z, logs = ndtri(below + uniforms * mass), np.log(mass)
    hard = (high < _FAR) | (high - low < _NARROW)
    if hard.any():
        logs[hard] = log_mass(low[hard], high[hard])
        z[hard] = ndtri_exp(np.logaddexp(log_ndtr(low[hard]), np.log(uniforms[hard]) + logs[hard]))
    # A uniform of exactly 0 or 1 must not give an infinity.
    z = z.clip(np.minimum(high, 0) - _FARTHEST_DRAW, _FARTHEST_DRAW)
    return sign * z.clip(low, high), logs
