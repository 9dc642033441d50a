"""What the headlines say of an engineer's decisions. In older results, these columns of `summary` are null."""

import pandas as pd

from piperel.data.wording import counted

_CAVEATS = {
    "overriding_decisions": "A repair rule or the floor is overridden by {} (see the decisions table).",
    "reopened_decisions": "New evidence has reopened {}. A reopened decision delays no dig until it is made again.",
    "unplaced_decisions": "No joint was found for {}, so the plan leaves it out (see the decisions table).",
}


def decided_plan(summary: pd.Series, until: str) -> str:
    """The sentence about the plan if decisions have changed it, and otherwise ""."""
    dated, dismissed = _count(summary, "decided_digs"), _count(summary, "dismissed_digs")
    if not dated and not dismissed:
        return ""
    changes = [f"set the date of {dated:,}"] * bool(dated) + [f"dismiss {dismissed:,}"] * bool(dismissed)
    outcome = "keeps" if summary["plan_meets_target"] else "does not keep"
    return (
        f"The plan lists {counted(summary['digs'], 'joint')}, and decisions {' and '.join(changes)}. "
        f"As decided, it {outcome} every segment within target {until}."
    )


def decision_caveats(summary: pd.Series) -> list[str]:
    counts = {column: _count(summary, column) for column in _CAVEATS}
    return [_CAVEATS[column].format(counted(count, "decision")) for column, count in counts.items() if count]


def _count(summary: pd.Series, column: str) -> int:
    return 0 if pd.isna(value := summary.get(column)) else int(value)
