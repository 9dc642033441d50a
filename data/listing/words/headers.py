"""Finding the header row, and what each of its columns holds."""

import difflib
import re
from collections import defaultdict
from dataclasses import dataclass, field, replace
from functools import cache, lru_cache
from itertools import zip_longest

from piperel.data.listing.findings import quoted, some
from piperel.data.listing.words.vocabulary import as_regex, vocabulary
from piperel.data.schemas import SCHEMAS
from piperel.data.schemas.listing import FIRST_FEATURES
from piperel.data.settings.listing import Listing
from piperel.data.vocabulary.spelling import squash, tokens
from piperel.data.vocabulary.units import Unit, known_units, unit_named

# The kinds of unit that each column of numbers may have. The assessment can do without the first group.
DETAILS: dict[str, tuple[str, ...]] = {
    **dict.fromkeys(("easting", "northing", "elevation", "diameter"), ("length",)),
    **dict.fromkeys(("latitude", "longitude", "seam"), ("angle",)),
    **dict.fromkeys(("burst_b31g", "burst_modified_b31g", "burst_effective_area", "burst"), ("stress",)),
    **dict.fromkeys(("maop", "safe_pressure"), ("stress",)),
    "erf": (),
}
DIMENSIONS: dict[str, tuple[str, ...]] = {
    **DETAILS,
    **dict.fromkeys(("distance", "end_distance", "weld_distance", "upstream_weld", "joint_length"), ("length",)),
    **dict.fromkeys(("wall_thickness", "length", "width", "remaining_wall"), ("length",)),
    **dict.fromkeys(("depth", "depth_low", "dent_depth", "depth_tolerance"), ("share", "length")),
    "smys": ("stress",),
    "clock": ("angle",),
}
# What a listing must have, and the columns that can stand in
REQUIRED = {
    "distance": ("distance", "weld_distance"),
    "depth": ("depth", "remaining_wall"),
    "length": ("length", "end_distance"),
}
_BRACKETS = re.compile(r"[\[({]([^\[\](){}]*)[\])}]")
_LAST_RESORT = 100
_NUMBER = re.compile(r"[-+]?[\d.,: ]*\d")


@dataclass(frozen=True)
class Match:
    field: str
    rank: int  # lower is better
    unit: Unit | None
    remark: str = ""  # in brackets, and not understood: perhaps a unit
    title: str = ""
    index: int = -1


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
        best = max([best, *candidates] if best.titles else candidates, key=lambda header: header.score)
    return best


def column_named(titles: list[str], wanted: str) -> list[int]:
    """The columns with this title, exactly if there are any, and otherwise without case, punctuation or brackets."""
    for form in (str.strip, squash, lambda title: squash(_BRACKETS.sub("", title))):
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
    if upper and unit_named(lower) and not _BRACKETS.search(lower):
        return f"{upper} [{lower}]"
    both = f"{upper} {lower}".strip()
    # The upper cell may be the name of a group of columns.
    return lower if _recognise(lower) and not _recognise(both) and not _is_spoiled(upper) else both


def _header(titles: list[str], first_row: int, last_row: int, options: Listing) -> Header:
    matches: dict[str, list[Match]] = defaultdict(list)
    faults = []
    for name, wanted in options.columns.items():
        for rank, title in enumerate(filter(None, [wanted] if isinstance(wanted, str) else wanted)):
            found = column_named(titles, title)
            if not found:
                faults.append(no_such_column(titles, f"listing.columns.{name}", title))
            matches[name] += [Match(name, rank, _any_unit(titles[i], name), "", titles[i], i) for i in found]
    taken = {match.index for found in matches.values() for match in found}
    for index, title in enumerate(titles):
        match = _recognise(title)
        if match and index not in taken and match.field not in options.columns:
            matches[match.field].append(replace(match, title=title, index=index))
    if descriptions := matches.pop("description", None):
        name = "comment" if matches["event"] or matches["kind"] or "event" in options.columns else "event"
        if name not in options.columns:
            matches[name] += [replace(match, field=name) for match in descriptions]
    ranked = {
        name: sorted([match for match in found if match.rank < _LAST_RESORT] or found, key=_preference)
        for name, found in matches.items()
        if found
    }
    return Header(titles, first_row, last_row, ranked, faults)


@cache
def _patterns() -> list[tuple[str, int, re.Pattern[str]]]:
    headers = vocabulary("headers")
    return [
        (name, rank, re.compile(as_regex(pattern, headers["words"])))
        for section, first_rank in (("columns", 0), ("last_resort", _LAST_RESORT))
        for name, patterns in headers[section].items()
        for rank, pattern in enumerate(patterns, first_rank)
    ]


@lru_cache(maxsize=4096)
def _recognise(title: str) -> Match | None:
    if not title or len(title) > 200:
        return None
    brackets = [part for text in _BRACKETS.findall(title) for part in re.split("[,;]", text)]
    units = set(filter(None, map(unit_named, brackets)))
    unit = units.pop() if len(units) == 1 else None
    remark = " ".join(text for text in brackets if not unit_named(text)).strip()
    name = squash(_BRACKETS.sub(" ", title))
    if match := _match(name + squash(remark), unit):
        return match
    if remark and not _is_spoiled(remark) and (match := _match(name, unit)):
        return replace(match, remark=remark, rank=match.rank + bool(unit))
    return None


def _is_spoiled(remark: str) -> bool:
    words = tokens(remark.replace("+", " plus "))
    return any(word in vocabulary("headers")["spoilers"] or re.fullmatch(r"(19|20)\d\d", word) for word in words)


def _match(text: str, bracketed: Unit | None) -> Match | None:
    readings = [(text, bracketed)]
    for spelling, unit in known_units().items():
        if text.endswith(spelling) and (bracketed is None or bracketed.dimension == unit.dimension):
            name = text.removesuffix(spelling)
            readings += [(name, bracketed or unit), (name.removesuffix("in"), bracketed or unit)]
        if text.startswith(spelling) and unit.dimension == "share":
            readings.append((text.removeprefix(spelling), bracketed or unit))
    for name, found in readings:
        for column, rank, pattern in _patterns():
            fits = found is None or found.dimension in DIMENSIONS.get(column, ())
            is_burial = column in ("depth", "dent_depth") and _is_long(found)
            is_size = column == "elevation" and found is not None and not _is_long(found)  # a wrinkle's height
            if fits and not is_burial and not is_size and pattern.fullmatch(name):
                of_diameter = column == "depth" and found is not None and found.name == "%od"
                return Match("dent_depth" if of_diameter else column, rank, found)
    return None


def _is_long(unit: Unit | None) -> bool:
    """Whether this is a unit for the route, such as feet, and not for the wall."""
    return unit is not None and unit.dimension == "length" and unit.size > 100


def _preference(match: Match) -> tuple[bool, int]:
    # Beside a length in mm or inches, one in metres or feet is the joint's.
    return match.field == "length" and _is_long(match.unit), match.rank


def _any_unit(title: str, name: str) -> Unit | None:
    """The unit in a title that the settings map, whatever the rest of it says."""
    known = _recognise(title)
    words = [*_BRACKETS.findall(title), *re.findall(r"%|°", title), *tokens(title)[1:][-1:]]
    units = [known.unit if known else None, *map(unit_named, words)]
    return next((unit for unit in units if unit and unit.dimension in DIMENSIONS.get(name, ())), None)
