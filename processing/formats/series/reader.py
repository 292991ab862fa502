"""A time series from a typed or spreadsheet file: values alone, or time tags and values."""

import re
from dataclasses import dataclass, replace
from datetime import UTC, datetime
from typing import Literal

import numpy as np

from processing.errors import InputError
from processing.formats import detect
from processing.formats.files.sources import CUT_SHORT, Source
from processing.formats.series.own_series import nothing_to_select, own_series
from processing.formats.series.own_tables import OwnTable, TimeScale, find_own_table, unit_of
from processing.formats.series.table import TextTable, is_missing, read_table
from processing.numerics.arrays import Floats, Integers
from processing.physics.gnss_time import gps_less_utc_s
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
    start_mjd: float | None = None  # of the first sample, where the time tags are MJDs or dates; never in GPS time
    title: str = ""  # of the values' column, or the line above the rows
    # The rest is known only of a table that Linkcal has written.
    unit: str | None = None  # empty for a count or a flag
    time_scale: TimeScale | None = None  # of the file's time tags
    is_calibrated: bool | None = None  # of a link: whether the samples are calibrated, which holds for all or none
    u_ns: Floats | None = None  # of a link: each sample's uncertainty (k = 1), or NaN

    @property
    def mjd_utc(self) -> Floats | None:
        """Returns each sample's MJD, or None where the series has no dates."""
        if self.start_mjd is None or self.elapsed_s is None:
            return None
        if self.time_scale != "GPST":
            return self.start_mjd + self.elapsed_s / DAY_S
        # `elapsed_s` runs on through a leap second, as GPS time does.
        return _utc_of_gps_time(self.start_mjd + (gps_less_utc_s(int(self.start_mjd)) + self.elapsed_s) / DAY_S)


def read_series_source(
    source: Source, column: int | None = None, time_unit: TimeUnit | None = None, select: str | None = None
) -> Series:
    """Returns the series in a file.

    `column` counts the columns of numbers from 1, and is needed where more than one could hold the values.
    `select` names a signal or a satellite, where a table of Linkcal's own holds several.
    """
    if detect.format_of(source) != detect.TEXT:
        raise detect.wrong_format(source, "a series of numbers")
    text = source.text()
    if source.cut:
        text = text.rpartition("\n")[0]
    own_table = find_own_table(text)
    if own_table is None:
        if select is not None:
            raise nothing_to_select(select, source.name)
        return _of_typed_table(source, read_table(text, source.name), column, time_unit)
    if time_unit == "s":
        raise InputError("It is a table of Linkcal's, whose time tags are not seconds.", file=source.name)
    return _of_own_table(source, own_table, column, select, ends_in_a_line=not (source.cut or text.endswith("\n")))


def _of_own_table(
    source: Source, own_table: OwnTable, column: int | None, select: str | None, ends_in_a_line: bool
) -> Series:
    chosen = own_series(own_table, column, select, source.name, ends_in_a_line)
    table = chosen.table
    title = table.titles[1]
    warnings = [*_damage_warnings(source, table, len(own_table.rows) - len(table.skipped)), *chosen.warnings]
    values = _numbers(table, 1, source.name)
    elapsed_s, origin_mjd = _elapsed_s(table, 0, None, source.name)
    if origin_mjd is None:
        raise InputError(f'Its column "{table.titles[0]}" holds numbers that are no MJDs.', file=source.name)
    unordered = Series(
        name=source.name,
        values=values,
        elapsed_s=elapsed_s,
        warnings=tuple(warnings),
        start_mjd=origin_mjd,
        title=title,
    )
    series, order = _in_order(unordered, table)
    series = replace(series, unit=unit_of(title), time_scale=chosen.time_scale, is_calibrated=chosen.is_calibrated)
    if chosen.time_scale == "GPST":
        series = replace(series, start_mjd=float(_utc_of_gps_time(np.array([series.start_mjd]))[0]))
    if len(table.titles) > 2:
        u_ns = np.array([np.nan if is_missing(row[2]) else float(row[2]) for row in table.rows])
        series = replace(series, u_ns=u_ns[order])
    return series


def _utc_of_gps_time(mjd_gpst: Floats) -> Floats:
    nearly_utc = mjd_gpst - gps_less_utc_s(mjd_gpst.astype(np.int64)) / DAY_S
    return mjd_gpst - gps_less_utc_s(nearly_utc.astype(np.int64)) / DAY_S


