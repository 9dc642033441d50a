"""Each segment's probabilities, and how they compare with its targets."""

from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from piperel.data.defects.sections import pipes_of
from piperel.data.settings import Settings
from piperel.reliability.basics.arrays import Floats, Ints
from piperel.reliability.basics.probability import annual, hazard_of, per_km, pf_of
from piperel.reliability.corrosion.fast.tables import Pipe
from piperel.reliability.decisions.case import SegmentCase
from piperel.reliability.decisions.derating import last_year_within
from piperel.reliability.decisions.outlook import Outlook
from piperel.reliability.decisions.solved import SolvedDefects
from piperel.reliability.system.series import system_pf
from piperel.reliability.threat.outcomes import ANY, BURST, LEAK, OUTCOMES, RUPTURE
from piperel.tasks.solve.background import background_of

Columns = dict[str, NDArray[Any]]
_PLACE = ("segment", "start_m", "end_m")
_AS_GIVEN = [*_PLACE, "length_m", "target_pf", "leak_target_pf", "location_class", "hca", "impact_radius_m"]


def segment_cases(
    places: pd.DataFrame, history: SolvedDefects, standing: SolvedDefects, settings: Settings
) -> list[SegmentCase]:
    """One for each row of `places`, which are the prepared segments of a batch."""
    cases, rows = {}, places.to_dict("records")
    for numbers, of_pipe in pipes_of(places, settings):
        for number in numbers:
            place = rows[number]
            pipe, km = Pipe(place["wall_thickness_mm"], place["smys_mpa"], place["smts_mpa"]), place["length_m"] / 1000
            background = background_of(of_pipe, pipe, km, place["head_mpa"])
            targets = np.array([place["target_pf"], place["leak_target_pf"]])
            cases[number] = SegmentCase(place["segment"], km, targets, background, history, standing)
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
    cases: list[SegmentCase], places: pd.DataFrame, gone: Ints, pressures: Floats, settings: Settings
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """The rows of `segment_pf`, and a row for each segment."""
    by_year = [_by_year(case, case.annual_after(gone, settings.assessment.years)) for case in cases]
    rows = []
    for case, columns, maop in zip(cases, by_year, places["highest_maop_mpa"], strict=True):
        burst, leak = map(last_year_within, case.exceeds(case.annual_standing))
        for_both, for_bursts = case.highest_pressures_mpa(maop, pressures)
        rows.append(
            {
                "maop_mpa": maop,
                "last_year_within_target": min(burst, leak),
                "last_year_within_burst_target": burst,
                "last_year_within_leak_target": leak,
                "highest_pressure_mpa": for_both,
                "highest_pressure_for_bursts_mpa": for_bursts,
                "plan_meets_target": not columns["exceeds_target_after_plan"][: settings.plan_years + 1].any(),
                "pf_given_hit": case.background.pf_given_hit,
            }
        )
    table = {name: np.repeat(places[name].to_numpy(), settings.assessment.years + 1) for name in _PLACE}
    table |= {name: np.concatenate([part[name] for part in by_year]) for name in by_year[0]}
    return pd.DataFrame(table), places[_AS_GIVEN].reset_index(drop=True).join(pd.DataFrame(rows))


def _by_year(case: SegmentCase, after: Floats) -> Columns:
    columns, yearly = outlook_columns(case.outlook), case.annual_history()
    for suffix, values in (("", yearly), ("_after_plan", after)):
        each_km, (burst, leak) = per_km(values, case.km), case.exceeds(values)
        columns |= {f"pf_{OUTCOMES[one]}_annual_per_km{suffix}": each_km[one] for one in (BURST, LEAK, RUPTURE)}
        columns[f"exceeds_target{suffix}"] = burst | leak
        if not suffix:
            columns |= {"exceeds_burst_target": burst, "exceeds_leak_target": leak}
    columns["pf_annual_per_km"] = per_km(columns["pf_annual"], case.km)
    columns["pf_annual_per_km_after_plan"] = per_km(after[ANY], case.km)
    columns["pf_after_plan"] = pf_of(np.cumsum(hazard_of(after[ANY])))
    return columns


def threat_table(solved: SolvedDefects, names: pd.Series, places: pd.DataFrame) -> pd.DataFrame:
    """The rows of `threat_pf`: each threat's defects by themselves, in the segments that have any."""
    km, parts = places.set_index("segment")["length_m"] / 1000, []
    for name in names.unique():
        segments, hazards = solved.hazard_of_some(names.eq(name).to_numpy(dtype=bool))
        for segment, pf in zip(segments, system_pf(hazards, solved.states.reached_weights), strict=True):
            if segment in km.index:
                constants = (np.full(len(pf), value) for value in (segment, name))
                parts.append((*constants, np.arange(len(pf)), pf, per_km(annual(pf), km[segment])))
    columns = ["segment", "threat", "year", "pf", "pf_annual_per_km"]
    values = map(np.concatenate, zip(*parts, strict=True))
    return pd.DataFrame(dict(zip(columns, values, strict=True))) if parts else pd.DataFrame(columns=columns)
