"""The published tables of a benchmark run against sampling that shares no code with the product, and against peers."""

import json
import os
import statistics
import sys
import time
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
from peers import numpy_monte_carlo, openturns_form
from timing import Timing

from piperel.data.defects.threats import metal_loss_threat
from piperel.data.settings import Settings
from piperel.reliability.basics.arrays import Floats
from piperel.reliability.corrosion.metal_loss import LineModel, MetalLoss

sys.path.insert(0, str(Path(__file__).resolve().parents[2] / "tests"))
from support.references.plain_monte_carlo import rare_defect_pf, system_pf

DEFECTS, YEARS, SAMPLES, SYSTEM_SAMPLES = 30, [0, 3, 10, 30], 200_000, 20_000
TURNS = 3


def table(run: Timing, name: str, *filters: tuple[str, str, object]) -> pd.DataFrame:
    return pd.read_parquet(json.loads(run.output)["tables"][name], filters=list(filters))


def alone(settings: Settings, defects: pd.DataFrame) -> list[tuple[LineModel, MetalLoss]]:
    """Each defect with a line that has its own sizing error and growth, which is all that the others understand."""
    line, sizes = settings.line_model(), metal_loss_threat(defects, settings).defects
    own = zip(sizes.depth_sd, *sizes.growth_laws, strict=True)
    return [
        (replace(line, depth_error=line.depth_error_with(sd), growth=line.growth_with(*law)), sizes.take([row]))
        for row, (sd, *law) in enumerate(own)
    ]


class Sample:
    def __init__(self, settings: Settings, run: Timing) -> None:
        assessed = table(run, "defects", ("status", "==", "assessed"))
        chosen = assessed.sample(DEFECTS, random_state=0)
        self.assessed, self.cases = len(assessed), alone(settings, chosen)
        published = table(run, "defect_pf", ("feature_id", "in", list(chosen["feature_id"])))
        self.published = published.pivot(index="feature_id", columns="year", values="pf").loc[chosen["feature_id"]]
        sampled = np.array([[rare_defect_pf(*case, year, SAMPLES) for year in YEARS] for case in self.cases])
        self.reference, self.noise = sampled[..., 0, :2].sum(axis=-1), np.linalg.norm(sampled[..., 1, :2], axis=-1)

    def errors(self, curves: Floats) -> str:
        checked = self.reference >= 1e-9
        reference = self.reference[checked]
        error, noise = np.abs(curves[:, YEARS][checked] / reference - 1), self.noise[checked] / reference
        return (
            f"error median {np.nanmedian(error):.1%}, worst {np.nanmax(error):.1%}; {(~(error <= 0.03)).sum()} of "
            f"{len(error)} beyond 3% (the reference's own: median {np.median(noise):.1%}, worst {noise.max():.1%})"
        )


def compare_with_peers(settings: Settings, first: Timing, run_again: Callable[[], Timing]) -> list[Timing]:
    """A shared machine's speed drifts, so FORM and piperel take turns. Gives piperel's runs."""
    sample, cores = Sample(settings, first), os.cpu_count() or 1
    megabytes = Path(json.loads(first.output)["report"]).stat().st_size / 1e6
    print(f"\n{sample.assessed:,} defects and clusters were assessed, and the report is {megabytes:.1f} MB.")

    def timed(peer: Callable[..., Floats]) -> tuple[Floats, float]:
        start = time.process_time()
        curves = np.array([peer(*case) for case in sample.cases])
        return curves, (time.process_time() - start) / DEFECTS

    forms, runs = [timed(openturns_form)], []
    for _ in range(TURNS):
        runs.append(run_again())
        forms.append(timed(openturns_form))
    print(f"FORM took {', '.join(f'{1000 * seconds:.0f}' for _, seconds in forms)} ms a defect around those runs.")
    published, later = sample.published.to_numpy(), statistics.mean(run.seconds for run in runs)
    results = {
        "piperel, first run": (published, first.seconds * cores / sample.assessed),
        "piperel, later runs": (published, later * cores / sample.assessed),
        "OpenTURNS FORM": (forms[0][0], statistics.mean(seconds for _, seconds in forms)),
        "NumPy Monte Carlo, 1e5": timed(numpy_monte_carlo),
    }
    for name, (curves, seconds) in results.items():
        speed = results["OpenTURNS FORM"][1] / seconds
        print(f"{name:<24}{seconds * 1000:8.3f} core-ms a defect, {speed:6.0f} x FORM; {sample.errors(curves)}")
    return runs


def check_measured_growth(settings: Settings, run: Timing) -> None:
    sample = Sample(settings, run)
    print(f"With growth from the earlier run: {sample.errors(sample.published.to_numpy())}")


def check_a_segment(settings: Settings, run: Timing) -> None:
    """The segment and early year nearest to a probability of 0.3, which plain sampling resolves best."""
    early = table(run, "segment_pf", ("year", "<=", 10))
    row = early.loc[(early["pf_defects"] - 0.3).abs().idxmin()]
    defects = table(run, "defects", ("status", "==", "assessed"), ("segment", "==", int(row["segment"])))
    sizes, joints = metal_loss_threat(defects, settings).defects, pd.factorize(defects["joint"])[0]
    pf, error = system_pf(settings.line_model(), sizes, joints, int(row["year"]), SYSTEM_SAMPLES)
    print(
        f"Segment {row['segment']}, {len(defects):,} defects, year {row['year']}: pf_defects {row['pf_defects']:.3f}, "
        f"sampled {pf:.3f} with a standard error of {error:.3f}"
    )
