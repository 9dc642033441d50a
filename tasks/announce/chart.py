"""The picture that the Prefect UI shows of a result."""

import pandas as pd

from piperel.data.store import LineStore
from piperel.data.store.records import ResultRecord


def draw_chart(line: LineStore, record: ResultRecord) -> bytes:
    from piperel.tasks.report.pictures.probabilities import overview_png  # Matplotlib is slow to import

    return overview_png(record, headline_tables(line, record))


def headline_tables(line: LineStore, record: ResultRecord) -> dict[str, pd.DataFrame]:
    return {name: line.read_table(name, record.id) for name in ("summary", "segments", "segment_pf", "line_pf")}
