"""The burst pressure of a measured depth profile."""

from dataclasses import dataclass

import numpy as np

from piperel.data.inputs.measurements import read_profile
from piperel.data.settings import Settings, load_settings
from piperel.reliability.basics.arrays import Floats
from piperel.reliability.corrosion.strength.burst import FORMULAS, b31g_safe_pressure
from piperel.reliability.corrosion.strength.cronin_pick import cronin_pick_profile
from piperel.reliability.corrosion.strength.effective_area import effective_area_profile
from piperel.tasks.studies.papers.reproduction import Chart, Series
from piperel.tasks.studies.study import Row, Section, Study
from piperel.tasks.studies.sweep_request import wall_of


@dataclass(frozen=True)
class ProfileRequest:
    settings: Settings
    wall_mm: float
    position_mm: Floats
    depth: Floats


def profile_request(file: str, config: str, wall: str, sheet: str) -> ProfileRequest:
    settings = load_settings(config, need_date=False)
    wall_mm = wall_of(settings, wall, config)
    return ProfileRequest(settings, wall_mm, *read_profile(file, wall_mm, sheet))


def profile_study(request: ProfileRequest) -> Study:
    settings, position, depth = request.settings, request.position_mm, request.depth
    line, pipe = settings.line, (request.wall_mm, settings.line.diameter_mm)
    burst, place = cronin_pick_profile(position, depth, *pipe, line.smts_mpa, settings.burst_model().yield_to_tensile)
    corroded = np.flatnonzero(depth > 0)
    ends = position[np.clip(corroded[[0, -1]] + [-1, 1], 0, len(depth) - 1)] if len(corroded) else np.zeros(2)
    length = float(ends[1] - ends[0])

    def row(model: str, shape: str, pressure: float) -> Row:
        return {"Model": model, "From": shape, "Burst (MPa)": pressure, "Over MAOP": pressure / line.maop_mpa}

    rows = [row("cps", "the profile", burst)]
    flow = settings.burst_model("modified_b31g")
    ratio, start, end = effective_area_profile(position, depth, *pipe)
    by_area = ratio * float(flow.pressure(0.0, 0.0, *pipe, flow.stress(line.smys_mpa, line.smts_mpa)))
    for model in map(settings.burst_model, FORMULAS):
        pressure = model.pressure(float(depth.max()), length, *pipe, model.stress(line.smys_mpa, line.smts_mpa))
        rows.append(row(model.name, "depth and length", float(pressure)))
    rows.append(row("effective_area", "the profile", by_area))
    safe = b31g_safe_pressure(float(depth.max()), length, *pipe, line.smys_mpa, line.design_factor)
    notes = [
        f"The profile bursts at {burst:.4g} MPa, starting at {place:.6g} mm. "
        f"It is {length:.5g} mm long and {depth.max():.1%} of the wall deep.",
        f"By the effective area it bursts at {by_area:.4g} MPa, over the stretch from {start:.6g} to {end:.6g} mm.",
        "These are nominal pressures, with no safety factor or model error. Cronin-Pick's form is unverified.",
        f"With a design factor of {line.design_factor:g}, B31G-1991's safe pressure is {safe:.4g} MPa.",
    ]
    if depth.max() >= settings.line_model().leak_depth:
        notes.append("It has reached the leak depth of the settings, whatever its burst pressure.")
    series = (
        Series("Profile", position, 100 * depth),
        Series("Fails first", np.array([place]), 100 * np.interp([place], position, depth), "points"),
    )
    chart = Chart("chart", "Measured profile", "Position (mm)", "Depth (% of the wall)", series)
    return Study(
        "profile", "A measured profile", (Section("profile", "Burst pressure", tuple(notes), tuple(rows), (chart,)),)
    )
