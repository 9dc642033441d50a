"""The fast path against importance sampling, on random pipes and settings. docs/validation.md holds the figures."""

import sys
from pathlib import Path

import numpy as np

from piperel.reliability.corrosion.fast import failure_curves

sys.path.insert(0, str(Path(__file__).resolve().parents[1] / "tests"))
from support.plain_monte_carlo import rare_defect_pf
from support.random_lines import SPREADS, random_line, with_constant

LINES, SAMPLES = 60, 200_000


def errors_of(seed: int, constants: int) -> list[np.ndarray]:
    """For three defects: the errors of burst, leak and rupture, then the sampling's own, as shares of pf."""
    rng = np.random.default_rng(seed)
    line, defects = random_line(seed, 3)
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
    for name, first, counts in (("Every variable random", 0, [0]), ("One to six constant", LINES, range(1, 7))):
        rows = np.array(
            [row for seed in range(first, first + LINES) for row in errors_of(seed, counts[seed % len(counts)])]
        )
        error, noise = np.split(rows, 2, axis=1)
        beyond = (abs(error) > 0.03 + 3 * noise).any(axis=1).sum()
        print(
            f"{name}: {len(rows)} defects; error {np.sqrt(np.mean(error**2)):.1%} rms, sampling error "
            f"{np.sqrt(np.mean(noise**2)):.1%} rms; {beyond} beyond 3% plus three sampling errors"
        )


if __name__ == "__main__":
    main()
