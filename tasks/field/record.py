"""Recording a file of digs in a line's store: all of it, or nothing."""

import datetime as dt
import hashlib
from collections import defaultdict
from dataclasses import dataclass, field

from piperel.data.errors import InputError
from piperel.data.files import read_input
from piperel.data.inputs.digs import WITHDRAW, DigFile, DigRow, Faults, read_dig_file
from piperel.data.settings import Settings
from piperel.data.store import Store
from piperel.data.wording import counted, quoted, some
from piperel.tasks.field.measured import Subjects, measurements_of, refuse_millimetres
from piperel.tasks.field.resolve import Locator, RowFault, Site, repairs_of
from piperel.tasks.register.filings import Dig, Filing, add_filing, read_filings, standing_digs
from piperel.tasks.register.runs import StoredRuns

_LISTED = 40
_Visits = dict[tuple[str, int, dt.date], tuple[Site, list[DigRow]]]  # by run, joint and day


@dataclass(frozen=True)
class Recorded:
    """Counts of digs, and what to tell the user."""

    added: int
    corrected: int
    withdrawn: int
    unchanged: int
    lines: tuple[str, ...]

    @property
    def changed(self) -> bool:
        return bool(self.added or self.corrected or self.withdrawn)


@dataclass
class _Changes:
    added: list[Dig] = field(default_factory=list)
    corrected: list[tuple[Dig, Dig]] = field(default_factory=list)  # the old and the new
    withdrawn: list[Dig] = field(default_factory=list)
    unchanged: list[Dig] = field(default_factory=list)


def record_digs(
    location: str, settings: Settings, store: str, sheet: str = "", date: str = "", *, again: bool = True
) -> Recorded:
    """`date` names the run whose joint numbers the file uses, where its rows do not.

    Without `again`, a file that was last filed under this name as it is now changes nothing, even if its digs have
    been corrected since: the inbox sees the same files over and over.
    """
    content, name = read_input(location), location.replace("\\", "/").rpartition("/")[2]
    sha256, line = hashlib.sha256(content).hexdigest(), Store.at(store).line(settings.line.name)
    filings = read_filings(line, line.dig_folder().names())
    namesakes = [filing for filing in filings if filing.source_name == name]
    if not again and namesakes and namesakes[-1].source_sha256 == sha256:
        return Recorded(0, 0, 0, 0, (f"{name} was recorded on {namesakes[-1].recorded_at:%Y-%m-%d}.",))
    file = read_dig_file(content, location, dt.date.today(), sheet)
    if not line.accepted_inspections():
        raise InputError(
            f"{store}: there is no run of {quoted(settings.line.name)} here to find the joints in; assess or ingest "
            "its listing first, or check the store and the line's name"
        )
    standing, faults = standing_digs(filings), Faults(location)
    locator = Locator(StoredRuns(line, settings), standing, settings.inspection.date, date.strip())
    subjects = Subjects(locator, standing)
    visits = _visits(file, locator, settings.line.name, faults)
    ever = [dig for filing in filings for dig in filing.added]
    changes = _compare(visits, file, name, locator, subjects, standing, ever, faults)
    refuse_millimetres(list(visits.values()), subjects, faults)
    faults.refuse()

    added = (*changes.added, *(new for _, new in changes.corrected))
    ended = tuple(dig.key for dig in (*changes.withdrawn, *(old for old, _ in changes.corrected)))
    if added or ended:
        line.store.create()
        line.store.archive(sha256, name, content)
        now = dt.datetime.now(dt.UTC)
        add_filing(line, Filing(source_name=name, source_sha256=sha256, recorded_at=now, added=added, ended=ended))
    untouched = {dig.key for dig in standing} - {*ended, *(dig.key for dig in changes.unchanged)}
    lines = [*_account(changes), *file.notes, *_cautions(changes, [d for d in standing if d.key in untouched], name)]
    if zero := [one.feature_id for dig in added for one in dig.measurements if one.depth_pct == 0 and not one.outcome]:
        lines.append(
            f"Warning: A field depth of zero does not close a defect: {some(zero)}. If the crew found nothing there, "
            "give not_found as the repair on its row."
        )
    return Recorded(
        len(changes.added), len(changes.corrected), len(changes.withdrawn), len(changes.unchanged), tuple(lines)
    )


