"""A family's parameters from what a person can guess: a mean, quantiles, or low, mode and high."""

from __future__ import annotations

import itertools
import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import scipy

from norta_fit.containers.arrays import Floats
from norta_fit.errors import InputError, InputTypeError
from norta_fit.marginals.continuous import Continuous
from norta_fit.marginals.families.shifted import SHIFTED
from norta_fit.marginals.recipes.names import RECIPES
from norta_fit.marginals.recipes.recipe import check_names
from norta_fit.text.formatting import counted, enumeration
from norta_fit.validation.arguments import check_number, check_positive

GUESSES = ("mean", "sd", "quantiles", "low", "mode", "high")
THREE_POINTS = ("low", "mode", "high")
_STARTS = {"positive": (1.2, 0.0, 2.5, -1.2), "real": (0.0, 1.0, -1.0), "probability": (0, 2, -2)}
_CLOSE = 1e-7


@dataclass(frozen=True)
class _Guess:
    name: str
    value: float
    of: Callable[[Continuous], Any]
    #: Whether it is a place among the values, and not a spread.
    place: bool = True


def pert(params: dict[str, Any]) -> dict[str, Any]:
    """The parameters of the beta whose mean is (low + 4 · mode + high) / 6."""
    c, placing = _three_points(params)
    return {"a": 1 + 4 * c, "b": 5 - 4 * c} | placing


def from_guesses(name: str, params: dict[str, Any]) -> dict[str, Any]:
    """`params`, with the guesses among them replaced by the parameters that give them."""
    core, density = RECIPES[name].core, RECIPES[name].density
    if name.removeprefix(SHIFTED) != core.family:
        raise InputError("it takes its own parameters. Guesses suit a plain or a shifted family.")
    if "mode" in params:
        if name != "triangular":
            raise InputError('only "triangular" and "pert" are made from a mode.')
        c, placing = _three_points(params)
        return {"c": c} | placing
    if not density:
        return _count(name, params)
    assert issubclass(core, Continuous)
    if cut := {"lower", "upper", "rounded"} & params.keys():
        raise InputError(f"{min(cut)} would change what was guessed. Give one or the other.")
    known = {key: value for key, value in params.items() if key not in GUESSES}
    check_names(params, [], [*core.shapes, "loc", "scale", *(g for g in GUESSES if g != "mode")])
    return _Solver(name, core, params, known).solve()


def _three_points(params: dict[str, Any]) -> tuple[float, dict[str, float]]:
    check_names(params, THREE_POINTS)
    low, mode, high = (check_number(name, params[name]) for name in THREE_POINTS)
    if not (low <= mode <= high and low < high):
        raise InputError(
            f"the mode must lie from low to high, and low below high; got low={low:g}, "
            f"mode={mode:g}, high={high:g}."
        )
    return (mode - low) / (high - low), {"loc": low, "scale": high - low}


def _count(name: str, params: dict[str, Any]) -> dict[str, Any]:
    """A count from its mean and, where it has two parameters, its standard deviation."""
    if name not in ("poisson", "geom", "bernoulli", "nbinom", "binom") or "quantiles" in params:
        raise InputError(
            "among counts, poisson, geom and bernoulli are made from a mean, and nbinom and binom "
            "from a mean and an sd. The quantiles of a count do not fix its parameters."
        )
    check_names(
        params,
        ["mean", "sd"] if name.endswith("binom") else ["mean"],
        ["sd"] * (not name.endswith("binom")),
    )
    mean = check_positive("mean", params["mean"])
    var = check_positive("sd", params["sd"]) ** 2 if "sd" in params else None
    if var is not None and name.endswith("binom"):
        if not (var > mean if name == "nbinom" else var < mean):
            side, other = ("above", "binom") if name == "nbinom" else ("below", "nbinom")
            raise InputError(
                f"its variance is {side} its mean, so sd must be {side} {math.sqrt(mean):.6g}; "
                f'got {math.sqrt(var):g}. Try "poisson" or "{other}".'
            )
        if name == "nbinom":
            return {"n": mean**2 / (var - mean), "p": mean / var}
        n = max(round(mean**2 / (mean - var)), math.ceil(mean))
        made, own = {"n": n, "p": mean / n}, mean * (1 - mean / n)
    elif name == "geom":
        made, own = {"p": 1 / (1 + mean), "loc": -1.0}, mean * (1 + mean)
    elif name == "poisson":
        made, own = {"mu": mean}, mean
    else:
        made, own = {"p": check_number("mean", mean, 0, 1)}, mean * (1 - mean)
    if var is not None and not math.isclose(var, own, rel_tol=1e-3):
        raise InputError(
            f"with a mean of {mean:g} the nearest sd that it can have is {math.sqrt(own):.6g}; "
            f"got {math.sqrt(var):g}."
        )
    return made


