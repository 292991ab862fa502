"""From an upload to files with verdicts, and what people then do with those."""

from collections.abc import Iterable, Mapping, Sequence

from django.core.files import File
from django.db import transaction
from django.db.models import Q
from django.db.models.functions import Now

from campaigns.models import DataFile, Job, Laboratory, Receiver, Upload, User, Visit
from campaigns.models.uploads import DataFileQuerySet
from campaigns.storage import store
from campaigns.workflow import links, records
from campaigns.workflow.campaign_file import values_of
from campaigns.workflow.job_requests import enqueue
from campaigns.workflow.results import lock_draft
from campaigns.workflow.trips import changing
from processing.errors import InputError
from processing.wording import listed, printable

Arrival = tuple[str, File | bytes, Receiver | None]  # name, content, and whose it is said to be


_QUICK_BYTES = 10 * 1024**2  # reading more takes over some seconds
Stored = tuple[str, str, int, Receiver | None]  # name, SHA-256, size and whose


def receivers_at(visit: Visit) -> list[Receiver]:
    """The travelling one first."""
    return [visit.campaign.travelling, *(fixed.receiver for fixed in visit.fixed.select_related("receiver"))]


def accept_uploads(actor: User, visit: Visit, arrivals: Sequence[Arrival]) -> Job:
    """Once this returns the files are safe, whatever becomes of broker and worker."""
    stored = _stored(arrivals)
    with transaction.atomic():
        lock_draft(visit.campaign_id)
        _audit_files(actor, "uploaded", visit, [name for name, *_ in stored])
        return register_uploads(actor, Upload(laboratory=visit.laboratory, visit=visit), stored)


def accept_products(actor: User, laboratory: Laboratory | None, arrivals: Sequence[Arrival]) -> Job:
    """Without a laboratory, for the whole site."""
    stored = _stored(arrivals)
    with transaction.atomic():
        records.audit(
            actor, "uploaded", f"the products {listed((name for name, *_ in stored), 3)}", laboratory=laboratory
        )
        return register_uploads(actor, Upload(purpose=Upload.Purpose.PRODUCTS, laboratory=laboratory), stored)


def accept_running(actor: User, place: Upload, files: Sequence[tuple[str, File | bytes]]) -> Job:
    """A receiver's or a link's files, outside any trip."""
    stored = _stored([(name, content, place.receiver) for name, content in files])
    with transaction.atomic():
        subject = f"{listed((name for name, *_ in stored), 3)} for {place.receiver or place.link}"
        records.audit(actor, "uploaded", subject, laboratory=place.laboratory)
        return register_uploads(actor, place, stored)


def for_receiver(receiver: Receiver) -> Upload:
    return Upload(purpose=Upload.Purpose.RECEIVER, laboratory=receiver.laboratory, receiver=receiver)


@transaction.atomic
def withdraw_running(actor: User, file: DataFile, reason: str) -> None:
    alike = DataFile.objects.filter(
        sha256=file.sha256,
        **{
            f"upload__{key}": value
            for key, value in values_of(file.upload, "purpose", "receiver", "link", "laboratory").items()
        },
    )
    (alike if file.sha256 and not file.is_repeat else alike.filter(pk=file.pk)).update(withdrawn_at=Now())
    records.audit(actor, "withdrew", file.name, laboratory=file.upload.laboratory, reason=reason)
    links.recompute(actor, links_fed_by(file.upload))


def links_fed_by(upload: Upload) -> Q:
    return Q(pk=upload.link_id or 0) | links.of_receivers([upload.receiver_id or 0])


def register_uploads(actor: User | None, place: Upload, stored: Sequence[Stored]) -> Job:
    """`place` says what they are for. Call it inside a transaction."""
    is_long = sum(size for _, _, size, _ in stored) > _QUICK_BYTES
    job = enqueue(
        Job.Kind.INSPECT, place.visit.campaign if place.visit else None, actor, None, place.laboratory_id, is_long
    )
    shared = values_of(place, "purpose", "laboratory", "visit", "link", "options") | {"uploaded_by": actor, "job": job}
    Upload.objects.bulk_create(
        Upload(name=name, sha256=sha256, size_bytes=size, receiver=receiver, **shared)
        for name, sha256, size, receiver in stored
    )
    return job


def _stored(arrivals: Sequence[Arrival]) -> list[Stored]:
    if not arrivals:
        raise InputError("No file was sent.", remedy="Choose files, or drop them on the page.")
    return [(printable(name), store.put(content), len(content), receiver) for name, content, receiver in arrivals]


def assign_files(actor: User, visit: Visit, choices: Mapping[DataFile, Receiver]) -> None:
    with changing(visit.campaign, actor):
        for receiver in set(choices.values()):
            files = [file for file, chosen in choices.items() if chosen == receiver and not file.is_product]
            DataFile.objects.filter(pk__in=[file.pk for file in files]).update(receiver=receiver)
            _audit_files(actor, f"filed under {receiver.code}", visit, [file.name for file in files])
        mark_repeats(visit.pk)


def withdraw_files(actor: User, visit: Visit, files: Sequence[DataFile], reason: str) -> None:
    """They stay stored and listed, and count no more. Their repeats go too, or those would take their place."""
    with changing(visit.campaign, actor):
        gone = {(file.receiver_id, file.sha256) for file in files if not file.is_repeat}
        repeats = DataFile.objects.filter(upload__visit=visit, is_repeat=True)
        files = [*files, *(file for file in repeats if (file.receiver_id, file.sha256) in gone and file not in files)]
        DataFile.objects.filter(pk__in=[file.pk for file in files], withdrawn_at=None).update(withdrawn_at=Now())
        _audit_files(actor, "withdrew", visit, [file.name for file in files], reason)


def restore_files(actor: User, visit: Visit, files: Sequence[DataFile]) -> None:
    with changing(visit.campaign, actor):
        DataFile.objects.filter(pk__in=[file.pk for file in files]).update(withdrawn_at=None)
        _audit_files(actor, "restored", visit, [file.name for file in files])
        mark_repeats(visit.pk)


def mark_repeats(visit_id: int | None) -> None:
    keep_earliest(DataFile.objects.filter(upload__visit=visit_id or 0))


def keep_earliest(files: DataFileQuerySet) -> None:
    """Of the same bytes under one receiver, the earliest counts."""
    files = files.filter(error="", withdrawn_at=None)
    firsts = {
        (receiver, sha256): pk for pk, receiver, sha256 in files.reverse().values_list("pk", "receiver", "sha256")
    }
    files.filter(pk__in=firsts.values(), is_repeat=True).update(is_repeat=False)
    files.exclude(pk__in=firsts.values()).update(is_repeat=True)


def _audit_files(actor: User, action: str, visit: Visit, names: Iterable[str], reason: str = "") -> None:
    names = list(names)
    records.audit(
        actor,
        action,
        f"{listed(names, 3)} at the {visit}",
        campaign=visit.campaign,
        laboratory=visit.laboratory,
        changes={"files": [None, names]} if len(names) > 3 else None,
        reason=reason,
    )
