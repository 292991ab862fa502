"""Changing values in the lines of a CGGTTS file, and leaving the rest as written."""

import re
from collections.abc import Mapping, Sequence
from datetime import UTC, datetime

from processing.formats.cggtts.columns import Column, Layout
from processing.formats.cggtts.delay_lines import CAL_ID, delay_lines
from processing.formats.cggtts.header import CARRIED_ON, DELAY_LINE, header_checksum
from processing.formats.cggtts.lines import split_line
from processing.formats.cggtts.reader import SECOND_IN_TENTHS_OF_NS
from processing.formats.cggtts.writer import with_checksum
from processing.physics.delays import Delays


def edited_header(lines: Sequence[str], delays: Delays, version: str) -> list[str]:
    """Returns the header's lines with new delay lines, today's REV DATE and a right checksum."""
    new_lines = delay_lines(delays)
    if version == "01":  # its delay lines hold nothing but a value
        new_lines[0] = CAL_ID.split(new_lines[0])[0].rstrip()
    kept: list[str] = []
    for line in lines:
        key = line.partition("=")[0].strip().upper()
        if DELAY_LINE.match(line) or CARRIED_ON.match(line):
            kept += new_lines  # all in the place of the first old one
            new_lines = []
        elif key == "REV DATE":
            kept.append(f"REV DATE = {datetime.now(UTC):%Y-%m-%d}")
        elif key.startswith("COMMENT"):
            kept.append(_edited_comment(line, delays.cal_id, version))
        elif line.strip() and key != "CKSUM":
            kept.append(line)
    kept += new_lines
    return [*kept, f"CKSUM = {header_checksum(kept):02X}", ""]


def _edited_comment(line: str, cal_id: str, version: str) -> str:
    """Returns the line without an old Cal_ID. Version 01 has no other place for the new one."""
    if CAL_ID.search(line):
        line = CAL_ID.sub("", line).rstrip(" ,;")
    if version == "01" and cal_id:
        line += f" CAL_ID = {cal_id}"
    return line


def edited_line(line: str, layout: Layout, shifts: Mapping[str, int]) -> str:
    """Returns a readable track line with the shifts added, in their columns' own units, and with a right checksum."""
    fields, by_blanks = split_line(line, layout)
    assert fields
    texts = []
    for column in layout.columns:
        if by_blanks:
            text = fields[column.name].rjust(column.width)
        else:
            text = line[layout.slices[column.name]].ljust(column.width)
        if shifts.get(column.name):
            text = _shifted_field(text, column, shifts[column.name])
        texts.append(text)
    remark = "" if by_blanks else line[layout.checksum_at + 2 :].rstrip()
    return with_checksum(" ".join(texts) + " ") + remark


def _shifted_field(text: str, column: Column, shift: int) -> str:
    """Returns the field with the shift added, or the fill value if the sum does not fit."""
    value = int(text.replace(" ", "")) + shift
    if abs(value) >= SECOND_IN_TENTHS_OF_NS - 1:  # wrapped past the second, or onto the fill value
        value -= SECOND_IN_TENTHS_OF_NS if value > 0 else -SECOND_IN_TENTHS_OF_NS
    sign = "+" if column.signed and re.search("[-+]", text) else ""
    shifted = f"{value:{sign}{column.width}d}"
    if len(shifted) != column.width:
        return "9" * column.width
    return shifted
