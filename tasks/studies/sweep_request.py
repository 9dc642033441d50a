"""From what a user asks to sweep, to a checked defect and range."""

import math
from dataclasses import dataclass, replace
from typing import Literal, get_args

import numpy as np

from piperel.data.errors import InputError
from piperel.data.settings import Settings, load_settings
from piperel.data.vocabulary.units import parse_quantity
from piperel.reliability.basics.arrays import Floats
from piperel.reliability.basics.distributions import Distribution
from piperel.reliability.corrosion.growth_laws import LinearGrowth
from piperel.reliability.studies.defect_study import DefectCase, Variable

Varied = Literal[Variable, "year"]


@dataclass(frozen=True)
class SweepRequest:
    case: DefectCase
    vary: Varied
    values: Floats  # from the safe end
    target: float


def unit_of(vary: Variable) -> str:
    return "MPa" if vary == "pressure" else "mm"


def sweep_request(
    config: str,
    vary: Varied,
    depth: str,
    length: str,
    wall: str,
    dent: str,
    gouge: bool,
    year: int,
    target: float,
    start: str,
    stop: str,
    points: int,
) -> SweepRequest:
    if vary not in get_args(Varied):
        raise InputError(f"vary is {vary!r}; choose from {', '.join(get_args(Varied))}")
    if not 0 <= year <= 100:
        raise InputError(f"year is {year}; give the years since the inspection, from 0 to 100")
    if not 3 <= points <= 200:
        raise InputError(f"points is {points}; give from 3 to 200")
    if not (target == 0 or 1e-9 <= target < 1):
        raise InputError(f"target is {target:g}; give a probability from 1e-9 to below 1, such as 1e-4")
    settings = load_settings(config, need_date=False)
    wall_mm, assessment = wall_of(settings, wall, config), settings.assessment
    line = replace(settings.line_model(), years=year or assessment.years * (vary == "year"))
    case = DefectCase(
        replace(line, growth=LinearGrowth(Distribution.constant(0.0))) if gouge else line,
        depth_mm=_quantity("depth", depth or "0 mm" * (vary == "depth"), "mm", wall_mm),
        length_mm=_quantity("length", length or "0 mm" * (vary == "length"), "mm"),
        wall_mm=wall_mm,
        smys_mpa=settings.line.smys_mpa,
        smts_mpa=settings.line.smts_mpa,
        dent_mm=_quantity("dent", dent or "0 mm", "mm", line.diameter_mm),
        damage=settings.mechanical_damage.model() if gouge or dent or vary == "dent" else None,
        method=assessment.method,
        samples=assessment.samples,
        seed=assessment.seed,
    )
    _check(case, "the defect")
    if vary != "year":
        values = _values(case, vary, start, stop, points)
    elif start or stop:
        raise InputError("the years run from 0 to --year; leave out --from and --to")
    else:
        values = np.arange(line.years + 1.0)
    return SweepRequest(case, vary, values, target or assessment.target_pf)


def wall_of(settings: Settings, wall: str, config: str) -> float:
    if not wall and settings.line.wall_thickness_mm is None:
        raise InputError(f'{config}: line.wall_thickness is missing; add it, or give --wall "8.7 mm"')
    wall_mm = _quantity("wall", wall, "mm") if wall else settings.line.wall_thickness_mm or 0.0
    if not 0.5 <= wall_mm <= settings.line.diameter_mm / 4:
        raise InputError(f"wall is {wall_mm:g} mm, not between 0.5 mm and a quarter of the diameter; check its unit")
    return wall_mm


def _quantity(name: str, text: str, unit: str, whole: float | None = None) -> float:
    """With a `whole`, the text may be a percentage of it."""
    try:
        if whole is not None and text.strip().endswith("%"):
            return parse_quantity(f"{text.strip()[:-1]} mm", "mm") / 100 * whole
        return parse_quantity(text, unit)
    except ValueError as error:
        given = f"is {text!r}" if text else "is missing"
        raise InputError(f"{name} {given}; {error}" + ', or a share such as "40%"' * (whole is not None)) from None


def _values(case: DefectCase, vary: Variable, start: str, stop: str, points: int) -> Floats:
    diameter, wall = case.line.diameter_mm, case.wall_mm
    usual = {
        "pressure": (max(case.line.maop_mpa / 4, 0.01), min(2.5 * case.line.maop_mpa, 200)),
        "depth": (0.0, case.line.leak_depth * wall),
        "length": (0.0, 15 * math.sqrt(diameter * wall)),
        "wall": (max(wall / 4, case.depth_mm, 0.5), min(3 * wall, diameter / 4)),
        "radius": (max(diameter / 8, 2 * wall, 2 * case.dent_mm, 10), min(1.25 * diameter, 2500)),
        "dent": (0.0, diameter / 10),
    }[vary]
    whole = {"depth": wall, "dent": diameter}.get(vary)
    low, high = sorted(
        _quantity(name, text, unit_of(vary), whole) if text else end
        for name, text, end in zip(("the range's start", "the range's end"), (start, stop), usual, strict=True)
    )
    if low == high:
        raise InputError(f"the range starts and ends at {low:g} {unit_of(vary)}; widen it with --from and --to")
    for end in (low, high):
        _check(case.with_value(vary, end), f"the range's end at {end:g} {unit_of(vary)}")
    return np.linspace(high, low, points) if vary == "wall" else np.linspace(low, high, points)


def _check(case: DefectCase, what: str) -> None:
    diameter = case.line.diameter_mm
    ranges = {
        "pressure": (case.line.maop_mpa, 0.01, 200, "MPa"),
        "diameter": (diameter, 20, 5000, "mm"),
        "wall": (case.wall_mm, 0.5, diameter / 4, "mm"),
        "depth": (case.depth_mm, 0, case.wall_mm, "mm"),
        "length": (case.length_mm, 0, 100_000, "mm"),
        "dent": (case.dent_mm, 0, diameter / 4, "mm"),
    }
    for name, (value, low, high, unit) in ranges.items():
        if not low <= value <= high:
            raise InputError(f"{what} has a {name} of {value:g} {unit}; it must lie from {low:g} to {high:g} {unit}")
