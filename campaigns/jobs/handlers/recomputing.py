"""The job that computes an approved revision again, beside itself."""

from collections.abc import Callable

from campaigns.models import Job, Receiver, Recomputation, Revision
from campaigns.workflow import links, mail
from processing.calibration.evaluation import evaluate_trip
from processing.documents import as_document
from processing.errors import InputError
from processing.progress import Progress
from processing.version import __version__
from processing.wording import counted


def recompute_revision(job: Job, progress: Progress) -> Callable[[], None]:
    """Evaluates an approved revision's own campaign file and inputs with this version."""
    revision = Revision.objects.select_related("result", "campaign").get(pk=job.arguments["revision"])
    document = None
    refusal = ""
    try:
        document = as_document(evaluate_trip(revision.result.campaign_as_run, revision.result.read, progress))
    except InputError as error:
        refusal = str(error)

    def keep() -> None:
        outcome = {"job": job, "document": document, "refusal": refusal}
        recomputation, _ = Recomputation.objects.update_or_create(
            revision=revision, software_version=__version__, defaults=outcome
        )
        links.recompute(None, links.of_receivers(Receiver.objects.filter(visits__visit__campaign=revision.campaign)))
        if recomputation.differs and not hasattr(revision, "successor"):
            _tell_coordinators(revision, recomputation)

    return keep


def _tell_coordinators(revision: Revision, recomputation: Recomputation) -> None:
    text = (
        f"Linkcal {__version__} has computed {revision} again. "
        f"It gives {counted(len(recomputation.other_numbers), 'other number')} and "
        f"{counted(len(recomputation.further_findings), 'further finding')}. "
        "The revision stays as it was approved. Its page shows what differs; open a correction to replace it."
    )
    subject = f"Other numbers or findings for {revision}"
    mail.notify(None, revision.campaign.coordinators.all(), subject, text, revision.get_absolute_url())
