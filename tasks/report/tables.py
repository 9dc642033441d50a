"""The tables of results. Each takes the most rows to show, and puts the gravest first."""

import numpy as np
import pandas as pd

from piperel.reliability.basics.arrays import Bools, Floats
from piperel.tasks.report.columns import Column, Table
from piperel.tasks.report.result import Result, flags, floats
from piperel.tasks.report.units import Unit

_COUNT, _PERCENT, _FINE_PERCENT, _RATIO = Unit("", 0), Unit("%", 0), Unit("%", 1), Unit("", 3)


def digs(result: Result, most: int) -> Table:
    every, odometer = result.tables["repairs"], result.units.odometer
    rows = every.sort_values(["due_year", "worst_pf"], ascending=[True, False], na_position="first").head(most)
    columns = [
        Column("Dig by", rows["due_date"], "date", needed=True),
        Column("Year", rows["due_year"], _COUNT, needed=True),
        Column("Joint", rows["joint"]),
        Column("From", rows["distance_m"], odometer),
        Column("To", rows["end_m"], odometer),
        Column("Segment", rows["segment"], _COUNT),
        Column("Defects", rows["defects"], _COUNT),
        Column("Worst defect", rows["worst_feature_id"]),
        Column("Worst depth", rows["worst_depth_pct"], _PERCENT),
        Column("Its probability", rows["worst_pf"], "probability"),
        Column("Reason", rows["reason"], "prose"),
    ]
    return Table("Dig plan", columns, len(every), "repairs")


def _gravest_segments(result: Result, most: int) -> pd.DataFrame:
    """Indexed by place in `result.segments`, with the peak annual probabilities until the next inspection."""
    until = result.settings.plan_years + 1
    segments = result.segments.assign(
        peak=result.by_segment("pf_annual_per_km")[:, :until].max(axis=1),
        peak_after=result.by_segment("pf_annual_per_km_after_plan")[:, :until].max(axis=1),
    )
    order = ["last_year_within_target", "peak"]
    return segments.sort_values(order, ascending=[True, False], na_position="first").head(most)


def _places(result: Result, segments: pd.DataFrame) -> list[Column]:
    return [
        Column("Segment", segments["segment"], _COUNT),
        Column("From", segments["start_m"], result.units.axis),
        Column("To", segments["end_m"], result.units.axis),
    ]


def segments(result: Result, most: int) -> Table:
    rows, target = _gravest_segments(result, most), result.settings.assessment.target_pf
    years, pressure = rows["last_year_within_target"], rows["highest_pressure_mpa"]
    columns = [
        *_places(result, rows),
        Column("Last year within target", years.mask(years < 0), _COUNT, needed=True, absent="none"),
        Column("Highest pressure", pressure.where(pressure > 0), result.units.pressure, needed=True, absent="none"),
        Column("Peak probability", rows["peak"], "probability", target),
        Column("Digs", rows["digs"], _COUNT),
        Column("Peak with the digs", rows["peak_after"], "probability", target),
        Column("Plan meets target", rows["plan_meets_target"], "flag"),
        Column("Assessed", rows["assessed"], _COUNT),
        Column("Not assessed", rows["not_assessed"], _COUNT, 0),
        Column("Unconverged", rows["unconverged"], _COUNT, 0),
    ]
    return Table("Segments", columns, len(result.segments), "segments")


def segments_by_year(result: Result, most: int, title: str, column: str) -> Table:
    rows, target = _gravest_segments(result, most).sort_index(), result.settings.assessment.target_pf
    by_year = result.by_segment(column)[rows.index].T
    years = [Column(f"Year {year}", pd.Series(pf), "probability", target) for year, pf in enumerate(by_year)]
    return Table(title, _places(result, rows) + years, len(result.segments), "segment_pf")


def line_by_year(result: Result) -> Table:
    rows = result.tables["line_pf"]
    names = {
        "pf_annual_per_km": "Annual per km, worst segment",
        "pf_annual": "Annual, whole line",
        "pf": "Cumulative, all threats",
        "pf_defects": "Known defects",
        "pf_lower": "Worst defect alone",
        "pf_independent": "Defects if independent",
        "pf_mechanical": "Third-party damage",
        "pf_new_corrosion": "New corrosion",
    }
    columns = [
        Column("Year", rows["year"], _COUNT),
        Column("Every segment within target", ~rows["exceeds_target"].astype("boolean"), "flag"),
        *(Column(name, rows[key], "probability") for key, name in names.items()),
    ]
    return Table("Line by year", columns)


def _highest(result: Result, among: Bools, score: Floats, most: int) -> pd.DataFrame:
    """A missing score ranks above all others."""
    rows = np.flatnonzero(among)
    rank = np.where(np.isnan(score[rows]), -np.inf, -score[rows])
    if len(rows) > most:
        kept = np.flatnonzero(rank <= np.partition(rank, most - 1)[most - 1])
        rows, rank = rows[kept], rank[kept]
    return result.defects.take(rows[np.argsort(rank, kind="stable")[:most]])


