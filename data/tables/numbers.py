"""Numbers as people write them: with either decimal mark, with thousands marked, or with their unit."""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from piperel.data.tables.grid import Cells, flags
from piperel.reliability.basics.arrays import Bools, Floats

_PARTS = r"^(?P<bound><=?|≤|±|\+/?-)?\s*(?P<number>[-+]?[\d.,]*\d[.,]?(?:[eE][-+]?\d+)?)\s*(?P<unit>[^\d\s.,+-]\D*)?$"
_GROUP_GAP = r"(\d)[ '\x{2019}](\d{3})"
_ACCOUNTANTS_MINUS = r"^\((\d[\d.,]*)\)$|^(\d[\d.,]*)-$"
_EITHER_WAY = r"^[-+]?[1-9]\d{0,2}[.,]\d{3}$"  # 1,234 or 1.234


@dataclass(frozen=True)
class Numbers:
    """A column read both ways. A cell that cannot be read one way is NaN there."""

    with_point: Floats
    with_comma: Floats
    filled: Bools
    below: Bools  # written as "<10"
    units: pa.Array | None = None  # what follows the number, where anything does
    marks: frozenset[str] = frozenset()  # the decimal marks that some cell proves

    @property
    def ambiguous(self) -> Bools:
        return np.asarray(np.abs(self.with_point - self.with_comma) > 0)

    @property
    def either(self) -> Floats:
        """Read one way or the other, for where only the sign matters."""
        return np.asarray(np.fmax(self.with_point, self.with_comma))

    @property
    def as_decimals(self) -> Floats:
        """For quantities that never reach the thousands, where a lone mark is the decimal one."""
        return np.asarray(np.fmin(np.abs(self.with_point), np.abs(self.with_comma)) * np.sign(self.either))

    def values(self, mark: str | None) -> Floats:
        """With no mark, a cell is read the one way that it can be."""
        if mark is not None:
            return self.with_point if mark == "." else self.with_comma
        return np.where(self.ambiguous, np.nan, self.either)


def blanked(text: pa.Array, blanks: Iterable[str]) -> pa.Array:
    """Null in place of the words for "no value"."""
    return pc.if_else(pc.is_in(pc.utf8_lower(text), pa.array(["", *blanks])), None, text)


def parse_numbers(cells: Cells, blanks: frozenset[str]) -> Numbers:
    return _parse_plain(cells) or _parse_any(cells, blanks)


def _parse_plain(cells: Cells) -> Numbers | None:
    """The quick way, for the usual column: bare numbers, of which one such as 0.5 proves the decimal mark."""
    text, filled = cells.text, cells.filled
    pointed, with_comma = (flags(pc.match_substring(text, mark)) for mark in ".,")
    if pointed.any() and with_comma.any():
        return None
    mark, marked = (",", with_comma) if with_comma.any() else (".", pointed & ~cells.typed)
    if marked.any() and flags(pc.match_substring_regex(_spread(text.filter(marked)), _EITHER_WAY)).all():
        return None
    text = pc.if_else(filled, pc.replace_substring(text, ",", ".") if mark == "," else text, None)
    try:
        _floats(_spread(text))  # a cast that fails on most cells is slow
        values = _floats(text)
    except pa.ArrowInvalid:
        return None
    if (np.isfinite(values) != filled).any():
        return None
    other = np.where(marked, np.nan, values)
    by_point, by_comma = (values, other) if mark == "." else (other, values)
    return Numbers(by_point, by_comma, filled, np.zeros(len(text), bool), marks=frozenset(mark if marked.any() else ""))


def _spread(text: pa.Array) -> pa.Array:
    return text[:: len(text) // 1000 + 1]


def _parse_any(cells: Cells, blanks: frozenset[str]) -> Numbers:
    encoded = cells.text.dictionary_encode()
    row, text = encoded.indices.to_numpy(), blanked(encoded.dictionary, blanks)
    if not pc.all(pc.string_is_ascii(encoded.dictionary)).as_py():
        text = pc.replace_substring(pc.utf8_normalize(pc.replace_substring(text, "º", "°"), "NFKC"), "−", "-")
    text = pc.replace_substring_regex(text, r"^'|^=\"(.*)\"$", r"\1")
    text = pc.replace_substring_regex(text, _ACCOUNTANTS_MINUS, r"-\1\2")
    for _ in range(2):
        text = pc.replace_substring_regex(text, _GROUP_GAP, r"\1\2")
    bound, number, unit = pc.extract_regex(text, _PARTS).flatten()
    with_point, with_comma = _read(number, ".", ",")[row], _read(number, ",", ".")[row]
    with_comma = np.where(cells.typed, with_point, with_comma)
    proofs = {".": np.isfinite(with_point) & np.isnan(with_comma), ",": np.isfinite(with_comma) & np.isnan(with_point)}
    return Numbers(
        with_point,
        with_comma,
        filled=flags(text.is_valid())[row],
        below=flags(pc.match_substring_regex(bound, "<|≤"))[row],
        units=unit.fill_null("").take(row) if flags(pc.not_equal(unit, "")).any() else None,
        marks=frozenset(mark for mark, proof in proofs.items() if proof.any()),
    )


def _read(number: pa.Array, mark: str, thousands: str) -> Floats:
    form = rf"^[-+]?(?:(?:\d+|[1-9]\d{{0,2}}(?:\{thousands}\d{{3}})+)(?:\{mark}\d*)?|\{mark}\d+)(?:[eE][-+]?\d+)?$"
    valid = pc.if_else(pc.match_substring_regex(number, form), number, None)
    values = _floats(pc.replace_substring(pc.replace_substring(valid, thousands, ""), mark, "."))
    return np.where(np.isfinite(values), values, np.nan)


def _floats(text: pa.Array) -> Floats:
    return np.asarray(pc.cast(text, pa.float64()).to_numpy(zero_copy_only=False))
