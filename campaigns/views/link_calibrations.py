"""A series calibrated from another: computing, reviewing and reporting it."""

from django.http import HttpResponse, JsonResponse
from django.shortcuts import redirect, render

from campaigns import access
from campaigns.figures import plots
from campaigns.forms.base import set_queryset
from campaigns.forms.links import LinkCalibrationForm
from campaigns.forms.review import DecisionForm
from campaigns.models import LinkCalibration
from campaigns.storage import store
from campaigns.views.common import Request, attempt, download, form_page, posted
from campaigns.workflow import link_calibrations, reports
from campaigns.workflow.calibration_sources import doubt_about


def add_link_calibration(request: Request, pk: int) -> HttpResponse:
    """Shows the form for a new link calibration, and computes its draft."""
    link = access.operated_link(request.user, pk)
    form = LinkCalibrationForm(posted(request), instance=LinkCalibration())
    labs = [link.laboratory_a_id, link.laboratory_b_id]
    usable = access.series(request.user).exclude(mode__startswith="carrier")
    set_queryset(form, "target", usable.filter(link=link).exclude(mode="circular-t"))
    set_queryset(form, "source", usable.filter(link__laboratory_a__in=labs, link__laboratory_b__in=labs))
    return form_page(
        request,
        form,
        lambda form: link_calibrations.draft(request.user, form.instance),
        title="Calibrate one series from another",
        intro=(
            "A two-way link from a calibrated GNSS link, or any series after an equipment change. You see the result "
            "before you submit it."
        ),
        back=link.get_absolute_url(),
        then=lambda: form.instance.get_absolute_url(),
        submit="Compute",
    )


def link_calibration_page(request: Request, pk: int) -> HttpResponse:
    """Shows a link calibration, and takes the steps of its review or the request for its PDF."""
    row = access.link_calibration(request.user, pk)
    form = DecisionForm(posted(request))
    operates = bool(access.sides_of(request.user, row.target.link))
    action = request.POST.get("action")

    def act(form: DecisionForm) -> None:
        if action in ("approve", "return"):
            access.require(access.is_reviewer(request.user), "reviewers")
            decide = link_calibrations.approve if action == "approve" else link_calibrations.send_back
            decide(request.user, row, form.cleaned_data["verdict"])
        elif action in ("submit", "withdraw"):
            access.require(operates, "the members of its laboratories")
            if action == "submit":
                link_calibrations.submit(request.user, row)
            else:
                link_calibrations.withdraw(request.user, row, form.cleaned_data["verdict"])
        else:
            reports.request_link_calibration_pdf(request.user, row)

    if attempt(form, act):
        return redirect(row)
    is_open = row.state in (LinkCalibration.State.DRAFT, LinkCalibration.State.SUBMITTED)
    is_submitted = row.state == LinkCalibration.State.SUBMITTED
    is_approved = row.state == LinkCalibration.State.APPROVED
    context = {
        "row": row,
        "form": form,
        "base": row.get_absolute_url(),
        "report": reports.link_calibration_report(row),
        "pdf": reports.link_calibration_pdf(row),
        "obstacles": link_calibrations.obstacles(row) if is_open else [],
        "steers": operates and is_open,
        "decides": is_submitted and access.is_reviewer(request.user) and request.user != row.submitted_by,
        "doubt": doubt_about(row) if is_approved else None,
        "successor": row.successors().first() if is_approved else None,
    }
    return render(request, "campaigns/link_calibration.html", context)


def figures(request: Request, pk: int) -> HttpResponse:
    """Returns the plots of a link calibration's report as JSON."""
    report = reports.link_calibration_report(access.link_calibration(request.user, pk))
    return JsonResponse(plots.report_figures(report, lambda _: "source − target"))


def pdf(request: Request, pk: int) -> HttpResponse:
    """Returns the report as a PDF, or leads back to the calibration's page while there is none."""
    calibration = access.link_calibration(request.user, pk)
    file = reports.link_calibration_pdf(calibration)
    if not file or not file.sha256:
        return redirect(calibration)
    name = f"calibration-{pk}.pdf" if file.is_final else f"calibration-{pk}-draft.pdf"
    return download(store.get(file.sha256, "report.pdf"), name, "application/pdf")
