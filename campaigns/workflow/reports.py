"""A result's report, and the job that makes its PDF."""

from collections.abc import Callable

from django.db import transaction

from campaigns import store
from campaigns.jobs.queue import enqueue
from campaigns.models import Job, ReportFile, Result, Revision, User
from campaigns.workflow.results import lock
from processing.calibration.results import TripResult
from processing.progress import Progress
from processing.report.blocks import Report, Signoff
from processing.report.content import build_report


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


def make_pdf(job: Job, progress: Progress) -> Callable[[], None]:
    from processing.report.pdf import render_pdf  # only workers need matplotlib and typst

    with transaction.atomic():
        lock(job.campaign_id)  # a new result would delete this one, half read
        file = job.reports.select_related("result", "revision").first()
        if file is None:
            return lambda: None
        if file.revision and not file.is_final:
            file.revision.signoff.pop("approved", None)  # it may have been approved while this job waited
        report = report_of(file.result, file.revision, file.result.trip_with_series())
    sha256 = store.put(render_pdf(report, progress, file.result.read))

    def keep() -> None:
        job.reports.update(sha256=sha256)

    return keep
