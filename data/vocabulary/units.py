"""Units, and quantities written with one. units.toml holds vendors' spellings; the quantities library does the rest.

It is used rather than Pint because importing Pint imports Dask, which `piperel read` must not.
"""

import math
import re
import tomllib
from contextlib import suppress
from dataclasses import dataclass
from functools import cache
from importlib.resources import files

import quantities

from piperel.data.vocabulary.spelling import squash

DAYS_A_YEAR = 365.25
_BASE_UNITS = {"length": "mm", "stress": "MPa"}
_QUANTITY = re.compile(r"\s*([-+]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?)\s*([^\W\d]+(?:/[^\W\d]+(?:\^?2|²)?)?\.?|\")\s*")


@dataclass(frozen=True)
class Unit:
    name: str
    dimension: str
    size: float


@cache
def known_units() -> dict[str, Unit]:
    """Units by their squashed spellings."""
    tables = tomllib.loads(files(__package__).joinpath("units.toml").read_text(encoding="utf-8"))
    return {
        squash(spelling): Unit(name, dimension, entry.get("size") or _size(entry.get("symbol", name), dimension))
        for dimension, units in tables.items()
        for name, entry in units.items()
        for spelling in (name, *entry["spellings"])
    }


def _size(symbol: str, dimension: str) -> float:
    size = quantities.Quantity(1.0, symbol).rescale(_BASE_UNITS[dimension])
    return float(f"{float(size):.15g}")  # an inch is 25.4 mm, not 25.400000000000002


def unit_named(text: str) -> Unit | None:
    return known_units().get("ft" if text.strip() == "'" else squash(text))


def conversion_factor(unit: str, to: str) -> float:
    """What to multiply a value in `unit` by to have it in `to`."""
    given, wanted = unit_named(unit), known_units()[squash(to)]
    if given is None and unit.isascii() and unit.isalpha():  # a unit that no listing uses, such as atm or yd
        with suppress(LookupError, ValueError, SyntaxError, TypeError, AttributeError):
            return _size(unit, wanted.dimension) / wanted.size
    if given is None or given.dimension != wanted.dimension:
        raise ValueError(f"{unit!r} is not a unit that converts to {to}; use one of {unit_names(wanted.dimension)}")
    return given.size / wanted.size


def unit_names(*dimensions: str) -> str:
    return ", ".join(dict.fromkeys(unit.name for unit in known_units().values() if unit.dimension in dimensions))


def parse_quantity(text: object, to: str) -> float:
    """The value of a text such as "24 in" in the unit `to`."""
    match = _QUANTITY.fullmatch(text) if isinstance(text, str) else None
    if match is None:
        raise ValueError(f'write a number with a decimal point and its unit, in quotes, such as "12.5 {to}"')
    value = float(match[1]) * (1.0 if match[2] == to else conversion_factor(match[2], to))
    if not math.isfinite(value):
        raise ValueError("the number is too large")
    return value
