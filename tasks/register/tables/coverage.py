"""What a result says of the run behind each threat, and of the threats that no run covers."""

import numpy as np
import pandas as pd

from piperel.data.defects.tools import TOOLS, Tool
from piperel.data.schemas.fatigue import TABLES
from piperel.data.wording import counted
from piperel.tasks.register.pipe.overlay import OWN_ODOMETER, START_TO_START, Overlay
from piperel.tasks.register.runs import LineRuns, StoredRun
from piperel.tasks.register.standing import Standing

_THREATS: dict[Tool, str] = {"metal_loss": "metal_loss", "crack": "cracks", "caliper": "dents"}


def coverage_table(standing: Standing) -> pd.DataFrame:
    """A row for each threat and each run that it rests on, and one for a threat with none."""
    reports, runs = standing.reports, standing.reports.runs
    rows: list[tuple[object, ...]] = []
    for family, tool in enumerate(TOOLS):
        latest, is_kept = runs.latest(tool), standing.is_listed & (reports.family == family)
        kept = {run: int(is_kept[reports.of(run)].sum()) for run in reversed(runs.all)}
        behind = sorted((run for run in kept if run is latest or kept[run]), key=lambda run: run is not latest)
        for run in behind:
            if run is latest:
                remarks = None
            elif tool in runs.looked[run] or run is not runs.own:
                remarks = "an older run, kept for the defects that no later run or record has closed"
            else:
                remarks = "reported beside the run's main findings; state listing.tools if it looked for them all"
            record, covered = run.record, latest is not None or run.counts[tool] > 0
            method = None if run is runs.base else Overlay.of(runs.base, run).method
            rows.append((_THREATS[tool], covered, record.id, run.date, record.source_name, kept[run], method, remarks))
        if not behind:
            rows.append((_THREATS[tool], False, None, None, None, 0, None, "no run covers this threat"))
    return pd.DataFrame(rows, columns=TABLES["threat_runs"].names)


def account_of(table: pd.DataFrame, standing: Standing) -> tuple[list[str], list[str]]:
    """The notes and the warnings."""
    notes: list[str] = []
    warnings: list[str] = []
    runs, covered = standing.reports.runs, table[table["covered"]]
    base, own = runs.base, runs.own
    joined = [run for run in reversed(runs.all) if run is not base and (run is own or _has_open(run, standing))]
    if joined:
        behind = "; ".join(
            f"{str(threat).replace('_', ' ')}, {' and '.join(map(str, of_threat['run_date']))}"
            for threat, of_threat in covered.groupby("threat", sort=False)
        )
        notes.append(
            f"This result holds defects of several runs: {behind}. Distances and joints are those of the run of "
            f"{base.date}. Year 0 is {own.date}, and older runs' defects have grown until then."
        )
    if missing := [name.replace("_", " ") for name in _THREATS.values() if name not in set(covered["threat"])]:
        said_in = warnings if "metal loss" in missing else notes
        said_in.append(f"No run covers {' or '.join(missing)}, and this result says nothing of what no run covers.")
    if own is not base and own.record.tool == "metal_loss":
        warnings.append(
            f"This run lists far less metal loss than that of {base.date}, so that one still stands for metal loss. If "
            'this run did look for it, state tools = ["metal_loss"] under [listing].'
        )
    return notes, warnings + [doubt for run in joined if (doubt := _placing_doubt(run, runs, standing))]


def _has_open(run: StoredRun, standing: Standing) -> bool:
    return bool(standing.is_listed[standing.reports.of(run)].any())


def _placing_doubt(run: StoredRun, runs: LineRuns, standing: Standing) -> str:
    overlay, own, other = Overlay.of(runs.base, run), standing.reports.of(run), runs.base.date
    if overlay.method == OWN_ODOMETER:
        return (
            f"The run of {run.date} could not be aligned on the welds of the run of {other}; is it of this line? Its "
            "anomalies are kept at their own distances and joints, so they may be in the wrong segment, and dents "
            "with loss or cracks in them may be missed."
        )
    if overlay.method == START_TO_START:
        return f"The runs of {run.date} and {other} share no pattern of joints, and were laid start to start."
    distance = standing.reports.start_m[own[standing.is_listed[own]]]
    if untied := int((~overlay.covers(distance[np.isfinite(distance)])).sum()):
        return (
            f"The run of {run.date} has {counted(untied, 'feature')} far from any weld that aligns with the run of "
            f"{other}, placed by the odometer alone."
        )
    return ""
