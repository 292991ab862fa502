"""Calibrating one series from another, and the review of that."""

from django.db import transaction
from django.db.models import Q

from campaigns.models import DataFile, Job, LinkCalibration, Series, Upload, User
from campaigns.storage import store
from campaigns.workflow import links, mail, records, reports, review
from processing.errors import InputError
from processing.formats import detect
from processing.formats.inspection import SERIES
from processing.packing import pack
from processing.time_links.double_difference import LinkCalibrationResult, calibrate_from_link
from processing.version import __version__
from processing.wording import listed, mjd_text

_STALE_FROM_NS = 1e-3
_TYPED_U = "The uncertainty of the files' own calibration is as entered, unless the files state a larger one."
_FORMATS = {
    "cv": detect.CGGTTS,
    "av": detect.CGGTTS,
    "twstft": detect.TWO_WAY,
    "circular-t": detect.CIRCULAR_T,
    "series": SERIES,
}


def sign_between(first: Series, second: Series) -> int:
    """Returns 1 if two series run in the same direction, -1 if in opposite ones, and 0 if their laboratories differ."""
    first_ends = (first.link.laboratory_a_id, first.link.laboratory_b_id)
    if first_ends == (second.link.laboratory_a_id, second.link.laboratory_b_id):
        return 1
    if first_ends == (second.link.laboratory_b_id, second.link.laboratory_a_id):
        return -1
    return 0


def evaluated(calibration: LinkCalibration) -> LinkCalibrationResult:
    """Returns the outcome of the calibration, computed from its two series as they are now."""
    sign = sign_between(calibration.source, calibration.target)
    if calibration.source == calibration.target or sign == 0:
        raise InputError("Choose two different series between the same two laboratories.")
    before = None
    if calibration.before_start_mjd and calibration.before_end_mjd:
        before = (calibration.before_start_mjd, calibration.before_end_mjd)
    return calibrate_from_link(
        source=calibration.source.load(),
        target=calibration.target.load(),
        period=(calibration.start_mjd, calibration.end_mjd),
        before=before,
        sign=sign,
        exclusions_mjd=calibration.exclusions_mjd,
        averaging_s=calibration.averaging_s,
        stated_u_ns=calibration.stated_u_ns,
    )


@transaction.atomic
def draft(actor: User, calibration: LinkCalibration) -> None:
    """Computes a new calibration and saves it, with the facts that its report prints."""
    outcome = evaluated(calibration)
    calibration.c_ns = outcome.c_ns
    calibration.u_ns = outcome.u_ns
    calibration.files_added_ns = outcome.files_added_ns
    calibration.sha256 = store.put(pack(outcome))
    calibration.facts = {
        "source": str(calibration.source),
        "target": str(calibration.target),
        "from_mjd": calibration.start_mjd,
        "note": calibration.note,
        "is_two_way": calibration.target.mode == "twstft",
        "decisions": _decisions(calibration),
        "inputs": _inputs(calibration),
        "version": __version__,
    }
    calibration.save()
    _audit(actor, "computed", calibration, calibration.note)


def obstacles(calibration: LinkCalibration) -> list[str]:
    """Returns the reasons why the calibration cannot be submitted or approved now."""
    if Job.objects.active().filter(links__in=[calibration.source.link_id, calibration.target.link_id]).exists():
        return ["A job is running."]
    if not (calibration.source.link.is_agreed and calibration.target.link.is_agreed):
        return ["A laboratory has ended its agreement."]
    try:
        outcome = evaluated(calibration)
    except InputError as error:
        return [f"It is stale. {error}"]
    change_ns = max(abs(outcome.c_ns - calibration.c_ns), abs(outcome.u_ns - calibration.u_ns))
    if change_ns > _STALE_FROM_NS:
        return ["It is stale: its series have changed since. Compute a new one."]
    return []


@transaction.atomic
def submit(actor: User, calibration: LinkCalibration) -> None:
    """Puts a draft into review, and tells the reviewers."""
    calibration = _in_state(calibration, LinkCalibration.State.DRAFT)
    problems = obstacles(calibration)
    if problems:
        raise InputError(" ".join(problems))
    calibration.state = LinkCalibration.State.SUBMITTED
    calibration.submitted_by = actor
    calibration.signoff = {"submitted": review.signature(actor)}
    calibration.save()
    calibration.reports.all().delete()
    _audit(actor, "submitted", calibration)
    review.ask_for_review(actor, calibration, calibration.note)


