"""The job that makes a report's PDF."""

from collections.abc import Callable, Iterable, Iterator
from functools import partial

from django.db import transaction

from campaigns.models import Job
from campaigns.storage import store
from campaigns.workflow.campaign_file import FilesByFolder
from campaigns.workflow.reports import link_calibration_report, report_of
from campaigns.workflow.results import lock
from processing.errors import InputError
from processing.formats.files.sources import Source
from processing.progress import Progress


def make_pdf(job: Job, progress: Progress) -> Callable[[], None]:
    """Renders the report of a trip or of a link calibration as a PDF."""
    from processing.report.pdf import render_pdf  # only workers need matplotlib and typst

    files: FilesByFolder = {}
    with transaction.atomic():
        if job.campaign_id:
            lock(job.campaign_id)  # a new result would delete this one, half read
        pdf = job.reports.select_related("result", "revision", "link_calibration").first()
        if pdf and pdf.link_calibration:
            report = link_calibration_report(pdf.link_calibration, as_draft=not pdf.is_final)
        elif pdf and pdf.result:
            if pdf.revision and not pdf.is_final:
                pdf.revision.signoff.pop("approved", None)  # it may have been approved while this job waited
            report = report_of(pdf.result, pdf.revision, pdf.result.outcome_with_series())
            files = pdf.result.files
        else:
            return lambda: None
    content = render_pdf(report, progress, partial(_read_folders, files))
    return partial(_store_hash, job, store.put(content))


def _read_folders(files: FilesByFolder, folders: Iterable[str]) -> Iterator[Source | InputError]:
    return store.sources(file for folder in folders for file in files[folder])


def _store_hash(job: Job, sha256: str) -> None:
    job.reports.update(sha256=sha256)
