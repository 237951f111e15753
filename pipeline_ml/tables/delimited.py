"""Read CSV and similar files, in blocks of whole rows.

Quotes are put right first. Arrow then parses each block; one whose rows differ in length is
left to the slower standard library.
"""

import csv
import io
import re
from collections.abc import Callable, Collection, Iterator
from functools import cache, reduce
from itertools import islice
from typing import BinaryIO

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.csv

from pipeline_ml.errors import InputError
from pipeline_ml.tables.cells import to_frame, trim
from pipeline_ml.tables.decoding import Decoder
from pipeline_ml.tables.formulas import remove_guard
from pipeline_ml.tables.headers import BLANKS, check_width, column_names, find_header
from pipeline_ml.tables.limits import MAX_ROW_BYTES, MAX_TITLE_ROWS
from pipeline_ml.tables.table import Block, Table

BLOCK_BYTES = 4 * 2**20
_HEAD_BYTES = 2**18
_SPREADSHEET_COLUMNS = 2**14
_MOST_BLOCK_CELLS = 2**26
_SEPARATORS = "\t;|,"
_CONTROL = re.compile(rb"[\x01-\x08\x0e-\x19\x1c-\x1f]")
_QUOTED = rb'"(?:[^"]++|"")*+'

csv.field_size_limit(max(csv.field_size_limit(), 2 * MAX_ROW_BYTES))


@cache
def _patterns(separator: str) -> tuple[re.Pattern[bytes], ...]:
    ends = re.escape(separator).encode() + rb"\r\n"
    closed = _QUOTED + rb'"(?= *+[%b])' % ends
    sound = rb'(?:[^"]++|(?<![^%b])%b|(?<=[^%b ])")*+' % (ends, closed, ends)
    one_row = rb'(?:[^"\r\n]++|(?<![^%b])%b|")*+(?:\r\n?|\n)' % (ends, closed)
    return tuple(map(re.compile, (sound, closed, _QUOTED, rb"[^%b]*" % ends, one_row)))


def _whole_rows(text: bytes, separator: str, last: bool) -> tuple[bytes, bytes, int]:
    """The complete rows in `text` with their quotes made regular, the rest, and the repairs.

    A quote that opens a cell and is never properly closed is kept as a character. Parsers
    would otherwise swallow the rows that follow it.
    """
    sound, closed, opened, plain, _ = _patterns(separator)
    end = len(text) if last else max(text.rfind(b"\n"), text.rfind(b"\r", 0, -1)) + 1
    if b'"' not in text:
        return text[:end], text[end:], 0
    parts, at, repairs = [], 0, 0
    while (stop := _end(sound, text, at, end)) < end:
        before = text[at:stop]
        start = at + len(before.rstrip(b" "))
        if start and text[start - 1] not in b"\r\n" + separator.encode():
            parts.append(before + b'"')
            at = stop + 1
        elif cell := closed.match(text, stop, end):
            parts += [text[at:start], cell[0]]
            at = cell.end()
        elif not last and _end(opened, text, stop, end) == end:
            # The cell may close in the next block: hold back the row that it starts in.
            done = b"".join(parts) + before
            cut = _last_row_end(done, separator)
            return done[:cut], done[cut:] + text[stop:], repairs
        else:
            at, repairs = _end(plain, text, stop, end), repairs + 1
            parts += [before.rstrip(b" "), b'"' + text[stop:at].replace(b'"', b'""') + b'"']
    return b"".join([*parts, text[at:end]]), text[end:], repairs


def _end(pattern: re.Pattern[bytes], text: bytes, start: int, end: int) -> int:
    match = pattern.match(text, start, end)
    return match.end() if match else start


def _last_row_end(text: bytes, separator: str, most: int | None = None) -> int:
    one_row, at, count = _patterns(separator)[-1], 0, 0
    while count != most and (row := one_row.match(text, at)):
        at, count = row.end(), count + 1
    return at


def _split(text: bytes, separator: str) -> Iterator[list[str]]:
    return csv.reader(io.StringIO(text.decode(), newline=""), delimiter=separator)


