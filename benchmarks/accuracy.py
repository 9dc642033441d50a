"""The fast path against importance sampling, on random pipes and settings. Figures: docs/models/strength.md."""

import sys
from pathlib import Path

import numpy as np

from piperel.reliability.corrosion.fast import failure_curves

sys.path.insert(0, str(Path(__file__).resolve().parents[1] / "tests"))
from support.references.plain_monte_carlo import rare_defect_pf
from support.references.random_lines import SPREADS, random_default_line, random_line, with_constant

LINES, SAMPLES = 60, 200_000


def errors_of(make_line, seed: int, constants: int) -> list[np.ndarray]:
    """For three defects: the errors of burst, leak and rupture, then the sampling's own, as shares of pf."""
    rng = np.random.default_rng(seed)
    line, defects = make_line(seed, 3)
    line = with_constant(line, rng.choice([*SPREADS, "growth"], constants, replace=False).tolist())
    curves, rows = failure_curves(line, defects), []
    for row, pf in enumerate(curves.pf):
        if len(years := np.flatnonzero(pf >= 1e-9)):
            year = int(years[0] if row else rng.choice(years))  # the first year is the farthest in the tail
            estimates, errors = rare_defect_pf(line, defects.take([row]), year, SAMPLES)
            found = np.array([curves.burst[row, year], curves.leak[row, year], curves.rupture[row, year]])
            rows.append(np.concatenate([found - estimates, errors]) / estimates[:2].sum())
    return rows


def main() -> None:
    lines = int(sys.argv[1]) if sys.argv[1:] else LINES
    for name, make_line, first, counts in (
        ("The default model", random_default_line, 0, [0]),
        ("A stated model error", random_line, 0, [0]),
        ("The same with one to six variables constant", random_line, LINES, range(1, 7)),
    ):
        seeds = range(first, first + lines)
        rows = np.array([row for seed in seeds for row in errors_of(make_line, seed, counts[seed % len(counts)])])
        error, noise = np.split(rows, 2, axis=1)
        beyond = (abs(error) > 0.03 + 3 * noise).any(axis=1).sum()
        print(
            f"{name}: {len(rows)} defects; error {np.sqrt(np.mean(error**2)):.1%} rms, sampling error "
            f"{np.sqrt(np.mean(noise**2)):.1%} rms; {beyond} beyond 3% plus three sampling errors",
            flush=True,
        )


if __name__ == "__main__":
    main()
