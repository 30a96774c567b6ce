"""What a parametric family adds to a marginal, so that it can be fitted, tested and ranked."""

from __future__ import annotations

import math
from typing import Any, ClassVar, Literal, TypeAlias

import scipy

from norta_fit.containers.arrays import Floats
from norta_fit.marginals.marginal import Marginal
from norta_fit.marginals.value_counts import ValueCounts

Range: TypeAlias = Literal["positive", "probability", "real", "location"]


class NoFitError(Exception):
    """The likelihood has no maximum in this family. `limit` names the family that it tends to."""

    def __init__(self, reason: str, limit: str | None = None) -> None:
        super().__init__(reason)
        self.limit = limit


class OutsideSupportError(NoFitError):
    """The data hold values that the family cannot give."""


class Family(Marginal):
    """A marginal with a few numeric parameters, named as in scipy."""

    #: The same family in `scipy.stats`, if there is one.
    scipy_name: ClassVar[str | None] = None
    aliases: ClassVar[tuple[str, ...]] = ()
    #: The parameters that a fit varies smoothly, each with its range.
    estimated: ClassVar[dict[str, Range]] = {}
    #: The fewest values on which automatic selection considers the family.
    min_values: ClassVar[int] = 2

    @classmethod
    def fit(cls, tally: ValueCounts) -> Family:
        """The maximum-likelihood member of the family; raises `NoFitError` if there is none."""
        raise NotImplementedError

    @classmethod
    def likelihood_bound(cls, tally: ValueCounts) -> float:
        """A log-likelihood that no member exceeds on whole numbers, if that is cheaper than a fit.

        It must hold for a density that is rounded, and cut at zero.
        """
        return math.inf

    @classmethod
    def worth_trying(cls, tally: ValueCounts) -> bool:
        """Whether automatic selection should consider the family for these data."""
        return tally.size >= cls.min_values

    def has_fitted_edge(self, tally: ValueCounts) -> bool:
        """Whether the data set an end of the support, which a new value could fall beyond."""
        return False

    def humps(self) -> tuple[Family, ...]:
        """Families with one mode each, near which this one has its own."""
        return (self,)

    def has_mean(self) -> bool:
        """Whether the mean is finite."""
        return math.isfinite(self.mean())

    def has_variance(self) -> bool:
        """Whether the variance is finite."""
        return math.isfinite(self.var())

    @property
    def n_smooth(self) -> int:
        """The length of the step that `moved` takes."""
        return len(self._smooth())

    def _smooth(self) -> dict[str, Range]:
        return self.estimated

    @property
    def n_parameters(self) -> int:
        return self.n_smooth

    def moved(self, step: Floats) -> Family:
        """The member of the family `step` away, on scales where any step is valid."""
        params = self.params
        for (name, kind), size in zip(self._smooth().items(), step.tolist(), strict=True):
            if kind == "positive":
                params[name] *= math.exp(size)
            elif kind == "probability":
                params[name] = move_probability(params[name], size)
            else:
                unit = self.params["scale"] if kind == "location" else 1.0
                params[name] = params.get(name, 0.0) + size * unit
        return type(self)(**params)

    def to_scipy(self) -> Any:
        if self.scipy_name is None:
            return super().to_scipy()
        return getattr(scipy.stats, self.scipy_name)(**self.params)


class Modified(Family):
    """Another family, `base`, changed in one respect. The change shows as one more parameter."""

    base: Family

    def has_fitted_edge(self, tally: ValueCounts) -> bool:
        return self.base.has_fitted_edge(tally)

    def has_mean(self) -> bool:
        return self.base.has_mean()

    def has_variance(self) -> bool:
        return self.base.has_variance()

    @property
    def n_smooth(self) -> int:
        return self.base.n_smooth


def move_probability(p: float, step: float) -> float:
    """Add `step` to the log-odds."""
    weight = p * math.exp(step)
    return weight / (weight + (1 - p))