class DelimitedTable(Table):
    """A text file with one row to a line."""

    separator: str

    def __init__(
        self,
        opener: Callable[[], BinaryIO],
        size: int,
        source: str,
        known: Callable[[str], object],
        encoding: str | None = None,
        separator: str | None = None,
    ) -> None:
        super().__init__()
        self.source, self._open, self._decoder = source, opener, Decoder(source, encoding)
        head, whole = self._head()
        if declared := re.match(rb'"?sep=([ -~\t])"?[,;\t]*[\r\n]', head, re.IGNORECASE):
            separator = separator or declared[1].decode()
        present = [mark for mark in _SEPARATORS if mark.encode() in head]
        layouts = [_layout(head, whole, s, known) for s in separator or present or ","]
        if len(layouts) == 1 and layouts[0][0][0] == 0 and not separator:
            # One column whose values hold a separator, as in 1,5, is known only by its name.
            other = _layout(head, whole, ";" if present != [";"] else ",", known)
            layouts += [other] if other[0][0] else []
        (self.known_columns, *_), self.separator, rows, at = max(layouts, key=lambda x: x[0])
        self._header, self._header_row = rows[at], at + 1
        self._under = rows[at + 1 :]
        # Some programs end every row but the header with a separator.
        lengths = [len(row) for row in rows[at + 1 :] if any(row)]
        self._usual_length = min(lengths) if lengths[1:] else 0
        if len(self._header) > _SPREADSHEET_COLUMNS:  # Up to there, empty ones may pad a row.
            check_width(len(self._header), source)
        self._positions = [
            position
            for position, name in enumerate(self._header)
            if name or any(any(row[position : position + 1]) for row in rows[at:])
        ]
        if not self._positions:
            raise InputError(f"{source}: the file is empty. It needs a header and rows.")
        self.headings = [self._header[position] for position in self._positions]
        self.columns = column_names(self._header, self._positions, source)
        lines = max(head.count(b"\n"), head.count(b"\r"))
        self.estimated_rows = max(round(lines * (1 if whole else size / len(head))) - at - 1, 0)
        self._note_titles(sum(map(any, rows[bool(declared) : at])), at + 1)

    def first_row(self) -> pd.Series | None:
        return self._row_among(self._under, self._header_row + 1, self._positions)

    def _head(self) -> tuple[bytes, bool]:
        """Enough of the file's start to hold the header, and whether that is all of it."""
        head, whole = b"", False
        with self._open() as stream:
            for piece in self._decoder.pieces(stream, _HEAD_BYTES):
                head += piece
                lines = max(head.count(b"\n"), head.count(b"\r"))
                if len(head) >= _HEAD_BYTES and (lines > 20 or len(head) > MAX_ROW_BYTES):
                    break
            else:
                whole = True
        start = head[:4096].rstrip(b"\x00")
        if b"\x00\x00" in start or len(_CONTROL.findall(start)) > 2 + len(start) // 100:
            raise InputError(f"{self.source}: is not a table. Give a CSV, xlsx or Parquet file.")
        if re.match(rb'\s*(<[?!]?\w+[ >]|%PDF|\{\s*"|\[\s*[{\[]|\{\\rtf)', start):
            raise InputError(
                f"{self.source}: is not a table (it starts like HTML, XML, JSON or PDF). "
                "Give a CSV, xlsx or Parquet file."
            )
        if whole:
            return head if head.endswith((b"\n", b"\r")) else head + b"\n", True
        if not lines:
            raise self._row_too_long()
        return head, False

    def _row_too_long(self) -> InputError:
        return InputError(
            f"{self.source}: a row is longer than the limit of {MAX_ROW_BYTES // 2**20} MB. "
            "Look for a quote that is never closed, or missing line ends."
        )

    def _texts(self) -> Iterator[bytes]:
        rest, repairs = b"", 0
        with self._open() as stream:
            for piece in self._decoder.pieces(stream, BLOCK_BYTES):
                text, rest, repaired = _whole_rows(rest + piece, self.separator, last=False)
                if len(rest) > MAX_ROW_BYTES:
                    raise self._row_too_long()
                repairs += repaired
                yield text
        if rest:
            rest += b"" if rest.endswith((b"\n", b"\r")) else b"\n"
            text, _, repaired = _whole_rows(rest, self.separator, last=True)
            repairs += repaired
            yield text
        if repairs:
            self._notes["quotes"] = (
                f"{repairs:,} stray quote(s) at a cell's start were kept as text."
            )
        if self._decoder.guessed:
            self._notes["encoding"] = (
                f"is not UTF-8 and was read as Windows-1252, as in {self._decoder.guessed!r}. "
                "If that looks wrong, save it as UTF-8, or name its `encoding` in a column map or "
                "a runs file."
            )

    def blocks(self, only: Collection[str] | None = None) -> Iterator[Block]:
        row, repeats, given = 1, 0, False
        for text in self._texts():
            while text and row <= self._header_row:
                text, row = text[_last_row_end(text, self.separator, 1) or len(text) :], row + 1
            if not text:
                continue
            columns, lengths, overlong = self._parse(text)
            if b'"' in text and text.count(b"\n") > len(lengths):
                self._note_swallowed_rows(columns, row)
            block, repeated = self._block(columns, lengths, overlong, row, only, b"'" in text)
            row, repeats, given = row + len(lengths), repeats + repeated, True
            yield block
        if not given:
            yield self._block(*self._parse_unequal(b""), row, only, False)[0]
        if repeats:
            self._notes["repeats"] = f"skipped {repeats:,} row(s) that repeat the header."

    def _note_swallowed_rows(self, columns: list[pa.Array], first_row: int) -> None:
        """Two stray quotes, such as ditto marks, can pair up and hide the rows between them."""
        for column in columns if len(columns) > 1 else ():
            breaks = pc.count_substring(column, "\n").fill_null(0).to_numpy()
            marks = pc.count_substring(column, self.separator).fill_null(0).to_numpy()
            like_rows = marks >= breaks * (len(columns) - 1)
            if (at := np.flatnonzero(like_rows & (breaks > 0))).size:
                self._notes.setdefault(
                    "swallowed",
                    f"a quoted cell in row {first_row + at[0]} spans lines that look like rows. "
                    "If they are, remove the stray quote: they were not read as rows.",
                )

    def _parse(self, text: bytes) -> tuple[list[pa.Array], np.ndarray, np.ndarray]:
        """The named columns, each row's length, and which rows have values elsewhere."""
        if max(text.count(b"\n"), text.count(b"\r")) * len(self._header) > _MOST_BLOCK_CELLS:
            raise InputError(
                f"{self.source}: a great many lines are empty or far shorter than the header. "
                "Remove them, or check the separator."
            )
        names = [str(position) for position in range(len(self._header))]
        try:
            table = pyarrow.csv.read_csv(
                pa.BufferReader(text),
                pyarrow.csv.ReadOptions(
                    use_threads=False, block_size=len(text) + 1, column_names=names
                ),
                pyarrow.csv.ParseOptions(
                    delimiter=self.separator, newlines_in_values=True, ignore_empty_lines=False
                ),
                pyarrow.csv.ConvertOptions(
                    check_utf8=False,
                    column_types=dict.fromkeys(names, pa.large_string()),
                    null_values=[""],
                    strings_can_be_null=True,
                ),
            )
        except pa.ArrowInvalid:
            return self._parse_unequal(text)
        columns = [column.combine_chunks() for column in table.columns]
        overlong = np.zeros(len(table), bool)
        for position in set(range(len(names))) - set(self._positions):
            overlong |= np.asarray(trim(columns[position]).is_valid())
        return [columns[at] for at in self._positions], np.full(len(table), len(names)), overlong

    def _parse_unequal(self, text: bytes) -> tuple[list[pa.Array], np.ndarray, np.ndarray]:
        rows, named = list(_split(text, self.separator)), set(self._positions)
        width = len(self._header)
        unnamed = [position for position in range(width) if position not in named]
        overlong = [
            bool("".join(row[width:] + [row[at] for at in unnamed if at < len(row)]).strip(BLANKS))
            for row in rows
        ]
        columns = [
            pa.array([row[at] if at < len(row) else "" for row in rows], pa.large_string())
            for at in self._positions
        ]
        return columns, np.array([len(row) for row in rows], int), np.array(overlong, bool)

    def _block(
        self,
        columns: list[pa.Array],
        lengths: np.ndarray,
        overlong: np.ndarray,
        first_row: int,
        only: Collection[str] | None,
        guarded: bool,
    ) -> tuple[Block, int]:
        columns = list(map(trim, columns))
        numbers = np.arange(first_row, first_row + len(lengths))
        filled = np.asarray(reduce(pc.or_, [column.is_valid() for column in columns])) | overlong
        repeated = np.full(len(lengths), len(columns) > 1)
        for column, heading in zip(columns, self.headings, strict=True):
            if repeated.any():
                same = pc.equal(column, heading).fill_null(False) if heading else column.is_null()
                repeated &= np.asarray(same)
        keep = filled & ~repeated
        wanted = {
            name: remove_guard(column) if guarded else column
            for name, column in zip(self.columns, columns, strict=True)
            if only is None or name in only
        }
        cells = to_frame(pa.table(wanted)).reindex(range(len(numbers))).set_axis(numbers)
        padded = (lengths > len(self._header)) & (lengths != self._usual_length) & ~overlong
        uneven = numbers[keep & (padded | (lengths <= self._positions[-1]))].tolist()
        block = Block(cells if keep.all() else cells[keep], numbers[overlong].tolist(), uneven)
        return block, int(repeated.sum())


def _layout(
    head: bytes, whole: bool, separator: str, known: Callable[[str], object]
) -> tuple[tuple[int, int], str, list[list[str]], int]:
    """How well a separator fits, with the first rows that it gives and the header's place."""
    text = _whole_rows(head, separator, last=whole)[0]
    first = islice(_split(text, separator), MAX_TITLE_ROWS + 50)
    rows = [[cell.strip(BLANKS) for cell in row] for row in first] or [[]]
    at, hits = find_header(rows, known)
    width = len(rows[at])
    alike = sum(len(row) == width for row in rows[at:]) if width > 1 else 0
    return (hits, alike), separator, rows, at
