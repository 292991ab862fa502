"""A time series from a typed or spreadsheet file: values alone, or time tags and values."""

import re
from dataclasses import dataclass
from datetime import UTC, datetime
from typing import Literal

import numpy as np

from processing.arrays import Floats
from processing.errors import InputError
from processing.formats import detect
from processing.formats.sources import CUT_SHORT, Source
from processing.formats.table import Table, is_missing, read_table
from processing.physics.timescales import DAY_S, MJD_RANGE, looks_like_date, mjd_of, parse_calendar
from processing.wording import counted, listed

TimeUnit = Literal["s", "mjd"]
_OTHER_UNITS = r"(ms|min|minutes|h|hours|d|days|jd)(?![a-z])"
_TIME_TITLE = re.compile(r"(?i)(time|t|epoch)( ?[/(\[_] ?s[)\]]?)?")
_SECOND_OF_DAY = re.compile(r"(?i)sod|sec(ond)?s?([ _]of[ _]day)?")
_PACKED_DATE = re.compile(r"(19|20)\d\d[01]\d[0-3]\d(\d{4}|\d{6})?")


@dataclass(frozen=True, eq=False)
class Series:
    """Samples in the file's own unit; NaN is a gap."""

    name: str
    values: Floats
    elapsed_s: Floats | None  # since the first sample, rising; None where the file has no time tags
    warnings: tuple[str, ...]
    start_mjd: float | None = None  # of the first sample, where the time tags are MJDs or dates
    title: str = ""  # of the values' column, or the line above the rows


