"""The quantile function of a discrete marginal, as thresholds in z."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy.special import ndtri

from norta_fit.containers.arrays import Floats
from norta_fit.marginals.distribution import latent_threshold
from norta_fit.marginals.lattice import Lattice
from norta_fit.marginals.marginal import Marginal
from norta_fit.sampling.lookup import REACH

_MOST_STEPS = 2**16
# This many values above the median are listed however rare they are.
_FEW_STEPS = 4096
_BEYOND_REACH = np.array([-REACH - 0.25, 0.0, REACH + 0.25])
# Beyond this, doubles no longer hold every whole number.
_LARGEST_LISTED = 2.0**52


@dataclass(frozen=True)
class Thresholds:
    """`values[i]` is the quantile for z in (`edges[i]`, `edges[i + 1]`]."""

    edges: Floats
    values: Floats


def list_thresholds(marginal: Marginal) -> Thresholds:
    """The steps within reach; of a huge support, those around the median."""
    if not marginal.lattice:
        atoms = marginal.atoms(0.0)
        values = atoms.values
        edges = np.append(-np.inf, latent_threshold(atoms.below + atoms.mass, atoms.above))
    else:
        values, edges = _guessed_steps(marginal) or _searched_steps(marginal)
    edges = np.maximum.accumulate(edges.clip(-REACH, REACH))
    reached = edges[1:] > edges[:-1]
    return Thresholds(np.concatenate([edges[:1], edges[1:][reached]]), values[reached])


def _guessed_steps(marginal: Marginal) -> tuple[Floats, Floats] | None:
    """The same steps as the search finds, if a guess of a short range proves to hold them all."""
    if not isinstance(marginal, Lattice) or not marginal.integer:
        return None
    low, middle, high = marginal.rough_quantiles(_BEYOND_REACH).tolist()
    if not (low <= middle <= high < low + _FEW_STEPS - 8 and abs(middle) < _LARGEST_LISTED / 2):
        return None
    first, last = marginal.support()
    points = np.arange(max(low - 2, first) - 1, min(high + 2, last) + 1)
    below = marginal.cdf(points[points <= middle + 2])
    median = int(below.searchsorted(0.5))
    if median == len(below):
        return None
    edges = _edges(below[:median], marginal.sf(points[median:]))
    return (points[1:], edges) if edges[0] < -REACH and edges[-1] > REACH else None


def _searched_steps(marginal: Marginal) -> tuple[Floats, Floats]:
    values, median = _likely_values(marginal)
    points = np.append(values[:1] - 1, values)
    lower, upper = points[points < median], points[points >= median]
    return values, _edges(marginal.cdf(lower), marginal.sf(upper))


def _edges(below: Floats, above: Floats) -> Floats:
    """Each half of the table needs only the tail in which it is precise."""
    return np.concatenate([ndtri(below), -ndtri(above)])


def _likely_values(marginal: Marginal) -> tuple[Floats, float]:
    low, median, common, high = marginal.from_normal([-REACH, 0.0, 3.0, REACH])
    if abs(median) > _LARGEST_LISTED:
        return np.empty(0), median
    # A power-law tail would fill the table with values that almost never come up.
    most = min(_MOST_STEPS, _FEW_STEPS + 16 * min(common - median, _MOST_STEPS))
    first = max(low, median - _MOST_STEPS // 2)
    last = min(high, median + most, first + _MOST_STEPS)
    return first + np.arange(round(last - first) + 1), median
