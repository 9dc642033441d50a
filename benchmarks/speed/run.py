"""`make bench`: a million defects beside two peers, a real sheet, cracks, a network and its budget.

docs/performance.md holds the figures.
"""

import argparse
import os
import sys
import tempfile
from pathlib import Path

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # the peers are timed on one core

from budget import time_budget
from cluster import time_cluster
from cracks import time_cracks
from network import time_network
from timing import PIPEREL, Timing, measure, two_core_speed_up

from piperel.data.settings import load_settings
from piperel.data.synthetic.lines import benchmark_runs

ROOT = Path(__file__).resolve().parents[2]
REAL = ROOT.parent / "shared" / "listings" / "three-runs-24in"
SETTINGS = """
[line]
name = "benchmark-synthetic"
outside_diameter = "610 mm"
maop = "7 MPa"
grade = "X65"

[inspection]
date = 2025-06-01
"""
EMPTY_FLOW = "import piperel.flows, prefect; prefect.flow(lambda: None, name='empty')()"


class Bench:
    def __init__(self, folder: Path) -> None:
        self.folder, self.config = folder, folder / "line.toml"
        self.config.write_text(SETTINGS)
        # Both start empty, so the first run pays for Prefect's database and for compiling.
        self.environment = {"PREFECT_HOME": str(folder / "prefect"), "NUMBA_CACHE_DIR": str(folder / "numba")}
        os.environ.pop("PREFECT_API_URL", None)

    def generate(self, rows: int) -> tuple[Path, Path]:
        paths = self.folder / f"{rows}-earlier.csv", self.folder / f"{rows}.csv"
        for path, run in zip(paths, benchmark_runs(rows / 2000, rows, (0.0, 7.0)), strict=True):
            run.listing.to_csv(path, index=False)
        return paths

    def assess(self, label: str, listing: Path, *options: str, earlier: Path | None = None) -> Timing:
        store = Path(tempfile.mkdtemp(dir=self.folder))
        common = ["--config", str(self.config), "--out", str(store)]
        if earlier is not None:
            measure([PIPEREL, "ingest", str(earlier), *common, "--date", "2018-06-01"], self.environment)
        timing = measure([PIPEREL, "assess", str(listing), *common, "--json", *options], self.environment, store)
        after = timing.seconds - timing.solved
        stages = f"{timing.prepared:.1f} to batches, {timing.fan_out:.1f} fan-out, {after:.1f} after"
        print(f"{label:<38}{timing.seconds:6.1f} s ({stages}), peak {timing.peak_gib:.2f} GiB", flush=True)
        return timing


def time_real_sheet(bench: Bench) -> None:
    if not REAL.with_suffix(".xlsx").exists():
        print("The real workbook is not here, so it is not timed.")
        return
    options = "--config", str(REAL.with_suffix(".toml")), "--sheet", "2022"
    for _ in range(3):
        empty = measure([sys.executable, "-c", EMPTY_FLOW], bench.environment)
        real = bench.assess("Real 2022 sheet", REAL.with_suffix(".xlsx"), *options)
        print(f"An empty flow takes {empty.seconds:.1f} s, so the sheet adds {real.seconds - empty.seconds:.1f} s.")


def time_million(bench: Bench, rows: int) -> None:
    from comparison import check_a_segment, check_measured_growth, compare_with_peers  # only this case needs OpenTURNS

    (earlier, listing), (small_earlier, small) = bench.generate(rows), bench.generate(rows // 10)
    whole = bench.assess(f"{rows:,}, first run on the machine", listing)
    settings = load_settings(str(bench.config))
    later = compare_with_peers(settings, whole, lambda: bench.assess(f"{rows:,}", listing))
    two = sorted(later, key=lambda run: run.seconds)[len(later) // 2]
    one = bench.assess(f"{rows:,}, --workers 1", listing, "--workers", "1")
    grown = bench.assess(f"{rows:,}, with an earlier run", listing, earlier=earlier)
    tenth = bench.assess(f"{rows // 10:,}", small)
    tenth_grown = bench.assess(f"{rows // 10:,}, with an earlier run", small, earlier=small_earlier)
    print(f"All workers fan out {one.fan_out / two.fan_out:.2f} times as fast as one.", end=" ")
    print(f"Two processes of plain NumPy gain {two_core_speed_up():.2f} here.")
    print(f"Ten times the defects take {two.seconds / tenth.seconds:.1f} times as long,", end=" ")
    print(f"and {grown.seconds / tenth_grown.seconds:.1f} with an earlier run.")
    print(f"Growth from an earlier run takes {grown.seconds / two.seconds:.2f} times as long.")
    check_measured_growth(settings, grown)
    check_a_segment(settings, whole)


def main() -> None:
    cases = {
        "million": lambda: time_million(bench, options.rows),
        "real": lambda: time_real_sheet(bench),
        "cracks": lambda: time_cracks(bench.environment),
        "network": lambda: time_network(bench.folder, bench.environment, options.lines, options.defects, options.times),
        "budget": lambda: time_budget(bench.folder, bench.environment),
        "cluster": lambda: time_cluster(bench.folder, bench.environment, options.lines, options.defects),
    }
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--case", choices=cases, help="run only this one")
    parser.add_argument("--rows", type=int, default=1_000_000, help="million: metal-loss features, at 2,000 a km")
    parser.add_argument("--lines", type=int, default=20, help="network, cluster: lines in the inbox")
    parser.add_argument("--defects", type=int, default=3000, help="network: metal-loss features of each, at 100 a km")
    parser.add_argument("--times", type=int, default=10, help="network: then so many times the lines; 1 skips that")
    options = parser.parse_args()
    with tempfile.TemporaryDirectory(prefix="piperel-bench-") as folder:
        bench = Bench(Path(folder))
        for case in [options.case] if options.case else cases:
            cases[case]()


if __name__ == "__main__":
    main()
