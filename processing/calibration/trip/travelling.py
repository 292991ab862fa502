"""The travelling receiver's data of a whole trip, on one INT + CAB and with each visit's δt₀ as REF.

    corrected = tracks under the first header + δt₀ - REF of the first header

δt₀ is the delay of the receiver's 1 PPS after UTC(k). Where none is given, the REF of the tracks' own header stands in.
"""

from dataclasses import dataclass

import numpy as np

from processing.calibration.difference.headers import SAME_DELAY_NS, brought_to, dated_headers, total_change_ns
from processing.formats.campaign.schema import CampaignFile, Visit
from processing.formats.cggtts.header import Header
from processing.formats.cggtts.tracks import Tracks, shifted
from processing.numerics.arrays import Floats, Integers
from processing.physics.timescales import seconds_of

_REGISTER_TOLERANCE_NS = 0.051  # a header's TOT is rounded to 0.1 ns


@dataclass(frozen=True)
class Corrected:
    """Holds one signal's corrected tracks, and what was done to them."""

    by_visit: dict[int, Tracks]
    notes: list[tuple[int, str]]  # by visit number: what was done to the tracks
    changes_ns: list[tuple[int, float]]  # by visit number: the INT + CAB of a header less that of the first
    ref_is_known: bool  # else the tracks hold an unknown constant, which δt₀ does not replace


def correct_travelling(campaign: CampaignFile, by_visit: dict[int, Tracks], signal: str) -> Corrected:
    """Corrects one signal's tracks, given by visit number. Those of `with_unexplained_total` must be left out."""
    dated = dated_headers(list(by_visit.values()))
    first = dated[0][1]
    ref_of = _known_refs_ns(campaign, dated, signal)
    ref_is_known = _explains_all(ref_of, dated, signal)
    if not ref_is_known:
        ref_of = {id(header): ref_of.get(id(first), 0.0) for _, header in dated}
    corrected = {}
    notes = []
    changes_ns = []
    for number, tracks in by_visit.items():
        # Under the first header the data hold its INT, CAB and REF; then only REF is left to put right.
        header_ref_ns = np.array([ref_of.get(id(header), np.nan) for header in tracks.headers])[tracks.header_index]
        delta_t0_ns = delta_t0_at_ns(campaign.visit[number - 1], tracks.start_utc_s)
        ref_ns = np.where(np.isnan(delta_t0_ns), header_ref_ns, delta_t0_ns)
        corrected[number] = shifted(brought_to(tracks, first.delays, signal), ref_ns - ref_of[id(first)])
        for header in tracks.headers_in_use():
            if header.delays == first.delays or header.delays.ref(signal) is None:
                continue
            change_ns = total_change_ns(header, first.delays, signal) + ref_of[id(first)] - ref_of[id(header)]
            if abs(change_ns) > SAME_DELAY_NS:
                note = (
                    f"The header of {campaign.travelling} has another INT + CAB for {signal} than at the first visit "
                    f"({-change_ns:+.2f} ns). They cannot change on a trip, so its data are brought back to that."
                )
                notes.append((number, note))
                changes_ns.append((number, -change_ns))
    return Corrected(corrected, list(dict.fromkeys(notes)), changes_ns, ref_is_known)


def delta_t0_at_ns(visit: Visit, seconds: Integers) -> Floats:
    """Returns δt₀ at each epoch in ns, with the visit's restarts. It is NaN where none is given."""
    delta_t0_ns = np.full(len(seconds), np.nan if visit.ref_delay_ns is None else visit.ref_delay_ns)
    for restart in sorted(visit.restart, key=lambda restart: restart.mjd):
        delta_t0_ns[seconds >= seconds_of(restart.mjd)] = restart.ref_delay_ns
    return delta_t0_ns


def with_unexplained_total(campaign: CampaignFile, by_visit: dict[int, Tracks], signal: str) -> list[Header]:
    """Returns the headers whose TOT is not the first one's, where no REF delays tell how much of that is δt₀."""
    dated = dated_headers(list(by_visit.values()))
    first = dated[0][1]
    ref_of = _known_refs_ns(campaign, dated, signal)
    if _explains_all(ref_of, dated, signal):
        return []
    changed = [header for _, header in dated if abs(_total_change_ns(header, first, signal)) > SAME_DELAY_NS]
    # Headers that state REF serve, as long as those that do not are left out with the others.
    unstated = [header for _, header in dated if header.delays.ref(signal) is None]
    if changed and first.delays.ref(signal) is not None:
        return unstated
    return changed


def _known_refs_ns(campaign: CampaignFile, dated: list[tuple[int, Header]], signal: str) -> dict[int, float]:
    """Returns the REF delay in each header's data, by the header's id: as stated, else from the register."""
    register = campaign.registered(campaign.travelling)
    known_ns = {}
    for mjd, header in dated:
        ref_ns = header.delays.ref(signal)
        registered = register.delays_at(mjd + 0.999, signal)
        if ref_ns is None and registered:
            ref_ns = registered.ref(signal)
        if ref_ns is not None:
            known_ns[id(header)] = ref_ns
    return known_ns


def _explains_all(ref_of: dict[int, float], dated: list[tuple[int, Header]], signal: str) -> bool:
    """Tells whether every header has a REF: its own, or the register's if the TOT changes just as that does."""
    headers = [header for _, header in dated]
    first = headers[0]
    if all(header.delays.ref(signal) is not None for header in headers):
        return True
    if any(id(header) not in ref_of for header in headers):
        return False
    return all(
        abs(_total_change_ns(header, first, signal) + ref_of[id(first)] - ref_of[id(header)]) < _REGISTER_TOLERANCE_NS
        for header in headers
    )


def _total_change_ns(header: Header, first: Header, signal: str) -> float:
    return 0.0 if header.delays == first.delays else total_change_ns(header, first.delays, signal)