def _features(result: Result, rows: pd.DataFrame) -> list[Column]:
    minutes = (rows["clock_deg"].astype(float) * 2).round() % 720
    clock = minutes.map(lambda value: f"{value // 60 or 12:.0f}:{value % 60:02.0f}", na_action="ignore")
    return [
        Column("Feature", rows["feature_id"]),
        Column("Kind", rows["kind"].map(lambda kind: kind.replace("_", " "), na_action="ignore")),
        Column("Joint", rows["joint"]),
        Column("At", rows["distance_m"], result.units.odometer),
        Column("Clock", clock),
        Column("Depth", rows["depth_pct"], _PERCENT),
        Column("Length", rows["length_mm"], result.units.size),
    ]


def _figures(result: Result, title: str, among: Bools, by: str, most: int) -> Table:
    rows, units = _highest(result, among, floats(result.defects[by]), most), result.units
    columns = [
        *_features(result, rows),
        Column("Wall", rows["wall_thickness_mm"], units.wall),
        Column("Burst", rows["burst_mpa"], units.pressure),
        Column("Safe pressure", rows["safe_pressure_mpa"], units.pressure),
        Column("ERF", rows["erf"], _RATIO, 1),
        Column("Growth", rows["growth_mean_mm_per_year"], units.rate),
        Column("Growth from", rows["growth_source"]),
        Column("Probability now", rows["pf_now"], "probability"),
        Column("By next inspection", rows["pf_next_inspection"], "probability"),
        Column("Converged", rows["converged"], "flag"),
    ]
    return Table(title, columns, int(among.sum()), "defects")


def worst_defects(result: Result, most: int) -> Table:
    return _figures(result, "Worst defects", result.assessed, "pf_next_inspection", most)


def erf_over_one(result: Result, most: int) -> Table:
    return _figures(result, "ERF over 1", result.over_erf, "erf", most)


def unconverged(result: Result, most: int) -> Table:
    among = result.assessed & ~flags(result.defects["converged"])
    rows = _highest(result, among, floats(result.defects["pf_next_inspection"]), most)
    columns = [*_features(result, rows), Column("Message", rows["solver_message"], "prose")]
    return Table("Not converged", columns, int(among.sum()), "defects")


def not_assessed(result: Result, most: int) -> Table:
    among = result.having("status", "not_assessed")
    depth = np.fmax(floats(result.defects["depth_pct"]), floats(result.defects["dent_depth_pct"]))
    of_no_known_kind = result.having("kind", "other")  # vendors list these by the hundred, mostly without a size
    rows = _highest(result, among, np.nan_to_num(depth) - 100 * of_no_known_kind, most)
    columns = [
        *_features(result, rows),
        Column("Dent depth", rows["dent_depth_pct"], Unit("% of diameter", 1)),
        Column("Reason", rows["reason"], "prose"),
    ]
    return Table("Not assessed", columns, int(among.sum()), "defects")


def reasons_not_assessed(result: Result, most: int) -> Table:
    counts = result.defects["reason"][result.having("status", "not_assessed")].value_counts(dropna=False)
    shown = counts.head(most)
    columns = [Column("Reason", shown.index.to_series(), "prose"), Column("Features", shown, _COUNT)]
    return Table("Reasons", columns, len(counts), "defects")


def set_aside(result: Result, most: int) -> Table:
    rows = result.tables["set_aside"].head(most)
    columns = [
        Column("Row of the file", rows["source_row"], _COUNT),
        Column("At", rows["distance_m"], result.units.odometer),
        Column("Reason", rows["reason"], "prose"),
        Column("Cells", rows["cells"], "prose"),
    ]
    return Table("Set aside", columns, len(result.tables["set_aside"]), "set_aside")


def cross_checks(result: Result, most: int) -> Table:
    every = result.tables["cross_checks"]
    rows = every.take(np.argsort(flags(every["agrees"]), kind="stable")[:most])
    columns = [
        Column("Feature", rows["feature_id"]),
        Column("Year", rows["year"], _COUNT),
        Column("Probability", rows["pf"], "probability"),
        Column("By the second method", rows["check_pf"], "probability"),
        Column("Ratio", rows["ratio"], _RATIO, needed=True),
        Column("Confirmed", rows["agrees"], "flag"),
        Column("Message", rows["message"], "prose"),
    ]
    return Table("Cross-checks", columns, len(every), "cross_checks")


def earlier_runs(result: Result) -> Table:
    rows = result.tables["alignment"]
    columns = [
        Column("Earlier run", rows["previous_date"], "date"),
        Column("Used", rows["used"], "flag"),
        Column("Welds now", rows["welds"], _COUNT),
        Column("Welds then", rows["previous_welds"], _COUNT),
        Column("Aligned", 100 * rows["aligned_share"], _FINE_PERCENT),
        Column("Weld misfit, 95th percentile", rows["residual_p95_m"], result.units.odometer),
        Column("Clock rotation", rows["clock_rotation_deg"], Unit("°", 0)),
        Column("Defects now", rows["defects"], _COUNT),
        Column("Defects then", rows["previous_defects"], _COUNT),
        Column("Matched", rows["matched_defects"], _COUNT),
        Column("Why not used", rows["reason"], "prose"),
    ]
    return Table("Earlier runs", columns)
