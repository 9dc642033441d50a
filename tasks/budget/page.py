"""The budget's page: one file, with no script."""

from jinja2 import Environment, PackageLoader, StrictUndefined

from piperel.data.defects.demands import anniversary
from piperel.data.frames import as_rows
from piperel.tasks.budget.candidates import Network
from piperel.tasks.budget.programme import Budget, Planned

STALE_MARK = "<!-- stale -->"
STALE_WARNING = '<p class="warning">Results have changed since this programme was made. Plan the budget again.</p>'
_MOST_ROWS = 2000
_PAGES = Environment(loader=PackageLoader("piperel.tasks.budget"), autoescape=True, undefined=StrictUndefined)


def headline(planned: Planned) -> str:
    status = planned.tables["programme"]["status"]
    count = status.value_counts().reindex(["unfunded", "late", "overdue"], fill_value=0)
    return (
        f"Digs in the lines' plans: {len(status):,}. Not afforded in {planned.years} years: {count['unfunded']:,}. "
        f"Delayed past their dates: {count['late']:,}. Already overdue, and made in year 1: {count['overdue']:,}."
    )


def budget_page(network: Network, planned: Planned, budget: Budget, warnings: list[str]) -> str:
    programme, curve, missed = (planned.tables[name] for name in ("programme", "budget_curve", "missed_targets"))
    years = [
        {"year": year, "start": anniversary(budget.start, year - 1), "digs": programme[programme["year"] == year]}
        for year in range(1, planned.years + 1)
    ]
    return _PAGES.get_template("budget.html.jinja").render(
        budget=budget,
        years=years,
        headline=headline(planned),
        warnings=warnings,
        programme=programme,
        digs=as_rows(programme.head(_MOST_ROWS)),
        curve=as_rows(curve),
        most_risk=float(curve["risk_left"].max()) or 1.0,
        missed=as_rows(missed.head(_MOST_ROWS)),
        missed_count=len(missed),
        network=network,
    )
