"""From the bytes of a vendor's file to the `features` table."""

from collections import defaultdict
from dataclasses import dataclass

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from piperel.data.frames import as_frame
from piperel.data.listing.advice.mapping import check_layout, mapping_to_paste
from piperel.data.listing.cells.clock import read_clock
from piperel.data.listing.cells.cracks import read_crack_types
from piperel.data.listing.cells.depths import read_depths
from piperel.data.listing.cells.gap_lengths import with_gap_lengths
from piperel.data.listing.cells.labels import (
    overruled,
    read_manufacturing,
    read_names,
    read_surface,
    unique_ids,
)
from piperel.data.listing.cells.measures import Measures
from piperel.data.listing.cells.runs import check_single_run, warn_of_repeated_welds
from piperel.data.listing.children import find_parents
from piperel.data.listing.details.comparison import compare_with_line, compare_with_vendor
from piperel.data.listing.details.coordinates import read_coordinates
from piperel.data.listing.details.coverage import find_gaps, gap_warnings
from piperel.data.listing.details.design_pressure import thin_wall_warnings
from piperel.data.listing.details.pipe import read_pipe_columns
from piperel.data.listing.details.vendor import read_vendor_columns
from piperel.data.listing.findings import Findings
from piperel.data.listing.formats.sheets import open_listing
from piperel.data.listing.joints import fill_from_pipe, fill_joints, find_route
from piperel.data.listing.repairs import find_repaired
from piperel.data.listing.sense import check_sense
from piperel.data.listing.spare.recognise import events_and_columns
from piperel.data.listing.spare.unread import report_unread
from piperel.data.listing.table import Table
from piperel.data.listing.words.events import KINDS, Events
from piperel.data.schemas import SCHEMAS, conform
from piperel.data.settings import Settings
from piperel.data.settings.line import Line
from piperel.data.settings.listing import Listing
from piperel.data.tables.grid import Grid, flags
from piperel.data.tables.numbers import blanked
from piperel.data.wording import counted, quoted
from piperel.reliability.basics.arrays import Bools, Ints
from piperel.reliability.corrosion.interaction import Boxes


@dataclass(frozen=True)
class Reading:
    features: pd.DataFrame  # a row for each data row, in file order, but for those set aside
    set_aside: pd.DataFrame
    notes: tuple[str, ...]  # every inference
    warnings: tuple[str, ...]
    sheet: str | None
    doubts: tuple[str, ...] = ()  # what was not understood and could change a dig; each has a warning, put first


def read_listing(content: bytes, name: str, settings: Settings) -> Reading:
    """Read a listing, or raise an InputError with all that is wrong.

    Only [line] and [listing] are used, and whether there are [[sections]]: with them, the checks against [line] wait
    until the sections are applied.
    """
    grid, table = open_table(content, name, settings.listing)
    events = events_and_columns(table)
    findings, line = table.findings, settings.line
    check_layout(table, events, line.wall_thickness_mm is not None)
    features = read_features(table, events, line)
    if findings.faults or (findings.bad_rows and settings.listing.bad_rows == "stop"):
        is_layout = findings.faults or (events.unknown & events.sized).any() or "wall_thickness" not in table
        is_layout = is_layout or findings.has_many_bad_rows
        raise findings.error(
            mapping=mapping_to_paste(table, events, line.wall_thickness_mm is not None) if is_layout else ()
        )
    kept, set_aside = map(as_frame, _set_aside(table, features))
    if not events.anomaly.any():
        findings.warnings.append("the listing has no anomalies")
    report_unread(table, events)
    check_sense(kept, findings)
    findings.warnings += gap_warnings(find_gaps(kept, settings.listing))
    if not settings.sections:
        maop = kept["maop_mpa"].fillna(line.maop_mpa).to_numpy(float)
        findings.warnings += compare_with_line(kept, line) + thin_wall_warnings(kept, line)
        findings.warnings += compare_with_vendor(kept, line, line.diameter_mm, maop, line.design_factor)
    said = findings.notes, [*findings.doubts, *findings.warnings], findings.doubts.values()
    notes, warnings, doubts = (tuple(dict.fromkeys(lines)) for lines in said)
    return Reading(kept, set_aside, notes, warnings, grid.sheet, doubts)


