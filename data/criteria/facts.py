"""The facts about a defect that a rule's condition can name. Each is worked out when a rule first asks for it."""

from collections.abc import Callable
from dataclasses import replace
from functools import cached_property

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from piperel.data.criteria.conditions import Bounds
from piperel.data.criteria.wall_loss import WallLoss
from piperel.data.defects.surroundings import Surroundings
from piperel.data.frames import numbers_in
from piperel.data.listing.words.events import LOSSES
from piperel.data.settings import Settings
from piperel.reliability.basics.arrays import Bools, Floats
from piperel.reliability.corrosion.metal_loss import TOLERANCE_IN_DEVIATIONS

Dates = NDArray[np.datetime64]

_TOP_DEG = 120.0  # from 8 to 4 o'clock
_DECIMALS = 8  # so that a change of units cannot carry a value over a threshold
_CLASS_FACTORS = np.array([0.6, 0.5, 0.4])  # the design factors of classes 2 to 4; from memory of 49 CFR 192.111


def as_dates(table: pd.DataFrame, name: str) -> Dates:
    """A column as days, all NaT if the table lacks it."""
    return np.asarray(pd.to_datetime(table.reindex(columns=[name])[name]).to_numpy().astype("datetime64[D]"))


class Facts:
    """`facts[name]` is the least and the most that the fact can be, for each row of `defects`."""

    def __init__(self, defects: pd.DataFrame, features: pd.DataFrame, settings: Settings) -> None:
        self.defects, self.settings = defects, settings
        self.maop_mpa, self.diameter_mm = self.own("maop_mpa"), self.own("diameter_mm")
        self.around = Surroundings(defects, features, self.diameter_mm, settings)
        self._known: dict[str, Bounds] = {}

    def __getitem__(self, name: str) -> Bounds:
        if name not in self._known:
            value = (FLAGS | NUMBERS)[name][0](self)
            rounded = [
                np.round(np.asarray(end, float), _DECIMALS) for end in (value if isinstance(value, tuple) else [value])
            ]
            self._known[name] = rounded[0], rounded[-1]
        return self._known[name]

    def column(self, name: str) -> Floats:
        return numbers_in(self.defects, name)

    def own(self, name: str) -> Floats:
        """Each defect's value of a key of [line], or the line's where it has none."""
        of_line, values = getattr(self.settings.line, name, None), self.column(name)
        return values if of_line is None else np.where(np.isnan(values), float(of_line), values)

    def are(self, *kinds: str) -> Bools:
        return np.asarray(self.defects["kind"].isin(kinds).to_numpy(dtype=bool))

    @cached_property
    def inspected(self) -> Dates:
        """The day of the run that reported each defect, since another tool's run may be older than this one."""
        own, current = as_dates(self.defects, "run_date"), np.datetime64(self.settings.date, "D")
        return np.where(np.isnat(own), current, own)

    @cached_property
    def discovered(self) -> Dates:
        stated = np.datetime64(self.settings.criteria.discovery_date or self.settings.date, "D")
        return np.where(self.inspected < np.datetime64(self.settings.date), self.inspected, stated)

    @cached_property
    def metal_loss(self) -> Bools:
        """A depth in the wall counts as metal loss whatever the row is called, unless it is a crack."""
        return self.are("metal_loss", "gouge") | ((self.column("depth_pct") > 0) & ~self.are("crack"))

    @cached_property
    def dent(self) -> Bools:
        """A flaw that has a dent's depth, or is said to be in a dent that has no row, stands for that dent."""
        listed, flaw = self.are("dent"), self.are("metal_loss", "gouge", "crack")
        implied = flaw & ((self.column("dent_depth_pct") > 0) | self.around.mentions("dent", "dent_with_loss"))
        implied[self.around.touching(implied, listed)[0]] = False
        return listed | implied

    def has_flaw(self) -> Bools:
        flaws = self.metal_loss | self.are("crack")
        found = flaws | self.around.mentions(*LOSSES, "crack")
        found[self.around.touching(self.dent, flaws)[0]] = True
        return found & self.dent

    @cached_property
    def effective_area_mpa(self) -> Floats:
        """The vendor's where the settings ask for it, a cluster's from its members' profile, and otherwise NaN.

        A cluster formed here has its deepest member's depth over its whole length, which would condemn sound pipe.
        """
        stated = self.around.listed("vendor_burst_effective_area_mpa")
        stated = np.where((stated > 0) & (self.settings.criteria.strength == "effective_area"), stated, np.nan)
        return np.where(self.around.is_listed, stated, self.column("burst_effective_area_mpa"))

    @cached_property
    def tolerance_pct(self) -> Floats:
        options, own = self.settings.criteria, self.column("depth_tolerance_pct")
        if not options.tool_tolerance or options.depth_tolerance_pct is not None:
            return np.full(len(own), options.depth_tolerance_pct or 0.0)
        usual = 100 * TOLERANCE_IN_DEVIATIONS * self.settings.uncertainty.depth_error_or_default.distribution().sd
        return np.where(own >= 0, own, usual)

    @cached_property
    def loss(self) -> WallLoss:
        smys = self.own("smys_mpa")
        flow = np.asarray(self.settings.burst_model("modified_b31g").stress(smys, smys))
        depth, length, wall = self.column("depth_pct"), self.column("length_mm"), self.own("wall_thickness_mm")
        scale = np.where(self.metal_loss, 1 / self.maop_mpa, np.nan)
        reported = WallLoss(depth, length, wall, self.diameter_mm, flow, self.own("design_factor"), scale)
        # An effective-area pressure is taken to fall with depth in the same proportion as the box's.
        gain = self.effective_area_mpa / self.maop_mpa / reported.burst_ratio()
        return replace(reported, scale=np.where(np.isfinite(gain), gain * scale, scale)).deeper(self.tolerance_pct)

    def burst_ratio(self) -> Floats:
        ratio = self.loss.burst_ratio()
        as_stated = np.isnan(ratio) & (self.tolerance_pct == 0) & self.metal_loss
        ratio = np.where(as_stated, self.effective_area_mpa / self.maop_mpa, ratio)
        return np.where(self.are("crack"), self.column("burst_mpa") / self.maop_mpa, ratio)

    def total_depth_pct(self) -> Bounds:
        """A crack's depth with that of the deepest metal loss that it touches."""
        depth = self.loss.depth_pct
        crack, loss = self.around.touching(self.are("crack"), self.metal_loss)
        least, most = np.zeros((2, len(depth)))
        np.fmax.at(least, crack, depth[loss])
        np.fmax.at(most, crack, np.nan_to_num(depth[loss], nan=100.0))
        most[self.are("crack") & (most == 0) & self.around.mentions(*LOSSES)] = 100.0
        return np.nan_to_num(depth) + least, depth + most

    def beyond_tool_limit(self) -> Floats:
        """A tool reports its limit for anything deeper, so a depth at the limit counts."""
        limit_pct = 100 * (self.settings.criteria.crack_tool_limit_mm or np.nan) / self.loss.wall_mm
        least, most = self["total_depth_pct"]
        return np.select([least >= limit_pct - 1e-6, most < limit_pct], [1.0, 0.0], np.nan)

    def location_class(self) -> Floats:
        stated = self.own("location_class")
        implied = 1 + (self.own("design_factor")[:, None] <= _CLASS_FACTORS).sum(axis=1)
        return np.where(np.isnan(stated), implied, stated)

    def stress_ratio(self) -> Floats:
        return self.maop_mpa * self.diameter_mm / (2 * self.loss.wall_mm * self.own("smys_mpa"))

    def from_top_deg(self) -> Floats:
        return self.around.from_top_deg().round(_DECIMALS)


