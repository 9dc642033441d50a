"""The tables of the dig plan, the segments and the whole line."""

from dataclasses import replace

import numpy as np
import pandas as pd

from piperel.reliability.basics.arrays import Floats
from piperel.tasks.report.columns import Column, Table
from piperel.tasks.report.result import AFTER_PLAN, TARGETS, Result, floats
from piperel.tasks.report.sheet_names import TIERS
from piperel.tasks.report.units import COUNT, PERCENT, Unit

_FAILURES = {"expected": "Corrosion failures expected", "low": "Failures, 5%", "high": "Failures, 95%"}
_ERF = Unit("", 2)
_NAMES = {"burst": "bursts", "leak": "leaks"}


def digs(result: Result, most: int) -> Table:
    rows, odometer = result.plan.head(most), result.units.odometer
    pressure = result.units.pressure
    columns = [
        Column("Dig", rows["dig"], COUNT, opens="dig"),
        Column("Dig by", rows["due_date"], "date", needed=True),
        Column("Year", rows["due_year"], COUNT, needed=True),
        Column("Joint", rows["joint"]),
        Column("Tier", rows["tier"].map(TIERS)),
        Column("From", rows["distance_m"], odometer),
        Column("To", rows["end_m"], odometer),
        Column("Segment", rows["segment"], COUNT),
        Column("Defects", rows["defects"], COUNT),
        Column("Driver", rows["driver"]),
        Column("For defect", rows["driver_feature_id"], opens="defect"),
        Column("Its depth", rows["driver_depth_pct"], PERCENT),
        Column("Deepest", rows["deepest_depth_pct"], PERCENT),
        Column("ERF", rows["erf"], _ERF, 1),
        Column("Vendor's ERF", rows["vendor_erf"], _ERF, 1),
        Column("Reason", rows["reason"], "prose"),
        Column("Dig id", rows.reindex(columns=["dig_id"])["dig_id"], extra=True),
        Column("Deepest defect", rows["deepest_feature_id"], extra=True),
        Column("Worst defect", rows["worst_feature_id"], extra=True),
        Column("Worst depth", rows["worst_depth_pct"], PERCENT, extra=True),
        Column("Its probability", rows["worst_pf"], "probability", optional=True, extra=True),
        Column("Rule", rows["rule"], extra=True),
        Column("Rule due", rows["rule_due_date"], "date", extra=True),
        Column("Most sensitive to", rows["most_sensitive_to"], extra=True),
        Column("Screening ERF", rows["screening_erf"], _ERF, 1, extra=True),
        Column("ERF is of", rows["erf_feature_id"], extra=True),
        Column("Burst", rows["burst_mpa"], pressure, extra=True),
        Column("Vendor's burst", rows["vendor_burst_mpa"], pressure, extra=True),
        Column("Vendor's comment", rows["vendor_comment"], extra=True),
        Column("Where the methods disagree", rows["disagreement"], "prose", extra=True),
        Column("Interim pressure", rows["interim_pressure_mpa"], pressure, extra=True),
        Column("Site", rows["site"], COUNT, extra=True),
        Column("Excavate from", rows["excavation_start_m"], odometer, extra=True),
        Column("Excavate to", rows["excavation_end_m"], odometer, extra=True),
    ]
    about = (
        "Soonest first. The driver sets the date: the target for bursts, that for small leaks, a rule, or a check of "
        "the tool. From and To span the joint's defects."
    )
    return Table("Dig plan", columns, len(result.plan), "repairs", about)


def watch_list(result: Result, most: int) -> Table:
    every = result.table("watch_list")
    rows = every.sort_values("depth_pct", ascending=False, kind="stable").head(most)
    columns = [
        Column("Joint", rows["joint"]),
        Column("At", rows["distance_m"], result.units.odometer),
        Column("Defect", rows["feature_id"], opens="defect"),
        Column("Depth", rows["depth_pct"], PERCENT),
        Column("Screening ERF", rows["screening_erf"], _ERF, 1),
        Column("Reason", rows["reason"], "prose"),
    ]
    about = "The screening flags these joints, but they need no dig. Look at them first in the next run. Deepest first."
    return Table("Watch list", columns, len(every), "watch_list", about)


def _peak(result: Result, by_year: Floats) -> Floats:
    return np.asarray(by_year[:, : result.settings.plan_years + 1].max(axis=1))


def _gravest_segments(result: Result, most: int) -> pd.DataFrame:
    """Indexed by place in `result.segments`."""
    segments = result.segments.assign(peak=_peak(result, result.times_target()))
    order = ["last_year_within_target", "peak"]
    return segments.sort_values(order, ascending=[True, False], na_position="first").head(most)


def _places(result: Result, segments: pd.DataFrame) -> list[Column]:
    return [
        Column("Segment", segments["segment"], COUNT),
        Column("From", segments["start_m"], result.units.axis),
        Column("To", segments["end_m"], result.units.axis),
    ]


