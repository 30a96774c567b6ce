"""A path of counts against statsmodels' bare Gaussian process."""

from __future__ import annotations

import numpy as np
from scipy import stats
from statsmodels.tsa.vector_ar.util import varsim
from timing import best_time, compare

import norta_fit as nf

STEPS = 200_000


def main():
    marginals = [stats.poisson(0.7), stats.poisson(5), *(stats.nbinom(n, 0.2) for n in (1, 5, 20))]
    across = np.full((5, 5), 0.3) + 0.7 * np.eye(5)
    model = nf.Varta.from_marginals(marginals, [across, 0.5 * across, 0.35 * across])
    ours = best_time(lambda: model.sample(STEPS, 0), 7)
    theirs = best_time(
        lambda: varsim(model.coefficients_, None, model.innovation_covariance_, STEPS)
    )
    compare("200,000 steps of 5 count series, order 2 / varsim", ours, theirs)
    compare("2,000,000 steps / 200,000 steps", best_time(lambda: model.sample(10 * STEPS, 0)), ours)


if __name__ == "__main__":
    main()
