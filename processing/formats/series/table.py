"""Typed or spreadsheet text to rows of cells: delimiters, decimal commas, titles, comments and empty rows.

A line's shape has one letter for each cell: v for a value, - for a missing one, and w for words. The lines that fit the
most common shape are the rows.
"""

import csv
import re
import unicodedata
from collections import Counter
from dataclasses import dataclass
from itertools import pairwise

from processing.errors import InputError
from processing.physics.timescales import looks_like_date
from processing.wording import listed

_NUMBER = re.compile(r"[-+]?(\d+([.,]\d*)?|[.,]\d+)([eEdD][-+]?\d+)?", re.ASCII)
_GROUPED = re.compile(r"[-+]?[1-9]\d{0,2}([,. '])\d{3}(\1\d{3})*(?!\1)([.,]\d+)?", re.ASCII)
_MISSING = {"", "nan", "na", "n/a", "#n/a", "null", "none", "-", "--"}
_COMMENT = re.compile(r"(?:^|\s)(?:#(?!N/A|[A-Z/0]+[!?])|%|//|!).*")
_DATE_THEN_TIME = re.compile(r"(\d{1,4}[-./]\d{1,2}[-./]\d{1,4}) +(\d{1,2}:\d\d\S*)(?: +([AP]M)\b)?", re.I)
_BLANK_IN_A_NUMBER = re.compile(r"(?<=\d) (?=\d{3}\b)")
_TIME_UNITS = {"s", "ms", "us", "μs", "ns", "ps"}
_DELIMITERS = (";", "\t", "|", ",", " ")


@dataclass(frozen=True)
class TextTable:
    """The columns of numbers and dates that a text holds, as cells of text."""

    titles: list[str]  # of the columns; empty where the file has none
    rows: list[list[str]]  # all of one length, numbers with a decimal point
    line_numbers: list[int]
    heading: str  # the last line above the rows, be it a comment
    skipped: list[int]  # numbers of the lines among the rows that are no row


def is_missing(cell: str) -> bool:
    """Says whether the cell is empty or stands for a missing value, as NaN and #N/A do."""
    return cell.lower() in _MISSING


def read_table(text: str, file: str) -> TextTable:
    """Returns the rows of numbers in a text. Columns of words, such as remarks, are left out."""
    text = unicodedata.normalize("NFKC", text).translate({0x2212: "-", 0x2013: "-", 0x200B: None})
    lines = text.split("\n")
    contents = _without_comments(lines)
    delimiter = _delimiter(list(contents.values()), file)
    cells = {number: _cells(line, delimiter) for number, line in contents.items()}
    shapes = {number: _shape(line_cells, delimiter) for number, line_cells in cells.items()}
    usual_shape = _usual_shape(shapes, file)
    columns = [column for column, kind in enumerate(usual_shape) if kind == "v"]
    row_numbers, title_numbers, skipped = _sorted_lines(shapes, usual_shape)
    titles = _titles([cells[number] for number in title_numbers], columns, len(usual_shape), delimiter)
    if "w" in usual_shape:
        _refuse_mixed_units([cells[number] for number in row_numbers], usual_shape, file)

    rows = [[cells[number][column] for column in columns] for number in row_numbers]
    ends_in_a_row = not text.endswith("\n") and row_numbers[-1] == len(lines)
    if ends_in_a_row and is_cut([row[-1] for row in rows]):
        skipped.append(row_numbers.pop())
        rows.pop()
    heading = next((line for line in reversed(lines[: row_numbers[0] - 1]) if line.strip(" \t#,;")), "")
    if "w" in usual_shape and not titles:  # a unit after each value says as much as a title
        heading += "".join(f" {cell}" for cell in cells[row_numbers[0]] if cell in _TIME_UNITS)
    return TextTable(
        titles=titles,
        rows=with_decimal_points(rows, row_numbers, file),
        line_numbers=row_numbers,
        heading=heading,
        skipped=skipped,
    )


