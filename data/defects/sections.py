"""The pipe, the pressure and the targets at each row of a listing. docs/field/sections.md says which source wins."""

import operator
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import pandas as pd

from piperel.data.defects.line_values import in_own_pipe, rests_on_line
from piperel.data.defects.stretches import ROUNDING, Stretches, first_given
from piperel.data.errors import InputError
from piperel.data.frames import numbers_in
from piperel.data.inputs.sections import sections_of
from piperel.data.listing.details.comparison import compare_with_vendor
from piperel.data.settings import Settings
from piperel.data.settings.operation.sections import Section
from piperel.data.vocabulary.grades import tensile_strength_for
from piperel.data.wording import some
from piperel.reliability.basics.arrays import Floats, Ints, distinct
from piperel.reliability.decisions.operation import static_head_mpa
from piperel.reliability.decisions.targets import PEOPLE_PER_HECTARE, annex_o_target_pf, target_pf

# The columns that say which model of the line a row is solved with, and the field of [line] that each replaces.
PIPE = {"maop_mpa": "maop_mpa", "diameter_mm": "diameter_mm", "section_smys_mpa": "smys", "section_smts_mpa": "smts"}
# Each group follows its first column.
_WORSE_IF_HIGHER = [("maop_mpa", "head_mpa", "section", "unlimited_maop_mpa"), ("diameter_mm",), ("location_class",)]
_WORSE_IF_HIGHER += [("hca",), ("depth_pct",), ("dent_depth_pct",), ("further_axial_mpa",)]
_WORSE_IF_LOWER = [("smys_mpa", "smts_mpa", "section_smys_mpa", "section_smts_mpa"), ("wall_thickness_mm",)]
_WORSE_IF_LOWER += [("design_factor",), ("target_pf",), ("leak_target_pf",)]
_HEAD_STEP = 0.02  # of MAOP. Each pressure needs tables of its own, so the head is rounded up.
_LEAST_PRESSURE = 0.1  # of MAOP, on a summit


class Sectioned(NamedTuple):
    features: pd.DataFrame
    notes: list[str]
    warnings: list[str]


def apply_sections(features: pd.DataFrame, settings: Settings) -> Sectioned:
    """The features with the values that hold at each. `maop_mpa` includes `head_mpa`, a liquid's weight."""
    features = in_own_pipe(features, settings)
    along, line = Stretches(features, sections_of(settings)), settings.line
    unlimited = along.higher("maop_mpa", "maop", "MPa", line.maop_mpa)
    maop = np.minimum(unlimited, line.pressure_limit_mpa or np.inf)
    head = _head_mpa(along, maop, settings)
    diameter = along.higher("diameter_mm", "outside_diameter", "mm", line.diameter_mm)
    wall = along.stated("wall_thickness", lambda one: one.wall_thickness_mm)
    wall = along.lower("wall_thickness_mm", "wall_thickness", wall, rests_on_line(features, "wall"))
    yields = along.stated("steel", lambda one: one.steel_mpa[0] if one.steel_mpa else None)
    tensile = along.stated("steel", lambda one: one.steel_mpa[1] if one.steel_mpa else None)
    smys = along.lower("smys_mpa", "smys", yields, rests_on_line(features, "smys"))
    yields, tensile = first_given(yields, line.smys_mpa), first_given(tensile, line.smts_mpa)
    of_section = np.isclose(smys, yields, rtol=ROUNDING)
    classes = along.stated("location_class", lambda one: one.location_class)
    classes = first_given(classes, np.fmax(along.listed("location_class"), line.location_class or np.nan))
    hca = first_given(along.stated("hca", lambda one: one.hca), np.nan if line.hca is None else float(line.hca))
    leak_target = along.stated("leak_target_pf", lambda one: one.leak_target_pf)
    further = along.stated("further_axial_stress", lambda one: one.further_axial_mpa)
    sectioned = features.assign(
        section=along.names(),
        maop_mpa=maop + head,
        head_mpa=head,
        further_axial_mpa=first_given(further, np.nan if line.further_axial_mpa is None else line.further_axial_mpa),
        unlimited_maop_mpa=unlimited,
        listed_maop_mpa=along.listed("maop_mpa"),
        listed_wall_mm=features["wall_thickness_mm"],
        listed_smys_mpa=features["smys_mpa"],
        listed_diameter_mm=first_given(along.listed("diameter_mm"), line.diameter_mm),
        diameter_mm=diameter,
        wall_thickness_mm=wall,
        smys_mpa=smys,
        smts_mpa=np.where(of_section, tensile, tensile_strength_for(smys, line.smys_mpa, line.smts_mpa)),
        section_smys_mpa=yields,
        section_smts_mpa=tensile,
        design_factor=first_given(along.stated("design_factor", lambda one: one.design_factor), line.design_factor),
        location_class=pd.array(classes, dtype="Int64"),
        hca=pd.array(hca, dtype="boolean"),
        target_pf=_burst_targets(along, classes, maop, diameter, settings),
        leak_target_pf=first_given(leak_target, settings.assessment.leak_target_pf),
    )
    if settings.sections and "source_row" in features:  # rows of a listing, which the reader could not compare
        erf_maop, factor = first_given(along.listed("maop_mpa"), maop), sectioned["design_factor"].to_numpy(dtype=float)
        along.warnings += compare_with_vendor(sectioned, line, diameter, erf_maop, factor)
    return Sectioned(sectioned, _notes(head, settings), along.warnings + _sections_with_no_rows(along))


