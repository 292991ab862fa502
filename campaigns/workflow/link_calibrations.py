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

_TYPED_U = "The uncertainty of the files' own calibration is as entered, unless the files state a larger one."
_FORMATS = {
    "cv": detect.CGGTTS,
    "av": detect.CGGTTS,
    "twstft": detect.TWO_WAY,
    "circular-t": detect.CIRCULAR_T,
    "series": SERIES,
}


def sign_between(one: Series, other: Series) -> int:
    """-1 where they run in opposite directions, 0 where they join different laboratories."""
    own, others = ((series.link.laboratory_a_id, series.link.laboratory_b_id) for series in (one, other))
    return 1 if own == others else -1 if own == others[::-1] else 0


def evaluated(row: LinkCalibration) -> LinkCalibrationResult:
    if row.source == row.target or not (sign := sign_between(row.source, row.target)):
        raise InputError("Choose two different series between the same two laboratories.")
    before = (row.before_start_mjd, row.before_end_mjd) if row.before_start_mjd and row.before_end_mjd else None
    return calibrate_from_link(
        row.source.load(),
        row.target.load(),
        (row.start_mjd, row.end_mjd),
        before,
        sign,
        row.exclusions_mjd,
        row.averaging_s,
        row.stated_u_ns,
    )


@transaction.atomic
def draft(actor: User, row: LinkCalibration) -> None:
    found = evaluated(row)
    decisions = [f"MJD {mjd_text(start)} to {mjd_text(end)} is excluded." for start, end in row.exclusions_mjd]
    decisions += [f"The averaging time is set to {row.averaging_s:g} s."] if row.averaging_s else []
    decisions += [_TYPED_U] if row.stated_u_ns is not None else []
    row.c_ns, row.u_ns, row.files_added_ns, row.sha256 = (
        found.c_ns,
        found.u_ns,
        found.files_added_ns,
        store.put(pack(found)),
    )
    row.facts = {"source": str(row.source), "target": str(row.target), "from_mjd": row.start_mjd, "note": row.note}
    row.facts |= {
        "is_two_way": row.target.mode == "twstft",
        "decisions": decisions,
        "inputs": _inputs(row),
        "version": __version__,
    }
    row.save()
    _audit(actor, "computed", row, row.note)


def obstacles(row: LinkCalibration) -> list[str]:
    """Why it cannot be submitted or approved now."""
    if Job.objects.active().filter(links__in=[row.source.link_id, row.target.link_id]).exists():
        return ["A job is running."]
    if not (row.source.link.is_agreed and row.target.link.is_agreed):
        return ["A laboratory has ended its agreement."]
    try:
        found = evaluated(row)
    except InputError as error:
        return [f"It is stale. {error}"]
    return ["It is stale: its series have changed since. Compute a new one."] * (
        max(abs(found.c_ns - row.c_ns), abs(found.u_ns - row.u_ns)) > 1e-3
    )


@transaction.atomic
def submit(actor: User, row: LinkCalibration) -> None:
    row = _in_state(row, LinkCalibration.State.DRAFT)
    if found := obstacles(row):
        raise InputError(" ".join(found))
    row.state, row.submitted_by, row.signoff = (
        LinkCalibration.State.SUBMITTED,
        actor,
        {"submitted": review.signature(actor)},
    )
    row.save()
    row.reports.all().delete()
    _audit(actor, "submitted", row)
    review.ask_for_review(actor, row, row.note)


@transaction.atomic
def withdraw(actor: User, row: LinkCalibration, reason: str) -> None:
    row = _in_state(row, LinkCalibration.State.DRAFT, LinkCalibration.State.SUBMITTED)
    row.state, row.verdict = LinkCalibration.State.WITHDRAWN, reason
    row.save()
    _audit(actor, "withdrew", row, reason)


@transaction.atomic
def decide(actor: User, row: LinkCalibration, approve: bool, verdict: str) -> None:
    row = _in_state(row, LinkCalibration.State.SUBMITTED)
    if actor == row.submitted_by:
        raise InputError("You submitted it, so another reviewer must decide on it.")
    if found := (
        obstacles(row) + ["A later one is approved already."] * row.successors().exists()
        if approve
        else ["Say what must change."] * (not verdict.strip())
    ):
        raise InputError(" ".join(found))
    row.state, row.verdict = LinkCalibration.State.APPROVED if approve else LinkCalibration.State.RETURNED, verdict
    if approve:
        replaced = row.target.link_calibrations.filter(
            state=LinkCalibration.State.APPROVED, start_mjd__gte=row.start_mjd
        )
        row.signoff |= {
            "approved": review.signature(actor),
            "supersedes": listed(f"calibration {one.pk}" for one in replaced),
        }
    row.save()
    _audit(actor, action := "approved" if approve else "sent back", row, verdict)
    text = f"{actor} has {action} {row}.\n\n{verdict}".strip()
    mail.notify(actor, row.target.link.members(), f"{action.capitalize()}: {row}", text, row.get_absolute_url())
    if approve:
        links.recompute(actor, Q(pk=row.target.link_id))
        reports.request_link_calibration_pdf(actor, row)


def _in_state(row: LinkCalibration, *states: LinkCalibration.State) -> LinkCalibration:
    links.locked(row.target.link_id)
    row = LinkCalibration.objects.get(pk=row.pk)
    if row.state not in states:
        raise InputError(f"Someone else has acted first: it is now {row.get_state_display().lower()}.")
    return row


def _inputs(row: LinkCalibration) -> list[list[str]]:
    files = DataFile.objects.none()
    for series in (row.source, row.target):
        link, kind = series.link, _FORMATS.get(series.mode, detect.OBSERVATIONS)
        of_receivers = Q(
            upload__purpose=Upload.Purpose.RECEIVER, receiver__in=[link.receiver_a_id or 0, link.receiver_b_id or 0]
        )
        files |= DataFile.objects.usable().filter(Q(upload__link=link) | of_receivers, format=kind)
    within = Q(first_mjd=None) | Q(first_mjd__lt=row.end_mjd, last_mjd__gte=row.before_start_mjd or row.start_mjd)
    return [[file.base_name, file.sha256] for file in files.filter(within)]


def _audit(actor: User, action: str, row: LinkCalibration, reason: str = "") -> None:
    records.audit(actor, action, row, laboratory=row.target.link.laboratory_a, reason=reason)
