"""A regression term of the log volume.

A term gives some columns, whose coefficients share one prior variance. Its fields are saved with a
model, so they hold all that its columns depend on. A new term is a subclass of `Term`, and a line
in `terms_for` that says when to try it.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from typing import ClassVar, TypeAlias

import numpy as np

from norta_fit.containers.arrays import AnyArray, Floats
from norta_fit.models.calendar import constants
from norta_fit.models.calendar.dates.opening import Dates, Opening

#: What a planner calls each effect, and the weights of the term's coefficients that give it.
Effects: TypeAlias = Iterator[tuple[str, Floats]]
BY_NAME: dict[str, type[Term]] = {}
#: The weights of an effect that is a term's only coefficient.
ONE = np.ones(1)


@dataclass(frozen=True)
class Term:
    #: Its effects' `group` in the table of effects.
    group: ClassVar[str]
    #: Twice the log Bayes factor that keeps it.
    evidence: ClassVar[float] = constants.TERM_EVIDENCE

    def __init_subclass__(cls) -> None:
        BY_NAME[cls.__name__] = cls  # The name is the term's in a saved file.

    @property
    def width(self) -> int:
        return 1

    @property
    def is_of_holiday(self) -> bool:
        """Whether it is part of the effect that a holiday has on its own date."""
        return False

    def columns(self, dates: Dates, covariates: Floats) -> AnyArray:
        """Shape (days, width), or (days,)."""
        raise NotImplementedError

    def prior_size(self, noise: float) -> float:
        """The prior median of its coefficients' standard deviation, given that of the noise."""
        raise NotImplementedError

    def effects(self, coefficients: Floats) -> Effects:
        return iter(())

    def subject(self, opening: Opening) -> str | None:
        """What the summary calls it if the data do not show it, if it is worth a word."""
        return None
