"""The report page and the downloads, of a trip's present result or of a revision."""

import json
from dataclasses import dataclass

from django.http import Http404, HttpResponse, JsonResponse
from django.shortcuts import redirect, render

from campaigns import access
from campaigns.figures import plots
from campaigns.models import Campaign, Result, Revision
from campaigns.storage import store
from campaigns.views.common import CSV, Request, download, trip_context
from campaigns.workflow import reports
from campaigns.workflow.campaign_file import archive
from processing.calibration.tables import delays_csv, links_csv
from processing.documents import as_document
from processing.formats.files.sources import only_file
from processing.report.blocks import Picture

Owner = str  # "trip" or "revision": the kind of record that the pk in the address names


@dataclass(frozen=True)
class _Subject:
    """The result that an address names, with its trip and the revision that holds it, if any."""

    campaign: Campaign
    result: Result
    revision: Revision | None

    @property
    def base(self) -> str:
        return (self.revision or self.campaign).get_absolute_url()

    def file_name(self, ending: str) -> str:
        name = self.campaign.name
        if self.revision:
            name += f"-revision-{self.revision.number}"
        if not (self.revision and self.revision.is_approved):
            name += "-draft"
        return name + ending


def report(request: Request, pk: int, owner: Owner) -> HttpResponse:
    """Shows the report. Posting to it asks for the PDF."""
    if owner == "trip" and access.campaign(request.user, pk).result is None:
        return redirect("results", pk)
    subject = _subject(request, pk, owner)
    if request.method == "POST":
        reports.request_pdf(request.user, subject.result, subject.revision)
        return redirect(request.path)
    context = {
        "subject": subject,
        "revision": subject.revision,
        "report": reports.report_of(subject.result, subject.revision),
        "pdf": reports.pdf_of(subject.result, subject.revision),
        "in_force": subject.campaign.revisions.filter(state="approved", successor=None).first(),
    }
    return render(request, "campaigns/report.html", trip_context(request, subject.campaign, "report") | context)


def figures(request: Request, pk: int, owner: Owner) -> HttpResponse:
    """Returns the report's figures as JSON."""
    subject = _subject(request, pk, owner)
    outcome = subject.result.outcome_with_series()
    report = reports.report_of(subject.result, subject.revision, outcome)
    return JsonResponse(
        plots.report_figures(report, lambda difference: f"{outcome.travelling} − {difference.receiver}")
    )


def picture(request: Request, pk: int, owner: Owner, name: str) -> HttpResponse:
    """Returns one of the report's wiring pictures."""
    subject = _subject(request, pk, owner)
    for block in reports.report_of(subject.result, subject.revision).blocks:
        if isinstance(block, Picture) and block.name == name:
            return HttpResponse(only_file(subject.result.read([block.path])).content, content_type="image/jpeg")
    raise Http404


def pdf(request: Request, pk: int, owner: Owner) -> HttpResponse:
    """Downloads the report as PDF, or leads to the report's page if the PDF is not made yet."""
    subject = _subject(request, pk, owner)
    file = reports.pdf_of(subject.result, subject.revision)
    if not file or not file.sha256:
        return redirect(f"{subject.base}report/")
    return download(store.get(file.sha256, "report.pdf"), subject.file_name(".pdf"), "application/pdf")


def table(request: Request, pk: int, owner: Owner, part: str) -> HttpResponse:
    """Downloads the links or the new delays as CSV."""
    subject = _subject(request, pk, owner)
    outcome = subject.result.outcome
    text = links_csv(outcome.links) if part == "links" else delays_csv(outcome.delays)
    return download(text, subject.file_name(f"-{part}.csv"), CSV)


def document(request: Request, pk: int, owner: Owner) -> HttpResponse:
    """Downloads the result as JSON."""
    subject = _subject(request, pk, owner)
    outcome = access.visible_result(request.user, subject.campaign, subject.result)
    text = json.dumps(as_document(outcome), indent=2, ensure_ascii=False)
    return download(text, subject.file_name(".json"), "application/json")


def inputs(request: Request, pk: int) -> HttpResponse:
    """Downloads a revision's campaign file and data files as one archive."""
    revision = access.revision_with_inputs(request.user, pk)
    name = _Subject(revision.campaign, revision.result, revision).file_name(".zip")
    return download(archive(revision.result.campaign_file, revision.result.files), name, "application/zip")


def _subject(request: Request, pk: int, owner: Owner) -> _Subject:
    if owner == "revision":
        revision = access.revision(request.user, pk)
        return _Subject(revision.campaign, revision.result, revision)
    campaign = access.campaign(request.user, pk)
    if campaign.result is None:
        raise Http404
    return _Subject(campaign, campaign.result, access.present_revision(request.user, campaign))
