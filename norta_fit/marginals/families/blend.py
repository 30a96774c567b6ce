"""A column's distribution over all the kinds of row: a mixture of any marginals."""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import logsumexp

from norta_fit.containers.arrays import Floats
from norta_fit.marginals.distribution import (
    LARGEST,
    LATENT_LIMIT,
    Atoms,
    latent_threshold,
    probabilities,
)
from norta_fit.marginals.families.weighted import Weighted
from norta_fit.marginals.marginal import Marginal

_MAGNITUDE = np.int64(2**63 - 1)


def blends(marginals: Sequence[Sequence[Marginal]], weights: Floats) -> list[Marginal]:
    """Each column's marginal over all kinds, from `marginals[kind][column]`."""
    return [
        parts[0] if all(part == parts[0] for part in parts) else Blend(parts, weights)
        for parts in zip(*marginals, strict=True)
    ]


class Blend(Weighted):
    family = "mixture"

    def __init__(self, parts: Sequence[Marginal], weights: Floats) -> None:
        self.parts, self.weights = tuple(parts), weights
        kinds = {part.kind for part in parts}
        self.kind = kinds.pop() if len(kinds) == 1 else "mixed"
        self.integer = self.lattice = all(part.integer for part in parts)

    @property
    def params(self) -> dict[str, Any]:
        parts = [{"family": part.family, "params": part.params} for part in self.parts]
        return {"weights": self.weights.tolist(), "parts": parts}

    @property
    def n_parameters(self) -> int:
        return sum(part.n_parameters + 1 for part in self.parts) - 1

    def pmf(self, x: ArrayLike) -> Floats:
        return self._average([part.pmf(x) for part in self.parts])

    def ppf(self, q: ArrayLike) -> Floats:
        q = probabilities(q)
        return self._least([part.ppf(q) for part in self.parts], lambda x: self.cdf(x) >= q)

    def isf(self, q: ArrayLike) -> Floats:
        q = probabilities(q)
        return self._least([part.isf(q) for part in self.parts], lambda x: self.sf(x) <= q)

    def log_likelihood(self, x: ArrayLike) -> Floats:
        mass = self.pmf(x)
        logs = np.stack([part.log_likelihood(x) for part in self.parts], axis=-1)
        with np.errstate(divide="ignore"):
            return np.where(mass > 0, np.log(mass), logsumexp(logs, -1, self.weights))[()]

    def atoms(self, min_mass: float) -> Atoms:
        each = [part.atoms(min_mass) for part in self.parts]
        values = np.unique(np.concatenate([atoms.values for atoms in each]))
        below = self.cdf(np.nextafter(values, -np.inf))
        omitted = max(atoms.omitted for atoms in each)
        return Atoms(values, below, self.pmf(values), self.sf(values), omitted)

    def kinks(self) -> Floats:
        corners = np.concatenate([[*p.from_normal(p.kinks()), *p.support()] for p in self.parts])
        corners = corners[np.isfinite(corners)]
        z = latent_threshold(self.cdf(corners), self.sf(corners))
        return np.unique(z[np.abs(z) < LATENT_LIMIT])

    def __repr__(self) -> str:
        families = Counter(part.family for part in self.parts).most_common()
        named = [f"{count} {family}" for family, count in families[:3]]
        return f"mixture({', '.join(named + ['...'] * (len(families) > 3))})"

    def _least(self, own: Sequence[Floats], is_enough: Callable[[Floats], Any]) -> Floats:
        """The least x that is enough, which lies among the parts' own, by bisecting the doubles."""
        least, most = np.min(own, axis=0), np.max(own, axis=0)
        short, enough = (_in_order(np.nan_to_num(x).view(np.int64)) for x in (least, most))
        short = short - 1
        while (short + 1 < enough).any():
            middle = np.maximum((short >> 1) + (enough >> 1) + (short & enough & 1), short + 1)
            with np.errstate(all="ignore"):
                reached = is_enough(_in_order(middle).view(float))
            short = np.where(reached | (middle == enough), short, middle)
            enough = np.where(reached, middle, enough)
        found = _in_order(enough).view(float) + 0.0
        found = np.where(np.isposinf(most) | np.isnan(most), most, found)
        return np.asarray(np.where(found == -LARGEST, least, found))[()]


def _in_order(bits: Any) -> Any:
    """Makes the bits of doubles rise with their values, and back."""
    return np.asarray(bits ^ ((bits >> 63) & _MAGNITUDE))
