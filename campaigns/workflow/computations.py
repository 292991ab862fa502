"""Starting, repeating and removing computations."""

from collections.abc import Iterable

from django.core.files import File
from django.db import transaction
from django.db.models.functions import Now

from campaigns.models import Job, User
from campaigns.models.computations import Computation
from campaigns.products import library
from campaigns.storage import store
from campaigns.workflow import records
from campaigns.workflow.job_requests import enqueue, release
from processing.packing import Record, unpacked
from processing.wording import listed, printable


def start(row: Computation, actor: User | None) -> None:
    """With a job of its own, unless one is still to run. Call it inside a transaction."""
    if not (row.pk and (release(row.job_id) or Job.objects.active().filter(pk=row.job_id).exists())):
        campaign = row.visit.campaign if row.visit else None
        row.job = enqueue(Job.Kind.SOLVE, campaign, actor, {"title": str(row)}, row.laboratory_id)
        row.save(update_fields=["job"] if row.pk else None)


def request(actor: User, row: Computation, sent: Iterable[tuple[str, File | bytes]] = ()) -> Computation:
    """Someone's own computation, on the row's files and those that were sent."""
    row.files = [*(row.files or []), *([printable(name), store.put(content)] for name, content in sent)]
    row.title = (row.title or listed((name for name, _ in row.files), 2))[:300]
    row.created_by = actor
    with transaction.atomic():
        start(row, actor)
        records.audit(actor, "requested", row, laboratory=row.laboratory)
    return row


@transaction.atomic
def run_again(actor: User, row: Computation) -> None:
    start(Computation.objects.select_for_update().get(pk=row.pk), actor)


def cancel(row: Computation) -> None:
    Job.objects.unfinished().filter(pk=row.job_id).update(state=Job.State.CANCELLED, ended_at=Now())


@transaction.atomic
def remove(actor: User, row: Computation, reason: str) -> None:
    cancel(row)
    records.audit(actor, "removed", row, laboratory=row.laboratory, reason=reason)
    row.delete()


def offered(row: Computation) -> library.Files:
    return library.offer(row.days, [row.laboratory_id])


def outcome(row: Computation, kind: type[Record], without: str = "") -> Record:
    return unpacked(store.get(row.sha256, str(row)), kind, without)
