"""The vocabularies of headers and events: English in the TOML files beside this one, and the rest in languages/."""

import tomllib
from collections.abc import Iterator, Mapping, Sequence
from functools import cache
from importlib.resources import files
from itertools import product
from typing import Any, Literal

from piperel.data.vocabulary.spelling import tokens

Words = Mapping[str, Sequence[str]]
Subject = Literal["headers", "events"]


@cache
def _languages() -> list[dict[str, Any]]:
    here = files(__package__)
    english = {
        name: tomllib.loads((here / f"{name}.toml").read_text(encoding="utf-8")) for name in ("headers", "events")
    }
    others = sorted((file for file in (here / "languages").iterdir() if file.name.endswith(".toml")), key=str)
    return [english, *(tomllib.loads(file.read_text(encoding="utf-8")) for file in others)]


def patterns(subject: Subject, section: str) -> Iterator[tuple[str, int, str, Words]]:
    """Each pattern of a section: what it means, its place in its list, itself, and its language's [words]."""
    for language in _languages():
        tables = language.get(subject, {})
        for meaning, listed in tables.get(section, {}).items():
            for place, pattern in enumerate(listed):
                yield meaning, place, pattern, tables.get("words", {})


@cache
def cell_words(meaning: str) -> tuple[str, ...]:
    """The whole cells that have this meaning, in lower case."""
    return tuple(word for name, _, word, _ in patterns("events", "cells") if name == meaning)


@cache
def spoilers() -> frozenset[str]:
    return frozenset(_plain(word) for each in _languages() for word in each.get("headers", {}).get("spoilers", ()))


@cache
def _plain(word: str) -> str:
    return "".join(tokens(word))


def _choices(place: str, words: Words, within: frozenset[str] = frozenset()) -> set[str]:
    """Every squashed spelling of one place in a pattern."""
    found = {""} if place.endswith("?") else set()
    for choice in place.rstrip("?").split("|"):
        parts = [
            {_plain(word)}.union(*(_choices(other, words, within | {word}) for other in words.get(word, ())))
            if word not in within
            else {_plain(word)}
            for word in choice.split("_")
        ]
        found.update(map("".join, product(*parts)))
    return found


def places(pattern: str, words: Words) -> tuple[tuple[str, ...], ...]:
    """The spellings that each place of a pattern may hold."""
    return tuple(tuple(_choices(place, words)) for place in pattern.split())


def fits(text: str, pattern: tuple[tuple[str, ...], ...]) -> bool:
    """Whether a squashed text is one spelling from each place. Regular expressions take longer to compile."""
    if not pattern:
        return not text
    return text.startswith(pattern[0]) and any(
        fits(text[len(spelling) :], pattern[1:]) for spelling in pattern[0] if text.startswith(spelling)
    )


def spellings(pattern: str, words: Words) -> set[str]:
    return set(map("".join, product(*places(pattern, words))))
