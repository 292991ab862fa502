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
Stored = tuple[str, str, int, Receiver | None]  # name, SHA-256, size in bytes, and whose it is said to be

_QUICK_BYTES = 10 * 1024**2  # reading more than this takes several seconds, which makes a long job


def receivers_at(visit: Visit) -> list[Receiver]:
    """Returns the receivers of a visit, the travelling one first."""
    return [visit.campaign.travelling, *(fixed.receiver for fixed in visit.fixed.select_related("receiver"))]


def accept_uploads(actor: User, visit: Visit, arrivals: Sequence[Arrival]) -> Job:
    """Stores files for a visit, and returns the job that will read them.

    Once this returns the files are safe, whatever becomes of broker and worker.
    """
    stored = _stored(arrivals)
    with transaction.atomic():
        lock_draft(visit.campaign_id)
        _audit_files(actor, "uploaded", visit, [name for name, *_ in stored])
        return register_uploads(actor, Upload(laboratory=visit.laboratory, visit=visit), stored)


def accept_products(actor: User, laboratory: Laboratory | None, arrivals: Sequence[Arrival]) -> Job:
    """Stores products for a laboratory's library, or without one for the site's.

    Returns the job that will read them.
    """
    stored = _stored(arrivals)
    with transaction.atomic():
        names = listed((name for name, *_ in stored), 3)
        records.audit(actor, "uploaded", f"the products {names}", laboratory=laboratory)
        return register_uploads(actor, Upload(purpose=Upload.Purpose.PRODUCTS, laboratory=laboratory), stored)


def accept_running(actor: User, place: Upload, files: Sequence[tuple[str, File | bytes]]) -> Job:
    """Stores a receiver's or a link's files, outside any trip. Returns the job that will read them."""
    stored = _stored([(name, content, place.receiver) for name, content in files])
    with transaction.atomic():
        subject = f"{listed((name for name, *_ in stored), 3)} for {place.receiver or place.link}"
        records.audit(actor, "uploaded", subject, laboratory=place.laboratory)
        return register_uploads(actor, place, stored)


def for_receiver(receiver: Receiver) -> Upload:
    """Returns an unsaved upload that serves as the `place` of a receiver's files outside any trip."""
    return Upload(purpose=Upload.Purpose.RECEIVER, laboratory=receiver.laboratory, receiver=receiver)


@transaction.atomic
def withdraw_running(actor: User, file: DataFile, reason: str) -> None:
    """Withdraws a receiver's or a link's file. Its repeats go too, or one of them would take its place."""
    upload = file.upload
    copies = DataFile.objects.filter(
        sha256=file.sha256,
        upload__purpose=upload.purpose,
        upload__receiver=upload.receiver,
        upload__link=upload.link,
        upload__laboratory=upload.laboratory,
    )
    if file.is_repeat or not file.sha256:
        copies = copies.filter(pk=file.pk)
    copies.update(withdrawn_at=Now())
    records.audit(actor, "withdrew", file.name, laboratory=upload.laboratory, reason=reason)
    links.recompute(actor, links_fed_by(upload))


def links_fed_by(upload: Upload) -> Q:
    """Returns a filter for the links that use this upload's files."""
    return Q(pk=upload.link_id or 0) | links.of_receivers([upload.receiver_id or 0])


def register_uploads(actor: User | None, place: Upload, stored: Sequence[Stored]) -> Job:
    """Records stored files as uploads, and returns the job that will read them. Call it inside a transaction.

    `place` is an unsaved upload that says what they are for.
    """
    is_long = sum(size for _, _, size, _ in stored) > _QUICK_BYTES
    campaign = place.visit.campaign if place.visit else None
    job = enqueue(Job.Kind.INSPECT, campaign, actor, laboratory_id=place.laboratory_id, is_long=is_long)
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
    """Files each of these files under the receiver that was chosen for it."""
    with changing(visit.campaign, actor):
        for receiver in set(choices.values()):
            files = [file for file, chosen in choices.items() if chosen == receiver and not file.is_product]
            DataFile.objects.filter(pk__in=[file.pk for file in files]).update(receiver=receiver)
            _audit_files(actor, f"filed under {receiver.code}", visit, [file.name for file in files])
        mark_repeats(visit.pk)


def withdraw_files(actor: User, visit: Visit, files: Sequence[DataFile], reason: str) -> None:
    """Takes files of a visit out of use. They stay stored and listed.

    Their repeats go too, or those would take their place.
    """
    with changing(visit.campaign, actor):
        gone = {(file.receiver_id, file.sha256) for file in files if not file.is_repeat}
        repeats = DataFile.objects.filter(upload__visit=visit, is_repeat=True)
        files = [*files, *(file for file in repeats if (file.receiver_id, file.sha256) in gone and file not in files)]
        DataFile.objects.filter(pk__in=[file.pk for file in files], withdrawn_at=None).update(withdrawn_at=Now())
        _audit_files(actor, "withdrew", visit, [file.name for file in files], reason)


def restore_files(actor: User, visit: Visit, files: Sequence[DataFile]) -> None:
    """Puts withdrawn files of a visit into use again."""
    with changing(visit.campaign, actor):
        DataFile.objects.filter(pk__in=[file.pk for file in files]).update(withdrawn_at=None)
        _audit_files(actor, "restored", visit, [file.name for file in files])
        mark_repeats(visit.pk)


def mark_repeats(visit_id: int | None) -> None:
    """Marks the files of a visit that repeat an earlier one."""
    keep_earliest(DataFile.objects.filter(upload__visit=visit_id or 0))


def keep_earliest(files: DataFileQuerySet) -> None:
    """Marks all but the earliest as repeats, where a receiver has several files with the same bytes."""
    files = files.filter(error="", withdrawn_at=None)
    earliest: dict[tuple[int | None, str], int] = {}
    for pk, receiver_id, sha256 in files.values_list("pk", "receiver", "sha256"):
        earliest.setdefault((receiver_id, sha256), pk)
    files.filter(pk__in=earliest.values(), is_repeat=True).update(is_repeat=False)
    files.exclude(pk__in=earliest.values()).update(is_repeat=True)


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
