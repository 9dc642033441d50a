"""A batch planned again under what its runs cannot show: a tool that reads shallow, and a steel that is tougher."""

import numpy as np
import pandas as pd

from piperel.data.defects.threats import wall_loss_columns
from piperel.data.frames import numbers_in
from piperel.data.settings import Settings
from piperel.reliability.basics.arrays import Bools, Floats, Ints, on_steps
from piperel.reliability.corrosion.forecast import if_read_shallow
from piperel.reliability.corrosion.inference.laws import RATE_STEP
from piperel.reliability.decisions.schedule import NOT_DUG, gone_by_rule, plan_digs
from piperel.reliability.decisions.solved import SolvedDefects
from piperel.tasks.solve.solving import cases_to_plan, solve_defects


def failure_counts(defects: pd.DataFrame, solved: SolvedDefects, among: Bools) -> Floats:
    """The metal losses among these that are expected to have failed by each year. Repaired ones are left out."""
    rows = among & (defects["kind"].eq("metal_loss") & ~defects["restored"]).to_numpy(dtype=bool)
    return np.asarray(solved.curves.pf[rows].sum(axis=0))


def with_shallow_tool(
    defects: pd.DataFrame, solved: SolvedDefects, places: pd.DataFrame, settings: Settings
) -> tuple[Floats, Ints]:
    """In the segments that are `probed`: the failures [as read or if shallow, year], and the joints then dug."""
    places = places[places["probed"]]
    is_probed = defects["segment"].isin(places["segment"]).to_numpy()
    as_read = failure_counts(defects, solved, is_probed)
    in_doubt = defects["kind"].eq("metal_loss").to_numpy() & np.isnan(numbers_in(defects, "field_depth_pct"))
    if not (in_doubt & is_probed).any():
        return np.array([as_read, as_read]), np.arange(0)

    depth = 100 * wall_loss_columns(defects)["depth"]
    deeper = np.where(in_doubt, if_read_shallow(depth), depth)
    faster = on_steps(np.maximum(deeper / np.maximum(depth, 1.0), 1.0), RATE_STEP)
    rate = numbers_in(defects, "growth_mean_mm_per_year") * faster
    touched = defects["joint_number"].isin(defects["joint_number"][is_probed]).to_numpy()
    shallow = defects.assign(true_depth_pct=deeper, growth_mean_mm_per_year=rate)[touched].reset_index(drop=True)
    again, joints = _planned_again(shallow, places, settings)
    return np.array([as_read, failure_counts(shallow, again, is_probed[touched])]), joints


def spared_by_a_test(dug: pd.DataFrame, defects: pd.DataFrame, places: pd.DataFrame, settings: Settings) -> Bools:
    """Which digs are of cracked joints that the plan would leave, were the toughness tested and not the legal bound."""
    cracks = defects[defects["kind"].eq("crack")]
    cracked = dug["joint_number"].isin(cracks["joint_number"]) & (dug["needed"] != NOT_DUG)
    tested = settings.model_copy(update={"cracks": settings.cracks.as_if_tested()})
    if not cracked.any() or tested.cracks == settings.cracks:
        return np.zeros(len(dug), dtype=bool)
    return np.asarray(cracked & ~dug["joint_number"].isin(_planned_again(defects, places, tested)[1]))


def _planned_again(defects: pd.DataFrame, places: pd.DataFrame, settings: Settings) -> tuple[SolvedDefects, Ints]:
    """By the fast path, whatever the method. The joints are those that the targets or the rules then have dug."""
    settings = settings.model_copy(update={"assessment": settings.assessment.model_copy(update={"method": "auto"})})
    own, last = defects["segment"].isin(places["segment"]).to_numpy(), settings.plan_years
    solved = solve_defects(defects, own, settings)
    cases, rule_years = cases_to_plan(solved, defects, places, settings)
    by_rule, segments = gone_by_rule(rule_years, last), [case.for_plan(last) for case in cases]
    needed = plan_digs(segments, [case.joints for case in cases], len(rule_years), last, by_rule)
    return solved, solved.joint[solved.pieces.first_of_joint][np.minimum(needed, by_rule) != NOT_DUG]
