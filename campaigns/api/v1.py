"""Version 1 of the API.

The docstring of a route is its description in the public OpenAPI schema.
"""

import logging
from collections.abc import Callable
from typing import Any

from django.core.exceptions import PermissionDenied
from django.db.models import QuerySet
from django.http import Http404, HttpRequest, HttpResponse
from django.utils import timezone
from ninja import File, Form, NinjaAPI, Query, Status, UploadedFile
from ninja.errors import AuthenticationError, ValidationError
from ninja.security import HttpBearer

from campaigns import access
from campaigns.api.schemas import (
    DelaysEntry,
    FileVerdict,
    JobState,
    ReceiverEntry,
    Refusal,
    Results,
    TripEntry,
    UploadEntry,
    VisitEntry,
)
from campaigns.models import Campaign, DataFile, Result, Revision, Upload, Visit
from campaigns.models.receivers import DELAY_KEYS
from campaigns.storage import store
from campaigns.views.common import Request, download
from campaigns.workflow import reports, uploads
from campaigns.workflow.campaign_file import values_of
from processing.documents import as_document
from processing.errors import InputError
from processing.physics.timescales import mjd_of
from processing.wording import listed, printable

logger = logging.getLogger(__name__)
_REFUSALS = dict.fromkeys((400, 401, 403, 404, 413, 422, 429, 507), Refusal)
_PDF = {"responses": {200: {"description": "The PDF", "content": {"application/pdf": {}}}}}


class TokenAuth(HttpBearer):
    """Lets in a request that carries a valid API token."""

    def authenticate(self, request: HttpRequest, token: str) -> Any:
        """Returns the token's user, whom the middleware has put in place of the session's, or None."""
        return request.user if request.user.is_authenticated else None


api = NinjaAPI(
    title="Linkcal",
    version="1",
    urls_namespace="api",
    auth=TokenAuth(),
    description="Make a token on your account's page. It acts as you, and what you may not see answers 404.",
)


def _answer_exception(kind: type[Exception], status: int, detail: Callable[[Any], str]) -> None:
    """Makes the API answer one kind of exception with this status and a `detail` text."""
    api.add_exception_handler(
        kind, lambda request, error: api.create_response(request, {"detail": detail(error)}, status=status)
    )


def _invalid_fields(error: ValidationError) -> str:
    return " ".join(f"{fault['loc'][-1]}: {fault['msg']}." for fault in error.errors)


_answer_exception(InputError, 400, str)
_answer_exception(AuthenticationError, 401, lambda _: "A valid token is needed, as `Authorization: Bearer TOKEN`.")
_answer_exception(PermissionDenied, 403, str)
_answer_exception(Http404, 404, lambda _: "There is no such thing, or it is not yours to see.")
_answer_exception(ValidationError, 422, _invalid_fields)


@api.exception_handler(OSError)
def _store_fails(request: HttpRequest, error: OSError) -> HttpResponse:
    logger.error("The file store fails: %s", error)
    return api.create_response(request, {"detail": f"The server's file store fails: {error.strerror}."}, status=507)


def _answers(kind: Any, status: int = 200) -> dict[int, Any]:
    """Returns a route's schemas by status: that of its answer, and those of all refusals."""
    return {status: kind, **_REFUSALS}


@api.get("/visits", response=_answers(list[VisitEntry]), tags=["uploads"])
def list_visits(request: Request) -> Any:
    visits = (
        access.visits(request.user)
        .select_related("laboratory", "campaign__travelling")
        .prefetch_related("fixed__receiver")
    )
    return [_visit_entry(visit) for visit in visits.order_by("pk")]


def _visit_entry(visit: Visit) -> dict[str, Any]:
    fixed_codes = [fixed.receiver.code for fixed in visit.fixed.all()]
    return {
        **values_of(visit, "id", "number", "start_mjd", "end_mjd"),
        "trip_id": visit.campaign_id,
        "laboratory": visit.laboratory.code,
        "receivers": [visit.campaign.travelling.code, *fixed_codes],
    }


@api.post("/visits/{int:id}/uploads", response=_answers(JobState, 202), tags=["uploads"])
def upload_to_visit(request: Request, id: int, files: File[list[UploadedFile]], receiver: Form[str] = "") -> Any:
    """Stores files or archives, and answers with the job that reads them. `receiver` is a code."""
    visit = access.contributed_visit(request.user, id)
    by_code = {present.code: present for present in uploads.receivers_at(visit)}
    if receiver and receiver not in by_code:
        raise InputError(
            f"{printable(receiver)} is not at this visit.", remedy=f"Its receivers are {listed(by_code, 20)}."
        )
    sent = [(file.name or "file", file, by_code.get(receiver)) for file in files]
    return Status(202, uploads.accept_uploads(request.user, visit, sent))


@api.get("/visits/{int:id}/uploads", response=_answers(list[UploadEntry]), tags=["uploads"])
def list_visit_uploads(request: Request, id: int) -> Any:
    """What has been sent, so that a client can skip it."""
    return _uploads(access.visit(request.user, id).uploads.all())


def _uploads(sent: QuerySet[Upload]) -> list[dict[str, Any]]:
    rows = sent.values("name", "sha256", "size_bytes", "uploaded_at", "receiver__code")
    return [{**row, "receiver": row["receiver__code"]} for row in rows]


