"""What one title says: the field that its column holds, and its unit."""

import re
from dataclasses import dataclass, replace
from functools import cache, lru_cache

from piperel.data.listing.words.vocabulary import cell_words, fits, patterns, places, spoilers
from piperel.data.vocabulary.spelling import squash, tokens
from piperel.data.vocabulary.units import Unit, known_units, unit_named

_DEPTHS = ("depth", "depth_or_height")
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
    **dict.fromkeys(("wall_thickness", "length", "remaining_wall"), ("length",)),
    "width": ("length", "angle", "share"),
    **dict.fromkeys((*_DEPTHS, "depth_low", "dent_depth", "depth_tolerance"), ("share", "length")),
    "smys": ("stress",),
    "clock": ("angle",),
}
BRACKETS = re.compile(r"[\[({\uff08【]([^\[\](){}\uff08\uff09【】]*)[\])}\uff09】]")
LAST_RESORT = 100
_PLUS_MINUS = re.compile(r"([\[(])\s*(?:±|\+/?-)\s*")
_SHARE_OR_LENGTH = re.compile(r"[\[(,]\s*([^\[(,/]+?)\s*(?:\bor\b|/)\s*([^\])]+)[\])]?\s*$")


@dataclass(frozen=True)
class Match:
    field: str
    rank: int  # lower is better
    unit: Unit | None
    remark: str = ""  # in brackets, and not understood: perhaps a unit
    title: str = ""
    index: int = -1
    share_or_length: tuple[Unit, Unit] | None = None  # the title allows either, as POF's "%t or mm" does
    is_description: bool = False  # stands in for the event, and may be free text


@cache
def _patterns(ascii_only: bool) -> list[tuple[str, int, tuple[tuple[str, ...], ...]]]:
    return [
        (name, first_rank + rank, places(pattern, words))
        for section, first_rank in (("columns", 0), ("last_resort", LAST_RESORT))
        for name, rank, pattern, words in patterns("headers", section)
        if not ascii_only or re.search("[a-z]", pattern)
    ]


@lru_cache(maxsize=4096)
def recognise(title: str) -> Match | None:
    if not title or len(title) > 200:
        return None
    if signed := _PLUS_MINUS.search(title):  # "Depth (±%)" is a tolerance, and "Tolerance (±%)" says so twice
        before, after = title[: signed.start()], signed[1] + title[signed.end() :]
        if match := recognise(f"{before} tolerance {after}") or recognise(f"{before} {after}"):
            return match if match.field == "depth_tolerance" else None
    if (both := _SHARE_OR_LENGTH.search(title)) and (match := _with_either_unit(title, both)):
        return match
    brackets = [part for text in BRACKETS.findall(title) for part in re.split("[,;]", text)]
    units = set(filter(None, map(unit_named, brackets)))
    unit = units.pop() if len(units) == 1 else None
    remark = " ".join(text for text in brackets if not unit_named(text)).strip()
    name = squash(BRACKETS.sub(" ", title))
    if match := _match(name + squash(remark), unit):
        return match
    if remark and not is_spoiled(remark) and (match := _match(name, unit)):
        return replace(match, remark=remark, rank=match.rank + bool(unit))
    return None


def _with_either_unit(title: str, both: re.Match[str]) -> Match | None:
    units = sorted(filter(None, map(unit_named, both.groups())), key=lambda unit: unit.dimension, reverse=True)
    if [unit.dimension for unit in units] != ["share", "length"]:
        return None
    match = _match(squash(title[: both.start()]), units[0])
    return match and replace(match, unit=None, share_or_length=(units[0], units[1]))


def is_passed_over(title: str) -> bool:
    """Whether a title is known as that of a column which the assessment has no use for."""
    words = f" {' '.join(tokens(title.replace('+', ' plus ')))} "
    return any(f" {phrase} " in words for phrase in cell_words("passed_over"))


def is_spoiled(remark: str) -> bool:
    words = tokens(remark.replace("+", " plus "))
    return any(word in spoilers() or re.fullmatch(r"(19|20)\d\d", word) for word in words)


def _match(text: str, bracketed: Unit | None) -> Match | None:
    readings = [(text, bracketed)]
    for spelling, unit in known_units().items():
        if text.endswith(spelling) and (bracketed is None or bracketed.dimension == unit.dimension):
            name = text.removesuffix(spelling)
            readings += [(name, bracketed or unit), (name.removesuffix("in"), bracketed or unit)]
        if text.startswith(spelling) and unit.dimension == "share":
            readings.append((text.removeprefix(spelling), bracketed or unit))
    for name, found in filter(lambda reading: reading[0], readings):
        for column, rank, pattern in _patterns(name.isascii()):
            suits = found is None or found.dimension in DIMENSIONS.get(column, ())
            is_burial = column in (*_DEPTHS, "dent_depth") and _is_long(found)
            is_size = column == "elevation" and found is not None and not _is_long(found)  # a wrinkle's height
            if suits and not is_burial and not is_size and fits(name, pattern):
                of_diameter = column in _DEPTHS and found is not None and found.name == "%od"
                return Match("dent_depth" if of_diameter else column, rank, found)
    return None


def _is_long(unit: Unit | None) -> bool:
    """Whether this is a unit for the route, such as feet, and not for the wall."""
    return unit is not None and unit.dimension == "length" and unit.size > 100


def preference(match: Match) -> tuple[bool, int]:
    # Beside a length in mm or inches, one in metres or feet is the joint's.
    return match.field == "length" and _is_long(match.unit), match.rank


def any_unit(title: str, name: str) -> Unit | None:
    """The unit in a title that the settings map, whatever the rest of it says."""
    known = recognise(title)
    words = [*BRACKETS.findall(title), *re.findall(r"%|°", title), *tokens(title)[1:][-1:]]
    units = [known.unit if known else None, *map(unit_named, words)]
    return next((unit for unit in units if unit and unit.dimension in DIMENSIONS.get(name, ())), None)
