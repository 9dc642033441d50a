"""The stretches whose wall and steel are too weak for the MAOP, even with no defect."""

import numpy as np
import pandas as pd

from piperel.data.frames import numbers_in
from piperel.data.settings.line import Line
from piperel.data.wording import MOST_SHOWN, some, span_in_words

_ROUNDING = 0.015  # of the wall, the diameter and the pressure together
_HEAD_ROUNDING = 0.02  # of MAOP: a liquid's head comes rounded up
_LONGEST_JOINT_M = 30.0


def thin_wall_warnings(features: pd.DataFrame, line: Line) -> list[str]:
    """Features that have been through `apply_sections` are judged by their own values, and others by [line]."""
    is_sectioned = "design_factor" in features

    def values(name: str, of_line: float) -> pd.Series:
        return pd.Series(numbers_in(features, name, of_line) if is_sectioned else np.full(len(features), of_line))

    maop = values("maop_mpa", min(line.maop_mpa, line.pressure_limit_mpa or np.inf))
    rows = pd.DataFrame(
        {
            "at": numbers_in(features, "distance_m"),
            "is_weld": features["kind"].eq("girth_weld").to_numpy(bool),
            "wall": numbers_in(features, "wall_thickness_mm"),
            "smys": pd.Series(numbers_in(features, "smys_mpa")).fillna(values("section_smys_mpa", line.smys_mpa)),
            "factor": values("design_factor", line.design_factor),
            "maop": maop,
            "least": maop * (1 - _ROUNDING - _HEAD_ROUNDING * values("head_mpa", 0.0).ne(0)),
        }
    )
    rows["design"] = 2 * rows["wall"] * rows["smys"] * rows["factor"] / values("diameter_mm", line.diameter_mm)
    if not (rows["design"] < rows["least"]).any():
        return []
    welds = np.unique(rows["at"][rows["is_weld"]].dropna())
    rows = rows.dropna(subset=["at", "design"]).sort_values("at", kind="stable", ignore_index=True)
    at, ratio = rows["at"].to_numpy(), (rows["design"] / rows["maop"]).to_numpy()
    edges = np.flatnonzero(np.diff(rows["design"] < rows["least"], prepend=False, append=False)).reshape(-1, 2)
    named = []
    for first, after in edges[:MOST_SHOWN].tolist():
        # A wall holds to the end of its joint.
        end = next(iter(welds[(welds > at[after - 1]) & (welds <= at[after - 1] + _LONGEST_JOINT_M)]), at[after - 1])
        worst = rows.iloc[first + int(ratio[first:after].argmin())]
        named.append(
            f"{span_in_words(at[first], end)} (a wall of {worst['wall']:.3g} mm and an SMYS of {worst['smys']:.0f} MPa "
            f"give {worst['design']:.2f} MPa at a design factor of {worst['factor']:g}; "
            f"MAOP is {worst['maop']:.2f} MPa)"
        )
    if not named:
        return []
    return [
        f"the design pressure is below MAOP {some(named, len(edges))}. Either the wall or the settings are wrong, or "
        "the pipe runs over its design pressure. Check the wall, and the grade, maop and design_factor under [line] "
        "or [[sections]]."
    ]
