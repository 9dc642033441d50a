"""The demo: the settings, two inspections and a few digs of a synthetic line."""

import datetime as dt
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
import pandas as pd

from piperel.data.synthetic.lines import LineRecipe, SyntheticLine, SyntheticRun, Tool, inspect_line, make_line

_SEED = 7
_DATES = (dt.date(2018, 6, 1), dt.date(2025, 6, 1))
_RECIPE = LineRecipe(
    length_m=30_000.0,
    defects=5000,
    years=7.0,
    walls_mm=(8.7, 9.5, 12.7),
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
maop = "8 MPa"
grade = "X65"
wall_thickness = "{_RECIPE.walls_mm[0]:g} mm"
product = "gas"

[inspection]
date = {_DATES[-1]}

[[sections]]
name = "Village"
from = "12 km"
to = "14 km"
location_class = 3
hca = true

[[sections]]
name = "Past the regulator"
from = "22 km"
to = "30.1 km"
maop = "6.5 MPa"

[fatigue]
severity = 20

[dents]
present_since = 2018-06-01

[costs]
inspection = 250_000
dig = 60_000
leak = 500_000
burst = 1_000_000
discount_rate = 0.05
"""
# Distance in m, length in mm, depth in 2018 in percent, and mm a year: long losses that can burst, and pits that leak
_NOTABLE_LOSSES = (
    (2410.0, 520.0, 42.0, 0.08),
    (13280.0, 300.0, 22.0, 0.2),
    (18630.0, 640.0, 36.0, 0.10),
    (6150.0, 22.0, 30.0, 0.48),
    (25720.0, 18.0, 22.0, 0.52),
)
_OTHER_ANOMALIES = (
    {"kind": "dent", "distance_m": 3412.6, "dent_depth_pct": 1.2, "length_mm": 180, "width_mm": 150, "clock_deg": 175},
    {"kind": "dent", "distance_m": 11870.3, "dent_depth_pct": 2.1, "length_mm": 260, "width_mm": 210, "clock_deg": 190},
    {"kind": "dent", "distance_m": 24155.8, "dent_depth_pct": 0.8, "length_mm": 120, "width_mm": 110, "clock_deg": 10},
    {"kind": "gouge", "distance_m": 17640.2, "depth_pct": 8.0, "length_mm": 90, "width_mm": 12, "clock_deg": 350},
    {"kind": "crack", "distance_m": 8921.5, "depth_pct": 15.0, "length_mm": 40, "clock_deg": 60},
)
_DUG_ON = dt.date(2025, 10, 14)
_MARKER_SPACING_M = 1500.0


@dataclass(frozen=True)
class Demo:
    """`runs` holds each listing with its date, oldest first. `digs` holds the records of what was dug since."""

    config: Path
    runs: tuple[tuple[Path, dt.date], ...]
    digs: Path


def write_demo(folder: Path) -> Demo:
    """Write the same files every time."""
    folder.mkdir(parents=True, exist_ok=True)
    config, digs = folder / "synthetic-line.toml", folder / "synthetic-digs.csv"
    config.write_text(_SETTINGS, encoding="utf-8")
    line = _with_notable_losses(make_line(_RECIPE, _SEED))
    runs = []
    for date, tool in zip(_DATES, _TOOLS, strict=True):
        run = inspect_line(line, date.year - _DATES[0].year, tool, seed=date.year)
        listing = _with_route(_with_other_features(run.listing)) if date == _DATES[-1] else run.listing
        path = folder / f"synthetic-run-{date.year}.csv"
        listing.to_csv(path, index=False, lineterminator="\n")
        runs.append((path, date))
    _dig_records(run).to_csv(digs, index=False, lineterminator="\n")
    return Demo(config, tuple(runs), digs)


def _with_notable_losses(line: SyntheticLine) -> SyntheticLine:
    """Each takes the place of the nearest defect that stands alone."""
    defects = line.defects.copy()
    alone = defects[~defects["host"].duplicated(keep=False) & np.isinf(defects["removed_year"])]
    for distance_m, length_mm, depth_pct, rate in _NOTABLE_LOSSES:
        row = (alone["distance_m"] - distance_m).abs().idxmin()
        columns = ["length_mm", "width_mm", "start_depth_pct", "rate_mm_per_year", "start_year"]
        defects.loc[row, columns] = length_mm, min(length_mm, 160.0), depth_pct, rate, 0.0
    return replace(line, defects=defects)


def _with_other_features(listing: pd.DataFrame) -> pd.DataFrame:
    """Add the dents, the gouge, the crack and the markers, and a sleeve over a deep metal loss."""
    sleeved_m = listing["distance_m"][listing["depth_pct"].nlargest(4).index[-1]]
    sleeve = {"kind": "repair", "distance_m": round(sleeved_m - 0.4, 3), "length_mm": 1200, "event": "Sleeve"}
    markers = [
        {"kind": "other", "distance_m": distance, "event": "Marker", "comment": f"M{number}"}
        for number, distance in enumerate(np.arange(40.0, _RECIPE.length_m, _MARKER_SPACING_M), start=1)
    ]
    added = pd.DataFrame([*_OTHER_ANOMALIES, sleeve, *markers])
    added["feature_id"] = [f"X{number + 1}" for number in range(len(added))]
    welds = listing[listing["kind"] == "girth_weld"]
    upstream = welds.iloc[np.searchsorted(welds["distance_m"], added["distance_m"], side="right") - 1]
    for column in ("joint", "wall_thickness_mm", "joint_length_m"):
        added[column] = upstream[column].to_numpy()
    added["upstream_weld_m"] = (added["distance_m"] - upstream["distance_m"].to_numpy()).round(3)
    return pd.concat([listing, added]).sort_values("distance_m", kind="stable", ignore_index=True)


def _with_route(listing: pd.DataFrame) -> pd.DataFrame:
    """A winding route over rolling ground, each joint's seam, and the side of the wall that each loss is on."""
    along_m = np.arange(0.0, _RECIPE.length_m + 100)
    heading = 0.5 + 0.7 * np.sin(along_m / 3100) + 0.25 * np.sin(along_m / 730)
    east_m, north_m = (np.interp(listing["distance_m"], along_m, np.cumsum(way(heading))) for way in (np.cos, np.sin))
    joints = listing["joint"].factorize()[0]
    return listing.assign(
        latitude_deg=(52.0 + north_m / 111_270).round(7),
        longitude_deg=(-108.0 + east_m / 68_600).round(7),
        elevation_m=(640 + 25 * np.sin(listing["distance_m"] / 2300)).round(1),
        seam_deg=np.random.default_rng(_SEED).choice([30, 45, 60, 300, 315, 330], joints.max() + 1)[joints],
        surface=listing["kind"].map({"metal_loss": "external"}),
    )


def _dig_records(run: SyntheticRun) -> pd.DataFrame:
    """Three joints with deep short losses, and the field depths of the deepest few losses in each."""
    losses = run.listing.merge(run.truth.groupby("feature_id")["depth_pct"].max().rename("true_pct").reset_index())
    losses = losses.sort_values("depth_pct", ascending=False, kind="stable")
    joints = losses["joint"][losses["length_mm"] < 150].drop_duplicates().iloc[4:7]
    dug = losses[losses["joint"].isin(joints)].groupby("joint").head(3).sort_values("distance_m")
    gauge_error = np.random.default_rng(_SEED).normal(0, 2, len(dug))
    return dug[["joint"]].assign(
        date=_DUG_ON,
        repair=dug["joint"].map(dict(zip(joints, ("sleeve", "wrap", "recoat"), strict=True))),
        feature_id=dug["feature_id"],
        field_depth_pct=(dug["true_pct"] + gauge_error).round(),
    )
