"""Everything that a result rests on: inputs, model, distributions, and what is unverified."""

import json
from collections.abc import Iterator
from typing import Any

import numpy as np

from piperel.reliability.basics.probability import hazard_of, pf_of
from piperel.tasks.report.assumptions.distributions import distributions
from piperel.tasks.report.columns import Table, text_table
from piperel.tasks.report.result import Result, floats
from piperel.tasks.report.tables.threats import UNTESTED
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


def burst_model_name(result: Result) -> str:
    name = result.settings.assessment.burst_model
    return _BURST_MODELS.get(name, name)


def assumptions(result: Result) -> list[Table]:
    used = distributions(result, burst_model_name(result))
    return [_pipe(result), _model(result), used, _unverified(result), _provenance(result)]


def pipe_range(result: Result, column: str, unit: Unit) -> str:
    """The diameter or the MAOP, which sections may vary."""
    rows = result.segments if column in result.segments else result.defects
    values = floats(rows[column].dropna())
    values = values if len(values) else np.array([getattr(result.settings.line, column)])
    return f"{' to '.join(dict.fromkeys(map(unit.number, (values.min(), values.max()))))} {unit.symbol}"


def _target(result: Result, outcome: str) -> str:
    targets = result.targets(outcome)
    if not np.isfinite(targets).any():
        return "none recorded"
    ends = np.unique([np.nanmin(targets), np.nanmax(targets)])
    text = " to ".join(f"{end:.1e}".replace(".0e", "e") for end in ends) + " per km and year"
    if result.system == "us":
        text += f", which is {' to '.join(f'{end:.2e}' for end in pf_of(MILE_KM * hazard_of(ends)))} per mile and year"
    return text + ", set segment by segment" * (len(ends) > 1)


def _pipe(result: Result) -> Table:
    line, units, assessment = result.settings.line, result.units, result.settings.assessment
    basis = f"safety class {assessment.safety_class}, {assessment.limit_state} limit state"
    basis = "stated" if assessment.stated_target_pf else "Annex O" if assessment.target_by == "annex_o" else basis
    unless = ", unless a section states its own" * bool(result.settings.sections)
    wall = (
        f"{units.wall(line.wall_thickness_mm)} where the listing gives none" if line.wall_thickness_mm else "as listed"
    )
    strengths = f"SMYS {units.pressure(line.smys_mpa)} and SMTS {units.pressure(line.smts_mpa)}"
    rows = [
        ("Outside diameter", pipe_range(result, "diameter_mm", units.wall)),
        ("MAOP", pipe_range(result, "maop_mpa", units.pressure)),
        ("Steel", f"{line.grade + ': ' if line.grade else ''}{strengths}, where the listing gives none{unless}"),
        ("Wall", wall),
        ("Design factor", f"{line.design_factor:g}{unless}"),
        ("Target for bursts", f"{_target(result, 'burst')} ({basis}{unless})"),
        ("Target for small leaks", _target(result, "leak")),
        ("Segments", f"{units.odometer(assessment.segment_length_m)} each; the first also takes what lies before 0"),
        (
            "Years",
            f"0 (the inspection) to {assessment.years}; the next inspection is in year {result.settings.plan_years}",
        ),
    ]
    return text_table("Pipe and target", _ITEM, rows)


