"""From the bytes of a vendor's file to the `features` table."""

import re
from collections import defaultdict
from dataclasses import dataclass

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from piperel.data.listing.cells.clock import read_clock
from piperel.data.listing.cells.depths import read_depths
from piperel.data.listing.cells.labels import (
    check_single_run,
    overruled,
    read_manufacturing,
    read_names,
    read_surface,
    unique_ids,
)
from piperel.data.listing.cells.measures import Measures
from piperel.data.listing.children import find_parents
from piperel.data.listing.details.coordinates import read_coordinates
from piperel.data.listing.details.pipe import read_pipe_columns
from piperel.data.listing.details.vendor import read_vendor_columns
from piperel.data.listing.findings import Findings, counted, quoted, some
from piperel.data.listing.formats.sheets import open_listing
from piperel.data.listing.joints import Route, fill_from_pipe, fill_joints
from piperel.data.listing.repairs import find_repaired
from piperel.data.listing.table import Table
from piperel.data.listing.words.events import KINDS, Events, read_events
from piperel.data.listing.words.headers import Header
from piperel.data.schemas import SCHEMAS, conform
from piperel.data.settings import Settings
from piperel.data.settings.line import Line
from piperel.reliability.basics.arrays import Bools, Ints
from piperel.reliability.corrosion.interaction import Boxes


@dataclass(frozen=True)
class Reading:
    features: pd.DataFrame  # a row for each data row, in file order, but for those set aside
    set_aside: pd.DataFrame
    notes: tuple[str, ...]  # every inference
    warnings: tuple[str, ...]
    sheet: str | None


def read_listing(content: bytes, name: str, settings: Settings) -> Reading:
    """Read a listing, or raise an InputError with all that is wrong. Only [line] and [listing] are used."""
    grid, header = open_listing(content, name, settings.listing)
    findings = Findings(name if grid.sheet is None else f"{name}, sheet {quoted(grid.sheet)}", notes=list(grid.notes))
    findings.faults += header.faults
    findings.warnings += grid.warnings
    if len(header.missing) > 1 and not header.is_features:
        raise findings.error(_missing_columns(header))
    rows = " and ".join(map(str, sorted({header.first_row, header.last_row})))
    findings.notes.append(f"the header is row {rows}")
    table = Table(grid, header, settings.listing, findings)
    if not len(table) and not header.is_features:
        findings.faults.append("there are no rows under the header; copy or export the listing again")
    events = read_events(table)
    if not header.is_features or events.are("metal_loss").any() or "distance" in header.missing:
        findings.faults += _missing_columns(header)
    features = _features(table, events, settings.line)
    if findings.faults or (findings.bad_rows and settings.listing.bad_rows == "stop"):
        raise findings.error()
    features, set_aside = _set_aside(table, features)
    if not events.anomaly.any():
        findings.warnings.append("the listing has no anomalies")
    unused = [quoted(header.titles[index]) for index in header.columns_besides()]
    if unused and not header.is_features:
        findings.notes.append(f"columns with titles that are not known: {', '.join(unused)}")
    for title in unused if "wall_thickness" not in table else ():
        if re.search("wall|thick|thk|wt", title, re.IGNORECASE):
            findings.warnings.append(f"column {title} is not read; if it is the wall, name it under [listing.columns]")
    notes, warnings = (tuple(dict.fromkeys(lines)) for lines in (findings.notes, findings.warnings))
    return Reading(features.to_pandas(), set_aside.to_pandas(), notes, warnings, grid.sheet)


def _missing_columns(header: Header) -> list[str]:
    if not header.missing:
        return []
    faults = [f'no column holds the {name}; put {name} = "TITLE" under [listing.columns]' for name in header.missing]
    titles = some(map(quoted, filter(None, header.titles)))
    found = f"row {header.first_row} was taken as the header: {titles}" if titles else "no header was found"
    return [*faults, f"{found}; if that is wrong, set header_row, sheet or separator under [listing]"]


