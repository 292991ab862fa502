"""Results as CSV."""

from collections import deque
from collections.abc import Iterable
from typing import TYPE_CHECKING

from processing.calibration.difference.ccd import CcdSeries
from processing.formats.csv_tables import write_csv

if TYPE_CHECKING:  # a trip's results load scipy, which `linkcal ccd --out` does not need
    from processing.calibration.results import LinkResult, NewDelays

_LINK_TITLES = (
    "receiver",
    "reference",
    "signal",
    "c_ns",
    "u_a_ns",
    "u_b_ns",
    "u_ns",
    "lab",
    "reference_lab",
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
_DELAY_TITLES = (
    "receiver",
    "lab",
    "visit",
    "reference",
    "signal",
    "kind",
    "column",
    "old_ns",
    "c_ns",
    "new_ns",
    "u_ns",
    "valid_from_mjd",
    "cal_id",
    "is_relative",
    "reference_correction_ns",
)


def series_csv(series: CcdSeries) -> str:
    """Returns a row for each epoch. A kept epoch has the mean of its block beside it."""
    blocks = deque(zip(series.block_start_mjd, series.block_end_mjd, series.block_mean_ns, strict=True))
    epochs = zip(series.mjd_utc, series.difference_ns, series.tracks, series.state, strict=True)
    rows = []
    for mjd, difference_ns, tracks, state in epochs:
        block_mean_ns = _block_mean_ns(blocks, mjd) if state == "kept" else None
        rows.append([mjd, difference_ns, tracks, state, block_mean_ns])
    return write_csv(["mjd_utc", "difference_ns", "tracks", "state", "block_mean_ns"], rows)


def _block_mean_ns(blocks: deque[tuple[float, float, float]], mjd: float) -> float | None:
    """Returns the mean of the block that holds this epoch, if one does. It drops the blocks that end before it."""
    while blocks:
        start_mjd, end_mjd, mean_ns = blocks[0]
        if mjd <= end_mjd:
            return mean_ns if start_mjd <= mjd else None
        blocks.popleft()
    return None


def links_csv(links: Iterable["LinkResult"]) -> str:
    """Returns a row for each link."""
    return write_csv(_LINK_TITLES, ([getattr(link, title) for title in _LINK_TITLES] for link in links))


def delays_csv(new_delays: Iterable["NewDelays"]) -> str:
    """Returns a row for each new delay of each receiver."""
    rows = (
        [
            delays.receiver,
            delays.lab,
            delays.visit,
            signal.reference,
            signal.signal,
            signal.kind,
            column.name,
            column.old_ns,
            column.c_ns,
            column.new_ns,
            column.u_ns,
            delays.valid_from_mjd,
            delays.cal_id,
            signal.is_relative,
            signal.reference_correction_ns,
        ]
        for delays in new_delays
        for signal in delays.signals
        for column in signal.columns
    )
    return write_csv(_DELAY_TITLES, rows)
