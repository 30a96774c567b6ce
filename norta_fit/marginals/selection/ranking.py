"""The record of how a marginal's family was chosen."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import asdict, dataclass, field
from typing import Any, NamedTuple

import pandas as pd

from norta_fit.marginals.distribution import describe

CRITERIA = ("bic", "aic")


@dataclass(frozen=True)
class Candidate:
    """One family that was tried. A figure that does not exist is None.

    `statistic` and `p_value` belong to the chi-square test, and `gap` is the largest distance
    between the fitted and the observed distribution function. `note` says why the fit failed,
    or why the family was passed over.
    """

    family: str
    params: dict[str, Any] = field(default_factory=dict)
    log_likelihood: float | None = None
    aic: float | None = None
    bic: float | None = None
    statistic: float | None = None
    p_value: float | None = None
    gap: float | None = None
    note: str | None = None


class Deferred(NamedTuple):
    """A ranking of which only the first row is known. `rank` must be safe to call twice at once."""

    chosen: Candidate
    rank: Callable[[], tuple[Candidate, ...]]


class _RankedOnDemand:
    """A field that may be given a `Deferred`, and replaces it by its rows when first read."""

    def __get__(self, selection: Selection | None, owner: type) -> tuple[Candidate, ...]:
        if selection is None:  # As for any field without a default.
            raise AttributeError("ranking")
        ranking: tuple[Candidate, ...] | Deferred = vars(selection)["ranking"]
        if isinstance(ranking, Deferred):
            ranking = vars(selection)["ranking"] = ranking.rank()
        return ranking

    def __set__(self, selection: Selection, ranking: tuple[Candidate, ...] | Deferred) -> None:
        vars(selection)["ranking"] = ranking


@dataclass(frozen=True, repr=False)
class Selection:
    """The families that were tried: the chosen one, the others by `criterion`, the failed ones.

    `fallback` is a sentence when no family fitted, or when one that was asked for failed.
    `cautions` are sentences on what deserves a look, such as an outlier or an infinite variance.
    `extrapolated` is the share of the distribution that lies beyond the ends of censored data.
    """

    ranking: tuple[Candidate, ...]
    criterion: str
    n_values: int
    fallback: str | None = None
    cautions: tuple[str, ...] = ()
    extrapolated: float = 0.0

    @property
    def p_value(self) -> float | None:
        """The chosen family's p-value; None for an empirical marginal or too few values."""
        ranking = vars(self)["ranking"]
        chosen: Candidate = ranking.chosen if isinstance(ranking, Deferred) else ranking[0]
        return chosen.p_value

    def to_frame(self) -> pd.DataFrame:
        """The ranking, a row a family."""
        frame = pd.DataFrame([asdict(candidate) for candidate in self.ranking])
        figures = frame.columns.difference(["family", "params", "note"])
        return frame.astype(dict.fromkeys(figures, float))

    def __getstate__(self) -> dict[str, Any]:
        """Copies and pickles hold the rows, and never the data."""
        return vars(self) | {"ranking": self.ranking}

    def __repr__(self) -> str:
        frame = self.to_frame()[["aic", "bic", "p_value", "gap"]]
        frame.index = [
            describe(row.family, row.params) if row.params else row.family for row in self.ranking
        ]
        frame["note"] = [row.note or "" for row in self.ranking]
        digits = {"aic": 1, "bic": 1, "p_value": 4, "gap": 4}
        title = f"Chosen by {self.criterion.upper()} from {self.n_values:,} values."
        lines = [
            title,
            frame.round(digits).to_string(na_rep=""),
            *filter(None, [self.fallback, *self.cautions]),
        ]
        return "\n".join(line.rstrip() for line in "\n".join(lines).splitlines()).rstrip()


# In the body of the class it would read as the field's default.
Selection.ranking = _RankedOnDemand()  # type: ignore[assignment]
