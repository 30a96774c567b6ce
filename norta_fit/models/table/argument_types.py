"""Names for what the estimators take and give."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any, TypeAlias

import pandas as pd

from norta_fit.containers.arrays import AnyArray, MarginalLike

_Choice: TypeAlias = str | Sequence[str] | MarginalLike
#: `marginals=`: a family, candidates or a fixed marginal, for all columns or by column.
Choices: TypeAlias = _Choice | Mapping[Any, _Choice]
#: Drawn rows: a DataFrame, or an array if the model was fitted to one.
Sample: TypeAlias = "pd.DataFrame | AnyArray"
