"""The pipe that the runs behind a result did not inspect."""

import numpy as np

from piperel.data.defects.tools import TOOLS
from piperel.data.listing.details.coverage import Gap, blind_spans, gap_warnings
from piperel.reliability.basics.arrays import Floats
from piperel.tasks.register.pipe.overlay import Overlay
from piperel.tasks.register.runs import LineRuns


def uninspected(runs: LineRuns) -> tuple[Floats, list[str]]:
    """Rows of (start, end) in the base run's distances, and the warnings.

    The gaps of each tool's latest run count. An older run's count only where it alone stands for the pipe.
    """
    gaps: list[Gap] = []
    warnings: list[str] = []
    latest, (first, last) = {runs.own, *map(runs.latest, TOOLS)}, runs.base.reach_m
    for run in runs.all:
        placed = []
        for gap in run.gaps:
            start, end = Overlay.of(runs.base, run).stretch_to_now(gap.start_m, gap.end_m)
            parts = [(start, end)] if run in latest else [(start, min(end, first)), (max(start, last), end)]
            placed += [gap._replace(start_m=low, end_m=high) for low, high in parts if low <= high]
        gaps += placed
        is_own = run is runs.own and run is runs.base
        warnings += gap_warnings(placed) if is_own else gap_warnings(placed, f"the run of {run.date}")
    return blind_spans(gaps), warnings


def length_within(spans: Floats, start_m: Floats, end_m: Floats) -> Floats:
    """How much of each stretch lies in the spans, which do not overlap."""
    total = np.zeros(len(start_m))
    for low, high in spans:
        total += np.maximum(np.minimum(end_m, high) - np.maximum(start_m, low), 0)
    return total.round(3)
