"""A what-if beside the official result."""

from dataclasses import replace

import numpy as np

from piperel.tasks.report.answers import answers, key_figures
from piperel.tasks.report.columns import Column, Table, text_table
from piperel.tasks.report.result import Result
from piperel.tasks.report.units import Unit


def beside_official(result: Result) -> Table:
    """Empty unless this is a what-if of a line that has an official result."""
    headings = ("Figure", "This what-if", "Official")
    if not result.official:
        return text_table("What-if", headings, [])
    own, official = (_figures(one, result.units.pressure) for one in (result, result.official))
    table = text_table("What-if", headings, [(name, own[name], official[name]) for name in own])
    about = "The official result is the one that was current when this what-if was made."
    if result.official.record.source_sha256 != result.record.source_sha256 or not _same_run(result, result.official):
        about += " It is of another listing, so the overrides are not the only difference."
    return replace(table, about=about)


def _same_run(result: Result, official: Result) -> bool:
    return (result.record.date, result.record.sheet) == (official.record.date, official.record.sheet)


def _figures(result: Result, pressure: Unit) -> dict[str, str]:
    def peak(outcome: str) -> str:
        pf = result.annual(outcome)[:, : result.settings.plan_years + 1].max(initial=0.0)
        return "no figure" if np.isnan(pf) else f"{pf:.1e}"

    return {
        "Result": result.record.id,
        "Inspected": str(result.record.date),
        "Status": answers(result).status,
        "MAOP": pressure(result.summary["maop_mpa"]),
        "Next inspection": f"year {result.settings.plan_years}",
        **{figure.name: figure.value for figure in key_figures(result, pressure)},
        **{f"Peak per km and year until then, {one}s": peak(one) for one in ("burst", "leak", "rupture")},
    }


def changed_digs(result: Result, most: int) -> Table:
    """The joints whose date differs. Joints of different runs cannot be compared by name, so then it is empty."""
    kept = ["joint", "segment", "distance_m", "due_date"]
    own = result.plan[kept]
    official = result.official.plan[kept] if result.official and _same_run(result, result.official) else own
    key = ["joint", "segment", "nth"]  # a label may come back along the line
    own, official = (
        plan.assign(nth=plan.sort_values("distance_m").groupby(key[:2], dropna=False).cumcount())
        for plan in (own, official)
    )
    both = own.merge(official, "outer", on=key, suffixes=("", "_official"))
    both = both.assign(distance_m=both["distance_m"].fillna(both["distance_m_official"]))
    every = both[both["due_date"] != both["due_date_official"]].sort_values("distance_m")
    rows = every.head(most)
    columns = [
        Column("Joint", rows["joint"]),
        Column("From", rows["distance_m"], result.units.odometer),
        Column("Dig by, in this what-if", rows["due_date"].astype(object).fillna("no dig"), "date"),
        Column("Dig by, officially", rows["due_date_official"].astype(object).fillna("no dig"), "date"),
    ]
    return Table("Digs that differ", columns, len(every), "repairs", "Every other dig is the same in both plans.")
