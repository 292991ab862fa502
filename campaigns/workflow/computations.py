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


def start(computation: Computation, actor: User | None) -> None:
    """Saves the computation with a new job, unless its job is still to run. Call it inside a transaction."""
    if computation.pk:
        was_waiting = release(computation.job_id)
        if was_waiting or Job.objects.active().filter(pk=computation.job_id).exists():
            return
    campaign = computation.visit.campaign if computation.visit else None
    computation.job = enqueue(
        Job.Kind.SOLVE, campaign, actor, arguments={"title": str(computation)}, laboratory_id=computation.laboratory_id
    )
    computation.save(update_fields=["job"] if computation.pk else None)


def request(actor: User, computation: Computation, sent: Iterable[tuple[str, File | bytes]] = ()) -> Computation:
    """Starts a computation that a user asks for, on the files that it names and on those that were sent."""
    sent_files = [[printable(name), store.put(content)] for name, content in sent]
    computation.files = [*(computation.files or []), *sent_files]
    computation.title = (computation.title or listed((name for name, _ in computation.files), 2))[:300]
    computation.created_by = actor
    with transaction.atomic():
        start(computation, actor)
        records.audit(actor, "requested", computation, laboratory=computation.laboratory)
    return computation


@transaction.atomic
def run_again(actor: User, computation: Computation) -> None:
    """Starts a computation again, unless its job is still to run."""
    start(Computation.objects.select_for_update().get(pk=computation.pk), actor)


def cancel(computation: Computation) -> None:
    """Cancels the computation's job, if that has not ended."""
    Job.objects.unfinished().filter(pk=computation.job_id).update(state=Job.State.CANCELLED, ended_at=Now())


@transaction.atomic
def remove(actor: User, computation: Computation, reason: str) -> None:
    """Cancels and deletes a computation."""
    cancel(computation)
    records.audit(actor, "removed", computation, laboratory=computation.laboratory, reason=reason)
    computation.delete()


def offered(computation: Computation) -> library.Files:
    """Returns the products that the library has now for the computation's days."""
    return library.offer(computation.days, [computation.laboratory_id])


def outcome(computation: Computation, kind: type[Record], without: str = "") -> Record:
    """Returns the stored outcome as a record of this kind. `without` names a large field to leave out."""
    return unpacked(store.get(computation.sha256, str(computation)), kind, without)
