"""What a result says of the run behind each threat, and of the threats that no run covers."""

import pandas as pd

from piperel.data.defects.tools import Tool, finder_of
from piperel.data.listing.findings import counted
from piperel.data.schemas.fatigue import TABLES
from piperel.tasks.prepare.other_tools.choice import Choice, ToolRun
from piperel.tasks.prepare.other_tools.placing import OWN_ODOMETER, START_TO_START, Placed

_THREATS: dict[Tool, str] = {"metal_loss": "metal_loss", "crack": "cracks", "caliper": "dents"}


def coverage_table(choice: Choice, parts: dict[ToolRun, pd.DataFrame], placed: dict[ToolRun, Placed]) -> pd.DataFrame:
    """A row for each threat and each run that it rests on, and one for a threat with none."""
    rows: list[tuple[object, ...]] = []
    found = {run: finder_of(part).value_counts() for run, part in parts.items()}
    for tool, threat in _THREATS.items():
        latest = choice.latest(tool)
        runs = [run for run in placed if run is latest or (run in found and tool in found[run])]
        for run in sorted(runs, key=lambda run: run is not latest):
            if run is latest:
                remarks = None
            elif run in choice.looked[tool]:
                remarks = "an older run, kept for the pipe that the later one did not reach"
            else:
                remarks = "reported beside the run's main findings; state listing.tools if it looked for them all"
            record, features = run.record, found[run].get(tool, 0) if run in found else 0
            covered = latest is not None or run.counts[tool] > 0
            method = placed[run].method or None
            rows.append((threat, covered, record.id, record.date, record.source_name, features, method, remarks))
        if not runs:
            rows.append((threat, False, None, None, None, 0, None, "no run covers this threat"))
    return pd.DataFrame(rows, columns=TABLES["threat_runs"].names)


def account_of(
    table: pd.DataFrame, placed: dict[ToolRun, Placed], base: ToolRun, own: ToolRun
) -> tuple[list[str], list[str]]:
    """The notes and the warnings."""
    notes: list[str] = []
    warnings: list[str] = []
    covered = table[table["covered"]]
    if len(placed) > 1:
        behind = "; ".join(
            f"{str(threat).replace('_', ' ')}, {' and '.join(map(str, runs['run_date']))}"
            for threat, runs in covered.groupby("threat", sort=False)
        )
        notes.append(
            f"This result joins runs of different tools: {behind}. Distances and joints are those of the run of "
            f"{base.record.date}. Year 0 is {own.record.date}, and older runs' defects have grown until then. A flaw "
            "that two of these runs report is counted twice."
        )
    if missing := [name.replace("_", " ") for name in _THREATS.values() if name not in set(covered["threat"])]:
        said_in = warnings if "metal loss" in missing else notes
        said_in.append(f"No run covers {' or '.join(missing)}, and this result says nothing of what no run covers.")
    if own is not base and own.record.tool == "metal_loss":
        warnings.append(
            f"This run lists far less metal loss than that of {base.record.date}, so that one still stands for metal "
            'loss. If this run did look for it, state tools = ["metal_loss"] under [listing].'
        )
    for run, one in placed.items():
        date, other = run.record.date, base.record.date
        if one.method == OWN_ODOMETER:
            warnings.append(
                f"The run of {date} could not be aligned on the welds of the run of {other}; is it of this line? Its "
                "anomalies are kept at their own distances and joints, so they may be in the wrong segment, and dents "
                "with loss or cracks in them may be missed."
            )
        elif one.method == START_TO_START:
            warnings.append(f"The runs of {date} and {other} share no pattern of joints, and were laid start to start.")
        elif one.untied:
            warnings.append(
                f"The run of {date} has {counted(one.untied, 'feature')} far from any weld that aligns with the run "
                f"of {other}, placed by the odometer alone."
            )
    return notes, warnings
