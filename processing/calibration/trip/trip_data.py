"""A trip's tracks: read, cut to each visit, and brought to the delays that the method asks for."""

from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass, field

import numpy as np

from processing.calibration.difference.ccd import within
from processing.calibration.difference.headers import (
    brought_to,
    can_be_brought,
    dated_headers,
    delay_changes,
    position_changes,
)
from processing.calibration.difference.state import ReceiverState, states_of_tracks
from processing.calibration.results import InputFile, Notice
from processing.calibration.trip.rinex_work import Reader, RinexWork, role_of
from processing.calibration.trip.travelling import correct_travelling, with_unexplained_total
from processing.errors import InputError
from processing.formats import detect
from processing.formats.campaign.schema import CampaignFile, Visit
from processing.formats.cggtts.batch import Batch, read_batch
from processing.formats.cggtts.header import Header
from processing.formats.cggtts.tracks import Tracks, join
from processing.formats.files.sources import Source, only_file
from processing.formats.series.reader import Series
from processing.formats.series.temperature import read_temperatures
from processing.numerics.arrays import Flags
from processing.physics.delays import Delays
from processing.physics.timescales import DAY_S, seconds_of
from processing.progress import Progress
from processing.tracks.position import moved_to
from processing.wording import day_ranges, listed, mjd_text


@dataclass
class TripData:
    """Holds what has been read of a trip's files, and the notices that arose from them."""

    tracks: dict[tuple[int, str], Tracks] = field(default_factory=dict)  # by visit number and receiver code
    last_headers: dict[tuple[str, str, str], Header] = field(default_factory=dict)  # by laboratory, code and signal
    last_states: dict[tuple[str, str, str], tuple[float, ReceiverState]] = field(default_factory=dict)  # with the MJD
    rinex_states: dict[tuple[int, str], ReceiverState] = field(default_factory=dict)  # what RINEX headers say
    signals_without_ref: set[str] = field(default_factory=set)  # for which the travelling receiver's REF is unknown
    travelling_changes_ns: list[tuple[int, float]] = field(default_factory=list)  # of its INT + CAB, by visit number
    observed: set[tuple[int, str]] = field(default_factory=set)  # those with RINEX observations
    clock_files: dict[tuple[int, str], list[Source]] = field(default_factory=dict)  # of other PPP software
    temperatures: dict[int, Series] = field(default_factory=dict)  # by visit number
    inputs: list[InputFile] = field(default_factory=list)
    notices: list[Notice] = field(default_factory=list)


@dataclass
class _Files:
    """What one receiver's paths hold."""

    batch: Batch
    observations: dict[str, str]  # names by SHA-256
    clocks: list[Source]


def load_trip(campaign: CampaignFile, read: Reader, work: RinexWork, progress: Progress) -> TripData:
    """Reads the files of every visit, and returns their tracks on the delays that the method asks for."""
    data = TripData()
    files_by_paths: dict[tuple[str, ...], _Files] = {}  # visits may share their files
    for number, visit in enumerate(campaign.visit, 1):
        progress((number - 1) / len(campaign.visit), f"Reading the files of visit {number}, {visit.lab}")
        _take_temperatures(data, read, number, visit)
        for code, paths in campaign.files_at(number).items():
            if not paths:
                continue
            if paths not in files_by_paths:
                files = _sorted_by_kind(read(paths))
                files_by_paths[paths] = files
                data.notices += [Notice("file", warning, number, code) for warning in files.batch.warnings()]
            _take_files(data, files_by_paths[paths], work, number, visit, code)
    _warn_of_unused_files(data, files_by_paths.values())

    _settle_travelling(data, campaign)
    _move_travelling(data, campaign)
    for lab, code in dict.fromkeys((visit.lab, fixed.code) for visit in campaign.visit for fixed in visit.receiver):
        _settle_fixed(data, campaign, lab, code)
    return data


def tracks_in_use(campaign: CampaignFile, tracks: Tracks, number: int, code: str, signal: str) -> Tracks:
    """Returns a receiver's tracks of one signal at a visit, without those that no difference will use."""
    visit = campaign.visit[number - 1]
    of_signal = tracks.of_signal(signal)
    fixed_codes = [fixed.code for fixed in visit.receiver] if code == campaign.travelling else [code]
    if not fixed_codes:
        return of_signal
    excluded = [
        within(of_signal.start_utc_s, visit.exclusions_mjd((campaign.travelling, fixed_code), signal))
        for fixed_code in fixed_codes
    ]
    return of_signal.select(~np.all(excluded, axis=0))


