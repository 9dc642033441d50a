"""From a batch's rows to solved defects and their dig plan."""

from dataclasses import replace

import numpy as np
import pandas as pd

from piperel.data.defects.threats import threats_of
from piperel.data.settings import Settings
from piperel.reliability.basics.arrays import Bools, Floats
from piperel.reliability.corrosion.fast.shared_states import shared_states
from piperel.reliability.decisions.case import SegmentCase
from piperel.reliability.decisions.repairs import GONE
from piperel.reliability.decisions.solved import SolvedDefects
from piperel.reliability.threat.curves import gather_curves
from piperel.tasks.solve.segments import segment_cases


def solve_defects(defects: pd.DataFrame, own: Bools, settings: Settings) -> SolvedDefects:
    """A joint that crosses batches is solved in both. The line counts it in the one that `own`s its first defect."""
    threats = list(threats_of(defects, settings))
    parts = [(rows, threat.trusted_curves(settings.assessment.solver)) for rows, threat in threats]
    curves = gather_curves(parts, len(defects), settings.assessment.years)
    # The states are relative to MAOP and to the specified steel, so they serve every section.
    states = shared_states(settings.line_model(), settings.line.smys_mpa, settings.line.smts_mpa)
    stops, joint, segment = (defects[column].to_numpy() for column in ("stop_years", "joint_number", "segment"))
    return SolvedDefects(threats, curves, stops, joint, segment, own, states, settings.plan_years)


def cases_to_plan(
    solved: SolvedDefects, defects: pd.DataFrame, places: pd.DataFrame, settings: Settings
) -> tuple[list[SegmentCase], Floats]:
    """Each segment's case, and for each joint the years until a rule has it dug."""
    # What a defect risked before it was sleeved is history, and no reason to dig or to raise an alarm.
    stops = np.where(defects["restored"], GONE, solved.stops)
    standing = solved if np.array_equal(stops, solved.stops) else replace(solved, stops=stops)
    rule_years = defects["joint_rule_years"].to_numpy(dtype=float)[solved.pieces.first_of_joint]
    return segment_cases(places, solved, standing, settings), rule_years
