"""A first settings file, from what a listing says of its line."""

import re
from collections.abc import Iterator
from itertools import pairwise
from pathlib import PureWindowsPath

import numpy as np
import pandas as pd

from piperel.data.listing.advice.mapping import mapping_to_paste, missing_columns, toml_text
from piperel.data.listing.reader import open_table, read_features
from piperel.data.listing.spare.recognise import events_and_columns
from piperel.data.listing.table import Table
from piperel.data.listing.words.titles import recognise
from piperel.data.settings.line import Line
from piperel.data.settings.listing import Listing
from piperel.data.tables.grid import Grid
from piperel.data.vocabulary.grades import grade_of, grade_strengths
from piperel.data.vocabulary.units import conversion_factor, parse_quantity
from piperel.data.wording import quoted

# Wide enough for any wall. Its steel is no real grade, so a value that comes from it can be told from the listing's.
_ANY_PIPE = Line.model_validate(
    {"name": "-", "outside_diameter": "5000 mm", "maop": "200 MPa", "smys": "1500 MPa", "smts": "1500 MPa"}
)
_DATE = re.compile(r"(?i)(?:inspection|run|survey|ili|launch)[ _]*date|date[ _]*of[ _]*(?:inspection|run|survey)")


def starter_settings(content: bytes, name: str, sheet: str | None) -> str:
    """TOML in which whatever the listing does not say is commented out, so that nothing is assumed unseen."""
    grid, table = open_table(content, name, Listing(sheet=sheet))
    events = events_and_columns(table)
    features = read_features(table, events, _ANY_PIPE).to_pandas()
    above = dict(_captions(grid, table))
    anomalies = features[events.anomaly] if events.anomaly.any() else features
    file = PureWindowsPath(name)  # which takes either slash
    line_name = "".join(filter(str.isprintable, file.stem))[:100].strip() or "line"
    lines = [
        f"# Settings for {quoted(file.name)}. Check each value. Fill in each REQUIRED line and remove its #.",
        "",
        "[line]",
        f"name = {toml_text(line_name)}  # the same for every run of this line",
        _quantity("outside_diameter", features["diameter_mm"], table, "diameter", "mm", above, '"24 in"'),
        _quantity("maop", features["maop_mpa"], table, "maop", "MPa", above, '"7 MPa"'),
        *_steel(features["smys_mpa"], above),
        _wall(anomalies["wall_thickness_mm"], above),
        _design_factor(features),
        "",
        "[inspection]",
        _date(table, above),
        "",
        "[listing]",
        *(
            [f"sheet = {toml_text(sheet)}  # remove this if later runs come in other sheets"]
            if sheet and grid.sheet
            else []
        ),
        "# depth_tolerance = \"10 %\"  # the tool's, from the vendor's report; it wins over a column",
        "# depth_certainty = 0.8",
    ]
    if mapping := mapping_to_paste(table, events, line_has_wall=False):
        is_needed = bool(
            missing_columns(table, events) or table.findings.faults or (events.unknown & events.sized).any()
        )
        lines += [
            "",
            '# These could not be told. Replace each "?".'
            if is_needed
            else "# These are not known, and are passed over.",
        ]
        lines += mapping if is_needed else [f"# {line}" for line in mapping]
    problems = [fault for fault in dict.fromkeys(table.findings.faults) if "[listing.units]" not in fault]
    return "\n".join([*lines, *(f"\n# To mend: {problem}" for problem in problems)]) + "\n"


def _captions(grid: Grid, table: Table) -> Iterator[tuple[str, str]]:
    """What the rows above the header state, as "MAOP: 70 bar" or in two cells."""
    for row in grid.top[: table.header.first_row - 1]:
        cells = [part.strip() for cell in row for part in re.split(r"[:=]\s", cell + " ", maxsplit=1) if part.strip()]
        for label, value in pairwise(cells):
            if _DATE.search(label):
                yield "date", value
            elif match := recognise(label):
                yield match.field, f"{value} {match.unit.name}" if match.unit and value[-1].isdigit() else value


def _stated(above: dict[str, str], field: str, unit: str) -> str | None:
    try:
        return toml_text(above[field]) if parse_quantity(above.get(field), unit) > 0 else None
    except ValueError:
        return None


def _quantity(
    key: str, values: pd.Series, table: Table, field: str, unit: str, above: dict[str, str], example: str
) -> str:
    if values.isna().all():
        stated = _stated(above, field, unit)
        return f"{key} = {stated}  # from above the header" if stated else f"# {key} = {example}  # REQUIRED"
    match = table.best(field)[0]
    own = match.unit.name if match.unit else unit
    low, usual, high = (
        f"{value * conversion_factor(unit, own):.6g}" for value in (values.min(), values.mode().max(), values.max())
    )
    varies = f", which runs from {low} to {high}: give the other stretches as [[sections]]" if low != high else ""
    return f'{key} = "{high if field == "maop" else usual} {own}"  # from column {quoted(match.title)}{varies}'


def _steel(smys_mpa: pd.Series, above: dict[str, str]) -> list[str]:
    listed = smys_mpa[smys_mpa != _ANY_PIPE.smys_mpa].dropna()
    if not len(listed):
        try:
            return [f'grade = "{grade_of(grade_strengths(above.get("grade", ""))[0])}"  # from above the header']
        except ValueError:
            return ['# grade = "X65"  # REQUIRED, or both smys and smts']
    usual = float(listed.mode().min())
    if grade := grade_of(usual):
        return [f"grade = \"{grade}\"  # the listing's commonest steel; a row's own wins"]
    return [f'smys = "{usual:.6g} MPa"  # the listing\'s commonest', '# smts = "530 MPa"  # REQUIRED']


def _wall(wall_mm: pd.Series, above: dict[str, str]) -> str:
    if wall_mm.notna().all() and len(wall_mm):
        return f'# wall_thickness = "{wall_mm.mode().min():.6g} mm"  # not needed, as the listing gives every wall'
    if stated := _stated(above, "wall_thickness", "mm"):
        return f"wall_thickness = {stated}  # from above the header"
    return '# wall_thickness = "8.7 mm"  # REQUIRED, unless a column gives the wall of every anomaly'


def _design_factor(features: pd.DataFrame) -> str:
    for column in ("vendor_burst_modified_b31g_mpa", "vendor_burst_b31g_mpa", "vendor_burst_mpa"):
        ratios = (features["vendor_safe_pressure_mpa"] / features[column]).dropna()
        if len(ratios) and np.ptp(ratios) < 0.01 and 0.3 <= ratios.median() <= 0.9:
            return f"design_factor = {ratios.median():.2f}  # the vendor's safe pressure over its burst pressure"
    return "# design_factor = 0.72"


def _date(table: Table, above: dict[str, str]) -> str:
    """Only a date that starts with its year is taken: 01/02/2024 could be either of two."""
    written = above.get("date", "")
    for title, cells in zip(table.header.titles, table.body.columns, strict=False):
        if not written and _DATE.search(title) and cells.filled.any():
            written = cells.text.filter(cells.filled)[0].as_py()
    date = pd.to_datetime(written[:10], format="%Y-%m-%d", errors="coerce")
    if pd.notna(date):
        return f"date = {date.date()}  # from the listing"
    return "# date = 2025-06-01  # REQUIRED for an assessment" + (
        f"; the listing says {quoted(written)}" if written else ""
    )