def _damage_warnings(source: Source, table: TextTable, whole_rows: int) -> list[str]:
    """Returns warnings of a cut and of skipped lines. Refuses a file with many such lines."""
    if len(table.skipped) > max(whole_rows // 4, 2):
        cause = f"{counted(len(table.skipped), 'line')} do not fit its rows of numbers."
        raise InputError(cause, remedy="Give every row the same columns.", file=source.name, line=table.skipped[0])
    warnings = []
    if source.cut:
        warnings.append(CUT_SHORT)
    if table.skipped:
        warnings.append(f"Skipped {counted(len(table.skipped), 'line')} with no sample: {listed(table.skipped, 4)}.")
    return warnings


def _of_typed_table(source: Source, table: TextTable, column: int | None, time_unit: TimeUnit | None) -> Series:
    warnings = _damage_warnings(source, table, len(table.rows))
    time_at, value_at = _columns(table, column, source.name)
    values = _numbers(table, value_at, source.name)
    title = table.titles[value_at] if table.titles else table.heading.strip()
    series = Series(name=source.name, values=values, elapsed_s=None, warnings=tuple(warnings), title=title)
    if time_at is None:
        # Without time tags a damaged line must keep its place, or all later samples would move up.
        places = np.searchsorted(table.line_numbers, table.skipped)
        inside = places[(places > 0) & (places < len(values))]
        return replace(series, values=np.insert(values, inside, np.nan))
    elapsed_s, origin_mjd = _elapsed_s(table, time_at, time_unit, source.name)
    second_of_day_at = [at for at, name in enumerate(table.titles) if _SECOND_OF_DAY.fullmatch(name) and at != value_at]
    if second_of_day_at and origin_mjd and _are_whole_days(origin_mjd, elapsed_s):
        elapsed_s = elapsed_s + _numbers(table, second_of_day_at[0], source.name)
    return _in_order(replace(series, elapsed_s=elapsed_s, start_mjd=origin_mjd), table)[0]


def _are_whole_days(origin_mjd: float, elapsed_s: Floats) -> bool:
    return origin_mjd % 1 == 0 and not np.any(np.nan_to_num(elapsed_s) % DAY_S)


def _in_order(series: Series, table: TextTable) -> tuple[Series, Integers]:
    """Returns the series by rising time with each time tag once, and the rows of the table that it has."""
    values, elapsed_s = series.values, series.elapsed_s
    warnings = list(series.warnings)
    assert elapsed_s is not None
    tagged = np.flatnonzero(~np.isnan(elapsed_s))
    if len(tagged) < len(values):
        warnings.append(f"Skipped {counted(len(values) - len(tagged), 'sample')} without a time tag.")
    order = tagged[np.argsort(elapsed_s[tagged], kind="stable")]
    repeated = np.diff(elapsed_s[order], prepend=-np.inf) == 0
    for row, before in zip(order[repeated], order[np.roll(repeated, -1)], strict=True):
        if not np.array_equal(values[row], values[before], equal_nan=True):
            cause = f"It has the time tag of line {table.line_numbers[before]}, but another value."
            remedy = "Save the time tags with more digits, or remove one."
            raise InputError(cause, remedy=remedy, file=series.name, line=table.line_numbers[row])
    order = order[~repeated]
    first_s = float(elapsed_s[order[0]])
    start_mjd = series.start_mjd
    if start_mjd:
        start_mjd += first_s / DAY_S
    ordered = replace(
        series,
        values=values[order],
        elapsed_s=elapsed_s[order] - first_s,
        warnings=tuple(warnings),
        start_mjd=start_mjd,
    )
    return ordered, order


def _columns(table: TextTable, column: int | None, file: str) -> tuple[int | None, int]:
    """Returns the index of the time tags' column, or None if there is none, and that of the values' column."""
    width = len(table.rows[0])
    if column is not None and not 1 <= column <= width:
        raise InputError(f"There is no column {column}: it has {counted(width, 'column')} of numbers.", file=file)
    titles = table.titles or [""] * width
    dated = [at for at in range(width) if looks_like_date(table.rows[0][at]) or "mjd" in titles[at].lower()]
    if dated and width == 1:
        raise InputError("It holds time tags but no values.", file=file)
    if column is None and width > 2:
        names = f" ({', '.join(titles)})" if any(titles) else ""
        cause = f"It has {width} columns of numbers{names}."
        raise InputError(cause, remedy="Choose the values with --column N.", file=file)
    time_at = dated[0] if dated else _undated_time_column(table, titles, column, file)
    value_at = column - 1 if column else width - 1 - time_at
    if time_at == value_at:
        return None, value_at
    return time_at, value_at


def _undated_time_column(table: TextTable, titles: list[str], column: int | None, file: str) -> int:
    """Returns the index of the time tags where no column has dates: the first, unless a title says otherwise."""
    width = len(titles)
    titled_time = [bool(_TIME_TITLE.fullmatch(title)) for title in titles]
    if titled_time == [False, True]:
        rises = [_rises(table, at, file) for at in (0, 1)]
        return 1 if rises == [False, True] else 0
    has_row_numbers = width > 2 and np.all(np.diff(_numbers(table, 0, file)) == 1)
    if not has_row_numbers:
        return 0
    rising = [at for at in range(1, width) if at + 1 != column and _rises(table, at, file)]
    for at in rising:
        if titled_time[at]:
            return at
    if rising and not titled_time[0]:
        cause = f"Its time tags may be in column 1 or {rising[0] + 1}."
        raise InputError(cause, remedy='Give that column the title "time" or "MJD".', file=file)
    return 0


def _rises(table: TextTable, at: int, file: str) -> bool:
    return bool(np.all(np.diff(_numbers(table, at, file)) > 0))


def _numbers(table: TextTable, at: int, file: str) -> Floats:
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


def _elapsed_s(table: TextTable, at: int, time_unit: TimeUnit | None, file: str) -> tuple[Floats, float | None]:
    """Returns the time tags in s, and the MJD that they count from if that is known."""
    if looks_like_date(table.rows[0][at]):
        return _calendar_seconds(table, at, file)
    tags = _numbers(table, at, file)
    steps = np.diff(tags[~np.isnan(tags)])
    goes_both_ways = min(np.sum(steps > 0), np.sum(steps < 0)) > max(len(steps) // 4, 1)
    if goes_both_ways and len(set(np.abs(steps).round(6))) > len(steps) / 2:
        cause = "Its first column does not run like time tags."
        raise InputError(cause, remedy="Put the time first, or choose the values with --column 1.", file=file)
    title = table.titles[at].lower() if table.titles else ""
    if time_unit is None:
        time_unit = _evident_time_unit(title, tags, steps, file)
    if time_unit is None:
        _refuse_other_time_units(table, at, title, file)
    first = float(np.nanmin(tags))
    if time_unit != "mjd":
        return tags - first, None
    # A spreadsheet's own count of days, which it may save in place of dates, looks like an MJD of the 1980s.
    origin_mjd = first if "mjd" in title or first > 50000 else None
    return (tags - first) * DAY_S, origin_mjd


def _evident_time_unit(title: str, tags: Floats, steps: Floats, file: str) -> TimeUnit | None:
    """Returns the unit that the column's title or the size of its tags shows, or None if they show none."""
    if "mjd" not in title and re.search(r"(?<![a-z])(s|sec|seconds)(?![a-z])", title):
        return "s"
    if np.nanmin(tags) < MJD_RANGE[0] or np.nanmax(tags) > MJD_RANGE[1]:
        return None
    if "mjd" not in title and not np.any(steps % 1):
        cause = "Its time tags go in whole steps, and may be MJDs or seconds."
        raise InputError(cause, remedy="Title the column MJD, or say which with --time-unit.", file=file)
    return "mjd"


def _refuse_other_time_units(table: TextTable, at: int, title: str, file: str) -> None:
    """Refuses tags that would be taken for seconds, but are in a unit that the file names, or are packed dates."""
    in_title = re.search(rf"(?<![a-z]){_OTHER_UNITS}", title)
    in_heading = re.search(rf"\b(?:t|time) *(?:in |[(\[/_]) *{_OTHER_UNITS}", table.heading.lower())
    named = in_title or in_heading
    if named:
        unit = named[1]
    elif all(_PACKED_DATE.fullmatch(row[at]) for row in table.rows):
        unit = "YYYYMMDD"
    else:
        return
    raise InputError(f'Time tags in "{unit}" are not read.', remedy="Give seconds, MJDs or dates.", file=file)


def _is_day_first(dates: list[str]) -> bool | None:
    """Says whether dates such as 01/02/2024 start with the day. Returns None if none of them shows it."""
    matches = [match for date in dates if (match := re.match(r"(\d\d?)[-/](\d\d?)[-/]", date))]
    if any(int(match[1]) > 12 for match in matches):
        return True
    if any(int(match[2]) > 12 for match in matches):
        return False
    return None


def _calendar_seconds(table: TextTable, at: int, file: str) -> tuple[Floats, float]:
    """Returns the seconds since the first row's date, and that date's MJD."""
    day_first = _is_day_first([row[at] for row in table.rows])
    seconds = []
    for row, number in zip(table.rows, table.line_numbers, strict=True):
        try:
            seconds.append(parse_calendar(row[at], day_first).timestamp())
        except InputError as error:
            raise InputError(error.cause, remedy=error.remedy, file=file, line=number) from None
    return np.round(np.array(seconds) - seconds[0], 6), mjd_of(datetime.fromtimestamp(seconds[0], UTC))
