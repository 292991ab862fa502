"""The calibrations that the site has approved for a link's series, and the changes that end them."""

from collections.abc import Mapping
from dataclasses import replace

from campaigns.models import EquipmentChange, Link, LinkCalibration, Receiver, Revision, VisitReceiver
from campaigns.storage import store
from campaigns.workflow.calibration_sources import Doubt, doubt_about
from campaigns.workflow.campaign_file import present_register
from processing.packing import unpacked
from processing.time_links.calibrations import Calibration, Change, calibrated
from processing.time_links.double_difference import LinkCalibrationResult, calibration_of
from processing.time_links.from_trips import calibrations_from_trip
from processing.time_links.link import TimeLink
from processing.version import __version__

_RECEIVER_MODES = ("cv", "av", "ppp")


def with_calibrations(link: Link, all_series: list[TimeLink]) -> list[TimeLink]:
    """Returns the link's series with their calibrations applied.

    A calibration from another series is only as good as its source, so it is held against the source as that is now.
    """
    applied = [_calibrated(link, series, {}) for series in all_series]
    fresh = {(link.pk, series.mode, series.signal): series for series in applied}
    approved = LinkCalibration.objects.filter(target__link=link, state=LinkCalibration.State.APPROVED)
    doubts = {}
    for calibration in approved:
        doubt = doubt_about(calibration, fresh)
        if doubt:
            doubts[calibration.pk] = doubt
    if not doubts:
        return applied
    return [_calibrated(link, series, doubts) for series in all_series]


def _calibrated(link: Link, series: TimeLink, doubts: Mapping[int, Doubt]) -> TimeLink:
    if series.mode.startswith("carrier") or series.mode == "circular-t":
        return series
    receivers = _receivers_behind(link, series.mode)
    changes = EquipmentChange.objects.filter(link=link, mode=series.mode)
    if receivers:
        changes = EquipmentChange.objects.filter(receiver__in=receivers)
    ends = {receiver.pk: end for end, receiver in enumerate(receivers)}
    recorded = [Change(change.mjd, ends.get(change.receiver_id or 0)) for change in changes]
    return calibrated(series, approved_calibrations(link, series.mode, series.signal, doubts), recorded)


def approved_calibrations(
    link: Link, mode: str, signal: str, doubts: Mapping[int, Doubt] | None = None
) -> list[Calibration]:
    """Returns the calibrations from trips, then those from other series, each kind in the order of approval."""
    receivers = _receivers_behind(link, mode)
    calibrations = []
    if receivers:
        a, b = receivers
        in_force = Revision.objects.filter(state=Revision.State.APPROVED, successor=None)
        of_both = in_force.filter(campaign__visits__fixed__receiver=a).filter(campaign__visits__fixed__receiver=b)
        for revision in of_both.distinct().select_related("result").order_by("pk"):
            calibrations += _of_revision(revision, a, b, signal)

    link_calibrations = LinkCalibration.objects.filter(
        target__link=link, target__mode=mode, target__signal=signal, state=LinkCalibration.State.APPROVED
    )
    for approved in link_calibrations.order_by("pk"):
        if not approved.successors().exists():
            doubt = doubts.get(approved.pk) if doubts else None
            calibrations.append(_of_link_calibration(approved, receivers, doubt))
    return calibrations


def _of_link_calibration(approved: LinkCalibration, receivers: list[Receiver], doubt: Doubt | None) -> Calibration:
    """Returns a stored link calibration in the form in which it is applied. A doubt voids it or adds a remark."""
    outcome = unpacked(store.get(approved.sha256, str(approved)), LinkCalibrationResult, without="series")
    label = f"Calibration {approved.pk}, from {approved.facts['source']}"
    register = [present_register(receiver, approved.start_mjd) for receiver in receivers]
    calibration = calibration_of(outcome, label, (approved.start_mjd, approved.end_mjd), register)
    if doubt is None:
        return calibration
    if doubt.is_void:
        return replace(calibration, void=doubt.reason)
    return replace(calibration, remarks=(f"{label} is applied as approved, but {doubt.reason}.",))


def _receivers_behind(link: Link, mode: str) -> list[Receiver]:
    if mode in _RECEIVER_MODES and link.receiver_a and link.receiver_b:
        return [link.receiver_a, link.receiver_b]
    return []


def _of_revision(revision: Revision, a: Receiver, b: Receiver, signal: str) -> list[Calibration]:
    """Returns the calibrations that an approved revision gives the link a - b on this signal."""
    result = revision.result
    receiver_ids = dict(VisitReceiver.objects.filter(receiver__in=[a, b]).values_list("pk", "receiver"))
    places = {
        receiver_ids[pk]: (result.campaign_as_run.visit[number - 1].lab, code)
        for number, code, pk in result.fixed_ids
        if pk in receiver_ids
    }
    if len(places) < 2:
        return []
    label = f"{result.campaign_as_run.name}, revision {revision.number}"
    if result.campaign_as_run.cal_id:
        label += f" ({result.campaign_as_run.cal_id})"
    start_mjd = result.campaign_as_run.visit[0].start_mjd
    register = {places[receiver.pk]: present_register(receiver, start_mjd) for receiver in (a, b)}
    calibrations = calibrations_from_trip(
        result.campaign_as_run, revision.outcome_to_apply(), label, places[a.pk], places[b.pk], signal, register
    )
    recomputation = revision.recomputation()
    if not recomputation or not recomputation.other_numbers:
        return calibrations
    remark = f"{label} is applied as approved, but Linkcal {__version__} gives that trip other numbers."
    return [replace(calibration, remarks=(*calibration.remarks, remark)) for calibration in calibrations]
