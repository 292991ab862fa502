"""A series calibrated from another: computing, reviewing and reporting it."""

from django.http import HttpResponse, JsonResponse
from django.shortcuts import redirect, render

from campaigns import access
from campaigns.figures import plots
from campaigns.forms.links import TransferForm
from campaigns.forms.review import DecisionForm
from campaigns.models import Transfer
from campaigns.storage import store
from campaigns.views.common import Request, attempt, download, form_page, posted
from campaigns.workflow import reports, transfers


def add_transfer(request: Request, pk: int) -> HttpResponse:
    link = access.operated_link(request.user, pk)
    form, labs = TransferForm(posted(request), instance=Transfer()), [link.laboratory_a_id, link.laboratory_b_id]
    usable = access.series(request.user).exclude(mode__startswith="carrier")
    form.choose_from("target", usable.filter(link=link).exclude(mode="circular-t"))
    form.choose_from("source", usable.filter(link__laboratory_a__in=labs, link__laboratory_b__in=labs))
    return form_page(
        request,
        form,
        lambda form: transfers.draft(request.user, form.instance),
        title="Calibrate one series from another",
        intro=(
            "A two-way link from a calibrated GNSS link, or any series after an equipment change. You see the result "
            "before you submit it."
        ),
        back=link.get_absolute_url(),
        then=lambda: form.instance.get_absolute_url(),
        submit="Compute",
    )


def transfer_page(request: Request, pk: int) -> HttpResponse:
    row, form = access.transfer(request.user, pk), DecisionForm(posted(request))
    operates, action = bool(access.sides_of(request.user, row.target.link)), request.POST.get("action")

    def act(form: DecisionForm) -> None:
        if action in ("approve", "return"):
            access.require(access.is_reviewer(request.user), "reviewers")
            transfers.decide(request.user, row, action == "approve", form.cleaned_data["verdict"])
        elif action in ("submit", "withdraw"):
            access.require(operates, "the members of its laboratories")
            transfers.submit(request.user, row) if action == "submit" else transfers.withdraw(
                request.user, row, form.cleaned_data["verdict"]
            )
        else:
            reports.request_transfer_pdf(request.user, row)

    if attempt(form, act):
        return redirect(row)
    is_open = row.state in (Transfer.State.DRAFT, Transfer.State.SUBMITTED)
    context = {
        "row": row,
        "form": form,
        "base": row.get_absolute_url(),
        "report": reports.transfer_report(row),
        "pdf": reports.transfer_pdf(row),
        "obstacles": transfers.obstacles(row) if is_open else [],
        "steers": operates and is_open,
        "decides": row.state == Transfer.State.SUBMITTED
        and access.is_reviewer(request.user)
        and request.user != row.submitted_by,
        "successor": row.successors().first() if row.state == Transfer.State.APPROVED else None,
    }
    return render(request, "campaigns/transfer.html", context)


def figures(request: Request, pk: int) -> HttpResponse:
    return JsonResponse(
        plots.report_figures(reports.transfer_report(access.transfer(request.user, pk)), lambda _: "source − target")
    )


def pdf(request: Request, pk: int) -> HttpResponse:
    file = reports.transfer_pdf(row := access.transfer(request.user, pk))
    if not file or not file.sha256:
        return redirect(row)
    return download(
        store.get(file.sha256, "report.pdf"),
        f"calibration-{pk}{'' if file.is_final else '-draft'}.pdf",
        "application/pdf",
    )
