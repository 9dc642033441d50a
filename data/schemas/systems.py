"""The tables of segments and of the line, and the decisions made from them."""

from piperel.data.schemas.columns import DATE, FLAG, REAL, TEXT, WHOLE, schema

_SYSTEM = {
    "year": WHOLE,
    "pf": REAL,
    "pf_annual": REAL,
    "pf_defects": REAL,
    "pf_lower": REAL,
    "pf_independent": REAL,
    "pf_mechanical": REAL,
    "pf_new_corrosion": REAL,
    "pf_annual_per_km": REAL,
    "exceeds_target": FLAG,
}
_SEGMENT = {"segment": WHOLE, "start_m": REAL, "end_m": REAL}
_DECISIONS = {
    "assessed": WHOLE,
    "not_assessed": WHOLE,
    "unconverged": WHOLE,
    "last_year_within_target": WHOLE,
    "highest_pressure_mpa": REAL,
    "digs": WHOLE,
    "plan_meets_target": FLAG,
}


TABLES = {
    "segment_pf": schema(
        **_SEGMENT,
        **_SYSTEM,
        pf_after_plan=REAL,
        pf_annual_per_km_after_plan=REAL,
        exceeds_target_after_plan=FLAG,
    ),
    "line_pf": schema(**_SYSTEM),
    "segments": schema(**_SEGMENT, **_DECISIONS, pf_given_hit=REAL),
    "repairs": schema(
        joint=TEXT,
        distance_m=REAL,
        end_m=REAL,
        segment=WHOLE,
        due_year=WHOLE,
        due_date=DATE,
        defects=WHOLE,
        worst_feature_id=TEXT,
        worst_depth_pct=REAL,
        worst_pf=REAL,
        reason=TEXT,
    ),
    "summary": schema(
        line_name=TEXT,
        inspection_date=DATE,
        length_m=REAL,
        years=WHOLE,
        next_inspection_year=WHOLE,
        target_pf=REAL,
        maop_mpa=REAL,
        **_DECISIONS,
        repaired=WHOLE,
        in_cluster=WHOLE,
        set_aside=WHOLE,
        cross_checks_failed=WHOLE,
    ),
    "ranking": schema(
        rank=WHOLE,
        line=TEXT,
        line_name=TEXT,
        result=TEXT,
        as_of=DATE,
        status=TEXT,
        within_target_until=DATE,
        years_left=REAL,
        within_target_to_horizon=FLAG,
        inspection_date=DATE,
        next_inspection_date=DATE,
        digs=WHOLE,
        reason=TEXT,
    ),
}