# Each fact by name: how it is worked out, and what is missing when it is unknown
_Fact = tuple[Callable[[Facts], Floats | Bools | Bounds], str]
_STRENGTH = "failure pressure"
FLAGS: dict[str, _Fact] = {
    "metal_loss": (lambda f: f.metal_loss, ""),
    "dent": (lambda f: f.dent, ""),
    "gouge": (lambda f: f.are("gouge") | (f.are("dent") & f.around.mentions("gouge")), ""),
    "crack": (lambda f: f.are("crack") | (f.are("dent") & f.around.mentions("crack")), ""),
    "has_flaw": (Facts.has_flaw, ""),
    "manufacturing": (lambda f: f.column("manufacturing") == 1, ""),
    # With no clock position a defect is on both, so that the stricter rule holds.
    "on_top": (lambda f: ~(f.from_top_deg() > _TOP_DEG), ""),
    "on_bottom": (lambda f: ~(f.from_top_deg() <= _TOP_DEG), ""),
    "hca": (lambda f: f.own("hca") == 1, ""),
    "at_crossing": (lambda f: f.around.at_crossing(), "crossings of other pipelines"),
    "susceptible_seam": (lambda f: f.around.susceptible_seam(), "kind of seam"),
    "beyond_tool_limit": (Facts.beyond_tool_limit, "crack depth against criteria.crack_tool_limit"),
}
NUMBERS: dict[str, _Fact] = {
    "depth_pct": (lambda f: f.loss.depth_pct, "depth"),
    "depth_mm": (lambda f: f["depth_pct"][0] / 100 * f.loss.wall_mm, "depth or wall"),
    "total_depth_pct": (Facts.total_depth_pct, "depth of crack and metal loss"),
    "length_mm": (lambda f: f.column("length_mm"), "length"),
    "width_pct": (lambda f: 100 * f.column("width_mm") / (np.pi * f.diameter_mm), "width"),
    "dent_depth_pct": (lambda f: f.column("dent_depth_pct"), "dent depth"),
    "dent_depth_mm": (lambda f: f.column("dent_depth_pct") / 100 * f.diameter_mm, "dent depth"),
    "burst_ratio": (Facts.burst_ratio, _STRENGTH),
    "safe_pressure_ratio": (lambda f: f["burst_ratio"][0] * f.loss.design_factor, _STRENGTH),
    "stress_ratio": (Facts.stress_ratio, "wall"),
    "diameter_mm": (lambda f: f.diameter_mm, ""),
    "location_class": (Facts.location_class, ""),
    "girth_weld_mm": (lambda f: f.around.girth_weld_mm(), "distance to the girth weld"),
    "seam_mm": (lambda f: f.around.seam_mm(), "distance to the seam"),
}
