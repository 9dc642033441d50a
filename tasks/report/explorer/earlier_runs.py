"""The earlier runs' boxes, laid on the current run's pipe, and each chosen defect's earlier depths."""

from typing import Any

import numpy as np
import pandas as pd

from piperel.reliability.basics.arrays import Floats, Ints
from piperel.reliability.corrosion.repeat_runs.alignment import align
from piperel.reliability.corrosion.repeat_runs.survey import nearest
from piperel.tasks.prepare.surveys import survey_run
from piperel.tasks.report.explorer.choice import rows_of
from piperel.tasks.report.explorer.packing import numbers
from piperel.tasks.report.result import Result, Sources, flags, floats


def earlier_runs(result: Result, sources: Sources, rows: Ints, most_boxes: int) -> tuple[list[dict[str, Any]], int]:
    """The runs that were used, oldest first, and how many of their boxes there is no room for."""
    used = result.table("alignment")
    used = used[flags(used["used"])]
    runs: list[dict[str, Any]] = [
        {"date": str(date), "depth_pct": _earlier_depths(result, rows, date), "boxes": None}
        for date in used["previous_date"]
    ]
    if not (runs and sources.inspection and sources.features is not None):
        return runs, 0
    now, left_out = survey_run(sources.features, result.settings).survey, 0
    shown_m = floats(result.defects["distance_m"].take(rows).dropna())
    for run, name, turn in zip(
        runs, result.record.earlier_inspections, floats(used["clock_rotation_deg"]), strict=True
    ):
        then = survey_run(sources.inspection(name), result.settings).survey
        alignment, boxes = align(now, then), then.boxes
        centre, clock = alignment.to_now(boxes.centre_m), alignment.clock_to_now(boxes.clock_deg) + np.nan_to_num(turn)
        kept = _nearest_to(shown_m, centre, most_boxes // len(runs))
        left_out += len(boxes) - len(kept)
        run["boxes"] = {
            "distance_m": numbers((centre - np.nan_to_num(boxes.length_m) / 2)[kept], 3),
            "length_mm": numbers(1000 * boxes.length_m[kept], 0),
            "clock_deg": numbers(clock[kept] % 360, 1),
            "width_deg": numbers(boxes.width_deg[kept], 1),
            "depth_pct": numbers(boxes.depth_pct[kept], 1),
        }
    return runs, left_out


def _nearest_to(shown_m: Floats, centre_m: Floats, most: int) -> Ints:
    gap = np.abs(shown_m[nearest(shown_m, centre_m)] - centre_m) if len(shown_m) else np.zeros(len(centre_m))
    return np.sort(np.argsort(gap, kind="stable")[:most])


def _earlier_depths(result: Result, rows: Ints, date: object) -> list[Any]:
    """A merged defect, or a cluster, had the depth of its deepest part."""
    matches, ids = result.table("matches"), result.defects["feature_id"]
    matches = matches[flags(matches["previous_date"] == date)]
    depths, then = np.full(len(ids) + 1, np.nan), floats(matches["previous_depth_pct"])  # the last takes the unknown
    np.fmax.at(depths, rows_of(ids, matches["feature_id"]), then)
    np.fmax.at(depths, rows_of(ids, pd.Series(result.defects["cluster_id"])), depths[:-1].copy())
    return numbers(depths[rows], 1)
