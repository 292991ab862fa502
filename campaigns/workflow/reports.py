"""A result's report, and the job that makes its PDF."""

from collections.abc import Callable
from typing import Any

from django.db import transaction

from campaigns.jobs.queue import enqueue
from campaigns.models import Job, ReportFile, Result, Revision, Transfer, User
from campaigns.storage import store
from campaigns.workflow import links
from campaigns.workflow.results import lock
from processing.calibration.results import TripResult
from processing.packing import unpacked
from processing.progress import Progress
from processing.report.blocks import Report, Signoff
from processing.report.content import build_report
from processing.report.transfers import build_transfer_report
from processing.time_links.double_difference import Transferred


def report_of(result: Result, revision: Revision | None, trip: TripResult | None = None) -> Report:
    """From the stored result alone, so that nothing which changes later can reach it."""
    return build_report(result.spec, trip or result.trip, Signoff(**revision.signoff) if revision else Signoff())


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


def transfer_report(row: Transfer, as_draft: bool = False) -> Report:
    signoff = {key: text for key, text in row.signoff.items() if not (as_draft and key == "approved")}
    return build_transfer_report(unpacked(store.get(row.sha256, str(row)), Transferred), row.facts, Signoff(**signoff))


def transfer_pdf(row: Transfer) -> ReportFile | None:
    return row.reports.filter(is_final=row.state == Transfer.State.APPROVED).select_related("job").first()


@transaction.atomic
def request_transfer_pdf(actor: User, row: Transfer) -> None:
    links.locked(row.target.link_id)
    file = transfer_pdf(row) or ReportFile(transfer=row, is_final=row.state == Transfer.State.APPROVED)
    if not (file.pk and (file.sha256 or file.job.is_active)):
        file.job = enqueue(Job.Kind.REPORT, None, actor)
        file.save()


def make_pdf(job: Job, progress: Progress) -> Callable[[], None]:
    from processing.report.pdf import render_pdf  # only workers need matplotlib and typst

    with transaction.atomic():
        if job.campaign_id:
            lock(job.campaign_id)  # a new result would delete this one, half read
        file = job.reports.select_related("result", "revision", "transfer").first()
        if file and file.transfer:
            report, files = transfer_report(file.transfer, as_draft=not file.is_final), dict[str, Any]()
        elif file and file.result:
            if file.revision and not file.is_final:
                file.revision.signoff.pop("approved", None)  # it may have been approved while this job waited
            report, files = report_of(file.result, file.revision, file.result.trip_with_series()), file.result.files
        else:
            return lambda: None
    sha256 = store.put(
        render_pdf(report, progress, lambda folders: store.sources(one for name in folders for one in files[name]))
    )

    def keep() -> None:
        job.reports.update(sha256=sha256)

    return keep