def _model(result: Result) -> Table:
    settings, line = result.settings, result.settings.line_model()
    assessment, damage = settings.assessment, settings.mechanical_damage
    leak = f"reaches {100 * line.leak_depth:g}% of the wall" if line.leak_depth < 1 else "grows through the wall"
    strength = (
        "The burst pressure is sound pipe's × X0 × R^Xd, where R is the share of strength that the formula leaves. "
        "X0 is shared by a joint, and Xd is each defect's own."
        if line.defect_error
        else "The burst pressure is the formula's times the stated model error, which is each defect's own."
    )
    sources = result.defects["strength_source"][result.metal_loss].value_counts()
    if len(sources):
        counts = (f"{name.replace('_', ' ')} for {count:,}" for name, count in sorted(sources.items()))
        strength += f" The shape of metal loss is known by: {', '.join(counts)}."
    rows = {
        "Failure": f"A defect bursts when its strength, by {burst_model_name(result)} for metal loss, falls to the "
        f"pressure. It is a small leak if it {leak} first. Each has its own target. A rupture is a burst that runs.",
        "Strength": strength,
        "Depth": "Where it is inferred, a true depth comes from the reported one, the line's population of depths, "
        "earlier runs and digs. Otherwise the reported depth is used, with the listing's tolerance or the depth error.",
        "Growth": "Metal loss grows in depth and not in length. A rate inferred for a defect is kept for life, and "
        "replaces that of the settings. Lone gouges and manufacturing features do not grow.",
        "Dents and gouges": "Gouges, and dents with more than shallow pits, are assessed on the failure assessment "
        "diagram. A plain dent gets a strain and, with pressure cycles, a fatigue life, but no probability.",
        "Cracks": "Sized axial cracks burst by CorLAS, and grow by fatigue or stress corrosion where the settings give "
        "cycles or a rate. Circumferential and unsized cracks have no probability.",
        "Axial stress": "Metal loss and circumferential cracks that have a width are checked for plastic collapse by "
        "Kastner's formula, under pressure and any further stress that is stated. No probability includes this check.",
        "Interaction": f"Rule {assessment.interaction}. A cluster is assessed once, in place of its members.",
        "What defects share": "Pressure, as a share of the local MAOP, is one draw for the line, constant in time. "
        "Wall and steel are one draw a joint. Sizing errors and growth are one draw a defect. A segment fails when any "
        "of its defects does.",
        "Annual probability": "That of failing in a year, having lasted until then. Year 0 holds the probability that "
        "a defect is already critical: no credit is taken for the pressure that the line has run at.",
        "Third-party damage": f"{damage.hits_per_km_year:g} hits per km and year."
        if damage.failure_rate == "model"
        else "Failures at the rate observed on US pipelines.",
        "New corrosion": f"{settings.new_corrosion.defects_per_km_year:g} defects per km and year.",
        "The floor": "Whatever the probabilities, a defect is dug at once if it is reported over 80% deep, or if it is "
        "metal loss with a modified-B31G burst pressure at or below 1.1 MAOP.",
        "The screening": "Metal loss with an ERF over 1, the vendor's or else modified B31G's, is due within a year."
        if settings.criteria.erf_screening
        else "Off: an ERF over 1 demands no dig.",
        "Interim pressure": "After 49 CFR 192.714(e): the lowest failure pressure in the urgent digs' joints times the "
        "design factor, and at most 80% of MAOP where no formula covers a defect. It prevents no leak.",
        "Repairs": "A dig removes every defect of its joint. A sleeved, wrapped or cut-out defect cannot fail. A "
        "recoat stops external metal loss growing.",
        "Method": assessment.method,
    }
    return text_table("Model", _ITEM, list(rows.items()))


def _unverified(result: Result) -> Table:
    assessment = result.settings.assessment
    rows = {
        "Target": "The table of targets is Lee and Kim's, after DNV. Reading it as annual and per km is piperel's "
        "choice.",
        "Rupture": "The pressure at which a through-wall flaw runs is from memory. Only the figures for ruptures "
        "depend on it.",
        "Defaults": "Distributions and rates marked as assumed are generic, not measurements of this line.",
    }
    if assessment.target_by == "annex_o":
        rows["Annex O"] = "The formula for its target is from memory."
    if assessment.interaction != "none":
        rows["Interaction"] = "The rule's spacings are from memory of the standards, and not checked against them."
    if assessment.burst_model == "cps":
        rows["Cronin-Pick"] = "Its plain-pipe and long-groove pressures and its weighting are from memory."
    if result.record.earlier_inspections:
        rows["Tool offset"] = "An offset between two tools cannot be told from uniform growth without a dig."
    if result.defects["kind"].isin(["crack", "dent"]).any():
        rows["Cracks and dents"] = f"{UNTESTED} Their formulas are second-hand."
    if len(result.table("criteria_rules")):
        rows["Repair criteria"] = "The shipped rules are dated copies, and none is known to be current."
    return text_table("Unverified", ("Item", "What is unverified"), list(rows.items()))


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
