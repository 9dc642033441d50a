"""Which kind of tool made a listing, and which threats its run can answer for."""

from collections.abc import Sequence
from typing import Literal

import numpy as np
import pandas as pd

from piperel.data.frames import numbers_in

Tool = Literal["metal_loss", "crack", "caliper"]
TOOLS: tuple[Tool, ...] = ("metal_loss", "crack", "caliper")
_FINDERS = {"metal_loss": 0, "gouge": 0, "crack": 1, "dent": 2}  # places in TOOLS


def finder_of(features: pd.DataFrame) -> pd.Series:
    """For each row, the tool that finds such anomalies. Welds, fittings and the like have none."""
    codes, kinds = features["kind"].factorize(use_na_sentinel=False)
    finder = np.array([_FINDERS.get(kind, -1) for kind in kinds], dtype=np.int64)[codes]
    if "crack_type" in features:
        finder[(features["kind"].eq("other") & features["crack_type"].notna()).to_numpy()] = _FINDERS["crack"]
    return pd.Series(pd.array([*TOOLS, ""], dtype="str").take(finder), features.index)


def count_findings(features: pd.DataFrame) -> dict[Tool, int]:
    """How many anomalies of each tool's kind a listing gives a depth for."""
    is_sized = (numbers_in(features, "depth_pct") > 0) | (numbers_in(features, "dent_depth_pct") > 0)
    counts = finder_of(features)[is_sized].value_counts()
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
