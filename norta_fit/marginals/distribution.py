"""What every marginal offers to matching and sampling."""

from __future__ import annotations

import math
from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import Any, Literal, TypeAlias

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import ndtr, ndtri

from norta_fit.containers.arrays import Bools, Floats

Kind: TypeAlias = Literal["discrete", "continuous", "mixed"]

# Beyond this the normal tail underflows, so a latent value tells no more.
LATENT_LIMIT = 37.0
LARGEST = float(np.finfo(float).max)


@dataclass(frozen=True)
class Atoms:
    """Values that have a probability of their own, in increasing order.

    `below` and `above` are P(X < value) and P(X > value). Both are kept because each has full
    relative precision in its own tail. `omitted` bounds the mass of any single atom left out.
    """

    values: Floats
    below: Floats
    mass: Floats
    above: Floats
    omitted: float = 0.0


def latent_threshold(below: ArrayLike, above: ArrayLike) -> Floats:
    """The z that splits a standard normal into these two masses, taken from the smaller."""
    below, above = np.asarray(below, dtype=float), np.asarray(above, dtype=float)
    z: Floats = ndtri(np.minimum(below, above))
    return np.where(below <= above, z, -z)


def probabilities(q: ArrayLike) -> Floats:
    """`q` as an array, with NaN in place of anything outside [0, 1], as in scipy."""
    q = np.asarray(q, dtype=float)
    return np.where((q >= 0) & (q <= 1), q, np.nan)


def log_of(value: ArrayLike) -> Floats:
    """The logarithm, silently −inf at zero."""
    with np.errstate(divide="ignore"):
        logs: Floats = np.log(np.asarray(value, dtype=float))
    return logs


def describe(family: str, params: dict[str, Any]) -> str:
    """A family and its parameters, rounded for reading."""

    def brief(value: object) -> str:
        if isinstance(value, float):
            return f"{value:.6g}"
        if isinstance(value, list):
            short = len(value) <= 6
            return f"[{', '.join(map(brief, value))}]" if short else f"<{len(value)} numbers>"
        return str(value)

    return f"{family}({', '.join(f'{name}={brief(value)}' for name, value in params.items())})"


