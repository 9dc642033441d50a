"""A finished assessment, as the report and the workbook read it."""

from collections.abc import Callable, Iterable, Mapping
from copy import copy
from dataclasses import dataclass
from functools import cache, cached_property
from typing import Literal

import numpy as np
import pandas as pd
import pyarrow as pa

from piperel.data.defects.demands import RESTORING
from piperel.data.frames import numbers_in
from piperel.data.schemas import SCHEMAS
from piperel.data.settings import Settings
from piperel.data.store.records import ResultRecord
from piperel.reliability.basics.arrays import Bools, Floats
from piperel.tasks.report.sheet_names import numbered
from piperel.tasks.report.units import UNITS, Units

TARGETS = {"burst": "target_pf", "leak": "leak_target_pf"}
AFTER_PLAN = "_after_plan"


def floats(column: pd.Series) -> Floats:
    return np.asarray(column.to_numpy(dtype=float, na_value=np.nan))


def flags(column: pd.Series) -> Bools:
    """A missing flag is false, so ask for the safe state: converged, agrees, meets the target."""
    return np.asarray(column.to_numpy(dtype=bool, na_value=False))


@dataclass(frozen=True)
class Sources:
    """What a report shows besides its result's tables. Without one of them, it leaves that part out."""

    features: pd.DataFrame | None = None
    defect_pf: Callable[[list[str]], Iterable[pa.Table]] | None = None  # gives these columns, part by part
    inspection: Callable[[str], pd.DataFrame] | None = None  # gives an earlier run's features, by its id
    official: "Result | None" = None  # for a what-if


class Result:
    def __init__(
        self,
        record: ResultRecord,
        tables: Mapping[str, pd.DataFrame],
        official: "Result | None" = None,
    ) -> None:
        self.record, self.tables, self.official = record, tables, official
        self.settings = Settings.model_validate(record.settings)
        self.system: Literal["metric", "us"] = self.settings.report.units
        self.summary = tables["summary"].iloc[0]
        self.by_segment = cache(self._by_segment)

    @property
    def units(self) -> Units:
        return UNITS[self.system]

    def in_other_units(self) -> "Result":
        other = copy(self)
        other.system = "us" if self.system == "metric" else "metric"
        return other

    def table(self, name: str) -> pd.DataFrame:
        """Empty if the result has no such table."""
        return self.tables[name] if name in self.tables else SCHEMAS[name].empty_table().to_pandas()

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
    def restored(self) -> Bools:
        """The defects that a dig record has closed."""
        return flags(self.defects["repair"].isin(RESTORING))

    @cached_property
    def over_erf(self) -> Bools:
        return self.metal_loss & ~self.restored & ~(floats(self.defects["erf"]) <= 1)

    @cached_property
    def segments(self) -> pd.DataFrame:
        return self.tables["segments"].sort_values("segment", ignore_index=True)

    @cached_property
    def not_inspected(self) -> Bools:
        """The segments with pipe that the tool recorded nothing of."""
        return numbers_in(self.segments, "not_inspected_m") > 0

    @cached_property
    def plan(self) -> pd.DataFrame:
        """The digs, numbered as their sheets are."""
        return numbered(self.tables["repairs"])

    @cached_property
    def extent_m(self) -> tuple[float, float]:
        start, end = floats(self.summary[["start_m", "end_m"]])
        return (start, end) if start < end else (0.0, max(float(self.summary["length_m"]), 1.0))

    def annual(self, outcome: str, plan: str = "") -> Floats:
        """[segment, year] per km, of a burst, a leak or a rupture. `plan` may be `AFTER_PLAN`."""
        return self.by_segment(f"pf_{outcome}_annual_per_km{plan}")

    def targets(self, outcome: str) -> Floats:
        """By segment. A rupture counts as a burst."""
        return floats(self.segments[TARGETS.get(outcome, "target_pf")])

    def times_target(self, plan: str = "") -> Floats:
        """[segment, year]: the larger of bursts and leaks, each over its own target. NaN if either is missing."""
        if self.record.format_version < 2 and self.segments["leak_target_pf"].isna().all():  # it had one target
            return self.by_segment(f"pf_annual_per_km{plan}") / self.settings.assessment.target_pf
        return np.asarray(np.maximum(*(self.annual(one, plan) / self.targets(one)[:, None] for one in TARGETS)))

    def _by_segment(self, column: str) -> Floats:
        """A column of `segment_pf` as [segment, year], with NaN where a row is missing."""
        rows = self.tables["segment_pf"]
        grid = np.full((len(self.segments), self.settings.assessment.years + 1), np.nan)
        place = pd.Index(self.segments["segment"]).get_indexer(rows["segment"])
        grid[place, rows["year"].to_numpy(dtype=np.int64)] = floats(rows[column])
        return grid
