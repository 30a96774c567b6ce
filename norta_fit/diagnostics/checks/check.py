"""What a check offers."""

from __future__ import annotations

from abc import ABC, abstractmethod

import pandas as pd

from norta_fit.containers.arrays import Floats
from norta_fit.diagnostics.data_set import DataSet


class Check(ABC):
    @abstractmethod
    def measure(self, data: DataSet) -> Floats:
        """The statistics of one data set, in the same shape for each."""

    @abstractmethod
    def judge(self, measured: Floats) -> dict[str, pd.DataFrame]:
        """Tables by name, from the stacked statistics of the data and then of each simulation."""
