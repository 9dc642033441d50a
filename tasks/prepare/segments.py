"""The segments that were inspected, each with its pipe and its targets."""

import numpy as np
import pandas as pd

from piperel.data.defects.sections import PIPE, apply_sections
from piperel.data.errors import InputError
from piperel.data.frames import numbers_in
from piperel.data.inputs.sections import sections_of
from piperel.data.settings import Settings
from piperel.reliability.basics.arrays import Floats, Ints
from piperel.reliability.decisions.operation import impact_radius_m
from piperel.tasks.prepare.placement import segment_of

_MOST_SEGMENTS = 100_000
_CLEAN_START_M = 2000.0
_OF_PIPE = [*PIPE, "head_mpa", "wall_thickness_mm", "smys_mpa", "smts_mpa"]
_OF_PLACE = ["distance_m", *_OF_PIPE, "target_pf", "leak_target_pf", "location_class", "hca"]


def inspected_segments(features: pd.DataFrame, settings: Settings) -> pd.DataFrame:
    """A row for each segment from the listing's first to its last. `features` have been through `apply_sections`.

    The columns of `PIPE` and the wall and steel describe the segment's most stressed pipe, for its background.
    """
    placed = features.loc[features["distance_m"].notna(), ["kind", *_OF_PLACE]]
    segments = _extents(*_inspected_range(placed), settings)
    edges = np.array([edge for one in sections_of(settings) for edge in (one.start_m, one.end_m)], dtype=float)
    places = _places(placed[_OF_PLACE], _unlisted(features, segments, edges, settings), edges, settings)
    by_segment = places.assign(
        set_mpa=places["maop_mpa"] - places["head_mpa"],
        radius=impact_radius_m(places["diameter_mm"].to_numpy(), places["maop_mpa"].to_numpy()),
    ).groupby("segment")
    strictest = by_segment.agg(
        highest_maop_mpa=("set_mpa", "max"),
        target_pf=("target_pf", "min"),
        leak_target_pf=("leak_target_pf", "min"),
        location_class=("location_class", "max"),
        hca=("hca", "max"),
        impact_radius_m=("radius", "max"),
    )
    if not _carries_gas(settings):
        strictest["impact_radius_m"] = np.nan
    return segments.join(strictest, on="segment").join(_most_stressed(places, settings), on="segment")


def _carries_gas(settings: Settings) -> bool:
    if settings.line.product or settings.line.density_kg_m3:
        return settings.line.product == "gas"
    return settings.assessment.target_by == "annex_o" or settings.criteria.code == "49cfr192"


def _inspected_range(placed: pd.DataFrame) -> tuple[float, float]:
    """From the first row to the last.

    A listing of defects alone does not say where the run began. It is taken to begin at 0 if the clean pipe before
    its first defect is short, or no longer than a clean stretch that it has elsewhere.
    """
    distance = np.maximum(placed["distance_m"].to_numpy(dtype=float), 0.0)
    if not len(distance):
        return 0.0, 0.0
    start, end = distance.min(), distance.max()
    welds = placed["kind"].eq("girth_weld").to_numpy()
    if not welds.any() and start <= np.diff(np.sort(distance)).max(initial=_CLEAN_START_M):
        start = 0.0
    if end > start and welds[distance == end].all():  # the weld that ends the run opens no segment
        end = np.nextafter(end, 0)
    return float(start), float(end)


