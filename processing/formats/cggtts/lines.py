"""Track lines to numbers: all regular lines at once as a byte matrix, the odd ones singly."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache

import numpy as np
from numpy.typing import NDArray

from processing.formats.cggtts.columns import Layout
from processing.numerics.arrays import Flags, Floats

_TEXT_COLUMNS = ("SAT", "CL", "FRC")
_WHOLE_NUMBER = re.compile(r"[-+]? *\d{1,15}", re.ASCII)
_SATELLITE = re.compile(r"[A-Z][ \d]\d|[A-Z]\d|\d{1,3}", re.ASCII)
_BLANK, _PLUS, _MINUS, _ZERO = b" +-0"
_POWERS_OF_TEN = 10.0 ** np.arange(11)[::-1]  # of the digits in the widest column

_Bytes = NDArray[np.uint8]


@dataclass(frozen=True)
class ParsedLines:
    """The values of track lines, one element for each line. Numbers are in the file's units, and NaN where filled."""

    satellite: NDArray[np.bytes_]
    frc: NDArray[np.bytes_]
    numbers: dict[str, Floats]
    readable: Flags
    shifted: Flags  # read by the blanks between its values, since they are not in their columns
    wrong_checksum: Flags


@dataclass(frozen=True)
class _Plan:
    """Where a layout's numbers lie among the character positions of a line."""

    names: list[str]  # of the columns that hold numbers
    places: list[slice]
    inner: Flags  # the positions of a number but its last
    last: list[int]  # the last position of each number
    separators: list[int]  # the positions of the blanks between the columns
    nines: Floats  # each number's fill value
    can_be_filled: Flags


@cache
def _plan(layout: Layout) -> _Plan:
    numeric = [column for column in layout.columns if column.name not in _TEXT_COLUMNS]
    places = [layout.slices[column.name] for column in numeric]
    inner = np.zeros(layout.checksum_at, bool)
    for place in places:
        inner[place.start : place.stop - 1] = True
    return _Plan(
        names=[column.name for column in numeric],
        places=places,
        inner=inner,
        last=[place.stop - 1 for place in places],
        separators=[where.stop for where in layout.slices.values()],
        nines=np.array([10.0**column.width - 1 for column in numeric]),
        can_be_filled=np.array([column.name not in ("MJD", "STTIME", "FR", "HC") for column in numeric]),
    )


def parse_lines(lines: Sequence[str], layout: Layout) -> ParsedLines:
    """Returns the values in these track lines, and tells which lines are faulty."""
    plan = _plan(layout)
    with_checksums = _byte_matrix(lines, layout.checksum_at + 2)
    characters = with_checksums[:, :-2]
    numbers, signed, readable = _regular_numbers(characters, plan)
    satellite = _text_column(characters, layout.slices["SAT"])
    frc = _text_column(characters, layout.slices["FRC"]) if layout.has_frc else np.zeros(len(lines), "S3")

    shifted = np.zeros(len(lines), bool)
    for row in np.flatnonzero(~readable).tolist():
        fields, shifted[row] = split_line(lines[row], layout)
        if not fields:
            continue
        values = _odd_numbers(fields, plan.names)
        if not values:
            continue
        readable[row] = True
        numbers[row] = values
        signed[row] = [fields[name].startswith(("+", "-")) for name in plan.names]
        satellite[row] = fields["SAT"]
        frc[row] = fields.get("FRC", "")

    numbers[_is_fill_value(numbers, signed, plan)] = np.nan
    return ParsedLines(
        satellite=satellite,
        frc=frc,
        numbers=dict(zip(plan.names, numbers.T, strict=True)),
        readable=readable,
        shifted=shifted & readable,
        wrong_checksum=_wrong_checksums(with_checksums) & readable & ~shifted,
    )


def _byte_matrix(lines: Sequence[str], width: int) -> _Bytes:
    """Returns one row of bytes for each line, which is cut or padded with blanks to this width."""
    if set(map(len, lines)) != {width}:
        lines = [line[:width].ljust(width) for line in lines]
    content = "".join(lines).encode("ascii", "replace")
    return np.frombuffer(content, np.uint8).reshape(len(lines), width)