def _read(params: dict[str, Any]) -> list[_Guess]:
    """The guesses, once it is clear that some distribution has them."""
    quantiles = params.get("quantiles", {})
    if not isinstance(quantiles, Mapping):
        raise InputTypeError(f"quantiles must map probabilities to values; got {quantiles!r:.60}.")
    levels = {
        _level(level): check_number("A quantile", value) for level, value in quantiles.items()
    }
    names = {level: f"the {level:g} quantile" for level in levels} | {0: "low", 1: "high"}
    levels |= {q: check_number(names[q], params[names[q]]) for q in (0, 1) if names[q] in params}
    guesses = [
        _Guess(names[level], value, lambda made, q=level: made.ppf(q))  # type: ignore[misc]
        for level, value in sorted(levels.items())
    ]
    for one, following in itertools.pairwise(guesses):
        if one.value >= following.value:
            raise InputError(
                f"{one.name} must be below {following.name}; "
                f"got {one.value:g} and {following.value:g}."
            )
    low, high = levels.get(0, -math.inf), levels.get(1, math.inf)
    if "mean" in params:
        guesses.append(_Guess("the mean", check_number("mean", params["mean"]), Continuous.mean))
        if not low < params["mean"] < high:
            raise InputError(f"the mean must lie between low and high; got {params['mean']:g}.")
    if "sd" in params:
        guesses.append(_Guess("the sd", check_positive("sd", params["sd"]), Continuous.std, False))
    return guesses


def _level(level: Any) -> float:
    try:  # TOML and JSON have only text for keys.
        number = float(level)
    except (TypeError, ValueError):
        number = math.nan
    if not 0 < number < 1:
        raise InputError(
            f"the keys of quantiles are probabilities between 0 and 1, such as 0.9; got {level!r}."
        )
    return number


