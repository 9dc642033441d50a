"""One programme of digs for the network."""

import datetime as dt

from prefect import flow
from prefect.logging import get_run_logger

from piperel.data.store import Store
from piperel.tasks.budget.programme import Budget
from piperel.tasks.budget.publish import PublishedBudget, publish_budget


@flow(name="plan-budget", persist_result=False)
def plan_budget(
    store: str,
    digs_per_year: int | None = None,
    money_per_year: float | None = None,
    dig_cost: float | None = None,
    years: int | None = None,
    start: dt.date | None = None,
) -> PublishedBudget:
    """Spread all lines' digs over the years: rules and the floor first, then the greatest reduction of risk.

    Args:
        store: The folder or URL that holds the results.
        digs_per_year: The most digs in a year. Give this, the money, or both.
        money_per_year: The most to spend on digs in a year.
        dig_cost: The cost of a dig on lines whose settings give none.
        years: How many years to plan. Leave empty for five, or until the last dig is due.
        start: The first day of the first year. Leave empty for today.
    """
    budget = Budget(start or dt.date.today(), digs_per_year, money_per_year, dig_cost, years)
    published = publish_budget(Store.existing(store), budget)
    get_run_logger().info("%s The page is %s", published.headline, published.page)
    for warning in published.warnings:
        get_run_logger().warning(warning)
    return published
