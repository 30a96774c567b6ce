"""A family of positive values that starts at a fitted minimum, `loc`."""

from __future__ import annotations

from typing import Any

from numpy.typing import ArrayLike

from norta_fit.containers.arrays import Floats
from norta_fit.marginals.distribution import Distribution
from norta_fit.marginals.family import Family, Modified
from norta_fit.marginals.marginal import Atomless

SHIFTED = "shifted_"


class Shifted(Atomless, Modified):
    """`base`, with its `loc` counted and varied as one more estimate."""

    def __init__(self, base: Family) -> None:
        self.base, self.family = base, SHIFTED + base.family

    @classmethod
    def to(cls, base: Family, loc: float) -> Shifted:
        return cls(type(base)(**base.params | {"loc": loc}))

    @property
    def params(self) -> dict[str, Any]:
        own = self.base.params
        shapes = {name: value for name, value in own.items() if name not in ("loc", "scale")}
        return shapes | {"loc": own.get("loc", 0.0), "scale": own["scale"]}

    @property
    def n_smooth(self) -> int:
        return self.base.n_smooth + 1

    def moved(self, step: Floats) -> Family:
        start = self.support()[0]
        loc = start + float(step[-1]) * self.params["scale"]
        return Shifted.to(self.base.moved(step[:-1]), max(loc, 0.0) if start >= 0 else loc)

    def support(self) -> tuple[float, float]:
        return self.base.support()

    def cdf(self, x: ArrayLike) -> Floats:
        return self.base.cdf(x)

    def sf(self, x: ArrayLike) -> Floats:
        return self.base.sf(x)

    def ppf(self, q: ArrayLike) -> Floats:
        return self.base.ppf(q)

    def isf(self, q: ArrayLike) -> Floats:
        return self.base.isf(q)

    def log_likelihood(self, x: ArrayLike) -> Floats:
        return self.base.log_likelihood(x)

    def from_normal(self, z: ArrayLike) -> Floats:
        return self.base.from_normal(z)

    def latent_interval(self, x: ArrayLike) -> tuple[Floats, Floats]:
        return self.base.latent_interval(x)

    def mean(self) -> float:
        return self.base.mean()

    def var(self) -> float:
        return self.base.var()

    def _as_family(self) -> tuple[Distribution, list[str]] | None:
        return self.base._as_family()

    def to_scipy(self) -> Any:
        return self.base.to_scipy()
