"""The encoding of a text file, and the NUL bytes that some exports pad it with."""

import codecs
import re
from collections.abc import Callable
from contextlib import suppress
from itertools import islice

from piperel.data.errors import InputError
from piperel.data.tables.grid import FileOptions

_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_WESTERN_PAGES = ("cp1252", "cp850", "mac_roman")
_WESTERN_SIGNS = frozenset("°±µ²ºäöüßéèêàáâãçíñóôõúøå\xa0")
_PAGES_OF_VOCABULARIES = ("cp1252", "cp1251", "gb18030", "cp866", "koi8_r")
_LEGIBLE_LINES = 40
_SAMPLE_BYTES = 1 << 20


def decoded(content: bytes, name: str, options: FileOptions, score: Callable[[str], int]) -> tuple[bytes, str]:
    """The text in UTF-8, and the encoding that it had. `score` says how much sense its first lines make."""
    content = _without_padding(content)
    encoding = options.encoding or _detect_encoding(content, score)
    if encoding is None:
        raise InputError(f"{name}: the text's encoding cannot be told; {encoding_advice(options)}")
    try:
        return _as_utf8(content, encoding), encoding
    except UnicodeError as error:
        line = content.count(b"\n", 0, getattr(error, "start", 0)) + 1
        raise InputError(f"{name}: line {line} is not {encoding} text; {encoding_advice(options)}") from None


def encoding_advice(options: FileOptions) -> str:
    return "save the file as UTF-8" + (
        f", or set encoding under {options.settings_table}" if options.settings_table else ""
    )


def _without_padding(content: bytes) -> bytes:
    """Without the NULs that fill the last block of some exports, but with those of a last UTF-16 or UTF-32 letter."""
    if b"\0\0" not in content[-8:] and b"\0\x1a" not in content[-8:]:
        return content
    end = len(content.rstrip(b"\0\x1a\r\n"))
    if line_end := re.match(rb"(?:\0{0,3}[\r\n]){1,2}", content[end : end + 8]):
        end += line_end.end()
    is_wide = content[: min(end, 2000)].count(0) > min(end, 2000) / 8 or content.startswith(tuple(_MARKS))
    return content[:end] + b"\0" * (-end % 4 if is_wide else 0)


def _as_utf8(content: bytes, encoding: str) -> bytes:
    if not (encoding == "utf-8" and content.isascii()):
        content = content.decode(encoding).lstrip("\ufeff").encode()
    content = content.rstrip(b"\x1a\0")
    if b"\0" in content:  # fixed-width exports fill each cell or line with them
        content = re.sub(rb'(?<=[^\0\r\n])\0{1,255}(?=[\r\n,;\t|"])', b"", content)
    return content.replace(b"\r\r\n", b"\r\n")


def _detect_encoding(content: bytes, score: Callable[[str], int]) -> str | None:
    for mark, encoding in _MARKS.items():
        if content.startswith(mark):
            return encoding
    start = content[:2000]
    for encoding, high, low in (("utf-16-le", start[1::2], start[::2]), ("utf-16-be", start[::2], start[1::2])):
        if high.count(0) > max(len(start) / 4, 2 * low.count(0)):
            return encoding
    if content.isascii() or content.startswith(codecs.BOM_UTF8):
        return "utf-8"
    if re.search(b"[\1-\x08]", start):
        return "latin-1"  # decodes anything, so that the caller can say that this is not text
    try:
        content.decode()
    except UnicodeDecodeError:
        guess = _code_page(content)
        return guess and _most_legible(content, guess, score)
    return "utf-8"


def _most_legible(content: bytes, guess: str, score: Callable[[str], int]) -> str:
    """Statistics need more text than a short listing has, so a code page that gives known words wins over the guess."""
    start = b"\n".join(content[:_SAMPLE_BYTES].splitlines()[:_LEGIBLE_LINES])
    scores = {}
    for page in (guess, *_PAGES_OF_VOCABULARIES):
        with suppress(UnicodeError):
            scores[page] = score(start.decode(page))
    return max(scores, key=scores.__getitem__) if guess != "utf-8" and scores else guess


def _code_page(content: bytes) -> str | None:
    runs = [match[0] for match in islice(re.finditer(rb"[\x80-\xff]+", content), 2000)]
    if sum(run.decode(errors="ignore").encode() == run for run in runs) > len(runs) / 2:
        return "utf-8"  # with a stray byte, which decoding reports
    # A degree sign or an accent here and there is too little for statistics.
    if max(map(len, runs)) < 4:
        signs = b"".join(runs)
        return max(
            _WESTERN_PAGES, key=lambda page: sum(c.lower() in _WESTERN_SIGNS for c in signs.decode(page, "ignore"))
        )
    import charset_normalizer

    lines = [line for line in content[:_SAMPLE_BYTES].splitlines() if not line.isascii()]
    best = charset_normalizer.from_bytes(b"\n".join(lines[:500]) or b" ".join(runs)).best()
    return best.encoding if best else None
