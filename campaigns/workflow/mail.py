"""E-mail to those who must act. A job sends it, so a mail server that is down holds up nobody."""

from collections.abc import Iterable

from django.conf import settings

from campaigns.models import Job, User
from campaigns.workflow.job_requests import enqueue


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
