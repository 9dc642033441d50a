"""The tables of single defects and rows."""

import numpy as np
import pandas as pd

from piperel.reliability.basics.arrays import Bools, Floats
from piperel.tasks.report.columns import Column, Table, in_words
from piperel.tasks.report.result import Result, flags, floats
from piperel.tasks.report.units import COUNT, FINE_PERCENT, PERCENT, RATIO, Unit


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
        Column("Feature", rows["feature_id"], opens="defect"),
        Column("Kind", in_words(rows["kind"])),
        Column("Joint", rows["joint"]),
        Column("At", rows["distance_m"], result.units.odometer),
        Column("Clock", clock),
        Column("Depth", rows["depth_pct"], PERCENT),
        Column("Length", rows["length_mm"], result.units.size),
    ]


def _figures(result: Result, title: str, among: Bools, by: str, most: int) -> Table:
    rows, units = _highest(result, among, floats(result.defects[by]), most), result.units
    columns = [
        *_features(result, rows),
        Column("Wall", rows["wall_thickness_mm"], units.wall),
        Column("MAOP", rows["maop_mpa"], units.pressure),
        Column("Burst", rows["burst_mpa"], units.pressure),
        Column("Safe pressure", rows["safe_pressure_mpa"], units.pressure),
        Column("ERF", rows["erf"], RATIO, 1),
        Column("Growth", rows["growth_mean_mm_per_year"], units.rate),
        Column("Growth from", rows["growth_source"]),
        Column("Probability now", rows["pf_now"], "probability"),
        Column("By next inspection", rows["pf_next_inspection"], "probability"),
        Column("Converged", rows["converged"], "flag"),
        Column("Repair", in_words(rows["repair"])),
        Column("True depth", rows["true_depth_pct"], FINE_PERCENT, extra=True),
        Column("Its deviation", rows["true_depth_sd_pct"], FINE_PERCENT, extra=True),
        Column("Strength from", in_words(rows["strength_source"]), extra=True),
        Column("Rule", rows["rule"], extra=True),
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
    columns = [Column("Reason", shown.index.to_series(), "prose"), Column("Features", shown, COUNT)]
    return Table("Reasons", columns, len(counts), "defects")


def set_aside(result: Result, most: int) -> Table:
    rows = result.tables["set_aside"].head(most)
    columns = [
        Column("Row of the file", rows["source_row"], COUNT),
        Column("At", rows["distance_m"], result.units.odometer),
        Column("Reason", rows["reason"], "prose"),
        Column("Cells", rows["cells"], "prose"),
    ]
    return Table("Set aside", columns, len(result.tables["set_aside"]), "set_aside")


def cross_checks(result: Result, most: int) -> Table:
    every = result.tables["cross_checks"]
    rows = every.take(np.argsort(flags(every["agrees"]), kind="stable")[:most])
    columns = [
        Column("Feature", rows["feature_id"], opens="defect"),
        Column("Year", rows["year"], COUNT),
        Column("Probability", rows["pf"], "probability"),
        Column("By the second method", rows["check_pf"], "probability"),
        Column("Ratio", rows["ratio"], RATIO, needed=True),
        Column("Confirmed", rows["agrees"], "flag"),
        Column("Message", rows["message"], "prose"),
    ]
    return Table("Cross-checks", columns, len(every), "cross_checks")
