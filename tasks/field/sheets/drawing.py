"""The geometry of the drawing of a joint, slit along its top and laid flat. The template draws it."""

import math
from dataclasses import dataclass

from piperel.tasks.field.sheets.sites import Row, Site, depth_of, driver_of, is_repaired
from piperel.tasks.report.units import Unit

LEFT, TOP, WIDTH, HEIGHT = 40.0, 18.0, 650.0, 156.0
_SMALLEST = 4.0  # or a pit could not be seen
_MOST_LABELS = 25


@dataclass(frozen=True)
class Box:
    x: float
    y: float
    width: float
    height: float
    look: str


@dataclass(frozen=True)
class Drawing:
    boxes: list[Box]
    labels: list[tuple[float, float, int]]
    ticks: list[tuple[float, str]]
    welds: list[float]
    seam: float | None


def draw_joint(site: Site, diameter_mm: float, unit: Unit) -> Drawing:
    joint = site.own.joint
    ends = [joint.start_m, joint.end_m]
    ends += [row["distance_m"] + share * (row["length_mm"] or 0) / 1000 for row in site.defects for share in (0, 1)]
    span = max(max(ends) - min(ends), 0.5)
    low, scale = min(ends) - 0.015 * span, WIDTH / (1.03 * span)

    def across(distance_m: float) -> float:
        return round(LEFT + (distance_m - low) * scale, 1)

    boxes: list[Box] = []
    labels: list[tuple[float, float, int]] = []
    driver = driver_of(site.dig)
    for row in sorted(site.defects, key=lambda row: (row["feature_id"] != driver, -depth_of(row))):
        length = (row["length_mm"] or 0) / 1000 * scale
        width = max(length, _SMALLEST)
        x = across(row["distance_m"]) - (width - length) / 2
        bands = _bands(row, row["diameter_mm"] or diameter_mm)
        boxes += [Box(round(x, 1), y, round(width, 1), height, _look(row, driver)) for y, height in bands]
        if not row["is_listed"] and row["feature_id"] != driver:
            continue
        top, height = max(bands, key=lambda band: band[1])
        fits_inside = row["is_listed"] and width > 16 and height > 10
        place = (round(x + (width / 2 - 5 if fits_inside else width + 2), 1), round(top + height / 2 + 3, 1))
        if len(labels) < _MOST_LABELS and all(abs(place[0] - a) > 13 or abs(place[1] - b) > 9 for a, b, _ in labels):
            labels.append((*place, row["number"]))

    shown = span / unit.size
    step = next((step for step in (0.1, 0.2, 0.5, 1, 2, 5, 10, 20, 50) if shown / step <= 14), 100)
    first = math.ceil((low - joint.start_m) / unit.size / step)
    marks = [step * count for count in range(first, first + 16)]
    ticks = [(across(joint.start_m + mark * unit.size), f"{mark:g}") for mark in marks]
    welds = [across(joint.start_m)] * joint.starts_at_weld + [across(joint.end_m)] * joint.ends_at_weld
    seam = None if site.own.seam_deg is None else round(TOP + site.own.seam_deg % 360 / 360 * HEIGHT, 1)
    # The gravest are drawn last, and so on top.
    return Drawing(boxes[::-1], labels, [tick for tick in ticks if tick[0] <= LEFT + WIDTH], welds, seam)


def _bands(defect: Row, diameter_mm: float) -> list[tuple[float, float]]:
    """Each top and height. One that lies across 12 o'clock is in two parts, and one with no clock runs all round."""
    if defect["clock_deg"] is None:
        return [(TOP, HEIGHT)]
    height = min(max((defect["width_mm"] or 0) / (math.pi * diameter_mm) * HEIGHT, _SMALLEST), HEIGHT)
    top = (defect["clock_deg"] / 360 * HEIGHT - height / 2) % HEIGHT
    parts = [(top, min(height, HEIGHT - top)), (0.0, top + height - HEIGHT)]
    return [(round(TOP + start, 1), round(size, 1)) for start, size in parts if size > 0]


def _look(defect: Row, driver: str | None) -> str:
    if is_repaired(defect):
        look = "repaired"
    elif not defect["is_listed"]:
        look = "cluster"
    else:
        look = "internal" if defect["surface"] == "internal" else "external"
    return look + " driver" * bool(defect["feature_id"] == driver) + " unclocked" * (defect["clock_deg"] is None)
