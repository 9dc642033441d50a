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
# What every `features` table has had, since format 1
FIRST_FEATURES = GEOMETRY | {
    "upstream_weld_m": REAL,
    "joint_length_m": REAL,
    "repaired": FLAG,
    "parent_id": TEXT,
    "event": TEXT,
    "comment": TEXT,
}

TABLES = {
    "features": schema(
        **FIRST_FEATURES,
        latitude_deg=REAL,
        longitude_deg=REAL,
        elevation_m=REAL,
        seam_deg=REAL,
        seam_type=TEXT,
        location_class=WHOLE,
        marker=FLAG,
        maop_mpa=REAL,
        diameter_mm=REAL,
        vendor_erf=REAL,
        vendor_burst_b31g_mpa=REAL,
        vendor_burst_modified_b31g_mpa=REAL,
        vendor_burst_effective_area_mpa=REAL,
        vendor_burst_mpa=REAL,
        vendor_safe_pressure_mpa=REAL,
        depth_low_pct=REAL,
        crack_type=TEXT,
        from_settings=TEXT,
    ),
    "set_aside": schema(source_row=WHOLE, distance_m=REAL, reason=TEXT, cells=TEXT),
}
