"""E-mail to those who must act. A job sends it, so a mail server that is down holds up nobody."""

from collections.abc import Callable, Iterable

from django.conf import settings
from django.core.mail import send_mass_mail

from campaigns.jobs.queue import enqueue
from campaigns.models import Job, User
from processing.errors import InputError
from processing.progress import Progress


def notify(actor: User | None, people: Iterable[User], subject: str, text: str, path: str) -> None:
    """Call it inside the change's transaction. Nobody is told of their own act."""
    send_to(
        actor,
        sorted({user.email for user in people if user.email and user.is_active and user != actor}),
        subject,
        text,
        path,
    )


def send_to(actor: User | None, addresses: list[str], subject: str, text: str, path: str, secret: bool = False) -> None:
    """The body of a secret one, whose link signs someone in, is not kept once it is sent."""
    if addresses:
        one_line = " ".join(subject.split())  # a line break in a trip's name would start another header
        mail = {"to": addresses, "subject": f"[Linkcal] {one_line}", "body": f"{text}\n\n{settings.SITE_URL}{path}\n"}
        enqueue(Job.Kind.MAIL, None, actor, mail | {"secret": secret})


def send(job: Job, progress: Progress) -> Callable[[], None]:
    mail = job.arguments
    try:
        send_mass_mail([(mail["subject"], mail["body"], None, [address]) for address in mail["to"]])
    except OSError as error:
        raise InputError(f"The mail server did not take it: {error}.", remedy="Check LINKCAL_EMAIL_URL.") from error

    def forget_body() -> None:
        if mail.get("secret"):
            Job.objects.filter(pk=job.pk).update(arguments=mail | {"body": ""})

    return forget_body
