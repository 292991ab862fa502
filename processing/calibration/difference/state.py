"""The state of a receiver: everything about it and its data that sets the level of a time link."""

import re
from dataclasses import dataclass, replace

import numpy as np

from processing.formats.cggtts.delay_lines import label_of
from processing.formats.cggtts.tracks import Tracks
from processing.formats.rinex.observation_header import Station
from processing.physics.delays import Delays
from processing.physics.signals import is_ionosphere_free
from processing.ppp.solution import PppSolution
from processing.wording import listed

# What a single-frequency file has taken off REFSYS for the ionosphere.
MEASURED = "its own measurement"
MODELLED = "a model"
NO_IONOSPHERE = "nothing"

_VERSION_NUMBER = re.compile(r"\bv?\d+(?:\.\d+)+\w*|\bv\d+\b")
_OUR_SIGNATURE = re.compile(r"linkcal \S+")
_WORDS_THAT_NAME_NO_RECEIVER = re.compile(r"\w*cggtts\w*|\b(?:firmware|fw|s/n)\b|\bsn(?![a-z])")
_ANTENNA_MODELS = ("receiver-antenna", "satellite-antennas")


@dataclass(frozen=True)
class ReceiverState:
    """What is known of one receiver at one time. An empty field is not known, and is compared with nothing."""

    delays: Delays | None = None
    position_m: tuple[float, float, float] | None = None  # as its CGGTTS header states it
    receiver: str = ""  # the header's RCVR line
    codes: tuple[str, ...] = ()  # behind an ionosphere-free signal: signals for tracks, and RINEX codes for PPP
    ionosphere: str = ""  # of single-frequency tracks; empty also where the correction is undone
    clock: str = ""  # the header's REF line
    rinex_receiver: str = ""  # type and serial number
    antenna: str = ""  # this and the next, from the RINEX header
    station: str = ""
    software: str = ""  # this and the next two, of a PPP solution
    antenna_models: tuple[str, ...] | None = None
    solved_position_m: tuple[float, ...] = ()


def states_of_tracks(tracks: Tracks, signal: str) -> dict[int, ReceiverState]:
    """Returns the state under each header of one signal's tracks, by the header's index and in order of time."""
    in_time = tracks.header_index[np.argsort(tracks.start_utc_s, kind="stable")]
    states = {}
    for index in dict.fromkeys(in_time.tolist()):
        header = tracks.headers[index]
        ionosphere = ""
        if not is_ionosphere_free(signal):
            ionosphere = _ionosphere_of(tracks, index)
        states[index] = ReceiverState(
            delays=header.delays,
            position_m=header.position_m,
            receiver=header.receiver,
            codes=named_codes(header.delays, signal),
            ionosphere=ionosphere,
            clock=header.reference,
        )
    return states


def state_of_station(station: Station) -> ReceiverState:
    """Returns what a RINEX header says of its receiver."""
    return ReceiverState(
        rinex_receiver=f"{station.receiver} {station.receiver_serial}".strip(),
        antenna=" ".join([*station.antenna.split(), *station.antenna_serial.split()]),
        station=station.marker,
    )


def state_of_solution(solution: PppSolution) -> ReceiverState:
    """Returns the state behind a PPP clock. Of another program's clock, only that program's name is known."""
    if solution.is_imported:
        return ReceiverState(software=solution.software)
    station = Station(
        solution.station, solution.receiver, solution.receiver_serial, solution.antenna, solution.antenna_serial
    )
    return replace(
        state_of_station(station),
        codes=solution.clock_codes,
        software=solution.software,
        antenna_models=tuple(model for model in _ANTENNA_MODELS if model in solution.models),
        solved_position_m=solution.phase_centre_m,
    )


def other_equipment(before: ReceiverState, after: ReceiverState) -> str:
    """Says which receiver or antenna has replaced which, or returns an empty text if none has."""
    descriptions = (
        ("receiver", before.receiver, after.receiver),
        ("receiver", before.rinex_receiver, after.rinex_receiver),
        ("antenna", before.antenna, after.antenna),
    )
    for what, old, new in descriptions:
        if name_other_things(old, new):
            return f'the {what} "{new}" in place of "{old}"'
    return ""


def other_codes(before: ReceiverState, after: ReceiverState) -> str:
    """Says which codes have replaced which, or returns an empty text if none have."""
    if not before.codes or not after.codes or before.codes == after.codes:
        return ""
    return f"the codes {_codes_text(after.codes)} in place of {_codes_text(before.codes)}"


def other_firmware(before: ReceiverState, after: ReceiverState) -> bool:
    """Tells whether two RCVR lines of one receiver state different version numbers."""
    old, new = (_VERSION_NUMBER.findall(_OUR_SIGNATURE.sub("", state.receiver.lower())) for state in (before, after))
    return bool(old and new and old != new)


def identifying_words(description: str) -> list[str]:
    """Returns the words that name a device's model and serial number, without versions and programs."""
    text = _OUR_SIGNATURE.sub(" ", description.lower())
    text = _VERSION_NUMBER.sub(" ", text)
    text = _WORDS_THAT_NAME_NO_RECEIVER.sub(" ", text)
    return re.findall(r"[^\W_]+", text)


def name_other_things(one: str, other: str) -> bool:
    """Tells whether two descriptions contradict each other. One may say more, or be spaced differently."""
    words, other_words = identifying_words(one), identifying_words(other)
    if "".join(words) == "".join(other_words):
        return False
    return not (set(words) <= set(other_words) or set(other_words) <= set(words))


def shares_no_word(one: str, other: str) -> bool:
    """Tells whether two descriptions from different kinds of file have nothing in common."""
    words, other_words = set(identifying_words(one)), set(identifying_words(other))
    return bool(words and other_words) and not words & other_words


def named_codes(delays: Delays, signal: str) -> tuple[str, ...]:
    """Returns the two codes of an ionosphere-free signal, if the delay line names both. Nothing else tells them."""
    pair = delays.components(signal)
    if pair is None or not set(pair) <= set(delays.stated_ns):
        return ()
    return pair


def _ionosphere_of(tracks: Tracks, header_index: int) -> str:
    """Returns what the tracks under one header have taken off for the ionosphere, judged by their MDIO."""
    under_header = tracks.header_index == header_index
    applied_ns = np.nan_to_num(tracks.mdio_ns[under_header])
    if not applied_ns.any():
        return NO_IONOSPHERE
    if np.mean(applied_ns == tracks.msio_ns[under_header]) > 0.5:
        return MEASURED
    return MODELLED


def _codes_text(codes: tuple[str, ...]) -> str:
    return listed(label_of(code) if ":" in code else code for code in codes)
