"""The dig plan as a table."""

import numpy as np
import pandas as pd

from piperel.data.settings import Settings
from piperel.reliability.basics.arrays import Floats, Ints
from piperel.reliability.decisions.dig_plan import NOT_DUG
from piperel.tasks.publish.headlines import anniversary


def repairs_table(defects: pd.DataFrame, pf: Floats, joint: Ints, needed: Ints, settings: Settings) -> pd.DataFrame:
    """A row for each joint to dig. `needed` is, by joint, the first year whose target is met only without it."""
    rows = np.flatnonzero(needed[joint] != NOT_DUG)
    year = needed[joint[rows]]
    dug = defects.iloc[rows].assign(
        year=year, pf=pf[rows, year], end_m=lambda d: d["distance_m"] + d["length_mm"] / 1000
    )
    joints = dug.groupby("joint_number")
    worst = dug.loc[joints["pf"].idxmax()].set_index("joint_number")
    # A year's probability builds up over the twelve months before it, so the dig comes a year ahead.
    due = np.maximum(worst["year"] - 1, 0)
    return pd.DataFrame(
        {
            "joint": worst["joint"],
            "distance_m": joints["distance_m"].min(),
            "end_m": joints["end_m"].max(),
            "segment": joints["segment"].min(),
            "due_year": due,
            "due_date": due.map({y: anniversary(settings.date, y) for y in set(due)}),
            "defects": joints.size(),
            "worst_feature_id": worst["feature_id"],
            "worst_depth_pct": worst["depth_pct"],
            "worst_pf": worst["pf"],
            "reason": [_reason(*row) for row in worst[["segment", "year", "kind", "depth_pct", "pf"]].to_numpy()],
        }
    ).reset_index()


def _reason(segment: int, year: int, kind: str, depth_pct: float, pf: float) -> str:
    when = "is over its target at the inspection" if year == 0 else f"would pass its target in year {year}"
    what = "dent with wall loss" if kind == "dent" else kind.replace("_", " ")
    return f"Segment {segment} {when}. Worst here: {what}, {depth_pct:.0f}% deep, probability {pf:.1e} by then."
