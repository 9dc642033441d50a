"""The earlier runs' boxes, laid on the current run's pipe, and each chosen defect's earlier depths."""

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from piperel.data.frames import rows_of
from piperel.reliability.basics.arrays import Floats, Ints
from piperel.reliability.corrosion.repeat_runs.survey import Boxes, nearest
from piperel.tasks.register.pipe.overlay import Overlay
from piperel.tasks.register.pipe.run import Run
from piperel.tasks.report.explorer.packing import numbers
from piperel.tasks.report.result import Result, Sources, flags, floats


def laid_boxes(result: Result, sources: Sources) -> list[Boxes | None]:
    """Of each run that was used, oldest first. The runs are aligned again, as a result keeps only their matches."""
    used = _used(result)
    if not (len(used) and sources.inspection and sources.features is not None):
        return [None] * len(used)
    now = Run(sources.features, result.settings)
    laid: list[Boxes | None] = []
    for name, turn in zip(result.record.earlier_inspections, floats(used["clock_rotation_deg"]), strict=True):
        then = Run(sources.inspection(name), result.settings)
        alignment, boxes = Overlay(now, then).alignment, then.surveyed.survey.boxes
        clock = (alignment.clock_to_now(boxes.clock_deg) + np.nan_to_num(turn)) % 360
        laid.append(replace(boxes, centre_m=alignment.to_now(boxes.centre_m), clock_deg=clock))
    return laid


def earlier_runs(result: Result, laid: list[Boxes | None], rows: Ints, most: int) -> tuple[list[dict[str, Any]], int]:
    """The runs with at most so many boxes between them, and how many there is no room for."""
    shown_m, runs, left_out = floats(result.defects["distance_m"].take(rows).dropna()), [], 0
    for date, boxes in zip(_used(result)["previous_date"], laid, strict=True):
        columns = None
        if boxes is not None:
            kept = boxes.take(_nearest_to(shown_m, boxes.centre_m, most // len(laid)))
            left_out += len(boxes) - len(kept)
            columns = {
                "distance_m": numbers(kept.centre_m - np.nan_to_num(kept.length_m) / 2, 3),
                "length_mm": numbers(1000 * kept.length_m, 0),
                **{name: numbers(getattr(kept, name), 1) for name in ("clock_deg", "width_deg", "depth_pct")},
            }
        runs.append({"date": str(date), "depth_pct": _earlier_depths(result, rows, date), "boxes": columns})
    return runs, left_out


def _used(result: Result) -> pd.DataFrame:
    runs = result.table("alignment")
    return runs[flags(runs["used"])]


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
