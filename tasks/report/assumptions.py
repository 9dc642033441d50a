"""Everything that a result rests on: inputs, model, distributions, and what is unverified."""

import json
from collections.abc import Iterator
from typing import Any

import numpy as np

from piperel.reliability.basics.distributions import Distribution
from piperel.reliability.basics.probability import hazard_of, pf_of
from piperel.reliability.corrosion.growth_laws import LinearGrowth
from piperel.tasks.report.columns import Table, text_table
from piperel.tasks.report.result import Result
from piperel.tasks.report.units import MILE_KM, Unit

_BURST_MODELS = {
    "dnv": "DNV-RP-F101",
    "b31g": "ASME B31G",
    "modified_b31g": "modified B31G",
    "ahammed_melchers": "Ahammed-Melchers",
    "pcorrc": "PCORRC",
    "cps": "Cronin-Pick",
}
_ITEM = ("Item", "Value")
_FACTOR, _OF_WALL, _OF_DIAMETER = Unit("× nominal", 3), Unit("% of wall", 1, 0.01), Unit("% of diameter", 2, 0.01)


def burst_model_name(result: Result) -> str:
    name = result.settings.assessment.burst_model
    return _BURST_MODELS.get(name, name)


def assumptions(result: Result) -> list[Table]:
    return [_pipe(result), _model(result), _distributions(result), _unverified(result), _provenance(result)]


def _pipe(result: Result) -> Table:
    line, units, assessment = result.settings.line, result.units, result.settings.assessment
    target = f"{assessment.target_pf:.0e} per km and year"
    if result.settings.report.units == "us":
        target += f", which is {pf_of(MILE_KM * hazard_of(np.array(assessment.target_pf))):.2e} per mile and year"
    wall = (
        f"{units.wall(line.wall_thickness_mm)} where the listing gives none" if line.wall_thickness_mm else "as listed"
    )
    strengths = f"SMYS {units.pressure(line.smys_mpa)} and SMTS {units.pressure(line.smts_mpa)}"
    rows = [
        ("Outside diameter", units.wall(line.diameter_mm)),
        ("MAOP", units.pressure(line.maop_mpa)),
        ("Steel", f"{line.grade + ': ' if line.grade else ''}{strengths}, where the listing gives none"),
        ("Wall", wall),
        ("Design factor", f"{line.design_factor:g}"),
        ("Target", f"{target} (safety class {assessment.safety_class}, {assessment.limit_state} limit state)"),
        ("Segments", f"{units.odometer(assessment.segment_length_m)} each; the first also takes what lies before 0"),
        (
            "Years",
            f"0 (the inspection) to {assessment.years}; the next inspection is in year {result.settings.plan_years}",
        ),
    ]
    return text_table("Pipe and target", _ITEM, rows)


def _model(result: Result) -> Table:
    settings = result.settings
    assessment, damage = settings.assessment, settings.mechanical_damage
    rows = [
        (
            "Failure",
            f"A defect bursts when its {burst_model_name(result)} burst pressure, times the model error, falls to the "
            f"pressure. It leaks when it reaches {100 * settings.line_model().leak_depth:g}% of the wall. Both count.",
        ),
        (
            "Dents and gouges",
            "Gouges, and dents with metal loss of known size, are assessed on the failure assessment diagram. Their "
            "depth is the wall lost. Cracks, plain dents and fatigue are not assessed.",
        ),
        ("Interaction", f"Rule {assessment.interaction}. A cluster is assessed once, in place of its members."),
        (
            "Growth",
            "Depth grows and length does not. Gouges and manufacturing features do not grow. A rate measured between "
            "runs is lognormal, is kept for life, and replaces the growth below.",
        ),
        (
            "What defects share",
            "Pressure is one draw for the line, constant in time. Wall and strength are one draw a joint. Model error, "
            "sizing errors and growth are one draw a defect. A segment fails when any of its defects does.",
        ),
        (
            "Annual probability",
            "That of failing in a year, having lasted until then. Year 0 holds the probability that a defect is "
            "already critical: no credit is taken for the pressure that the line has held.",
        ),
        ("Third-party damage", f"{damage.hits_per_km_year:g} hits per km and year."),
        ("New corrosion", f"{settings.new_corrosion.defects_per_km_year:g} defects per km and year."),
        ("Repairs", "A dig removes every assessed defect of its joint. A defect listed as repaired cannot fail."),
        ("Sizing", "A depth tolerance in the listing, read at 80% certainty, replaces the depth error's deviation."),
        ("Method", assessment.method),
    ]
    return text_table("Model", _ITEM, rows)