def _features(table: Table, events: Events, line: Line) -> pa.Table:
    findings, measures = table.findings, Measures(table, events, line)
    distance, upstream_weld, joint_length = measures.distances()
    check_single_run(table, distance)
    route, listed_wall = Route.of(distance, events), measures.wall()
    unplaced = route.welds & np.isnan(distance) & np.isfinite(distance).any()
    if (events.anomaly & measures.is_blank("wall_thickness")).any():
        needed = unplaced & np.isfinite(listed_wall)
        findings.reject(needed, "a weld that gives its joint's wall has no readable distance", "correct the cell")
    findings.warn(unplaced, "a weld with no readable distance starts no joint")
    wall = fill_from_pipe("wall_thickness", listed_wall, line.wall_thickness_mm, route, findings)
    depths = read_depths(table, events, wall, line.diameter_mm)
    length, width, clock = measures.length(distance), measures.width(), read_clock(table, events.anomaly)
    smys = fill_from_pipe("smys", measures.smys(), line.smys_mpa, route, findings)
    measures.compare_with_line()

    short = events.anomaly & (table.body.surplus < 0)
    findings.warn(short, "fewer cells than the header, so check that the file is not cut short")
    loss = events.are("metal_loss")
    blanks = {
        "distance": events.anomaly & measures.is_blank("distance"),
        "depth": loss & ~depths.given,
        "length": loss & measures.is_blank("length"),
    }
    for name, rows in blanks.items():
        if name not in table.header.missing:
            findings.reject(rows, f"an anomaly with no {name}", "fill in the cell")
    no_wall = events.anomaly & np.isnan(wall) & measures.is_blank("wall_thickness") & np.isfinite(distance)
    findings.reject(no_wall, "no wall thickness", 'fill it in, or put wall_thickness = "8.7 mm" under [line]')
    unlisted_dent = loss & (depths.dent_pct > 0)
    findings.warn(unlisted_dent, "metal loss with a dent depth is assessed as metal loss; list the dent on its own row")

    own_ids = read_names(table, "feature_id")
    ids = unique_ids(table, own_ids)
    boxes = Boxes(distance * 1000, length, clock, width)
    parent = find_parents(table, events, own_ids, boxes, depths.loss_pct, line.diameter_mm)
    repaired = overruled(table, "repaired", find_repaired(events, distance, length, findings), events.anomaly)
    joint = read_names(table, "joint")
    if not table.header.is_own_output:
        joint = fill_joints(joint, route, distance - upstream_weld, findings)
    columns = {
        "feature_id": ids,
        "source_row": _source_rows(table),
        "kind": pa.array(KINDS).take(events.kind),
        "joint": joint,
        "distance_m": distance,
        "wall_thickness_mm": wall,
        "depth_pct": depths.loss_pct,
        "length_mm": length,
        "width_mm": width,
        "clock_deg": clock,
        "dent_depth_pct": depths.dent_pct,
        "depth_tolerance_pct": depths.tolerance_pct,
        "smys_mpa": smys,
        "surface": read_surface(table, events),
        "manufacturing": read_manufacturing(table, events),
        "upstream_weld_m": upstream_weld,
        "joint_length_m": joint_length,
        "repaired": repaired,
        "parent_id": ids.take(pa.array(parent, mask=(parent < 0) | _bad_rows(table)[parent])),
        "event": events.name,
        "comment": events.comment,
        **read_coordinates(table),
        **read_pipe_columns(table, events, route),
        **read_vendor_columns(table, line),
        "depth_low_pct": np.full(len(table), np.nan),
        "crack_type": table.text("crack_type"),
    }
    return conform("features", pa.table({name: pa.array(values, from_pandas=True) for name, values in columns.items()}))


def _source_rows(table: Table) -> Ints | pa.Array:
    """The output of `piperel read` keeps pointing at the rows of the vendor's file."""
    if table.header.is_own_output:
        listed = table.body.columns[[title.lower() for title in table.header.titles].index("source_row")].text
        if pc.all(pc.match_substring_regex(listed, r"^\d{1,9}$")).as_py():
            return listed.cast(pa.int64())
    return table.body.row_numbers


def _bad_rows(table: Table) -> Bools:
    bad = table.none()
    for rows in table.findings.bad_rows:
        bad[rows.positions] = True
    return bad


def _set_aside(table: Table, features: pa.Table) -> tuple[pa.Table, pa.Table]:
    bad = _bad_rows(table)
    if not bad.any():
        return features, SCHEMAS["set_aside"].empty_table()
    reasons = defaultdict(list)
    for rows in table.findings.bad_rows:
        for position in rows.positions.tolist():
            reasons[position].append(rows.fault)
    set_aside = {
        "source_row": table.body.row_numbers[bad],
        "distance_m": features["distance_m"].filter(bad),
        "reason": ["; ".join(reasons[position]) for position in sorted(reasons)],
        "cells": pc.binary_join_element_wise(*(cells.text.filter(bad) for cells in table.body.columns), " | "),
    }
    table.findings.warn(bad, f"{counted(int(bad.sum()))} set aside and NOT ASSESSED")
    return features.filter(~bad), conform("set_aside", pa.table(set_aside))
