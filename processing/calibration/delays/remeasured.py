"""The CAB and REF delays of fixed receivers that were measured again during a trip."""

from collections.abc import Iterator
from dataclasses import replace

from processing.calibration.results import Difference, Notice, Remeasured
from processing.calibration.trip.rinex_delays import history_of
from processing.calibration.trip.trip_data import TripData
from processing.formats.campaign.schema import CampaignFile
from processing.physics.delays import Delays, for_all
from processing.physics.signals import ionosphere_free_signal, is_ppp, system_of
from processing.wording import listed

_PARTS = {"CAB": "cab_delay_ns", "REF": "ref_delay_ns"}  # and their keys in the campaign file


def with_remeasured(campaign: CampaignFile, data: TripData, difference: Difference) -> Difference:
    """Adds the fixed receiver's latest remeasured values, as far as they are of the state to which C refers."""
    cab_ns, _ = _values_ns(campaign, data, difference, "CAB")
    ref_ns, _ = _values_ns(campaign, data, difference, "REF")
    return replace(difference, remeasured=Remeasured(_latest(cab_ns), _latest(ref_ns)))


def under_remeasured(old: Delays, remeasured: Remeasured) -> Delays:
    """Returns the delays with CAB and REF as a header will state them. SYS holds CAB already, and TOT holds both."""
    new = old
    if remeasured.cab_ns is not None and old.kind == "INT":
        new = replace(new, cab_ns=for_all(round(remeasured.cab_ns, 1)))
    if remeasured.ref_ns is not None and old.kind != "TOT":
        new = replace(new, ref_ns=for_all(round(remeasured.ref_ns, 1)))
    return new


def stated_apart(remeasured: Remeasured, delays: Delays | None, signal: str) -> Remeasured:
    """Keeps the values whose earlier ones the delays state on lines of their own, so that the two can be compared."""
    if delays is None:
        return Remeasured()
    has_cab = delays.kind == "INT" and delays.cab(signal) is not None
    has_ref = delays.kind != "TOT" and delays.ref(signal) is not None
    return Remeasured(remeasured.cab_ns if has_cab else None, remeasured.ref_ns if has_ref else None)


def remeasured_notices(campaign: CampaignFile, data: TripData, difference: Difference) -> Iterator[Notice]:
    """Tells of each remeasured value that is not used as given."""
    code = difference.receiver
    for part in _PARTS:
        values_ns, outdated_visits = _values_ns(campaign, data, difference, part)
        for number in outdated_visits:
            message = (
                f"The {part} delay of {code} that was remeasured here is not used, since its stated {part} changes "
                "afterwards. If only the header changed, mark that as clerical."
            )
            yield Notice("warning", message, number, code)
        if values_ns and max(values_ns) - min(values_ns) >= campaign.checks.threshold_ns:
            message = (
                f"The {part} delay of {code} was remeasured as {listed(f'{value:g}' for value in values_ns)} ns at "
                "different visits. The last value is used."
            )
            yield Notice("warning", message, receiver=code)


def _values_ns(
    campaign: CampaignFile, data: TripData, difference: Difference, part: str
) -> tuple[list[float], list[int]]:
    """Returns the values that hold, in order of time, and the visits whose values a later change has outdated."""
    values_ns, outdated_visits = [], []
    for number, visit in enumerate(campaign.visit, 1):
        for fixed in visit.receiver:
            value_ns = getattr(fixed, _PARTS[part])
            if (visit.lab, fixed.code) != (difference.lab, difference.receiver) or value_ns is None:
                continue
            if _changes_after(campaign, data, difference, part, visit.last_mjd):
                outdated_visits.append(number)
            else:
                values_ns.append(value_ns)
    return values_ns, outdated_visits


def _changes_after(campaign: CampaignFile, data: TripData, difference: Difference, part: str, mjd: float) -> bool:
    """Tells whether the receiver's stated CAB or REF changes physically after this date."""
    signal = ionosphere_free_signal(system_of(difference.signal)) if is_ppp(difference.signal) else difference.signal
    history = history_of(campaign, data, difference.receiver, difference.lab, signal)
    if history.entry.header_change == "clerical":
        return False
    earlier = [delays for from_mjd, delays in history.dated if from_mjd <= mjd]
    then = earlier[-1] if earlier else history.dated[0][1]
    last = history.last
    if part == "CAB":
        return then.cab(signal) != last.cab(signal)
    return then.ref(signal) != last.ref(signal)


def _latest(values_ns: list[float]) -> float | None:
    return values_ns[-1] if values_ns else None
