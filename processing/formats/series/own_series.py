"""One series out of a table that Linkcal has written, with the meaning that it was written with."""

from dataclasses import dataclass
from itertools import pairwise

from processing.errors import InputError
from processing.formats.series.own_tables import LINK, WORD_TITLES, OtherLayout, OwnTable, SeriesLayout, TimeScale
from processing.formats.series.table import TextTable, is_cut, is_missing, is_value, with_decimal_points
from processing.wording import counted, listed

Rows = dict[int, dict[str, str]]  # by line number, then by title
_STATES = {"kept": True, "outlier": False, "excluded": False}
_TRUTH_VALUES = {"true": True, "false": False}


@dataclass(frozen=True)
class OwnSeries:
    """One series out of a table of Linkcal's, and what the table says of it."""

    table: TextTable  # time tags, values, and a calibrated link's u; a value that does not count is an empty cell
    time_scale: TimeScale
    is_calibrated: bool | None  # of all values that count; None where the file does not say
    warnings: list[str]


def own_series(
    own_table: OwnTable, column: int | None, select: str | None, file: str, ends_in_a_line: bool
) -> OwnSeries:
    """Returns one column of one signal or satellite. `ends_in_a_line` says that the file lacks its last line feed."""
    layout = series_layout(own_table, file)
    warnings: list[str] = []
    title = _value_title(own_table, layout, column, file, warnings)
    flag_title = layout.flag_titles.get(title, "")
    if flag_title not in own_table.titles:
        flag_title = ""
    titles = [layout.time_title, title]
    is_link = title == LINK.value_title
    if is_link and "u_ns" in own_table.titles:
        titles.append("u_ns")

    rows, skipped = _whole_rows(own_table, titles, flag_title, ends_in_a_line)
    if not own_table.rows:
        raise InputError("It has the titles of a Linkcal table, but no rows.", file=file)
    if len(skipped) > len(rows):
        expected = listed([*titles, flag_title] if flag_title else titles)
        raise InputError(
            f"Most of its rows cannot be read in the columns {expected}.",
            remedy="Leave these columns as Linkcal wrote them.",
            file=file,
            line=skipped[0],
        )
    rows = _of_one_group(rows, layout.group_title, select, file)
    left_out = [number for number, row in rows.items() if flag_title and not _counts(row[flag_title])]

    is_calibrated = None
    if is_link and flag_title:
        is_calibrated = len(left_out) < len(rows)
        if not is_calibrated:
            left_out = []  # all rows are of one kind, so they form a series
    if len(left_out) == len(rows):
        raise InputError(f'Its column "{flag_title}" marks every value as not used.', file=file)
    if left_out:
        warnings.append(_left_out_warning(len(left_out), flag_title))
    for number in left_out:
        rows[number] |= dict.fromkeys(titles[1:], "")
    warnings += _restart_warnings(rows, title, layout.time_title)

    cells = [[row[name] for name in titles] for row in rows.values()]
    table = TextTable(titles, with_decimal_points(cells, list(rows), file), list(rows), "", skipped)
    return OwnSeries(table, layout.time_scale, is_calibrated, warnings)


def series_layout(own_table: OwnTable, file: str) -> SeriesLayout:
    """Returns the table's layout, or refuses a table that is no series."""
    if isinstance(own_table.layout, OtherLayout):
        raise InputError(
            f"It is Linkcal's table of {own_table.layout.content}, which is not a time series.",
            remedy="Give the CSV of a link, a difference or a clock.",
            file=file,
        )
    return own_table.layout


def _value_title(own_table: OwnTable, layout: SeriesLayout, column: int | None, file: str, warnings: list[str]) -> str:
    """Returns the title of the chosen column. As in any series, only the columns of numbers are counted."""
    if column is None:
        return layout.value_title
    titles = [title for title in own_table.titles if title not in WORD_TITLES]
    if not 1 <= column <= len(titles) or titles[column - 1] == layout.time_title:
        numbered = listed((f"{number} is {title}" for number, title in enumerate(titles, 1)), 12)
        raise InputError(
            f"There are no values in column {column}. Of its columns of numbers, {numbered}.",
            remedy=f"Choose no column to read {layout.value_title}.",
            file=file,
        )
    title = titles[column - 1]
    if title != own_table.titles[column - 1] and title != layout.value_title:
        warnings.append(f"Column {column} is {title}, because only the columns of numbers are counted.")
    return title


