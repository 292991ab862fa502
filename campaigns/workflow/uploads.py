"""From an upload to files with verdicts, and what people then do with those."""

from collections.abc import Callable, Iterable, Mapping, Sequence

from django.core.files import File
from django.db import transaction
from django.db.models.functions import Now

from campaigns import store
from campaigns.jobs.queue import enqueue
from campaigns.models import DataFile, Job, Receiver, Upload, User, Visit
from campaigns.workflow import records
from campaigns.workflow.results import lock, lock_draft, mark_changed
from campaigns.workflow.trips import changing
from processing.documents import as_document
from processing.errors import InputError
from processing.formats import detect
from processing.formats.inspection import inspect_source
from processing.formats.sources import Source, unpack
from processing.progress import Progress
from processing.wording import counted, listed, printable

Arrival = tuple[str, File | bytes, Receiver | None]  # name, content, and whose it is said to be


def receivers_at(visit: Visit) -> list[Receiver]:
    """The travelling one first."""
    return [visit.campaign.travelling, *(fixed.receiver for fixed in visit.fixed.select_related("receiver"))]


def accept_uploads(actor: User, visit: Visit, arrivals: Sequence[Arrival]) -> None:
    """Once this returns the files are safe, whatever becomes of broker and worker."""
    if not arrivals:
        raise InputError("No file was sent.", remedy="Choose files, or drop them on the page.")
    hashes = [store.put(content) for _, content, _ in arrivals]
    with transaction.atomic():
        campaign = lock_draft(visit.campaign_id)
        job = enqueue(Job.Kind.INSPECT, campaign, actor)
        Upload.objects.bulk_create(
            Upload(
                laboratory=visit.laboratory,
                visit=visit,
                receiver=receiver,
                name=printable(name),
                sha256=sha256,
                size_bytes=len(content),
                uploaded_by=actor,
                job=job,
            )
            for (name, content, receiver), sha256 in zip(arrivals, hashes, strict=True)
        )
        _audit_files(actor, "uploaded", visit, [printable(name) for name, _, _ in arrivals])


def inspect_uploads(job: Job, progress: Progress) -> Callable[[], None]:
    uploads = list(job.uploads.filter(inspected=False))
    files: list[DataFile] = []
    for done, upload in enumerate(uploads):
        for source in unpack(upload.name, store.get(upload.sha256, upload.name)):
            progress(done / len(uploads), f"{counted(len(files), 'file')} read")
            files.append(_data_file(upload, source))

    def keep() -> None:
        campaign = lock(job.campaign_id)
        DataFile.objects.bulk_create(files)
        Upload.objects.filter(pk__in=[upload.pk for upload in uploads]).update(inspected=True)
        for visit_id in {upload.visit_id for upload in uploads}:
            _mark_repeats(visit_id)
        mark_changed(campaign, job.requested_by)

    return keep


def assign_files(actor: User, visit: Visit, choices: Mapping[DataFile, Receiver]) -> None:
    with changing(visit.campaign, actor):
        for receiver in set(choices.values()):
            files = [file for file, chosen in choices.items() if chosen == receiver]
            DataFile.objects.filter(pk__in=[file.pk for file in files]).update(receiver=receiver)
            _audit_files(actor, f"filed under {receiver.code}", visit, [file.name for file in files])
        _mark_repeats(visit.pk)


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
        _mark_repeats(visit.pk)


def _mark_repeats(visit_id: int | None) -> None:
    """Of the same bytes under one receiver, the earliest counts."""
    files = DataFile.objects.filter(upload__visit=visit_id or 0, error="", withdrawn_at=None)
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


def _data_file(upload: Upload, source: Source | InputError) -> DataFile:
    verdict = inspect_source(source)
    error = verdict.error
    if not error and verdict.format != detect.CGGTTS:
        error = f"This is not a receiver's data: its content is {verdict.format}."
    return DataFile(
        upload=upload,
        receiver_id=upload.receiver_id,
        name=printable(verdict.path),
        sha256=store.put(source.stored) if isinstance(source, Source) else "",
        format=verdict.format,
        first_mjd=verdict.first_mjd,
        last_mjd=verdict.last_mjd,
        verdict=as_document(verdict),
        error=printable(error),
    )
