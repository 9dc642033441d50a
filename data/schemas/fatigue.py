"""The tables of pressure cycles, dents, and the runs behind each threat. See docs/models/cracks.md."""

from piperel.data.schemas.columns import DATE, FLAG, REAL, TEXT, WHOLE, schema
from piperel.reliability.dents.life import LIFE_MODELS

TABLES = {
    "pressure_cycles": schema(distance_m=REAL, range_mpa=REAL, mean_mpa=REAL, cycles_per_year=REAL),
    "severity": schema(
        distance_m=REAL,
        wall_thickness_mm=REAL,
        diameter_mm=REAL,
        cycles_per_year=REAL,
        largest_range_mpa=REAL,
        severity=REAL,
        source=TEXT,
    ),
    "dents": schema(
        feature_id=TEXT,
        joint=TEXT,
        distance_m=REAL,
        plain=FLAG,
        dent_depth_pct=REAL,
        strain_pct=REAL,
        severity=REAL,
        **{f"life_{name}_years": REAL for name in LIFE_MODELS},
        shortest_life_years=REAL,
        longest_life_years=REAL,
        safe_years_left=REAL,
        rule=TEXT,
        due_date=DATE,
        remarks=TEXT,
    ),
    "threat_runs": schema(
        threat=TEXT,
        covered=FLAG,
        inspection=TEXT,
        run_date=DATE,
        source_name=TEXT,
        features=WHOLE,
        placed_by=TEXT,
        remarks=TEXT,
    ),
}
