"""CSV for spreadsheets."""

import csv
import io
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

from numpy.typing import NDArray


def write_csv(titles: Sequence[str], rows: Iterable[Sequence[object]]) -> str:
    text = io.StringIO()
    writer = csv.writer(text)
    writer.writerow(titles)
    writer.writerows([_cell(value) for value in row] for row in rows)
    return text.getvalue()


def _cell(value: object) -> object:
    """A spreadsheet would run text that starts like a formula."""
    if isinstance(value, str) and value.lstrip().startswith(("=", "+", "-", "@")):
        return f"'{value}"
    return f"{value:.12g}" if isinstance(value, float) else value


def write_columns(columns: Mapping[str, tuple[NDArray[Any], str]]) -> str:
    """Long tables of numbers: each column with its %-format."""
    pattern = ",".join(pattern for _, pattern in columns.values())
    rows = zip(*(values.tolist() for values, _ in columns.values()), strict=True)
    return "\r\n".join([",".join(columns), *(pattern % row for row in rows), ""])
