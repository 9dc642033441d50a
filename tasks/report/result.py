"""A finished assessment, as the report and the workbook read it."""

from collections.abc import Mapping
from functools import cached_property

import numpy as np
import pandas as pd

from piperel.data.settings import Settings
from piperel.data.store.records import ResultRecord
from piperel.reliability.basics.arrays import Bools, Floats
from piperel.tasks.report.units import UNITS


def floats(column: pd.Series) -> Floats:
    return np.asarray(column.to_numpy(dtype=float, na_value=np.nan))


def flags(column: pd.Series) -> Bools:
    """A missing flag is false, so ask for the safe state: converged, agrees, meets the target."""
    return np.asarray(column.to_numpy(dtype=bool, na_value=False))


class Result:
    def __init__(self, record: ResultRecord, tables: Mapping[str, pd.DataFrame]) -> None:
        self.record, self.tables = record, tables
        self.settings = Settings.model_validate(record.settings)
        self.units = UNITS[self.settings.report.units]
        self.summary = tables["summary"].iloc[0]

    @property
    def defects(self) -> pd.DataFrame:
        return self.tables["defects"]

    def having(self, column: str, value: str) -> Bools:
        """Which defects have this value."""
        return flags(self.defects[column] == value)

    @cached_property
    def assessed(self) -> Bools:
        return self.having("status", "assessed")

    @cached_property
    def metal_loss(self) -> Bools:
        """The assessed defects that have a burst pressure and an ERF."""
        return self.assessed & self.having("kind", "metal_loss")

    @cached_property
    def over_erf(self) -> Bools:
        return self.metal_loss & ~(floats(self.defects["erf"]) <= 1)

    @cached_property
    def segments(self) -> pd.DataFrame:
        return self.tables["segments"].sort_values("segment", ignore_index=True)

    def by_segment(self, column: str) -> Floats:
        """A column of `segment_pf` as [segment, year], with NaN where a row is missing."""
        rows = self.tables["segment_pf"]
        grid = np.full((len(self.segments), self.settings.assessment.years + 1), np.nan)
        place = pd.Index(self.segments["segment"]).get_indexer(rows["segment"])
        grid[place, rows["year"].to_numpy(dtype=np.int64)] = floats(rows[column])
        return grid
