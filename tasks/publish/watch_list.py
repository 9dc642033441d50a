"""The `watch_list` table: joints that the screening flags, but that need no dig."""

import pandas as pd

from piperel.data.defects.screening import is_excused_by_recoat
from piperel.data.schemas import SCHEMAS
from piperel.data.settings import Settings
from piperel.reliability.decisions.floor import DEEPEST_PCT
from piperel.tasks.publish.projection import soonest_at_floor

_LEAST_PCT = 25.0  # two readings of a shallower pit differ mostly by noise, and a long line has very many


def watch_list_table(defects: pd.DataFrame, history: pd.DataFrame, dug: pd.Index, settings: Settings) -> pd.DataFrame:
    """A row for each such joint, along the line. `dug` has the numbers of the plan's joints."""
    is_notable = (defects["depth_pct"] >= _LEAST_PCT) | (defects["screening_erf"] > 1)
    rows = defects[is_notable & ~defects["restored"] & ~defects["joint_number"].isin(dug)]
    pits = soonest_at_floor(rows, history, pd.Index(rows["joint_number"].unique()), settings)
    pits = pits[pits["years"] <= settings.plan_years]
    reasons = {
        pit.feature_id: f"It read {pit.before_pct:.0f}% and then {pit.last_pct:.0f}%, and at that pace would reach "
        f"{DEEPEST_PCT:g}% in year {int(pit.years) + 1}. The targets need no dig, since the probabilities put part of "
        "such a jump down to sizing error."
        for pit in pits.itertuples()
    }
    over = rows[rows["screening_erf"] > 1]
    for loss, is_recoated in zip(over.itertuples(), is_excused_by_recoat(over), strict=True):
        why = f"the recoat on record by {loss.repair_date} is credited" if is_recoated else "the screening is off"
        reasons[loss.feature_id] = f"Its ERF is {loss.screening_erf:.2f}. It has no dig, because {why}."
    watched = rows[rows["feature_id"].isin(reasons)].sort_values(["screening_erf", "feature_id"], ascending=False)
    watched = watched.drop_duplicates("joint_number").sort_values("distance_m", ignore_index=True)
    watched = watched.assign(joint=watched["joint_name"], reason=watched["feature_id"].map(reasons).astype("str"))
    return watched.reindex(columns=SCHEMAS["watch_list"].names)
