"""Names for the types that users pass in, and that the folders pass to each other."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from typing import TYPE_CHECKING, Any, Protocol, TypeAlias

import numpy as np
from numpy.typing import ArrayLike, NDArray

if TYPE_CHECKING:
    import pandas as pd

Floats: TypeAlias = NDArray[np.float64]
Ints: TypeAlias = NDArray[np.int64]
Bools: TypeAlias = NDArray[np.bool_]
AnyArray: TypeAlias = NDArray[Any]
#: Numbers in place of one, which give an array of results.
Several: TypeAlias = "AnyArray | Sequence[float] | Sequence[Sequence[float]] | pd.Series"
#: Rows of data: with labels, or as anything that gives an array, such as a Polars frame.
TableLike: TypeAlias = "pd.DataFrame | pd.Series | Mapping[Any, ArrayLike] | ArrayLike"
MatrixLike: TypeAlias = "pd.DataFrame | ArrayLike"
#: A result that has labels if the input had.
Matrix: TypeAlias = "pd.DataFrame | Floats"


class MarginalLike(Protocol):
    """One of our marginals, a frozen scipy distribution or a scipy random variable."""

    @property
    def cdf(self) -> Callable[..., object]: ...
