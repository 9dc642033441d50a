"""Crack probabilities against independent sampling, on random pipes. docs/models/cracks.md holds the figures."""

import sys
from pathlib import Path

import numpy as np

from piperel.reliability.threat.solver import Solver

sys.path.insert(0, str(Path(__file__).resolve().parents[1] / "tests"))
from support.references.crack_sampling import SampledCrack, random_crack_threat

CRACKS, YEARS, PRECISE = 80, (0, 1, 5, 12, 30), 0.015


def main() -> None:
    rows = []
    for seed in range(CRACKS):
        threat, year = random_crack_threat(seed), YEARS[seed % len(YEARS)]
        curves = threat.curves(Solver())
        pf, converged = curves.pf[0, year], curves.converged.all()
        # The sampler credits every hydrotest, so a crack that contradicts its test cannot be compared.
        if pf >= 1e-7 and not (converged and curves.messages):
            sampled, cov = SampledCrack(threat).pf(year, points=2**15)
            if cov > PRECISE:
                sampled, cov = SampledCrack(threat).pf(year, points=2**17)
            rows.append((pf, abs(pf / sampled - 1), cov, converged))
    pf, error, cov, converged = np.array(rows).T
    print(f"{len(pf)} cracks, from {pf.min():.1e} to {pf.max():.2g}; {(converged == 0).sum()} did not converge.")
    for name, some in ((f"within {PRECISE:.1%}", cov <= PRECISE), ("coarser", cov > PRECISE)):
        print(
            f"Sampling {name}: {some.sum()} cracks, median error {np.median(error[some]):.1%}, largest "
            f"{error[some].max():.1%}, largest CoV {cov[some].max():.1%}"
        )


if __name__ == "__main__":
    main()
