"""Uploading a visit's files, sorting, withdrawing and downloading them."""

import logging
from collections.abc import Callable

from django.contrib import messages
from django.core.files.base import File
from django.http import Http404, HttpResponse, JsonResponse
from django.shortcuts import redirect
from django.views.decorators.http import require_POST

from campaigns import access
from campaigns.models import DataFile, Receiver, Visit
from campaigns.storage import store
from campaigns.views.common import Request, act_and_return, download
from campaigns.workflow import uploads
from processing.errors import InputError

logger = logging.getLogger(__name__)


@require_POST
def upload(request: Request, pk: int) -> HttpResponse:
    """Takes files for a visit."""
    visit = access.contributed_visit(request.user, pk)

    def accept(files: list[tuple[str, File]]) -> None:
        receiver = _receiver(visit, request.POST["receiver"]) if request.POST.get("receiver") else None
        uploads.accept_uploads(request.user, visit, [(name, file, receiver) for name, file in files])

    return take_dropped(request, accept, visit.get_absolute_url())


def take_dropped(request: Request, accept: Callable[[list[tuple[str, File]]], object], back: str) -> HttpResponse:
    """Passes the files of a drop zone to `accept`. A script is answered with JSON, and a plain form is led back."""
    files = _named_files(request)
    refusal = ""
    status = 202
    try:
        accept(files)
    except InputError as error:
        refusal = str(error)
        status = 400
    except OSError as error:
        logger.exception("An upload could not be stored.")
        refusal = f"The server could not store the files: {error.strerror}. Tell its administrator."
        status = 507
    if not request.accepts("text/html"):
        return JsonResponse({"detail": refusal} if refusal else {"accepted": len(files)}, status=status)
    if refusal:
        messages.error(request, refusal)
    return redirect(back)


def _named_files(request: Request) -> list[tuple[str, File]]:
    files = request.FILES.getlist("files")
    # A browser sends base names only; the page's script adds the folders, which may tell the receiver.
    paths = request.POST.getlist("paths")
    if len(paths) == len(files):
        return [(path[-500:], file) for path, file in zip(paths, files, strict=True)]
    return [(file.name or "file", file) for file in files]


@require_POST
def change_files(request: Request, pk: int) -> HttpResponse:
    """Sorts, moves, restores or withdraws a visit's files, as the posted `action` says."""
    visit = access.contributed_visit(request.user, pk)
    files = list(DataFile.objects.filter(upload__visit=visit))
    change = _sort_files if request.POST.get("action") == "sort" else _change_ticked_files
    return act_and_return(request, lambda: change(request, visit, files), visit.get_absolute_url())


def _sort_files(request: Request, visit: Visit, files: list[DataFile]) -> None:
    """Gives each file to the receiver that the user chose for it."""
    answers = {file: request.POST.get(f"receiver-{file.pk}") for file in files}
    receivers = {answer: _receiver(visit, answer) for answer in set(answers.values()) if answer}
    if not receivers:
        raise InputError("Choose a receiver for at least one file.")
    uploads.assign_files(request.user, visit, {file: receivers[answer] for file, answer in answers.items() if answer})


def _change_ticked_files(request: Request, visit: Visit, files: list[DataFile]) -> None:
    ticked_pks = set(request.POST.getlist("file"))
    ticked = [file for file in files if str(file.pk) in ticked_pks]
    if not ticked:
        raise InputError("Tick at least one file first.")
    action = request.POST.get("action")
    reason = request.POST.get("reason", "").replace("\0", "").strip()
    if action == "move":
        receiver = _receiver(visit, request.POST.get("receiver", ""))
        uploads.assign_files(request.user, visit, dict.fromkeys(ticked, receiver))
    elif action == "restore":
        uploads.restore_files(request.user, visit, ticked)
    elif action == "withdraw" and reason:
        uploads.withdraw_files(request.user, visit, ticked, reason)
    else:
        raise InputError("Give a reason for withdrawing.")


def data_file(request: Request, pk: int, file_pk: int) -> HttpResponse:
    """Downloads one of a visit's files."""
    file = access.data_file(request.user, pk, file_pk)
    if not file.sha256:
        raise Http404
    return download(store.get(file.sha256, file.name), file.base_name, "application/octet-stream")


def _receiver(visit: Visit, pk: str) -> Receiver:
    for receiver in uploads.receivers_at(visit):
        if str(receiver.pk) == pk:
            return receiver
    raise InputError("That receiver is not part of this visit.", remedy="Reload the page.")
