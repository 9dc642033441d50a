"""The ranking of all lines."""

import datetime as dt

from prefect import flow

from piperel.data.store import Store
from piperel.tasks import steps
from piperel.tasks.publish.ranking import RANKING


@flow(name="rank-lines", flow_run_name=lambda: f"ranking {dt.date.today()}", persist_result=False)
def rank_lines(store: str) -> str:
    """Publish a table of all lines, ranked by how soon each exceeds its target as of today.

    Args:
        store: The folder or URL that holds the results.
    """
    results = Store.at(store)
    steps.rank(results)
    return results.root.locate(RANKING)
