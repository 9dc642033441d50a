"""Depths given as bands, as crack tools give them: "20-40%", "1 to 2 mm", "<1 mm", ">4 mm"."""

from dataclasses import dataclass

import pyarrow as pa
import pyarrow.compute as pc

from piperel.data.tables.grid import Cells, flags
from piperel.reliability.basics.arrays import Bools

_NUMBER = r"\d*[.,]?\d+"
_UNIT = r'(?:%[ a-zA-Z]*?|mm|мм|in\.?|inch|mils?|")?'
_DASH = r"(?:[-\x{2012}-\x{2015}\x{2212}~÷…]|\.{2,3}|to|bis|a|à|до|至)"
_BAND = rf"(?i)^[>≥]?=?\s*(?P<low>{_NUMBER})\s*{_UNIT}\s*{_DASH}\s*[<≤]?=?\s*(?P<top>{_NUMBER})\s*(?P<unit>{_UNIT})$"
_OPEN = rf"(?i)^(?:(?:>=?|≥|over|above)\s*(?P<after>{_NUMBER}\s*{_UNIT})|(?P<before>{_NUMBER}\s*{_UNIT})\s*\+)$"


@dataclass(frozen=True)
class Bands:
    top: Cells  # the whole column, with one number in place of each band
    low: Cells  # blank where the cell is no band
    is_open: Bools  # has no top, so `top` repeats `low`


def split_bands(cells: Cells) -> Bands | None:
    """None for a column with no bands. "<1 mm" is left to the reader of numbers."""
    encoded = cells.text.dictionary_encode()
    low, top, unit = pc.extract_regex(encoded.dictionary, _BAND).flatten()
    bound = pc.binary_join_element_wise(*pc.extract_regex(encoded.dictionary, _OPEN).flatten(), "")
    if low.null_count == bound.null_count == len(low):
        return None

    def column(end: pa.Array, otherwise: pa.Array | str) -> Cells:
        text = pc.coalesce(pc.binary_join_element_wise(end, unit, ""), bound, otherwise)
        return Cells(text.take(encoded.indices), cells.typed)

    return Bands(column(top, encoded.dictionary), column(low, ""), flags(bound.is_valid().take(encoded.indices)))
