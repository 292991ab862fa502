"""What the headers of all RINEX files share: lines labelled from column 61."""

import re
from collections.abc import Iterable

from processing.errors import InputError
from processing.formats.fixed_width import numbers_in

Records = dict[str, list[str]]  # the texts of each label


def split_header(content: bytes, file: str, label_column: int = 60) -> tuple[Records, int]:
    """Returns the header's records, and the byte at which the data start."""
    end = content.find(b"END OF HEADER")
    if end < 0:
        raise InputError("The file is cut short in its header.", remedy="Copy it again from its source.", file=file)
    line_end = content.find(b"\n", end)
    start = line_end + 1 if line_end >= 0 else len(content)
    return records_of(content[:end].split(b"\n"), label_column), start


def records_of(lines: Iterable[bytes], label_column: int = 60) -> Records:
    """Returns the texts of these header lines, by label."""
    records: Records = {}
    for line in lines:
        try:
            text = line.decode()
        except UnicodeDecodeError:
            text = line.decode("latin-1")
        if not re.match(r"[A-Z#][A-Z #/:]", text[label_column:]):  # a writer that counted bytes, not characters
            text = line.decode("latin-1")
        records.setdefault(text[label_column:].strip(), []).append(text[:label_column])
    return records


def first(records: Records, label: str) -> str:
    """Returns the text of the first line with this label, or an empty text."""
    return records.get(label, [""])[0]


def version_of(records: Records, file: str) -> float:
    """Returns the file's RINEX version, or refuses one that is not known."""
    numbers = numbers_in(first(records, "RINEX VERSION / TYPE")[:20])
    if not numbers or not 1 <= numbers[0] < 5:
        raise InputError("Its RINEX version is missing or not known: 2, 3 and 4 are read.", file=file, line=1)
    return numbers[0]


def satellite_name(text: str, default_system: str = "G") -> str:
    """Returns `G05` for `G 5` or ` 5`, and an empty text for what is no satellite."""
    match = re.fullmatch(r"([A-Z ]?) ?(\d\d?)", text.rstrip(), re.ASCII)
    if not match:
        return ""
    system = match[1].strip() or default_system
    return f"{system}{int(match[2]):02d}"
