"""Each segment's probabilities, and how they compare with its targets."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from piperel.data.defects.sections import pipes_of
from piperel.data.settings import Settings
from piperel.reliability.basics.arrays import Bools, Floats, Ints
from piperel.reliability.basics.probability import annual, hazard_of, per_km, pf_of
from piperel.reliability.corrosion.fast.tables import Pipe
from piperel.reliability.decisions.derating import derated_pf, highest_pressure_scale, last_year_within, local_scales
from piperel.reliability.decisions.dig_plan import Segment
from piperel.reliability.decisions.outlook import JUDGED, Outlook, annual_by_outcome, limit_of
from piperel.reliability.decisions.schedule import NOT_DUG, annual_pf_after
from piperel.reliability.decisions.solved import SolvedDefects
from piperel.reliability.system.series import system_pf
from piperel.reliability.threat.outcomes import ANY, BURST, LEAK, OUTCOMES, RUPTURE
from piperel.tasks.solve.background import Background, background_of

Columns = dict[str, NDArray[Any]]
_PLACE = ("segment", "start_m", "end_m")
_AS_GIVEN = (*_PLACE, "length_m", "target_pf", "leak_target_pf", "location_class", "hca", "impact_radius_m")


@dataclass(frozen=True, eq=False)
class SegmentCase:
    """One segment of a batch. Decisions are made on `standing`, which leaves out the defects repaired since."""

    place: dict[str, Any]  # its row of the prepared segments
    background: Background
    history: SolvedDefects
    standing: SolvedDefects

    @property
    def km(self) -> float:
        return float(self.place["length_m"]) / 1000

    @cached_property
    def pieces(self) -> Ints:
        return np.flatnonzero(self.standing.pieces.segment == self.place["segment"])

    @property
    def joints(self) -> Ints:
        return self.standing.pieces.joint[self.pieces]

    @cached_property
    def outlook(self) -> Outlook:
        """Without digging, and with each repaired defect until its repair."""
        return self._outlook_of(self.history)

    @cached_property
    def annual_standing(self) -> Floats:
        outlook = self.outlook if self.standing is self.history else self._outlook_of(self.standing)
        return annual_by_outcome(outlook.pf)

    def for_plan(self, years: int) -> Segment:
        hazards = self.standing.hazards[0][:, self.pieces, : years + 1][JUDGED].swapaxes(0, 1)
        background = self.background.pf[JUDGED, : years + 1]
        return Segment(hazards, self.standing.states.pressure_weights, background, self._limits)

    def annual_after(self, gone: Ints, years: int) -> Floats:
        """[outcome, year]. `gone` is by joint of the batch."""
        if (gone[self.joints] == NOT_DUG).all():
            return self.annual_standing[:, : years + 1]
        hazards = self.standing.hazards[0][:, self.pieces, : years + 1].swapaxes(0, 1)
        whole = Segment(hazards, self.standing.states.pressure_weights, self.background.pf[:, : years + 1], np.inf)
        return annual_pf_after(whole, gone[self.joints], annual_by_outcome)

    def exceeds(self, annual_pf: Floats) -> Bools:
        """[judged outcome, year]. Written so that NaN would exceed."""
        targets = np.array([[self.place["target_pf"]], [self.place["leak_target_pf"]]])
        return ~(per_km(annual_pf[JUDGED], self.km) <= targets)

    def highest_pressure_mpa(self, pressures: Floats, years: int) -> float:
        """`pressures` is MAOP and head [2, piece of the batch]."""
        highest = float(self.place["highest_maop_mpa"])
        if not self.exceeds(self.annual_standing[:, : years + 1]).any():
            return highest
        of_pipe = (self.place["maop_mpa"] - self.place["head_mpa"], self.place["head_mpa"])
        hazards = self.for_plan(years).hazards
        levels, level = np.unique(pressures[:, self.pieces].T, axis=0, return_inverse=True)
        parts = [(hazards[level == at].sum(axis=0), local_scales(highest, *one)) for at, one in enumerate(levels)]
        background = self.background.pf_at(local_scales(highest, *of_pipe))[:, JUDGED, : years + 1]
        defects = derated_pf(parts, self.standing.states) if parts else 0 * background
        return highest * highest_pressure_scale(defects, background, self._limits)

    @property
    def _limits(self) -> Floats:
        return np.array([[limit_of(self.place[name], self.km)] for name in ("target_pf", "leak_target_pf")])

    def _outlook_of(self, solved: SolvedDefects) -> Outlook:
        series = system_pf(solved.hazards[0][:, self.pieces].sum(axis=1), solved.states.pressure_weights)
        own = solved.pf[:, solved.segment == self.place["segment"]]
        return Outlook.of(series, own, self.background.mechanical, self.background.new_corrosion)


def segment_cases(
    places: pd.DataFrame, history: SolvedDefects, standing: SolvedDefects, settings: Settings
) -> list[SegmentCase]:
    cases, rows = {}, places.to_dict("records")
    for numbers, of_pipe in pipes_of(places, settings):
        for number in numbers:
            place = {str(name): value for name, value in rows[number].items()}
            pipe = Pipe(place["wall_thickness_mm"], place["smys_mpa"], place["smts_mpa"])
            background = background_of(of_pipe, pipe, place["length_m"] / 1000)
            cases[number] = SegmentCase(place, background, history, standing)
    return [cases[number] for number in sorted(cases)]


def outlook_columns(outlook: Outlook) -> Columns:
    """The columns that `segment_pf` and `line_pf` have in common."""
    pf = outlook.pf
    return {
        "year": np.arange(pf.shape[1], dtype=np.int64),
        "pf": pf[ANY],
        "pf_annual": annual(pf[ANY]),
        "pf_defects": outlook.defects[ANY],
        "pf_lower": outlook.worst_defect[ANY],
        "pf_independent": outlook.upper_bound[ANY],
        "pf_mechanical": pf_of(outlook.mechanical[ANY]),
        "pf_new_corrosion": pf_of(outlook.new_corrosion[ANY]),
        **{f"pf_any_{OUTCOMES[outcome]}": pf[outcome] for outcome in (BURST, LEAK, RUPTURE)},
    }


def segment_tables(
    cases: list[SegmentCase], gone: Ints, pressures: Floats, settings: Settings
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """The rows of `segment_pf`, and a row for each segment."""
    by_year = [_by_year(case, case.annual_after(gone, settings.assessment.years)) for case in cases]
    rows = []
    for case, columns in zip(cases, by_year, strict=True):
        burst, leak = map(last_year_within, case.exceeds(case.annual_standing))
        decisions = {
            "maop_mpa": case.place["highest_maop_mpa"],
            "last_year_within_target": min(burst, leak),
            "last_year_within_burst_target": burst,
            "last_year_within_leak_target": leak,
            "highest_pressure_mpa": case.highest_pressure_mpa(pressures, settings.plan_years),
            "plan_meets_target": not columns["exceeds_target_after_plan"][: settings.plan_years + 1].any(),
            "pf_given_hit": case.background.given_hit[ANY, 0],
        }
        rows.append({name: case.place[name] for name in _AS_GIVEN} | decisions)
    table = pd.DataFrame({name: np.concatenate([part[name] for part in by_year]) for name in by_year[0]})
    return table, pd.DataFrame(rows).astype({"location_class": "Int64", "hca": "boolean"})


def _by_year(case: SegmentCase, after: Floats) -> Columns:
    columns, yearly = outlook_columns(case.outlook), annual_by_outcome(case.outlook.pf)
    if case.standing is not case.history:
        # A repaired defect is known not to have failed, so the years after its repair are not conditioned on it.
        stops = case.history.stops
        repaired = (case.history.segment == case.place["segment"]) & (stops != case.standing.stops)
        since = columns["year"] > stops[repaired].max(initial=-1)
        yearly[1:, since] = case.annual_standing[1:, since]
    for suffix, values in (("", yearly), ("_after_plan", after)):
        each_km, (burst, leak) = per_km(values, case.km), case.exceeds(values)
        columns[f"pf_annual_per_km{suffix}"] = each_km[ANY]
        columns |= {f"pf_{OUTCOMES[one]}_annual_per_km{suffix}": each_km[one] for one in (BURST, LEAK, RUPTURE)}
        columns[f"exceeds_target{suffix}"] = burst | leak
        if not suffix:
            columns |= {"exceeds_burst_target": burst, "exceeds_leak_target": leak}
    columns["pf_after_plan"] = pf_of(np.cumsum(hazard_of(after[ANY])))
    return {name: np.full(len(columns["year"]), case.place[name]) for name in _PLACE} | columns


def threat_table(solved: SolvedDefects, names: pd.Series, places: pd.DataFrame) -> pd.DataFrame:
    """The rows of `threat_pf`: each threat's defects by themselves, in the segments that have any."""
    km, parts = places.set_index("segment")["length_m"] / 1000, []
    for name in names.unique():
        segments, hazards = solved.hazard_of_some(names.eq(name).to_numpy(dtype=bool))
        for segment, pf in zip(segments, system_pf(hazards, solved.states.pressure_weights), strict=True):
            if segment in km.index:
                constants = (np.full(len(pf), value) for value in (segment, name))
                parts.append((*constants, np.arange(len(pf)), pf, per_km(annual(pf), km[segment])))
    columns = ["segment", "threat", "year", "pf", "pf_annual_per_km"]
    values = map(np.concatenate, zip(*parts, strict=True))
    return pd.DataFrame(dict(zip(columns, values, strict=True))) if parts else pd.DataFrame(columns=columns)
