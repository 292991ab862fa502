"""A verdict on any file: what it is, which days and signals it holds, and what is odd about it."""

from dataclasses import dataclass, field

import numpy as np

from processing.errors import InputError
from processing.formats import detect
from processing.formats.campaign.toml import read_campaign_source
from processing.formats.cggtts.reader import read_cggtts_source
from processing.formats.series import read_series_source
from processing.formats.sources import Source
from processing.physics.timescales import DAY_S

UNKNOWN = "unknown"
SERIES = "series"


@dataclass(frozen=True)
class Verdict:
    path: str
    format: str
    records: int = 0
    warnings: tuple[str, ...] = ()
    error: str = ""  # why the file cannot be used
    version: str = ""
    signals: tuple[str, ...] = ()
    first_mjd: float | None = None
    last_mjd: float | None = None
    hours_by_mjd: dict[int, list[int]] = field(default_factory=dict)  # the hours of each day that have data
    receiver: str = ""
    lab: str = ""
    delays: str = ""


def inspect_source(source: Source | InputError) -> Verdict:
    if isinstance(source, InputError):
        return _refusal(source.file, UNKNOWN, source)
    kind = UNKNOWN
    try:
        kind = detect.format_of(source)
        if kind == detect.CGGTTS:
            return _of_cggtts(source)
        if kind == detect.CAMPAIGN:
            return Verdict(source.name, kind, len(read_campaign_source(source).visit))
        if kind == detect.TEXT:
            return _of_text(source)
        raise InputError(f"Its content is {kind}, which Linkcal does not read.")
    except InputError as error:
        return _refusal(source.name, kind, error)


def _refusal(name: str, kind: str, error: InputError) -> Verdict:
    reason = f"Line {error.line}: {error.explanation}" if error.line else error.explanation
    return Verdict(name, kind, warnings=(reason,), error=reason)


def _of_text(source: Source) -> Verdict:
    try:
        series = read_series_source(source, column=1)
    except InputError:
        try:
            series = read_series_source(source, column=2)  # the first holds dates
        except InputError:
            raise InputError("It is text, but neither CGGTTS, a campaign file nor a series of numbers.") from None
    return Verdict(source.name, SERIES, len(series.values), series.warnings)


def _of_cggtts(source: Source) -> Verdict:
    file = read_cggtts_source(source)
    tracks, header = file.tracks, file.tracks.headers_in_use()[-1]
    epochs_s = np.unique(tracks.start_utc_s)
    hours_by_mjd: dict[int, list[int]] = {}
    for hour in np.unique(epochs_s // 3600).tolist():
        hours_by_mjd.setdefault(hour // 24, []).append(hour % 24)
    return Verdict(
        path=source.name,
        format=detect.CGGTTS,
        records=len(tracks),
        warnings=file.warnings,
        version=header.version,
        signals=tuple(tracks.signals),
        first_mjd=float(epochs_s[0] / DAY_S),
        last_mjd=float(epochs_s[-1] / DAY_S),
        hours_by_mjd=hours_by_mjd,
        receiver=header.receiver,
        lab=header.lab,
        delays=header.delays.describe(tracks.signals[0]),
    )
