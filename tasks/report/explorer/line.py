"""What the script draws along the whole line: segments, wall, welds and route."""

from dataclasses import asdict
from typing import Any

import numpy as np
import pandas as pd

from piperel.data.frames import numbers_in
from piperel.reliability.basics.arrays import Floats, Ints
from piperel.tasks.register.pipe.welds import find_welds
from piperel.tasks.report.explorer.packing import curves, numbers, significant
from piperel.tasks.report.pictures.defects import probability_steps
from piperel.tasks.report.pictures.probabilities import BANDS
from piperel.tasks.report.result import AFTER_PLAN, TARGETS, Result, Sources, flags, floats
from piperel.tasks.report.units import UNITS

_MOST_POINTS = 4000  # of the wall's profile, and of the route


def line_data(result: Result, sources: Sources, rows: Ints, most_segments: int) -> dict[str, Any]:
    features = result.defects if sources.features is None else sources.features
    return {
        "date": str(result.record.date),
        "years": result.settings.assessment.years,
        "plan_years": result.settings.plan_years,
        "extent_m": result.extent_m,
        "system": result.system,
        "units": {system: asdict(units) for system, units in UNITS.items()},
        "bands": BANDS,
        "probability_steps": probability_steps(result),
        "leak_depth_pct": 100 * result.settings.line_model().leak_depth,
        "diameter_mm": result.settings.line.diameter_mm,
        "segments": _segments(result, most_segments),
        "wall": _wall(features),
        "route": _route(features),
        "welds_m": _welds_beside(features, floats(result.defects["distance_m"].take(rows).dropna())),
    }


def _segments(result: Result, most: int) -> dict[str, Any]:
    """Beyond `most`, neighbours are merged: the strictest target, and the worst share of a target times that."""
    rows = result.segments
    count = min(len(rows), most)
    first = np.arange(count) * len(rows) // max(count, 1)
    last = np.append(first[1:], len(rows))[:count] - 1

    def merged(how: np.ufunc, values: Floats) -> Floats:
        return np.asarray(how.reduceat(values, first, axis=0)) if count else values

    def per_km(outcome: str, plan: str) -> list[int]:
        target = result.targets(outcome)[:, None]
        return curves(merged(np.maximum, result.annual(outcome, plan) / target) * merged(np.minimum, target))

    start, end = floats(rows["start_m"])[first], floats(rows["end_m"])[last]
    start[:1], end[-1:] = result.extent_m
    return {
        "merged": count < len(rows),
        "first": numbers(floats(rows["segment"])[first], 0),
        "last": numbers(floats(rows["segment"])[last], 0),
        "start_m": numbers(start, 2),
        "end_m": numbers(end, 2),
        "maop_mpa": numbers(merged(np.maximum, floats(rows["maop_mpa"])), 3),
        "highest_pressure_mpa": numbers(merged(np.minimum, floats(rows["highest_pressure_mpa"])), 3),
        "digs": numbers(merged(np.add, floats(rows["digs"])), 0),
        "not_inspected": numbers(merged(np.maximum, result.not_inspected.astype(float)), 0),
        "plan_meets_target": numbers(merged(np.minimum, flags(rows["plan_meets_target"]).astype(float)), 0),
        **{f"{outcome}_target": significant(merged(np.minimum, result.targets(outcome))) for outcome in TARGETS},
        **{one + plan: per_km(one, plan) for one in (*TARGETS, "rupture") for plan in ("", AFTER_PLAN)},
    }


def _along(features: pd.DataFrame, *columns: str) -> Floats:
    """[distance and each column, row] of the rows that have them all, in order of distance."""
    values = np.array([numbers_in(features, name) for name in ("distance_m", *columns)])
    values = values[:, np.isfinite(values).all(axis=0)]
    return np.asarray(values[:, np.argsort(values[0], kind="stable")])


def _wall(features: pd.DataFrame) -> dict[str, Any]:
    """Where the listed wall changes. Of too many changes, the thinnest of each few is kept."""
    distance, wall = _along(features, "wall_thickness_mm")
    changes = np.flatnonzero(np.diff(wall, prepend=np.nan) != 0)
    changes = changes[:: len(changes) // _MOST_POINTS + 1]
    thinnest = np.minimum.reduceat(wall, changes) if len(changes) else wall
    return {"distance_m": numbers(distance[changes], 2), "wall_mm": numbers(thinnest, 3)}


def _route(features: pd.DataFrame) -> dict[str, Any]:
    """In metres east and north of the first point, which is true enough for a sketch with no map beneath it."""
    points = _along(features, "latitude_deg", "longitude_deg")
    if (count := points.shape[1]) < 2:
        return {"distance_m": []}
    distance, latitude, longitude = points[:, np.unique(np.linspace(0, count - 1, _MOST_POINTS).astype(int))]
    longitude, metres = np.unwrap(longitude, period=360), 111_195
    east = (longitude - longitude[0]) * metres * np.cos(np.radians(latitude.mean()))
    north = (latitude - latitude[0]) * metres
    return {"distance_m": numbers(distance, 1), "east_m": numbers(east, 1), "north_m": numbers(north, 1)}


def _welds_beside(features: pd.DataFrame, distance_m: Floats) -> list[Any]:
    welds = find_welds(features)
    after = np.searchsorted(welds, distance_m, side="right")
    return numbers(welds[np.unique(np.clip([after - 1, after], 0, len(welds) - 1))] if len(welds) else welds, 3)
