"""From what a user asks for to a job. Prefect is not needed here, so mistakes are reported before it starts."""

from piperel.data.criteria.apply import check_criteria
from piperel.data.errors import InputError
from piperel.data.files import absolute
from piperel.data.settings import load_settings
from piperel.data.settings.load import Overrides
from piperel.data.store import Store
from piperel.data.store.receipts import Receipts
from piperel.tasks.inbox.dates import Dates
from piperel.tasks.inbox.deliveries import Delivery, find_deliveries
from piperel.tasks.inbox.scan import list_folder
from piperel.tasks.ingest import Source, read_source
from piperel.tasks.job import Job, define_job
from piperel.tasks.publish.links import link_base


def job_for(
    listing: str,
    config: str,
    store: str,
    sheet: str = "",
    date: str = "",
    what_if: Overrides | None = None,
) -> Job:
    """Without `config`, the listing has the settings and date that a sweep of the inbox would give it."""
    overrides = {"listing": {"sheet": sheet or None}, "inspection": {"date": date.strip() or None}, **(what_if or {})}
    if config.strip():
        settings = load_settings(config, overrides)
    else:
        delivery = _delivery(listing, Store.at(store), sheet, date.strip())
        overrides["inspection"] = {"date": date.strip() or delivery.date}
        listing, settings = delivery.listing, delivery.load_settings(overrides)
    changes = [f"{table}.{key} = {value}" for table, keys in (what_if or {}).items() for key, value in keys.items()]
    changes = [change for change in changes if not change.startswith("line.pressure_limit")]  # it repeats line.maop
    check_criteria(settings)
    link_base()  # a wrong one is refused now, and not once the work is done
    return define_job(listing, settings, store, what_if=tuple(changes))


def validate(job: Job) -> Source | None:
    """Refuse a bad listing, sections or pressure history. Return what was read, unless the store has it already."""
    from piperel.tasks.prepare.check import check_inputs  # SciPy is slow to import

    if job.store.inspection(job.inspection):
        return None
    check_inputs(job, (source := read_source(job)).reading.features)
    return source


def deliveries_at(location: str, store: Store) -> tuple[list[Delivery], str]:
    """Return those of a line's folder, or of the folder that holds a file, and then that file's name."""
    folder, _, file = location.rpartition("/")
    if files := list_folder(location):
        folder, file = location, ""
    return find_deliveries(folder, files or list_folder(folder), Receipts(store)), file


def _delivery(listing: str, store: Store, sheet: str, date: str) -> Delivery:
    location = absolute(listing.strip()).rstrip("/")
    deliveries, file = deliveries_at(location, store)
    named = [delivery for delivery in deliveries if delivery.holds == "listing" and file in ("", delivery.file)]
    if not named:
        raise InputError(f"{location}: no listing here; name a listing, or a line's folder that holds one")
    if len(named) > 1:
        matching = [delivery for delivery in named if not delivery.problem and _matches(delivery, sheet, date)]
        # The newest cannot be told while any is without a date.
        if not (date and matching) and (faulty := next((delivery for delivery in named if delivery.problem), None)):
            raise faulty.error
        if not (named := matching):
            raise InputError(f"{location}: none of its runs has that date and sheet; leave them empty for the newest")
    delivery = named[-1]
    if date and delivery.configs and not delivery.problem_may_pass:
        return delivery
    if delivery.problem:
        raise delivery.error
    if conflict := Dates(deliveries, Receipts(store).read()).conflict(delivery):
        raise InputError(conflict)
    return delivery


def _matches(delivery: Delivery, sheet: str, date: str) -> bool:
    own_sheet = delivery.settings.listing.sheet if delivery.settings else None
    return date in ("", str(delivery.date)) and (not sheet or own_sheet in (None, sheet))
