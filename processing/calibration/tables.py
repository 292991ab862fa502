"""Results as CSV."""

from collections.abc import Iterable

from processing.calibration.difference.ccd import CcdSeries
from processing.calibration.results import LinkResult, NewDelays
from processing.formats.csv_tables import write_csv

_LINK_COLUMNS = ("receiver", "reference", "signal", "c_ns", "u_a_ns", "u_b_ns", "u_ns", "lab", "reference_lab")
_LINK_COLUMNS_MORE = (
    "visit",
    "closure_ns",
    "provisional",
    "convention",
    "receiver_header",
    "reference_header",
    "software",
    "c_without_delays_ns",
    "void",
)


def series_csv(series: CcdSeries) -> str:
    blocks = list(zip(series.block_start_mjd, series.block_end_mjd, series.block_mean_ns, strict=True))[::-1]
    rows = []
    for mjd, *rest, state in zip(series.mjd_utc, series.difference_ns, series.tracks, series.state, strict=True):
        while blocks and blocks[-1][1] < mjd:
            blocks.pop()
        in_block = blocks and blocks[-1][0] <= mjd and state == "kept"
        rows.append([mjd, *rest, state, blocks[-1][2] if in_block else None])
    return write_csv(["mjd_utc", "difference_ns", "tracks", "state", "block_mean_ns"], rows)


def links_csv(links: Iterable[LinkResult]) -> str:
    titles = _LINK_COLUMNS + _LINK_COLUMNS_MORE
    return write_csv(titles, ([getattr(link, title) for title in titles] for link in links))


def delays_csv(found: Iterable[NewDelays]) -> str:
    titles = ["receiver", "lab", "visit", "reference", "signal", "kind", "column", "old_ns", "c_ns", "new_ns", "u_ns"]
    rows = (
        [delays.receiver, delays.lab, delays.visit, signal.reference, signal.signal, signal.kind, column.name]
        + [column.old_ns, column.c_ns, column.new_ns, column.u_ns, delays.valid_from_mjd, delays.cal_id]
        + [signal.is_relative, signal.reference_correction_ns]
        for delays in found
        for signal in delays.signals
        for column in signal.columns
    )
    return write_csv([*titles, "valid_from_mjd", "cal_id", "is_relative", "reference_correction_ns"], rows)
