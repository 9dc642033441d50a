"""Telling what each file in a line's folder is, and giving each listing its settings and its date."""

import datetime as dt
import hashlib
import json
import re
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass, replace

from piperel.data.errors import InputError, OperationError
from piperel.data.files import read_input
from piperel.data.settings import Settings
from piperel.data.settings.load import Overrides
from piperel.data.store.receipts import Content, Receipt, Receipts
from piperel.data.version import code_version
from piperel.tasks.inbox.contents import content_of
from piperel.tasks.inbox.scan import NO_FILE, Stamps, stamp_of
from piperel.tasks.inbox.settings import belongs, files_named_in, layered_settings, line_settings, states_a_date
from piperel.tasks.isolation import apart

LISTING_SUFFIXES = (".csv", ".tsv", ".txt", ".xlsx", ".xlsm", ".xlsb", ".xls", ".ods", ".parquet")
DATE_MEND = "put its date in its name, as run-2025-06-01.xlsx"

_DATE_IN_NAME = re.compile(r"(?<!\d)((?:19|20)\d\d)([-_.]?)(\d\d)\2(\d\d)(?!\d)")


@dataclass(frozen=True)
class Delivery:
    """One inspection or other table in the inbox. It has either `settings` or a `problem`."""

    name: str
    folder: str
    file: str
    listing: str
    configs: tuple[str, ...]  # the line's settings, then the listing's own
    stamp: str
    source_sha256: str = ""
    holds: Content = "listing"
    histories: tuple[str, ...] = ()  # the pressure histories in its folder
    settings: Settings | None = None
    input_stamps: tuple[tuple[str, str], ...] = ()  # of the files that the settings name, by location
    problem: str = ""
    problem_may_pass: bool = False
    stated_date: dt.date | None = None
    has_own_date: bool = False

    @property
    def line_name(self) -> str | None:
        return self.settings.line.name if self.settings else None

    @property
    def date(self) -> dt.date | None:
        return self.settings.date if self.settings and self.holds == "listing" else None

    @property
    def error(self) -> Exception:
        return (OperationError if self.problem_may_pass else InputError)(self.problem)

    def load_settings(self, overrides: Overrides | None = None) -> Settings:
        """With the folder's pressure histories, unless its files name their own."""
        settings = layered_settings(self.configs, overrides)
        if not self.histories or settings.fatigue.pressure_history:
            return settings
        return layered_settings(self.configs, {**(overrides or {}), "fatigue": {"pressure_history": self.histories}})

    @property
    def fingerprint(self) -> str:
        settings = self.settings.model_dump(mode="json") if self.settings else self.problem
        parts = [self.source_sha256, settings, *self.input_stamps]
        return hashlib.sha256(json.dumps(parts, sort_keys=True).encode()).hexdigest()


def encodable(text: str) -> str:
    """A file's name may hold bytes that are no text, which neither JSON nor Prefect can carry."""
    return text.encode(errors="backslashreplace").decode()


def find_deliveries(location: str, files: Stamps, receipts: Mapping[str, Receipt] | Receipts) -> list[Delivery]:
    """Those of one line's folder, oldest first. A file is opened only when it is new or has changed."""
    found = [_opened(delivery, receipts.get(delivery.name)) for delivery in _paired(location, files)]
    histories = tuple(sorted({delivery.listing for delivery in found if delivery.holds == "pressures"}))
    found = [replace(delivery, histories=histories) for delivery in found]
    found = [delivery if delivery.problem else _with_settings(delivery) for delivery in found]
    undated = sum(delivery.holds == "listing" and not delivery.has_own_date for delivery in found)
    found = [_with_kept_date(delivery, receipts.get(delivery.name), undated) for delivery in found]
    return sorted(found, key=lambda delivery: (delivery.date or dt.date.min, delivery.name))


def is_known(location: str, files: Stamps, receipts: Mapping[str, Receipt]) -> bool:
    """Whether `find_deliveries` would open none of this folder's tables."""
    return all(one.problem or _is_as_read(one, receipts.get(one.name)) for one in _paired(location, files))


def _is_as_read(delivery: Delivery, receipt: Receipt | None) -> bool:
    now = (delivery.stamp, code_version())
    return bool(receipt and receipt.source_sha256 and (receipt.stamp, receipt.piperel_version) == now)


