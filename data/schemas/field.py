"""The tables of what was dug, and of how the tool's depths compare with the field's."""

from piperel.data.schemas.columns import DATE, FLAG, REAL, TEXT, WHOLE, schema

TABLES = {
    "digs": schema(
        date=DATE,
        repair=TEXT,
        recorded_joint=TEXT,
        recorded_inspection_date=DATE,
        placed=FLAG,
        joint=TEXT,
        start_m=REAL,
        end_m=REAL,
        defects=WHOLE,
        field_depths=WHOLE,
        remark=TEXT,
        comment=TEXT,
        source_name=TEXT,
    ),
    "unity": schema(
        inspection_date=DATE,
        joint=TEXT,
        feature_id=TEXT,
        date=DATE,
        reported_depth_pct=REAL,
        field_depth_pct=REAL,
        tolerance_pct=REAL,
        within_tolerance=FLAG,
        reported_length_mm=REAL,
        field_length_mm=REAL,
    ),
    "tool_check": schema(
        inspection_date=DATE,
        pairs=WHOLE,
        within_tolerance=WHOLE,
        certainty=REAL,
        certainty_lower=REAL,
        certainty_upper=REAL,
        verdict=TEXT,
        mean_difference_pct=REAL,
        sd_difference_pct=REAL,
        median_years_after_run=REAL,
    ),
}
