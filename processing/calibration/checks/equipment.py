"""Findings that prove a difference useless for C: other codes, another receiver, or an offset that is no delay."""

from collections.abc import Callable, Iterator, Sequence

from processing.calibration.difference.finding import Finding
from processing.calibration.difference.state import ReceiverState, other_codes, other_equipment, states_of_tracks
from processing.calibration.results import Difference
from processing.calibration.trip.trip_data import TripData, tracks_in_use
from processing.formats.campaign.schema import CampaignFile

VOIDING_KINDS = ("code-change", "receiver-change", "ambiguity")
_LONGEST_CABLE_NS = 900.0  # of a difference against the other visits; 180 m of cable that no header states
_AMBIGUITY_NS = 100_000.0
_MILLISECOND_NS = 1e6

_Seen = list[tuple[int, ReceiverState]]  # by visit number, in order of time


def state_changes(campaign: CampaignFile, data: TripData) -> Iterator[Finding]:
    """Finds each visit at which a receiver is not the one, or not on the codes, that the rest of the trip has."""
    for (code, _, signal), seen in _states_seen(campaign, data).items():
        is_travelling = code == campaign.travelling
        for number, change in _departures(seen, other_codes, is_travelling):
            advice = (
                "Two codes differ in their delay by some ns, which would go into C. Make these files again with the "
                "codes of the other visits, or exclude these days."
            )
            seen_text = f"The {signal} files of {code} have {change}."
            yield Finding("code-change", seen_text, None, advice, code, signal, visit=number)
        for number, change in _departures(seen, other_equipment, is_travelling):
            advice = (
                "Give the right receiver's files, or exclude these days. If only the header's text has changed, the "
                "coordinator can accept this finding."
            )
            seen_text = f"The files of {code} name {change}."
            yield Finding("receiver-change", seen_text, None, advice, code, signal, visit=number)


def offsets(campaign: CampaignFile, differences: Sequence[Difference]) -> Iterator[Finding]:
    """Finds the differences that no cable explains."""
    for difference in differences:
        subject = f"{campaign.travelling} - {difference.receiver}, {difference.signal}"
        place = difference.receiver, difference.signal
        if abs(difference.mean_ns) >= _AMBIGUITY_NS:
            seen = (
                f"{subject}: The difference is {difference.mean_ns / _MILLISECOND_NS:+.6f} ms, which no cable explains."
            )
            advice = (
                "One receiver has locked whole milliseconds off, or is not synchronised to the 1 PPS. Restart it with "
                "the 1 PPS connected, measure δt₀, and measure again."
            )
            yield Finding("ambiguity", seen, abs(difference.mean_ns), advice, *place, visit=difference.visit)
            continue
        apart_ns = _apart_from_the_others_ns(campaign, differences, difference)
        if abs(apart_ns) >= _LONGEST_CABLE_NS:
            seen = (
                f"{subject}: The difference is {apart_ns / 1000:+.2f} µs from those of the other visits, which no "
                "cable explains."
            )
            advice = "Check that both receivers are synchronised to the same edge of the 1 PPS, and check δt₀."
            yield Finding("offset", seen, abs(apart_ns), advice, *place, visit=difference.visit)


def _apart_from_the_others_ns(
    campaign: CampaignFile, differences: Sequence[Difference], difference: Difference
) -> float:
    """Returns this difference less the nearest of those at other visits, in ns.

    A visit is held against home. Home is held against all others, once the receiver has been there twice.
    """
    others = [
        other
        for other in differences
        if other.signal == difference.signal and other.visit != difference.visit and abs(other.mean_ns) < _AMBIGUITY_NS
    ]
    at_home = [other for other in others if other.lab == campaign.home]
    if not at_home:
        return 0.0
    if difference.lab != campaign.home:
        others = at_home
    return min((difference.mean_ns - other.mean_ns for other in others), key=abs)


def _states_seen(campaign: CampaignFile, data: TripData) -> dict[tuple[str, str, str], _Seen]:
    """Returns the states by receiver, laboratory and signal.

    What RINEX headers say holds for all signals, and stands under an empty one.
    """
    seen: dict[tuple[str, str, str], _Seen] = {}
    for number, visit in enumerate(campaign.visit, 1):
        for code in campaign.files_at(number):
            lab = "" if code == campaign.travelling else visit.lab
            if (number, code) in data.rinex_states:
                seen.setdefault((code, lab, ""), []).append((number, data.rinex_states[number, code]))
            if (number, code) not in data.tracks:
                continue
            for signal in data.tracks[number, code].signals:
                tracks = tracks_in_use(campaign, data.tracks[number, code], number, code, signal)
                states = states_of_tracks(tracks, signal).values()
                seen.setdefault((code, lab, signal), []).extend((number, state) for state in states)
    return seen


def _departures(
    seen: _Seen, change_of: Callable[[ReceiverState, ReceiverState], str], is_travelling: bool
) -> Iterator[tuple[int, str]]:
    """Yields each visit whose state is not the usual one, with the change.

    The travelling receiver's usual state is that of most visits. A fixed one's change spoils both its sides.
    """
    states = [state for _, state in seen]
    if not any(change_of(states[0], state) or change_of(states[-1], state) for state in states):
        return
    usual = [states[0], states[-1]]
    if is_travelling:
        support = [len({number for number, other in seen if not change_of(state, other)}) for state in states]
        usual = [states[support.index(max(support))]]
    for number, state in seen:
        for change in filter(None, (change_of(usual_state, state) for usual_state in usual)):
            yield number, change
