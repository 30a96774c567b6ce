"""A distribution as the user meets it: with how it was chosen, and its forms in other tools."""

from __future__ import annotations

from abc import abstractmethod
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike

from norta_fit.containers.arrays import Floats
from norta_fit.marginals.distribution import (
    LATENT_LIMIT,
    Atoms,
    Distribution,
    latent_threshold,
    probabilities,
)
from norta_fit.marginals.expressions import expression
from norta_fit.marginals.selection.ranking import Selection

if TYPE_CHECKING:
    from scipy.stats.distributions import rv_frozen


class Marginal(Distribution):
    """The distribution of one column. Immutable; safe to copy, pickle and share between threads.

    `fit_marginal` and `make_marginal` give one. The distribution functions take scalars or arrays,
    as scipy's do.

    Attributes
    ----------
    family : str
        The family's name, as `fit_marginal` takes it.
    params : dict
        The parameters by name, as `make_marginal` takes them.
    kind : {"discrete", "continuous", "mixed"}
        Whether all, none or some of the values have a probability of their own.
    integer : bool
        Whether every value is a whole number.
    selection : Selection or None
        How the family was chosen; None unless the marginal was fitted.

    Examples
    --------
    >>> import norta_fit as nf
    >>> calls = nf.make_marginal("poisson", mu=4)
    >>> calls.kind, calls.mean(), calls.std(), calls.support()
    ('discrete', 4.0, 2.0, (0.0, inf))
    """

    selection: Selection | None = None

    def to_scipy(self) -> rv_frozen:
        """A frozen `scipy.stats` distribution with the same law.

        Examples
        --------
        >>> import norta_fit as nf
        >>> frozen = nf.make_marginal("gamma", a=2, scale=30).to_scipy()
        >>> frozen.dist.name, frozen.rvs(size=5, random_state=0).shape
        ('gamma', (5,))
        """
        from norta_fit.marginals.scipy.export import frozen_view

        return frozen_view(self)

    def expression(self, tool: str) -> str:
        """The text that draws from this distribution in a simulator.

        Parameters
        ----------
        tool : {"arena", "anylogic", "simio", "jaamsim"}
            Whose names and order of parameters to use.

        Returns
        -------
        str
            In the units of the data. JaamSim needs a time multiplied by its unit, such as `1[s]`.

        Raises
        ------
        InputError
            For Simio, unless the marginal is triangular or constant: no other form is confirmed.

        Warns
        -----
        PrecisionWarning
            When the text is not exact, as a table is for a family that the tool lacks.

        Examples
        --------
        >>> import norta_fit as nf
        >>> service = nf.make_marginal("gamma", a=2, scale=30)
        >>> service.expression("arena"), service.expression("anylogic")
        ('GAMM(30, 2)', 'gamma(2, 30, 0)')
        """
        return expression(self, tool)


class Atomless(Marginal):
    """A marginal with a density and no atoms."""

    kind = "continuous"

    def pmf(self, x: ArrayLike) -> Floats:
        return np.zeros(np.shape(x))[()]

    def atoms(self, min_mass: float) -> Atoms:
        return Atoms(np.empty(0), np.empty(0), np.empty(0), np.empty(0))

    def _kinks_at(self, corners: ArrayLike) -> Floats:
        z = latent_threshold(self.cdf(corners), self.sf(corners))
        return np.unique(z[np.abs(z) < LATENT_LIMIT])


class FromBothTails(Atomless):
    """Its quantiles are found from the nearer tail, where the probability is precise."""

    def ppf(self, q: ArrayLike) -> Floats:
        q = probabilities(q)
        return self._quantile(q, 1 - q)

    def isf(self, q: ArrayLike) -> Floats:
        q = probabilities(q)
        return self._quantile(1 - q, q)

    @abstractmethod
    def _quantile(self, below: Floats, above: Floats) -> Floats:
        """The values that have these masses on their two sides."""
