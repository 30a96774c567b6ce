"""How far to pull a sample correlation matrix towards a simpler one.

With few rows, the small eigenvalues of a sample matrix are far too small, so the model calls
ordinary new rows impossible. Formulas in the manner of Ledoit and Wolf (2004) minimise the
squared error of the entries, which hardly sees those eigenvalues. Cross-validation of the
likelihood does, and is used here.
"""

from __future__ import annotations

import math

import numpy as np
import scipy
from numpy.typing import ArrayLike

from norta_fit.containers.arrays import Floats
from norta_fit.dependence.from_data import sample_correlation
from norta_fit.dependence.structure import fit_decay
from norta_fit.text.progress import track
from norta_fit.validation.arguments import check_choice

TOWARDS = ("identity", "decay")

_FOLDS = 5
_LEAST_WEIGHT = 1e-6
# Array entries worked on at once.
_BLOCK = 2**22


def shrinkage_intensity(normal_scores: ArrayLike, towards: str = "identity") -> float:
    """The weight w for which (1 − w) · R + w · T best predicts held-out rows.

    `normal_scores` has shape (n, d), with NaN for missing, and R is their correlation matrix.
    T is the identity, or for `towards="decay"` the result of `fit_decay` on R. Rows are dealt
    into folds in turn, so nothing is random. With nothing to learn from, the weight is 1.
    """
    check_choice("towards", towards, TOWARDS)
    scores = np.array(normal_scores, dtype=float)
    varies = np.isfinite(np.diag(sample_correlation(scores, "pearson")[0]))
    if varies.sum() < 2 or len(scores) < 4:
        return 1.0
    # Constant columns keep their places, which the decay depends on, but are not scored.
    scores[:, ~varies] = np.nan
    varying = scores[:, varies]
    scores[:, varies] = (varying - np.nanmean(varying, axis=0)) / np.nanstd(varying, axis=0)

    turns = np.arange(len(scores)) % _FOLDS
    folds = []
    for turn in track(range(turns.max() + 1), "Shrinkage", turns.max() + 1):
        sample, rows = sample_correlation(scores[turns != turn], "pearson")
        simple = fit_decay(sample, rows).matrix if towards == "decay" else np.eye(len(sample))
        sample = np.where(np.isnan(sample), simple, sample)
        kept = np.ix_(varies, varies)
        folds.append(_Fold(sample[kept], simple[kept], scores[turns == turn][:, varies]))

    def loss(log_weight: float) -> float:
        return sum(fold.deviance(math.exp(log_weight)) for fold in folds)

    bounds = math.log(_LEAST_WEIGHT), 0
    found = scipy.optimize.minimize_scalar(loss, bounds=bounds, options={"xatol": 1e-3})
    return 1.0 if loss(0) <= found.fun else math.exp(found.x)


class _Fold:
    """Held-out rows, in a basis that makes both matrices diagonal, and so every mixture of them."""

    def __init__(self, sample: Floats, simple: Floats, held_out: Floats) -> None:
        # The ridge is for a decay that is singular, as it is when all columns are copies.
        whiten = np.linalg.inv(np.linalg.cholesky(simple + 1e-9 * np.eye(len(simple))))
        values, vectors = np.linalg.eigh(whiten @ sample @ whiten.T)
        # Pairs from different rows can give negative eigenvalues, which a model would repair.
        self._values = np.maximum(values, 0)
        self._basis = whiten.T @ vectors
        self._missing = np.isnan(held_out)
        self._rotated = np.where(self._missing, 0, held_out) @ self._basis

    def deviance(self, weight: float) -> float:
        """−2 times the normal log-likelihood of the observed values, up to a constant."""
        variances = (1 - weight) * self._values + weight
        total = len(self._rotated) * np.log(variances).sum() + (self._rotated**2 / variances).sum()
        if not self._missing.any():
            return float(total)
        # Integrating a row's missing values out takes only their block of the precision matrix.
        precision = self._basis / variances @ self._basis.T
        pulls = self._rotated / variances @ self._basis.T
        n_missing = self._missing.sum(axis=1)
        for count in np.unique(n_missing[n_missing > 0]):
            alike = np.flatnonzero(n_missing == count)
            for rows in np.array_split(alike, 1 + alike.size * count**2 // _BLOCK):
                holes = np.nonzero(self._missing[rows])[1].reshape(-1, count)
                blocks = precision[holes[:, :, None], holes[:, None, :]]
                pull = pulls[rows[:, None], holes][:, :, None]
                total += np.linalg.slogdet(blocks)[1].sum()
                total -= np.vdot(pull, np.linalg.solve(blocks, pull))
        return float(total)
