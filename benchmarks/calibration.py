"""Set predicted failures against true ones on generated lines, and against later runs on real ones.

Usage: python benchmarks/calibration.py [generated|one-run|realistic|real|four-runs] [--lines N]
"""

import argparse
import sys
import tempfile
from pathlib import Path

import pandas as pd

sys.path.insert(0, str(Path(__file__).resolve().parents[1] / "tests"))

from piperel.tasks.prepare.growth import estimate_growth
from support import SHARED, make_settings
from support.real_lines import assess_in_turn, failures_expected_by_2022, read_four_runs
from support.references.known_lines import CASES, DATES, assess_runs, known_line, known_runs, score
from support.references.realistic_lines import KINDS, first_year_and_again


def generated(lines, runs):
    totals = {}
    for name, case in CASES.items():
        scores = []
        for seed in range(lines):
            line = known_line(case, seed)
            inspected = known_runs(case, line, seed)[-runs:]
            growth = {"commissioned_year": DATES[-1].year - case.age_years} if runs == 1 and case.age_years else {}
            with tempfile.TemporaryDirectory() as folder:
                tables = assess_runs(Path(folder), [run.listing for run in inspected], growth=growth)
            scores.append(score(line, inspected[-1], tables) | {"sd_pct": tables["sizing"]["sd_pct"][0] / lines})
        totals[name] = pd.DataFrame(scores).sum()
    table = pd.DataFrame(totals).T
    return table.assign(ratio_10=table["predicted_10"] / table["true_10"])


def realistic(lines):
    rows = []
    for place, (name, kind) in enumerate(KINDS.items()):
        for seed in range(place * lines, (place + 1) * lines):
            with tempfile.TemporaryDirectory() as folder:
                rows.append({"line": name} | first_year_and_again(Path(folder), kind, seed))
    table = pd.DataFrame(rows)
    table = table.assign(
        held=table["true"].between(table["low"], table["high"]), width=table["high"] / table["low"] / lines
    )
    totals = table.drop(columns=["low", "high"]).groupby("line", sort=False).sum()
    return totals.assign(
        ratio=totals["expected"] / totals["true"], ratio_after=totals["expected_after"] / totals["true_after"]
    )


def real():
    book = SHARED / "listings" / "three-runs-24in"
    with tempfile.TemporaryDirectory() as store:
        results = assess_in_turn(book.with_suffix(".xlsx"), book.with_suffix(".toml"), store)
    for year, tables in results.items():
        at_inspection = tables["defect_pf"].query("year == 0")["pf"].sum()
        print(f"{year}: {len(tables['repairs'])} digs; {at_inspection:.2g} failures expected at the inspection")
        print(tables["sizing"].round(2).to_string(index=False))
    print(f"2015 expects {failures_expected_by_2022(results):.1f} failures by 2022 in joints with no repair by then")
    return pd.concat(tables["hindcast"] for tables in results.values())


def four_runs():
    runs = read_four_runs(SHARED / "listings" / "four-runs.parquet")
    settings = make_settings({"outside_diameter": "324 mm"})  # assumed; it only turns widths into angles
    return pd.concat(estimate_growth(runs[last], runs[:last], settings).hindcast for last in (1, 2, 3))


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    choices = ("generated", "one-run", "realistic", "real", "four-runs")
    parser.add_argument("part", nargs="?", default="generated", choices=choices)
    parser.add_argument("--lines", type=int, default=3, help="generated lines of each kind")
    arguments = parser.parse_args()
    parts = {
        "generated": lambda: generated(arguments.lines, runs=2),
        "one-run": lambda: generated(arguments.lines, runs=1),
        "realistic": lambda: realistic(arguments.lines),
        "real": real,
        "four-runs": four_runs,
    }
    print(parts[arguments.part]().round(2).to_string())


if __name__ == "__main__":
    main()
