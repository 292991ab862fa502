"""Typed or spreadsheet text to rows of cells: delimiters, decimal commas, titles, comments and empty rows."""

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
    titles: list[str]  # of the columns; empty where the file has none
    rows: list[list[str]]  # all of one length, numbers with a decimal point
    line_numbers: list[int]
    heading: str  # the last line above the rows, be it a comment
    skipped: list[int]  # numbers of the lines among the rows that are no row


def is_missing(cell: str) -> bool:
    return cell.lower() in _MISSING


def read_table(text: str, file: str) -> TextTable:
    """Columns of words, such as remarks, are left out."""
    text = unicodedata.normalize("NFKC", text).translate({0x2212: "-", 0x2013: "-", 0x200B: None})
    numbered = [(number, _COMMENT.sub("", line)) for number, line in enumerate(text.split("\n"), 1)]
    lines = [(number, line.rstrip()) for number, line in numbered if line.strip(' \t,;"')]
    delimiter = _delimiter([line for _, line in lines], file)
    split = {number: _cells(line, delimiter) for number, line in lines}
    shapes = {number: _shape(cells, delimiter) for number, cells in split.items()}
    usual = Counter(shape for shape in shapes.values() if "v" in shape).most_common(1)
    if not usual:
        raise InputError("It holds no rows of numbers.", remedy="Give one sample a line.", file=file)
    shape = usual[0][0]
    columns = [column for column, kind in enumerate(shape) if kind == "v"]
    fitting = re.compile("".join("[v-]" if kind == "v" else "[w-]" for kind in shape))
    data = [number for number, its in shapes.items() if fitting.fullmatch(its) and (shape == "v" or "v" in its)]
    # Above the rows stand titles, unless a line there has a number where the rows do: that is a damaged row.
    others = sorted(set(split) - set(data))
    skipped = [
        number for number in others if number > data[0] or ("v", "v") in zip(shapes[number], shape, strict=False)
    ]
    above = [split[number] for number in others if number not in skipped and len(split[number]) > columns[-1]]
    above = [cells for cells in above[-2:] if delimiter != " " or len(cells) == len(shape)]
    titles = [" ".join(cells[column] for cells in above).strip() for column in columns] if above else []
    if "w" in shape:
        _refuse_mixed_units([split[number] for number in data], shape, file)
    rows = [[split[number][column] for column in columns] for number in data]
    if not text.endswith("\n") and data[-1] == numbered[-1][0] and is_cut([row[-1] for row in rows]):
        skipped.append(data.pop())
        rows.pop()
    heading = next((line for line in reversed(text.split("\n", data[0])[: data[0] - 1]) if line.strip(" \t#,;")), "")
    if "w" in shape and not titles:  # a unit after each value says as much as a title
        heading += "".join(f" {cell}" for cell in split[data[0]] if cell in _TIME_UNITS)
    return TextTable(titles, with_decimal_points(rows, data, file), data, heading, skipped)


def is_cut(numbers: list[str]) -> bool:
    """Whether the last lacks digits or an exponent that all the others have: 2.5e-08 cut to 2.5 would ruin a series."""

    def length_after(marks: str, number: str) -> int:
        return len(re.split(f"[{marks}]", number + marks[0], maxsplit=1)[1])

    others = numbers[-200:-1]
    decimals = {length_after(".,", number) for number in others}
    fewer_decimals = len(others) > 5 and len(decimals) == 1 and length_after(".,", numbers[-1]) < min(decimals)
    shortest_exponent = min((length_after("eEdD", number) for number in others), default=0)
    return fewer_decimals or (len(others) > 5 and length_after("eEdD", numbers[-1]) < shortest_exponent)


def _shape(cells: list[str], delimiter: str) -> str:
    """Per cell v for a value, - for a missing one and w for words. Where delimiters mark them, last words are free."""
    shape = "".join(["v" if is_value(cell) else "-" if is_missing(cell) else "w" for cell in cells])
    return shape if delimiter == " " or (cells and cells[-1] in _TIME_UNITS) else shape.rstrip("w") or shape


def _refuse_mixed_units(rows: list[list[str]], shape: str, file: str) -> None:
    for column, kind in enumerate(shape):
        units = {row[column] for row in rows} & _TIME_UNITS if kind == "w" else set()
        if len(units) > 1:
            raise InputError(f"It mixes the units {listed(sorted(units))}.", remedy="Use one throughout.", file=file)


def _cells(line: str, delimiter: str) -> list[str]:
    if delimiter == " ":
        cells = [cell.strip('"') for cell in _DATE_THEN_TIME.sub(r"\1T\2\3", line).split()]
    elif '"' not in line and (delimiter == "," or delimiter not in line):
        cells = _BLANK_IN_A_NUMBER.sub(" _", line).split(
            delimiter
        )  # here `1 101` may be two columns, so it is no value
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
    return bool(_NUMBER.fullmatch(cell) or _GROUPED.fullmatch(cell) or looks_like_date(cell))


def _delimiter(lines: list[str], file: str) -> str:
    """The delimiter under which most lines are rows of numbers; of equals, the one that gives more columns."""
    sample = lines[:200] + lines[200:][-200:]
    scores = {}
    for delimiter in _DELIMITERS:
        shapes = [_shape(_cells(line, delimiter), " ") for line in sample]
        values = [shape.count("v") for shape in shapes if "v" in shape]
        scores[delimiter] = len(values), sum(values) - sum(shape.count("w") for shape in shapes if "v" in shape)
    best = max(scores, key=scores.__getitem__)
    if best == "," and scores[";"][0] == scores[","][0] and scores[";"] != scores[","]:
        return "," if _comma_divides(sample, file) else ";"
    return best


def _comma_divides(lines: list[str], file: str) -> bool:
    """Whether `12,345` is two columns and not one number with a decimal comma."""
    pairs = [line.split(",") for line in lines if _NUMBER.fullmatch(line.strip())]
    titled = any(line.count(",") == 1 and "v" not in _shape(_cells(line, ","), " ") for line in lines)
    if not pairs:  # 57.800,1 could be one number, with a point between its thousands
        return titled
    if any(len(pair) == 1 for pair in pairs):
        return False
    firsts = [int(first) for first, _ in pairs if first.strip(" +-")]
    steps = [later - earlier for earlier, later in pairwise(firsts)]
    in_order = len(steps) > 1 and max(sum(step > 0 for step in steps), sum(step < 0 for step in steps)) >= 0.8 * len(
        steps
    )
    if in_order and titled:
        return True
    if in_order or (titled and len(set(firsts)) > 0.8 * len(firsts)):
        cause = f'"{",".join(pairs[0])}" may be two columns or one number with a decimal comma.'
        raise InputError(cause, remedy="Add a line of column titles, or use semicolons or decimal points.", file=file)
    return False


def with_decimal_points(rows: list[list[str]], line_numbers: list[int], file: str) -> list[list[str]]:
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
