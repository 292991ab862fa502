"""Large fixed-width files as bytes: whole columns are cut out and converted at once."""

import re

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from processing.formats.files.sources import Source
from processing.numerics.arrays import Flags, Floats, Integers

Bytes = NDArray[np.uint8]
BLANK, MINUS, POINT, ZERO = b" -.0"
_WIDEST_FIELD = 96


def plain_bytes(source: Source) -> bytes:
    """Returns the content with one byte for each column, and with line feeds.

    Only the rare file in UTF-16, or with bare carriage returns, is decoded.
    """
    start = source.content[:400]
    has_byte_order_mark = start.startswith((b"\xff\xfe", b"\xfe\xff", b"\xef\xbb\xbf"))
    has_odd_line_ends = b"\n" not in start or b"\r\r" in start
    if has_byte_order_mark or b"\0" in start or has_odd_line_ends:
        return source.text().encode("latin-1", "replace")
    return source.content


class Lines:
    """The lines of a file from the byte `start` on. A last line without a line end is among them."""

    def __init__(self, content: bytes, start: int = 0) -> None:
        self.content = content
        self._bytes = np.frombuffer(content, np.uint8)
        ends = np.flatnonzero(self._bytes[start:] == ord("\n")) + start
        after_last_end = ends[-1] + 1 if len(ends) else start
        self.unterminated = bool(content[after_last_end:].strip(b" \r\x1a\0"))
        self.ends = np.append(ends, len(content)) if self.unterminated else ends
        self.starts = np.concatenate([[start], ends + 1])[: len(self.ends)]
        self.ends = self.ends - (self._bytes[self.ends - 1] == ord("\r"))
        self.first_number = content.count(b"\n", 0, start) + 1

    def __len__(self) -> int:
        return len(self.starts)

    def line(self, row: int) -> bytes:
        """Returns one line without its line end."""
        return self.content[self.starts[row] : self.ends[row]]

    def initials(self, column: int = 0) -> Bytes:
        """Returns this column's character of every line, or a blank where the line is shorter."""
        at = self.starts + column
        return np.where(at < self.ends, self._bytes[np.minimum(at, len(self._bytes) - 1)], np.uint8(BLANK))

    def cut(self, rows: Integers, column: int, width: int) -> Bytes:
        """Returns these columns of these lines, with blanks beyond a line's end."""
        at = self.starts[rows] + column
        tail_at = max(len(self._bytes) - _WIDEST_FIELD, 0)
        if tail_at:
            fields = sliding_window_view(self._bytes, width)[np.minimum(at, tail_at)]
        else:
            fields = np.empty((len(rows), width), np.uint8)
        for index in np.flatnonzero(at >= tail_at).tolist():  # a window there would reach past the file's end
            fields[index] = np.frombuffer(self.content[at[index] : at[index] + width].ljust(width), np.uint8)
        room = self.ends[rows] - at
        short = np.flatnonzero(room < width)
        if short.size:
            fields[short] = np.where(np.arange(width) < room[short, None], fields[short], BLANK)
        return fields


def as_strings(fields: Bytes) -> NDArray[np.bytes_]:
    """Returns each row of characters as one byte string."""
    return np.ascontiguousarray(fields).view(f"S{fields.shape[1]}")[:, 0]


def decimals(fields: Bytes, places: int) -> tuple[Floats, Flags]:
    """Returns the values of Fortran F fields, with NaN for a blank or damaged one, and which of them are damaged.

    A field whose point is out of place counts as damaged.
    """
    width = fields.shape[1]
    point = width - places - 1
    columns = np.ascontiguousarray(fields.T)
    digits = columns - np.uint8(ZERO)
    is_digit = digits < 10
    is_blank = columns == BLANK
    is_minus = columns == MINUS
    # Before the point, only a digit or the point may follow a digit or a minus sign.
    follows = is_digit[1 : point + 1].copy()
    follows[-1] = True
    regular = (columns[point] == POINT) & is_digit[point + 1 :].all(axis=0)
    regular &= (is_blank[:point] | ((is_digit[:point] | is_minus[:point]) & follows)).all(axis=0)
    weights = np.insert(10.0 ** np.arange(width - 1)[::-1], point, 0)
    values = np.einsum("c,cn->n", weights, digits * is_digit) / 10.0**places
    values = np.where(regular, np.where(is_minus.any(axis=0), -values, values), np.nan)
    return values, ~regular & ~is_blank.all(axis=0)


def floats(fields: Bytes) -> Floats:
    """Returns numbers in any notation, Fortran's D included, with NaN for a blank or damaged field."""
    is_letter_d = (fields | 0x20) == ord("d")  # in either case
    texts = as_strings(np.where(is_letter_d, np.uint8(ord("E")), fields))
    try:
        values = texts.astype(np.float64)
    except ValueError:
        values = np.array([_float(text) for text in texts.tolist()], np.float64)
    return np.where(np.isfinite(values), values, np.nan)


def _float(text: bytes) -> float:
    try:
        return float(text)
    except ValueError:
        return np.nan


def numbers_in(text: str) -> list[float]:
    """Returns all numbers in a text. It is for header lines, whose writers do not all keep the columns."""
    return [float(number) for number in re.findall(r"[-+]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d\d?)?", text, re.ASCII)]
