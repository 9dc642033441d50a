"""What is known of each metal loss's shape beyond its box: the vendor's effective area, or its members' profile.

A known profile becomes `profile_share`: the log of its strength ratio over that of a flat defect that fills its box.
docs/models/strength.md explains how the probabilities use it.
"""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from piperel.data.defects.clusters import vendors_children
from piperel.data.defects.surroundings import says
from piperel.data.frames import numbers_in, rows_of
from piperel.data.settings import Settings
from piperel.data.wording import counted, some
from piperel.reliability.basics.arrays import Bools, Floats, Ints
from piperel.reliability.corrosion.strength.burst import BurstModel
from piperel.reliability.corrosion.strength.effective_area import ratios_of_clusters, rectangle_depth, rectangle_ratio

_STEP = 0.05  # of `profile_share`. Each value needs tables of its own, so it is rounded up.
_LEAST_SHARE = 0.2  # about the least that vendors' figures show; a smaller one would hardly weaken as it grows
_MOST_SHARE = 10.0
_TELLING_SHARE = 0.7  # members' boxes that fill more of their cluster say no more than its own box does
_FAILING_DEPTH = 0.8
_GROOVE_WALLS, _LEAST_WALL_MM, _GROOVE_WIDTHS = 3.0, 10.0, 5.0
_EVEN_GROOVE = r"\b(?:groov|channell?ing|channel corrosion|(?:even|uniform|constant) depth|flat[ -]bottom)"
_NO_GROOVE = r"\b(?:not?|non|circ\w*)[ .-]+(?:\w+ ){0,2}?(?:groov|channel|even|uniform)\w*"
_ROUNDING, _OTHER_FLOW_STRESS, _WRONG_UNIT = 1.02, 0.93, 0.5


@dataclass(frozen=True)
class _Losses:
    """The columns of `defects` as arrays. Depths are shares of the wall."""

    start_mm: Floats
    depth: Floats
    length_mm: Floats
    wall_mm: Floats
    diameter_mm: Floats

    def box_ratio(self, depth: Floats | None = None, by_dnv: bool = False) -> Floats:
        return rectangle_ratio(
            self.depth if depth is None else depth, self.length_mm, self.wall_mm, self.diameter_mm, by_dnv
        )


