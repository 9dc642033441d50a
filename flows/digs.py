"""Recording digs from the Prefect UI."""

from functools import partial

from prefect import flow
from prefect.artifacts import create_table_artifact
from prefect.logging import get_run_logger

from piperel.data.files import absolute
from piperel.data.settings import load_settings
from piperel.data.store import Store
from piperel.flows.request import deliveries_at
from piperel.tasks.field import record
from piperel.tasks.isolation import apart


@flow(name="record-digs", persist_result=False)
def record_digs(
    records: str, config: str = "", store: str = "", sheet: str = "", date: str = "", again: bool = True
) -> record.Recorded:
    """Record what was dug, measured and repaired. The line's next assessment uses it.

    Args:
        records: A CSV file or workbook with joint, date and repair, or the field workbook filled in.
        config: The line's settings, a TOML file. Leave empty to use those in the records' folder.
        store: The folder or URL that holds the results.
        sheet: The sheet to read, when several hold records.
        date: The date of the run whose joint numbers the records use, as 2025-06-01. Usually left empty.
        again: Record the file even if it is unchanged since it was last recorded, which undoes later corrections.
    """
    location = absolute(records.strip())
    results = Store.at(store)
    deliveries, file = ([], "") if config.strip() else deliveries_at(location, results)
    settings = next((one.settings for one in deliveries if one.file == file), None) or load_settings(
        config.strip() or f"{location.rpartition('/')[0]}/line.toml", need_date=False
    )
    filing = partial(record.record_digs, again=again)
    recorded: record.Recorded = apart(filing, location, settings, results.root.location, sheet, date)
    for line in recorded.lines:
        get_run_logger().info(line)
    create_table_artifact([{"Dig records": line.strip()} for line in recorded.lines], description="What was recorded")
    return recorded
