"""The job that makes a report's PDF."""

from collections.abc import Callable
from typing import Any

from django.db import transaction

from campaigns.models import Job
from campaigns.storage import store
from campaigns.workflow.reports import link_calibration_report, report_of
from campaigns.workflow.results import lock
from processing.progress import Progress


def make_pdf(job: Job, progress: Progress) -> Callable[[], None]:
    from processing.report.pdf import render_pdf  # only workers need matplotlib and typst

    with transaction.atomic():
        if job.campaign_id:
            lock(job.campaign_id)  # a new result would delete this one, half read
        file = job.reports.select_related("result", "revision", "link_calibration").first()
        if file and file.link_calibration:
            report, files = link_calibration_report(file.link_calibration, as_draft=not file.is_final), dict[str, Any]()
        elif file and file.result:
            if file.revision and not file.is_final:
                file.revision.signoff.pop("approved", None)  # it may have been approved while this job waited
            report, files = report_of(file.result, file.revision, file.result.outcome_with_series()), file.result.files
        else:
            return lambda: None
    sha256 = store.put(
        render_pdf(report, progress, lambda folders: store.sources(one for name in folders for one in files[name]))
    )

    def keep() -> None:
        job.reports.update(sha256=sha256)

    return keep