@api.get("/visits/{int:id}/files", response=_answers(list[FileVerdict]), tags=["uploads"])
def list_verdicts(request: Request, id: int) -> Any:
    files = DataFile.objects.filter(upload__visit=access.visit(request.user, id)).select_related("receiver")
    return [_file_verdict(file) for file in files]


def _file_verdict(file: DataFile) -> dict[str, Any]:
    is_usable = not (file.error or file.is_repeat or file.withdrawn_at)
    return {
        **values_of(file, "name", "sha256", "format", "first_mjd", "last_mjd", "error"),
        "receiver": file.receiver.code if file.receiver else None,
        "warnings": file.verdict["warnings"],
        "in_use": is_usable and bool(file.receiver or file.is_product),
    }


@api.get("/jobs/{int:id}", response=_answers(JobState), tags=["uploads"])
def job_state(request: Request, id: int) -> Any:
    return access.job(request.user, id)


@api.get("/trips", response=_answers(list[TripEntry]), tags=["results"])
def list_trips(request: Request) -> Any:
    in_force = dict(Revision.objects.filter(state="approved", successor=None).values_list("campaign", "pk"))
    campaigns = access.campaigns(request.user).values("id", "name", "state", "cal_id")
    return [{**campaign, "approved_revision_id": in_force.get(campaign["id"])} for campaign in campaigns]


@api.get("/trips/{int:id}/results", response=_answers(Results), tags=["results"])
def trip_results(request: Request, id: int) -> Any:
    """`result` is the document of `linkcal calibrate --json`."""
    campaign = access.campaign(request.user, id)
    result = _result_of(campaign)
    document = as_document(access.visible_result(request.user, campaign, result))
    return {"stale": not result.is_current_for(campaign), "approved": campaign.state == "approved", "result": document}


@api.get("/trips/{int:id}/report", response=_answers(JobState, 202), openapi_extra=_PDF, tags=["results"])
def trip_report(request: Request, id: int) -> Any:
    """The PDF; or 202 with the job that makes it, after which to ask again."""
    campaign = access.campaign(request.user, id)
    return _report(request, _result_of(campaign), access.present_revision(request.user, campaign))


@api.get("/revisions/{int:id}/results", response=_answers(Results), tags=["results"])
def revision_results(request: Request, id: int) -> Any:
    revision = access.revision(request.user, id)
    document = as_document(access.visible_result(request.user, revision.campaign, revision.result))
    return {"stale": hasattr(revision, "successor"), "approved": revision.is_approved, "result": document}


@api.get("/revisions/{int:id}/report", response=_answers(JobState, 202), openapi_extra=_PDF, tags=["results"])
def revision_report(request: Request, id: int) -> Any:
    revision = access.revision(request.user, id)
    return _report(request, revision.result, revision)


def _result_of(campaign: Campaign) -> Result:
    if campaign.result is None:
        raise InputError("The trip has no result yet.")
    return campaign.result


def _report(request: Request, result: Result, revision: Revision | None) -> Any:
    """Returns the PDF if it is made, and else status 202 with the job that makes it."""
    reports.request_pdf(request.user, result, revision)
    file = reports.pdf_of(result, revision)
    if file is None:
        raise InputError("The result has just changed.", remedy="Ask again.")
    if not file.sha256:
        return Status(202, file.job)
    return download(store.get(file.sha256, "report.pdf"), "report.pdf", "application/pdf")


@api.get("/receivers", response=_answers(list[ReceiverEntry]), tags=["receivers"])
def list_receivers(request: Request) -> Any:
    return [
        {"id": receiver.pk, "code": receiver.code, "laboratory": receiver.laboratory.code}
        for receiver in access.receivers(request.user)
    ]


@api.post("/receivers/{int:id}/uploads", response=_answers(JobState, 202), tags=["receivers"])
def upload_to_receiver(request: Request, id: int, files: File[list[UploadedFile]]) -> Any:
    """Its running data, outside any trip, which feed its links."""
    place = uploads.for_receiver(access.fed_receiver(request.user, id))
    return Status(202, uploads.accept_running(request.user, place, [(file.name or "file", file) for file in files]))


@api.get("/receivers/{int:id}/uploads", response=_answers(list[UploadEntry]), tags=["receivers"])
def list_receiver_uploads(request: Request, id: int) -> Any:
    receiver = access.running_receiver(request.user, id)
    return _uploads(Upload.objects.filter(purpose=Upload.Purpose.RECEIVER, receiver=receiver))


@api.get("/receivers/{int:id}/delays", response=_answers(list[DelaysEntry]), tags=["receivers"])
def current_delays(request: Request, id: int, mjd: Query[float | None] = None) -> Any:
    """The entries in force now, or at `mjd`, newest first. Each has only the signals that no newer one has."""
    at_mjd = mjd_of(timezone.now()) if mjd is None else mjd
    entries: list[dict[str, Any]] = []
    seen_signals: set[str] = set()
    for record in access.receiver(request.user, id).delays.filter(is_superseded=False).reverse():
        int_ns = {signal: value for signal, value in record.int_ns.items() if signal not in seen_signals}
        if record.from_mjd <= at_mjd and (int_ns or not entries):
            u_ns = {signal: value for signal, value in record.u_ns.items() if signal in int_ns}
            entries.append(values_of(record, *DELAY_KEYS) | {"int_ns": int_ns, "u_ns": u_ns})
            seen_signals.update(int_ns)
    return entries
