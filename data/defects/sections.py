"""The pipe, the pressure and the targets at each row of a listing. docs/field/sections.md says which source wins."""

from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np
import pandas as pd

from piperel.data.errors import InputError
from piperel.data.inputs.sections import sections_of
from piperel.data.listing.details.comparison import compare_with_vendor
from piperel.data.listing.findings import counted, some
from piperel.data.settings import Settings
from piperel.data.settings.sections import Section
from piperel.data.vocabulary.grades import tensile_strength_for
from piperel.reliability.basics.arrays import Floats, Ints
from piperel.reliability.decisions.operation import static_head_mpa
from piperel.reliability.decisions.targets import PEOPLE_PER_HECTARE, annex_o_target_pf, target_pf

# The columns that say which model of the line a row is solved with, and the field of [line] that each replaces.
PIPE = {"maop_mpa": "maop_mpa", "diameter_mm": "diameter_mm", "section_smys_mpa": "smys", "section_smts_mpa": "smts"}
_ROUNDING = 0.01  # 24 in and 610 mm are one pipe
_HEAD_STEP = 0.02  # of MAOP. Each pressure needs tables of its own, so the head is rounded up.
_LEAST_PRESSURE = 0.1  # of MAOP, on a summit


class Sectioned(NamedTuple):
    features: pd.DataFrame
    notes: list[str]
    warnings: list[str]


class _Route:
    """The rows of a listing among the sections."""

    def __init__(self, features: pd.DataFrame, sections: list[Section]) -> None:
        self.features, self.sections = features, sections
        self.distance = features["distance_m"].to_numpy(dtype=float)
        self.warnings: list[str] = []
        edges = np.unique([edge for one in sections for edge in (one.start_m, one.end_m) if edge is not None])
        # Stretch 0 lies before every edge, and the last one after them. Neither is in a section.
        self.stretch = np.searchsorted(edges, self.distance, side="right")
        self.spans = [slice(*np.searchsorted(edges, [one.start_m or 0, one.end_m or 0]) + 1) for one in sections]
        self.stretches = len(edges) + 1

    def stated(self, key: str, value_of: Callable[[Section], float | None]) -> Floats:
        """What the sections state at each row, or NaN. Two may overlap as long as they do not disagree."""
        values, source = np.full(self.stretches, np.nan), np.zeros(self.stretches, dtype=np.int64)
        for number, (section, span) in enumerate(zip(self.sections, self.spans, strict=True)):
            if (value := value_of(section)) is None:
                continue
            if (differs := ~np.isnan(values[span]) & ~np.isclose(values[span], value, atol=0)).any():
                other = self.sections[source[span][differs][0]]
                raise InputError(
                    f"the sections {other.label!r} and {section.label!r} overlap, and differ in {key}; "
                    "end one where the other starts"
                )
            values[span], source[span] = value, number
        return np.asarray(values[self.stretch])

    def names(self) -> pd.Series:
        names: list[list[str]] = [[] for _ in range(self.stretches)]
        for section, span in zip(self.sections, self.spans, strict=True):
            for held in names[span]:
                held.append(section.label)
        joined = pd.array(["; ".join(held) or None for held in names], dtype="str")
        return pd.Series(joined.take(self.stretch), index=self.features.index)

    def listed(self, column: str, *, interpolate: bool = False) -> Floats:
        """The listing's own values, carried downstream over its blanks. All NaN if it has none."""
        own = self.features.reindex(columns=[column])[column].to_numpy(dtype=float, na_value=np.nan)
        known = np.flatnonzero(~np.isnan(own + self.distance))
        if len(known) in (0, len(own)):
            return np.asarray(own)
        known = known[np.argsort(self.distance[known], kind="stable")]
        before = np.maximum(np.searchsorted(self.distance[known], self.distance, side="right") - 1, 0)
        carried = np.interp(self.distance, self.distance[known], own[known]) if interpolate else own[known][before]
        return _first(own, carried)

    def higher(self, column: str, key: str, unit: str, of_line: float) -> Floats:
        """A section's value, or else the line's. If [line] fits only part of the listing, its higher ones count."""
        stated, listed = self.stated(key, lambda one: getattr(one, column)), self.listed(column)
        settled = _first(stated, of_line)
        above = listed > (1 + _ROUNDING) * settled
        used = above & np.isnan(stated) & np.isclose(listed, of_line, rtol=_ROUNDING).any()
        for rows, whose in ((used, "listing's"), (above & ~used, "settings'")):
            if rows.any():
                worst = np.flatnonzero(rows)[np.argmax((listed / settled)[rows])]
                self.warnings.append(
                    f"From {np.nanmin(self.distance[rows]):,.0f} m to {np.nanmax(self.distance[rows]):,.0f} m the "
                    f"listing's {key} is up to {listed[worst]:.4g} {unit} where the settings give {settled[worst]:.4g} "
                    f"{unit}, which makes an ERF about {listed[worst] / settled[worst]:.2f} times as high. "
                    f"The {whose} value is used; if that is wrong, state the right one under [line] or [[sections]]."
                )
        return np.where(used, listed, settled)

    def lower(self, column: str, key: str, stated: Floats, of_line: float | None) -> Floats:
        """A section's value where the reader filled in the line's, and the lower where the listing gives another."""
        listed = self.features[column].to_numpy(dtype=float)
        own = ~np.isclose(listed, of_line or np.nan, rtol=_ROUNDING) & ~np.isnan(listed)
        if differ := int((own & (np.abs(listed - stated) > _ROUNDING * stated)).sum()):
            self.warnings.append(f"The listing and a section differ in {key} on {counted(differ)}; the lower is used.")
        return np.where(own, np.fmin(listed, stated), _first(stated, listed))


