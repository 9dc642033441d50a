"""Checks of the finished table against itself, which show a wrong unit or a column taken for another."""

import numpy as np
import pandas as pd

from piperel.data.frames import numbers_in
from piperel.data.listing.findings import Findings
from piperel.reliability.basics.arrays import Floats

_LEAST_ROWS = 5
_LENGTH_MM = (3.0, 3000.0)  # of a typical metal loss; tools resolve no shorter one
_MOST_ASPECT = 12.0  # a typical loss's length over its width, or the reverse; an inch taken for a mm gives 25
_SHORTEST_JOINT_M = 1.5
_MEND = "check the columns and their units, under [listing.columns] and [listing.units]"


def check_sense(features: pd.DataFrame, findings: Findings) -> None:
    losses = features["kind"].eq("metal_loss").to_numpy(bool)
    length, width = (numbers_in(features, name)[losses] for name in ("length_mm", "width_mm"))
    usual, aspect = _typical(length), _typical(length / np.where(width > 0, width, np.nan))
    if usual < _LENGTH_MM[0] or usual > _LENGTH_MM[1]:
        fault = "shorter than a tool can size" if usual < _LENGTH_MM[0] else "a good part of a joint"
        findings.doubt("the lengths", f"the typical metal loss is {usual:,.3g} mm long, which is {fault}; {_MEND}")
    elif aspect > _MOST_ASPECT or aspect < 1 / _MOST_ASPECT:
        findings.doubt(
            "the lengths or the widths", f"the typical metal loss is {aspect:.2g} times as long as it is wide; {_MEND}"
        )
    _check_joints(features, findings)


def _check_joints(features: pd.DataFrame, findings: Findings) -> None:
    welds = features["kind"].eq("girth_weld").to_numpy(bool)
    distance, listed = (numbers_in(features, name)[welds] for name in ("distance_m", "joint_length_m"))
    order = np.argsort(distance)
    spacing, listed = np.diff(distance[order]), listed[order][:-1]
    # Some listings give only the welds beside their anomalies, so the nearest ones show a joint's length.
    nearest = _typical(spacing, share=0.25, least=2 * _LEAST_ROWS)
    ratios = spacing / np.where(listed > 0, listed, np.nan)
    ratio = _typical(ratios, share=0.25)
    is_one_length = np.isfinite(nearest) and np.mean(np.abs(spacing / nearest - 1) < 0.1) > 0.5
    if _typical(ratios) < 0.8 or (ratio > 1.25 and is_one_length):
        fault = f"the welds lie {ratio:.3g} times as far apart as the listing's joints are long"
    elif np.isnan(ratio) and is_one_length and (36 < nearest < 43 or nearest < _SHORTEST_JOINT_M or nearest > 1000):
        fault = f"the welds lie {nearest:,.3g} m apart, and joints are about 12 m, or 40 ft, long"
    else:
        return
    findings.doubt("the distances", f"{fault}; {_MEND}")


def _typical(values: Floats, share: float = 0.5, least: int = _LEAST_ROWS) -> float:
    """NaN, which fails every comparison, where too few values are above zero."""
    known = values[values > 0]
    return float(np.quantile(known, share)) if len(known) >= least else np.nan
