"""The columns of a model that count arrivals: all but the one that names a mixture's kinds."""

from __future__ import annotations

from itertools import compress
from typing import Any

import numpy as np
import pandas as pd

from norta_fit.containers.arrays import AnyArray
from norta_fit.models import Fit
from norta_fit.models.mixtures.mixture_fit import MixtureFit
from norta_fit.models.table.argument_types import Sample


def is_count(fit: Fit) -> list[bool]:
    by = fit.by if isinstance(fit, MixtureFit) else None
    return [at != by for at in range(len(fit.state.schema.columns))]


def count_labels(fit: Fit) -> list[Any]:
    return list(compress(fit.state.schema.labels, is_count(fit)))


def with_counts(fit: Fit, sample: Sample, counts: AnyArray) -> Sample:
    """A table like `sample`, with these counts in place of its own."""
    old, table = pd.DataFrame(sample), pd.DataFrame(counts)
    for at in np.flatnonzero(np.logical_not(is_count(fit))).tolist():
        table.insert(at, "kind", old.iloc[:, at].array)
    if isinstance(sample, pd.DataFrame):
        return table.set_axis(sample.index).set_axis(sample.columns, axis=1)
    return table.to_numpy()
