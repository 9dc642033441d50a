"""The tables of single defects."""

from piperel.data.schemas.columns import DATE, FLAG, REAL, TEXT, WHOLE, schema
from piperel.data.schemas.listing import GEOMETRY

_VARIABLES = (
    *("pressure", "wall_thickness", "yield_strength", "tensile_strength"),
    *("model_error", "depth_error", "length_error", "depth_growth", "toughness", "other"),
)

# Null until a step of the preparation fills them.
FILLED_LATER = {
    "maop_mpa": REAL,
    "diameter_mm": REAL,
    "section": TEXT,
    "location_class": WHOLE,
    "hca": FLAG,
    "true_depth_pct": REAL,
    "true_depth_sd_pct": REAL,
    "growth_family": TEXT,
    "strength_source": TEXT,
    "burst_effective_area_mpa": REAL,
    "profile_share": REAL,
    "rule": TEXT,
    "rule_due_date": DATE,
    "repair": TEXT,
    "repair_date": DATE,
    "crack_type": TEXT,
    "depth_low_pct": REAL,
    "crack_cycles_per_year": REAL,
    "run": TEXT,
    "run_date": DATE,
    "age_years": REAL,
}

TABLES = {
    "defects": schema(
        **GEOMETRY,
        status=TEXT,
        reason=TEXT,
        cluster_id=TEXT,
        smts_mpa=REAL,
        burst_b31g_mpa=REAL,
        burst_modified_b31g_mpa=REAL,
        burst_dnv_mpa=REAL,
        burst_mpa=REAL,
        safe_pressure_mpa=REAL,
        erf=REAL,
        growth_mean_mm_per_year=REAL,
        growth_cov=REAL,
        growth_source=TEXT,
        segment=WHOLE,
        pf_now=REAL,
        pf_next_inspection=REAL,
        converged=FLAG,
        solver_message=TEXT,
        **FILLED_LATER,
    ),
    "defect_pf": schema(
        feature_id=TEXT,
        year=WHOLE,
        pf=REAL,
        pf_burst=REAL,
        pf_leak=REAL,
        pf_rupture=REAL,
        beta=REAL,
        converged=FLAG,
    ),
    "cross_checks": schema(
        feature_id=TEXT,
        year=WHOLE,
        method=TEXT,
        pf=REAL,
        check_method=TEXT,
        check_pf=REAL,
        check_cov=REAL,
        check_converged=FLAG,
        ratio=REAL,
        agrees=FLAG,
        origin_in_failure_region=FLAG,
        **{f"importance_{name}": REAL for name in _VARIABLES},
        message=TEXT,
    ),
}
