"""The vendor's pressures beside ours. Nothing shows a wrong unit, wall, diameter or steel as surely."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from piperel.data.listing.findings import Findings
from piperel.data.settings.line import Line
from piperel.data.vocabulary.grades import tensile_strength_for
from piperel.reliability.basics.arrays import Bools, Floats, Values
from piperel.reliability.corrosion.strength.burst import BurstModel, FlowStressRule

_AGREEMENT = 0.025  # rounding explains up to 1%, and the next grade of steel 6%
_FAR_WEAKER = 0.85
_NEARLY_SOUND = 0.95  # of the intact pipe's pressure: above it, the effective area method is close to modified B31G
_COMPARED = {
    "vendor_burst_b31g_mpa": "B31G burst pressure",
    "vendor_burst_modified_b31g_mpa": "modified B31G burst pressure",
    "vendor_burst_effective_area_mpa": "effective area burst pressure",
    "vendor_burst_mpa": "burst pressure",
    "vendor_safe_pressure_mpa": "safe pressure",
    "vendor_erf": "ERF",
}


def compare_with_line(features: pd.DataFrame, line: Line) -> list[str]:
    """A warning for an MAOP or a diameter in the listing that is not the settings'."""
    warnings = []
    for name, column, own, unit in (
        ("MAOP", "maop_mpa", line.maop_mpa, "MPa"),
        ("diameter", "diameter_mm", line.diameter_mm, "mm"),
    ):
        listed = np.unique(features[column].dropna().to_numpy(float))
        if len(other := listed[~np.isclose(listed, own, rtol=0.01)]):
            span = " to ".join(dict.fromkeys(f"{value:.4g}" for value in (other[0], other[-1])))
            warnings.append(
                f"the listing's {name} is {span} {unit}, but the settings give {own:.4g} {unit}; "
                "check the settings, or state [[sections]]"
            )
    return warnings


def compare_with_vendor(
    features: pd.DataFrame, line: Line, diameter_mm: Values, maop_mpa: Values, design_factor: Values
) -> list[str]:
    """A warning for each of the vendor's columns that no usual method gives from our sizes and steel.

    The last three are the pipe's, as one value or one for each feature. `maop_mpa` is what the vendor's ERF divides.
    """
    listed = features.reindex(columns=list(_COMPARED)).astype(float)
    rows = (features["kind"].eq("metal_loss") & features["depth_pct"].lt(100) & listed.notna().any(axis=1)).to_numpy(
        bool
    )
    if not rows.any():
        return []
    diameter, maop, factor = (np.broadcast_to(each, len(rows))[rows] for each in (diameter_mm, maop_mpa, design_factor))
    methods = _methods(features[rows], line, diameter, factor)
    names = Findings("", features["source_row"].to_numpy()[rows])
    warnings = []
    for column, title in _COMPARED.items():
        theirs, ours = listed[column].to_numpy()[rows], methods[column]
        if column == "vendor_erf":
            ours = [maop / safe for safe in ours]
        ratio = _closest(theirs, ours)
        strength = 1 / ratio if column == "vendor_erf" else ratio
        compared, differs = np.isfinite(ratio), np.abs(ratio - 1) > _AGREEMENT
        is_one_method = "b31g" in column
        if differs.sum() <= compared.sum() * (0.05 if is_one_method else 0.2):
            differs = (strength < _FAR_WEAKER) & ("effective_area" not in column)
        if differs.any():
            causes = "the grade, the diameter, the wall and the units"
            if "burst" not in column:
                causes = f"{'the MAOP, ' if column == 'vendor_erf' else ''}the design factor, {causes}"
            warnings.append(
                f"the vendor's {title} is {np.median(ratio[differs]):.2f} times ours on {differs.sum():,} of "
                f"{compared.sum():,} defects; check {causes}: {names.name_rows(np.flatnonzero(differs))}"
            )
    return warnings


def _methods(losses: pd.DataFrame, line: Line, diameter: Floats, factor: Floats) -> dict[str, list[Floats]]:
    """For each of the vendor's columns, the pressures that it could fairly hold, the likeliest first."""
    columns = ("depth_pct", "length_mm", "wall_thickness_mm", "smys_mpa")
    depth_pct, length, wall, smys = (losses[column].to_numpy(float) for column in columns)
    smts = tensile_strength_for(smys, line.smys_mpa, line.smts_mpa)

    def burst(name: str, rule: FlowStressRule = "smys_plus_69", depth: Values = depth_pct / 100) -> Floats:
        model = BurstModel(name, rule)
        return model.pressure(depth, length, wall, diameter, model.stress(smys, smts))

    b31g, modified = burst("b31g"), [burst("modified_b31g"), burst("modified_b31g", "1.1_smys")]
    nearly_sound = np.where(modified[0] >= _NEARLY_SOUND * burst("modified_b31g", depth=0.0), modified[0], np.nan)
    bursts = [*modified, b31g, burst("dnv"), nearly_sound]
    yielding = burst("b31g", depth=0.0) / 1.1
    capped = [np.minimum(each, yielding) for each in (modified[0], b31g)]  # safe pressure stops at the design pressure
    safe = [factor * each for each in (*bursts, *capped, 0.9 * bursts[3])]  # DNV's modelling factor
    return dict(zip(_COMPARED, ([b31g], modified, [nearly_sound], bursts, safe, safe), strict=True))


def _closest(theirs: Floats, candidates: Sequence[Floats]) -> Floats:
    """Theirs over ours, by the first method that agrees, or else by the likeliest."""
    ratios = [theirs / ours for ours in candidates]
    agreeing = [ratio for ratio in ratios[1:] if _agrees(ratio, np.isfinite(theirs))]
    if not agreeing or _share_within(ratios[0], _AGREEMENT) >= 0.95:
        return ratios[0]
    return max(agreeing, key=lambda ratio: _share_within(ratio, _AGREEMENT))


def _agrees(ratio: Floats, listed: Bools) -> bool:
    """A method other than the likeliest must fit closely, or a wrong steel could pass for it."""
    known = np.isfinite(ratio)
    return bool(known.sum() >= max(1, listed.sum() / 3) and np.median(np.abs(ratio[known] - 1)) < 0.012)


def _share_within(ratio: Floats, margin: float) -> float:
    known = ratio[np.isfinite(ratio)]
    return float((np.abs(known - 1) <= margin).mean()) if len(known) else 0.0
