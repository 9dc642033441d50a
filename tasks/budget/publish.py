"""Planning a budget and putting it in the store."""

import datetime as dt
import hashlib
from dataclasses import dataclass

from piperel.data.store import Store
from piperel.data.version import code_version
from piperel.tasks.budget.candidates import Network, read_network
from piperel.tasks.budget.page import STALE_MARK, STALE_WARNING, budget_page, headline
from piperel.tasks.budget.programme import Budget, Planned, plan_programme

_LATEST, _PAGE = "latest.json", "budget.html"
_MONEY = {"leak", "burst", "rupture", "value_of_life"}


@dataclass(frozen=True)
class PublishedBudget:
    tables: dict[str, str]
    page: str
    headline: str
    warnings: list[str]


def publish_budget(store: Store, budget: Budget) -> PublishedBudget:
    network = read_network(store, dt.date.today())
    planned = plan_programme(network.plans, budget)
    warnings, results = _warnings(network, planned, budget), [plan.record.id for plan in network.plans]
    page = budget_page(network, planned, budget, warnings).encode()
    made_from = repr((budget, results, code_version(), planned.tables["programme"]["year"].tolist())).encode()
    name = f"budget={hashlib.sha256(made_from + page).hexdigest()[:16]}"
    folder = store.root / "budgets" / name
    for table, frame in planned.tables.items():
        folder.write_table(f"{table}.parquet", table, frame)
    folder.write(_PAGE, page)
    (store.root / "budgets").write_json(_LATEST, {"folder": name, "results": results})
    tables = {table: folder.locate(f"{table}.parquet") for table in planned.tables}
    return PublishedBudget(tables, folder.locate(_PAGE), headline(planned), warnings)


def latest_page(store: Store) -> str | None:
    """The page of the last budget that was planned, with a warning if the lines' results have changed since."""
    budgets = store.root / "budgets"
    if not budgets.has(_LATEST) or not (budgets / (latest := budgets.read_json(_LATEST))["folder"]).has(_PAGE):
        return None
    page: str = (budgets / latest["folder"]).read(_PAGE).decode()
    return page if set(latest["results"]) == set(store.current()["result"]) else page.replace(STALE_MARK, STALE_WARNING)


def _warnings(network: Network, planned: Planned, budget: Budget) -> list[str]:
    programme, plans = planned.tables["programme"], network.plans
    warnings = [f"{name} is left out, and its digs are not known. {why}" for name, why in network.left_out.items()]
    warnings += network.decided
    curve = planned.tables["budget_curve"]
    if late := curve["rule_digs_late"][curve["chosen"]].sum():
        warnings.append(f"The budget delays {late:,} of the digs that rules or the floor demand past their deadlines.")
    if unknown := programme["risk_left"].isna().sum():
        warnings.append(
            f"The risk of {unknown:,} of the digs is not known. They are placed as if they were the riskiest, "
            "and the sums of risk leave them out."
        )
    stated = [plan for plan in plans if not {"leak", "burst", "rupture"} <= set(plan.defaults)]
    if stated and any(_MONEY & set(plan.defaults) for plan in plans):
        warnings.append(
            "Your own costs are mixed with defaults in US dollars of 2021. If yours are in another currency or in "
            "thousands, the order of the digs is wrong: state every figure under [consequences]."
        )
    end = budget.start.year + planned.years
    short = [plan for plan in plans if len(plan.risk) and plan.record.date.year + plan.risk["year"].max() < end]
    if short:
        warnings.append(
            f"The years assessed end before the budget does on {len(short):,} of the lines, such as "
            f"{short[0].record.line_name}. Their later risk is held at its last value, which understates it."
        )
    if not planned.proven:
        warnings.append("The solver ran out of time. The programme is within the budget, but a better one may exist.")
    return warnings
