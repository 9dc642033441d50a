"""Recording digs from the Prefect UI."""

from prefect import flow
from prefect.artifacts import create_table_artifact
from prefect.logging import get_run_logger

from piperel.data.files import absolute
from piperel.data.settings import load_settings
from piperel.tasks.field import record


@flow(name="record-digs", persist_result=False)
def record_digs(records: str, config: str = "", store: str = "", sheet: str = "", date: str = "") -> record.Recorded:
    """Record what was dug, measured and repaired. The line's next assessment uses it.

    Args:
        records: A CSV file or workbook with joint, date and repair, or the field workbook filled in.
        config: The line's settings, a TOML file. Leave empty to use line.toml in the records' folder.
        store: The folder or URL that holds the results.
        sheet: The sheet to read, when several hold records.
        date: The date of the run whose joint numbers the records use, as 2025-06-01. Usually left empty.
    """
    location = absolute(records.strip())
    settings = load_settings(config.strip() or f"{location.rpartition('/')[0]}/line.toml", need_date=False)
    recorded = record.record_digs(location, settings, store, sheet, date)
    for line in recorded.lines:
        get_run_logger().info(line)
    create_table_artifact([{"Dig records": line.strip()} for line in recorded.lines], description="What was recorded")
    return recorded