def _without_comments(lines: list[str]) -> dict[int, str]:
    """Returns the lines by number, without their comments, and without those that are then empty."""
    contents = {}
    for number, line in enumerate(lines, 1):
        content = _COMMENT.sub("", line)
        if content.strip(' \t,;"'):
            contents[number] = content.rstrip()
    return contents


def _usual_shape(shapes: dict[int, str], file: str) -> str:
    most_common = Counter(shape for shape in shapes.values() if "v" in shape).most_common(1)
    if not most_common:
        raise InputError("It holds no rows of numbers.", remedy="Give one sample a line.", file=file)
    return most_common[0][0]


def _sorted_lines(shapes: dict[int, str], usual_shape: str) -> tuple[list[int], list[int], list[int]]:
    """Returns the numbers of the lines that are rows, of those that may be titles, and of those that are skipped."""
    fitting = re.compile("".join("[v-]" if kind == "v" else "[w-]" for kind in usual_shape))
    rows: list[int] = []
    titles = []
    skipped = []
    for number, shape in shapes.items():
        if fitting.fullmatch(shape) and (usual_shape == "v" or "v" in shape):
            rows.append(number)
        # Above the rows stand titles, unless a line there has a number where the rows do: that is a damaged row.
        elif rows or ("v", "v") in zip(shape, usual_shape, strict=False):
            skipped.append(number)
        else:
            titles.append(number)
    return rows, titles, skipped


def _titles(lines_above: list[list[str]], columns: list[int], width: int, delimiter: str) -> list[str]:
    """Returns the titles of these columns, joined from the last two lines above the rows that reach them all."""
    title_lines = [cells for cells in lines_above if len(cells) > columns[-1]][-2:]
    if delimiter == " ":
        title_lines = [cells for cells in title_lines if len(cells) == width]
    if not title_lines:
        return []
    return [" ".join(cells[column] for cells in title_lines).strip() for column in columns]


def is_cut(numbers: list[str]) -> bool:
    """Says whether the last number lacks digits or an exponent that all the others have.

    2.5e-08 cut to 2.5 would ruin a series.
    """
    others = numbers[-200:-1]
    if len(others) <= 5:
        return False
    decimals = {_length_after(".,", number) for number in others}
    if len(decimals) == 1 and _length_after(".,", numbers[-1]) < min(decimals):
        return True
    return _length_after("eEdD", numbers[-1]) < min(_length_after("eEdD", number) for number in others)


def _length_after(marks: str, number: str) -> int:
    """Returns how many characters there are from the first of these marks on, or 0 if the number has none."""
    mark = re.search(f"[{marks}]", number)
    return len(number) - mark.start() if mark else 0


def _shape(cells: list[str], delimiter: str) -> str:
    """Returns the line's shape. Where delimiters mark the cells, words at its end do not count, except for a unit."""
    shape = "".join([_kind_of(cell) for cell in cells])
    if delimiter == " " or (cells and cells[-1] in _TIME_UNITS):
        return shape
    return shape.rstrip("w") or shape


def _kind_of(cell: str) -> str:
    if is_value(cell):
        return "v"
    return "-" if is_missing(cell) else "w"


def _refuse_mixed_units(rows: list[list[str]], shape: str, file: str) -> None:
    for column, kind in enumerate(shape):
        if kind != "w":
            continue
        units = {row[column] for row in rows} & _TIME_UNITS
        if len(units) > 1:
            raise InputError(f"It mixes the units {listed(sorted(units))}.", remedy="Use one throughout.", file=file)


def _cells(line: str, delimiter: str) -> list[str]:
    """Returns the line's cells, without empty ones at its end. A date and the time after it become one cell."""
    if delimiter == " ":
        cells = [cell.strip('"') for cell in _DATE_THEN_TIME.sub(r"\1T\2\3", line).split()]
    elif '"' not in line and (delimiter == "," or delimiter not in line):
        # Here `1 101` may be two columns, so it is marked to be no value.
        cells = _BLANK_IN_A_NUMBER.sub(" _", line).split(delimiter)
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


