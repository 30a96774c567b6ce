"""Lasting shifts of the level (de Jong and Penzer 1998)."""

from __future__ import annotations

import numpy as np

from norta_fit.containers.arrays import Floats
from norta_fit.models.calendar.constants import LEVEL_SHIFT_DAYS, LEVEL_SHIFT_Z


def add_largest(variances: Floats, sizes: Floats, z: Floats) -> bool:
    """Give the clearest new shift its variance, in place, and say whether there was one."""
    evidence = np.abs(z) * (variances == 0)
    evidence[:LEVEL_SHIFT_DAYS] = evidence[1 - LEVEL_SHIFT_DAYS :] = 0
    if np.count_nonzero(variances) >= 2 + len(z) // 100 or evidence.max(initial=0) <= LEVEL_SHIFT_Z:
        return False
    variances[evidence.argmax()] = sizes[evidence.argmax()] ** 2
    return True
