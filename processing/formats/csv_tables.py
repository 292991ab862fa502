"""CSV for spreadsheets."""

import csv
import io
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

from numpy.typing import NDArray


def write_csv(titles: Sequence[str], rows: Iterable[Sequence[object]]) -> str:
    """Returns a table as CSV text, with numbers to 12 digits."""
    text = io.StringIO()
    writer = csv.writer(text)
    writer.writerow(titles)
    writer.writerows([_cell(value) for value in row] for row in rows)
    return text.getvalue()


def _cell(value: object) -> object:
    """Returns the value as it is written. Text that starts like a formula is quoted, or a spreadsheet would run it."""
    if isinstance(value, str) and value.lstrip().startswith(("=", "+", "-", "@")):
        return f"'{value}"
    return f"{value:.12g}" if isinstance(value, float) else value


def write_columns(columns: Mapping[str, tuple[NDArray[Any], str]]) -> str:
    """Returns a long table of numbers as CSV text. Each column is given by its title, with its values and %-format."""
    pattern = ",".join(pattern for _, pattern in columns.values())
    rows = zip(*(values.tolist() for values, _ in columns.values()), strict=True)
    return "\r\n".join([",".join(columns), *(pattern % row for row in rows), ""])