def last_headers_in_use(campaign: CampaignFile, data: TripData, number: int, code: str) -> dict[str, Header]:
    """Returns the visit's last header of each signal."""
    tracks = data.tracks.get((number, code))
    if tracks is None:
        return {}
    in_use = {signal: tracks_in_use(campaign, tracks, number, code, signal) for signal in tracks.signals}
    return {signal: used.headers_in_use()[-1] for signal, used in in_use.items() if len(used)}


def _sorted_by_kind(sources: Iterable[Source | InputError]) -> _Files:
    observations = {}
    clocks = []
    cggtts = []
    for source in sources:
        role = role_of(source)
        if role == detect.CGGTTS or isinstance(source, InputError):
            cggtts.append(source)
        elif role == detect.OBSERVATIONS:
            observations[source.sha256] = source.name
        elif role == detect.CLOCKS:
            clocks.append(source)
    return _Files(read_batch(cggtts), observations, clocks)


def _take_temperatures(data: TripData, read: Reader, number: int, visit: Visit) -> None:
    if not visit.temperature:
        return
    try:
        source = only_file(read([visit.temperature.file]))
        data.temperatures[number] = read_temperatures(source, visit.temperature.column)
    except InputError as error:
        data.notices.append(Notice("warning", f"The temperature log is not used. {error}", number))


def _take_files(data: TripData, files: _Files, work: RinexWork, number: int, visit: Visit, code: str) -> None:
    """Enters one receiver's observations, clocks and tracks at a visit."""
    rinex = [InputFile(number, code, name, sha256, tracks=0) for sha256, name in files.observations.items()]
    rinex += work.inputs(number, code)
    if rinex:
        data.observed.add((number, code))
    if files.clocks:
        data.clock_files[number, code] = files.clocks
    if files.batch.files or not (rinex or files.clocks):
        _take_tracks(data, files.batch, number, visit, code)
    data.inputs += rinex
    data.inputs += [InputFile(number, code, clock.name, clock.sha256, tracks=0) for clock in files.clocks]


def _warn_of_unused_files(data: TripData, all_files: Iterable[_Files]) -> None:
    used = {file.sha256 for file in data.inputs}
    for files in all_files:
        for sha256, file in files.batch.files.items():
            if sha256 not in used:
                days = day_ranges(file.tracks.days_mjd)
                data.notices.append(
                    Notice("file", f"{file.name}: It holds {days}, outside its visit, and is not used.")
                )


def _move_travelling(data: TripData, campaign: CampaignFile) -> None:
    """Corrects the travelling receiver's tracks to its better coordinates. Tracks that cannot be moved are dropped."""
    for number, visit in enumerate(campaign.visit, 1):
        if not visit.travelling_position_m:
            continue
        tracks = data.tracks.pop((number, campaign.travelling), None)
        if not tracks:
            continue
        try:
            data.tracks[number, campaign.travelling] = moved_to(tracks, visit.travelling_position_m)
        except InputError as error:
            data.notices.append(Notice("problem", str(error), number, campaign.travelling))


def _within(tracks: Tracks, visit: Visit) -> Flags:
    return (tracks.start_utc_s >= seconds_of(visit.start_mjd)) & (tracks.start_utc_s < seconds_of(visit.end_mjd))


def _take_tracks(data: TripData, batch: Batch, number: int, visit: Visit, code: str) -> None:
    """Enters the tracks that lie within the visit, and the files that hold them."""
    try:
        tracks = batch.tracks()
    except InputError as error:
        data.notices.append(Notice("problem", f"{code} has no usable file. {error}", number, code))
        return
    in_visit = _within(tracks, visit)
    if not in_visit.any():
        message = (
            f"The files of {code} hold {day_ranges(tracks.days_mjd)}, but the visit runs from MJD "
            f"{mjd_text(visit.start_mjd)} to {mjd_text(visit.end_mjd)}. "
            "Give the files of those days, or correct its dates."
        )
        data.notices.append(Notice("problem", message, number, code))
        return
    data.tracks[number, code] = tracks.select(in_visit)
    for sha256, file in batch.files.items():
        count = int(_within(file.tracks, visit).sum())
        if count:
            data.inputs.append(InputFile(number, code, file.name, sha256, count))


def _by_signal(data: TripData, code: str, numbers: Iterable[int]) -> dict[str, dict[int, Tracks]]:
    """Returns a receiver's tracks by signal, and then by visit number."""
    by_signal: dict[str, dict[int, Tracks]] = defaultdict(dict)
    for number in numbers:
        tracks = data.tracks.get((number, code))
        if tracks:
            for signal in tracks.signals:
                by_signal[signal][number] = tracks.of_signal(signal)
    return by_signal


def _put_back(data: TripData, code: str, by_signal: dict[str, dict[int, Tracks]]) -> None:
    """Joins the signals of each visit again, and stores them as the receiver's tracks."""
    for number in {number for by_visit in by_signal.values() for number in by_visit}:
        data.tracks[number, code] = join([by_visit[number] for by_visit in by_signal.values() if number in by_visit])


