"""Changing values in the lines of a CGGTTS file, and leaving the rest as written."""

import re
from collections.abc import Mapping, Sequence
from datetime import UTC, datetime

from processing.formats.cggtts.columns import Layout
from processing.formats.cggtts.delay_lines import CAL_ID, delay_lines
from processing.formats.cggtts.header import CARRIED_ON, DELAY_LINE, header_checksum
from processing.formats.cggtts.lines import split_line
from processing.formats.cggtts.reader import SECOND_IN_TENTHS_OF_NS
from processing.formats.cggtts.writer import with_checksum
from processing.physics.delays import Delays


def edited_header(lines: Sequence[str], delays: Delays, version: str) -> list[str]:
    """With new delay lines, today's REV DATE and a right checksum."""
    new_lines = delay_lines(delays)
    if version == "01":  # its delay lines hold nothing but a value
        new_lines[0] = CAL_ID.split(new_lines[0])[0].rstrip()
    kept: list[str] = []
    for line in lines:
        key = line.partition("=")[0].strip().upper()
        if DELAY_LINE.match(line) or CARRIED_ON.match(line):
            kept, new_lines = kept + new_lines, []
        elif key == "REV DATE":
            kept.append(f"REV DATE = {datetime.now(UTC):%Y-%m-%d}")
        elif key.startswith("COMMENT"):
            comment = CAL_ID.sub("", line).rstrip(" ,;") if CAL_ID.search(line) else line
            kept.append(comment + f" CAL_ID = {delays.cal_id}" * bool(version == "01" and delays.cal_id))
        elif line.strip() and key != "CKSUM":
            kept.append(line)
    kept += new_lines
    return [*kept, f"CKSUM = {header_checksum(kept):02X}", ""]


def edited_line(line: str, layout: Layout, shifts: Mapping[str, int]) -> str:
    """A readable track line with these columns moved, in their own units, and a right checksum."""
    fields, by_blanks = split_line(line, layout)
    assert fields
    texts = []
    for column in layout.columns:
        text = (
            fields[column.name].rjust(column.width)
            if by_blanks
            else line[layout.slices[column.name]].ljust(column.width)
        )
        if shifts.get(column.name):
            value = int(text.replace(" ", "")) + shifts[column.name]
            if abs(value) >= SECOND_IN_TENTHS_OF_NS - 1:  # wrapped past the second, or onto the fill value
                value -= SECOND_IN_TENTHS_OF_NS if value > 0 else -SECOND_IN_TENTHS_OF_NS
            text = f"{value:{'+' * (column.signed and bool(re.search('[-+]', text)))}{column.width}d}"
            text = text if len(text) == column.width else "9" * column.width
        texts.append(text)
    return with_checksum(" ".join(texts) + " ") + ("" if by_blanks else line[layout.checksum_at + 2 :].rstrip())
