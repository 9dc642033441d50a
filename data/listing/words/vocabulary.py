"""The vocabularies of headers and events, which are TOML files beside this one."""

import tomllib
from collections.abc import Mapping, Sequence
from functools import cache
from importlib.resources import files
from itertools import product
from typing import Any

Words = Mapping[str, Sequence[str]]


@cache
def vocabulary(name: str) -> dict[str, Any]:
    return tomllib.loads(files(__package__).joinpath(f"{name}.toml").read_text(encoding="utf-8"))


def _choices(place: str, words: Words, within: frozenset[str] = frozenset()) -> set[str]:
    """Every squashed spelling of one place in a pattern."""
    found = {""} if place.endswith("?") else set()
    for choice in place.rstrip("?").split("|"):
        parts = [
            {word}.union(*(_choices(other, words, within | {word}) for other in words.get(word, ())))
            if word not in within
            else {word}
            for word in choice.split("_")
        ]
        found.update(map("".join, product(*parts)))
    return found


def as_regex(pattern: str, words: Words) -> str:
    return "".join(f"(?:{'|'.join(sorted(_choices(place, words)))})" for place in pattern.split())


def spellings(pattern: str, words: Words) -> set[str]:
    return set(map("".join, product(*(_choices(place, words) for place in pattern.split()))))
