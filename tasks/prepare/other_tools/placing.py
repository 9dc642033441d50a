"""Laying another tool's run over the run whose distances and joints the result uses."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from piperel.data.settings import Settings
from piperel.reliability.basics.arrays import Floats, Ints
from piperel.reliability.corrosion.repeat_runs.alignment import align
from piperel.tasks.prepare.surveys import survey_run

ON_WELDS, ON_JOINT_NUMBERS, START_TO_START, OWN_ODOMETER = "welds", "joint numbers", "start to start", "own odometer"
_LEAST_ALIGNED_SHARE = 0.8
_LONGEST_JOINT_M = 30.0
_CLOCKS = ("clock_deg", "seam_deg")
_SAME_PLACE_M, _DRIFT = 0.5, 0.02


@dataclass(frozen=True)
class Placed:
    features: pd.DataFrame
    method: str
    untied: int = 0  # anomalies that lie far from any place where the two runs are tied together


def place_run(features: pd.DataFrame, base: pd.DataFrame, settings: Settings) -> Placed:
    """A run that cannot be aligned keeps its own distances: roughly placed is better than lost."""
    now, then = survey_run(base, settings).survey, survey_run(features, settings).survey
    distance = features["distance_m"].to_numpy(dtype=float)
    alignment = align(now, then) if min(len(now.welds_m), len(then.welds_m)) >= 2 else None
    if alignment and not alignment.aligned_share(now, then) >= _LEAST_ALIGNED_SHARE:
        alignment = None
    if not (alignment and alignment.anchored) and (knots := _numbered_alike(features, base)) is not None:
        moved = distance + np.interp(distance, knots[:, 1], knots[:, 0] - knots[:, 1])
        return Placed(_in_joints(features.assign(distance_m=moved), base, now.welds_m), ON_JOINT_NUMBERS)
    # Joints that are all alike fit anywhere, so only runs of the same length can be laid start to start.
    if alignment and (alignment.anchored or len(now.welds_m) == len(then.welds_m)):
        moved = alignment.start_to_now(distance, np.nan_to_num(features["length_mm"].to_numpy(dtype=float)) / 1000)
        sized = (features[["depth_pct", "dent_depth_pct"]] > 0).any(axis=1).to_numpy() & np.isfinite(moved)
        untied = int((~alignment.covers(moved[sized])).sum())
        method = ON_WELDS if alignment.anchored else START_TO_START
        clocks = {name: alignment.clock_to_now(features[name].to_numpy(dtype=float)) for name in _CLOCKS}
        features = features.assign(distance_m=moved, **clocks)
        if alignment.reversed:
            from_other_end = features["joint_length_m"] - features["length_mm"].fillna(0.0) / 1000
            features["upstream_weld_m"] = from_other_end - features["upstream_weld_m"]
        return Placed(_in_joints(features, base, now.welds_m), method, untied)
    return Placed(_with_pipe(features, base), OWN_ODOMETER)


def _numbered_alike(features: pd.DataFrame, base: pd.DataFrame) -> Floats | None:
    """Rows of (start in the base, start in the run) of the joints that both number, if their spacing agrees."""
    starts = pd.concat([_joint_starts(base), _joint_starts(features)], axis=1, join="inner").to_numpy(dtype=float)
    if len(starts) < 3:
        return None
    starts = starts[np.argsort(starts[:, 1])]
    now, then = np.diff(starts, axis=0).T
    return starts if (np.abs(now - then) <= _SAME_PLACE_M + _DRIFT * then).all() else None


def _joint_starts(features: pd.DataFrame) -> pd.Series:
    from_weld = features["upstream_weld_m"].mask(features["kind"].eq("girth_weld"), 0.0)
    return (features["distance_m"] - from_weld).groupby(features["joint"]).median().dropna()


def _in_joints(features: pd.DataFrame, base: pd.DataFrame, welds_m: Floats) -> pd.DataFrame:
    """Give each row the base's name for its joint, so that the flaws of one pipe share a dig."""
    if len(welds_m) < 2:
        return _with_pipe(features, base)

    def joint_of(rows: pd.DataFrame) -> Ints:
        # A weld's own row names the joint that it starts.
        inside = rows["distance_m"] + 0.2 * rows["kind"].eq("girth_weld")
        return np.asarray(np.searchsorted(welds_m, inside, side="right"))

    names = base["joint"].groupby(joint_of(base)).first()
    whole = np.flatnonzero(np.diff(welds_m, prepend=-np.inf) <= _LONGEST_JOINT_M)
    joint = names[names.index.isin(whole)].reindex(joint_of(features)).set_axis(features.index)
    return _with_pipe(features.assign(joint=joint.fillna(features["joint"]).astype("str")), base)


def _with_pipe(features: pd.DataFrame, base: pd.DataFrame) -> pd.DataFrame:
    """A caliper measures no wall, so a row without one takes that of the base's last row before it."""
    known = base.dropna(subset=["distance_m", "wall_thickness_mm"]).sort_values("distance_m")
    if known.empty:
        return features
    before = np.maximum(np.searchsorted(known["distance_m"], features["distance_m"], side="right") - 1, 0)
    wall = known["wall_thickness_mm"].iloc[before].set_axis(features.index).where(features["distance_m"].notna())
    return features.assign(wall_thickness_mm=features["wall_thickness_mm"].fillna(wall))
