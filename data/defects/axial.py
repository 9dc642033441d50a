"""The deterministic check of metal loss and circumferential cracks against axial stress."""

from functools import partial

import numpy as np
import pandas as pd

from piperel.data.defects.demands import is_restored, stopping_times
from piperel.data.frames import numbers_in, rows_of
from piperel.data.settings import Settings
from piperel.data.wording import counted, some
from piperel.reliability.basics.arrays import Bools, Floats, Ints
from piperel.reliability.corrosion.metal_loss import TOLERANCE_IN_DEVIATIONS
from piperel.reliability.corrosion.strength.circumferential import axial_stress_of_pressure, kastner_ratio
from piperel.reliability.decisions.floor import LEAST_BURST_RATIO, too_weak

# Kastner's stress falls to zero as any pit perforates. One that holds at this depth is left to the target for leaks.
_LEAKING_DEPTH = 0.9
_WIDE = 0.25  # of the circumference. The notes name such flaws.
_VERDICTS = ("dig", "unsized", "leaks_first", "passes")


class _Flaws:
    """The columns of `defects` as arrays. Depths are shares of the wall, and a size that is not known is NaN."""

    def __init__(self, defects: pd.DataFrame, settings: Settings) -> None:
        column = partial(numbers_in, defects)
        self.is_crack = (defects["kind"].eq("crack") & defects["crack_type"].eq("circumferential")).to_numpy(bool)
        self.is_open = (self.is_crack | defects["kind"].eq("metal_loss").to_numpy(bool)) & ~is_restored(defects)
        self._law, self._wall = settings.growth_law(), column("wall_thickness_mm")

        # Vendors list a crack's extent round the pipe as its width or as its length.
        width = np.where(self.is_crack, np.fmax(column("width_mm"), column("length_mm")), column("width_mm"))
        self.width = np.where(self.is_open & (width > 0), width, np.nan)
        self.has_width = column("width_mm") > 0
        self.further = column("further_axial_mpa").copy()
        members = np.flatnonzero(defects["cluster_id"].notna())
        heads = rows_of(defects["feature_id"], defects["cluster_id"].iloc[members])
        np.fmax.at(self.further, heads, self.further[members])
        is_placed = (self.has_width & ~np.isnan(column("clock_deg")))[members]
        self.has_width[heads[~is_placed & (column("drawn_here")[heads] == 1)]] = False  # its box may be too narrow

        diameter, smys = column("diameter_mm"), column("smys_mpa")
        self.is_wide = self.width > _WIDE * np.pi * diameter
        self._radius = diameter / 2 - np.where(defects["surface"].eq("external"), 0.0, self._wall)
        self.flow = np.minimum(settings.burst_model("modified_b31g").stress(smys, smys), column("smts_mpa"))
        self.acting = axial_stress_of_pressure(column("maop_mpa"), self._wall, diameter) + np.nan_to_num(self.further)

        # No probability allows for the tool's error here, so the depth does.
        self.reported = column("depth_pct") / 100
        usual, cracks = settings.uncertainty.depth_error_or_default.distribution(), settings.cracks.model()
        listed_sd = column("depth_tolerance_pct") / 100 / TOLERANCE_IN_DEVIATIONS
        bias, sd = np.full(len(defects), usual.mean), np.where(np.isnan(listed_sd), usual.sd, listed_sd)
        for row in np.flatnonzero(self.is_crack & (self.reported * self._wall > 0)):
            error = cracks.depth_error(self.reported[row], self._wall[row], listed_sd[row])
            bias[row], sd[row] = error.mean, error.sd
        inferred = (column("true_depth_pct") + TOLERANCE_IN_DEVIATIONS * column("true_depth_sd_pct")) / 100
        upper = np.where(np.isnan(inferred), self.reported + bias + TOLERANCE_IN_DEVIATIONS * sd, inferred)
        self._depth = np.maximum(self.reported, upper)

        scc = settings.cracks.scc_growth_mm_per_year
        self._rate = np.where(self.is_crack, scc.mean if scc else 0.0, column("growth_mean_mm_per_year"))
        self._age, self._stop = column("age_years", 0.0), stopping_times(defects, settings)

    def failure_mpa(self, depth: Floats | float, rows: Ints | slice = slice(None)) -> Floats:
        return np.asarray(self.flow[rows] * kastner_ratio(depth, self.width[rows], self._radius[rows]))

    def failure_mpa_in(self, year: int, rows: Ints | slice = slice(None)) -> Floats:
        """With the tool's tolerance, and growth at the flaw's own mean rate or else by the settings' law."""
        years, rate = self._age[rows] + np.minimum(year, self._stop[rows]), self._rate[rows]
        place, spans = pd.factorize(years)
        by_law = np.array([self._law.added_depth_mm(span).mean if span > 0 else 0.0 for span in spans])[place]
        added_mm = np.maximum(np.where(np.isnan(rate), by_law, rate * years), 0)
        return self.failure_mpa(self._depth[rows] + added_mm / self._wall[rows], rows)


