"""The travelling receiver's data of a whole trip, on one INT + CAB and with each visit's delta t0 as REF."""

import numpy as np

from processing.arrays import Floats, Integers
from processing.calibration.headers import SAME_DELAY_NS, brought_to, dated_headers, shifted, total_change_ns
from processing.calibration.matching import refuse_mixed_pairs
from processing.errors import InputError
from processing.formats.campaign.schema import Campaign, Visit
from processing.formats.cggtts.header import Header
from processing.formats.cggtts.tracks import Tracks, join
from processing.physics.timescales import seconds_of
from processing.wording import listed

_REGISTER_TOLERANCE_NS = 0.051  # a header's TOT is rounded to 0.1 ns


def correct_travelling(
    campaign: Campaign, by_visit: dict[int, Tracks], signal: str
) -> tuple[dict[int, Tracks], list[tuple[int, str]]]:
    """One signal's tracks by visit number, corrected; and, by visit number, what was done to them."""
    parts = list(by_visit.values())
    refuse_mixed_pairs(join(parts), signal, campaign.travelling)
    dated = dated_headers(parts)
    first = dated[0][1]
    ref_of = _ref_delays_ns(campaign, list(by_visit), dated, signal)
    corrected, notes = {}, []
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
    return corrected, list(dict.fromkeys(notes))


def delta_t0_at_ns(visit: Visit, seconds: Integers) -> Floats:
    """NaN where none is given."""
    delta_t0_ns = np.full(len(seconds), np.nan if visit.ref_delay_ns is None else visit.ref_delay_ns)
    for restart in sorted(visit.restart, key=lambda restart: restart.mjd):
        delta_t0_ns[seconds >= seconds_of(restart.mjd)] = restart.ref_delay_ns
    return delta_t0_ns


def _ref_delays_ns(
    campaign: Campaign, numbers: list[int], dated: list[tuple[int, Header]], signal: str
) -> dict[int, float]:
    """The REF delay in each header's data, by the header's id: as stated, else from the register, else 0."""
    stated = {id(header): ref_ns for _, header in dated if (ref_ns := header.delays.ref(signal)) is not None}
    headers = {id(header) for _, header in dated}
    if set(stated) == headers:
        return stated
    register = campaign.registered(campaign.travelling)
    registered = {
        id(header): ref_ns
        for mjd, header in dated
        if (delays := register.delays_at(mjd + 0.999, signal)) and (ref_ns := delays.ref(signal)) is not None
    }
    known = registered | stated
    first = dated[0][1]
    changes_ns = {
        id(header): total_change_ns(header, first.delays, signal)
        for _, header in dated
        if header.delays != first.delays
    }
    if set(known) == headers and all(
        abs(changes_ns.get(key, 0) + known[id(first)] - ref_ns) < _REGISTER_TOLERANCE_NS
        for key, ref_ns in known.items()
    ):
        return known
    if any(abs(change_ns) > SAME_DELAY_NS for change_ns in changes_ns.values()):
        totals = listed(dict.fromkeys(f"[{header.delays.describe(signal)}]" for _, header in dated), 3)
        raise InputError(
            f"The files of {campaign.travelling} state no REF delay, and their TOT changes during the trip: {totals}.",
            remedy="Make them again with one TOT, or enter the REF delays behind each TOT in the register.",
        )
    refuse_partial_delta_t0(campaign, numbers, signal)
    return {id(header): known.get(id(first), 0.0) for _, header in dated}


def refuse_partial_delta_t0(campaign: Campaign, numbers: list[int], signal: str) -> None:
    """An unknown REF cancels in C only if every visit replaces it, or none does."""
    visits = {
        number: visit
        for number, visit in enumerate(campaign.visit, 1)
        if number in numbers or any(entry.signal == signal for fixed in visit.receiver for entry in fixed.summary)
    }
    lacking = [f"visit {number} ({visit.lab})" for number, visit in visits.items() if visit.ref_delay_ns is None]
    if lacking and any(visit.ref_delay_ns is not None or visit.restart for visit in visits.values()):
        raise InputError(
            f"The files of {campaign.travelling} state no REF delay, so delta t0 (ref_delay_ns) is needed at every "
            f"visit or at none. It is missing at {listed(lacking)}.",
            remedy="Enter it there.",
        )