def _distributions(result: Result) -> Table:
    settings, units = result.settings, result.units
    line, damage = settings.line_model(), settings.mechanical_damage.model()
    source = f"{burst_model_name(result)} default" if line.burst.own_model_error else "from the settings"
    if line.burst.own_model_error and line.burst.formula.error_trend:
        source += ", times its trend with length"
    if isinstance(line.growth, LinearGrowth):
        growth = ("Depth growth, where not measured", line.growth.rate_mm_per_year, units.rate)
    else:
        law = f"mean as years^{settings.growth.power_exponent:g}, deviation as years"
        growth = (f"First year's depth growth, where not measured ({law})", line.growth.added_depth_mm(1), units.wall)
    toughness = {
        "toughness_mpa_sqrt_m": ("Fracture toughness", units.toughness),
        "charpy_energy_j": ("Charpy energy", units.energy),
        "charpy_reference_j": ("Reference Charpy energy", units.energy),
        "charpy_area_mm2": ("Charpy specimen area", Unit(f"{units.wall.symbol}²", 3, units.wall.size**2)),
        "elastic_modulus_mpa": ("Elastic modulus", units.pressure),
    }
    variables = [
        ("Pressure", line.pressure, Unit("× MAOP", 3)),
        ("Wall thickness", line.wall, _FACTOR),
        ("Yield strength", line.yield_strength, _FACTOR),
        ("Tensile strength", line.tensile_strength, _FACTOR),
        (f"Model error ({source})", line.model_error, Unit("× burst pressure", 3)),
        ("Depth error", line.depth_error, _OF_WALL),
        ("Length error", line.length_error_mm, units.wall),
        growth,
        ("Length of new corrosion", settings.new_corrosion.length_mm.distribution(), units.wall),
        ("Force of a hit", damage.force_kn, units.force),
        ("Gouge depth of a hit", damage.gouge_depth_mm, units.wall),
        ("Gouge length of a hit", damage.gouge_length_mm, units.wall),
        ("Dent depth error", damage.dent_error, _OF_DIAMETER),
        *((toughness[key][0], value, toughness[key][1]) for key, value in damage.toughness_variables().items()),
    ]
    headings = ("Variable", "Distribution", "Mean", "Standard deviation", "Unit")
    return text_table("Distributions used", headings, [_distribution_row(*variable) for variable in variables])


def _distribution_row(name: str, variable: Distribution, unit: Unit) -> tuple[str, ...]:
    mean, sd = (f"{float(f'{value / unit.size:.4g}'):,.10g}" for value in (variable.mean, variable.sd))
    return name, "constant" if variable.is_constant else variable.family, mean, sd, unit.symbol


def _unverified(result: Result) -> Table:
    assessment = result.settings.assessment
    rows = [
        (
            "Target",
            "The table of targets is Lee and Kim's, after DNV. Reading it as annual and per km is piperel's choice.",
        ),
        ("Rupture", "The pressure at which a through-wall flaw runs is from memory. Only pf_rupture depends on it."),
        (
            "Defaults",
            "Distributions and rates that the settings do not give are generic, not measurements of this line.",
        ),
    ]
    if assessment.interaction != "none":
        rows.append(
            ("Interaction", "The rule's spacings are from memory of the standards, and not checked against them.")
        )
    if assessment.burst_model == "cps":
        rows.append(("Cronin-Pick", "Its plain-pipe and long-groove pressures and its weighting are from memory."))
    if result.record.earlier_inspections:
        rows.append(("Tool offset", "An offset between two tools cannot be told from uniform growth without a dig."))
    return text_table("Unverified", ("Item", "What is unverified"), rows)


def _provenance(result: Result) -> Table:
    record = result.record
    rows = [
        ("Listing", record.source_name + (f", sheet {record.sheet}" if record.sheet else "")),
        ("Its SHA-256", record.source_sha256),
        ("Inspection", f"{record.date} ({record.inspection})"),
        ("Earlier runs used", ", ".join(record.earlier_inspections) or "none"),
        ("Result", record.id),
        ("Made", f"{record.created_at:%Y-%m-%d %H:%M %Z}"),
        ("piperel", f"{record.piperel_version}, table format {record.format_version}"),
    ]
    return text_table("Provenance", _ITEM, rows)


def every_setting(result: Result) -> Table:
    return text_table("Every setting, defaults included", ("Key", "Value"), list(_flat(result.record.settings)))


def _flat(settings: dict[str, Any]) -> Iterator[tuple[str, ...]]:
    for table, keys in settings.items():
        for key, value in keys.items() if isinstance(keys, dict) else enumerate(keys, 1):
            if isinstance(value, dict):
                yield (
                    f"{table}.{key}",
                    ", ".join(f"{name} = {_written(part)}" for name, part in value.items()) or "none",
                )
            else:
                yield f"{table}.{key}", _written(value)


def _written(value: object) -> str:
    return value if isinstance(value, str) else json.dumps(value, ensure_ascii=False)
