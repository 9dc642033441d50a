"""The depth and the remaining strength that rules judge a defect by, today and as it grows."""

from dataclasses import dataclass, fields, replace
from typing import Self

import numpy as np

from piperel.reliability.basics.arrays import Floats, Ints
from piperel.reliability.corrosion.strength.burst import modified_b31g

# The facts that growth changes, each with the comparison that growth turns true
WORSENS = {"depth_pct": ">", "depth_mm": ">", "burst_ratio": "<", "safe_pressure_ratio": "<"}


@dataclass(frozen=True)
class WallLoss:
    """One entry a defect. `scale` turns modified B31G's pressure into the ratio of burst pressure to MAOP."""

    depth_pct: Floats
    length_mm: Floats
    wall_mm: Floats
    diameter_mm: Floats
    flow_stress_mpa: Floats
    design_factor: Floats
    scale: Floats

    def take(self, rows: Ints) -> Self:
        return type(self)(*(getattr(self, field.name)[rows] for field in fields(self)))

    def deeper(self, added_pct: Floats) -> Self:
        return replace(self, depth_pct=np.minimum(self.depth_pct + added_pct, 100.0))

    def burst_ratio(self) -> Floats:
        sizes = (self.depth_pct / 100, self.length_mm, self.wall_mm, self.diameter_mm)
        return self.scale * modified_b31g(*sizes, self.flow_stress_mpa)

    def fact(self, name: str) -> Floats:
        """One of the facts in `WORSENS`."""
        if name.startswith("depth"):
            return self.depth_pct if name == "depth_pct" else self.depth_pct / 100 * self.wall_mm
        return self.burst_ratio() * (self.design_factor if name == "safe_pressure_ratio" else 1.0)
