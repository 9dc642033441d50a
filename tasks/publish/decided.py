"""Applying an engineer's decisions to `repairs`, and the `decisions` table."""

import datetime as dt
from typing import Any

import numpy as np
import pandas as pd

from piperel.data.defects.demands import years_after
from piperel.data.schemas import SCHEMAS
from piperel.data.store.layout import part_name
from piperel.tasks.job import Job
from piperel.tasks.prepare.decisions import DECIDED
from piperel.tasks.prepare.placement import Batch

Row = dict[str, Any]
_PAST = {"add": "Added", "defer": "Deferred", "advance": "Brought forward", "dismiss": "Dismissed"}


def apply_decisions(
    job: Job, batches: tuple[Batch, ...], defects: pd.DataFrame, repairs: pd.DataFrame
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Return `repairs` and `decisions`. A dismissed dig keeps its row and its date, so that it cannot go unseen."""
    columns = SCHEMAS["decisions"].names
    if not (job.work.has(DECIDED) and (saved := job.work.read_json(DECIDED))):
        return repairs, pd.DataFrame(columns=columns)
    effects = pd.concat((job.work / "by_decision").read_frame(part_name(batch.number)) for batch in batches)
    # Of a joint's two segments, the one that is worse off is shown.
    effects = effects.sort_values(["exceeds_target", "pf_with"]).drop_duplicates("joint_number", keep="last")
    by_joint, rows, digs = effects.set_index("joint_number").to_dict("index"), [], {}
    for entry in saved:
        number, row = entry["joint_number"], dict.fromkeys(columns) | _as_published(entry)
        if number is not None:
            own = defects[defects["joint_number"].eq(number)]
            planned = repairs.loc[number].to_dict() if number in repairs.index else None
            row |= {"dig_id": own["joint_id"].iloc[0], "joint": own["joint_name"].iloc[0]} | by_joint.get(number, {})
            row["due_date_without_decision"] = planned["due_date"] if planned else None
            if row["state"] != "done" and (planned or row["date"]):
                row["overrides"] = _overridden_rules(row, own)
                digs[number] = _decided_dig(row, planned or _new_dig(own), job.settings.date)
        rows.append(row)
    if digs:
        changed = pd.DataFrame.from_dict(digs, orient="index").reindex(columns=repairs.columns)
        kept = repairs.drop(changed.index, errors="ignore")
        repairs = pd.concat([kept.astype(object), changed.astype(object)]).infer_objects().astype({"segment": "Int64"})
        repairs = repairs.sort_values(["due_date", "distance_m"], kind="stable")
    return repairs, pd.DataFrame(rows, columns=columns)


def decision_counts(repairs: pd.DataFrame, decisions: pd.DataFrame) -> dict[str, int]:
    """The columns of `summary`."""
    return {
        "decided_digs": int(repairs["driver"].isin(["decision", "override"]).sum()),
        "dismissed_digs": int(repairs["driver"].eq("dismissed").sum()),
        "overriding_decisions": int(decisions["overrides"].notna().sum()),
        "reopened_decisions": int(decisions["state"].eq("reopened").sum()),
        "unplaced_decisions": int(decisions["state"].eq("unplaced").sum()),
    }


def _as_published(entry: Row) -> Row:
    return entry | {
        "decision": entry["action"],
        "date": entry["date"] and dt.date.fromisoformat(entry["date"]),
        "decided_by": entry["by"],
        "decided_on": dt.datetime.fromisoformat(entry["recorded_at"]).date(),
        "decided_on_result": entry["result"],
    }


def _delays(decision: Row) -> bool:
    return decision["state"] == "stands" and decision["decision"] in ("defer", "dismiss")


def _overridden_rules(decision: Row, defects: pd.DataFrame) -> str | None:
    if not _delays(decision):
        return None
    ruled = defects[np.isfinite(defects["rule_years"])].sort_values("rule_years").drop_duplicates("rule")
    missed = (one for one in ruled.itertuples() if one.rule_due_date < (decision["date"] or dt.date.max))
    return "; ".join(f"{one.rule}, due by {one.rule_due_date}" for one in missed) or None


def _new_dig(defects: pd.DataFrame) -> Row:
    """For a joint that the plan does not dig."""
    deepest = defects.sort_values(["restored", "depth_pct", "drawn_here"], ascending=[True, False, True]).iloc[0]
    dig = {
        "dig_id": deepest["joint_id"],
        "joint": deepest["joint_name"],
        "distance_m": defects["distance_m"].min(),
        "end_m": (defects["distance_m"] + defects["length_mm"].fillna(0) / 1000).max(),
        "segment": defects["segment"].min(),
        "defects": int((defects["status"].eq("assessed") & ~defects["restored"]).sum()),
        "due_date": None,
    }
    roles = ("driver", "worst", "deepest")
    return dig | {f"{role}_{name}": deepest[name] for role in roles for name in ("feature_id", "depth_pct")}


def _decided_dig(decision: Row, dig: Row, inspected: dt.date) -> Row:
    planned, date, overrides = dig["due_date"], decision["date"], decision["overrides"]
    what = _PAST[decision["decision"]] + (f" {'for' if decision['decision'] == 'add' else 'to'} {date}" if date else "")
    words = [f'{what} by {decision["decided_by"]} on {decision["decided_on"]}: "{decision["reason"]}".']
    if decision["state"] == "reopened":
        words.insert(0, f"DECISION REOPENED, as {decision['reopened_because']}. It was:")
    if overrides:
        words.insert(0, f"OVERRIDES A RULE ({overrides}).")
    if _delays(decision) and not date:
        words.insert(0, "DISMISSED.")
        dig = dig | {"driver": "dismissed"}
    elif date and (_delays(decision) or planned is None or date < planned):
        year = int(max(years_after(inspected, pd.Series([date]))[0], 0))
        dig = dig | {"due_date": date, "due_year": year, "driver": "override" if overrides else "decision"}
    if decision["pf_with"] is not None and (decision["state"] == "stands" or dig["due_date"] != planned):
        words.append(
            f"Segment {decision['segment']} peaks at {decision['pf_with']:.1e} per km and year with this decision, and "
            f"at {decision['pf_without']:.1e} without." + " It exceeds a target." * decision["exceeds_target"]
        )
    if planned:
        words.append(f"Without a decision it is due by {planned}: {dig['reason']}")
    state = decision["decision"] if decision["state"] == "stands" else "reopened"
    return dig | {"reason": " ".join(words), "decision": state, "overrides": overrides}
