"""A result's report, and asking for its PDF."""

from django.db import transaction

from campaigns.models import Job, LinkCalibration, ReportFile, Result, Revision, User
from campaigns.storage import store
from campaigns.workflow import links
from campaigns.workflow.job_requests import enqueue
from campaigns.workflow.results import lock
from processing.calibration.results import TripResult
from processing.packing import unpacked
from processing.report.blocks import Report, Signoff
from processing.report.content import build_report
from processing.report.link_calibrations import build_link_calibration_report
from processing.time_links.double_difference import LinkCalibrationResult


def report_of(result: Result, revision: Revision | None, outcome: TripResult | None = None) -> Report:
    """Returns a trip's report. It is built from the stored result alone, so no later change can reach it."""
    signoff = Signoff(**revision.signoff) if revision else Signoff()
    return build_report(result.campaign_as_run, outcome or result.outcome, signoff)


def pdf_of(result: Result, revision: Revision | None) -> ReportFile | None:
    """Returns the record of the report's PDF if one was asked for: the final one of an approved revision."""
    final = bool(revision and revision.is_approved)
    return result.reports.filter(revision=revision, is_final=final).select_related("job").first()


@transaction.atomic
def request_pdf(actor: User, result: Result, revision: Revision | None) -> None:
    """Queues a job that makes the PDF of a trip's report, unless it exists or is under way."""
    campaign = lock(result.campaign_id)
    file = pdf_of(result, revision)
    if file and _is_made_or_under_way(file):
        return
    if not Result.objects.filter(pk=result.pk).exists():
        return  # a newer result has replaced it
    if file is None:
        file = ReportFile(result=result, revision=revision, is_final=bool(revision and revision.is_approved))
    file.job = enqueue(Job.Kind.REPORT, campaign, actor)
    file.save()


def link_calibration_report(calibration: LinkCalibration, as_draft: bool = False) -> Report:
    """Returns a link calibration's report. As a draft, it does not show the approval."""
    signoff = dict(calibration.signoff)
    if as_draft:
        signoff.pop("approved", None)
    outcome = unpacked(store.get(calibration.sha256, str(calibration)), LinkCalibrationResult)
    return build_link_calibration_report(outcome, calibration.facts, Signoff(**signoff))


def link_calibration_pdf(calibration: LinkCalibration) -> ReportFile | None:
    """Returns the record of the report's PDF if one was asked for: the final one of an approved calibration."""
    is_final = calibration.state == LinkCalibration.State.APPROVED
    return calibration.reports.filter(is_final=is_final).select_related("job").first()


@transaction.atomic
def request_link_calibration_pdf(actor: User, calibration: LinkCalibration) -> None:
    """Queues a job that makes the PDF of a link calibration's report, unless it exists or is under way."""
    links.locked(calibration.target.link_id)
    file = link_calibration_pdf(calibration)
    if file and _is_made_or_under_way(file):
        return
    if file is None:
        file = ReportFile(link_calibration=calibration, is_final=calibration.state == LinkCalibration.State.APPROVED)
    file.job = enqueue(Job.Kind.REPORT, campaign=None, actor=actor)
    file.save()


def _is_made_or_under_way(file: ReportFile) -> bool:
    return bool(file.sha256) or file.job.is_active
