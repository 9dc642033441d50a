"""The warnings for columns that are left unread. One that could change a dig casts doubt on the verdict."""

from piperel.data.listing.spare.column import Spare, spare_columns
from piperel.data.listing.table import Table
from piperel.data.listing.words.events import Events
from piperel.data.wording import quoted, some

# The fields that a listing can do without, but that can change a dig where it has them
OPTIONAL = (
    *("wall_thickness", "dent_depth", "width", "clock", "depth_tolerance", "smys", "grade", "maop", "diameter"),
    *("erf", "burst", "joint", "location_class", "repaired"),
)
_STAND_INS = {
    "smys": ("grade",),
    "grade": ("smys",),
    "burst": ("burst_b31g", "burst_modified_b31g", "burst_effective_area"),
    "joint": ("upstream_weld",),
    "surface": ("internal", "external"),
}


def is_wanted(table: Table, events: Events, field: str) -> bool:
    """Whether no column holds an optional field, nor anything that stands in for it."""
    if field == "joint" and events.are("girth_weld").any():
        return False
    return table.lacks(field) and not any(other in table for other in _STAND_INS.get(field, ()))


def report_unread(table: Table, events: Events) -> None:
    findings, spare, unknown = table.findings, spare_columns(table, events), []
    for column in spare:
        if fields := _could_hold(column):
            findings.doubt(
                f"the column {column.name}",
                f"column {column.name} is not read, and could change a dig. It holds {column.samples}, which would "
                f"suit {' or '.join(fields)}; name it under [listing.columns], or add it to ignore under [listing]",
            )
        elif not (column.is_passed_over or column.is_one_word):
            unknown.append(column)
    if unknown:
        findings.warnings.append(
            f"these columns are not read, as their titles are not known: {some(one.name for one in unknown)}"
            "; name each under [listing.columns], or add it to ignore under [listing]"
        )
    if (unused := table.header.columns_besides()) and not table.header.is_features:
        titles = ", ".join(quoted(table.header.titles[index]) for index in unused)
        findings.notes.append(f"columns with titles that are not known: {titles}")


def _could_hold(column: Spare) -> list[str]:
    table, events = column.table, column.events
    fields = ["comment"] * (column.suits("comment") and table.options.columns.get("comment") != "")
    if column.is_passed_over:
        return fields
    unsized = events.are("dent", "crack", "gouge") & ~events.sized
    is_share = column.unit is not None and column.unit.dimension == "share"
    fields += [field for field in OPTIONAL if is_wanted(table, events, field) and column.suits(field)]
    if "wall_thickness" in table and column.suits("wall_thickness") and _adds_walls(column):
        fields.append("wall_thickness")
    if (column.values[unsized] > 0).any() or (is_share and not fields and column.fills(events.flaw) > 0):
        fields.append("depth")
    return fields


def _adds_walls(column: Spare) -> bool:
    """Whether it gives a wall on rows where the known columns give none."""
    table = column.table
    return bool(((column.values > 0) & ~(table.largest("wall_thickness")[0] > 0)).any() and not column.suits("width"))
