"""A whole inbox through `piperel assess-inbox`, beside one `piperel assess` of one of its lines."""

import json
import statistics
from pathlib import Path

import pandas as pd
from timing import PIPEREL, Timing, measure

from piperel.data.store import Store
from piperel.data.synthetic.lines import benchmark_runs

SETTINGS = """
[line]
name = "{name}"
outside_diameter = "{diameter} mm"
maop = "{maop} MPa"
grade = "{grade}"

[inspection]
date = 2025-06-01
"""
# Lines of one kind of pipe share the workers' tables, so a network of only one kind would flatter.
PIPES = ((610, 7, "X65"), (508, 7, "X52"), (762, 6, "X70"), (406, 8, "X60"))


def write_inbox(inbox: Path, lines: int, defects: int, with_earlier_run: bool = False) -> list[Path]:
    folders = [inbox / f"line-{number:03d}" for number in range(lines)]
    for number, folder in enumerate(folders):
        folder.mkdir(parents=True)
        diameter, maop, grade = PIPES[number % len(PIPES)]
        (folder / "line.toml").write_text(SETTINGS.format(name=folder.name, diameter=diameter, maop=maop, grade=grade))
        *earlier, run = benchmark_runs(defects / 100, defects, (0.0, 7.0)[: 1 + with_earlier_run], seed=number)
        for one in earlier:
            one.listing.to_csv(folder / "run-2018-06-01.csv", index=False)
        run.listing.to_csv(folder / "listing.csv", index=False)
    return folders


def time_network(folder: Path, environment: dict[str, str], lines: int, defects: int, times: int) -> None:
    def assess(line: Path, store: str) -> Timing:
        files = str(line / "listing.csv"), "--config", str(line / "line.toml")
        return measure([PIPEREL, "assess", *files, "--out", str(folder / store), "--json"], environment)

    def sweep(inbox: Path, count: int) -> Timing:
        timing = measure([PIPEREL, "assess-inbox", str(inbox), "--out", f"{inbox}-store"], environment)
        assert len(Store.at(f"{inbox}-store").current()) == count, timing.output
        print(
            f"{count} lines of {defects:,} defects: {timing.seconds:.1f} s, peak {timing.peak_gib:.2f} GiB", flush=True
        )
        return timing

    first = write_inbox(folder / "network", lines, defects)[: len(PIPES)]
    assess(first[0], "warm-up")  # makes Prefect's database and compiles, which would flatter the ratio too
    # A shared machine's speed drifts, so half go before the sweep and half after it.
    alone = {line.name: assess(line, "alone") for line in first[::2]}
    network = sweep(folder / "network", lines)
    alone |= {line.name: assess(line, "alone") for line in first[1::2]}
    one = statistics.median(timing.seconds for timing in alone.values())
    print(f"One assess: {one:.1f} s, the median of {', '.join(f'{run.seconds:.1f}' for run in alone.values())}")
    for name, timing in alone.items():
        line = Store.at(str(folder / "network-store")).line(name)
        for table, location in json.loads(timing.output)["tables"].items():
            swept = pd.read_parquet(line.table_folder(table, line.official_result()).location)
            pd.testing.assert_frame_equal(swept, pd.read_parquet(location), check_exact=True, obj=f"{name}, {table}")
    print(f"That is {network.seconds / one:.2f} times one assess, with the same tables in the {len(alone)} compared.")
    if times > 1:
        write_inbox(folder / "larger", times * lines, defects)
        larger = sweep(folder / "larger", times * lines)
        print(f"{times} times the lines take {larger.seconds / network.seconds:.2f} times as long,", end=" ")
        print(f"in {larger.peak_gib / network.peak_gib:.2f} times the memory.")