def apply_sections(features: pd.DataFrame, settings: Settings) -> Sectioned:
    """The features with the values that hold at each. `maop_mpa` includes `head_mpa`, a liquid's weight."""
    route, line = _Route(features, sections_of(settings)), settings.line
    maop = np.minimum(route.higher("maop_mpa", "maop", "MPa", line.maop_mpa), line.pressure_limit_mpa or np.inf)
    head = _head_mpa(route, maop, settings)
    diameter = route.higher("diameter_mm", "outside_diameter", "mm", line.diameter_mm)
    wall = route.stated("wall_thickness", lambda one: one.wall_thickness_mm)
    yields = route.stated("steel", lambda one: one.steel_mpa[0] if one.steel_mpa else None)
    tensile = route.stated("steel", lambda one: one.steel_mpa[1] if one.steel_mpa else None)
    smys = route.lower("smys_mpa", "smys", yields, line.smys_mpa)
    yields, tensile = _first(yields, line.smys_mpa), _first(tensile, line.smts_mpa)
    of_section = np.isclose(smys, yields, rtol=_ROUNDING)
    classes = route.stated("location_class", lambda one: one.location_class)
    classes = _first(classes, np.fmax(route.listed("location_class"), line.location_class or np.nan))
    hca = _first(route.stated("hca", lambda one: one.hca), np.nan if line.hca is None else float(line.hca))
    leak_target = route.stated("leak_target_pf", lambda one: one.leak_target_pf)
    sectioned = features.assign(
        section=route.names(),
        maop_mpa=maop + head,
        head_mpa=head,
        diameter_mm=diameter,
        wall_thickness_mm=route.lower("wall_thickness_mm", "wall_thickness", wall, line.wall_thickness_mm),
        smys_mpa=smys,
        smts_mpa=np.where(of_section, tensile, tensile_strength_for(smys, line.smys_mpa, line.smts_mpa)),
        section_smys_mpa=yields,
        section_smts_mpa=tensile,
        design_factor=_first(route.stated("design_factor", lambda one: one.design_factor), line.design_factor),
        location_class=pd.array(classes, dtype="Int64"),
        hca=pd.array(hca, dtype="boolean"),
        target_pf=_burst_targets(route, classes, maop, diameter, settings),
        leak_target_pf=_first(leak_target, settings.assessment.leak_target_pf),
    )
    if settings.sections and "source_row" in features:  # rows of a listing, which the reader could not compare
        erf_maop, factor = _first(route.listed("maop_mpa"), maop), sectioned["design_factor"].to_numpy(dtype=float)
        route.warnings += compare_with_vendor(sectioned, line, diameter, erf_maop, factor)
    return Sectioned(sectioned, _notes(head, settings), route.warnings + _sections_with_no_rows(route))


