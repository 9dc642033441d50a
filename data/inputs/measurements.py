"""The files that the studies read: the bootstrap's records, and a measured depth profile."""

import numpy as np

from piperel.data.errors import InputError
from piperel.data.inputs.columns import Column, read_columns
from piperel.reliability.basics.arrays import Floats, Ints
from piperel.reliability.studies.bootstrap import Records

_MOST_PROFILE_POINTS = 10_000
_RECORD = {
    "depth_mm": Column(("d", "depth"), "mm"),
    "diameter_mm": Column(("D", "diameter", "outside diameter", "OD"), "mm"),
    "length_mm": Column(("L", "length"), "mm"),
    "mt": Column(("mt", "m t", "flow factor")),
    "pressure_mpa": Column(("Pa", "pressure", "P a"), "MPa"),
    "yield_mpa": Column(("sy", "yield strength", "yield stress", "yield", "s y"), "MPa"),
    "wall_mm": Column(("t", "wall thickness", "wall", "thickness"), "mm"),
}
_PROFILE = {
    "position_mm": Column(("position", "x", "distance"), "mm"),
    "depth_mm": Column(("depth", "d"), "mm"),
}


def read_records(location: str, sheet: str = "") -> tuple[Records, Ints]:
    """The records and their rows. A row is never dropped, as that would change the probability."""
    table = read_columns(location, _RECORD, sheet)
    one = Records(**table.values)
    slenderness = one.diameter_mm / np.where(one.wall_mm > 0, one.wall_mm, np.inf)
    hoop_over_yield = one.pressure_mpa * slenderness / 2 / np.where(one.yield_mpa > 0, one.yield_mpa, np.inf)
    # Without units in the header, stresses may be in any one unit. Outside MPa, a low ratio shows that they are mixed.
    least = np.where((one.yield_mpa >= 100) & (one.yield_mpa <= 1500), 0.001, 0.02)
    # The ranges are far wider than any real pipe. They catch a wrong unit.
    table.refuse(
        {
            "d is not between 0 and t; give the depth as a length": (one.depth_mm < 0) | (one.depth_mm > one.wall_mm),
            "L is negative; correct it": one.length_mm < 0,
            "D is not from 4 to 1000 times a positive t; check both": (slenderness < 4) | (slenderness > 1000),
            "mt is not from 0.5 to 2; it is usually 1.1 to 1.15": (one.mt < 0.5) | (one.mt > 2),
            "Pa does not give a hoop stress that fits sy; check both, and their units": (
                (slenderness > 0) & ((hoop_over_yield < least) | (hoop_over_yield > 10))
            ),
        }
    )
    return one, table.row_numbers


def read_profile(location: str, wall_mm: float, sheet: str = "") -> tuple[Floats, Floats]:
    """Positions along the pipe in mm, and depths as shares of the wall."""
    table = read_columns(location, _PROFILE, sheet, share_of_mm=wall_mm)
    position, depth = table.values["position_mm"], table.values["depth_mm"] / wall_mm
    if not 2 <= len(position) <= _MOST_PROFILE_POINTS:
        raise InputError(f"{location}: a profile needs 2 to {_MOST_PROFILE_POINTS:,} rows, not {len(position):,}")
    table.refuse(
        {
            f"the depth is not between 0 and the wall of {wall_mm:g} mm; check its unit": (depth < 0)
            | (depth > 1 + 1e-9),
            "the position is not past the one before; sort the rows": np.diff(position, prepend=-np.inf) <= 0,
        }
    )
    return position, np.minimum(depth, 1.0)
