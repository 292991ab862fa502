"""The job that sends an e-mail."""

from collections.abc import Callable
from functools import partial

from django.core.mail import send_mass_mail

from campaigns.models import Job
from processing.errors import InputError
from processing.progress import Progress


def send(job: Job, progress: Progress) -> Callable[[], None]:
    """Sends the job's e-mail to each address separately."""
    mail = job.arguments
    try:
        send_mass_mail([(mail["subject"], mail["body"], None, [address]) for address in mail["to"]])
    except OSError as error:
        raise InputError(f"The mail server did not take it: {error}.", remedy="Check LINKCAL_EMAIL_URL.") from error
    return partial(_forget_secret_body, job)


def _forget_secret_body(job: Job) -> None:
    if job.arguments.get("secret"):
        Job.objects.filter(pk=job.pk).update(arguments=job.arguments | {"body": ""})