def _visits(file: DigFile, locator: Locator, line_name: str, faults: Faults) -> _Visits:
    """The rows of each dig. A row with no date takes its joint's, so that a crew need write it only once."""
    dates = defaultdict(set)
    for row in file.rows:
        if row.date:
            dates[row.inspection, row.joint or row.distance_m].add(row.date)
    visits: _Visits = {}
    for row in file.rows:
        try:
            if row.line and row.line.casefold() != line_name.strip().casefold():
                raise RowFault(f"the line is {quoted(row.line)}, but the settings are of {quoted(line_name)}")
            own = {row.date} if row.date else dates[row.inspection, row.joint or row.distance_m]
            if len(own) != 1:
                raise RowFault("the date is empty; give the day of the dig")
            site = locator.site(row, min(own))
            visits.setdefault((site.run.record.id, site.joint.number, min(own)), (site, []))[1].append(row)
        except RowFault as fault:
            faults.add(str(fault), row.number)
    return visits


def _compare(
    visits: _Visits,
    file: DigFile,
    name: str,
    locator: Locator,
    subjects: Subjects,
    standing: list[Dig],
    ever: list[Dig],
    faults: Faults,
) -> _Changes:
    """A dig is known by its joint and its day, so the same two again are a correction."""
    changes, on_day = _Changes(), defaultdict(list)
    for dig in standing:
        on_day[dig.date].append(dig)
    for (*_, date), (site, rows) in visits.items():
        try:
            repairs = repairs_of(rows, site.joint)
            old = next((dig for dig in on_day[date] if locator.is_at(dig, site)), None)
            if repairs[0].kind == WITHDRAW:
                if old:
                    changes.withdrawn.append(old)
                elif gone := [dig for dig in ever if dig.date == date and locator.is_at(dig, site)]:
                    changes.unchanged.append(gone[-1])
                else:
                    days = some(str(dig.date) for dig in standing if locator.is_at(dig, site)) or "no day"
                    raise RowFault(f"there is no such dig to withdraw; this joint is recorded on {days}")
                continue
            measurements = measurements_of(rows, site, str(date), subjects)
        except RowFault as fault:
            faults.add(str(fault), *(row.number for row in rows))
            continue
        comment = "; ".join(dict.fromkeys(row.comment for row in rows if row.comment))
        new = site.dig(date, repairs=repairs, measurements=measurements, comment=comment, source_name=name)
        if old and old.measurements and not measurements and not file.has_depth_column:
            # Only the repair is being corrected. The depths stay, and so must the run that names their features.
            new = old.model_copy(update={"repairs": repairs, "comment": comment or old.comment, "source_name": name})
        if old is None:
            changes.added.append(new)
        elif (old.repairs, old.measurements) == (new.repairs, new.measurements) and comment in ("", old.comment):
            changes.unchanged.append(old)
        else:
            changes.corrected.append((old, new))
    return changes


def _account(changes: _Changes) -> list[str]:
    def named(dig: Dig) -> str:
        return f"joint {quoted(dig.joint)} of the {dig.inspection_date} run, at {dig.distance_m:,.0f} m, on {dig.date}"

    each = [f"  recorded {named(dig)}: {dig.summary()}" for dig in changes.added]
    each += [f"  corrected {named(new)}: {new.summary()} (was {old.summary()})" for old, new in changes.corrected]
    each += [f"  withdrew {named(dig)}: {dig.summary()}" for dig in changes.withdrawn]
    if not each:
        return [f"Nothing changed: the store already agrees with the file's {counted(len(changes.unchanged), 'dig')}."]
    total = (
        f"{counted(len(changes.added), 'dig')} recorded, {len(changes.corrected):,} corrected, "
        f"{len(changes.withdrawn):,} withdrawn and {len(changes.unchanged):,} unchanged."
    )
    return [total, *each[:_LISTED], *[f"  and {len(each) - _LISTED:,} more"] * (len(each) > _LISTED)]


def _cautions(changes: _Changes, others: list[Dig], name: str) -> list[str]:
    """Editing a row's joint or date makes a new dig, and the old one keeps its credit until it is withdrawn."""
    joints = {(dig.inspection_date, dig.joint) for dig in changes.added}
    groups = {
        "These other digs of the same joints still stand": [
            d for d in others if (d.inspection_date, d.joint) in joints
        ],
        f"These digs from an earlier {name} are not in this one, and still stand": [
            dig for dig in others if dig.source_name == name and (dig.inspection_date, dig.joint) not in joints
        ],
    }
    return [
        f"Warning: {text}: {some(f'{quoted(dig.joint)} on {dig.date} ({dig.summary()})' for dig in digs)}. "
        f"If one is wrong, give its joint and date with the repair {WITHDRAW}."
        for text, digs in groups.items()
        if digs
    ]
