"""Finding each decision's joint in this result, and whether the decision still stands."""

import numpy as np
import pandas as pd

from piperel.data.defects.demands import years_after
from piperel.data.defects.evidence import evidence_of, graver, report_names
from piperel.data.store.decisions import Decision, read_decisions
from piperel.tasks.job import Job
from piperel.tasks.register.tables.assessed import as_reported

DECIDED = "decided.json"


def place_decisions(job: Job, defects: pd.DataFrame) -> None:
    """Save each joint's latest decision with its state, and give `defects` the two columns that the solver reads.

    `decided_years` is when the joint is to be dug. It replaces the plan's date where `decision_delays`, and otherwise
    can only bring it forward. So a reopened decision never delays a dig, and never drops one that it asked for.
    """
    if not (decisions := read_decisions(job.store, job.decisions)):
        return
    history, digs = ((job.work / "prepared").read_frame(f"{name}.parquet") for name in ("history", "digs"))
    latest: dict[int | str, Decision] = {}
    for decision in decisions:
        number = _joint_number(decision, defects, history)
        latest[decision.dig_id if number is None else number] = decision
    rows, years, delays = [], np.full(len(defects), np.inf), np.zeros(len(defects), dtype=bool)
    for joint, decision in latest.items():
        if decision.action == "withdraw":
            continue
        row = decision.model_dump(mode="json", exclude={"evidence", "row_digest"})
        if isinstance(joint, str):
            rows.append(row | {"joint_number": None, "state": "unplaced", "reopened_because": None})
            continue
        own = defects["joint_number"].eq(joint).to_numpy()
        now = evidence_of(as_reported(defects[own]), history, digs)
        changes = graver(decision.evidence, now)
        decided_on = decision.recorded_at.astimezone().date()
        is_dug = any(day >= decided_on and day not in decision.evidence.digs for day in now.digs)
        state = "done" if is_dug else "reopened" if changes else "stands"
        because = "; ".join(changes) if state == "reopened" else None
        rows.append(row | {"joint_number": joint, "state": state, "reopened_because": because})
        delays[own] = state == "stands" and decision.action in ("defer", "dismiss")
        if decision.date and not is_dug:
            years[own] = max(years_after(job.settings.date, pd.Series([decision.date]))[0], 0)
    defects["decided_years"], defects["decision_delays"] = years, delays
    job.work.write_json(DECIDED, rows)


def _joint_number(decision: Decision, defects: pd.DataFrame, history: pd.DataFrame) -> int | None:
    """By the joint's id, or else by its reports, since an older run that comes in late renames the joints."""
    numbers = defects["joint_number"][defects["joint_id"].eq(decision.dig_id)]
    if numbers.empty:
        ids = {name.partition(" ")[2] for name in decision.evidence.reports}
        names = report_names(history[history["feature_id"].isin(ids)])
        owners = history["defect_id"][names.index[names.isin(decision.evidence.reports)]]
        numbers = defects["joint_number"][defects["defect_id"].isin(owners)]
    return int(numbers.iloc[0]) if numbers.nunique() == 1 else None
