"""What sort of crack a row is."""

import numpy as np
import pyarrow as pa

from piperel.data.listing.table import Table, joined
from piperel.data.listing.words.events import Events
from piperel.data.listing.words.meanings import HEDGES
from piperel.data.listing.words.phrases import Phrase, study
from piperel.data.tables.grid import flags
from piperel.reliability.basics.arrays import Bools

_TYPES = ("axial", "field", "seam", "circumferential")
_AXIAL, _FIELD, _SEAM, _CIRCUMFERENTIAL = range(4)


def read_crack_types(table: Table, events: Events, sized: Bools) -> pa.Array:
    """A type for each crack, and "seam" for each anomaly of the seam that is `sized`, with a depth and a length."""
    stated, cracks = table.text("crack_type"), events.are("crack")
    if table.header.is_own_output and "crack_type" in table:
        return stated
    weld_flaws = events.are("other") & events.means("anomaly") & sized
    if not cracks.any() and not weld_flaws.any():
        return pa.nulls(len(table), pa.string())
    in_column, in_name, in_comment = (
        study(text, table.options, "crack_types") for text in (stated, joined(stated, events.name), events.comment)
    )
    by_column, by_name, by_comment = (said.each(_type_of, np.int64) for said in (in_column, in_name, in_comment))
    code = np.where(flags(stated.is_valid()) & (by_column > _AXIAL), by_column, by_name)
    is_sure = ~events.in_comment.mentions(*HEDGES)
    from_comment = cracks & (((code < 0) & is_sure & (by_comment >= 0)) | ((code == _AXIAL) & (by_comment == _SEAM)))
    table.findings.warn(
        from_comment & (by_comment == _CIRCUMFERENTIAL),
        "taken as a circumferential crack, which is not assessed, going by the comment",
        events.comment,
    )
    code = np.where(from_comment, by_comment, code)
    table.findings.note(cracks & (code < 0), "a crack of no stated type is taken as axial")
    seam_flaws = weld_flaws & (in_name.mentions("seam_anomaly") | (in_comment.mentions("seam_anomaly") & (by_name < 0)))
    table.findings.note(seam_flaws, "an anomaly of the seam with a depth and a length is taken as a crack in the seam")
    code = np.where(seam_flaws, _SEAM, np.maximum(code, _AXIAL))
    return pa.array(_TYPES).take(pa.array(code, mask=~cracks & ~seam_flaws))


def _type_of(phrases: tuple[Phrase, ...]) -> int:
    """A place in _TYPES, or -1. A crack in a girth weld runs round the pipe unless it is said not to."""
    said = {phrase.meaning for phrase in phrases}
    if said & {"circumferential", "girth_weld"} and "axial" not in said:
        return _CIRCUMFERENTIAL
    if said & {"seam", "seam_anomaly"}:
        return _SEAM
    return _FIELD if "field" in said else _AXIAL if "axial" in said else -1
