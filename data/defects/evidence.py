"""What is known of one joint, and how that has become graver since a decision."""

import numpy as np
import pandas as pd

from piperel.data.frames import numbers_in
from piperel.data.store.decisions import Evidence

# For each size: the sign of a change for the worse, the change that is only rounding, and the words for it.
_SIZES = {
    "depth_pct": (1, 0.05, "the deepest reading went from {:.4g}% to {:.4g}%"),
    "dent_depth_pct": (1, 0.005, "the deepest dent went from {:.3g}% to {:.3g}%"),
    "length_mm": (1, 0.5, "the longest defect went from {:.0f} mm to {:.0f} mm"),
    "burst_mpa": (-1, 0.01, "the lowest burst pressure went from {:.2f} MPa to {:.2f} MPa"),
    "growth_mean_mm_per_year": (1, 0.1, "the fastest growth went from {:.2g} to {:.2g} mm a year"),
    "maop_mpa": (1, 0.01, "MAOP went from {:.2f} MPa to {:.2f} MPa"),
    "defects": (1, 0.0, "the number of defects went from {:.0f} to {:.0f}"),
}


def evidence_of(defects: pd.DataFrame, history: pd.DataFrame, digs: pd.DataFrame) -> Evidence:
    """`defects` are the joint's published rows. Every past reading counts, so a milder run undoes no graver one."""
    events = history[history["defect_id"].isin(defects["defect_id"])]
    digs = digs[digs["joint"].isin(defects["joint"].dropna())]
    sizes = {"defects": float(events["defect_id"].nunique())}
    for name, (sign, _, _) in _SIZES.items():
        values = sign * np.concatenate([numbers_in(defects, name), numbers_in(events, name)])
        if np.isfinite(values).any():
            sizes[name] = sign * float(values[np.isfinite(values)].max())
    field = events[~events["event"].isin(["reported", "not_reported"])]
    records = {f"{one.date} {one.event} {one.depth_pct:.1f}" for one in field.itertuples()}
    records |= {f"{one.date} {one.repair}" for one in digs.itertuples()}
    return Evidence(
        sizes=sizes,
        depths=tuple(events.groupby("defect_id")["depth_pct"].max().dropna().sort_values(ascending=False)),
        kinds=tuple(sorted({*defects["kind"].dropna(), *events["kind"].dropna()})),
        rules=tuple(sorted(set(defects["rule"].dropna()))),
        field_records=tuple(sorted(records)),
        digs=tuple(sorted(set(digs["date"]))),
        reports=tuple(sorted(report_names(events))),
    )


def report_names(history: pd.DataFrame) -> pd.Series:
    """The date and feature id of each row that is a tool's report."""
    rows = history[history["event"].eq("reported")]
    return rows["date"].astype("str") + " " + rows["feature_id"].astype("str")


def graver(then: Evidence, now: Evidence) -> list[str]:
    """Each way in which the evidence is worse than it was, in words."""
    changes = []
    for name, (sign, rounding, words) in _SIZES.items():
        old, new = then.sizes.get(name), now.sizes.get(name)
        if old is not None and new is not None and sign * (new - old) > rounding:
            changes.append(words.format(old, new))
        elif (old is None) != (new is None):
            changes.append(f"its {name} is {'no longer' if new is None else 'now'} known")
    deeper = [pair for pair in zip(then.depths[1:], now.depths[1:], strict=False) if pair[1] > pair[0] + 0.05]
    changes += [f"another of its defects went from {old:.4g}% to {new:.4g}%" for old, new in deeper[:1]]
    changes += [f"it now has a {kind.replace('_', ' ')}" for kind in now.kinds if kind not in then.kinds]
    changes += [f"it now comes under {rule}" for rule in now.rules if rule not in then.rules]
    if now.field_records != then.field_records:
        changes.append("its field records have changed")
    if then.reports and set(then.reports).isdisjoint(now.reports):
        changes.append("the reports that the decision rested on are no longer this joint's")
    return changes