def _paired(location: str, files: Stamps) -> list[Delivery]:
    """Each table with its settings files."""
    folder = location.rstrip("/").rpartition("/")[2]
    listings = [name for name in files if name.lower().endswith(LISTING_SUFFIXES)]
    tomls = [name for name in files if name.lower().endswith(".toml")]
    shared = line_settings(location, [name for name in tomls if files[name] != NO_FILE], listings)
    named = files_named_in(location, [name for name in tomls if files[name] != NO_FILE], shared)
    found = []
    for file in (name for name in listings if name not in named):
        own = [name for name in tomls if name != shared and name not in named and belongs(name, file)]
        for toml in own or [""]:
            name = f"{folder}/{file}" + (f" ({toml})" if len(own) > 1 else "")
            configs = tuple(f"{location}/{config}" for config in (shared, toml) if config)
            delivery = Delivery(encodable(name), folder, file, f"{location}/{file}", configs, files[file])
            if absent := next((name for name in (file, toml) if files.get(name) == NO_FILE), None):
                problem = f"{location}/{absent}: this is a link that leads nowhere, or no ordinary file; replace it"
                delivery = replace(delivery, problem=encodable(problem))
            found.append(delivery)
    return found


def _opened(delivery: Delivery, receipt: Receipt | None) -> Delivery:
    if encodable(delivery.listing) != delivery.listing:
        problem = f"{delivery.name}: the name is not UTF-8 text; rename it"
        return replace(delivery, listing=encodable(delivery.listing), configs=(), problem=problem)
    if delivery.problem:
        return delivery
    if receipt and _is_as_read(delivery, receipt):
        return replace(delivery, source_sha256=receipt.source_sha256, holds=receipt.holds)
    try:
        content = read_input(delivery.listing)
    except Exception as error:
        return _with_problem(replace(delivery, holds=receipt.holds if receipt else "listing"), error)
    with suppress(InputError, RuntimeError):  # reading it as a listing will tell what is wrong with it
        delivery = replace(delivery, holds=apart(content_of, content, delivery.file))
    return replace(delivery, source_sha256=hashlib.sha256(content).hexdigest())


def _with_settings(delivery: Delivery) -> Delivery:
    try:
        if not delivery.configs:
            raise InputError(f"{delivery.listing}: no settings, or several to choose from; name the line's line.toml")
        settings = delivery.load_settings()
        if delivery.holds != "listing":
            return replace(delivery, settings=settings)
        own_date = _own_date(delivery, settings)
        if (date := own_date or settings.inspection.date) is None:
            raise InputError(f"{delivery.listing}: no inspection date; {DATE_MEND}")
        inputs = {location: stamp_of(location) for location in settings.input_files()}
        if absent := [location for location, stamp in inputs.items() if stamp == NO_FILE]:
            raise InputError(f"{absent[0]}: no such file, though the settings of {delivery.name} name it")
    except Exception as error:  # whatever one folder holds, the others get their turn
        return _with_problem(delivery, error)
    dated = replace(delivery, settings=_dated(settings, date), stated_date=date, has_own_date=own_date is not None)
    return replace(dated, input_stamps=tuple(inputs.items()))


def _with_problem(delivery: Delivery, error: Exception) -> Delivery:
    explained = isinstance(error, InputError | OperationError)
    problem = str(error) if explained else f"{delivery.name}: {type(error).__name__}: {error}"
    return replace(delivery, problem=encodable(problem), problem_may_pass=isinstance(error, OperationError))


def _own_date(delivery: Delivery, settings: Settings) -> dt.date | None:
    last = delivery.configs[-1]
    if belongs(last.rpartition("/")[2], delivery.file) and states_a_date(last):
        return settings.inspection.date
    dates = set()
    for year, _, month, day in _DATE_IN_NAME.findall(delivery.file):
        with suppress(ValueError):  # a job number, then
            dates.add(dt.date(int(year), int(month), int(day)))
    if len(dates) > 1:
        raise InputError(f"{delivery.listing}: the name holds {len(dates)} dates; leave only the inspection's")
    return dates.pop() if dates else None


def _with_kept_date(delivery: Delivery, receipt: Receipt | None, undated: int) -> Delivery:
    """When the settings' date moves on for the sake of a new listing, one that is assessed already keeps its own."""
    if delivery.has_own_date or not delivery.settings or not receipt or not receipt.assessed_date:
        return delivery
    if receipt.assessed_sha256 != delivery.source_sha256:
        return delivery
    if undated > 1 or (receipt.stated_date == delivery.stated_date and receipt.date == receipt.assessed_date):
        return replace(delivery, settings=_dated(delivery.settings, receipt.assessed_date))
    return delivery


def _dated(settings: Settings, date: dt.date) -> Settings:
    return settings.model_copy(update={"inspection": settings.inspection.model_copy(update={"date": date})})