def _is_fill_value(numbers: Floats, signed: Flags, plan: _Plan) -> Flags:
    """Tells where nines fill a field, with or without a sign in its first place."""
    size = np.abs(numbers)
    one_nine_less_is_enough = signed | (plan.nines > 1e10)  # for REFSV and REFSYS, ten nines are always enough
    is_nines = (size == plan.nines) | ((size == plan.nines // 10) & one_nine_less_is_enough)
    return is_nines & plan.can_be_filled


def _regular_numbers(characters: _Bytes, plan: _Plan) -> tuple[Floats, Flags, Flags]:
    """Returns the numbers, which of them have a sign, and which lines are regular.

    A line is regular if each of its numbers is blanks, a sign and digits, within its own columns.
    """
    by_position = np.ascontiguousarray(characters.T)  # so that each step below runs along all lines at once
    digits = by_position - np.uint8(_ZERO)
    is_digit = digits < 10
    is_blank = by_position == _BLANK
    is_minus = by_position == _MINUS
    is_sign = is_minus | (by_position == _PLUS)
    # Inside a number, a sign or a digit must be followed by a digit.
    fits = is_blank[:-1] | ((is_digit | is_sign)[:-1] & is_digit[1:])
    regular = fits[plan.inner[:-1]].all(axis=0)
    regular &= is_digit[plan.last].all(axis=0)
    regular &= is_blank[plan.separators].all(axis=0)

    digits *= is_digit
    sizes = np.array([_POWERS_OF_TEN[place.start - place.stop :] @ digits[place] for place in plan.places])
    signed = np.array([is_sign[place].any(axis=0) for place in plan.places])
    negative = np.array([is_minus[place].any(axis=0) for place in plan.places])
    return np.where(negative, -sizes, sizes).T, signed.T, regular


def _text_column(characters: _Bytes, where: slice) -> NDArray[np.bytes_]:
    return np.ascontiguousarray(characters[:, where]).view("S3")[:, 0].copy()


def _wrong_checksums(lines: _Bytes) -> Flags:
    """Tells which lines end in a checksum that is not the sum of their other bytes."""
    hexadecimal = np.frombuffer(b"0123456789abcdef", np.uint8)
    right = lines[:, :-2].sum(axis=1, dtype=np.uint8)
    written = lines[:, -2:] | np.uint8(0x20)  # lower case; digits and blanks stay
    high_fits = (written[:, 0] == hexadecimal[right >> 4]) | ((written[:, 0] == _BLANK) & (right < 16))
    low_fits = written[:, 1] == hexadecimal[right & 15]
    has_checksum = (written != _BLANK).any(axis=1)
    return ~(high_fits & low_fits) & has_checksum


def split_line(line: str, layout: Layout) -> tuple[dict[str, str] | None, bool]:
    """Returns a line's fields by name, or None, and whether they had to be split at blanks instead of by columns."""
    width = layout.checksum_at
    if not line.isascii():
        return None, False
    if len(line.rstrip()) >= width - 1 and all(line.ljust(width)[at.stop] == " " for at in layout.slices.values()):
        return {name: line[where].strip() for name, where in layout.slices.items()}, False
    # One word more than the columns, and that a checksum: else a value is missing and the rest would move up.
    words = line.split()
    ends_in_checksum = len(words) == len(layout.columns) + 1 and re.fullmatch(r"[0-9A-Fa-f]{2}", words[-1])
    if ends_in_checksum or (len(words) == len(layout.columns) and not layout.has_checksum):
        return dict(zip(layout.slices, words, strict=False)), True
    return None, False


def _odd_numbers(fields: dict[str, str], names: list[str]) -> list[float] | None:
    """Returns the numbers of a line that is not regular, or None if one of them cannot be understood."""
    if not _SATELLITE.fullmatch(fields["SAT"]) or len(fields.get("FRC", "")) > 3:
        return None
    values = []
    for name in names:
        text = fields[name].replace(" ", "0") if name == "STTIME" else fields[name]
        if _WHOLE_NUMBER.fullmatch(text):
            values.append(float(text.replace(" ", "")))
        elif not text.lstrip("+-").strip("*") or text.lower() == "nan" or name in ("IOE", "FR", "HC"):
            values.append(np.nan)
        else:
            return None
    return values
