"""Independent normals arranged to reduce the variance of a simulation's mean."""

from __future__ import annotations

import inspect
from collections.abc import Callable

import numpy as np
import scipy
from scipy.special import ndtri

from norta_fit.containers.arrays import Floats
from norta_fit.sampling.streams import Purpose, RandomStream
from norta_fit.validation import limits
from norta_fit.validation.arguments import check_choice

_SOBOL_BITS = 30


def design_normals(
    design: str, stream: RandomStream, n_rows: int, width: int, *, start: int = 0
) -> Floats:
    """Rows [start, start + n_rows) of a design, each a vector of `width` independent normals.

    Rows 2i and 2i + 1 of "antithetic" are a pair. A Latin hypercube is laid out for its number
    of rows, so it alone is not the start of a longer one; each `start` gives another.
    """
    draw = DESIGNS[check_choice("design", design, DESIGNS)]
    return draw(stream, n_rows, width, start) if n_rows and width else np.empty((n_rows, width))


def uniforms_to_normals(uniforms: Floats) -> Floats:
    """Φ⁻¹, with 0 and 1 taken as 2⁻⁵³ from the ends so that they stay finite."""
    gap = 2.0**-53
    normals: Floats = ndtri(np.where(uniforms == 0, gap, np.minimum(uniforms, 1 - gap)))
    return normals


def sobol_uniforms(stream: RandomStream, n_rows: int, width: int, start: int = 0) -> Floats:
    """Scrambled Sobol' points, strictly inside the unit cube."""
    limits.enforce("The number of Sobol' points", start + n_rows, 2**_SOBOL_BITS, "Use fewer.")
    # scipy 1.15 renamed the argument.
    name = "rng" if "rng" in inspect.signature(scipy.stats.qmc.Sobol).parameters else "seed"
    engine = scipy.stats.qmc.Sobol(
        width, bits=_SOBOL_BITS, **{name: stream.generator(Purpose.SOBOL)}
    )
    if start:
        engine.fast_forward(start)
    # scipy warns when its first call asks for other than a power of two.
    points: Floats = np.concatenate([engine.random(1), engine.random(n_rows - 1)])
    points += 2.0 ** -(_SOBOL_BITS + 1)
    return points


def _random(stream: RandomStream, n_rows: int, width: int, start: int) -> Floats:
    return stream.normals(n_rows, width, start=start)


def _sobol(stream: RandomStream, n_rows: int, width: int, start: int) -> Floats:
    points = sobol_uniforms(stream, n_rows, width, start)
    ndtri(points, out=points)
    return points


def _latin_hypercube(stream: RandomStream, n_rows: int, width: int, start: int) -> Floats:
    generator = stream.generator(Purpose.LATIN_HYPERCUBE, start)
    normals = np.empty((width, n_rows))
    for column in normals:
        strata = generator.permutation(n_rows)
        column[:] = uniforms_to_normals((strata + generator.random(n_rows)) / n_rows)
    return normals.T


def _antithetic(stream: RandomStream, n_rows: int, width: int, start: int) -> Floats:
    first_pair, skipped = divmod(start, 2)
    halves = stream.normals((skipped + n_rows + 1) // 2, width, start=first_pair)
    normals = np.repeat(halves, 2, axis=0)
    normals[1::2] *= -1
    return normals[skipped : skipped + n_rows]


DESIGNS: dict[str, Callable[[RandomStream, int, int, int], Floats]] = {
    "random": _random,
    "sobol": _sobol,
    "lhs": _latin_hypercube,
    "antithetic": _antithetic,
}
