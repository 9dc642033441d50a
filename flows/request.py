"""From what a user asks for to a job. Prefect is not needed here, so mistakes are reported before it starts."""

from piperel.data.criteria.apply import check_criteria
from piperel.data.errors import InputError
from piperel.data.files import absolute
from piperel.data.listing import read_listing
from piperel.data.settings import load_settings
from piperel.data.settings.load import Overrides
from piperel.data.store import Store
from piperel.data.store.receipts import Receipts
from piperel.tasks.inbox.dates import Dates
from piperel.tasks.inbox.deliveries import Delivery, find_deliveries
from piperel.tasks.inbox.readers import Read
from piperel.tasks.inbox.scan import list_folder
from piperel.tasks.job import Job, define_job
from piperel.tasks.publish.links import link_base


def job_for(
    listing: str,
    config: str,
    store: str,
    sheet: str = "",
    date: str = "",
    what_if: Overrides | None = None,
    read: Read = read_listing,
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
    return define_job(listing, settings, store, what_if=tuple(changes), read=read)


def _delivery(listing: str, store: Store, sheet: str, date: str) -> Delivery:
    location, receipts = absolute(listing.strip()).rstrip("/"), Receipts(store).read()
    folder, _, file = location.rpartition("/")
    if files := list_folder(location):
        folder, file = location, ""
    deliveries = find_deliveries(folder, files or list_folder(folder), receipts)
    named = [delivery for delivery in deliveries if delivery.holds == "listing" and file in ("", delivery.file)]
    if not named:
        raise InputError(f"{location}: no listing here; name a listing, or a line's folder that holds one")
    if len(named) > 1:
        # The newest cannot be told while any is without a date.
        if problem := next((delivery.problem for delivery in named if delivery.problem), ""):
            raise InputError(problem)
        named = [delivery for delivery in named if _matches(delivery, sheet, date)]
        if not named:
            raise InputError(f"{location}: none of its runs has that date and sheet; leave them empty for the newest")
    delivery = named[-1]
    if date and delivery.configs:
        return delivery
    if problem := delivery.problem or Dates(deliveries, receipts).conflict(delivery):
        raise InputError(problem)
    return delivery


def _matches(delivery: Delivery, sheet: str, date: str) -> bool:
    own_sheet = delivery.settings.listing.sheet if delivery.settings else None
    return date in ("", str(delivery.date)) and (not sheet or own_sheet in (None, sheet))