class _Solver:
    """Finds the parameters that are not `known`, by least squares from a few starts."""

    def __init__(
        self, name: str, core: type[Continuous], params: dict[str, Any], known: dict[str, Any]
    ) -> None:
        self.core, self.guesses, self.shifted = core, _read(params), name != core.family
        self.known = {key: check_number(key, value) for key, value in known.items()}
        for end, side in zip(core._ends, ("low", "high"), strict=True):
            if side in params and math.isinf(end):
                raise InputError(f"it has no end on that side, so it takes no {side}.")
        if "low" in params and core._ends[0] == 0 and "loc" not in known:
            self.known["loc"] = self.guesses.pop(0).value
            if "high" in params and "scale" not in known:
                self.known["scale"] = params["high"] - params["low"]
                self.guesses = [guess for guess in self.guesses if guess.name != "high"]
        if "loc" not in core.estimated and not self.shifted:
            self.known.setdefault("loc", 0.0)
        if "scale" not in core.estimated and "high" not in params:
            self.known.setdefault("scale", 1.0)
        self.shapes = [shape for shape in core.shapes if shape not in self.known]
        self.free = [*self.shapes, *(key for key in ("scale", "loc") if key not in self.known)]
        self.places = [guess.value for guess in self.guesses if guess.place]
        spreads = [guess.value for guess in self.guesses if not guess.place]
        spreads += [max(self.places) - min(self.places)] if self.places else []
        self.unit = max(spreads, default=0.0) or abs(sum(self.places)) or 1.0
        # From a fixed start, errors are ratios: quantiles may differ by many powers of ten.
        self.origin = self.known.get("loc") if core._ends[0] >= 0 else None

    def solve(self) -> dict[str, Any]:
        self._check_possible()
        best, least = np.zeros(len(self.free)), math.inf
        for shapes in itertools.product(*(_STARTS[self.core.estimated[s]] for s in self.shapes)):
            point = np.append(shapes, np.zeros(len(self.free) - len(shapes)))
            with np.errstate(all="ignore"):
                if self.free:
                    exact = {"xtol": 1e-15, "ftol": 1e-15, "gtol": 1e-15, "max_nfev": 400}
                    point = scipy.optimize.least_squares(
                        self._misses, point, method="lm", **exact
                    ).x
                miss = float(np.abs(self._misses(point)).max(initial=0.0))
            if miss < least:
                best, least = point, miss
            if least < _CLOSE:
                return {key: float(f"{value:.15g}") for key, value in self._params(best).items()}
        nearest = self.core(**self._params(best))
        has = [f"{guess.name} {float(guess.of(nearest)):.4g}" for guess in self.guesses]
        advice = "Give fewer, or name" if len(self.guesses) > len(self.free) else "Name"
        raise InputError(
            f"none has these numbers; the nearest has {enumeration(has, 9)}. "
            f"{advice} a family that can take more shapes."
        )

    def _check_possible(self) -> None:
        if len(self.guesses) < len(self.free) or (not self.places and "loc" in self.free):
            raise InputError(
                f"it takes {counted(len(self.free), 'number')} to find "
                f"{enumeration(self.free, 9)}; got {len(self.guesses)}. Add a mean, an sd or a "
                "quantile, or give a parameter."
            )
        start = self.known.get("loc", -math.inf) if self.core._ends[0] >= 0 else -math.inf
        end = start + self.known.get("scale", math.inf) * self.core._ends[1]
        for guess in self.guesses:
            if guess.place and (guess.value <= start or guess.value > end):
                span = f"above {start:g}" + f" and below {end:g}" * math.isfinite(end)
                raise InputError(
                    f"its values lie {span}, and {guess.name} is {guess.value:g}. "
                    f"Give {'low and high' if math.isfinite(end) else 'low'} to move them."
                )
        given = {guess.name: guess.value for guess in self.guesses}
        if math.isfinite(end) and {"the mean", "the sd"} <= given.keys():
            most = math.sqrt((given["the mean"] - start) * (end - given["the mean"]))
            if given["the sd"] >= most:
                raise InputError(
                    f"between {start:g} and {end:g}, and with that mean, the sd must be below "
                    f"{most:.6g}; got {given['the sd']:g}."
                )

    def _params(self, point: Floats) -> dict[str, float]:
        params, centre = dict(self.known), float(np.mean(self.places or [0.0]))
        size = self.unit if self.origin is None or not self.places else centre - self.origin
        for name, step in zip(self.free, point.clip(-300, 300).tolist(), strict=True):
            kind = self.core.estimated.get(name)
            if name == "loc":
                params[name] = centre + step * self.unit
            elif name == "scale":
                params[name] = size * math.exp(step)
            elif kind == "probability":
                params[name] = 1 / (1 + math.exp(-step))
            else:
                params[name] = step if kind == "real" else math.exp(step)
        return params

    def _misses(self, point: Floats) -> Floats:
        wanted = np.array([guess.value for guess in self.guesses])
        try:
            made = self.core(**self._params(point))
            got = np.array([float(guess.of(made)) for guess in self.guesses])
        except (ArithmeticError, ValueError):
            got = np.full(len(wanted), np.nan)
        misses = (got - wanted) / self.unit
        if self.origin is not None:
            origin = self.origin * np.array([guess.place for guess in self.guesses])
            misses = np.log((got - origin) / (wanted - origin))
        return np.where(np.isfinite(misses), misses, 1e6)
