"""Which dents and gouges can be assessed, and with what dimensions."""

import numpy as np
import pandas as pd

from piperel.data.defects.across_tools import flaws_in_dents
from piperel.data.defects.demands import is_restored
from piperel.reliability.basics.arrays import Bools, Ints


def assess_damage(defects: pd.DataFrame, complete: Bools, said_to_have_loss: Bools, diameter_mm: float) -> None:
    """Set the status of each dent and gouge in `defects`. `complete` marks the rows with every dimension of a loss."""
    is_open = ~defects["repaired"].to_numpy(bool)
    dent, gouge, loss = (is_open & defects["kind"].eq(kind).to_numpy() for kind in ("dent", "gouge", "metal_loss"))
    measured = dent & (defects["dent_depth_pct"] > 0).to_numpy()
    placed = dent & defects["distance_m"].notna().to_numpy()
    pairs = _flaws_in_dents(defects, np.flatnonzero(placed), np.flatnonzero((gouge | loss) & complete), diameter_mm)
    restored = is_restored(defects)
    pairs = pairs[restored[pairs["dent"]] == restored[pairs["flaw"]]]  # or one's repair would count for the other
    has_own_loss = dent & (defects["depth_pct"] > 0).to_numpy()
    has_loss = has_own_loss.copy()
    has_loss[pairs["dent"]] = True

    defects.loc[dent, "reason"] = "a plain dent is not assessed"
    defects.loc[dent & (said_to_have_loss | has_loss), "reason"] = "a dent with metal loss of unknown size"
    defects.loc[dent & has_loss & ~measured, "reason"] = "a dent of unknown depth with a gouge or metal loss in it"
    defects.loc[gouge & ~complete, "reason"] = "a gouge of unknown depth or length"
    defects.loc[gouge & complete, "dent_depth_pct"] = defects["dent_depth_pct"].fillna(0.0)

    pairs = pairs[measured[pairs["dent"]]]
    # A gouge is counted once, with the deepest dent that it touches.
    dent_depth = defects["dent_depth_pct"].to_numpy(float)
    pairs = pairs.iloc[np.argsort(-dent_depth[pairs["dent"]], kind="stable")]
    pairs = pairs[~(gouge[pairs["flaw"]] & pairs.duplicated("flaw"))]
    absorbed = pairs[gouge[pairs["flaw"]]]
    defects.loc[absorbed["flaw"], "status"] = "in_cluster"
    defects.loc[absorbed["flaw"], "cluster_id"] = defects["feature_id"].array.take(absorbed["dent"].to_numpy())
    own = np.flatnonzero(has_own_loss & measured & complete)
    _take_worst(defects, pd.concat([pairs, pd.DataFrame({"dent": own, "flaw": own})]), gouge)


def _flaws_in_dents(defects: pd.DataFrame, dents: Ints, flaws: Ints, diameter_mm: float) -> pd.DataFrame:
    dent, flaw = flaws_in_dents(defects, dents, flaws, diameter_mm)
    return pd.DataFrame({"dent": dent, "flaw": flaw}).sort_values(["dent", "flaw"])


def _take_worst(defects: pd.DataFrame, pairs: pd.DataFrame, gouge: Bools) -> None:
    """Give each dent its deepest flaw, and leave it no better than any gouge that it stands for."""
    flaws = defects.take(pairs["flaw"]).set_index(pairs["dent"].to_numpy())
    flaws["counts"] = gouge[pairs["flaw"]]
    flaws = flaws.sort_values(["depth_pct", "length_mm"], ascending=False, kind="stable")
    flaws = flaws[flaws["counts"] | ~flaws.index.duplicated()]
    largest = flaws[["depth_pct", "length_mm", "depth_tolerance_pct", "dent_depth_pct"]].groupby(level=0).max()
    least = flaws[["wall_thickness_mm", "smys_mpa", "smts_mpa"]].groupby(level=0).min()
    dents = largest.index
    largest["dent_depth_pct"] = np.fmax(largest["dent_depth_pct"], defects.loc[dents, "dent_depth_pct"])
    defects.loc[dents, largest.columns] = largest
    defects.loc[dents, least.columns] = np.fmin(least, defects.loc[dents, least.columns])
    defects.loc[dents, "status"] = "assessed"
    defects.loc[dents, "reason"] = None
