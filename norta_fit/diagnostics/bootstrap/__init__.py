"""Input uncertainty: how much a model would differ had the data been another sample."""

# The first release's pickles look for the class here.
from norta_fit.diagnostics.bootstrap.ensemble import Ensemble, bootstrap

__all__ = ["Ensemble", "bootstrap"]