def is_value(cell: str) -> bool:
    """Says whether the cell holds a number or a date."""
    return bool(_NUMBER.fullmatch(cell) or _GROUPED.fullmatch(cell) or looks_like_date(cell))


def _delimiter(lines: list[str], file: str) -> str:
    """Returns the delimiter under which most lines are rows of numbers; of equals, the one that gives more columns."""
    sample = lines[:200] + lines[200:][-200:]
    scores = {}
    for delimiter in _DELIMITERS:
        shapes = [_shape(_cells(line, delimiter), " ") for line in sample]
        rows = [shape for shape in shapes if "v" in shape]
        values_less_words = sum(shape.count("v") - shape.count("w") for shape in rows)
        scores[delimiter] = (len(rows), values_less_words)
    best = max(scores, key=scores.__getitem__)
    if best == "," and scores[";"][0] == scores[","][0] and scores[";"] != scores[","]:
        return "," if _comma_divides(sample, file) else ";"
    return best


def _comma_divides(lines: list[str], file: str) -> bool:
    """Says whether `12,345` is two columns and not one number with a decimal comma."""
    pairs = [line.split(",") for line in lines if _NUMBER.fullmatch(line.strip())]
    titled = any(line.count(",") == 1 and "v" not in _shape(_cells(line, ","), " ") for line in lines)
    if not pairs:  # 57.800,1 could be one number, with a point between its thousands
        return titled
    if any(len(pair) == 1 for pair in pairs):
        return False
    firsts = [int(first) for first, _ in pairs if first.strip(" +-")]
    steps = [later - earlier for earlier, later in pairwise(firsts)]
    rises = sum(step > 0 for step in steps)
    falls = sum(step < 0 for step in steps)
    in_order = len(steps) > 1 and max(rises, falls) >= 0.8 * len(steps)
    if in_order and titled:
        return True
    if in_order or (titled and len(set(firsts)) > 0.8 * len(firsts)):
        cause = f'"{",".join(pairs[0])}" may be two columns or one number with a decimal comma.'
        raise InputError(cause, remedy="Add a line of column titles, or use semicolons or decimal points.", file=file)
    return False


def with_decimal_points(rows: list[list[str]], line_numbers: list[int], file: str) -> list[list[str]]:
    """Returns the rows, with their numbers rewritten in place as Python reads them.

    Each column has one decimal mark. Where 1,234 could be either, the column's other numbers decide.
    """
    for column in range(len(rows[0])):
        numbers = [row for row in rows if not is_missing(row[column]) and not looks_like_date(row[column])]
        marks = {_decimal_mark(row[column]) for row in numbers} - {""}
        if len(marks) > 1:
            at = next(index for index, row in enumerate(rows) if _decimal_mark(row[column]) == ",")
            cause = f'"{rows[at][column]}" has a decimal comma, and other numbers of its column a decimal point.'
            raise InputError(cause, remedy="Use one of the two throughout.", file=file, line=line_numbers[at])
        if marks:
            mark = marks.pop()
        elif any("," in row[column] for row in numbers):
            mark = ","
        else:
            mark = "."
        plain = str.maketrans({",": None, ".": None, " ": None, "'": None, "d": "e", "D": "e"} | {mark: "."})
        for row in numbers:
            row[column] = row[column].translate(plain)
    return rows


def _decimal_mark(number: str) -> str:
    """Returns the mark that is surely the decimal one, or an empty text."""
    grouped = _GROUPED.fullmatch(number)
    if grouped:
        separator, further_group, fraction = grouped.groups()
        if fraction:
            return fraction[0]
        if further_group:  # a mark that comes twice separates thousands
            return {",": ".", ".": ","}.get(separator, "")
        return ""
    if "," in number:
        return ","
    return "." if "." in number else ""
