"""The risk of each planned dig, and the network's programme within a budget."""

from piperel.data.schemas.columns import DATE, FLAG, REAL, TEXT, WHOLE, schema

CONSEQUENCES = {
    "leak_cost": REAL,
    "burst_cost": REAL,
    "rupture_cost": REAL,
    "rupture_deaths": REAL,
    "value_of_life": REAL,
    "consequence_defaults": TEXT,
}
RISKS = dict.fromkeys(("risk_per_km_year", "risk_per_km_year_after_plan", "deaths_per_km_year"), REAL)

TABLES = {"dig_risk": schema(dig_id=TEXT, year=WHOLE, failures=REAL, deaths=REAL, risk=REAL)}

# These belong to the network, and to no line's result.
NETWORK_TABLES = {
    "programme": schema(
        line_name=TEXT,
        joint=TEXT,
        year=WHOLE,
        dig_by=DATE,
        status=TEXT,
        due_date=DATE,
        rule=TEXT,
        rule_due_date=DATE,
        driver=TEXT,
        segment=WHOLE,
        distance_m=REAL,
        cost=REAL,
        risk_without_dig=REAL,
        risk_left=REAL,
        deaths_left=REAL,
        dig_id=TEXT,
        result=TEXT,
    ),
    "budget_curve": schema(
        digs_per_year=WHOLE, money_per_year=REAL, digs=WHOLE, rule_digs_late=WHOLE, risk_left=REAL, chosen=FLAG
    ),
    "missed_targets": schema(
        line_name=TEXT,
        segment=WHOLE,
        first_due_date=DATE,
        overdue=WHOLE,
        late=WHOLE,
        unfunded=WHOLE,
        rule_digs=WHOLE,
        plan_meets_target=FLAG,
    ),
}