def read_series_source(source: Source, column: int | None = None, time_unit: TimeUnit | None = None) -> Series:
    """`column` counts from 1, and is needed where more than one could hold the values."""
    if detect.format_of(source) != detect.TEXT:
        raise detect.wrong_format(source, "a series of numbers")
    text = source.text()
    warnings = [CUT_SHORT] * source.cut
    table = read_table(text.rpartition("\n")[0] if source.cut else text, source.name)
    if len(table.skipped) > max(len(table.rows) // 4, 2):
        cause = f"{counted(len(table.skipped), 'line')} do not fit its rows of numbers."
        raise InputError(cause, remedy="Give every row the same columns.", file=source.name, line=table.skipped[0])
    if table.skipped:
        warnings.append(f"Skipped {counted(len(table.skipped), 'line')} with no sample: {listed(table.skipped, 4)}.")
    time_at, at = _columns(table, column, source.name)
    values, title = _numbers(table, at, source.name), table.titles[at] if table.titles else table.heading.strip()
    if time_at is None:
        # Without time tags a damaged line must keep its place, or all later samples would move up.
        places = np.searchsorted(table.line_numbers, table.skipped)
        inside = places[(places > 0) & (places < len(values))]
        return Series(source.name, np.insert(values, inside, np.nan), None, tuple(warnings), None, title)
    elapsed_s, origin_mjd = _elapsed_s(table, time_at, time_unit, source.name)
    of_day = [index for index, name in enumerate(table.titles or ()) if _SECOND_OF_DAY.fullmatch(name) and index != at]
    if of_day and origin_mjd and not origin_mjd % 1 and not np.any(np.nan_to_num(elapsed_s) % DAY_S):
        elapsed_s = elapsed_s + _numbers(table, of_day[0], source.name)
    tagged = np.flatnonzero(~np.isnan(elapsed_s))
    if len(tagged) < len(values):
        warnings.append(f"Skipped {counted(len(values) - len(tagged), 'sample')} without a time tag.")
    order = tagged[np.argsort(elapsed_s[tagged], kind="stable")]
    repeated = np.diff(elapsed_s[order], prepend=-np.inf) == 0
    for row, before in zip(order[repeated], order[np.roll(repeated, -1)], strict=True):
        if not np.array_equal(values[row], values[before], equal_nan=True):
            cause = f"It has the time tag of line {table.line_numbers[before]}, but another value."
            remedy = "Save the time tags with more digits, or remove one."
            raise InputError(cause, remedy=remedy, file=source.name, line=table.line_numbers[row])
    order = order[~repeated]
    start_mjd = origin_mjd and origin_mjd + float(elapsed_s[order[0]]) / DAY_S
    return Series(source.name, values[order], elapsed_s[order] - elapsed_s[order[0]], tuple(warnings), start_mjd, title)


def _columns(table: Table, column: int | None, file: str) -> tuple[int | None, int]:
    """Of the time tags, if there are any, and of the values. The tags come first unless dates or a title say else."""
    width = len(table.rows[0])
    if column is not None and not 1 <= column <= width:
        raise InputError(f"There is no column {column}: it has {counted(width, 'column')} of numbers.", file=file)
    titles = table.titles or [""] * width
    marked = [at for at in range(width) if looks_like_date(table.rows[0][at]) or "mjd" in titles[at].lower()]
    if marked and width == 1:
        raise InputError("It holds time tags but no values.", file=file)
    if column is None and width > 2:
        cause = f"It has {width} columns of numbers" + f" ({', '.join(titles)})" * any(titles) + "."
        raise InputError(cause, remedy="Choose the values with --column N.", file=file)
    if not marked and width == 2 and _TIME_TITLE.fullmatch(titles[1]) and not _TIME_TITLE.fullmatch(titles[0]):
        rises = [bool(np.all(np.diff(_numbers(table, at, file)) > 0)) for at in (0, 1)]
        marked = [1] * (rises == [False, True])
    if not marked and width > 2 and np.all(np.diff(_numbers(table, 0, file)) == 1):  # the rows are numbered
        rising = [at for at in range(1, width) if at + 1 != column and np.all(np.diff(_numbers(table, at, file)) > 0)]
        marked = [at for at in rising if _TIME_TITLE.fullmatch(titles[at])]
        if rising and not marked and not _TIME_TITLE.fullmatch(titles[0]):
            cause = f"Its time tags may be in column 1 or {rising[0] + 1}."
            raise InputError(cause, remedy='Give that column the title "time" or "MJD".', file=file)
    time_at = marked[0] if marked else 0
    value_at = column - 1 if column else width - 1 - time_at
    return None if time_at == value_at else time_at, value_at


def _numbers(table: Table, at: int, file: str) -> Floats:
    numbers = np.full(len(table.rows), np.nan)
    for index, row in enumerate(table.rows):
        try:
            numbers[index] = float(row[at])
        except ValueError:
            if not is_missing(row[at]):
                raise InputError(f'"{row[at]}" is not a number.', file=file, line=table.line_numbers[index]) from None
    if np.isinf(numbers).any() or np.isnan(numbers).all():
        raise InputError(f"Column {at + 1} does not hold finite numbers.", file=file)
    return numbers


def _elapsed_s(table: Table, at: int, time_unit: TimeUnit | None, file: str) -> tuple[Floats, float | None]:
    """And the MJD that they count from, if that is known."""
    if looks_like_date(table.rows[0][at]):
        return _calendar_seconds(table, at, file)
    tags = _numbers(table, at, file)
    steps = np.diff(tags[~np.isnan(tags)])
    if (
        min(np.sum(steps > 0), np.sum(steps < 0)) > max(len(steps) // 4, 1)
        and len(set(np.abs(steps).round(6))) > len(steps) / 2
    ):
        cause = "Its first column does not run like time tags."
        raise InputError(cause, remedy="Put the time first, or choose the values with --column 1.", file=file)
    title = table.titles[at].lower() if table.titles else ""
    if time_unit is None and "mjd" not in title and re.search(r"(?<![a-z])(s|sec|seconds)(?![a-z])", title):
        time_unit = "s"
    if time_unit is None and MJD_RANGE[0] <= np.nanmin(tags) and np.nanmax(tags) <= MJD_RANGE[1]:
        if "mjd" not in title and not np.any(steps % 1):
            cause = "Its time tags go in whole steps, and may be MJDs or seconds."
            raise InputError(cause, remedy="Title the column MJD, or say which with --time-unit.", file=file)
        time_unit = "mjd"
    if time_unit is None:
        other = re.search(rf"(?<![a-z]){_OTHER_UNITS}", title)
        other = other or re.search(rf"\b(?:t|time) *(?:in |[(\[/_]) *{_OTHER_UNITS}", table.heading.lower())
        if unit := other[1] if other else "YYYYMMDD" * all(_PACKED_DATE.fullmatch(row[at]) for row in table.rows):
            raise InputError(f'Time tags in "{unit}" are not read.', remedy="Give seconds, MJDs or dates.", file=file)
    first = float(np.nanmin(tags))
    if time_unit != "mjd":
        return tags - first, None
    # A spreadsheet's own count of days, which it may save in place of dates, looks like an MJD of the 1980s.
    return (tags - first) * DAY_S, first if "mjd" in title or first > 50000 else None


def _calendar_seconds(table: Table, at: int, file: str) -> tuple[Floats, float]:
    parts = [match for row in table.rows if (match := re.match(r"(\d\d?)[-/](\d\d?)[-/]", row[at]))]
    day_first = True if any(int(p[1]) > 12 for p in parts) else False if any(int(p[2]) > 12 for p in parts) else None
    seconds = []
    for row, number in zip(table.rows, table.line_numbers, strict=True):
        try:
            seconds.append(parse_calendar(row[at], day_first).timestamp())
        except InputError as error:
            raise InputError(error.cause, remedy=error.remedy, file=file, line=number) from None
    return np.round(np.array(seconds) - seconds[0], 6), mjd_of(datetime.fromtimestamp(seconds[0], UTC))
