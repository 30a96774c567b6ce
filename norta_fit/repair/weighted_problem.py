"""A weighted repair, stated so that one solver serves free, fixed and tied entries."""

from __future__ import annotations

import numpy as np

from norta_fit.containers.arrays import Floats, Ints
from norta_fit.errors import InputError
from norta_fit.text.messages import argument

# Weights count as at least this share of the largest. An entry of weight 0 then gives way to all
# others, yet moves no further than it must, and the answer is unique.
_LIGHTEST = 1e-8


def relative_weights(weights: Floats) -> Floats:
    """Non-negative weights, scaled so that the largest is 1 and none is 0."""
    bad = ~(np.isfinite(weights) & (weights >= 0))
    if bad.any():
        raise InputError(
            argument("weights") + f" must be finite and at least 0; got {weights[bad][0]}."
        )
    largest = weights.max(initial=0)
    return np.maximum(weights / largest, _LIGHTEST) if largest else np.ones_like(weights)


class WeightedProblem:
    """Minimise Σ weights · (entries − target)² while the matrix of the entries is semidefinite.

    `target` and `weights` have shape (m,). `slots`, of shape (n, n), gives the entry that stands
    at each place of the matrix, or m where the value is that of `constant`, which is 0 elsewhere.
    `null_vectors`, of shape (r, n), are known to be in the null space of every valid matrix.
    `strict` asks for entries that are valid to rounding, where the caller cannot make them so.

    The matrix is handled with its rows and columns scaled by their weights. That keeps it
    semidefinite or not, and evens out the weights, which is what the solver's speed depends on.
    """

    def __init__(
        self,
        slots: Ints,
        constant: Floats,
        target: Floats,
        weights: Floats,
        *,
        null_vectors: Floats | None = None,
        strict: bool = False,
    ) -> None:
        self.strict = strict
        self._slots, self.target, self.weights = slots, target, weights
        places = np.append(weights, weights.max())[slots]
        np.fill_diagonal(places, 0)
        share = places.sum(axis=1)
        # A row that is scaled far down hardly feels the penalty, and strays.
        roots = np.sqrt(np.maximum(share / share.max(), 0.01))
        self._roots = roots
        self.scale: Floats = np.outer(roots, roots)
        self.constant: Floats = constant * self.scale
        self.face: Floats | None = None
        if null_vectors is not None and len(null_vectors):
            _, sizes, basis = np.linalg.svd(null_vectors / roots)
            self.face = basis[np.count_nonzero(sizes > 1e-7 * sizes[0]) :].T

    def matrix(self, entries: Floats) -> Floats:
        """The scaled matrix with these entries."""
        return self.spread(entries) + self.constant

    def spread(self, entries: Floats) -> Floats:
        """The change in the scaled matrix for a change in the entries."""
        return np.asarray(np.append(entries, 0).take(self._slots) * self.scale)

    def gather(self, matrix: Floats) -> Floats:
        """The transpose of `spread`: each entry's sum over its places."""
        sums = np.bincount(self._slots.ravel(), (matrix * self.scale).ravel())
        return np.asarray(sums[:-1], dtype=float)

    def unscaled(self, factor: Floats) -> Floats:
        """A factor of the true matrix, from one of the scaled matrix."""
        return np.asarray(factor / self._roots[:, None])

    def loss(self, entries: Floats) -> float:
        return float(self.weights @ (entries - self.target) ** 2)