def _extents(start_m: float, end_m: float, settings: Settings) -> pd.DataFrame:
    """`length_m` is what a segment's probability is spread over: all of it, but for whole km that were not inspected.

    A short end counts as a full km. Scaled up to one, a few metres with one defect would always exceed the target.
    """
    length = settings.assessment.segment_length_m
    first, last = segment_of(np.array([start_m, end_m]), settings)
    if (count := last - first + 1) > _MOST_SEGMENTS:
        raise InputError(
            f"the listing ends at {end_m / 1000:,.0f} km, which makes {count:,} segments, and the limit is "
            f"{_MOST_SEGMENTS:,}; check the unit of distance, or raise assessment.segment_length"
        )
    edges = length * np.arange(first, last + 2)
    edges[-1] = min(edges[-1], edges[-2] + 1000 * ((end_m - edges[-2]) // 1000 + 1))
    lengths = np.diff(edges).round(6)
    lengths[0] -= 1000 * ((start_m - edges[0]) // 1000)
    extents = {"segment": np.arange(first, last + 1), "start_m": edges[:-1], "end_m": edges[1:], "length_m": lengths}
    return pd.DataFrame(extents).assign(inspected_from_m=start_m, inspected_to_m=end_m)


def _unlisted(features: pd.DataFrame, segments: pd.DataFrame, edges: Floats, settings: Settings) -> pd.DataFrame:
    """A made-up row in each part of a segment that the sections cut, for the parts in which nothing is listed."""
    start, end = segments["inspected_from_m"].iloc[0], segments["inspected_to_m"].iloc[0]
    cuts = np.unique(np.clip(np.concatenate([[start, end], segments["start_m"], edges]), start, end))
    distance = (cuts[:-1] + cuts[1:]) / 2 if len(cuts) > 1 else cuts
    rows = pd.DataFrame({"distance_m": distance, "wall_thickness_mm": np.nan, "smys_mpa": np.nan})
    listed_m = numbers_in(features, "distance_m")
    for column in ("elevation_m", "location_class"):
        values = numbers_in(features, column)
        if len(known := np.flatnonzero(~np.isnan(listed_m) & ~np.isnan(values))):
            known = known[np.argsort(listed_m[known])]
            rows[column] = np.interp(distance, listed_m[known], values[known])
    if "location_class" in rows:
        rows["location_class"] = np.ceil(rows["location_class"].round(6))
    return apply_sections(rows, settings).features[_OF_PLACE]


def _places(listed: pd.DataFrame, unlisted: pd.DataFrame, edges: Floats, settings: Settings) -> pd.DataFrame:
    """Rows that cover every inspected part of every segment, with `segment` and a number for the `part`."""

    def part_of(rows: pd.DataFrame) -> Ints:
        distance = rows["distance_m"].to_numpy(dtype=float)
        return np.asarray(segment_of(distance, settings) + np.searchsorted(np.sort(edges), distance, side="right"))

    places = pd.concat([listed, unlisted[~np.isin(part_of(unlisted), part_of(listed))]], ignore_index=True)
    return places.assign(part=part_of(places), segment=segment_of(places["distance_m"].to_numpy(dtype=float), settings))


def _most_stressed(places: pd.DataFrame, settings: Settings) -> pd.DataFrame:
    """By segment. A part's wall and steel are the lower median of its rows, or else what is usual for such pipe."""
    by_part = places.groupby("part")
    parts = places.loc[by_part["maop_mpa"].idxmax(), ["part", "segment", *_OF_PIPE]].set_index("part")
    parts["diameter_mm"] = by_part["diameter_mm"].max()
    steel = places[["smys_mpa", "smts_mpa"]][places["smys_mpa"] > 0].groupby(places["part"])
    for column in ("smys_mpa", "smts_mpa"):
        parts[column] = steel[column].quantile(0.5, interpolation="lower")
        parts[column] = parts[column].fillna(parts[f"section_{column}"])
    wall = places["wall_thickness_mm"].where(places["wall_thickness_mm"] > 0)
    usual = wall.quantile(0.5, interpolation="lower") if wall.notna().any() else settings.line.wall_thickness_mm
    if usual is None:
        raise InputError("the listing gives no wall thickness; set wall_thickness under [line]")
    of_part, of_size = (wall.groupby(places[by]).quantile(0.5, interpolation="lower") for by in ("part", "diameter_mm"))
    parts["wall_thickness_mm"] = of_part.fillna(parts["diameter_mm"].map(of_size)).fillna(usual)
    stress = parts["maop_mpa"] * parts["diameter_mm"] / parts["wall_thickness_mm"] / parts["smys_mpa"]
    return parts.loc[stress.groupby(parts["segment"]).idxmax()].set_index("segment")
