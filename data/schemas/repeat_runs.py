"""The tables that compare a run with earlier ones."""

from piperel.data.schemas.columns import DATE, FLAG, REAL, TEXT, WHOLE, schema

TABLES = {
    "matches": schema(
        feature_id=TEXT,
        previous_feature_id=TEXT,
        previous_date=DATE,
        depth_pct=REAL,
        previous_depth_pct=REAL,
    ),
    "alignment": schema(
        previous_date=DATE,
        used=FLAG,
        reason=TEXT,
        reversed=FLAG,
        same_pipe=FLAG,
        welds=WHOLE,
        previous_welds=WHOLE,
        aligned_welds=WHOLE,
        aligned_share=REAL,
        residual_median_m=REAL,
        residual_p95_m=REAL,
        clock_rotation_deg=REAL,
        defects=WHOLE,
        previous_defects=WHOLE,
        matched_defects=WHOLE,
        chance_match_share=REAL,
        axial_scatter_m=REAL,
        clock_scatter_deg=REAL,
    ),
}
