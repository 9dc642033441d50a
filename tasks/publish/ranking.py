"""All lines of a store, ranked by how soon each exceeds a target or has a dig that a rule demands."""

import datetime as dt
from collections.abc import Iterable
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from typing import Any

import pandas as pd

from piperel.data.schemas import SCHEMAS
from piperel.data.store import LineStore, Store
from piperel.data.store.layout import line_key
from piperel.data.store.log import Listing, Ruling
from piperel.data.store.receipts import Receipt, Receipts
from piperel.data.vocabulary.units import DAYS_A_YEAR
from piperel.tasks.job import lacks_decisions, missing_runs
from piperel.tasks.report.headlines import anniversary, as_inspected, caveats, governing, not_inspected

RANKING = "ranking.parquet"


def rank_lines(store: Store, today: dt.date) -> pd.DataFrame:
    """`within_target` is kept for lines about which there is nothing else to say."""
    receipts = Receipts(store).read().values()
    listings = _unassessed_listings(receipts)
    for line in store.lines():
        if held := [_held_back(ruling) for ruling in line.log.awaiting()]:
            listings.setdefault(line.name, []).extend(held)
        elif line.official_result() is None and line.log.entries("results"):
            listings.setdefault(line.name, []).append("Its results have been withdrawn.")
    summaries = [summary for _, summary in store.current().iterrows()]
    own = [listings.pop(summary["line_name"], []) for summary in summaries]
    with ThreadPoolExecutor(8) as threads:  # object storage is slow to answer each request
        rows = list(threads.map(partial(_standing, store, today=today), summaries, own))
    rows += [
        {"line": line_key(name), "line_name": name, "status": "unknown", "reason": " ".join(["No result.", *doubts])}
        for name, doubts in listings.items()
    ]
    rows.sort(key=lambda row: (row.get("act_by", dt.date.min), row["line_name"]))
    ranking = pd.DataFrame(rows, columns=SCHEMAS["ranking"].names, dtype=object)
    return ranking.assign(rank=range(1, len(rows) + 1), as_of=today)


def publish_ranking(store: Store, today: dt.date) -> tuple[pd.DataFrame, pd.DataFrame]:
    """The new ranking, and the rows of lines that have come to exceed their target just through time passing."""
    ranking = rank_lines(store, today)
    before = store.root.read_frame(RANKING) if store.root.has(RANKING) else ranking
    store.create()
    store.root.write_table(RANKING, "ranking", ranking)
    was_within = ranking["result"].isin(before.loc[before["status"] != "exceeds_target", "result"])
    return ranking, ranking[was_within & (ranking["status"] == "exceeds_target")]


def within_target_until(summary: pd.Series) -> dt.date:
    return anniversary(summary["inspection_date"], max(summary["last_year_within_target"], 0))


def exceeds_target_on(summary: pd.Series, day: dt.date) -> bool:
    summary = as_inspected(summary)  # a gap in the data leaves the line unknown, and not over target
    year = summary["last_year_within_target"]
    return bool(year < 0 or (year < summary["years"] and within_target_until(summary) < day))


def first_rule_due_date(summary: pd.Series) -> dt.date | None:
    """Of the digs that a rule demands by the next inspection. A result of format 1 knows of no rules."""
    count, due = summary["rule_digs"], summary["first_rule_due_date"]
    return None if pd.isna(count) or not count or pd.isna(due) else due


def _held_back(ruling: Ruling) -> str:
    return (
        f"{ruling.source_name} of {ruling.date} is held back, to be accepted or withdrawn. {' '.join(ruling.reasons)}"
    )


def _standing(store: Store, summary: pd.Series, listings: list[str], today: dt.date) -> dict[str, Any]:
    inspected, until = summary["inspection_date"], within_target_until(summary)
    next_inspection = anniversary(inspected, summary["next_inspection_year"])
    doubts = [*caveats(summary), *listings]
    line, first_rule_due = store.line(summary["line_name"]), first_rule_due_date(summary)
    if first_rule_due:
        when = f"was due on {first_rule_due}" if first_rule_due < today else f"is due on {first_rule_due}"
        doubts.insert(0, f"A rule or a safety limit demands {summary['rule_digs']:,.0f} of its digs; the first {when}.")
    doubts += behind_the_store(line, summary["result"], summary["inspection_date"])
    if next_inspection < today:
        doubts.append(f"The next inspection was due on {next_inspection}.")
    if inspected > today:
        doubts.append(f"The inspection is dated {inspected}, which is yet to come.")
    if exceeds_target_on(summary, today):
        status = "exceeds_target"
    elif not_inspected(summary):
        status = "unknown"
    elif until < today:
        status = "unknown"
        doubts.insert(0, f"The years assessed ended on {until}.")
    else:
        status = "incomplete" if doubts else "within_target"
    return {
        **summary[["line", "line_name", "result", "inspection_date", "digs"]],
        "status": status,
        "within_target_until": until,
        "act_by": min(until, first_rule_due or until),
        "governed_by": None if not_inspected(summary) else governing(summary),
        "years_left": (until - today).days / DAYS_A_YEAR,
        "within_target_to_horizon": summary["last_year_within_target"] == summary["years"],
        "next_inspection_date": next_inspection,
        "reason": " ".join(doubts),
    }


def behind_the_store(line: LineStore, result: str, inspected: dt.date) -> list[str]:
    """What has changed in the store since the line's current result was made."""
    newer = [run.date for run in line.accepted_inspections() if run.date > inspected]
    doubts = [f"The inspection of {date} is stored but not assessed." for date in newer[-1:]]
    if (record := line.result(result)) is None:
        return [*doubts, "Files of its result have been deleted; assess it again."]
    doubts += [f"Its result leaves out the run of {run.date}; assess it again." for run in missing_runs(line, record)]
    if barred := line.log.barred():
        drawn_on = filter(None, map(line.inspection, dict.fromkeys((*record.earlier_inspections, *record.other_runs))))
        gone = (run.date for run in drawn_on if Listing.of(run) in barred)
        doubts += [f"Its result was made while the run of {date} stood; assess it again." for date in gone]
    if set(line.dig_folder().names()) - set(record.digs):
        doubts.append("Digs have been recorded since its result was made; assess it again.")
    if lacks_decisions(line, record):
        doubts.append("Decisions have been recorded since its result was made; assess it again.")
    return doubts


def is_unassessed(receipt: Receipt) -> bool:
    """For a listing that is held back, the line's log speaks: it knows whether a user has decided since."""
    return receipt.in_inbox and receipt.outcome not in ("assessed", "recorded", "held_back")


def _unassessed_listings(receipts: Iterable[Receipt]) -> dict[str, list[str]]:
    """By line. One with unreadable settings counts against the lines of its folder, or else the folder."""
    receipts = list(receipts)
    found: dict[str, list[str]] = {}
    for receipt in filter(is_unassessed, receipts):
        folder = receipt.name.partition("/")[0]
        neighbours = {other.line_name for other in receipts if other.name.startswith(f"{folder}/") and other.line_name}
        for line in {receipt.line_name} if receipt.line_name else neighbours or {folder}:
            found.setdefault(line, []).append(f"{receipt.name} is in the inbox but not assessed ({receipt.outcome}).")
    return found
