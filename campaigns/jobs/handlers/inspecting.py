"""The job that reads uploads, and gives each of their files a verdict."""

from collections.abc import Callable
from functools import partial

from campaigns.models import DataFile, Job, Upload
from campaigns.storage import store
from campaigns.workflow import links, products
from campaigns.workflow.results import lock, mark_changed
from campaigns.workflow.uploads import keep_earliest, links_fed_by, mark_repeats
from processing.documents import as_document
from processing.errors import InputError
from processing.formats import detect
from processing.formats.files.sources import Source, unpack
from processing.formats.inspection import SERIES, inspect_source
from processing.progress import Progress
from processing.wording import counted, printable

# For each purpose of an upload: what it takes in words, and the formats that it takes besides products.
_TAKEN = {
    "visit": ("a receiver's data", (detect.CGGTTS, detect.OBSERVATIONS, detect.CLOCKS)),
    "products": ("a product", ()),
    "receiver": ("CGGTTS or RINEX observations", (detect.CGGTTS, detect.OBSERVATIONS)),
    "link": ("a two-way file, Circular T or a series", (detect.TWO_WAY, detect.CIRCULAR_T, SERIES)),
}


def inspect_uploads(job: Job, progress: Progress) -> Callable[[], None]:
    """Unpacks the job's uploads and inspects each file in them."""
    uploads = list(job.uploads.filter(inspected=False))
    files: list[DataFile] = []
    for done, upload in enumerate(uploads):
        for source in unpack(upload.name, store.get(upload.sha256, upload.name)):
            progress(done / len(uploads), f"{counted(len(files), 'file')} read")
            files.append(_data_file(upload, source))
    return partial(_store_files, job, uploads, files)


def _store_files(job: Job, uploads: list[Upload], files: list[DataFile]) -> None:
    """Saves the files, marks the repeats among them, and has whatever uses them computed again."""
    DataFile.objects.bulk_create(files)
    Upload.objects.filter(pk__in=[upload.pk for upload in uploads]).update(inspected=True)
    hashes = [file.sha256 for file in files]
    for visit_id in {upload.visit_id for upload in uploads if upload.visit_id}:
        mark_repeats(visit_id)
    if uploads and uploads[0].purpose in (Upload.Purpose.RECEIVER, Upload.Purpose.LINK):
        keep_earliest(DataFile.objects.running(uploads[0].receiver_id).filter(sha256__in=hashes))
        links.recompute(job.requested_by, links_fed_by(uploads[0]))
    if job.campaign_id:
        mark_changed(lock(job.campaign_id), job.requested_by)
    if any(upload.purpose == Upload.Purpose.PRODUCTS for upload in uploads):
        alike = DataFile.objects.in_library().filter(sha256__in=hashes)
        keep_earliest(alike.filter(upload__laboratory=job.laboratory_id))
        products.after_change(job.requested_by)


def _data_file(upload: Upload, source: Source | InputError) -> DataFile:
    """Stores one unpacked file, and returns its unsaved record with the verdict."""
    verdict = inspect_source(source)
    error = verdict.error
    needed, formats = _TAKEN[upload.purpose]
    takes_products = upload.purpose in (Upload.Purpose.VISIT, Upload.Purpose.PRODUCTS)
    is_taken = takes_products if verdict.is_product else verdict.format in formats
    if not error and not is_taken:
        error = f"This is not {needed}: its content is {verdict.format}."
    elif not error and verdict.format == SERIES and not upload.options:
        error = "A series needs a name and its unit. Import it again with those."
    return DataFile(
        upload=upload,
        receiver_id=None if verdict.is_product else upload.receiver_id,
        is_product=verdict.is_product,
        name=printable(verdict.path),
        sha256=store.put(source.stored) if isinstance(source, Source) else "",
        format=verdict.format,
        first_mjd=verdict.first_mjd,
        last_mjd=verdict.last_mjd,
        verdict=as_document(verdict),
        error=printable(error),
    )
