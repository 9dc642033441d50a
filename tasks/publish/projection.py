"""The engineer's straight line through a defect's last two readings, and when it reaches the floor's depth."""

import numpy as np
import pandas as pd
import pyarrow.compute as pc

from piperel.data.defects.demands import years_after
from piperel.data.frames import arrow_text
from piperel.data.settings import Settings
from piperel.reliability.decisions.floor import DEEPEST_PCT

_LEAST_YEARS_APART = 1.0  # nearer runs show their tools' scatter, and no growth


def soonest_at_floor(
    defects: pd.DataFrame, history: pd.DataFrame, joints: pd.Index, settings: Settings
) -> pd.DataFrame:
    """For those of the joints that have a growing metal loss, the one that would reach the floor's depth first.

    The columns are its `feature_id`, its depths `before_pct` and `last_pct`, and the `years` from the inspection.
    """
    is_growing = defects["kind"].eq("metal_loss") & ~defects["restored"] & defects["repair"].ne("recoat")
    losses = defects.loc[is_growing & defects["joint_number"].isin(joints), ["defect_id", "feature_id", "joint_number"]]
    is_theirs = pc.is_in(arrow_text(history["defect_id"]), arrow_text(losses["defect_id"]).unique())
    reports = history[np.asarray(is_theirs) & history["event"].eq("reported")]
    reports = reports[reports["defect_id"].duplicated(keep=False)]
    readings = (
        reports[reports["kind"].eq("metal_loss")].groupby(["defect_id", "date"], as_index=False)["depth_pct"].max()
    )
    readings["year"] = years_after(settings.date, readings["date"])
    before = readings.groupby("defect_id")[["year", "depth_pct"]].shift()
    apart, gained = readings["year"] - before["year"], readings["depth_pct"] - before["depth_pct"]
    years = readings["year"] + (DEEPEST_PCT - readings["depth_pct"]) * apart / gained
    lines = readings.assign(before_pct=before["depth_pct"], last_pct=readings["depth_pct"], years=np.maximum(years, 0))
    lines = lines[~readings.duplicated("defect_id", keep="last") & (gained > 0) & (apart >= _LEAST_YEARS_APART)]
    soonest = losses.merge(lines).sort_values(["years", "feature_id"]).drop_duplicates("joint_number")
    return soonest.set_index("joint_number")[["feature_id", "before_pct", "last_pct", "years"]]
