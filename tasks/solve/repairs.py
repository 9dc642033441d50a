"""The digs of one batch: which joints, by when, and why."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from piperel.data.settings import Settings
from piperel.reliability.basics.arrays import Bools, Floats, Ints, as_slice
from piperel.reliability.basics.probability import pf_of
from piperel.reliability.decisions.case import SegmentCase
from piperel.reliability.decisions.intervals import LONGEST_INTERVAL_YEARS
from piperel.reliability.decisions.outlook import JUDGED, Outlook, expected_failures
from piperel.reliability.decisions.schedule import NOT_DUG, extend_plan, gone_by_rule, plan_digs, shares_of_limits
from piperel.reliability.decisions.solved import SolvedDefects
from piperel.reliability.threat.outcomes import ANY, OUTCOMES


@dataclass(frozen=True)
class Digs:
    """By joint of the batch, the year from which the targets need it gone, and that from which a rule has it gone."""

    needed: Ints
    by_rule: Ints

    @property
    def gone(self) -> Ints:
        return np.minimum(self.needed, self.by_rule)


def longest_interval(settings: Settings) -> int:
    return min(LONGEST_INTERVAL_YEARS, settings.assessment.years)


def plan_batch(cases: list[SegmentCase], rule_years: Floats, settings: Settings) -> tuple[Digs, Digs]:
    """The plan until the next inspection, and the same plan carried on for the longest interval."""
    last, longest = settings.plan_years, max(settings.plan_years, longest_interval(settings))
    by_rule, by_later_rule = (gone_by_rule(rule_years, year) for year in (last, longest))
    segments, joints = [case.for_plan(longest) for case in cases], [case.joints for case in cases]
    needed = plan_digs(segments, joints, len(rule_years), last, by_rule)
    later = extend_plan(segments, joints, needed, by_later_rule, range(last + 1, longest + 1))
    return Digs(needed, by_rule), Digs(later, by_later_rule)


def interval_sums(cases: list[SegmentCase], digs: Digs, outlook: Outlook, years: int) -> tuple[Floats, Bools]:
    """With these digs: the failures to expect [outcome, year], and whether any segment exceeds a target [year]."""
    solved, pieces = cases[0].standing, np.concatenate([case.pieces for case in cases])
    pf = pf_of(solved.hazards.pieces[:, as_slice(pieces), : years + 1]) @ solved.states.reached_weights
    background = (outlook.mechanical + outlook.new_corrosion)[:, : years + 1]
    gone = digs.gone
    exceeds = np.any([case.exceeds(case.annual_after(gone, years)) for case in cases], axis=(0, 1))
    return expected_failures(pf, gone[solved.pieces.joint[pieces]], background), np.asarray(exceeds)


def dug_joints(cases: list[SegmentCase], digs: Digs, defects: pd.DataFrame, last_year: int) -> pd.DataFrame:
    """A row for each joint of the plan that has a probability. Defects are named by their row of the whole table."""
    solved, gone = cases[0].standing, digs.gone
    year = np.minimum(gone, last_year)
    shares = np.zeros((len(gone), len(JUDGED)))
    for case in cases:
        if (gone[case.joints] != NOT_DUG).any():
            own = shares_of_limits(case.for_plan(last_year), gone[case.joints], year[case.joints])
            shares[case.joints] = np.maximum(shares[case.joints], own)
    outcome = np.array(JUDGED)[shares.argmax(axis=1)]

    joint = solved.pieces.joint[solved.pieces.of_defect]
    mine = np.isin(joint, np.concatenate([case.joints for case in cases]))
    rows = np.flatnonzero(mine & (gone[joint] != NOT_DUG) & (solved.stops >= 0))
    at = year[joint[rows]]
    pf = pd.DataFrame({"any": solved.pf[ANY, rows, at], "own": solved.pf[outcome[joint[rows]], rows, at]}, index=rows)
    likeliest = pf.groupby(joint[rows]).idxmax()
    joints, worst, driver = (np.asarray(one, dtype=np.int64) for one in (likeliest.index, *likeliest.to_numpy().T))
    return pd.DataFrame(
        {
            "joint_number": defects["joint_number"].to_numpy()[worst],
            "needed": digs.needed[joints],
            "failure_mode": pd.array(np.array(OUTCOMES)[outcome[joints]], dtype="str"),
            "worst_row": defects["row"].to_numpy()[worst],
            "worst_pf": solved.pf[ANY, worst, year[joints]],
            "driver_row": defects["row"].to_numpy()[driver],
            "driver_pf": solved.pf[outcome[joints], driver, year[joints]],
            "most_sensitive_to": pd.array(solved.most_sensitive_inputs(driver, year[joints]), dtype="str"),
        }
    )


def needed_joints(solved: SolvedDefects, digs: Digs) -> pd.DataFrame:
    """The joints that the targets need gone, by their number in the whole line."""
    needed = digs.needed != NOT_DUG
    numbers = solved.joint[solved.pieces.first_of_joint]
    return pd.DataFrame({"joint_number": numbers[needed], "needed": digs.needed[needed]})