def add_strength(defects: pd.DataFrame, settings: Settings) -> tuple[list[str], list[str]]:
    """Set `strength_source`, `profile_share` and `burst_effective_area_mpa`. Returns notes and warnings."""
    columns = ["distance_m", "depth_pct", "length_mm", "wall_thickness_mm", "diameter_mm", "smys_mpa"]
    distance, depth_pct, length, wall, diameter, smys, stated = (
        defects.reindex(columns=[*columns, "vendor_burst_effective_area_mpa"]).to_numpy(float, na_value=np.nan).T
    )
    live = (defects["kind"].eq("metal_loss") & defects["status"].isin(["assessed", "in_cluster"])).to_numpy(bool)
    losses, model = _Losses(1000 * distance, depth_pct / 100, length, wall, diameter), BurstModel("modified_b31g")
    sound = model.pressure(0.0, 0.0, wall, diameter, model.stress(smys, smys))

    # Where a section states weaker pipe than the listing, the vendor's figure may be for the stronger pipe.
    listed = defects.reindex(columns=["listed_wall_mm", "listed_diameter_mm", "listed_smys_mpa"]).to_numpy(float).T
    stronger = np.fmax(model.pressure(0.0, 0.0, listed[0], listed[1], model.stress(listed[2], listed[2])), sound)
    box = losses.box_ratio()
    ratio = np.maximum(stated / stronger, np.minimum(stated / sound, box))
    vendor, warnings = _plausible(np.where(live, ratio, np.nan), box, defects["feature_id"])
    share = _share(vendor, box)
    # Just under the box's pressure, a figure reflects rounding or another flow stress, and not a worse shape.
    share = np.where(vendor >= _OTHER_FLOW_STRESS * box, np.minimum(share, 1.0), share)
    members, heads = _members(defects, live, losses, np.isfinite(vendor))
    outline, of_members = _from_members(losses, vendor, members, heads, by_dnv=False)
    if by_dnv := settings.assessment.interaction == "dnv":
        of_members = _from_members(losses, vendor, members, heads, by_dnv=True)[1]
    has_figures = np.bincount(heads, np.isfinite(vendor[members]), len(defects)) > 0
    grooves = live & np.isnan(vendor) & _are_grooves(defects, losses)
    share[grooves] = 1.0
    has_groove = np.bincount(heads, grooves[members] | grooves[heads], len(defects)) > 0
    worst = np.zeros(len(defects))  # a member that is weaker than its own box makes its cluster so too
    np.maximum.at(worst, heads, np.nan_to_num(share[members]))
    of_members = np.where(worst > 1, of_members, np.minimum(of_members, 1.0))
    telling = has_figures | has_groove | (of_members <= _TELLING_SHARE)

    defects["burst_effective_area_mpa"] = sound * np.fmin(vendor, outline)
    fitted = settings.uncertainty.model_error is None
    share = np.where(telling, of_members, share) if fitted else np.full(len(defects), np.nan)
    defects["profile_share"] = _rounded_up(share)
    of_cluster = "dnv_interaction" if by_dnv else "member_profile"
    sources = pd.array(["box", "vendor_effective_area", of_cluster, "even_groove"], dtype="str")
    source = np.select([~live, np.isnan(share), telling, grooves], [-1, 0, 2, 3], 1)
    defects["strength_source"] = sources.take(source, allow_fill=True)
    return _notes(defects, int(has_figures.sum()), fitted or not np.isfinite(vendor).any()), warnings


def _are_grooves(defects: pd.DataFrame, losses: _Losses) -> Bools:
    """Loss that fills its box, by the listing's words or because it is long and too narrow to hold separate pits."""
    width = numbers_in(defects, "width_mm")
    narrow = (width > 0) & (width <= _GROOVE_WALLS * np.maximum(losses.wall_mm, _LEAST_WALL_MM))
    long = losses.length_mm >= np.maximum(_GROOVE_WIDTHS * width, np.sqrt(losses.diameter_mm * losses.wall_mm))
    return np.asarray((narrow & long) | says(defects, _EVEN_GROOVE, _NO_GROOVE))


def _plausible(ratio: Floats, box: Floats, ids: pd.Series) -> tuple[Floats, list[str]]:
    """The vendor's pressures over sound pipe's, with NaN for those that cannot be right."""
    as_if_sound = (ratio > 0.995) & (box < 0.8)
    wrong = (ratio > _ROUNDING) | as_if_sound | (ratio < _WRONG_UNIT * box)
    warnings = []
    if wrong.any():
        # Then the vendor used another unit, steel or wall, and the figures that look right are wrong too.
        everything = wrong.sum() > 0.1 * np.isfinite(ratio).sum()
        warnings.append(
            f"The vendor's effective-area pressure is as high as sound pipe's, or under half that of the defect's box, "
            f"on {counted(int(wrong.sum()))} ({some(ids[wrong].tolist())}). The probabilities use "
            f"{'none of that column' if everything else 'the box there'}. Check its unit, the grade and the wall."
        )
        ratio = np.where(wrong | everything, np.nan, ratio)
    if (weak := ratio < _OTHER_FLOW_STRESS * box).any():
        warnings.append(
            f"The vendor's effective-area pressure is lower than the depth and length can explain on "
            f"{counted(int(weak.sum()))} ({some(ids[weak].tolist())}). Check those sizes, the grade and the wall."
        )
    return np.minimum(ratio, 1.0), warnings


def _share(ratio: Floats, box: Floats) -> Floats:
    return np.asarray(np.log(np.maximum(ratio, 1e-9)) / np.log(np.clip(box, 1e-9, 1 - 1e-9)))