class Distribution(ABC):
    """The mathematics of a `Marginal`, on which its exports are built."""

    family: str
    kind: Kind
    integer: bool = False
    #: Whether the atoms lie one unit apart, and so may be too many to list.
    lattice: bool = False

    @property
    @abstractmethod
    def params(self) -> dict[str, Any]:
        """The parameters by name."""

    @abstractmethod
    def cdf(self, x: ArrayLike) -> Floats:
        """P(X ≤ x).

        Parameters
        ----------
        x : float or array-like
            Values, in the units of the data.

        Returns
        -------
        ndarray of the shape of `x`

        Examples
        --------
        >>> import norta_fit as nf
        >>> nf.make_marginal("exponential", mean=60).cdf([30, 120]).round(3)
        array([0.393, 0.865])
        """

    @abstractmethod
    def sf(self, x: ArrayLike) -> Floats:
        """P(X > x), with full relative precision in the upper tail.

        Parameters
        ----------
        x : float or array-like
            Values, in the units of the data.

        Returns
        -------
        ndarray of the shape of `x`

        Examples
        --------
        >>> import norta_fit as nf
        >>> nf.make_marginal("exponential", mean=60).sf([30, 120]).round(3)
        array([0.607, 0.135])
        """

    @abstractmethod
    def pmf(self, x: ArrayLike) -> Floats:
        """P(X = x): zero except at atoms.

        Parameters
        ----------
        x : float or array-like
            Values, in the units of the data.

        Returns
        -------
        ndarray of the shape of `x`

        Examples
        --------
        >>> import norta_fit as nf
        >>> nf.make_marginal("poisson", mu=2).pmf([0, 1, 1.5]).round(3)
        array([0.135, 0.271, 0.   ])
        """

    @abstractmethod
    def ppf(self, q: ArrayLike) -> Floats:
        """The smallest x of the support with P(X ≤ x) ≥ q.

        Parameters
        ----------
        q : float or array-like
            Probabilities. One outside [0, 1] gives NaN.

        Returns
        -------
        ndarray of the shape of `q`

        Examples
        --------
        >>> import norta_fit as nf
        >>> nf.make_marginal("exponential", mean=60).ppf([0.5, 0.95]).round(1)
        array([ 41.6, 179.7])
        """

    @abstractmethod
    def isf(self, q: ArrayLike) -> Floats:
        """The smallest x of the support with P(X > x) ≤ q.

        Parameters
        ----------
        q : float or array-like
            Probabilities. One outside [0, 1] gives NaN.

        Returns
        -------
        ndarray of the shape of `q`
        """

    @abstractmethod
    def log_likelihood(self, x: ArrayLike) -> Floats:
        """The log of the mass at an atom, and of the density elsewhere.

        Parameters
        ----------
        x : float or array-like
            Values, in the units of the data. An impossible one gives −inf.

        Returns
        -------
        ndarray of the shape of `x`
        """

    @abstractmethod
    def mean(self) -> float:
        """The mean; infinite or NaN where there is none."""

    @abstractmethod
    def var(self) -> float:
        """The variance; infinite or NaN where there is none."""

    @abstractmethod
    def support(self) -> tuple[float, float]:
        """The lowest and highest possible value."""

    @abstractmethod
    def atoms(self, min_mass: float) -> Atoms:
        """At least every atom heavier than `min_mass`.

        Only a lattice leaves any out, and then their masses fall steadily away from the modes
        (or total under 1e-15), which matching's error bound relies on.

        Parameters
        ----------
        min_mass : float
            The probability up to which a value may be left out.

        Returns
        -------
        Atoms
            The values that have a probability of their own, with those probabilities.
        """

    def std(self) -> float:
        """The standard deviation."""
        return math.sqrt(self.var())

    @property
    def constant(self) -> bool:
        """Whether there is only one possible value."""
        low, high = self.support()
        return low == high

    def kinks(self) -> Floats:
        """Latent values, other than the edges of atoms, where `from_normal` has a corner."""
        return np.empty(0)

    def from_normal(self, z: ArrayLike) -> Floats:
        """F⁻¹(Φ(z)), computed directly: non-decreasing, finite and inside the support.

        Parameters
        ----------
        z : float or array-like
            Standard normal values. Random ones give draws from this distribution.

        Returns
        -------
        ndarray of the shape of `z`

        Examples
        --------
        >>> import norta_fit as nf
        >>> nf.make_marginal("poisson", mu=4).from_normal([-2, 0, 2])
        array([1., 4., 8.])
        """
        z = np.clip(np.asarray(z, dtype=float), -LATENT_LIMIT, LATENT_LIMIT)
        upper = z > 0
        x = np.empty(z.shape)
        x[upper] = self.isf(ndtr(-z[upper]))
        x[~upper] = self.ppf(ndtr(z[~upper]))
        return np.clip(x, -LARGEST, LARGEST)

    def latent_interval(self, x: ArrayLike) -> tuple[Floats, Floats]:
        """The latent values that give `x`: an interval for an atom, a single point elsewhere.

        Parameters
        ----------
        x : float or array-like
            Values, in the units of the data.

        Returns
        -------
        low, high : ndarray of the shape of `x`
            The ends of the standard normal values that `from_normal` turns into `x`.
        """
        at_most, above, mass = self.cdf(x), self.sf(x), self.pmf(x)
        below = np.maximum(at_most - mass, 0.0)
        return latent_threshold(below, above + mass), latent_threshold(at_most, above)

    def allows(self, x: ArrayLike) -> Bools:
        """Whether `x` can be observed, and so conditioned on.

        Parameters
        ----------
        x : float or array-like
            Values, in the units of the data.

        Returns
        -------
        ndarray of bool, of the shape of `x`
        """
        return np.asarray(self.log_likelihood(x) > -np.inf)

    @property
    def n_parameters(self) -> int:
        """How many free parameters a fit of this family estimates."""
        return len(self.params)

    def _as_family(self) -> tuple[Distribution, list[str]] | None:
        """A plain family that is nearly this distribution, and a sentence on each difference."""
        return None

    def __repr__(self) -> str:
        return describe(self.family, self.params)

    def __eq__(self, other: object) -> bool:
        """Equal in family and parameters, however each was chosen."""
        if not isinstance(other, Distribution):
            return NotImplemented
        return self is other or (self.family, self.params) == (other.family, other.params)

    def __hash__(self) -> int:
        return hash((self.family, self.support()))
