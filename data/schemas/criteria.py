"""The tables of repair criteria. docs/field/criteria.md says what the columns mean."""

from piperel.data.schemas.columns import DATE, REAL, TEXT, WHOLE, schema

TABLES = {
    "criteria": schema(
        feature_id=TEXT,
        rule=TEXT,
        due_date=DATE,
        response=TEXT,
        kind=TEXT,
        joint=TEXT,
        distance_m=REAL,
        depth_pct=REAL,
        dent_depth_pct=REAL,
        burst_ratio=REAL,
        assumed=TEXT,
        next_rule=TEXT,
        next_rule_date=DATE,
    ),
    "criteria_forecast": schema(feature_id=TEXT, rule=TEXT, reached_date=DATE),
    "criteria_untested": schema(feature_id=TEXT, rule=TEXT, missing=TEXT),
    "criteria_rules": schema(rule=TEXT, description=TEXT, response=TEXT, met=WHOLE, untested=WHOLE, missing=TEXT),
}
