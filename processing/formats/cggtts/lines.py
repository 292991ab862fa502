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

_Bytes = NDArray[np.uint8]


@dataclass(frozen=True)
class ParsedLines:
    """One row per line given. Numbers are in the file's units, and NaN where filled."""

    satellite: NDArray[np.bytes_]
    frc: NDArray[np.bytes_]
    numbers: dict[str, Floats]
    readable: Flags
    shifted: Flags  # read by the blanks between its values, since they are not in their columns
    wrong_checksum: Flags


@dataclass(frozen=True)
class _Plan:
    """A layout as masks and weights over the character positions."""

    names: list[str]
    weights: Floats  # position by number: the power of ten
    members: NDArray[np.float32]  # position by number: 1 inside it
    inner: Flags  # positions of a number that are followed by another of it
    last: list[int]
    separators: list[int]
    nines: Floats
    can_be_filled: Flags


@cache
def _plan(layout: Layout) -> _Plan:
    numeric = [column for column in layout.columns if column.name not in _TEXT_COLUMNS]
    weights = np.zeros((layout.checksum_at, len(numeric)))
    for index, column in enumerate(numeric):
        weights[layout.slices[column.name], index] = 10.0 ** np.arange(column.width)[::-1]
    return _Plan(
        names=[column.name for column in numeric],
        weights=weights,
        members=(weights > 0).astype(np.float32),
        inner=np.asarray((weights > 1).any(axis=1)),
        last=[layout.slices[column.name].stop - 1 for column in numeric],
        separators=[where.stop for where in layout.slices.values()],
        nines=np.array([10.0**column.width - 1 for column in numeric]),
        can_be_filled=np.array([column.name not in ("MJD", "STTIME", "FR", "HC") for column in numeric]),
    )


def parse_lines(lines: Sequence[str], layout: Layout) -> ParsedLines:
    plan, width = _plan(layout), layout.checksum_at
    padded = "".join([line[: width + 2].ljust(width + 2) for line in lines]).encode("ascii", "replace")
    whole = np.frombuffer(padded, np.uint8).reshape(len(lines), width + 2)
    characters = whole[:, :width]
    numbers, signed, readable = _regular_numbers(characters, plan)
    satellite = _text_column(characters, layout.slices["SAT"])
    frc = _text_column(characters, layout.slices["FRC"]) if layout.has_frc else np.zeros(len(lines), "S3")
    shifted = np.zeros(len(lines), bool)
    for row in np.flatnonzero(~readable).tolist():
        fields, shifted[row] = split_line(lines[row], layout)
        if fields and (values := _odd_numbers(fields, plan.names)):
            numbers[row], readable[row] = values, True
            signed[row] = [fields[name].startswith(("+", "-")) for name in plan.names]
            satellite[row], frc[row] = fields["SAT"], fields.get("FRC", "")

    # Nines that fill the field, with or without a sign in its first place; for REFSV and REFSYS ten nines are enough.
    size = np.abs(numbers)
    filled = (size == plan.nines) | ((size == plan.nines // 10) & (signed | (plan.nines > 1e10)))
    numbers[filled & plan.can_be_filled] = np.nan
    return ParsedLines(
        satellite=satellite,
        frc=frc,
        numbers=dict(zip(plan.names, numbers.T, strict=True)),
        readable=readable,
        shifted=shifted & readable,
        wrong_checksum=_wrong_checksums(whole) & readable & ~shifted,
    )


def _regular_numbers(characters: _Bytes, plan: _Plan) -> tuple[Floats, Flags, Flags]:
    """Values, which of them have a sign, and the lines in which each is blanks, a sign and digits in its columns."""
    digits = characters - np.uint8(_ZERO)
    is_digit, is_blank, is_minus = digits < 10, characters == _BLANK, characters == _MINUS
    is_sign = is_minus | (characters == _PLUS)
    fits = is_blank[:, :-1] | ((is_digit | is_sign)[:, :-1] & is_digit[:, 1:]) | ~plan.inner[:-1]
    regular = fits.all(axis=1) & is_digit[:, plan.last].all(axis=1) & is_blank[:, plan.separators].all(axis=1)
    signs = (is_sign.view(np.uint8) + is_minus).astype(np.float32) @ plan.members  # 1 for plus, 2 for minus
    numbers = (digits * is_digit).astype(np.float64) @ plan.weights
    return np.where(signs == 2, -numbers, numbers), signs > 0, regular


def _text_column(characters: _Bytes, where: slice) -> NDArray[np.bytes_]:
    return np.ascontiguousarray(characters[:, where]).view("S3")[:, 0].copy()


def _wrong_checksums(whole: _Bytes) -> Flags:
    hexadecimal = np.frombuffer(b"0123456789abcdef", np.uint8)
    right = whole[:, :-2].sum(axis=1, dtype=np.uint8)
    written = whole[:, -2:] | np.uint8(0x20)  # lower case; digits and blanks stay
    high_fits = (written[:, 0] == hexadecimal[right >> 4]) | ((written[:, 0] == _BLANK) & (right < 16))
    return ~(high_fits & (written[:, 1] == hexadecimal[right & 15])) & (written != _BLANK).any(axis=1)


def split_line(line: str, layout: Layout) -> tuple[dict[str, str] | None, bool]:
    """A line's fields by their columns if it keeps them, else by blanks; and whether it was by blanks."""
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