def segments(result: Result, most: int) -> Table:
    rows, units = _gravest_segments(result, most), result.units
    years, pressure = rows["last_year_within_target"], rows["highest_pressure_mpa"]

    def peak(by_year: Floats) -> pd.Series:
        return pd.Series(_peak(result, by_year)[rows.index])

    def against_target(outcome: str) -> list[Column]:
        name, target = _NAMES[outcome], rows[TARGETS[outcome]]
        return [
            Column(f"Target, {name}", target, "probability"),
            Column(f"Peak, {name}", peak(result.annual(outcome)), "probability", floats(target)),
            Column(f"With digs, {name}", peak(result.annual(outcome, AFTER_PLAN)), "probability", floats(target)),
        ]

    columns = [
        *_places(result, rows),
        Column("Last year within target", years.mask(years < 0), COUNT, needed=True, absent="none"),
        *([Column("Not inspected", rows["not_inspected_m"], units.odometer)] if result.not_inspected.any() else []),
        Column("MAOP", rows["maop_mpa"], units.pressure),
        Column("Highest pressure", pressure.where(pressure > 0), units.pressure, needed=True, absent="none"),
        Column("Digs", rows["digs"], COUNT),
        *against_target("burst"),
        *against_target("leak"),
        Column("Peak, ruptures", peak(result.annual("rupture")), "probability"),
        Column("Impact radius", rows["impact_radius_m"], replace(units.odometer, decimals=0)),
        Column("Plan meets target", rows["plan_meets_target"], "flag"),
        Column("Assessed", rows["assessed"], COUNT, extra=True),
        Column("Not assessed", rows["not_assessed"], COUNT, 0, extra=True),
        Column("Unconverged", rows["unconverged"], COUNT, 0, extra=True),
        Column("Peak probability", peak(result.by_segment("pf_annual_per_km")), "probability", extra=True),
        Column("Peak with the digs", peak(result.by_segment("pf_annual_per_km_after_plan")), "probability", extra=True),
        Column("Highest pressure for bursts", rows["highest_pressure_for_bursts_mpa"], units.pressure, extra=True),
        Column("Class location", rows["location_class"], COUNT, extra=True),
        Column("High-consequence area", rows["hca"].map({True: "yes", False: "no"}), extra=True),
    ]
    about = (
        "Gravest first. Peaks are of the annual probability per km until the next inspection. The last year within "
        "target is without digging, and “none” is over target at the inspection, or not inspected. The highest "
        "pressure meets both targets until the next inspection without digging; “none” means that none down to 30% of "
        "MAOP does, as when a leak governs."
    )
    table = Table("Segments", columns, len(result.segments), "segments", about)
    return table if result.segments["impact_radius_m"].notna().any() else table.without("Impact radius")


def segments_by_year(result: Result, most: int, outcome: str = "", plan: str = "") -> Table:
    """With no outcome, of any failure. That has no target of its own, so it is marked where either is exceeded."""
    rows = _gravest_segments(result, most).sort_index()
    if outcome:
        title, what = f"{_NAMES[outcome].capitalize()} by year", f"a {outcome}, shaded where over its target"
        pf = result.annual(outcome, plan)
        over = pf > result.targets(outcome)[:, None]
    else:
        title, what = "By year", "any failure, shaded where bursts or small leaks are over their target"
        pf, over = result.by_segment(f"pf_annual_per_km{plan}"), result.times_target(plan) > 1
    limits = np.where(over, -1.0, np.inf)[rows.index].T
    years = [Column(f"Year {at}", pd.Series(one), "probability", limits[at]) for at, one in enumerate(pf[rows.index].T)]
    about = f"Annual probability per km of {what}; {'with the digs made' if plan else 'without digging'}."
    columns = _places(result, rows) + years
    return Table(title + ", with digs" * bool(plan), columns, len(result.segments), "segment_pf", about)


def line_by_year(result: Result) -> Table:
    rows, unknown = result.tables["line_pf"], bool(result.not_inspected.any())
    names = {
        "pf_annual_per_km": "Annual per km, worst segment",
        "pf_burst_annual_per_km": "Bursts per km, worst segment",
        "pf_leak_annual_per_km": "Leaks per km, worst segment",
        "pf_rupture_annual_per_km": "Ruptures per km, worst segment",
        "pf_annual": "Annual, whole line",
        "pf": "Cumulative, all threats",
        "pf_defects": "Known defects",
        "pf_lower": "Worst defect alone",
        "pf_independent": "Defects if independent",
        "pf_mechanical": "Third-party damage",
        "pf_new_corrosion": "New corrosion",
    }
    columns = [
        Column("Year", rows["year"], COUNT),
        Column("Every segment within target", ~(rows["exceeds_target"].astype("boolean") | unknown), "flag"),
        *(Column(name, rows[key], "probability") for key, name in names.items()),
        *(Column(name, rows[f"failures_{key}"], Unit("", 1), extra=True) for key, name in _FAILURES.items()),
    ]
    about = "The whole line, without digging. The columns from that of all threats on are cumulative."
    return Table("Line by year", columns, about=about)


def intervals(result: Result) -> Table:
    rows = result.table("intervals")
    columns = [
        Column("Years", rows["interval_years"], COUNT),
        Column("Inspect by", rows["inspect_by"], "date"),
        Column("Digs", rows["digs"], COUNT),
        Column("Meets the targets", rows["meets_target"], "flag"),
        *(
            Column(f"Expected {name}", rows[f"expected_{name}"], Unit("", 4))
            for name in ("leaks", "bursts", "ruptures")
        ),
    ]
    if rows["total_cost"].notna().any():
        costs = {"inspection_cost": "Inspection cost", "dig_cost": "Dig cost", "failure_cost": "Failure cost"}
        costs |= {"total_cost": "Total cost", "cost_per_year": "Cost a year"}
        columns += [Column(name, rows[key], COUNT) for key, name in costs.items()]
        columns.append(Column("Cheapest", rows["cheapest"].map({True: "cheapest"})))
    about = (
        "What it takes to wait this long for the next inspection: the digs by then, and the failures to expect on the "
        "whole line with those digs made. Any costs are discounted. The cheapest obeys the rules' limit."
    )
    return Table("Intervals", columns, about=about)
