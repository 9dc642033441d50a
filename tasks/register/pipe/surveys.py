"""From a run's `features` table to the arrays that alignment and matching work on."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from piperel.data.frames import numbers_in
from piperel.data.settings import Settings
from piperel.reliability.basics.arrays import Bools, Floats, Ints
from piperel.reliability.corrosion.metal_loss import TOLERANCE_IN_DEVIATIONS
from piperel.reliability.corrosion.repeat_runs.survey import Boxes, Survey
from piperel.tasks.register.pipe.welds import find_markers, find_wall_changes, find_welds


@dataclass(frozen=True)
class SurveyedRun:
    """`ids` and `parent_ids` name every metal loss, and `rows` says which of them each box of the survey is.

    A loss has no box if it lacks a distance or a depth, or is a vendor's cluster whose members are listed.
    """

    survey: Survey
    ids: pd.Series
    parent_ids: pd.Series
    rows: Ints
    wall_mm: Floats
    grows: Bools
    feature_rows: Ints  # each box's position in the run's `features`

    def box_ids(self, boxes: Ints) -> pd.Series:
        return self.ids.iloc[self.rows[boxes]].reset_index(drop=True)


def survey_run(features: pd.DataFrame, settings: Settings) -> SurveyedRun:
    """The result is the same in whatever order the rows come."""
    is_loss = (features["kind"] == "metal_loss").to_numpy(dtype=bool, na_value=False)
    names = features.reindex(columns=["feature_id", "parent_id"])[is_loss].astype("str").reset_index(drop=True)
    by_id = names["feature_id"].argsort().to_numpy()
    names, losses = names.iloc[by_id].reset_index(drop=True), np.flatnonzero(is_loss)[by_id]

    def column(name: str) -> Floats:
        return np.asarray(numbers_in(features, name)[losses])

    length, depth, clock = column("length_mm") / 1000, column("depth_pct"), column("clock_deg")
    length[length < 0] = np.nan
    centre = column("distance_m") + np.nan_to_num(length) / 2
    sized = np.isfinite(centre) & (depth >= 0) & (depth <= 100)
    is_parent = names["feature_id"].isin(names["parent_id"][sized].dropna().unique()).to_numpy()
    rows = np.flatnonzero(sized & ~is_parent)
    places = pa.table({"centre": centre[rows], "clock": clock[rows], "depth": depth[rows]})
    rows = rows[pc.sort_indices(places, [(name, "ascending") for name in places.column_names]).to_numpy()]

    width = np.degrees(2 * column("width_mm")[rows] / settings.line.diameter_mm)
    stated_sd = column("depth_tolerance_pct")[rows] / TOLERANCE_IN_DEVIATIONS
    depth_sd = np.where(stated_sd >= 0, stated_sd, 100 * settings.uncertainty.depth_error_or_default.distribution().sd)
    boxes = Boxes(centre[rows], clock[rows], length[rows], np.where(width >= 0, width, np.nan), depth[rows], depth_sd)
    grows = (column("manufacturing") != 1) & (column("repaired") != 1)
    walls = _walls(column("wall_thickness_mm")[rows], numbers_in(features, "wall_thickness_mm"), settings)
    welds = find_welds(features)
    survey = Survey(welds, boxes, find_markers(features), *find_wall_changes(features, welds))
    return SurveyedRun(survey, names["feature_id"], names["parent_id"], rows, walls, grows[rows], losses[rows])


def _walls(own_mm: Floats, listed_mm: Floats, settings: Settings) -> Floats:
    """NaN only if neither the listing nor the settings give any wall."""
    listed_mm = listed_mm[listed_mm > 0]
    usual = settings.line.wall_thickness_mm or (np.median(listed_mm) if len(listed_mm) else np.nan)
    return np.where(own_mm > 0, own_mm, usual)
