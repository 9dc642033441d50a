"""What the report's script shows: the data that is embedded for it, and the script itself."""

from functools import cache
from pathlib import Path
from typing import Any

from piperel.reliability.corrosion.repeat_runs.survey import Boxes
from piperel.tasks.report.explorer.choice import Placed, choose
from piperel.tasks.report.explorer.defects import defect_data, dig_data, forecast_laws, history_data, read_curves
from piperel.tasks.report.explorer.earlier_runs import earlier_runs, laid_boxes
from piperel.tasks.report.explorer.line import line_data
from piperel.tasks.report.explorer.packing import pack_json
from piperel.tasks.report.explorer.skipping import skipping
from piperel.tasks.report.result import Result, Sources

MOST_DEFECTS = 20_000
_MOST_BYTES = 6_000_000  # which leaves room in 10 MB for the library, the pictures and the tables
_SCRIPTS = ["basics", "model", "line", "pointer", "route", "grid", "overdue", "lists", "joint", "reasons", "detail"]
_SCRIPTS += ["main"]
_NOTICES = ("echarts-NOTICE", "echarts-LICENSE", "zrender-LICENSE", "d3-LICENSE")


def explorer_data(result: Result, sources: Sources) -> tuple[str, list[str]]:
    """The packed data, and sentences that say what it leaves out. Many years or long names mean fewer defects."""
    placed, laid, most = Placed.of(result), laid_boxes(result, sources), MOST_DEFECTS
    while True:
        data, left_out = _data(result, sources, placed, laid, most)
        if len(packed := pack_json(data)) <= _MOST_BYTES:
            return packed, left_out
        most = int(most * 0.9 * _MOST_BYTES / len(packed))


@cache
def scripts() -> tuple[str, str]:
    """Apache ECharts as published, under its notices, and the report's own files, which share one scope."""
    here = Path(__file__).parent
    own = "\n".join((here / "script" / f"{name}.js").read_text(encoding="utf-8") for name in _SCRIPTS)
    # Every report is a copy of the library, and its licences require these texts in every copy.
    notices = "\n\n".join(f"{name}\n\n{_vendored(f'{name}.txt')}" for name in _NOTICES)
    return f"/*\n{notices}\n*/{_vendored('echarts.min.js')}", own


def _vendored(name: str) -> str:
    return (Path(__file__).parent / "vendor" / name).read_text(encoding="utf-8")


def _data(
    result: Result, sources: Sources, placed: Placed, laid: list[Boxes | None], most: int
) -> tuple[dict[str, Any], list[str]]:
    digs = result.plan.head(most // 4)
    rows = choose(result, placed, len(digs), most)
    in_digs = placed.in_first_digs(len(digs))
    curves = read_curves(result, sources, rows, in_digs)
    runs, boxes_left_out = earlier_runs(result, laid, rows, 2 * most)
    line = line_data(result, sources, rows, most // 10)
    data = line | {
        "defects": defect_data(result, placed, rows, curves),
        "digs": dig_data(result, digs, placed, rows) | skipping(result, placed, digs, curves),
        "runs": runs,
        "history": history_data(result, rows),
        "laws": forecast_laws(result, rows),
    }
    left_out = []
    if len(rows) < len(result.defects):
        left_out.append(
            f"This file holds {len(rows):,} of the {len(result.defects):,} anomalies: those that the first digs are "
            "for, the likeliest to fail, the worst and the deepest of each stretch, and the deepest that were not "
            "assessed. The marks, the list and the search cover only these. All are in the result's defects table, "
            "and the segments' probabilities count them all."
        )
    if len(digs) < len(result.plan):
        left_out.append(f"It holds the first {len(digs):,} of {len(result.plan):,} digs. The workbook has them all.")
    if boxes_left_out:
        left_out.append(f"It leaves out {boxes_left_out:,} boxes of earlier runs, the furthest from the defects here.")
    if line["segments"]["merged"]:
        left_out.append("Neighbouring segments are shown together, by the one that is nearest to its target.")
    return data, left_out
