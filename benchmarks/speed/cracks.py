"""What 10,000 cracks add to the whole job: `python benchmarks/cracks.py`. `make bench` runs it too."""

import argparse
import sys
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd
from timing import measure

PIPEREL = str(Path(sys.executable).parent / "piperel")
JOINTS, JOINT_M = 8000, 12.0
SETTINGS = """
[line]
name = "benchmark-cracks"
outside_diameter = "610 mm"
maop = "7 MPa"
grade = "X65"

[inspection]
date = 2025-06-01

[fatigue]
pressure_history = "scada.csv"
"""


def flaws(kind: str, count: int, rng: np.random.Generator) -> pd.DataFrame:
    distance = rng.uniform(0, JOINTS * JOINT_M, count)
    return pd.DataFrame(
        {
            "kind": kind,
            "joint": (distance // JOINT_M).astype(int),
            "distance_m": distance.round(3),
            "wall_thickness_mm": np.array([7.9, 8.7, 9.5])[(distance // 5000 % 3).astype(int)],
            "depth_pct": np.minimum(10 + rng.exponential(8, count), 75).round(),
            "length_mm": (25 + rng.lognormal(3.3, 0.7, count)).round(),
        }
    )


def write_line(folder: Path, cracks: int) -> tuple[Path, Path]:
    """The listings without the cracks and with them. The settings and a year of pressures lie beside them."""
    rng = np.random.default_rng(0)
    times = pd.date_range("2024-06-01", "2025-06-01", freq="10min")
    upstream = np.repeat(rng.uniform(35, 68, len(times) // 72 + 1), 72)[: len(times)] + rng.normal(0, 0.3, len(times))
    history = pd.DataFrame({"time": times, "upstream_bar": upstream, "downstream_bar": 0.7 * upstream})
    history.to_csv(folder / "scada.csv", index=False, float_format="%.2f")
    (folder / "line.toml").write_text(SETTINGS)
    loss, paths = flaws("metal_loss", 10_000, rng), (folder / "loss.csv", folder / "both.csv")
    for path, listing in zip(paths, (loss, pd.concat([loss, flaws("crack", cracks, rng)])), strict=True):
        listing.sort_values("distance_m").to_csv(path, index=False)
    return paths


def time_cracks(environment: dict[str, str], cracks: int = 10_000) -> None:
    with tempfile.TemporaryDirectory(prefix="piperel-cracks-") as name:
        folder = Path(name)
        without, with_cracks = write_line(folder, cracks)

        def seconds(listing: Path) -> float:
            options = ["--config", str(folder / "line.toml"), "--out", tempfile.mkdtemp(dir=folder), "--json"]
            return measure([PIPEREL, "assess", str(listing), *options], environment).seconds

        first, before, after = map(seconds, (with_cracks, without, with_cracks))
    print(f"{cracks:,} cracks add {after - before:.1f} s to {before:.1f} s, and {first - before:.1f} s when compiling.")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--cracks", type=int, default=10_000)
    time_cracks({}, parser.parse_args().cracks)
