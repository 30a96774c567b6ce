"""One step of Newton's method on a convex function whose Hessian is too large to form."""

from __future__ import annotations

from collections.abc import Callable
from typing import Protocol, Self, TypeVar

import numpy as np

from norta_fit.containers.arrays import Floats

_MOST_PRODUCTS = 200
_MOST_HALVINGS = 30


class Point(Protocol):
    """A convex function, evaluated at one point."""

    value: float
    gradient: Floats
    # The rounding error in `value`.
    noise: float

    def hessian_product(self, direction: Floats) -> Floats: ...

    def hessian_diagonal(self) -> Floats: ...

    def moved(self, step: Floats) -> Self: ...


AnyPoint = TypeVar("AnyPoint", bound=Point)


def newton_step(point: AnyPoint, accuracy: float) -> tuple[AnyPoint, float]:
    """The next point, and the Newton decrement: twice the gain that the full step promised.

    `accuracy` is the relative residual to which the Newton equation is solved.
    """
    step = _conjugate_gradients(
        point.hessian_product, -point.gradient, point.hessian_diagonal(), accuracy
    )
    decrement = -float(point.gradient @ step)
    for length in 0.5 ** np.arange(_MOST_HALVINGS):
        trial = point.moved(length * step)
        if trial.value <= point.value - 1e-4 * length * decrement + point.noise:
            return trial, decrement
    return point, decrement


def _conjugate_gradients(
    product: Callable[[Floats], Floats], goal: Floats, diagonal: Floats, accuracy: float
) -> Floats:
    """Unlike scipy's, this judges the residual after scaling by the diagonal.

    Unscaled, the entries of small weight would not count.
    """
    solution, residual = np.zeros_like(goal), goal.copy()
    direction = residual / diagonal
    size = residual @ direction
    enough = accuracy**2 * size
    for _ in range(_MOST_PRODUCTS):
        if size <= enough:
            break
        image = product(direction)
        length = size / (direction @ image)
        solution += length * direction
        residual -= length * image
        scaled = residual / diagonal
        size, previous = residual @ scaled, size
        direction = scaled + size / previous * direction
    return solution