def _whole_rows(
    own_table: OwnTable, titles: list[str], flag_title: str, ends_in_a_line: bool
) -> tuple[Rows, list[int]]:
    """Returns the rows whose needed cells can be read, and the line numbers of the others."""
    rows, skipped = {}, []
    cut_line = max(own_table.rows) if ends_in_a_line and _is_last_row_cut(list(own_table.rows.values())) else None
    for number, cells in own_table.rows.items():
        row = dict.fromkeys(own_table.titles, "") | dict(zip(own_table.titles, cells, strict=False))
        has_numbers = all(is_value(row[title]) or is_missing(row[title]) for title in titles)
        has_flag = not flag_title or _counts(row[flag_title]) is not None
        has_stray_numbers = any(map(is_value, cells[len(own_table.titles) :]))  # as after a decimal comma among commas
        if has_numbers and has_flag and not has_stray_numbers and number != cut_line:
            rows[number] = row
        else:
            skipped.append(number)
    return rows, skipped


def _is_last_row_cut(rows: list[list[str]]) -> bool:
    if len(rows) < 2:
        return False
    if len(rows[-1]) < min(len(cells) for cells in rows[:-1]):
        return True
    last_column = [cells[-1] for cells in rows if len(cells) == len(rows[-1])]
    return is_value(last_column[-1]) and is_cut(last_column)


def _counts(flag: str) -> bool | None:
    """Says whether a value with this flag or state counts. Returns None for a cell that is neither."""
    word = flag.lower()
    if word in _STATES:
        return _STATES[word]
    if word in _TRUTH_VALUES:
        return _TRUTH_VALUES[word]
    try:
        return {0.0: False, 1.0: True}.get(float(word.replace(",", ".")))
    except ValueError:
        return None


def _of_one_group(rows: Rows, group_title: str, select: str | None, file: str) -> Rows:
    """Returns the rows of one signal or satellite, which must be chosen where the file has several."""
    names = sorted({row[group_title] for row in rows.values() if group_title and row.get(group_title)})
    if select is None and len(names) > 1:
        raise InputError(
            f"It holds the series of {counted(len(names), group_title)}: {listed(names, 40)}.",
            remedy="Choose one with --select, or keep only its rows in the file.",
            file=file,
        )
    if select is None:
        return rows
    if not names:
        raise nothing_to_select(select, file)
    chosen = {number: row for number, row in rows.items() if row[group_title].upper() == select.upper()}
    if not chosen:
        raise InputError(f"It has no {group_title} {select}.", remedy=f"It has {listed(names, 40)}.", file=file)
    return chosen


def nothing_to_select(select: str, file: str) -> InputError:
    """Returns the error for a selection in a file that holds only one series."""
    return InputError(f"It has no column of signals or satellites from which to select {select}.", file=file)


def _left_out_warning(count: int, flag_title: str) -> str:
    if flag_title == "calibrated":
        return f"Left out {counted(count, 'uncalibrated epoch')}, whose level differs from the calibrated ones."
    if flag_title == "state":
        return f"Left out {counted(count, 'epoch')} marked as outlier or excluded."
    return f"Left out {counted(count, 'epoch')} that the solution did not use."


def _restart_warnings(rows: Rows, title: str, time_title: str) -> list[str]:
    """Warns where the file says that the values may step: at a clock's new segment, or at a link's new u."""
    if title == "clock_ns":
        marker, event = "segment", "The clock's level restarts"
    elif title == LINK.value_title:
        marker, event = "u_ns", "The calibration's uncertainty changes"
    else:
        return []
    counted_rows = [row for row in rows.values() if not is_missing(row[title])]
    days = [row[time_title] for before, row in pairwise(counted_rows) if before.get(marker) != row.get(marker)]
    if not days:
        return []
    return [f"{event} at MJD {listed(days, 4)}, so the values may step there."]