def open_table(content: bytes, name: str, options: Listing) -> tuple[Grid, Table]:
    grid, header = open_listing(content, name, options)
    findings = Findings(name if grid.sheet is None else f"{name}, sheet {quoted(grid.sheet)}", notes=list(grid.notes))
    findings.faults += header.faults
    findings.warnings += grid.warnings
    if not header.titles:
        raise findings.error(
            [
                f"no column holds the {', the '.join(header.missing)}, as no header was found; add one, or set "
                "header_row, sheet or separator under [listing]"
            ]
        )
    rows = " and ".join(map(str, sorted({header.first_row, header.last_row})))
    findings.notes.append(f"the header is row {rows}")
    table = Table(grid, header, options, findings)
    if not len(table) and not header.is_features:
        findings.faults.append("there are no rows under the header; copy or export the listing again")
    return grid, table


def read_features(table: Table, events: Events, line: Line) -> pa.Table:
    """Every row as a feature. What is wrong goes into the table's findings."""
    findings, measures = table.findings, Measures(table, events, line)
    distance, upstream_weld, joint_length = measures.distances()
    listed_wall = measures.wall()
    route = find_route(table, events, measures, distance, upstream_weld, listed_wall)
    wall, wall_of_line = fill_from_pipe("wall_thickness", listed_wall, line.wall_thickness_mm, route, findings)
    depths = read_depths(table, events, wall, line.diameter_mm)
    length, width, clock = measures.length(distance), measures.width(), read_clock(table, events.flaw)
    smys, smys_of_line = fill_from_pipe("smys", measures.smys(), line.smys_mpa, route, findings)

    short = events.anomaly & (table.body.surplus < 0)
    findings.warn(short, "fewer cells than the header, so check that the file is not cut short")
    loss = events.are("metal_loss")
    blanks = {
        "distance": events.flaw & measures.is_blank("distance"),
        "depth": loss & ~depths.given,
        "length": loss & measures.is_blank("length"),
    }
    for name, rows in blanks.items():
        if name not in table.header.missing:
            findings.reject(rows, f"an anomaly with no {name}", "fill in the cell")
    no_wall = events.flaw & np.isnan(wall) & measures.is_blank("wall_thickness") & np.isfinite(distance)
    mend = "fill it in" if "wall_thickness" in table else "name its column under [listing.columns]"
    findings.reject(no_wall, "no wall thickness", f'{mend}, or put wall_thickness = "8.7 mm" under [line]')
    unlisted_dent = loss & (depths.dent_pct > 0)
    findings.warn(unlisted_dent, "metal loss with a dent depth is assessed as metal loss; list the dent on its own row")

    own_ids = read_names(table, "feature_id")
    ids = unique_ids(table, own_ids)
    boxes = Boxes(distance * 1000, length, clock, width)
    crack_type = read_crack_types(table, events, (depths.loss_pct > 0) & (length > 0))
    left = events.sized & events.are("girth_weld", "repair", "other") & ~events.means("distortion") & ~events.unknown
    findings.warn(
        left & flags(crack_type.is_null()),
        "these have a depth but are not metal loss, so they are not assessed",
        events.name,
    )
    parent = find_parents(table, events, own_ids, boxes, depths.loss_pct, line.diameter_mm)
    repaired = overruled(table, "repaired", find_repaired(events, distance, length, findings), events.anomaly)
    joint = read_names(table, "joint")
    check_single_run(table, events, boxes, joint, upstream_weld)
    warn_of_repeated_welds(table, events, joint)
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
        "length_mm": with_gap_lengths(measures, length, distance),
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
        **read_coordinates(table, events, distance),
        **read_pipe_columns(table, events, route),
        **read_vendor_columns(table, line),
        "depth_low_pct": depths.low_pct,
        "crack_type": crack_type,
        "from_settings": _from_settings(
            table,
            wall=wall_of_line,
            smys=smys_of_line,
            depth=depths.as_length["depth"] & wall_of_line,
            remaining=depths.as_length["remaining_wall"] & wall_of_line,
            dent=depths.as_length["dent_depth"],
        ),
    }
    return conform("features", pa.table({name: pa.array(values, from_pandas=True) for name, values in columns.items()}))


def _from_settings(table: Table, **rests_on_line: Bools) -> pa.Array:
    """For each row, the names of the values that rest on [line], and so must follow a section that differs from it."""
    titles = [title.lower() for title in table.header.titles]
    if table.header.is_own_output and "from_settings" in titles:
        return blanked(table.body.columns[titles.index("from_settings")].text, ())
    code = np.sum([rows * (1 << bit) for bit, rows in enumerate(rests_on_line.values())], axis=0, dtype=np.int64)
    names = [
        " ".join(name for bit, name in enumerate(rests_on_line) if bits >> bit & 1) or None
        for bits in range(1 << len(rests_on_line))
    ]
    return pa.array(names, pa.string()).take(code)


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