def _rounded_up(share: Floats) -> Floats:
    share = np.clip(share, _LEAST_SHARE, _MOST_SHARE)
    step = np.where(share > 2, 10 * _STEP, _STEP)
    return np.asarray((np.ceil(share / step - 1e-6) * step).round(2))


def _members(defects: pd.DataFrame, live: Bools, losses: _Losses, has_figure: Bools) -> tuple[Ints, Ints]:
    """The rows whose boxes make up a cluster's profile, and that cluster's row.

    A vendor's cluster gives way to its children only if it has no figure, and they show its peak and its length.
    """
    counts = live & defects["cluster_id"].notna().to_numpy()
    children, parents = vendors_children(defects, live)
    peak, start, end = np.zeros(len(live)), np.full(len(live), np.inf), np.full(len(live), -np.inf)
    np.maximum.at(peak, parents, losses.depth[children])
    np.minimum.at(start, parents, losses.start_mm[children])
    np.maximum.at(end, parents, (losses.start_mm + losses.length_mm)[children])
    described = ~has_figure & (peak >= losses.depth - 0.005) & (end - start >= 0.9 * losses.length_mm)
    counts[described] = counts[children[~described[parents]]] = False
    members = np.flatnonzero(counts)
    return members, rows_of(defects["feature_id"], defects["cluster_id"].iloc[members])


def _from_members(losses: _Losses, vendor: Floats, members: Ints, heads: Ints, by_dnv: bool) -> tuple[Floats, Floats]:
    """Each cluster's strength ratio and profile share, on its own row. Other rows get NaN."""
    rows, cluster = np.unique(heads, return_inverse=True)
    # A member with a vendor's figure enters as the flat defect of its length that has that pressure.
    flat = rectangle_depth(vendor, losses.length_mm, losses.wall_mm, losses.diameter_mm)
    depth, start = np.where(np.isnan(flat), losses.depth, flat)[members], losses.start_mm[members]

    def deepened(factor: Floats) -> tuple[Floats, Floats]:
        ratio, deeper = np.full(len(vendor), np.nan), np.minimum(depth * factor[heads], 1.0)
        pipe = losses.wall_mm[rows], losses.diameter_mm[rows]
        ratio[rows] = ratios_of_clusters(cluster, start, start + losses.length_mm[members], deeper, *pipe, by_dnv)
        return ratio, _share(ratio, losses.box_ratio(losses.depth * factor, by_dnv))

    ratio, share = deepened(np.ones(len(vendor)))
    # A short pit weakens faster than a long box as both deepen, so the share must also hold where clusters fail.
    return ratio, np.maximum(share, deepened(np.maximum(_FAILING_DEPTH / np.maximum(losses.depth, 1e-3), 1.0))[1])


def _notes(defects: pd.DataFrame, clusters_with_figures: int, may_use_figures: bool) -> list[str]:
    if not may_use_figures:
        return ["The vendor's effective-area pressures are not used in the probabilities, as model_error is stated."]
    counts = defects.loc[defects["status"].eq("assessed"), "strength_source"].value_counts()
    notes = []
    if (single := int(counts.get("vendor_effective_area", 0))) or clusters_with_figures:
        also = f", and of the members of {counted(clusters_with_figures, 'cluster')}" if clusters_with_figures else ""
        notes.append(f"The vendor's effective-area pressure gives the strength of {counted(single, 'defect')}{also}.")
    if count := int(counts.get("even_groove", 0)):
        notes.append(f"The model error of machined defects is used for {counted(count, 'even groove')}.")
    for source, method in (("member_profile", "the effective area"), ("dnv_interaction", "DNV's interaction rule")):
        if count := int(counts.get(source, 0)):
            notes.append(f"For {counted(count, 'cluster')}, the strength is from the members' profile, by {method}.")
    return notes
