"""From a run's `features` table to the arrays that alignment and matching work on."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from piperel.data.settings import Settings
from piperel.reliability.basics.arrays import Bools, Floats, Ints
from piperel.reliability.corrosion.metal_loss import TOLERANCE_IN_DEVIATIONS
from piperel.reliability.corrosion.repeat_runs.survey import Boxes, Survey

_SAME_WELD_M = 0.15
_LONGEST_USUAL_JOINT_M = 40.0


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

    def box_ids(self, boxes: Ints) -> pd.Series:
        return self.ids.iloc[self.rows[boxes]].reset_index(drop=True)


def survey_run(features: pd.DataFrame, settings: Settings) -> SurveyedRun:
    """The result is the same in whatever order the rows come."""
    is_loss = (features["kind"] == "metal_loss").to_numpy(dtype=bool, na_value=False)
    names = features.reindex(columns=["feature_id", "parent_id"])[is_loss].astype("str").reset_index(drop=True)
    by_id = names["feature_id"].argsort().to_numpy()
    names, losses = names.iloc[by_id].reset_index(drop=True), np.flatnonzero(is_loss)[by_id]

    def column(name: str) -> Floats:
        return np.asarray(_numbers(features, name)[losses])

    length, depth, clock = column("length_mm") / 1000, column("depth_pct"), column("clock_deg")
    length[length < 0] = np.nan
    centre = column("distance_m") + np.nan_to_num(length) / 2
    sized = np.isfinite(centre) & (depth >= 0) & (depth <= 100)
    is_parent = names["feature_id"].isin(names["parent_id"][sized].dropna().unique()).to_numpy()
    rows = np.flatnonzero(sized & ~is_parent)
    rows = rows[np.lexsort((depth[rows], clock[rows], centre[rows]))]

    width = np.degrees(2 * column("width_mm")[rows] / settings.line.diameter_mm)
    stated_sd = column("depth_tolerance_pct")[rows] / TOLERANCE_IN_DEVIATIONS
    depth_sd = np.where(stated_sd >= 0, stated_sd, 100 * settings.uncertainty.depth_error_or_default.distribution().sd)
    boxes = Boxes(centre[rows], clock[rows], length[rows], np.where(width >= 0, width, np.nan), depth[rows], depth_sd)
    grows = (column("manufacturing") != 1) & (column("repaired") != 1)
    walls = _walls(column("wall_thickness_mm")[rows], _numbers(features, "wall_thickness_mm"), settings)
    survey = Survey(_welds(features), boxes)
    return SurveyedRun(survey, names["feature_id"], names["parent_id"], rows, walls, grows[rows])


def _numbers(features: pd.DataFrame, name: str) -> Floats:
    if name not in features:
        return np.full(len(features), np.nan)
    return np.asarray(features[name].to_numpy(dtype=np.float64, na_value=np.nan))


def _walls(own_mm: Floats, listed_mm: Floats, settings: Settings) -> Floats:
    """NaN only if neither the listing nor the settings give any wall."""
    listed_mm = listed_mm[listed_mm > 0]
    usual = settings.line.wall_thickness_mm or (np.median(listed_mm) if len(listed_mm) else np.nan)
    return np.where(own_mm > 0, own_mm, usual)


def _welds(features: pd.DataFrame) -> Floats:
    """The listed welds or, where few are listed, the ends of the joints that hold a feature."""
    distance = _numbers(features, "distance_m")
    listed = _distinct(distance[(features["kind"] == "girth_weld").to_numpy(dtype=bool, na_value=False)])
    placed = distance[np.isfinite(distance)]
    if len(listed) >= 2 and np.ptp(placed) < _LONGEST_USUAL_JOINT_M * len(listed):
        return listed
    starts = distance - _numbers(features, "upstream_weld_m")
    return _distinct(np.concatenate([listed, starts, starts + _numbers(features, "joint_length_m")]))


def _distinct(welds_m: Floats) -> Floats:
    """In order, with the median of the reports of each weld."""
    welds_m = np.sort(welds_m[np.isfinite(welds_m)])
    firsts = np.flatnonzero(np.diff(welds_m, prepend=-np.inf) > _SAME_WELD_M)
    return np.asarray(welds_m[firsts + np.diff(firsts, append=len(welds_m)) // 2])