def check_axial_stress(defects: pd.DataFrame, settings: Settings) -> tuple[list[str], list[str]]:
    """Set the `axial_` columns, of which `apply_floor` reads `axial_due_year`. Returns notes and warnings."""
    flaws = _Flaws(defects, settings)
    now, later = flaws.failure_mpa(flaws.reported), flaws.failure_mpa_in(settings.plan_years)
    is_weak = too_weak(later, flaws.acting)
    fails = is_weak & (flaws.is_crack | too_weak(flaws.failure_mpa(_LEAKING_DEPTH), flaws.acting))
    is_sized = flaws.has_width & ~np.isnan(now + flaws.acting)

    # The dig comes on the last anniversary at which the margin still holds.
    rows, due = np.flatnonzero(fails), np.where(fails, 0.0, np.nan)
    for year in range(1, settings.plan_years):
        due[rows] += ~too_weak(flaws.failure_mpa_in(year, rows), flaws.acting[rows])
    verdict = np.select([fails, flaws.is_open & ~is_sized, is_weak, flaws.is_open], range(len(_VERDICTS)), -1)
    defects["axial_check"] = pd.array(_VERDICTS, dtype="str").take(verdict, allow_fill=True)
    defects["axial_due_year"] = due
    # A width that may be too small can show that a flaw fails, but never that it holds.
    for name, values in (("stress", flaws.acting), ("failure", now), ("failure_next_inspection", later)):
        defects[f"axial_{name}_mpa"] = np.where(is_sized | fails, values, np.nan)
    return _remarks(defects, flaws, is_sized | fails)


def _remarks(defects: pd.DataFrame, flaws: _Flaws, checked: Bools) -> tuple[list[str], list[str]]:
    notes: list[str] = []
    warnings: list[str] = []
    verdict, ids = defects["axial_check"], defects["feature_id"]
    if count := int(checked.sum()):
        unloaded = int(np.isnan(flaws.further[checked]).sum())
        where = "" if unloaded == count else f" for {unloaded:,} of them"
        load = (
            f" No further load was stated{where}, so only pressure counts there. State any stress from bending, ground "
            "movement or temperature as further_axial_stress."
        )
        notes.append(
            f"Kastner's formula was used to check {counted(count, 'flaw')} against axial stress. This check is "
            f"deterministic, and no probability includes it.{load if unloaded else ''}"
        )
    if len(wide := ids[flaws.is_wide & verdict.eq("passes")].tolist()):
        notes.append(
            f"The axial check is passed until the next inspection by {counted(len(wide), 'flaw')} wider than "
            f"{_WIDE:.0%} of the circumference ({some(wide)})."
        )
    if count := int(verdict.eq("unsized").sum()):
        (notes if np.isnan(flaws.further).all() else warnings).append(
            f"Axial stress was not checked at {counted(count, 'flaw')} whose width, depth or wall is not known."
        )
    if len(dug := ids[verdict.eq("dig")].tolist()):
        warnings.append(
            f"Axial stress calls for a dig at {counted(len(dug), 'flaw')} ({some(dug)}). By the next inspection, the "
            f"failure stress there is at most {LEAST_BURST_RATIO:g} times the acting stress. No probability shows this."
        )
    if count := int((checked & flaws.is_crack).sum()):
        warnings.append(
            f"The axial check of {counted(count, 'circumferential crack')} is for plastic collapse only. A crack in a "
            "brittle weld can fracture at a much lower stress. Such cracks are grown only by "
            "cracks.scc_growth_mm_per_year, if that is stated, and never by fatigue."
        )
    if (checked & too_weak(flaws.flow, flaws.acting)).any():
        warnings.append("Even sound pipe would fail the axial check; check further_axial_stress and its unit.")
    return notes, warnings
