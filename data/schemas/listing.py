"""The tables of a listing as it was read."""

from piperel.data.schemas.columns import FLAG, REAL, TEXT, WHOLE, schema

GEOMETRY = {
    "feature_id": TEXT,
    "source_row": WHOLE,
    "kind": TEXT,
    "joint": TEXT,
    "distance_m": REAL,
    "wall_thickness_mm": REAL,
    "depth_pct": REAL,
    "length_mm": REAL,
    "width_mm": REAL,
    "clock_deg": REAL,
    "dent_depth_pct": REAL,
    "depth_tolerance_pct": REAL,
    "smys_mpa": REAL,
    "surface": TEXT,
    "manufacturing": FLAG,
}


TABLES = {
    "features": schema(
        **GEOMETRY,
        upstream_weld_m=REAL,
        joint_length_m=REAL,
        repaired=FLAG,
        parent_id=TEXT,
        event=TEXT,
        comment=TEXT,
    ),
    "set_aside": schema(source_row=WHOLE, distance_m=REAL, reason=TEXT, cells=TEXT),
}
