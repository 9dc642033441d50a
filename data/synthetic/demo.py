"""The demo: the settings and two inspections of a synthetic line."""

import datetime as dt
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd

from piperel.data.synthetic.lines import LineRecipe, Tool, inspect_line, make_line

_SEED = 7
_DATES = (dt.date(2018, 6, 1), dt.date(2025, 6, 1))
_RECIPE = LineRecipe(
    length_m=30_000.0,
    defects=5000,
    years=7.0,
    walls_mm=(11.1, 12.7, 14.3),
    clean_joint_share=0.55,
    mean_depth_pct=12.0,
    median_rate_mm_per_year=0.04,
    defect_rate_spread=0.35,
    local_rate_spread=0.15,
    hot_spots=6,
    hot_spot_factor=4.5,
)
_TOOLS = (
    Tool(odometer_start_m=4.0, odometer_drift=0.002, joint_step=1, missed_weld_share=0.004, clock_rotation_deg=20.0),
    Tool(),
)
_SETTINGS = f"""\
# A synthetic line, generated for the demo. It describes no real pipe.
[line]
name = "synthetic-demo"
outside_diameter = "610 mm"
maop = "7 MPa"
grade = "X65"
wall_thickness = "{_RECIPE.walls_mm[0]:g} mm"

[inspection]
date = {_DATES[-1]}
"""
_OTHER_ANOMALIES = (
    {"kind": "dent", "distance_m": 3412.6, "dent_depth_pct": 1.2, "length_mm": 180, "width_mm": 150, "clock_deg": 175},
    {"kind": "dent", "distance_m": 11870.3, "dent_depth_pct": 2.1, "length_mm": 260, "width_mm": 210, "clock_deg": 190},
    {"kind": "dent", "distance_m": 24155.8, "dent_depth_pct": 0.8, "length_mm": 120, "width_mm": 110, "clock_deg": 10},
    {"kind": "gouge", "distance_m": 17640.2, "depth_pct": 8.0, "length_mm": 90, "width_mm": 12, "clock_deg": 350},
    {"kind": "crack", "distance_m": 8921.5, "depth_pct": 15.0, "length_mm": 40, "clock_deg": 60},
)


@dataclass(frozen=True)
class Demo:
    """`runs` holds each listing with its date, oldest first."""

    config: Path
    runs: tuple[tuple[Path, dt.date], ...]


def write_demo(folder: Path) -> Demo:
    """Write the same files every time."""
    folder.mkdir(parents=True, exist_ok=True)
    config = folder / "synthetic-line.toml"
    config.write_text(_SETTINGS, encoding="utf-8")
    line = make_line(_RECIPE, _SEED)
    runs = []
    for date, tool in zip(_DATES, _TOOLS, strict=True):
        listing = inspect_line(line, date.year - _DATES[0].year, tool, seed=date.year).listing
        if date == _DATES[-1]:
            listing = _with_other_features(listing)
        path = folder / f"synthetic-run-{date.year}.csv"
        listing.to_csv(path, index=False, lineterminator="\n")
        runs.append((path, date))
    return Demo(config, tuple(runs))


def _with_other_features(listing: pd.DataFrame) -> pd.DataFrame:
    """Add the dents, the gouge and the crack, and a sleeve over the deepest metal loss."""
    deepest_m = listing["distance_m"][listing["depth_pct"].idxmax()]
    sleeve = {"kind": "repair", "distance_m": round(deepest_m - 0.4, 3), "length_mm": 1200, "event": "Sleeve"}
    added = pd.DataFrame([*_OTHER_ANOMALIES, sleeve])
    added["feature_id"] = [f"X{number + 1}" for number in range(len(added))]
    welds = listing[listing["kind"] == "girth_weld"]
    upstream = welds.iloc[np.searchsorted(welds["distance_m"], added["distance_m"], side="right") - 1]
    for column in ("joint", "wall_thickness_mm", "joint_length_m"):
        added[column] = upstream[column].to_numpy()
    added["upstream_weld_m"] = (added["distance_m"] - upstream["distance_m"].to_numpy()).round(3)
    return pd.concat([listing, added]).sort_values("distance_m", kind="stable")
