"""Score matching, and the pooled rates of settings that state the sizing error, on generated lines.

Usage: PYTHONPATH=tests python benchmarks/repeat_runs.py [--million]
"""

import argparse
import time
from dataclasses import replace

import numpy as np
import pandas as pd

from piperel.data.synthetic.lines import benchmark_runs
from piperel.tasks.prepare.growth import estimate_growth
from support import make_settings
from support.references.growth_truth import NEW_TOOL, OLD_TOOL, dated, precision_and_recall, two_runs, with_truth
from support.released import released

FAST = {"median_rate_mm_per_year": 0.13}
CASES = {
    "slow growth": {},
    "fast growth": FAST,
    "fast, sizing 7.8%": FAST
    | {"old": replace(OLD_TOOL, depth_sd_pct=7.8), "new": replace(NEW_TOOL, depth_sd_pct=7.8)},
    "fast, earlier tool 2% deep": FAST | {"old": replace(OLD_TOOL, depth_offset_pct=2.0)},
    "fast, earlier tool 2% shallow": FAST | {"old": replace(OLD_TOOL, depth_offset_pct=-2.0)},
    "slow, earlier tool 3% deep": {"old": replace(OLD_TOOL, depth_offset_pct=3.0)},
    "slow, equal joints": {"joint_length_sd_m": 0.0, "short_joint_share": 0.0},
    "slow, no welds listed": {"old": replace(OLD_TOOL, lists_welds=False)},
    "slow, 30,000 defects": {"defects": 30_000},
}
SEEDS = range(100, 105)


def score(now, then):
    started = time.process_time()
    growth = estimate_growth(dated(now, 7), [dated(then, 0)], make_settings(**released()))
    seconds = time.process_time() - started
    precision, recall = precision_and_recall(growth.matches, now, then)
    table = with_truth(growth.rates, now)
    return {
        "precision": 100 * precision,
        "recall": 100 * recall,
        "covered": 100 * table["covered"].mean(),
        "faster": 100 * table["above"].mean(),
        "mean_to_true": 100 * table["growth_mean_mm_per_year"].mean() / np.mean(table["rate_mm_per_year"]),
        "cpu_seconds": seconds,
    }


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--million", action="store_true", help="score one 500 km line with a million defects instead")
    if parser.parse_args().million:
        then, now = benchmark_runs(500, 1_000_000, years=(0.0, 7.0))
        scores = {"a million defects": score(now, then)}
    else:
        scores = {
            name: pd.DataFrame([score(*two_runs(seed, **case)) for seed in SEEDS]).mean()
            for name, case in CASES.items()
        }
    print(pd.DataFrame(scores).T.round(1).to_string())


if __name__ == "__main__":
    main()
