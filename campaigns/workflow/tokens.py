"""API tokens."""

import hashlib
import secrets
from datetime import timedelta

from django.db import transaction
from django.utils import timezone

from campaigns.models import Token, User
from campaigns.workflow import records


def hashed(secret: str) -> str:
    return hashlib.sha256(secret.encode(errors="replace")).hexdigest()


@transaction.atomic
def issue(user: User, name: str) -> str:
    """Returns the secret, which cannot be had again."""
    secret = f"linkcal_{secrets.token_urlsafe(32)}"
    records.audit(user, "made", user.tokens.create(name=name, sha256=hashed(secret)))
    return secret


@transaction.atomic
def revoke(actor: User, token: Token) -> None:
    if Token.objects.filter(pk=token.pk, revoked_at=None).update(revoked_at=timezone.now()):
        records.audit(actor, "revoked", token)


def user_of(secret: str) -> User | None:
    token = (
        Token.objects.filter(sha256=hashed(secret), revoked_at=None, user__is_active=True)
        .select_related("user")
        .first()
    )
    if token and (not token.used_at or timezone.now() - token.used_at > timedelta(minutes=10)):
        Token.objects.filter(pk=token.pk).update(used_at=timezone.now())
    return token.user if token else None
