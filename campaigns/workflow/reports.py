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
    """From the stored result alone, so that nothing which changes later can reach it."""
    return build_report(
        result.campaign_as_run, outcome or result.outcome, Signoff(**revision.signoff) if revision else Signoff()
    )


def pdf_of(result: Result, revision: Revision | None) -> ReportFile | None:
    final = bool(revision and revision.is_approved)
    return result.reports.filter(revision=revision, is_final=final).select_related("job").first()


@transaction.atomic
def request_pdf(actor: User, result: Result, revision: Revision | None) -> None:
    """Does nothing where it exists or is under way."""
    campaign = lock(result.campaign_id)
    file = pdf_of(result, revision)
    if (file and (file.sha256 or file.job.is_active)) or not Result.objects.filter(pk=result.pk).exists():
        return
    file = file or ReportFile(result=result, revision=revision, is_final=bool(revision and revision.is_approved))
    file.job = enqueue(Job.Kind.REPORT, campaign, actor)
    file.save()


def link_calibration_report(row: LinkCalibration, as_draft: bool = False) -> Report:
    signoff = {key: text for key, text in row.signoff.items() if not (as_draft and key == "approved")}
    return build_link_calibration_report(
        unpacked(store.get(row.sha256, str(row)), LinkCalibrationResult), row.facts, Signoff(**signoff)
    )


def link_calibration_pdf(row: LinkCalibration) -> ReportFile | None:
    return row.reports.filter(is_final=row.state == LinkCalibration.State.APPROVED).select_related("job").first()


@transaction.atomic
def request_link_calibration_pdf(actor: User, row: LinkCalibration) -> None:
    links.locked(row.target.link_id)
    file = link_calibration_pdf(row) or ReportFile(
        link_calibration=row, is_final=row.state == LinkCalibration.State.APPROVED
    )
    if not (file.pk and (file.sha256 or file.job.is_active)):
        file.job = enqueue(Job.Kind.REPORT, None, actor)
        file.save()
