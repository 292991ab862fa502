"""Typed or spreadsheet text to rows of cells: delimiters, decimal commas, titles, comments and empty rows."""

import csv
import re
from collections import Counter
from dataclasses import dataclass
from itertools import pairwise

from processing.errors import InputError
from processing.physics.timescales import looks_like_date

_NUMBER = re.compile(r"[-+]?(\d+([.,]\d*)?|[.,]\d+)([eEdD][-+]?\d+)?", re.ASCII)
_GROUPED = re.compile(r"[-+]?[1-9]\d{0,2}([,. '])\d{3}(\1\d{3})*(?!\1)([.,]\d+)?", re.ASCII)
_MISSING = {"", "nan", "na", "n/a", "#n/a", "null", "none", "-", "--"}
_COMMENT = re.compile(r"(?:^|\s)(?:#(?!N/A)|%|//|!).*")
_DATE_THEN_TIME = re.compile(r"(\d{1,4}[-./]\d{1,2}[-./]\d{1,4}) +(\d{1,2}:\d\d)")
_DELIMITERS = (";", "\t", "|", ",", " ")


@dataclass(frozen=True)
class Table:
    titles: list[str]  # of the columns; empty where the file has none
    rows: list[list[str]]  # all of one length, numbers with a decimal point
    line_numbers: list[int]
    skipped: list[int]  # numbers of the lines among the rows that are no row


def is_missing(cell: str) -> bool:
    return cell.lower() in _MISSING


def read_table(text: str, file: str) -> Table:
    text = text.translate({0x2212: "-", 0x2013: "-", 0xA0: " ", 0x202F: " ", 0x200B: None})
    numbered = [(number, _COMMENT.sub("", line)) for number, line in enumerate(text.split("\n"), 1)]
    lines = [(number, line.rstrip()) for number, line in numbered if line.strip(' \t,;"')]
    delimiter = _delimiter([line for _, line in lines], file)
    split = [(number, _cells(line, delimiter)) for number, line in lines]
    data = {number: cells for number, cells in split if _is_data(cells)}
    if not data:
        raise InputError("It holds no rows of numbers.", remedy="Give one sample a line.", file=file)
    width = Counter(map(len, data.values())).most_common(1)[0][0]
    data = {number: cells for number, cells in data.items() if len(cells) == width}
    first = next(iter(data))
    # Above the rows stand titles, unless a line there starts with a number: that is a damaged row.
    skipped = [
        number for number, cells in split if number not in data and (number > first or (cells and _is_value(cells[0])))
    ]
    titles = next((cells for number, cells in reversed(split) if number < first and number not in skipped), [])
    rows = _with_decimal_points(list(data.values()), list(data), file)
    used = [column for column in range(width) if any(row[column] for row in rows)]
    if len(used) < width:
        rows = [[row[column] for column in used] for row in rows]
    return Table([titles[column] for column in used] if len(titles) == width else [], rows, list(data), skipped)


def _cells(line: str, delimiter: str) -> list[str]:
    if delimiter == " ":
        cells = [cell.strip('"') for cell in _DATE_THEN_TIME.sub(r"\1T\2", line).split()]
    elif '"' in line:
        cells = next(csv.reader([line[:4096].replace("\0", "")], delimiter=delimiter, skipinitialspace=True))
    else:
        cells = line.split(delimiter)
    cells = [cell.strip() for cell in cells]
    while cells and not cells[-1]:
        cells.pop()
    if len(cells) > 1 and ":" in cells[1] and ":" not in cells[0] and looks_like_date(cells[0]):
        cells[:2] = [f"{cells[0]} {cells[1]}"]
    return cells


def _is_value(cell: str) -> bool:
    return bool(_NUMBER.fullmatch(cell) or _GROUPED.fullmatch(cell) or looks_like_date(cell))


def _is_data(cells: list[str]) -> bool:
    return any(cells) and all(_is_value(cell) or is_missing(cell) for cell in cells)


def _delimiter(lines: list[str], file: str) -> str:
    """The delimiter under which most lines are rows of numbers; of equals, the one that gives more columns."""
    sample = lines[:200] + lines[200:][-200:]
    scores = {}
    for delimiter in _DELIMITERS:
        widths = [len(cells) for line in sample if _is_data(cells := _cells(line, delimiter))]
        scores[delimiter] = len(widths), sum(widths)
    best = max(scores, key=scores.__getitem__)
    if best == "," and scores[";"][0] == scores[","][0] and scores[";"] != scores[","]:
        return "," if _comma_divides(sample, file) else ";"
    return best


def _comma_divides(lines: list[str], file: str) -> bool:
    """Whether `12,345` is two columns and not one number with a decimal comma."""
    pairs = [line.split(",") for line in lines if _NUMBER.fullmatch(line.strip())]
    if not any("," in line for line in lines if _NUMBER.fullmatch(line.strip())) or any(len(p) == 1 for p in pairs):
        return False
    firsts = [int(first) for first, _ in pairs if first.strip(" +-")]
    if len(firsts) > 2 and all(later > earlier for earlier, later in pairwise(firsts)):
        if any(line.count(",") == 1 and not _is_data(_cells(line, ",")) for line in lines):
            return True  # under two column titles
        cause = f'"{",".join(pairs[0])}" may be two columns or one number with a decimal comma.'
        raise InputError(cause, remedy="Add a line of column titles, or use semicolons or decimal points.", file=file)
    return False


def _with_decimal_points(rows: list[list[str]], line_numbers: list[int], file: str) -> list[list[str]]:
    """Each column has one decimal mark. Where 1,234 could be either, the column's other numbers decide."""
    for column in range(len(rows[0])):
        numbers = [row for row in rows if not is_missing(row[column]) and not looks_like_date(row[column])]
        marks = {_decimal_mark(row[column]) for row in numbers} - {""}
        if len(marks) > 1:
            at = next(index for index, row in enumerate(rows) if _decimal_mark(row[column]) == ",")
            cause = f'"{rows[at][column]}" has a decimal comma, and other numbers of its column a decimal point.'
            raise InputError(cause, remedy="Use one of the two throughout.", file=file, line=line_numbers[at])
        mark = marks.pop() if marks else "," if any("," in row[column] for row in numbers) else "."
        plain = str.maketrans({",": None, ".": None, " ": None, "'": None, "d": "e", "D": "e"} | {mark: "."})
        for row in numbers:
            row[column] = row[column].translate(plain)
    return rows


def _decimal_mark(number: str) -> str:
    """The mark that is surely the decimal one, or nothing."""
    if grouped := _GROUPED.fullmatch(number):
        return (grouped[3] or "")[:1] or ({",": ".", ".": ","}.get(grouped[1], "") if grouped[2] else "")
    return "," if "," in number else "." if "." in number else ""
