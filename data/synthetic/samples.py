"""The demo's line as a user would have it, and a small file of each other kind: what the docs' commands run on."""

import shutil
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd

from piperel.data.errors import InputError
from piperel.data.synthetic.demo import write_demo

_VENDOR_TITLES = {
    "feature_id": "Feature ID",
    "distance_m": "Log distance [m]",
    "joint": "Joint no.",
    "joint_length_m": "Joint length [m]",
    "upstream_weld_m": "Distance to U/S weld [m]",
    "event": "Event",
    "wall_thickness_mm": "Wall thickness [mm]",
    "depth_pct": "Depth [%]",
    "depth_tolerance_pct": "Depth tolerance [%]",
    "dent_depth_pct": "Dent depth [%]",
    "length_mm": "Length [mm]",
    "width_mm": "Width [mm]",
    "clock_deg": "Orientation [deg]",
    "surface": "Surface",
    "seam_deg": "Seam position [deg]",
    "latitude_deg": "Latitude",
    "longitude_deg": "Longitude",
    "elevation_m": "Elevation [m]",
    "comment": "Comment",
}
_NAMES = ("line.toml", "old.xlsx", "tally.xlsx", "digs.csv", "records.csv", "pit.csv", "inbox")


def write_samples(folder: Path) -> list[Path]:
    """Nothing is written if the folder holds any of the names already."""
    paths = [folder / name for name in _NAMES]
    if taken := [path.name for path in paths if path.exists()]:
        raise InputError(f"{folder} already holds {', '.join(taken)}; name another folder for the samples")
    config, old, tally, digs, records, pit, inbox = paths
    with tempfile.TemporaryDirectory() as scratch:
        demo = write_demo(Path(scratch))
        (line := inbox / "synthetic-demo").mkdir(parents=True)
        for source, target in ((demo.config, config), (demo.config, line / config.name), (demo.digs, digs)):
            shutil.copy(source, target)
        for (listing, date), target in zip(demo.runs, (old, tally), strict=True):
            _as_a_vendors(pd.read_csv(listing)).to_excel(target, sheet_name="Tally", index=False, engine="xlsxwriter")
            shutil.copy(target, line / f"{date}.xlsx")
    _records().to_csv(records, index=False)
    _pit().to_csv(pit, index=False)
    return paths


def _as_a_vendors(features: pd.DataFrame) -> pd.DataFrame:
    events = features["kind"].str.replace("_", " ").str.capitalize()
    features = features.assign(event=features.reindex(columns=["event"])["event"].astype("str").fillna(events))
    return features[[name for name in _VENDOR_TITLES if name in features]].rename(columns=_VENDOR_TITLES)


def _records() -> pd.DataFrame:
    rng = np.random.default_rng(0)
    sizes = {"d": rng.uniform(1.5, 6.5, 30).round(1), "D": 610, "L": rng.integers(40, 700, 30), "mt": 1.1}
    return pd.DataFrame(
        sizes | {"Pa": rng.normal(8, 0.3, 30).round(2), "sy": rng.normal(480, 18, 30).round(), "t": 8.7}
    )


def _pit() -> pd.DataFrame:
    position = np.arange(0.0, 301.0, 10.0)
    depth = 4.6 * np.exp(-(((position - 110) / 45) ** 2)) + 2.4 * np.exp(-(((position - 215) / 35) ** 2))
    return pd.DataFrame({"position [mm]": position, "depth [mm]": depth.round(2)})
