"""CSV and TSV files: their separator and their rows."""

import csv
import io
import re
from collections.abc import Callable
from functools import partial
from itertools import islice

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.csv

from piperel.data.errors import InputError
from piperel.data.files import check_limit
from piperel.data.tables.encoding import decoded, encoding_advice
from piperel.data.tables.grid import MAX_COLUMNS, MAX_ROWS, Body, Cells, FileOptions, Grid, Rows, flags
from piperel.reliability.basics.arrays import Ints

_SEPARATORS = ",;\t|"
_SAMPLE_BYTES = 1 << 20


def delimited_grid(content: bytes, name: str, options: FileOptions, score: Callable[[Rows], int]) -> Grid:
    """`score` says how much of a header some rows hold. The separator that gives the best one is taken."""
    top_rows, is_padded = options.top_rows, content.endswith(b"\0" * 4)
    content, encoding = decoded(content, name, options, lambda text: score(_rough_rows(text)))
    check_limit(name, max(content.count(b"\n"), content.count(b"\r")) - top_rows, MAX_ROWS, "lines")
    sample = content[:_SAMPLE_BYTES].decode(errors="ignore")
    if re.search("[\0-\x08]", sample):
        raise InputError(f"{name}: this is not text, a workbook or Parquet; save it as xlsx or CSV")
    declared = re.match(r'"?sep=([,;\t|])"?[\r\n]+', sample, re.IGNORECASE)
    if declared:  # Excel hides this line, so it is no row
        content, sample = content[declared.end() :], sample[declared.end() :]
    choices = options.separator or (declared[1] if declared else _SEPARATORS)
    tops = {separator: _top(sample, separator, top_rows) for separator in choices}
    separator = max(tops, key=lambda choice: (score(tops[choice]), sum(map(len, tops[choice]))))
    check_limit(name, max(map(len, tops[separator]), default=0), MAX_COLUMNS, "columns")
    body = partial(_body, content, sample, name, separator)
    notes = [f"read as {encoding} text separated by {separator!r}"]
    guessed = options.encoding is None and not encoding.startswith("utf")
    warnings = [f"the encoding is guessed to be {encoding}; if text looks wrong, {encoding_advice(options)}"] * guessed
    if is_padded and not content.endswith((b"\n", b"\r")):
        warnings.append("the last line runs into NUL bytes, so check that the file was copied in full")
    return Grid(tops[separator], body, notes=notes, warnings=warnings, point_is_usual=separator != ";")


def _rough_rows(text: str) -> list[list[str]]:
    """By the commonest separator. Commas count for less, as they may be decimal marks."""
    separator = max(_SEPARATORS, key=lambda choice: text.count(choice) * (1 if choice == "," else 3))
    return _top(text, separator, text.count("\n") + 1)


def _top(sample: str, separator: str, count: int) -> list[list[str]]:
    rows: list[list[str]] = []
    try:
        for row in islice(csv.reader(io.StringIO(sample, newline=""), delimiter=separator), count):
            rows.append([cell.strip() for cell in row])
    except csv.Error:
        pass  # an open quote, which reading the body reports with its row
    return rows


def _body(content: bytes, sample: str, name: str, separator: str, skip: int) -> Body:
    stream = io.StringIO(sample, newline="")
    header = list(islice(csv.reader(stream, delimiter=separator), skip))
    names = [str(index) for index in range(max(map(len, header[-2:])))]
    rest = pa.py_buffer(content)[len(sample[: stream.tell()].encode()) :]
    ragged: dict[int, str] = {}

    def keep_ragged(row: pyarrow.csv.InvalidRow) -> str:
        ragged[row.number] = row.text
        return "skip"

    table = pa.table({column: pa.array([], pa.string()) for column in names})
    try:
        if rest.size:
            table = pyarrow.csv.read_csv(
                rest,
                pyarrow.csv.ReadOptions(column_names=names, use_threads=False, block_size=1 << 22),
                pyarrow.csv.ParseOptions(
                    delimiter=separator,
                    newlines_in_values=True,
                    ignore_empty_lines=False,
                    invalid_row_handler=keep_ragged,
                ),
                pyarrow.csv.ConvertOptions(column_types=table.schema),
            )
        table, surplus = _with_ragged_rows(table, ragged, separator)
    except (pa.ArrowInvalid, csv.Error):
        raise InputError(f'{name}: a cell opens a quote (") that is never closed; close it or remove it') from None
    body = Body([Cells.of_text(column) for column in table.columns], np.arange(len(table)) + skip + 1, surplus)
    if b'"' in content:
        _check_quotes(body, name, separator)
    return body


def _with_ragged_rows(table: pa.Table, ragged: dict[int, str], separator: str) -> tuple[pa.Table, Ints]:
    """Put back the rows that have fewer or more cells than the header."""
    surplus = np.zeros(len(table) + len(ragged), np.int64)
    if not ragged:
        return table, surplus
    width, places = table.num_columns, np.array(list(ragged)) - 1
    rows = [next(csv.reader([text], delimiter=separator), []) for text in ragged.values()]
    # Empty cells past the end are harmless only when most rows have them: otherwise the row has slipped.
    usual = np.bincount([len(row) for row in rows]).argmax() if len(rows) > len(table) else width
    surplus[places] = [
        -1 if len(row) < width else len(row) > max(width, usual) or any(map(str.strip, row[width:])) for row in rows
    ]
    columns = [[row[index] if index < len(row) else "" for row in rows] for index in range(width)]
    order = np.full(len(surplus), -1)
    order[places] = len(table) + np.arange(len(rows))
    order[order < 0] = np.arange(len(table))
    return pa.concat_tables([table, pa.table(columns, schema=table.schema)]).take(order), surplus


def _check_quotes(body: Body, name: str, separator: str) -> None:
    """A stray quote swallows the rows after it into one cell."""
    whole_row = rf"[\r\n](?:[^\r\n]*\x{{{ord(separator):x}}}){{{min(max(len(body.columns) - 2, 2), 50)}}}"
    for cells in body.columns:
        broken = flags(pc.match_substring(cells.text, separator))
        if broken.any():
            swallowing = body.row_numbers[broken][flags(pc.match_substring_regex(cells.text.filter(broken), whole_row))]
            if len(swallowing):
                raise InputError(
                    f'{name}: row {swallowing[0]} opens a quote (") that takes in the rows after it; '
                    "close it or remove it"
                )