def strictest(first: pd.DataFrame, *others: pd.DataFrame) -> pd.DataFrame:
    """The same rows under several placings of the sections, as one table with the worst of each value."""
    worst = first.copy(deep=False)
    for other in others:
        for names, is_worse in ((_WORSE_IF_HIGHER, operator.gt), (_WORSE_IF_LOWER, operator.lt)):
            for leader, *followers in names:
                mine, theirs = (numbers_in(one, leader) for one in (worst, other))
                rows = is_worse(theirs, mine) | (np.isnan(mine) & ~np.isnan(theirs))
                for name in (leader, *followers):
                    worst[name] = worst[name].mask(rows, other[name])
    return worst


def pipes_of(
    table: pd.DataFrame, settings: Settings, rows: Ints | slice = slice(None)
) -> Iterator[tuple[Ints, Settings]]:
    """Split rows by pressure, diameter and steel. Each part has places among them, and that pipe as its [line]."""
    line = settings.line
    usual = (line.maop_mpa, line.diameter_mm, line.smys_mpa, line.smts_mpa)
    pipes, pipe = distinct(*(numbers_in(table, name, value)[rows] for name, value in zip(PIPE, usual, strict=True)))
    for number, values in enumerate(pipes.tolist()):
        own = line.model_copy(update=dict(zip(PIPE.values(), values, strict=True)))
        yield np.flatnonzero(pipe == number), settings.model_copy(update={"line": own})


def _head_mpa(along: Stretches, maop: Floats, settings: Settings) -> Floats:
    line = settings.line
    datum = along.stated("maop_elevation", lambda one: one.maop_elevation_m)
    if line.density_kg_m3 is None or line.maop_elevation_m is None:
        if not np.isnan(datum).all():
            raise InputError("a section has maop_elevation; add density_kg_m3 and maop_elevation under [line]")
        return np.zeros(len(maop))
    elevation = along.listed("elevation_m", interpolate=True)
    if np.isnan(elevation).all():
        raise InputError(
            "the pressure is to follow the elevation, but the listing has none; name its column under "
            "[listing.columns], or remove density_kg_m3 and maop_elevation and give the pressures as [[sections]]"
        )
    drop = first_given(datum, line.maop_elevation_m) - first_given(elevation, float(np.nanmin(elevation)))
    steps = np.ceil((static_head_mpa(line.density_kg_m3, drop) / maop / _HEAD_STEP).round(9))
    return np.asarray(maop * np.maximum(_HEAD_STEP * steps, _LEAST_PRESSURE - 1))


def _burst_targets(along: Stretches, classes: Floats, maop: Floats, diameter: Floats, settings: Settings) -> Floats:
    assessment = settings.assessment

    def of_class(one: Section) -> float | None:
        return target_pf(one.safety_class, assessment.limit_state) if one.safety_class else None

    stated = first_given(along.stated("target_pf", lambda one: one.target_pf), along.stated("safety_class", of_class))
    if assessment.target_by == "safety_class" or assessment.stated_target_pf:
        return first_given(stated, assessment.target_pf)
    if settings.line.product == "liquid" or settings.line.density_kg_m3:
        raise InputError('target_by = "annex_o" is for natural gas; use a safety class or target_pf for a liquid')
    people = along.stated("people_per_hectare", lambda one: one.people_per_hectare)
    people = first_given(people, pd.Series(classes).map(PEOPLE_PER_HECTARE).to_numpy(dtype=float))
    targets = first_given(stated, annex_o_target_pf(people, maop, diameter))
    if (unknown := np.isnan(targets) & ~np.isnan(along.distance)).any():
        raise InputError(
            f'target_by = "annex_o" needs the class location, and there is none at {along.distance[unknown].min():,.0f}'
            " m; put location_class under [line], and under each of the [[sections]] that differs"
        )
    return targets


def _notes(head: Floats, settings: Settings) -> list[str]:
    notes = []
    if settings.line.density_kg_m3:
        notes.append(f"The pressure follows the elevation, from {head.min():+.2f} to {head.max():+.2f} MPa on MAOP.")
    if settings.line.pressure_limit_mpa:
        notes.append(f"No MAOP is taken as higher than {settings.line.pressure_limit_mpa:.4g} MPa.")
    if settings.assessment.target_by == "annex_o" and not settings.assessment.stated_target_pf:
        notes.append("The targets for bursts follow CSA Z662 Annex O's formula, which is from memory and unverified.")
    return notes


def _sections_with_no_rows(along: Stretches) -> list[str]:
    rows = np.bincount(along.stretch, minlength=along.count)
    empty = [one.label for one, span in zip(along.sections, along.spans, strict=True) if not rows[span].any()]
    return [f"No row of the listing lies in these sections; check their distances: {some(empty)}."] if empty else []
