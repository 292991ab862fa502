"""The CSV tables that Linkcal writes, known by their column titles, and what their columns mean.

A table is still known after a spreadsheet has saved it with another delimiter, or with other columns added or moved.
"""

import csv
import re
import unicodedata
from dataclasses import dataclass, field
from typing import Literal

# "unnamed" is for a table whose time tags were copied from another file.
TimeScale = Literal["UTC", "GPST", "unnamed"]
_DELIMITERS = (",", ";", "\t", "|", " ")
_MOST_LINES_ABOVE_THE_TITLES = 50


@dataclass(frozen=True)
class SeriesLayout:
    """A table with one epoch a row. It is known by the titles of its time tags and of its values."""

    time_title: str
    time_scale: TimeScale
    value_title: str  # the column that is read where none is chosen
    group_title: str = ""  # the column that tells several series in one file apart
    flag_titles: dict[str, str] = field(default_factory=dict)  # by column: the one that says which of its rows count


@dataclass(frozen=True)
class OtherLayout:
    """A table that is no time series. It is known by some of its titles."""

    content: str
    titles: tuple[str, ...]


LINK = SeriesLayout("mjd_utc", "UTC", "link_ns", flag_titles={"link_ns": "calibrated"})
DIFFERENCES = SeriesLayout("mjd_utc", "UTC", "difference_ns", "signal", {"difference_ns": "state"})
PPP_CLOCK = SeriesLayout("mjd_gpst", "GPST", "clock_ns")
PPP_ZENITH = SeriesLayout("mjd_gpst", "GPST", "zenith_delay_m")
PPP_RESIDUALS = SeriesLayout(
    "mjd_gpst", "GPST", "phase_m", "satellite", {"phase_m": "phase_used", "code_m": "code_used"}
)
RELATIVITY_TERMS = SeriesLayout("mjd_gpst", "GPST", "integrated_ns")
CORRECTED_CLOCK = SeriesLayout("mjd", "unnamed", "integrated_ns")
SERIES_LAYOUTS = (LINK, DIFFERENCES, PPP_CLOCK, PPP_ZENITH, PPP_RESIDUALS, RELATIVITY_TERMS, CORRECTED_CLOCK)

OTHER_LAYOUTS = (
    OtherLayout("new delays", ("receiver", "old_ns", "new_ns")),
    OtherLayout("a trip's link calibrations", ("receiver", "reference", "c_ns")),
    OtherLayout("stability points", ("series", "tau_s", "low", "high")),
    OtherLayout("stability points", ("tau_s", "tdev_ns", "tdev_low_ns")),
    # The browser writes these two from a figure. They hold what is drawn, which may be thinned.
    OtherLayout("the points of a figure", ("trace", "minus", "plus")),
    OtherLayout("the points of a sky map", ("azimuth_deg", "elevation_deg", "mean")),
)
WORD_TITLES = ("signal", "satellite", "state")  # of the columns that hold no numbers


@dataclass(frozen=True)
class OwnTable:
    """A table that Linkcal has written, as cells of text."""

    layout: SeriesLayout | OtherLayout
    titles: list[str]  # in lower case
    rows: dict[int, list[str]]  # by line number; without the empty cells at a row's end


def find_own_table(text: str) -> OwnTable | None:
    """Returns the table if its titles are those of one that Linkcal writes."""
    first_lines = text.split("\n", _MOST_LINES_ABOVE_THE_TITLES)[:_MOST_LINES_ABOVE_THE_TITLES]
    for number, line in enumerate(first_lines, 1):
        for delimiter in _DELIMITERS:
            titles = _titles(line, delimiter)
            layout = _layout_of(titles)
            if layout:
                return OwnTable(layout, titles, _rows(text, number, titles, delimiter))
    return None


def unit_of(title: str) -> str:
    """Returns the unit that ends a column's title. A count or a flag has none."""
    match = re.search(r"_(ns|m|deg)$", title)
    return match[1] if match else ""


def _layout_of(titles: list[str]) -> SeriesLayout | OtherLayout | None:
    for layout in SERIES_LAYOUTS:
        if layout.time_title in titles and layout.value_title in titles:
            return layout
    for other in OTHER_LAYOUTS:
        if set(other.titles) <= set(titles):
            return other
    return None


def _titles(line: str, delimiter: str) -> list[str]:
    return [_as_title(cell) for cell in _cells(line.removeprefix("#"), delimiter)]


def _as_title(cell: str) -> str:
    return cell.lower().replace(" ", "_")


def _rows(text: str, title_line: int, titles: list[str], delimiter: str) -> dict[int, list[str]]:
    """Returns all rows but empty ones, comments, and the titles, which joined files repeat."""
    rows = {}
    for number, line in enumerate(text.split("\n")[title_line:], title_line + 1):
        cells = _cells(line, delimiter)
        if cells and not line.startswith("#") and list(map(_as_title, cells)) != titles:
            rows[number] = cells
    return rows


def _cells(line: str, delimiter: str) -> list[str]:
    line = unicodedata.normalize("NFKC", line[:4096]).replace("\0", "").replace("\u2212", "-")
    if delimiter == " ":
        line = " ".join(line.split())
    cells = [cell.strip() for cell in next(csv.reader([line], delimiter=delimiter, skipinitialspace=True), [])]
    while cells and not cells[-1]:
        cells.pop()
    return cells
