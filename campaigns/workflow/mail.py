"""E-mail to those who must act. A job sends it, so a mail server that is down holds up nobody."""

from collections.abc import Iterable

from django.conf import settings

from campaigns.models import Job, User
from campaigns.workflow.job_requests import enqueue


def notify(actor: User | None, people: Iterable[User], subject: str, text: str, path: str) -> None:
    """Mails these people, except the actor. Call it inside the transaction of the change that it tells of."""
    addresses = {user.email for user in people if user.email and user.is_active and user != actor}
    send_to(actor, sorted(addresses), subject, text, path)


def send_to(actor: User | None, addresses: list[str], subject: str, text: str, path: str, secret: bool = False) -> None:
    """Queues an e-mail that ends with a link to `path` on this site.

    Set `secret` if the link signs someone in: the body is then deleted once it is sent.
    """
    if not addresses:
        return
    one_line = " ".join(subject.split())  # a line break in a trip's name would start another header
    mail = {
        "to": addresses,
        "subject": f"[Linkcal] {one_line}",
        "body": f"{text}\n\n{settings.SITE_URL}{path}\n",
        "secret": secret,
    }
    enqueue(Job.Kind.MAIL, campaign=None, actor=actor, arguments=mail)
