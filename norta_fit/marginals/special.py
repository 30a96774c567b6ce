"""Special functions at the arguments where scipy's lose digits."""

from __future__ import annotations

import math

import numpy as np
import scipy
from numpy.polynomial.polynomial import polyval
from scipy import special

from norta_fit.containers.arrays import Floats
from norta_fit.marginals.gauss import normal_density

_ATANH_SERIES = 1 / np.arange(3.0, 21.0, 2.0)
_STIRLING_SERIES = [1 / 12, -1 / 360, 1 / 1260, -1 / 1680, 1 / 1188]
# Taylor coefficients of the first three terms of the expansion of Temme (1979).
_TEMME = (
    [-1 / 3, 1 / 12, -2 / 135, 1 / 864, 1 / 2835, -139 / 777600, 1 / 25515, -571 / 261273600],
    [-1 / 540, -1 / 288, 1 / 378, -77 / 77760],
    [25 / 6048],
)
# With both shapes above this, the saddle-point form of a beta's tail is good to twelve digits.
_HUGE_SHAPE = 1e8
_SMALL_SHAPE = 500


def half_deviance(count: Floats, mean: Floats | float, excess: Floats | None = None) -> Floats:
    """count · log(count / mean) + mean − count, free of cancellation (Loader 2000).

    `excess` is count − mean, where that is known better than the subtraction gives it.
    """
    excess = count - mean if excess is None else excess
    ratio = excess / (count + mean)
    with np.errstate(over="ignore"):
        near = ratio * (excess + count * (2 * ratio**2 * polyval(ratio**2, _ATANH_SERIES)))
        far = special.xlogy(count, count / mean) - excess
    return np.where(np.abs(ratio) < 0.1, near, far)


def poisson_log_pmf(k: Floats, mean: float) -> Floats:
    """The saddle-point form of Loader (2000) wherever the plain formula would cancel."""
    with np.errstate(over="ignore", invalid="ignore"):
        plain: Floats = np.fmax(k * math.log(mean) - mean - special.gammaln(k + 1), -np.inf)
    if mean < 30:
        return plain
    large = np.maximum(k, 16.0)
    stirling = _stirling_error(large)
    saddle = -half_deviance(large, mean) - stirling - (np.log(large) + math.log(2 * math.pi)) / 2
    return np.where(k < 16, plain, saddle)


def poisson_tail(k: Floats, mean: float, *, upper: bool) -> Floats:
    """P(K > k) or P(K ≤ k).

    Past a mean of about 200,000 scipy cuts a series short, and is wrong in the fifth digit or
    worse beyond 4.5 standard deviations. The uniform expansion of Temme (1979) takes over.
    """
    shape = k + 1
    if mean < 1e5:
        return np.asarray((special.gammainc if upper else special.gammaincc)(shape, mean))
    exponent = np.minimum(half_deviance(shape, mean), 1e3)
    root = np.sign(mean - shape) * np.sqrt(exponent)
    eta = np.clip(root * np.sqrt(2 / shape), -1, 1)
    series = sum(polyval(eta, terms) * shape**-order for order, terms in enumerate(_TEMME))
    correction = np.exp(-exponent) * series / np.sqrt(shape) / math.sqrt(2 * math.pi)
    sign = -1 if upper else 1
    return np.asarray(np.maximum(special.erfc(sign * root) / 2 + sign * correction, 0.0))


def _stirling_error(x: Floats) -> Floats:
    """log x! less Stirling's formula, for x > 0."""
    if np.min(x, initial=16.0) >= 16:
        return np.asarray(polyval(x**-2.0, _STIRLING_SERIES) / x)
    small, large = np.minimum(x, 16.0), np.maximum(x, 16.0)
    plain = special.gammaln(small + 1) - (small + 0.5) * np.log(small) + small
    series = polyval(large**-2, _STIRLING_SERIES) / large
    return np.asarray(np.where(x < 16, plain - math.log(2 * math.pi) / 2, series))


def _binomial_deviance(a: Floats, b: Floats, p: float) -> tuple[Floats, Floats]:
    """Half the deviance of a successes and b failures, and a less its expected value."""
    wide = np.longdouble(p)
    excess = (a.astype(np.longdouble) * (1 - wide) - b.astype(np.longdouble) * wide).astype(float)
    total = a + b
    deviance = half_deviance(a, total * p, excess) + half_deviance(b, total * (1 - p), -excess)
    return deviance, excess


@np.errstate(all="ignore")
def binomial_log_pmf(successes: Floats | float, failures: Floats | float, p: float) -> Floats:
    """The saddle-point form of Loader (2000), for any sizes, whole or not, and 0 < p < 1."""
    a, b = np.broadcast_arrays(np.asarray(successes, float), np.asarray(failures, float))
    stirling = _stirling_error(a + b) - _stirling_error(a) - _stirling_error(b)
    spread = (np.log(1 / a + 1 / b) - math.log(2 * math.pi)) / 2
    saddle = np.fmax(stirling + spread - _binomial_deviance(a, b, p)[0], -np.inf)
    ends = [b * math.log1p(-p), a * math.log(p)]
    return np.asarray(np.select([a == 0, b == 0], ends, saddle))


