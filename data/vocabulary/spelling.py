"""Text in a form that does not depend on case, accents, spaces or punctuation."""

import re
import unicodedata

_SYMBOLS = {"+/-": " tolerance ", "±": " tolerance ", "%": " percent ", "°": " deg ", "º": " deg ", "#": " no "}
_SYMBOLS |= {'"': " in ", "''": " in ", "″": " in ", "”": " in ", "+": " plus "}


def tokens(text: str) -> list[str]:
    """The words of a text, in lower case and without accents."""
    if not text.isascii():
        text = "".join(char for char in unicodedata.normalize("NFKD", text) if not unicodedata.combining(char))
    return re.findall(r"[^\W\d_]+|\d+", re.sub(r"(?<=[a-z])(?=[A-Z])", " ", text).casefold())


def squash(text: str) -> str:
    """A header or a unit without its case, spaces and punctuation, and with its symbols spelled out."""
    for symbol, word in _SYMBOLS.items():
        text = text.replace(symbol, word)
    return "".join(tokens(text))
