"""Minimax tilting (Botev 2017): near-exact proposals for a normal vector inside a box.

Write the vector as L x, with x standard normal. Drawing each x_j in turn from the interval that
the earlier ones leave it is the GHK simulator (Geweke; Hajivassiliou; Keane). It looks only
backwards, so its weights vary widely. Shifting each x_j by a well-chosen tilt, Botev's μ, makes
them nearly constant and gives their maximum, which rejection sampling needs.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from norta_fit.containers.arrays import Bools, Floats, Ints
from norta_fit.sampling import truncated

_HALVINGS = 20
_TOLERANCE = 1e-7


class TiltedBoxes:
    """A batch of boxes: `lower` has shape (boxes, m, m), `low` and `high` (boxes, m).

    The tilt takes a handful of Newton steps, or over a hundred if the matrix is nearly singular.
    """

    def __init__(self, lower: Floats, low: Floats, high: Floats, most_steps: int = 200) -> None:
        scale = np.diagonal(lower, axis1=1, axis2=2)
        unit = lower / scale[:, :, None]
        self._past, self._low, self._high = np.tril(unit, -1), low / scale, high / scale
        search = _SaddleSearch(unit, self._low, self._high, most_steps)
        low, high, solved = self._low - search.shift, self._high - search.shift, search.solved()
        means, _ = truncated.moments(low, high)
        # Any tilt leaves the weights unbiased; only their bound needs the saddle point.
        self._tilt = np.where(solved[:, None], (means[:, None, :] @ self._past)[:, 0], 0.0)
        terms = truncated.log_mass(low, high) - self._tilt * (self._tilt / 2 + means)
        #: The x of the saddle point, which lies well inside its box.
        self.centre: Floats = search.state.x
        #: The largest log weight that each box can give; infinite where it was not found.
        self.log_bound: Floats = np.where(solved, terms.sum(axis=1), np.inf)

    def propose(self, uniforms: Floats) -> tuple[Floats, Floats]:
        """For (m, n) uniforms: x, of shape (boxes, m, n), and the (boxes, n) log weights.

        L x is always inside the box, and the mean weight estimates the box's probability.
        """
        x = np.empty((len(self._low), *uniforms.shape))
        log_weights = np.zeros((len(x), uniforms.shape[1]))
        for j, column in enumerate(uniforms):
            tilt = self._tilt[:, j, None]
            shift = (self._past[:, j, None, :j] @ x[:, :j])[:, 0] + tilt
            low, high = self._low[:, j, None] - shift, self._high[:, j, None] - shift
            steps, log_mass = truncated.draw(low, high, column)
            x[:, j] = steps + tilt
            log_weights += log_mass - tilt * (tilt / 2 + steps)
        return x, log_weights


class _SaddleSearch:
    """Finds the tilt of each box through `shift`, the total shift of each interval.

    With U the factor scaled to a unit diagonal, Botev's 2m equations reduce to m:
    shift = (U Uᵀ − I) · mean(low − shift, high − shift). Their Jacobian is never singular, and
    Newton's steps climb his concave ψ, which therefore decides when to halve one. Each box stops
    on its own, so that its result does not depend on the rest of the batch.
    """

    def __init__(self, unit: Floats, low: Floats, high: Floats, most_steps: int) -> None:
        self._low, self._high = low, high
        self._coupling = unit @ unit.swapaxes(1, 2) - np.eye(low.shape[1])
        self._inverse = np.linalg.inv(unit)
        self.shift = np.zeros(low.shape)
        active = np.arange(len(low))
        self.state = self._evaluate(active, self.shift)
        for _ in range(most_steps):
            active = active[~self.solved()[active]]
            if not active.size:
                break
            active = self._step(active)

    def solved(self) -> Bools:
        """Whether each box has reached its saddle point."""
        size = 1 + np.abs(self.shift).max(axis=1)
        return np.asarray(np.abs(self.state.residual).max(axis=1) <= _TOLERANCE * size)

    def _evaluate(self, boxes: Ints, shift: Floats) -> _State:
        low, high = self._low[boxes] - shift, self._high[boxes] - shift
        means, variances = truncated.moments(low, high)
        residual = shift - (self._coupling[boxes] @ means[:, :, None])[:, :, 0]
        x = (self._inverse[boxes] @ (shift + means)[:, :, None])[:, :, 0]
        height = (truncated.log_mass(low, high) + (means**2 - x**2) / 2).sum(axis=1)
        return _State(x, residual, variances, height, 1e-12 * (1 + means**2 + x**2).sum(axis=1))

    def _step(self, boxes: Ints) -> Ints:
        """Take one Newton step, and return the boxes that could."""
        state = self.state
        jacobian = self._coupling[boxes] * (1 - state.variances[boxes, None, :])
        jacobian += np.eye(self._low.shape[1])
        step = np.linalg.solve(jacobian, state.residual[boxes, :, None])[:, :, 0]
        trying = boxes
        for _ in range(_HALVINGS):
            shift = self.shift[trying] - step
            trial = self._evaluate(trying, shift)
            better = trial.height >= (state.height - state.rounding)[trying]
            for old, new in zip((self.shift, *state), (shift, *trial), strict=True):
                old[trying[better]] = new[better]
            trying, step = trying[~better], step[~better] / 2
            if not trying.size:
                break
        return np.setdiff1d(boxes, trying)


class _State(NamedTuple):
    x: Floats
    residual: Floats
    variances: Floats
    #: Botev's ψ, and its rounding error.
    height: Floats
    rounding: Floats
