"""The `history` table, with all that is known of each defect, and the `digs` table, with what each record did."""

from collections import Counter
from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from piperel.data.frames import arrow_text
from piperel.data.schemas import SCHEMAS, conform
from piperel.reliability.basics.arrays import Ints
from piperel.tasks.register.findings import Finding
from piperel.tasks.register.standing import Standing
from piperel.tasks.register.works import Work

_OLD_PIPE = "This was of the old pipe. The defect lies on the pipe that replaced it."
_EPOCH = 719163  # 1970-01-01 as an ordinal
_OWN_COLUMNS = ("feature_id", "joint", "kind", "depth_pct", "dent_depth_pct", "length_mm")


def history_table(standing: Standing) -> pa.Table:
    """By defect and then by date. A defect that is closed, and so in no other table, keeps its history."""
    reports, lineage = standing.reports, standing.lineage
    defects = np.flatnonzero((reports.family >= 0) & (lineage.is_latest | standing.is_listed))
    owner, report = lineage.related(defects)
    missed = defects[lineage.missed_by[defects] >= 0]
    field = pd.DataFrame(list(_field_rows(standing)), columns=["owner", *SCHEMAS["history"].names])
    parts = [_report_rows(standing, owner, report), _missed_rows(standing, missed), conform("history", field)]
    owner = np.concatenate([owner, missed, field["owner"].to_numpy(dtype=np.int64)])
    table = pa.concat_tables([part.replace_schema_metadata(None) for part in parts], promote_options="default")
    table = table.set_column(0, "defect_id", _text(reports.ids.take(lineage.first[owner])))
    order = np.lexsort((table["date"].cast(pa.int32()).to_numpy(), owner))
    return conform("history", table.take(order) if (np.diff(order) < 0).any() else table)


def _text(values: Any) -> pa.Array:
    return arrow_text(pd.Series(values)).cast(pa.string())


def _of_sources(standing: Standing, places: Ints, days: Ints) -> dict[str, pa.Array]:
    records = [source.run.record for source in standing.reports.sources]
    return {
        "defect_id": pa.nulls(len(places), pa.string()),
        "date": pa.array((days - _EPOCH).astype(np.int32)).cast(pa.date32()),
        "source_name": pa.array([record.source_name for record in records]).take(places),
        "inspection": pa.array([record.id for record in records]).take(places),
    }


def _report_rows(standing: Standing, owner: Ints, report: Ints) -> pa.Table:
    """In each run's own words and numbers. A crew's finding has its row among the field's."""
    reports, first = standing.reports, standing.lineage.first
    listed = pd.concat([source.rows[list(_OWN_COLUMNS)] for source in reports.sources]).take(report)
    event, comment = _text(reports.events.take(report)), _text(reports.comments.take(report))
    both = pc.binary_join_element_wise(event, comment, ": ")
    was_other = first[report] != first[owner]
    remark = pd.Series(index=range(len(report)), dtype="str")
    remark[was_other] = ("It had the id " + reports.ids.take(first[report[was_other]]) + " then.").to_numpy()
    is_field = np.array([source.is_field for source in reports.sources])[reports.source[report]]
    columns = _of_sources(standing, reports.source[report], reports.day[report])
    columns |= {
        name: pa.array(listed[name], from_pandas=True).cast(SCHEMAS["history"].field(name).type) for name in listed
    }
    columns |= {"event": pa.array(["reported", "found"]).take(is_field.astype(np.int8)), "remark": _text(remark)}
    return pa.table(columns | {"words": pc.coalesce(both, event, comment)})


def _missed_rows(standing: Standing, missed: Ints) -> pa.Table:
    places = standing.lineage.missed_by[missed]
    days = np.array([run.date.toordinal() for run in standing.reports.runs.all])[places]
    is_repaired = np.array(
        [report in standing.credits and standing.credits[report].closes for report in missed.tolist()], dtype=bool
    )
    remarks = {
        "It is unaccounted for, and stays in the plan.": standing.unaccounted[missed],
        "It stays open, as a crew has measured it.": standing.is_listed[missed],
        "It is closed by its repair or its field outcome.": is_repaired,
        "It was not grave, and is closed.": np.ones(len(missed), dtype=bool),
    }
    remark = pa.array(list(remarks)).take(np.select(list(remarks.values()), range(len(remarks))).astype(np.int64))
    return pa.table(
        _of_sources(standing, places, days) | {"event": pa.repeat("not_reported", len(missed)), "remark": remark}
    )