def boost_pmf(family: str, k: Floats, n: float, p: float) -> Floats:
    """The masses of scipy's "binom" or "nbinom", if possible without loading `scipy.stats`."""
    ufunc = getattr(special._ufuncs, f"_{family}_pmf", None)  # Since SciPy 1.14.
    return np.asarray((ufunc or getattr(scipy.stats, family)._pmf)(k, n, p))


def beta_tail(a: Floats | float, b: Floats | float, x: float, *, upper: bool) -> Floats:
    """1 − I_x(a, b), or I_x(a, b)."""
    if _is_small(a) and _is_small(b):
        return _boost_beta_tail(a, b, x, upper=upper)
    huge = np.minimum(a, b) > _HUGE_SHAPE
    if not huge.any():
        return _boost_beta_tail(_nudged(a), _nudged(b), x, upper=upper)
    first, second = np.broadcast_arrays(np.asarray(a, float), np.asarray(b, float))
    tail = np.empty(huge.shape)
    tail[huge] = _saddle_beta_tail(first[huge], second[huge], x, upper=upper)
    tail[~huge] = _boost_beta_tail(_nudged(first[~huge]), _nudged(second[~huge]), x, upper=upper)
    return tail


@np.errstate(all="ignore")
def _saddle_beta_tail(a: Floats, b: Floats, x: float, *, upper: bool) -> Floats:
    """The formula of Lugannani and Rice (1980), where Boost is slow, wrong or NaN."""
    deviance, excess = _binomial_deviance(a, b, x)
    root = -np.sign(excess) * np.sqrt(2 * np.fmin(deviance, 1e3))
    unit = np.sqrt(1 / a + 1 / b)
    central = (1 / a - 1 / b) / (3 * unit)
    skew = np.where(np.abs(root) < 1e-3, central, 1 / root + 1 / (excess * unit))
    sign = -1 if upper else 1
    return np.asarray((special.ndtr(sign * root) + sign * normal_density(root) * skew).clip(0, 1))


def _is_small(shape: Floats | float) -> bool:
    return bool((shape if isinstance(shape, float) else shape.max(initial=0)) <= _SMALL_SHAPE)


def _nudged(shape: Floats | float) -> Floats | float:
    """For two whole numbers Boost sums powers of a rounded 1 − x, and loses a digit for each digit
    of the larger. The float just below it takes a sound route."""
    if isinstance(shape, float):
        return math.nextafter(shape, 0) if shape > _SMALL_SHAPE else shape
    return np.where(shape > _SMALL_SHAPE, np.nextafter(shape, 0), shape)


def _boost_beta_tail(a: Floats | float, b: Floats | float, x: float, *, upper: bool) -> Floats:
    if not upper:
        return np.asarray(special.betainc(a, b, x))
    # betaincc is ten times slower, so it is kept for where 1 − x rounds badly.
    return np.asarray(special.betainc(b, a, 1 - x) if x >= 0.02 else special.betaincc(a, b, x))


def log_small_beta_quantile(a: float, b: float, q: Floats) -> Floats:
    """The log of the x with I_x(a, b) = q, to first order in x."""
    return np.asarray((np.log(q) + math.log(a) + special.betaln(a, b)) / a)


def beta_quantile(a: float, b: float, q: Floats) -> Floats:
    """The x with I_x(a, b) = q ≤ ½. scipy's inverse stalls or gives NaN far in the tail."""
    log_x = log_small_beta_quantile(a, b, q)
    x = np.array(np.exp(np.minimum(log_x, 0)))
    first_order_is_exact = x * (1 + b) < 1e-17
    far = (q < 1e-30) & ~first_order_is_exact
    near = ~far & ~first_order_is_exact
    x[near] = special.betaincinv(a, b, q[near])
    if far.any():
        x[far] = _far_beta_quantile(a, b, q[far], log_x[far])
    return x


def _far_beta_quantile(a: float, b: float, q: Floats, log_x: Floats) -> Floats:
    """Newton's method on log I against the log-odds of x, a concave and nearly straight curve."""
    ceiling = special.logit(min(special.betaincinv(a, b, 1e-29), 1 - 1e-16))
    odds = np.minimum(log_x, ceiling)
    for _ in range(60):
        log_slope = a * special.log_expit(odds) + b * special.log_expit(-odds)
        log_slope -= special.betaln(a, b)
        mass = special.betainc(a, b, special.expit(odds))
        # Where the mass underflows, its leading term serves to come closer.
        leading = log_slope - np.log(a - (a + b) * special.expit(odds))
        log_mass = np.where(mass > 1e-305, np.log(mass), leading)
        step = (np.log(q) - log_mass) * np.exp(log_mass - log_slope)
        odds = np.minimum(odds + step, ceiling)
        if not (np.abs(step) > 1e-12).any():
            break
    return np.asarray(special.expit(odds))


def gamma_shape(spread: Floats) -> Floats:
    """The a with log a − ψ(a) = `spread`, by the start and the steps of Minka (2002)."""
    # Rounding can leave a spread below zero, and zeta would then count up from a huge negative.
    spread = np.clip(spread, 1e-12, 1e6)
    shape = (3 - spread + np.sqrt((spread - 3) ** 2 + 24 * spread)) / (12 * spread)
    for _ in range(2):
        miss = np.log(shape) - special.digamma(shape) - spread
        better = 1 / (1 / shape + miss / (shape - shape**2 * special.zeta(2, shape)))
        shape = np.where(shape < 1e4, better, shape)
    return np.asarray(shape)
