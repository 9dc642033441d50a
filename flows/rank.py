"""The ranking of all lines."""

import datetime as dt

from prefect import flow

from piperel.data.store import Store
from piperel.tasks.announce.artifacts import show_ranking
from piperel.tasks.announce.events import emit_if_exceeded
from piperel.tasks.publish.ranking import RANKING, publish_ranking


@flow(name="rank-lines", flow_run_name=lambda: f"ranking {dt.date.today()}", persist_result=False)
def rank_lines(store: str) -> str:
    """Publish a table of all lines, ranked by how soon each exceeds its target as of today.

    Args:
        store: The folder or URL that holds the results.
    """
    results = Store.at(store)
    ranking, newly_exceeding = publish_ranking(results, dt.date.today())
    for row in newly_exceeding.itertuples():
        emit_if_exceeded(results.line(row.line_name), row.result)
    show_ranking(ranking)
    return results.root.locate(RANKING)
