"""Which kind of tool made a listing, and which threats its run can answer for."""

from collections.abc import Sequence
from typing import Literal

import numpy as np
import pandas as pd

Tool = Literal["metal_loss", "crack", "caliper"]
TOOLS: tuple[Tool, ...] = ("metal_loss", "crack", "caliper")


def finder_of(features: pd.DataFrame) -> pd.Series:
    """For each row, the tool that finds such anomalies. Welds, fittings and the like have none."""
    rows = features.reindex(columns=["kind", "crack_type"])
    kind = rows["kind"]
    is_crack = kind.eq("crack") | (kind.eq("other") & rows["crack_type"].notna())
    finds = [kind.isin(["metal_loss", "gouge"]), is_crack, kind.eq("dent")]
    return pd.Series(pd.array([*TOOLS, ""], dtype="str").take(np.select(finds, range(len(TOOLS)), -1)), features.index)


def count_findings(features: pd.DataFrame) -> dict[Tool, int]:
    """How many anomalies of each tool's kind a listing gives a depth for."""
    depths = features.reindex(columns=["depth_pct", "dent_depth_pct"]).astype(float)
    counts = finder_of(features)[(depths > 0).any(axis=1)].value_counts()
    return {tool: int(counts.get(tool, 0)) for tool in TOOLS}


def main_tool(features: pd.DataFrame, stated: Sequence[Tool] = ()) -> Tool:
    """The first of `TOOLS` that is stated, or else the one whose anomalies are the most numerous.

    >>> main_tool(pd.DataFrame({"kind": ["crack", "crack", "metal_loss"], "depth_pct": 20.0}))
    'crack'
    """
    if stated:
        return min(stated, key=TOOLS.index)
    counts = count_findings(features)
    if not any(counts.values()):
        finders = finder_of(features)
        counts = {tool: int(finders.eq(tool).sum()) for tool in TOOLS}
    return max(TOOLS, key=counts.__getitem__)
