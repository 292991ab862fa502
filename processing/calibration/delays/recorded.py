"""What a trip's result has recorded of its receivers, in the form in which a calibration is applied."""

from collections.abc import Collection
from dataclasses import replace

from processing.calibration.delays.calibrated_receiver import CalibratedReceiver
from processing.calibration.difference.finding import Finding
from processing.calibration.difference.state import ReceiverState, named_codes
from processing.calibration.results import Difference, Remeasured, TripResult
from processing.formats.campaign.schema import CampaignFile, RegisteredReceiver
from processing.physics.delays import Delays
from processing.physics.signals import ionosphere_free_signal, is_ppp, system_of

_SHOWN_BY_THE_SD = ("short-span", "gap", "few-tracks")  # what they cost is in u already


def calibrated_receiver(
    campaign: CampaignFile, result: TripResult, difference: Difference, register: RegisteredReceiver | None = None
) -> CalibratedReceiver:
    """Returns the record of a difference's fixed receiver. `register` is its present entry, if that is newer."""
    visit = campaign.visit[difference.visit - 1]
    registered = campaign.registered(difference.receiver, difference.lab)
    if difference.state is None:
        difference = _with_what_is_known(campaign, result, difference)
    assert difference.state
    if register:  # whether a change within the trip was clerical is the trip's own decision
        registered = register.model_copy(update={"header_change": registered.header_change})
    first_visit = next(other for other in campaign.visit if other.lab == difference.lab)
    is_clerical = registered.header_change == "clerical"
    receiver = CalibratedReceiver(
        name=difference.receiver,
        state=difference.state,
        register=registered,
        state_mjd=difference.state_mjd,
        measured_mjd=first_visit.start_mjd if is_clerical else visit.start_mjd,
        delays_from_header=difference.delays_from_header,
        new_delays=_new_delays(result, difference),
        superseded_delays=_superseded_delays(result, difference),
        cal_id=campaign.cal_id,
        remeasured=difference.remeasured,
    )
    if difference.baseline:
        return replace(
            receiver, is_free_of_position=True, phase_centre_m=_phase_centre_m(result, difference, registered)
        )
    fit = difference.ccd.position if difference.ccd else None
    if fit and fit.is_significant:
        east_m, north_m, up_m = fit.offset_m  # of the travelling receiver less this one
        return replace(receiver, position_error_m=(-east_m, -north_m, -up_m), sight_ns_per_m=fit.ns_per_m)
    return receiver


def open_findings(result: TripResult, visits: Collection[int], receivers: Collection[str]) -> list[Finding]:
    """Returns the findings that nobody has accepted, and that bear on these fixed receivers at these visits."""
    concerned = {"", result.travelling, *receivers}
    return [
        finding
        for finding in result.findings
        if not finding.accepted and finding.receiver in concerned and finding.kind not in _SHOWN_BY_THE_SD
        if finding.visit in visits or finding.kind == "revisit"  # that one casts doubt on both visits
    ]


def finding_warning(trip: str, finding: Finding) -> str:
    """Returns the warning that the named trip has this open finding."""
    return f"{trip} has an open finding at visit {finding.visit}: {finding.seen} {finding.cost}"


def _code_signal(difference: Difference) -> str:
    """Returns the signal whose delays the difference has. A PPP clock has those of the ionosphere-free code."""
    if is_ppp(difference.signal):
        return ionosphere_free_signal(system_of(difference.signal))
    return difference.signal


def _new_delays(result: TripResult, difference: Difference) -> Delays | None:
    """Returns the delays that the trip has given to the header of this difference's signal, if any."""
    of_receiver = [
        new for new in result.all_new_delays() if (new.lab, new.receiver) == (difference.lab, difference.receiver)
    ]
    at_this_visit = [new for new in of_receiver if new.visit == difference.visit]
    headers = [header for new in at_this_visit or of_receiver for header in new.headers]
    for header in headers:
        if _code_signal(difference) in header.signals:
            return header.delays
    # A signal that got no new delay can share its header with one that did.
    old = difference.state.delays if difference.state else None
    return next((header.delays for header in headers if old and header.old == old), None)


def _superseded_delays(result: TripResult, difference: Difference) -> tuple[Delays, ...]:
    """Returns the delays that this receiver's other visits, and earlier revisions of the trip, have given it."""
    issued = [*result.superseded_delays, *(new for new in result.delays if new.visit != difference.visit)]
    return tuple(
        header.delays
        for new in issued
        for header in new.headers
        if (new.lab, new.receiver) == (difference.lab, difference.receiver)
        if _code_signal(difference) in header.signals
    )


def _phase_centre_m(result: TripResult, difference: Difference, registered: RegisteredReceiver) -> tuple[float, ...]:
    for solution in result.solutions:
        is_own = (solution.visit, solution.receiver) == (difference.visit, difference.receiver)
        if is_own and solution.phase_centre_m and solution.has_antenna_model:
            return solution.phase_centre_m
    return registered.phase_centre_m or ()


def _with_what_is_known(campaign: CampaignFile, result: TripResult, difference: Difference) -> Difference:
    """Fills in the state of a summary, or of a result of release 0.1.0, as far as its other fields tell it."""
    visit = campaign.visit[difference.visit - 1]
    signal = _code_signal(difference)
    place = difference.visit, difference.receiver
    of_code = next(
        (other for other in result.differences if (other.visit, other.receiver, other.signal) == (*place, signal)),
        difference,
    )
    last_visit = [other_visit for other_visit in campaign.visit if other_visit.lab == difference.lab][-1]
    state_mjd = last_visit.last_mjd if difference.ccd else visit.start_mjd
    delays = of_code.delays or campaign.registered(difference.receiver, difference.lab).delays_at(state_mjd, signal)
    state = ReceiverState(delays, difference.position_m)
    if difference.software:
        codes = next((other.codes for other in result.solutions if (other.visit, other.receiver) == place), ())
        state = replace(state, software=difference.software, codes=codes)
    elif delays and difference.ccd:
        state = replace(state, codes=named_codes(delays, signal))

    fixed = next(fixed for fixed in visit.receiver if fixed.code == difference.receiver)
    return replace(
        difference,
        state=state,
        state_mjd=state_mjd,
        delays_from_header=bool(of_code.delays and not of_code.baseline),
        remeasured=Remeasured(fixed.cab_delay_ns, fixed.ref_delay_ns),
    )
