"""A series calibrated from another: computing, reviewing and reporting it."""

from django.http import HttpResponse, JsonResponse
from django.shortcuts import redirect, render

from campaigns import access
from campaigns.figures import plots
from campaigns.forms.links import LinkCalibrationForm
from campaigns.forms.review import DecisionForm
from campaigns.models import LinkCalibration
from campaigns.storage import store
from campaigns.views.common import Request, attempt, download, form_page, posted
from campaigns.workflow import link_calibrations, reports
from campaigns.workflow.calibration_sources import doubt_about


def add_link_calibration(request: Request, pk: int) -> HttpResponse:
    link = access.operated_link(request.user, pk)
    form, labs = (
        LinkCalibrationForm(posted(request), instance=LinkCalibration()),
        [link.laboratory_a_id, link.laboratory_b_id],
    )
    usable = access.series(request.user).exclude(mode__startswith="carrier")
    form.choose_from("target", usable.filter(link=link).exclude(mode="circular-t"))
    form.choose_from("source", usable.filter(link__laboratory_a__in=labs, link__laboratory_b__in=labs))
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
    row, form = access.link_calibration(request.user, pk), DecisionForm(posted(request))
    operates, action = bool(access.sides_of(request.user, row.target.link)), request.POST.get("action")

    def act(form: DecisionForm) -> None:
        if action in ("approve", "return"):
            access.require(access.is_reviewer(request.user), "reviewers")
            decide = link_calibrations.approve if action == "approve" else link_calibrations.send_back
            decide(request.user, row, form.cleaned_data["verdict"])
        elif action in ("submit", "withdraw"):
            access.require(operates, "the members of its laboratories")
            link_calibrations.submit(request.user, row) if action == "submit" else link_calibrations.withdraw(
                request.user, row, form.cleaned_data["verdict"]
            )
        else:
            reports.request_link_calibration_pdf(request.user, row)

    if attempt(form, act):
        return redirect(row)
    is_open = row.state in (LinkCalibration.State.DRAFT, LinkCalibration.State.SUBMITTED)
    context = {
        "row": row,
        "form": form,
        "base": row.get_absolute_url(),
        "report": reports.link_calibration_report(row),
        "pdf": reports.link_calibration_pdf(row),
        "obstacles": link_calibrations.obstacles(row) if is_open else [],
        "steers": operates and is_open,
        "decides": row.state == LinkCalibration.State.SUBMITTED
        and access.is_reviewer(request.user)
        and request.user != row.submitted_by,
        "doubt": doubt_about(row) if row.state == LinkCalibration.State.APPROVED else None,
        "successor": row.successors().first() if row.state == LinkCalibration.State.APPROVED else None,
    }
    return render(request, "campaigns/link_calibration.html", context)


def figures(request: Request, pk: int) -> HttpResponse:
    return JsonResponse(
        plots.report_figures(
            reports.link_calibration_report(access.link_calibration(request.user, pk)), lambda _: "source − target"
        )
    )


def pdf(request: Request, pk: int) -> HttpResponse:
    file = reports.link_calibration_pdf(row := access.link_calibration(request.user, pk))
    if not file or not file.sha256:
        return redirect(row)
    return download(
        store.get(file.sha256, "report.pdf"),
        f"calibration-{pk}{'' if file.is_final else '-draft'}.pdf",
        "application/pdf",
    )
