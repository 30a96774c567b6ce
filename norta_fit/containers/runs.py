"""Runs of consecutive entries."""

from __future__ import annotations

import numpy as np

from norta_fit.containers.arrays import Bools, Ints


def runs_of(chosen: Bools) -> Ints:
    """Shape (runs, 2): where each run of True starts and stops."""
    return np.flatnonzero(np.diff(chosen, prepend=False, append=False)).reshape(-1, 2)
