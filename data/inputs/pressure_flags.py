"""A historian's quality flags: which column speaks for which pressure, and which readings it calls bad."""

import re
from collections import Counter

import numpy as np

from piperel.data.inputs.pressure_headers import (
    DOWNSTREAM,
    FLAG,
    OTHER_SIGNALS,
    UPSTREAM,
    Columns,
    Remarks,
    name_words,
    unit_size,
)
from piperel.data.tables.reader import Sheet
from piperel.data.vocabulary.spelling import squash, tokens
from piperel.data.wording import counted, quoted, some
from piperel.reliability.basics.arrays import Bools

_GOOD = re.compile(r"good.*|ok|g|valid|normal|gut|buen[ao]|bon")
_BAD = re.compile(
    r"bad.*|b|invalid|notgood|notok|nok|nodata|notconnected|iotimeout|scanoff|(?:comms?|communication|sensor)"
    r"(?:fail|err|los|fault).*|schlecht|ungultig|mal[ao]|mauvais"
)
# Under "status" these may speak of a pump, whose trips are the cycles that matter most.
_BAD_QUALITY = re.compile(r"fail.*|fault.*|err(?:or)?|offline|stale|missing|timeout|outofservice")
_YES, _NO = {"1", "true", "yes", "y"}, {"0", "false", "no", "n"}
_OPC_DA_GOOD, _OPC_DA_BAD, _OPC_DA_UNCERTAIN = range(192, 220), range(36), range(64, 96)
_OPC_UA_UNCERTAIN, _OPC_UA_BAD = 0x40000000, 0x80000000
_OF_ANY_READING = {"opc", "ua", "da", "data", "code", "value", "reading", "tag", "point", "is", "signal", "detail"}
_EQUIPMENT = OTHER_SIGNALS | {"pump", "valve", "compressor", "unit", "batch", "alarm"}


def bad_readings(sheet: Sheet, columns: Columns, location: str, remarks: Remarks) -> dict[int, Bools]:
    """Return the rows that are flagged bad, for each column of pressures."""
    bad = {at: np.zeros(len(sheet.body.row_numbers), bool) for at in columns.pressures}
    for flag in columns.flags:
        title = sheet.titles[flag]
        encoded = sheet.body.columns[flag].text.dictionary_encode()
        texts, rows = encoded.dictionary.to_pylist(), encoded.indices.to_numpy()
        if set(tokens(title)) & FLAG == {"q"} and (len(texts) > 20 or re.search(r"[\[(/]", title)):
            continue  # a flow
        counts = Counter(dict(zip(texts, np.bincount(rows).tolist(), strict=True)))
        verdicts = _verdicts(counts, title)
        if (owners := _owners(flag, sheet.titles, columns)) is None:
            if not all(verdicts.values()):
                remarks.warnings.append(
                    f"{location}: the flags in {quoted(title)} were not used, as it is not plain which pressure they "
                    "are of. Head the column with that pressure's name and the word quality."
                )
            continue
        for at in owners:
            bad[at] |= np.array([verdicts[text] is False for text in texts], bool)[rows]
        if (doubted := [text for text in texts if verdicts[text] is None]) and bad.keys() & owners:
            remarks.warnings.append(
                f"{location}: the flags {some(map(quoted, doubted))} in {quoted(title)} are not known to mean good or "
                f"bad, so their {counted(sum(counts[text] for text in doubted), 'reading')} stayed in. If any are "
                "faulty, flag those as Bad or delete them."
            )
    return bad


def _owners(flag: int, titles: list[str], columns: Columns) -> list[int] | None:
    """Return the pressures that a flag is of: none if it is another signal's, and None if that cannot be told."""

    def name(at: int) -> set[str]:
        words = name_words(titles[at]) - FLAG - _OF_ANY_READING
        return {"us" if word in UPSTREAM else "ds" if word in DOWNSTREAM else word for word in words}

    pressures, own = columns.pressures, name(flag)
    others = [at for at in range(len(titles)) if at not in (*columns.flags, *columns.times, *pressures) and titles[at]]
    if own:
        fitting = [at for at in pressures if own == name(at)] or [at for at in pressures if own <= name(at)]
        is_of_others = bool(own & _EQUIPMENT) or any(own <= name(at) for at in others)
        if fitting and not (own & _EQUIPMENT and "status" in tokens(titles[flag]) and own != name(fitting[0])):
            return fitting
        if is_of_others:
            return []
        if not all(word.isdecimal() for word in own):  # such as the "quality.1" that tells repeated headings apart
            return None
    unnamed = [at for at in columns.flags if all(word.isdecimal() for word in name(at))]
    # Among several flags, whatever stands before one is a signal, even if its heading is only a gauge's number.
    flagged = {at - 1 for at in unnamed if len(unnamed) > 1} - {*columns.tags, *columns.units, *columns.zones}
    signals = [at for at in others if at in flagged or unit_size(titles[at]) or name(at) & OTHER_SIGNALS]
    signals = sorted([*pressures, *signals])
    if len(signals) == 1 or (len(unnamed) == 1 and not own and not signals[0] < flag < signals[-1]):
        return pressures
    if len(unnamed) == len(signals):
        return [at for at in [signals[unnamed.index(flag)]] if at in pressures]
    if flag - 1 in signals and flag + 1 not in unnamed:
        return [at for at in [flag - 1] if at in pressures]
    return None


def _verdicts(counts: Counter[str], title: str) -> dict[str, bool | None]:
    """Return True for each good flag, False for a bad one, and None for one that is uncertain or unknown."""
    heading = set(tokens(title))
    codes = {text: code for text in counts if (code := _code(text)) is not None}
    # 0 is bad in classic OPC and good in OPC UA, so the column's other codes must show which it follows.
    classic = sum(
        counts[text] for text, code in codes.items() if code in (*_OPC_DA_GOOD, *_OPC_DA_BAD, *_OPC_DA_UNCERTAIN)
    )
    is_da = any(code in _OPC_DA_GOOD for code in codes.values()) and 2 * classic > sum(counts[text] for text in codes)
    is_ua = not is_da and any(code >= _OPC_UA_UNCERTAIN for code in codes.values())

    def verdict(text: str) -> bool | None:
        word, code = squash(text), codes.get(text, -1)
        if is_da and text in codes:
            return True if code in _OPC_DA_GOOD else False if code in _OPC_DA_BAD else None
        if is_ua and text in codes:
            return True if code < _OPC_UA_UNCERTAIN else False if code >= _OPC_UA_BAD else None
        if word in _YES | _NO and "-" not in text and heading & {"valid", "good", "bad", "invalid"}:
            return (word in _YES) == bool(heading & {"valid", "good"})
        if not text or _GOOD.fullmatch(word) or (word in _NO and "questionable" in heading):
            return True
        is_of_quality = "status" not in heading or "quality" in heading
        return False if _BAD.fullmatch(word) or (is_of_quality and _BAD_QUALITY.fullmatch(word)) else None

    return {text: verdict(text) for text in counts}


def _code(text: str) -> int | None:
    if re.fullmatch(r"(?i)0x[\da-f]{1,8}", text):
        return int(text, 16)
    whole = re.fullmatch(r"(\d{1,10})(?:[.,]0+)?", text)
    return int(whole[1]) if whole else None
