"""The solver for repairs with weights, fixed entries or structure.

It starts with the alternating direction method of multipliers, which costs one
eigendecomposition a step and soon finishes when the weights are even. If that slows down, the
augmented Lagrangian method of Qi and Sun (2011) takes over: its Newton steps cost more, but
their number hardly depends on the weights.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from norta_fit.containers.arrays import Floats
from norta_fit.repair.cone import ROUNDING, NegativePart, is_positive_semidefinite
from norta_fit.repair.newton import newton_step
from norta_fit.repair.weighted_problem import WeightedProblem

_MOST_ALTERNATIONS = 60
_OVER_RELAXATION = 1.7
_MOST_ROUNDS = 100
_MOST_SETBACKS = 15
_STEPS_PER_ROUND = 12
_EASY_STEPS = 4
_GROWTH = 3.0


@dataclass(frozen=True)
class WeightedSolution:
    """The entries (m,), and a factor of a semidefinite matrix that is within `error` of theirs."""

    entries: Floats
    factor: Floats
    error: float
    # Whether the entries minimise the loss, given that error.
    settled: bool


class InfeasibleError(Exception):
    """No valid matrix has the fixed entries. `blame`, of shape (n,), is each variable's part."""

    def __init__(self, blame: Floats) -> None:
        self.blame = blame


def solve_weighted(problem: WeightedProblem, tol: float) -> WeightedSolution:
    """Solve until each entry is within `tol` of a semidefinite matrix, and the loss is settled."""
    counts = problem.gather(problem.scale)
    penalty = float(np.exp(np.log(problem.weights / counts).mean()))
    stiffness = problem.weights + penalty * counts
    state = problem.matrix(problem.target)
    errors: list[float] = []
    for _ in range(_MOST_ALTERNATIONS):
        negative = NegativePart(state, problem.face)
        positive = state - negative.matrix
        pull = penalty * problem.gather(positive - negative.matrix)
        entries = (problem.weights * problem.target + pull) / stiffness
        residual = problem.matrix(entries) - positive
        errors.append(_largest(problem, residual))
        if errors[-1] <= tol:
            # Light entries move slowly, so a small residual alone does not show that they rest.
            gap = (penalty * problem.gather(residual)) ** 2 @ (1 / problem.weights)
            if gap <= _negligible(problem, entries, tol) and _is_valid(problem, entries):
                factor = problem.unscaled(negative.positive_factor())
                return WeightedSolution(entries, factor, errors[-1], settled=True)
        if len(errors) > 6 and errors[-1] >= 0.6 * errors[-4]:
            break
        state = state + _OVER_RELAXATION * residual
    return _solve_by_newton(problem, entries, penalty * negative.matrix, penalty, tol)


def _solve_by_newton(
    problem: WeightedProblem, entries: Floats, multiplier: Floats, penalty: float, tol: float
) -> WeightedSolution:
    """Each round minimises the augmented Lagrangian, then updates the multiplier.

    A large penalty means few rounds but hard ones, so it follows how the last round went.
    """
    best: WeightedSolution | None = None
    finished = setbacks = 0
    while True:
        # When light entries can take the whole repair, the multiplier shrinks to their scale,
        # and a penalty that stayed on the scale of the heavy ones would stall Newton's method.
        in_scale = _GROWTH**finished * float(np.linalg.norm(multiplier))
        penalty = min(penalty, max(in_scale, penalty / 100))
        point = _Lagrangian(problem, entries, multiplier, penalty)
        steps, settled = 0, False
        while not settled and steps < _STEPS_PER_ROUND:
            point, decrement = newton_step(point, accuracy=0.2)
            residual = point.negative.matrix - multiplier / penalty
            # No use in solving a round more exactly than its multiplier is known.
            enough = 0.3 * penalty * np.vdot(residual, residual)
            settled = decrement <= max(enough, _negligible(problem, point.entries, tol))
            steps += 1
        entries, error = point.entries, _largest(problem, residual)
        factor = problem.unscaled(point.negative.positive_factor())
        if settled and error <= tol and _is_valid(problem, entries):
            return WeightedSolution(entries, factor, error, settled)
        if best is None or (settled, -error) > (best.settled, -best.error):
            best = WeightedSolution(entries, factor, error, settled)
        if problem.strict:
            _check_feasible(problem, point.negative.matrix)
        if settled:
            multiplier = penalty * point.negative.matrix
            penalty *= _GROWTH if steps <= _EASY_STEPS else 1
        else:
            penalty /= _GROWTH
            setbacks += 1
        finished += 1
        if finished == _MOST_ROUNDS or setbacks == _MOST_SETBACKS:
            return best


class _Lagrangian:
    """Half the loss, plus a penalty on the negative part of the matrix shifted by a multiplier."""

    def __init__(
        self, problem: WeightedProblem, entries: Floats, multiplier: Floats, penalty: float
    ) -> None:
        self._problem, self._multiplier, self._penalty = problem, multiplier, penalty
        self.entries = entries
        shifted = problem.matrix(entries) + multiplier / penalty
        self.negative = NegativePart(shifted, problem.face)
        loss, size = problem.loss(entries), float(np.linalg.norm(self.negative.matrix))
        self.value = (loss + penalty * size**2) / 2
        self.noise = 1e-14 * (loss + penalty * size * float(np.linalg.norm(shifted)))
        push = penalty * problem.gather(self.negative.matrix)
        self.gradient: Floats = problem.weights * (entries - problem.target) + push

    def hessian_product(self, direction: Floats) -> Floats:
        problem = self._problem
        response = self.negative.derivative(problem.spread(direction))
        return problem.weights * direction + self._penalty * problem.gather(response)

    def hessian_diagonal(self) -> Floats:
        problem = self._problem
        response = np.maximum(self.negative.sensitivity(), 0) * problem.scale
        return problem.weights + self._penalty * problem.gather(response)

    def moved(self, step: Floats) -> _Lagrangian:
        return _Lagrangian(self._problem, self.entries + step, self._multiplier, self._penalty)


def _largest(problem: WeightedProblem, residual: Floats) -> float:
    return float(np.abs(residual / problem.scale).max())


def _negligible(problem: WeightedProblem, entries: Floats, tol: float) -> float:
    """The loss from an error of `tol` times the whole repair, or `tol` in the lightest entry."""
    return tol**2 * max(problem.loss(entries), float(problem.weights.min()))


def _is_valid(problem: WeightedProblem, entries: Floats) -> bool:
    if not problem.strict:
        return True
    return is_positive_semidefinite(problem.matrix(entries) / problem.scale, tol=ROUNDING / 4)


def _check_feasible(problem: WeightedProblem, negative: Floats) -> None:
    """A valid matrix has an inner product of at most 0 with any negative part.

    If it is positive whatever the free entries are within [-1, 1], there is no valid matrix.
    """
    least = np.vdot(negative, problem.constant) - np.abs(problem.gather(negative)).sum()
    if least > ROUNDING * np.linalg.norm(negative):
        raise InfeasibleError(np.abs(negative * problem.scale).sum(axis=1))
