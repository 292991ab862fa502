"""What the home reference's own delays allow: new delays are only as good as these."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

from processing.calibration.delays.remeasured import stated_apart, under_remeasured
from processing.calibration.results import Difference
from processing.calibration.trip.trip_data import TripData
from processing.formats.campaign.schema import CampaignFile
from processing.formats.cggtts.delay_lines import label_of
from processing.physics.delays import Delays
from processing.wording import listed


@dataclass(frozen=True)
class Reference:
    """A home receiver's delays for one signal."""

    name: str
    lacks: str = ""  # why the signal gets no new delay
    has_each_frequency: bool = False  # of an ionosphere-free signal
    is_uncalibrated: bool = False  # all its delays are 0
    correction_ns: float = 0.0  # its TOT with the remeasured CAB and REF, less its TOT as stated
    notes: tuple[str, ...] = ()


def stated_delays(campaign: CampaignFile, difference: Difference) -> Delays | None:
    """Returns the fixed receiver's delays to which a difference refers. Behind a summary they are the register's."""
    if difference.delays:
        return difference.delays
    start_mjd = campaign.visit[difference.visit - 1].start_mjd
    return campaign.registered(difference.receiver, difference.lab).delays_at(start_mjd, difference.signal)


def reference_of(
    campaign: CampaignFile, data: TripData, differences: Sequence[Difference], at_home: Sequence[Difference]
) -> Reference:
    """Returns what the reference's delays allow for one signal. `at_home` are its differences of that signal."""
    last = at_home[-1]
    name = last.receiver
    signal = last.signal
    delays = stated_delays(campaign, last)
    notes = _correction_notes(last, delays)
    if delays is None or (last.ccd is None and not delays.stated_ns):  # a summary stands as typed
        return Reference(name, correction_ns=_correction_ns(last, delays), notes=notes)

    header = data.last_headers.get((last.lab, name, signal))
    if header and not header.delays_readable and not last.baseline:
        return Reference(name, f"the delay lines of the reference {name} cannot be read")
    if delays.stated(signal) is None or not all(difference.has_delay for difference in at_home):
        return Reference(name, f"the reference {name} states no delay for it")

    is_uncalibrated = not _has_any_delay(data, differences, last, delays)
    placeholders = [key for key in delays.keys_of(signal) if delays.stated(key) == 0]
    if placeholders and not is_uncalibrated:
        labels = listed(label_of(key) for key in placeholders)
        return Reference(name, f"the reference {name} states 0 for {labels} beside real delays, which is a placeholder")

    if is_uncalibrated:
        notes += (f"All delays of the reference {name} are 0, so the new delays are only relative to it.",)
    return Reference(
        name,
        has_each_frequency=is_uncalibrated or _names_each_frequency(delays, signal),
        is_uncalibrated=is_uncalibrated,
        correction_ns=_correction_ns(last, delays),
        notes=notes,
    )


def _has_any_delay(data: TripData, differences: Sequence[Difference], last: Difference, delays: Delays) -> bool:
    """Tells whether any header of the receiver has a delay other than 0. It writes each system into its own file."""
    place = last.lab, last.receiver
    known = [delays]
    known += [header.delays for (lab, code, _), header in data.last_headers.items() if (lab, code) == place]
    known += [other.delays for other in differences if (other.lab, other.receiver) == place and other.delays]
    return any(value_ns != 0 for stated in known for value_ns in stated.stated_ns.values())


def _names_each_frequency(delays: Delays, signal: str) -> bool:
    """Tells whether both frequencies have a delay. A lone value is that of the combination, and does not count."""
    named = replace(delays, stated_ns={key: value for key, value in delays.stated_ns.items() if ":" in key})
    pair = delays.components(signal)
    return pair is not None and all(named.stated(key) for key in pair)


def _correction_ns(last: Difference, delays: Delays | None) -> float:
    if delays is None:
        return 0.0
    corrected = under_remeasured(delays, stated_apart(last.remeasured, delays, last.signal))
    return delays.total_change(corrected, last.signal) or 0.0


def _correction_notes(last: Difference, delays: Delays | None) -> tuple[str, ...]:
    notes = []
    given = last.remeasured
    usable = stated_apart(given, delays, last.signal)
    for part, given_ns, usable_ns in (("CAB", given.cab_ns, usable.cab_ns), ("REF", given.ref_ns, usable.ref_ns)):
        if given_ns is not None and usable_ns is None:
            notes.append(
                f"The remeasured {part} delay of the reference {last.receiver} is not used, since its delays state no "
                f"{part} of its own to compare it with."
            )
    correction_ns = _correction_ns(last, delays)
    if abs(correction_ns) > 1e-6:
        notes.append(
            f"What was remeasured of the reference {last.receiver} changes its TOT by {correction_ns:+.2f} ns. "
            f"The new delays include that, so the header of {last.receiver} must take the remeasured values too."
        )
    return tuple(notes)
