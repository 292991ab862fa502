"""E-mail to those who must act. A job sends it, so a mail server that is down holds up nobody."""

from collections.abc import Callable, Iterable

from django.conf import settings
from django.core.mail import send_mass_mail

from campaigns.jobs.queue import enqueue
from campaigns.models import Job, User
from processing.errors import InputError
from processing.progress import Progress


def notify(actor: User, people: Iterable[User], subject: str, text: str, path: str) -> None:
    """Call it inside the change's transaction. Nobody is told of their own act."""
    addresses = sorted({user.email for user in people if user.email and user.is_active and user != actor})
    if addresses:
        one_line = " ".join(subject.split())  # a line break in a trip's name would start another header
        mail = {"to": addresses, "subject": f"[Linkcal] {one_line}", "body": f"{text}\n\n{settings.SITE_URL}{path}\n"}
        enqueue(Job.Kind.MAIL, None, actor, mail)


def send(job: Job, progress: Progress) -> Callable[[], None]:
    mail = job.arguments
    try:
        send_mass_mail([(mail["subject"], mail["body"], None, [address]) for address in mail["to"]])
    except OSError as error:
        raise InputError(f"The mail server did not take it: {error}.", remedy="Check LINKCAL_EMAIL_URL.") from error
    return lambda: None
