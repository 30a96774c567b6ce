"""The distribution of one column: its families, how one is chosen, and scipy's in their place.

A NORTA sample is X = F⁻¹(Φ(Z)), so the rest of the library asks three things of a marginal
(`distribution`): that map, far into both tails; the values that have a mass of their own, with the
stretches of Z that give them; and a likelihood. `family`, `continuous` and `lattice` are what the
parametric ones share, and a fit works on distinct values and their counts (`value_counts`), or
on bounds (`censored`); `observed` reads either. `guesses` finds parameters where there are no data.

    families    the distributions
    expressions a marginal as text for Arena, AnyLogic or Simio
    recipes     making and fitting a family by its name, with the families that wrap others
    scipy       anything from scipy, as a marginal
    selection   fitting, testing and ranking
"""

from norta_fit.marginals.distribution import LATENT_LIMIT, Atoms, latent_threshold
from norta_fit.marginals.families.piecewise import Constant, Table
from norta_fit.marginals.marginal import Marginal
from norta_fit.marginals.scipy.convert import as_marginal
from norta_fit.marginals.selection.choose import fit_marginal, refit, select_marginal
from norta_fit.marginals.selection.ranking import Candidate, Selection
from norta_fit.marginals.storage import make_marginal, marginal_from_dict, marginal_to_dict

__all__ = [
    "LATENT_LIMIT",
    "Atoms",
    "Candidate",
    "Constant",
    "Marginal",
    "Selection",
    "Table",
    "as_marginal",
    "fit_marginal",
    "latent_threshold",
    "make_marginal",
    "marginal_from_dict",
    "marginal_to_dict",
    "refit",
    "select_marginal",
]
