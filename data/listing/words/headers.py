"""Finding the header row, and what each of its columns holds."""

import difflib
import re
from collections import defaultdict
from dataclasses import dataclass, field, replace
from itertools import zip_longest

from piperel.data.listing.words.titles import BRACKETS, LAST_RESORT, Match, any_unit, is_spoiled, preference, recognise
from piperel.data.schemas import SCHEMAS
from piperel.data.schemas.listing import FIRST_FEATURES
from piperel.data.settings.listing import Listing
from piperel.data.vocabulary.spelling import squash
from piperel.data.vocabulary.units import unit_named
from piperel.data.wording import quoted, some

# What a listing must have, and the columns that can stand in
REQUIRED = {
    "distance": ("distance", "weld_distance"),
    "depth": ("depth", "remaining_wall"),
    "length": ("length", "end_distance"),
}
_NUMBER = re.compile(r"[-+]?[\d.,: ]*\d")


@dataclass(frozen=True)
class Header:
    titles: list[str]
    first_row: int  # as a spreadsheet numbers it
    last_row: int
    matches: dict[str, list[Match]]  # for each field, best first
    faults: list[str] = field(default_factory=list)

    @property
    def missing(self) -> list[str]:
        return [name for name, sources in REQUIRED.items() if not any(source in self.matches for source in sources)]

    def columns_besides(self, *spare: str) -> list[int]:
        """The titled columns that hold no field, or one of the `spare` fields."""
        used = {match.index for name, matches in self.matches.items() if name not in spare for match in matches}
        return [index for index, title in enumerate(self.titles) if title and index not in used]

    @property
    def score(self) -> int:
        with_unit = sum(any(match.unit for match in matches) for matches in self.matches.values())
        return 10 * (len(REQUIRED) - len(self.missing)) + 2 * len(self.matches) + with_unit

    @property
    def is_features(self) -> bool:
        """Whether these are columns of the `features` table, which are read as they are."""
        titles = {title.lower() for title in self.titles if title}
        return "kind" in titles and titles <= set(SCHEMAS["features"].names)

    @property
    def is_own_output(self) -> bool:
        return {title.lower() for title in self.titles} >= set(FIRST_FEATURES)


def find_header(top: list[list[str]], options: Listing) -> Header:
    """The best row, or pair of rows: a second one may hold the units or the rest of each title."""
    best = _header([], 1, 1, options)
    for number in [options.header_row] if options.header_row else range(1, len(top) + 1):
        if number > len(top) or not (options.header_row or _holds_titles(top[number - 1])):
            continue
        candidates = [_header(top[number - 1], number, number, options)]
        if number < len(top) and _holds_titles(top[number]) and top[number] != top[number - 1]:
            joined = [_join(*pair) for pair in zip_longest(top[number - 1], top[number], fillvalue="")]
            pair = _header(joined, number, number + 1, options)
            alone = _header(top[number], number + 1, number + 1, options)
            only_units = all(unit_named(cell) or not squash(cell) for cell in top[number])
            if only_units or pair.score > alone.score:
                candidates.insert(0 if only_units else 1, pair)
        best = max([best, *candidates] if best.titles else candidates, key=_merit)
    return best


def _merit(header: Header) -> tuple[int, int]:
    """Where hardly a title is known, the fullest row is likelier to be the header than a caption above it."""
    is_foreign = len(header.missing) == len(REQUIRED)
    return (0, sum(map(bool, header.titles))) if is_foreign and len(header.matches) < 2 else (header.score, 0)


def _claim_longitude(matches: dict[str, list[Match]]) -> None:
    """Spanish has one word for length and longitude. With no unit and next to the latitude, it is the longitude."""
    for latitude in matches["latitude"][:1]:
        for match in matches["length"]:
            if match.unit is None and abs(match.index - latitude.index) == 1 and len(matches["length"]) > 1:
                matches["length"].remove(match)
                matches["longitude"].append(replace(match, field="longitude"))
                return


def column_named(titles: list[str], wanted: str) -> list[int]:
    """The columns with this title, exactly if there are any, and otherwise without case, punctuation or brackets."""
    for form in (str.strip, squash, lambda title: squash(BRACKETS.sub("", title))):
        if found := [index for index, title in enumerate(titles) if form(title) == form(wanted) != ""]:
            return found
    return []


def no_such_column(titles: list[str], key: str, wanted: str) -> str:
    close = difflib.get_close_matches(wanted, titles, n=1)
    mend = (
        f"did you mean {quoted(close[0])}?" if close else f"the columns are {some(map(quoted, filter(None, titles)))}"
    )
    return f"{key} names the column {quoted(wanted)}, which is not there; {mend}"


def _holds_titles(row: list[str]) -> bool:
    filled = [cell for cell in row if cell]
    return len(filled) > 1 and sum(bool(_NUMBER.fullmatch(cell)) for cell in filled) <= len(filled) / 5


def _join(upper: str, lower: str) -> str:
    if upper and unit_named(lower) and not BRACKETS.search(lower):
        return f"{upper} [{lower}]"
    both = f"{upper} {lower}".strip()
    # The upper cell may be the name of a group of columns.
    return lower if recognise(lower) and not recognise(both) and not is_spoiled(upper) else both


def _header(titles: list[str], first_row: int, last_row: int, options: Listing) -> Header:
    matches: dict[str, list[Match]] = defaultdict(list)
    faults = []
    for name, wanted in options.columns.items():
        for rank, title in enumerate(filter(None, [wanted] if isinstance(wanted, str) else wanted)):
            found = column_named(titles, title)
            if not found:
                faults.append(no_such_column(titles, f"listing.columns.{name}", title))
            matches[name] += [Match(name, rank, any_unit(titles[i], name), "", titles[i], i) for i in found]
    taken = {match.index for found in matches.values() for match in found}
    taken.update(index for title in options.ignore for index in column_named(titles, title))
    for index, title in enumerate(titles):
        match = recognise(title)
        if match and index not in taken and match.field not in options.columns:
            matches[match.field].append(replace(match, title=title, index=index))
    if descriptions := matches.pop("description", None):
        name = "comment" if matches["event"] or matches["kind"] or "event" in options.columns else "event"
        if name not in options.columns:
            matches[name] += [replace(match, field=name, is_description=True) for match in descriptions]
    if either := matches.pop("depth_or_height", None):
        name = "dent_depth" if matches["depth"] else "depth"
        if name not in options.columns:
            matches[name] += [replace(match, field=name) for match in either]
    _claim_longitude(matches)
    ranked = {
        name: sorted([match for match in found if match.rank < LAST_RESORT] or found, key=preference)
        for name, found in matches.items()
        if found
    }
    return Header(titles, first_row, last_row, ranked, faults)