def _drop_unsettled(
    data: TripData, code: str, signal: str, by_visit: dict[int, Tracks], target: Delays, need_ref: set[int]
) -> None:
    """Takes out the tracks that cannot be brought to the target, or to delta t0 at the visits in `need_ref`."""
    bad = [
        header
        for number, tracks in by_visit.items()
        for header in tracks.headers_in_use()
        if not can_be_brought(header, target, signal) or (number in need_ref and not header.delays_readable)
    ]
    reason = "their delays must be corrected, but the header's delays for this signal cannot be read."
    _drop(data, code, signal, by_visit, bad, reason)


def _drop(
    data: TripData, code: str, signal: str, by_visit: dict[int, Tracks], headers: list[Header], reason: str
) -> None:
    """Takes out the tracks under these headers, and tells each visit that loses some."""
    for number, tracks in list(by_visit.items()):
        bad = [index for index in np.unique(tracks.header_index).tolist() if tracks.headers[index] in headers]
        if not bad:
            continue
        dropped = np.isin(tracks.header_index, bad)
        files = listed((tracks.headers[index].file for index in bad), 3)
        message = f"The {signal} tracks of {code} in {files} are left out: {reason}"
        data.notices.append(Notice("problem", message, number, code))
        by_visit[number] = tracks.select(~dropped)
        if dropped.all():
            del by_visit[number]
            data.tracks.pop((number, code), None)  # `_put_back` restores its other signals


def _settle_travelling(data: TripData, campaign: CampaignFile) -> None:
    """Brings the travelling receiver's tracks to the first visit's INT + CAB, and to each visit's δt₀."""
    code = campaign.travelling
    by_signal = _by_signal(data, code, range(1, len(campaign.visit) + 1))
    for signal, by_visit in by_signal.items():
        headers = [header for _, header in dated_headers(list(by_visit.values()))]
        first = next((header for header in headers if header.delays_readable), headers[0])
        with_delta_t0 = {
            number for number, visit in enumerate(campaign.visit, 1) if visit.ref_delay_ns is not None or visit.restart
        }
        _drop_unsettled(data, code, signal, by_visit, first.delays, with_delta_t0)
        if not by_visit:
            continue
        reason = (
            f"the TOT changes during the trip from [{first.delays.describe(signal)}], and not all files state a REF "
            "delay. Make them again with that TOT, or enter the REF delay behind each TOT in the register."
        )
        _drop(data, code, signal, by_visit, with_unexplained_total(campaign, by_visit, signal), reason)
        corrected = correct_travelling(campaign, by_visit, signal)
        by_signal[signal] = corrected.by_visit
        notes = list(corrected.notes)
        data.travelling_changes_ns += corrected.changes_ns
        if not corrected.ref_is_known:
            data.signals_without_ref.add(signal)
        notes += [(number, note) for number, tracks in by_visit.items() for note in position_changes([tracks], code)]
        data.notices += [Notice("warning", note, number, code) for number, note in notes]
    _put_back(data, code, by_signal)


def _settle_fixed(data: TripData, campaign: CampaignFile, lab: str, code: str) -> None:
    """Records a fixed receiver's last state. After a clerical change, brings all its tracks to the last header."""
    by_signal = _by_signal(data, code, (n for n, visit in enumerate(campaign.visit, 1) if visit.lab == lab))
    is_clerical = campaign.registered(code, lab).header_change == "clerical"
    treatment = (
        "The change is marked as clerical, so earlier data are brought to the last header."
        if is_clerical
        else "It is taken as physical, so the data stand as written. If only the header changed, mark it as clerical."
    )
    for signal, by_visit in by_signal.items():
        parts = list(by_visit.values())
        in_use = [tracks_in_use(campaign, tracks, number, code, signal) for number, tracks in by_visit.items()]
        latest = parts[-1]
        if not is_clerical:
            latest = next((tracks for tracks in reversed(in_use) if len(tracks)), latest)
        index, state = list(states_of_tracks(latest, signal).items())[-1]
        last = latest.headers[index]
        data.last_headers[lab, code, signal] = last
        data.last_states[lab, code, signal] = float(latest.start_utc_s.max()) / DAY_S, state
        notes = [f"{change} {treatment}" for change in delay_changes(parts, signal, code)]
        data.notices += [Notice("warning", note, receiver=code) for note in notes + position_changes(parts, code)]
        if is_clerical:
            _drop_unsettled(data, code, signal, by_visit, last.delays, set())
            by_signal[signal] = {number: brought_to(tracks, last.delays, signal) for number, tracks in by_visit.items()}
    _put_back(data, code, by_signal)
