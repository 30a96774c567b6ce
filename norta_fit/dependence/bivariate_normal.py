"""The standard bivariate normal distribution, on arrays.

The orthant probability follows Genz (2004). Its derivative in the correlation is the density
(Plackett's identity), so it is a known value plus an integral over the correlation: from 0 when
the correlation is moderate, and from ±1 when it is strong.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from functools import cache, partial

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import ndtr

from norta_fit.containers.arrays import Floats
from norta_fit.errors import InputError
from norta_fit.text.messages import argument

# The tail beyond this is under 1e-299, and exp(x * y / 2) still fits in a double.
_FAR = 37.0
# Points worked on at once, so that the passes over the quadrature nodes stay in the cache.
_BLOCK = 8192
# Each rule serves |rho| from the previous edge up to its own. At 1 there is nothing to integrate.
_EDGES = (0.3, 0.75, 0.925, 1.0)


def upper_orthant(x: ArrayLike, y: ArrayLike, rho: ArrayLike) -> Floats:
    """P(Z1 > x, Z2 > y) for standard normals with correlation `rho`. The arguments broadcast.

    The absolute error is under 1e-14 for every `rho` in [-1, 1], and `x` and `y` may be
    infinite. A scalar `rho` is the fast case.
    """
    x, y = np.asarray(x, dtype=float), np.asarray(y, dtype=float)
    rho = np.asarray(rho, dtype=float)
    _refuse(rho, ~(np.abs(rho) <= 1), "between -1 and 1")
    first, second = ndtr(-x), ndtr(-y)
    lowest, highest = np.maximum(first + second - 1, 0), np.minimum(first, second)
    start = np.where(np.abs(rho) < _EDGES[-2], first * second, np.where(rho > 0, highest, lowest))
    change = _integral(np.clip(x, -_FAR, _FAR), np.clip(y, -_FAR, _FAR), rho)
    return np.asarray(np.minimum(np.maximum(start + change, lowest), highest))


def bivariate_density(x: ArrayLike, y: ArrayLike, rho: ArrayLike) -> Floats:
    """The density of standard normals with correlation `rho`, where |rho| < 1. Broadcasts."""
    rho = np.asarray(rho, dtype=float)
    _refuse(rho, ~(np.abs(rho) < 1), "strictly between -1 and 1 for a density to exist")
    # The density underflows to 0 well before 100, and infinities would cancel to NaN.
    x, y = (np.clip(np.asarray(z, dtype=float), -100, 100) for z in (x, y))
    # In the principal axes nothing cancels as |rho| nears 1.
    exponent = (x + y) ** 2 / (-4 * (1 + rho)) - (x - y) ** 2 / (4 * (1 - rho))
    return np.asarray(np.exp(exponent) / (2 * math.pi * np.sqrt((1 - rho) * (1 + rho))))


def _refuse(rho: Floats, bad: ArrayLike, rule: str) -> None:
    if np.any(bad):
        raise InputError(
            argument("rho") + f" must be {rule}; got {float(rho[np.asarray(bad)][0])!r}."
        )


def _integral(x: Floats, y: Floats, rho: Floats) -> Floats:
    """The density integrated over the correlation, from 0 or from ±1 to `rho`."""
    shape = np.broadcast_shapes(x.shape, y.shape, rho.shape)
    x, y = np.broadcast_to(x, shape).ravel(), np.broadcast_to(y, shape).ravel()
    rho = rho.reshape(()) if rho.size == 1 else np.broadcast_to(rho, shape).ravel()
    rules = np.searchsorted(_EDGES, np.abs(rho), side="right")
    result = np.zeros(x.size)
    for begin in range(0, x.size, _BLOCK):
        block = slice(begin, begin + _BLOCK)
        for index, rule in enumerate(_RULES):
            if rho.ndim == 0:
                if rules == index:
                    result[block] = rule(x[block], y[block], rho)
            elif (chosen := begin + np.flatnonzero(rules[block] == index)).size:
                result[chosen] = rule(x[chosen], y[chosen], rho[chosen])
    return result.reshape(shape)


@cache
def _nodes(count: int) -> tuple[Floats, Floats]:
    """Gauss–Legendre nodes on (0, 1) as a column, and their weights."""
    nodes, weights = np.polynomial.legendre.leggauss(count)
    return (nodes[:, None] + 1) / 2, weights / 2


def _from_independence(count: int, x: Floats, y: Floats, rho: Floats) -> Floats:
    """The integral from 0, taken over the angle arcsin(correlation)."""
    nodes, weights = _nodes(count)
    angle = np.arcsin(rho)
    sine = np.sin(nodes * angle)
    terms = sine * (x * y)
    terms -= (x * x + y * y) / 2
    terms *= 1 / (1 - sine * sine)
    return np.asarray(weights @ np.exp(terms, out=terms) * (angle / (2 * math.pi)))


def _from_extreme(x: Floats, y: Floats, rho: Floats) -> Floats:
    """The integral from ±1, taken over the width sqrt(1 − correlation²).

    The integrand is a sharp factor, exp(−gap² / (2 width²)), times a smooth one. Three Taylor
    terms of the smooth factor integrate in closed form, and quadrature takes only the rest.
    """
    sign = np.sign(rho)
    product, gap = x * y * sign, np.abs(x - y * sign)
    gap2, width2 = gap * gap, (1 - rho) * (1 + rho)
    width = np.sqrt(width2)
    linear = (4 - product) / 8
    quadratic = linear * (12 - product) / 16

    common = linear / 3 - quadratic * gap2 / 15
    at_end = 1 - (gap2 - width2) * common + quadratic * width2**2 / 5
    closed = width * np.exp(-(gap2 / width2 + product) / 2) * at_end
    tail = np.exp(-product / 2) * ndtr(-gap / width)
    closed -= tail * math.sqrt(2 * math.pi) * gap * (1 - gap2 * common)

    nodes, weights = _nodes(20)
    squares = nodes**2 * width2
    root = np.sqrt(1 - squares)
    rest = np.exp(product * (-squares / (2 * (1 + root) ** 2))) / root
    rest -= 1 + squares * (linear + squares * quadratic)
    rest *= np.exp(gap2 * (-0.5 / squares) - product / 2)
    return np.asarray((closed + width * (weights @ rest)) * (-sign / (2 * math.pi)))


_RULES: tuple[Callable[[Floats, Floats, Floats], Floats], ...] = (
    partial(_from_independence, 6),
    partial(_from_independence, 12),
    partial(_from_independence, 20),
    _from_extreme,
)
