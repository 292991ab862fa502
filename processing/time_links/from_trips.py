"""The calibrations that a trip gives to a link between two of its receivers."""

from collections.abc import Mapping
from dataclasses import replace

from processing.calibration.delays.recorded import calibrated_receiver, finding_warning, open_findings
from processing.calibration.results import LinkResult, TripResult, differences_behind
from processing.calibration.trip.ionosphere_term import IonosphereTerm, ionosphere_term
from processing.formats.campaign.schema import CampaignFile, RegisteredReceiver
from processing.physics.signals import is_ppp
from processing.time_links.calibrations import Calibration

Place = tuple[str, str]  # laboratory and receiver


def calibrations_from_trip(
    campaign: CampaignFile,
    result: TripResult,
    label: str,
    a: Place,
    b: Place,
    signal: str,
    register: Mapping[Place, RegisteredReceiver] | None = None,
) -> list[Calibration]:
    """Returns one for each visit, the latest last. `register` has entries that are newer than the campaign's."""
    calibrations: list[Calibration] = []
    for link in sorted(result.links, key=lambda link: link.visit):
        visited, reference = (link.lab, link.receiver), (link.reference_lab, link.reference)
        if link.signal == signal and {visited, reference} == {a, b}:
            calibration = _of_visited_less_reference(campaign, result, link, label, register or {})
            if calibrations:  # the earlier visit's holds until this one
                from_mjd = max(calibration.from_mjd, campaign.visit[link.visit - 1].start_mjd)
                calibration = replace(calibration, from_mjd=from_mjd)
            calibrations.append(calibration if visited == a else _reversed(calibration))
    return calibrations


def _of_visited_less_reference(
    campaign: CampaignFile,
    result: TripResult,
    link: LinkResult,
    label: str,
    register: Mapping[Place, RegisteredReceiver],
) -> Calibration:
    """Returns the calibration of the link from the visited receiver to the reference, which adds -C."""
    references, visited = differences_behind(link, result.differences)
    term = ionosphere_term(references, visited)
    ends = [
        replace(
            calibrated_receiver(campaign, result, difference, register.get((difference.lab, difference.receiver))),
            ionosphere_is_biased=bool(term and term.value_ns),
        )
        for difference in (visited, references[0])
    ]

    remarks = []
    if link.provisional:
        remarks.append(f"{label} has no closure yet, so its calibration is provisional.")
    if is_ppp(link.signal) and not link.software:
        remarks.append(f"{label} was made with other PPP software, and is taken to be for clocks without delays.")
    elif not is_ppp(link.signal) and not all(end.state.delays for end in ends):
        remarks.append(
            f"The header delays to which {label} refers are not on record: check that the files still have them."
        )
    findings = open_findings(result, (link.visit, *link.reference_visits), (link.receiver, link.reference))
    remarks += [finding_warning(label, finding) for finding in findings]

    c_ns = link.c_ns if link.c_without_delays_ns is None else link.c_without_delays_ns
    return Calibration(
        label=label,
        from_mjd=campaign.delays_valid_from_mjd or campaign.visit[0].start_mjd,
        added_ns=-c_ns,
        u_ns=link.u_ns,
        ends=(ends[0], ends[1]),
        ionosphere=_negated(term),
        void=f"its finding {link.void} is open" if link.void else "",
        remarks=tuple(remarks),
    )


def _reversed(calibration: Calibration) -> Calibration:
    assert calibration.ends
    a, b = calibration.ends
    return replace(
        calibration, added_ns=-calibration.added_ns, ends=(b, a), ionosphere=_negated(calibration.ionosphere)
    )


def _negated(term: IonosphereTerm | None) -> IonosphereTerm | None:
    return replace(term, value_ns=-term.value_ns) if term else None
