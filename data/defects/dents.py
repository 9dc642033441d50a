"""Which dents and gouges can be assessed, and with what dimensions."""

from collections.abc import Callable

import numpy as np
import pandas as pd

from piperel.data.defects.across_tools import flaws_in_dents
from piperel.data.defects.demands import is_restored
from piperel.data.defects.surroundings import says
from piperel.data.frames import numbers_in
from piperel.data.listing.words.events import LOSSES
from piperel.reliability.basics.arrays import Bools, Ints

PLAIN_DENT, PITTED_DENT = "a plain dent", "a dent with shallow corrosion pits"  # how their reasons begin

_SHALLOW_PIT_PCT, _SHALLOW_DENT_PCT = 20.0, 6.0
_ONCE_DEEPER_PCT = 30.0  # an earlier reading beyond this is no fair reading of a shallow pit
_DAMAGE, _DENIED = r"crack|\bscc|goug|damage|third.party|mechanic|scra[pt]|riser", r"\b(?:no|not|without) \w+"
_HEDGE = r"\?|\b(?:or|unlikely|possibl[ey]|suspect\w*|maybe|perhaps|doubtful)\b"
_UNDERSIDE_DEG = (120.0, 240.0)  # from 4 to 8 o'clock, where an excavator does not reach


def assess_damage(defects: pd.DataFrame, complete: Bools, mentions: Callable[..., Bools], diameter_mm: float) -> None:
    """Set the status of each dent and gouge in `defects`. `complete` marks the rows with every dimension of a loss.

    `mentions(rows, *meanings)` says which of those rows have words with one of the meanings.
    """
    is_open = ~defects["repaired"].to_numpy(bool)
    dent, gouge, loss = (is_open & defects["kind"].eq(kind).to_numpy() for kind in ("dent", "gouge", "metal_loss"))
    measured = dent & (defects["dent_depth_pct"] > 0).to_numpy()
    placed = dent & defects["distance_m"].notna().to_numpy()
    pairs = _flaws_in_dents(defects, np.flatnonzero(placed), np.flatnonzero((gouge | loss) & complete), diameter_mm)
    restored = is_restored(defects)
    pairs = pairs[restored[pairs["dent"]] == restored[pairs["flaw"]]]  # or one's repair would count for the other
    said_to_have_loss = mentions(dent, *LOSSES) & (numbers_in(defects, "flaw_ground_out") != 1)
    has_own_loss = dent & (defects["depth_pct"] > 0).to_numpy()
    has_loss = has_own_loss.copy()
    has_loss[pairs["dent"]] = True

    defects.loc[dent, "reason"] = f"{PLAIN_DENT} is not assessed"
    defects.loc[dent & (said_to_have_loss | has_loss), "reason"] = "a dent with metal loss of unknown size"
    defects.loc[dent & has_loss & ~measured, "reason"] = "a dent of unknown depth with a gouge or metal loss in it"
    defects.loc[gouge & ~complete, "reason"] = "a gouge of unknown depth or length"
    defects.loc[gouge & complete, "dent_depth_pct"] = defects["dent_depth_pct"].fillna(0.0)

    pitted = has_loss & ~has_own_loss
    pitted[pitted] = _is_mild_dent(defects[pitted])
    pitted[pairs["dent"][~_are_shallow_pits(defects, pairs["flaw"].to_numpy(), mentions)]] = False
    defects.loc[pitted, "reason"] = f"{PITTED_DENT} is not assessed"

    pairs = pairs[(measured & ~pitted)[pairs["dent"]]]
    # A gouge is counted once, with the deepest dent that it touches.
    dent_depth = defects["dent_depth_pct"].to_numpy(float)
    pairs = pairs.iloc[np.argsort(-dent_depth[pairs["dent"]], kind="stable")]
    pairs = pairs[~(gouge[pairs["flaw"]] & pairs.duplicated("flaw"))]
    absorbed = pairs[gouge[pairs["flaw"]]]
    defects.loc[absorbed["flaw"], "status"] = "in_cluster"
    defects.loc[absorbed["flaw"], "cluster_id"] = defects["feature_id"].array.take(absorbed["dent"].to_numpy())
    own = np.flatnonzero(has_own_loss & measured & complete)
    _take_worst(defects, pd.concat([pairs, pd.DataFrame({"dent": own, "flaw": own})]), gouge)


def _is_mild_dent(defects: pd.DataFrame) -> Bools:
    depth = numbers_in(defects, "dent_depth_pct")
    flawed, on_seam = (defects[name].to_numpy(dtype=bool, na_value=False) for name in ("flawed_dent", "on_seam"))
    return np.asarray(
        (depth > 0) & (depth <= _SHALLOW_DENT_PCT) & ~flawed & ~on_seam & ~says(defects, _DAMAGE, _DENIED)
    )


def _are_shallow_pits(defects: pd.DataFrame, flaws: Ints, mentions: Callable[..., Bools]) -> Bools:
    """Tools hardly tell a gouge from corrosion, so loss that an excavator could have made is a pit only if so named."""
    rows, chosen = defects.iloc[flaws], np.isin(np.arange(len(defects)), flaws)
    names = ("depth_pct", "length_mm", "clock_deg", "diameter_mm", "wall_thickness_mm")
    depth, length, clock, diameter, wall = (numbers_in(rows, name) for name in names)
    was_deeper = (numbers_in(rows, "deepest_read_pct") > _ONCE_DEEPER_PCT) & ~(numbers_in(rows, "field_depth_pct") > 0)
    is_small = (depth <= _SHALLOW_PIT_PCT) & (length**2 <= diameter * wall) & ~was_deeper
    internal = rows["surface"].eq("internal").to_numpy(dtype=bool, na_value=False)
    out_of_reach = internal | ((clock > _UNDERSIDE_DEG[0]) & (clock < _UNDERSIDE_DEG[1]))
    is_corrosion = mentions(chosen, "corrosion")[flaws] & ~says(rows, _HEDGE, _DENIED)
    is_damage = rows["kind"].eq("gouge").to_numpy() | mentions(chosen, "crack", "gouge")[flaws]
    return np.asarray(is_small & (is_corrosion | out_of_reach) & ~is_damage & ~says(rows, _DAMAGE, _DENIED))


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
