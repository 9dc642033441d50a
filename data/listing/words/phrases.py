"""The phrases of the event vocabulary that a cell holds."""

import re
from collections.abc import Callable
from dataclasses import dataclass
from functools import cache
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from piperel.data.listing.words.vocabulary import spellings, vocabulary
from piperel.data.settings.listing import Listing
from piperel.data.vocabulary.spelling import tokens
from piperel.reliability.basics.arrays import Bools, Ints

_LONGEST_PHRASE = 8  # words


@dataclass(frozen=True)
class Phrase:
    meaning: str
    follows: bool = False  # directly after the phrase before it
    from_settings: bool = False
    is_place: bool = False  # says where the event is, as the dent of "in dent"


@dataclass(frozen=True)
class Said:
    """What a column of text says. Each distinct text is studied once."""

    distinct: list[tuple[Phrase, ...]]
    index: Ints

    def each(self, answer: Callable[[tuple[Phrase, ...]], Any], dtype: type = bool) -> NDArray[Any]:
        return np.array([answer(phrases) for phrases in self.distinct], dtype)[self.index]

    def mentions(self, *meanings: str) -> Bools:
        return self.each(lambda phrases: any(phrase.meaning in meanings for phrase in phrases))


def study(text: pa.Array, options: Listing) -> Said:
    own: dict[str, str] = {"".join(tokens(name)): meaning for name, meaning in options.events.items()}
    for meaning in ("repaired", "internal", "external"):
        words = next((words for key, words in options.words.items() if key == meaning), ())
        own |= {"".join(tokens(word)): meaning for word in words}
    written = text.fill_null("").dictionary_encode()
    forms = written.dictionary
    if not re.search(r"\d", "".join(own)):  # most texts that differ at all differ only in their numbers
        forms = pc.replace_substring_regex(forms, r"\d+", "0")
    encoded = forms.dictionary_encode()
    longest = max([_LONGEST_PHRASE, *(len(tokens(name)) for name in options.events)])
    distinct = [_phrases(form, own, longest) for form in encoded.dictionary.to_pylist()]
    return Said(distinct, encoded.indices.to_numpy()[written.indices.to_numpy()])


@cache
def _meanings() -> dict[str, str]:
    events = vocabulary("events")
    return {
        spelling: meaning
        for meaning, patterns in events["meanings"].items()
        for pattern in patterns
        for spelling in spellings(pattern, events["words"])
    }


def _phrases(text: str, own: dict[str, str], longest: int) -> tuple[Phrase, ...]:
    known = _meanings()
    found = [Phrase("doubt")] if "?" in text else []
    words = tokens(text[:1000])
    # "No" and "near" cancel only within its clause: "Box no. 4, dent" is a dent.
    clause_ends = set(np.cumsum([len(tokens(part)) for part in re.split(r"[,;.:(|]| [-/] ", text[:1000])]).tolist())
    start, last_end, negated = 0, -1, False
    while start < len(words):
        negated = negated and start not in clause_ends
        for end in range(min(start + longest, len(words)), start, -1):
            key = "".join(words[start:end])
            if meaning := own.get(key) or known.get(key):
                break
        else:
            negated = negated and not words[start].isdigit()
            start += 1
            continue
        if not negated:
            follows = start == last_end
            is_place = follows and start not in clause_ends and bool(found) and found[-1].meaning == "place"
            found.append(Phrase(meaning, follows, key in own, is_place))
        negated = meaning in ("negation", "nearby") or (negated and meaning in ("internal", "external", "doubt"))
        start = last_end = end
    if "repaired" in words and words[-1] in ("no", "n", "false"):  # "Repaired: no"
        found.append(Phrase("doubt"))
    return tuple(found)