@transaction.atomic
def withdraw(actor: User, calibration: LinkCalibration, reason: str) -> None:
    """Withdraws a calibration that is a draft or in review."""
    calibration = _in_state(calibration, LinkCalibration.State.DRAFT, LinkCalibration.State.SUBMITTED)
    calibration.state = LinkCalibration.State.WITHDRAWN
    calibration.verdict = reason
    calibration.save()
    _audit(actor, "withdrew", calibration, reason)


@transaction.atomic
def approve(actor: User, calibration: LinkCalibration, remark: str) -> None:
    """Approves a calibration, and asks for its link to be computed again and for its final PDF."""
    calibration = _open_for_review(actor, calibration)
    problems = obstacles(calibration)
    if calibration.successors().exists():
        problems.append("A later one is approved already.")
    if problems:
        raise InputError(" ".join(problems))
    replaced = calibration.target.link_calibrations.filter(
        state=LinkCalibration.State.APPROVED, start_mjd__gte=calibration.start_mjd
    )
    calibration.state = LinkCalibration.State.APPROVED
    calibration.verdict = remark
    calibration.signoff["approved"] = review.signature(actor)
    calibration.signoff["supersedes"] = listed(f"calibration {earlier.pk}" for earlier in replaced)
    calibration.save()
    _announce_decision(actor, "approved", calibration)
    links.recompute(actor, Q(pk=calibration.target.link_id))
    reports.request_link_calibration_pdf(actor, calibration)


@transaction.atomic
def send_back(actor: User, calibration: LinkCalibration, reason: str) -> None:
    """Sends a calibration back to its laboratories, with what must change."""
    calibration = _open_for_review(actor, calibration)
    if not reason.strip():
        raise InputError("Say what must change.")
    calibration.state = LinkCalibration.State.RETURNED
    calibration.verdict = reason
    calibration.save()
    _announce_decision(actor, "sent back", calibration)


def _open_for_review(reviewer: User, calibration: LinkCalibration) -> LinkCalibration:
    calibration = _in_state(calibration, LinkCalibration.State.SUBMITTED)
    if reviewer == calibration.submitted_by:
        raise InputError("You submitted it, so another reviewer must decide on it.")
    return calibration


def _announce_decision(actor: User, action: str, calibration: LinkCalibration) -> None:
    """Writes the audit record, and mails the members of both laboratories."""
    _audit(actor, action, calibration, calibration.verdict)
    subject = f"{action.capitalize()}: {calibration}"
    text = f"{actor} has {action} {calibration}.\n\n{calibration.verdict}".strip()
    mail.notify(actor, calibration.target.link.members(), subject, text, calibration.get_absolute_url())


def _in_state(calibration: LinkCalibration, *states: LinkCalibration.State) -> LinkCalibration:
    """Locks the link and returns the calibration as it is now, which must be in one of these states."""
    links.locked(calibration.target.link_id)
    calibration = LinkCalibration.objects.get(pk=calibration.pk)
    if calibration.state not in states:
        raise InputError(f"Someone else has acted first: it is now {calibration.get_state_display().lower()}.")
    return calibration


def _decisions(calibration: LinkCalibration) -> list[str]:
    """Returns a sentence for each choice that the author made in place of the default."""
    decisions = [f"MJD {mjd_text(start)} to {mjd_text(end)} is excluded." for start, end in calibration.exclusions_mjd]
    if calibration.averaging_s:
        decisions.append(f"The averaging time is set to {calibration.averaging_s:g} s.")
    if calibration.stated_u_ns is not None:
        decisions.append(_TYPED_U)
    return decisions


def _inputs(calibration: LinkCalibration) -> list[list[str]]:
    """Returns the name and SHA-256 of each file behind the two series in the periods compared."""
    files = DataFile.objects.none()
    for series in (calibration.source, calibration.target):
        link = series.link
        file_format = _FORMATS.get(series.mode, detect.OBSERVATIONS)
        receiver_ids = [link.receiver_a_id or 0, link.receiver_b_id or 0]
        of_receivers = Q(upload__purpose=Upload.Purpose.RECEIVER, receiver__in=receiver_ids)
        files |= DataFile.objects.usable().filter(Q(upload__link=link) | of_receivers, format=file_format)
    start_mjd = calibration.before_start_mjd or calibration.start_mjd
    within = Q(first_mjd=None) | Q(first_mjd__lt=calibration.end_mjd, last_mjd__gte=start_mjd)
    return [[file.base_name, file.sha256] for file in files.filter(within)]


def _audit(actor: User, action: str, calibration: LinkCalibration, reason: str = "") -> None:
    records.audit(actor, action, calibration, laboratory=calibration.target.link.laboratory_a, reason=reason)
