"""The tables of what the depths and rates rest on: earlier runs, their tools, and digs."""

from piperel.tasks.report.columns import Column, Table, in_words
from piperel.tasks.report.result import Result
from piperel.tasks.report.units import COUNT, FINE_PERCENT, PERCENT, Unit


def earlier_runs(result: Result) -> Table:
    rows = result.tables["alignment"]
    columns = [
        Column("Earlier run", rows["previous_date"], "date"),
        Column("Used", rows["used"], "flag"),
        Column("Welds now", rows["welds"], COUNT),
        Column("Welds then", rows["previous_welds"], COUNT),
        Column("Aligned", 100 * rows["aligned_share"], FINE_PERCENT),
        Column("Weld misfit, 95th percentile", rows["residual_p95_m"], result.units.odometer),
        Column("Clock rotation", rows["clock_rotation_deg"], Unit("°", 0)),
        Column("Defects now", rows["defects"], COUNT),
        Column("Defects then", rows["previous_defects"], COUNT),
        Column("Matched", rows["matched_defects"], COUNT),
        Column("Why not used", rows["reason"], "prose"),
    ]
    return Table("Earlier runs", columns)


def sizing(result: Result) -> Table:
    rows = result.table("sizing")
    columns = [
        Column("Run", rows["inspection_date"], "date"),
        Column("Measured by", rows["measured_by"]),
        Column("Claimed deviation", rows["claimed_sd_pct"], FINE_PERCENT),
        Column("Deviation at 20% deep", rows["sd_pct"], FINE_PERCENT),
        Column("Its standard error", rows["sd_error_pct"], FINE_PERCENT),
        Column("Deviation at 60% deep", rows["deep_sd_pct"], FINE_PERCENT),
        Column("Reads too deep by", rows["bias_pct"], FINE_PERCENT),
        Column("That figure's error", rows["bias_error_pct"], FINE_PERCENT),
        Column("Deep defects missed", 100 * rows["missed_share"], PERCENT),
    ]
    about = "Each tool's depth error, in % of the wall, as fitted to the digs, the runs, or one run's population."
    return Table("Sizing", columns, about=about)


def self_test(result: Result) -> Table:
    rows = result.table("hindcast")
    columns = [
        Column("Forecast from", rows["previous_date"], "date"),
        Column("Its growth", rows["growth"]),
        Column("At least this deep", rows["depth_pct"], PERCENT),
        Column("Predicted", rows["predicted"], Unit("", 1)),
        Column("Fewest that agree", rows["fewest"], COUNT),
        Column("Most that agree", rows["most"], COUNT),
        Column("Observed", rows["observed"], COUNT),
        Column("Agrees", rows["agrees"], "flag"),
        Column("Others, not followed", rows["not_followed"], COUNT),
    ]
    about = "The earlier runs alone predict how many of their defects this run reports at each depth or deeper."
    return Table("Self-test", columns, about=about)


def recorded_digs(result: Result, most: int) -> Table:
    every = result.table("digs")
    rows = every.sort_values(["placed", "date"], ascending=[True, False], kind="stable").head(most)
    columns = [
        Column("Dug", rows["date"], "date"),
        Column("Joint", rows["joint"].fillna(rows["recorded_joint"])),
        Column("Repair", in_words(rows["repair"])),
        Column("Found in this run", rows["placed"], "flag"),
        Column("From", rows["start_m"], result.units.odometer),
        Column("To", rows["end_m"], result.units.odometer),
        Column("Defects credited", rows["defects"], COUNT),
        Column("Field depths", rows["field_depths"], COUNT),
        Column("Remark", rows["remark"], "prose"),
        Column("Comment", rows["comment"], "prose"),
    ]
    about = (
        "A repair counts for the defects that it covers and is fit for, unless a later run speaks against it. A recoat "
        "only stops external metal loss growing."
    )
    return Table("Recorded digs", columns, len(every), "digs", about)


def carried_evidence(result: Result, most: int) -> Table:
    every = result.defects.reindex(
        columns=["feature_id", "defect_id", "joint", "depth_pct", "unaccounted_for", "evidence"]
    )
    every = every[every["evidence"].notna() & ~result.restored & ~result.having("status", "repaired")]
    rows = every.sort_values(["unaccounted_for", "depth_pct"], ascending=False, kind="stable").head(most)
    columns = [
        Column("Defect", rows["feature_id"], opens="defect"),
        Column("Joint", rows["joint"]),
        Column("Reported depth", rows["depth_pct"], PERCENT),
        Column("What else is known", rows["evidence"], "prose"),
        Column("Lasting id", rows["defect_id"], extra=True),
    ]
    about = (
        "Open defects of which earlier runs, crews or repairs say more than their latest report. Those that are "
        "unaccounted for come first, and then the deepest."
    )
    return Table("Defects with a history", columns, len(every), "defects", about)


def tool_check(result: Result) -> Table:
    rows = result.table("tool_check")
    columns = [
        Column("Run", rows["inspection_date"], "date"),
        Column("Stated tolerance is", in_words(rows["verdict"])),
        Column("Field depths", rows["pairs"], COUNT),
        Column("Within tolerance", rows["within_tolerance"], COUNT),
        Column("Stated certainty", 100 * rows["certainty"], PERCENT),
        Column("Found, at least", 100 * rows["certainty_lower"], PERCENT),
        Column("Found, at most", 100 * rows["certainty_upper"], PERCENT),
        Column("Reported less field", rows["mean_difference_pct"], FINE_PERCENT),
        Column("Years after the run", rows["median_years_after_run"], Unit("", 1)),
    ]
    about = (
        "Each tool's stated tolerance against the field depths, by level 2 of API 1163 (second-hand). Growth between "
        "the run and the dig counts as the tool's error. A tolerance that is not rejected is not thereby confirmed."
    )
    return Table("Tool check", columns, about=about)