def _field_rows(standing: Standing) -> Iterator[dict[str, Any]]:
    for report, findings in standing.findings.items():
        for one in findings:
            refusal = standing.credits[report].refusals.get(one)
            yield _finding_row(report, one) | {"remark": refusal and f"Not credited, because {refusal}."}
    for one in standing.of_old_pipe:
        yield _finding_row(int(standing.lineage.latest[one.report]), one) | {"remark": _OLD_PIPE}
    for report, credit in standing.credits.items():
        shown: dict[tuple[object, ...], Work] = {}  # several runs may list one repair
        for work in standing.cover.touching.get(report, ()):
            shown[work.kind, work.date, work.dig] = work
        for work in shown.values():
            yield (
                {"owner": report, "date": work.date, "event": work.kind, "words": work.words or None}
                | _source_of(work)
                | {"remark": _remark(work, report, standing)}
            )
        if credit.is_listed_repaired and not any(work.listed_by and work.kind != "recoat" for work in shown.values()):
            record = standing.reports.sources[standing.reports.source[report]].run.record
            source = {
                "source_name": record.source_name,
                "inspection": record.id,
                "remark": "Credited, as the listing says so.",
            }
            yield {"owner": report, "date": record.date, "event": "repaired"} | source


def _finding_row(report: int, finding: Finding) -> dict[str, Any]:
    dig, measurement = finding.dig, finding.measurement
    return {
        "owner": report,
        "date": dig.date,
        "event": measurement.outcome or "measured",
        "source_name": dig.source_name,
        "inspection": measurement.inspection or dig.inspection,
        "feature_id": measurement.feature_id,
        "joint": dig.joint,
        "depth_pct": finding.depth_pct,
        "dent_depth_pct": finding.dent_depth_pct,
        "length_mm": finding.length_mm,
        "words": dig.comment or None,
    }


def _source_of(work: Work) -> dict[str, Any]:
    if work.dig:
        return {"source_name": work.dig.source_name, "inspection": work.dig.inspection, "joint": work.dig.joint}
    assert work.listed_by
    return {"source_name": work.listed_by.record.source_name, "inspection": work.listed_by.record.id}


def _remark(work: Work, report: int, standing: Standing) -> str:
    credit, made = standing.credits[report], "Made by this date. " if work.listed_by else ""
    if work in credit.refusals:
        return f"{made}Not credited, because {credit.refusals[work]}."
    if work.day < standing.laid_on[report] or (work.kind == "cut_out" and work.day == standing.laid_on[report]):
        return _OLD_PIPE
    counts = credit.work and (credit.work.kind, credit.work.date) == (work.kind, work.date)
    return made + ("Credited." if counts or (credit.closes and work.kind != "recoat") else "It changes nothing.")


def digs_table(standing: Standing) -> pd.DataFrame:
    credited = Counter(credit.work for report, credit in standing.credits.items() if standing.is_listed[report])
    inspected, rows, counted = standing.reports.runs.own.date, [], set()
    for work, dig in ((work, work.dig) for work in standing.works if work.dig):
        new_pipe = work.kind == "cut_out" and dig.date < inspected
        remarks = ["This run saw the new pipe, so its defects here are unrepaired."] * new_pipe
        if dig.key not in counted:
            remarks += [
                f"{one.feature_id} was {one.outcome.replace('_', ' ')}." for one in dig.measurements if one.outcome
            ]
        rows.append(
            {
                "date": dig.date,
                "repair": work.kind,
                "recorded_joint": dig.joint,
                "recorded_inspection_date": dig.inspection_date,
                "placed": not work.problem,
                **({} if work.problem else {"joint": work.joint, "start_m": work.start_m, "end_m": work.end_m}),
                "defects": credited[work],
                "field_depths": 0 if dig.key in counted else dig.depths,
                "remark": f"No credit: {work.problem}" if work.problem else " ".join(remarks) or None,
                "comment": dig.comment or None,
                "source_name": dig.source_name,
            }
        )
        counted.add(dig.key)
    return pd.DataFrame(rows, columns=SCHEMAS["digs"].names)
