"""When to inspect again, with or without costs."""

import pandas as pd

from piperel.tasks.publish.programme import IF_LATE

_MANY_DIGS = 10
_DOUBTS = ["digs_if_shallow", "not_understood"]


def recommendation(summary: pd.Series, intervals: pd.DataFrame, repairs: pd.DataFrame) -> tuple[int | None, str]:
    """The years from this inspection to the next, and the reason. It never exceeds the limit of the repair rules."""
    limit, planned = summary["longest_interval_years"], summary["next_inspection_year"]
    digs = intervals.set_index("interval_years")["digs"]
    allowed = digs.index[intervals["meets_target"].to_numpy(dtype=bool, na_value=False)]
    if allowed.empty:
        return None, "no interval is shown to meet the targets"
    if pd.notna(cheapest := summary["cheapest_interval_years"]):
        return int(cheapest), "it is the cheapest interval that meets the targets"
    # The first of equal intervals gives the reason.
    bounds = [(limit, "the repair rules allow no longer")] if pd.notna(limit) else []
    bounds.append((allowed.max(), "no longer interval is shown to meet the targets"))
    late = repairs["due_year"][repairs["tier"].eq(IF_LATE)].sort_values()
    if len(late) >= _MANY_DIGS:
        year = late.iloc[len(late) // 4]  # the latest that still spares three quarters of them
        bounds.append((year, f"a run by then would decide {(late >= year).sum():,} harmless-looking digs afresh"))
    covered = digs.index[digs <= digs.get(planned, digs.max())]
    bounds.append((covered.max(), "a longer interval needs digs that this plan does not have"))
    is_unclear = summary["tool_rejected"] or summary["set_aside"] or summary["not_assessed"] or not summary["assessed"]
    if is_unclear or summary[_DOUBTS].notna().any():
        bounds.append((max(planned, 1), "the evidence leaves too much open to wait longer than planned"))
    years, why = min(bounds, key=lambda bound: bound[0])
    return int(years), why
