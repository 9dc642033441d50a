"""The tables of each threat, of dents and pressure cycles, and of the repair criteria."""

import numpy as np

from piperel.tasks.report.columns import Column, Table, in_words
from piperel.tasks.report.result import Result, flags
from piperel.tasks.report.units import COUNT, FINE_PERCENT, PERCENT, Unit

THREAT_NAMES = {"metal_loss": "Metal loss", "damage": "Gouges and dents with wall loss", "cracks": "Cracks"}
UNTESTED = "No burst or fatigue tests back the models of cracks, plain dents and fatigue."
_YEARS = Unit("years", 0)


def by_threat(result: Result) -> Table:
    every = result.table("threat_pf")
    every = every[every["year"] <= result.settings.plan_years]
    rows = every.sort_values("pf_annual_per_km", ascending=False, na_position="first").drop_duplicates("threat")
    columns = [
        Column("Threat", rows["threat"].replace(THREAT_NAMES), "prose"),
        Column("Segments that have it", rows["threat"].map(every.groupby("threat")["segment"].nunique()), COUNT),
        Column("Worst segment", rows["segment"], COUNT),
        Column("Its peak, per km and year", rows["pf_annual_per_km"], "probability"),
        Column("In year", rows["year"], COUNT),
    ]
    about = "Each threat's defects by themselves, for any failure until the next inspection, without digging."
    return Table("By threat", columns, about=about)


def uncovered_threats(result: Result) -> list[str]:
    rows = result.table("threat_runs")
    return list(in_words(rows["threat"][~flags(rows["covered"])]))


def threat_runs(result: Result) -> Table:
    rows = result.table("threat_runs")
    columns = [
        Column("Threat", in_words(rows["threat"])),
        Column("A run covers it", rows["covered"], "flag"),
        Column("Run", rows["run_date"], "date"),
        Column("Listing", rows["source_name"], "prose"),
        Column("Features", rows["features"], COUNT),
        Column("Placed by", rows["placed_by"]),
        Column("Remarks", rows["remarks"], "prose"),
    ]
    return Table("Runs by threat", columns, about="A threat that no run covers is in no figure of this result.")


def dents(result: Result, most: int) -> Table:
    every = result.table("dents")
    rows = every.sort_values(["due_date", "strain_pct"], ascending=[True, False], kind="stable").head(most)
    columns = [
        Column("Feature", rows["feature_id"], opens="defect"),
        Column("Joint", rows["joint"]),
        Column("At", rows["distance_m"], result.units.odometer),
        Column("Plain", rows["plain"], "flag"),
        Column("Depth", rows["dent_depth_pct"], Unit("% of diameter", 1)),
        Column("Strain", rows["strain_pct"], FINE_PERCENT, result.settings.dents.strain_limit_pct),
        Column("Shortest life", rows["shortest_life_years"], _YEARS),
        Column("Longest life", rows["longest_life_years"], _YEARS),
        Column("Safe life left", rows["safe_years_left"], _YEARS),
        Column("Rule", rows["rule"], "prose"),
        Column("Dig by", rows["due_date"], "date"),
        Column("Remarks", rows["remarks"], "prose"),
    ]
    about = (
        "A plain dent has no probability. The strain and lives of one that is not plain are too hopeful. A blank life "
        f"means that fatigue was not assessed. {UNTESTED}"
    )
    return Table("Dents", columns, len(every), "dents", about)


def pressure_cycles(result: Result) -> Table:
    rows = result.table("severity")
    if (rows["source"] == "settings").all():  # a stated severity is the same everywhere
        rows = rows.head(1).assign(distance_m=np.nan, wall_thickness_mm=np.nan)
    columns = [
        Column("At", rows["distance_m"], result.units.axis),
        Column("Wall", rows["wall_thickness_mm"], result.units.wall),
        Column("Cycles a year", rows["cycles_per_year"], COUNT),
        Column("Largest range", rows["largest_range_mpa"], result.units.pressure),
        Column("Severity", rows["severity"], Unit("", 1)),
        Column("Known from", rows["source"]),
    ]
    about = f"Severity is the number of cycles a year, of 13 ksi of hoop stress, that do the same damage. {UNTESTED}"
    return Table("Pressure cycles", columns, about=about)


def rules(result: Result) -> Table:
    rows = result.table("criteria_rules")
    columns = [
        Column("Rule", rows["rule"]),
        Column("Condition", rows["description"], "prose"),
        Column("Response", rows["response"]),
        Column("Defects that meet it", rows["met"], COUNT, 0, needed=True, absent="not tested"),
        Column("Could not be tested", rows["untested"], COUNT, 0, needed=True, absent="all"),
        Column("For lack of", rows["missing"], "prose"),
    ]
    about = "A screening, not a finding of compliance. A rule that could not be tested makes no dig, and is not passed."
    return Table("Rules", columns, about=about)


def criteria(result: Result, most: int) -> Table:
    every = result.table("criteria")
    rows = every.sort_values(["due_date", "distance_m"], kind="stable").head(most)
    columns = [
        Column("Feature", rows["feature_id"], opens="defect"),
        Column("Rule", rows["rule"]),
        Column("Response", rows["response"]),
        Column("Due", rows["due_date"], "date"),
        Column("Kind", in_words(rows["kind"])),
        Column("Joint", rows["joint"]),
        Column("At", rows["distance_m"], result.units.odometer),
        Column("Depth", rows["depth_pct"], PERCENT),
        Column("Dent depth", rows["dent_depth_pct"], FINE_PERCENT),
        Column("Burst over MAOP", rows["burst_ratio"], Unit("", 2)),
        Column("Assumed", rows["assumed"], "prose"),
    ]
    about = "Each defect and rule that it meets today, soonest first. One with no date is only monitored."
    return Table("Criteria met", columns, len(every), "criteria", about)


def criteria_untested(result: Result, most: int) -> Table:
    every = result.table("criteria_untested")
    rows = every.head(most)
    columns = [
        Column("Feature", rows["feature_id"], opens="defect"),
        Column("Rule", rows["rule"]),
        Column("For lack of", rows["missing"], "prose"),
    ]
    return Table("Criteria untested", columns, len(every), "criteria_untested", "Each needs a decision of its own.")
