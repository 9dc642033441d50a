"""Text in a form that does not depend on case, accents, spaces or punctuation."""

import re
import unicodedata

_SYMBOLS = {"+/-": " tolerance ", "±": " tolerance ", "%": " percent ", "°": " deg ", "º": " deg ", "#": " no "}
_SYMBOLS |= {"\uff05": " percent ", '"': " in ", "''": " in ", "″": " in ", "”": " in ", "+": " plus "}
_WORD = re.compile(r"[\u4e00-\u9fff]|[^\W\d_\u4e00-\u9fff]+|\d+")  # Chinese has no spaces, so each character is one


def tokens(text: str) -> list[str]:
    """The words of a text, in lower case and without accents."""
    if not text.isascii():
        text = "".join(char for char in unicodedata.normalize("NFKD", text) if not unicodedata.combining(char))
    return _WORD.findall(re.sub(r"(?<=[a-z])(?=[A-Z])", " ", text).casefold())


def squash(text: str) -> str:
    """A header or a unit without its case, spaces and punctuation, and with its symbols spelled out."""
    for symbol, word in _SYMBOLS.items():
        text = text.replace(symbol, word)
    return "".join(tokens(text))
