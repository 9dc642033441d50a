"""Accuracy of `auto`, and each sampling method's spread against its reported error: python benchmarks/solvers.py"""

import sys
import time
from pathlib import Path

import numpy as np

from piperel.reliability import solve

sys.path.insert(0, str(Path(__file__).resolve().parents[1] / "tests"))
from support.references.solver_problems import HARD_SHAPES, benchmark_problems

ACCURACY_SEEDS = 5
SPREAD_SEEDS = 200
SPREAD_CASES = [
    ("monte_carlo", "RP22", 100_000),
    ("monte_carlo", "RP57", 20_000),
    ("directional", "RP8", None),
    ("directional", "RP25", None),
    ("directional", "RP111", None),
    ("auto", "RP75", None),
    ("auto", "RP25", None),
]


def main():
    problems = benchmark_problems() | HARD_SHAPES
    print("| Method | Problem | Mean / reference | Spread | Reported cov | Spread / reported |\n" + "|---" * 6 + "|")
    for method, name, samples in SPREAD_CASES:
        limit_state, variables, pf = problems[name]
        results = [solve(limit_state, variables, method, seed=seed, samples=samples) for seed in range(SPREAD_SEEDS)]
        ratios = np.array([result.pf / pf for result in results])
        spread, reported = ratios.std(ddof=1), np.sqrt(np.mean([result.cov**2 for result in results]))
        print(f"| {method} | {name} | {ratios.mean():.3f} | {spread:.2%} | {reported:.2%} | {spread / reported:.2f} |")
    print("\n| Problem | Variables | Reference pf | Worst error | Converged | CPU seconds |\n" + "|---" * 6 + "|")
    for name, (limit_state, variables, pf) in problems.items():
        start = time.process_time()
        results = [solve(limit_state, variables, seed=seed) for seed in range(ACCURACY_SEEDS)]
        seconds = (time.process_time() - start) / ACCURACY_SEEDS
        worst, converged = max(abs(one.pf / pf - 1) for one in results), sum(one.converged for one in results)
        print(f"| {name} | {len(variables)} | {pf:.2e} | {worst:.1%} | {converged} | {seconds:.1f} |")


if __name__ == "__main__":
    main()