def pipes_of(rows: pd.DataFrame, settings: Settings) -> Iterator[tuple[Ints, Settings]]:
    """Split rows by pressure, diameter and steel. Each part gets settings whose [line] is that pipe."""
    line = settings.line
    usual = dict(zip(PIPE, (line.maop_mpa, line.diameter_mm, line.smys_mpa, line.smts_mpa), strict=True))
    pipes = rows.reindex(columns=list(PIPE)).astype(float).fillna(usual)
    for places in pipes.groupby(list(PIPE)).indices.values():
        first = pipes.iloc[places[0]]
        own = line.model_copy(update={field: float(first[column]) for column, field in PIPE.items()})
        yield np.asarray(places, dtype=np.int64), settings.model_copy(update={"line": own})


def _first(values: Floats, otherwise: Floats | float) -> Floats:
    return np.where(np.isnan(values), otherwise, values)


def _head_mpa(route: _Route, maop: Floats, settings: Settings) -> Floats:
    line = settings.line
    datum = route.stated("maop_elevation", lambda one: one.maop_elevation_m)
    if line.density_kg_m3 is None or line.maop_elevation_m is None:
        if not np.isnan(datum).all():
            raise InputError("a section has maop_elevation; add density_kg_m3 and maop_elevation under [line]")
        return np.zeros(len(maop))
    elevation = route.listed("elevation_m", interpolate=True)
    if np.isnan(elevation).all():
        raise InputError(
            "the pressure is to follow the elevation, but the listing has none; name its column under "
            "[listing.columns], or remove density_kg_m3 and maop_elevation and give the pressures as [[sections]]"
        )
    drop = _first(datum, line.maop_elevation_m) - _first(elevation, float(np.nanmin(elevation)))
    steps = np.ceil((static_head_mpa(line.density_kg_m3, drop) / maop / _HEAD_STEP).round(9))
    return np.asarray(maop * np.maximum(_HEAD_STEP * steps, _LEAST_PRESSURE - 1))


def _burst_targets(route: _Route, classes: Floats, maop: Floats, diameter: Floats, settings: Settings) -> Floats:
    assessment = settings.assessment

    def of_class(one: Section) -> float | None:
        return target_pf(one.safety_class, assessment.limit_state) if one.safety_class else None

    stated = _first(route.stated("target_pf", lambda one: one.target_pf), route.stated("safety_class", of_class))
    if assessment.target_by == "safety_class" or assessment.stated_target_pf:
        return _first(stated, assessment.target_pf)
    if settings.line.product == "liquid" or settings.line.density_kg_m3:
        raise InputError('target_by = "annex_o" is for natural gas; use a safety class or target_pf for a liquid')
    people = route.stated("people_per_hectare", lambda one: one.people_per_hectare)
    people = _first(people, pd.Series(classes).map(PEOPLE_PER_HECTARE).to_numpy(dtype=float))
    targets = _first(stated, annex_o_target_pf(people, maop, diameter))
    if (unknown := np.isnan(targets) & ~np.isnan(route.distance)).any():
        raise InputError(
            f'target_by = "annex_o" needs the class location, and there is none at {route.distance[unknown].min():,.0f}'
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


def _sections_with_no_rows(route: _Route) -> list[str]:
    rows = np.bincount(route.stretch, minlength=route.stretches)
    empty = [one.label for one, span in zip(route.sections, route.spans, strict=True) if not rows[span].any()]
    return [f"No row of the listing lies in these sections; check their distances: {some(empty)}."] if empty else []
