"""A batch's digs as an engineer's decisions leave them, and what each decision does to its segment."""

import numpy as np
import pandas as pd

from piperel.data.settings import Settings
from piperel.reliability.basics.probability import per_km
from piperel.reliability.decisions.case import SegmentCase
from piperel.reliability.decisions.schedule import NOT_DUG, gone_by_rule
from piperel.reliability.decisions.solved import SolvedDefects
from piperel.reliability.threat.outcomes import ANY
from piperel.tasks.solve.repairs import Digs

_EFFECTS = {"joint_number": "int64", "segment": "int64", "pf_with": float, "pf_without": float, "exceeds_target": bool}


def as_decided(digs: Digs, solved: SolvedDefects, defects: pd.DataFrame, settings: Settings) -> Digs:
    """No other dig is added or dropped to make up for a decision, so its whole effect shows."""
    if "decided_years" not in defects:
        return digs
    joints = defects[["decided_years", "decision_delays"]].take(solved.pieces.first_of_joint)
    decided = gone_by_rule(joints["decided_years"].to_numpy(dtype=float), settings.assessment.years)
    delays = joints["decision_delays"].to_numpy(dtype=bool)
    # The plan takes no credit for a dig that it brings forward, as to check the tool. Nor may deferring that dig.
    by_date = np.where(delays, np.maximum(digs.gone, decided), np.minimum(digs.by_rule, decided))
    return Digs(np.where(delays, NOT_DUG, digs.needed), by_date)


def effects(cases: list[SegmentCase], plan: Digs, decided: Digs, defects: pd.DataFrame, years: int) -> pd.DataFrame:
    """For each decided joint and segment: the peak annual probability per km, with and without that one decision."""
    rows = []
    if "decided_years" in defects:
        joints = defects[["joint_number", "decided_years", "decision_delays"]]
        joints = joints.take(cases[0].standing.pieces.first_of_joint)
        is_decided = (np.isfinite(joints["decided_years"]) | joints["decision_delays"]).to_numpy()
        for case in cases:
            for joint in case.joints[is_decided[case.joints]]:
                undone = decided.gone
                undone[joint] = plan.gone[joint]
                after, without = (case.annual_after(gone, years) for gone in (decided.gone, undone))
                peaks = (per_km(annual[ANY], case.km).max() for annual in (after, without))
                rows.append((joints["joint_number"].iloc[joint], case.number, *peaks, case.exceeds(after).any()))
    return pd.DataFrame(rows, columns=list(_EFFECTS)).astype(_EFFECTS)
