"""The phrases of the event vocabulary that a cell holds."""

import re
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import cache
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from piperel.data.listing.words.vocabulary import patterns, spellings
from piperel.data.settings.listing import Listing
from piperel.data.vocabulary.spelling import tokens
from piperel.reliability.basics.arrays import Bools, Ints

_LONGEST_PHRASE = 8  # words
_SHORTEST_HALF = 4  # letters, of a compound
_CLAUSE_END = re.compile(r"[,;.:(|\uff0c\uff1b\uff08。、]| [-/] ")
_MODIFIERS = ("internal", "external", "start", "end", "doubt", "task", "detail", "repaired", "member", "general")
_LINKS = ("place", "along_with", "nearby", "negation")
_HARMLESS_IN_PART = ("metal_loss", "cluster", "repaired", "internal", "external")


@dataclass(frozen=True)
class Phrase:
    meaning: str  # "word" for one that is not known, and "cancelled" for a phrase after "no" or "near"
    follows: bool = False  # directly after the phrase before it
    from_settings: bool = False
    is_place: bool = False  # says where the event is, as the dent of "in dent"
    clause: int = 0
    in_part: bool = False  # a name from the settings, within a longer one


@dataclass(frozen=True)
class Said:
    """What a column of text says. Each distinct text is studied once."""

    distinct: list[tuple[Phrase, ...]]
    index: Ints

    def each(self, answer: Callable[[tuple[Phrase, ...]], Any], dtype: type = bool) -> NDArray[Any]:
        return np.array([answer(phrases) for phrases in self.distinct], dtype)[self.index]

    def mentions(self, *meanings: str) -> Bools:
        return self.each(lambda phrases: any(phrase.meaning in meanings for phrase in phrases))


def study(text: pa.Array, options: Listing, section: str = "meanings") -> Said:
    """`section` is the table of events.toml whose phrases are sought."""
    own: dict[str, str] = {}
    if section == "meanings":
        own = {"".join(tokens(name)): meaning for name, meaning in options.events.items()}
        for meaning in ("repaired", "internal", "external"):
            words = next((words for key, words in options.words.items() if key == meaning), ())
            own |= {"".join(tokens(word)): meaning for word in words}
    written = text.fill_null("").dictionary_encode()
    forms = written.dictionary
    if not re.search(r"\d", "".join(own)):  # most texts that differ at all differ only in their numbers
        forms = pc.replace_substring_regex(forms, r"\d+", "0")
    encoded = forms.dictionary_encode()
    longest = max([_LONGEST_PHRASE, *(len(tokens(name)) for name in options.events)])
    distinct = [_studied(form, own, _known(section), longest) for form in encoded.dictionary.to_pylist()]
    return Said(distinct, encoded.indices.to_numpy()[written.indices.to_numpy()])


def is_known_name(text: str) -> bool:
    return len(text) > 1 and _known("meanings").get("".join(tokens(text)), "place") not in _LINKS


@cache
def _known(section: str) -> dict[str, str]:
    known = (
        {word: meaning for word, meaning in _known("meanings").items() if meaning in _LINKS}
        if section != "meanings"
        else {}
    )
    for meaning, _, pattern, words in patterns("events", section):
        known = dict.fromkeys(spellings(pattern, words), meaning) | known  # English comes first, and wins
    return known


def _studied(text: str, own: dict[str, str], known: dict[str, str], longest: int) -> tuple[Phrase, ...]:
    """A name from the settings stands for itself, and not for a longer name that holds it: "seam" is no "long seam"."""
    found = _phrases(text, own, known, longest)
    for index, phrase in enumerate(found):
        if not phrase.from_settings or not (others := _rest_of_name(found, index)):
            continue
        if phrase.meaning in _HARMLESS_IN_PART:
            found[index] = replace(phrase, in_part=phrase.meaning in ("metal_loss", "cluster") and "word" in others)
        elif phrase.meaning == "girth_weld" and others == {"word"}:
            found[index] = Phrase("word", clause=phrase.clause)
        else:
            return tuple(_phrases(text, {key: own[key] for key in own if own[key] != phrase.meaning}, known, longest))
    return tuple(found)


def _rest_of_name(found: list[Phrase], index: int) -> set[str]:
    """The meanings that stand with a phrase in its clause and could make it something else."""
    others = set()
    for place, phrase in enumerate(found):
        if phrase.clause == found[index].clause and place != index:
            if phrase.meaning in _LINKS and place > index:
                break
            if phrase.meaning not in (*_MODIFIERS, *_LINKS) and not phrase.from_settings:
                others.add(phrase.meaning)
    return others


def _phrases(text: str, own: dict[str, str], known: dict[str, str], longest: int) -> list[Phrase]:
    clauses = [list(_words(part, own, known)) for part in _CLAUSE_END.split(text[:1000])]
    words = [word for clause in clauses for word in clause]
    clause_of = [number for number, clause in enumerate(clauses) for _ in clause]
    found = [Phrase("doubt")] if "?" in text else []
    start, last_end, negated = 0, -1, False
    while start < len(words):
        clause = clause_of[start]
        goes_on = start > 0 and clause_of[start - 1] == clause
        negated = negated and goes_on  # "Box no. 4, dent" is a dent
        for end in range(min(start + longest, len(words)), start, -1):
            key = "".join(words[start:end])
            if meaning := own.get(key) or known.get(key):
                break
        if not meaning or meaning == "detail":
            if not meaning and not words[start].isdigit() and (len(words[start]) > 2 or not words[start].isascii()):
                found.append(Phrase("word", clause=clause))
            negated = negated and not words[start].isdigit()
            last_end = end if meaning and start == last_end else last_end
            start = end
            continue
        follows = start == last_end
        is_place = follows and goes_on and found[-1].meaning == "place"
        found.append(
            Phrase("cancelled", clause=clause) if negated else Phrase(meaning, follows, key in own, is_place, clause)
        )
        negated = meaning in ("negation", "nearby") or (negated and meaning in ("internal", "external", "doubt"))
        start = last_end = end
    if "repaired" in words and words[-1] in ("no", "n", "false"):  # "Repaired: no"
        found.append(Phrase("doubt"))
    return found


def _words(clause: str, own: dict[str, str], known: dict[str, str]) -> Iterator[str]:
    """The words of a clause, with an unknown compound of two known ones split: Außenkorrosion."""
    for word in tokens(clause):
        cuts = () if word in known or word in own else range(_SHORTEST_HALF, min(len(word), 40) - _SHORTEST_HALF + 1)
        cut = next((cut for cut in cuts if word[:cut] in known and word[cut:] in known), None)
        yield from (word,) if cut is None else (word[:cut], word[cut:])
